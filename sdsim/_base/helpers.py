"""Small conversions that planners need."""

import math

from sdsim._base import values
from sdsim._base.lognormal import cv_of, variance_of


def cv_to_variance(cv: float) -> float:
    """The variance on the log scale, ln(1 + CV²)."""
    return float(variance_of(values.cv_or_zero("cv", cv)))


def variance_to_cv(variance: float) -> float:
    """The CV of a variance on the log scale."""
    most = cv_to_variance(values.MAX_CV)
    return float(cv_of(values.bounded("variance", variance, 0, most, percent=False)))


def split_cv(cv: float, ratio: float) -> tuple[float, float]:
    """CVwT and CVwR whose variances have this ratio, and whose mean is the variance of `cv`."""
    ratio = values.bounded("ratio", ratio, 0.001, 1000, percent=False)
    reference = 2 * cv_to_variance(cv) / (1 + ratio)
    return float(cv_of(ratio * reference)), float(cv_of(reference))


def bonferroni(alpha: float, tests: int) -> float:
    """The level for each of several tests that holds their family-wise risk at `alpha`."""
    return values.level("alpha", alpha) / values.whole("tests", tests, 1, 10**6)


def familywise(alpha: float, tests: int) -> float:
    """The chance that at least one of several independent tests at this level is significant."""
    alpha = values.bounded("alpha", alpha, 0, 1)
    return 1 - math.pow(1 - alpha, values.whole("tests", tests, 1, 10**6))
