"""`sweep`: any job over a grid, to a tidy table."""

import contextlib
import itertools
import os
import tempfile
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path
from typing import Any

import pandas as pd

from sdsim._base import values
from sdsim._base.errors import InputError, refuse_unused, silenced, warn
from sdsim._engines.runner import Run, ordered_map, run_of
from sdsim._methods.limits import limits
from sdsim._output import plots, text
from sdsim._output.files import FilePath, check_csv_path, write_csv
from sdsim._output.progress import progress_bar
from sdsim._output.result import NOT_IN_JSON, Result
from sdsim._planning.adjust import adjust_alpha
from sdsim._planning.compare import compare
from sdsim._planning.interaction import interaction
from sdsim._planning.options import call, option_names
from sdsim._planning.power import power
from sdsim._planning.risk import type1_error
from sdsim._planning.sample_size import sample_size
from sdsim._planning.two_stage import two_stage
from sdsim._sweeps.grid import Grid, grid_of
from sdsim._sweeps.plot import draw
from sdsim._sweeps.store import FORMAT_VERSION, Store, opened

# Each job with the column that a plot shows.
JOBS: dict[str, tuple[Callable[..., Any], str]] = {
    "power": (power, "power"),
    "sample-size": (sample_size, "n"),
    "type1-error": (type1_error, "type1_error"),
    "adjust-alpha": (adjust_alpha, "adjusted_alpha"),
    "interaction": (interaction, "significant"),
    "two-stage": (two_stage, "power"),
    "compare": (compare, "engines_key_difference"),
    "limits": (limits, "limit_upper"),
}
_NOT_IN_GRID = {"threads", "executor", "quiet", "per_study"}
_SOUGHT = {"sample-size": "n", "type1-error": "theta0"}
_LABELS = {"job", "label", "note", "remarks", "comment"}
_NOT_IN_TABLE = {"study", "method", "steps", "curve", "distribution", "p_quantiles", "skipped"}


def _job_name(name: Any) -> str:
    return values.choice("job", str(name).replace("_", "-"), JOBS)


@cache
def _options(job: str) -> frozenset[str]:
    return frozenset(option_names(JOBS[job][0])) - {_SOUGHT.get(job)}


def _flat(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, Mapping):
        for key, item in value.items():
            yield from _flat(f"{name}_{key}", item)
    elif isinstance(value, list):
        yield name, (" " if name in ("warnings", "notes") else "|").join(map(str, value))
    elif value is not None:
        yield name, value if isinstance(value, str | int | float) else str(value)


def _row(defaults: Mapping[str, Any], scenario: Mapping[str, Any]) -> dict[str, Any]:
    row = {key: item for name, value in scenario.items() for key, item in _flat(name, value)}
    try:
        job = _job_name(scenario.get("job", defaults["job"]))
        unused = {
            name: value for name, value in scenario.items() if name not in _LABELS | _options(job)
        }
        refuse_unused(f"on job {job}", **unused)
        options = {
            name: value for name, value in {**defaults, **scenario}.items() if name in _options(job)
        }
        with silenced():
            result = call(JOBS[job][0], options).to_dict()
    except InputError as error:
        return row | {"status": "refused", "reason": str(error)}
    found = {
        key: item
        for name, value in result.items()
        if name not in _NOT_IN_TABLE
        for key, item in _flat(name, value)
    }
    return row | found | {"status": "ok"}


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

    def _report(self) -> str:
        headline = (
            f"{self.scenarios:,} scenarios: {self.refused:,} refused, {self.resumed:,} from an "
            "earlier run"
        )
        head = self.to_frame() if self.out is None else _load(self.out, nrows=20)
        names = [
            name
            for name in dict.fromkeys(
                [*self.inputs, *(main for _, main in JOBS.values()), "mc_se", "status"]
            )
            if name in head
        ]
        cells = (
            head[names].head(20).map(lambda x: text.figure(x, ".6g") if isinstance(x, float) else x)
        )
        more = ["  ..."] * (self.scenarios > 20) + [f"\nThe table is in {self.out}."] * bool(
            self.out
        )
        return "\n".join([headline, "", text.table(cells.to_numpy().tolist(), names), *more])

    def to_frame(self) -> pd.DataFrame:
        return self._table.copy() if self.out is None else _load(self.out)

    def plot(
        self,
        path: FilePath | None = None,
        *,
        kind: str | None = None,
        x: str | None = None,
        y: str | None = None,
    ) -> Any:
        """Column `y` (default: the main result) over option `x`, as "curves" or a "heatmap"."""
        return plots.finished(
            draw(self.to_frame(), self.inputs, y or JOBS[self.job][1], kind, x), path
        )


def _load(path: FilePath, nrows: int | None = None) -> pd.DataFrame:
    return pd.read_csv(path, float_precision="round_trip", nrows=nrows, low_memory=False)


def _fill(store: Store, grid: Grid, defaults: dict[str, Any], run: Run) -> None:
    todo = range(len(store), len(grid))
    # With many scenarios each thread takes its own, so that one prepares while another simulates.
    spread = run.executor is not None or len(todo) >= 4 * run.threads
    work = partial(_row, defaults | {"threads": 1 if spread else run.threads, "quiet": True})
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


def sweep(
    grid: Any,
    out: FilePath | None = None,
    *,
    job: str = "power",
    overwrite: bool = False,
    engine: str = "subjects",
    nsims: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
    quiet: bool = False,
) -> SweepResult:
    """Run a job for every scenario of a grid.

    grid: a dict of lists or a TOML file, for all combinations; or a list of dicts, a DataFrame or
        a CSV file, for one scenario a row. Keys are the options of the job, and may include job,
        engine, nsims and seed, which then outrank the arguments here.
    out: a CSV file. Rows are saved beside it as they finish, and the same call resumes.
    overwrite: drop what is saved there, and start again.
    """
    run = run_of(engine, nsims, seed, threads, executor, quiet)
    scenarios = grid_of(grid, sorted(_LABELS.union(*map(_options, JOBS)) - _NOT_IN_GRID))
    defaults: dict[str, Any] = {
        "job": _job_name(job),
        "engine": run.engine,
        "nsims": nsims and run.nsims,
        "seed": run.seed,
    }
    source = os.fspath(grid) if isinstance(grid, str | os.PathLike) else None
    with tempfile.TemporaryDirectory() if out is None else contextlib.nullcontext() as folder:
        path = check_csv_path(out or Path(folder or ".", "sweep.csv"))
        if source and path.exists() and path.samefile(Path(source).expanduser()):
            raise InputError(f"out {out} is the grid itself. Choose another file.")
        with opened(
            path, scenarios.fingerprint(defaults), values.switch("overwrite", overwrite)
        ) as store:
            resumed = len(store)
            _fill(store, scenarios, defaults, run)
            refused, warned = _export(store, scenarios.keys, path)
        table = _load(path) if out is None else None
    with contextlib.suppress(InputError):
        defaults["job"] = _job_name(scenarios[0].get("job", job))
    warnings = [
        f"{refused:,} of {len(scenarios):,} scenarios were refused; column reason says why."
    ] * bool(refused)
    warnings += [
        f"{warned:,} of {len(scenarios):,} scenarios have warnings; see that column."
    ] * bool(warned)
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
        **defaults,
    )
