"""Where the header of a table stands, and the names that its one, two or three rows give."""

import collections
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from sdsim._tables.table import is_fault

_HEADER_WITHIN = 100
_SUBHEADING = r"(?i)(t|test|r|ref|reference) ?\d?|p(eriod)? ?\d|[a-d]"

Line = tuple[int, Sequence[object], list[str]]  # its number, its cells, and those as text


class Wanted(NamedTuple):
    """The table to look for."""

    is_header: Callable[[Sequence[str]], bool]
    # Refuses a table that is too large, from its header and bare rows, before the slow steps.
    check_size: Callable[[Sequence[str], Iterable[Sequence[object]]], None]


class Head(NamedTuple):
    names: list[str]
    rows: list[Line]  # those that it is made of
    above: dict[int, list[str]]
    ahead: list[Line]  # rows of the body that were read with it


def is_comment(cells: Sequence[str]) -> bool:
    """A lone # heads a column, and #N/A is a spreadsheet's value."""
    first = next(filter(None, cells))
    return first.startswith("#") and first not in ("#", "#N/A") and not is_fault(first)


def _spread(top: list[str], width: int) -> list[str]:
    """A heading that spans columns is repeated, or leaves the next ones empty."""
    padded = pd.Series([*top, *[""] * width][:width], dtype=object)
    return padded.replace("", None).ffill().fillna("").tolist()


def _of_two_rows(top: list[str], below: list[str]) -> list[str] | None:
    """As with AUC above T and R, T and R above AUC and Cmax, or the periods above all those."""
    spans = "" in top or len(set(top)) < len(top)
    if not spans or any(text[:1].isdigit() for text in below):
        return None
    top, over = [*top, *[""] * len(below)][: len(below)], _spread(top, len(below))
    # What stands under a heading is a treatment or a period, or comes again under the next.
    parts = [
        bool(re.fullmatch(_SUBHEADING, text))
        or (text != heading and "/" not in text and min(below.count(text), over.count(heading)) > 1)
        for heading, text in zip(over, below, strict=True)
    ]
    parts = [is_part and bool(text) for is_part, text in zip(parts, below, strict=True)]
    if sum(parts) < 2:
        return None
    return [
        f"{heading} {text}".strip() if is_part else text or own
        for own, heading, text, is_part in zip(top, over, below, parts, strict=True)
    ]


def _of_three_rows(top: list[str], middle: list[str], last: list[str]) -> list[str] | None:
    """As pandas writes a pivot table: the metrics, their parts, and the names of the index."""
    count = sum(map(bool, last))
    if not count or any(last[count:]) or any(top[:count]) or not all(middle[count:]):
        return None
    level = " ".join(filter(None, middle[:count]))
    parts = zip(_spread(top, len(middle))[count:], middle[count:], strict=True)
    return last[:count] + [f"{x} {level} {y}" if y.isdigit() else f"{x} {y}" for x, y in parts]


def _names(rows: list[list[str]], wanted: Wanted) -> list[str] | None:
    """The header that these consecutive rows make together, if they make one."""
    if len(rows) == 1:
        return rows[0] if wanted.is_header(rows[0]) else None
    joined = _of_two_rows(*rows) if len(rows) == 2 else _of_three_rows(*rows)
    # Names that come again under each heading cannot be the header by themselves.
    is_needed = max(collections.Counter(filter(None, rows[-1])).values()) > 1
    if joined and (wanted.is_header(joined) or (is_needed and wanted.is_header(rows[-1]))):
        return joined
    return None


def head_of(rows: Iterator[Line], wanted: Wanted) -> Head | None:
    above, window, seen = dict[int, list[str]](), list[Line](), 0
    while seen < _HEADER_WITHIN:
        while len(window) < 3 and (row := next(rows, None)):
            window.append(row)
        if not window:
            break
        if not is_comment(window[0][2]):
            seen += 1
            for count in range(len(window), 0, -1):
                if names := _names([texts for *_, texts in window[:count]], wanted):
                    return Head(names, window[:count], above, window[count:])
        number, _, above[number] = window.pop(0)
    return None
