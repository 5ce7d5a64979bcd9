"""The power of average bioequivalence by formula, wherever that formula is exact."""

import math

import numpy as np

from sdsim._base.errors import InputError
from sdsim._methods.procedure import Procedure
from sdsim._methods.tost import tost_power
from sdsim._models.fit import Fits
from sdsim._models.linear import linear_model
from sdsim._study.truth import Scenario, row_truth


def _refuse(case: str) -> InputError:
    return InputError(
        f"Engine analytic is not exact for {case}. Use engine sufficient or subjects."
    )


def analytic_power(
    scenario: Scenario, fits: Fits, procedure: Procedure, power_method: str
) -> float:
    """The t distribution holds if the rows share one variance and the model fits their means."""
    settings, rows, model = procedure.settings, fits.rows, procedure.pooled.plain
    if settings.method.name != "abe":
        raise _refuse(f"method {settings.method.name}, only for abe")
    if settings.analysis == "welch":
        raise _refuse("Welch's test")
    if procedure.alone or settings.rule.rounding:
        raise _refuse("the pretest" if procedure.alone else "rounded limits")
    mean, loadings = row_truth(scenario, rows, rows.cell)
    linear = linear_model(rows, model)
    variance = np.square(loadings[linear.rows]).sum(1) * linear.scale**2
    if np.ptp(variance) > 1e-12 * variance.max():
        cause = "a subject-by-formulation interaction" if scenario.sigma_d else "unequal variances"
        raise _refuse(f"{cause} in design {scenario.layout.design}")
    squares = np.bincount(rows.pool, rows.n * mean**2)
    expected = fits[model].estimate(np.sqrt(rows.n) * mean, squares)
    if expected.mse * expected.df > 1e-12 * squares.sum() + 1e-9 * variance[0]:
        raise _refuse("groups with different true ratios")
    se, limits = (
        math.sqrt(expected.factor * variance[0]),
        (settings.rule.lower, settings.rule.upper),
    )
    return float(tost_power(expected.pe, se, expected.df, settings.alpha, limits, power_method))
