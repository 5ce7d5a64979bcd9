"""The consumer risk as a curve over CVwR, or as a map over CVwR and σwT/σwR."""

from collections.abc import Mapping, Sequence

import numpy as np

from sdsim._base.types import Axes, Figure
from sdsim._output import plots
from sdsim._risk.consumer import Point, risk_at
from sdsim._simulation.results import Inputs
from sdsim._simulation.words import title_of
from sdsim._study.truth import sd_ratio_of, within_cvs

_VARIED = ("cv", "cv_t", "cv_r", "theta0", "correlation")
Points = Mapping[str, Sequence[Point]]  # by metric


def curves(
    inputs: Inputs,
    points: Points,
    own: Mapping[str, float],
    nominal: float,
    sd_ratio: float | None,
    ax: Axes | None,
) -> Figure:
    """`own` has each study's own risk, which lies on its curve unless `sd_ratio` is another."""
    figure, [axes] = plots.panels(ax=ax)
    for index, (name, line) in enumerate(points.items()):
        label = plots.label(name) or "Type I error at the true limit"
        plots.curve(
            axes, [x["cv_r"] for x in line], list(map(risk_at, line)), 2 * index, label=label
        )
        plots.highlight(axes, within_cvs(inputs.studies[name])[1], own[name])
    plots.guide(axes, nominal, f"Nominal {nominal:g}")
    in_step = "" if inputs.study.cv else ", with that of T in step"
    in_step = f", with σwT/σwR {sd_ratio:g}" if sd_ratio else in_step
    axes.set(xlabel=f"Within-subject CV of R{in_step}", ylabel="Type I error")
    plots.entitle(figure, [axes], title_of(inputs, _VARIED))
    risks = [risk_at(x) for line in points.values() for x in line]
    axes.set_ylim(0, 1.15 * max(nominal, *own.values(), *risks))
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


def maps(
    inputs: Inputs, points: Points, peaks: Mapping[str, Point], nominal: float, ax: Axes | None
) -> Figure:
    from matplotlib import colors, ticker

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
    plots.entitle(figure, panels, title_of(inputs, _VARIED))
    return figure
