"""The table of a sweep as curves or as heat maps, with a panel for each further option."""

import contextlib
import math
import re
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sdsim._base import values
from sdsim._base.errors import InputError, InvalidValue, NothingToPlot
from sdsim._base.types import Axes, Figure
from sdsim._methods.method import DEFAULT_METHOD, Method
from sdsim._output import plots, text
from sdsim._risk.survey import jumping_cvs
from sdsim._sweeps.columns import (
    counts_in_words,
    errors_of,
    is_in_percent,
    label_of,
    numbers_in,
    setting_in_words,
    settings_of,
    words_for,
)
from sdsim._sweeps.export import total_of
from sdsim._sweeps.jobs import METHOD

_MOST_CURVES, _MOST_PANELS = 14, 24
_AT_THE_LIMIT = (
    "type1_error",
    "type1_error_before",
    "adjusted_alpha",
    "limit_upper",
    "limit_lower",
)
_OF_THE_LIMITS = ("theta1", "theta2", "r_const", "cv_switch", "cv_cap")


class PlotPlan(NamedTuple):
    kind: str
    x: str
    by: list[str]  # the options that tell curves apart, or the one of a heat map's rows
    panels: list[str]


def _tick(name: str, value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    if is_in_percent(name):
        return plots.percent_label(value)
    return f"{value:.4g}" if value % 1 else f"{value:.0f}"


def _named(names: Sequence[str], key: Sequence[Any]) -> str:
    def one(name: str, value: object) -> str:
        return f"default {words_for(name)}" if value == "default" else setting_in_words(name, value)

    return ", ".join(map(one, names, key))


def _parts(table: pd.DataFrame, names: list[str]) -> list[tuple[Any, pd.DataFrame]]:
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

    def only(column: str, default: float | None = None) -> Any:
        found = (
            pd.to_numeric(table[column], errors="coerce").unique() if column in table else [default]
        )
        return found[0] if len(found) == 1 and pd.notna(found[0]) else None

    if re.search("type1_error(_before|_after|_lower|_upper)?$|^adjusted_alpha$", value):
        level, name = only("nominal", 0.05), "Nominal"
    elif value.endswith("_coverage"):
        alpha = only("alpha", 0.05)
        level, name = alpha and 1 - 2 * alpha, "Nominal"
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


def _outline(
    axes: Axes, table: pd.DataFrame, plan: PlotPlan, value: str, level: float, name: str
) -> None:
    """Along the edges of the cells that are above the level, by more than their errors explain."""
    errors, fine = errors_of(table, value).fillna(0), 12
    least = table.assign(least=table[value] - (2 * errors).clip(lower=1e-6))
    above = least.pivot_table("least", plan.by[0], plan.x, observed=True).to_numpy() > level
    y, x = ((np.arange(count * fine) + 0.5) / fine - 0.5 for count in above.shape)
    name += " + 2 Monte Carlo SEs" * bool(errors.any())
    plots.contour(axes, x, y, np.kron(above, np.ones((fine, fine))), 0.5, name)


def _heat_map(axes: Axes, table: pd.DataFrame, plan: PlotPlan, value: str, span: Any) -> Any:
    cells = table.pivot_table(value, plan.by[0], plan.x, observed=True)
    signed = span[0] == -span[1]
    colours = "RdBu_r" if signed else "viridis"
    image = axes.imshow(cells, origin="lower", aspect="auto", cmap=colours, clim=span)
    if "marked" in table:
        for row, column in np.argwhere(
            table.pivot_table("marked", plan.by[0], plan.x, observed=True) > 0
        ):
            x, y = column + np.array([-1, 1, 1, -1]) * 0.485, row + np.array([-1, -1, 1, 1]) * 0.485
            axes.fill(x, y, fill=False, linewidth=1)
    for axis, labels in ((axes.xaxis, cells.columns), (axes.yaxis, cells.index)):
        ticks = range(0, len(labels), len(labels) // 12 + 1)
        axis.set_ticks(ticks, [_tick(labels.name, each) for each in labels[ticks]])
    if level := _level(table, value):
        _outline(axes, table, plan, value, *level)
    if max(cells.shape) <= 8:
        for (row, column), each in np.ndenumerate(cells.to_numpy()):
            share = (each - span[0]) / (span[1] - span[0] or 1)
            colour = "white" if (abs(share - 0.5) > 0.3 if signed else share < 0.55) else "black"
            number = text.figure(each, _format(each, span[1])).replace("-", "−")
            axes.text(column, row, number, ha="center", va="center", color=colour, size=8)
    axes.grid(False)
    axes.set(xlabel=label_of(plan.x), ylabel=label_of(plan.by[0]))
    return image


def _jumps(rows: pd.DataFrame, x: str, value: str) -> list[float]:
    """The CVs at which a figure jumps, if it is that of a true ratio on the limit."""
    if x not in ("cv", "cv_r") or value not in _AT_THE_LIMIT or rows[x].dtype.kind != "f":
        return []
    first = {name: cell for name, cell in rows.iloc[0].dropna().items() if cell != "default"}
    if first.get("procedure", "labes-schuetz") != "labes-schuetz":  # its level ignores the CV
        return []
    with contextlib.suppress(InputError):  # a table does not say what a user's own rule is
        settings = {name: first[name] for name in _OF_THE_LIMITS if name in first}
        method = Method(first.get("method") or first.get(METHOD, DEFAULT_METHOD), **settings)
        # The table has the switch itself, which lies on the lower side.
        return [cv + 1e-9 for cv in jumping_cvs(method, first.get("risk_model"))]
    return []


def _curves(axes: Axes, table: pd.DataFrame, plan: PlotPlan, value: str, keys: list[Any]) -> None:
    from matplotlib.ticker import MaxNLocator

    if isinstance(table[plan.x].dtype, pd.CategoricalDtype):
        axes.xaxis.update_units(list(table[plan.x].cat.categories))
    for key, rows in _parts(table, plan.by):
        rows = rows.sort_values(plan.x)
        plots.curve(
            axes,
            rows[plan.x],
            rows[value],
            keys.index(key),
            errors=errors_of(rows, value),
            jumps=_jumps(rows, plan.x, value),
            label=_named(plan.by, key),
        )
    if level := _level(table, value):
        plots.guide(axes, *level)
    for side, name in ((axes.xaxis, plan.x), (axes.yaxis, value)):
        if table[name].dtype.kind == "f" and is_in_percent(name):
            plots.in_percent(side)
        elif table[name].dtype.kind in "fi" and not (table[name] % 1).any():
            side.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
    axes.set(xlabel=label_of(plan.x), ylabel=label_of(value))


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
        if ax is None and not axes.get_subplotspec().is_first_col():  # type: ignore[union-attr]
            axes.set_ylabel("")
    entries = {
        name: line
        for axes in panels
        for line, name in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if image:
        bar = figure.colorbar(image, ax=panels, label=label_of(value))
        if level := _level(table, value):
            bar.ax.axhline(level[0], color="white", linestyle="--")
    if entries and ax is None:
        place: Any = "outside lower center" if image else "outside right center"
        figure.legend(entries.values(), entries, loc=place, fontsize="small", frameon=False)
    elif entries:
        panels[0].legend(fontsize="small")
    plots.entitle(
        figure,
        panels,
        (title + _settings(table, inputs, varied) + _noise(table, value, plan)).strip(),
    )
    return figure


def _settings(table: pd.DataFrame, inputs: Sequence[str], varied: Sequence[str]) -> str:
    """A line with what all points share, be that given or a default on which the figure rests."""
    used = [x for x in settings_of(table, inputs) if x in inputs or x in (METHOD, "theta0")]
    shared = [x for x in dict.fromkeys([*used, "engine"]) if x in table and x not in varied]
    shared = [x for x in shared if table[x].nunique(dropna=False) == 1 and table[x].notna().all()]
    words = _named(shared, [table[name].tolist()[0] for name in shared])
    return f"\n{text.capitalised(words)}".rstrip()


def _noise(table: pd.DataFrame, value: str, plan: PlotPlan) -> str:
    counts = numbers_in(table, "nsims").dropna()
    bands = plan.kind == "curves" and bool(errors_of(table, value).notna().any())
    return plots.on_the_noise(len(counts) and counts_in_words(counts), bands=bands)
