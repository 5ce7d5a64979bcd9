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
    least = np.empty_like(above)
    while which.size:
        found = holds(probe, which)
        below, above = np.where(found, below, probe), np.where(found, probe, above)
        probe, stride = probe + stride - 2 * stride * found, 2 * stride
        probe = np.where((below < probe) & (probe < above), probe, (below + above) // 2)
        least[which], still = above, np.flatnonzero(above - below > 1)
        which, probe, below, above = (each.take(still) for each in (which, probe, below, above))
    return least
