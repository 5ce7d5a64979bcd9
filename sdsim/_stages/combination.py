"""The combination tests of Maurer, Jones and Chen, "Controlling the type I error rate in two-stage
sequential adaptive designs when testing for average bioequivalence".

An array of z has the test against the lower limit first, and that against the upper second.
"""

import functools
import math

import numpy as np
from scipy import special

from sdsim._base.types import Values
from sdsim._models.model import Estimate

Weights = tuple[float, ...]
_STEPS, _STEP = 2048, 0.006


def z_of(t: Values, df: Values) -> Values:
    """The normal score with the same one-sided p, from the tail that keeps its digits."""
    return -np.sign(t) * special.ndtri(np.maximum(special.stdtr(df, -np.abs(t)), 1e-300))


@functools.lru_cache(maxsize=1024)
def _z_table(df: float) -> np.ndarray:
    """Over √(df ln(1 + t²/df)), in which z is so nearly straight that lines are good to 1e-6."""
    table = z_of(np.sqrt(df * np.expm1((np.arange(_STEPS + 1) * _STEP) ** 2 / df)), df)
    return np.array([table[:-1], np.diff(table)])


def quick_z_of(t: Values, df: Values) -> Values:
    """`z_of` for many studies. Where they share their df it comes from a table."""
    if np.ndim(df):
        return z_of(t, df)
    table, place = _z_table(float(df)), np.sqrt(df * np.log1p(t * t / df)) / _STEP
    step = np.fmin(place, _STEPS - 1).astype(np.intp)
    found = np.copysign(table[0].take(step) + table[1].take(step) * (place - step), t)
    if (beyond := place > _STEPS).any():
        found[beyond] = z_of(t[beyond], df)
    return found


def scores(stage: Estimate, lower: float, upper: float) -> np.ndarray:
    """The z of one stage's two one-sided tests: z = Φ⁻¹(1 − p)."""
    convert = quick_z_of if np.ndim(stage.pe) else z_of
    return convert(np.array([stage.pe - lower, upper - stage.pe]) / stage.se, stage.df)


def combined(first: Values, second: Values, weights: Weights) -> Values:
    """The inverse normal combination √w z₁ + √(1 − w) z₂, or its maximum over several weights w."""
    each = (math.sqrt(w) * first + math.sqrt(1 - w) * second for w in weights)
    return functools.reduce(np.maximum, each)


def conditional_critical_z(first: Values, critical: float, weights: Weights) -> Values:
    """The z₂ from which the combination reaches c: the minimum over w of (c − √w z₁) / √(1 − w).

    The normal probability above it is the conditional error rate of stage 2.
    """
    each = ((critical - math.sqrt(w) * first) / math.sqrt(1 - w) for w in weights)
    return functools.reduce(np.minimum, each)


@functools.cache
def critical_value(weights: Weights, alpha: float) -> float:
    """The critical z for both stages, at which the probability of any rejection is alpha.

    It is the root c of

        1 − Φ(c) + ∫ [1 − Φ(b(z))] φ(z) dz = alpha,

    where the integral runs up to c, and b(z) is the `conditional_critical_z` after z in stage 1.
    """
    from scipy import integrate, optimize

    def risk(c: float) -> float:
        def later(z: float) -> float:
            return special.ndtr(-conditional_critical_z(z, c, weights)) * math.exp(-z * z / 2)

        second = integrate.quad(later, -9, c, epsabs=1e-10 * alpha, epsrel=1e-10, limit=200)[0]
        return special.ndtr(-c) + second / math.sqrt(2 * math.pi)

    # It lies between that of a single test and Bonferroni's.
    bracket = -special.ndtri([alpha, alpha / (2 + len(weights))])
    return optimize.brentq(lambda c: risk(c) - alpha, *bracket, xtol=1e-12)


def repeated_interval(
    first: Estimate, second: Estimate, critical: float, weights: Weights
) -> tuple[float, float]:
    """The repeated confidence interval: the log ratios that neither combination test rejects."""
    from scipy import optimize

    def excess(ratio: float, side: int) -> float:
        z = (scores(stage, ratio, ratio)[side] for stage in (first, second))
        return combined(next(z), next(z), weights) - critical

    lower, upper = (
        optimize.brentq(excess, -1e12, 1e12, (side,), 1e-13, maxiter=500) for side in (0, 1)
    )
    return lower, upper
