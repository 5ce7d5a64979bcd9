"""`type1_error`: the chance of passing when the true ratio lies on a limit."""

import contextlib
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

from sdsim._base import values
from sdsim._base.errors import InputError, refuse_unused, warn
from sdsim._base.frozen import Frozen
from sdsim._base.lognormal import cv_of
from sdsim._engines.runner import DEFAULT_NSIMS, Run, run_of
from sdsim._methods.defaults import NOMINAL_ALPHA, criteria_of
from sdsim._methods.limits import is_symmetric, just_below, risk_model_of, true_limits
from sdsim._methods.method import Method, as_method
from sdsim._methods.rules import HOWE
from sdsim._output import plots, text
from sdsim._output.files import FilePath
from sdsim._planning.power import PowerResult, power_of
from sdsim._simulation.curves import run_like, title_of
from sdsim._simulation.results import Simulated, inputs_from
from sdsim._simulation.simulation import simulation_of
from sdsim._study.study import Study, checked
from sdsim._study.truth import with_cv_r, within_cvs

_CV_GRID = (*(step / 40 for step in range(2, 25)), 0.7, 0.8)


def on_the_limits(study: Study, method: Method, risk_model: str | None) -> list[Study]:
    """The study at its upper true limit and, unless the problem is symmetric, at the lower."""
    refuse_unused("here, as the true ratio is set to the limit", group_theta0=study.group_theta0)
    cv_r = 0.0 if method.name == "abe" else within_cvs(study)[1]
    lower, upper = true_limits(method, cv_r, risk_model)
    ratios = [upper] if is_symmetric(method) else [upper, lower]
    return [replace(study, theta0=ratio) for ratio in ratios]


def risk_of(study: Study, method: Method, risk_model: str | None, run: Run) -> PowerResult:
    sides = (simulation_of(each, method, run) for each in on_the_limits(study, method, risk_model))
    return max(map(power_of, sides), key=lambda result: result.power)


def _curve(study: Study, method: Method, risk_model: str | None, run: Run) -> tuple[Frozen, ...]:
    """The risk peaks where the limits have a corner, so those CVs join the grid."""
    criteria = criteria_of(replace(method, rounding=False))
    corners = [
        criteria.switch,
        criteria.cap,
        criteria.upper / criteria.r_const if criteria.test == HOWE else 0,
    ]
    grid = {*_CV_GRID, within_cvs(study)[1], *(float(cv_of(sd**2)) for sd in corners if 0 < sd < 1)}
    points = []
    for cv_r in sorted(set(map(just_below, grid))):
        with contextlib.suppress(InputError):  # CVwT past its limit
            risk = risk_of(with_cv_r(study, cv_r), method, risk_model, run)
            points.append(
                Frozen(cv_r=cv_r, theta0=risk.theta0, type1_error=risk.power, mc_se=risk.mc_se)
            )
    return tuple(points)


@dataclass(frozen=True, kw_only=True, repr=False)
class Type1ErrorResult(Simulated):
    """`inflated` means that the whole 95% interval lies above `nominal`.
    `maximum` is the highest point of `curve`, the risk over CVwR."""

    type1_error: float
    theta0: float | None
    mc_se: float | None
    interval: tuple[float, float] | None
    inflated: bool
    nominal: float
    risk_model: str | None
    maximum: Mapping[str, float] | None
    curve: tuple[Mapping[str, float], ...] | None

    def _report(self) -> str:
        lines = [
            f"Type I error {text.with_error(self.type1_error, self.mc_se)} at theta0 "
            f"{self.theta0:.6g}"
        ]
        if self.interval:
            lines.append("  95% interval {:.5f} to {:.5f}".format(*self.interval))
        if self.inflated:
            lines.append(f"  Inflated: the risk is above {self.nominal:g}. See adjust-alpha.")
        elif self.interval and self.interval[1] > self.nominal:
            lines.append(
                f"  No inflation shown: the risk is {self.nominal:g} within Monte Carlo error."
            )
        else:
            lines.append(f"  Not inflated: the risk is at most {self.nominal:g}.")
        if self.maximum:
            risk = text.with_error(self.maximum["type1_error"], self.maximum["mc_se"])
            lines.append(f"  Highest at CVwR {text.percent(self.maximum['cv_r'])}: {risk}")
        rows = [("Risk model", f"{self.risk_model} limits")] if self.risk_model else []
        return self._framed("\n".join(lines), rows=rows)

    def to_frame(self) -> Any:
        """The risk over CVwR, simulated now unless `maximum` asked for it before."""
        import pandas as pd

        run = run_like(self, DEFAULT_NSIMS)
        return pd.DataFrame(self.curve or _curve(self.study, self.method, self.risk_model, run))

    def plot(self, path: FilePath | None = None) -> Any:
        """The risk curve over CVwR, at the study's ratio of the variances of T and R."""
        points = self.to_frame()
        figure, [axes] = plots.panels()
        plots.curve(axes, points.cv_r, points.type1_error, label="Type I error at the true limit")
        plots.highlight(axes, within_cvs(self.study)[1], self.type1_error)
        plots.guide(axes, self.nominal, f"Nominal {self.nominal:g}")
        axes.set(xlabel="Within-subject CV of R", ylabel="Type I error", title=title_of(self))
        axes.set_ylim(0, 1.15 * max(points.type1_error.max(), self.nominal))
        axes.legend()
        return plots.finished(figure, path, self)


def type1_error(
    study: Study,
    method: Method | str = "ema",
    *,
    risk_model: str | None = None,
    maximum: bool = False,
    nominal: float = NOMINAL_ALPHA,
    engine: str = "subjects",
    nsims: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
    quiet: bool = False,
) -> Type1ErrorResult:
    """The consumer risk, with the true ratio on the limit that holds at the true CVwR.

    risk_model: for the FDA, the "implied" limits (default) or those of the "desired" consumer risk.
    maximum: also find the highest risk over CVwR.
    nominal: the risk that counts as not inflated.
    """
    run, method = run_of(engine, nsims, seed, threads, executor, quiet), as_method(method)
    risk_model, nominal = risk_model_of(method, risk_model), values.alpha("nominal", nominal)
    risk = risk_of(checked(study), method, risk_model, run)
    curve = _curve(study, method, risk_model, run) if values.switch("maximum", maximum) else None
    inputs = inputs_from(risk)
    if study.theta0 not in (None, risk.theta0):
        inputs["warnings"] += (
            f"theta0 {study.theta0:g} is replaced by the limit, {risk.theta0:.6g}.",
        )
    warn(inputs["warnings"])
    return Type1ErrorResult(
        type1_error=risk.power,
        theta0=risk.theta0,
        mc_se=risk.mc_se,
        interval=risk.interval,
        inflated=(risk.interval[0] if risk.interval else risk.power - 1e-9) > nominal,
        nominal=nominal,
        risk_model=risk_model,
        maximum=max(curve, key=lambda point: point["type1_error"]) if curve else None,
        curve=curve,
        **inputs,
    )
