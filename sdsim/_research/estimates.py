"""`estimates`: the figures of each simulated study, and how good they are."""

import contextlib
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from sdsim._base.errors import InputError, warn
from sdsim._base.frozen import Frozen
from sdsim._base.lognormal import sd_of
from sdsim._base.rates import standard_error
from sdsim._engines.priors import Prior
from sdsim._engines.runner import each_chunk, run_of
from sdsim._engines.sampler import Source
from sdsim._engines.table import Feature, prior_of
from sdsim._layouts.layout import sources_of
from sdsim._methods import quantiles
from sdsim._methods.figures import figures_of
from sdsim._methods.judge import Judge
from sdsim._methods.method import DEFAULT_METHOD, Methods
from sdsim._models.model import Estimates
from sdsim._output import text
from sdsim._output.files import FilePath, check_table_path, is_parquet, path_of, write_table
from sdsim._output.result import NOT_IN_JSON
from sdsim._research.performance import MEASURES, performance, sums_of
from sdsim._simulation.methods import wrapped
from sdsim._simulation.results import Simulated, inputs_of
from sdsim._simulation.simulation import Simulation, simulation_of
from sdsim._simulation.tables import frame_of
from sdsim._study.metrics import UNNAMED
from sdsim._study.study import Study

_MOST_ROWS = 20_000_000  # about 2 GB
_NAMES = dict(zip(MEASURES, ("Bias", "Empirical SE", "Model SE", "Coverage"), strict=True))


@dataclass(frozen=True, kw_only=True, repr=False)
class EstimatesResult(Simulated):
    """`log_pe` and `swr` each hold bias, empirical_se, model_se and coverage, those names with
    _mc_se for their Monte Carlo errors, and the number of `studies` that have the estimate.

    With several metrics they are in `by_metric`. `power` is that of `power` with the same seed.
    """

    log_pe: Mapping[str, Any] | None
    swr: Mapping[str, Any] | None
    power: float
    mc_se: float
    theta0: Any
    by_metric: Mapping[str, Mapping[str, Any]] | None
    out: str | None
    _table: Any = field(default=None, compare=False, metadata=NOT_IN_JSON)

    def _report(self) -> str:
        columns = {}
        for metric, blocks in (self.by_metric or {UNNAMED: vars(self)}).items():
            level = f"{100 - 200 * wrapped(self.method)[metric].alpha:g}%"
            for key, name in (("log_pe", "Log ratio"), ("swr", "swR")):
                if block := blocks[key]:
                    cells = {
                        label: f"{block[x]:.5f} ({block[f'{x}_mc_se']:.5f})"
                        for x, label in _NAMES.items()
                        if block[x] is not None
                    }
                    cells |= {"Nominal coverage": level, "Studies": f"{block['studies']:,}"}
                    columns[f"{name} of {metric}" if metric else name] = cells
        rows = [("Power", text.with_error(self.power, self.mc_se))]
        rows += [("Table", self.out)] if self.out else []
        title = "The estimates, with Monte Carlo SEs in brackets"
        return self._framed(title, text.side_by_side(columns), text.table(rows))

    def to_frame(self) -> pd.DataFrame:
        """A row for each study and metric."""
        if self.out is None:
            return self._table.copy(deep=False)
        return (pd.read_parquet if is_parquet(self.out) else pd.read_csv)(path_of(self.out))


@dataclass(frozen=True)
class _Observer:
    """Of one metric. `judge` decides, and `describer` also fits what the method has no use for."""

    judge: Judge
    describer: Judge
    log_ratio: float
    swr: float
    prior: Prior | None

    @np.errstate(all="ignore")
    def __call__(
        self, estimates: Estimates, studies: np.ndarray
    ) -> tuple[dict[str, Any], np.ndarray]:
        shift, scale = self.prior(studies) if self.prior else (0, 1)
        swr = self.swr * scale
        evidence, alpha = self.describer.evidence(estimates), self.judge.alpha
        found = {name: make() for name, make in figures_of(self.describer, evidence).items()}
        found["passed"] = self.judge.passes(estimates)
        errors, se = found["log_pe"] - (self.log_ratio + shift), found["se"]
        sums = np.zeros((2, 8))
        sums[0] = sums_of(errors, se * se, abs(errors) <= evidence.constants.t * se)
        if "swr" in found:
            variance, df = evidence.reference.mse, evidence.reference.df
            low, high = (variance * quantiles.chi_ratio(p, df) for p in (alpha, 1 - alpha))
            covered = (low <= swr**2) & (swr**2 <= high)
            sums[1] = sums_of(found["swr"] - swr, variance / (2 * df), covered)
        return found, sums


def _chunk(
    source: Source, observers: Mapping[str, _Observer], studies: np.ndarray
) -> tuple[pd.DataFrame, np.ndarray, int]:
    seen = [
        each(x, studies) for each, x in zip(observers.values(), source.each(studies), strict=True)
    ]
    columns, sums = zip(*seen, strict=True)
    passed = np.count_nonzero(np.all([each["passed"] for each in columns], axis=0))
    return (
        frame_of(studies, dict(zip(observers, columns, strict=True))),
        np.array(sums),
        int(passed),
    )


def _true_values(study: Study) -> tuple[set[float], set[float]]:
    """The log ratios and the σwR of the groups."""
    cvs = study.group_cv or [study.cv or study.cv_r]
    return set(np.log(study.group_theta0 or [study.theta0])), set(sd_of(cvs))


def _observed(simulation: Simulation) -> tuple[Source, dict[str, _Observer]]:
    metrics, observers = {}, {}
    for name, metric in simulation.metrics.items():
        describer = metric.judge.pooled.with_all_figures(metric.truth.layout)
        metrics[name] = replace(metric, more_models=describer.models)
        log_ratio, swr = map(min, _true_values(metric.truth.study))
        prior = prior_of(simulation.run.engine, metric.truth, simulation.run.seed)
        observers[name] = _Observer(metric.judge, describer, log_ratio, swr, prior)
    return replace(simulation, metrics=metrics).source, observers


def estimates(
    study: Study,
    method: Methods = DEFAULT_METHOD,
    *,
    engine: str = "subjects",
    nsims: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
    quiet: bool = False,
    out: FilePath | None = None,
) -> EstimatesResult:
    """The figures of the very studies that `power` judges, with their bias and coverage.

    `to_frame()` has log_pe, se, df, mse, swr, df_wr, swt, df_wt, bound, p_gxt and passed, where
    they apply. With `out`, they go to that CSV or Parquet file instead, however many they are.
    """
    run = run_of(engine, nsims, seed, threads, executor, quiet)
    simulation = simulation_of(study, method, run, [Feature.SINGLE_STUDIES])
    if out is not None:
        check_table_path(out, sources_of(simulation.study.layout))
    elif run.nsims * len(simulation.metrics) > _MOST_ROWS:
        raise InputError(
            f"{run.nsims:,} studies make more than {_MOST_ROWS:,} rows, too many for memory. "
            "Give a CSV or Parquet file as out, or simulate fewer."
        )
    source, observers = _observed(simulation)
    sums, passed, table = np.zeros((len(observers), 2, 8)), 0, None

    def tables() -> Iterator[pd.DataFrame]:
        nonlocal sums, passed
        for frame, more, passes in chunks:
            sums, passed = sums + more, passed + passes
            yield frame

    work = partial(_chunk, source, observers)
    with contextlib.closing(each_chunk(work, simulation.chunk(12, roomy=True), run)) as chunks:
        if out is None:
            table = pd.concat(tables(), ignore_index=True)
        else:
            write_table(out, tables())
    blocks = {}
    for (name, metric), (of_ratio, of_swr) in zip(simulation.metrics.items(), sums, strict=True):
        ratios, sds = _true_values(metric.truth.study)
        blocks[name] = Frozen(
            log_pe=performance(of_ratio, truth_known=len(ratios) == 1),
            swr=performance(of_swr, truth_known=len(sds) == 1) if of_swr[0] else None,
        )
    warn(simulation.warnings)
    return EstimatesResult(
        **(blocks.popitem()[1] if UNNAMED in blocks else {"log_pe": None, "swr": None}),
        power=passed / run.nsims,
        mc_se=standard_error(passed / run.nsims, run.nsims),
        theta0=simulation.study.theta0,
        by_metric=Frozen(blocks) or None,
        out=None if out is None else str(out),
        _table=table,
        **inputs_of(simulation),
    )
