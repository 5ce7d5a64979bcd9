"""Cells as numbers. What a point or a comma means is settled for the whole file, or asked."""

import math
import numbers
import re
from typing import Any

import numpy as np
import pandas as pd

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._tables.sheets import text_of

_MISSING = {"", ".", "na", "n/a", "#n/a", "<na>", "nan", "missing", "null"}
_GAPS = r" '’\xa0\u202f\u2009"
MARKS = {"point": ".", "comma": ","}
_OTHER = {".": ",", ",": "."}
_PLAIN = {m: re.compile(rf"[-+]?(\d+[{m}]?\d*|[{m}]\d+)([eE][-+]?\d+)?") for m in _OTHER}
_GROUPED = {
    m: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{_OTHER[m]}{_GAPS}]\d{{3}})+([{m}]\d*)?") for m in _OTHER
}


def is_missing(cell: Any) -> bool:
    return text_of(cell).lower() in _MISSING


def _is_number(cell: Any) -> bool:
    return isinstance(cell, numbers.Real) and not isinstance(cell, bool)


def _readings(text: str) -> list[str]:
    """The decimal marks under which this text is a number."""
    return [
        mark for mark in _OTHER if _PLAIN[mark].fullmatch(text) or _GROUPED[mark].fullmatch(text)
    ]


def _texts(column: pd.Series) -> dict[Any, str]:
    if column.dtype.kind in "fiu":
        return {}
    cells = zip(column.index.tolist(), column.tolist(), strict=True)
    return {
        row: text_of(cell).replace("−", "-")
        for row, cell in cells
        if not (_is_number(cell) or is_missing(cell))
    }


def holds_numbers(column: pd.Series) -> bool:
    """Whether any cell is one. A column of numbers with stray text must not be passed over."""
    if column.dtype.kind in "fiu":
        return bool(column.notna().any())
    return any(
        not is_missing(cell) and (_is_number(cell) or _readings(text_of(cell))) for cell in column
    )


def _decimal_mark(texts: list[tuple[Any, str]], separator: str | None) -> str:
    proof: dict[str, tuple[Any, str]] = {}
    doubt: dict[str, tuple[Any, str]] = {}
    for row, text in texts:
        marks = _readings(text)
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
    columns: pd.DataFrame, decimal: str | None, separator: str | None
) -> tuple[pd.DataFrame, str]:
    """The columns as floats with NaN for missing values, and the decimal mark."""
    texts = {name: _texts(columns[name]) for name in columns}
    every = [pair for column in texts.values() for pair in column.items()]
    mark = MARKS[decimal] if decimal else _decimal_mark(every, separator)
    noise = re.compile(f"[{_OTHER[mark]}{_GAPS}]")

    def number(name: str, row: Any, cell: Any) -> float:
        text = texts[name].get(row)
        if text is None:
            return float(cell) if _is_number(cell) else math.nan
        if not (_PLAIN[mark].fullmatch(text) or _GROUPED[mark].fullmatch(text)):
            raise InputError(
                f"Row {row} has {values.shown(text)} in column {values.shown(name)}, which is not "
                "a number. "
                "Correct it, write NA if it is missing, or name the columns to analyse as metric."
            )
        return float(noise.sub("", text).replace(",", "."))

    def floats(name: str) -> Any:
        if columns[name].dtype.kind in "fiu":
            return columns[name].to_numpy(float, na_value=np.nan)
        return [
            number(name, *pair)
            for pair in zip(columns.index.tolist(), columns[name].tolist(), strict=True)
        ]

    return pd.DataFrame({name: floats(name) for name in columns}, columns.index), mark
