"""The consumer risk at many CVwR that share one σwT/σwR, from a single integral."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from sdsim._base.errors import InvalidValue
from sdsim._base.lognormal import sd_of
from sdsim._engines.table import Metric
from sdsim._exact.cases import Cases
from sdsim._exact.power import exact_powers, in_proportion
from sdsim._risk.consumer import ConsumerRisk, Place, Point
from sdsim._study.truth import mean_ratio, within_cvs

_LEAST = 3  # places, from which a line saves time


class Line(NamedTuple):
    """Each place is there once for each of its true limits."""

    metric: Metric  # at the first place
    places: list[Place]
    ratios: list[float]  # true T/R ratios
    cvs: list[tuple[float, float]]  # CVwT and CVwR

    @property
    def cases(self) -> Cases:
        study = self.metric.truth.study
        scale = sd_of(np.array(self.cvs)[:, 1]) / sd_of(within_cvs(study)[1])
        return Cases(scale, np.log(self.ratios) - scale * math.log(mean_ratio(study)))

    def points(self, *, roughly: bool) -> dict[Place, Point]:
        """On the worse side."""
        found: dict[Place, Point] = {}
        risks = exact_powers(self.metric, self.cases, roughly=roughly)
        for place, ratio, (cv_t, cv_r), risk in zip(*self[1:], risks, strict=True):
            if place not in found or risk.chances.passed > found[place]["type1_error"]:
                found[place] = Point(
                    cv_r=cv_r,
                    theta0=ratio,
                    type1_error=risk.chances.passed,
                    mc_se=None,
                    error=risk.error,
                    cv_t=cv_t,
                )
        return found


def moved_to(problem: ConsumerRisk, place: Place) -> ConsumerRisk | None:
    """Only a CVwT beyond its range is passed over. Any other refusal would leave a hole."""
    with suppress(InvalidValue):
        return problem.at(place)
    return None


def _line(problem: ConsumerRisk, places: Sequence[Place]) -> Line | None:
    moved = {place: own for place in sorted(places) if (own := moved_to(problem, place))}
    if len(moved) < _LEAST:
        return None
    first, *_, last = moved.values()
    ends = first.sides(), last.sides()
    if not all(in_proportion(ends[0][0].first, side.first) for side in (*ends[0][1:], *ends[1])):
        return None
    cvs = {place: within_cvs(own.study) for place, own in moved.items()}
    rows = [(x, ratio, cvs[x]) for x in moved for ratio in problem.ratios(cvs[x][1])]
    return Line(ends[0][0].first, *map(list, zip(*rows, strict=True)))


def in_lines(problem: ConsumerRisk, places: Iterable[Place]) -> Iterator[Line | Place]:
    """Places come singly if they are simulated, or if their truths are not in proportion."""
    by_ratio: dict[float | None, list[Place]] = {}
    for place in places:
        by_ratio.setdefault(place.sd_ratio, []).append(place)
    for own in by_ratio.values():
        line = None if problem.run.simulates else _line(problem, own)
        yield from [line] if line else own
