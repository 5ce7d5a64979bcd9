"""A search over whole numbers."""

from collections.abc import Callable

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
    while which.size:
        found = holds(probe, which)
        above[which[found]], below[which[~found]] = probe[found], probe[~found]
        still = above[which] - below[which] > 1
        which, probe = which[still], np.where(found, probe - stride, probe + stride)[still]
        inside = (below[which] < probe) & (probe < above[which])
        probe, stride = np.where(inside, probe, (below[which] + above[which]) // 2), 2 * stride
    return above
