"""The probability that each criterion of a rule is met, by numerical integration.

Let pe be the estimate of the log ratio, and let S_R and S_T be the residual sums of squares behind
swR and swT. In the ANOVA, S is the residual sum of squares minus those of the two that the rule
uses. With intra-subject contrasts, S is that of the contrasts T − R. In Welch's test, S belongs to
the test arm and S_R to the reference arm. Given the three sums, the rule is met if pe lies in an
interval [l, u], which `Region` finds. S_R, S_T and the pair (pe, S) are independent, so

    power = ∫∫∫ [F(u | S) − F(l | S)] f(√S_R) f(√S_T) f(√S) d√S d√S_T d√S_R,

where f is a density and F is the distribution function of pe given S. Both come from
`JointDistribution`. The bracket is 0 where u < l, or where a criterion on σwT/σwR fails. A study in
which the independence does not hold is refused. An axis that the rule does not use is left out. For
one variance and unscaled limits, this is the integral of Owen, "A special case of a bivariate
non-central t-distribution". docs/exact.md has the derivation.

Gauss quadrature converges fast only for a smooth integrand, so most of this module finds the points
at which the integrand has a jump or a kink, and splits the panels there.
"""

import copy
import itertools
import math
from functools import partial
from typing import Self

import numpy as np

from sdsim._base.types import Values
from sdsim._exact.cases import AS_GIVEN, Cases
from sdsim._exact.quadrature import PANELS, Nodes, Sums, crossing, degree_for, extended, origins
from sdsim._exact.region import Ends, Region
from sdsim._exact.squares import JointDistribution, Normals, not_integrable
from sdsim._methods import rules
from sdsim._methods.evidence import Evidence
from sdsim._methods.judge import Judge
from sdsim._methods.scaled_tests import CUSTOM, UNSCALED
from sdsim._models.fit import Fits
from sdsim._models.model import Estimate, Form
from sdsim._study.truth import Truth

_ROUGHLY = 1e-6  # is enough for an edge of a panel at which nothing jumps or bends


def _line_of(x: Values, line: int) -> Values:
    """Row `line` of a two-dimensional array. Anything else is the same for all rows."""
    return x[line % len(x)] if getattr(x, "ndim", 0) == 2 else x


class Integral:
    """The integral above for one study and one decision rule. Call it with a number of panels.

    The axes are the square roots of the sums of squares: first that of R, then that of T, and last
    that of the rest. The first two are the outer axes. All are in the units of the given truth,
    even if the integral is taken for several `Cases`. `scale` multiplies all SDs of the truth.

    Of the judge's models, `plain` gives the confidence interval, `reference` and `test` give swR
    and swT, and `companion` is the reference arm of Welch's test. `distributions` has the
    distribution of each outer axis, and `last` is the joint distribution of √S and pe. A variable
    named `root` is the square root of a sum of squares. `criteria.narrow` marks the rules for a
    narrow therapeutic index, which also compare σwT with σwR.
    """

    cases = AS_GIVEN

    def __init__(self, truth: Truth, fits: Fits, judge: Judge, scale: float = 1.0) -> None:
        self.fits, self.judge = fits, judge
        normals = Normals(truth, fits.rows, scale)
        self.outer = [model for model in (judge.companion, judge.reference, judge.test) if model]
        # The residuals of R alone, and of T alone, are among those of the ANOVA.
        self.nested = judge.plain.form is Form.ANOVA
        parts = [normals.residual(fits[model]) for model in self.outer]
        rest, estimate = normals.residual(fits[judge.plain]), normals.estimate(fits[judge.plain])
        if self.nested:
            for part in parts:
                rest -= part
        if judge.companion:  # the other arm of Welch's test
            estimate = estimate - normals.estimate(fits[judge.companion])
        if not all(normals.are_independent(part, x) for part in parts for x in (rest, estimate)):
            raise not_integrable("groups with different CVs that the analysis ignores")
        self.distributions = [JointDistribution(normals, part) for part in parts]
        self.last = JointDistribution(normals, rest, estimate, normals.ratio_se)
        self.constants = {model: (fits[model].factor, fits[model].df) for model in judge.models}
        self._steep_cache: dict[int, np.ndarray] = {}

    def over(self, cases: Cases) -> Self:
        """The same integral, taken for all these cases at once."""
        found = copy.copy(self)
        found.cases, found._steep_cache = cases, {}
        return found

    def _evidence(self, scale: Values, *roots: Values, whole: bool = False) -> Evidence:
        """What the rule would see in a study with these roots of the sums of squares, and pe = 0.

        The value of pe is a placeholder, because `Region` solves the rule for pe. This `scale`
        converts the roots to the units of one case. With `whole`, the last root is that of all
        residuals of the model, S_R + S_T + S, and not that of S alone.
        """
        *outer, last = (np.square(scale * root) for root in roots)
        squares = dict(zip(self.outer, outer, strict=True))
        squares[self.judge.plain] = sum(outer, last) if self.nested and not whole else last
        estimates = {
            model: Estimate(0.0, squares[model] / df if model in squares else math.nan, factor, df)
            for model, (factor, df) in self.constants.items()
        }
        return self.judge.evidence(estimates)

    @property
    def _root_df(self) -> float:
        """√df of the reference, so that swR = √S_R / √df."""
        return math.sqrt(self.fits[self.outer[0]].df)

    def _corners(self, most: int | None = None) -> np.ndarray:
        """The √S_R at which the limits or alpha have a jump or a kink, as [corner, case].

        `most` limits the number of corners of the limits. With 0, only the change of alpha is left.
        """
        distribution, units = self.distributions[0], self.cases.scale / self._root_df
        found = self.judge.corners(
            distribution.low * units.min(), distribution.high * units.max(), most
        )
        return found[:, None] / units

    def _first_axis(self, panels: int) -> Nodes:
        distribution, corners = self.distributions[0], np.zeros(0)
        if self.judge.reference:
            corners = np.vstack([self._corners(), self._steep_points(panels)])
        return extended(
            origins(self.cases.size), distribution.low, distribution.high, panels, corners
        )

    def _outer_nodes(self, panels: int) -> Nodes:
        if not self.distributions:
            return origins(self.cases.size)
        nodes = self._first_axis(panels)
        nodes = nodes.weighted(self.distributions[0].density(nodes.points[0], degree_for(panels)))
        return self._with_test(nodes, panels) if self.judge.test else nodes

    def _steep_points(self, panels: int) -> np.ndarray:
        """Further points at which to split the axis of √S_R, as [point, case].

        The position of a kink on a later axis depends on S_R. It may move across the whole of that
        axis while S_R hardly changes, and the integrand then has nearly a kink in S_R too. So the
        first axis is split wherever such a kink crosses an edge of the later axis's panels.
        """
        if panels not in self._steep_cache:
            # The two coarsest rules mostly come together, and one search costs as much as two.
            wanted = PANELS[:2] if panels in PANELS[:2] else (panels,)
            found = self._find_steep_points(
                np.concatenate([np.arange(each + 1) / each for each in wanted])
            )
            for each, own in zip(wanted, np.split(found, [wanted[0] + 1], axis=1), strict=False):
                self._steep_cache[each] = own.reshape(-1, self.cases.size)
        return self._steep_cache[panels]

    def _find_steep_points(self, edges: np.ndarray) -> np.ndarray:
        """The `_steep_points` as [kink, edge, case], for edges at these shares of later axes.

        `later` holds those edges. Kinks are sought only between the switch and the cap, whose ends
        are moved slightly inwards so that a jump is not taken for a zero.
        """
        distribution, criteria, count = self.distributions[0], self.judge.criteria, self.cases.size
        case, steps = np.arange(count * edges.size) % count, edges.repeat(count)
        scale = self.cases.at(case)[0]
        later = [
            each.low + (each.high - each.low) * steps
            for each in (*self.distributions[1:], self.last)
        ]
        low, high = (
            np.minimum(np.maximum(swr * self._root_df / scale, distribution.low), distribution.high)
            for swr in (criteria.switch, criteria.cap)
        )
        nudge, found = 1e-9 * (high - low), [np.zeros((0, case.size))]

        def equations(root: Values) -> np.ndarray:
            return self._kink_equations(self._evidence(scale, root, *later), unscaled=False)

        if (low < high).any() and criteria.test != UNSCALED:
            jumps = self._corners(0)[:, case].clip(low, high)  # of the level
            for start, stop in itertools.pairwise([low, *jumps, high]):
                if np.any(start < stop):
                    found += [crossing(equations, start + nudge, stop - nudge, tolerance=_ROUGHLY)]
        if criteria.narrow:
            found.append(crossing(lambda x: self._sd_ratio_excess(x, later[0]), low, high))
        return np.vstack(found).reshape(-1, edges.size, count)

    def _sd_ratio_excess(self, reference: Values, test: Values) -> Values:
        """The upper confidence limit of σwT/σwR, minus its bound. At most 0 passes."""
        found = self._evidence(1.0, reference, test, self.last.high)
        limit = rules.sd_ratio_limit(found.test.mse, found.reference.mse, found.constants.f)
        return np.minimum(limit, 100) - rules.MAX_SD_RATIO  # finite, for the root finder

    def _with_test(self, nodes: Nodes, panels: int) -> Nodes:
        """Add the axis of √S_T, which is split where the criterion on σwT/σwR changes."""
        distribution = self.distributions[1]
        limit = crossing(
            partial(self._sd_ratio_excess, nodes.points[0]), distribution.low, distribution.high
        )
        found = extended(nodes, distribution.low, distribution.high, panels, [limit])
        found = found.weighted(distribution.density(found.points[1], degree_for(panels)))
        if self.nested:
            return found
        # Here swT matters only through that criterion, so the nodes on each side of it are
        # merged. The complex number is only a key for the case, √S_R and the side.
        parent, inside = found.points[0], self._sd_ratio_excess(*found.points) <= 0
        _, first, index = np.unique(np.where(inside, parent, -parent) + 1j * found.case, True, True)
        return Nodes(found.points[:, first], np.bincount(index, found.weights), found.case[first])

    def _kink_equations(self, evidence: Evidence, *, unscaled: bool) -> np.ndarray:
        """Functions of the sums of squares, one in each row, whose zeros are kinks of the
        integrand.

        The integrand has a kink where the passing interval [l, u] shrinks to a point, and where one
        criterion takes over from another as an end of that interval. Each row is the
        `Region.excess` at such a value of pe: the centre of the limits, a limit of the point
        estimate, or an end of the interval in which the unscaled test passes. `unscaled` adds a row
        for the vanishing of that last interval. The evidence may differ from row to row.
        """
        region, criteria = Region(self.judge, evidence), self.judge.criteria
        (lower, upper), points = region.unscaled, [sum(region.limits) / 2]
        if criteria.test == UNSCALED:
            return np.atleast_2d(region.half - min(upper - lower, 1e6) / 2)
        if criteria.pe_constraint:
            points += [lower, upper]
        if criteria.narrow:
            half = np.minimum(region.half, (upper - lower) / 2)
            points += [lower + half, upper - half]
        pe = np.zeros((len(points) + unscaled, region.half.shape[-1]))
        for line, point in enumerate(points):
            pe[line] = _line_of(point, line)
        found = region.excess(pe)
        if unscaled:
            found[-1] = _line_of(region.half, -1) - (upper - lower) / 2
        return found

    def _inner_nodes(self, outer: Nodes, panels: int) -> Nodes:
        """Add the axis of √S, which is split at the kinks of the integrand.

        The kinks are sought in the root of all residuals, because the half-width of the confidence
        interval is proportional to that root. `known` is the part of its square that the outer axes
        have already fixed, which is 0 except in the ANOVA.
        """
        distribution, known = self.last, self.nested * np.square(outer.points).sum(0)
        scale = self.cases.at(outer.case)[0]

        def equations(root: Values) -> np.ndarray:
            evidence = self._evidence(scale, *outer.points, root, whole=True)
            return self._kink_equations(evidence, unscaled=self.judge.criteria.test != CUSTOM)

        low = max(
            distribution.low, 1e-9 * distribution.high
        )  # the noncentral t test has no boundary at an SE of 0
        roots = crossing(equations, np.sqrt(known + low**2), np.sqrt(known + distribution.high**2))
        breaks = np.sqrt(np.maximum(roots * roots - known, 0))
        return extended(outer, distribution.low, distribution.high, panels, breaks)

    def _probabilities(
        self, outer: Nodes, panels: int, *, passes_only: bool = False
    ) -> tuple[Nodes, rules.Verdict]:
        """The nodes of all axes, and the probability F(u) − F(l) of each criterion at each node.

        With `passes_only`, only the probability of passing the whole rule is computed. A user's
        rule reports its own criterion as `abe`, and `pe` is 0 if the rule has no constraint on the
        point estimate.
        """
        nodes, criteria = self._inner_nodes(outer, panels), self.judge.criteria
        nodes, conditional_cdf = self.last.given(nodes, degree_for(panels))
        scale, offset = self.cases.at(nodes.case)
        region = Region(self.judge, self._evidence(scale, *nodes.points))

        def cdf(pe: Values) -> Values:
            return conditional_cdf((pe - offset) / scale)

        def chance(ends: Ends) -> Values:
            return np.maximum(ends[1] - ends[0], 0)

        sds_pass = self._sd_ratio_excess(*nodes.points[:2]) <= 0 if criteria.narrow else 1.0
        if passes_only:
            scaled = region.abe if criteria.test == UNSCALED else region.scaled
            lower, upper = region.passing(region.abe, scaled, region.unscaled)
            passed = chance((cdf(lower), cdf(np.maximum(lower, upper)))) * sds_pass
            return nodes, rules.Verdict(passed, *[0.0] * 6)
        abe, pe = (tuple(map(cdf, ends)) for ends in (region.abe, region.unscaled))
        scaled = abe if criteria.test == UNSCALED else tuple(map(cdf, region.scaled))
        return nodes, rules.Verdict(
            passed=chance(region.passing(abe, scaled, pe)) * sds_pass,
            abe=chance(scaled if criteria.test == CUSTOM else abe),
            scaled=chance(scaled),
            pe=criteria.pe_constraint * (pe[1] - pe[0]),
            sd_ratio=sds_pass,
            below_switch=region.below_switch,
            above_cap=region.swr > criteria.cap,
        )

    def _sums(self, outer: Nodes, panels: int, passes_only: bool) -> np.ndarray:
        """For each case, each probability's integral, the sum of the weights and their number."""
        (_, weights, case), chances = self._probabilities(outer, panels, passes_only=passes_only)
        total, ones = self.cases.sums(case, weights), np.ones(weights.size)
        sums = (self.cases.sums(case, weights * x) if np.ndim(x) else total * x for x in chances)
        return np.array([*sums, total, self.cases.sums(case, ones)])

    @np.errstate(all="ignore")
    def each(self, panels: int, *, passes_only: bool = False) -> list[Sums]:
        """The integral for each case. Its probabilities are in the order of a `Verdict`."""
        parts = self._outer_nodes(panels).chunks()
        sums = np.sum([self._sums(part, panels, passes_only) for part in parts], 0)
        return [Sums(own[:-2], own[-2], int(own[-1])) for own in sums.T]

    def __call__(self, panels: int) -> Sums:
        [found] = self.each(panels)
        return found
