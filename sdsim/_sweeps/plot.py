"""The table of a sweep as curves or as heat maps, with a panel for each further option."""

import contextlib
import math
import re
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from sdsim._base import values
from sdsim._base.errors import InvalidValue, NothingToPlot
from sdsim._base.types import Axes, Figure, Given
from sdsim._commands.flags import FLAGS
from sdsim._output import plots, text
from sdsim._sweeps.export import total_of

_MOST_CURVES, _MOST_PANELS = 14, 24
_LABELS = {
    **{name: text.capitalised(option.label) for name, option in FLAGS.items() if option.label},
    "cv": "CV",
    "type1_error": "Type I error",
    "mean_n": "Mean total sample size",
    "n_grouped": "Sample size in groups",
    "n_limit": "Fewest completers",
    "limit_upper": "Upper limit",
    "significant": "Group-by-treatment test significant",
    "difference": "Claim minus reference",
    "log_pe_coverage": "Coverage of the interval",
    "engines_key_difference": "Power by the shortcut, less that of subject data",
}


class PlotPlan(NamedTuple):
    kind: str
    x: str
    by: list[str]  # the options that tell curves apart, or the one of a heat map's rows
    panels: list[str]


def _label(name: str) -> str:
    return _LABELS.get(name, name.replace("_", " ").capitalize())


def _cell(value: Given) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _named(names: Sequence[str], key: Sequence[Given]) -> str:
    def one(name: str, value: Given) -> str:
        option = FLAGS.get(name)
        if option and option.label and option.kind.fractional and isinstance(value, float):
            return f"{'CV' if name == 'cv' else option.label} {option.shown(value)}"
        return f"{name} {_cell(value)}"

    return ", ".join(map(one, names, key))


def _parts(table: pd.DataFrame, names: list[str]) -> list[tuple[Given, pd.DataFrame]]:
    return list(table.groupby(names, sort=False, observed=True)) if names else [((), table)]


def _by_numbers(name: str, label: str) -> tuple[object, ...]:
    """Sizes such as 10x6 or 6,30 go by their total, and all else by the numbers in it."""
    parts = re.split(r"(\d+\.?\d*%?)", label)
    numbers = [values.number(name, each) for each in parts[1::2]]
    return total_of({name: label}) or 0, parts[0], numbers, label


def varied_in(table: pd.DataFrame, inputs: Sequence[str]) -> tuple[pd.DataFrame, list[str]]:
    """The options that vary, and the table with each as numbers or as text."""
    table = table.copy()
    varied = [name for name in inputs if table[name].nunique(dropna=False) > 1]
    for name in varied:
        with contextlib.suppress(InvalidValue):  # 30% is a number; 2x2x4 stays text
            table[name] = [values.number(name, cell) for cell in table[name]]
        if table[name].dtype.kind != "f":
            labels = table[name].astype(object).fillna("default").map(plots.label)
            order = sorted(set(labels), key=partial(_by_numbers, name))
            table[name] = pd.Categorical(labels, order, ordered=True)
    if not varied:
        raise NothingToPlot(
            "The sweep has nothing to plot over. Vary an option, or look at its reasons."
        )
    return table, varied


def arrange(
    table: pd.DataFrame, varied: list[str], kind: str | None, x: str | None, one_panel: bool = False
) -> PlotPlan:
    order = sorted(varied, key=lambda name: (table[name].dtype.kind != "f", -table[name].nunique()))
    x = values.choice("x", x, varied) if x else order[0]
    others = sorted((name for name in order if name != x), key=lambda name: -table[name].nunique())
    # Options that move together share a curve.
    by = [
        name
        for name in others
        if len(table[[others[0], name]].drop_duplicates()) == table[others[0]].nunique()
    ]
    by = others if one_panel else by
    panels = [name for name in others if name not in by]
    many = len(_parts(table, by)) > _MOST_CURVES
    kind = values.choice("kind", kind or ("heatmap" if many else "curves"), ("curves", "heatmap"))
    if kind == "heatmap" and not by:
        raise NothingToPlot(f"A heat map takes two options, but only {x} varies. Draw curves.")
    if kind == "heatmap" and one_panel and len(by) > 1:
        return arrange(table, varied, kind, x)
    if (many and kind == "curves") or len(_parts(table, panels)) > _MOST_PANELS:
        raise NothingToPlot(
            f"The sweep varies {', '.join(varied)}, which takes more than {_MOST_CURVES} curves or "
            f"{_MOST_PANELS} panels. Leave the plot out, and draw a part of the table."
        )
    return PlotPlan(kind, x, by, panels)


def _level(table: pd.DataFrame, value: str) -> tuple[float, str] | None:
    """What the plotted figure is held against, if that is one number."""

    def only(column: str, default: float | None = None) -> Given:
        found = (
            pd.to_numeric(table[column], errors="coerce").unique() if column in table else [default]
        )
        return found[0] if len(found) == 1 and pd.notna(found[0]) else None

    if value.startswith("type1_error") or value == "adjusted_alpha":
        level, name = only("nominal", 0.05), "Nominal"
    elif value == "significant":
        level, name = only("gxt_level", 0.1), "Level"
    elif value == "power" and only("theta0") in (0.8, 1.25):
        level, name = 0.05, "Nominal"
    else:
        level, name = only("target") if value == "power" else None, "Target"
    return (level, f"{name} {level:g}") if level else None


def _format(value: float, highest: float) -> str:
    if not value % 1:
        return ".0f"
    if 0 < highest < 0.001:
        return ".0e"
    return "z.4f" if highest < 0.02 else "z.3f" if abs(value) < 10 else ".1f"


def _heat_map(axes: Axes, table: pd.DataFrame, plan: PlotPlan, value: str, span: Given) -> Given:
    cells = table.pivot_table(value, plan.by[0], plan.x, observed=True)
    signed = span[0] == -span[1]
    colours = "RdBu_r" if signed else "viridis"
    image = axes.imshow(cells, origin="lower", aspect="auto", cmap=colours, clim=span)
    if "marked" in table:
        for row, column in np.argwhere(
            table.pivot_table("marked", plan.by[0], plan.x, observed=True) > 0
        ):
            x, y = column + np.array([-1, 1, 1, -1]) * 0.47, row + np.array([-1, -1, 1, 1]) * 0.47
            axes.fill(x, y, fill=False, linewidth=1.5)
    for set_ticks, labels in ((axes.set_xticks, cells.columns), (axes.set_yticks, cells.index)):
        ticks = range(0, len(labels), len(labels) // 9 + 1)
        set_ticks(
            ticks,
            [f"{x:.4g}" if isinstance(x, float) and x % 1 else _cell(x) for x in labels[ticks]],
        )
    if max(cells.shape) <= 8:
        for (row, column), each in np.ndenumerate(cells.to_numpy()):
            share = (each - span[0]) / (span[1] - span[0] or 1)
            colour = "white" if (abs(share - 0.5) > 0.3 if signed else share < 0.55) else "black"
            number = text.figure(each, _format(each, span[1]))
            axes.text(column, row, number, ha="center", va="center", color=colour, size=8)
    axes.grid(False)
    axes.set(xlabel=_label(plan.x), ylabel=_label(plan.by[0]))
    return image


def _curves(axes: Axes, table: pd.DataFrame, plan: PlotPlan, value: str, keys: list[Given]) -> None:
    from matplotlib.ticker import MaxNLocator

    if isinstance(table[plan.x].dtype, pd.CategoricalDtype):
        axes.xaxis.update_units(list(table[plan.x].cat.categories))
    for key, rows in _parts(table, plan.by):
        rows = rows.sort_values(plan.x)
        plots.curve(axes, rows[plan.x], rows[value], keys.index(key), label=_named(plan.by, key))
    if level := _level(table, value):
        plots.guide(axes, *level)
    for side, name in ((axes.xaxis, plan.x), (axes.yaxis, value)):
        if table[name].dtype.kind in "fi" and not (table[name] % 1).any():
            side.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
    axes.set(xlabel=_label(plan.x), ylabel=_label(value))


def draw(
    table: pd.DataFrame,
    inputs: Sequence[str],
    value: str,
    kind: str | None,
    x: str | None,
    title: str,
    ax: Axes | None = None,
) -> Figure:
    table, varied = varied_in(table[table.status == "ok"], inputs)
    value = values.choice("y", value, [x for x in table.select_dtypes("number") if x not in varied])
    plan = arrange(table, varied, kind, x, ax is not None)
    parts, keys = _parts(table, plan.panels), [key for key, _ in _parts(table, plan.by)]
    rows = math.ceil(len(parts) / (2 if len(parts) == 4 else 3 if len(parts) < 10 else 4))
    size = (4.4, 5.2) if len(parts) == 1 else (3.5, 3.2)
    figure, panels = plots.panels(
        math.ceil(len(parts) / rows), *size, ax=ax, rows=rows, sharey=plan.kind == "curves"
    )
    for spare in panels[len(parts) :]:
        spare.remove()
    panels, image, span = panels[: len(parts)], None, (table[value].min(), table[value].max())
    if value.endswith("difference"):
        span = -table[value].abs().max(), table[value].abs().max()
    for axes, (key, part) in zip(panels, parts, strict=True):
        if plan.kind == "heatmap":
            image = _heat_map(axes, part, plan, value, span)
        else:
            _curves(axes, part, plan, value, keys)
        axes.set_title(_named(plan.panels, key), size=10)
    entries = {
        name: line
        for axes in panels
        for line, name in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if image:
        bar = figure.colorbar(image, ax=panels, label=_label(value))
        if level := _level(table, value):
            bar.ax.axhline(level[0], color="white", linestyle="--")
    elif entries and ax is None:
        figure.legend(entries.values(), entries, loc="outside right center", fontsize="small")
    elif entries:
        panels[0].legend(fontsize="small")
    fixed = [name for name in inputs if name not in (*varied, "job", "engine", "nsims", "seed")]
    settings = _named(
        [name for name in fixed if table[name].notna().any()],
        [x for x in table[fixed].iloc[0] if pd.notna(x)],
    )
    plots.entitle(figure, panels, f"{title}\n{text.printable(settings)}".strip())
    return figure
