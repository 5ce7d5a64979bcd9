"""The consumer risk as a curve over CVwR, or as a map over CVwR and σwT/σwR."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sdsim._base.rates import standard_error
from sdsim._base.types import Axes, Figure
from sdsim._output import plots
from sdsim._output.fitting import legend_below
from sdsim._risk.consumer import Point, risk_at
from sdsim._simulation.results import Inputs
from sdsim._simulation.words import title_of
from sdsim._study.truth import sd_ratio_of, within_cvs

_VARIED = ("cv", "cv_t", "cv_r", "theta0", "correlation")
Points = Mapping[str, Sequence[Point]]  # by metric


class About(NamedTuple):
    inputs: Inputs
    nominal: float
    nsims: int | None  # for each point
    settings: Sequence[str]  # of the job, for the title


class RiskCurve(NamedTuple):
    points: Sequence[Point]
    jumps: Sequence[float]
    own: float  # the study's risk, which lies on the line unless that is for another σwT/σwR


def curves(
    about: About, lines: Mapping[str, RiskCurve], sd_ratio: float | None, ax: Axes | None
) -> Figure:
    (figure, [axes]), inputs = plots.panels(ax=ax), about.inputs
    for index, (name, (points, jumps, own)) in enumerate(lines.items()):
        cvs, risks = [x["cv_r"] for x in points], list(map(risk_at, points))
        errors = [x["mc_se"] for x in points]
        label = plots.label(name) or "Type I error at the true limit"
        plots.curve(axes, cvs, risks, 2 * index, errors=errors, jumps=jumps, label=label)
        plots.highlight(axes, within_cvs(inputs.studies[name])[1], own)
    plots.guide(axes, about.nominal, f"Nominal {about.nominal:g}")
    in_step = "" if inputs.study.cv else ", with that of T changing with it"
    in_step = f", with σwT/σwR {sd_ratio:g}" if sd_ratio else in_step
    axes.set(xlabel=f"Within-subject CV of R{in_step}", ylabel="Type I error")
    plots.in_percent(axes.xaxis)
    title = title_of(inputs, _VARIED, more=about.settings)
    plots.entitle(figure, [axes], title + plots.on_the_noise(about.nsims))
    axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
    axes.legend()
    return figure


def _as_grid(points: Sequence[Point]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """CVwR, σwT/σwR, and the risks as [ratio, CV]."""
    cvs, columns = np.unique([x["cv_r"] for x in points], return_inverse=True)
    exact = [sd_ratio_of(x["cv_t"], x["cv_r"]) for x in points]
    ratios, rows = np.unique(np.round(exact, 6), return_inverse=True)
    risks = np.full((ratios.size, cvs.size), np.nan)
    risks[rows, columns] = list(map(risk_at, points))
    return cvs, ratios, risks


def _mark_the_nominal(axes: Axes, points: Sequence[Point], about: About) -> None:
    """A hair above it, as the risk is the nominal one over whole regions."""
    nominal = about.nominal
    margin = 3 * standard_error(nominal, about.nsims) if about.nsims else nominal / 500
    name = f"Nominal {nominal:g}" + " + 3 Monte Carlo SEs" * bool(about.nsims)
    plots.contour(axes, *_as_grid(points), nominal + margin, name)


def maps(about: About, points: Points, peaks: Mapping[str, Point], ax: Axes | None) -> Figure:
    from matplotlib import colors, ticker

    inputs, nominal = about.inputs, about.nominal
    figure, panels = plots.panels(len(points), height=4.6, width=4.8, ax=ax)
    highest = max(1.2 * nominal, *(risk_at(x) for each in points.values() for x in each))
    # A band is centred on the nominal risk, so that noise about it draws no edge.
    step = nominal / 5 * np.ceil(highest / nominal / 4)
    levels = np.arange(nominal - step * (np.ceil(nominal / step) + 0.5), highest + step, step)
    levels = np.unique(levels.clip(0))
    shades = colors.TwoSlopeNorm(nominal, 0, max(levels[-1], 2 * nominal))
    for axes, (name, own) in zip(panels, points.items(), strict=True):
        cvs, ratios, risks = _as_grid(own)
        filled = axes.contourf(cvs, ratios, risks, levels, cmap="RdBu_r", norm=shades)
        _mark_the_nominal(axes, own, about)
        plots.in_percent(axes.xaxis)
        peak, (cv_t, cv_r) = peaks[name], within_cvs(inputs.studies[name])
        marks = {
            f"Highest: {risk_at(peak):.4f}": (peak["cv_t"], peak["cv_r"], "*", 15, "gold"),
            "This study": (cv_t, cv_r, "D", 7, "white"),
        }
        for label, (test, reference, marker, size, colour) in marks.items():
            place = reference, sd_ratio_of(test, reference)
            axes.plot(*place, marker, ms=size, mfc=colour, mec="k", clip_on=False, label=label)
        axes.set(yscale="log", ylabel="σwT/σwR")
        if name:
            axes.set_xlabel(f"{plots.label(name)}: within-subject CV of R")
        else:
            axes.set_xlabel("Within-subject CV of R")
        axes.set_yticks(ratios, [f"{each:.3g}" for each in ratios])
        axes.yaxis.set_minor_locator(ticker.NullLocator())
        axes.legend(loc="center right")
        axes.use_sticky_edges = False  # room for a mark on the edge
        axes.margins(0.03)
    ticks = (levels[1:-1] + step / 2).round(6)
    figure.colorbar(filled, ax=panels, label="Type I error at the true limit", ticks=ticks)
    title = title_of(inputs, (*_VARIED, "true_sd_ratio"), more=about.settings)
    plots.entitle(figure, panels, title + plots.on_the_noise(about.nsims, bands=False))
    if ax is None and len(panels) == 1:
        legend_below(figure)
    return figure
