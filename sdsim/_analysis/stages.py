"""One metric of a real two-stage study, at the interim or after both stages."""

import contextlib
from dataclasses import replace
from typing import Any

import numpy as np

from sdsim._analysis import blocks
from sdsim._analysis.alternatives import alternatives
from sdsim._analysis.fitted import Fitted
from sdsim._analysis.outliers import judged_result
from sdsim._analysis.parametric import parametric_result, refuse_constant
from sdsim._analysis.results import MetricResult
from sdsim._base.errors import InputError
from sdsim._base.metrics import is_primary
from sdsim._methods.judge import judge_of
from sdsim._methods.method import Method
from sdsim._models.estimable import check_estimable
from sdsim._stages.interim import STAYS_PASSED
from sdsim._stages.real import final_combination, interim_step
from sdsim._stages.scheme import Scheme, pooled_method
from sdsim._tables.dataset import Dataset, Observed

_OF_STAGE_1 = f"{STAYS_PASSED} These are the figures of stage 1."


def at_the_interim(name: str, fitted: Fitted, method: Method, scheme: Scheme) -> MetricResult:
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
    pooled: MetricResult, stages: list[Fitted], method: Method, scheme: Scheme
) -> MetricResult:
    estimates = []
    for number, fitted in enumerate(stages, 1):
        try:
            judge = judge_of(method, fitted.layout, real=True)
            check_estimable(fitted.fits, judge.models, fitted.layout)
            refuse_constant(fitted, judge)
        except InputError as error:
            raise InputError(f"The combination test needs stage {number} alone. {error}") from None
        estimates.append(judge.evidence(fitted).plain)
    found = final_combination(scheme, *estimates)
    notes = [
        "The combination test decides, and the interval is its repeated interval. The estimate "
        "and the CVs are those of the pooled stages."
    ]
    if found["ci_lower"] > found["ci_upper"]:
        found |= {
            "ci_lower": None,
            "ci_upper": None,
            "passed": False if not found["passed"] else None,
        }
        ratios = " and ".join(f"{np.exp(each.pe):.2%}" for each in estimates)
        notes.append(
            f"The stages contradict each other, with ratios of {ratios}: no one ratio fits both, "
            "so there is no interval and no pass. Check the data."
        )
    return replace(
        pooled, **found, df=None, se=None, p_difference=None, notes=(*pooled.notes, *notes)
    )


def _pooled(result: MetricResult, fitted: Fitted) -> MetricResult:
    term = (
        "with period within stage"
        if result.method.group_model == "II"
        else "without a term for the stage"
    )
    result = replace(result, notes=(*result.notes, f"The stages are pooled, {term}."))
    if result.passed is None:
        return result
    return replace(result, alternatives=alternatives(result, fitted, None))


def _in_view_of(result: MetricResult, first: MetricResult, *, with_others: bool) -> MetricResult:
    """What the interim step means for the final result."""
    if first.passed is False:
        note = (
            "By this scheme the study would have stopped, and failed, after stage 1. Check the "
            "protocol."
        )
        return replace(result, notes=(*result.notes, note))
    if first.passed and not with_others:
        note = (
            "By this scheme the study would have stopped, and passed, after stage 1. Check the "
            "protocol."
        )
        return replace(result, notes=(*result.notes, note))
    if result.passed or not first.passed:
        return result
    figures = {key: getattr(result, key) for key in blocks.Decision.__annotations__}
    both: dict[str, Any] = {}
    if result.passed is False:
        both["both_stages"] = figures | {"how": "with both stages"}
    return replace(first, alternatives=both, notes=(*first.notes, _OF_STAGE_1))


def after_both(
    name: str, fitted: Fitted, method: Method, scheme: Scheme, dataset: Dataset, *, named: bool
) -> MetricResult:
    """Stage 1 is looked at alone only if the user has `named` the scheme."""
    result = judged_result(
        name, fitted, judge_of(pooled_method(method, scheme), fitted.layout, real=True)
    )
    # Another metric may have been the reason for stage 2.
    with_others, first = (
        named and sum(map(is_primary, dataset.metrics)) > 1,
        dataset.grouping.first_stage,
    )
    if first is None and scheme.weights:
        raise InputError(
            f"The labels {', '.join(dataset.grouping.names)} do not say which stage came first. "
            "Call them 1 and 2."
        )
    if first is None or not named:
        return _pooled(result, fitted)
    one, two = (_stage(fitted.observed, first, later=each) for each in (False, True))
    interim = None
    with contextlib.suppress(InputError):  # stage 1 may be too small to be judged alone
        interim = at_the_interim(name, one, method, scheme) if one is not None else None
    if interim and interim.passed and with_others and two is None:
        return replace(interim, notes=(*interim.notes, _OF_STAGE_1))
    if not scheme.weights:
        result = _pooled(result, fitted)
    elif one is not None and two is not None:
        result = _combined(result, [one, two], method, scheme)
    else:
        raise InputError("The combination test needs values in both stages. Check the file.")
    return _in_view_of(result, interim, with_others=with_others) if interim else result
