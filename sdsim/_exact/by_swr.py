"""The chance of a pass at each of some levels, split by the observed swR."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from sdsim._exact.expected import over_the_prior
from sdsim._exact.integral import Integral
from sdsim._exact.quadrature import ORIGIN, PANELS, Nodes, Sums, extended
from sdsim._methods.judge import Judge
from sdsim._methods.level import Level
from sdsim._models.fit import Fits
from sdsim._study.truth import Truth


class _BySwr(Integral):
    def __init__(
        self,
        alphas: Sequence[float],
        edges: np.ndarray,
        truth: Truth,
        fits: Fits,
        judge: Judge,
        scale: float = 1.0,
    ) -> None:
        super().__init__(truth, fits, judge, scale)
        self.alphas, self.root_df = alphas, math.sqrt(fits[self.outer[0]].df)
        self.edges = edges * self.root_df

    def _first_axis(self, panels: int) -> Nodes:
        """The bins are narrow, so two points in each are enough."""
        law, root_df = self.laws[0], self.root_df
        corners = self.judge.corners(law.low / root_df, law.high / root_df, 20) * root_df
        return extended(ORIGIN, law.low, law.high, 4 * panels, [*self.edges, *corners], points=2)

    @np.errstate(all="ignore")
    def __call__(self, panels: int) -> Sums:
        outer, found = self._outer_nodes(panels), np.zeros((len(self.alphas), self.edges.size + 1))
        for line, alpha in zip(found, self.alphas, strict=True):
            self.judge = self.judge.at(Level(alpha))
            for part in outer.chunks():
                nodes, chances = self._chances(part, panels)
                bins = np.searchsorted(self.edges, nodes.places[0])
                line += np.bincount(bins, nodes.weights * chances.passed, line.size)
        return Sums(found.ravel(), outer.weights.sum(), outer.weights.size)


def chances_by_swr(
    truth: Truth, fits: Fits, judge: Judge, alphas: Sequence[float], edges: np.ndarray
) -> np.ndarray:
    """As [level, bin], by the coarsest rule. The last bin is that above all edges."""
    integrate = over_the_prior(partial(_BySwr, alphas, edges), truth, fits, judge)
    return integrate(PANELS[0]).chances.reshape(len(alphas), -1)
