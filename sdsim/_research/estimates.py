"""`estimates`: the figures of each simulated study, and how good they are."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, Unpack

import numpy as np
import pandas as pd

from sdsim._base.errors import InputError
from sdsim._base.lognormal import sd_of
from sdsim._base.metrics import single
from sdsim._base.rates import standard_error
from sdsim._base.types import FilePath, Json, PerMetric, Record
from sdsim._commands.job import job
from sdsim._engines.priors import Prior
from sdsim._engines.runner import RunKeywords, each_chunk, run_of
from sdsim._engines.sampler import Source
from sdsim._engines.table import prior_of
from sdsim._layouts.layout import sources_of
from sdsim._methods import quantiles
from sdsim._methods.judge import Judge
from sdsim._methods.method import DEFAULT_METHOD, Methods
from sdsim._models.model import Estimates
from sdsim._options.jobs import checked
from sdsim._options.option import Feature
from sdsim._output import text
from sdsim._output.document import Document, Finding, Section, Tabular, side_by_side
from sdsim._output.files import TableFile, check_table_path, table_file
from sdsim._output.result import private
from sdsim._research.performance import MEASURES, Moments, performance, sums_of
from sdsim._simulation.methods import methods_for
from sdsim._simulation.results import ByMetric, Found
from sdsim._simulation.simulation import Simulation, simulation_of
from sdsim._simulation.tables import counted, frame_of, numbers_of
from sdsim._simulation.words import assumptions, of_metric
from sdsim._study.metrics import UNNAMED
from sdsim._study.study import Study
from sdsim._study.truth import mean_ratio

_MOST_ROWS = 20_000_000  # about 2 GB


@dataclass(frozen=True, kw_only=True, repr=False)
class Performance:
    log_pe: Record | None = None
    swr: Record | None = None


@dataclass(frozen=True, kw_only=True, repr=False)
class Estimation(Performance):
    power: float
    mc_se: float
    theta0: PerMetric[float] | None
    out: str | None


def _document(found: Found[Estimation, Performance]) -> Document:
    whole, columns = found.whole, {}
    for name, own in found.metrics.items():
        alphas = filter(None, found.inputs.judges[name].level[:2])
        level = " or ".join(text.in_percent(1 - 2 * alpha) for alpha in alphas)
        for what, block in (("Log ratio", own.log_pe), ("swR", own.swr)):
            if block:
                cells = {
                    label: f"{block[x]:.5f} ({block[f'{x}_mc_se']:.5f})"
                    for x, label in MEASURES.items()
                    if block[x] is not None
                }
                cells |= {"Nominal coverage": level, "Studies": f"{block['studies']:,}"}
                columns[f"{what}{of_metric(name)}"] = cells
    rows = [("Power", text.with_error(whole.power, whole.mc_se))]
    if whole.out:
        rows.append(("Table", whole.out))
    results = Section(
        "Results",
        [side_by_side("The performance of the estimates", columns), Tabular("The studies", rows)],
    )
    finding = Finding("The estimates, with Monte Carlo SEs in brackets")
    return Document("Bias and coverage", [finding], [results, assumptions(found.inputs)])


@dataclass(frozen=True, kw_only=True, repr=False)
class EstimatesResult(ByMetric, Estimation):
    """The result of `estimates`.

    Attributes
    ----------
    log_pe, swr
        For the log ratio and for swR, the keys bias, empirical_se, model_se and coverage. The same
        names with `_mc_se` are their Monte Carlo standard errors, and `studies` counts the studies
        that have the estimate.
    power
        The same power that `power` gives with this seed.
    by_metric
        With several metrics, those figures for each.

    Examples
    --------
    >>> study = sdsim.Study(design="2x2x4", n=24, cv=0.4)
    >>> round(sdsim.estimates(study, "fda", nsims=100_000).log_pe["coverage"], 2)
    0.9
    """

    _table: pd.DataFrame = private()
    _file: TableFile | None = private()

    def _document(self) -> Document:
        return _document(self._found)

    def _sources(self) -> tuple[str, ...]:
        return (*super()._sources(), *filter(None, [self.out]))

    def to_frame(self) -> pd.DataFrame:
        """A DataFrame with one row for each simulated study and metric."""
        if self.out is None:
            return self._table.copy(deep=False)
        return (self._file or table_file(self.out)).frame()


class _OfMetric(NamedTuple):
    log_pe: Moments
    swr: Moments


class _Totals(NamedTuple):
    passed: int
    metrics: list[_OfMetric]


@dataclass(frozen=True)
class _Observer:
    """Of one metric. `judge` decides, and `describer` also fits what the method has no use for."""

    judge: Judge
    describer: Judge
    log_ratio: float
    swr: float
    prior: Prior | None

    @np.errstate(all="ignore")
    def __call__(self, estimates: Estimates, studies: np.ndarray) -> tuple[Json, _OfMetric]:
        shift, scale = self.prior(studies) if self.prior else (0, 1)
        swr = self.swr * scale
        evidence, level = self.describer.evidence(estimates), self.judge.level
        found = self.describer.columns(evidence)
        found["passed"] = self.judge.passes(estimates)
        errors, se = found["log_pe"] - (self.log_ratio + shift), found["se"]
        of_ratio, of_swr = (
            sums_of(errors, se * se, abs(errors) <= evidence.constants.t * se),
            Moments(),
        )
        if "swr" in found:
            variance, df = evidence.reference.mse, evidence.reference.df
            low = variance * level.chosen(lambda p: quantiles.chi_ratio(p, df), variance)
            high = variance * level.chosen(lambda p: quantiles.chi_ratio(1 - p, df), variance)
            covered = (low <= swr**2) & (swr**2 <= high)
            of_swr = sums_of(found["swr"] - swr, variance / (2 * df), covered)
        return found, _OfMetric(of_ratio, of_swr)


def _chunk(
    source: Source, observers: Mapping[str, _Observer], studies: np.ndarray
) -> tuple[_Totals, pd.DataFrame]:
    seen = [
        each(x, studies) for each, x in zip(observers.values(), source.each(studies), strict=True)
    ]
    columns, sums = zip(*seen, strict=True)
    passed = np.count_nonzero(np.all([each["passed"] for each in columns], axis=0))
    frame = frame_of(numbers_of(studies), dict(zip(observers, columns, strict=True)))
    return _Totals(int(passed), list(sums)), frame


def _true_values(study: Study) -> tuple[set[float], set[float]]:
    """The log ratios and the σwR of the groups."""
    cvs = study.group_cv or [study.cv or study.cv_r]
    return set(np.log(single(study.group_theta0) or [mean_ratio(study)])), set(sd_of(cvs))


def _observed(simulation: Simulation, by_group: bool) -> tuple[Source, dict[str, _Observer]]:
    metrics, observers = {}, {}
    for name, metric in simulation.metrics.items():
        describer = metric.judge.describer(metric.truth.layout, by_group)
        metrics[name] = replace(metric, more_models=describer.models)
        log_ratio, swr = map(min, _true_values(metric.truth.study))
        prior = prior_of(simulation.run.engine, metric.truth, simulation.run.seed)
        observers[name] = _Observer(metric.judge, describer, log_ratio, swr, prior)
    return replace(simulation, metrics=metrics).source, observers


@job
def estimates(
    study: Study,
    method: Methods = DEFAULT_METHOD,
    *,
    out: FilePath | None = None,
    by_group: bool = False,
    **how: Unpack[RunKeywords],
) -> EstimatesResult:
    """Give the estimates of each simulated study, with their bias and coverage.

    The studies are exactly those that `power` assesses with the same seed.

    Returns
    -------
    EstimatesResult
        Its `to_frame()` has the columns log_pe, se, df, mse, swr, df_wr, swt, df_wt, bound,
        sigma_g, p_gxt and passed, where they apply. It has df_bound if the bound has other degrees
        of freedom than the interval. With `out`, the table goes to that CSV or Parquet file
        instead, however long it is.

    References
    ----------
    Morris, White and Crowther, "Using simulation studies to evaluate statistical methods".

    Examples
    --------
    >>> study = sdsim.Study(design="2x2x4", n=24, cv=0.4)
    >>> len(sdsim.estimates(study, "fda", nsims=1000).to_frame())
    1000
    """
    run = run_of(**how)
    simulation = simulation_of(
        study, methods_for(study, method), run, [Feature.SINGLE_STUDIES], shows_p=True
    )
    by_group, groups = checked("by_group", by_group, False), simulation.first.judge.group_count
    most = _MOST_ROWS * 12 // (columns := 12 + 3 * groups * by_group)
    if out is not None:
        check_table_path(out, sources_of(simulation.study.layout))
    elif run.nsims * len(simulation.metrics) > most:
        raise InputError(
            f"{run.nsims:,} studies make more than {most:,} rows, too many for memory. "
            "Give a CSV or Parquet file as out, or simulate fewer."
        )
    source, observers = _observed(simulation, by_group)
    chunks = each_chunk(
        partial(_chunk, source, observers), simulation.chunk(columns, roomy=True), run
    )
    kept: list[pd.DataFrame] = []
    file = None if out is None else table_file(out)
    totals, metrics = counted(chunks, file.write if file else kept.extend), {}
    for (name, metric), sums in zip(simulation.metrics.items(), totals.metrics, strict=True):
        ratios, sds = _true_values(metric.truth.study)
        metrics[name] = Performance(
            log_pe=performance(sums.log_pe, truth_known=len(ratios) == 1),
            swr=performance(sums.swr, truth_known=len(sds) == 1) if sums.swr.studies else None,
        )
    whole = Estimation(
        **vars(metrics.get(UNNAMED, Performance())),
        power=totals.passed / run.nsims,
        mc_se=standard_error(totals.passed / run.nsims, run.nsims),
        theta0=simulation.study.theta0,
        out=None if out is None else str(out),
    )
    table = pd.concat(kept, ignore_index=True) if kept else None
    return EstimatesResult._of(Found(whole, metrics, simulation.inputs), _table=table, _file=file)
