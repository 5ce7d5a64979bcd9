"""Tables with a row for each simulated study."""

import contextlib
from collections.abc import Callable, Generator, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from sdsim._base.lognormal import cv_of
from sdsim._base.types import DataFrame, FilePath, Record
from sdsim._engines.runner import added, each_chunk
from sdsim._engines.sampler import Source
from sdsim._engines.table import Metric
from sdsim._engines.tally import Tally, tally_all
from sdsim._layouts.layout import sources_of
from sdsim._methods.judge import Judge
from sdsim._models.estimable import obstacle
from sdsim._models.model import Estimates
from sdsim._output.files import check_csv_path, write_csv
from sdsim._simulation.simulation import Simulation
from sdsim._study.metrics import UNNAMED

T = TypeVar("T")


def _with_swr(metric: Metric) -> Metric:
    """The table has CVwR also where the method has no use for it."""
    if metric.judge.alone or obstacle(metric.fits, metric.judge.swr_model):
        return metric
    return replace(metric, more_models=[metric.judge.swr_model])


def _columns(judge: Judge, estimates: Estimates) -> Record:
    outcome = judge.outcome(estimates)
    unused = judge.reference is None and judge.swr_model in estimates
    return {
        "pe": np.exp(outcome.pe),
        "ci_lower": np.exp(outcome.pe - outcome.half_width),
        "ci_upper": np.exp(outcome.pe + outcome.half_width),
        "df": np.where(outcome.df > 0, outcome.df, np.nan) if np.ndim(outcome.df) else outcome.df,
        "cv_wr": cv_of(estimates[judge.swr_model].mse if unused else outcome.s2wr),
        "passed": outcome.verdict.passed,
    }


def numbers_of(studies: np.ndarray) -> np.ndarray:
    """A table counts them from 1."""
    return studies.astype(np.int64) + 1


def frame_of(numbers: np.ndarray, by_metric: Mapping[str, Record]) -> DataFrame:
    """Named metrics get a column `metric`, and follow each other within a study."""
    import pandas as pd

    number = {"study": numbers}
    if UNNAMED in by_metric:
        return pd.DataFrame({**number, **by_metric[UNNAMED]}, copy=False)
    parts = [pd.DataFrame({**number, "metric": name, **each}) for name, each in by_metric.items()]
    return pd.concat(parts).sort_index(kind="stable", ignore_index=True)


def _judge_each(
    source: Source, judges: Mapping[str, Judge], studies: np.ndarray
) -> tuple[Tally, DataFrame]:
    estimates = source.each(studies)
    columns = dict(zip(judges, map(_columns, judges.values(), estimates), strict=True))
    return tally_all(list(judges.values()), estimates), frame_of(numbers_of(studies), columns)


def write_each_study(simulation: Simulation, path: FilePath) -> Tally:
    """Write each study's interval and verdict, and count the verdicts."""
    check_csv_path(path, sources_of(simulation.study.layout))
    metrics = {name: _with_swr(metric) for name, metric in simulation.metrics.items()}
    simulation = replace(simulation, metrics=metrics)
    work = partial(_judge_each, simulation.source, simulation.inputs.judges)
    chunks = each_chunk(work, simulation.chunk(8), simulation.run)
    return counted(chunks, partial(write_csv, path))


def counted(
    chunks: Generator[tuple[T, DataFrame]], take: Callable[[Iterator[DataFrame]], object]
) -> T:
    """The sum of the chunks' counts, while `take` gets their tables one by one."""
    total: list[T] = []

    def tables() -> Iterator[DataFrame]:
        for counts, frame in chunks:
            total[:] = [added(total[0], counts) if total else counts]
            yield frame

    with contextlib.closing(chunks):
        take(tables())
    return total[0]
