"""Other accepted analyses of a metric, which an assessor may ask for and which may disagree."""

import contextlib
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sdsim._assessment import blocks, summary
from sdsim._assessment.figures import MetricFigures
from sdsim._assessment.fitted import Fitted
from sdsim._assessment.parametric import decision
from sdsim._base.errors import NotEstimable, UnsupportedError
from sdsim._base.types import Json
from sdsim._layouts.layout import is_parallel, replicates
from sdsim._methods.judge import judge_of
from sdsim._methods.laxer import as_the_rule_has_it
from sdsim._methods.method import Method, preset_of
from sdsim._methods.presets import OF_SOME_METHODS
from sdsim._models.model import Form

Judging = Callable[[Fitted, Method], blocks.Decision]


def in_one_stage(fitted: Fitted, method: Method) -> blocks.Decision:
    judge = judge_of(method, fitted.layout, real=True)
    return decision(judge, judge.outcome(fitted))


def decision_of(result: MetricFigures) -> blocks.Decision:
    return blocks.Decision(
        pe=result.pe,
        ci_lower=result.ci_lower,
        ci_upper=result.ci_upper,
        df=result.df,
        limit_lower=result.limit_lower,
        limit_upper=result.limit_upper,
        passed=result.passed,
    )


def _without_outliers(
    result: MetricFigures, box: blocks.Outliers, fitted: Fitted
) -> blocks.Alternative:
    count, found, judge = len(box["subjects"]), decision_of(result), result._judge
    if result.alpha_used:  # the other CVwR may choose the other level
        found = decision(judge, judge.without_outliers.outcome(fitted))
    found["limit_lower"], found["limit_upper"] = box["limit_lower"], box["limit_upper"]
    found["passed"] = box["passed"]
    how = f"if CVwR is estimated without the {'outlier' if count == 1 else f'{count} outliers'}"
    return blocks.Alternative(**found, how=how)


def _with_both_treatments(fitted: Fitted) -> tuple[Fitted, str] | None:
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
    return Fitted(fitted.observed.relaid(~lacking)), f"without {who} {what}"


def alternatives(
    result: MetricFigures,
    fitted: Fitted,
    instead: tuple[str, str] | None,
    judging: Judging = in_one_stage,
    *,
    staged: bool = False,
) -> dict[str, blocks.Alternative]:
    """`instead` names another method that may be due, and says what it is."""
    method, layout, found = result.method, fitted.layout, {}
    if result.outliers and result.outliers["subjects"] and not method.exclude_outliers:
        found["without_outliers"] = _without_outliers(result, result.outliers, fitted)
    ways: dict[str, tuple[Fitted, Method, str]] = {}
    if result.ranks:
        usual = replace(method, analysis=None, rounding=None)
        ways["parametric"] = fitted, usual, "by the parametric analysis"
    elif is_parallel(layout) and method.analysis != "welch":
        welch = replace(method, analysis="welch", group_model="III", df_method=None)
        ways["welch"] = fitted, welch, "by Welch's test"
    elif both := _with_both_treatments(fitted):
        ways["with_both_treatments"] = both[0], method, both[1]
    # With unequal CVs, only the contrasts hold the level of a partial replicate in two stages.
    partial = replicates(layout, "R") and not replicates(layout, "T")
    if staged and partial and result._judge.plain.form is Form.ANOVA:
        ways["isc"] = fitted, replace(method, analysis="isc"), "by intra-subject contrasts"
    if instead:
        unset: Json = dict.fromkeys(OF_SOME_METHODS)
        analysis = result._judge.analysis
        same = "" if analysis.name == "anova" else " (with the same model)"
        theirs = replace(method, name=instead[0], **unset)
        ways["regulator"] = fitted, theirs, f"by {preset_of(theirs).title}, {instead[1]}{same}"
    if (strict := as_the_rule_has_it(method)) != method:
        whose = f"{who}'s" if (who := result._judge.preset.regulator) else "the usual"
        ways["usual_rule"] = fitted, strict, f"by {whose} rule"
    for name, (data, other, how) in ways.items():
        with contextlib.suppress(NotEstimable, UnsupportedError):
            found[name] = blocks.Alternative(**judging(data, other), how=how)
    return {name: block for name, block in found.items() if block["passed"] is not None}
