"""Quick bounds on the sum of the powers of two one-sided t tests with different alphas.

Each test rejects with the probability P(Z + δ > t s/σ), where Z is standard normal, δ is the
noncentrality and t is the critical value. With m = E(s/σ), that is approximately

    Φ((δ − t m) / √(1 + t² (1 − m²))).

The bounds allow for the error of this approximation and for that of the critical value.
`conditional.power_range` turns them into bounds on the probability that both tests reject. The
search for the sample size of stage 2 computes the exact power only where they do not decide.
"""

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
    """A lower and an upper bound on the quantile of t that has the same tail as the normal z.

    The series of Cornish and Fisher (Abramowitz and Stegun, 26.7.5) is

        t = z + (z³ + z) / (4ν) + (5z⁵ + 16z³ + 3z) / (96ν²) + ...

    The bounds are these terms, minus once and plus three times a bound on the next. Where z² ≥ 2ν
    the series is of no use, and all that is known is that t lies beyond z.
    """
    square, per_df = z * z, 1.0 / df
    second = polynomial(square, (5.0, 16.0, 3.0)) * per_df * (1 / 96)
    series = z * (1.0 + (0.25 * (square + 1.0) + second) * per_df)
    term = z * polynomial(square, (3.0, 19.0, 17.0, 15.0)) * per_df * per_df * per_df * (1 / 384)
    diverges = square >= 2.0 * df
    inner, outer = (
        np.where(diverges, z, series - term),
        np.where(diverges, 1e30 * z, series + 3.0 * term),
    )
    return np.fmin(inner, outer), np.fmax(inner, outer)


@inline
def _one_test(noncentrality: Lanes, t: Lanes, df: Lanes, mean: Lanes, sign: float) -> Lanes:
    """A lower (`sign` −1) or upper (+1) bound on the probability that one test rejects.

    The margin is twice the error that the skewness of s/σ causes in the normal approximation.
    """
    precision = 1.0 / (1.0 + t * t * (1.0 - mean * mean))
    share = 1.0 - precision
    margin = 0.1 * share * np.sqrt(share / df) + 2e-7
    return _normal_cdf((noncentrality - t * mean) * np.sqrt(precision)) + sign * margin


@kernel
def fill_bounds(given: np.ndarray, out: np.ndarray) -> None:
    """Add the bounds of both tests to `out`.

    given[:, study] holds the two noncentralities, the two critical z, the degrees of freedom and
    E(s/σ). out[:, study] gains the sum of the two lower bounds, the sum of the two upper bounds,
    and the sum of the upper bounds on the two critical t.
    """
    for block in range(out.shape[1] // WIDTH):
        df, mean = load(given[4], block), load(given[5], block)
        for test in range(2):
            noncentrality = load(given[test], block)
            t_low, t_high = _t_range(load(given[2 + test], block), df)
            store(
                out[0],
                block,
                load(out[0], block) + _one_test(noncentrality, t_high, df, mean, -1.0),
            )
            store(
                out[1], block, load(out[1], block) + _one_test(noncentrality, t_low, df, mean, 1.0)
            )
            store(out[2], block, load(out[2], block) + t_high)
