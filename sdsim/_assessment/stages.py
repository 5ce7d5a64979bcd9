"""One metric of a real two-stage study, at the interim or after both stages."""

from dataclasses import replace
from functools import partial

import numpy as np

from sdsim._assessment import blocks
from sdsim._assessment.alternatives import Judging, alternatives, decision_of, in_one_stage
from sdsim._assessment.choice import Choice
from sdsim._assessment.figures import MetricFigures
from sdsim._assessment.fitted import Fitted
from sdsim._assessment.outliers import judged_result
from sdsim._assessment.parametric import parametric_result, refuse_constant
from sdsim._base.errors import NotEstimable, UnsupportedError
from sdsim._methods.judge import judge_of
from sdsim._methods.method import Method
from sdsim._models.estimable import check_estimable
from sdsim._models.model import MODEL_II
from sdsim._stages.real import final_combination, interim_step
from sdsim._stages.scheme import Scheme, pooled_method
from sdsim._stages.words import STAYS_PASSED
from sdsim._tables.dataset import Observed

_OF_STAGE_1 = f"{STAYS_PASSED} These are the figures of stage 1."
_FAILED = (
    "The metric failed in stage 1, and stage 2 cannot change that. These are the figures of "
    "stage 1."
)
_NOTHING_ADDED = (
    "Stage 2 does not compare T with R, so the pooled analysis would only test stage 1 again, at "
    "the significance level of stage 2. So the metric does not pass."
)


def at_the_interim(name: str, fitted: Fitted, method: Method, scheme: Scheme) -> MetricFigures:
    layout, n1 = fitted.layout, int(fitted.subjects_with().sum())
    judge = judge_of(method, layout, real=True)
    result = judged_result(name, fitted, judge)
    if result.passed is None:
        return result
    step = interim_step(layout, n1, judge, fitted.fits, fitted, scheme)
    if step.level != judge.alpha:
        result = parametric_result(
            name, fitted, judge_of(replace(method, alpha=step.level), layout, real=True)
        )
    notes = result.notes + step.notes
    return replace(
        result, passed=step.passed, interim=step.block, combination=step.combination, notes=notes
    )


def _stage(observed: Observed, first: frozenset[str], *, later: bool) -> Fitted | None:
    """One stage as a study of its own, with any groups that it has."""
    group = np.array([cell.group for cell in observed.layout.cells])[observed.layout.members]
    keep = np.isin(observed.groups, list(first), invert=later)[group]
    if not keep.any():
        return None
    return Fitted(observed.relaid(keep, np.searchsorted(np.unique(group[keep]), group)))


def _combined(
    pooled: MetricFigures, stages: list[Fitted], method: Method, scheme: Scheme
) -> MetricFigures:
    estimates = []
    for number, fitted in enumerate(stages, 1):
        try:
            judge = judge_of(method, fitted.layout, real=True)
            check_estimable(fitted.fits, judge.models, fitted.layout)
            refuse_constant(fitted, judge)
        except (NotEstimable, UnsupportedError) as error:
            raise NotEstimable(
                f"The combination test needs stage {number} alone. {error}"
            ) from None
        estimates.append(judge.evidence(fitted).plain)
    found = final_combination(scheme, *estimates)
    notes = [
        "The combination test decides, and the interval is its repeated confidence interval. The "
        "point estimate and the CVs are those of the pooled stages."
    ]
    if found["ci_lower"] > found["ci_upper"]:
        found |= {
            "ci_lower": None,
            "ci_upper": None,
            "passed": False if not found["passed"] else None,
        }
        ratios = " and ".join(f"{np.exp(each.pe):.2%}" for each in estimates)
        notes.append(
            f"The stages contradict each other, with ratios of {ratios}. No single ratio is "
            "consistent with both, so there is no confidence interval and the metric does not "
            "pass. Check the data."
        )
    found |= dict.fromkeys(("df", "se", "p_difference", "p_lower", "p_upper"))
    return replace(pooled, **found, notes=(*pooled.notes, *notes))


def _final(
    name: str, first: frozenset[str], scheme: Scheme, fitted: Fitted, method: Method
) -> MetricFigures:
    judge = judge_of(pooled_method(method, scheme), fitted.layout, real=True)
    result = judged_result(name, fitted, judge)
    if not scheme.weights:
        nested = judge.plain.by_group
        term = "with period within stage" if nested else "without a term for the stage"
        return replace(result, notes=(*result.notes, f"The stages are pooled, {term}."))
    one, two = (_stage(fitted.observed, first, later=each) for each in (False, True))
    if one is None or two is None:
        raise NotEstimable("The combination test needs values in both stages. Check the file.")
    return _combined(result, [one, two], method, scheme)


def _evaluable(stage: Fitted | None) -> int:
    """A stage adds nothing to the estimate unless it compares T with R by itself."""
    if stage is None or np.isnan(stage.fits[MODEL_II].factor):
        return 0
    return int(stage.subjects_with().sum())


def _first_look(
    name: str, stage: Fitted | None, method: Method, scheme: Scheme
) -> tuple[MetricFigures, Fitted]:
    if stage is None:
        raise NotEstimable("Stage 1 has no values. Check the file.")
    try:
        judge = judge_of(method, stage.layout, real=True)
        check_estimable(stage.fits, judge.required, stage.layout)
    except (NotEstimable, UnsupportedError) as error:
        raise NotEstimable(f"The scheme needs stage 1 to be analysed alone. {error}") from None
    return at_the_interim(name, stage, method, scheme), stage


def with_alternatives(
    result: MetricFigures, fitted: Fitted, choice: Choice, judging: Judging = in_one_stage
) -> MetricFigures:
    if result.passed is None:
        return result
    return replace(
        result, alternatives=alternatives(result, fitted, choice.instead, judging, staged=True)
    )


def after_both(
    name: str,
    fitted: Fitted,
    choice: Choice,
    scheme: Scheme,
    first: frozenset[str],
    *,
    stays_passed: bool,
) -> MetricFigures:
    """With `stays_passed`, another metric may have been the reason for stage 2."""
    one, two = (_stage(fitted.observed, first, later=each) for each in (False, True))
    interim, one = _first_look(name, one, choice.method, scheme)
    interim = with_alternatives(interim, one, choice)
    if interim.interim is None:  # a fit did not converge
        return interim
    decision, n2 = interim.interim["decision"], _evaluable(two)
    second = blocks.SecondStage(decision=decision, n2_due=interim.interim["n2"], n2=n2)
    if two is None and decision == "pass" and stays_passed:
        return replace(interim, second_stage=second, notes=(*interim.notes, _OF_STAGE_1))
    final = partial(_final, name, first, scheme)
    result = final(fitted, choice.method)
    if decision == "fail" or (decision == "pass" and stays_passed and not result.passed):
        others = dict(interim.alternatives)
        if result.passed is not None:
            others["both_stages"] = blocks.Alternative(
                **decision_of(result), how="if both stages are combined"
            )
        notes = (*interim.notes, _OF_STAGE_1 if interim.passed else _FAILED)
        return replace(interim, second_stage=second, alternatives=others, notes=notes)
    if result.passed and not n2 and not interim.passed:
        result = replace(result, passed=None, notes=(*result.notes, _NOTHING_ADDED))
    result = with_alternatives(result, fitted, choice, lambda *each: decision_of(final(*each)))
    return replace(result, second_stage=second)
