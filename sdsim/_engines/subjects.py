"""The gold standard: draw every observation of every subject, and reduce them as they come."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sdsim._engines import scores
from sdsim._engines.fixed import FixedSampler, Forms, apply_fits, clear, evaluate, terms_of
from sdsim._engines.group_effects import Shifts, shift_means, shifter_of
from sdsim._engines.sampler import SUBJECTS
from sdsim._jit.blocks import Sparse, sparse, starts
from sdsim._jit.compile import inline, kernel
from sdsim._jit.lanes import WIDTH, Lanes, fma, full, load, store
from sdsim._layouts.contrasts import Rows
from sdsim._models.fit import FitsByModel
from sdsim._study.truth import Truth, row_truth


class Contrasts(NamedTuple):
    """Each row as a linear form of a subject's scores. Cell c has the rows from first_row[c] on.

    The rows of each further metric follow those of the one before.
    """

    first_row: np.ndarray
    slots: int
    mean: np.ndarray
    loadings: Sparse


def contrasts_of(truths: Sequence[Truth], rows: Rows, cell: np.ndarray) -> Contrasts:
    parts = zip(*(row_truth(truth, rows, cell) for truth in truths), strict=True)
    mean, loadings = map(np.concatenate, parts)
    slots = loadings.shape[1]
    return Contrasts(
        starts(np.bincount(cell, minlength=len(truths[0].layout.cells))),
        slots,
        mean,
        sparse([(np.arange(slots), line) for line in loadings]),
    )


@inline
def contrast(rows: Contrasts, row: int, errors: np.ndarray, subject: int, terms: int) -> Lanes:
    first = rows.loadings.start[row]
    return evaluate(rows.loadings, first, terms, errors, subject * rows.slots, rows.mean[row])


@inline
def _add_subjects(
    rows: Contrasts, row: int, errors: np.ndarray, size: int, terms: int
) -> tuple[Lanes, Lanes]:
    total = squares = full(0.0)
    for subject in range(size):
        value = contrast(rows, row, errors, subject, terms)
        total += value
        squares = fma(value, value, squares)
    return total, squares


@inline
def _sums(rows: Contrasts, row: int, errors: np.ndarray, size: int) -> tuple[Lanes, Lanes]:
    """The sum and the sum of squares of one contrast over a batch of subjects."""
    terms = terms_of(rows.loadings, row)
    # With a constant count, the compiler unrolls the terms and keeps their weights in registers.
    if terms == 2:
        return _add_subjects(rows, row, errors, size, 2)
    if terms == 3:
        return _add_subjects(rows, row, errors, size, 3)
    if terms == 4:
        return _add_subjects(rows, row, errors, size, 4)
    return _add_subjects(rows, row, errors, size, terms)


class Kept(NamedTuple):
    """Each subject's contrast in some rows of one metric."""

    first: np.ndarray  # for each row, the place of its first subject; −1 if it is not kept
    values: np.ndarray  # [subject, study]


@inline
def _keep(
    rows: Contrasts, row: int, errors: np.ndarray, size: int, kept: Kept, first: int, block: int
) -> None:
    for subject in range(size):
        value = contrast(rows, row, errors, subject, terms_of(rows.loadings, row))
        store(kept.values[kept.first[row] + first + subject], block, value)


@kernel
def _simulate(
    cells: scores.Cells,
    extras: scores.Extras | None,
    rows: Contrasts,
    pool: np.ndarray,
    shifts: Shifts | None,
    kept: Kept | None,
    fits: Forms,
    studies: np.ndarray,
    buffers: scores.Buffers,
    statistics: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill out[metric, fit, pe and mse, study] for the last len(out) metrics."""
    for block in range(studies.size // WIDTH):
        clear(statistics)
        for cell in range(cells.n.size):
            n = cells.n[cell]
            batch = scores.enter(cells, extras, cell, buffers, load(studies, block))
            for first in range(0, n, batch):
                size = min(batch, n - first)
                scale = 1 / math.sqrt(n) if first + size == n else 1.0
                scores.draw(cells, extras, buffers, size)
                for at in range(len(out)):
                    if extras is not None:
                        metric = len(extras.weights) - len(out) + at
                        scores.shape(extras, metric, cell, buffers, size, cells.slots)
                    sums = statistics[at]
                    for row in range(rows.first_row[cell], rows.first_row[cell + 1]):
                        total, squares = _sums(rows, at * pool.size + row, buffers.scores, size)
                        if kept is not None and kept.first[row] >= 0:
                            _keep(rows, row, buffers.scores, size, kept, first, block)
                        store(sums, row, (load(sums, row) + total) * scale)
                        store(sums, pool[row], load(sums, pool[row]) + squares)
        for at in range(len(out)):
            if shifts is not None:
                shift_means(shifts, at, block, statistics[at], pool, 0)
            apply_fits(fits, statistics[at], out[at], block)


class Subjects(FixedSampler):
    """Consecutive metrics at once, so that the normals that they share are drawn only once."""

    def __init__(self, truths: Sequence[Truth], rows: Rows, fits: FitsByModel, seed: int) -> None:
        last = truths[-1]
        self.cells, self.extras = scores.cells_of(last, seed), scores.extras_of(last, seed)
        self.rows = contrasts_of(truths, rows, rows.cell)
        self.pool = rows.pool.size + rows.pool
        self.shifter = shifter_of(truths, seed, SUBJECTS, rows, np.sqrt(rows.n))
        pools = rows.pool.max() + 1
        super().__init__(fits, rows.pool.size, pools, scores.drawing_cost(last), len(truths))

    def fill(
        self, studies: np.ndarray, statistics: np.ndarray, out: np.ndarray, kept: Kept | None = None
    ) -> None:
        source = (
            self.cells,
            self.extras,
            self.rows,
            self.pool,
            self.shifter and self.shifter(studies),
        )
        buffers = scores.new_buffers(self.extras)
        _simulate(*source, kept, self.forms, studies, buffers, statistics, out)
