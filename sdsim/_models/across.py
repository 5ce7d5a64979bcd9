"""Models and tests across groups, computed from each group's own estimate (docs/groups.md).

Subjects and periods are nested within groups. So group g contributes only its estimate d_g of the
log ratio, whose variance is f_g σ², and its residual sum of squares on ν_g degrees of freedom. In
the code, d is `pe` and f is `factor`. There are G groups, and arrays are [group] or [group, study].
"""

from typing import NamedTuple

import numpy as np

from sdsim._base.types import Values
from sdsim._models.model import Estimate


class FTest(NamedTuple):
    f: Values
    numerator: Values
    denominator: Values


class Pooled(NamedTuple):
    estimate: Estimate
    sigma_g: Values = np.nan


def pooled(pe: Values, mse: Values, *constants: Values) -> Pooled:
    """A factor or a df that all studies share becomes one number, as in any other fit."""
    return Pooled(Estimate(pe, mse, *(x[0] if np.shape(x) == (1,) else x for x in constants)))


def _filled(x: np.ndarray, keep: np.ndarray, other: float = 0.0) -> np.ndarray:
    return x if keep.all() else np.where(keep, x, other)


def total(a: np.ndarray, b: np.ndarray) -> Values:
    """The sum of the products over the groups, in one pass."""
    return np.einsum("g...,g...->...", a, b)


def residual(groups: Estimate) -> tuple[Values, Values]:
    """The sum of squares of model I, and its df."""
    return total(_filled(groups.mse, groups.df > 0), groups.df), groups.df.sum(0)


class Spread(NamedTuple):
    """The groups' estimates. One that is missing has an infinite factor, and so no weight."""

    pe: np.ndarray
    factor: np.ndarray
    count: Values

    def about_mean(self, weights: np.ndarray, weight: Values) -> tuple[Values, np.ndarray]:
        """The mean with weights that add up to `weight`, and each group's distance from it."""
        mean = total(weights, self.pe) / weight
        return mean, self.pe - mean

    def squares(self, weights: np.ndarray, weight: Values = None) -> Values:
        """Σ w_g (d_g − d̄)², where d̄ is the mean with the weights w."""
        distances = self.about_mean(weights, weights.sum(0) if weight is None else weight)[1]
        return total(weights, np.square(distances, out=distances))


def spread_of(groups: Estimate, keep: Values = True) -> Spread:
    keep = np.isfinite(groups.factor) & keep
    return Spread(_filled(groups.pe, keep), _filled(groups.factor, keep, np.inf), keep.sum(0))


def unweighted_mean(groups: Estimate) -> Pooled:
    """Model I: the estimate is Σ d_g / G, and its variance is σ² Σ f_g / G².

    It has no estimate unless every group has one.
    """
    squares, df = residual(groups)
    factor = groups.factor.sum(0) / len(groups.pe) ** 2
    return pooled(groups.pe.mean(0), squares / df, factor, df)


def nested_test(full: Estimate, reduced: Estimate) -> FTest:
    """The F test of two nested models, F = (SS_reduced − SS_full) / (ν_reduced − ν_full) /
    MSE_full.
    """
    df = reduced.df - full.df
    gain = reduced.mse * reduced.df - full.mse * full.df
    return FTest(abs(gain) / df / full.mse, df, full.df)


def pooled_test(groups: Estimate) -> FTest:
    """The F test that all groups have the same treatment effect, with one variance for all.

        F = Σ w_g (d_g − d̄)² / ((G − 1) MSE),    with w_g = 1 / f_g.

    Here d̄ is the weighted mean and MSE is that of model I. F has G − 1 and Σ ν_g degrees of
    freedom.
    """
    spread, (squares, df) = spread_of(groups), residual(groups)
    between = spread.squares(1 / spread.factor)
    return FTest(between / squares * (df / (spread.count - 1)), spread.count - 1, df)


def welch_test(groups: Estimate) -> FTest:
    """The test that all groups have the same treatment effect, with a variance for each group.

    With w_g = 1 / (f_g MSE_g), d̄ the weighted mean, and a = Σ (1 − w_g / Σw)² / ν_g,

        F = Σ w_g (d_g − d̄)² / (G − 1 + 2a (G − 2) / (G + 1)),

    on G − 1 and (G² − 1) / (3a) degrees of freedom. The source is Welch, "On the comparison of
    several mean values: an alternative approach".
    """
    has_variance = np.isfinite(groups.factor) & (groups.df > 0)
    spread, per_df = spread_of(groups, has_variance), _filled(1 / groups.df, has_variance)
    weights, count = _filled(1 / groups.factor / groups.mse, has_variance), spread.count
    weight = weights.sum(0)
    between = spread.squares(weights, weight)
    # Σ (1 − w/Σw)²/ν, multiplied out
    a = per_df.sum(0) - 2 * total(weights, per_df) / weight
    a += total(np.square(weights, out=weights), per_df) / weight**2
    f = between / (count - 1 + 2 * (count - 2) / (count + 1) * a)
    return FTest(f, count - 1, (count**2 - 1) / 3 / a)
