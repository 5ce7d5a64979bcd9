"""From a point of a grid to the peak near it."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

Spot = tuple[float, ...]
_MOST_TRIES = 120


class Stretch(NamedTuple):
    """Of one axis, on which the height is smooth."""

    low: float
    high: float
    spacing: float  # of the grid, near the start
    step: float  # the shortest that is worth taking


def climbed(height: Callable[[Spot], float], start: Spot, axes: Sequence[Stretch]) -> Spot:
    """`height` should remember its values. A ridge may lead across many cells of the grid."""
    from scipy.optimize import minimize

    low, high, spacing, step = np.array(axes).T
    free = np.flatnonzero(high - low > 2 * step)

    def spot(strides: np.ndarray) -> Spot:
        moved = np.array(start)
        moved[free] += strides * spacing[free]
        return tuple(moved.clip(low, high).tolist())

    # Most peaks lie at a corner or on an edge, where a few steps show that no way leads up.
    probes = np.diag(2 * step[free] / spacing[free])
    if all(height(spot(each)) <= height(start) for each in (*probes, *-probes)):
        return start
    bounds = ((np.array([low, high]) - start) / spacing).T[free]
    radii = {"initial_tr_radius": 0.5, "final_tr_radius": min(0.25, (step / spacing)[free].min())}
    found = minimize(
        lambda strides: -height(spot(strides)),
        np.zeros(free.size),
        method="COBYQA",
        bounds=bounds,
        options={"maxfev": _MOST_TRIES, **radii},
    )
    return max(start, spot(found.x), key=height)
