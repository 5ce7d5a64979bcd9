"""Restricted maximum likelihood (REML) by Newton's method (docs/mixed-models.md).

With the design matrix X, the values y and their covariance V, the deviance is

    D = ln|V| + ln|XᵀV⁻¹X| + (y − Xβ)ᵀ V⁻¹ (y − Xβ),

where β is the generalised least-squares estimate, and a constant is left out. The source is
Patterson and Thompson, "Recovery of inter-block information when block sizes are unequal".

A subject with t values of T and r of R splits into t − 1 contrasts within T, r − 1 contrasts within
R, and the two treatment means, whose covariance is

    B = [[σ²bT + σ²wT / t, σbTR], [σbTR, σ²bR + σ²wR / r]].

So V⁻¹ is a sum of five fixed matrices. Their weights are the three entries of B⁻¹, 1/σ²wT and
1/σ²wR, in the components' order. A pattern is the set of subjects in one group with the same t
and r. The data enter only through the five cross-products Σ [X y]ᵀ P [X y] of each pattern, one for
each fixed matrix P. Gaussian elimination of [X y]ᵀ V⁻¹ [X y] gives the last two terms of D: the
logarithms of the pivots of X add up to the first, and the last diagonal entry is the second.

Each number in that calculation is a jet, which holds a value with its gradient and Hessian in the
parameters θ (`jets.py`). Each variance component is a quadratic form in θ, so θ needs no bounds.

The data are standardised to an SD of 1, and `MixedModel.fit` restores their scale. A batch of
`WIDTH` studies is fitted at once, one in each lane of a vector, and `at` is the number of the
batch. A negated comparison, such as ~(x > y), is meant to be true for NaN too.
"""

import math
from typing import NamedTuple

import numpy as np

from sdsim._jit.blocks import aligned
from sdsim._jit.compile import inline, kernel, routine
from sdsim._jit.functions import any_of
from sdsim._jit.lanes import WIDTH, Lanes, fma, full, load, store
from sdsim._models import jets
from sdsim._models.jets import HESSIAN, PARAMETERS
from sdsim._models.model import NOT_CONVERGED

# The variance components. The five weights and cross-products are in the matching order.
BETWEEN_T, COVARIANCE, BETWEEN_R, WITHIN_T, WITHIN_R = range(5)
# What a fit writes. DF is Satterthwaite's or NOT_CONVERGED, and RESIDUAL_DF is N − rank(X).
PE, VARIANCE, DF, DEVIANCE, RESIDUAL_DF, COMPONENTS = range(6)
_MAX_STEPS = 100
# If one subject alone repeats a treatment, the optimum can lie at a residual variance of zero,
# whose weight is infinite. This share of the data's variance moves no other optimum.
_LEAST_VARIANCE = 1e-9


class Patterns(NamedTuple):
    """The patterns of a layout, and the elements of their cross-products that are not 0.

    A block is a group with its own fixed effects. Block b has the patterns from first[b] up to, but
    not including, first[b + 1]. Each row of `entries` has the index of a fixed matrix, a row and a
    column, and `Sample.cross` has the values of those elements.
    """

    first: np.ndarray
    t: np.ndarray
    r: np.ndarray
    # The cross-products that are not 0, as [entry, weight and row and column], by pattern.
    first_entry: np.ndarray
    entries: np.ndarray
    # [attempt, component]: each component is a quadratic form of the parameters.
    quadratics: np.ndarray


class Sample(NamedTuple):
    """The last axis runs over the studies."""

    n: np.ndarray  # by pattern
    cross: np.ndarray  # by entry
    starts: np.ndarray  # [attempt, parameter]


class Scratch(NamedTuple):
    """The working arrays of a fit. The last axis of each has one lane for each study.

    `spare` holds temporary jets. `diagonal` holds the size of each diagonal element before the
    elimination, against which a pivot is found to be 0. `factors` holds L below its diagonal and d
    on it. `vectors` holds the current step, its origin and the latest Newton step.
    """

    theta: np.ndarray
    components: np.ndarray
    weights: np.ndarray
    spare: np.ndarray
    matrix: np.ndarray  # [X y]ᵀV⁻¹[X y] as jets; T against R and y are the last two columns
    diagonal: np.ndarray
    deviance: np.ndarray
    factors: np.ndarray
    vectors: np.ndarray
    filled: np.ndarray  # the entries of the matrix that are not 0; the others are never read


def new_scratch(columns: int) -> Scratch:
    def lanes(*shape: int) -> np.ndarray:
        (found := aligned(*shape, WIDTH)).fill(0)
        return found

    return Scratch(
        lanes(PARAMETERS),
        lanes(5, jets.SIZE),
        lanes(5, jets.SIZE),
        lanes(5, jets.SIZE),
        lanes(columns, columns, jets.SIZE),
        lanes(columns),
        lanes(jets.SIZE),
        lanes(PARAMETERS, PARAMETERS),
        lanes(3, PARAMETERS),
        np.zeros((columns, columns), bool),
    )


@routine
def _set_weights(t: int, r: int, n: Lanes, s: Scratch) -> None:
    """Set the five weights of a pattern with n subjects, and add n ln|V| to the deviance.

    For one subject, ln|V| = ln|B| + (t − 1) ln σ²wT + ln t + (r − 1) ln σ²wR + ln r. If the subject
    lacks a treatment, its row and column of B are those of the identity matrix, which add nothing.
    `negative` is −σbTR.
    """
    negative, determinant, inverse = s.spare[COVARIANCE], s.spare[3], s.spare[4]
    present = np.where(n > 0.0, 1.0, 0.0)
    for count, between, within in ((t, BETWEEN_T, WITHIN_T), (r, BETWEEN_R, WITHIN_R)):
        jets.set_constant(s.spare[between], 0.0 if count else 1.0)
        if count:
            jets.add_scaled(s.spare[between], s.components[between], full(1.0))
            jets.add_scaled(s.spare[between], s.components[within], full(1 / count))
        if count > 1:
            jets.set_reciprocal(s.weights[within], s.components[within], present)
            jets.add_log(s.deviance, s.components[within], n * (count - 1.0))
            jets.add(s.deviance, 0, n * math.log(count))
    jets.set_constant(negative, 0.0)
    jets.add_scaled(negative, s.components[COVARIANCE], full(-1.0 if t and r else 0.0))
    jets.set_product(determinant, s.spare[BETWEEN_T], s.spare[BETWEEN_R])
    jets.add_product(determinant, negative, s.components[COVARIANCE])
    jets.add_log(s.deviance, determinant, n)
    jets.set_reciprocal(inverse, determinant, present)
    jets.set_product(s.weights[BETWEEN_T], s.spare[BETWEEN_R], inverse)
    jets.set_product(s.weights[COVARIANCE], negative, inverse)
    jets.set_product(s.weights[BETWEEN_R], s.spare[BETWEEN_T], inverse)


@inline
def _use(s: Scratch, i: int, j: int) -> None:
    """The matrix is cleared only where it is used."""
    if not s.filled[i, j]:
        s.filled[i, j] = True
        jets.set_constant(s.matrix[i, j], 0.0)


@routine
def _eliminate(pivot: int, s: Scratch) -> Lanes:
    """Eliminate one fixed effect, and add the logarithm of its pivot to the deviance.

    Returns 1, or 0 where the earlier columns already span this one.
    """
    line, inverse, ratio = s.matrix[pivot], s.spare[0], s.spare[1]
    _use(s, pivot, pivot)
    estimable = np.where(load(line[pivot], 0) > 1e-10 * load(s.diagonal, pivot), 1.0, 0.0)
    jets.add_log(s.deviance, line[pivot], estimable)
    jets.set_reciprocal(inverse, line[pivot], -estimable)
    for i in range(pivot + 1, len(line)):
        if s.filled[pivot, i]:
            jets.set_product(ratio, line[i], inverse)
            for j in range(i, len(line)):
                if s.filled[pivot, j]:
                    _use(s, i, j)
                    jets.add_product(s.matrix[i, j], ratio, line[j])
    return estimable


@routine
def _evaluate(patterns: Patterns, attempt: int, sample: Sample, at: int, s: Scratch) -> Lanes:
    """Set s.deviance to D at s.theta, for batch `at` of the studies.

    The sequence and period effects of each block are eliminated before the next block reuses their
    rows. The treatment and y are shared, so their rows accumulate.

    Returns the number of observations minus that of the fixed effects, or 0 if the treatment effect
    cannot be estimated.
    """
    size, df = len(s.matrix), full(0.0)
    for k in range(len(s.components)):
        jets.set_quadratic(s.components[k], patterns.quadratics[attempt, k], s.theta)
    jets.add(s.components[WITHIN_T], 0, full(_LEAST_VARIANCE))
    jets.add(s.components[WITHIN_R], 0, full(_LEAST_VARIANCE))
    jets.set_constant(s.deviance, 0.0)
    for block in range(patterns.first.size - 1):
        for i in range(size - 2 if block else size):
            store(s.diagonal, i, full(0.0))
            for j in range(i, size):
                s.filled[i, j] = False
        for pattern in range(patterns.first[block], patterns.first[block + 1]):
            n, t, r = load(sample.n[pattern], at), patterns.t[pattern], patterns.r[pattern]
            if not any_of(n > 0.0):
                continue
            _set_weights(t, r, n, s)
            df = fma(n, float(t + r), df)
            for entry in range(patterns.first_entry[pattern], patterns.first_entry[pattern + 1]):
                weight, product = (
                    s.weights[patterns.entries[entry, 0]],
                    load(sample.cross[entry], at),
                )
                i, j = patterns.entries[entry, 1], patterns.entries[entry, 2]
                _use(s, i, j)
                jets.add_scaled(s.matrix[i, j], weight, product)
                if i == j:
                    jets.add(s.diagonal, i, abs(product * load(weight, 0)))
        for pivot in range(size - 2):
            df -= _eliminate(pivot, s)
    _use(s, size - 2, size - 1)
    _use(s, size - 1, size - 1)
    estimable = _eliminate(size - 2, s)
    jets.add_scaled(s.deviance, s.matrix[size - 1, size - 1], full(1.0))
    return (df - 1.0) * estimable


@routine
def _factorise(deviance: np.ndarray, factors: np.ndarray) -> Lanes:
    """Factorise the Hessian H of the deviance as L diag(d) Lᵀ, with d made positive.

    As each pivot d is computed, it is replaced by |d| or by a small floor, and later pivots use
    that value. The modified H is positive definite, so a Newton step always leads downhill. Returns
    1 where H itself was positive definite, apart from directions in which it is flat.
    """
    positive, at = full(1.0), HESSIAN
    for i in range(len(factors)):
        for j in range(i + 1):
            value = load(deviance, at)
            for k in range(j):
                value -= load(factors[i], k) * load(factors[j], k) * load(factors[k], k)
            if j < i:
                store(factors[i], j, value / load(factors[j], j))
            else:
                flat = 1e-8 * abs(load(deviance, at)) + 1e-9
                positive = np.where(value > -100.0 * flat, positive, 0.0)
                store(factors[i], i, np.maximum(abs(value), flat))
            at += 1
    return positive


@routine
def _solve(factors: np.ndarray, jet: np.ndarray, out: np.ndarray) -> Lanes:
    """Set out = H⁻¹g for the gradient g of this jet, and give gᵀH⁻¹g."""
    total = full(0.0)
    for i in range(len(out)):
        value = load(jet, 1 + i)
        for k in range(i):
            value -= load(factors[i], k) * load(out, k)
        store(out, i, value)
    for i in range(len(out) - 1, -1, -1):
        value = load(out, i) / load(factors[i], i)
        for k in range(i + 1, len(out)):
            value -= load(factors[k], i) * load(out, k)
        store(out, i, value)
        total += value * load(jet, 1 + i)
    return total


@inline
def _set(out: np.ndarray, row: int, where: Lanes, value: Lanes) -> None:
    store(out, row, np.where(where, value, load(out, row)))


@routine
def _minimise(
    patterns: Patterns, attempt: int, sample: Sample, at: int, wanted: Lanes, s: Scratch
) -> Lanes:
    """Minimise the deviance by Newton's method, from the point at which `s` was evaluated.

    The step is θ ← θ − length · H⁻¹g, and its length is halved until the deviance falls. A fit has
    converged when the Newton decrement gᵀH⁻¹g is at most 1e-14 and H is positive definite. No step
    changes a parameter by more than 1. A fit fails after 100 steps, or if the length falls below
    1e-12.

    `wanted` is 1 for the studies that need a fit, `moving` marks those that are still running, and
    `accepted` those whose last step was accepted. A lane that has finished keeps its θ while the
    others go on. Returns 1 where the fit has converged.
    """
    step, origin, newton_step = s.vectors[0], s.vectors[1], s.vectors[2]
    moving = accepted = wanted > 0.0
    converged = steps = before = decrement = length = full(0.0)
    while True:
        positive = _factorise(s.deviance, s.factors)
        decrement = np.where(accepted, _solve(s.factors, s.deviance, newton_step), decrement)
        ended = accepted & ~(decrement > 1e-14)
        converged = np.where(ended & (decrement >= 0.0), positive, converged)
        moving &= ~ended & (steps < float(_MAX_STEPS))
        before = np.where(accepted, load(s.deviance, 0), before)
        length = np.where(accepted, 1.0, 0.5 * length)
        for i in range(len(s.theta)):
            _set(origin, i, accepted, load(s.theta, i))
            _set(step, i, accepted, load(newton_step, i))
            # The data are scaled to an SD of 1, so a longer step leaves all that is plausible.
            length = np.minimum(length, 1.0 / abs(load(step, i)))
        moving &= accepted | (length >= 1e-12)
        if not any_of(moving):
            return converged
        for i in range(len(s.theta)):
            _set(s.theta, i, moving, load(origin, i) - length * load(step, i))
        _evaluate(patterns, attempt, sample, at, s)
        # Armijo's condition. Next to the optimum, rounding hides the decrease, so it is waived.
        needed = before + np.where(decrement < 1e-6, 1e-6, -1e-4 * length * decrement)
        accepted = moving & (load(s.deviance, 0) < needed)
        steps += np.where(accepted, 1.0, 0.0)


@kernel
def fit_studies(
    patterns: Patterns, sample: Sample, thorough: bool, s: Scratch, out: np.ndarray
) -> None:
    """Fit each study, and write its figures to out[figure, study], which holds NaN at the start.

    Each attempt has its own starting point, and its own choice of whether T or R leads the Cholesky
    factor. The first attempt that converges counts or, if `thorough`, the one with the lowest
    deviance.

    The treatment effect is eliminated last, and `target` is its row. Its pivot p is the reciprocal
    of the variance of its estimate, and the estimate is the last element of the row over p. With g
    the gradient of p and H the Hessian of the deviance, the degrees of freedom are p² / (gᵀH⁻¹g).
    That is the approximation of Satterthwaite, "An approximate distribution of estimates of
    variance components", with 2H⁻¹ as the covariance of θ.
    """
    target = s.matrix[len(s.matrix) - 2]
    information = target[len(target) - 2]
    for at in range(out.shape[1] // WIDTH):
        wanted = full(1.0)
        for attempt in range(len(sample.starts)):
            for i in range(len(s.theta)):
                store(s.theta, i, load(sample.starts[attempt, i], at))
            df = _evaluate(patterns, attempt, sample, at, s)
            _set(out[RESIDUAL_DF], at, wanted > 0.0, df)
            wanted = np.where(df > 0.0, wanted, 0.0)
            converged = _minimise(patterns, attempt, sample, at, wanted, s) > 0.0
            failed = (wanted > 0.0) & ~converged & ~(abs(load(out[DF], at)) >= 0.0)
            _set(out[DF], at, failed, full(NOT_CONVERGED))
            best = converged & ~(load(s.deviance, 0) > load(out[DEVIANCE], at) - 1e-7)
            precision, curvature = (
                load(information, 0),
                _solve(s.factors, information, s.vectors[2]),
            )
            _set(out[PE], at, best, load(target[len(target) - 1], 0) / precision)
            _set(out[VARIANCE], at, best, 1.0 / precision)
            _set(out[DF], at, best, precision * precision / curvature)
            _set(out[DEVIANCE], at, best, load(s.deviance, 0))
            for component in range(len(s.components)):
                _set(out[COMPONENTS + component], at, best, load(s.components[component], 0))
            if not thorough:
                wanted = np.where(converged, 0.0, wanted)
            if not any_of(wanted > 0.0):
                break
