"""`verify`: which of the powers or type I errors that a table claims are right."""

import contextlib
import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Unpack

import pandas as pd

from sdsim._base.errors import InputError, RuleError
from sdsim._base.types import Axes, Figure, FilePath, Given, Json, Record
from sdsim._commands.job import job
from sdsim._engines.runner import Sampling, run_of
from sdsim._options.jobs import checked
from sdsim._output.document import Document
from sdsim._output.result import Result, private
from sdsim._output.text import capitalised
from sdsim._sweeps.claims import claim_of, compared, reference_of
from sdsim._sweeps.export import check_path, write_rows
from sdsim._sweeps.grid import CLAIMS, grid_of
from sdsim._sweeps.jobs import each_scenario, grid_options, input_cells, own_seed
from sdsim._sweeps.verify_document import Checked, document_of, error_map
from sdsim._tables.doubts import named_rows
from sdsim._tables.options import TableKeywords, reading_among

_FIGURES = ("reference", "difference", "margin", "rounding", "z", "reference_nsims")
_ADDED = (
    "claim",
    *_FIGURES[:-1],
    "agrees",
    "reference_engine",
    "reference_nsims",
    "reference_analysis",
    "status",
    "warnings",
    "reason",
)


@dataclass(frozen=True, kw_only=True, repr=False)
class VerifyResult(Result):
    """`passed` means that every claim was checked and agrees. `off` counts those that do not agree,
    and `refused` those that cannot be checked. `largest_difference` is without its sign."""

    passed: bool
    scenarios: int
    off: int
    refused: int
    largest_difference: float | None
    tolerance: float
    file: str | None
    out: str | None
    seed: int
    _checked: Checked = private()
    _files: tuple[str, ...] = private()

    def _sources(self) -> tuple[str, ...]:
        return (*self._files, *filter(None, [self.out]))

    def _status(self) -> int:
        return 0 if self.passed else 1

    def _document(self) -> Document:
        return document_of(self._checked)

    def to_frame(self) -> pd.DataFrame:
        """The claims, with `reference`, `difference`, `margin`, `z` and `agrees`."""
        return self._checked.table.copy()

    def plot(self, path: FilePath | None = None, *, ax: Axes | None = None) -> Figure:
        """The map of the error over the options that vary or, failing that, the error by row."""
        if self.refused == self.scenarios:
            raise InputError(
                "No claim could be checked, so there is nothing to plot. See the reasons."
            )
        return self._saved(error_map(self._checked, ax), path)


class _Test(NamedTuple):
    rows: int
    tolerance: float
    nsims: int | None
    seed: int


def _row(test: _Test, threads: int, numbered: tuple[int, Record]) -> Json:
    index, scenario = numbered
    row = {"scenario": index + 1} | input_cells(scenario)
    # Its own stream is independent of the other rows', and of a claim that sdsim has made.
    run = {
        "nsims": test.nsims,
        "seed": own_seed(test.seed, index),
        "threads": threads,
        "quiet": True,
    }
    try:
        quantity, claim = claim_of(scenario)
        reference, about = reference_of(quantity, claim, scenario, run)
    except RuleError:
        raise
    except InputError as error:
        return row | {"agrees": False, "status": "refused", "reason": str(error)}
    found = compared(claim, reference, test.rows, test.tolerance)
    return row | {"claim": quantity, quantity: claim.value, "status": "ok"} | found | about


class _Keywords(TableKeywords, Sampling, total=False):
    pass


@job
def verify(
    table: Given,
    *,
    tolerance: float | str = 0,
    out: FilePath | None = None,
    **keywords: Unpack[_Keywords],
) -> VerifyResult:
    """Hold claimed powers or type I errors against exact values or subject data.

    The table is a file, a DataFrame or a list of dicts with one scenario a row, as in `sweep`, and
    the claim in a column `power` or `type1_error`. Its column `nsims` is the claim's own; without
    it the claim counts as exact.
    """
    reading, how = reading_among(keywords)
    run, grid = run_of(**how), grid_of(table, [*grid_options(), *CLAIMS], reading)
    claims = [x[name] for axis in grid.axes for x in axis for name in CLAIMS if name in x]
    if not claims:
        raise InputError("The table claims nothing. Give it a column power or type1_error.")
    if sum(len(axis) > 1 for axis in grid.axes) > 1:
        raise InputError(
            "Lists would be combined, as in a sweep. Give a table with one claim a row."
        )
    file = os.fspath(table) if isinstance(table, str | os.PathLike) else None
    files = (*grid.sources, *filter(None, [file]))
    if out is not None:
        check_path(out, files)
    test = _Test(
        len(grid),
        checked("tolerance", tolerance, 0),
        checked("nsims", how.get("nsims")),
        run.seed,
    )

    def work(threads: int) -> Callable[[tuple[int, Json]], Json]:
        return partial(_row, test, threads)

    with contextlib.closing(each_scenario(work, grid, 0, run, "Verifying")) as numbered:
        rows = [row for _, row in numbered]
    inputs = list(dict.fromkeys(x for row in rows for x in row if x not in ("scenario", *_ADDED)))
    names = ["scenario", *inputs, *_ADDED]
    frame = pd.DataFrame(rows, columns=names).astype(dict.fromkeys(_FIGURES, float))
    if out is not None:
        write_rows(out, names, iter(rows))
    refused, warnings = int((frame.status != "ok").sum()), list(grid.warnings)
    warned: dict[str, list[int]] = {}
    for row in (row for row in rows if row.get("warnings")):
        warned.setdefault(row["warnings"], []).append(row["scenario"])
    warnings += [f"{capitalised(named_rows(at))}: {line}" for line, at in warned.items()][:5]
    return VerifyResult(
        passed=bool(frame.agrees.all()),
        scenarios=len(frame),
        off=int((~frame.agrees).sum()) - refused,
        refused=refused,
        largest_difference=float(frame.difference.abs().max()) if refused < len(frame) else None,
        tolerance=test.tolerance,
        file=file,
        out=None if out is None else str(out),
        seed=run.seed,
        warnings=tuple(warnings),
        _checked=Checked(frame, inputs, test.tolerance),
        _files=files,
    )
