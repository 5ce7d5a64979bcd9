"""The fixed effects of the mixed models, written out for each cell of one study."""

from typing import NamedTuple

import numpy as np

from sdsim._layouts.layout import Cell, Layout
from sdsim._models.model import Model


class CellColumns(NamedTuple):
    """Of one subject of a cell, with a row for each of its values."""

    at: int  # the index of the cell in the layout
    cell: Cell
    nuisance: np.ndarray  # indicators of the block's sequences, and then of its periods
    is_test: np.ndarray


class Block(NamedTuple):
    """The cells that share their sequence and period effects: a group, or the whole study."""

    cells: list[CellColumns]
    sequences: int
    periods: int


def _block(layout: Layout, cells: dict[int, Cell]) -> Block:
    sequences = sorted({cell.sequence for cell in cells.values()})
    periods = sorted({layout.periods[p] for cell in cells.values() for p in cell.observed})
    found = []
    for at, cell in cells.items():
        nuisance = [
            [*(x == cell.sequence for x in sequences), *(x == layout.periods[p] for x in periods)]
            for p in cell.observed
        ]
        is_test = [cell.sequence[p] == "T" for p in cell.observed]
        found.append(CellColumns(at, cell, np.array(nuisance, float), np.array(is_test, float)))
    return Block(found, len(sequences), len(periods))


def blocks_of(layout: Layout, model: Model) -> list[Block]:
    cells: dict[int, dict[int, Cell]] = {}
    for at, cell in enumerate(layout.cells):
        if cell.observed and model.only in (None, cell.group):
            cells.setdefault(cell.group * model.by_group, {})[at] = cell
    return [_block(layout, each) for each in cells.values()]
