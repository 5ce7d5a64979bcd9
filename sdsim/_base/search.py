"""A search over whole numbers."""

from collections.abc import Callable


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
