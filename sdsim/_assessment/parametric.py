"""The figures behind the verdict on one metric."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import special

from sdsim._assessment import blocks, summary
from sdsim._assessment.figures import MetricFigures
from sdsim._assessment.fitted import Fitted, number
from sdsim._base.errors import NotEstimable
from sdsim._base.lognormal import cv_of
from sdsim._base.types import Values
from sdsim._layouts.layout import is_parallel, replicates
from sdsim._methods import quantiles, rules
from sdsim._methods.evidence import Evidence
from sdsim._methods.judge import Judge, Outcome
from sdsim._methods.scaled_tests import BOUNDS, CUSTOM, EXPANDING, NONCENTRAL, UNSCALED
from sdsim._methods.words import OWN_PROPOSAL
from sdsim._models.estimable import check_estimable
from sdsim._models.model import MODEL_I, NOT_CONVERGED, REML_FORMS, Estimate, Form
from sdsim._output.text import percent


def _interval(pe: Values, half_width: Values, df: Values) -> blocks.Interval:
    with np.errstate(over="ignore"):
        ratio, lower, upper = map(number, np.exp([pe, pe - half_width, pe + half_width]))
    return blocks.Interval(
        pe=ratio, ci_lower=lower, ci_upper=upper, df=number(df) if df > 0 else None
    )


def _interval_of(estimate: Estimate, alpha: float) -> blocks.Interval:
    return _interval(estimate.pe, quantiles.t_upper(alpha, estimate.df) * estimate.se, estimate.df)


def decision(judge: Judge, outcome: Outcome) -> blocks.Decision:
    """The interval, the limits and the verdict, which is None if an estimate is missing."""
    limits = judge.preset.limits(judge.criteria, math.sqrt(outcome.s2wr))
    lower, upper = (number(round(math.exp(each), 15)) or None for each in limits)
    return blocks.Decision(
        **_interval(outcome.pe, outcome.half_width, outcome.df),
        limit_lower=lower,
        limit_upper=upper,
        passed=None if outcome.undecided else bool(outcome.verdict.passed),
    )


def _variability(fitted: Fitted, judge: Judge) -> blocks.Variability:
    r, t = fitted[judge.swr_model], fitted[judge.swt_model]
    ratio = upper = math.nan
    if r.mse > 0 and t.df > 0:
        ratio = np.sqrt(t.mse / r.mse)
        upper = rules.sd_ratio_limit(t.mse, r.mse, quantiles.sd_ratio_quantile(t.df, r.df))
    return blocks.Variability(
        cv_wr=number(cv_of(r.mse)),
        swr=number(np.sqrt(r.mse)),
        df_wr=float(r.df) or None,
        cv_wt=number(cv_of(t.mse)),
        swt=number(np.sqrt(t.mse)),
        df_wt=float(t.df) or None,
        sd_ratio=number(ratio),
        sd_ratio_upper=number(upper),
    )


def _residual(fitted: Fitted, judge: Judge, plain: Estimate, has_cv_wr: bool) -> blocks.Residual:
    """Another analysis than the ANOVA borrows its CV, unless it has a CVwR to show."""
    layout, by_anova = fitted.layout, judge.plain.form is Form.ANOVA
    mse = (plain if by_anova else fitted[judge.plain._replace(form=Form.ANOVA)]).mse
    cv = number(cv_of(mse)) if by_anova or not has_cv_wr else None
    table = cv_between = None
    is_classical = layout.design == "2x2x2" and not replicates(layout, "R")
    if by_anova and is_classical and not judge.groups.anova_of:
        table = summary.complete_anova(fitted, judge, judge.plain).lines
        between = ((table["Subject"]["ms"] or math.nan) - mse) / 2
        cv_between = number(cv_of(between)) if between >= 0 else None
    return blocks.Residual(
        mse=float(mse) if by_anova else None,
        cv_within=None if is_parallel(layout) else cv,
        cv_between=cv_between,
        cv_total=cv if is_parallel(layout) else None,
        anova=table,
    )


def _alpha(judge: Judge, evidence: Evidence) -> float:
    return float(judge.level.chosen(float, evidence.reference.mse))


def _contrasts(fitted: Fitted, judge: Judge, evidence: Evidence) -> blocks.ByContrasts | None:
    if judge.scaled.form is not Form.ISC or not fitted.can_fit(judge.scaled):
        return None
    scaled = evidence.scaled
    return blocks.ByContrasts(**_interval_of(scaled, _alpha(judge, evidence)), se=number(scaled.se))


def _bound(criteria: rules.Criteria, evidence: Evidence) -> float | None:
    return number(evidence.bound(criteria)) if criteria.test in BOUNDS else None


def _noncentral(judge: Judge, evidence: Evidence) -> blocks.Noncentral | None:
    """ncConf's limits for (μT − μR)/σwR: the ncp at which the observed t is each quantile."""
    if judge.criteria.test != NONCENTRAL:
        return None
    scaled, reference, alpha = evidence.scaled, evidence.reference, _alpha(judge, evidence)
    t, k = scaled.pe / scaled.se, scaled.se / np.sqrt(reference.mse)
    return blocks.Noncentral(
        t=number(abs(t)),
        boundary=number(evidence.constants.noncentral),
        difference=number(k * t),
        lower=number(k * quantiles.noncentrality(1 - alpha, reference.df, t)),
        upper=number(k * quantiles.noncentrality(alpha, reference.df, t)),
        limit=number(k * judge.ncp(scaled, reference)),
    )


def _mixed(fitted: Fitted, judge: Judge, evidence: Evidence) -> blocks.Mixed | None:
    if judge.plain not in fitted.mixed:
        return None
    fit, plain = fitted.mixed[judge.plain], evidence.plain
    between_t, covariance, between_r, within_t, within_r = fit.components[:, 0]
    block = blocks.Mixed(
        converged=bool(fitted[judge.plain].df > 0),
        **_interval_of(plain, _alpha(judge, evidence)),
        deviance=number(fit.deviance[0]),
        estimate=number(plain.pe),
        se=number(plain.se),
    )
    if judge.plain.form is Form.RANDOM_SUBJECT:
        block["var_between"], block["var_within"] = number(between_r), number(within_r)
        return block
    block["var_within_r"], block["var_between_r"] = number(within_r), number(between_r)
    block["var_total_t"] = number(between_t + within_t)
    if replicates(fitted.layout, "T"):
        block["var_within_t"], block["var_between_t"] = number(within_t), number(between_t)
        if min(between_t, between_r) > 1e-8 * within_r:
            block["rho"] = number(np.clip(covariance / np.sqrt(between_t * between_r), -1, 1))
    return block


def _criteria(
    criteria: rules.Criteria, evidence: Evidence, outcome: Outcome
) -> dict[str, bool | None]:
    """A criterion whose own estimate is missing is unknown rather than failed."""
    needs = {
        "passed": outcome.half_width,
        "abe": evidence.plain.mse + evidence.plain.pe,
        "scaled": outcome.half_width,
        "pe": evidence.scaled.pe,
        "sd_ratio": evidence.constants.f,
    }
    return {
        name: None if np.isnan(needs[name]) else bool(getattr(outcome.verdict, name))
        for name in rules.criterion_names(criteria)
        if name != "scaled" or not outcome.verdict.below_switch
    }


def refuse_constant(fitted: Fitted, judge: Judge) -> None:
    for model in (MODEL_I if x.each else x for x in judge.required):
        closed = model._replace(form=Form.ANOVA) if model.form in REML_FORMS else model
        if fitted[closed].mse <= 1e-13 * max(np.nanvar(fitted.observed.values), 1e-13):
            raise NotEstimable(
                "The values have no residual variance, so no interval exists. Check that the "
                "column is a measured metric."
            )


def _notes(fitted: Fitted, judge: Judge, uses_plain: bool) -> tuple[str, ...]:
    if judge.plain in fitted.mixed:
        if fitted[judge.plain].df == NOT_CONVERGED:
            return ("The mixed model did not converge. Check the data, or try another analysis.",)
        return ()
    wanted = judge.preset.guideline_model
    if wanted and (uses_plain or judge.criteria.test == EXPANDING):
        return (f"The guideline asks for analysis {wanted}; {judge.analysis.name} stands in.",)
    return ()


def _on_sigma_g(judge: Judge, evidence: Evidence) -> Iterator[str]:
    if evidence.sigma_g == 0:
        yield (
            "The group-by-treatment SD is estimated as 0, which does not show that the groups are "
            "alike. The estimate and its SE are then those of model II"
            + (", and so are the df." if judge.method.df_method == "satterthwaite" else ".")
        )


def _on_the_level(judge: Judge, evidence: Evidence) -> Iterator[str]:
    if judge.level.alpha_switch:
        cv = percent(float(cv_of(evidence.reference.mse)))
        yield f"The observed CVwR of {cv} sets alpha to {_alpha(judge, evidence):g}. {OWN_PROPOSAL}"
    if judge.level.alpha_switch and judge.group_count > 1:
        yield "A group alone, and each group model, takes the level that its own CVwR sets."


def parametric_result(name: str, fitted: Fitted, judge: Judge) -> MetricFigures:
    criteria = judge.criteria
    # The other models show by a missing estimate that they cannot be fitted.
    first = [each for each in judge.required if each.each or each.form in REML_FORMS]
    check_estimable(fitted.fits, first, fitted.layout, fitted.observed.groups)
    refuse_constant(fitted, judge)
    evidence = judge.evidence(fitted)
    outcome = judge.outcome(fitted)
    if outcome.undecided:
        check_estimable(fitted.fits, judge.required, fitted.layout)
    uses_plain = bool(judge.shows_plain(outcome.verdict))
    shown, model = evidence.plain, judge.analysis
    if not uses_plain:
        shown, model = evidence.scaled, judge.scaled_analysis
    variability = _variability(fitted, judge)
    return MetricFigures(
        name=name,
        _observed=fitted.observed,
        _judge=judge,
        **decision(judge, outcome),
        **summary.overview(fitted.observed, logged=True),
        **variability,
        **_residual(fitted, judge, evidence.plain, variability["cv_wr"] is not None),
        criteria=_criteria(criteria, evidence, outcome),
        method=judge.method,
        model=model.name,
        left_out=summary.left_out(fitted.observed, summary.unused_subjects(fitted, judge)),
        alpha_used=number(_alpha(judge, evidence)) if judge.level.alpha_switch else None,
        se=number(shown.se),
        p_difference=number(2 * special.stdtr(shown.df, -abs(shown.pe / shown.se))),
        scaled=None if criteria.test in (UNSCALED, CUSTOM) else not outcome.verdict.below_switch,
        bound=_bound(criteria, evidence),
        df_bound=number(evidence.df_bound) if criteria.test in BOUNDS else None,
        contrasts=_contrasts(fitted, judge, evidence),
        noncentral=_noncentral(judge, evidence),
        mixed=_mixed(fitted, judge, evidence),
        sigma_g=number(evidence.sigma_g),
        notes=(
            *_notes(fitted, judge, uses_plain),
            *_on_sigma_g(judge, evidence),
            *_on_the_level(judge, evidence),
        ),
    )
