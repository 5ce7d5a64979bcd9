"""The power, the risk and the total sample size of a two-stage design."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from sdsim._base import values
from sdsim._base.rates import exact_interval, standard_error
from sdsim._base.types import FilePath, PerMetric
from sdsim._engines.runner import Run, add_up, each_chunk
from sdsim._engines.sampler import chunk_size
from sdsim._methods.defaults import NOMINAL_ALPHA, level_of
from sdsim._methods.limits import true_limits
from sdsim._options.option import Feature
from sdsim._output.files import check_csv_path, write_csv
from sdsim._output.result import private
from sdsim._simulation.methods import MethodsByMetric
from sdsim._simulation.results import Found, Inputs
from sdsim._simulation.simulation import simulation_of
from sdsim._simulation.tables import counted
from sdsim._stages.scheme import Scheme, SchemeFields
from sdsim._stages.trials import STOPS, StageCounts, Trials
from sdsim._stages.words import STAYS_PASSED, WITH_DROPOUTS
from sdsim._study.metrics import UNNAMED
from sdsim._study.study import Study
from sdsim._study.truth import mean_ratio, within_cvs

_PERCENTILES = (5, 25, 50, 75, 95)
_ORDER = (
    "passed_stage_1",
    "failed_stage_1",
    "stopped_futility",
    "stopped_max_n",
    "stopped_no_estimate",
    "passed_stage_2",
    "failed_stage_2",
)


@dataclass(frozen=True, kw_only=True, repr=False)
class TwoStage(SchemeFields):
    power: float
    mc_se: float
    interval: tuple[float, float]
    mean_n: float
    mean_n_se: float
    percentiles: Mapping[str, int]
    stops: Mapping[str, float]
    powered: float
    distribution: Mapping[int, float]
    theta0: PerMetric[float] | None
    n1: int
    alpha2: float
    weights: tuple[float, ...] | None
    critical_value: float | None
    notes: tuple[str, ...]
    type1_error: float | None = None
    type1_error_metric: str | None = None
    analyze_command: str | None = None
    _schemes: Mapping[str, Scheme] = private()


@dataclass(frozen=True)
class Passes:
    """Of one metric, in the study of all."""

    power: float
    mc_se: float
    passed_stage_1: float
    alpha2: float


TwoStages = Found[TwoStage, Passes]


def strictest(schemes: Mapping[str, Scheme]) -> Scheme:
    """The metrics' schemes differ only in their levels and limits."""
    return min(schemes.values(), key=lambda each: each.alpha2)


def _counts(trials: Trials, run: Run, combines: bool, per_study: FilePath | None) -> StageCounts:
    cost = 5 * trials.source.cost + (200 if combines else 0)
    chunk = chunk_size(cost, 4 * len(trials.stages), roomy=True)
    if per_study is None:
        return add_up(trials.counts, chunk, cost, run)
    check_csv_path(per_study, ())
    return counted(each_chunk(trials.with_table, chunk, run), partial(write_csv, per_study))


def simulated(
    study: Study,
    methods: MethodsByMetric,
    schemes: Mapping[str, Scheme],
    run: Run,
    per_study: FilePath | None = None,
) -> TwoStages:
    """The study and the methods are those of stage 1."""
    simulation, scheme = simulation_of(study, methods, run, [Feature.STAGES]), strictest(schemes)
    trials, nsims = Trials(simulation, schemes), run.nsims
    counts = _counts(trials, run, scheme.kind.combines, per_study)
    stops = dict(zip(STOPS, counts.stops.tolist(), strict=True))
    warnings, notes = scheme.warnings(), list(scheme.notes())
    if len(schemes) > 1:
        notes.append(STAYS_PASSED)
    if study.dropout:
        notes.append(WITH_DROPOUTS)
    if stops["stopped_max_n"] and not scheme.max_n:
        warnings.append(
            f"{stops['stopped_max_n']:,} studies would exceed {values.MAX_SUBJECTS:,} subjects, "
            "and count as failed."
        )
    passed, n = stops["passed_stage_1"] + stops["passed_stage_2"], np.flatnonzero(counts.totals)
    shares, below = counts.totals[n] / nsims, counts.totals[n].cumsum()
    whole = TwoStage(
        power=passed / nsims,
        mc_se=standard_error(passed / nsims, nsims),
        interval=exact_interval(passed, nsims),
        mean_n=float(n @ shares),
        mean_n_se=float(np.sqrt((n - n @ shares) ** 2 @ shares / nsims)),
        percentiles={str(p): int(n[np.searchsorted(below, p * nsims / 100)]) for p in _PERCENTILES},
        distribution=dict(zip(n.tolist(), shares.tolist(), strict=True)),
        stops={name: stops[name] / nsims for name in _ORDER},
        powered=counts.powered / nsims,
        theta0=simulation.study.theta0,
        n1=trials.n1,
        notes=tuple(notes),
        critical_value=scheme.critical if scheme.kind.combines else None,
        _schemes=schemes,
        **scheme.options(),
    )
    ever, first = (counts.passed / nsims).tolist(), (counts.passed_first / nsims).tolist()
    metrics = {
        name: Passes(ever[at], standard_error(ever[at], nsims), first[at], each.alpha2)
        for at, (name, each) in enumerate(schemes.items())
    }
    return Found(whole, metrics, simulation.inputs.warning(*warnings))


def places(inputs: Inputs) -> dict[str, str]:
    """Whether each metric's true ratio lies inside its limits, on one or outside."""
    found = dict.fromkeys(inputs.judges, "inside")
    for name, part in inputs.studies.items():
        if inputs.judges[name].preset.has_limits:
            lower, upper = true_limits(inputs.methods[name], within_cvs(part)[1], None)
            if any(math.isclose(mean_ratio(part), limit, rel_tol=1e-4) for limit in (lower, upper)):
                found[name] = "on"
            elif not lower < mean_ratio(part) < upper:
                found[name] = "outside"
    return found


def alone(found: TwoStages, name: str, run: Run) -> float:
    """The chance that this metric passes in a study that has no other."""
    whole, inputs = found.whole, found.inputs
    if len(found.metrics) == 1:
        return whole.power
    methods, schemes = {UNNAMED: inputs.judges[name].method}, {UNNAMED: whole._schemes[name]}
    return simulated(inputs.studies[name], methods, schemes, run).whole.power


def with_risk(found: TwoStages, run: Run) -> TwoStages:
    """The other metrics can only fail a study that the one on its limit would pass."""
    whole, inputs = found.whole, found.inputs
    risks = {x: alone(found, x, run) for x, place in places(inputs).items() if place == "on"}
    if not risks:
        return found
    worst = max(risks, key=risks.__getitem__)
    found = replace(
        found, whole=replace(whole, type1_error=risks[worst], type1_error_metric=worst or None)
    )
    nominal = level_of(inputs.methods[worst]).alpha if whole.weights else NOMINAL_ALPHA
    if exact_interval(round(risks[worst] * run.nsims), run.nsims)[0] <= nominal:
        return found
    return found.warning(f"The type I error, {risks[worst]:.4f}, is above {nominal:g}.")
