"""A table as an Excel workbook. Numbers stay numbers, and no text becomes a formula or a link."""

import contextlib
import functools
import math
import re
from collections.abc import Iterable, Iterator, Sequence

import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from sdsim._base.errors import InputError
from sdsim._base.types import FilePath, Record
from sdsim._output.document import Numeral, Span, Tabular
from sdsim._output.files import cannot_write, replacing
from sdsim._output.text import printable

_LARGEST_WHOLE = 10**15  # Excel keeps 15 digits, and a seed may have more


@contextlib.contextmanager
def _book(path: FilePath, **options: bool) -> Iterator[xlsxwriter.Workbook]:
    with replacing(path) as partial:
        try:
            with xlsxwriter.Workbook(partial, options) as book:
                yield book
        except FileCreateError as error:
            raise cannot_write(path, error) from None


def write_workbook(path: FilePath, names: Sequence[str], rows: Iterable[Record]) -> None:
    with _book(path, constant_memory=True) as book:
        _fill(book, names, rows)


def _fill(book: xlsxwriter.Workbook, names: Sequence[str], rows: Iterable[Record]) -> None:
    sheet, bold = book.add_worksheet("sweep"), book.add_format({"bold": True})
    sheet.freeze_panes(1, 0)
    for column, name in enumerate(names):
        sheet.set_column(column, column, max(len(name) + 2, 12))
        sheet.write_string(0, column, name, bold)
    for line, row in enumerate(rows, 1):
        for column, name in enumerate(names):
            cell = row.get(name)
            if isinstance(cell, bool):
                sheet.write_boolean(line, column, cell)
            elif (
                isinstance(cell, int | float) and math.isfinite(cell) and abs(cell) < _LARGEST_WHOLE
            ):
                sheet.write_number(line, column, cell)
            elif cell not in (None, "") and sheet.write_string(line, column, str(cell)):
                raise InputError(
                    f"Column {name} of row {line} is too long for a workbook. Write a .csv file."
                )


def _number_format(shown: str) -> str:
    digits = re.fullmatch(r"-?\d+(\.\d+)?(%?)", shown)
    return "0" + re.sub(r"\d", "0", digits[1] or "") + digits[2] if digits else "General"


def write_tabular(path: FilePath, part: Tabular) -> None:
    """With its caption above and its note below. A number keeps the digits that are not shown."""
    with _book(path) as book:
        sheet = book.add_worksheet("table")
        form = functools.cache(lambda **settings: book.add_format(settings))
        sheet.set_column(0, len(part.header) - 1, max(10, *(len(x) + 2 for x in part.header)))
        sheet.write_string(0, 0, printable(part.caption), form(bold=True))
        for line, spans in enumerate([*part.spans, [Span(x, 1) for x in part.header]], 1):
            column = 0
            for label, width in spans:
                side = "right" if part.is_figure(column) else "left"
                side = "center" if line <= len(part.spans) else side
                own = form(bold=True, align=side, bottom=int(bool(label)))
                if width > 1:
                    sheet.merge_range(line, column, line, column + width - 1, "", own)
                sheet.write_string(line, column, printable(label), own)
                column += width
        sheet.freeze_panes(first := len(part.spans) + 2, 0)
        for line, row in enumerate(part.rows, first):
            for column, cell in enumerate(row):
                if not isinstance(cell, Numeral):
                    sheet.write_string(line, column, printable(cell))
                elif math.isfinite(cell.value):
                    side = "right" if part.is_figure(column) else "left"
                    own = form(num_format=_number_format(cell), align=side)
                    sheet.write_number(line, column, cell.value, own)
        sheet.write_string(first + len(part.rows) + 1, 0, printable(part.note))
