"""The type I error (the consumer risk) of one metric, with the true ratio on its limits."""

import math
from dataclasses import replace
from typing import NamedTuple, NotRequired, TypedDict

from scipy import special

from sdsim._base.errors import UnsupportedError
from sdsim._base.types import Record
from sdsim._engines.runner import Run
from sdsim._engines.table import Metric
from sdsim._methods.judge import Judge
from sdsim._methods.level import Level
from sdsim._methods.limits import is_symmetric, true_limits
from sdsim._methods.method import Method, preset_of
from sdsim._models.fit import Fits
from sdsim._simulation.power import Powers, power_of
from sdsim._simulation.simulation import Simulation, simulation_of
from sdsim._study.metrics import UNNAMED
from sdsim._study.study import Study
from sdsim._study.truth import (
    has_own_ratios,
    is_asymmetric,
    mean_ratio,
    with_cv_r,
    with_ratio,
    with_sd_ratio,
    within_cvs,
)


class TrueCvs(NamedTuple):
    """The true variability at which a type I error is computed."""

    cv_r: float
    sd_ratio: float | None = None  # σwT/σwR, unless it is the study's own


class Point(TypedDict):
    """A type I error, with the CVs and the true ratio at which it was computed."""

    cv_r: float
    theta0: float
    type1_error: float
    mc_se: float | None
    error: float | None
    cv_t: float
    # Only in a maximum, and only if the risk is as high over a range of CVwR: that range.
    cv_r_flat: NotRequired[tuple[float, float]]


def risk_at(point: Point) -> float:
    return point["type1_error"]


def is_above(point: Point, nominal: float, picked_from: int = 1) -> bool:
    """Whether the type I error is significantly above `nominal`, at the one-sided level 0.025.

    If the point is the highest of several, that level is divided by their number (Bonferroni).
    """
    margin = -special.ndtri(0.025 / picked_from) * (point["mc_se"] or 0) + (point["error"] or 0)
    return bool(risk_at(point) - margin > nominal)


def point_of(found: Powers) -> Point:
    (cv_t, cv_r), risk = within_cvs(found.inputs.study), found.whole
    return Point(
        cv_r=cv_r,
        theta0=mean_ratio(found.inputs.study),
        type1_error=risk.power,
        mc_se=risk.mc_se,
        error=risk.error,
        cv_t=cv_t,
    )


class ConsumerRisk(NamedTuple):
    study: Study
    method: Method
    risk_model: str | None
    run: Run
    level: Level | None = None  # in place of the method's own
    fits: Fits | None = None  # of the layout, which all places share
    # Changes of the study's size. The risk is the highest among them, if there are any.
    endings: tuple[Record, ...] = ()

    def in_each_dropout_pattern(self) -> list["ConsumerRisk"]:
        studies = [replace(self.study, **each) for each in self.endings]
        return [self._replace(study=each, endings=(), fits=None) for each in studies] or [self]

    def ratios(self, cv_r: float) -> list[float]:
        """The upper true limit at this CVwR and, unless the problem is symmetric, the lower."""
        study, method, needs_swr = self.study, self.method, preset_of(self.method).needs_swr
        if study.cv_df and needs_swr:
            raise UnsupportedError(
                "cv_df makes the CV uncertain, and with it the limit at which the type I error "
                "is computed. Leave it out. To see the type I error over a range of CVs, give "
                "maximum."
            )
        lower, upper = true_limits(method, cv_r if needs_swr else 0, self.risk_model)
        ratios = [upper, lower]
        if is_symmetric(method) and not is_asymmetric(study):
            ratios = [upper]
        elif self.run.real and self.run.simulates and not is_asymmetric(study):
            # Rounding favours the lower limit, by far less than a simulation can show.
            ratios = [lower] if is_symmetric(replace(method, rounding=False)) else ratios
        return [ratio for ratio in ratios if 0 < ratio < math.inf]

    def sides(self) -> list[Simulation]:
        """The study at each of its `ratios`, under each dropout pattern."""
        if self.endings:
            return [side for each in self.in_each_dropout_pattern() for side in each.sides()]
        study, method, run = self.study, self.method, replace(self.run, passes_only=True)
        sides = [
            simulation_of(with_ratio(study, ratio), {UNNAMED: method}, run, fits=self.fits)
            for ratio in self.ratios(within_cvs(study)[1])
        ]
        return [side.at([self.level]) for side in sides] if self.level else sides

    def on_each_side(self) -> list[Powers]:
        """The worse comes first."""
        return sorted(map(power_of, self.sides()), key=lambda found: -found.whole.power)

    def on_the_worse_side(self) -> Powers:
        return self.on_each_side()[0]

    def at(self, place: TrueCvs) -> "ConsumerRisk":
        cv_r, sd_ratio = place
        if sd_ratio is None:
            return self._replace(study=with_cv_r(self.study, cv_r))
        return self._replace(study=with_sd_ratio(self.study, cv_r, sd_ratio))


def risk_of(metric: Metric, risk_model: str | None, run: Run) -> ConsumerRisk:
    """Of a planned study. Only its power is expected, so its CV and ratio count as known."""
    study = replace(metric.truth.study, cv_df=None, theta0_se=None)
    return ConsumerRisk(study, metric.judge.method, risk_model, run, fits=metric.fits)


def misses_the_hypothesis(study: Study, judge: Judge) -> bool:
    """Whether the model estimates another ratio than the one that is set on the limit."""
    return has_own_ratios(study) and not judge.groups.weighs_by_size
