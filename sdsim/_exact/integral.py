"""The chance of each criterion of a rule, over the sums of squares that its models estimate."""

import itertools
import math
from functools import partial

import numpy as np

from sdsim._base.types import Values
from sdsim._exact.quadrature import ORIGIN, Nodes, Sums, crossing, degree_for, extended
from sdsim._exact.region import Ends, Region
from sdsim._exact.squares import Law, Normals, not_integrable
from sdsim._methods import rules
from sdsim._methods.evidence import Evidence
from sdsim._methods.judge import Judge
from sdsim._methods.scaled_tests import CUSTOM, UNSCALED
from sdsim._models.fit import Fits
from sdsim._models.model import Estimate, Form
from sdsim._study.truth import Truth

_ROUGHLY = 1e-6  # is enough for an edge of a panel at which nothing jumps or bends


def _line_of(x: Values, line: int) -> Values:
    return x[line % len(x)] if np.ndim(x) == 2 else x


class Integral:
    """The axes are the roots of the sums of squares: of R, of T, and last of the rest."""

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
        self.laws = [Law(normals, part) for part in parts]
        self.last = Law(normals, rest, estimate, normals.ratio_se)
        self.constants = {model: (fits[model].factor, fits[model].df) for model in judge.models}

    def _evidence(self, *roots: Values, whole: bool = False) -> Evidence:
        """With `whole`, the last root is that of all the model's residuals, not of the rest."""
        *outer, last = (root * root for root in roots)
        squares = dict(zip(self.outer, outer, strict=True))
        squares[self.judge.plain] = sum(outer, last) if self.nested and not whole else last
        estimates = {
            model: Estimate(0.0, squares[model] / df if model in squares else math.nan, factor, df)
            for model, (factor, df) in self.constants.items()
        }
        return self.judge.evidence(estimates)

    def _first_axis(self, panels: int) -> Nodes:
        law, root_df = self.laws[0], math.sqrt(self.fits[self.outer[0]].df)
        corners = np.zeros(0)
        if self.judge.reference:
            own = self.judge.corners(law.low / root_df, law.high / root_df) * root_df
            corners = np.append(own, self._sweeps(panels, root_df))
        return extended(ORIGIN, law.low, law.high, panels, np.unique(corners))

    def _outer_nodes(self, panels: int) -> Nodes:
        if not self.laws:
            return ORIGIN
        nodes = self._first_axis(panels)
        nodes = nodes.weighted(self.laws[0].density(nodes.places[0], degree_for(panels)))
        return self._with_test(nodes, panels) if self.judge.test else nodes

    def _sweeps(self, panels: int, root_df: float) -> np.ndarray:
        """Where along R each split of a later axis passes the edges of that axis's panels.

        A split may cross the whole of its axis while R hardly moves, which is nearly a kink.
        """
        law, criteria = self.laws[0], self.judge.criteria
        later = [
            np.linspace(each.low, each.high, panels + 1) for each in (*self.laws[1:], self.last)
        ]
        low, high = np.clip([criteria.switch * root_df, criteria.cap * root_df], law.low, law.high)
        nudge, found = 1e-9 * (high - low), [np.zeros(0)]

        def turns(root: Values) -> np.ndarray:
            return self._turns(self._evidence(root, *later), unscaled=False)

        if low < high and criteria.test != UNSCALED:
            jumps = self.judge.corners(low / root_df, high / root_df, 0) * root_df  # of the level
            for start, stop in itertools.pairwise([low, *jumps, high]):
                found += [crossing(turns, start + nudge, stop - nudge, tolerance=_ROUGHLY).ravel()]
        if criteria.narrow:
            found.append(crossing(lambda x: self._dissimilarity(x, later[0]), low, high))
        return np.concatenate(found)

    def _dissimilarity(self, reference: Values, test: Values) -> Values:
        """At most 0 where swT/swR passes."""
        found = self._evidence(reference, test, self.last.high)
        limit = rules.sd_ratio_limit(found.test.mse, found.reference.mse, found.constants.f)
        return np.minimum(limit, 100) - rules.MAX_SD_RATIO

    def _with_test(self, nodes: Nodes, panels: int) -> Nodes:
        law = self.laws[1]
        limit = crossing(partial(self._dissimilarity, nodes.places[0]), law.low, law.high)
        found = extended(nodes, law.low, law.high, panels, [limit])
        found = found.weighted(law.density(found.places[1], degree_for(panels)))
        if self.nested:
            return found
        # Here swT matters only through that criterion, so one node on each side is enough.
        parent, inside = found.places[0], self._dissimilarity(*found.places) <= 0
        _, first, index = np.unique(np.where(inside, parent, -parent), True, True)
        return Nodes(found.places[:, first], np.bincount(index, found.weights))

    def _turns(self, evidence: Evidence, *, unscaled: bool) -> np.ndarray:
        """Lines that change their sign where an interval of the estimate vanishes or meets another.

        The evidence may differ from line to line.
        """
        region, criteria = Region(self.judge, evidence), self.judge.criteria
        (lower, upper), places = region.unscaled, [sum(region.limits) / 2]
        if criteria.test == UNSCALED:
            return np.atleast_2d(region.half - min(upper - lower, 1e6) / 2)
        if criteria.pe_constraint:
            places += [lower, upper]
        if criteria.narrow:
            half = np.minimum(region.half, (upper - lower) / 2)
            places += [lower + half, upper - half]
        pe = np.zeros((len(places) + unscaled, region.half.shape[-1]))
        for line, place in enumerate(places):
            pe[line] = _line_of(place, line)
        found = region.excess(pe)
        if unscaled:
            found[-1] = _line_of(region.half, -1) - (upper - lower) / 2
        return found

    def _inner_nodes(self, outer: Nodes, panels: int) -> Nodes:
        """The splits are sought along the whole root, in which an interval's ends are straight."""
        law, known = self.last, self.nested * np.square(outer.places).sum(0)

        def turns(root: Values) -> np.ndarray:
            evidence = self._evidence(*outer.places, root, whole=True)
            return self._turns(evidence, unscaled=self.judge.criteria.test != CUSTOM)

        low = max(law.low, 1e-9 * law.high)  # the noncentral t test has no boundary at an SE of 0
        roots = crossing(turns, np.sqrt(known + low**2), np.sqrt(known + law.high**2))
        breaks = np.sqrt(np.maximum(roots * roots - known, 0))
        return extended(outer, law.low, law.high, panels, breaks)

    def _chances(self, outer: Nodes, panels: int) -> tuple[Nodes, rules.Verdict]:
        """The nodes of all axes, and each criterion's chance at each."""
        nodes, criteria = self._inner_nodes(outer, panels), self.judge.criteria
        nodes, cdf = self.last.given(nodes, degree_for(panels))
        region = Region(self.judge, self._evidence(*nodes.places))

        def chance(ends: Ends) -> Values:
            return np.maximum(ends[1] - ends[0], 0)

        abe, pe = (tuple(map(cdf, ends)) for ends in (region.abe, region.unscaled))
        scaled = abe if criteria.test == UNSCALED else tuple(map(cdf, region.scaled))
        similar = self._dissimilarity(*nodes.places[:2]) <= 0 if criteria.narrow else 1.0
        return nodes, rules.Verdict(
            passed=chance(region.passing(abe, scaled, pe)) * similar,
            abe=chance(scaled if criteria.test == CUSTOM else abe),
            scaled=chance(scaled),
            pe=criteria.pe_constraint * (pe[1] - pe[0]),
            sd_ratio=similar,
            below_switch=region.below_switch,
            above_cap=region.swr > criteria.cap,
        )

    def _sums(self, outer: Nodes, panels: int) -> np.ndarray:
        (_, weights), chances = self._chances(outer, panels)
        return np.array([*((weights * x).sum() for x in (*chances, 1.0)), weights.size])

    @np.errstate(all="ignore")
    def __call__(self, panels: int) -> Sums:
        """The chances are those of the fields of a `Verdict`."""
        sums = np.sum([self._sums(part, panels) for part in self._outer_nodes(panels).chunks()], 0)
        return Sums(sums[:-2], sums[-2], int(sums[-1]))
