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

import pandas as pd

from sdsim._base.errors import InputError
from sdsim._base.libraries import library
from sdsim._base.types import FilePath
from sdsim._output.files import without_guard
from sdsim._tables.columns import rank_of
from sdsim._tables.header import Line, Wanted, head_of, is_comment
from sdsim._tables.numbers import is_numeric
from sdsim._tables.table import Table, named, text_of

_CODE_PAGES = (
    *(f"cp{number}" for number in (1252, 1251, 1250, 1253, 1254, 1255, 1256, 1257, 932, 949, 950)),
    *("gb18030", "koi8_r", "cp866", "cp850", "mac_roman"),
)
SHORT = "shorter than the header"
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


def _is_like_data(texts: Sequence[str]) -> bool:
    numbered = re.fullmatch(r"#\s?\w*\d", next(filter(None, texts)))
    return sum(text[:1].isdigit() for text in texts) + bool(numbered) >= 2


def _content(lines: Lines) -> Iterator[Line]:
    """Rows with their cells as text too, but no empty ones and no ruled lines."""
    for number, cells in lines:
        texts = list(map(text_of, cells))
        if "".join(texts).strip("-=_+# "):
            yield number, cells, texts


def line_of(texts: Iterable[str]) -> str:
    """The text of a row that is no observation. A merged cell counts once."""
    return " ".join(dict.fromkeys(filter(None, texts))).lstrip("# ") or "#"


def _has_row_names(names: list[str], body: list[Line]) -> bool:
    """R's write.table gives no name to the row names, which it writes before all columns."""
    rows = [texts for *_, texts in body if not is_comment(texts)]
    if len(rows) < 3 or any(len(row) != len(names) + 1 or not row[-1] for row in rows):
        return False
    first, second = (len({row[at] for row in rows}) for at in (0, 1))
    # In a parallel study with a cell too many, the subjects are as distinct as row names.
    return first == len(rows) and (second > len(rows) / 5 or rank_of(names[0], "subject") is None)


def _cut_short(body: dict[int, Sequence[object]], width: int) -> frozenset[int]:
    """The rows that have lost a cell. Some programs leave out the empty ones at the end."""
    short = {row: cells for row, cells in body.items() if len(cells) < width}
    if not 0 < len(short) < len(body) / 2:
        return frozenset()
    last = {text_of(cells[width - 1]) for cells in body.values() if len(cells) >= width}
    numeric = any(map(is_numeric, last))
    return frozenset(
        row for row, cells in short.items() if "" in last or (numeric and is_numeric(cells[-1]))
    )


def framed(
    read: Callable[[], Lines], wanted: Wanted, form: str, spaced: bool = False
) -> Table | None:
    """The rows under the header. Between spaces, a short row does not say which cell it lacks."""
    lines = _content(read())
    head = head_of(lines, wanted)
    if head is None:
        return None
    start = [*head.ahead, *itertools.islice(lines, 200)]
    names = ["", *head.names] if _has_row_names(head.names, start) else head.names
    below = itertools.dropwhile(lambda line: line[0] <= head.rows[-1][0], read())
    wanted.check_size(names, map(operator.itemgetter(1), below))
    width, body, text, marked = len(names), {}, {}, []
    header_rows = [texts for *_, texts in head.rows]
    for number, cells, texts in itertools.chain(start, lines):
        if is_comment(texts) or (spaced and texts[0] == "#"):
            if len(cells) != width or not _is_like_data(texts):
                text[number] = line_of(texts)
                continue
            marked.append(number)
        if texts in header_rows:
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
        body[number] = cells
    if 0 < len(marked) < len(body):
        raise InputError(
            f"Row {marked[0]} starts with # but looks like data. Delete the row, or the #."
        )
    rows = [x if len(x) == width else [*x, *[""] * width][:width] for x in body.values()]
    cells = pd.DataFrame(rows, list(body), named([str(without_guard(x)) for x in names]), object)
    short = _cut_short(body, width)
    table = Table(cells, form, above=head.above, text=text, marks={SHORT: short} if short else {})
    # Of a header of several rows, the names keep only some cells.
    lost = {
        number: [x for x in texts if not any(x in name for name in names)]
        for number, _, texts in head.rows
    }
    others = {row: line_of(x) for row, x in (head.above | lost).items() if x}
    return table.remarking(others | text)


def _swallows_rows(cells: Sequence[str], separator: str) -> bool:
    """Whether a cell of several lines is the rows between two stray quotes."""
    pieces = (cell.split(separator) for cell in cells if "\n" in cell)
    return any(len(x) >= len(cells) > 2 and sum(map(is_numeric, x)) > 1 for x in pieces)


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
    delimiter = "\t" if separator == "  " else separator
    reader = csv.reader(kept, delimiter=delimiter, skipinitialspace=separator != " ")
    number = 1
    try:
        for cells in reader:
            if reader.line_num > number and _swallows_rows(cells, delimiter):
                raise csv.Error(f"a quote in it takes all up to row {reader.line_num} as text")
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
