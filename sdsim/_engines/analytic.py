"""The power of average bioequivalence by formula, wherever that formula is exact."""

import math

import numpy as np

from sdsim._base.errors import InputError
from sdsim._methods.judge import Judge
from sdsim._methods.tost import tost_power
from sdsim._models.fit import Fits
from sdsim._models.linear import linear_model
from sdsim._study.truth import Truth, row_truth


def _refuse(case: str) -> InputError:
    return InputError(
        f"Engine analytic is not exact for {case}. Use engine sufficient or subjects."
    )


def analytic_power(truth: Truth, fits: Fits, judge: Judge, power_method: str) -> float:
    """The t distribution holds if the rows share one variance and the model fits their means."""
    rows, model = fits.rows, judge.plain
    if judge.method.name != "abe":
        raise _refuse(f"method {judge.method.name}, only for abe")
    if judge.analysis == "welch":
        raise _refuse("Welch's test")
    if judge.alone or judge.criteria.rounding:
        raise _refuse("the pretest" if judge.alone else "rounded limits")
    mean, loadings = row_truth(truth, rows, rows.cell)
    linear = linear_model(rows, model)
    variance = np.square(loadings[linear.rows]).sum(1) * linear.scale**2
    if np.ptp(variance) > 1e-12 * variance.max():
        cause = "a subject-by-formulation interaction" if truth.sigma_d else "unequal variances"
        raise _refuse(f"{cause} in design {truth.layout.design}")
    squares = np.bincount(rows.pool, rows.n * mean**2)
    expected = fits[model].estimate(np.sqrt(rows.n) * mean, squares)
    if expected.mse * expected.df > 1e-12 * squares.sum() + 1e-9 * variance[0]:
        raise _refuse("carry-over here, or groups with different true ratios")
    se, limits = (
        math.sqrt(expected.factor * variance[0]),
        (judge.criteria.lower, judge.criteria.upper),
    )
    return float(tost_power(expected.pe, se, expected.df, judge.alpha, limits, power_method))
