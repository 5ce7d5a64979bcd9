"""The size of stage 2 for a combination test, in which each study has its own two levels."""

import math

import numpy as np
from scipy import special

from sdsim._base import values
from sdsim._base.search import smallest_each
from sdsim._base.types import Values
from sdsim._jit.blocks import BLOCK
from sdsim._methods.quantiles import tabulated
from sdsim._methods.tost import power_of_tests
from sdsim._stages.scheme import Scheme
from sdsim._stages.sizes import Growth

_FEW = 64  # studies, which are not worth the loading of a kernel
_FARTHEST = 7.0  # a conditional error is at least this z from 0 and from 1


def power_range(gaps: np.ndarray, z: np.ndarray, df: Values, method: str) -> tuple[Values, Values]:
    """Quick bounds on the power, which spare most studies its slow formula."""
    size = df.size
    if size < _FEW or method == "shifted":
        return np.full(size, -np.inf), np.full(size, np.inf)
    from sdsim._engines.power_bounds import fill_bounds

    given, out = np.ones((6, size + -size % BLOCK)), np.zeros((3, size + -size % BLOCK))
    given[:2, :size], given[2:4, :size], given[4, :size] = gaps, z, df
    given[5, :size] = tabulated(lambda x: special.poch(x / 2, 0.5) / np.sqrt(x / 2), df)
    fill_bounds(given, out)
    low, high, hard = out[:, :size]
    if method == "exact":
        # It is higher, by at most the chance that the interval is wider than the limits.
        high += special.chdtrc(df, df * (gaps.sum(0) / np.maximum(hard, 1e-30)) ** 2)
    return low - 1, high - 1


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
        (factor, df), goal = growth.at(rounds * step), target[which]
        gaps, needed = room.take(which, axis=1) / np.sqrt(factor), z.take(which, axis=1)
        low, high = power_range(gaps, needed, df, method)
        found = low >= goal
        close = np.flatnonzero(~found & (high >= goal))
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
