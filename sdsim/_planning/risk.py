"""`type1_error`: the chance of passing when the true ratio lies on a limit."""

import itertools
import math
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

from scipy import special

from sdsim._base import values
from sdsim._base.errors import InputError, refuse_unused, warn, without_effect
from sdsim._base.frozen import Frozen
from sdsim._base.lognormal import cv_of
from sdsim._engines.runner import DEFAULT_NSIMS, Run, run_of
from sdsim._methods.custom import limit_corners, skipping_refusals
from sdsim._methods.defaults import NOMINAL_ALPHA, criteria_of, needs_swr
from sdsim._methods.limits import (
    is_symmetric,
    just_below,
    risk_models_of,
    true_limits,
)
from sdsim._methods.method import DEFAULT_METHOD, Method, Methods, rule_of
from sdsim._methods.rules import HOWE
from sdsim._output import plots, text
from sdsim._output.files import FilePath
from sdsim._output.progress import tracked
from sdsim._planning.power import PowerResult, power_of
from sdsim._simulation.curves import run_like, title_of
from sdsim._simulation.methods import each_alone, objections, unwrapped
from sdsim._simulation.results import Simulated, figures_by_metric, inputs_from
from sdsim._simulation.simulation import simulation_of
from sdsim._study.metrics import UNNAMED
from sdsim._study.study import Study, merged
from sdsim._study.truth import is_lopsided, with_cv_r, within_cvs

_CV_GRID = (*(step / 40 for step in range(2, 25)), 0.7, 0.8)


def on_the_limits(study: Study, method: Method, risk_model: str | None) -> list[Study]:
    """The study at its upper true limit and, unless the problem is symmetric, at the lower."""
    refuse_unused("here, as the true ratio is set to the limit", group_theta0=study.group_theta0)
    if study.theta0_se:
        raise InputError(
            "theta0_se makes the ratio uncertain, but the type I error is that of a ratio on the "
            "limit. Leave it out."
        )
    if study.cv_df and needs_swr(method):
        raise InputError(
            "cv_df makes the CV uncertain, and with it the limit on which the ratio must lie. "
            "Leave it out, and see the risk over the CV with maximum."
        )
    cv_r = within_cvs(study)[1] if needs_swr(method) else 0.0
    lower, upper = true_limits(method, cv_r, risk_model)
    ratios = [upper] if is_symmetric(method) and not is_lopsided(study) else [upper, lower]
    return [replace(study, theta0=ratio) for ratio in ratios if 0 < ratio < math.inf]


def risk_of(study: Study, method: Method, risk_model: str | None, run: Run) -> PowerResult:
    sides = (simulation_of(each, method, run) for each in on_the_limits(study, method, risk_model))
    return max(map(power_of, sides), key=lambda result: result.power)


def _point(study: Study, method: Method, risk_model: str | None, run: Run, cv_r: float) -> Frozen:
    risk = risk_of(with_cv_r(study, cv_r), method, risk_model, run)
    figures = {"type1_error": risk.power, "mc_se": risk.mc_se, "error": risk.error}
    return Frozen(cv_r=cv_r, theta0=risk.theta0, **figures)


def _curve(study: Study, method: Method, risk_model: str | None, run: Run) -> tuple[Frozen, ...]:
    """The risk peaks where the limits have a corner, so those CVs join the grid."""
    criteria = criteria_of(replace(method, rounding=False))
    corners = [
        criteria.switch,
        criteria.cap,
        criteria.upper / criteria.r_const if criteria.test == HOWE else 0,
    ]
    if rule := rule_of(method):
        corners += limit_corners(rule, 0.04, 0.75)[:20].tolist()
    grid = {*_CV_GRID, within_cvs(study)[1], *(float(cv_of(sd**2)) for sd in corners if 0 < sd < 1)}
    points = []
    for cv_r in tracked(sorted(set(map(just_below, grid))), "Tracing the risk", quiet=run.quiet):
        with skipping_refusals():  # CVwT past its limit
            points.append(_point(study, method, risk_model, run, cv_r))
    return tuple(points)


def _peak(
    study: Study, method: Method, risk_model: str | None, run: Run, curve: Sequence[Frozen]
) -> Frozen:
    """Without noise, a peak can be sought on each side of every hilltop of the grid."""
    best = max(curve, key=lambda point: point["type1_error"])
    if run.simulates:
        return best
    from scipy.optimize import minimize_scalar

    def point(cv_r: float) -> Frozen:
        return _point(study, method, risk_model, run, float(cv_r))

    risks, noise = [each["type1_error"] for each in curve], max(each["error"] for each in curve)
    for at in range(len(curve)):
        near = risks[max(at - 1, 0) : at + 2]
        if risks[at] < max(near) or risks[at] - min(near) <= noise:
            continue
        for low, high in itertools.pairwise(
            each["cv_r"] for each in curve[max(at - 1, 0) : at + 2]
        ):
            found = minimize_scalar(
                lambda cv: -point(cv)["type1_error"], bounds=(low, high), options={"xatol": 2e-5}
            )
            # The limits may jump at a corner, so a peak may also lie just past it.
            for each in (point(found.x), point(low + 2e-9)):
                if each["type1_error"] > best["type1_error"] + noise:
                    best = each
    return best


@dataclass(frozen=True, kw_only=True, repr=False)
class Type1ErrorResult(Simulated):
    """`inflated` means that the whole 95% interval lies above `nominal`.
    `maximum` is the highest point of `curve`, the risk over CVwR; on engine analytic, the peak
    between its points, with `error` as in `PowerResult`. `inflated_maximum` says whether that is
    above `nominal`, by more than chance allows the highest of so many points.
    With several metrics, each is tried alone, and the figures are those of the highest risk."""

    type1_error: float
    theta0: float | None
    mc_se: float | None
    interval: tuple[float, float] | None
    inflated: bool
    nominal: float
    risk_model: str | None
    maximum: Any  # a point of the curve, or None
    curve: tuple[Mapping[str, float], ...] | None
    by_metric: Mapping[str, Mapping[str, Any]] | None = None
    error: float | None = None
    inflated_maximum: bool | None = None

    def _lines(self, figures: Mapping[str, Any], name: str) -> str:
        risk, interval = (
            text.with_error(figures["type1_error"], figures["mc_se"], figures["error"]),
            figures["interval"],
        )
        of = f" of {name}" if name else ""
        lines = [f"Type I error{of} {risk} at theta0 {figures['theta0']:.6g}"]
        if interval:
            lines.append("95% interval {:.5f} to {:.5f}".format(*interval))
        if figures["inflated"]:
            lines.append(f"Inflated: the risk is above {self.nominal:g}. See adjust-alpha.")
        elif figures["inflated_maximum"]:
            lines.append(f"Inflated at another CV: above {self.nominal:g}. See adjust-alpha.")
        elif interval and interval[1] > self.nominal:
            lines.append(
                f"No inflation shown at this CV: the risk is {self.nominal:g} within Monte Carlo "
                "error."
            )
        else:
            lines.append(f"Not inflated at this CV: the risk is at most {self.nominal:g}.")
        if peak := figures["maximum"]:
            risk = text.with_error(peak["type1_error"], peak["mc_se"], peak["error"])
            lines.append(f"Highest at CVwR {text.percent(peak['cv_r'])}: {risk}")
            if (
                not figures["curve"][0]["cv_r"] + 1e-4
                < peak["cv_r"]
                < figures["curve"][-1]["cv_r"] - 1e-4
            ):
                lines.append(
                    "That is the end of the range searched; beyond it the risk may be higher."
                )
        return "\n  ".join(map(text.printable, lines))

    def _figures(self) -> Mapping[str, Mapping[str, Any]]:
        return self.by_metric or {UNNAMED: vars(self)}

    def _report(self) -> str:
        parts = [self._lines(figures, name) for name, figures in self._figures().items()]
        if len(parts) > 1:
            parts.append(
                "All metrics must pass, so the study's risk is at most the highest of these."
            )
        rows = [("Risk model", f"{self.risk_model} limits")] if self.risk_model else []
        return self._framed("\n\n".join(parts), rows=rows)

    def to_frame(self) -> Any:
        """The risk over CVwR, simulated now unless `maximum` asked for it before."""
        import pandas as pd

        run, rows = run_like(self, DEFAULT_NSIMS), []
        for name, (study, method) in each_alone(self.study, self.method).items():
            figures = self._figures()[name]
            points = figures["curve"] or _curve(study, method, figures["risk_model"], run)
            rows += [({"metric": name} if name else {}) | dict(point) for point in points]
        return pd.DataFrame(rows)

    def plot(self, path: FilePath | None = None, *, ax: Any = None) -> Any:
        """The risk curve over CVwR, at the study's ratio of the variances of T and R."""
        points = self.to_frame()
        figure, [axes] = plots.panels(ax=ax)
        for index, (name, (study, _)) in enumerate(each_alone(self.study, self.method).items()):
            own = points[points.metric == name] if name else points
            label = plots.label(name) or "Type I error at the true limit"
            plots.curve(axes, own.cv_r, own.type1_error, 2 * index, label=label)
            plots.highlight(axes, within_cvs(study)[1], self._figures()[name]["type1_error"])
        plots.guide(axes, self.nominal, f"Nominal {self.nominal:g}")
        title = title_of(self, ("cv", "cv_t", "cv_r", "theta0", "correlation"))
        label = "Within-subject CV of R"
        if self.study.cv is None:
            label += ", with that of T in step"
        axes.set(xlabel=label, ylabel="Type I error")
        plots.entitle(axes, title)
        axes.set_ylim(0, 1.15 * max(points.type1_error.max(), self.nominal))
        axes.legend()
        return plots.finished(figure, path, self)


def _is_above(peak: Mapping[str, Any], points: int, nominal: float) -> bool:
    margin = -special.ndtri(0.025 / points) * (peak["mc_se"] or 0) + (peak["error"] or 0)
    return bool(peak["type1_error"] - margin > nominal)


def _of_metric(
    study: Study, method: Method, risk_model: str | None, run: Run, nominal: float, maximum: bool
) -> Type1ErrorResult:
    risk = risk_of(study, method, risk_model, run)
    curve = _curve(study, method, risk_model, run) if maximum else None
    peak = _peak(study, method, risk_model, run, curve) if curve else None
    inputs = inputs_from(risk)
    if study.theta0 not in (None, risk.theta0):
        replaced = f"theta0 {study.theta0:g} is replaced by the limit, {risk.theta0:.6g}."
        inputs["warnings"] += (replaced,)
    return Type1ErrorResult(
        type1_error=risk.power,
        theta0=risk.theta0,
        mc_se=risk.mc_se,
        interval=risk.interval,
        inflated=(risk.interval[0] if risk.interval else risk.power - (risk.error or 0)) > nominal,
        nominal=nominal,
        risk_model=risk_model,
        maximum=peak,
        inflated_maximum=_is_above(peak, len(curve), nominal) if peak and curve else None,
        error=risk.error,
        curve=curve,
        **inputs,
    )


def type1_error(
    study: Study,
    method: Methods = DEFAULT_METHOD,
    *,
    risk_model: str | None = None,
    maximum: bool = False,
    nominal: float = NOMINAL_ALPHA,
    engine: str = "subjects",
    nsims: float | None = None,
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
    run, parts = run_of(engine, nsims, seed, threads, executor, quiet), each_alone(study, method)
    methods = {name: each for name, (_, each) in parts.items()}
    models = risk_models_of(methods, risk_model)
    options = values.alpha("nominal", nominal), values.switch("maximum", maximum)
    each = {name: _of_metric(*parts[name], models[name], run, *options) for name in parts}
    warnings = [*objections(methods), *(line for one in each.values() for line in one.warnings)]
    warnings += without_effect("here, as each metric is tried alone", correlation=study.correlation)
    peaks = [one.maximum for one in each.values() if one.maximum]
    result = replace(
        max(each.values(), key=lambda one: one.type1_error),
        inflated=any(one.inflated for one in each.values()),
        maximum=max(peaks, key=lambda point: point["type1_error"], default=None),
        inflated_maximum=any(one.inflated_maximum for one in each.values()) if peaks else None,
        by_metric=figures_by_metric(each),
        study=merged(study, {name: one.study for name, one in each.items()}),
        method=unwrapped({name: one.method for name, one in each.items()}),
        warnings=tuple(dict.fromkeys(warnings)),
    )
    warn(result.warnings)
    return result
