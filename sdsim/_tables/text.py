"""From text, or from the lines of a sheet, to named columns of cells."""

import codecs
import contextlib
import csv
import io
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import pandas as pd

from sdsim._base.errors import InputError
from sdsim._tables.table import Table, is_fault, text_of

_CODE_PAGES = (
    *(f"cp{number}" for number in (1252, 1251, 1250, 1253, 1254, 1255, 1256, 1257, 932, 949, 950)),
    *("gb18030", "koi8_r", "cp866", "cp850", "mac_roman"),
)
_HEADER_WITHIN = 100
_SUBHEADING = r"(?i)(t|test|r|ref|reference) ?\d?|p(eriod)? ?\d"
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

Lines = Iterable[tuple[int, Sequence[Any]]]
Row = tuple[int, Sequence[Any], list[str]]  # its number, its cells, and those as text
HeaderTest = Callable[[Sequence[str]], bool]


def decoded(data: bytes, path: Any, expected: Sequence[str] = ()) -> tuple[str, str]:
    """The text and the name of its encoding. Words that the user expects settle a code page."""
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if marked or b"\0" not in data:
        try:
            return data.decode(marked or "utf-8").lstrip("\ufeff"), marked or "utf-8"
        except UnicodeDecodeError:
            pass
    words = [word.lower() for word in expected if not word.isascii()]
    for page in _CODE_PAGES if words else ():
        with contextlib.suppress(UnicodeError):
            text = data.decode(page)
            if all(word in text.lower() for word in words):
                return text, page
    import charset_normalizer

    matches = charset_normalizer.from_bytes(data)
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


def _content(lines: Lines) -> Iterator[Row]:
    """Rows with their cells as text too, but no empty ones and no ruled lines."""
    for number, cells in lines:
        texts = list(map(text_of, cells))
        if "".join(texts).strip("-=_+# "):
            yield number, cells, texts


def _joined(top: list[str], below: list[str]) -> list[str] | None:
    """A header of two rows, as with AUC above T and R."""
    parts = [bool(re.fullmatch(_SUBHEADING, text)) for text in below]
    if sum(parts) < 2 or any(text[:1].isdigit() for text in below):
        return None
    top = [*top, *[""] * len(below)][: len(below)]
    spanning = pd.Series(top).replace("", None).ffill().fillna("")
    return [
        f"{over} {text}".strip() if is_part else text or own
        for own, over, text, is_part in zip(top, spanning, below, parts, strict=True)
    ]


def _header(rows: Iterator[Row], is_header: HeaderTest) -> tuple[list[str] | None, Iterator[Row]]:
    """The header, and the rows after it."""
    seen = 0
    row = next(rows, None)
    while row and seen < _HEADER_WITHIN:
        texts, row = row[2], next(rows, None)
        if _is_comment(texts):
            continue
        seen += 1
        # A heading that spans columns is repeated, or leaves the next ones empty.
        spans = "" in texts or len(set(texts)) < len(texts)
        joined = _joined(texts, row[2]) if row and spans else None
        if joined and is_header(joined):
            return joined, rows
        if is_header(texts):
            return texts, itertools.chain([row] if row else [], rows)
    return None, rows


def framed(lines: Lines, is_header: HeaderTest, spaced: bool = False) -> pd.DataFrame | None:
    """The rows under the header. Between spaces, a short row does not say which cell it lacks."""
    header, rows = _header(_content(lines), is_header)
    if header is None:
        return None
    width, body, marked = len(header), {}, []
    for number, cells, texts in rows:
        if _is_comment(texts) or (spaced and texts[0] == "#"):
            if len(cells) != width or not _is_like_data(texts):
                continue
            marked.append(number)
        if (spaced and len(cells) < width) or any(texts[width:]):
            remedy = (
                "Write NA for a missing value"
                if len(cells) < width
                else "Name every column, row names too, and quote a value that holds the separator"
            )
            raise InputError(
                f"Row {number} has {len(cells)} cells, but the header has {width}. {remedy}."
            )
        if texts != header:
            body[number] = [*cells, *[""] * width][:width]
    if 0 < len(marked) < len(body):
        raise InputError(
            f"Row {marked[0]} starts with # but looks like data. Delete the row, or the #."
        )
    return pd.DataFrame(list(body.values()), list(body), header, object)


def _split(lines: Sequence[str], separator: str) -> Iterator[tuple[int, Sequence[str]]]:
    # A quote in a comment must not open a field.
    kept = (
        "\n" if line.lstrip().startswith("#") and line.count('"') % 2 else line for line in lines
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


def from_text(text: str, encoding: str, is_header: HeaderTest) -> Table | None:
    lines = io.StringIO(text, newline=None).readlines()
    for separator, name in _SEPARATORS.items():
        try:
            cells = framed(_split(lines, separator), is_header, name == "spaces")
        except InputError:
            if separator == "  ":  # wide gaps in the header may be single spaces in a row
                cells = framed(_split(lines, " "), is_header, True)
                if cells is not None:
                    return Table(cells, f"text in {encoding}, separated by {name}", separator)
            raise
        if cells is not None:
            return Table(cells, f"text in {encoding}, separated by {name}", separator)
    return None
