"""Curves around a result, simulated when they are asked for."""

import contextlib
import textwrap
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._engines.runner import Run, run_of
from sdsim._output import plots
from sdsim._output.files import FilePath
from sdsim._simulation.results import Simulated, describe_study
from sdsim._study.study import Study, design_of, layout_of
from sdsim._study.truth import with_cv_r, within_cvs

# The Monte Carlo error of a power is then thinner than the line.
_NSIMS = 100_000
CURVE_AXES = ("n", "theta0", "cv")


def run_like(result: Simulated, most: int) -> Run:
    return run_of(result.engine, min(result.nsims or most, most), result.seed, None, None, False)


def title_of(result: Simulated) -> str:
    rows = dict(describe_study(result.study))
    method = result.method.name
    if result.method.group_model == "pretest":
        method += ", pretest"
    return f"{method}, {rows['Design']}\n{textwrap.shorten(rows['Truth'], 60)}"


def _axis(study: Study, over: str) -> tuple[str, float, Iterable[Any], Callable[[Any], Study]]:
    """The label, the study's own value, the values to try, and the study at such a value."""
    if over == "cv":
        cv_r = within_cvs(study)[1]
        return (
            "Within-subject CV of R",
            cv_r,
            np.linspace(0.4, 1.6, 25) * cv_r,
            lambda cv: with_cv_r(study, cv),
        )
    if over == "theta0" and study.theta0:
        ratios = np.geomspace(min(0.75, study.theta0), max(1 / 0.75, study.theta0), 31)
        return "True T/R ratio", study.theta0, ratios, lambda ratio: replace(study, theta0=ratio)
    if over == "theta0" or study.layout or study.groups:
        raise InputError(f"The groups or the layout of this study fix {over}. Plot over another.")
    n, step = layout_of(study).n, len(design_of(study).sequences)
    sizes = np.unique(np.ceil(np.linspace(0.25, 2, 22) * n / step)) * step
    return "Subjects", n, sizes, lambda size: replace(study, n=size)


def power_curve(
    result: Simulated,
    power_at: Callable[[Study, Any, Run], float],
    own: float,
    over: str | None,
    path: FilePath | None,
    target: float | None = None,
) -> Any:
    free = "theta0" if result.study.theta0 else "cv"
    over = over or (free if result.study.groups or result.study.layout else "n")
    label, here, grid, study_at = _axis(result.study, values.choice("over", over, CURVE_AXES))
    run, points = run_like(result, _NSIMS), {}
    for value in grid:
        with contextlib.suppress(InputError):  # too few subjects, or a CV past the limit
            points[value] = power_at(study_at(value), result, run)
    figure, [axes] = plots.panels()
    plots.curve(axes, list(points), list(points.values()), label="Power")
    plots.highlight(axes, here, own)
    if target:
        plots.guide(axes, target, f"Target {target:g}")
    axes.set(xlabel=label, ylabel="Power", ylim=(0, 1.02), title=title_of(result))
    axes.legend()
    return plots.finished(figure, path, result)
