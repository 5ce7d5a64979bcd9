"""The type I error as a function of CVwR and σwT/σwR, and the search for its maximum.

The type I error is computed on a grid, and up to eight local maxima that could exceed its highest
value are then refined numerically. A corner is a CVwR at which the true limits have a jump or a
kink, such as the switch or the cap. The function is smooth only between corners, so the grid has a
point on each side of every corner, and no refinement crosses one.
"""

import itertools
import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from sdsim._base.lognormal import cv_of
from sdsim._engines.runner import Run
from sdsim._exact.quadrature import ROUGH_ERROR
from sdsim._methods.level import Level
from sdsim._methods.limits import just_below, risk_criteria, true_limits
from sdsim._methods.method import Method, preset_of
from sdsim._methods.scaled_tests import HOWE
from sdsim._risk.consumer import ConsumerRisk, Point, TrueCvs, point_of, risk_at
from sdsim._risk.lines import points_at
from sdsim._risk.local_search import Coordinates, SearchAxis, local_maximum
from sdsim._simulation.power import power_of
from sdsim._study.truth import mean_ratio, sd_ratio_of, within_cvs

Range = tuple[float, float]
_CV_GRID = (*(step / 40 for step in range(2, 25)), 0.7, 0.8)
_HIGHEST_CV = 1.0  # of a map
_PAST = 2e-9  # a limit may jump at a corner, so a maximum may also lie just above it
_ROUGH_NSIMS = 100_000
_MOST_LOCAL_SEARCHES = 8
_SAME_RISK = 1e-5
_NEAR_THE_MAXIMUM, _APART = 0.8, 0.03  # a share of the maximum, and a distance in CVwR
_FINE_ENOUGH = 0.02  # a step in CVwR that the grid nearly has anyway
# The resolution in CVwR and σwT/σwR. Over it, a smooth maximum drops by less than its own error.
_STEPS = {False: (1e-4, 2e-3), True: (4e-3, 4e-2)}  # by whether it is simulated


def corner_cvs(method: Method) -> list[float]:
    """The CVs at which the true limits have a jump or a kink. The maximum is mostly at one."""
    criteria = risk_criteria(method, None)
    preset, corners = preset_of(method), [criteria.switch, criteria.cap]
    if preset.is_own:
        corners = preset.corners(criteria, 0.04, 0.75)[:20].tolist()
    if criteria.test == HOWE:
        corners.append(criteria.upper / criteria.r_const)
    return [just_below(float(cv_of(sd**2))) for sd in corners if 0 < sd < 1]


def jumping_cvs(method: Method, risk_model: str | None) -> list[float]:
    """The corners just above which the true limits jump, and the type I error with them."""

    def upper(cv: float) -> float:
        return true_limits(method, cv, risk_model)[1]

    corners = corner_cvs(method) if preset_of(method).needs_swr else []
    return sorted(cv for cv in corners if abs(upper(cv + 1e-6) / upper(cv) - 1) > 1e-3)


def with_both_sides(problem: ConsumerRisk, curve: Sequence[Point]) -> list[Point]:
    """The curve, with a further point just above each jump."""
    known = {x["cv_r"]: x for x in curve}
    past = [cv + _PAST for cv in jumping_cvs(problem.method, problem.risk_model)]
    ratio = sd_ratio_of(curve[0]["cv_t"], curve[0]["cv_r"])
    is_own = math.isclose(ratio, sd_ratio_of(*within_cvs(problem.study)))
    places = [TrueCvs(cv, None if is_own else ratio) for cv in past if cv not in known]
    return sorted([*curve, *points_at(problem, places).values()], key=lambda x: x["cv_r"])


def _cvs(problem: ConsumerRisk) -> list[float]:
    own = within_cvs(problem.study)[1]
    return sorted({*map(just_below, [*_CV_GRID, own]), *corner_cvs(problem.method)})


def _finer_cvs(problem: ConsumerRisk, cvs: Collection[float]) -> set[float]:
    """More CVs around each corner and each change of alpha, for a study that estimates CVwR well.

    There the type I error changes within a few standard errors of swR, which is about σwR / √(2
    df).
    """
    metric = problem.sides()[0].first
    judge, found = metric.judge, set(cvs)
    df = metric.fits[judge.reference].df if judge.reference else 0
    if not df:
        return set()
    for cv in filter(None, [*corner_cvs(problem.method), judge.level.alpha_switch]):
        if (step := 0.6 * cv / math.sqrt(2 * df)) < _FINE_ENOUGH:
            for each in (cv + step * np.arange(-5, 6)).tolist():
                if min(found) < each < max(found) and min(abs(each - x) for x in found) > step / 3:
                    found.add(each)
    return found - set(cvs)


def _ratios(ends: Range | None) -> Sequence[float | None]:
    if ends is None:
        return [None]
    steps = math.ceil(2 * math.log2(ends[1] / ends[0]) - 1e-9)
    return np.geomspace(*ends, steps + 1).tolist()


def curve_of(problem: ConsumerRisk) -> tuple[Point, ...]:
    """The type I error over CVwR, at the study's own σwT/σwR."""
    return tuple(points_at(problem, list(map(TrueCvs, _cvs(problem)))).values())


def roughly(run: Run) -> Run:
    """A quicker run, which is precise enough to tell where the maximum cannot be."""
    return replace(run, nsims=min(run.nsims, _ROUGH_NSIMS), rough=not run.simulates)


def _precise_near_the_maximum(
    problem: ConsumerRisk, rough: dict[TrueCvs, Point]
) -> dict[TrueCvs, Point]:
    if roughly(problem.run) == problem.run:
        return rough
    best = max(rough.values(), key=risk_at)
    least = risk_at(best) - max(ROUGH_ERROR, 4 * (best["mc_se"] or 0))
    return rough | points_at(problem, [x for x, point in rough.items() if risk_at(point) > least])


@dataclass(frozen=True)
class Survey:
    """The type I error on a grid. Unless it is complete, only the highest values are precise."""

    problem: ConsumerRisk
    points: Mapping[TrueCvs, Point]
    cvs: Range  # of CVwR, as far as the grid reaches at every σwT/σwR

    @classmethod
    def of(cls, problem: ConsumerRisk, sd_ratio: Range | None, *, complete: bool) -> "Survey":
        problem = problem._replace(fits=problem.sides()[0].first.fits)
        cvs = {*_cvs(problem), *(cv + _PAST for cv in corner_cvs(problem.method))}
        if sd_ratio:
            cvs.add(_HIGHEST_CV)
        cvs |= _finer_cvs(problem, cvs)
        places = [TrueCvs(cv, ratio) for ratio in _ratios(sd_ratio) for cv in sorted(cvs)]
        found = points_at(
            problem if complete else problem._replace(run=roughly(problem.run)), places
        )
        lines = itertools.groupby(found, key=lambda place: place.sd_ratio)
        covered = min(cvs), min(max(each.cv_r for each in line) for _, line in lines)
        return cls(
            problem, found if complete else _precise_near_the_maximum(problem, found), covered
        )

    @classmethod
    def of_corners(cls, problem: ConsumerRisk, sd_ratio: Range | None) -> "Survey":
        """A grid of only the corners, at both ends of the range of σwT/σwR."""
        problem = problem._replace(fits=problem.sides()[0].first.fits)
        cvs = [cv + past for cv in corner_cvs(problem.method) for past in (0, _PAST)]
        places = [TrueCvs(cv, ratio) for ratio in sorted(set(sd_ratio or ())) for cv in cvs]
        return _Corners(problem, points_at(problem, places), (min(cvs), max(cvs)))

    def lowered(self, level: Level, nominal: float) -> "Survey":
        """The survey at a lower alpha, only around the points that may still exceed `nominal`."""
        problem = self.problem._replace(level=level)
        least = 0.8 * min(nominal, max(map(risk_at, self.points.values())))
        high = {place for place, point in self.points.items() if risk_at(point) >= least}
        near = [x for x, (a, b) in self._neighbours.items() if high.intersection([x, *a, *b])]
        cvs, ratios = (set(each) for each in zip(*near, strict=True))
        near += itertools.starmap(TrueCvs, itertools.product(_finer_cvs(problem, cvs), ratios))
        rough = points_at(problem._replace(run=roughly(problem.run)), near)
        return Survey(problem, _precise_near_the_maximum(problem, rough), self.cvs)

    @property
    def curve(self) -> tuple[Point, ...]:
        """Unless it is a map, only the points that `curve_of` has."""
        cvs = _cvs(self.problem)
        return tuple(x for at, x in self.points.items() if at.sd_ratio or at.cv_r in cvs)

    @cached_property
    def _neighbours(self) -> dict[TrueCvs, list[list[TrueCvs]]]:
        """Each grid point's neighbours along CVwR, but not across a corner, and along σwT/σwR."""
        found: dict[TrueCvs, list[list[TrueCvs]]] = {place: [[], []] for place in self.points}
        for axis in (0, 1):
            ordered = sorted(self.points, key=lambda x: (x[1 - axis] or 0, x[axis] or 0))
            for one, other in itertools.pairwise(ordered):
                is_in_line = one[1 - axis] == other[1 - axis]
                if is_in_line and not math.isclose(one[axis] or 0, other[axis] or 0, abs_tol=1e-8):
                    found[one][axis].append(other)
                    found[other][axis].append(one)
        return found

    def _local_maxima(self, best: Point, noise: float) -> Iterator[TrueCvs]:
        """The local maxima on the grid that could exceed `best` once refined, the highest first.

        On an evenly spaced grid, the maximum of a parabola is at most d / 8 above the highest grid
        point, where d is the drop to its lower neighbour. This allows d / 4 along σwT/σwR and d / 2
        along CVwR. Where the spacing is uneven, that is a rule of thumb and not a bound. On the
        edge of the grid, a maximum along CVwR alone counts too, because a ridge may end there.
        """
        for place in sorted(self.points, key=lambda x: -risk_at(self.points[x])):
            here = risk_at(self.points[place])
            along, across = (
                [risk_at(self.points[x]) for x in each] for each in self._neighbours[place]
            )
            is_top = here >= max([here, *across])
            if here < max([here, *along]) or not (is_top or len(across) == 1):
                continue
            drops = [here - min([here, *each]) for each in (along, across if is_top else [])]
            # Along CVwR the curve is less like a parabola, so the allowance is doubled.
            if max(drops) > noise and here + drops[0] / 2 + drops[1] / 4 > risk_at(best):
                yield place

    def _search_axis(self, start: TrueCvs, axis: int) -> SearchAxis:
        here, lines = start[axis] or 0, [each[axis] or 0 for each in self.points]
        low, high = min(lines), max(lines)
        if axis == 0:  # along CVwR, a local search stays between two corners
            for corner in corner_cvs(self.problem.method):
                if here <= corner:
                    high = min(high, corner)
                else:
                    low = max(low, corner + _PAST)
        gaps = [abs((each[axis] or 0) - here) for each in self._neighbours[start][axis]]
        step = _STEPS[self.problem.run.simulates][axis]
        return SearchAxis(low, high, max(gaps, default=step), step)

    def _refined(self, start: TrueCvs) -> tuple[TrueCvs, Point]:
        @cache
        def point(coordinates: Coordinates) -> Point | None:
            return points_at(self.problem, [TrueCvs(*coordinates)]).get(TrueCvs(*coordinates))

        def type1_error(coordinates: Coordinates) -> float:
            return risk_at(found) if (found := point(coordinates)) else 0.0

        coordinates = tuple(filter(None, start))
        coordinates = local_maximum(
            type1_error,
            coordinates,
            [self._search_axis(start, axis) for axis in range(len(coordinates))],
        )
        return TrueCvs(*coordinates), point(coordinates) or self.points[start]

    @cached_property
    def peak(self) -> tuple[TrueCvs, Point]:
        """The maximum, with its location.

        If it is simulated, it is the highest of many noisy values, and so biased upwards.
        """
        place, best = max(self.points.items(), key=lambda each: risk_at(each[1]))
        noise = best["mc_se"] or best["error"] or 0
        for start in itertools.islice(self._local_maxima(best, noise), _MOST_LOCAL_SEARCHES):
            there, point = self._refined(start)
            if risk_at(point) > risk_at(best) + (best["error"] or 0):
                place, best = there, point
        return place, best

    def near_the_maximum(self) -> tuple[TrueCvs, ...]:
        """The maximum, and the other points at which a slightly different analysis may have its
        own.

        Those are the local maxima along CVwR at both ends of σwT/σwR, the highest first.
        """
        peak, ratios = self.peak[0], [place.sd_ratio or 0 for place in self.points]
        found, least = [peak], _NEAR_THE_MAXIMUM * risk_at(self.peak[1])
        for place in sorted(self.points, key=lambda x: -risk_at(self.points[x])):
            here, ratio = risk_at(self.points[place]), place.sd_ratio or 0
            is_top = all(here >= risk_at(self.points[x]) for x in self._neighbours[place][0])
            is_new = all(
                abs(place.cv_r - x.cv_r) > _APART or abs(ratio - (x.sd_ratio or 0)) > 10 * _APART
                for x in found
            )
            if here > least and is_top and is_new and ratio in (min(ratios), max(ratios)):
                found.append(place)
        return tuple(found[:_MOST_LOCAL_SEARCHES])

    def measured_peak(self) -> Point:
        (place, point), ratios = self.peak, {each.sd_ratio for each in self.points}
        nearest = min(ratios, key=lambda ratio: abs((ratio or 0) - (place.sd_ratio or 0)))
        line = [each for at, each in self.points.items() if at.sd_ratio == nearest]
        return with_flat_range(measured(self.problem, place, point), point, line)


class _Corners(Survey):
    def lowered(self, level: Level, nominal: float) -> Survey:
        problem = self.problem._replace(level=level)
        high = [place for place, point in self.points.items() if risk_at(point) > nominal]
        return _Corners(problem, points_at(problem, high or [self.peak[0]]), self.cvs)

    def _local_maxima(self, best: Point, noise: float) -> Iterator[TrueCvs]:
        return iter(())


def has_corners(method: Method) -> bool:
    return bool(corner_cvs(method))


def with_flat_range(found: Point, peak: Point, curve: Collection[Point]) -> Point:
    """Add the range of CVwR over which the maximum is constant within its error, if it is wide."""
    least = risk_at(peak) - max(2 * (peak["mc_se"] or peak["error"] or 0), _SAME_RISK)
    lower = [x["cv_r"] for x in curve if risk_at(x) < least]
    start = max((cv for cv in lower if cv < peak["cv_r"]), default=0)
    end = min((cv for cv in lower if cv > peak["cv_r"]), default=math.inf)
    cvs = [x["cv_r"] for x in curve if start < x["cv_r"] < end]
    is_flat = cvs and max(cvs) > 1.5 * min(cvs)
    return {**found, "cv_r_flat": (min(cvs), max(cvs))} if is_flat else found


def second_seed(seed: int) -> int:
    return (seed + 1) % 2**64


def measured(problem: ConsumerRisk, place: TrueCvs, point: Point) -> Point:
    """The type I error at this point from new studies, which removes the bias of selecting it."""
    if not problem.run.simulates:
        return point
    anew = problem._replace(run=replace(problem.run, seed=second_seed(problem.run.seed)))
    sides = (
        min(each.sides(), key=lambda x: abs(mean_ratio(x.study) - point["theta0"]))
        for each in anew.at(place).in_each_dropout_pattern()
    )
    return max((point_of(power_of(side)) for side in sides), key=risk_at)
