"""The gold standard: draw every observation of every subject, and reduce them as they come."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from sdsim._engines import random
from sdsim._engines.fixed import FixedSampler, Forms, apply_fits, clear, evaluate, terms_of
from sdsim._engines.sampler import FIRST_GROUP
from sdsim._jit.blocks import WIDTH, Sparse, aligned, sparse, starts
from sdsim._jit.compile import inline, kernel
from sdsim._jit.lanes import Lanes, fma, full, load, store
from sdsim._layouts.contrasts import Rows
from sdsim._models.fit import Fit
from sdsim._models.model import Model
from sdsim._study.truth import Truth, row_truth

# Normals that are drawn at a time. They stay in the first-level cache.
BATCH = 48


class Cells(NamedTuple):
    """How to draw a layout. Cell c has the rows first_row[c] to first_row[c + 1]."""

    keys: np.ndarray
    stream: np.ndarray
    n: np.ndarray
    first_row: np.ndarray
    slots: int  # normals for each subject
    mean: np.ndarray
    loadings: Sparse


def subject_keys(truth: Truth, seed: int) -> np.ndarray:
    return random.stream_keys(seed, 0, FIRST_GROUP + len(truth.layout.groups))


def cells_of(truth: Truth, rows: Rows, cell: np.ndarray, seed: int) -> Cells:
    cells = truth.layout.cells
    mean, loadings = row_truth(truth, rows, cell)
    slots = loadings.shape[1]
    return Cells(
        subject_keys(truth, seed),
        FIRST_GROUP + np.array([each.group for each in cells], np.int64),
        np.array([each.n for each in cells], np.int64),
        starts(np.bincount(cell, minlength=len(cells))),
        slots,
        mean,
        sparse([(np.arange(slots), line) for line in loadings]),
    )


@inline
def enter(cells: Cells, cell: int, state: np.ndarray, studies: Lanes) -> int:
    """Start the stream of a new group, and give the number of subjects in a batch.

    That number is even, so only the end of a cell can leave half a pair of normals unused.
    """
    if cell == 0 or cells.stream[cell] != cells.stream[cell - 1]:
        random.start(state, cells.keys, cells.stream[cell], studies)
    return BATCH // (2 * cells.slots) * 2


@inline
def contrast(cells: Cells, row: int, normals: np.ndarray, subject: int, terms: int) -> Lanes:
    first = cells.loadings.start[row]
    return evaluate(cells.loadings, first, terms, normals, subject * cells.slots, cells.mean[row])


@inline
def _add_subjects(
    cells: Cells, row: int, normals: np.ndarray, size: int, terms: int
) -> tuple[Lanes, Lanes]:
    total = squares = full(0.0)
    for subject in range(size):
        value = contrast(cells, row, normals, subject, terms)
        total += value
        squares = fma(value, value, squares)
    return total, squares


@inline
def _sums(cells: Cells, row: int, normals: np.ndarray, size: int) -> tuple[Lanes, Lanes]:
    """The sum and the sum of squares of one contrast over a batch of subjects."""
    terms = terms_of(cells.loadings, row)
    # With a constant count, the compiler unrolls the terms and keeps their weights in registers.
    if terms == 2:
        return _add_subjects(cells, row, normals, size, 2)
    if terms == 3:
        return _add_subjects(cells, row, normals, size, 3)
    if terms == 4:
        return _add_subjects(cells, row, normals, size, 4)
    return _add_subjects(cells, row, normals, size, terms)


@kernel
def _simulate(
    cells: Cells,
    pool: np.ndarray,
    fits: Forms,
    studies: np.ndarray,
    state: np.ndarray,
    normals: np.ndarray,
    statistics: np.ndarray,
    out: np.ndarray,
) -> None:
    for block in range(studies.size // WIDTH):
        clear(statistics)
        for cell in range(cells.n.size):
            n = cells.n[cell]
            batch = enter(cells, cell, state, load(studies, block))
            for first in range(0, n, batch):
                size = min(batch, n - first)
                random.fill_normals(state, normals, size * cells.slots)
                scale = 1 / math.sqrt(n) if first + size == n else 1.0
                for row in range(cells.first_row[cell], cells.first_row[cell + 1]):
                    total, squares = _sums(cells, row, normals, size)
                    store(statistics, row, (load(statistics, row) + total) * scale)
                    store(statistics, pool[row], load(statistics, pool[row]) + squares)
        apply_fits(fits, statistics, out, block)


class Subjects(FixedSampler):
    def __init__(self, truth: Truth, rows: Rows, fits: Mapping[Model, Fit], seed: int) -> None:
        self.cells = cells_of(truth, rows, rows.cell, seed)
        self.pool = rows.pool.size + rows.pool
        drawing = 0.6 * truth.layout.n * self.cells.slots
        super().__init__(fits, rows.pool.size, rows.pool.max() + 1, drawing)

    def fill(self, studies: np.ndarray, statistics: np.ndarray, out: np.ndarray) -> None:
        state, normals = random.new_state(), aligned(BATCH, WIDTH)
        _simulate(self.cells, self.pool, self.forms, studies, state, normals, statistics, out)
