"""The consumer risk of one metric: on its true limits, over CVwR, and at its highest."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, TypedDict

from sdsim._base.errors import InputError, refuse_unused, skipping_refusals
from sdsim._base.lognormal import cv_of
from sdsim._engines.runner import Run
from sdsim._methods.defaults import criteria_of
from sdsim._methods.limits import is_symmetric, just_below, true_limits
from sdsim._methods.method import Method, preset_of
from sdsim._methods.rules import HOWE
from sdsim._output.progress import tracked
from sdsim._simulation.power import Powers, power_of
from sdsim._simulation.simulation import Simulation, simulation_of
from sdsim._study.metrics import UNNAMED
from sdsim._study.study import Study
from sdsim._study.truth import is_lopsided, with_cv_r, within_cvs

_CV_GRID = (*(step / 40 for step in range(2, 25)), 0.7, 0.8)


class Point(TypedDict):
    cv_r: float
    theta0: float
    type1_error: float
    mc_se: float | None
    error: float | None


def risk_at(point: Point) -> float:
    return point["type1_error"]


class ConsumerRisk(NamedTuple):
    study: Study
    method: Method
    risk_model: str | None
    run: Run

    def sides(self) -> list[Simulation]:
        """The study at its upper true limit and, unless the problem is symmetric, at the lower."""
        study, method, needs_swr = self.study, self.method, preset_of(self.method).needs_swr
        refuse_unused(
            "here, as the true ratio is set to the limit", group_theta0=study.group_theta0
        )
        if study.theta0_se:
            raise InputError(
                "theta0_se makes the ratio uncertain, but the type I error is that of a ratio on "
                "the limit. Leave it out."
            )
        if study.cv_df and needs_swr:
            raise InputError(
                "cv_df makes the CV uncertain, and with it the limit on which the ratio must lie. "
                "Leave it out, and see the risk over the CV with maximum."
            )
        lower, upper = true_limits(
            method, within_cvs(study)[1] if needs_swr else 0, self.risk_model
        )
        ratios = [upper] if is_symmetric(method) and not is_lopsided(study) else [upper, lower]
        return [
            simulation_of(replace(study, theta0=ratio), {UNNAMED: method}, self.run)
            for ratio in ratios
            if 0 < ratio < math.inf
        ]

    def on_the_worse_side(self) -> Powers:
        return max(map(power_of, self.sides()), key=lambda found: found.whole.power)

    def point(self, cv_r: float) -> Point:
        risk = self._replace(study=with_cv_r(self.study, float(cv_r))).on_the_worse_side().whole
        return Point(
            cv_r=float(cv_r),
            theta0=risk.theta0,
            type1_error=risk.power,
            mc_se=risk.mc_se,
            error=risk.error,
        )

    def curve(self) -> tuple[Point, ...]:
        """The risk peaks where the limits have a corner, so those CVs join the grid."""
        criteria = criteria_of(replace(self.method, rounding=False))
        preset, corners = preset_of(self.method), [criteria.switch, criteria.cap]
        if preset.is_own:
            corners = preset.corners(criteria, 0.04, 0.75)[:20].tolist()
        if criteria.test == HOWE:
            corners.append(criteria.upper / criteria.r_const)
        cvs = [float(cv_of(sd**2)) for sd in corners if 0 < sd < 1]
        grid, points = sorted({*map(just_below, [*_CV_GRID, within_cvs(self.study)[1], *cvs])}), []
        for cv_r in tracked(grid, "Tracing the risk", quiet=self.run.quiet):
            with skipping_refusals():  # CVwT past its limit
                points.append(self.point(cv_r))
        return tuple(points)

    def peak(self, curve: Sequence[Point]) -> Point:
        """Without noise, a peak can be sought on each side of every hilltop of the grid."""
        best = max(curve, key=risk_at)
        if self.run.simulates:
            return best
        from scipy.optimize import minimize_scalar

        noise = max(each["error"] or 0 for each in curve)
        for at, here in enumerate(map(risk_at, curve)):
            near = curve[max(at - 1, 0) : at + 2]
            if here < max(map(risk_at, near)) or here - min(map(risk_at, near)) <= noise:
                continue
            for ends in itertools.pairwise(each["cv_r"] for each in near):
                found = minimize_scalar(
                    lambda cv: -risk_at(self.point(cv)), bounds=ends, options={"xatol": 2e-5}
                )
                # The limits may jump at a corner, so a peak may also lie just past it.
                for each in (self.point(found.x), self.point(ends[0] + 2e-9)):
                    if risk_at(each) > risk_at(best) + noise:
                        best = each
        return best
