"""The jobs that a sweep can run, and one scenario as one row."""

import contextlib
from collections.abc import Callable, Generator, Iterator, Mapping
from functools import cache
from typing import Any

import numpy as np

from sdsim._base import values
from sdsim._base.errors import InputError, RuleError, refuse_unused, silenced
from sdsim._base.types import Json, Record
from sdsim._commands.options import call, option_names
from sdsim._commands.table import COMMANDS, function_of
from sdsim._engines.runner import Run, ordered_map
from sdsim._engines.table import INTEGRAL
from sdsim._options.jobs import checked
from sdsim._output import text
from sdsim._output.progress import progress_bar
from sdsim._sweeps.grid import LABELS, Grid

# Each job with the column that a plot shows.
JOBS = {name: command.swept for name, command in COMMANDS.items() if command.swept}
ANALYSIS, METHOD = "analysis_used", "method_used"
_NOT_IN_GRID = {"threads", "executor", "quiet", "per_study", "out"}
_SOUGHT = {"sample-size": "n", "type1-error": "theta0"}
_LABELS = {"job", *LABELS}
_NOT_IN_TABLE = {"study", "method", "steps", "curve", "distribution", "p_quantiles", "skipped"}


def job_name(name: object) -> str:
    return values.choice("job", str(name).replace("_", "-"), JOBS)


@cache
def _options(job: str) -> frozenset[str]:
    return frozenset(option_names(function_of(job))) - {_SOUGHT.get(job)}


def grid_options() -> list[str]:
    return sorted(_LABELS.union(*map(_options, JOBS)) - _NOT_IN_GRID)


def _flat(name: str, value: object) -> Iterator[tuple[str, Any]]:
    if isinstance(value, Mapping):
        for key, item in value.items():
            if key not in _NOT_IN_TABLE:
                yield from _flat(f"{name}_{key}", item)
    elif isinstance(value, list):
        yield name, (" " if name in ("warnings", "notes") else "|").join(map(str, value))
    elif value is not None:
        yield name, value if isinstance(value, str | int | float) else str(value)


def input_cells(scenario: Record) -> Json:
    row: Json = {}
    for name, value in scenario.items():
        is_table = isinstance(value, Mapping) and name != "layout"
        row.update([(name, text.as_flag(value))] if is_table else _flat(name, value))
    return row


def own_seed(seed: object, index: int) -> int:
    """One for each scenario, none twice. It has at most 15 digits, which any program can hold."""
    state = np.random.SeedSequence(checked("seed", seed)).generate_state(1, np.uint64)
    return int(state[0]) % 2**48 + index


def row_of(defaults: Record, scenario: Record) -> Json:
    row = input_cells(scenario)
    try:
        job = job_name(scenario.get("job", defaults["job"]))
        unused = {
            name: value for name, value in scenario.items() if name not in _LABELS | _options(job)
        }
        refuse_unused(f"on job {job}", **unused)
        options = {
            name: value for name, value in {**defaults, **scenario}.items() if name in _options(job)
        }
        if options.get("engine") == INTEGRAL:  # the sweep's own are for the rows that simulate
            options |= {x: scenario.get(x) for x in ("nsims", "seed") if x in options}
        with silenced():
            result = call(function_of(job), options)._row()
    except RuleError:
        raise
    except InputError as error:
        return row | {"status": "refused", "reason": str(error)}
    found = {
        key: item
        for name, value in result.items()
        if name not in _NOT_IN_TABLE
        for key, item in _flat(name, value)
    }
    method = result.get("method") or {}
    if analysis := method.get("analysis"):
        found[ANALYSIS] = analysis
    if "method" not in scenario and "name" in method:
        found[METHOD] = str(method["name"])
    return row | found | {"status": "ok"}


def each_scenario(
    work: Callable[[int], Callable[[tuple[int, Json]], Json]],
    grid: Grid,
    first: int,
    run: Run,
    label: str,
) -> Generator[tuple[int, Json]]:
    """Each scenario's index and row. `work` makes the function for a number of threads."""
    todo = range(first, len(grid))
    spread = run.spreads(len(todo))
    function, scenarios = work(1 if spread else run.threads), ((at, grid[at]) for at in todo)
    rows = ordered_map(function, scenarios, run) if spread else (function(x) for x in scenarios)
    with contextlib.closing(rows), progress_bar(label, len(grid), quiet=run.quiet) as update:
        for index, row in zip(todo, rows, strict=True):
            yield index, row
            update(index + 1)
