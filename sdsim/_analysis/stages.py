"""One metric of a real two-stage study, at the interim or after both stages."""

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
from sdsim._methods.judge import judge_of
from sdsim._methods.method import Method
from sdsim._models.estimable import check_estimable
from sdsim._stages.interim import STAYS_PASSED
from sdsim._stages.real import final_combination, interim_step
from sdsim._stages.scheme import Scheme, pooled_method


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


def _combined(pooled: MetricResult, fitted: Fitted, scheme: Scheme) -> MetricResult:
    judge = judge_of(pooled.method, fitted.layout, real=True)
    stages = [judge.of_group(at) for at in range(2)]
    for each in stages:
        try:
            check_estimable(fitted.fits, each.models, fitted.layout)
        except InputError as error:
            raise InputError(f"The combination test needs each stage alone. {error}") from None
        refuse_constant(fitted, each)
    found = final_combination(scheme, *(each.evidence(fitted).plain for each in stages))
    note = (
        "The combination test decides, and the interval is its repeated interval. The estimate "
        "and the CVs are those of the pooled stages."
    )
    return replace(
        pooled,
        **found,
        df=None,
        se=None,
        p_difference=None,
        alternatives={},
        notes=(*pooled.notes, note),
    )


def after_both(
    name: str, fitted: Fitted, method: Method, scheme: Scheme, *, with_others: bool
) -> MetricResult:
    """`with_others` means that another metric may have been the reason for stage 2."""
    if len(fitted.layout.groups) < 2 and scheme.weights:
        raise InputError("The combination test needs values in both stages. Check the file.")
    result = judged_result(
        name, fitted, judge_of(pooled_method(method, scheme), fitted.layout, real=True)
    )
    if scheme.weights:
        result = _combined(result, fitted, scheme)
    else:
        term = (
            "without a term for the stage"
            if method.analysis == "welch"
            else "with period within stage"
        )
        result = replace(result, notes=(*result.notes, f"The stages are pooled, {term}."))
        if result.passed is not None:
            result = replace(result, alternatives=alternatives(result, fitted, None))
    if result.passed or not with_others or len(fitted.layout.groups) < 2:
        return result
    in_first = np.array([cell.group == 0 for cell in fitted.layout.cells])[fitted.layout.members]
    first = at_the_interim(name, Fitted(fitted.observed.relaid(in_first)), method, scheme)
    if not first.passed:
        return result
    figures = {key: getattr(result, key) for key in blocks.Decision.__annotations__}
    both: dict[str, Any] = (
        {"both_stages": figures | {"how": "with both stages"}} if result.passed is False else {}
    )
    return replace(
        first,
        alternatives=both,
        notes=(*first.notes, f"{STAYS_PASSED} These are the figures of stage 1."),
    )
