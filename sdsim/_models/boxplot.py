"""The box plot of the reference's residuals, and swR without its outliers.

A subject with two values of R has one contrast, their difference over √2. Let e be its residual, h
its leverage, and S the residual sum of squares on ν degrees of freedom. With r = e / √(1 − h), the
externally studentized residual is

    r √((ν − 1) / (S − r²)).

A subject is an outlier if that lies more than twice the interquartile range outside the quartiles
(Tukey's hinges). The code works on many studies at once, each with its own missing periods, and a
real study is one such.
"""

from typing import NamedTuple

import numpy as np

from sdsim._jit.blocks import BLOCK, aligned
from sdsim._layouts.contrasts import rows_of
from sdsim._layouts.layout import Layout
from sdsim._models.fit import NEGLIGIBLE, basis
from sdsim._models.linear import linear_model
from sdsim._models.model import Estimate, Model

FENCE = 2.0  # in interquartile ranges, between Tukey's hinges


class _Sums(NamedTuple):
    n: np.ndarray  # these two are [row, study]
    sums: np.ndarray
    squares: np.ndarray


class _Fit(NamedTuple):
    predicted: np.ndarray  # [row, study]
    leverage: np.ndarray
    squares: np.ndarray  # the residual sum of squares
    df: np.ndarray

    def external(self, internal: np.ndarray) -> np.ndarray:
        """The studentized residual from r. It is an increasing function, so it keeps the order."""
        return internal * np.sqrt((self.df - 1) / np.maximum(self.squares - internal**2, 1e-300))

    def internal(self, external: np.ndarray) -> np.ndarray:
        """The inverse of `external`."""
        return external * np.sqrt(self.squares / (self.df - 1 + external**2))


class Box(NamedTuple):
    """The last axis of each array runs over the studies."""

    internal: np.ndarray  # the residuals of the earlier R, over √(1 − leverage)
    whole: _Fit
    hinges: np.ndarray
    fences: np.ndarray
    outlying: np.ndarray
    estimate: Estimate  # without the outliers

    @property
    def residuals(self) -> np.ndarray:
        """Externally studentized; NaN where there is none."""
        return self.whole.external(self.internal)


def has_box_plot(layout: Layout) -> bool:
    return all(len(cell.positions("R")) <= 2 for cell in layout.cells)


def _hinges(residuals: np.ndarray, count: np.ndarray) -> np.ndarray:
    """The values at Tukey's hinges, as [hinge, the two of a median, study].

    The hinges are the medians of the lower and of the upper half, which share the middle value if
    the count is odd.
    """
    (size, studies), half = residuals.shape, (count + 1) // 2
    low = np.array([(half - 1) // 2, half // 2])
    ranks = np.concatenate([low, count - 1 - low]) % size + np.zeros(studies, np.int64)
    if studies % BLOCK:  # which spares a real study the loading of Numba
        return np.take_along_axis(np.sort(residuals, axis=0), ranks, 0).reshape(2, 2, -1)
    from sdsim._models.sorting import at_ranks

    return at_ranks(residuals, ranks).reshape(2, 2, -1)


class BoxPlot:
    """`subjects` lists, by their place in cell order, those who have R twice."""

    def __init__(self, layout: Layout, model: Model) -> None:
        rows = rows_of(layout)
        linear = linear_model(rows, model)
        cell = np.sort(layout.members)
        self.subjects = np.flatnonzero(np.isin(cell, rows.cell[linear.rows]))
        self.rows, sizes = linear.rows, rows.n[linear.rows]
        self.runs = list(map(slice, sizes.cumsum() - sizes, sizes.cumsum()))
        self.row_of = np.repeat(np.arange(sizes.size), sizes)
        weights = np.repeat(rows.weights[linear.rows], sizes, axis=0)
        self.earlier, self.later = weights.argmin(1), weights.argmax(1)
        self.blocks = [(block, basis(linear.nuisance[block]).T) for block in linear.blocks]

    def _sums(self, contrasts: np.ndarray) -> _Sums:
        sums = np.array([contrasts[run].sum(0) for run in self.runs])
        n = np.array([[run.stop - run.start] for run in self.runs])
        if np.isnan(sums).any():
            missing = np.isnan(contrasts)
            rest = self._sums(np.where(missing, 0.0, contrasts))
            return rest._replace(n=n - np.array([missing[run].sum(0) for run in self.runs]))
        return _Sums(n, sums, np.einsum("ij,ij->j", contrasts, contrasts))

    def _without(self, whole: _Sums, contrasts: np.ndarray, outlying: np.ndarray) -> _Sums:
        """Outliers are few, so it is quickest to take them off."""
        shape = whole.sums.shape
        subject, study = np.divmod(np.flatnonzero(outlying), shape[1])
        values, at = contrasts[subject, study], self.row_of[subject] * shape[1] + study
        n, sums = (np.bincount(at, x, whole.sums.size).reshape(shape) for x in (None, values))
        squares = np.bincount(study, values**2, shape[1])
        return _Sums(whole.n - n.astype(float), whole.sums - sums, whole.squares - squares)

    def _least_squares(self, n: np.ndarray, sums: np.ndarray, squares: np.ndarray) -> _Fit:
        """By Gram and Schmidt, with each row weighted by the subjects that it has in that study."""
        predicted, leverage = np.zeros(sums.shape), np.zeros(n.shape)
        for block, columns in self.blocks:
            counts, own = n[block], sums[block]
            units: list[np.ndarray] = []
            for column in columns[..., None]:
                for unit in units:
                    column = column - unit * (counts * unit * column).sum(0)
                square = (counts * column**2).sum(0)
                units.append(column / np.sqrt(np.where(square > NEGLIGIBLE**2, square, np.inf)))
                predicted[block] += units[-1] * (units[-1] * own).sum(0)
                leverage[block] += units[-1] ** 2
        squares = squares - (predicted * sums).sum(0)
        return _Fit(predicted, leverage, np.maximum(squares, 0), np.rint((n - n * leverage).sum(0)))

    def contrasts(self, logs: np.ndarray) -> np.ndarray:
        """From logs[study, subject, position], with the subjects in cell order."""
        values = logs.transpose(1, 2, 0)
        return (values[self.subjects, self.later] - values[self.subjects, self.earlier]) * 0.5**0.5

    @np.errstate(all="ignore")
    def fit(self, contrasts: np.ndarray) -> Box:
        """contrasts[subject, study] is the later R less the earlier, over √2."""
        fit = self._least_squares(*(whole := self._sums(contrasts)))
        # A subject who alone fixes a period effect has no residual.
        free = np.where((fit.leverage < 1 - 1e-9) & (fit.df > 1), 1 - fit.leverage, np.nan)
        internal = aligned(*contrasts.shape)
        for run, predicted, scale in zip(self.runs, fit.predicted, free**-0.5, strict=True):
            np.subtract(predicted, contrasts[run], out=internal[run])
            internal[run] *= scale
        low, high = hinges = fit.external(_hinges(internal, (whole.n * (free > 0)).sum(0))).mean(1)
        fences = np.array([low - FENCE * (high - low), high + FENCE * (high - low)])
        lowest, highest = fit.internal(fences)
        # The slack keeps a residual that is a fence itself, as when most are equal, inside.
        slack = 1e-12 * np.sqrt(fit.squares)
        outlying = (internal < lowest - slack) | (internal > highest + slack)
        rest = self._least_squares(*self._without(whole, contrasts, outlying))
        mse = np.where(rest.df > 0, rest.squares / rest.df, np.nan)
        return Box(internal, fit, hinges, fences, outlying, Estimate(np.nan, mse, np.nan, rest.df))
