"""The analysis of a real study as a figure."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sdsim._output import plots
from sdsim._output.text import verdict

_MOST_GROUPS = 20


def _intervals(axes: Any, metrics: Sequence[Any], unit: float) -> None:
    lines = []
    for m in metrics:
        lines.append((m.name, vars(m), 0))
        groups = list((m.groups or {}).items())[:_MOST_GROUPS]
        lines += [(f"{m.name}, group {name}", block, 5) for name, block in groups]
    lines = [line for line in lines if None not in (line[1]["ci_lower"], line[1]["ci_upper"])]
    for y, (_, found, colour) in enumerate(lines):
        pe, low, high = (unit * found[key] for key in ("pe", "ci_lower", "ci_upper"))
        axes.plot([low, high], [y, y], color=plots.COLOURS[colour], linewidth=2.5)
        axes.plot(
            pe,
            y,
            "o",
            color=plots.COLOURS[colour],
            label="Estimate and interval" if y == 0 else None,
        )
        limits = [unit * found["limit_lower"], unit * found["limit_upper"]]
        axes.vlines(
            limits, y - 0.4, y + 0.4, plots.COLOURS[1], "--", label="Limits" if y == 0 else None
        )
    axes.set_yticks(
        range(len(lines)),
        [f"{plots.label(name)}: {verdict(found['passed'])}" for name, found, _ in lines],
    )
    axes.set_ylim(len(lines) - 0.4, -1.3)
    axes.set_xlabel("Ratio T/R (%)" if unit == 100 else "Difference T − R")
    if lines:
        axes.legend(loc="upper center", ncols=2, fontsize="small")


def _boxes(axes: Any, metrics: Sequence[Any]) -> None:
    boxes = []
    for x, m in enumerate(metrics, 1):
        block = m.outliers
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
    axes.set(ylabel="Studentized residual of R", title="Outliers lie past 2 hinge spreads")


def draw(metrics: Sequence[Any]) -> Any:
    scales = [
        (unit, found)
        for scale, unit in (("ratio", 100), ("difference", 1))
        if (found := [m for m in metrics if m.scale == scale])
    ]
    boxed = [m for m in metrics if m.outliers]
    lines = sum(1 + min(len(m.groups or ()), _MOST_GROUPS) for m in metrics)
    figure, axes = plots.panels(
        len(scales) + bool(boxed), height=min(max(3.4, 1.5 + 0.35 * lines), 20)
    )
    for each, (unit, found) in zip(axes, scales, strict=False):
        _intervals(each, found, unit)
    if boxed:
        _boxes(axes[-1], boxed)
    return figure
