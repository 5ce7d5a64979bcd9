"""The probability P(pass at alpha, and swR in a bin), for several alphas and bins of swR.

A rule with two significance levels takes its alpha from the observed swR. So its probability of
passing is a sum of these over the bins, for any switch at an edge of the bins.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from sdsim._engines.table import Metric
from sdsim._exact.cases import AS_GIVEN, Cases
from sdsim._exact.expected import over_the_prior
from sdsim._exact.integral import Integral
from sdsim._exact.quadrature import PANELS, Nodes, Sums, extended, origins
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
        self.alphas, self.edges = alphas, edges * self._root_df

    def _first_axis(self, panels: int) -> Nodes:
        """The bins are narrow, so two points in each are enough."""
        distribution, start = self.distributions[0], origins(self.cases.size)
        breaks = np.vstack([self.edges[:, None] / self.cases.scale, self._corners(20)])
        return extended(start, distribution.low, distribution.high, 4 * panels, breaks, order=2)

    @np.errstate(all="ignore")
    def each(self, panels: int, *, passes_only: bool = True) -> list[Sums]:
        outer, count, bins = self._outer_nodes(panels), self.cases.size, self.edges.size + 1
        found = np.zeros((len(self.alphas), count * bins))
        for line, alpha in zip(found, self.alphas, strict=True):
            self.judge = self.judge.at(Level(alpha))
            for part in outer.chunks():
                nodes, chances = self._probabilities(part, panels, passes_only=True)
                own = np.searchsorted(self.edges, nodes.points[0] * self.cases.at(nodes.case)[0])
                line += np.bincount(
                    nodes.case * bins + own, nodes.weights * chances.passed, line.size
                )
        totals = self.cases.sums(outer.case, outer.weights)
        parts = zip(np.hsplit(found, count), totals, strict=True)
        return [Sums(chances, total, outer.weights.size) for chances, total in parts]


def chances_by_swr(
    metric: Metric, alphas: Sequence[float], edges: np.ndarray, cases: Cases = AS_GIVEN
) -> list[np.ndarray]:
    """For each case as [level, bin], by the coarsest rule. The last bin is that above all edges."""
    given = metric.truth, metric.fits, metric.judge
    if cases is AS_GIVEN:  # only a planned study has an uncertain CV
        return [over_the_prior(partial(_BySwr, alphas, edges), *given)(PANELS[0]).chances]
    return [each.chances for each in _BySwr(alphas, edges, *given).over(cases).each(PANELS[0])]
