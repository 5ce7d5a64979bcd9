"""Composite Gauss–Legendre quadrature over several nested axes.

Each axis is divided into equal panels, which are split further at each jump or kink of the
integrand. A panel gets a Gauss rule of 8 points, or of 2 if it is very narrow. The number of panels
is raised until two successive results agree, or until the panels or the nodes reach their limit.
"""

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sdsim._base.types import Values

_ORDER, _STEPS = 8, 60
PANELS = (4, 7, 11, 17, 29)  # across each axis; no two rules share an edge
_AGREEMENT = 3e-7
FLOOR = 5e-8  # for the tails that are cut off, the inversion of the laws and the roots
ROUGH_ERROR = 2e-3  # what a search allows the coarsest rule
_MOST_NODES = 400_000  # a rule that has more is not refined
_NEGLIGIBLE = 1e-14


class Nodes(NamedTuple):
    """The points and weights of a quadrature rule: the integral of g is Σ weights · g(points)."""

    points: np.ndarray  # [axis, node]
    weights: np.ndarray
    case: np.ndarray  # to which of several integrals each node belongs

    def chunks(self, size: int = 512) -> Iterator["Nodes"]:
        for first in range(0, self.weights.size, size):
            yield Nodes(*(each[..., first : first + size] for each in self))

    def counts(self, density: np.ndarray) -> np.ndarray:
        """Which nodes are not negligible under this density."""
        return np.abs(self.weights * density) > _NEGLIGIBLE

    def weighted(self, density: np.ndarray) -> "Nodes":
        """Multiply the weights by a density, and drop the nodes that are then negligible."""
        keep = np.flatnonzero(self.counts(density))
        return Nodes(
            self.points.take(keep, axis=1), (self.weights * density)[keep], self.case[keep]
        )


def origins(count: int) -> Nodes:
    """The nodes of so many integrals before their first axis is added."""
    return Nodes(np.zeros((0, count)), np.ones(count), np.arange(count))


ORIGIN = origins(1)


def degree_for(panels: int) -> int:
    """The degree of the densities' Chebyshev series, which are refined together with the rule."""
    return 14 * panels


@functools.cache
def _gauss(order: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights on 0 to 1."""
    x, w = np.polynomial.legendre.leggauss(order)
    return (x + 1) / 2, w / 2


def extended(
    nodes: Nodes,
    low: float,
    high: float,
    panels: int,
    breaks: Sequence[Values] | np.ndarray = (),
    order: int = _ORDER,
) -> Nodes:
    """Add an axis from `low` to `high` to each node.

    Its panels are split at breaks[:, node], or at the same breaks for all nodes.
    """
    edges, breaks = np.empty((panels + 1 + len(breaks), nodes.weights.size)), np.asarray(breaks)
    edges[: panels + 1] = (low + (high - low) / panels * np.arange(panels + 1))[:, None]
    edges[panels + 1 :] = (breaks[:, None] if breaks.ndim == 1 else breaks).clip(low, high)
    edges.sort(axis=0)
    widths = edges[1:] - edges[:-1]
    narrow, parents, points, weights = widths < 2e-3 * (high - low) / panels, [], [], []
    # Rounded limits make thousands of narrow panels, for which two points are plenty.
    for count, chosen in ((order, ~narrow), (2, narrow & (widths > 0))):
        (x, w), width = _gauss(count), widths[chosen][:, None]
        parents.append(np.nonzero(chosen)[1].repeat(count))
        points.append((edges[:-1][chosen][:, None] + width * x).ravel())
        weights.append((width * w).ravel())
    parent = np.concatenate(parents)
    every = np.vstack([nodes.points.take(parent, axis=1), np.concatenate(points)])
    return Nodes(every, nodes.weights[parent] * np.concatenate(weights), nodes.case[parent])


def crossing(
    excess: Callable[[Values], Values],
    low: Values,
    high: Values,
    *,
    otherwise: Values = None,
    tolerance: float = 1e-10,
) -> np.ndarray:
    """The root of `excess` between low and high, for each element of an array.

    Where the sign does not change, the result is `otherwise`, or else `high`. The method is that of
    Anderson and Björck, "A new high order method of regula falsi type for computing a root of an
    equation". SciPy's solvers take longer for their checks than this takes in all.
    """
    f_other, f_point = excess(low), excess(high)
    found = ((f_other > 0) != (f_point > 0)) & np.isfinite(f_other - f_point)
    least = tolerance * np.max(high - low)
    other, point, step = low, high, high - low
    for _ in range(_STEPS):
        step = np.where(
            found & (f_point != f_other), f_point * (point - other) / (f_point - f_other), 0.0
        )
        if not np.abs(step).max(initial=0) > least:
            break
        value = excess(point - step)
        crossed, shrink = (value > 0) != (f_point > 0), 1 - value / f_point
        f_other = np.where(crossed, f_point, f_other * np.where(shrink > 0, shrink, 0.5))
        other, point, f_point = np.where(crossed, point, other), point - step, value
    return np.where(found, point - step, high if otherwise is None else otherwise)


class Sums(NamedTuple):
    """What one rule of quadrature gives."""

    chances: np.ndarray
    total: float  # the chance of anything, which should be 1
    nodes: int


def rough(integrate: Callable[[int], Sums]) -> tuple[np.ndarray, float]:
    """The probabilities by the coarsest rule alone, for the intermediate values of a search."""
    return integrate(PANELS[0]).chances.clip(0, 1), math.nan


def refined(integrate: Callable[[int], Sums]) -> tuple[np.ndarray, float]:
    """The probabilities by the last rule that was needed, and a cautious estimate of their error.

    That is `FLOOR` plus three times the larger of the last change and the distance of the total
    probability from 1.
    """
    last = integrate(PANELS[0])
    for panels in PANELS[1:]:
        found = integrate(panels)
        change = max(np.abs(found.chances - last.chances).max(), abs(found.total - 1))
        if change <= _AGREEMENT or found.nodes > _MOST_NODES:
            break
        last = found
    return found.chances.clip(0, 1), float(3 * change + FLOOR)
