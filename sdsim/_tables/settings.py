"""A table whose rows are settings rather than observations: a grid, or a list of studies."""

from collections.abc import Callable
from typing import Any

from sdsim._base.metrics import is_by_metric
from sdsim._tables.sources import read_table
from sdsim._tables.table import fault_error, is_fault, text_of
from sdsim._tables.text import HeaderTest


def _from_text(cell: Any, decimal_comma: bool) -> Any:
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


def read_settings(
    source: Any, is_header: HeaderTest, wanted: str, has_lists: Callable[[str], bool]
) -> dict[Any, dict[str, Any]]:
    """By the number of each row. In a column that `has_lists`, a comma is never a decimal mark."""
    cells = read_table(source, [is_header], wanted).cells
    for name in cells:
        for row, text in cells[name].map(text_of).items():
            if is_fault(text) or text == "#N/A":
                raise fault_error(row, name, text)
    return {
        row: {name: _from_text(cell, not has_lists(name)) for name, cell in found.items()}
        for row, found in cells.to_dict("index").items()
    }
