"""The figures behind the verdict on one metric."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import special

from sdsim._assessment import blocks, summary
from sdsim._assessment.figures import MetricFigures, bound_decides
from sdsim._assessment.fitted import Fitted, number
from sdsim._assessment.means import least_squares_means
from sdsim._base.errors import NotEstimable
from sdsim._base.lognormal import cv_of
from sdsim._base.types import Values
from sdsim._layouts.layout import is_parallel, replicates
from sdsim._methods import quantiles, rules
from sdsim._methods.analyses import ANALYSES
from sdsim._methods.defaults import NOMINAL_ALPHA
from sdsim._methods.evidence import Evidence
from sdsim._methods.judge import Judge, Outcome
from sdsim._methods.scaled_tests import BOUNDS, CUSTOM, EXPANDING, NONCENTRAL, UNSCALED
from sdsim._methods.tost import p_values
from sdsim._methods.words import OWN_PROPOSAL
from sdsim._models.estimable import check_estimable, is_constant
from sdsim._models.model import MODEL_I, NOT_CONVERGED, REML_FORMS, Estimate, Form
from sdsim._options.method import KENWARD_ROGER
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
    if by_anova and is_classical and judge.groups.has_anova:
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


def _bound_terms(criteria: rules.Criteria, evidence: Evidence) -> blocks.BoundTerms | None:
    if _bound(criteria, evidence) is None:
        return None
    scaled, reference = evidence.scaled, evidence.reference
    terms = rules.howe_terms(criteria, scaled.pe, scaled.se, reference.mse, evidence.constants)
    em, cm, es, cs, df_m, df_s = map(float, (*terms, evidence.df_bound, reference.df))
    return blocks.BoundTerms(em=em, cm=cm, es=es, cs=cs, df_m=df_m, df_s=df_s)


def _ci_90(estimate: Estimate) -> tuple[float, float] | None:
    found = _interval_of(estimate, NOMINAL_ALPHA)
    lower, upper = found["ci_lower"], found["ci_upper"]
    return None if lower is None or upper is None else (lower, upper)


def _with_p_values(m: MetricFigures, shown: Estimate) -> MetricFigures:
    """They exist where the interval is compared with limits."""
    if bound_decides(m) or m._judge.preset.is_opaque or m.ci_90 is None:
        return m
    lower, upper = (math.log(x) if x else math.nan for x in (m.limit_lower, m.limit_upper))
    p_lower, p_upper = map(number, p_values(shown.pe, shown.se, shown.df, (lower, upper)))
    return replace(m, p_lower=p_lower, p_upper=p_upper)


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
        if is_constant(fitted[closed].mse, fitted.observed.values):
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
        return (
            f"The guideline asks for {ANALYSES[wanted].phrase}, but this analysis uses "
            f"{judge.analysis.phrase}.",
        )
    return ()


def _on_the_df(judge: Judge) -> Iterator[str]:
    if judge.method.name == "hc" and judge.method.df_method == "satterthwaite":
        yield "The df are Satterthwaite's, but Health Canada asks for Kenward and Roger's."


def _on_sigma_g(judge: Judge, evidence: Evidence) -> Iterator[str]:
    if evidence.sigma_g != 0:
        return
    same = {
        "containment": "The estimate and its SE are then those of model II.",
        "satterthwaite": "The estimate and its SE are then those of model II, and so are the df.",
        KENWARD_ROGER: "The estimate is then that of model II.",
    }
    yield (
        "The group-by-treatment SD is estimated as 0, which does not show that the groups are "
        f"alike. {same[str(judge.method.df_method)]}"
    )


def _on_the_level(judge: Judge, evidence: Evidence) -> Iterator[str]:
    if judge.level.alpha_switch:
        cv = percent(float(cv_of(evidence.reference.mse)))
        yield f"The observed CVwR of {cv} sets alpha to {_alpha(judge, evidence):g}. {OWN_PROPOSAL}"
    if judge.level.alpha_switch and judge.group_count > 1:
        yield (
            "The analysis of each group alone, and each group model, uses the significance level "
            "that follows from its own CVwR."
        )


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
    means = least_squares_means(fitted, judge, judge.plain if uses_plain else judge.scaled)
    result = MetricFigures(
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
        ci_90=_ci_90(shown),
        ls_mean_t=means.test,
        ls_mean_r=means.reference,
        _on_the_means=means.words,
        se=number(shown.se),
        p_difference=number(2 * special.stdtr(shown.df, -abs(shown.pe / shown.se))),
        scaled=None if criteria.test in (UNSCALED, CUSTOM) else not outcome.verdict.below_switch,
        bound=_bound(criteria, evidence),
        df_bound=number(evidence.df_bound) if criteria.test in BOUNDS else None,
        bound_terms=_bound_terms(criteria, evidence),
        contrasts=_contrasts(fitted, judge, evidence),
        noncentral=_noncentral(judge, evidence),
        mixed=_mixed(fitted, judge, evidence),
        sigma_g=number(evidence.sigma_g),
        notes=(
            *_notes(fitted, judge, uses_plain),
            *_on_the_df(judge),
            *_on_sigma_g(judge, evidence),
            *_on_the_level(judge, evidence),
        ),
    )
    return _with_p_values(result, shown)
