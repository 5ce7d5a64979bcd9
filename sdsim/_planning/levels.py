"""The level at which the consumer risk of a metric holds, and the power that is left."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from sdsim._base.errors import InputError
from sdsim._base.lognormal import cv_of
from sdsim._base.rates import standard_error
from sdsim._base.types import Given
from sdsim._engines.runner import Run
from sdsim._engines.table import ENGINES, INTEGRAL, Metric, features_of
from sdsim._engines.tally import Tally, tally, tally_all
from sdsim._exact.power import student_of
from sdsim._methods.judge import Judge
from sdsim._methods.limits import just_below, risk_criteria, risk_models_of
from sdsim._methods.method import setting
from sdsim._models.model import Estimates, subset
from sdsim._options.jobs import checked
from sdsim._planning.consumer import ConsumerRisk
from sdsim._simulation.methods import MethodsByMetric
from sdsim._simulation.power import Power, Powers, power_of, powers_from
from sdsim._simulation.results import Found
from sdsim._simulation.simulation import Simulation
from sdsim._study.study import Study
from sdsim._study.truth import with_cv_r, within_cvs


class Procedure(NamedTuple):
    name: str
    at_the_switch: bool
    where: str  # completes "It holds the type I error ..."


AT_THE_CV = Procedure("labes-schuetz", False, "at the assumed CVs (Labes and Schütz)")
PROCEDURES = {
    each.name: each
    for each in (AT_THE_CV, Procedure("molins", True, "at the switch (Molins et al.)"))
}


class Adjusting(NamedTuple):
    procedure: Procedure
    nominal: float
    risk_models: Mapping[str, str | None]  # by metric


def adjusting_of(
    methods: MethodsByMetric, procedure: Given, nominal: Given, risk_model: Given
) -> Adjusting:
    found = PROCEDURES[checked("procedure", procedure, AT_THE_CV.name)]
    if found.at_the_switch and not any(setting(each, "cv_switch") for each in methods.values()):
        names = " or ".join(each.name for each in methods.values())
        raise InputError(
            f"Molins adjusts at the switch, but this {names} has none. Use labes-schuetz."
        )
    return Adjusting(found, checked("nominal", nominal), risk_models_of(methods, risk_model))


def procedure_for(judge: Judge, procedure: Procedure) -> Procedure:
    """A metric whose method has no switch is adjusted at its own CV."""
    return procedure if judge.method.cv_switch else AT_THE_CV


@dataclass(frozen=True, kw_only=True, repr=False)
class Adjustment:
    adjusted_alpha: float
    mc_se: float | None
    adjusted: bool
    type1_error_before: float
    type1_error_after: float
    power_before: float
    power_after: float
    power_mc_se: float | None
    theta0: Given
    cv_r_fitted: float | None
    theta0_fitted: float | None
    procedure: str
    nominal: float
    risk_model: str | None
    error: float | None


Adjustments = Found[Adjustment, Adjustment]


def _count_passes(judges: Sequence[Judge], by_metric: Sequence[Estimates]) -> np.ndarray:
    """Levels fall, and by a built-in rule a study that fails one fails all below."""
    [estimates] = by_metric
    if not judges[0].preset.is_opaque:
        estimates = subset(estimates, np.flatnonzero(judges[0].passes(estimates)))
    return np.array([tally(judge, estimates).passed for judge in judges])


def _pass_rates(simulation: Simulation, levels: Sequence[float]) -> np.ndarray:
    """The pass rate of the one metric at each level, all from the same studies."""
    judges = [simulation.first.judge.at(level) for level in levels]
    return simulation.add_up(partial(_count_passes, judges), roomy=True) / simulation.run.nsims


def _tally_twice(
    before: Sequence[Judge], after: Sequence[Judge], estimates: Sequence[Estimates]
) -> list[Tally]:
    return [tally_all(judges, estimates) for judges in (before, after)]


def _powers(simulation: Simulation, levels: Sequence[float]) -> list[Powers]:
    """Before and after, from the same studies."""
    lowered = simulation.at(levels)
    if not simulation.run.simulates:
        return [power_of(simulation), power_of(lowered)]
    totals = simulation.add_up(partial(_tally_twice, simulation.judges, lowered.judges))
    return list(map(powers_from, (simulation, lowered), totals))


class _Level(NamedTuple):
    adjusted: float
    error: float  # a standard error, or on engine analytic a bound
    risk: float  # at the method's own level
    fitted: Study
    after: float | None = None  # the risk at the adjusted level, unless that is just nominal


def _hopeless(level: float, risk: float, nominal: float) -> InputError:
    return InputError(
        f"Even alpha {level:.2g} leaves a type I error of {risk:.3g}, above {nominal:g}. "
        "Use another design or method."
    )


def _interpolated(sides: Sequence[Simulation], alpha: float, nominal: float) -> _Level:
    nsims = sides[0].run.nsims
    # Interpolation errs with the square of the spacing, which keeps it below the sampling error.
    levels = alpha * np.linspace(1, 0, int(np.clip(nsims**0.25, 32, 256)), endpoint=False) ** 2
    curves = np.array([_pass_rates(side, levels.tolist()) for side in sides])
    risks, worst = curves.max(0), sides[int(curves[:, 0].argmax())].study
    if risks[0] <= nominal + 1e-9:
        return _Level(alpha, 0.0, float(risks[0]), worst)
    below = np.flatnonzero(risks <= nominal)
    if not below.size:
        raise _hopeless(levels[-1], risks[-1], nominal)
    at = below[0]
    level = np.interp(nominal, risks[[at, at - 1]], levels[[at, at - 1]])
    near = slice(max(at - 2, 0), at + 2)
    slope = float(np.ptp(risks[near]) / np.ptp(levels[near]))
    found = _Level(float(level), standard_error(nominal, nsims) / slope, float(risks[0]), worst)
    if not sides[0].first.judge.preset.is_opaque:
        return found
    # The risk of a user's rule may jump between two levels, so only a measured one will do.
    finer = np.linspace(levels[at - 1], levels[at], 17)[1:].tolist()
    risks = np.max([_pass_rates(side, finer) for side in sides], axis=0)
    at = np.argmax(risks <= nominal)
    return found._replace(adjusted=finer[at], after=float(risks[at]))


def _solved(sides: Sequence[Simulation], alpha: float, nominal: float) -> _Level:
    from scipy.optimize import brentq

    @functools.cache
    def worse(level: float) -> Powers:
        return max((power_of(side.at([level])) for side in sides), key=lambda x: x.whole.power)

    def risk(level: float) -> Power:
        return worse(level).whole

    own, study, lowest = risk(alpha), worse(alpha).inputs.study, min(alpha, nominal) / 1024
    if own.power - (own.error or 0) <= nominal:
        return _Level(alpha, 0.0, own.power, study)
    if risk(lowest).power > nominal:
        raise _hopeless(lowest, risk(lowest).power, nominal)
    level = brentq(lambda each: risk(each).power - nominal, lowest, alpha, xtol=1e-9)
    # The risk is nearly in proportion to the level, and rises at least a quarter as fast.
    slope = min(nominal / level / 4, (own.power - nominal) / (alpha - level))
    return _Level(level, (risk(level).error or 0) / slope + 1e-9, own.power, study)


def _level(name: str, metric: Metric, run: Run, options: Adjusting) -> _Level:
    study = replace(metric.truth.study, cv_df=None, theta0_se=None)  # only the power is expected
    judge, risk_model = metric.judge, options.risk_models[name]
    if procedure_for(judge, options.procedure).at_the_switch:
        corner = float(cv_of(risk_criteria(judge.method, risk_model).switch ** 2))
        study = with_cv_r(study, just_below(corner))
    # Chance alone would have half of the named metrics under plain ABE adjusted.
    is_exact = features_of(replace(metric.truth, earlier=()), judge) <= ENGINES[INTEGRAL].takes
    if name and is_exact and student_of(metric.truth, metric.fits, judge):
        run = replace(run, engine=INTEGRAL)
    sides = ConsumerRisk(study, judge.method, risk_model, run).sides()
    return (_interpolated if run.simulates else _solved)(sides, judge.alpha, options.nominal)


def adjustment(simulation: Simulation, options: Adjusting) -> Adjustments:
    """The judges among its inputs are at the adjusted levels."""
    run, judges = simulation.run, simulation.inputs.judges
    levels = {name: _level(name, each, run, options) for name, each in simulation.metrics.items()}
    lowered = {name: judges[name].alpha - level.adjusted for name, level in levels.items()}
    before, after = _powers(simulation, [level.adjusted for level in levels.values()])

    def figures(name: str, before: Power, after: Power) -> Adjustment:
        level, power_error = levels[name], None
        if after.mc_se is not None:
            slope = (before.power - after.power) / lowered[name] if lowered[name] else 0.0
            power_error = float(np.hypot(after.mc_se, level.error * slope))
        return Adjustment(
            adjusted_alpha=level.adjusted,
            mc_se=level.error if run.simulates and lowered[name] else None,
            error=None if run.simulates else max(level.error, after.error or 0),
            adjusted=lowered[name] > 0,
            type1_error_before=level.risk,
            type1_error_after=min(level.risk, options.nominal)
            if level.after is None
            else level.after,
            power_before=before.power,
            power_after=after.power,
            power_mc_se=power_error,
            theta0=after.theta0,
            cv_r_fitted=None if level.fitted.group_cv else within_cvs(level.fitted)[1],
            theta0_fitted=level.fitted.theta0,
            procedure=procedure_for(judges[name], options.procedure).name,
            nominal=options.nominal,
            risk_model=options.risk_models[name],
        )

    lowest = min(levels, key=lambda name: (not lowered[name], levels[name].adjusted))
    metrics = {name: figures(name, before.metrics[name], after.metrics[name]) for name in levels}
    found = Found(figures(lowest, before.whole, after.whole), metrics, after.inputs)
    if run.simulates and 0 < lowered[lowest] < 2 * levels[lowest].error:
        return found.warning(
            "The change of alpha is within Monte Carlo error, so the risk may not be inflated."
        )
    return found
