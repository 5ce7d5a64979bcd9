"""Small conversions that planners need."""

import math

from sdsim._base import values
from sdsim._base.lognormal import cv_of, variance_of


def cv_to_variance(cv: float) -> float:
    """Convert a CV to the variance on the log scale, which is ln(1 + CV²).

    Parameters
    ----------
    cv
        The coefficient of variation, as a fraction.

    Returns
    -------
    float
        The variance of the natural logarithms.

    Examples
    --------
    >>> round(sdsim.cv_to_variance(0.3), 5)
    0.08618
    """
    return float(variance_of(values.cv_or_zero("cv", cv)))


def variance_to_cv(variance: float) -> float:
    """Convert a variance on the log scale to the CV, which is √(exp(variance) − 1).

    Parameters
    ----------
    variance
        The variance of the natural logarithms, such as the MSE of an ANOVA.

    Returns
    -------
    float
        The coefficient of variation, as a fraction.

    Examples
    --------
    >>> round(sdsim.variance_to_cv(0.08618), 3)
    0.3
    """
    most = cv_to_variance(values.MAX_CV)
    return float(cv_of(values.bounded("variance", variance, 0, most, percent=False)))


def split_cv(cv: float, ratio: float) -> tuple[float, float]:
    """Split a pooled CV into the CVs of the test and the reference.

    Parameters
    ----------
    cv
        The pooled CV. Its variance on the log scale is the mean of the two variances.
    ratio
        The ratio of the variances on the log scale, σ²wT/σ²wR.

    Returns
    -------
    tuple of float
        CVwT and CVwR.

    Examples
    --------
    >>> [round(cv, 4) for cv in sdsim.split_cv(0.55, 1.5)]
    [0.6109, 0.4852]
    """
    ratio = values.bounded("ratio", ratio, 0.001, 1000, percent=False)
    reference = 2 * cv_to_variance(cv) / (1 + ratio)
    return float(cv_of(ratio * reference)), float(cv_of(reference))


def bonferroni(alpha: float, tests: int) -> float:
    """Divide a significance level among several tests, by Bonferroni's correction.

    Parameters
    ----------
    alpha
        The family-wise type I error that must not be exceeded.
    tests
        The number of tests.

    Returns
    -------
    float
        The significance level of each test.

    Examples
    --------
    >>> sdsim.bonferroni(0.05, 2)
    0.025
    """
    return values.level("alpha", alpha) / values.whole("tests", tests, 1, 10**6)


def familywise(alpha: float, tests: int) -> float:
    """Compute the probability that at least one of several independent tests is significant.

    Parameters
    ----------
    alpha
        The significance level of each test.
    tests
        The number of tests.

    Returns
    -------
    float
        The family-wise type I error, which is 1 − (1 − alpha)^tests.

    Examples
    --------
    >>> round(sdsim.familywise(0.1, 2), 4)
    0.19
    """
    alpha = values.bounded("alpha", alpha, 0, 1)
    return 1 - math.pow(1 - alpha, values.whole("tests", tests, 1, 10**6))
