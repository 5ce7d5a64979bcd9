"""The sheets of a workbook, with its error cells and merged cells.

Calamine reads the values fast, but gives an error or a formula without a value as an empty cell.
So those are looked up in the file itself, and put back as text that names the cell.
"""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._tables.table import NO_VALUE, Table
from sdsim._tables.text import HeaderTest, framed

MAX_UNPACKED_BYTES = 500_000_000
Position = tuple[int, int]  # row and column, from 0
Faults = Iterator[tuple[Position, str]]
Merge = tuple[Position, Position]  # first and last cell


def _local(element: ElementTree.Element) -> tuple[str, dict[str, str]]:
    """The tag and the attributes, without their namespaces."""
    attributes = {key.rpartition("}")[2]: value for key, value in element.attrib.items()}
    return element.tag.rpartition("}")[2], attributes


def _cell_name(row: int, column: int) -> str:
    letters = ""
    while column >= 0:
        letters, column = chr(ord("A") + column % 26) + letters, column // 26 - 1
    return f"{letters}{row + 1}"


def _column_of(name: str) -> int:
    number = 0
    for letter in name.rstrip("0123456789"):
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1


def _xlsx_faults(archive: zipfile.ZipFile, sheet: str) -> Faults:
    def attributes(name: str) -> list[dict[str, str]]:
        return [_local(each)[1] for each in ElementTree.fromstring(archive.read(name)).iter()]

    book = attributes("xl/workbook.xml")
    link = next(each["id"] for each in book if each.get("name") == sheet and "id" in each)
    links = attributes("xl/_rels/workbook.xml.rels")
    target = next(each["Target"] for each in links if each.get("Id") == link)
    content = archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
    if not re.search(rb"""t=["']e["']|[<:]f[ >/]""", content):
        return
    # Some programs store 0 for every formula, and ask the next one to work them out.
    stale = any(each.get("fullCalcOnLoad") in ("1", "true") for each in book)
    row = -1
    for _, element in ElementTree.iterparse(io.BytesIO(content)):
        if _local(element)[0] != "row":
            continue
        row, column = int(element.get("r", row + 2)) - 1, -1
        for cell in element:
            column = _column_of(cell.get("r", "")) if cell.get("r") else column + 1
            value, kind = cell.findtext("{*}v"), cell.get("t")
            unset = value is None or (not value and kind != "str") or (stale and value == "0")
            if kind == "e":
                yield (row, column), value or "#ERROR!"
            elif unset and cell.find("{*}f") is not None:
                yield (row, column), NO_VALUE
        element.clear()


def _ods_cells(archive: zipfile.ZipFile, sheet: str) -> Iterator[tuple[Position, dict[str, str]]]:
    """The attributes of each cell, with its text under "text"."""
    content = archive.read("content.xml")
    if not re.search(rb'-spanned=|:formula=|"error"', content):
        return
    current, row = None, 0
    for event, element in ElementTree.iterparse(io.BytesIO(content), ("start", "end")):
        tag, attributes = _local(element)
        if (event, tag) == ("start", "table"):
            current, row = attributes.get("name"), 0
        elif (event, tag) == ("end", "table-row"):
            column = 0
            for cell in element if current == sheet else ():
                found = _local(cell)[1] | {"text": "".join(cell.itertext())}
                yield (row, column), found
                column += int(found.get("number-columns-repeated", 1))
            row += int(attributes.get("number-rows-repeated", 1))
            element.clear()


def _ods_marks(archive: zipfile.ZipFile, sheet: str) -> tuple[dict[Position, str], list[Merge]]:
    faults, merges = {}, []
    for (row, column), cell in _ods_cells(archive, sheet):
        if cell.get("value-type") == "error":
            faults[row, column] = cell["text"] if cell["text"].startswith("#") else "#ERROR!"
        elif "formula" in cell and "value-type" not in cell:
            faults[row, column] = NO_VALUE
        down, across = (int(cell.get(f"number-{each}-spanned", 1)) for each in ("rows", "columns"))
        if down * across > 1:
            merges.append(((row, column), (row + down - 1, column + across - 1)))
    return faults, merges


def _xls_faults(data: bytes, name: str) -> Faults:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, on_demand=True, logfile=io.StringIO())
    for row, cells in enumerate(book.sheet_by_name(name).get_rows()):
        for column, cell in enumerate(cells):
            if cell.ctype == xlrd.XL_CELL_ERROR:
                yield (row, column), xlrd.error_text_from_code.get(cell.value, "#ERROR!")
            elif cell.ctype == xlrd.XL_CELL_TEXT and not cell.value:
                yield (row, column), NO_VALUE


def _mark(rows: list[list[Any]], faults: dict[Position, str]) -> None:
    """A fault can lie past the last value, where Calamine's grid ends."""
    width = max([len(rows[0]) if rows else 0, *(column + 1 for _, column in faults)])
    rows += [[] for _ in range(max(row + 1 for row, _ in faults) - len(rows))]
    for (row, column), text in faults.items():
        rows[row] += [""] * (width - len(rows[row]))
        rows[row][column] = f"{text} in cell {_cell_name(row, column)}"


def _fill(rows: list[list[Any]], merges: list[Merge]) -> list[Position]:
    """Give every cell of a merged range its value, and list the cells that were filled."""
    filled = []
    for (top, left), (bottom, right) in merges:
        for row in range(top, min(bottom + 1, len(rows))):
            for column in range(left, min(right + 1, len(rows[row]), len(rows[top]))):
                if rows[row][column] == "" and rows[top][left] != "":
                    rows[row][column] = rows[top][left]
                    filled.append((row, column))
    return filled


def _table(data: bytes, sheet: Any, is_header: HeaderTest) -> Table | None:
    rows, merges, warnings = sheet.to_python(False), sheet.merged_cell_ranges or [], []
    faults: dict[Position, str] = {}
    archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(b"PK") else None
    if archive is None:
        faults = dict(_xls_faults(data, sheet.name))
    elif "content.xml" in archive.namelist():
        faults, merges = _ods_marks(archive, sheet.name)
    elif "xl/workbook.xml" in archive.namelist():
        faults = dict(_xlsx_faults(archive, sheet.name))
    else:
        warnings.append("In this format, an error cell looks like an empty one. Save it as xlsx.")
    if faults:
        _mark(rows, faults)
    filled = _fill(rows, merges)
    cells = framed(enumerate(rows, 1), is_header)
    if cells is None:
        return None
    merged: dict[str, list[int]] = {}
    for row, column in filled:
        if row + 1 in cells.index and column < cells.shape[1]:
            merged.setdefault(cells.columns[column], []).append(row + 1)
    table = Table(
        cells, f"spreadsheet, sheet {sheet.name}", merged=merged, warnings=tuple(warnings)
    )
    return table.saying("merged cells hold for each of their rows") if merged else table


def from_workbook(data: bytes, path: Any, is_header: HeaderTest, sheet: str | None) -> Table | None:
    from python_calamine import CalamineWorkbook

    if data.startswith(b"PK"):
        parts = zipfile.ZipFile(io.BytesIO(data)).infolist()
        refuse_unpacked(path, sum(each.file_size for each in parts))
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    names = [values.choice("sheet", sheet, book.sheet_names)] if sheet else book.sheet_names
    sheets = (book.get_sheet_by_name(name) for name in names)
    found = {each.name: table for each in sheets if (table := _table(data, each, is_header))}
    if len(found) > 1:
        raise InputError(
            f"{path} has data on the sheets {values.shown(', '.join(found))}. Name one as sheet."
        )
    return next(iter(found.values()), None)


def refuse_unpacked(path: Any, size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{path} unpacks to more than {MAX_UNPACKED_BYTES // 10**6} MB. Keep only the rows "
            "and columns that are needed."
        )
