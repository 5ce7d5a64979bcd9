"""Tables with a row for each simulated study."""

import contextlib
from collections.abc import Generator, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from sdsim._base.lognormal import cv_of
from sdsim._engines.runner import each_chunk
from sdsim._engines.sampler import Source
from sdsim._engines.table import Metric
from sdsim._engines.tally import tally_all
from sdsim._layouts.layout import sources_of
from sdsim._methods.judge import Judge
from sdsim._models.estimable import obstacle
from sdsim._models.model import Estimates, Form, Model
from sdsim._output.files import FilePath, check_csv_path, write_csv
from sdsim._simulation.simulation import Simulation
from sdsim._study.metrics import UNNAMED

if TYPE_CHECKING:
    import pandas as pd


def _spare(judge: Judge) -> Model:
    """The model that gives CVwR where the method itself has no use for it."""
    return judge.plain._replace(form=Form.ISC_R if judge.analysis == "isc" else Form.ANOVA_R)


def _with_spare(metric: Metric) -> Metric:
    spare = _spare(metric.judge)
    if metric.judge.alone or obstacle(metric.fits, spare):
        return metric
    return replace(metric, more_models=[spare])


def _columns(judge: Judge, estimates: Estimates) -> dict[str, Any]:
    outcome, spare = judge.outcome(estimates), _spare(judge)
    use_spare = judge.reference is None and spare in estimates
    return {
        "pe": np.exp(outcome.pe),
        "ci_lower": np.exp(outcome.pe - outcome.half_width),
        "ci_upper": np.exp(outcome.pe + outcome.half_width),
        "df": np.where(outcome.df > 0, outcome.df, np.nan) if np.ndim(outcome.df) else outcome.df,
        "cv_wr": cv_of(estimates[spare].mse if use_spare else outcome.s2wr),
        "passed": outcome.verdict.passed,
    }


def frame_of(studies: np.ndarray, by_metric: Mapping[str, Mapping[str, Any]]) -> "pd.DataFrame":
    """Named metrics get a column `metric`, and follow each other within a study."""
    import pandas as pd

    number = {"study": studies.astype(np.int64) + 1}
    if UNNAMED in by_metric:
        return pd.DataFrame({**number, **by_metric[UNNAMED]}, copy=False)
    parts = [pd.DataFrame({**number, "metric": name, **each}) for name, each in by_metric.items()]
    return pd.concat(parts).sort_values("study", kind="stable", ignore_index=True)


def _judge_each(
    source: Source, judges: Mapping[str, Judge], studies: np.ndarray
) -> tuple[np.ndarray, "pd.DataFrame"]:
    estimates = source.each(studies)
    columns = dict(zip(judges, map(_columns, judges.values(), estimates), strict=True))
    return tally_all(list(judges.values()), estimates), frame_of(studies, columns)


def write_each_study(simulation: Simulation, path: FilePath) -> np.ndarray:
    """Write each study's interval and verdict, and give the counts of `tally_all`."""
    check_csv_path(path, sources_of(simulation.study.layout))
    metrics = {name: _with_spare(metric) for name, metric in simulation.metrics.items()}
    simulation = replace(simulation, metrics=metrics)
    work = partial(
        _judge_each, simulation.source, dict(zip(metrics, simulation.judges, strict=True))
    )
    return write_and_count(path, each_chunk(work, simulation.chunk(8), simulation.run))


def write_and_count(path: FilePath, chunks: Generator[tuple[np.ndarray, "pd.DataFrame"]]) -> Any:
    """Write the tables of the chunks, and give the sum of their counts."""
    totals: Any = 0

    def tables() -> Iterator["pd.DataFrame"]:
        nonlocal totals
        for counts, frame in chunks:
            totals = totals + counts
            yield frame

    with contextlib.closing(chunks):
        write_csv(path, tables())
    return totals
