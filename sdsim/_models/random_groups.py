"""A random group-by-treatment effect, fitted by REML (see also docs/groups.md).

Each of G groups gives an estimate d ~ N(δ, σ_g² + f σ²), where its layout fixes the factor f. Their
residual sums of squares add up to S ~ σ² χ²(ν), which is independent of the estimates.
With σ² profiled out, the only unknown is gamma = σ_g²/σ². Let

    w = 1/(gamma + f),    δ̂ = Σ w d / Σ w,    r = d − δ̂,    Q = Σ w r²,    df = ν + G − 1.

Up to a constant, −2 times the restricted log-likelihood is then

    deviance = df · ln(S + Q) + L,    L = ln Σ w − Σ ln w,

and σ² is estimated by (S + Q)/df. The variance of δ̂ is σ²/Σ w. Arrays are [group, study].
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
    """The fit at one gamma, with the derivatives of Q and L by gamma.

    Q′ = −Σ (w r)²                 Q″ = 2 (Σ w³ r² − (Σ w² r)²/Σ w)
    L′ = Σ w − Σ w²/Σ w            L″ = 2 Σ w³/Σ w − Σ w² − (Σ w²/Σ w)²
    """

    pe: Values  # δ̂
    weight: Values  # Σ w
    mean_weight: Values  # Σ w²/Σ w, which is the derivative of ln Var(δ̂)
    squares: Values  # S + Q
    squares_gradient: Values  # Q′
    squares_hessian: Values  # Q″
    log_det_gradient: Values  # L′
    log_det_hessian: Values  # L″


class _Likelihood(NamedTuple):
    spread: Spread  # d and f
    within: Values  # S
    df: Values  # ν + G − 1, which are those of model II

    def deviance(self, gamma: Values) -> Values:
        weights = 1 / (gamma + self.spread.factor)
        log_det = np.log(weights.sum(0)) - np.log(np.where(weights > 0, weights, 1)).sum(0)
        return self.df * np.log(self.within + self.spread.squares(weights)) + log_det

    def at(self, gamma: Values) -> _Point:
        weights = 1 / (gamma + self.spread.factor)
        pe, residuals = self.spread.about_mean(weights, weight := weights.sum(0))
        weighted_residuals, squared_weights = weights * residuals, weights * weights
        twice_weighted, sum_of_squared = weights * weighted_residuals, squared_weights.sum(0)
        mean_weight = sum_of_squared / weight
        return _Point(
            pe=pe,
            weight=weight,
            mean_weight=mean_weight,
            squares=self.within + total(weighted_residuals, residuals),
            squares_gradient=-total(weighted_residuals, weighted_residuals),
            squares_hessian=2
            * (total(twice_weighted, weighted_residuals) - twice_weighted.sum(0) ** 2 / weight),
            log_det_gradient=weight - mean_weight,
            log_det_hessian=2 * total(squared_weights, weights) / weight
            - sum_of_squared
            - mean_weight**2,
        )

    def newton(self, point: _Point) -> tuple[Values, Values]:
        """Whether the optimum lies at a higher gamma, and Newton's step towards it.

        At an interior minimum of the deviance, ratio = −(S + Q) L′/(df Q′) equals 1, and at a
        minimum at 0 it is at least 1. The ratio is nearly linear in gamma, so it suits Newton.
        The step is (1 − ratio)/ratio′, where ratio′/ratio = L″/L′ + Q′/(S + Q) − Q″/Q′.
        """
        ratio = point.squares * point.log_det_gradient / (-self.df * point.squares_gradient)
        log_slope = (
            point.log_det_hessian / point.log_det_gradient
            + point.squares_gradient / point.squares
            - point.squares_hessian / point.squares_gradient
        )
        return ratio < 1, (1 / ratio - 1) / log_slope

    def brackets(self) -> Iterator[list[Values]]:
        """A lower bound, a start and an upper bound for each local minimum of the deviance.

        These are the minima that a grid of gamma reveals. Unequal groups can give more than one,
        and a study with fewer minima than others repeats its last.
        """
        factor = self.spread.factor
        largest = np.where(factor < np.inf, factor, 0).max(0)
        inner = np.geomspace(factor.min(0) / 4, 30 * largest + 1e-9, _GRID)
        grid = np.concatenate([0 * inner[:1], inner, np.inf * inner[:1]])
        deviances = [self.deviance(each) for each in grid[:-1]]
        # Lists of rows, as NumPy is slow to accumulate along the first axis.
        rises: Values = [b >= a for a, b in itertools.pairwise([np.inf, *deviances, np.inf])]
        is_minimum = (np.int8(after > before) for before, after in itertools.pairwise(rises))
        minima = list(itertools.accumulate(is_minimum))  # how many lie up to each grid point
        grid = np.broadcast_to(grid, (len(grid), *np.shape(minima[-1])))
        for number in range(1, np.max(minima[-1], initial=1) + 1):
            wanted = np.minimum(number, minima[-1])
            at = np.array([each < wanted for each in minima]).sum(0, np.int8, keepdims=True)
            yield [np.take_along_axis(grid, np.maximum(at + x, 0), 0)[0] for x in (-1, 0, 1)]

    def of_studies(self, chosen: np.ndarray) -> "_Likelihood":
        def part(x: Values) -> Values:
            return x[..., chosen] if np.shape(x)[-1:] == chosen.shape else x

        return _Likelihood(Spread(*map(part, self.spread)), part(self.within), part(self.df))

    def minimise(self, low: Values, gamma: Values, high: Values, steps: int = _STEPS) -> Values:
        """Newton's method, with bisection where a step would leave the bounds.

        The result is NaN where that does not converge.
        """
        for done in range(1, steps + 1):
            higher, step = self.newton(self.at(gamma))
            low, high = np.where(higher, gamma, low), np.where(higher, high, gamma)
            least = _TOLERANCE * (gamma + self.spread.factor.min(0))
            active = (abs(step) > least) & (high - low > least)
            if not active.any():
                return gamma
            safe = np.where(high < np.inf, (low + high) / 2, 4 * low)
            following = np.where((low < gamma + step) & (gamma + step < high), gamma + step, safe)
            gamma = np.where(active, following, gamma)
            if active.mean() < 0.6:  # those that have converged need no more work
                bounds = low[active], gamma[active], high[active]
                gamma[active] = self.of_studies(active).minimise(*bounds, steps - done)
                return gamma
        return np.full(np.shape(gamma), np.nan) if not steps else np.where(active, np.nan, gamma)

    def optimum(self) -> Values:
        """The REML estimate of gamma.

        If all groups have the same f, it is f · max(F − 1, 0), where F is the ratio of the mean
        squares between and within the groups. Otherwise it is the lowest minimum found.
        """
        factor, count = self.spread.factor, self.spread.count
        if (np.ptp(factor, axis=0) <= 1e-14 * factor.min(0)).all():
            ratio = (
                self.spread.squares(1 / factor) / self.within * (self.df - count + 1) / (count - 1)
            )
            return np.maximum(ratio - 1, 0) * factor[0]
        gamma, *others = (self.minimise(*each) for each in self.brackets())
        for other in others:
            gamma = np.where(self.deviance(other) < self.deviance(gamma), other, gamma)
        return gamma

    def satterthwaite(self, point: _Point) -> Values:
        """Satterthwaite's degrees of freedom of δ̂, from the observed information, as in lmerTest.

        They are 1/(gᵀH⁻¹g), where g is the gradient of ln Var(δ̂) and H is the Hessian of the
        deviance, both by gamma and ln σ². At the optimum, g = (c, 1) with c = Σ w²/Σ w, and

            H = [[h, L′], [L′, df]],    h = df Q″/(S + Q) + L″.
        """
        h = point.squares_hessian * self.df / point.squares + point.log_det_hessian
        c, mixed = point.mean_weight, point.log_det_gradient
        return (self.df * h - mixed**2) / (h - 2 * c * mixed + c * c * self.df)


def random_effect(groups: Estimate, df_method: str | None) -> Pooled:
    """The estimate of δ from the groups' own estimates, with its variance, df and σ_g.

    The degrees of freedom are G − 1, or Satterthwaite's. If gamma is 0, Satterthwaite's are those
    of model II. A group without an estimate contributes only its residuals, and with fewer than two
    estimates, or no residual degrees of freedom, the variance and σ_g are NaN.
    """
    spread, (within, df) = spread_of(groups), residual(groups)
    within = np.where((spread.count > 1) & (df > 0), within, np.nan)
    likelihood = _Likelihood(spread, within, df + spread.count - 1)
    point = likelihood.at(gamma := likelihood.optimum())
    mse, df = point.squares / likelihood.df, spread.count - 1.0
    if df_method == "satterthwaite":
        free: Values = likelihood.satterthwaite(point)
        df = np.select([gamma > 0], [free], likelihood.df)[()]
    return pooled(point.pe, mse, 1 / point.weight, df)._replace(sigma_g=np.sqrt(gamma * mse))
