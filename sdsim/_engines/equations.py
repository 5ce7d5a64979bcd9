"""Least squares on lanes, where each study has its own missing periods and so its own layout."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sdsim._engines.fixed import clear
from sdsim._jit.blocks import aligned, starts
from sdsim._jit.compile import inline, routine
from sdsim._jit.lanes import WIDTH, Lanes, full, load, store
from sdsim._layouts.contrasts import Rows
from sdsim._models.fit import NEGLIGIBLE
from sdsim._models.linear import linear_model
from sdsim._models.model import Model


class Equations(NamedTuple):
    """`LinearModel`s in flat arrays. A fit has a run of blocks, and a block a run of lines."""

    first_block: np.ndarray
    nuisance: np.ndarray  # the number of such columns, for each fit
    width: np.ndarray  # the number of all columns, for each fit
    first_line: np.ndarray
    row: np.ndarray
    scale: np.ndarray
    columns: np.ndarray


class Tableau(NamedTuple):
    sums: np.ndarray  # [row, count and sum and sum of squares, WIDTH]
    matrix: np.ndarray  # the upper triangle of the normal equations, with the response last


def new_tableau(equations: Equations, rows: int) -> Tableau:
    size = equations.width.max() + 1
    return Tableau(aligned(rows, 3, WIDTH), aligned(size, size, WIDTH))


def equations_of(rows: Rows, models: Sequence[Model]) -> Equations:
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
def solve(equations: Equations, fit: int, tableau: Tableau, out: np.ndarray, at: int) -> None:
    """Write pe, mse, factor and df to block `at` of out[4, study]."""
    matrix, nuisance, width = tableau.matrix, equations.nuisance[fit], equations.width[fit]
    clear(matrix)
    df = full(0.0)
    for block in range(equations.first_block[fit], equations.first_block[fit + 1]):
        for line in range(equations.first_line[block], equations.first_line[block + 1]):
            sums, scale = tableau.sums[equations.row[line]], equations.scale[line]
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
