"""Nested Gauss rules that are split wherever a verdict flips, and refined until they agree."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sdsim._base.types import Values

_ORDER = 8
PANELS = (4, 7, 11, 17, 29)  # across each axis; no two rules share an edge
_AGREEMENT = 3e-7
_FLOOR = 5e-8  # for the tails that are cut off, the inversion of the laws and the bisections
_MOST_NODES = 400_000  # a rule that has more is not refined
_NEGLIGIBLE = 1e-15


class Nodes(NamedTuple):
    places: np.ndarray  # [axis, node]
    weights: np.ndarray

    def chunks(self, size: int = 256) -> Iterator["Nodes"]:
        for first in range(0, self.weights.size, size):
            yield Nodes(self.places[:, first : first + size], self.weights[first : first + size])

    def weighted(self, density: np.ndarray) -> "Nodes":
        keep = np.abs(self.weights * density) > _NEGLIGIBLE
        return Nodes(self.places[:, keep], (self.weights * density)[keep])


ORIGIN = Nodes(np.zeros((0, 1)), np.ones(1))


def degree_for(panels: int) -> int:
    """Of the laws' series, which are refined along with the rule."""
    return 14 * panels


def extended(
    nodes: Nodes, low: float, high: float, panels: int, breaks: Sequence[Values] | np.ndarray = ()
) -> Nodes:
    """One more axis, split at breaks[:, node] or at the same breaks for all nodes."""
    cuts = [*np.linspace(low, high, panels + 1), *breaks]
    edges = np.sort(
        np.clip([cut + np.zeros(nodes.weights.size) for cut in cuts], low, high), axis=0
    )
    widths = np.diff(edges, axis=0)
    narrow, places, weights = widths < 2e-3 * (high - low) / panels, [], []
    # Rounded limits make thousands of narrow panels, for which two points are plenty.
    for order, chosen in ((_ORDER, ~narrow), (2, narrow & (widths > 0))):
        x, w = np.polynomial.legendre.leggauss(order)
        parent, half = np.nonzero(chosen)[1].repeat(order), widths[chosen][:, None] / 2
        new = edges[:-1][chosen][:, None] + half * (x + 1)
        places.append(np.vstack([nodes.places[:, parent], new.ravel()]))
        weights.append(nodes.weights[parent] * (half * w).ravel())
    return Nodes(np.hstack(places), np.concatenate(weights))


def bisect(
    holds: Callable[[np.ndarray], Values], start: Values, stop: Values, steps: int
) -> np.ndarray:
    """How far from `start` towards `stop` a test keeps holding."""
    stride = stop - start
    place = np.broadcast_to(start, np.shape(stride))
    for _ in range(steps):
        stride = stride / 2
        place = place + stride * holds(place + stride)
    return place + stride / 2


def flip(verdict: Callable[[Values], Values], low: float, high: float) -> np.ndarray:
    """Where between low and high each verdict changes; `high` for those that do not."""
    first = verdict(np.array([low]))
    place = bisect(lambda x: verdict(x) == first, np.full(first.shape, low), high, 24)
    return np.where(verdict(np.array([high])) == first, high, place)


class Sums(NamedTuple):
    """What one rule of quadrature gives."""

    chances: np.ndarray
    total: float  # the chance of anything, which should be 1
    nodes: int


def refined(integrate: Callable[[int], Sums]) -> tuple[np.ndarray, float]:
    """The chances and a bound on their error, which the last, coarser rule sets."""
    last = integrate(PANELS[0])
    for panels in PANELS[1:]:
        found = integrate(panels)
        change = max(np.abs(found.chances - last.chances).max(), abs(found.total - 1))
        if change <= _AGREEMENT or found.nodes > _MOST_NODES:
            break
        last = found
    return found.chances.clip(0, 1), float(3 * change + _FLOOR)
