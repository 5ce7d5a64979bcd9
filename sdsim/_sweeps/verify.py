"""`verify`: which of the values that a table or a function claims are right."""

import contextlib
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, Unpack

import pandas as pd

from sdsim._base import values
from sdsim._base.errors import InputError, RuleError, refuse_unused
from sdsim._base.frozen import frozen
from sdsim._base.types import Axes, Figure, FigureSize, FilePath, Json, Record
from sdsim._commands.job import job
from sdsim._engines.runner import Run, Sampling, run_of
from sdsim._options.jobs import checked
from sdsim._output.document import Document
from sdsim._output.progress import tracked
from sdsim._output.result import Result, private
from sdsim._output.text import capitalised
from sdsim._sweeps.claims import Criterion, Returned, claim_of
from sdsim._sweeps.export import ROWS_IN_JSON, check_path, write_rows
from sdsim._sweeps.functions import Claimant, ErrorSearch, Ranges, ranges_of
from sdsim._sweeps.grid import CLAIMS, Grid, Scenarios, grid_of, option_key
from sdsim._sweeps.jobs import each_scenario, grid_options, input_cells, own_seed
from sdsim._sweeps.references import judged
from sdsim._sweeps.verify_document import document_of
from sdsim._sweeps.verify_plot import Checked, error_map
from sdsim._tables.doubts import named_rows
from sdsim._tables.options import Reading, TableKeywords, reading_among

_COSTS = ("true_power", "true_type1_error")  # columns only where a claim has them
_FIGURES = ("reference", "difference", *_COSTS, "deviation", "margin", "rounding", "z")
_ADDED = (
    "claim",
    *_FIGURES,
    "agrees",
    "reference_engine",
    "reference_nsims",
    "reference_seed",
    "reference_analysis",
    "status",
    "warnings",
    "reason",
)
_NSIMS_IN_A_SEARCH = 100_000


@dataclass(frozen=True, kw_only=True, repr=False)
class VerifyResult(Result):
    """The result of `verify`.

    Attributes
    ----------
    passed
        Whether every claim was checked and agrees with the true value.
    off, refused
        The number of claims that do not agree, and of those that cannot be checked.
    largest_difference
        The largest absolute difference between a claim and its true value.
    worst
        The claim whose true power or type I error deviates most. If any claims are off, it is one
        of them. It has the keys `row`, `scenario`, `quantity`, `claim`, `reference`, `difference`
        and `agrees`, and any `true_power` or `true_type1_error`.
    rows, rows_omitted
        The first 1,000 rows of `to_frame()`, and the number of the others.
    calls
        How often your function was called.

    Examples
    --------
    >>> worst = sdsim.verify("examples/claimed_sizes.csv").worst
    >>> worst["claim"], worst["reference"]
    (78, 90)
    """

    passed: bool
    scenarios: int
    off: int
    refused: int
    largest_difference: float | None
    worst: Record | None
    tolerance: float
    file: str | None
    out: str | None
    seed: int
    calls: int | None
    rows: tuple[Record, ...]
    rows_omitted: int
    _checked: Checked = private()
    _files: tuple[str, ...] = private()

    def _sources(self) -> tuple[str, ...]:
        return (*self._files, *filter(None, [self.out]))

    def _status(self) -> int:
        return 0 if self.passed else 1

    def _document(self) -> Document:
        return document_of(self._checked, self.worst, self.out)

    def to_frame(self) -> pd.DataFrame:
        """A DataFrame of the claims, with `reference`, `difference`, `margin`, `z` and `agrees`."""
        return self._checked.table.copy()

    def plot(
        self,
        path: FilePath | None = None,
        *,
        ax: Axes | None = None,
        figure_size: FigureSize | None = None,
        dpi: int | None = None,
    ) -> Figure:
        """Draw the error of the claims over the options that vary or, if that fails, row by row."""
        if self.refused == self.scenarios:
            raise InputError(
                "No claim could be checked, so there is nothing to plot. See the reasons."
            )
        return self._saved(error_map(self._checked, ax), path, figure_size, dpi)


class _Test(NamedTuple):
    criterion: Criterion
    nsims: int | None
    seed: int


def _row(test: _Test, threads: int, numbered: tuple[int, Record]) -> Json:
    index, scenario = numbered
    shown = {name: x.value if isinstance(x, Returned) else x for name, x in scenario.items()}
    row = input_cells(shown)
    # Its own stream is independent of the other rows', and of a claim that sdsim has made.
    run = {
        "nsims": test.nsims,
        "seed": own_seed(test.seed, index),
        "threads": threads,
        "quiet": True,
    }
    try:
        claim = claim_of(scenario)
        found = judged(claim, scenario, run, test.criterion)
    except RuleError:
        raise
    except InputError as error:
        return row | {"agrees": False, "status": "refused", "reason": str(error)}
    return row | {"claim": claim.quantity, claim.quantity: claim.value, "status": "ok"} | found


def _rows_of(grid: Grid, test: _Test, run: Run) -> list[Json]:
    def work(threads: int) -> Callable[[tuple[int, Json]], Json]:
        return partial(_row, test, threads)

    with contextlib.closing(each_scenario(work, grid, 0, run, "Verifying")) as numbered:
        return [row for _, row in numbered]


def _searched(
    claimant: Claimant, grid: Grid, ranges: Ranges, test: _Test, run: Run
) -> Iterator[tuple[Json, int]]:
    """Each row with the calls that it took.

    The largest of many noisy errors is too large, so the worst scenario is judged anew.
    """
    rough = test._replace(nsims=min(test.nsims or _NSIMS_IN_A_SEARCH, _NSIMS_IN_A_SEARCH))

    def row_at(own: _Test, stream: int, scenario: Record) -> Json:
        return _row(own, run.threads, (stream, claimant.with_claim(scenario)))

    for at in tracked(range(len(grid)), "Searching", quiet=run.quiet):
        search = ErrorSearch(grid[at], ranges, partial(row_at, rough, len(grid) + at))
        if worst := search.worst():
            yield row_at(test, at, worst), len(search.rows) + 1
        if refusal := search.refusal():
            yield refusal, 0 if worst else len(search.rows)


def _claimed_in(table: object, reading: Reading) -> Grid:
    grid = grid_of(table, [*grid_options(), *CLAIMS], reading)
    if not set(CLAIMS) & set(grid.keys):
        raise InputError(
            f"The table claims nothing. Give it a column of {', '.join(CLAIMS)}. A sweep lacks "
            "that if all its scenarios were refused."
        )
    if sum(len(axis) > 1 for axis in grid.axes) > 1:
        raise InputError(
            "Lists would be combined, as in a sweep. Give a table with one claim a row."
        )
    return grid


def _claimant(function: Any, claim: object, *named: object) -> Claimant:
    quantity = values.choice("claim", option_key(claim or CLAIMS[0]), CLAIMS)
    spelled = (str(name) for each in named if isinstance(each, Mapping) for name in each)
    return Claimant(function, quantity, {option_key(name): name for name in spelled})


def _worst(rows: Sequence[Record], inputs: Sequence[str]) -> Json | None:
    row = max(
        (each for each in rows if each["status"] == "ok"),
        key=lambda each: (not each["agrees"], abs(each["deviation"])),
        default=None,
    )
    if row is None:
        return None
    return {
        "row": row["scenario"],
        "scenario": {name: row[name] for name in inputs if name in row and name not in CLAIMS},
        "quantity": row["claim"],
        "claim": row[row["claim"]],
        **{name: row[name] for name in ("reference", "difference", *_COSTS, "agrees")},
    }


def _warnings(rows: Sequence[Record]) -> list[str]:
    warned: dict[str, list[int]] = {}
    for row in (row for row in rows if row.get("warnings")):
        warned.setdefault(row["warnings"], []).append(row["scenario"])
    return [f"{capitalised(named_rows(at))}: {line}" for line, at in warned.items()][:5]


class _Keywords(TableKeywords, Sampling, total=False):
    pass


@job
def verify(
    table: Scenarios | Callable[..., float],
    *,
    tolerance: float | str = 0,
    out: FilePath | None = None,
    claim: str | None = None,
    grid: Scenarios | None = None,
    search: Mapping[str, Sequence[float | str]] | None = None,
    **keywords: Unpack[_Keywords],
) -> VerifyResult:
    """Check claimed powers, type I errors, sample sizes or significance levels.

    The true values come from integration where that applies, and otherwise from subject data.

    Parameters
    ----------
    table
        A file, a DataFrame or a list of dicts with one scenario in each row, as in `sweep`. The
        claim is in a column `power`, `type1_error`, `sample_size` or `adjusted_alpha`. A column
        `nsims` says from how many studies the claim was simulated. Without it, the claim is taken
        to have no Monte Carlo error. In place of a table, you can give a function. It is called for
        each scenario of `grid`, with the options as keywords, and returns the quantity that `claim`
        names.
    search
        For a function, a range for each of some further options, such as {"cv_r": (0.2, 0.8)}. For
        each scenario of the grid, sdsim then seeks and assesses the largest error within those
        ranges.

    Returns
    -------
    VerifyResult
        The verdict on each claim.

    References
    ----------
    Newcombe, "Interval estimation for the difference between independent proportions".

    Examples
    --------
    >>> result = sdsim.verify("examples/claims.csv")
    >>> result.passed, result.off, result.scenarios
    (False, 11, 18)
    """
    reading, how = reading_among(keywords)
    run, source, calls = run_of(**how), grid if callable(table) else table, None
    if not callable(table):
        refuse_unused("unless a function gives the claims", claim=claim, grid=grid, search=search)
        scenarios = _claimed_in(table, reading)
    elif grid is None:
        raise InputError('The grid is missing. Give one, such as {"design": "2x2x4", "n": [24]}.')
    else:
        scenarios = grid_of(grid, grid_options(), reading)
    ranges = {} if search is None else ranges_of(search, scenarios.keys)
    file = os.fspath(source) if isinstance(source, str | os.PathLike) else None
    files = (*scenarios.sources, *filter(None, [file]))
    if out is not None:
        check_path(out, files)
    criterion = Criterion(len(scenarios), checked("tolerance", tolerance, 0))
    test = _Test(criterion, checked("nsims", how.get("nsims")), run.seed)
    if not callable(table):
        rows = _rows_of(scenarios, test, run)
    elif ranges:
        found = list(_searched(_claimant(table, claim, grid, search), scenarios, ranges, test, run))
        rows, calls = [row for row, _ in found], sum(count for _, count in found)
    else:
        claimant, every = _claimant(table, claim, grid), range(calls := len(scenarios))
        each = tracked(every, "Calling the function", quiet=run.quiet)
        rows = _rows_of(Grid([[claimant.with_claim(scenarios[at]) for at in each]]), test, run)

    rows = [{"scenario": number} | row for number, row in enumerate(rows, 1)]
    inputs = list(dict.fromkeys(x for row in rows for x in row if x not in ("scenario", *_ADDED)))
    added = [x for x in _ADDED if x not in _COSTS or any(row.get(x) is not None for row in rows)]
    names = ["scenario", *inputs, *added]
    numbers = (name for name in (*_FIGURES, "reference_nsims") if name in added)
    frame = pd.DataFrame(rows, columns=names).astype(dict.fromkeys(numbers, float))
    if out is not None:
        write_rows(out, names, iter(rows))
    refused = int((frame.status != "ok").sum())
    return VerifyResult(
        passed=bool(frame.agrees.all()),
        scenarios=len(frame),
        off=int((~frame.agrees).sum()) - refused,
        refused=refused,
        largest_difference=float(frame.difference.abs().max()) if refused < len(frame) else None,
        worst=frozen(_worst(rows, inputs)),
        tolerance=criterion.tolerance,
        file=file,
        out=None if out is None else str(out),
        seed=run.seed,
        calls=calls,
        rows=frozen(tuple({x: row.get(x) for x in names} for row in rows[:ROWS_IN_JSON])),
        rows_omitted=max(len(rows) - ROWS_IN_JSON, 0),
        warnings=(*scenarios.warnings, *_warnings(rows)),
        _checked=Checked(frame, inputs, criterion.tolerance, ranges, calls),
        _files=files,
    )
