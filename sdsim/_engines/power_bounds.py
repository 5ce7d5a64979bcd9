"""Quick bounds on the power of two one-sided t tests, each of which has its own level."""

import numpy as np

from sdsim._jit.compile import inline, kernel
from sdsim._jit.functions import polynomial
from sdsim._jit.lanes import WIDTH, Lanes, load, store

# Abramowitz and Stegun, "Handbook of Mathematical Functions", 26.2.19. It errs by at most 1.5e-7.
_TAIL = (5.383e-6, 4.88906e-5, 3.80036e-5, 3.2776263e-3, 2.11410061e-2, 4.9867347e-2, 1.0)


@inline
def _normal_cdf(x: Lanes) -> Lanes:
    tail = 1.0 / polynomial(np.fmin(abs(x), 40.0), _TAIL)
    for _ in range(4):
        tail *= tail
    return np.where(x > 0.0, 1.0 - 0.5 * tail, 0.5 * tail)


@inline
def _t_range(z: Lanes, df: Lanes) -> tuple[Lanes, Lanes]:
    """Around the t that has the tail of z, from Cornish and Fisher's series."""
    square, per_df = z * z, 1.0 / df
    second = polynomial(square, (5.0, 16.0, 3.0)) * per_df * (1 / 96)
    near = z * (1.0 + (0.25 * (square + 1.0) + second) * per_df)
    term = z * polynomial(square, (3.0, 19.0, 17.0, 15.0)) * per_df * per_df * per_df * (1 / 384)
    wild = square >= 2.0 * df
    inner, outer = np.where(wild, z, near - term), np.where(wild, 1e30 * z, near + 3.0 * term)
    return np.fmin(inner, outer), np.fmax(inner, outer)


@inline
def _one_test(gap: Lanes, t: Lanes, df: Lanes, mean: Lanes, sign: float) -> Lanes:
    """The noncentral t is taken as normal. The margin is twice what its skewness then costs."""
    precision = 1.0 / (1.0 + t * t * (1.0 - mean * mean))
    share = 1.0 - precision
    margin = 0.1 * share * np.sqrt(share / df) + 2e-7
    return _normal_cdf((gap - t * mean) * np.sqrt(precision)) + sign * margin


@kernel
def fill_bounds(given: np.ndarray, out: np.ndarray) -> None:
    """given[:, study] holds two gaps in SEs, two critical z, the df and the mean of s/σ.

    out[:, study] gains both tests' chances at their lowest, at their highest, and their highest t.
    """
    for block in range(out.shape[1] // WIDTH):
        df, mean = load(given[4], block), load(given[5], block)
        for test in range(2):
            gap = load(given[test], block)
            easy, hard = _t_range(load(given[2 + test], block), df)
            store(out[0], block, load(out[0], block) + _one_test(gap, hard, df, mean, -1.0))
            store(out[1], block, load(out[1], block) + _one_test(gap, easy, df, mean, 1.0))
            store(out[2], block, load(out[2], block) + hard)
