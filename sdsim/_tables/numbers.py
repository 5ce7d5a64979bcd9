"""Cells as numbers. What a point or a comma means is settled for the whole file, or asked."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._tables.table import Table, fault_error, is_fault, is_missing, is_number, text_of

_GAPS = r" '’\xa0\u202f\u2009"
# Of a concentration or an area: an amount for each volume.
UNIT = r"(?![\d.,])\S*(g|mol|iu|u|eq)\W?(h|hr|min)? ?/ ?\w{0,2}l\b\S*"
MARKS = {"point": ".", "comma": ","}
_OTHER = {".": ",", ",": "."}
_PLAIN = {m: re.compile(rf"[-+]?(\d+[{m}]?\d*|[{m}]\d+)([eE][-+]?\d+)?") for m in _OTHER}
_WITH_POINT = re.compile(r"[0-9]+\.([0-9]{1,2}|[0-9]{4,})")
_GROUPED = {
    m: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{_OTHER[m]}{_GAPS}]\d{{3}})+([{m}]\d*)?") for m in _OTHER
}


def readings(text: str) -> list[str]:
    """The decimal marks under which this text is a number."""
    return [
        mark for mark in _OTHER if _PLAIN[mark].fullmatch(text) or _GROUPED[mark].fullmatch(text)
    ]


def value_of(text: str, mark: str) -> float:
    return float(re.sub(f"[{_OTHER[mark]}{_GAPS}]", "", text).replace(",", "."))


def is_numeric(cell: object) -> bool:
    return not is_missing(cell) and bool(is_number(cell) or readings(text_of(cell)))


def holds_numbers(column: pd.Series) -> bool:
    """Whether any cell is one. A column of numbers with stray text must not be passed over."""
    if column.dtype.kind in "fiu":
        return bool(column.notna().any())
    return any(is_numeric(cell) or is_fault(text_of(cell)) for cell in column.unique())


def without_unit(column: pd.Series) -> pd.Series:
    """46.7 ng/mL is 46.7, if every value has that same unit."""
    if column.dtype.kind in "fiu":
        return column
    given = (text_of(cell) for cell in column.tolist() if not is_missing(cell))
    first = re.fullmatch(rf"[\d.,]+ ?({UNIT})", next(given, ""), re.IGNORECASE)
    if not (
        first
        and all(
            text.endswith(first[1]) and readings(text[: -len(first[1])].strip()) for text in given
        )
    ):
        return column
    return column.map(lambda cell: text_of(cell).removesuffix(first[1]).strip()).astype(object)


def roughly(column: pd.Series) -> pd.Series:
    """The numbers of a column, to weigh as evidence. What is doubtful is NaN or may be wrong."""
    if column.dtype.kind in "fiu":
        return column.astype(float)
    return pd.to_numeric(column.astype(str).str.replace(",", "."), errors="coerce").astype(float)


def last_digit(numbers: np.ndarray) -> float:
    """The unit of the last decimal that these numbers have, such as 0.01."""
    numbers = numbers[np.isfinite(numbers)][:2000]
    units = (10.0**-decimals for decimals in range(7))
    return next((x for x in units if np.allclose(numbers / x, np.rint(numbers / x), 0, 1e-5)), 1e-7)


class _Column:
    """The distinct cells of a column, and the first row with each of those that are text."""

    def __init__(self, table: Table, name: str) -> None:
        self.name = name
        self.codes, distinct = pd.factorize(table.cells[name])
        self.numbers = np.full(len(distinct) + 1, np.nan)
        self.texts: dict[int, tuple[int, str]] = {}
        if distinct.dtype.kind in "fiu":
            self.numbers[:-1] = distinct.to_numpy(float)
            return
        codes, first = np.unique(self.codes, return_index=True)
        rows = table.lines(name)[first[codes >= 0]].tolist()
        # One number such as 12.5 proves the point for all of its kind, which spares the others.
        proven = False
        for at, cell in enumerate(distinct.tolist()):
            if isinstance(cell, str) and _WITH_POINT.fullmatch(cell):
                self.numbers[at] = float(cell)
                if not proven:
                    self.texts[at], proven = (rows[at], cell), True
            elif is_number(cell):
                self.numbers[at] = cell
            elif not is_missing(cell):
                self.texts[at] = rows[at], text_of(cell).replace("−", "-")

    def floats(self, mark: str) -> np.ndarray:
        for at, (row, text) in self.texts.items():
            if _PLAIN[mark].fullmatch(text) or _GROUPED[mark].fullmatch(text):
                self.numbers[at] = value_of(text, mark)
            elif is_fault(text):
                raise fault_error(row, self.name, text)
            else:
                raise InputError(
                    f"Row {row} has {values.shown(text)} in column {values.shown(self.name)}, "
                    "which is not a number. Correct it, or write NA if the value is missing. If "
                    "the column is not a metric, name it as ignore_column."
                )
        return self.numbers[self.codes]


def mark_of(texts: list[tuple[int, str]], separator: str | None, decimal: str | None) -> str:
    """The decimal mark, as given or as these rows and cells prove it. An open case is refused."""
    if decimal:
        return MARKS[decimal]
    proof: dict[str, tuple[int, str]] = {}
    doubt: dict[str, tuple[int, str]] = {}
    for row, text in texts:
        marks = readings(text)
        if len(marks) == 1:
            proof.setdefault(marks[0], (row, text))
        elif marks and (used := re.search("[.,]", text)):
            doubt.setdefault(used[0], (row, text))
    if len(proof) > 1:
        (a, first), (b, second) = proof.values()
        raise InputError(
            f"Row {a} has {first!r} and row {b} has {second!r}. Use one decimal mark throughout."
        )
    mark = next(iter(proof), ".")
    # 1.234 is doubtful where commas may be decimal: beside semicolons, or beside a bare 987.
    bare = separator != "," and any(re.fullmatch(r"\d{3}", text) for _, text in texts)
    doubtful = doubt.get(_OTHER[mark])
    if not proof and (separator == ";" or bare):
        doubtful = doubtful or doubt.get(".")
    # 1,234.5 elsewhere explains 1,234.
    if doubtful and not any("." in text and "," in text for _, text in texts):
        raise InputError(
            f"Row {doubtful[0]} has {doubtful[1]!r}, whose mark may be decimal or may group "
            "thousands. Give decimal as point or comma."
        )
    return mark


def parse(
    table: Table, names: Sequence[str], decimal: str | None
) -> tuple[dict[str, np.ndarray | InputError], str]:
    """Each column as floats with NaN for missing values, or why it is none; the decimal mark."""
    columns = [_Column(table, name) for name in names]
    texts = [pair for column in columns for pair in column.texts.values()]
    mark = mark_of(texts, table.separator, decimal)
    found: dict[str, np.ndarray | InputError] = {}
    for column in columns:
        try:
            found[column.name] = column.floats(mark)
        except InputError as error:
            found[column.name] = error
    return found, mark
