"""A random group-by-treatment effect, by REML (docs/groups.md has the formulas).

With σ² profiled out, the one unknown is gamma = σ_g²/σ². A group's weight is 1/(gamma + f).
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sdsim._base.types import Values
from sdsim._models.across import Pooled, Spread, pooled, residual, spread_of, total
from sdsim._models.model import Estimate

_GRID, _STEPS, _TOLERANCE = 12, 60, 1e-11


class _Point(NamedTuple):
    """The fit at one gamma."""

    pe: Values
    weight: Values  # of all groups
    mean_weight: Values  # with the weights themselves as weights
    squares: Values  # within and between the groups
    fall: Values  # minus the first derivative of those squares
    bend: Values  # their second derivative
    trace: Values  # the first derivative of the log determinant
    trace_slope: Values


class _Likelihood(NamedTuple):
    spread: Spread
    within: Values
    df: Values  # that of model II

    def deviance(self, gamma: Values) -> Values:
        weights = 1 / (gamma + self.spread.factor)
        determinant = np.log(weights.sum(0)) - np.log(np.where(weights > 0, weights, 1)).sum(0)
        return self.df * np.log(self.within + self.spread.squares(weights)) + determinant

    def at(self, gamma: Values) -> _Point:
        weights = 1 / (gamma + self.spread.factor)
        pe, distances = self.spread.about_mean(weights, weight := weights.sum(0))
        scores, squared = weights * distances, weights * weights
        pulls, second = weights * scores, squared.sum(0)
        return _Point(
            pe=pe,
            weight=weight,
            mean_weight=second / weight,
            squares=self.within + total(scores, distances),
            fall=total(scores, scores),
            bend=2 * (total(pulls, scores) - pulls.sum(0) ** 2 / weight),
            trace=weight - second / weight,
            trace_slope=2 * total(squared, weights) / weight - second - (second / weight) ** 2,
        )

    def newton(self, point: _Point) -> tuple[Values, Values]:
        """Whether the optimum lies higher, and the step to it.

        The step solves squares · trace = df · fall as a ratio, which is nearly linear in gamma.
        """
        ratio = point.squares * point.trace / (self.df * point.fall)
        slope = point.trace_slope / point.trace - point.fall / point.squares
        return ratio < 1, (1 / ratio - 1) / (slope + point.bend / point.fall)

    def brackets(self) -> Iterator[list[Values]]:
        """A start between two bounds for each dip on a grid, as unequal groups can give several."""
        factor = self.spread.factor
        largest = np.where(factor < np.inf, factor, 0).max(0)
        inner = np.geomspace(factor.min(0) / 4, 30 * largest + 1e-9, _GRID)
        grid = np.concatenate([0 * inner[:1], inner, np.inf * inner[:1]])
        deviances = [self.deviance(each) for each in grid[:-1]]
        # Lists of rows, as NumPy is slow to accumulate along the first axis.
        rises: Values = [b >= a for a, b in itertools.pairwise([np.inf, *deviances, np.inf])]
        is_dip = (np.int8(after > before) for before, after in itertools.pairwise(rises))
        dips = list(itertools.accumulate(is_dip))
        grid = np.broadcast_to(grid, (len(grid), *np.shape(dips[-1])))
        for dip in range(1, np.max(dips[-1], initial=1) + 1):
            wanted = np.minimum(dip, dips[-1])
            at = np.array([each < wanted for each in dips]).sum(0, np.int8, keepdims=True)
            yield [np.take_along_axis(grid, np.maximum(at + x, 0), 0)[0] for x in (-1, 0, 1)]

    def of_studies(self, chosen: np.ndarray) -> "_Likelihood":
        def part(x: Values) -> Values:
            return x[..., chosen] if np.shape(x)[-1:] == chosen.shape else x

        return _Likelihood(Spread(*map(part, self.spread)), part(self.within), part(self.df))

    def climb(self, low: Values, gamma: Values, high: Values, steps: int = _STEPS) -> Values:
        """Newton's method within bounds. It is NaN where that does not converge."""
        for done in range(1, steps + 1):
            higher, step = self.newton(self.at(gamma))
            low, high = np.where(higher, gamma, low), np.where(higher, high, gamma)
            least = _TOLERANCE * (gamma + self.spread.factor.min(0))
            goes_on = (abs(step) > least) & (high - low > least)
            if not goes_on.any():
                return gamma
            safe = np.where(high < np.inf, (low + high) / 2, 4 * low)
            following = np.where((low < gamma + step) & (gamma + step < high), gamma + step, safe)
            gamma = np.where(goes_on, following, gamma)
            if goes_on.mean() < 0.6:  # those that have converged need no more work
                bounds = low[goes_on], gamma[goes_on], high[goes_on]
                gamma[goes_on] = self.of_studies(goes_on).climb(*bounds, steps - done)
                return gamma
        return np.full(np.shape(gamma), np.nan) if not steps else np.where(goes_on, np.nan, gamma)

    def optimum(self) -> Values:
        factor, count = self.spread.factor, self.spread.count
        if (np.ptp(factor, axis=0) <= 1e-14 * factor.min(0)).all():  # the moments solve it
            ratio = (
                self.spread.squares(1 / factor) / self.within * (self.df - count + 1) / (count - 1)
            )
            return np.maximum(ratio - 1, 0) * factor[0]
        gamma, *others = (self.climb(*each) for each in self.brackets())
        for other in others:
            gamma = np.where(self.deviance(other) < self.deviance(gamma), other, gamma)
        return gamma

    def satterthwaite(self, point: _Point) -> Values:
        """From the observed information of gamma and ln σ², as lmerTest has it."""
        curvature = point.bend * self.df / point.squares + point.trace_slope
        c, trace = point.mean_weight, point.trace
        return (self.df * curvature - trace**2) / (curvature - 2 * c * trace + c * c * self.df)


def random_effect(groups: Estimate, df_method: str | None) -> Pooled:
    """A group without an estimate adds only its residuals. Fewer than two give no estimate."""
    spread, (within, df) = spread_of(groups), residual(groups)
    within = np.where((spread.count > 1) & (df > 0), within, np.nan)
    likelihood = _Likelihood(spread, within, df + spread.count - 1)
    point = likelihood.at(gamma := likelihood.optimum())
    mse, df = point.squares / likelihood.df, spread.count - 1.0
    if df_method == "satterthwaite":
        free: Values = likelihood.satterthwaite(point)
        df = np.select([gamma > 0], [free], likelihood.df)[()]
    return pooled(point.pe, mse, 1 / point.weight, df)._replace(sigma_g=np.sqrt(gamma * mse))
