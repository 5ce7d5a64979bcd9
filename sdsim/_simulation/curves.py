"""Curves around a result, simulated when they are asked for."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from sdsim._base import values
from sdsim._base.errors import (
    InvalidValue,
    NotEstimable,
    NothingToPlot,
)
from sdsim._base.lognormal import variance_of
from sdsim._base.types import Axes, DataFrame, Figure, Json
from sdsim._layouts.layout import is_parallel
from sdsim._output import plots
from sdsim._output.document import Plot
from sdsim._output.progress import tracked
from sdsim._simulation.power import power_of
from sdsim._simulation.results import Inputs
from sdsim._simulation.simulation import simulation_of
from sdsim._simulation.words import of_metric, power_word, title_of
from sdsim._study.study import Study, allocation_of, has_fixed_size, layout_of, merged
from sdsim._study.truth import mean_ratio, with_cv_r, with_ratio, within_cvs

# The Monte Carlo error of a power is then thinner than the line.
_NSIMS = 100_000
_OVER_GROUPS = ", mean of the groups"
CURVE_AXES = {
    "n": "the sample size",
    "theta0": "the true ratio",
    "cv": "the CV",
    "correlation": "the correlation of the metrics",
}


class Axis(NamedTuple):
    label: str
    here: float | None  # the study's own value
    grid: Iterable[float]
    study_at: Callable[..., Study]
    varied: tuple[str, ...]
    in_percent: bool = False

    def set_on(self, axes: Axes) -> None:
        axes.set_xlabel(self.label)
        if self.in_percent:
            plots.in_percent(axes.xaxis)


def _size_axis(study: Study) -> Axis:
    if has_fixed_size(study):
        raise NothingToPlot(
            "The groups or the layout of this study fix n. Plot over another quantity."
        )
    n, allocation = layout_of(study).n, allocation_of(study)
    sizes = sorted({allocation.at_least(each) for each in np.linspace(0.25, 2, 22) * n})
    return Axis("Sample size", n, sizes, lambda size: replace(study, n=size), ("n",))


def _correlation_axis(study: Study, metrics: int) -> Axis:
    if metrics < 2:
        raise NothingToPlot(
            "A study with one metric has no correlation. Plot over another quantity."
        )
    here = study.correlation if isinstance(study.correlation, float) else None
    grid = np.linspace(min(here or 0, 0), max(here or 0, 0.99), 21)
    label = "Correlation of the metrics"
    return Axis(label, here, grid, lambda each: replace(study, correlation=each), ("correlation",))


def metric_axis(inputs: Inputs, over: str, name: str) -> Axis:
    """The CV or the ratio of one metric moves, and the others stay."""
    parts = inputs.studies
    part = parts[name]

    def whole(changed: Study) -> Study:
        return merged(inputs.study, parts | {name: changed})

    if over == "cv":
        cv_t, cv_r = within_cvs(part)
        label = "Total CV" if is_parallel(layout_of(part)) else "Within-subject CV"
        if cv_t != cv_r:
            label += f" of R; T has {variance_of(cv_t) / variance_of(cv_r):.3g} times its variance"
        grid = np.linspace(0.4, 1.6, 25) * cv_r
        label = (f"{name}: {label}" if name else label) + _OVER_GROUPS * bool(part.group_cv)
        varied = ("cv", "cv_t", "cv_r")
        return Axis(label, cv_r, grid, lambda cv: whole(with_cv_r(part, cv)), varied, True)
    ratio = mean_ratio(part)
    grid = np.geomspace(min(0.75, ratio), max(1 / 0.75, ratio), 31)
    label = f"True T/R ratio{of_metric(name)}" + _OVER_GROUPS * bool(part.group_theta0)
    return Axis(label, ratio, grid, lambda x: whole(with_ratio(part, x)), ("theta0",), True)


class HasPower(Protocol):
    @property
    def power(self) -> float: ...


def weakest(metrics: Mapping[str, HasPower]) -> str:
    return min(metrics, key=lambda name: metrics[name].power)


def studies_for_a_point(inputs: Inputs) -> int | None:
    return inputs.nsims and min(inputs.nsims, _NSIMS)


def powers_along(axis: Axis, inputs: Inputs, power_method: str | None = None) -> list[Json]:
    """With several metrics, each one's own power too."""
    run, methods, rows = inputs.run(_NSIMS), inputs.final_methods, []
    for value in tracked(list(axis.grid), "Computing the curve", quiet=False):
        with suppress(NotEstimable, InvalidValue):  # too few subjects, or a CV past the limit
            found = power_of(simulation_of(axis.study_at(value), methods, run), power_method)
            alone = {f"power_{name}": each.power for name, each in found.metrics.items() if name}
            rows.append(
                {"value": value, "power": found.whole.power, "mc_se": found.whole.mc_se} | alone
            )
    return rows


class PowerCurve(NamedTuple):
    """Around a study with this power. The CV or the ratio that moves is that of `metric`."""

    inputs: Inputs
    power: float
    metric: str
    power_method: str | None
    target: float | None = None

    def _axis(self, over: str | None) -> tuple[str, Axis]:
        study = self.inputs.study
        free = "theta0" if study.theta0 else "cv"
        over = over or (free if has_fixed_size(study) else "n")
        over = values.choice("over", over, CURVE_AXES)
        if over == "n":
            return over, _size_axis(study)
        if over == "correlation":
            return over, _correlation_axis(study, len(self.inputs.methods))
        return over, metric_axis(self.inputs, over, self.metric)

    def frame(self, over: str | None) -> DataFrame:
        import pandas as pd

        over, axis = self._axis(over)
        rows = powers_along(axis, self.inputs, self.power_method)
        return pd.DataFrame(rows).rename(columns={"value": over})

    def figure(self, over: str | None = None, ax: Axes | None = None) -> Figure:
        (over, axis), points = self._axis(over), self.frame(over)
        names = list(self.inputs.methods) if len(self.inputs.methods) > 1 else []
        figure, [axes] = plots.panels(ax=ax)
        label, nsims = "All metrics" if names else "Power", studies_for_a_point(self.inputs)
        plots.curve(axes, points[over], points.power, errors=points.mc_se, label=label)
        for index, name in enumerate(names, 2):
            label, own = f"{plots.label(name)} alone", points[f"power_{name}"]
            errors = (own * (1 - own) / nsims) ** 0.5 if nsims else None
            plots.curve(axes, points[over], own, index, errors=errors, label=label)
        if axis.here is not None:
            plots.highlight(axes, axis.here, self.power)
        if self.target:
            plots.guide(axes, self.target, f"Target {self.target:g}")
        more = [f"power method {self.power_method}"] * (self.power_method not in (None, "exact"))
        title = title_of(self.inputs, axis.varied, more=more)
        if names and over in ("cv", "theta0"):  # those of the other metrics are still fixed
            title = title_of(self.inputs, lead="Around ", more=more)
        axis.set_on(axes)
        axes.set_ylabel(power_word(self.inputs.study).capitalize())
        plots.entitle(figure, [axes], title + plots.on_the_noise(nsims))
        if over == "n":
            axes.locator_params("x", integer=True)
        if over != "correlation":
            axes.set_ylim(0, 1.02)
        axes.legend()
        return figure

    def plot(self, over: str | None = None) -> Plot:
        over, _ = self._axis(over)
        return Plot(f"The power as a function of {CURVE_AXES[over]}.", partial(self.figure, over))
