"""A table as an Excel workbook. Numbers stay numbers, and no text becomes a formula or a link."""

import math
from collections.abc import Iterable, Sequence

import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from sdsim._base.errors import InputError
from sdsim._base.types import FilePath, Record
from sdsim._output.files import cannot_write, replacing

_LARGEST_WHOLE = 10**15  # Excel keeps 15 digits, and a seed may have more


def write_workbook(path: FilePath, names: Sequence[str], rows: Iterable[Record]) -> None:
    with replacing(path) as partial:
        try:
            with xlsxwriter.Workbook(partial, {"constant_memory": True}) as book:
                _fill(book, names, rows)
        except FileCreateError as error:
            raise cannot_write(path, error) from None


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
