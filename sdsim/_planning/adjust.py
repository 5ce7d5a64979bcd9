"""`adjust_alpha`: the level that holds the consumer risk."""

import functools
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from sdsim._base import values
from sdsim._base.errors import InputError, warn
from sdsim._base.frozen import Frozen
from sdsim._base.lognormal import cv_of
from sdsim._base.rates import standard_error
from sdsim._engines.runner import Run, run_of
from sdsim._engines.table import ENGINES, INTEGRAL, Metric, features_of
from sdsim._engines.tally import tally, tally_all
from sdsim._exact.power import student_of
from sdsim._methods.defaults import NOMINAL_ALPHA
from sdsim._methods.judge import Judge
from sdsim._methods.limits import just_below, risk_criteria, risk_models_of
from sdsim._methods.method import DEFAULT_METHOD, Method, Methods, setting
from sdsim._models.model import Estimates, subset
from sdsim._output import text
from sdsim._planning.power import PowerResult, power_of, result_of
from sdsim._planning.risk import on_the_limits
from sdsim._simulation.methods import methods_for, wrapped
from sdsim._simulation.results import Simulated, figures_by_metric, inputs_of
from sdsim._simulation.simulation import Simulation, simulation_of
from sdsim._study.metrics import UNNAMED
from sdsim._study.study import Study
from sdsim._study.truth import with_cv_r, within_cvs

PROCEDURES = ("labes-schuetz", "molins")


@dataclass(frozen=True, kw_only=True, repr=False)
class AdjustAlphaResult(Simulated):
    """`mc_se` is the error of the level. The risk is that at `cv_r_fitted` and `theta0_fitted`,
    and the power that of the study as given. `power_mc_se` includes the error of the level.

    On engine analytic, `error` bounds the numerical error of the level and of the risks.
    With several metrics, `by_metric` has each one's level, and the figures of the level are those
    of the lowest. The powers are the chances that all pass, each at its own level.
    """

    adjusted_alpha: float
    mc_se: float | None
    adjusted: bool
    type1_error_before: float
    type1_error_after: float
    power_before: float
    power_after: float
    power_mc_se: float | None
    theta0: Any
    cv_r_fitted: float | None
    theta0_fitted: float | None
    procedure: str
    nominal: float
    risk_model: str | None
    by_metric: Mapping[str, Mapping[str, Any]] | None = None
    error: float | None = None

    @property
    def _levels(self) -> Any:
        if not self.by_metric:
            return self.adjusted_alpha
        return Frozen({name: each["adjusted_alpha"] for name, each in self.by_metric.items()})

    def _part(self, name: str, each: Mapping[str, Any], method: Method) -> str:
        level, of = each["adjusted_alpha"], f" for {text.printable(name)}" if name else ""
        headline = (
            f"No adjustment needed{of}: at the CV below, the risk of alpha {level:g} is not found "
            f"to exceed {self.nominal:g}"
        )
        if each["adjusted"]:
            headline = f"Adjusted alpha{of} {text.with_error(level, each['mc_se'], each['error'])}"
        figures = {
            "Alpha": (method.alpha, level),
            "Type I error": (each["type1_error_before"], each["type1_error_after"]),
            "Power": (each["power_before"], each["power_after"]),
        }
        rows = [(what, *(text.figure(x, ".5f") for x in pair)) for what, pair in figures.items()]
        where = (
            f"at CVwR {text.percent(each['cv_r_fitted'])} and theta0 {each['theta0_fitted']:.6g}"
        )
        table = text.table(rows, ("", "Before", "After"))
        return f"{headline}\n\n{table}\n\n  Fitted by {each['procedure']}, {where}"

    def _report(self) -> str:
        figures = self.by_metric or {UNNAMED: vars(self)}
        parts = [
            self._part(name, figures[name], each) for name, each in wrapped(self.method).items()
        ]
        if len(parts) > 1:
            powers = f"{self.power_before:.5f} before, and {self.power_after:.5f} after"
            parts.append(f"Power that all metrics pass: {powers}")
        return self._framed(*parts, alpha=self._levels)


def _count_passes(judges: Sequence[Judge], by_metric: Sequence[Estimates]) -> np.ndarray:
    """Levels fall, and by a built-in rule a study that fails one fails all below."""
    [estimates] = by_metric
    if not judges[0].is_opaque:
        estimates = subset(estimates, np.flatnonzero(judges[0].passes(estimates)))
    return np.array([tally(judge, estimates)[0] for judge in judges])


def _pass_rates(simulation: Simulation, levels: Sequence[float]) -> np.ndarray:
    """The pass rate of the one metric at each level, all from the same studies."""
    judges = [simulation.first.judge.at(level) for level in levels]
    return simulation.add_up(partial(_count_passes, judges), roomy=True) / simulation.run.nsims


def _tally_twice(
    before: Sequence[Judge], after: Sequence[Judge], estimates: Sequence[Estimates]
) -> np.ndarray:
    return np.array([tally_all(judges, estimates) for judges in (before, after)])


def _powers(simulation: Simulation, levels: Sequence[float]) -> list[PowerResult]:
    """Before and after, from the same studies."""
    lowered = simulation.at(levels)
    if not simulation.run.simulates:
        return [power_of(simulation), power_of(lowered)]
    totals = simulation.add_up(partial(_tally_twice, simulation.judges, lowered.judges))
    return [result_of(simulation, line) for line in totals]


class _Found(NamedTuple):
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


def _interpolated(sides: Sequence[Simulation], alpha: float, nominal: float) -> _Found:
    nsims = sides[0].run.nsims
    # Interpolation errs with the square of the spacing, which keeps it below the sampling error.
    levels = alpha * np.linspace(1, 0, int(np.clip(nsims**0.25, 32, 256)), endpoint=False) ** 2
    curves = np.array([_pass_rates(side, levels.tolist()) for side in sides])
    risks, worst = curves.max(0), sides[int(curves[:, 0].argmax())].study
    if risks[0] <= nominal + 1e-9:
        return _Found(alpha, 0.0, float(risks[0]), worst)
    below = np.flatnonzero(risks <= nominal)
    if not below.size:
        raise _hopeless(levels[-1], risks[-1], nominal)
    at = below[0]
    level = np.interp(nominal, risks[[at, at - 1]], levels[[at, at - 1]])
    near = slice(max(at - 2, 0), at + 2)
    slope = float(np.ptp(risks[near]) / np.ptp(levels[near]))
    found = _Found(float(level), standard_error(nominal, nsims) / slope, float(risks[0]), worst)
    if not sides[0].first.judge.is_opaque:
        return found
    # The risk of a user's rule may jump between two levels, so only a measured one will do.
    finer = np.linspace(levels[at - 1], levels[at], 17)[1:].tolist()
    risks = np.max([_pass_rates(side, finer) for side in sides], axis=0)
    at = np.argmax(risks <= nominal)
    return found._replace(adjusted=finer[at], after=float(risks[at]))


def _solved(sides: Sequence[Simulation], alpha: float, nominal: float) -> _Found:
    from scipy.optimize import brentq

    @functools.cache
    def risk(level: float) -> PowerResult:
        return max((power_of(side.at([level])) for side in sides), key=lambda each: each.power)

    own, lowest = risk(alpha), min(alpha, nominal) / 1024
    if own.power - (own.error or 0) <= nominal:
        return _Found(alpha, 0.0, own.power, own.study)
    if risk(lowest).power > nominal:
        raise _hopeless(lowest, risk(lowest).power, nominal)
    level = brentq(lambda each: risk(each).power - nominal, lowest, alpha, xtol=1e-9)
    # The risk is nearly in proportion to the level, and rises at least a quarter as fast.
    slope = min(nominal / level / 4, (own.power - nominal) / (alpha - level))
    return _Found(level, (risk(level).error or 0) / slope + 1e-9, own.power, own.study)


class Adjusting(NamedTuple):
    procedure: str
    nominal: float
    risk_models: Mapping[str, str | None]  # by metric


class _Level(NamedTuple):
    alpha: float
    adjusted: float
    error: float
    risk: float  # at alpha
    fitted: Study
    after: float | None
    procedure: str
    risk_model: str | None


def _level(name: str, metric: Metric, run: Run, options: Adjusting) -> _Level:
    study = replace(metric.truth.study, cv_df=None, theta0_se=None)  # only the power is expected
    method, alpha = metric.judge.method, metric.judge.alpha
    procedure, risk_model = PROCEDURES[0], options.risk_models[name]
    if options.procedure == "molins" and method.cv_switch:
        corner = float(cv_of(risk_criteria(method, risk_model).switch ** 2))
        study, procedure = with_cv_r(study, just_below(corner)), options.procedure
    # Chance alone would have half of the metrics under plain ABE adjusted.
    needs = features_of(replace(metric.truth, earlier=()), metric.judge)
    if (
        name
        and needs <= ENGINES[INTEGRAL].takes
        and student_of(metric.truth, metric.fits, metric.judge)
    ):
        run = replace(run, engine=INTEGRAL)
    sides = [simulation_of(each, method, run) for each in on_the_limits(study, method, risk_model)]
    found = (_interpolated if run.simulates else _solved)(sides, alpha, options.nominal)
    return _Level(alpha, *found, procedure, risk_model)


def _result(
    simulation: Simulation,
    level: _Level,
    nominal: float,
    before: Mapping[str, Any],
    after: Mapping[str, Any],
) -> AdjustAlphaResult:
    lowered, doubt, power_error = level.alpha - level.adjusted, [], None
    if simulation.run.simulates:
        from_level = level.error * (before["power"] - after["power"]) / lowered if lowered else 0.0
        power_error = float(np.hypot(after["mc_se"], from_level))
        if 0 < lowered < 2 * level.error:
            doubt.append(
                "The change of alpha is within Monte Carlo error, so the risk may not be inflated."
            )
    return AdjustAlphaResult(
        adjusted_alpha=level.adjusted,
        mc_se=level.error if simulation.run.simulates and lowered else None,
        error=None if simulation.run.simulates else max(level.error, after["error"]),
        adjusted=lowered > 0,
        type1_error_before=level.risk,
        type1_error_after=min(level.risk, nominal) if level.after is None else level.after,
        power_before=before["power"],
        power_after=after["power"],
        power_mc_se=power_error,
        theta0=after["theta0"],
        cv_r_fitted=None if level.fitted.group_cv else within_cvs(level.fitted)[1],
        theta0_fitted=level.fitted.theta0,
        procedure=level.procedure,
        nominal=nominal,
        risk_model=level.risk_model,
        **inputs_of(simulation, *doubt),
    )


def adjustment(simulation: Simulation, options: Adjusting) -> AdjustAlphaResult:
    run, nominal = simulation.run, options.nominal
    levels = {name: _level(name, each, run, options) for name, each in simulation.metrics.items()}
    before, after = _powers(simulation, [level.adjusted for level in levels.values()])
    lowest = min(levels.values(), key=lambda level: (level.adjusted == level.alpha, level.adjusted))
    result = _result(simulation, lowest, nominal, vars(before), vars(after))
    result = replace(result, warnings=tuple(dict.fromkeys(result.warnings + after.warnings)))
    if not (before.by_metric and after.by_metric):
        return result
    each = {
        name: _result(simulation, level, nominal, before.by_metric[name], after.by_metric[name])
        for name, level in levels.items()
    }
    return replace(result, by_metric=figures_by_metric(each))


def adjustment_options(
    methods: Mapping[str, Method], procedure: Any, nominal: Any, risk_model: Any
) -> Adjusting:
    procedure = values.choice("procedure", procedure or PROCEDURES[0], PROCEDURES)
    if procedure == "molins" and not any(setting(each, "cv_switch") for each in methods.values()):
        names = " or ".join(each.name for each in methods.values())
        raise InputError(
            f"Molins adjusts at the switch, but this {names} has none. Use labes-schuetz."
        )
    return Adjusting(
        procedure, values.alpha("nominal", nominal), risk_models_of(methods, risk_model)
    )


def adjust_alpha(
    study: Study,
    method: Methods = DEFAULT_METHOD,
    *,
    procedure: str | None = None,
    risk_model: str | None = None,
    nominal: float = NOMINAL_ALPHA,
    engine: str = "subjects",
    nsims: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
    quiet: bool = False,
) -> AdjustAlphaResult:
    """The largest level, up to the method's own alpha, at which the risk is at most `nominal`.

    procedure: "labes-schuetz" (default) adjusts at the study's CVwR, "molins" at the switch.
    risk_model: for the FDA, the "implied" limits (default) or those of the "desired" consumer risk.
    """
    run = run_of(engine, nsims, seed, threads, executor, quiet)
    options = adjustment_options(methods_for(study, method), procedure, nominal, risk_model)
    result = adjustment(simulation_of(study, method, run), options)
    warn(result.warnings)
    return result
