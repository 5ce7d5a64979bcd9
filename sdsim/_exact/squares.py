"""The exact law of a sum of squares, jointly with an estimate."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from sdsim._base.errors import UnsupportedError
from sdsim._base.types import Values
from sdsim._exact.quadrature import Nodes
from sdsim._layouts.contrasts import Rows
from sdsim._models.fit import Fit
from sdsim._study.truth import Truth, row_truth

REACH = 7.0  # in SDs; a normal has 3e-12 beyond
_LOG_TAIL = math.log(1e10)  # a sum of squares has less than its inverse beyond each end
_NONE = 1e-20  # a noncentrality that is rounding noise
_STEPS = np.geomspace(1e-7, 1e7, 200)  # at which Chernoff's bounds are tried
_DAMPING, _EULER_TERMS = 23.0, 16


def _log(x: np.ndarray) -> np.ndarray:
    """NumPy's complex logarithm takes four times as long."""
    if x.dtype.kind != "c":
        return np.log(x)
    return np.log(x.real**2 + x.imag**2) / 2 + 1j * np.arctan2(x.imag, x.real)


def _chebyshev(x: np.ndarray, count: int) -> np.ndarray:
    """The polynomials as [degree, x]. T(m + k) = 2 T(m) T(k) − T(m − k) doubles their number."""
    found = np.empty((count + 1, x.size))
    found[0], found[1], known = 1.0, x, 1
    while known < count - 1:
        more = min(known, count - 1 - known)
        block = found[known + 1 : known + 1 + more]
        np.multiply(found[1 : more + 1], 2 * found[known], out=block)
        block -= found[known - more : known][::-1]
        known += more
    return found[:count]


def not_integrable(case: str) -> UnsupportedError:
    return UnsupportedError(f"Engine analytic cannot integrate {case}. Use engine sufficient.")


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


class _Shape:
    """A `Law` in units of its largest λ. All CVs with one σwT/σwR share it, and with it its series.

    Each term holds a λ, its df and the sums of δ², bδ and b². `sd` is that of the estimate.
    """

    def __init__(self, terms: tuple[tuple[float, ...], ...], sd: float) -> None:
        self.terms, self.sd = terms, sd
        self.shared = sum(term[4] for term in terms)  # of the estimate's variance, in the sum
        self.is_independent = self.shared <= _NONE * sd**2
        self.low, self.high = self._ends()
        self.series = functools.cache(self._fit)

    def _exponent(self, s: np.ndarray) -> list[Values]:
        """log E exp(−s · sum + iω (estimate − centre)), as the factors of 1, iω and −ω²/2."""
        one, linear, square = 0.0, 0.0, self.sd**2
        for scale, df, shift, both, loading in self.terms:
            base = 1 + 2 * scale * s
            one = one - df / 2 * _log(base)
            if shift > _NONE or not self.is_independent:
                less = 1 / base - 1
                one, linear = one + shift / 2 * less, linear + both * less
                square = square + loading * less
        return [one, linear, square]

    def _ends(self) -> tuple[float, float]:
        """Chernoff's bounds."""
        lower, upper = _STEPS, -1 / (1 / _STEPS + 2)
        low, high = ((self._exponent(s)[0] + _LOG_TAIL) / -s for s in (lower, upper))
        return math.sqrt(max(low.max(), 0)), math.sqrt(high.min())

    @property
    def frequencies(self) -> np.ndarray:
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
        k = np.arange(plain + _EULER_TERMS + 1)
        tapering = special.bdtrc(np.maximum(k - plain, 0) - 1, _EULER_TERMS, 0.5)
        weights = (-1.0) ** k * tapering / np.where(k, 1, 2)
        one, linear, square = self._exponent(
            (_DAMPING / 2 + 1j * math.pi * k) / roots[:, None] ** 2
        )

        def half(omega: float) -> np.ndarray:
            """The terms from k = 0 on. Those below are the conjugates of the ones at −ω."""
            return np.exp(one + 1j * omega * linear - omega**2 / 2 * square) @ weights

        values = [
            half(x) + half(-x).conj() if x else 2 * half(0).real + 0j for x in self.frequencies
        ]
        densities = np.transpose(values) * math.exp(_DAMPING / 2) / roots[:, None]
        series = _chebyshev(places, degree) @ densities * 2 / degree
        series[0] /= 2
        return series


_shape = functools.lru_cache(maxsize=256)(_Shape)


def _digits(x: float) -> float:
    """Without rounding noise, so that equal shapes are seen to be equal."""
    return float(f"{x:.12g}") if abs(x) > 1e-13 else 0.0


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
        of_pools = [squares.pools, normals.df, *np.zeros((3, normals.df.size))]
        terms = np.hstack([of_means, of_pools])
        terms = terms[:, (terms[0] > 1e-12 * normals.sd.max() ** 2) & (terms[1] > 0)]
        if not terms.size:
            raise not_integrable("a study with so few degrees of freedom")
        _, first, index = np.unique(np.log(terms[0]).round(10), True, True)
        sums = [terms[0, first], *(np.bincount(index, line) for line in terms[1:])]
        self.centre, self.sd = float(estimate @ normals.shift), math.hypot(*estimate, ratio_se)
        self.unit = math.sqrt(sums[0].max())
        own = (np.transpose(sums) / self.unit ** np.array([2, 0, 0, 1, 2])).tolist()
        self.shape = _shape(
            tuple(tuple(map(_digits, x)) for x in own), _digits(self.sd / self.unit)
        )
        if self.shape.shared > 0.998 * self.shape.sd**2 > 0:
            raise not_integrable("CVs that differ this much in this layout")
        self.is_independent = self.shape.is_independent
        self.low, self.high = self.unit * self.shape.low, self.unit * self.shape.high

    def is_like(self, other: "Law", scale: float) -> bool:
        """Whether the other's root and its estimate's error are this one's times `scale`."""
        mine, its = (np.array([x.shape.sd, *np.ravel(x.shape.terms)]) for x in (self, other))
        is_alike = mine.size == its.size and np.allclose(mine, its, rtol=1e-11, atol=1e-13)
        return is_alike and math.isclose(self.unit * scale, other.unit, rel_tol=1e-11)

    @property
    def window(self) -> tuple[float, float]:
        """Where the estimate can lie."""
        return self.centre - REACH * self.sd, self.centre + REACH * self.sd

    def _places(self, roots: np.ndarray) -> np.ndarray:
        return 2 * (roots - self.low) / (self.high - self.low) - 1

    def _at(self, roots: np.ndarray, degree: int) -> tuple[np.ndarray, np.ndarray]:
        """The series as [frequency, distinct root], and the index of each root among those."""
        distinct, index = np.unique(roots, return_inverse=True)
        basis, series = _chebyshev(self._places(distinct), degree), self.shape.series(degree)
        return (basis.T @ (series / self.unit).view(float)).view(complex).T, index

    def density(self, roots: np.ndarray, degree: int) -> np.ndarray:
        (_, df, shift, *_), *others = self.shape.terms
        if self.is_independent and not others and shift <= _NONE:
            k, half = df / 2, np.square(roots / self.unit) / 2
            return 2 / roots * np.exp(k * np.log(half) - half - math.lgamma(k))  # a scaled chi
        values, index = self._at(roots, degree)
        return values[0].real[index]

    def given(self, nodes: Nodes, degree: int) -> tuple[Nodes, Callable[[Values], Values]]:
        """The nodes with the density of their last axis, and the estimate's CDF at each."""
        if self.is_independent:
            nodes = nodes.weighted(self.density(nodes.places[-1], degree))
            return nodes, lambda pe: special.ndtr((pe - self.centre) / self.sd)
        values, index = self._at(nodes.places[-1], degree)
        keep, omega = nodes.counts(values[0].real[index]), self.shape.frequencies / self.unit
        nodes, index = nodes.weighted(values[0].real[index]), index[keep]
        factors = values[1:] / values[0].real * (2j / omega[1:, None])
        own, width = factors.take(index, axis=1), 2 * REACH * self.sd

        def cdf(pe: Values) -> Values:
            """Up to a constant for each node."""
            offset = np.clip(pe - self.centre, -width / 2, width / 2)
            if not np.ndim(offset):
                return (offset + (np.exp(-1j * omega[1:] * offset) @ factors).real[index]) / width
            turn, angle = np.empty(offset.size, complex), -omega[1] * offset
            turn.real, turn.imag = np.cos(angle), np.sin(angle)
            waves = own[-1] * turn
            for factor in own[-2::-1]:
                waves += factor
                waves *= turn
            return (offset + waves.real) / width

        return nodes, cdf
