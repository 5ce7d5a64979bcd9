"""Exact first and second derivatives, carried through arithmetic by the chain rule.

A jet is an array: the value, the gradient, and the lower triangle of the Hessian by rows.
"""

import math

import numpy as np

from sdsim._jit.compile import inline, routine

PARAMETERS = 5
HESSIAN = 1 + PARAMETERS
SIZE = HESSIAN + PARAMETERS * (PARAMETERS + 1) // 2


@inline
def set_constant(out: np.ndarray, value: float) -> None:
    for i in range(SIZE):
        out[i] = 0.0
    out[0] = value


@inline
def is_zero(a: np.ndarray) -> bool:
    nonzero = False
    for i in range(SIZE):
        nonzero |= a[i] != 0
    return not nonzero


@inline
def add_scaled(out: np.ndarray, a: np.ndarray, scale: float) -> None:
    for i in range(SIZE):
        out[i] += scale * a[i]


@routine
def add_product(out: np.ndarray, a: np.ndarray, b: np.ndarray, scale: float) -> None:
    first, second = scale * a[0], scale * b[0]
    for i in range(SIZE):
        out[i] += first * b[i] + second * a[i]
    out[0] -= second * a[0]
    at = HESSIAN
    for i in range(1, HESSIAN):
        first, second = scale * a[i], scale * b[i]
        for j in range(1, i + 1):
            out[at] += first * b[j] + second * a[j]
            at += 1


@inline
def set_product(out: np.ndarray, a: np.ndarray, b: np.ndarray, scale: float) -> None:
    set_constant(out, 0.0)
    add_product(out, a, b, scale)


@routine
def _add_function(out: np.ndarray, a: np.ndarray, value: float, slope: float, bend: float) -> None:
    out[0] += value
    for i in range(1, SIZE):
        out[i] += slope * a[i]
    at = HESSIAN
    for i in range(1, HESSIAN):
        for j in range(1, i + 1):
            out[at] += bend * a[i] * a[j]
            at += 1


@inline
def set_reciprocal(out: np.ndarray, a: np.ndarray) -> None:
    inverse = 1 / a[0]
    set_constant(out, 0.0)
    _add_function(out, a, inverse, -inverse * inverse, 2 * inverse * inverse * inverse)


@inline
def add_log(out: np.ndarray, a: np.ndarray, scale: float) -> None:
    _add_function(out, a, scale * math.log(a[0]), scale / a[0], -scale / (a[0] * a[0]))


@routine
def set_quadratic(out: np.ndarray, matrix: np.ndarray, theta: np.ndarray) -> None:
    """θᵀ · matrix · θ, for a symmetric matrix."""
    set_constant(out, 0.0)
    at = HESSIAN
    for i in range(PARAMETERS):
        for j in range(PARAMETERS):
            out[1 + i] += 2 * matrix[i, j] * theta[j]
        out[0] += out[1 + i] * theta[i] / 2
        for j in range(i + 1):
            out[at] = 2 * matrix[i, j]
            at += 1
