"""From text, or from the lines of a sheet, to named columns of cells."""

import codecs
import contextlib
import csv
import io
import itertools
import operator
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import pandas as pd

from sdsim._base.errors import InputError
from sdsim._base.libraries import library
from sdsim._base.types import FilePath
from sdsim._tables.table import Table, is_fault, named, text_of

_CODE_PAGES = (
    *(f"cp{number}" for number in (1252, 1251, 1250, 1253, 1254, 1255, 1256, 1257, 932, 949, 950)),
    *("gb18030", "koi8_r", "cp866", "cp850", "mac_roman"),
)
_HEADER_WITHIN = 100
_SUBHEADING = r"(?i)(t|test|r|ref|reference) ?\d?|p(eriod)? ?\d|[a-d]"
_SEPARATORS = {
    "\t": "tabs",
    ";": "semicolons",
    ",": "commas",
    "|": "bars",
    "  ": "spaces",
    " ": "spaces",
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}

Lines = Iterable[tuple[int, Sequence[object]]]
Line = tuple[int, Sequence[object], list[str]]  # its number, its cells, and those as text


class Wanted(NamedTuple):
    """The table to look for."""

    is_header: Callable[[Sequence[str]], bool]
    # Refuses a table that is too large, from its header and bare rows, before the slow steps.
    check_size: Callable[[Sequence[str], Iterable[Sequence[object]]], None]


def decoded(data: bytes, path: FilePath, expected: Sequence[str] = ()) -> tuple[str, str]:
    """The text and the name of its encoding. Words that the user expects settle a code page."""
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if marked or b"\0" not in data:
        try:
            return data.decode(marked or "utf-8").lstrip("\ufeff"), marked or "utf-8"
        except UnicodeDecodeError:
            pass
    words = [word.lower() for word in expected if not word.isascii()]
    if words:
        for page in _CODE_PAGES:
            with contextlib.suppress(UnicodeError):
                text = data.decode(page)
                if all(word in text.lower() for word in words):
                    return text, page
    matches = library("charset_normalizer", "Text that is not in UTF-8").from_bytes(data)
    # A few accents fit many code pages equally well, and the Western one is the likeliest.
    best = next(
        (each for each in matches if "cp1252" in each.could_be_from_charset), matches.best()
    )
    if best is None or "\0" in str(best):
        raise InputError(f"{path} is neither text nor a known spreadsheet. Save it as CSV or xlsx.")
    return str(best), "cp1252" if "cp1252" in best.could_be_from_charset else best.encoding


def _is_comment(cells: Sequence[str]) -> bool:
    """A lone # heads a column, and #N/A is a spreadsheet's value."""
    first = next(filter(None, cells))
    return first.startswith("#") and first not in ("#", "#N/A") and not is_fault(first)


def _is_like_data(texts: Sequence[str]) -> bool:
    numbered = re.fullmatch(r"#\s?\w*\d", next(filter(None, texts)))
    return sum(text[:1].isdigit() for text in texts) + bool(numbered) >= 2


def _content(lines: Lines) -> Iterator[Line]:
    """Rows with their cells as text too, but no empty ones and no ruled lines."""
    for number, cells in lines:
        texts = list(map(text_of, cells))
        if "".join(texts).strip("-=_+# "):
            yield number, cells, texts


def _joined(top: list[str], below: list[str]) -> list[str] | None:
    """A header of two rows, as with AUC above T and R, or T and R above AUC and Cmax."""
    if any(text[:1].isdigit() for text in below):
        return None
    top = [*top, *[""] * len(below)][: len(below)]
    over = pd.Series(top, dtype=object).replace("", None).ffill().fillna("").tolist()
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


class _Head(NamedTuple):
    names: list[str]
    rows: list[list[str]]  # the one or two that it is made of
    last: int  # the number of the last of those
    above: dict[int, list[str]]
    ahead: list[tuple[int, Sequence[object]]]  # a row of the body that was read with it


def _head(rows: Iterator[Line], wanted: Wanted) -> _Head | None:
    above, seen, row = dict[int, list[str]](), 0, next(rows, None)
    while row and seen < _HEADER_WITHIN:
        (number, _, texts), row = row, next(rows, None)
        if not _is_comment(texts):
            seen += 1
            # A heading that spans columns is repeated, or leaves the next ones empty.
            spans = "" in texts or len(set(texts)) < len(texts)
            if row and spans and (joined := _joined(texts, row[2])) and wanted.is_header(joined):
                return _Head(joined, [texts, row[2]], row[0], above, [])
            if wanted.is_header(texts):
                return _Head(texts, [texts], number, above, [row[:2]] if row else [])
        above[number] = texts
    return None


def line_of(texts: Iterable[str]) -> str:
    """The text of a row that is no observation. A merged cell counts once."""
    return " ".join(dict.fromkeys(filter(None, texts))).lstrip("# ") or "#"


def framed(
    read: Callable[[], Lines], wanted: Wanted, form: str, spaced: bool = False
) -> Table | None:
    """The rows under the header. Between spaces, a short row does not say which cell it lacks."""
    lines = iter(read())
    head = _head(_content(lines), wanted)
    if head is None:
        return None
    below = itertools.dropwhile(lambda line: line[0] <= head.last, read())
    wanted.check_size(head.names, map(operator.itemgetter(1), below))
    width, body, text, marked = len(head.names), {}, {}, []
    for number, cells, texts in _content(itertools.chain(head.ahead, lines)):
        if _is_comment(texts) or (spaced and texts[0] == "#"):
            if len(cells) != width or not _is_like_data(texts):
                text[number] = line_of(texts)
                continue
            marked.append(number)
        if texts in head.rows:
            text[number] = ""
            continue
        if (spaced and len(cells) < width) or any(texts[width:]):
            remedy = (
                "Write NA for a missing value"
                if len(cells) < width
                else "Name every column, row names too, and quote a value that holds the separator"
            )
            raise InputError(
                f"Row {number} has {len(cells)} cells, but the header has {width}. {remedy}."
            )
        body[number] = cells if len(cells) == width else [*cells, *[""] * width][:width]
    if 0 < len(marked) < len(body):
        raise InputError(
            f"Row {marked[0]} starts with # but looks like data. Delete the row, or the #."
        )
    cells = pd.DataFrame(list(body.values()), list(body), named(head.names), object)
    return Table(cells, form, above=head.above, text=text)


def _split(data: bytes, separator: str) -> Iterator[tuple[int, Sequence[str]]]:
    kept: Iterable[str] = io.TextIOWrapper(io.BytesIO(data), "utf-8")
    if b"#" in data:  # a quote in a comment must not open a field
        kept = (
            line.replace('"', "'") if line.count('"') % 2 and line.lstrip()[:1] == "#" else line
            for line in kept
        )
    if separator == "  ":
        kept = (re.sub(r"\s{2,}", "\t", line.strip()) for line in kept)
    elif separator == " ":
        kept = (" ".join(line.split()) for line in kept)
    reader = csv.reader(
        kept, delimiter="\t" if separator == "  " else separator, skipinitialspace=separator != " "
    )
    number = 1
    try:
        for cells in reader:
            if reader.line_num > number and len(cells[-1]) > 200:
                raise csv.Error("a quote is never closed")
            yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"Row {number} cannot be read: {error}. Check its quotes.") from None


def from_text(text: str, encoding: str, wanted: Wanted) -> Table | None:
    data = text.encode()
    for separator, name in _SEPARATORS.items():
        form = f"text in {encoding}, separated by {name}"
        try:
            table = framed(partial(_split, data, separator), wanted, form, name == "spaces")
        except InputError:
            # Wide gaps in the header may be single spaces in a row.
            table = (
                framed(partial(_split, data, " "), wanted, form, True)
                if separator == "  "
                else None
            )
            if table is None:
                raise
        if table is not None:
            return replace(table, separator=separator)
    return None
