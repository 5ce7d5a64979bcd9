"""A table whose rows are settings rather than observations: a grid, or a list of studies."""

from collections.abc import Callable

from sdsim._base.metrics import is_by_metric
from sdsim._base.types import Data, Json
from sdsim._tables import lines, marks, selection
from sdsim._tables.measures import counts_rows
from sdsim._tables.options import Reading
from sdsim._tables.sources import read_table
from sdsim._tables.table import Table, fault_error, is_fault, is_unnamed, text_of
from sdsim._tables.text import Wanted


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
    table = selection.without_skipped_rows(read_table(source, [wanted], needs, reading), reading)
    table = selection.without_ignored_columns(table, reading)
    selection.check_ignored_columns([table], reading)
    for name in table.cells:
        for row, text in table.cells[name].map(text_of).items():
            if is_fault(text) or text == "#N/A":
                raise fault_error(row, name, text)
    first = table.cells.columns[0]
    if is_unnamed(first) and counts_rows(table.cells[first], in_any_order=True):
        table = table.without({first: "numbers the rows"})
    return marks.with_marks(table, reading).doubting(*lines.unread_above(table))


def rows_of(table: Table, has_lists: Callable[[str], bool]) -> dict[int, Json]:
    """By the number of each row. In a column that `has_lists`, a comma is never a decimal mark."""
    return {
        row: {name: from_text(cell, not has_lists(name)) for name, cell in found.items()}
        for row, found in table.cells.to_dict("index").items()
    }
