"""The sheet of a workbook that holds the table, and what the other sheets may mean."""

import collections
import io
import re
import zipfile
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._base.libraries import library
from sdsim._base.types import FilePath
from sdsim._tables.doubts import Doubt, PossibleReading
from sdsim._tables.header import Wanted
from sdsim._tables.markup import Markup, Merge, Position, markup_of
from sdsim._tables.table import Table
from sdsim._tables.text import framed

MAX_UNPACKED_BYTES = 500_000_000
FORMATTED = "formatted unlike the others"
# Marks that cannot be traced to their rows.
UNSEEN = "hidden rows and error cells cannot be seen in this workbook"
BY_RULE = "a conditional format may strike rows through"
ON_HEADER = "the header has a comment"


def _cell_name(row: int, column: int) -> str:
    letters = ""
    while column >= 0:
        letters, column = chr(ord("A") + column % 26) + letters, column // 26 - 1
    return f"{letters}{row + 1}"


def _mark(rows: list[list[object]], faults: dict[Position, str]) -> None:
    """A fault can lie past the last value, where Calamine's grid ends."""
    width = max([len(rows[0]) if rows else 0, *(column + 1 for _, column in faults)])
    rows += [[] for _ in range(max(row + 1 for row, _ in faults) - len(rows))]
    for (row, column), text in faults.items():
        rows[row] += [""] * (width - len(rows[row]))
        rows[row][column] = f"{text} in cell {_cell_name(row, column)}"


def _fill(rows: list[list[object]], merges: list[Merge]) -> list[Position]:
    """Give every cell of a merged range its value, and list the cells that were filled."""
    filled = []
    for (top, left), (bottom, right) in merges:
        for row in range(top, min(bottom + 1, len(rows))):
            for column in range(left, min(right + 1, len(rows[row]), len(rows[top]))):
                if rows[row][column] == "" and rows[top][left] != "":
                    rows[row][column] = rows[top][left]
                    filled.append((row, column))
    return filled


def _unlike_the_others(looks: dict[Position, Hashable], body: set[int]) -> set[int]:
    """The rows with a cell that looks unlike most of its column. Bands of colour are half of it."""
    columns: dict[int, dict[int, Hashable]] = collections.defaultdict(dict)
    for (row, column), look in looks.items():
        if row in body:
            columns[column][row] = look
    found = set()
    for own in columns.values():
        counts = collections.Counter(map(own.get, body))
        if max(counts.values()) > 0.6 * len(body):
            found |= {row for row in body if counts[own.get(row)] < 0.4 * len(body)}
    return found


def _marks(markup: Markup | None, table: Table) -> dict[str, frozenset[int]]:
    if markup is None:
        return {UNSEEN: frozenset(table.cells.index)}
    found = {
        BY_RULE: {0} if markup.struck_by_rule else set(),
        ON_HEADER: {row for row in markup.noted if row + 1 < table.cells.index.min()},
        "hidden": markup.hidden,
        "struck through": markup.struck,
        "annotated": markup.noted,
        FORMATTED: _unlike_the_others(markup.looks, {row - 1 for row in table.cells.index}),
    }
    return {how: frozenset(row + 1 for row in rows) for how, rows in found.items() if rows}


class _Sheet:
    def __init__(self, data: bytes, sheet: Any, merges: list[Merge]) -> None:
        self.name, self.rows = sheet.name, sheet.to_python(False)
        self.is_empty = not any(cell != "" for row in self.rows for cell in row)
        self.markup = markup_of(data, sheet.name)
        if self.markup and self.markup.faults:
            _mark(self.rows, self.markup.faults)
        self.filled = _fill(self.rows, (self.markup and self.markup.merges) or merges)

    def table(self, wanted: Wanted) -> Table | None:
        table = framed(lambda: enumerate(self.rows, 1), wanted, f"spreadsheet, sheet {self.name}")
        if table is None:
            return None
        merged: dict[str, list[int]] = {}
        for row, column in self.filled:
            if row + 1 in table.cells.index and column < table.cells.shape[1]:
                merged.setdefault(table.cells.columns[column], []).append(row + 1)
        remarks = {**table.remarks, "the name of the sheet": self.name}
        table = replace(table, merged=merged, marks=_marks(self.markup, table), remarks=remarks)
        return table.saying("a merged cell applies to each of its rows") if merged else table

    def has_header(self, wanted: Sequence[Wanted]) -> bool:
        try:
            return any(map(self.table, wanted))
        except InputError:
            return False


def _other_sheets(name: str, others: dict[str, _Sheet | None], wanted: Sequence[Wanted]) -> Doubt:
    listed = ", ".join(map(values.shown, others))
    return Doubt(
        f"sheet {listed} is not read" if len(others) == 1 else f"sheets {listed} are not read",
        PossibleReading(f"sheet {values.shown(name)} has all the data", {"sheet": name}),
        [
            PossibleReading(f"sheet {values.shown(other)} counts too", {"sheet": other})
            for other, sheet in others.items()
            if sheet and sheet.has_header(wanted)
        ],
    )


def from_workbook(
    data: bytes, path: FilePath, wanted: Sequence[Wanted], sheet: str | None
) -> Table | None:
    calamine = library("python_calamine", "A workbook")
    is_ods = False  # whose merged cells Calamine does not give
    if data.startswith(b"PK"):
        parts = zipfile.ZipFile(io.BytesIO(data)).infolist()
        is_ods = any(each.filename == "content.xml" for each in parts)
        refuse_unpacked(path, sum(each.file_size for each in parts))
        if not any(re.search(r"(?i)workbook\w*\.|^content\.xml", x.filename) for x in parts):
            raise InputError(
                f"{path} is a zip archive or a document, and not a workbook. Unpack it, or save "
                "the table as CSV or xlsx."
            )
    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
    names = [each.name for each in book.sheets_metadata if "Chart" not in str(each.typ)]
    sheets: dict[str, _Sheet | None] = {}
    failure = None
    for name in [values.choice("sheet", sheet, names)] if sheet else names:
        try:
            own = book.get_sheet_by_name(name, load_merged_cells=not is_ods)
            sheets[name] = _Sheet(data, own, [] if is_ods else own.merged_cell_ranges)
        except calamine.CalamineError as error:  # a stray cell far away makes a sheet too large
            sheets[name], failure = None, error
    for each in wanted:
        found = {name: table for name, x in sheets.items() if x and (table := x.table(each))}
        if len(found) > 1:
            raise InputError(
                f"{path} has data on the sheets {values.shown(', '.join(found))}. "
                "Name one as sheet."
            )
        for name, table in found.items():
            others = {key: x for key, x in sheets.items() if key != name and not (x and x.is_empty)}
            return table.doubting(_other_sheets(name, others, wanted)) if others else table
    if failure:
        raise failure
    return None


def refuse_unpacked(path: FilePath, size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{path} unpacks to more than {MAX_UNPACKED_BYTES // 10**6} MB. Keep only the rows "
            "and columns that are needed."
        )
