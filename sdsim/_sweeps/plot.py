"""The table of a sweep as curves or as a heat map."""

import contextlib
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._output import plots, text

_MOST_CURVES = 14


def _heat_map(figure: Any, axes: Any, table: pd.DataFrame, x: str, y: str, value: str) -> None:
    cells = table.pivot_table(value, y, x)
    image = axes.imshow(cells, origin="lower", aspect="auto", cmap="viridis")
    figure.colorbar(image, label=value)
    for set_ticks, labels in ((axes.set_xticks, cells.columns), (axes.set_yticks, cells.index)):
        ticks = range(0, len(labels), len(labels) // 10 + 1)
        set_ticks(ticks, [plots.label(labels[tick]) for tick in ticks])
    if cells.size <= 100:
        for (row, column), each in np.ndenumerate(cells.to_numpy()):
            colour = "white" if image.norm(each) < 0.6 else "black"
            axes.text(column, row, text.figure(each, ".3g"), ha="center", va="center", color=colour)
    axes.grid(False)
    axes.set(xlabel=x, ylabel=y)


def draw(
    table: pd.DataFrame, inputs: Sequence[str], value: str, kind: str | None, x: str | None
) -> Any:
    table = table[table.status == "ok"].copy()
    varied = [name for name in inputs if table[name].nunique(dropna=False) > 1]
    results = [name for name in table.select_dtypes("number") if name not in varied]
    if table.size and varied:
        value = values.choice("y", value, results)
    else:
        raise InputError(
            f"The sweep has no {value} over any varied option. Vary one, or look at its reasons."
        )
    for name in varied:
        with contextlib.suppress(InputError):  # 30% is a number; 2x2x4 stays text
            table[name] = [values.number(name, cell) for cell in table[name]]
        if table[name].dtype.kind != "f":
            table[name] = table[name].fillna("default").map(plots.label)
    x = (
        values.choice("x", x, varied)
        if x
        else max(varied, key=lambda name: (table[name].dtype.kind == "f", table[name].nunique()))
    )
    others = [name for name in varied if name != x]
    curves = list(table.groupby(others, sort=False)) if others else [((), table)]
    many = len(curves) > _MOST_CURVES
    kind = values.choice("kind", kind or ("heatmap" if many else "curves"), ("curves", "heatmap"))
    if (len(others) != 1) if kind == "heatmap" else many:
        raise InputError(
            f"The sweep varies {', '.join(varied)}. A heat map takes two options, and curves up to "
            f"{_MOST_CURVES} lines. Plot a part of its table instead."
        )
    figure, [axes] = plots.panels()
    if kind == "heatmap":
        _heat_map(figure, axes, table, x, others[0], value)
        return figure
    for index, (key, rows) in enumerate(curves):
        name = ", ".join(
            f"{other} {part:g}" if isinstance(part, float) else f"{other} {part}"
            for other, part in zip(others, key, strict=True)
        )
        rows = rows.sort_values(x)
        plots.curve(axes, rows[x], rows[value], index, label=name)
    axes.set(xlabel=x, ylabel=value)
    if others:
        figure.set_figwidth(8.5)
        figure.legend(loc="outside right upper", fontsize="small")
    return figure
