"""The chance of each criterion of a rule, over the sums of squares that its models estimate."""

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
    return x[line % len(x)] if getattr(x, "ndim", 0) == 2 else x


class Integral:
    """The axes are the roots of the sums of squares: of R, of T, and last of the rest.

    They are in the units of the given truth, whatever the case.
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
        self.laws = [Law(normals, part) for part in parts]
        self.last = Law(normals, rest, estimate, normals.ratio_se)
        self.constants = {model: (fits[model].factor, fits[model].df) for model in judge.models}
        self._swept: dict[int, np.ndarray] = {}

    def over(self, cases: Cases) -> Self:
        found = copy.copy(self)
        found.cases, found._swept = cases, {}
        return found

    def _evidence(self, scale: Values, *roots: Values, whole: bool = False) -> Evidence:
        """With `whole`, the last root is that of all the model's residuals, not of the rest."""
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
        return math.sqrt(self.fits[self.outer[0]].df)

    def _corners(self, most: int | None = None) -> np.ndarray:
        """Those of the judge along the first axis, as [corner, case]."""
        law, units = self.laws[0], self.cases.scale / self._root_df
        found = self.judge.corners(law.low * units.min(), law.high * units.max(), most)
        return found[:, None] / units

    def _first_axis(self, panels: int) -> Nodes:
        law, corners = self.laws[0], np.zeros(0)
        if self.judge.reference:
            corners = np.vstack([self._corners(), self._sweeps(panels)])
        return extended(origins(self.cases.size), law.low, law.high, panels, corners)

    def _outer_nodes(self, panels: int) -> Nodes:
        if not self.laws:
            return origins(self.cases.size)
        nodes = self._first_axis(panels)
        nodes = nodes.weighted(self.laws[0].density(nodes.places[0], degree_for(panels)))
        return self._with_test(nodes, panels) if self.judge.test else nodes

    def _sweeps(self, panels: int) -> np.ndarray:
        """Where along R each split of a later axis passes the edges of that axis's panels.

        A split may cross the whole of its axis while R hardly moves, which is nearly a kink.
        The places are given as [place, case].
        """
        if panels not in self._swept:
            # The two coarsest rules mostly come together, and one search costs as much as two.
            wanted = PANELS[:2] if panels in PANELS[:2] else (panels,)
            found = self._passing(np.concatenate([np.arange(each + 1) / each for each in wanted]))
            for each, own in zip(wanted, np.split(found, [wanted[0] + 1], axis=1), strict=False):
                self._swept[each] = own.reshape(-1, self.cases.size)
        return self._swept[panels]

    def _passing(self, edges: np.ndarray) -> np.ndarray:
        """The `_sweeps` as [split, edge, case], for edges at these shares of the later axes."""
        law, criteria, count = self.laws[0], self.judge.criteria, self.cases.size
        case, steps = np.arange(count * edges.size) % count, edges.repeat(count)
        scale = self.cases.at(case)[0]
        later = [each.low + (each.high - each.low) * steps for each in (*self.laws[1:], self.last)]
        low, high = (
            np.minimum(np.maximum(swr * self._root_df / scale, law.low), law.high)
            for swr in (criteria.switch, criteria.cap)
        )
        nudge, found = 1e-9 * (high - low), [np.zeros((0, case.size))]

        def turns(root: Values) -> np.ndarray:
            return self._turns(self._evidence(scale, root, *later), unscaled=False)

        if (low < high).any() and criteria.test != UNSCALED:
            jumps = self._corners(0)[:, case].clip(low, high)  # of the level
            for start, stop in itertools.pairwise([low, *jumps, high]):
                if np.any(start < stop):
                    found += [crossing(turns, start + nudge, stop - nudge, tolerance=_ROUGHLY)]
        if criteria.narrow:
            found.append(crossing(lambda x: self._dissimilarity(x, later[0]), low, high))
        return np.vstack(found).reshape(-1, edges.size, count)

    def _dissimilarity(self, reference: Values, test: Values) -> Values:
        """At most 0 where swT/swR passes."""
        found = self._evidence(1.0, reference, test, self.last.high)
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
        _, first, index = np.unique(np.where(inside, parent, -parent) + 1j * found.case, True, True)
        return Nodes(found.places[:, first], np.bincount(index, found.weights), found.case[first])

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
        scale = self.cases.at(outer.case)[0]

        def turns(root: Values) -> np.ndarray:
            evidence = self._evidence(scale, *outer.places, root, whole=True)
            return self._turns(evidence, unscaled=self.judge.criteria.test != CUSTOM)

        low = max(law.low, 1e-9 * law.high)  # the noncentral t test has no boundary at an SE of 0
        roots = crossing(turns, np.sqrt(known + low**2), np.sqrt(known + law.high**2))
        breaks = np.sqrt(np.maximum(roots * roots - known, 0))
        return extended(outer, law.low, law.high, panels, breaks)

    def _chances(
        self, outer: Nodes, panels: int, *, passes_only: bool = False
    ) -> tuple[Nodes, rules.Verdict]:
        """The nodes of all axes, and each criterion's chance at each, or only that of a pass."""
        nodes, criteria = self._inner_nodes(outer, panels), self.judge.criteria
        nodes, given = self.last.given(nodes, degree_for(panels))
        scale, offset = self.cases.at(nodes.case)
        region = Region(self.judge, self._evidence(scale, *nodes.places))

        def cdf(pe: Values) -> Values:
            return given((pe - offset) / scale)

        def chance(ends: Ends) -> Values:
            return np.maximum(ends[1] - ends[0], 0)

        similar = self._dissimilarity(*nodes.places[:2]) <= 0 if criteria.narrow else 1.0
        if passes_only:
            scaled = region.abe if criteria.test == UNSCALED else region.scaled
            lower, upper = region.passing(region.abe, scaled, region.unscaled)
            passed = chance((cdf(lower), cdf(np.maximum(lower, upper)))) * similar
            return nodes, rules.Verdict(passed, *[0.0] * 6)
        abe, pe = (tuple(map(cdf, ends)) for ends in (region.abe, region.unscaled))
        scaled = abe if criteria.test == UNSCALED else tuple(map(cdf, region.scaled))
        return nodes, rules.Verdict(
            passed=chance(region.passing(abe, scaled, pe)) * similar,
            abe=chance(scaled if criteria.test == CUSTOM else abe),
            scaled=chance(scaled),
            pe=criteria.pe_constraint * (pe[1] - pe[0]),
            sd_ratio=similar,
            below_switch=region.below_switch,
            above_cap=region.swr > criteria.cap,
        )

    def _sums(self, outer: Nodes, panels: int, passes_only: bool) -> np.ndarray:
        (_, weights, case), chances = self._chances(outer, panels, passes_only=passes_only)
        total, ones = self.cases.sums(case, weights), np.ones(weights.size)
        sums = (self.cases.sums(case, weights * x) if np.ndim(x) else total * x for x in chances)
        return np.array([*sums, total, self.cases.sums(case, ones)])

    @np.errstate(all="ignore")
    def each(self, panels: int, *, passes_only: bool = False) -> list[Sums]:
        """For each case. The chances are those of the fields of a `Verdict`."""
        parts = self._outer_nodes(panels).chunks()
        sums = np.sum([self._sums(part, panels, passes_only) for part in parts], 0)
        return [Sums(own[:-2], own[-2], int(own[-1])) for own in sums.T]

    def __call__(self, panels: int) -> Sums:
        [found] = self.each(panels)
        return found
