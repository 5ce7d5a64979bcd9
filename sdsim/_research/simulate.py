"""`simulate`: the subject data themselves."""

import contextlib
from collections.abc import Generator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import TypedDict, Unpack, overload

import numpy as np
import pandas as pd

from sdsim._base import values
from sdsim._base.errors import InputError, warn, without_effect
from sdsim._base.metrics import is_logged
from sdsim._base.types import FilePath, Given
from sdsim._commands.job import job
from sdsim._engines.observations import Observations
from sdsim._engines.runner import Run, each_chunk, run_of
from sdsim._engines.table import prior_of
from sdsim._layouts.layout import Layout, sources_of
from sdsim._methods.method import DEFAULT_METHOD, Methods
from sdsim._output.document import Document, Finding, Section, Tabular
from sdsim._output.files import check_csv_path, write_csv
from sdsim._output.result import Result
from sdsim._simulation.methods import methods_for
from sdsim._simulation.simulation import truths_for
from sdsim._simulation.words import design_label, run_label, truth_label
from sdsim._study.study import Study, layout_of
from sdsim._study.truth import Truth

REFERENCE_MEAN = 100.0
_LABELS = ("study", "subject", "group", "sequence", "period", "treatment", "stage")
MAX_ROWS_IN_MEMORY = 50_000_000


@dataclass(frozen=True, kw_only=True, repr=False)
class SimulateResult(Result):
    out: str
    rows: int
    theta0: Given
    study: Study
    engine: str
    nsims: int
    seed: int

    def _sources(self) -> tuple[str, ...]:
        return (self.out, *sources_of(self.study.layout))

    def _document(self) -> Document:
        rows = [
            ("Design", design_label(self.study)),
            ("Assumed", truth_label(self.study)),
            ("Engine", run_label(self.engine, self.nsims, self.seed)),
        ]
        finding = Finding(f"Wrote {self.rows:,} observations to {self.out}")
        return Document(
            "Simulated data",
            [finding],
            [Section("Assumptions", [Tabular("What the data rest on", rows)])],
        )


def _table(
    layout: Layout, sources: Mapping[str, Observations], studies: np.ndarray
) -> pd.DataFrame:
    in_cell_order = np.argsort(np.argsort(layout.members, kind="stable"))
    logs = {name or "value": draw(studies)[:, in_cell_order] for name, draw in sources.items()}
    study, subject, position = present = np.nonzero(~np.isnan(next(iter(logs.values()))))
    cell = layout.members[subject]
    sequences = np.array([each.sequence for each in layout.cells], object)
    return pd.DataFrame(
        {
            "study": studies.astype(np.int64)[study] + 1,
            "subject": subject + 1,
            "group": np.array([each.group + 1 for each in layout.cells])[cell],
            "sequence": sequences[cell],
            "period": np.array(layout.periods)[position] + 1,
            "treatment": np.array([list(each) for each in sequences], object)[cell, position],
            **{name: REFERENCE_MEAN * np.exp(each[present]) for name, each in logs.items()},
        }
    )


def _tables(layout: Layout, truths: Mapping[str, Truth], run: Run) -> Generator[pd.DataFrame]:
    size = max(1, 50_000 // (layout.n * len(layout.periods)))
    sources = {
        name: Observations(truth, run.seed, prior_of(run.engine, truth, run.seed))
        for name, truth in truths.items()
    }
    return each_chunk(partial(_table, layout, sources), size, run)


class _Keywords(TypedDict, total=False):
    nsims: float | None
    seed: int | None
    threads: int | None
    quiet: bool


@overload
def simulate(
    study: Study, method: Methods = ..., *, out: None = ..., **how: Unpack[_Keywords]
) -> pd.DataFrame: ...
@overload
def simulate(
    study: Study, method: Methods = ..., *, out: FilePath, **how: Unpack[_Keywords]
) -> SimulateResult: ...
@job
def simulate(
    study: Study,
    method: Methods = DEFAULT_METHOD,
    *,
    nsims: float | None = 1,
    seed: int | None = None,
    threads: int | None = None,
    quiet: bool = False,
    out: FilePath | None = None,
) -> "pd.DataFrame | SimulateResult":
    """The very data that `power` judges with this seed, one row for each observation.

    Its value is in column `value`, or in a column for each named metric.

    The method only sets the default of theta0. The geometric mean of R is 100. With `out`, the
    data go to that CSV file, however many they are, and the result says what was written.
    """
    run = run_of(nsims=1 if nsims is None else nsims, seed=seed, threads=threads, quiet=quiet)
    methods = methods_for(study, method)
    settings = {
        key: x for each in methods.values() for key, x in vars(each).items() if key != "name"
    }
    warnings = without_effect("on simulated data, which are not judged", **settings)
    study, truths = truths_for(study, methods)
    layout = layout_of(study)
    for name in truths:
        if name.lower() in _LABELS or is_logged(name):
            raise InputError(
                f"A column {values.shown(name)} would not be read back as raw values of a metric. "
                "Give that metric another name."
            )
    if out is None:
        warn(warnings, depth=2)
        if run.nsims * layout.n * len(layout.periods) > MAX_ROWS_IN_MEMORY:
            raise InputError(
                f"{run.nsims:,} studies are more than {MAX_ROWS_IN_MEMORY:,} rows, too many for a "
                "DataFrame. Simulate fewer, or give a file as out."
            )
        return pd.concat(_tables(layout, truths, run), ignore_index=True)
    check_csv_path(out, sources_of(study.layout))
    with contextlib.closing(_tables(layout, truths, run)) as tables:
        rows = write_csv(out, tables)
    return SimulateResult(
        out=str(out),
        rows=rows,
        theta0=study.theta0,
        study=study,
        engine=run.engine,
        nsims=run.nsims,
        seed=run.seed,
        warnings=tuple(warnings),
    )
