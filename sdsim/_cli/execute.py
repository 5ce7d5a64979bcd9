"""Run one command, given the flags that were set."""

import contextlib
import itertools
import json
import sys
from dataclasses import replace
from typing import Any, NamedTuple

import sdsim
from sdsim._base import values
from sdsim._base.errors import InputError, refuse_unused, silenced
from sdsim._base.shell import dashed
from sdsim._base.types import FilePath, Json
from sdsim._commands.flags import PANELS
from sdsim._commands.options import call
from sdsim._commands.support import check_support
from sdsim._commands.table import COMMANDS, function_of
from sdsim._options.jobs import checked
from sdsim._output.files import path_of
from sdsim._output.plots import check_plot_path
from sdsim._output.reports import renderer_for
from sdsim._output.result import Result
from sdsim._output.text import printable

PLOT_OPTIONS = ("over", "kind", "x", "y", "figure_size", "dpi")
_OUTPUTS = ("report", "plot", "out", "per_study", "tidy")


def _read_layout(options: Json) -> list[str]:
    """Put the layout in place of its file, and give the reader's warnings."""
    reading = {name: options.pop(name) for name in PANELS["READING"] if name in options}
    if "layout" not in options:
        refuse_unused("without layout", **reading)
        return []
    from sdsim._tables.studies import layout_in

    options["layout"], warnings = layout_in(options["layout"], reading)
    return warnings


def _show(result: Result, as_json: bool) -> None:
    for message in result.warnings:
        print(f"Warning: {printable(message)}", file=sys.stderr)
    print(
        json.dumps(result.to_dict(), indent=2, allow_nan=False) if as_json else result, flush=True
    )


def _check_outputs(options: Json) -> None:
    """Before the work starts. Each job checks the table that it writes itself."""
    inputs = [options[name] for name in ("data", "grid", "table", "layout") if name in options]
    inputs = [file for each in inputs for file in (each if isinstance(each, list) else [each])]
    inputs = [each for each in inputs if isinstance(each, str)]  # over a pipe, it may be a table
    for first, second in itertools.combinations((x for x in _OUTPUTS if x in options), 2):
        if path_of(options[first]) == path_of(options[second]):
            raise InputError(f"{first} and {dashed(second)} are the same file. Give each its own.")
    if "report" in options:
        renderer_for(options["report"], inputs)
        PANELS["OUTPUT"]["author"].checked("author", options.get("author"))
    else:
        refuse_unused("without report", author=options.get("author"))
    if "plot" in options:
        check_plot_path(options["plot"], inputs)
        for name in ("figure_size", "dpi"):
            checked(name, options.get(name))


class Outputs(NamedTuple):
    """The files that are made from a result."""

    plot: FilePath | None
    drawing: Json
    report: FilePath | None
    author: str | None

    def write(self, result: Any) -> None:
        if self.plot is not None:
            result.plot(self.plot, **self.drawing)
        if self.report is not None:
            result.report(self.report, author=self.author)


def _outputs_among(command: str, options: Json) -> Outputs:
    _check_outputs(options)
    plot, report, author = (options.pop(name, None) for name in ("plot", "report", "author"))
    drawing = {name: options.pop(name) for name in PLOT_OPTIONS if name in options}
    if plot is None:
        refuse_unused("without plot", **drawing)
    elif "over" in drawing:
        from sdsim._simulation.curves import CURVE_AXES

        if values.choice("over", drawing["over"], CURVE_AXES) == "correlation":
            options.setdefault("correlation", 0)  # the figure shows the others
    if command == "sweep" and plot is not None:
        from sdsim._sweeps.sweep import check_plot

        check_plot(options, drawing)
    return Outputs(plot, drawing, report, author)


def result_of(command: str, options: Json, warnings: list[str]) -> tuple[Any, Outputs]:
    """What the command's function returns, and the files that are still to be written."""
    check_support(command, options)
    outputs = _outputs_among(command, options)
    if COMMANDS[command].argument not in options:
        warnings += _read_layout(options)
    with silenced(), contextlib.ExitStack() as stack:
        if "scheduler" in options:
            options["executor"] = stack.enter_context(sdsim.connect(options.pop("scheduler")))
        result = call(function_of(command), options)
    if warnings and isinstance(result, Result):
        result = replace(result, warnings=(*warnings, *result.warnings))
    return result, outputs


def execute(command: str, options: Json, warnings: list[str]) -> int:
    """Gives the exit status."""
    if command in ("simulate", "sweep") and "out" not in options:
        raise InputError("The file to write is missing. Give --out FILE.")
    if "out" not in options:
        refuse_unused("without out, the table that it adds to", by_group=options.get("by_group"))
    as_json = options.pop("json", False)
    result, outputs = result_of(command, options, warnings)
    result._check()
    # The result comes first, so that a plot that fails does not cost it.
    _show(result, as_json)
    outputs.write(result)
    return result._status()
