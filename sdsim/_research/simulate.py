"""`simulate`: the subject data themselves."""

import contextlib
from collections.abc import Generator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from sdsim._base.errors import InputError
from sdsim._engines.observations import observations
from sdsim._engines.runner import Run, each_chunk, run_of
from sdsim._layouts.layout import sources_of
from sdsim._methods.method import PRESETS, Method, as_method
from sdsim._output import text
from sdsim._output.files import FilePath, check_csv_path, write_csv
from sdsim._output.result import Result
from sdsim._simulation.results import describe_study
from sdsim._study.study import Study, checked
from sdsim._study.truth import Truth, truth_of

REFERENCE_MEAN = 100.0
MAX_ROWS_IN_MEMORY = 50_000_000


@dataclass(frozen=True, kw_only=True, repr=False)
class SimulateResult(Result):
    out: str
    rows: int
    theta0: float | None
    study: Study
    engine: str
    nsims: int
    seed: int

    def _report(self) -> str:
        run = (
            "Engine",
            f"{self.engine}, {self.nsims:,} studies, seed {self.seed}, sdsim {self.version}",
        )
        inputs = text.table([*describe_study(self.study), run])
        return f"Wrote {self.rows:,} observations to {self.out}\n\n{inputs}"


def _table(truth: Truth, seed: int, studies: np.ndarray) -> pd.DataFrame:
    layout = truth.layout
    in_cell_order = np.argsort(np.argsort(layout.members, kind="stable"))
    logs = observations(truth, seed, studies)[:, in_cell_order]
    study, subject, position = np.nonzero(~np.isnan(logs))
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
            "value": REFERENCE_MEAN * np.exp(logs[study, subject, position]),
        }
    )


def _tables(truth: Truth, run: Run) -> Generator[pd.DataFrame]:
    size = max(1, 50_000 // (truth.layout.n * len(truth.layout.periods)))
    return each_chunk(partial(_table, truth, run.seed), size, run)


def simulate(
    study: Study,
    method: Method | str = "ema",
    *,
    nsims: int | None = 1,
    seed: int | None = None,
    threads: int | None = None,
    quiet: bool = False,
    out: FilePath | None = None,
) -> "pd.DataFrame | SimulateResult":
    """The very data that `power` judges with this seed, one row for each observation.

    The method only sets the default of theta0. The geometric mean of R is 100. With `out`, the
    data go to that CSV file, however many they are, and the result says what was written.
    """
    run = run_of("subjects", 1 if nsims is None else nsims, seed, threads, None, quiet)
    truth = truth_of(checked(study), PRESETS[as_method(method).name].theta0)
    if out is None:
        if run.nsims * truth.layout.n * len(truth.layout.periods) > MAX_ROWS_IN_MEMORY:
            raise InputError(
                f"{run.nsims:,} studies are more than {MAX_ROWS_IN_MEMORY:,} rows, too many for a "
                "DataFrame. Simulate fewer, or give a file as out."
            )
        return pd.concat(_tables(truth, run), ignore_index=True)
    check_csv_path(out, sources_of(study.layout))
    with contextlib.closing(_tables(truth, run)) as tables:
        rows = write_csv(out, tables)
    return SimulateResult(
        out=str(out),
        rows=rows,
        theta0=truth.study.theta0,
        study=truth.study,
        engine=run.engine,
        nsims=run.nsims,
        seed=run.seed,
    )
