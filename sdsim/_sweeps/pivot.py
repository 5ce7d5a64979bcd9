"""A long table as rows and columns, in which no cell holds two values."""

import collections
import itertools
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from sdsim._base import values
from sdsim._base.errors import InputError, InvalidValue
from sdsim._output import text
from sdsim._output.document import Numeral, Span, Tabular, Typeset
from sdsim._sweeps.columns import is_in_percent, notation_of, of_an_engine
from sdsim._sweeps.grid import LABELS

Key = tuple[int, ...]
DEFAULT = "default"
_MOST_COLUMNS, _MOST_CELLS = 1000, 10**6
_EMPTY = Numeral("–", math.nan)


class Levels(NamedTuple):
    """The distinct values of a column, and the place among them of each row's."""

    values: Sequence[Any]
    codes: Sequence[int]


def _level(name: str, cell: object) -> Any:
    """So that 30% and 0.3 are one."""
    if pd.isna(cell):
        return DEFAULT
    if not (name in LABELS and isinstance(cell, str)):
        with suppress(InvalidValue):
            number = values.number(name, cell)
            return round(number, 12) if number % 1 else int(number)
    return cell


def levels_of(table: pd.DataFrame, name: str) -> Levels:
    """Numbers rise, and text keeps its order."""
    codes, cells = pd.factorize(table[name], use_na_sentinel=False)
    own = [_level(name, cell) for cell in cells.tolist()]
    found = list(dict.fromkeys(own))
    if not any(isinstance(each, str) and each != DEFAULT for each in found):
        found.sort(key=lambda each: -math.inf if each == DEFAULT else each)
    places = {value: at for at, value in enumerate(found)}
    return Levels(found, [places[own[code]] for code in codes])


def _telling_apart(table: pd.DataFrame, crowded: list[list[int]], names: list[str]) -> list[str]:
    """The first columns that are enough to part the rows within each of these cells."""
    found = []
    for name in names:
        codes = levels_of(table, name).codes
        parts = collections.defaultdict(list)
        for at, rows in enumerate(crowded):
            for row in rows:
                parts[at, codes[row]].append(row)
        if len(parts) > len(crowded):
            found.append(name)
        crowded = [rows for rows in parts.values() if len(rows) > 1]
    return found


def _collision(table: pd.DataFrame, crowded: list[list[int]], inputs: Sequence[str]) -> InputError:
    rows = f"Rows {text.joined((row + 1 for row in crowded[0]), ', ')} fall in one cell"
    others = [name for name in table if name not in (*inputs, "scenario")]
    if not (names := _telling_apart(table, crowded, [*inputs, *others])):
        return InputError(f"{rows}, and are the same in every column. Keep one of them.")
    listed, them = text.in_words(map(values.shown, names)), "them" if names[1:] else "it"
    return InputError(
        f"{rows}. What tells such rows apart is {listed}. Add {them} to rows or columns."
    )


def as_label(name: str, value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, str):
        return value
    return Numeral(text.in_percent(value) if is_in_percent(name) else f"{value:.12g}", value)


def _as_heading(name: str, value: object) -> str:
    is_telling = isinstance(value, str) and value != DEFAULT and not value[:1].isdigit()
    if is_telling or name in ("design", *LABELS):
        return str(value)
    return notation_of(name).then(f" = {as_label(name, value)}")


def _as_cell(value: Any, name: str, decimals: int) -> str:
    if pd.isna(value):
        return _EMPTY
    # A CV among the results, or a sample size among the references of several kinds of claim.
    is_plain = name == "alpha_switch" or (name == "reference" and value > 1)
    if isinstance(value, bool | str) or is_plain:
        return as_label(name, value)
    return Numeral(f"{value:z.{decimals}f}", value)


def _decimals(column: pd.Series, digits: int | None) -> int:
    numbers = pd.to_numeric(column, errors="coerce").dropna()
    if not (numbers % 1).any() and (numbers.abs() > 1).any():  # counts, but not rates of 0 and 1
        return 0
    return (5 if "alpha" in str(column.name) else 4) if digits is None else digits


def _spans(headings: Sequence[tuple[str, ...]], depth: int) -> list[Span]:
    runs = itertools.groupby(headings, lambda each: each[: depth + 1])
    return [Span(key[-1], len(list(run))) for key, run in runs]


@dataclass(frozen=True)
class Pivot:
    """`cells` has the row of the long table for a row and a column of this one."""

    table: pd.DataFrame
    rows: dict[str, Levels]
    columns: dict[str, Levels]
    values: Sequence[str]
    cells: dict[tuple[Key, Key], int]

    def _keys(self, side: int) -> list[Key]:
        return sorted({each[side] for each in self.cells})

    def labels(self, side: int) -> list[tuple[Any, ...]]:
        """Of each row for side 0, and of each column for side 1."""
        levels = (self.rows, self.columns)[side].values()
        return [
            tuple(x.values[at] for x, at in zip(levels, key, strict=True))
            for key in self._keys(side)
        ]

    def body(self) -> list[list[Any]]:
        """The values change fastest."""
        own, across = [self.table[name].tolist() for name in self.values], self._keys(1)
        places = ([self.cells.get((row, column)) for column in across] for row in self._keys(0))
        return [
            [None if at is None or pd.isna(each[at]) else each[at] for at in line for each in own]
            for line in places
        ]

    def frame(self) -> pd.DataFrame:
        def index(labels: Sequence[tuple[Any, ...]], names: Sequence[str | None]) -> pd.Index:
            found = pd.MultiIndex.from_tuples(labels, names=names)
            return found if len(names) > 1 else found.get_level_values(0)

        across = index(self.labels(1), list(self.columns)) if self.columns else None
        if across is None or len(self.values) > 1:
            labels = [(*label, name) for label in self.labels(1) for name in self.values]
            across = index(labels, [*self.columns, None])
        down = index(self.labels(0), list(self.rows)) if self.rows else None
        return pd.DataFrame(self.body(), down, across).infer_objects()

    def _headings(self) -> list[tuple[str, ...]]:
        """Of each column, from the top. One value spans all, and several stand side by side."""
        own = [tuple(map(_as_heading, self.columns, label)) for label in self.labels(1)]
        names: list[Typeset] = list(map(notation_of, self.values))
        if len(names) == 1:
            return [(names[0], *each) for each in own]
        if len(engines := list(filter(None, map(of_an_engine, self.values)))) == len(names):
            return [(*each, text.capitalised(x), engine) for each in own for x, engine in engines]
        return [(*each, name) for each in own for name in names]

    def tabular(self, caption: str, note: str, digits: int | None) -> Tabular:
        headings, lead = self._headings(), [Span("", 1)] * len(self.rows)
        decimals = [_decimals(self.table[name], digits) for name in self.values]
        rows = [
            [
                *map(as_label, self.rows, label),
                *map(_as_cell, line, *map(itertools.cycle, (self.values, decimals))),
            ]
            for label, line in zip(self.labels(0), self.body(), strict=True)
        ]
        return Tabular(
            caption,
            rows,
            [*map(notation_of, self.rows), *(each[-1] for each in headings)],
            brief_rows=60,
            spans=[lead + _spans(headings, depth) for depth in range(len(headings[0]) - 1)],
            note=note,
            first_figure=len(self.rows),
        )


def pivot_of(
    table: pd.DataFrame,
    rows: Sequence[str],
    columns: Sequence[str],
    shown: Sequence[str],
    inputs: Sequence[str],
) -> Pivot:
    down, across = ({name: levels_of(table, name) for name in each} for each in (rows, columns))
    cells = collections.defaultdict(list)
    for at in range(len(table)):
        row, column = (tuple(x.codes[at] for x in each.values()) for each in (down, across))
        cells[row, column].append(at)
    if crowded := [each for each in cells.values() if len(each) > 1]:
        raise _collision(table, crowded, inputs)
    height, width = (len({key[side] for key in cells}) for side in (0, 1))
    if (width := width * len(shown)) > _MOST_COLUMNS or height * width > _MOST_CELLS:
        raise InputError(
            f"The table would have {height:,} rows and {width:,} columns. Move an option from "
            "columns to rows."
        )
    return Pivot(table, down, across, shown, {key: each[0] for key, each in cells.items()})
