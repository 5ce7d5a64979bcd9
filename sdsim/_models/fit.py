"""Least squares for a fixed layout, solved once: a fit is then a few linear forms."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sdsim._base.types import Values
from sdsim._layouts.contrasts import Rows
from sdsim._models.linear import linear_model
from sdsim._models.model import Estimate, Model

# Columns are made of small fractions and counts, so a true zero stands far below this.
NEGLIGIBLE = 1e-7

LinearForm = tuple[np.ndarray, np.ndarray]  # indices and weights


class Fit(NamedTuple):
    """Residual SS = `total` of the pools' squares − the squared `explained` forms of the means.

    The estimate is the last of those forms times √factor.
    """

    total: LinearForm
    explained: list[LinearForm]
    factor: float
    df: int

    def estimate(self, means: np.ndarray, squares: np.ndarray) -> Estimate:
        parts = np.array([weights @ means[rows] for rows, weights in self.explained] or [0.0])
        residual = max(self.total[1] @ squares[self.total[0]] - parts @ parts, np.float64(0))
        mse = residual / self.df if self.df else np.float64("nan")
        return Estimate(parts[-1] * math.sqrt(self.factor), mse, self.factor, self.df)


def basis(columns: np.ndarray) -> np.ndarray:
    """An orthonormal basis of the span of these columns."""
    if not columns.size:
        return columns[:, :0]
    left, singular, _ = np.linalg.svd(columns, full_matrices=False)
    return left[:, singular > NEGLIGIBLE]


def solve(rows: Rows, model: Model) -> Fit:
    """Least squares by successive projections, each onto a direction orthogonal to those before.

    The nuisance effects are projected out first. If r is what then remains of the treatment column,
    the estimate is rᵀy / rᵀr, and its variance is σ² / rᵀr. So `factor` is 1 / rᵀr.
    """
    linear = linear_model(rows, model)
    root = np.sqrt(rows.n[linear.rows])[:, None]
    shared = linear.shared * root
    explained: list[LinearForm] = []

    def project_out(block: np.ndarray, columns: np.ndarray) -> None:
        found = basis(columns)
        shared[block] -= found @ (found.T @ shared[block])
        explained.extend((linear.rows[block], line * linear.scale[block]) for line in found.T)

    for block in linear.blocks:
        project_out(block, linear.nuisance[block] * root[block])
    factor = math.nan
    if shared.size:
        project_out(np.arange(linear.rows.size), shared[:, :-1])
        length = float(np.linalg.norm(shared[:, -1]))
        if length > NEGLIGIBLE:
            factor = length**-2
            explained.append((linear.rows, shared[:, -1] / length * linear.scale))
    pools, first = np.unique(rows.pool[linear.rows], return_index=True)
    df = int(rows.n[linear.rows].sum()) - len(explained)
    return Fit((pools, linear.scale[first] ** 2), explained, factor, df)


class Fits(dict[Model, Fit]):
    """The fits of one layout, each solved when it is first asked for."""

    def __init__(self, rows: Rows) -> None:
        self.rows = rows

    def __missing__(self, model: Model) -> Fit:
        self[model] = solve(self.rows, model)
        return self[model]

    def of(self, models: Iterable[Model]) -> "FitsByModel":
        return {model: [self[part] for part in model.parts] for model in models}


FitsByModel = Mapping[Model, Sequence[Fit]]  # a fit for each part


def constants_of(model: Model, fits: Sequence[Fit]) -> tuple[Values, Values]:
    """The factor and the df, which all studies share."""
    if model.each:
        return np.array([[x.factor] for x in fits]), np.array([[x.df] for x in fits])
    return fits[0].factor, fits[0].df
