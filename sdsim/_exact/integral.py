"""The chance of each criterion of a rule, over the sums of squares that its models estimate."""

import math
from functools import partial

import numpy as np

from sdsim._base.types import Values
from sdsim._exact.quadrature import ORIGIN, Nodes, Sums, bisect, degree_for, extended, flip
from sdsim._exact.squares import Law, Normals, not_integrable
from sdsim._methods import rules
from sdsim._methods.judge import Evidence, Judge
from sdsim._models.fit import Fits
from sdsim._models.model import Estimate, Form
from sdsim._study.truth import Truth

_FAR = 20.0  # beyond any limit, on the log scale
# A criterion, and the estimate at which to try it: a place plus so many unscaled half-widths.
Probe = tuple[str, np.ndarray, int]


def _own(verdict: rules.Verdict, names: list[str], shape: tuple[int, ...]) -> np.ndarray:
    """Line i of the criterion that is called names[i]."""
    return np.array([np.broadcast_to(getattr(verdict, x), shape)[at] for at, x in enumerate(names)])


def ends_of(
    judge: Judge,
    evidence: Evidence,
    names: list[str],
    start: Values,
    window: Values,
    steps: int = 30,
) -> np.ndarray:
    """Each criterion holds on an interval of the estimate around start[criterion, node].

    Gives its ends within the window, as [criterion, side, node].
    """

    def holds(pe: np.ndarray) -> np.ndarray:
        return _own(judge.verdict(evidence.at(pe=pe)), names, pe.shape)

    sides = np.reshape(window, (2, -1))
    return bisect(holds, np.clip(start, *sides)[:, None], sides, steps)


def sure_ends(judge: Judge, evidence: Evidence, names: list[str], size: int) -> np.ndarray:
    """The ends for an estimate without error. With more error they close in on their middle."""
    return ends_of(
        judge, evidence.at(mse=0.0), names, np.zeros((len(names), size)), (-_FAR, _FAR), 38
    )


def segments(ends: np.ndarray, window: Values) -> tuple[np.ndarray, np.ndarray]:
    """The edges and middles of the stretches of the estimate on which no criterion changes."""
    inner = ends.reshape(-1, ends.shape[-1])
    sides = np.broadcast_to(np.reshape(window, (2, -1)), (2, inner.shape[1]))
    edges = np.sort(np.vstack([inner, sides]), axis=0)
    return edges, (edges[1:] + edges[:-1]) / 2


class Integral:
    """The axes are the roots of the sums of squares: of R, of T, and last of the rest."""

    def __init__(self, truth: Truth, fits: Fits, judge: Judge, scale: float = 1.0) -> None:
        self.fits, self.judge = fits, judge
        normals = Normals(truth, fits.rows, scale)
        self.outer = [model for model in (judge.other_arm, judge.reference, judge.test) if model]
        # The residuals of R alone, and of T alone, are among those of the ANOVA.
        self.nested = judge.plain.form is Form.ANOVA
        parts = [normals.residual(fits[model]) for model in self.outer]
        rest, estimate = normals.residual(fits[judge.plain]), normals.estimate(fits[judge.plain])
        if self.nested:
            for part in parts:
                rest -= part
        if judge.other_arm:
            estimate = estimate - normals.estimate(fits[judge.other_arm])
        if not all(normals.are_independent(part, x) for part in parts for x in (rest, estimate)):
            raise not_integrable("groups with different CVs that the analysis ignores")
        self.laws, self.last = (
            [Law(normals, part) for part in parts],
            Law(normals, rest, estimate, normals.ratio_se),
        )
        only = {rules.UNSCALED: ["abe"], rules.CUSTOM: ["scaled"]}
        self.names = only.get(judge.criteria.test, ["abe", "scaled"])

    def _evidence(self, *roots: Values) -> Evidence:
        *outer, rest = (root**2 for root in roots)
        squares = dict(zip(self.outer, outer, strict=True))
        squares[self.judge.plain] = rest + self.nested * sum(outer)
        estimates = {}
        for model in self.judge.models:
            fit = self.fits[model]
            mse = squares[model] / fit.df if model in squares else math.nan
            estimates[model] = Estimate(0.0, mse, fit.factor, fit.df)
        return self.judge.evidence(estimates)

    def _outer_nodes(self, panels: int) -> Nodes:
        if not self.laws:
            return ORIGIN
        law, root_df = self.laws[0], math.sqrt(self.fits[self.outer[0]].df)
        corners = np.zeros(0)
        if self.judge.reference:
            own = self.judge.corners(law.low / root_df, law.high / root_df) * root_df
            corners = np.append(own, self._sweeps(panels, root_df))
        nodes = extended(ORIGIN, law.low, law.high, panels, np.unique(corners))
        nodes = nodes.weighted(law.density(nodes.places[0], degree_for(panels)))
        return self._with_test(nodes, panels) if self.judge.test else nodes

    def _sweeps(self, panels: int, root_df: float) -> np.ndarray:
        """Where along R each split of a later axis passes the edges of that axis's panels.

        A split may cross the whole of its axis while R hardly moves, which is nearly a kink.
        """
        law, criteria = self.laws[0], self.judge.criteria
        later = [
            np.linspace(each.low, each.high, panels + 1) for each in (*self.laws[1:], self.last)
        ]
        limits = np.broadcast_to([[criteria.lower], [criteria.upper]], (2, panels + 1))
        probes = [
            each for each in self._probes(limits, np.zeros_like(limits)) if each[0] == "scaled"
        ]
        if criteria.narrow:
            probes.append(("sd_ratio", np.zeros(panels + 1), 0))
        low, high = np.clip([criteria.switch * root_df, criteria.cap * root_df], law.low, law.high)
        if not probes or low == high:
            return np.zeros(0)
        nudge = 1e-9 * (high - low)
        holds = partial(self._holds, probes, limits)
        return flip(lambda root: holds(root, *later), low + nudge, high - nudge).ravel()

    def _with_test(self, nodes: Nodes, panels: int) -> Nodes:
        law, [reference] = self.laws[1], nodes.places

        def similar(root: np.ndarray) -> Values:
            return self.judge.verdict(self._evidence(reference, root, self.last.high)).sd_ratio

        limit = flip(similar, law.low, law.high)
        found = extended(nodes, law.low, law.high, panels, [limit])
        found = found.weighted(law.density(found.places[1], degree_for(panels)))
        if self.nested:
            return found
        # Here swT matters only through that criterion, so one node on each side is enough.
        parent = found.places[0]
        inside = self.judge.verdict(self._evidence(*found.places, self.last.high)).sd_ratio
        _, first, index = np.unique(np.where(inside, parent, -parent), True, True)
        return Nodes(found.places[:, first], np.bincount(index, found.weights))

    def _probes(self, limits: np.ndarray, middles: np.ndarray) -> list[Probe]:
        """An interval vanishes where it loses its middle, and meets another at that one's end."""
        criteria = self.judge.criteria
        probes = [(name, middles[at], 0) for at, name in enumerate(self.names)]
        if criteria.pe_constraint:
            probes += [("scaled", end, 0) for end in limits]
        if criteria.narrow and "scaled" in self.names:
            probes += [("scaled", limits[0], 1), ("scaled", limits[1], -1)]
        return probes

    def _holds(self, probes: list[Probe], limits: np.ndarray, *roots: Values) -> np.ndarray:
        names, places, widths = zip(*probes, strict=True)
        evidence = self._evidence(*roots)
        half = np.minimum(evidence.constants.t * evidence.plain.se, (limits[1] - limits[0]) / 2)
        pe = np.array(places) + np.array(widths)[:, None] * half
        return _own(self.judge.verdict(evidence.at(pe=pe)), list(names), pe.shape)

    def _sums(self, outer: Nodes, panels: int) -> np.ndarray:
        judge, law = self.judge, self.last
        sure = sure_ends(
            judge, self._evidence(*outer.places, law.high), self.names, outer.weights.size
        )
        # Each node carries the middles of its intervals along, after its roots.
        carrying = Nodes(np.vstack([outer.places, sure.mean(1)]), outer.weights)
        holds = partial(self._holds, self._probes(sure[0], sure.mean(1)), sure[0], *outer.places)
        nodes = extended(carrying, law.low, law.high, panels, flip(holds, law.low, law.high))
        roots, middles, [last] = np.split(nodes.places, [len(self.outer), -1])
        evidence = self._evidence(*roots, last)
        ends = ends_of(judge, evidence, self.names, middles, law.window)
        if judge.criteria.pe_constraint:
            unscaled = np.clip(sure[:1, :, :1], *law.window)
            ends = np.vstack([ends, np.broadcast_to(unscaled, (1, 2, last.size))])
        edges, inside = segments(ends, law.window)
        masses = law.between(last, edges, degree_for(panels)) * nodes.weights
        verdict = judge.verdict(evidence.at(pe=inside))
        # Without the constraint, the segments do not end where that field changes.
        verdict = verdict._replace(pe=verdict.pe & judge.criteria.pe_constraint)
        chances = [(masses * each).sum() for each in verdict]
        return np.array([*chances, masses.sum(), last.size])

    @np.errstate(all="ignore")
    def __call__(self, panels: int) -> Sums:
        """The chances are those of the fields of a `Verdict`."""
        sums = np.sum([self._sums(part, panels) for part in self._outer_nodes(panels).chunks()], 0)
        return Sums(sums[:-2], sums[-2], int(sums[-1]))
