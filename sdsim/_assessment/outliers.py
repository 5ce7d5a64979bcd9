"""The EMA's box plot of the reference's residuals, and the verdict without its outliers."""

from dataclasses import replace

import numpy as np

from sdsim._assessment import blocks
from sdsim._assessment.figures import MetricFigures
from sdsim._assessment.fitted import Fitted, number
from sdsim._assessment.parametric import decision, parametric_result
from sdsim._base.frozen import Frozen
from sdsim._base.lognormal import cv_of
from sdsim._methods.judge import Judge
from sdsim._methods.scaled_tests import WIDENING
from sdsim._models.boxplot import has_box_plot


def outlier_check(fitted: Fitted, judge: Judge) -> blocks.Outliers | None:
    """For methods with expanding limits. The interval stays; only swR is estimated again."""
    model = judge.reference
    if model is None or judge.criteria.test not in WIDENING:
        return None
    if fitted[model].df < 2 or not has_box_plot(fitted.layout):
        return None
    subjects, box = fitted.box_plot(model)
    order = np.argsort(subjects)
    names, residuals = fitted.observed.subjects[subjects[order]], box.residuals[order, 0]
    known, mse = ~np.isnan(residuals), box.estimate.mse[0]
    again = decision(judge, judge.without_outliers.outcome(fitted))
    return blocks.Outliers(
        limit_lower=again["limit_lower"],
        limit_upper=again["limit_upper"],
        passed=again["passed"],
        subjects=tuple(names[box.outlying[order, 0]]),
        cv_wr=number(cv_of(mse)),
        swr=number(np.sqrt(mse)),
        hinge_lower=float(box.hinges[0, 0]),
        hinge_upper=float(box.hinges[1, 0]),
        fence_lower=float(box.fences[0, 0]),
        fence_upper=float(box.fences[1, 0]),
        residuals=Frozen(zip(names[known], residuals[known].tolist(), strict=True)),
    )


def judged_result(name: str, fitted: Fitted, judge: Judge) -> MetricFigures:
    """The metric's result, with this check where it applies."""
    result, outliers = parametric_result(name, fitted, judge), outlier_check(fitted, judge)
    also = {"without_outliers": outliers["passed"]} if judge.excludes_outliers and outliers else {}
    return replace(result, outliers=outliers, criteria={**result.criteria, **also})
