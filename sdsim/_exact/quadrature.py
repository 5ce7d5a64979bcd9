"""Nested Gauss rules that are split wherever a verdict flips, and refined until they agree."""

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
    places: np.ndarray  # [axis, node]
    weights: np.ndarray
    case: np.ndarray  # to which of several integrals each node belongs

    def chunks(self, size: int = 512) -> Iterator["Nodes"]:
        for first in range(0, self.weights.size, size):
            yield Nodes(*(each[..., first : first + size] for each in self))

    def counts(self, density: np.ndarray) -> np.ndarray:
        return np.abs(self.weights * density) > _NEGLIGIBLE

    def weighted(self, density: np.ndarray) -> "Nodes":
        keep = np.flatnonzero(self.counts(density))
        return Nodes(
            self.places.take(keep, axis=1), (self.weights * density)[keep], self.case[keep]
        )


def origins(count: int) -> Nodes:
    """The start of so many integrals, before their first axis."""
    return Nodes(np.zeros((0, count)), np.ones(count), np.arange(count))


ORIGIN = origins(1)


def degree_for(panels: int) -> int:
    """Of the laws' series, which are refined along with the rule."""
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
    points: int = _ORDER,
) -> Nodes:
    """One more axis, split at breaks[:, node] or at the same breaks for all nodes."""
    edges, breaks = np.empty((panels + 1 + len(breaks), nodes.weights.size)), np.asarray(breaks)
    edges[: panels + 1] = (low + (high - low) / panels * np.arange(panels + 1))[:, None]
    edges[panels + 1 :] = (breaks[:, None] if breaks.ndim == 1 else breaks).clip(low, high)
    edges.sort(axis=0)
    widths = edges[1:] - edges[:-1]
    narrow, parents, places, weights = widths < 2e-3 * (high - low) / panels, [], [], []
    # Rounded limits make thousands of narrow panels, for which two points are plenty.
    for order, chosen in ((points, ~narrow), (2, narrow & (widths > 0))):
        (x, w), width = _gauss(order), widths[chosen][:, None]
        parents.append(np.nonzero(chosen)[1].repeat(order))
        places.append((edges[:-1][chosen][:, None] + width * x).ravel())
        weights.append((width * w).ravel())
    parent = np.concatenate(parents)
    every = np.vstack([nodes.places.take(parent, axis=1), np.concatenate(places)])
    return Nodes(every, nodes.weights[parent] * np.concatenate(weights), nodes.case[parent])


def crossing(
    excess: Callable[[Values], Values],
    low: Values,
    high: Values,
    *,
    otherwise: Values = None,
    tolerance: float = 1e-10,
) -> np.ndarray:
    """Where each value changes its sign between low and high; else `otherwise`, or high.

    This is false position, as in Anderson and Björck, "A new high order method of regula falsi
    type". SciPy's solvers take longer for their checks than this takes in all.
    """
    far, near = excess(low), excess(high)
    found = ((far > 0) != (near > 0)) & np.isfinite(far - near)
    least = tolerance * np.max(high - low)
    other, place, step = low, high, high - low
    for _ in range(_STEPS):
        step = np.where(found & (near != far), near * (place - other) / (near - far), 0.0)
        if not np.abs(step).max(initial=0) > least:
            break
        value = excess(place - step)
        crossed, shrink = (value > 0) != (near > 0), 1 - value / near
        far = np.where(crossed, near, far * np.where(shrink > 0, shrink, 0.5))
        other, place, near = np.where(crossed, place, other), place - step, value
    return np.where(found, place - step, high if otherwise is None else otherwise)


class Sums(NamedTuple):
    """What one rule of quadrature gives."""

    chances: np.ndarray
    total: float  # the chance of anything, which should be 1
    nodes: int


def rough(integrate: Callable[[int], Sums]) -> tuple[np.ndarray, float]:
    """The coarsest rule alone, for a search to find its way by."""
    return integrate(PANELS[0]).chances.clip(0, 1), math.nan


def refined(integrate: Callable[[int], Sums]) -> tuple[np.ndarray, float]:
    """The chances and a bound on their error, which the last, coarser rule sets."""
    last = integrate(PANELS[0])
    for panels in PANELS[1:]:
        found = integrate(panels)
        change = max(np.abs(found.chances - last.chances).max(), abs(found.total - 1))
        if change <= _AGREEMENT or found.nodes > _MOST_NODES:
            break
        last = found
    return found.chances.clip(0, 1), float(3 * change + FLOOR)
