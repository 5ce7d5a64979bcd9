"""Other accepted analyses of a metric, which an assessor may ask for and which may disagree."""

import contextlib
from dataclasses import replace
from typing import Any

import numpy as np

from sdsim._analysis import blocks, summary
from sdsim._analysis.fitted import Fitted
from sdsim._analysis.parametric import decision
from sdsim._analysis.results import MetricResult
from sdsim._base.errors import InputError
from sdsim._layouts.layout import is_parallel
from sdsim._methods.judge import judge_of
from sdsim._methods.method import OF_SOME_METHODS, Method


def _judged(fitted: Fitted, method: Method, how: str) -> blocks.Alternative:
    judge = judge_of(method, fitted.layout, real=True)
    return blocks.Alternative(**decision(judge, judge.outcome(fitted)), how=how)


def _without_outliers(result: MetricResult, box: blocks.Outliers) -> blocks.Alternative:
    count = len(box["subjects"])
    return blocks.Alternative(
        pe=result.pe,
        ci_lower=result.ci_lower,
        ci_upper=result.ci_upper,
        df=result.df,
        limit_lower=box["limit_lower"],
        limit_upper=box["limit_upper"],
        passed=box["passed"],
        how="without the outlier" if count == 1 else f"without the {count} outliers",
    )


def _with_both_treatments(fitted: Fitted, method: Method) -> blocks.Alternative | None:
    """The EMA leaves out a subject of a crossover who lacks T or R."""
    masks = {each: summary.lacking(fitted.observed, each) for each in "TR"}
    lacking = masks["T"] | masks["R"]
    # A subject with one value changes no closed-form fit, but does change a mixed model.
    counted = lacking if fitted.mixed else lacking & fitted.subjects_with()
    if not counted.any() or lacking.all():
        return None
    count = np.count_nonzero(lacking)
    who = "the subject who has" if count == 1 else f"the {count} subjects who have"
    what = " or ".join(f"no {each}" for each, mask in masks.items() if mask.any())
    with contextlib.suppress(InputError):  # the rest may no longer suit the method
        return _judged(Fitted(fitted.observed.relaid(~lacking)), method, f"without {who} {what}")
    return None


def alternatives(
    result: MetricResult, fitted: Fitted, instead: str | None
) -> dict[str, blocks.Alternative]:
    """`instead` names the method that the regulator would apply, if it is another."""
    method, found = result.method, {}
    if result.outliers and result.outliers["subjects"] and not method.exclude_outliers:
        found["without_outliers"] = _without_outliers(result, result.outliers)
    if is_parallel(fitted.layout) and method.analysis != "welch":
        welch = replace(method, analysis="welch", group_model="III")
        found["welch"] = _judged(fitted, welch, "by Welch's test")
    if both := _with_both_treatments(fitted, method):
        found["with_both_treatments"] = both
    if instead:
        unset: dict[str, Any] = dict.fromkeys(OF_SOME_METHODS)
        theirs = replace(method, name=instead, **unset)
        found["regulator"] = _judged(fitted, theirs, f"by method {instead}, the regulator's rule")
    return {name: block for name, block in found.items() if block["passed"] is not None}
