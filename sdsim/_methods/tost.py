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


def _exact(gaps: np.ndarray, ts: np.ndarray, df: Values) -> Values:
    """Owen's Q: the chance that the estimate leaves room for both tests, over s/σ.

    Owen, "A special case of a bivariate non-central t-distribution".
    """
    low, high = (
        tabulated(lambda x, p=p: np.sqrt(special.chdtri(x, p) / x), df) for p in (1 - 1e-13, 1e-13)
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        # No interval wider than the limits passes, and 8 SD past a limit none does.
        ends = np.array([gaps.sum(0) / np.maximum(ts.sum(0), 0), *((gaps + 8) / np.maximum(ts, 0))])
        high = np.maximum(low, np.fmin(high, np.fmin.reduce(ends)))
        bend = np.clip(np.fmin.reduce((gaps - 8) / abs(ts)), low, high)
    nodes, weights = _quadrature(3)
    total = 0.0
    for start, stop in ((low, bend), (bend, high)):
        s = start[..., None] + (stop - start)[..., None] * nodes
        k, margins = df[..., None] / 2, gaps[..., None] - ts[..., None] * s
        density = 2 / s * np.exp(k * np.log(k * s * s) - k * s * s - special.gammaln(k))
        room = special.ndtr(margins.min(0)) - special.ndtr(-margins.max(0))
        total += (stop - start) * ((room * density) @ weights)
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
    """`difference`, `se` and `limits` are true values on the log scale. Arrays broadcast.

    With `prior_sd`, the difference is itself normal, with an SD of that many SEs.
    """
    wider = math.hypot(1, prior_sd)
    gaps = (difference - limits[0]) / se / wider, (limits[1] - difference) / se / wider
    t = t_upper(alpha, df) / wider
    return power_of_tests(gaps, (t, t), df, method)


def power_of_tests(gaps: Values, ts: Values, df: Values, method: str) -> Values:
    """Each of the two tests has its distance from its limit, in SEs, and its critical t."""
    *sides, df = np.broadcast_arrays(*gaps, *ts, np.asarray(df, float))
    gaps, ts = np.array(sides[:2]), np.array(sides[2:])
    if method == "exact":
        power = _exact(gaps, ts, df)
    elif method == "nct":
        # SciPy gives NaN far out in a tail, where the probability is 0 or 1.
        misses = special.nctdtr(df, gaps, ts)
        power = 1 - np.where(np.isnan(misses), gaps < ts, misses).sum(0)
    else:
        power = 1 - special.stdtr(df, ts - gaps).sum(0)
    return np.clip(power, 0, 1)
