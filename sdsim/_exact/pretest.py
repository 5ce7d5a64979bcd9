"""The power of average bioequivalence in two groups, after a pretest of their interaction.

Let d₁ and d₂ be the groups' estimates, with variances f₁σ² and f₂σ², and let S₁ and S₂ be their
residual sums of squares. With the difference g = d₂ − d₁, model II has

    pe = d₁ + g f₁ / (f₁ + f₂)    and    S = S₁ + S₂ + g² / (f₁ + f₂),

and model I has the sum of squares S₁ + S₂. So g, √S₁ and √S₂ decide the pretest, and they are the
three axes of the integral. In the code, g is `gap`.
"""

import math
from functools import partial

import numpy as np
from scipy import special

from sdsim._base.types import Values
from sdsim._exact.quadrature import ORIGIN, Nodes, Sums, crossing, degree_for, extended
from sdsim._exact.region import Region
from sdsim._exact.squares import REACH, JointDistribution, Normals, not_integrable
from sdsim._methods.judge import Judge
from sdsim._methods.quantiles import f_quantile
from sdsim._models.across import nested_test
from sdsim._models.fit import Fits
from sdsim._models.model import MODEL_I, MODEL_II, Estimate, Estimates, Form, Model
from sdsim._study.truth import Truth

_GROUPS = Model(Form.ANOVA, only=0), Model(Form.ANOVA, only=1)


class Pretest:
    """Given the three axes, all estimates are functions of d₁, which is normal.

    If v₁ and v₂ are the true variances of d₁ and d₂, then d₁ given g has the mean E d₁ − (g − E g)
    v₁ / (v₁ + v₂) and the variance v₁ v₂ / (v₁ + v₂).
    """

    def __init__(self, truth: Truth, fits: Fits, judge: Judge, scale: float = 1.0) -> None:
        by_anova = judge.preset.is_plain_abe and judge.plain.form is Form.ANOVA
        if not by_anova or judge.reference or len(truth.layout.groups) > 2:
            raise not_integrable(
                "the pretest, except for method abe with one significance level and the ANOVA of "
                "two groups"
            )
        self.fits, self.judge = fits, judge
        own, normals = [fits[model] for model in _GROUPS], Normals(truth, fits.rows, scale)
        self.distributions = [
            JointDistribution(normals, normals.residual(fit), normals.estimate(fit)) for fit in own
        ]
        together = sum(fit.df for fit in own) + 1 == fits[MODEL_II].df == fits[MODEL_I].df + 1
        if not (
            together and all(distribution.is_independent for distribution in self.distributions)
        ):
            raise not_integrable("the pretest in this layout with these CVs")
        first, second = self.distributions
        self.gap, self.gap_sd = second.centre - first.centre, math.hypot(first.sd, second.sd)
        self.factors, self.ratio_se = [fit.factor for fit in own], normals.ratio_se

    def _estimates(self, pe: Values, gap: Values, *roots: Values) -> Estimates:
        squares, factors = [root**2 for root in roots], self.factors
        found = {
            _GROUPS[0]: (pe, squares[0]),
            _GROUPS[1]: (pe + gap, squares[1]),
            MODEL_I: (math.nan, sum(squares)),
            MODEL_II: (pe + gap * factors[0] / sum(factors), sum(squares) + gap**2 / sum(factors)),
        }
        return {
            model: Estimate(
                x, sum_ / self.fits[model].df, self.fits[model].factor, self.fits[model].df
            )
            for model, (x, sum_) in found.items()
        }

    def _significance(self, estimates: Estimates) -> Values:
        """Above 0 where the test is significant."""
        f, *df = nested_test(estimates[MODEL_I], estimates[MODEL_II])
        return np.sqrt(f / f_quantile(1 - self.judge.gxt_level, *df)).clip(0, 1e3) - 1

    def _extended(self, nodes: Nodes, panels: int) -> Nodes:
        """Add the next group's axis, split where the pretest changes or an interval vanishes."""
        group = len(nodes.points) - 1
        distribution, later = self.distributions[group], [self.distributions[1].low][group:]

        def at(root: np.ndarray) -> Estimates:
            root, _ = np.broadcast_arrays(root, nodes.weights)
            return self._estimates(0.0, *nodes.points, root, *later)

        def width(judge: Judge, root: np.ndarray) -> Values:
            lower, upper = Region(judge, judge.evidence(at(root))).abe
            return np.minimum(upper - lower, 1e6)

        tests = [lambda root: self._significance(at(root))]
        tests += [partial(width, each) for each in (self.judge.pooled, self.judge.of_group(group))]
        breaks = [
            crossing(test, distribution.low, distribution.high, tolerance=1e-8) for test in tests
        ]
        found = extended(nodes, distribution.low, distribution.high, panels, breaks)
        return found.weighted(distribution.density(found.points[-1], degree_for(panels)))

    def _sums(self, outer: Nodes, panels: int) -> np.ndarray:
        nodes, first = self._extended(outer, panels), self.distributions[0]
        gap, estimates = nodes.points[0], self._estimates(0.0, *nodes.points)
        centre = first.centre - (first.sd / self.gap_sd) ** 2 * (gap - self.gap)
        sd = math.hypot(first.sd * self.distributions[1].sd / self.gap_sd, self.ratio_se)
        window, ends = [centre - REACH * sd, centre + REACH * sd], []
        for judge in (self.judge.pooled, *self.judge.alone):
            own = Region(judge, judge.evidence(estimates)).abe
            ends += [np.clip(end - estimates[judge.plain].pe, *window) for end in own]
        # Between neighbouring ends, no verdict changes.
        edges = np.sort([*ends, *window], axis=0)
        masses = np.diff(special.ndtr((edges - centre) / sd), axis=0) * nodes.weights
        passed = self.judge.passes(self._estimates((edges[1:] + edges[:-1]) / 2, *nodes.points))
        significant = self.judge.gxt_test.is_significant(estimates, self.judge.gxt_level)
        chances = [(masses * each).sum() for each in (passed, significant, significant & passed)]
        return np.array([*chances, masses.sum(), gap.size])

    @np.errstate(all="ignore")
    def __call__(self, panels: int) -> Sums:
        """The chances of a pass, of a significant test, and of both."""
        reach = REACH * self.gap_sd
        # The test turns significant over a short stretch of the gap, which gets panels of its own.
        roots = [
            np.linspace(distribution.low, distribution.high, panels)
            for distribution in self.distributions
        ]
        farthest = abs(self.gap) + reach
        turns = crossing(lambda x: self._significance(self._estimates(0.0, x, *roots)), 0, farthest)
        nodes = extended(ORIGIN, self.gap - reach, self.gap + reach, panels, [*turns, *-turns])
        scores = (nodes.points[0] - self.gap) / self.gap_sd
        nodes = nodes.weighted(np.exp(-(scores**2) / 2) / math.sqrt(2 * math.pi) / self.gap_sd)
        outer = self._extended(nodes, panels)
        sums = np.sum([self._sums(part, panels) for part in outer.chunks()], axis=0)
        return Sums(sums[:-2], sums[-2], int(sums[-1]))
