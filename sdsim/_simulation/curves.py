"""Curves around a result, simulated when they are asked for."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._base.lognormal import variance_of
from sdsim._engines.runner import Run, run_of
from sdsim._layouts.layout import is_parallel
from sdsim._methods.custom import skipping_refusals
from sdsim._output import plots, text
from sdsim._output.files import FilePath
from sdsim._output.progress import tracked
from sdsim._simulation.methods import unwrapped, wrapped
from sdsim._simulation.results import Simulated, describe_study, power_word
from sdsim._study.metrics import UNNAMED
from sdsim._study.study import Study, design_of, layout_of, merged, split
from sdsim._study.truth import with_cv_r, within_cvs

if TYPE_CHECKING:
    import pandas as pd

# The Monte Carlo error of a power is then thinner than the line.
_NSIMS = 100_000
CURVE_AXES = ("n", "theta0", "cv", "correlation")


def run_like(result: Simulated, most: int) -> Run:
    return run_of(result.engine, min(result.nsims or most, most), result.seed, None, None, False)


def title_of(result: Simulated, varied: Collection[str] = ()) -> str:
    """The method, the design and the truth, without the fields that the figure varies."""
    rows = dict(describe_study(result.study, without=varied))
    methods = wrapped(result.method)
    method = text.as_flag(unwrapped({name: each.name for name, each in methods.items()}))
    if any(each.group_model == "pretest" for each in methods.values()):
        method += ", pretest"
    return (
        text.printable(f"{method}, {rows['Design']}")
        + f"\n{text.printable(rows['Truth'])}".rstrip()
    )


class Axis(NamedTuple):
    label: str
    here: float | None  # the study's own value
    grid: Iterable[Any]
    study_at: Callable[[Any], Study]
    varied: tuple[str, ...]


def _size_axis(study: Study) -> Axis:
    if study.layout or study.groups:
        raise InputError("The groups or the layout of this study fix n. Plot over another.")
    n, step = layout_of(study).n, len(design_of(study).sequences)
    sizes = np.unique(np.ceil(np.linspace(0.25, 2, 22) * n / step)).astype(int) * step
    return Axis("Subjects", n, sizes, lambda size: replace(study, n=size), ("n",))


def _correlation_axis(study: Study, metrics: int) -> Axis:
    if metrics < 2:
        raise InputError("One metric has no correlation. Plot over another.")
    here = study.correlation if isinstance(study.correlation, float) else None
    grid = np.linspace(min(here or 0, 0), max(here or 0, 0.99), 21)
    label = "Correlation of the metrics"
    return Axis(label, here, grid, lambda each: replace(study, correlation=each), ("correlation",))


def metric_axis(study: Study, over: str, metrics: Sequence[str], name: str) -> Axis:
    """The CV or the ratio of one metric moves, and the others stay."""
    parts = split(study, metrics)
    part, of = parts[name], f" of {name}" if name else ""

    def whole(changed: Study) -> Study:
        return merged(study, parts | {name: changed})

    if over == "cv":
        cv_t, cv_r = within_cvs(part)
        label = "Total CV" if is_parallel(layout_of(part)) else "Within-subject CV"
        if cv_t != cv_r:
            label += f" of R; T has {variance_of(cv_t) / variance_of(cv_r):.3g} times its variance"
        grid = np.linspace(0.4, 1.6, 25) * cv_r
        label = f"{name}: {label}" if name else label
        return Axis(
            label, cv_r, grid, lambda cv: whole(with_cv_r(part, cv)), ("cv", "cv_t", "cv_r")
        )
    if part.theta0 is None:
        raise InputError("The groups of this study fix theta0. Plot over another.")
    grid = np.geomspace(min(0.75, part.theta0), max(1 / 0.75, part.theta0), 31)
    label = f"True T/R ratio{of}"
    return Axis(label, part.theta0, grid, lambda x: whole(replace(part, theta0=x)), ("theta0",))


def weakest(by_metric: Mapping[str, Mapping[str, Any]] | None) -> str:
    return min(by_metric, key=lambda name: by_metric[name]["power"]) if by_metric else UNNAMED


def _axis(result: Any, over: str | None) -> tuple[str, Axis]:
    study, metrics = result.study, list(wrapped(result.method))
    free = "theta0" if study.theta0 else "cv"
    over = over or (free if study.groups or study.layout else "n")
    over = values.choice("over", over, CURVE_AXES)
    if over == "n":
        return over, _size_axis(study)
    if over == "correlation":
        return over, _correlation_axis(study, len(metrics))
    return over, metric_axis(study, over, metrics, weakest(result.by_metric))


PowerAt = Callable[[Study, Any, Run], Any]


def curve_frame(result: Any, power_at: PowerAt, over: str | None) -> "pd.DataFrame":
    """The power along an axis and, with several metrics, each one's own."""
    import pandas as pd

    over, axis = _axis(result, over)
    run, rows = run_like(result, _NSIMS), []
    for value in tracked(list(axis.grid), "Tracing the curve", quiet=False):
        with skipping_refusals():  # too few subjects, or a CV past the limit
            found = power_at(axis.study_at(value), result, run)
            alone = {f"power_{key}": each["power"] for key, each in (found.by_metric or {}).items()}
            rows.append({over: value, "power": found.power, "mc_se": found.mc_se} | alone)
    return pd.DataFrame(rows)


def power_curve(
    result: Any,
    power_at: PowerAt,
    over: str | None,
    path: FilePath | None,
    target: float | None = None,
    ax: Any = None,
) -> Any:
    (over, axis), points = _axis(result, over), curve_frame(result, power_at, over)
    names = list(result.by_metric) if len(result.by_metric or ()) > 1 else []
    figure, [axes] = plots.panels(ax=ax)
    plots.curve(
        axes, points[over], points.power, label="All metrics" if names else "Power", zorder=3
    )
    for index, name in enumerate(names, 2):
        label = f"{plots.label(name)} alone"
        plots.curve(axes, points[over], points[f"power_{name}"], index, label=label, linestyle=":")
    if axis.here is not None:
        plots.highlight(axes, axis.here, result.power)
    if target:
        plots.guide(axes, target, f"Target {target:g}")
    # With several metrics, the CVs and ratios of the others are still fixed.
    varied = () if names and over in ("cv", "theta0") else axis.varied
    title = title_of(result, varied) if varied else title_of(result).replace("\n", "\nAround ", 1)
    axes.set(xlabel=axis.label, ylabel=power_word(result.study).capitalize())
    plots.entitle(axes, title)
    if over == "n":
        axes.locator_params("x", integer=True)
    if over != "correlation":
        axes.set_ylim(0, 1.02)
    axes.legend()
    return plots.finished(figure, path, result)
