"""The power of the two one-sided tests, without simulation."""

import functools
import math
from typing import Any

import numpy as np
from scipy import special

from sdsim._methods.quantiles import t_upper

POWER_METHODS = ("exact", "nct", "shifted")


@functools.cache
def _quadrature(panels: int) -> tuple[np.ndarray, np.ndarray]:
    """Composite Gauss–Legendre nodes and weights on 0 to 1."""
    nodes, weights = np.polynomial.legendre.leggauss(24)
    return (np.arange(panels)[:, None] + (nodes + 1) / 2).ravel() / panels, np.tile(
        weights, panels
    ) / (2 * panels)


def _exact(near: Any, far: Any, t: Any, df: Any) -> Any:
    """Owen's Q: the chance that the estimate leaves room for the interval, over s/σ.

    Owen, "A special case of a bivariate non-central t-distribution".
    """
    low, high = (np.sqrt(special.chdtri(df, p) / df) for p in (1 - 1e-13, 1e-13))
    with np.errstate(divide="ignore"):
        # No interval wider than the limits passes, and 8 SD past the nearer limit none does.
        high = np.maximum(low, np.minimum(high, np.minimum((near + far) / 2, near + 8) / abs(t)))
        bend = np.clip((near - 8) / abs(t), low, high)
    nodes, weights = _quadrature(3)
    total = 0.0
    for start, stop in ((low, bend), (bend, high)):
        s = start[..., None] + (stop - start)[..., None] * nodes
        k, half = df[..., None] / 2, t[..., None] * s
        density = 2 / s * np.exp(k * np.log(k * s * s) - k * s * s - special.gammaln(k))
        room = special.ndtr(near[..., None] - half) - special.ndtr(half - far[..., None])
        total += (stop - start) * ((room * density) @ weights)
    return total


def tost_power(
    difference: Any,
    se: Any,
    df: Any,
    alpha: float,
    limits: tuple[float, float],
    method: str,
    doubt: float = 0.0,
) -> Any:
    """`difference`, `se` and `limits` are true values on the log scale. Arrays broadcast.

    With `doubt`, the difference is itself normal, with an SD of that many SEs.
    """
    wider = math.hypot(1, doubt)
    gaps = (limits[1] - difference) / se / wider, (difference - limits[0]) / se / wider
    near, far, t, df = np.broadcast_arrays(
        np.minimum(*gaps), np.maximum(*gaps), t_upper(alpha, df) / wider, np.asarray(df, float)
    )
    if method == "exact":
        power = _exact(near, far, t, df)
    elif method == "nct":
        # SciPy gives NaN far out in a tail, where the probability is 0 or 1.
        misses = [(special.nctdtr(df, gap, t), gap < t) for gap in (near, far)]
        power = 1 - sum(np.where(np.isnan(p), tail, p) for p, tail in misses)
    else:
        power = special.stdtr(df, near - t) - special.stdtr(df, t - far)
    return np.clip(power, 0, 1)
