"""Subjects who leave at random. Each study has its own layout, so each lane solves its own."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sdsim._engines import random, scores
from sdsim._engines.fixed import clear, terms_of
from sdsim._engines.observations import exit_edges
from sdsim._engines.sampler import EXITS
from sdsim._engines.subjects import Contrasts, contrast, contrasts_of
from sdsim._jit.blocks import aligned, padded, starts
from sdsim._jit.compile import inline, kernel, routine
from sdsim._jit.lanes import WIDTH, Lanes, fma, full, load, store
from sdsim._layouts.contrasts import Rows, rows_of
from sdsim._layouts.layout import with_early_exits
from sdsim._models.fit import NEGLIGIBLE
from sdsim._models.linear import linear_model
from sdsim._models.model import Estimate, Model
from sdsim._study.truth import Truth


class Equations(NamedTuple):
    """`LinearModel`s in flat arrays. A fit has a run of blocks, and a block a run of lines."""

    first_block: np.ndarray
    nuisance: np.ndarray  # the number of such columns, for each fit
    width: np.ndarray  # the number of all columns, for each fit
    first_line: np.ndarray
    row: np.ndarray
    scale: np.ndarray
    columns: np.ndarray


class Scratch(NamedTuple):
    buffers: scores.Buffers
    exit_state: np.ndarray
    uniforms: np.ndarray
    sums: np.ndarray  # [row, count and sum and sum of squares, WIDTH]
    matrix: np.ndarray  # the upper triangle of the normal equations, with the response last


def _equations(rows: Rows, models: Sequence[Model]) -> Equations:
    linear = [linear_model(rows, model) for model in models]
    columns = [np.hstack([each.nuisance, each.shared]) for each in linear]
    orders = [np.concatenate([np.zeros(0, np.int64), *each.blocks]) for each in linear]
    width = np.array([each.shape[1] for each in columns], np.int64)
    columns = [np.pad(each, ((0, 0), (0, width.max() - each.shape[1]))) for each in columns]

    def lines(parts: list[np.ndarray]) -> np.ndarray:
        return np.concatenate([part[order] for part, order in zip(parts, orders, strict=True)])

    return Equations(
        starts([len(each.blocks) for each in linear]),
        np.array([each.nuisance.shape[1] for each in linear], np.int64),
        width,
        starts([block.size for each in linear for block in each.blocks]),
        lines([each.rows for each in linear]),
        lines([each.scale for each in linear]),
        np.ascontiguousarray(lines(columns)),
    )


@inline
def _add(line: np.ndarray, column: int, value: Lanes) -> None:
    store(line, column, load(line, column) + value)


@routine
def _eliminate(matrix: np.ndarray, pivot: int, width: int) -> Lanes:
    """One step of Gaussian elimination. Gives 1 in the lanes where the column is estimable."""
    diagonal = load(matrix[pivot], pivot)
    estimable = diagonal > NEGLIGIBLE
    inverse = np.where(estimable, -1.0 / diagonal, 0.0)
    for i in range(pivot + 1, width + 1):
        ratio = load(matrix[pivot], i) * inverse
        for j in range(i, width + 1):
            _add(matrix[i], j, ratio * load(matrix[pivot], j))
    return np.where(estimable, 1.0, 0.0)


@routine
def _solve(equations: Equations, fit: int, scratch: Scratch, out: np.ndarray, at: int) -> None:
    """Write pe, mse, factor and df to block `at` of out[4, study]."""
    matrix, nuisance, width = scratch.matrix, equations.nuisance[fit], equations.width[fit]
    clear(matrix)
    df = full(0.0)
    for block in range(equations.first_block[fit], equations.first_block[fit + 1]):
        for line in range(equations.first_line[block], equations.first_line[block + 1]):
            sums, scale = scratch.sums[equations.row[line]], equations.scale[line]
            z = equations.columns[line]
            df += load(sums, 0)
            _add(matrix[width], width, load(sums, 2) * (scale * scale))
            for i in range(width):
                if z[i]:
                    _add(matrix[i], width, load(sums, 1) * (scale * z[i]))
                    for j in range(i, width):
                        _add(matrix[i], j, load(sums, 0) * (z[i] * z[j]))
        for pivot in range(nuisance):
            df -= _eliminate(matrix, pivot, width)
            clear(matrix[pivot])
    factor = pe = full(np.nan)
    for pivot in range(nuisance, width):
        estimable = _eliminate(matrix, pivot, width)
        df -= estimable
        factor = np.where(estimable > 0.0, 1.0 / load(matrix[pivot], pivot), np.nan)
        pe = load(matrix[pivot], width) * factor
    store(out[0], at, pe)
    store(out[1], at, np.where(df > 0.0, np.maximum(load(matrix[width], width), 0.0) / df, np.nan))
    store(out[2], at, factor)
    store(out[3], at, df)


@kernel
def _simulate(
    cells: scores.Cells,
    extras: scores.Extras | None,
    rows: Contrasts,
    edges: np.ndarray,
    equations: Equations,
    studies: np.ndarray,
    scratch: Scratch,
    out: np.ndarray,
) -> None:
    """A subject counts in row r if its uniform lies between edges[r, 0] and edges[r, 1]."""
    for block in range(studies.size // WIDTH):
        clear(scratch.sums)
        random.start(scratch.exit_state, cells.keys, EXITS, load(studies, block))
        for cell in range(cells.n.size):
            batch = scores.enter(cells, extras, cell, scratch.buffers, load(studies, block))
            for first in range(0, cells.n[cell], batch):
                size = min(batch, cells.n[cell] - first)
                scores.fill(cells, extras, cell, scratch.buffers, size)
                random.fill_uniforms(scratch.exit_state, scratch.uniforms, size)
                for row in range(rows.first_row[cell], rows.first_row[cell + 1]):
                    sums, terms = scratch.sums[row], terms_of(rows.loadings, row)
                    n, total, squares = load(sums, 0), load(sums, 1), load(sums, 2)
                    for subject in range(size):
                        uniform = load(scratch.uniforms, subject)
                        here = (uniform >= edges[row, 0]) & (uniform < edges[row, 1])
                        value = np.where(
                            here, contrast(rows, row, scratch.buffers.scores, subject, terms), 0.0
                        )
                        n += np.where(here, 1.0, 0.0)
                        total += value
                        squares = fma(value, value, squares)
                    store(sums, 0, n)
                    store(sums, 1, total)
                    store(sums, 2, squares)
        for fit in range(len(out)):
            _solve(equations, fit, scratch, out[fit], block)


class Dropouts:
    def __init__(self, truth: Truth, models: Sequence[Model], seed: int) -> None:
        rows = rows_of(with_early_exits(truth.layout))
        edges = exit_edges(truth)
        cell, last = np.divmod(rows.cell, edges.size - 1)
        self.models = list(models)
        self.cells, self.extras = scores.cells_of(truth, seed), scores.extras_of(truth, seed)
        self.rows = contrasts_of([truth], rows, cell)
        self.edges = np.column_stack([edges[last], edges[last + 1]])
        self.equations = _equations(rows, models)
        self.cost = 2.5 * scores.drawing_cost(truth) + self.equations.columns.size
        self.floats = 4 * len(models)

    def estimates(self, studies: np.ndarray) -> dict[Model, Estimate]:
        whole = padded(studies)
        size = self.equations.width.max() + 1
        scratch = Scratch(
            scores.new_buffers(self.extras),
            random.new_state(),
            aligned(scores.BATCH, WIDTH),
            aligned(len(self.edges), 3, WIDTH),
            aligned(size, size, WIDTH),
        )
        out = aligned(len(self.models), 4, whole.size)
        source = self.cells, self.extras, self.rows, self.edges
        _simulate(*source, self.equations, whole, scratch, out)
        return dict(zip(self.models, map(Estimate._make, out[..., : studies.size]), strict=True))
