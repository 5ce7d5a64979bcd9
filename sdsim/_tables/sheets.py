"""From a file of any supported kind to named columns of cells."""

import codecs
import csv
import io
import itertools
import os
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from sdsim._base import values
from sdsim._base.errors import InputError, refuse_unused
from sdsim._output.files import path_of

MAX_BYTES, MAX_UNPACKED_BYTES = 50_000_000, 500_000_000
_HEADER_WITHIN = 100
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
HeaderTest = Callable[[Sequence[str]], bool]


class Table(NamedTuple):
    cells: pd.DataFrame  # indexed by row number as the user sees it
    form: str  # how it was read
    separator: str | None = None
    file: str | None = None  # as an absolute path


def read_bytes(path: Any) -> bytes:
    try:
        with path_of(path).open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {path}: {cause}. Check the path.") from None
    if len(data) > MAX_BYTES:
        raise InputError(
            f"{path} is larger than {MAX_BYTES // 10**6} MB. Keep only the columns that are needed."
        )
    return data


def decoded(data: bytes, path: Any) -> tuple[str, str]:
    """The text and the name of its encoding."""
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if marked or b"\0" not in data:
        try:
            return data.decode(marked or "utf-8").lstrip("\ufeff"), marked or "utf-8"
        except UnicodeDecodeError:
            pass
    import charset_normalizer

    matches = charset_normalizer.from_bytes(data)
    # A few accents fit many code pages equally well, and the Western one is the likeliest.
    best = next(
        (each for each in matches if "cp1252" in each.could_be_from_charset), matches.best()
    )
    if best is None or "\0" in str(best):
        raise InputError(f"{path} is neither text nor a known spreadsheet. Save it as CSV or xlsx.")
    return str(best), "cp1252" if "cp1252" in best.could_be_from_charset else best.encoding


def text_of(cell: Any) -> str:
    """A cell as a label. A spreadsheet's 1.0 is 1."""
    if isinstance(cell, float):
        return "" if cell != cell else str(int(cell)) if cell.is_integer() else str(cell)
    return (
        ""
        if cell is None or cell is pd.NA or cell is pd.NaT
        else str(cell).strip(" \t\r\n\xa0\ufeff\u200b\x1a")
    )


def _is_comment(cells: Sequence[str]) -> bool:
    """A lone # heads a column, and #N/A is a spreadsheet's value."""
    first = next(filter(None, cells))
    return first.startswith("#") and not re.fullmatch(r"#|#N/A|#[A-Z/0]+[!?]", first)


def _content(lines: Lines) -> Iterator[tuple[int, Sequence[Any], list[str]]]:
    """Rows with their cells as text too, but no empty ones and no ruled lines."""
    for number, cells in lines:
        texts = list(map(text_of, cells))
        if "".join(texts).strip("-=_+# "):
            yield number, cells, texts


def _framed(lines: Lines, is_header: HeaderTest, spaced: bool = False) -> pd.DataFrame | None:
    """The rows under the header. Between spaces, a short row does not say which cell it lacks."""
    rows = _content(lines)
    tops = (texts for _, _, texts in rows if not _is_comment(texts))
    header = next(filter(is_header, itertools.islice(tops, _HEADER_WITHIN)), None)
    if header is None:
        return None
    width, body, marked = len(header), {}, []
    for number, cells, texts in rows:
        if _is_comment(texts) or (spaced and texts[0] == "#"):
            if len(cells) != width or sum(text[:1].isdigit() for text in texts) < 2:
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


def _from_text(data: bytes, path: Any, is_header: HeaderTest) -> Table | None:
    text, encoding = decoded(data, path)
    lines = io.StringIO(text, newline=None).readlines()
    for separator, name in _SEPARATORS.items():
        try:
            cells = _framed(_split(lines, separator), is_header, name == "spaces")
        except InputError:
            if separator == "  ":  # wide gaps in the header may be single spaces in a row
                cells = _framed(_split(lines, " "), is_header, True)
                if cells is not None:
                    return Table(cells, f"text in {encoding}, separated by {name}", separator)
            raise
        if cells is not None:
            return Table(cells, f"text in {encoding}, separated by {name}", separator)
    return None


def _from_workbook(
    data: bytes, path: Any, is_header: HeaderTest, sheet: str | None
) -> Table | None:
    from python_calamine import CalamineWorkbook

    if (
        data.startswith(b"PK")
        and sum(each.file_size for each in zipfile.ZipFile(io.BytesIO(data)).infolist())
        > MAX_UNPACKED_BYTES
    ):
        raise InputError(
            f"{path} unpacks to more than {MAX_UNPACKED_BYTES // 10**6} MB. Save the one sheet as "
            "CSV."
        )
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    found = {}
    for name in [values.choice("sheet", sheet, book.sheet_names)] if sheet else book.sheet_names:
        cells = _framed(enumerate(book.get_sheet_by_name(name).to_python(False), 1), is_header)
        if cells is not None:
            found[name] = cells
    if len(found) > 1:
        raise InputError(
            f"{path} has data on the sheets {values.shown(', '.join(found))}. Name one as sheet."
        )
    return next((Table(cells, f"spreadsheet, sheet {name}") for name, cells in found.items()), None)


def _from_frame(frame: pd.DataFrame, form: str, is_header: HeaderTest) -> Table | None:
    named_index = [name for name in frame.index.names if name and name not in frame]
    cells = frame.reset_index(named_index) if named_index else frame
    cells = cells.set_axis(list(map(text_of, cells.columns)), axis=1).set_axis(
        range(1, len(cells) + 1)
    )
    return Table(cells, form) if is_header(list(cells)) else None


def _from_transport(data: bytes, is_header: HeaderTest) -> Table | None:
    if b"LIBV8" in data[:80]:
        raise InputError("The SAS transport file has version 8. Save it in version 5, or as CSV.")
    frame = pd.read_sas(io.BytesIO(data), format="xport", encoding="latin-1")
    # pandas reads a zero of this format as 5.4e-79.
    frame = frame.map(lambda cell: 0.0 if isinstance(cell, float) and abs(cell) < 1e-78 else cell)
    return _from_frame(frame, "SAS transport file", is_header)


def _from_file(path: Any, is_header: HeaderTest, sheet: str | None) -> Table | None:
    data = read_bytes(path)
    if Path(path).name.startswith("~$") and len(data) < 400:
        raise InputError(
            f"{path} is the lock file that Excel keeps beside an open workbook. Give the workbook "
            "itself, whose name lacks the ~$."
        )
    workbook = data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))
    if not workbook:
        refuse_unused(f"as {path} is no spreadsheet", sheet=sheet)
    if not workbook and not data.startswith(b"HEADER RECORD*"):
        return _from_text(data, path, is_header)
    try:
        return (
            _from_workbook(data, path, is_header, sheet)
            if workbook
            else _from_transport(data, is_header)
        )
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in the Rust reader is no Exception
        raise InputError(
            f"{path} is damaged, protected or of an unknown kind ({values.shown(error)}). Save it "
            "as CSV or xlsx."
        ) from None


def read_table(source: Any, is_header: HeaderTest, wanted: str, sheet: str | None = None) -> Table:
    """The header is the first row that `is_header` accepts; `wanted` says what it must name."""
    if isinstance(source, pd.DataFrame):
        refuse_unused("on a DataFrame", sheet=sheet)
        table, name = _from_frame(source, "DataFrame", is_header), "The DataFrame"
    elif isinstance(source, str | os.PathLike):
        table, name = _from_file(source, is_header, sheet), os.fspath(source)
    else:
        raise InputError(
            f"{values.shown(source)} is neither a path nor a DataFrame. Give one of those."
        )
    if table is None:
        raise InputError(f"{name} has no header row that names {wanted}.")
    if table.cells.empty:
        raise InputError(f"{name} has a header but no rows. Check that the file is complete.")
    cells = table.cells.loc[:, table.cells.columns != ""]
    twice = cells.columns[cells.columns.str.lower().duplicated()]
    if twice.size:
        raise InputError(
            f"{name} has two columns named {values.shown(twice[0])}. Rename or remove one."
        )
    file = None if isinstance(source, pd.DataFrame) else str(path_of(source))
    return table._replace(cells=cells, file=file)
