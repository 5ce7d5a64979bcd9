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

_FARTHEST = 7.0  # a conditional error is at least this z from 0 and from 1


def _t_range(z: np.ndarray, df: Values) -> tuple[Values, Values]:
    """Around the t that has the tail of z, from Cornish and Fisher's series."""
    size, square = np.abs(z), z * z
    near = size * (1 + ((square + 1) / 4 + ((5 * square + 16) * square + 3) / 96 / df) / df)
    next_term = size * (((3 * square + 19) * square + 17) * square + 15) / (384 * df**3)
    low, high = near - next_term, np.where(square < 2 * df, near + 3 * next_term, 1e30)
    low = np.where(square < 2 * df, low, size)
    return np.where(z > 0, low, -high), np.where(z > 0, high, -low)


def power_range(gaps: np.ndarray, z: np.ndarray, df: Values, method: str) -> tuple[Values, Values]:
    """Quick bounds on the power, which spare most studies its slow formula.

    The noncentral t is taken as normal. The margin is twice what its skewness then costs.
    """
    mean = tabulated(lambda x: special.poch(x / 2, 0.5) / np.sqrt(x / 2), df)  # of s/σ
    easy, hard = _t_range(z, df)
    bounds = []
    for t, sign in ((hard, -1), (easy, 1)):
        spread = t * t * (1 - mean * mean)
        share = spread / (1 + spread)
        margin = 0.1 * share * np.sqrt(share / df) + 1e-9
        chances = special.ndtr((gaps - t * mean) / np.sqrt(1 + spread))
        bounds.append((chances + sign * margin).sum(0) - 1)
    if method == "exact":
        # It is higher, by at most the chance that the interval is wider than the limits.
        width = np.maximum(hard.sum(0), 1e-30)
        bounds[1] = bounds[1] + special.chdtrc(df, df * (gaps.sum(0) / width) ** 2)
    return bounds[0], bounds[1]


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

    def reaches(rounds: np.ndarray, which: np.ndarray) -> np.ndarray:
        factor, df = growth.at(rounds * step)
        gaps, needed, goal = room[:, which] / np.sqrt(factor), z[:, which], target[which]
        low, high = power_range(gaps, needed, df, method)
        found = low >= goal
        close = np.flatnonzero((~found & (high >= goal)) | (method == "shifted"))
        for part in np.array_split(close, close.size // 2000 + 1):
            found[part] = (
                conditional_power(gaps[:, part], needed[:, part], df[part], method) >= goal[part]
            )
        return found

    # The search starts from the harder test alone, with a known variance.
    per_round = growth.at(step)[0]
    guess = per_round * (np.maximum(z + special.ndtri(target), 0) / room).max(0) ** 2 + 1.5
    most = (scheme.max_n or scheme.cut_n or values.MAX_SUBJECTS) // step + 1
    return step * smallest_each(reaches, guess, least // step, max(most, least // step))
