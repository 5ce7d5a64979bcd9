"""A table whose rows are settings rather than observations: a grid, or a list of studies."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace

from sdsim._base.metrics import is_by_metric
from sdsim._base.types import Data, Json
from sdsim._tables import lines, marks, numbers, selection
from sdsim._tables.header import Wanted
from sdsim._tables.measures import counts_rows
from sdsim._tables.options import Reading
from sdsim._tables.sources import read_table
from sdsim._tables.table import Table, fault_error, is_fault, is_unnamed, text_of
from sdsim._tables.text import SHORT


def from_text(cell: object, decimal_comma: bool) -> object:
    """A cell as the number it spells, if any. 21,15 is a list, unless commas are decimal."""
    if not isinstance(cell, str) or is_by_metric(cell):
        return cell
    text = cell.replace(",", ".") if decimal_comma else cell
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text


def read_settings(source: Data, wanted: Wanted, needs: str, reading: Reading) -> Table:
    """With the doubts that its rows and sheets raise. Its columns are the caller's to judge."""
    table = selection.with_kept_rows(read_table(source, [wanted], needs, reading), reading)
    table = selection.without_skipped_rows(table, reading)
    table = selection.without_ignored_columns(table, reading)
    selection.check_ignored_columns([table], reading)
    for name in table.cells:
        for row, text in table.cells[name].map(text_of).items():
            if is_fault(text) or text == "#N/A":
                raise fault_error(row, name, text)
    first = table.cells.columns[0]
    if is_unnamed(first) and counts_rows(table.cells[first], in_any_order=True):
        table = table.without({first: "numbers the rows"})
    # A row of settings may leave out the last ones.
    table = replace(table, marks={how: rows for how, rows in table.marks.items() if how != SHORT})
    return lines.with_titles(marks.with_marks(table, reading))


def _settled(cells: Mapping[tuple[int, str], object], table: Table, reading: Reading) -> Json:
    """The number for each text such as 1.250 or 100,000, by the rules for a study's values."""
    texts = [(row, cell) for (row, _), cell in cells.items() if isinstance(cell, str)]
    marks = {text: numbers.readings(text) for _, text in texts if re.search(r"\d\W\d{3}", text)}
    if any(len(each) > 1 for each in marks.values()):
        mark = numbers.mark_of(texts, table.separator, reading.decimal)
        marks |= {text: [mark] for text, each in marks.items() if len(each) > 1}
    return {text: numbers.value_of(text, each[0]) for text, each in marks.items() if each}


def rows_of(
    table: Table, reading: Reading, single: Collection[str], lists: Collection[str]
) -> dict[int, Json]:
    """By the number of each row.

    The columns `single` hold one number each. In `lists`, a comma is never a decimal mark.
    """
    rows = table.cells.to_dict("index")
    numeric = {
        (row, name): cell
        for row, found in rows.items()
        for name, cell in found.items()
        if name in single or (name in lists and "," not in str(cell))
    }
    settled = _settled(numeric, table, reading)
    return {
        row: {
            name: settled[cell]
            if (row, name) in numeric and cell in settled
            else from_text(cell, name in single)
            for name, cell in found.items()
        }
        for row, found in rows.items()
    }
