"""What `verify` has to say: where a method is off, and in which direction."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import pandas as pd

from sdsim._base.errors import NothingToPlot
from sdsim._base.types import Axes, Figure
from sdsim._commands.flags import FLAGS
from sdsim._output import plots, text
from sdsim._output.document import Document, Finding, Plot, Section, Tabular, Text
from sdsim._sweeps.claims import FALSE_ALARMS, FEWEST_DECIMALS, OF_THE_CLAIM
from sdsim._sweeps.grid import CLAIMS, LABELS
from sdsim._sweeps.plot import arrange, draw, varied_in

_NAMES = {"power": "power", "type1_error": "type I error"}
_ROWS = 500


class Checked(NamedTuple):
    """`table` has a row for each claim, and `inputs` names its columns that were given."""

    table: pd.DataFrame
    inputs: Sequence[str]
    tolerance: float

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


def _shown(name: str, value: object) -> str:
    return (
        FLAGS[name].shown(value)
        if isinstance(value, float) and FLAGS[name].kind.fractional
        else text.as_flag(value)
    )


def _where(rows: pd.DataFrame, table: pd.DataFrame, varied: Sequence[str]) -> Iterator[str]:
    """What all these rows have in common, and not all others."""
    if {"cv_t", "cv_r"} <= set(table) and {"cv_t", "cv_r"} & set(varied):
        test, reference = (pd.to_numeric(table[x], errors="coerce") for x in ("cv_t", "cv_r"))
        for words, holds in (("above", test > reference), ("below", test < reference)):
            if holds[rows.index].all() and not holds.all():
                yield f"CVwT {words} CVwR"
    for name in varied:
        label, own = FLAGS[name].label or name, rows[name]
        if own.isna().any():
            continue
        if own.dtype.kind != "f":
            if own.nunique() < table[name].nunique():
                yield f"{label} {text.joined(own.unique(), ' or ')}"
        elif not table[name].between(own.min(), own.max()).all():
            ends = dict.fromkeys(_shown(name, float(x)) for x in (own.min(), own.max()))
            yield f"{label} {' to '.join(ends)}"


def _rows(rows: pd.DataFrame) -> str:
    """Such as "rows 2, 4 to 8". A list that is cut says so."""
    runs = rows.scenario.groupby((rows.scenario.diff() != 1).cumsum()).agg(["min", "max"])
    parts = [f"{a} to {b}" if b > a else str(a) for a, b in runs.head(12).to_numpy()]
    listed = ", ".join(parts)
    if more := (rows.scenario > runs["max"].head(12).max()).sum():
        listed += f" and {more:,} more"
    return f"rows {listed}" if len(rows) > 1 else f"row {listed}"


def _cautions(checked: Checked) -> Iterator[str]:
    table = checked.judged
    agrees, size = table.agrees.astype(bool), table.difference.abs()
    if agrees.any():
        most = table.margin[agrees].max()
        yield f"Where a claim agrees, a difference of up to {most:.2g} was allowed."
    coarse = table.rounding > 10.0**-FEWEST_DECIMALS / 4
    if len(rows := table[agrees & coarse & (size > table.margin - table.rounding)]):
        yield (
            f"In {_rows(rows)}, the claim agrees only if it is rounded to {FEWEST_DECIMALS} "
            "decimals. If it is not, write its trailing zeros."
        )
    unnamed = table["analysis"].isna() if "analysis" in table else True
    if len(rows := table[~agrees & unnamed & (table.reference_analysis == "welch")]):
        yield (
            f"In {_rows(rows)}, the reference is Welch's test. For the pooled t test, give a "
            "column analysis with anova."
        )
    if not checked.tolerance and (~agrees & table.z.isna()).any():
        yield "A claim without nsims counts as exact. For an approximation, give --tolerance."


def _directions(checked: Checked) -> Iterator[str]:
    table, varied = checked.varied()
    off = table[~table.agrees.astype(bool)]
    for (quantity, is_high), rows in off.groupby(["claim", off.difference > 0]):
        size = f"{'up to ' if len(rows) > 1 else ''}{rows.difference.abs().max():.4g}"
        way = "high" if is_high else "low"
        sentence = f"The {_NAMES[quantity]} is too {way} in {_rows(rows)}, by {size}."
        if common := list(_where(rows, table, varied)):
            sentence += f" {'All have' if len(rows) > 1 else 'It has'} {text.in_words(common)}."
        yield sentence


def by_row(checked: Checked, ax: Axes | None = None) -> Figure:
    table, (figure, [axes]) = checked.judged, plots.panels(ax=ax)
    agrees = table.agrees.astype(bool)
    axes.bar(
        table.scenario,
        2 * table.margin,
        0.8,
        -table.margin,
        color="0.85",
        label="Range that agrees",
    )
    for index, (label, rows) in enumerate({"Agrees": table[agrees], "Off": table[~agrees]}.items()):
        if len(rows):
            plots.curve(axes, rows.scenario, rows.difference, index, linestyle="none", label=label)
    axes.set(xlabel="Row", ylabel="Claim minus reference")
    axes.use_sticky_edges = False
    axes.locator_params("x", integer=True)
    axes.legend()
    return figure


def _is_a_grid(checked: Checked) -> bool:
    """Whether a map would have a cell of its own for each row, and few empty ones."""
    table, varied = checked.varied()
    if len(varied) < 2 or table.duplicated(varied).any():
        return False
    with suppress(NothingToPlot):
        arrange(table, varied, "heatmap", None)
        return math.prod(table[name].nunique() for name in varied) <= 3 * len(table)
    return False


def error_map(checked: Checked, ax: Axes | None = None) -> Figure:
    """Where the rows make no grid, or one panel is too few, the errors are drawn by row."""
    if not _is_a_grid(checked) or (ax is not None and len(checked.varied()[1]) > 2):
        return by_row(checked, ax)
    table = checked.judged.assign(marked=~checked.judged.agrees.astype(bool))
    return draw(
        table, checked.options, "difference", "heatmap", None, "Claims that are off are framed", ax
    )


def _difference(value: float) -> str:
    return format(value, "+.6f" if abs(value) >= 1e-6 else "+.1e")


def document_of(checked: Checked) -> Document:
    table, judged = checked.table, checked.judged
    off, refused = len(judged) - judged.agrees.sum(), table[table.status != "ok"]
    within = f", with a tolerance of {checked.tolerance:g}" if checked.tolerance else ""
    headline = f"{off:,} of {len(table):,} claims {'is' if off == 1 else 'are'} off{within}"
    if len(refused):
        headline += f"; {len(refused):,} cannot be checked"
    elif not off:
        headline = f"All {len(table):,} claims agree" if len(table) > 1 else "The claim agrees"
        headline += within
    remarks = [*_directions(checked), *_cautions(checked)]
    shown = {*checked.varied()[1], *LABELS}
    varied = [name for name in checked.inputs if name in shown]
    rows = [
        (
            row["scenario"],
            *("-" if pd.isna(row[name]) else text.as_flag(row[name]) for name in varied),
            *(
                f"{row[row['claim']]:.6g}",
                f"{row['reference']:.6f}",
                _difference(row["difference"]),
            ),
            text.figure(row["z"], "+.1f"),
            "exact"
            if pd.isna(row["reference_nsims"])
            else f"{row['reference_nsims']:,.0f} studies",
            "agrees" if row["agrees"] else "off",
        )
        for row in judged.head(_ROWS).to_dict("records")
    ]
    header = ("Row", *varied, "Claim", "Reference", "Difference", "z", "From", "Verdict")
    reasons = list(refused[["scenario", "reason"]].head(_ROWS).itertuples(index=False))
    figures = (
        [Plot("Each error, with the range that agrees.", partial(by_row, checked))] if rows else []
    )
    if _is_a_grid(checked):
        figures.append(Plot("The map of the error.", partial(error_map, checked)))
    test = (
        "A claim is off if it is further from its reference than both Monte Carlo errors, its "
        "rounding and any tolerance explain. The level is shared among the rows, so that a right "
        f"table is called wrong at most once in {1 / FALSE_ALARMS:,.0f}."
    )
    caption = "The claims" + (f" (the first {_ROWS})" if len(judged) > _ROWS else "")
    results = Section(
        "Results",
        [
            Tabular(caption, rows, header, brief_rows=40).without_blanks(),
            Tabular(
                "The claims that cannot be checked",
                reasons,
                ("Row", "Cannot be checked"),
                brief_rows=10,
            ),
            *figures,
        ],
    )
    sections = [results, Section("Method", [Text([test], brief=False)])]
    return Document("Verification of claims", [Finding(headline, remarks)], sections)
