"""`adjust_alpha`: the level that holds the consumer risk."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from sdsim._base import values
from sdsim._base.errors import InputError, warn
from sdsim._base.lognormal import cv_of
from sdsim._base.rates import standard_error
from sdsim._engines.analytic import analytic_power
from sdsim._engines.runner import Run, run_of
from sdsim._engines.tally import tally
from sdsim._methods.defaults import NOMINAL_ALPHA
from sdsim._methods.judge import Judge
from sdsim._methods.limits import just_below, risk_criteria, risk_model_of
from sdsim._methods.method import Method, as_method, setting
from sdsim._models.model import Estimate, Estimates
from sdsim._output import text
from sdsim._planning.risk import on_the_limits
from sdsim._simulation.results import Simulated, inputs_of
from sdsim._simulation.simulation import Simulation, simulation_of
from sdsim._study.study import Study, checked
from sdsim._study.truth import with_cv_r, within_cvs

PROCEDURES = ("labes-schuetz", "molins")


@dataclass(frozen=True, kw_only=True, repr=False)
class AdjustAlphaResult(Simulated):
    """`mc_se` is the error of the level. The risk is that at `cv_r_fitted` and `theta0_fitted`,
    and the power that of the study as given. `power_mc_se` includes the error of the level."""

    adjusted_alpha: float
    mc_se: float | None
    adjusted: bool
    type1_error_before: float
    type1_error_after: float
    power_before: float
    power_after: float
    power_mc_se: float | None
    theta0: float | None
    cv_r_fitted: float | None
    theta0_fitted: float | None
    procedure: str
    nominal: float
    risk_model: str | None

    def _report(self) -> str:
        headline = (
            f"No adjustment needed: alpha {self.adjusted_alpha:g} holds the risk at "
            f"{self.nominal:g}"
        )
        if self.adjusted:
            headline = f"Adjusted alpha {text.with_error(self.adjusted_alpha, self.mc_se)}"
        figures = {
            "Alpha": (self.method.alpha, self.adjusted_alpha),
            "Type I error": (self.type1_error_before, self.type1_error_after),
            "Power": (self.power_before, self.power_after),
        }
        rows = [(name, *(text.figure(x, ".5f") for x in pair)) for name, pair in figures.items()]
        where = (
            f"{self.procedure}, at CVwR {text.percent(self.cv_r_fitted)} and theta0 "
            f"{self.theta0_fitted:.6g}"
        )
        return self._framed(
            headline,
            text.table(rows, ("", "Before", "After")),
            rows=[("Fitted", where)],
            alpha=self.adjusted_alpha,
        )


def _subset(estimates: Estimates, keep: np.ndarray) -> Estimates:
    return {
        model: Estimate._make(x[keep] if isinstance(x, np.ndarray) else x for x in estimate)
        for model, estimate in estimates.items()
    }


def _count_passes(judges: Sequence[Judge], estimates: Estimates) -> np.ndarray:
    """Levels fall, and a study that fails one fails all below: only the passes go on."""
    if len(judges) > 2:
        estimates = _subset(estimates, np.flatnonzero(judges[0].passes(estimates)))
    return np.array([tally(judge, estimates)[0] for judge in judges])


def _pass_rates(simulation: Simulation, levels: Sequence[float]) -> np.ndarray:
    """The pass rate at each level, all from the same studies."""
    judges = [simulation.judge.at(level) for level in levels]
    if not simulation.run.simulates:
        return np.array(
            [analytic_power(simulation.truth, simulation.fits, each, "exact") for each in judges]
        )
    return simulation.add_up(partial(_count_passes, judges), roomy=True) / simulation.run.nsims


def _crossing(levels: np.ndarray, risks: np.ndarray, nominal: float) -> tuple[float, float]:
    """The level at which the risk is nominal, and the slope of the risk around it."""
    below = np.flatnonzero(risks <= nominal)
    if not below.size:
        raise InputError(
            f"Even alpha {levels[-1]:.2g} leaves a type I error of {risks[-1]:.4f}, above "
            f"{nominal:g}. Use another design or method."
        )
    at = below[0]
    level = np.interp(nominal, risks[[at, at - 1]], levels[[at, at - 1]])
    near = slice(max(at - 2, 0), at + 2)
    return float(level), float(np.ptp(risks[near]) / np.ptp(levels[near]))


def adjustment(
    study: Study, method: Method, run: Run, procedure: str, nominal: float, risk_model: str | None
) -> AdjustAlphaResult:
    simulation = simulation_of(study, method, run)
    alpha, fitted = simulation.judge.alpha, study
    if procedure == "molins":
        if not setting(method, "cv_switch"):
            raise InputError(
                f"Molins adjusts at the switch, but this {method.name} has none. Use labes-schuetz."
            )
        corner = float(cv_of(risk_criteria(method, risk_model).switch ** 2))
        fitted = with_cv_r(study, just_below(corner))
    # Interpolation errs with the square of the spacing, which keeps it below the sampling error.
    levels = alpha * np.linspace(1, 0, int(np.clip(run.nsims**0.25, 32, 256)), endpoint=False) ** 2
    sides = [simulation_of(each, method, run) for each in on_the_limits(fitted, method, risk_model)]
    curves = np.array([_pass_rates(side, levels.tolist()) for side in sides])
    risks, worst = curves.max(0), sides[curves[:, 0].argmax()].truth.study
    adjusted, slope = alpha, np.inf
    if risks[0] > nominal + 1e-9:
        adjusted, slope = _crossing(levels, risks, nominal)
    before, after = _pass_rates(simulation, [alpha, adjusted])
    error = standard_error(nominal, run.nsims) / slope
    from_level = error * (before - after) / (alpha - adjusted) if adjusted < alpha else 0.0
    simulated, doubt = run.simulates, []
    if simulated and 0 < alpha - adjusted < 2 * error:
        doubt.append(
            "The change of alpha is within Monte Carlo error, so the risk may not be inflated."
        )
    return AdjustAlphaResult(
        adjusted_alpha=adjusted,
        mc_se=error if simulated and adjusted < alpha else None,
        adjusted=adjusted < alpha,
        type1_error_before=float(risks[0]),
        type1_error_after=min(float(risks[0]), nominal),
        power_before=float(before),
        power_after=float(after),
        power_mc_se=float(np.hypot(standard_error(after, run.nsims), from_level))
        if simulated
        else None,
        theta0=simulation.truth.study.theta0,
        cv_r_fitted=None if worst.group_cv else within_cvs(worst)[1],
        theta0_fitted=worst.theta0,
        procedure=procedure,
        nominal=nominal,
        risk_model=risk_model,
        **inputs_of(simulation, *doubt),
    )


def adjustment_options(
    method: Method, procedure: Any, nominal: Any, risk_model: Any
) -> tuple[Any, ...]:
    return (
        values.choice("procedure", procedure or PROCEDURES[0], PROCEDURES),
        values.alpha("nominal", nominal),
        risk_model_of(method, risk_model),
    )


def adjust_alpha(
    study: Study,
    method: Method | str = "ema",
    *,
    procedure: str | None = None,
    risk_model: str | None = None,
    nominal: float = NOMINAL_ALPHA,
    engine: str = "subjects",
    nsims: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
    quiet: bool = False,
) -> AdjustAlphaResult:
    """The largest level, up to the method's own alpha, at which the risk is at most `nominal`.

    procedure: "labes-schuetz" (default) adjusts at the study's CVwR, "molins" at the switch.
    risk_model: for the FDA, the "implied" limits (default) or those of the "desired" consumer risk.
    """
    run, method = run_of(engine, nsims, seed, threads, executor, quiet), as_method(method)
    options = adjustment_options(method, procedure, nominal, risk_model)
    result = adjustment(checked(study), method, run, *options)
    warn(result.warnings)
    return result
