"""The chance that a study passes, on which all planning rests."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from sdsim._base.errors import refuse_unused
from sdsim._base.rates import exact_interval, standard_error
from sdsim._base.types import PerMetric
from sdsim._engines.tally import Counts, Tally, tally_all
from sdsim._exact.power import exact_power
from sdsim._methods import rules
from sdsim._methods.judge import Judge
from sdsim._methods.words import CRITERION_NAMES
from sdsim._options.jobs import checked
from sdsim._output import text
from sdsim._output.document import Tabular, side_by_side
from sdsim._simulation.results import Found
from sdsim._simulation.simulation import Simulation


@dataclass(frozen=True, kw_only=True, repr=False)
class PassRate:
    power: float
    mc_se: float | None = None
    interval: tuple[float, float] | None = None
    components: Mapping[str, float] = field(default_factory=dict)
    branches: Mapping[str, float] | None = None
    undecided: int = 0
    not_converged: int = 0


@dataclass(frozen=True, kw_only=True, repr=False)
class Power(PassRate):
    theta0: PerMetric[float] | None
    power_method: str | None = None
    error: float | None = None


Powers = Found[Power, Power]


def with_error(found: Power) -> str:
    return text.with_error(found.power, found.mc_se, found.error)


def _of_metric(judge: Judge, counts: Counts, total: int) -> PassRate:
    criteria = judge.criteria
    names = rules.criterion_names(criteria)
    if criteria.switch > 0:
        names.append("below_switch")
    if criteria.cap < np.inf:
        names.append("above_cap")
    branches = judge.groups.branches(partial(getattr, counts))
    return PassRate(
        power=counts.passed / total,
        components={name: getattr(counts, name) / total for name in names},
        branches={name: count / total for name, count in branches.items()} or None,
        undecided=counts.undecided,
        not_converged=counts.not_converged,
    )


def _with_sampling_error(found: PassRate, nsims: int) -> PassRate:
    interval = exact_interval(round(found.power * nsims), nsims)
    return replace(found, mc_se=standard_error(found.power, nsims), interval=interval)


def rates_from(
    judges: Mapping[str, Judge], tally: Tally, nsims: int
) -> tuple[PassRate, dict[str, PassRate]]:
    """Of the study, and of each metric."""
    metrics = {
        name: _with_sampling_error(_of_metric(judge, counts, nsims), nsims)
        for (name, judge), counts in zip(judges.items(), tally.metrics, strict=True)
    }
    if len(metrics) == 1:
        return next(iter(metrics.values())), metrics
    joint = PassRate(
        power=tally.passed / nsims,
        undecided=max(each.undecided for each in tally.metrics),
        not_converged=sum(each.not_converged for each in tally.metrics),
    )
    return _with_sampling_error(joint, nsims), metrics


def convergence_warnings(whole: PassRate, nsims: int) -> list[str]:
    warning = f"{whole.not_converged:,} mixed-model fits in {nsims:,} studies did not converge."
    return [warning] if whole.not_converged > 1e-4 * nsims else []


def powers_from(simulation: Simulation, tally: Tally) -> Powers:
    inputs, nsims = simulation.inputs, simulation.run.nsims
    rate, rates = rates_from(inputs.judges, tally, nsims)
    metrics = {
        name: Power(**vars(own), theta0=simulation.metrics[name].truth.study.theta0)
        for name, own in rates.items()
    }
    whole = (
        Power(**vars(rate), theta0=simulation.study.theta0)
        if len(metrics) > 1
        else metrics[next(iter(metrics))]
    )
    return Found(whole, metrics, inputs.warning(*convergence_warnings(rate, nsims)))


_SHARE_NAMES = CRITERION_NAMES | {
    "significant": "Group-by-treatment test significant",
    "passed_pooled": "Not significant, and passed by model II",
    "passed_alone": "Significant, and passed by a group alone",
    "sigma_g_zero": "Group-by-treatment SD estimated as 0",
}


def shares_of(
    metrics: Mapping[str, PassRate], judges: Mapping[str, Judge], *, may_lack: bool
) -> Tabular:
    """If a study `may_lack` an estimate, the table counts those that do, even if none does."""
    columns = {}
    for name, own in metrics.items():
        rates = {**(own.components if len(own.components) > 1 else {}), **(own.branches or {})}
        rows = {"Power alone": f"{own.power:.4f}"} if len(metrics) > 1 else {}
        rows |= {_SHARE_NAMES[key]: f"{rate:.4f}" for key, rate in rates.items()}
        if own.undecided or may_lack:
            rows["Studies without an estimate (counted as failed)"] = f"{own.undecided:,}"
        columns[name] = rows | judges[name].analysis.failures(own.not_converged)
    return side_by_side("Proportions of all studies", columns)


def power_of(simulation: Simulation, power_method: str | None = None) -> Powers:
    if simulation.run.simulates:
        refuse_unused("unless the engine is analytic", power_method=power_method)
        judges = simulation.judges
        # Fits of single groups are pooled outside the kernels, which has its overhead.
        roomy = any(x.each or x.only is not None for judge in judges for x in judge.models)
        return powers_from(simulation, simulation.add_up(partial(tally_all, judges), roomy=roomy))
    how = checked("power_method", power_method, "exact")
    [(name, metric)] = simulation.metrics.items()
    chances, error, warnings = exact_power(
        metric.truth, metric.fits, metric.judge, how, roughly=simulation.run.rough
    )
    rate = _of_metric(metric.judge, chances, 1)
    whole = Power(**vars(rate), theta0=metric.truth.study.theta0, power_method=how, error=error)
    return Found(whole, {name: whole}, simulation.inputs.warning(*warnings))
