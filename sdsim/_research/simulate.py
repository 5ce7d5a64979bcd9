"""`simulate`: the subject data themselves."""

import contextlib
from collections.abc import Generator
from dataclasses import dataclass
from functools import partial
from typing import TypedDict, Unpack, overload

import numpy as np
import pandas as pd

from sdsim._base import values
from sdsim._base.errors import InputError, warn
from sdsim._base.metrics import is_logged
from sdsim._base.types import FilePath, PerMetric
from sdsim._commands.job import job
from sdsim._engines.runner import Run, each_chunk, run_of
from sdsim._layouts.layout import sources_of
from sdsim._methods.method import DEFAULT_METHOD, Methods
from sdsim._output.document import Document, Finding, Section, Tabular
from sdsim._output.files import check_csv_path, write_csv
from sdsim._output.result import Result
from sdsim._research.draw import REFERENCE_MEAN, Drawing, letters_of
from sdsim._simulation.tables import numbers_of
from sdsim._simulation.words import design_label, run_label, truth_label
from sdsim._study.study import Study

_LABELS = ("study", "subject", "group", "sequence", "period", "treatment", "stage")
MAX_ROWS_IN_MEMORY = 50_000_000


@dataclass(frozen=True, kw_only=True, repr=False)
class SimulateResult(Result):
    """The result of `simulate`, if the data were written to a file.

    Attributes
    ----------
    out, rows
        The file, and the number of observations in it.
    theta0
        The true ratio that was simulated.

    Examples
    --------
    >>> sdsim.simulate(sdsim.Study(design="2x2x4", n=24, cv=0.3), out="study.csv").rows
    96
    """

    out: str
    rows: int
    theta0: PerMetric[float] | None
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
            [Section("Assumptions", [Tabular("Assumptions and settings", rows)])],
        )


def _table(drawing: Drawing, studies: np.ndarray) -> pd.DataFrame:
    layout, logs = drawing.layout, drawing.logs(studies)
    study, subject, position = present = np.nonzero(~np.isnan(next(iter(logs.values()))))
    cell = layout.members[subject]
    return pd.DataFrame(
        {
            "study": numbers_of(studies)[study],
            "subject": subject + 1,
            "group": np.array([each.group + 1 for each in layout.cells])[cell],
            "sequence": np.array([each.sequence for each in layout.cells], object)[cell],
            "period": np.array(layout.periods)[position] + 1,
            "treatment": letters_of(layout).astype(object)[subject, position],
            **{name or "value": REFERENCE_MEAN * np.exp(x[present]) for name, x in logs.items()},
        }
    )


def _tables(drawing: Drawing, run: Run) -> Generator[pd.DataFrame]:
    return each_chunk(partial(_table, drawing), max(1, 50_000 // drawing.values), run)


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
    """Simulate subject data, with one row for each observation.

    These are exactly the data that `power` assesses with the same seed. The geometric mean of the
    reference is 100.

    Returns
    -------
    pandas.DataFrame or SimulateResult
        The data, with the values in the column `value`, or in a column for each named metric. With
        `out`, the data go to that CSV file, however many they are, and the result says what was
        written.

    Examples
    --------
    >>> data = sdsim.simulate(sdsim.Study(design="2x2x4", n=24, cv=0.3), seed=1)
    >>> len(data), list(data.columns)
    (96, ['study', 'subject', 'group', 'sequence', 'period', 'treatment', 'value'])
    """
    run = run_of(nsims=1 if nsims is None else nsims, seed=seed, threads=threads, quiet=quiet)
    drawing = Drawing(study, method, run)
    study, warnings = drawing.study, drawing.warnings
    for name in drawing.sources:
        if name.lower() in _LABELS or is_logged(name):
            raise InputError(
                f"A column {values.shown(name)} would not be read back as raw values of a metric. "
                "Give that metric another name."
            )
    if out is None:
        warn(warnings, depth=2)
        if run.nsims * drawing.values > MAX_ROWS_IN_MEMORY:
            raise InputError(
                f"{run.nsims:,} studies are more than {MAX_ROWS_IN_MEMORY:,} rows, too many for a "
                "DataFrame. Simulate fewer, or give a file as out."
            )
        return pd.concat(_tables(drawing, run), ignore_index=True)
    check_csv_path(out, sources_of(study.layout))
    with contextlib.closing(_tables(drawing, run)) as tables:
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
