"""The numerical refinement of a local maximum that was found on a grid."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

Coordinates = tuple[float, ...]
_MOST_TRIES = 120


class SearchAxis(NamedTuple):
    """An interval of one coordinate, within which the objective is smooth."""

    low: float
    high: float
    spacing: float  # of the grid, near the start
    step: float  # the shortest that is worth taking


def local_maximum(
    objective: Callable[[Coordinates], float], start: Coordinates, axes: Sequence[SearchAxis]
) -> Coordinates:
    """The coordinates of the local maximum near `start`, by SciPy's COBYQA, without derivatives.

    The search may follow a ridge across many cells of the grid. It asks for some values more than
    once, so `objective` should cache them.
    """
    from scipy.optimize import minimize

    low, high, spacing, step = np.array(axes).T
    free = np.flatnonzero(high - low > 2 * step)

    def coordinates(offsets: np.ndarray) -> Coordinates:
        moved = np.array(start)
        moved[free] += offsets * spacing[free]
        return tuple(moved.clip(low, high).tolist())

    # Most maxima lie on the boundary, where a few small steps show that no direction rises.
    probes = np.diag(2 * step[free] / spacing[free])
    if all(objective(coordinates(each)) <= objective(start) for each in (*probes, *-probes)):
        return start
    bounds = ((np.array([low, high]) - start) / spacing).T[free]
    radii = {"initial_tr_radius": 0.5, "final_tr_radius": min(0.25, (step / spacing)[free].min())}
    found = minimize(
        lambda offsets: -objective(coordinates(offsets)),
        np.zeros(free.size),
        method="COBYQA",
        bounds=bounds,
        options={"maxfev": _MOST_TRIES, **radii},
    )
    return max(start, coordinates(found.x), key=objective)
