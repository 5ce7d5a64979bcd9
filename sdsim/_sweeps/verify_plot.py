"""The verdicts of `verify`, and their figures."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import pandas as pd

from sdsim._base.errors import NothingToPlot
from sdsim._base.types import Axes, Figure
from sdsim._output import plots
from sdsim._sweeps.claims import OF_THE_CLAIM
from sdsim._sweeps.grid import CLAIMS, LABELS
from sdsim._sweeps.plot import arrange, draw, varied_in

_DEVIATIONS = {
    "power": "Claim minus reference",
    "sample_size": "Power short of the target (−), or to spare at a smaller size (+)",
    "adjusted_alpha": "Type I error at the claimed alpha minus the correct one",
}


class Checked(NamedTuple):
    """`table` has a row for each claim, and `inputs` names its columns that were given."""

    table: pd.DataFrame
    inputs: Sequence[str]
    tolerance: float
    ranges: Mapping[str, tuple[float, float]] = {}  # of a search
    calls: int | None = None  # of a function

    @property
    def options(self) -> list[str]:
        return [name for name in self.inputs if name not in (*CLAIMS, *LABELS, *OF_THE_CLAIM)]

    @property
    def judged(self) -> pd.DataFrame:
        return self.table[self.table.status == "ok"]

    def varied(self) -> tuple[pd.DataFrame, list[str]]:
        with suppress(NothingToPlot):
            return varied_in(self.judged, self.options)
        return self.judged, []


def by_row(checked: Checked, ax: Axes | None = None) -> Figure:
    table, (figure, [axes]) = checked.judged, plots.panels(ax=ax)
    agrees, kinds = (
        table.agrees.astype(bool),
        table["claim"].replace("type1_error", "power").unique(),
    )
    axes.bar(
        table.scenario,
        2 * table.margin,
        0.8,
        -table.margin,
        color="0.85",
        label="Range of agreement",
    )
    for index, (label, rows) in enumerate({"Agrees": table[agrees], "Off": table[~agrees]}.items()):
        if len(rows):
            plots.curve(axes, rows.scenario, rows.deviation, index, linestyle="none", label=label)
    axes.set(xlabel="Row", ylabel=_DEVIATIONS[kinds[0]] if len(kinds) == 1 else "Deviation")
    axes.use_sticky_edges = False
    axes.locator_params("x", integer=True)
    axes.legend()
    return figure


def is_a_grid(checked: Checked) -> bool:
    """Whether a map would have a cell of its own for each row, and few empty ones."""
    table, varied = checked.varied()
    if (
        checked.ranges
        or len(varied) < 2
        or table["claim"].nunique() > 1
        or table.duplicated(varied).any()
    ):
        return False
    with suppress(NothingToPlot):
        arrange(table, varied, "heatmap", None)
        return math.prod(table[name].nunique() for name in varied) <= 3 * len(table)
    return False


def error_map(checked: Checked, ax: Axes | None = None) -> Figure:
    """Where the rows make no grid, or one panel is too few, the errors are drawn by row."""
    if not is_a_grid(checked) or (ax is not None and len(checked.varied()[1]) > 2):
        return by_row(checked, ax)
    table = checked.judged.assign(marked=~checked.judged.agrees.astype(bool))
    return draw(
        table, checked.options, "difference", "heatmap", None, "Wrong claims are framed", ax
    )
