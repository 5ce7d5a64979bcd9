"""The figures behind the verdict on one metric."""

import math
from typing import Any

import numpy as np
from scipy import special

from sdsim._analysis import summary
from sdsim._analysis.fitted import Fitted, number
from sdsim._base.errors import InputError
from sdsim._base.lognormal import cv_of
from sdsim._layouts.layout import is_parallel, replicates
from sdsim._methods import quantiles, rules
from sdsim._methods.judge import Judge
from sdsim._methods.limits import log_limits
from sdsim._methods.method import PRESETS
from sdsim._methods.procedure import check_estimable
from sdsim._models.model import NOT_CONVERGED, REML_FORMS, Estimate, Estimates, Form, Model
from sdsim._output.result import Frozen


def _interval(pe: Any, half_width: Any, df: Any) -> dict[str, Any]:
    with np.errstate(over="ignore"):
        ends = map(number, np.exp([pe, pe - half_width, pe + half_width]))
    return dict(zip(("pe", "ci_lower", "ci_upper"), ends, strict=True)) | {
        "df": number(df) if df > 0 else None
    }


def decision(judge: Judge, estimates: Estimates) -> dict[str, Any]:
    """The interval, the limits and the verdict, which is None if an estimate is missing."""
    outcome = judge.outcome(estimates)
    swr = math.sqrt(outcome.s2wr)
    limits = [number(round(math.exp(each), 15)) for each in log_limits(judge.settings.rule, swr)]
    return _interval(outcome.pe, outcome.half_width, outcome.df) | {
        "limit_lower": limits[0],
        "limit_upper": limits[1],
        "passed": None if outcome.undecided else bool(outcome.verdict.passed),
    }


def _variances(fitted: Fitted, judge: Judge) -> dict[str, Any]:
    isc = judge.reference.form is Form.ISC_R if judge.reference else judge.plain.form is Form.ISC
    forms = (Form.ISC_R, Form.ISC_T) if isc else (Form.ANOVA_R, Form.ANOVA_T)
    r, t = (fitted[judge.plain._replace(form=form)] for form in forms)
    found: dict[str, Any] = {}
    for letter, each in (("r", r), ("t", t)):
        if each.df > 0:
            found |= {
                f"cv_w{letter}": cv_of(each.mse),
                f"sw{letter}": np.sqrt(each.mse),
                f"df_w{letter}": each.df,
            }
    if r.df > 0 and t.df > 0 and r.mse > 0:
        upper = rules.sd_ratio_limit(t.mse, r.mse, quantiles.sd_ratio_quantile(t.df, r.df))
        found |= {"sd_ratio": np.sqrt(t.mse / r.mse), "sd_ratio_upper": upper}
    return {name: number(value) for name, value in found.items()}


def _noncentral(judge: Judge, scaled: Estimate, reference: Estimate, boundary: Any) -> Frozen:
    """ncConf's limits for (μT − μR)/σwR: the ncp at which the observed t is each quantile."""
    se, alpha = np.sqrt(scaled.factor * scaled.mse), judge.settings.alpha
    t, k = scaled.pe / se, se / np.sqrt(reference.mse)
    lower, upper = (k * quantiles.noncentrality(p, reference.df, t) for p in (1 - alpha, alpha))
    found = {"t": abs(t), "boundary": boundary, "difference": k * t, "lower": lower, "upper": upper}
    found["limit"] = k * judge.ncp(scaled, reference)
    return Frozen({name: number(value) for name, value in found.items()})


def _mixed(fitted: Fitted, model: Model, interval: dict[str, Any]) -> Frozen:
    """Only what the design identifies."""
    fit = fitted.mixed[model]
    between_t, covariance, between_r, within_t, within_r = fit.components[:, 0]
    found = {"deviance": fit.deviance[0], "var_between": between_r, "var_within": within_r}
    if model.form is Form.MIXED:
        found = {"deviance": fit.deviance[0], "var_within_r": within_r, "var_between_r": between_r}
        found["var_total_t"] = between_t + within_t
        if replicates(fitted.layout, "T"):
            found |= {"var_within_t": within_t, "var_between_t": between_t}
            if min(between_t, between_r) > 1e-8 * within_r:
                found["rho"] = np.clip(covariance / np.sqrt(between_t * between_r), -1, 1)
    estimate = fitted[model]
    found |= {"estimate": estimate.pe, "se": np.sqrt(estimate.mse)}
    return Frozen(
        {"converged": bool(estimate.df > 0), **interval}
        | {name: number(value) for name, value in found.items()}
    )


def _refuse_constant(fitted: Fitted, judge: Judge) -> None:
    for model in judge.models:
        closed = model._replace(form=Form.ANOVA) if model.form in REML_FORMS else model
        if fitted[closed].mse <= 1e-13 * max(np.nanvar(fitted.observed.values), 1e-13):
            raise InputError(
                "The values have no residual variance, so no interval exists. Check that the "
                "column is a measured metric."
            )


def _notes(judge: Judge, uses_plain: bool) -> tuple[str, ...]:
    wanted = PRESETS[judge.settings.method.name].guideline_model
    applies = uses_plain or judge.settings.rule.test == rules.EXPANDING
    if wanted and applies and judge.plain.form not in REML_FORMS:
        return (f"The guideline asks for analysis {wanted}; {judge.settings.analysis} stands in.",)
    return ()


def figures(fitted: Fitted, judge: Judge) -> dict[str, Any]:
    """Fields of a `MetricResult`."""
    layout, rule = fitted.layout, judge.settings.rule
    if judge.plain.form in REML_FORMS:
        check_estimable(fitted.fits, [judge.plain], layout)
    _refuse_constant(fitted, judge)
    found = decision(judge, fitted)
    if found["passed"] is None:
        check_estimable(fitted.fits, judge.models, layout)
    verdict = judge.outcome(fitted).verdict
    plain, scaled, reference, _ = judge.parts(fitted)
    with np.errstate(all="ignore"):
        constants = judge.evidence(fitted)[1]
    uses_plain = bool(judge.shows_plain(verdict))
    shown = plain if uses_plain else scaled
    se, scaled_se = (np.sqrt(each.factor * each.mse) for each in (shown, scaled))
    # A criterion whose own estimate is missing is unknown rather than failed.
    known = {"abe": plain.mse + plain.pe, "scaled": se, "pe": scaled.pe, "sd_ratio": constants.f}
    names = [name for name in rules.criteria(rule) if name != "scaled" or not verdict.below_switch]
    found |= _variances(fitted, judge) | summary.overview(fitted.observed, logged=True)
    found |= {
        "criteria": Frozen(
            {
                name: None if np.isnan(known[name]) else bool(getattr(verdict, name))
                for name in names
            }
        ),
        "method": judge.settings.method,
        "model": judge.settings.analysis
        if uses_plain
        else "isc"
        if judge.scaled.form is Form.ISC
        else "anova",
        "left_out": summary.left_out(fitted.observed, summary.unused_subjects(fitted, judge)),
        "se": number(se),
        "p_difference": number(2 * special.stdtr(shown.df, -abs(shown.pe / se))),
        "scaled": None if rule.test == rules.UNSCALED else not verdict.below_switch,
        "notes": _notes(judge, uses_plain),
    }
    if judge.plain.form is Form.ANOVA:
        found |= {
            "mse": float(plain.mse),
            "cv_total" if is_parallel(layout) else "cv_within": number(cv_of(plain.mse)),
        }
        if layout.design == "2x2x2" and not replicates(layout, "R"):
            found["anova"], found["cv_between"] = summary.anova_table(fitted, judge.plain)
    elif is_parallel(layout) or "cv_wr" not in found:
        anova = fitted[judge.plain._replace(form=Form.ANOVA)]
        found["cv_total" if is_parallel(layout) else "cv_within"] = number(cv_of(anova.mse))
    if judge.plain.form in REML_FORMS:
        interval = _interval(plain.pe, constants.t * np.sqrt(plain.mse), plain.df)
        found["mixed"] = _mixed(fitted, judge.plain, interval)
        if fitted[judge.plain].df == NOT_CONVERGED:
            found["notes"] += (
                "The mixed model did not converge. Check the data, or try another analysis.",
            )
    if judge.scaled.form is Form.ISC and fitted.can_fit(judge.scaled):
        half_width = quantiles.t_upper(judge.settings.alpha, scaled.df) * scaled_se
        found["contrasts"] = Frozen(
            _interval(scaled.pe, half_width, scaled.df), se=number(scaled_se)
        )
    if rule.test in (rules.HOWE, rules.HYSLOP):
        found["bound"] = number(
            rules.howe_bound(rule, scaled.pe, scaled_se, reference.mse, constants)
        )
    if rule.test == rules.NONCENTRAL:
        found["noncentral"] = _noncentral(judge, scaled, reference, constants.noncentral)
    return found
