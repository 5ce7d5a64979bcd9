"""The levels at which the consumer risk of each metric holds, and the power that is left."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from sdsim._base.types import PerMetric, present
from sdsim._engines.tally import Tally, tally_all
from sdsim._methods.judge import Judge
from sdsim._methods.level import Level
from sdsim._models.model import Estimates
from sdsim._risk.consumer import Point
from sdsim._risk.procedures import PROCEDURES, Adjusting, Task
from sdsim._risk.solving import Solved
from sdsim._risk.survey import Range, Survey
from sdsim._risk.words import cvs_in_words, outside_the_range, range_in_words
from sdsim._simulation.power import Power, Powers, power_of, powers_from
from sdsim._simulation.results import Found
from sdsim._simulation.simulation import Simulation
from sdsim._study.truth import mean_ratio, within_cvs


@dataclass(frozen=True, kw_only=True, repr=False)
class Adjustment:
    adjusted_alpha: float
    alpha_above: float | None
    alpha_switch: float | None
    mc_se: float | None
    adjusted: bool
    type1_error_before: float
    type1_error_after: float
    power_before: float
    power_after: float
    power_mc_se: float | None
    theta0: PerMetric[float] | None
    cv_r_fitted: float | None
    cv_t_fitted: float | None
    theta0_fitted: float | None
    procedure: str
    nominal: float
    risk_model: str | None
    error: float | None
    maximum: Point | None
    sd_ratio: Range | None
    cv_r_range: Range | None


Adjustments = Found[Adjustment, Adjustment]


def procedure_in_words(own: Adjustment) -> str:
    """Completes "Alpha was adjusted by ..."."""
    return PROCEDURES[own.procedure].source


def where_it_is_controlled(own: Adjustment) -> str:
    """Completes "The type I error is controlled ..."."""
    if PROCEDURES[own.procedure].is_for_any_cv and own.cv_r_range:
        return f"for {range_in_words(own.cv_r_range, own.sd_ratio)}"
    if own.cv_t_fitted and own.cv_r_fitted:
        return f"at {cvs_in_words(own.cv_t_fitted, own.cv_r_fitted)}"
    return "at the groups' CVs"


def elsewhere(own: Adjustment) -> str:
    if PROCEDURES[own.procedure].is_for_any_cv:
        only_power = own.power_mc_se is not None and present(own.maximum)["mc_se"] is None
        how = (
            " The type I error was computed by numerical integration, and only the power was "
            "simulated."
            if only_power
            else ""
        )
        return f"Outside that range the type I error was not checked.{how}"
    return "At other CVs the type I error may be higher."


def _tally_twice(
    before: Sequence[Judge], after: Sequence[Judge], estimates: Sequence[Estimates]
) -> list[Tally]:
    return [tally_all(judges, estimates) for judges in (before, after)]


def _powers(simulation: Simulation, levels: Sequence[Level]) -> list[Powers]:
    """Before and after, from the same studies."""
    lowered = simulation.at(levels)
    if not simulation.run.simulates:
        return [power_of(simulation), power_of(lowered)]
    totals = simulation.add_up(partial(_tally_twice, simulation.judges, lowered.judges))
    return list(map(powers_from, (simulation, lowered), totals))


def _solved(task: Task) -> Solved:
    found = task.options.procedure_for(task.metric.judge).find(task)
    if found.maximum or not task.options.maximum:
        return found
    problem = task.problem._replace(level=found.level)
    survey = Survey.of(problem, task.options.sd_ratio, complete=False)
    return found._replace(maximum=survey.measured_peak(), cvs=survey.cvs)


def adjustment(simulation: Simulation, options: Adjusting) -> Adjustments:
    """The judges among its inputs are at the adjusted levels."""
    options.check(simulation)
    run, judges = simulation.run, simulation.inputs.judges
    solved = {name: _solved(Task(name, x, run, options)) for name, x in simulation.metrics.items()}
    lowered = {name: judges[name].alpha - each.level.alpha for name, each in solved.items()}
    before, after = _powers(simulation, [each.level for each in solved.values()])

    def figures(name: str, before: Power, after: Power) -> Adjustment:
        own, power_error = solved[name], None
        if after.mc_se is not None:
            slope = (before.power - after.power) / lowered[name] if lowered[name] else 0.0
            power_error = float(np.hypot(after.mc_se, own.error * slope))
        given = simulation.metrics[name].truth.study.group_cv
        is_as_given = given and given == own.fitted.group_cv
        cv_t, cv_r = (None, None) if is_as_given else within_cvs(own.fitted)
        return Adjustment(
            adjusted_alpha=own.level.alpha,
            alpha_above=own.level.alpha_above,
            alpha_switch=own.level.alpha_switch,
            mc_se=own.error if own.simulated and lowered[name] else None,
            error=None if run.simulates else max(own.error, after.error or 0),
            adjusted=own.level != judges[name].level,
            type1_error_before=own.risk,
            type1_error_after=min(own.risk, options.nominal) if own.after is None else own.after,
            power_before=before.power,
            power_after=after.power,
            power_mc_se=power_error,
            theta0=after.theta0,
            cv_r_fitted=cv_r,
            cv_t_fitted=cv_t,
            theta0_fitted=mean_ratio(own.fitted),
            procedure=options.procedure_for(judges[name]).name,
            nominal=options.nominal,
            risk_model=options.risk_models[name],
            maximum=own.maximum,
            sd_ratio=options.sd_ratio,
            cv_r_range=own.cvs,
        )

    metrics = {name: figures(name, before.metrics[name], after.metrics[name]) for name in solved}
    lowest = min(solved, key=lambda name: (not metrics[name].adjusted, solved[name].level.alpha))
    inputs = after.inputs
    for name, study in inputs.studies.items():
        inputs = inputs.warning(*outside_the_range(name, study, solved[name].cvs, options.sd_ratio))
    found = Found(figures(lowest, before.whole, after.whole), metrics, inputs)
    if solved[lowest].simulated and 0 < lowered[lowest] < 2 * solved[lowest].error:
        return found.warning(
            "The change of alpha is within Monte Carlo error, so the type I error may not be "
            "inflated."
        )
    return found
