"""The analysis of a real study as a figure."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from sdsim._assessment.figures import MetricFigures
from sdsim._base.types import Axes, Figure, Record
from sdsim._methods.groups import SIDE_BY_SIDE
from sdsim._methods.method import preset_of
from sdsim._output import plots
from sdsim._output.document import Plot
from sdsim._reporting import details, verdicts

_MOST_GROUPS = 20


def _line(axes: Axes, y: int, found: Record, unit: float, colour: str, limits: str | None) -> None:
    """An interval with its numbers, and its limits under this name in the legend."""
    pe, low, high = (unit * found[key] for key in ("pe", "ci_lower", "ci_upper"))
    axes.plot([low, high], [y, y], color=colour, linewidth=2.5, solid_capstyle="butt")
    axes.plot(pe, y, "o", color=colour)
    numbers = f"{pe:.2f} ({low:.2f} to {high:.2f})"
    box = {"color": "white", "pad": 0.5, "alpha": 0.85}
    axes.annotate(
        numbers, (pe, y), (0, 8), textcoords="offset points", ha="center", size=8, bbox=box
    )
    ends = [unit * found[key] for key in ("limit_lower", "limit_upper") if found[key] is not None]
    if limits and ends:
        colour, style = (plots.COLOURS[1], "--") if limits == "Limits" else ("0.55", ":")
        axes.vlines(ends, y - 0.4, y + 0.4, colour, label=limits, ls=style)


def _forest(m: MetricFigures) -> list[tuple[str, Record, int]]:
    """Each group and each group model, with the index of its colour."""
    groups = [(name, x) for name, x in (m.groups or {}).items() if x["pe"] is not None]
    if len(groups) > _MOST_GROUPS:
        groups = sorted(groups, key=lambda each: -each[1]["n"])[:_MOST_GROUPS]
    models = [
        (SIDE_BY_SIDE[key][2] + ("" if x["analysis"] == m.model else f", by {x['analysis']}"), x)
        for key, x in (m.group_models or {}).items()
        if x["df"]
    ]
    return [
        *((f"Group {plots.label(name)} (n {x['n']})", x, 5) for name, x in groups),
        *((label, x, 2) for label, x in models),
    ]


def _intervals(
    axes: Axes, metrics: Sequence[MetricFigures], unit: float, groups: bool = True
) -> None:
    labels: list[str] = []
    for m in metrics:
        limits = "Implied limits (the bound decides)" if details.bound_decides(m) else "Limits"
        name, shown = plots.label(m.name), limits if m.primary or m.ranks else None
        if None not in (m.ci_lower, m.ci_upper):
            _line(axes, len(labels), vars(m), unit, plots.COLOURS[0], shown)
            method = "Wilcoxon" if m.ranks else preset_of(m.method).title
            how = f"{method}, {details.level(m)} interval"
            how += f"\ngroup model {m.method.group_model}" if m.groups else ""
            labels.append(f"{name}: {verdicts.short_verdict(m)}\n{how}")
        for label, block, colour in _forest(m) if groups else []:
            _line(axes, len(labels), block, unit, plots.COLOURS[colour], shown)
            labels.append(label)
    if groups and any(len(m.groups or ()) > _MOST_GROUPS for m in metrics):
        axes.set_ylabel(f"Of the groups, the {_MOST_GROUPS} largest")
    if unit == 100 and axes.dataLim.xmax > 4 * axes.dataLim.xmin > 0:
        plots.logarithmic(axes)
    axes.axvline(100 if unit == 100 else 0, color="0.35", linewidth=0.8, zorder=1)
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(len(labels) - 0.4, -1.3)
    axes.margins(x=0.12)
    axes.set_xlabel("Ratio T/R (%)" if unit == 100 else "Difference T − R")
    handles, names = axes.get_legend_handles_labels()
    if entries := dict(zip(names, handles, strict=True)):
        axes.legend(entries.values(), entries, loc="upper center", fontsize="small")


def _bounds(axes: Axes, metrics: Sequence[MetricFigures]) -> None:
    """How far each scaled test is from passing."""
    reach = 0.0
    for y, m in enumerate(metrics):
        test: Record = m.noncentral or {}
        excess = test["t"] - test["boundary"] if test else m.bound or 0
        reach = max(reach, 2 * abs(excess))
        bars = axes.barh(y, excess, 0.35, color=plots.COLOURS[0 if excess <= 0 else 1])
        axes.bar_label(bars, [f"{excess:+.4g}"], padding=4)
    axes.axvline(0, color=plots.COLOURS[1], linestyle="--")
    axes.set_yticks(range(len(metrics)), [plots.label(m.name) for m in metrics])
    what = "|t| minus its boundary" if metrics[0].noncentral else "Upper bound"
    axes.set(xlabel=f"{what} (passes at 0 or below)", title="The scaled criterion")
    axes.locator_params("x", nbins=5)
    axes.set(xlim=(-reach, reach), ylim=(len(metrics) - 0.4, -1.3))


def _boxes(axes: Axes, metrics: Sequence[MetricFigures]) -> None:
    boxes = []
    for x, m in enumerate(metrics, 1):
        block: Record = m.outliers or {}
        every = np.array(list(block["residuals"].values()))
        inside = every[(every >= block["fence_lower"]) & (every <= block["fence_upper"])]
        fliers = [block["residuals"][subject] for subject in block["subjects"]]
        boxes.append(
            {
                "label": plots.label(m.name),
                "med": np.median(every),
                "q1": block["hinge_lower"],
                "q3": block["hinge_upper"],
                "whislo": inside.min(),
                "whishi": inside.max(),
                "fliers": fliers,
            }
        )
        for subject, y in list(zip(block["subjects"], fliers, strict=True))[:12]:
            axes.annotate(plots.label(subject), (x, y), (7, -3), textcoords="offset points")
    axes.bxp(boxes, widths=0.35, medianprops={"color": plots.COLOURS[0]})
    axes.set(ylabel="Studentized residual of R", title="Outliers lie beyond the whiskers")


def _panels(metrics: Sequence[MetricFigures], groups: bool = True) -> dict[str, partial[None]]:
    """What draws each panel that applies, under its caption."""
    ratios, differences = ([m for m in metrics if m.scale == x] for x in ("ratio", "difference"))
    bounded = [m for m in metrics if m.primary and details.bound_decides(m)]
    boxed = [m for m in metrics if m.primary and m.outliers]
    every = {
        "Each T/R ratio with its confidence interval and its acceptance limits.": partial(
            _intervals, metrics=ratios, unit=100, groups=groups
        ),
        "Each difference with its confidence interval.": partial(
            _intervals, metrics=differences, unit=1
        ),
        "The scaled criterion, which decides in place of the confidence interval.": partial(
            _bounds, metrics=bounded
        ),
        "Box plot of the reference's studentized residuals.": partial(_boxes, metrics=boxed),
    }
    return {caption: paint for caption, paint in every.items() if paint.keywords["metrics"]}


def _height(metrics: Sequence[MetricFigures], least: float, groups: bool = True) -> float:
    lines = sum(0.55 + 0.36 * len(_forest(m)) * groups for m in metrics)
    return min(max(least, 1.8 + lines), 20)


def draw(metrics: Sequence[MetricFigures], headline: str, ax: Axes | None = None) -> Figure:
    # The box plot decides nothing, so it gives way where there is room for one panel only.
    painters = [x for x in _panels(metrics).values() if ax is None or x.func is not _boxes]
    figure, axes = plots.panels(len(painters), height=_height(metrics, 3.6), ax=ax)
    for paint, each in zip(painters, axes, strict=True):
        paint(each)
    plots.entitle(figure, axes, ". ".join(headline.splitlines()))
    return figure


def _alone(paint: partial[None]) -> Figure:
    given = paint.keywords
    figure, [axes] = plots.panels(height=_height(given["metrics"], 2.8, given.get("groups", False)))
    paint(axes)
    return figure


def apart(metrics: Sequence[MetricFigures]) -> list[Plot]:
    """A figure for each panel, as a page is too narrow for them side by side."""
    panels = _panels(metrics, groups=False)
    for m in (each for each in metrics if each.groups):
        caption = f"{m.name} in each group alone, and by each group model."
        panels[caption] = partial(_intervals, metrics=[m], unit=100, groups=True)
    return [Plot(caption, partial(_alone, paint)) for caption, paint in panels.items()]
