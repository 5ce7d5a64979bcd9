"""The sample size of stage 2 in a combination test.

After stage 1, each study has its own conditional error rate for each acceptance limit, and its own
conditional target power. Stage 2 is the smallest balanced study whose two one-sided t tests, at
those two levels, reach that target. See Maurer, Jones and Chen, "Controlling the type I error rate
in two-stage sequential adaptive designs when testing for average bioequivalence".

Arrays are [limit, study] or [study], and have these names:

    z       the normal score of a conditional error rate, which is 1 − Φ(z)
    room    the distance from an acceptance limit to the planned log ratio, in residual SDs
    gaps    the same distance in standard errors of stage 2: the noncentrality of that t test
"""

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
_FARTHEST = 7.0  # z is clipped to ± this, which keeps a conditional error 1e-12 from 0 and 1


def power_range(gaps: np.ndarray, z: np.ndarray, df: Values, method: str) -> tuple[Values, Values]:
    """A lower and an upper bound on the power, which spare most studies its slow formula.

    By the noncentral t distribution, the power is P₁ + P₂ − 1, where P₁ and P₂ are the powers of
    the two one-sided tests. The kernel bounds their sum. Infinite bounds leave every study to the
    formula.
    """
    size = df.size
    if size < _FEW or method == "shifted":
        return np.full(size, -np.inf), np.full(size, np.inf)
    from sdsim._engines.power_bounds import fill_bounds

    # The kernel takes one row for each input, padded to whole blocks of studies.
    padded = size + -size % BLOCK
    inputs, bounds = np.ones((6, padded)), np.zeros((3, padded))
    mean_of_s = tabulated(lambda x: special.poch(x / 2, 0.5) / np.sqrt(x / 2), df)  # E(s/σ)
    for row, each in zip(inputs, (*gaps, *z, df, mean_of_s), strict=True):
        row[:size] = each
    fill_bounds(inputs, bounds)
    low, high, critical_values = bounds[:, :size]
    if method == "exact":
        # The exact power is higher, by at most the chance that no estimate can pass both tests.
        high += special.chdtrc(df, df * (gaps.sum(0) / np.maximum(critical_values, 1e-30)) ** 2)
    return low - 1, high - 1


def conditional_power(gaps: np.ndarray, z: np.ndarray, df: Values, method: str) -> Values:
    """The power of the two t tests, whose critical values have the tail probabilities 1 − Φ(z)."""
    ts = -np.sign(z) * special.stdtrit(df, special.ndtr(-np.abs(z)))
    return power_of_tests(gaps, ts, df, method)


def room_of(scheme: Scheme, pe: Values) -> np.ndarray:
    """The distance from each limit to the planned log ratio, which takes the estimate's sign.

    It is on the log scale, and the caller divides it by the residual SD of stage 1.
    """
    distance, (lower, upper) = abs(math.log(scheme.planned_theta0)), scheme.log_limits
    planned = np.where(pe < 0, -distance, distance)
    return np.array([planned - lower, upper - planned])


def conditional_size(
    scheme: Scheme, growth: Growth, least: int, room: np.ndarray, z: np.ndarray, target: np.ndarray
) -> np.ndarray:
    """The smallest balanced sample size of stage 2, from `least` upwards, that reaches `target`.

    The search counts rounds, each of which adds one subject to every sequence. It ends one round
    above `max_n`, `cut_n` or the largest study allowed, whether or not that reaches the target.
    """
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

    # The start is the normal approximation for the harder of the two tests alone.
    per_round = growth.at(step)[0]
    guess = per_round * (np.maximum(z + special.ndtri(target), 0) / room).max(0) ** 2 + 1.5
    most = (scheme.max_n or scheme.cut_n or values.MAX_SUBJECTS) // step + 1
    return step * smallest_each(reaches, guess, least // step, max(most, least // step))
