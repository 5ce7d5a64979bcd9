"""The EMA's box plot of the reference's residuals, and swR without its outliers.

It works on many studies at once, each with its own gaps, and serves real data as one such study.
"""

from typing import NamedTuple

import numpy as np

from sdsim._layouts.contrasts import rows_of
from sdsim._layouts.layout import Layout
from sdsim._models.fit import NEGLIGIBLE, basis
from sdsim._models.linear import linear_model
from sdsim._models.model import Estimate, Model

FENCE = 2.0  # in hinge spreads


class Box(NamedTuple):
    """The last axis of each array runs over the studies."""

    residuals: np.ndarray  # externally studentized, of the earlier R; NaN where there is none
    hinges: np.ndarray
    fences: np.ndarray
    outlying: np.ndarray
    estimate: Estimate  # without the outliers


class _Fit(NamedTuple):
    predicted: np.ndarray  # [row, study]
    leverage: np.ndarray
    squares: np.ndarray  # the residual sum of squares
    df: np.ndarray


def has_box_plot(layout: Layout) -> bool:
    return all(len(cell.positions("R")) <= 2 for cell in layout.cells)


def _hinges(residuals: np.ndarray) -> np.ndarray:
    """Tukey's: the medians of the lower and of the upper half, which share a middle value."""
    ordered = np.sort(residuals.T, axis=1)
    count = np.count_nonzero(~np.isnan(residuals), axis=0)
    half = (count + 1) // 2
    low = np.array([(half - 1) // 2, half // 2])
    return ordered[np.arange(count.size), np.array([low, count - 1 - low]) % len(residuals)].mean(1)


class BoxPlot:
    """`subjects` lists, by their place in cell order, those who have R twice."""

    def __init__(self, layout: Layout, model: Model) -> None:
        rows = rows_of(layout)
        linear = linear_model(rows, model)
        cell = np.sort(layout.members)
        self.subjects = np.flatnonzero(np.isin(cell, rows.cell[linear.rows]))
        self.sizes = rows.n[linear.rows]
        weights = np.repeat(rows.weights[linear.rows], self.sizes, axis=0)
        self.earlier, self.later = weights.argmin(1), weights.argmax(1)
        self.blocks = [(block, basis(linear.nuisance[block]).T) for block in linear.blocks]

    def _least_squares(self, contrasts: np.ndarray, used: np.ndarray) -> _Fit:
        """By Gram and Schmidt, with each row weighted by the subjects that it has in that study."""
        values = np.where(used, contrasts, 0.0)
        ends = np.cumsum(self.sizes)[:-1]
        n, sums = (np.array([part.sum(0) for part in np.split(x, ends)]) for x in (used, values))
        predicted, leverage = np.zeros((2, *sums.shape))
        for block, columns in self.blocks:
            units: list[np.ndarray] = []
            for column in columns[..., None]:
                for unit in units:
                    column = column - unit * (n[block] * unit * column).sum(0)
                square = (n[block] * column**2).sum(0)
                units.append(column / np.sqrt(np.where(square > NEGLIGIBLE**2, square, np.inf)))
                predicted[block] += units[-1] * (units[-1] * sums[block]).sum(0)
                leverage[block] += units[-1] ** 2
        squares = np.einsum("ij,ij->j", values, values) - (predicted * sums).sum(0)
        return _Fit(predicted, leverage, np.maximum(squares, 0), np.rint((n - n * leverage).sum(0)))

    @np.errstate(all="ignore")
    def fit(self, logs: np.ndarray) -> Box:
        """logs[study, subject, position], with NaN where missing and subjects in cell order."""
        values = logs.transpose(1, 2, 0)
        contrasts = values[self.subjects, self.later] - values[self.subjects, self.earlier]
        contrasts *= 0.5**0.5
        present = ~np.isnan(contrasts)
        fit = self._least_squares(contrasts, present)
        # A subject who alone fixes a period effect has no residual.
        free = np.where((fit.leverage < 1 - 1e-9) & (fit.df > 1), 1 - fit.leverage, np.nan)
        raw = np.repeat(fit.predicted, self.sizes, axis=0) - contrasts
        raw *= np.repeat(free**-0.5, self.sizes, axis=0)
        residuals = raw * np.sqrt((fit.df - 1) / np.maximum(fit.squares - raw * raw, 1e-300))
        low, high = hinges = _hinges(residuals)
        fences = np.array([low - FENCE * (high - low), high + FENCE * (high - low)])
        outlying = (residuals < fences[0]) | (residuals > fences[1])
        rest = self._least_squares(contrasts, present & ~outlying)
        mse = np.where(rest.df > 0, rest.squares / rest.df, np.nan)
        return Box(residuals, hinges, fences, outlying, Estimate(np.nan, mse, np.nan, rest.df))
