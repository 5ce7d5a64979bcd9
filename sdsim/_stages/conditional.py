"""The size of stage 2 for a combination test, in which each study has its own two levels."""

import math

import numpy as np
from scipy import special

from sdsim._base import values
from sdsim._base.search import smallest_each
from sdsim._base.types import Values
from sdsim._methods.quantiles import tabulated
from sdsim._methods.tost import power_of_tests
from sdsim._stages.scheme import Scheme
from sdsim._stages.sizes import Growth

_IN_CACHE = 12_000  # studies
_FARTHEST = 7.0  # a conditional error is at least this z from 0 and from 1


def _t_range(z: np.ndarray, df: Values) -> tuple[Values, Values]:
    """Around the t that has the tail of z, from Cornish and Fisher's series."""
    square, per_df = z * z, 1 / df
    near = z * (1 + ((square + 1) / 4 + ((5 * square + 16) * square + 3) * (per_df / 96)) * per_df)
    term = z * (((3 * square + 19) * square + 17) * square + 15) * (per_df * per_df * per_df / 384)
    inner, outer = near - term, near + 3 * term
    if (wild := square >= 2 * df).any():
        inner[wild], outer[wild] = z[wild], 1e30 * z[wild]
    return np.minimum(inner, outer), np.maximum(inner, outer)


def _bound(gaps: np.ndarray, t: np.ndarray, df: Values, mean: Values, sign: int) -> Values:
    """The noncentral t is taken as normal. The margin is twice what its skewness then costs."""
    variance = 1 + t * t * (1 - mean * mean)
    share = 1 - 1 / variance
    margin = 0.1 * (share * np.sqrt(share)).sum(0) / np.sqrt(df) + 2e-9
    return special.ndtr((gaps - t * mean) / np.sqrt(variance)).sum(0) + sign * margin - 1


def power_range(gaps: np.ndarray, z: np.ndarray, df: Values, method: str) -> tuple[Values, Values]:
    """Quick bounds on the power, which spare most studies its slow formula."""
    mean = tabulated(lambda x: special.poch(x / 2, 0.5) / np.sqrt(x / 2), df)  # of s/σ
    easy, hard = _t_range(z, df)
    low, high = _bound(gaps, hard, df, mean, -1), _bound(gaps, easy, df, mean, 1)
    if method == "exact":
        # It is higher, by at most the chance that the interval is wider than the limits.
        high += special.chdtrc(df, df * (gaps.sum(0) / np.maximum(hard.sum(0), 1e-30)) ** 2)
    return low, high


def conditional_power(gaps: np.ndarray, z: np.ndarray, df: Values, method: str) -> Values:
    ts = -np.sign(z) * special.stdtrit(df, special.ndtr(-np.abs(z)))
    return power_of_tests(gaps, ts, df, method)


def room_of(scheme: Scheme, pe: Values) -> np.ndarray:
    """From each limit to the planned ratio, which is taken on the side of the estimate."""
    distance, (lower, upper) = abs(math.log(scheme.planned_theta0)), scheme.log_limits
    planned = np.where(pe < 0, -distance, distance)
    return np.array([planned - lower, upper - planned])


def conditional_size(
    scheme: Scheme, growth: Growth, least: int, room: np.ndarray, z: np.ndarray, target: np.ndarray
) -> np.ndarray:
    """The smallest balanced stage 2 from `least` on. `room` is in units of the residual SD."""
    step, method, z = growth.step, scheme.power_method, np.clip(z, -_FARTHEST, _FARTHEST)

    def some_reach(rounds: np.ndarray, which: np.ndarray) -> np.ndarray:
        (factor, df), goal = growth.at(rounds * step), target[which]
        gaps, needed = room.take(which, axis=1) / np.sqrt(factor), z.take(which, axis=1)
        low, high = power_range(gaps, needed, df, method)
        found = low >= goal
        close = np.flatnonzero((~found & (high >= goal)) | (method == "shifted"))
        for part in np.array_split(close, close.size // 2000 + 1):
            found[part] = (
                conditional_power(gaps[:, part], needed[:, part], df[part], method) >= goal[part]
            )
        return found

    def reaches(rounds: np.ndarray, which: np.ndarray) -> np.ndarray:
        parts = (slice(at, at + _IN_CACHE) for at in range(0, which.size, _IN_CACHE))
        return np.concatenate([some_reach(rounds[each], which[each]) for each in parts])

    # The search starts from the harder test alone, with a known variance.
    per_round = growth.at(step)[0]
    guess = per_round * (np.maximum(z + special.ndtri(target), 0) / room).max(0) ** 2 + 1.5
    most = (scheme.max_n or scheme.cut_n or values.MAX_SUBJECTS) // step + 1
    return step * smallest_each(reaches, guess, least // step, max(most, least // step))
