"""The exact joint distribution of a residual sum of squares S and of the estimate pe.

A study consists of independent standard normal variables z and independent χ² variables. In the
eigenvectors of its quadratic form,

    S = Σⱼ λⱼ (zⱼ + δⱼ)²    and    pe = c + Σⱼ bⱼ zⱼ + (a normal variable independent of S).

With ρⱼ = 1 / (1 + 2 λⱼ s), and σ² the variance of pe, the joint transform of the two is

    ln E exp(−s S + iω (pe − c)) = −ω² σ² / 2 + ½ Σⱼ [ln ρⱼ + (ρⱼ − 1) (δⱼ + iω bⱼ)²].

It is inverted in s by Euler summation, as in Abate and Whitt, "Numerical inversion of Laplace
transforms of probability distributions", and in ω by a Fourier series. In `_Shape`, λ is `scale`,
δ² is `shift`, b δ is `shift_by_loading` and b² is `loading`. Each of the last three is summed over
the j that share one λ.
"""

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
    """A sum of squares zᵀ A z + Σₖ aₖ χ²ₖ, where A is `matrix` and a is `pools`.

    z holds the standardised means of the rows, and χ²ₖ is the scatter within the rows of pool k.
    """

    matrix: np.ndarray
    pools: np.ndarray

    def __sub__(self, other: "Quadratic") -> "Quadratic":
        return Quadratic(self.matrix - other.matrix, self.pools - other.pools)


class Normals:
    """The independent normal and χ² variables of a study, as the engine `sufficient` draws them.

    A row is one contrast of the periods in one cell of the layout, and a pool is a set of rows with
    the same variance. `shift` is the expected value of each row's standardised mean.
    """

    def __init__(self, truth: Truth, rows: Rows, scale: float = 1.0) -> None:
        mean, loadings = row_truth(truth, rows, rows.cell)
        self.pool, self.df = rows.pool, np.bincount(rows.pool, rows.n - 1)
        self.sd = scale * np.linalg.norm(loadings, axis=1)
        self.ratio_se = scale * truth.theta0_se  # the SD of the true log ratio
        self.shift = np.sqrt(rows.n) * mean / self.sd

    def _explained(self, fit: Fit) -> np.ndarray:
        lines = np.zeros((len(fit.explained), self.sd.size))
        for line, (rows, weights) in zip(lines, fit.explained, strict=True):
            line[rows] = weights
        return lines * self.sd

    def residual(self, fit: Fit) -> Quadratic:
        """The residual sum of squares of a model: the total, minus the part that it explains."""
        weights, pools, lines = np.zeros(self.df.size), np.zeros(self.df.size), self._explained(fit)
        weights[fit.total[0]] = fit.total[1]
        pools[self.pool] = variances = weights[self.pool] * self.sd**2
        return Quadratic(np.diag(variances) - lines.T @ lines, pools)

    def estimate(self, fit: Fit) -> np.ndarray:
        """The weights of the model's estimate on the standardised means."""
        return self._explained(fit)[-1] * math.sqrt(fit.factor)

    def are_independent(self, squares: Quadratic, other: Quadratic | np.ndarray) -> bool:
        """Craig's theorem: zᵀAz is independent of zᵀBz if AB = 0, and of bᵀz if Ab = 0.

        It is never asked about two sums of squares that share a pool.
        """
        weights = other.matrix if isinstance(other, Quadratic) else other
        size = self.sd.max() ** (4 if isinstance(other, Quadratic) else 3)
        return bool(np.abs(squares.matrix @ weights).max() < 1e-11 * size)


class _Shape:
    """A `JointDistribution` in units of its largest λ.

    Studies whose SDs differ only by a common factor have the same shape, provided that S is central
    and the true ratio is known. They then share its series, which is costly. Each term holds a λ,
    its degrees of freedom, and the sums of δ², b δ and b². `sd` is σ.
    """

    def __init__(self, terms: tuple[tuple[float, ...], ...], sd: float) -> None:
        self.terms, self.sd = terms, sd
        self.shared = sum(term[4] for term in terms)  # of the estimate's variance, in the sum
        self.is_independent = self.shared <= _NONE * sd**2
        self.low, self.high = self._ends()
        self.series = functools.cache(self._fit)

    def _exponent(self, s: np.ndarray) -> list[Values]:
        """The logarithm of the joint transform at s, as the coefficients of 1, iω and −ω²/2."""
        constant, linear, square = 0.0, 0.0, self.sd**2
        for scale, df, shift, shift_by_loading, loading in self.terms:
            base = 1 + 2 * scale * s
            constant = constant - df / 2 * _log(base)
            if shift > _NONE or not self.is_independent:
                rho_minus_1 = 1 / base - 1
                constant, linear = (
                    constant + shift / 2 * rho_minus_1,
                    linear + shift_by_loading * rho_minus_1,
                )
                square = square + loading * rho_minus_1
        return [constant, linear, square]

    def _ends(self) -> tuple[float, float]:
        """The range of √S, outside which each tail has a probability below 1e-10.

        By Chernoff's bound, P(S ≤ x) ≤ exp(s x) E exp(−s S) for any s > 0, and the same holds for
        P(S ≥ x) with any s < 0 at which the expectation exists. The best s on a grid is taken.
        """
        lower, upper = _STEPS, -1 / (1 / _STEPS + 2)
        low, high = ((self._exponent(s)[0] + _LOG_TAIL) / -s for s in (lower, upper))
        return math.sqrt(max(low.max(), 0)), math.sqrt(high.min())

    @property
    def frequencies(self) -> np.ndarray:
        """The ω of a Fourier series whose period is the window c ± 7σ.

        The part of pe that is independent of S damps the terms by exp(−ω² (σ² − Σb²) / 2), so the
        series ends where they are negligible.
        """
        if self.is_independent:
            return np.zeros(1)
        return np.arange(0, REACH / math.sqrt(self.sd**2 - self.shared), math.pi / REACH / self.sd)

    def _fit(self, degree: int) -> np.ndarray:
        """The Chebyshev series in √S of f(√S) E[exp(iω (pe − c)) | S], as [degree, frequency].

        With L the joint transform and A the damping, the Bromwich integral for the density of S at
        x is approximated by the alternating series

            exp(A / 2) / (2x) · Σₖ (−1)ᵏ L((A / 2 + iπk) / x),    for k from −∞ to ∞.

        Euler summation tapers its last terms with binomial weights. The density of √S is 2√x times
        that of S.
        """
        points = chebyshev.chebpts1(degree)
        roots = self.low + (self.high - self.low) * (points + 1) / 2
        # A narrow peak far from 0 needs more terms.
        plain = degree // 4 + math.ceil(25 * self.high / (self.high - self.low))
        k = np.arange(plain + _EULER_TERMS + 1)
        tapering = special.bdtrc(np.maximum(k - plain, 0) - 1, _EULER_TERMS, 0.5)
        weights = (-1.0) ** k * tapering / np.where(k, 1, 2)
        constant, linear, square = self._exponent(
            (_DAMPING / 2 + 1j * math.pi * k) / roots[:, None] ** 2
        )

        def half(omega: float) -> np.ndarray:
            """The terms from k = 0 on. Those below are the conjugates of the ones at −ω."""
            return np.exp(constant + 1j * omega * linear - omega**2 / 2 * square) @ weights

        values = [
            half(x) + half(-x).conj() if x else 2 * half(0).real + 0j for x in self.frequencies
        ]
        densities = np.transpose(values) * math.exp(_DAMPING / 2) / roots[:, None]
        series = _chebyshev(points, degree) @ densities * 2 / degree
        series[0] /= 2
        return series


_shape = functools.lru_cache(maxsize=256)(_Shape)


def _digits(x: float) -> float:
    """Without rounding noise, so that equal shapes are seen to be equal."""
    return float(f"{x:.12g}") if abs(x) > 1e-13 else 0.0


class JointDistribution:
    """The distribution of √S, and that of pe given S. `centre` is c, and `sd` is σ.

    Without an estimate, it is the distribution of √S alone.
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

    def is_like(self, other: "JointDistribution", scale: float) -> bool:
        """Whether the other's root and its estimate's error are this one's times `scale`."""
        mine, its = (np.array([x.shape.sd, *np.ravel(x.shape.terms)]) for x in (self, other))
        is_alike = mine.size == its.size and np.allclose(mine, its, rtol=1e-11, atol=1e-13)
        return is_alike and math.isclose(self.unit * scale, other.unit, rel_tol=1e-11)

    @property
    def window(self) -> tuple[float, float]:
        """Where the estimate can lie."""
        return self.centre - REACH * self.sd, self.centre + REACH * self.sd

    def _unit_interval(self, roots: np.ndarray) -> np.ndarray:
        return 2 * (roots - self.low) / (self.high - self.low) - 1

    def _at(self, roots: np.ndarray, degree: int) -> tuple[np.ndarray, np.ndarray]:
        """The series as [frequency, distinct root], and the index of each root among those."""
        distinct, index = np.unique(roots, return_inverse=True)
        basis, series = _chebyshev(self._unit_interval(distinct), degree), self.shape.series(degree)
        return (basis.T @ (series / self.unit).view(float)).view(complex).T, index

    def density(self, roots: np.ndarray, degree: int) -> np.ndarray:
        """The density of √S. With one λ and no noncentrality, it is that of a scaled χ variable."""
        (_, df, shift, *_), *others = self.shape.terms
        if self.is_independent and not others and shift <= _NONE:
            k, half = df / 2, np.square(roots / self.unit) / 2
            return 2 / roots * np.exp(k * np.log(half) - half - math.lgamma(k))  # a scaled chi
        values, index = self._at(roots, degree)
        return values[0].real[index]

    def given(self, nodes: Nodes, degree: int) -> tuple[Nodes, Callable[[Values], Values]]:
        """The nodes, weighted by the density of their last axis, and the CDF of pe at each.

        Let φ(ω) = E[exp(iω (pe − c)) | S], and let W = 14σ be the width of the window. Integrating
        the Fourier series of the density gives, up to a constant,

            F(c + x | S) = [x + Σₖ Re(2i φ(ωₖ) exp(−iωₖ x) / ωₖ)] / W,    with ωₖ = 2πk / W.

        The constant cancels, because only differences of F are used.
        """
        if self.is_independent:
            nodes = nodes.weighted(self.density(nodes.points[-1], degree))
            return nodes, lambda pe: special.ndtr((pe - self.centre) / self.sd)
        values, index = self._at(nodes.points[-1], degree)
        keep, omega = nodes.counts(values[0].real[index]), self.shape.frequencies / self.unit
        nodes, index = nodes.weighted(values[0].real[index]), index[keep]
        factors = values[1:] / values[0].real * (2j / omega[1:, None])
        own, width = factors.take(index, axis=1), 2 * REACH * self.sd

        def cdf(pe: Values) -> Values:
            """Up to a constant for each node."""
            offset = np.clip(pe - self.centre, -width / 2, width / 2)
            if not np.ndim(offset):
                return (offset + (np.exp(-1j * omega[1:] * offset) @ factors).real[index]) / width
            rotation, angle = np.empty(offset.size, complex), -omega[1] * offset
            rotation.real, rotation.imag = np.cos(angle), np.sin(angle)
            series = own[-1] * rotation
            for factor in own[-2::-1]:
                series += factor
                series *= rotation
            return (offset + series.real) / width

        return nodes, cdf
