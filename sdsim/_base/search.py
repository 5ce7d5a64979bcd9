"""Searches over whole numbers."""

import bisect
import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np


def smallest(holds: Callable[[int], bool], start: int, low: int, high: int) -> int | None:
    """The least number from low to high for which a monotone test holds, tried from `start` out."""
    below, above, stride, probe = low - 1, high + 1, 1, start
    while above - below > 1:
        if holds(probe):
            above, probe = probe, probe - stride
        else:
            below, probe = probe, min(probe + stride, high)
        stride *= 2
        if not below < probe < above:
            probe = (below + above) // 2
    return above if above <= high else None


def smallest_each(
    holds: Callable[[np.ndarray, np.ndarray], np.ndarray], start: np.ndarray, low: int, high: int
) -> np.ndarray:
    """`smallest` for many searches at once; high + 1 where none holds.

    `holds` gets the numbers to try, and the indices of the searches that are still open.
    """
    below, above = np.full(start.size, low - 1), np.full(start.size, high + 1)
    which, probe, stride = np.arange(start.size), np.clip(start, low, high).astype(np.int64), 1
    least = np.empty_like(above)
    while which.size:
        found = holds(probe, which)
        below, above = np.where(found, below, probe), np.where(found, probe, above)
        probe, stride = probe + stride - 2 * stride * found, 2 * stride
        probe = np.where((below < probe) & (probe < above), probe, (below + above) // 2)
        least[which], still = above, np.flatnonzero(above - below > 1)
        which, probe, below, above = (each.take(still) for each in (which, probe, below, above))
    return least


# The search assumes that the second derivative of the power in ln n is at least minus this.
# At alpha 0.05 it reaches about −1.1 for the two one-sided tests. It can be lower at a much smaller
# alpha, but those curves only rise, so no size is missed.
_CURVATURE = 1.5
# Where power runs just below the target, sizes so close in ln n stand for those between them,
_FINEST, _FEW = 0.1, 8  # unless those are so few that each can be tried.
Height = Callable[[int], float | None]  # None at a size that cannot be analysed


def first_reaching(
    height: Height,
    sizes: Sequence[int],
    target: float,
    neighbours: Callable[[int], Iterable[int]],
    noise: float = 0.0,
) -> int | None:
    """The first of the sizes at which `height`, a power, reaches the target. It may fall again
    later.

    The sizes are taken in rising intervals. As a function of ln n, a curve whose second derivative
    is bounded by c rises at most c w² / 8 above the higher end of an interval of width w. So an
    interval is skipped if both ends lie more than that, plus `noise`, below the target, and is
    otherwise halved. An interval that is narrower than 0.1 in ln n and spans more than 8 sizes gets
    no allowance, so a very slight excess over the target can be missed there. The height of an end
    is the highest among its neighbours, which allows for a power that zigzags. `height` should
    cache its values.
    """

    def reaches(at: int) -> bool:
        return (height(sizes[at]) or 0) >= target

    def top(at: int) -> float | None:
        found = (height(size) for size in neighbours(sizes[at]))
        return max((each for each in found if each is not None), default=None)

    def is_too_low(low: int, high: int) -> bool:
        ends = [each for each in (top(low), top(high)) if each is not None]
        if len(ends) < 2:  # sizes that can be analysed begin somewhere between, or none can
            return not ends
        width = math.log(sizes[high] / sizes[low])
        is_fine = width < _FINEST and high - low > _FEW
        return max(ends) + (0 if is_fine else _CURVATURE * width**2 / 8 + noise) < target

    def first_after(low: int, high: int) -> int | None:
        if high - low == 1:
            return sizes[high] if reaches(high) else None
        if not reaches(high) and is_too_low(low, high):
            return None
        middle = (low + high) // 2
        return first_after(low, middle) or first_after(middle, high)

    found, low = sizes[0] if reaches(0) else None, 0
    while found is None and low < len(sizes) - 1:
        high = min(bisect.bisect_left(sizes, 2 * sizes[low]), len(sizes) - 1)
        found, low = first_after(low, high), high
    return found


def highest(height: Height, sizes: Sequence[int], tried: Iterable[int]) -> int:
    """The size at the peak that is nearest to the best of those that were tried."""
    known = {bisect.bisect_left(sizes, size) for size in tried}
    while True:
        best = max(sorted(known), key=lambda at: height(sizes[at]) or 0)
        below = max((at for at in known if at < best), default=best)
        above = min((at for at in known if at > best), default=best)
        wide = (at for at in (below, above) if abs(math.log(sizes[at] / sizes[best])) > _FINEST / 2)
        if not (more := {(at + best) // 2 for at in wide} - known):
            return sizes[best]
        known |= more
