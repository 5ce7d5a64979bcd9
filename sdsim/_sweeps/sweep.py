"""`sweep`: any job over a grid, to a tidy table."""

import contextlib
import itertools
import os
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Unpack

import pandas as pd

from sdsim._base import values
from sdsim._base.errors import InvalidValue
from sdsim._base.frozen import frozen
from sdsim._base.messages import advised
from sdsim._base.types import Axes, Figure, FigureSize, FilePath, Json, Record
from sdsim._commands.job import job
from sdsim._engines.runner import Run, RunKeywords, run_of
from sdsim._engines.table import INTEGRAL
from sdsim._options.jobs import checked
from sdsim._output import text
from sdsim._output.document import Document, Finding, Plot, Section, Tabular, Text
from sdsim._output.files import TableFile, table_file
from sdsim._output.result import Result, private
from sdsim._sweeps.export import ROWS_IN_JSON, TOTAL, Summary, check_path, export, load, shown_rows
from sdsim._sweeps.grid import Grid, Scenarios, grid_of
from sdsim._sweeps.jobs import (
    JOBS,
    each_scenario,
    grid_options,
    input_cells,
    job_name,
    own_seed,
    row_of,
)
from sdsim._sweeps.plot import arrange, draw, varied_in
from sdsim._sweeps.shown import differing_defaults, main_table, warning_of
from sdsim._sweeps.store import FORMAT_VERSION, Store, opened
from sdsim._tables.options import TableKeywords, reading_among

_ROWS_IN_A_REPORT = 500
_SHARED_SEED = advised(
    "The scenarios share a seed, so their Monte Carlo errors are not independent, and may "
    "all have the same sign.",
    "To give each its own seed, give --independent-streams.",
)


@dataclass(frozen=True, kw_only=True, repr=False)
class SweepResult(Result):
    """The result of `sweep`. `to_frame()` gives its whole table.

    Attributes
    ----------
    scenarios, refused
        The number of scenarios, and the number of those that could not be run.
    resumed
        The number of rows that an earlier run had saved.
    rows, rows_omitted
        The first 1,000 rows, and the number of the others.

    Examples
    --------
    >>> result = sdsim.sweep("examples/grid.toml", nsims=1000)
    >>> result.scenarios, result.refused
    (16, 0)
    """

    scenarios: int
    refused: int
    resumed: int
    out: str | None
    grid: str | None
    inputs: tuple[str, ...]
    job: str
    engine: str
    nsims: int | None
    seed: int
    independent_streams: bool = False
    notes: tuple[str, ...] = ()
    format_version: int = FORMAT_VERSION
    rows: tuple[Record, ...]
    rows_omitted: int
    _table: pd.DataFrame = private()
    _texts: Sequence[str] = private()
    _files: tuple[str, ...] = private()
    _file: TableFile | None = private()
    _shown: Sequence[str] = private()  # the columns that say what each scenario is
    _defaults: Sequence[str] = private()  # clauses on those that differ between rows

    def _sources(self) -> tuple[str, ...]:
        return self._files + ((self.out,) if self.out else ())

    def _document(self) -> Document:
        headline = f"{self.scenarios:,} scenarios: {self.refused:,} refused"
        headline += f", {self.resumed:,} from an earlier run"
        first = self.rows[:_ROWS_IN_A_REPORT]
        rows = [{name: x for name, x in row.items() if x is not None} for row in first]
        left = self.scenarios - len(rows)
        reasons = [(at, row["reason"]) for at, row in enumerate(rows, 1) if "reason" in row]
        results = Section(
            "Results",
            [
                main_table(rows, self._shown, self.job),
                Text([f"{left:,} further scenarios are not shown."], brief=False)
                if left
                else Text([]),
                Tabular("Why scenarios were refused", reasons, ("Row", "Reason"), brief=False),
                Text([f"The table is in {self.out}."] if self.out else []),
                Plot("The main result as a function of the options that vary.", self.plot),
            ],
        )
        run = [
            ("Engine", self.engine),
            ("Studies", self.nsims or "the job's default"),
            ("Seed", self.seed),
        ]
        defaults = Section(
            "Assumptions", [Tabular("Unless a scenario has its own", run, brief=False)]
        )
        return Document(
            f"Sweep of {self.job}", [Finding(headline, self.notes)], [results, defaults]
        )

    def to_frame(self) -> pd.DataFrame:
        """A DataFrame with one row for each scenario."""
        if self.out is None:
            return self._table.copy()
        return load(self._file or table_file(self.out), self._texts or ())

    def plot(
        self,
        path: FilePath | None = None,
        *,
        kind: str | None = None,
        x: str | None = None,
        y: str | None = None,
        ax: Axes | None = None,
        figure_size: FigureSize | None = None,
        dpi: int | None = None,
    ) -> Figure:
        """Draw a result of the sweep as a function of the options that vary.

        Parameters
        ----------
        kind
            "curves" or "heatmap".
        x
            The option on the x axis.
        y
            The column to draw. The default is the main result of the job.
        """
        table, title = self.to_frame(), " ".join(map(text.as_sentence, self._defaults or ()))
        if y is None and "n_grouped" in table:  # the size of the study that would be run
            table, y = table.assign(n_grouped=table.n_grouped.fillna(table.n)), "n_grouped"
        figure = draw(table, self.inputs, y or JOBS[self.job], kind, x, title, ax)
        return self._saved(figure, path, figure_size, dpi)


def _row(defaults: Json, numbered: tuple[int, Json]) -> Json:
    index, scenario = numbered
    if defaults.get("independent_streams"):
        with contextlib.suppress(InvalidValue):  # a seed that is none refuses the row
            seed = own_seed(scenario.get("seed", defaults["seed"]), index)
            defaults = defaults | {"seed": seed}
            scenario = scenario | {"seed": seed} if "seed" in scenario else scenario
    return row_of(defaults, scenario)


def _fill(store: Store, grid: Grid, defaults: Json, run: Run) -> None:
    def work(threads: int) -> Callable[[tuple[int, Json]], Json]:
        return partial(_row, defaults | {"threads": threads, "quiet": True})

    with contextlib.closing(each_scenario(work, grid, len(store), run, "Sweeping")) as rows:
        for index, row in rows:
            store.add(index, row)


def _warnings(summary: Summary, count: int) -> Iterator[str]:
    if summary.refused:
        yield f"{summary.refused:,} of {count:,} scenarios were refused; column reason says why."
    if summary.warned:
        yield (
            f"{summary.warned:,} of {count:,} scenarios have warnings; see that column. The first "
            f"is: {summary.first_warning}"
        )
    if summary.copy:
        yield (
            f"{summary.file.path.name} was not as the sweep had written it, so it may have been "
            f"edited. It is kept as {summary.copy}."
        )


def check_plot(options: Record, drawing: Record) -> None:
    """Refuse, before the sweep with these options runs, a plot that could not be drawn after it."""
    job, engine = options.get("job", "power"), options.get("engine", "subjects")
    reading, _ = reading_among(options)
    scenarios = grid_of(options["grid"], grid_options(), reading)
    inputs = pd.DataFrame(input_cells(scenarios[at]) for at in range(len(scenarios)))
    table, varied = varied_in(inputs, [name for name in scenarios.keys if name in inputs])
    arrange(table, varied, drawing.get("kind"), drawing.get("x"))
    # A few tiny runs tell which columns the table will have.
    wanted, columns = (
        drawing.get("y") or JOBS[job_name(scenarios[0].get("job", job))],
        Json(),
    )
    for at in range(0, len(scenarios), len(scenarios) // 12 + 1):
        scenario = {name: x for name, x in scenarios[at].items() if name != "nsims"}
        row = row_of({"job": job, "engine": engine, "nsims": 1000, "quiet": True}, scenario)
        if row["status"] == "ok":
            columns |= {
                key: x for key, x in row.items() if type(x) in (int, float) and key not in varied
            }
        if wanted in columns:
            return
    if columns:
        values.choice("y", wanted, columns)


class _Keywords(TableKeywords, RunKeywords, total=False):
    pass


@job
def sweep(
    grid: Scenarios,
    out: FilePath | None = None,
    *,
    job: str = "power",
    overwrite: bool = False,
    independent_streams: bool = False,
    **keywords: Unpack[_Keywords],
) -> SweepResult:
    """Run a command for every scenario of a grid.

    With `out`, the same call resumes a run that was interrupted.

    Parameters
    ----------
    grid
        A dict of lists or a TOML file, whose combinations are the scenarios. It can also be a list
        of dicts, a DataFrame or a CSV file, with one scenario in each row. Its keys are the options
        of the job. If it has the keys job, engine, nsims or seed, they take precedence over the
        arguments here.

    Returns
    -------
    SweepResult
        Its `to_frame()` has a row for each scenario.

    Examples
    --------
    >>> grid = {"method": "ema", "design": "2x2x4", "cv": [0.3, 0.4, 0.5]}
    >>> sdsim.sweep(grid, job="sample-size", engine="analytic").to_frame()["n"].tolist()
    [34, 30, 28]
    """
    reading, how = reading_among(keywords)
    run = run_of(**how)
    scenarios = grid_of(grid, grid_options(), reading)
    defaults: Json = {
        "job": job_name(job),
        "engine": run.engine,
        "nsims": how.get("nsims") and run.nsims,
        "seed": run.seed,
    }
    if checked("independent_streams", independent_streams, False):
        defaults["independent_streams"] = True  # else it is no part of a saved sweep's fingerprint
    source = os.fspath(grid) if isinstance(grid, str | os.PathLike) else None
    sources = scenarios.sources + ((source,) if source else ())
    with tempfile.TemporaryDirectory() if out is None else contextlib.nullcontext() as folder:
        path = check_path(Path(folder or ".", "sweep.csv") if out is None else out, sources)
        overwrite = checked("overwrite", overwrite, False)
        with opened(path, scenarios.fingerprint(defaults), overwrite) as store:
            resumed = len(store)
            _fill(store, scenarios, defaults, run)
            independent = "independent_streams" in defaults
            summary = export(
                store, scenarios.keys, path, independent=independent, overwrite=overwrite
            )
            first_rows = list(itertools.islice(shown_rows(store), ROWS_IN_JSON))
            pairs = ((row, scenarios[at]) for at, row in enumerate(store))
            differing = differing_defaults(pairs, defaults["job"])
        table = load(summary.file, scenarios.texts) if out is None else None
    with contextlib.suppress(InvalidValue):
        defaults["job"] = job_name(scenarios[0].get("job", job))
    warnings = [*scenarios.warnings, *_warnings(summary, len(scenarios))]
    warnings += itertools.starmap(warning_of, differing.items())
    if defaults["engine"] == INTEGRAL and "engine" not in scenarios.keys:
        warnings += run.idle
    defaults |= {
        name: value
        for name, value in scenarios.fixed.items()
        if name in ("engine", "nsims", "seed")
    }
    if out is not None and path.suffix.lower() not in (".csv", ".xlsx", ".txt"):
        warnings.append(f"{path.name} is written as CSV. For a workbook, end it in .xlsx.")
    return SweepResult(
        scenarios=len(scenarios),
        refused=summary.refused,
        resumed=resumed,
        out=None if out is None else str(path),
        grid=source,
        inputs=tuple(scenarios.keys),
        warnings=tuple(warnings),
        notes=(_SHARED_SEED,) if summary.shares_a_seed else (),
        _table=table,
        rows=frozen(tuple({x: row.get(x) for x in summary.names} for row in first_rows)),
        rows_omitted=len(scenarios) - len(first_rows),
        _texts=scenarios.texts,
        _files=sources,
        _file=summary.file,
        _shown=[*scenarios.keys, *[TOTAL] * (TOTAL in summary.names), *differing],
        _defaults=list(differing.values()),
        **defaults,
    )
