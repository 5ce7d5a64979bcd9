"""The consumer risk at many places. Those that share one σwT/σwR take a single integral."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from sdsim._base.errors import InvalidValue
from sdsim._base.lognormal import sd_of
from sdsim._base.values import MAX_CV
from sdsim._engines.table import Metric
from sdsim._exact.cases import Cases
from sdsim._exact.power import exact_powers, in_proportion
from sdsim._output.progress import tracked
from sdsim._risk.consumer import ConsumerRisk, Point, TrueCvs, point_of, risk_at
from sdsim._study.truth import cv_t_at, mean_ratio, within_cvs

_LEAST = 3  # places, from which a line saves time


class Line(NamedTuple):
    """Each place is there once for each of its true limits."""

    metric: Metric  # at the first place
    places: list[TrueCvs]
    ratios: list[float]  # true T/R ratios
    cvs: list[tuple[float, float]]  # CVwT and CVwR
    roughly: bool

    @property
    def cases(self) -> Cases:
        study = self.metric.truth.study
        scale = sd_of(np.array(self.cvs)[:, 1]) / sd_of(within_cvs(study)[1])
        return Cases(scale, np.log(self.ratios) - scale * math.log(mean_ratio(study)))

    def points(self) -> Iterator[tuple[TrueCvs, Point]]:
        risks = exact_powers(self.metric, self.cases, roughly=self.roughly)
        for place, ratio, cvs, risk in zip(self.places, self.ratios, self.cvs, risks, strict=True):
            yield (
                place,
                Point(
                    cv_r=cvs[1],
                    theta0=ratio,
                    type1_error=risk.chances.passed,
                    mc_se=None,
                    error=risk.error,
                    cv_t=cvs[0],
                ),
            )


def _moved(problem: ConsumerRisk, place: TrueCvs) -> ConsumerRisk | None:
    """Only a CVwT beyond its range is passed over. Any other refusal would leave a hole."""
    with suppress(InvalidValue):
        return problem.at(place)
    return None


class Single(NamedTuple):
    problem: ConsumerRisk
    place: TrueCvs

    def points(self) -> Iterator[tuple[TrueCvs, Point]]:
        if moved := _moved(self.problem, self.place):
            yield self.place, point_of(moved.on_the_worse_side())


def _cvs_at(problem: ConsumerRisk, place: TrueCvs) -> tuple[float, float] | None:
    """Those of `_moved`, mostly without the time that the checks of a new study take."""
    cv_r, sd_ratio = place
    if (
        sd_ratio
        and not problem.study.group_cv
        and 0.01 < (cv_t := cv_t_at(cv_r, sd_ratio)) < MAX_CV
    ):
        return cv_t, cv_r
    moved = _moved(problem, place)
    return within_cvs(moved.study) if moved else None


def _line(problem: ConsumerRisk, places: Sequence[TrueCvs]) -> Line | None:
    cvs = {place: own for place in sorted(places) if (own := _cvs_at(problem, place))}
    if len(cvs) < _LEAST:
        return None
    first, *_, last = cvs
    ends = problem.at(first).sides(), problem.at(last).sides()
    if not all(in_proportion(ends[0][0].first, side.first) for side in (*ends[0][1:], *ends[1])):
        return None
    rows = [(x, ratio, cvs[x]) for x in cvs for ratio in problem.ratios(cvs[x][1])]
    every, ratios, own_cvs = map(list, zip(*rows, strict=True))
    return Line(ends[0][0].first, every, ratios, own_cvs, problem.run.rough)


def in_lines(problem: ConsumerRisk, places: Iterable[TrueCvs]) -> Iterator[Line | Single]:
    """Places come singly if they are simulated, or if their truths are not in proportion.

    Each ending has its own.
    """
    by_ratio: dict[float | None, list[TrueCvs]] = {}
    for place in places:
        by_ratio.setdefault(place.sd_ratio, []).append(place)
    for ending, own in itertools.product(problem.in_each_dropout_pattern(), by_ratio.values()):
        line = None if problem.run.simulates else _line(ending, own)
        yield from [line] if line else (Single(ending, place) for place in own)


def points_at(problem: ConsumerRisk, places: Sequence[TrueCvs]) -> dict[TrueCvs, Point]:
    """At each place, the highest risk of its limits and endings."""
    found: dict[TrueCvs, Point] = {}
    parts = list(in_lines(problem, places))
    for part in tracked(parts, "Computing the type I error", quiet=problem.run.quiet):
        for place, point in part.points():
            if place not in found or risk_at(point) > risk_at(found[place]):
                found[place] = point
    return {place: found[place] for place in places if place in found}
