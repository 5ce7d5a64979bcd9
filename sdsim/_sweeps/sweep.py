"""`sweep`: any job over a grid, to a tidy table."""

import contextlib
import inspect
import itertools
import os
import tempfile
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from sdsim._base import values
from sdsim._base.errors import InputError, warn
from sdsim._commands.table import function_of
from sdsim._engines.runner import Run, ordered_map, run_of
from sdsim._engines.table import INTEGRAL
from sdsim._output import plots, text
from sdsim._output.files import FilePath, check_csv_path, write_csv
from sdsim._output.progress import progress_bar
from sdsim._output.result import NOT_IN_JSON, Result
from sdsim._sweeps.grid import Grid, grid_of
from sdsim._sweeps.jobs import JOBS, grid_options, input_cells, job_name, row_of
from sdsim._sweeps.plot import arrange, draw, varied_in
from sdsim._sweeps.store import FORMAT_VERSION, Store, opened
from sdsim._tables.options import READING_OPTIONS, reading_of


@dataclass(frozen=True, kw_only=True, repr=False)
class SweepResult(Result):
    """`resumed` counts the rows that an earlier run had saved. The table is `to_frame()`."""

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
    format_version: int = FORMAT_VERSION
    _table: Any = field(default=None, compare=False, metadata=NOT_IN_JSON)
    _texts: Sequence[str] = field(default=(), compare=False, metadata=NOT_IN_JSON)
    _files: tuple[str, ...] = field(default=(), compare=False, metadata=NOT_IN_JSON)

    def _sources(self) -> tuple[str, ...]:
        return self._files + ((self.out,) if self.out else ())

    def _report(self) -> str:
        headline = (
            f"{self.scenarios:,} scenarios: {self.refused:,} refused, {self.resumed:,} from an "
            "earlier run"
        )
        head = self.to_frame() if self.out is None else _load(self.out, self._texts, nrows=20)
        wanted = [*self.inputs, *JOBS.values(), "mc_se", "status"]
        names = [name for name in dict.fromkeys(wanted) if name in head]
        rows = [
            [text.figure(cell, ".6g") if isinstance(cell, float) else cell for cell in row]
            for row in head[names].head(20).itertuples(index=False)
        ]
        lines = [headline, "", text.table(rows, names)]
        if self.scenarios > len(rows):
            lines.append("  ...")
        if self.out:
            lines += ["", f"The table is in {self.out}."]
        return "\n".join(lines)

    def to_frame(self) -> pd.DataFrame:
        return self._table.copy() if self.out is None else _load(self.out, self._texts)

    def plot(
        self,
        path: FilePath | None = None,
        *,
        kind: str | None = None,
        x: str | None = None,
        y: str | None = None,
        ax: Any = None,
    ) -> Any:
        """Column `y` (default: the main result) over option `x`, as "curves" or a "heatmap"."""
        table, title = self.to_frame(), f"Sweep of {self.job}"
        if "method" not in self.inputs:
            default = inspect.signature(function_of(self.job)).parameters["method"].default
            title += f" by the default method ({default})"
        if "theta0" not in self.inputs and "theta0" in table and table.theta0.nunique() == 1:
            title += f", theta0 {table.theta0.dropna().iloc[0]:g}"
        if self.job != "limits" and not {"engine", "nsims"} & set(self.inputs):
            title += f", engine {self.engine}" + (
                f", {self.nsims:,} studies each" if self.nsims else ""
            )
        figure = draw(table, self.inputs, y or JOBS[self.job], kind, x, title, ax)
        return plots.finished(figure, path, self)


def _load(path: FilePath, texts: Sequence[str], nrows: int | None = None) -> pd.DataFrame:
    return pd.read_csv(path, nrows=nrows, low_memory=False, dtype=dict.fromkeys(texts, str))


def _fill(store: Store, grid: Grid, defaults: dict[str, Any], run: Run) -> None:
    todo = range(len(store), len(grid))
    # With many scenarios each thread takes its own, so that one prepares while another simulates.
    spread = run.executor is not None or len(todo) >= 4 * run.threads
    work = partial(row_of, defaults | {"threads": 1 if spread else run.threads, "quiet": True})
    scenarios = map(grid.__getitem__, todo)
    rows = ordered_map(work, scenarios, run) if spread else (work(each) for each in scenarios)
    with contextlib.closing(rows), progress_bar("Sweeping", len(grid), quiet=run.quiet) as update:
        for index, row in zip(todo, rows, strict=True):
            store.add(index, row)
            update(index + 1)


def _export(store: Store, inputs: list[str], path: Path) -> tuple[int, int]:
    """Write the table, and count the scenarios that were refused and that have warnings."""
    columns, refused, warned = dict.fromkeys(["scenario", *inputs, "status"]), 0, 0
    for row in store:
        columns |= dict.fromkeys(row)
        refused += row["status"] != "ok"
        warned += bool(row.get("warnings"))
    names = [name for name in columns if name != "reason"] + ["reason"]
    rows = ({"scenario": number, **row} for number, row in enumerate(store, 1))
    batches = iter(lambda: list(itertools.islice(rows, 1000)), [])
    write_csv(path, (pd.DataFrame(batch, columns=names, dtype=object) for batch in batches))
    return refused, warned


def check_plot(options: Mapping[str, Any], drawing: Mapping[str, Any]) -> None:
    """Refuse, before the sweep with these options runs, a plot that could not be drawn after it."""
    job, engine = options.get("job", "power"), options.get("engine", "subjects")
    reading = reading_of({name: options[name] for name in READING_OPTIONS if name in options})
    scenarios = grid_of(options["grid"], grid_options(), reading)
    inputs = pd.DataFrame(input_cells(scenarios[at]) for at in range(len(scenarios)))
    table, varied = varied_in(inputs, [name for name in scenarios.keys if name in inputs])
    arrange(table, varied, drawing.get("kind"), drawing.get("x"))
    # A few tiny runs tell which columns the table will have.
    wanted, columns = (
        drawing.get("y") or JOBS[job_name(scenarios[0].get("job", job))],
        dict[str, Any](),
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


def sweep(
    grid: Any,
    out: FilePath | None = None,
    *,
    job: str = "power",
    overwrite: bool = False,
    engine: str = "subjects",
    nsims: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
    quiet: bool = False,
    sheet: str | None = None,
    ignore_column: str | Sequence[str] | None = None,
    skip_rows: int | str | Sequence[int | str] | None = None,
    confirm: str | None = None,
) -> SweepResult:
    """Run a job for every scenario of a grid.

    grid: a dict of lists or a TOML file, for all combinations; or a list of dicts, a DataFrame or
        a CSV file, for one scenario a row. Keys are the options of the job, and may include job,
        engine, nsims and seed, which then outrank the arguments here.
    out: a CSV file. Rows are saved beside it as they finish, and the same call resumes.
    overwrite: drop what is saved there, and start again.
    sheet, ignore_column, skip_rows, confirm: for a grid in a table, as in `analyze`.
    """
    reading = reading_of({name: x for name, x in locals().items() if name in READING_OPTIONS})
    run = run_of(engine, nsims, seed, threads, executor, quiet)
    scenarios = grid_of(grid, grid_options(), reading)
    defaults: dict[str, Any] = {
        "job": job_name(job),
        "engine": run.engine,
        "nsims": nsims and run.nsims,
        "seed": run.seed,
    }
    source = os.fspath(grid) if isinstance(grid, str | os.PathLike) else None
    sources = scenarios.sources + ((source,) if source else ())
    with tempfile.TemporaryDirectory() if out is None else contextlib.nullcontext() as folder:
        path = check_csv_path(Path(folder or ".", "sweep.csv") if out is None else out, sources)
        with opened(
            path, scenarios.fingerprint(defaults), values.switch("overwrite", overwrite)
        ) as store:
            resumed = len(store)
            _fill(store, scenarios, defaults, run)
            refused, warned = _export(store, scenarios.keys, path)
        table = _load(path, scenarios.texts) if out is None else None
    with contextlib.suppress(InputError):
        defaults["job"] = job_name(scenarios[0].get("job", job))
    notes = {
        "were refused; column reason says why": refused,
        "have warnings; see that column": warned,
    }
    warnings = [f"{n:,} of {len(scenarios):,} scenarios {note}." for note, n in notes.items() if n]
    warnings[:0] = scenarios.warnings
    if defaults["engine"] == INTEGRAL and "engine" not in scenarios.keys:
        warnings += run.idle
    defaults |= {
        name: value
        for name, value in scenarios.fixed.items()
        if name in ("engine", "nsims", "seed")
    }
    warn(warnings)
    return SweepResult(
        scenarios=len(scenarios),
        refused=refused,
        resumed=resumed,
        out=None if out is None else str(path),
        grid=source,
        inputs=tuple(scenarios.keys),
        warnings=tuple(warnings),
        _table=table,
        _texts=scenarios.texts,
        _files=sources,
        **defaults,
    )
