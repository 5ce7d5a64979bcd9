"""Restricted maximum likelihood by Newton's method (docs/mixed-models.md).

A subject with t values of T and r of R splits into a 2 × 2 block (mean T, mean R) and contrasts
within T and within R. The inverse of its covariance is therefore five weights times five fixed
matrices, and the data enter only through five cross-products for each pattern (group, t, r).
"""

import math
from typing import NamedTuple

import numpy as np

from sdsim._jit.compile import kernel, routine
from sdsim._models import jets
from sdsim._models.jets import HESSIAN, PARAMETERS
from sdsim._models.model import NOT_CONVERGED

# The variance components. The five weights and cross-products are in the matching order.
BETWEEN_T, COVARIANCE, BETWEEN_R, WITHIN_T, WITHIN_R = range(5)
# What a fit writes; the components follow.
PE, VARIANCE, DF, DEVIANCE, RESIDUAL_DF, COMPONENTS = range(6)
_MAX_STEPS = 100
# If one subject alone repeats a treatment, the optimum can lie at a residual variance of zero,
# whose weight is infinite. This share of the data's variance moves no other optimum.
_LEAST_VARIANCE = 1e-9


class Patterns(NamedTuple):
    """Block b, a group with its own fixed effects, has the patterns first[b] to first[b + 1]."""

    first: np.ndarray
    t: np.ndarray
    r: np.ndarray
    # [attempt, component]: each component is a quadratic form of the parameters.
    quadratics: np.ndarray


class Scratch(NamedTuple):
    components: np.ndarray
    weights: np.ndarray
    spare: np.ndarray
    matrix: np.ndarray  # [X y]ᵀV⁻¹[X y] as jets; T against R and y are the last two columns
    diagonal: np.ndarray
    deviance: np.ndarray
    factors: np.ndarray
    vectors: np.ndarray


def new_scratch(columns: int) -> Scratch:
    return Scratch(
        np.zeros((5, jets.SIZE)),
        np.zeros((5, jets.SIZE)),
        np.zeros((5, jets.SIZE)),
        np.zeros((columns, columns, jets.SIZE)),
        np.zeros(columns),
        np.zeros(jets.SIZE),
        np.zeros((PARAMETERS, PARAMETERS)),
        np.zeros((3, PARAMETERS)),
    )


@routine
def _weigh(t: int, r: int, n: float, s: Scratch) -> None:
    """Set the five weights of a pattern, and add its determinants to the deviance."""
    covariance, determinant, inverse = s.spare[COVARIANCE], s.spare[3], s.spare[4]
    for count, between, within in ((t, BETWEEN_T, WITHIN_T), (r, BETWEEN_R, WITHIN_R)):
        jets.set_constant(s.spare[between], 0.0 if count else 1.0)
        if count:
            jets.add_scaled(s.spare[between], s.components[between], 1.0)
            jets.add_scaled(s.spare[between], s.components[within], 1 / count)
        if count > 1:
            jets.set_reciprocal(s.weights[within], s.components[within])
            jets.add_log(s.deviance, s.components[within], n * (count - 1))
            s.deviance[0] += n * math.log(count)
    jets.set_constant(covariance, 0.0)
    jets.add_scaled(covariance, s.components[COVARIANCE], 1.0 if t and r else 0.0)
    jets.set_product(determinant, s.spare[BETWEEN_T], s.spare[BETWEEN_R], 1.0)
    jets.add_product(determinant, covariance, covariance, -1.0)
    jets.add_log(s.deviance, determinant, n)
    jets.set_reciprocal(inverse, determinant)
    jets.set_product(s.weights[BETWEEN_T], s.spare[BETWEEN_R], inverse, 1.0)
    jets.set_product(s.weights[COVARIANCE], covariance, inverse, -1.0)
    jets.set_product(s.weights[BETWEEN_R], s.spare[BETWEEN_T], inverse, 1.0)


@routine
def _eliminate(pivot: int, s: Scratch) -> bool:
    """Profile one fixed effect out, unless the columns before it already span it."""
    line, inverse, ratio = s.matrix[pivot], s.spare[0], s.spare[1]
    if not line[pivot, 0] > 1e-10 * s.diagonal[pivot]:
        return False
    jets.add_log(s.deviance, line[pivot], 1.0)
    jets.set_reciprocal(inverse, line[pivot])
    for i in range(pivot + 1, len(line)):
        if not jets.is_zero(line[i]):
            jets.set_product(ratio, line[i], inverse, -1.0)
            for j in range(i, len(line)):
                jets.add_product(s.matrix[i, j], ratio, line[j], 1.0)
    return True


@routine
def _evaluate(
    patterns: Patterns,
    attempt: int,
    theta: np.ndarray,
    n: np.ndarray,
    cross: np.ndarray,
    s: Scratch,
) -> float:
    """Set s.deviance to −2 log-likelihood, less its constant.

    Gives the observations less the fixed effects, or 0 if T against R is not estimable.
    """
    size, df = len(s.matrix), 0.0
    for component in range(5):
        jets.set_quadratic(s.components[component], patterns.quadratics[attempt, component], theta)
    s.components[WITHIN_T, 0] += _LEAST_VARIANCE
    s.components[WITHIN_R, 0] += _LEAST_VARIANCE
    jets.set_constant(s.deviance, 0.0)
    for block in range(patterns.first.size - 1):
        for i in range(size - 2 if block else size):
            s.diagonal[i] = 0.0
            for j in range(i, size):
                jets.set_constant(s.matrix[i, j], 0.0)
        for pattern in range(patterns.first[block], patterns.first[block + 1]):
            if n[pattern]:
                _weigh(patterns.t[pattern], patterns.r[pattern], n[pattern], s)
                df += n[pattern] * (patterns.t[pattern] + patterns.r[pattern])
                for weight in range(5):
                    for i in range(size):
                        products = cross[pattern, weight, i]
                        s.diagonal[i] += (
                            abs(products[i] * s.weights[weight, 0]) if products[i] else 0.0
                        )
                        for j in range(i, size):
                            if products[j]:
                                jets.add_scaled(s.matrix[i, j], s.weights[weight], products[j])
        for pivot in range(size - 2):
            df -= _eliminate(pivot, s)
    estimable = _eliminate(size - 2, s)
    jets.add_scaled(s.deviance, s.matrix[size - 1, size - 1], 1.0)
    return df - 1 if estimable else 0.0


@routine
def _factorise(deviance: np.ndarray, factors: np.ndarray) -> bool:
    """The Hessian as LDLᵀ with D made positive, so that a step always leads down.

    Gives whether the Hessian was positive, flat directions aside.
    """
    positive = True
    at = HESSIAN
    for i in range(PARAMETERS):
        for j in range(i + 1):
            value = deviance[at]
            for k in range(j):
                value -= factors[i, k] * factors[j, k] * factors[k, k]
            if j < i:
                factors[i, j] = value / factors[j, j]
            else:
                flat = 1e-8 * abs(deviance[at]) + 1e-9
                positive = positive and value > -100 * flat
                factors[i, i] = max(abs(value), flat)
            at += 1
    return positive


@routine
def _solve(factors: np.ndarray, jet: np.ndarray, out: np.ndarray) -> float:
    """Set out = H⁻¹g for the gradient g of this jet, and give gᵀH⁻¹g."""
    total = 0.0
    for i in range(PARAMETERS):
        out[i] = jet[1 + i]
        for k in range(i):
            out[i] -= factors[i, k] * out[k]
    for i in range(PARAMETERS - 1, -1, -1):
        out[i] /= factors[i, i]
        for k in range(i + 1, PARAMETERS):
            out[i] -= factors[k, i] * out[k]
        total += out[i] * jet[1 + i]
    return total


@routine
def _minimise(
    patterns: Patterns,
    attempt: int,
    theta: np.ndarray,
    n: np.ndarray,
    cross: np.ndarray,
    s: Scratch,
) -> bool:
    """Newton steps, halved until they gain, from the point at which `s` was evaluated."""
    step, origin = s.vectors[0], s.vectors[1]
    for _ in range(_MAX_STEPS):
        positive = _factorise(s.deviance, s.factors)
        gain = _solve(s.factors, s.deviance, step)
        if not gain > 1e-14:
            return positive and gain >= 0
        before = s.deviance[0]
        length = 1.0
        for i in range(PARAMETERS):
            origin[i] = theta[i]
            # The data are scaled to an SD of 1, so a longer step leaves all that is plausible.
            length = min(length, 1 / abs(step[i]))
        while True:
            for i in range(PARAMETERS):
                theta[i] = origin[i] - length * step[i]
            _evaluate(patterns, attempt, theta, n, cross, s)
            # Next to the optimum the gain drowns in rounding.
            if s.deviance[0] < before + (1e-6 if gain < 1e-6 else -1e-4 * length * gain):
                break
            length /= 2
            if length < 1e-12:
                return False
    return False


@kernel
def fit_studies(
    patterns: Patterns,
    theta: np.ndarray,
    n: np.ndarray,
    cross: np.ndarray,
    thorough: bool,
    s: Scratch,
    out: np.ndarray,
) -> None:
    """Fit from the starts theta[study, attempt], and write to out[study], which holds NaN.

    The first attempt that converges counts or, if `thorough`, the best one.
    """
    target = s.matrix[len(s.matrix) - 2]
    information = target[len(target) - 2]
    for study in range(len(out)):
        for attempt in range(theta.shape[1]):
            start, result = theta[study, attempt], out[study]
            result[RESIDUAL_DF] = _evaluate(patterns, attempt, start, n[study], cross[study], s)
            if not result[RESIDUAL_DF]:
                break
            if not _minimise(patterns, attempt, start, n[study], cross[study], s):
                if math.isnan(result[DF]):
                    result[DF] = NOT_CONVERGED
            elif not s.deviance[0] > result[DEVIANCE] - 1e-7:
                result[PE] = target[len(target) - 1, 0] / information[0]
                result[VARIANCE] = 1 / information[0]
                result[DF] = information[0] ** 2 / _solve(s.factors, information, s.vectors[2])
                result[DEVIANCE] = s.deviance[0]
                for component in range(5):
                    result[COMPONENTS + component] = s.components[component, 0]
                if not thorough:
                    break
