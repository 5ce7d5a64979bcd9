"""The chance that a study passes, on which all planning rests."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from sdsim._base.errors import refuse_unused
from sdsim._base.rates import exact_interval, standard_error
from sdsim._base.types import Given
from sdsim._engines.table import Metric
from sdsim._engines.tally import Counts, Tally, tally_all
from sdsim._exact.power import exact_power
from sdsim._methods import rules
from sdsim._options.jobs import checked
from sdsim._output import text
from sdsim._simulation.results import Found
from sdsim._simulation.simulation import Simulation


@dataclass(frozen=True, kw_only=True, repr=False)
class Power:
    power: float
    mc_se: float | None = None
    interval: tuple[float, float] | None = None
    components: Mapping[str, float] = field(default_factory=dict)
    theta0: Given
    branches: Mapping[str, float] | None = None
    undecided: int = 0
    not_converged: int = 0
    power_method: str | None = None
    error: float | None = None


Powers = Found[Power, Power]


def with_error(found: Power) -> str:
    return text.with_error(found.power, found.mc_se, found.error)


def _of_metric(metric: Metric, counts: Counts, total: int) -> Power:
    criteria, branches = metric.judge.criteria, None
    names = rules.criterion_names(criteria)
    if criteria.switch > 0:
        names.append("below_switch")
    if criteria.cap < np.inf:
        names.append("above_cap")
    if metric.judge.alone:
        branches = {
            "significant": counts.significant / total,
            "passed_pooled": (counts.passed - counts.passed_alone) / total,
            "passed_alone": counts.passed_alone / total,
        }
    return Power(
        power=counts.passed / total,
        components={name: getattr(counts, name) / total for name in names},
        theta0=metric.truth.study.theta0,
        branches=branches,
        undecided=counts.undecided,
        not_converged=counts.not_converged,
    )


def _with_sampling_error(found: Power, nsims: int) -> Power:
    interval = exact_interval(round(found.power * nsims), nsims)
    return replace(found, mc_se=standard_error(found.power, nsims), interval=interval)


def powers_from(simulation: Simulation, tally: Tally) -> Powers:
    nsims = simulation.run.nsims
    metrics = {
        name: _with_sampling_error(_of_metric(metric, counts, nsims), nsims)
        for (name, metric), counts in zip(simulation.metrics.items(), tally.metrics, strict=True)
    }
    whole, *others = metrics.values()
    if others:
        joint = Power(
            power=tally.passed / nsims,
            theta0=simulation.study.theta0,
            undecided=max(each.undecided for each in tally.metrics),
            not_converged=sum(each.not_converged for each in tally.metrics),
        )
        whole = _with_sampling_error(joint, nsims)
    found = Found(whole, metrics, simulation.inputs)
    if whole.not_converged > 1e-4 * nsims:
        return found.warning(
            f"{whole.not_converged:,} mixed-model fits in {nsims:,} studies did not converge."
        )
    return found


def power_of(simulation: Simulation, power_method: str | None = None) -> Powers:
    if simulation.run.simulates:
        refuse_unused("unless the engine is analytic", power_method=power_method)
        return powers_from(simulation, simulation.add_up(partial(tally_all, simulation.judges)))
    how = checked("power_method", power_method, "exact")
    [(name, metric)] = simulation.metrics.items()
    chances, error, warnings = exact_power(metric.truth, metric.fits, metric.judge, how)
    whole = replace(_of_metric(metric, chances, 1), power_method=how, error=error)
    return Found(whole, {name: whole}, simulation.inputs.warning(*warnings))
