"""The exact law of a sum of squares, jointly with an estimate."""

import functools
import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from sdsim._base.errors import InputError
from sdsim._base.types import Values
from sdsim._layouts.contrasts import Rows
from sdsim._models.fit import Fit
from sdsim._study.truth import Truth, row_truth

REACH = 7.0  # in SDs; a normal has 3e-12 beyond
_LOG_TAIL = math.log(1e10)  # a sum of squares has less than its inverse beyond each end
_DAMPING, _EULER_TERMS = 23.0, 16


def not_integrable(case: str) -> InputError:
    return InputError(f"Engine analytic cannot integrate {case}. Use engine sufficient.")


@dataclass(frozen=True)
class Quadratic:
    """A sum of squares in the rows' standardised means, plus a multiple of each pool's χ²."""

    matrix: np.ndarray
    pools: np.ndarray

    def __sub__(self, other: "Quadratic") -> "Quadratic":
        return Quadratic(self.matrix - other.matrix, self.pools - other.pools)


class Normals:
    """The independent normals and chi-squares behind a study, as `sufficient` draws them."""

    def __init__(self, truth: Truth, rows: Rows, scale: float = 1.0) -> None:
        mean, loadings = row_truth(truth, rows, rows.cell)
        self.pool, self.df = rows.pool, np.bincount(rows.pool, rows.n - 1)
        self.sd = scale * np.linalg.norm(loadings, axis=1)
        self.ratio_se = scale * (truth.study.theta0_se or 0.0)  # the SD of the true log ratio
        self.shift = np.sqrt(rows.n) * mean / self.sd

    def _explained(self, fit: Fit) -> np.ndarray:
        lines = np.zeros((len(fit.explained), self.sd.size))
        for line, (rows, weights) in zip(lines, fit.explained, strict=True):
            line[rows] = weights
        return lines * self.sd

    def residual(self, fit: Fit) -> Quadratic:
        weights, pools, lines = np.zeros(self.df.size), np.zeros(self.df.size), self._explained(fit)
        weights[fit.total[0]] = fit.total[1]
        pools[self.pool] = variances = weights[self.pool] * self.sd**2
        return Quadratic(np.diag(variances) - lines.T @ lines, pools)

    def estimate(self, fit: Fit) -> np.ndarray:
        """Its weights on the standardised means."""
        return self._explained(fit)[-1] * math.sqrt(fit.factor)

    def are_independent(self, squares: Quadratic, other: Quadratic | np.ndarray) -> bool:
        """Craig's theorem. Forms that share a pool are never asked about."""
        weights = other.matrix if isinstance(other, Quadratic) else other
        size = self.sd.max() ** (4 if isinstance(other, Quadratic) else 3)
        return bool(np.abs(squares.matrix @ weights).max() < 1e-11 * size)


class Law:
    """Of the root of Σ λ (z + δ)², and of an estimate that may load on the same z.

    A term for each distinct λ holds its df and the sums of δ², bδ and b², for loadings b.
    """

    def __init__(
        self, normals: Normals, squares: Quadratic, estimate: Values = None, ratio_se: float = 0.0
    ) -> None:
        """`ratio_se` is the SD of a further normal in the estimate."""
        estimate = np.zeros(normals.sd.size) if estimate is None else estimate
        values, vectors = np.linalg.eigh(squares.matrix)
        shift, loading = normals.shift @ vectors, estimate @ vectors
        of_means = [values, np.ones(values.size), shift**2, loading * shift, loading**2]
        of_pools = np.pad([squares.pools, normals.df], ((0, 3), (0, 0)))
        terms = np.hstack([of_means, of_pools])
        terms = terms[:, (terms[0] > 1e-12 * normals.sd.max() ** 2) & (terms[1] > 0)]
        if not terms.size:
            raise not_integrable("a study with so few degrees of freedom")
        _, first, index = np.unique(np.log(terms[0]).round(10), True, True)
        self.scales = terms[0, first]
        self.terms = np.array([np.bincount(index, line) for line in terms[1:]])
        self.centre, self.sd = float(estimate @ normals.shift), math.hypot(*estimate, ratio_se)
        self.shared = self.terms[3].sum()  # the part of the estimate's variance that is in the sum
        if self.shared > 0.998 * self.sd**2 > 0:
            raise not_integrable("CVs that differ this much in this layout")
        self.is_independent = self.shared <= 1e-20 * self.sd**2
        self.low, self.high = self._ends()
        self._series = functools.cache(self._fit)

    @property
    def window(self) -> tuple[float, float]:
        """Where the estimate can lie."""
        return self.centre - REACH * self.sd, self.centre + REACH * self.sd

    def _exponent(self, s: np.ndarray) -> np.ndarray:
        """log E exp(−s · sum + iω (estimate − centre)), as the factors of 1, iω and −ω²/2."""
        found = np.zeros((3, *s.shape), s.dtype)
        for scale, (df, shift, both, loading) in zip(self.scales, self.terms.T, strict=True):
            less = -2 * scale * s / (1 + 2 * scale * s)
            found[0] += (shift * less - df * np.log(1 + 2 * scale * s)) / 2
            found[1] += both * less
            found[2] += loading * less
        found[2] += self.sd**2
        return found

    def _ends(self) -> tuple[float, float]:
        """Chernoff's bounds."""
        steps = np.geomspace(1e-7, 1e7, 200) / self.scales.max()
        lower, upper = steps, -1 / (1 / steps + 2 * self.scales.max())
        low, high = ((self._exponent(s)[0] + _LOG_TAIL) / -s for s in (lower, upper))
        return math.sqrt(max(low.max(), 0)), math.sqrt(high.min())

    @property
    def _frequencies(self) -> np.ndarray:
        """Those of a Fourier series over the window, until the estimate's own noise ends it."""
        if self.is_independent:
            return np.zeros(1)
        return np.arange(0, REACH / math.sqrt(self.sd**2 - self.shared), math.pi / REACH / self.sd)

    def _fit(self, degree: int) -> np.ndarray:
        """Chebyshev series of the root's density times E(exp(iω (estimate − centre)) | root).

        The Laplace transform is inverted by Euler summation: Abate and Whitt, "Numerical inversion
        of Laplace transforms of probability distributions".
        """
        places = chebyshev.chebpts1(degree)
        roots = self.low + (self.high - self.low) * (places + 1) / 2
        # A narrow peak far from 0 needs more terms.
        plain = degree // 4 + math.ceil(25 * self.high / (self.high - self.low))
        k = np.arange(-plain - _EULER_TERMS, plain + _EULER_TERMS + 1)
        tapering = special.bdtrc(np.maximum(abs(k) - plain, 0) - 1, _EULER_TERMS, 0.5)
        one, linear, square = self._exponent(
            (_DAMPING / 2 + 1j * math.pi * k) / roots[:, None] ** 2
        )
        values = [
            np.exp(one + 1j * omega * linear - omega**2 / 2 * square) @ ((-1.0) ** k * tapering)
            for omega in self._frequencies
        ]
        densities = np.transpose(values) * math.exp(_DAMPING / 2) / roots[:, None]
        series = chebyshev.chebvander(places, degree - 1).T @ densities * 2 / degree
        series[0] /= 2
        return series

    def _places(self, roots: np.ndarray) -> np.ndarray:
        return 2 * (roots - self.low) / (self.high - self.low) - 1

    def density(self, roots: np.ndarray, degree: int) -> np.ndarray:
        return chebyshev.chebval(self._places(roots), self._series(degree)[:, 0].real)

    def between(self, roots: np.ndarray, ends: np.ndarray, degree: int) -> np.ndarray:
        """The density of each root jointly with an estimate between consecutive ends[:, root]."""
        offsets = ends - self.centre
        if self.is_independent:
            return np.diff(special.ndtr(offsets / self.sd), axis=0) * self.density(roots, degree)
        omega = self._frequencies
        factors = self._series(degree).T @ chebyshev.chebvander(self._places(roots), degree - 1).T
        turn, waves = np.exp(-1j * omega[1] * offsets), 0j
        for at in range(omega.size - 1, 0, -1):
            waves = (waves + factors[at] * (2j / omega[at])) * turn
        return np.diff(factors[0].real * offsets + waves.real, axis=0) / (2 * REACH * self.sd)
