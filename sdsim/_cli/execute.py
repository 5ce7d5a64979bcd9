"""Run one command, given the flags that were set."""

import contextlib
import json
import sys
from dataclasses import replace
from typing import Any

import sdsim
from sdsim._base import values
from sdsim._base.errors import InputError, refuse_unused, silenced
from sdsim._commands.flags import READING
from sdsim._commands.options import call
from sdsim._commands.table import function_of
from sdsim._output.files import path_of
from sdsim._output.page import check_report_path
from sdsim._output.plots import check_plot_path
from sdsim._output.text import printable

_PLOT_OPTIONS = ("over", "kind", "x", "y")


def _read_layout(options: dict[str, Any]) -> list[str]:
    """Put the layout in place of its file, and give the reader's warnings."""
    reading = {name: options.pop(name) for name in READING if name in options}
    if "layout" not in options:
        refuse_unused("without layout", **reading)
        return []
    from sdsim._tables.studies import layout_in

    options["layout"], warnings = layout_in(options["layout"], reading)
    return warnings


def _show(result: Any, as_json: bool) -> None:
    for message in result.warnings:
        print(f"Warning: {printable(message)}", file=sys.stderr)
    print(
        json.dumps(result.to_dict(), indent=2, allow_nan=False) if as_json else result, flush=True
    )


def execute(command: str, options: dict[str, Any], warnings: list[str]) -> None:
    as_json, plot = options.pop("json", False), options.pop("plot", None)
    drawing = {name: options.pop(name) for name in _PLOT_OPTIONS if name in options}
    inputs = [options[name] for name in ("data", "grid", "layout") if name in options]
    if (report := options.pop("report", None)) is not None:
        check_report_path(report, inputs)
        for name in ("per_study", "tidy"):
            if name in options and path_of(options[name]) == path_of(report):
                raise InputError(f"report and {name} are the same file. Give each its own.")
    if plot is None:
        refuse_unused("without plot", **drawing)
    else:
        check_plot_path(plot, [*inputs, *options.get("files", ())])
        for name in ("out", "per_study", "tidy"):
            if name in options and path_of(options[name]) == path_of(plot):
                raise InputError(f"plot and {name} are the same file. Give each its own.")
        from sdsim._simulation.curves import CURVE_AXES

        if values.choice("over", drawing.get("over", "n"), CURVE_AXES) == "correlation":
            options.setdefault("correlation", 0)  # the figure shows the others
    if command in ("simulate", "sweep") and "out" not in options:
        raise InputError("The file to write is missing. Give --out FILE.")
    if command == "sweep" and plot is not None:
        from sdsim._sweeps.sweep import check_plot

        check_plot(options, drawing)
    if "files" in options:
        options["data"] = options.pop("files")
    if not options.keys() & {"data", "grid"}:
        warnings += _read_layout(options)
    with silenced(), contextlib.ExitStack() as stack:
        if "scheduler" in options:
            options["executor"] = stack.enter_context(sdsim.connect(options.pop("scheduler")))
        result = call(function_of(command), options)
    if warnings:
        result = replace(result, warnings=(*warnings, *result.warnings))
    # The result comes first, so that a plot that fails does not cost it.
    _show(result, as_json)
    if plot is not None:
        result.plot(plot, **drawing)
    if report is not None:
        result.report(report)
