"""Assumptions under which no sample size can reach a target, whatever a search would try."""

import numpy as np
from scipy import special

from sdsim._base.errors import OutOfReach
from sdsim._base.lognormal import cv_of, sd_of
from sdsim._engines.table import Metric
from sdsim._exact.expected import prior_nodes
from sdsim._methods.defaults import unscaled_limits
from sdsim._methods.judge import Judge
from sdsim._methods.limits import true_limits
from sdsim._methods.method import Method
from sdsim._simulation.words import of_metric
from sdsim._study.truth import (
    Truth,
    groups_differ,
    has_carryover,
    is_uncertain,
    mean_ratio,
    within_cvs,
)


def _passing_ratios(method: Method, cv_r: float) -> tuple[float, float]:
    """The true ratios with which a study of infinite size passes."""
    lower, upper = true_limits(method, cv_r, None)
    if method.pe_constraint:
        theta1, theta2 = unscaled_limits(method)
        return max(lower, theta1), min(upper, theta2)
    return lower, upper


def _ceiling(truth: Truth, judge: Judge) -> float:
    """The expected power of a study of infinite size: the chance of such a ratio."""
    study = truth.study
    swr, scales, weights = sd_of(within_cvs(study)[1]), np.ones(1), np.ones(1)
    if truth.cv_df:
        corners = judge.corners(0.01, 2.0, 2) if judge.reference else np.zeros(0)
        scales, weights = prior_nodes(truth.cv_df, 8, corners / swr)
    cvs = cv_of(np.minimum(swr * scales, 3) ** 2)
    with np.errstate(divide="ignore"):
        limits = np.log([_passing_ratios(judge.method, cv) for cv in cvs]).T
        scores = (limits - truth.log_ratio) / (scales * truth.theta0_se)
    return float(weights @ (special.ndtr(scores[1]) - special.ndtr(scores[0])))


def refuse_hopeless(name: str, metric: Metric, target: float) -> None:
    study, method, of = metric.truth.study, metric.judge.method, of_metric(name)
    # These move the estimate away from theta0, so that only a search can tell.
    is_biased = has_carryover(study) or study.outlier_rate or groups_differ(study)
    if metric.judge.preset.is_opaque or is_biased:
        return
    lower, upper = _passing_ratios(method, within_cvs(study)[1])
    if not lower < mean_ratio(study) < upper:
        raise OutOfReach(
            f"No sample size reaches the target, because theta0 {mean_ratio(study):g}{of} is not "
            f"inside {lower:.4f} to {upper:.4f}, so the power stays near 0.5 or below. Give a "
            "ratio nearer to 1."
        )
    if is_uncertain(study) and (ceiling := _ceiling(metric.truth, metric.judge)) <= target:
        raise OutOfReach(
            f"Target {target:g} is out of reach: the true ratio{of} lies inside the limits with a "
            f"probability of only {ceiling:.4f}, and the expected power cannot exceed that at any "
            "sample size. Lower the target, or get a better estimate from a larger pilot."
        )
