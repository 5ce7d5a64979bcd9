"""The two one-sided tests: their p values, and their power without simulation."""

import functools
import math

import numpy as np
from scipy import special

from sdsim._base.types import Values
from sdsim._methods.quantiles import t_upper, tabulated


def p_values(
    difference: float, se: float, df: float, limits: tuple[float, float]
) -> tuple[float, float]:
    """The p values of the tests against the lower limit L and the upper limit U.

    They are P(t ≥ (difference − L)/se) and P(t ≤ (difference − U)/se), for Student's t on `df`.
    All figures are on the log scale. Schuirmann, "A comparison of the two one-sided tests
    procedure and the power approach for assessing the equivalence of average bioavailability".
    """
    lower, upper = special.stdtr(df, [(limits[0] - difference) / se, (difference - limits[1]) / se])
    return float(lower), float(upper)


@functools.cache
def _quadrature(panels: int) -> tuple[np.ndarray, np.ndarray]:
    """Composite Gauss–Legendre nodes and weights on 0 to 1."""
    nodes, weights = np.polynomial.legendre.leggauss(24)
    return (np.arange(panels)[:, None] + (nodes + 1) / 2).ravel() / panels, np.tile(
        weights, panels
    ) / (2 * panels)


def _owen(noncentralities: np.ndarray, ts: np.ndarray, df: Values) -> Values:
    """The exact power of two one-sided t tests, as an integral over s, the estimated SD over σ.

    With the noncentralities δ₁ and δ₂ and the critical values t₁ and t₂,

        power = ∫ [Φ(δ₁ − t₁ s) − Φ(t₂ s − δ₂)] f(s) ds,

    from 0 up to the s at which the bracket is 0. Here f is the density of √(χ²/df). This is a
    difference of two Q functions of Owen, "A special case of a bivariate non-central
    t-distribution". The range is split where the bracket begins to fall from 1.
    """
    low, high = (
        tabulated(lambda x, p=p: np.sqrt(special.chdtri(x, p) / x), df) for p in (1 - 1e-13, 1e-13)
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        # No interval wider than the limits passes, and 8 SD past a limit none does.
        ends = np.array(
            [
                noncentralities.sum(0) / np.maximum(ts.sum(0), 0),
                *((noncentralities + 8) / np.maximum(ts, 0)),
            ]
        )
        high = np.maximum(low, np.fmin(high, np.fmin.reduce(ends)))
        split = np.clip(np.fmin.reduce((noncentralities - 8) / abs(ts)), low, high)
    nodes, weights = _quadrature(3)
    total = 0.0
    for start, stop in ((low, split), (split, high)):
        s = start[..., None] + (stop - start)[..., None] * nodes
        k, margins = df[..., None] / 2, noncentralities[..., None] - ts[..., None] * s
        density = 2 / s * np.exp(k * np.log(k * s * s) - k * s * s - special.gammaln(k))
        inside = special.ndtr(margins.min(0)) - special.ndtr(-margins.max(0))
        total += (stop - start) * ((inside * density) @ weights)
    return total


def tost_power(
    difference: Values,
    se: Values,
    df: Values,
    alpha: float,
    limits: tuple[float, float],
    method: str,
    prior_sd: float = 0.0,
) -> Values:
    """The power of the two one-sided tests at the level `alpha`.

    `difference`, `se` and `limits` are true values on the log scale, and arrays broadcast. With
    `prior_sd`, the difference is itself normal, with an SD of that many SEs. The noncentralities
    and the critical value are then divided by √(1 + prior_sd²).
    """
    inflation = math.hypot(1, prior_sd)
    noncentralities = (
        (difference - limits[0]) / se / inflation,
        (limits[1] - difference) / se / inflation,
    )
    t = t_upper(alpha, df) / inflation
    return power_of_tests(noncentralities, (t, t), df, method)


def power_of_tests(noncentralities: Values, ts: Values, df: Values, method: str) -> Values:
    """The power of two one-sided tests, each with its own noncentrality δ and critical value t.

    δ is the distance of the true value from that test's limit, in SEs. The method "exact" is
    Owen's. The two approximations are 1 − P(test 1 fails) − P(test 2 fails), where a test fails
    with the probability P(T(δ) ≤ t) of the noncentral t distribution ("nct"), or P(T ≤ t − δ) of
    the central one ("shifted").
    """
    *sides, df = np.broadcast_arrays(*noncentralities, *ts, np.asarray(df, float))
    noncentralities, ts = np.array(sides[:2]), np.array(sides[2:])
    if method == "exact":
        power = _owen(noncentralities, ts, df)
    elif method == "nct":
        # SciPy gives NaN far out in a tail, where the probability is 0 or 1.
        misses = special.nctdtr(df, noncentralities, ts)
        power = 1 - np.where(np.isnan(misses), noncentralities < ts, misses).sum(0)
    else:
        power = 1 - special.stdtr(df, ts - noncentralities).sum(0)
    return np.clip(power, 0, 1)
