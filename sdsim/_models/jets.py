"""Exact first and second derivatives, carried through arithmetic by the chain rule.

A jet is an array [SIZE, WIDTH]: the value, the gradient, and the Hessian's lower triangle by rows.
"""

import numpy as np

from sdsim._jit.compile import inline, routine
from sdsim._jit.functions import log
from sdsim._jit.lanes import SLICES, Lanes, fma, full, load, load_slice, stash, store

PARAMETERS = 5
HESSIAN = 1 + PARAMETERS
SIZE = HESSIAN + PARAMETERS * (PARAMETERS + 1) // 2


@inline
def _hessian(jet: np.ndarray) -> int:
    """HESSIAN, hidden from the compiler, which would take long to unroll the loops for no gain."""
    return len(jet) - (SIZE - HESSIAN)


@routine
def set_constant(out: np.ndarray, value: float) -> None:
    for i in range(len(out)):
        store(out, i, full(0.0))
    store(out, 0, full(value))


@inline
def add(out: np.ndarray, row: int, value: Lanes) -> None:
    store(out, row, load(out, row) + value)


@routine
def add_scaled(out: np.ndarray, a: np.ndarray, scale: Lanes) -> None:
    for i in range(len(out)):
        store(out, i, fma(load(a, i), scale, load(out, i)))


@routine
def add_product(out: np.ndarray, a: np.ndarray, b: np.ndarray) -> None:
    """REML spends most of its time here. A slice at a time, four factors stay in registers."""
    for part in range(SLICES):
        a0, b0 = load_slice(a, part), load_slice(b, part)
        stash(out, part, fma(a0, b0, load_slice(out, part)))
        at = HESSIAN * SLICES + part
        for row in range(1, _hessian(out)):
            i = row * SLICES + part
            ai, bi = load_slice(a, i), load_slice(b, i)
            stash(out, i, fma(a0, bi, fma(b0, ai, load_slice(out, i))))
            for j in range(SLICES + part, i + 1, SLICES):
                mixed = fma(ai, load_slice(b, j), fma(bi, load_slice(a, j), load_slice(out, at)))
                stash(out, at, fma(a0, load_slice(b, at), fma(b0, load_slice(a, at), mixed)))
                at += SLICES


@inline
def set_product(out: np.ndarray, a: np.ndarray, b: np.ndarray) -> None:
    set_constant(out, 0.0)
    add_product(out, a, b)


@routine
def _add_function(
    out: np.ndarray, a: np.ndarray, value: Lanes, first: Lanes, second: Lanes
) -> None:
    """Add f(a) to `out`, given f, f′ and f″ at the value of a.

    With g and H the gradient and the Hessian of a, those of f(a) are f′ g and f′ H + f″ ggᵀ.
    """
    add(out, 0, value)
    at = HESSIAN
    for i in range(1, _hessian(out)):
        add(out, i, first * load(a, i))
        for j in range(1, i + 1):
            add(out, at, fma(second * load(a, i), load(a, j), first * load(a, at)))
            at += 1


@routine
def set_reciprocal(out: np.ndarray, a: np.ndarray, scale: Lanes) -> None:
    """scale / a. It is 0 where the scale is, whatever a is."""
    inverse = np.where(abs(scale) > 0.0, 1.0 / load(a, 0), 0.0)
    first = -scale * inverse * inverse
    set_constant(out, 0.0)
    _add_function(out, a, scale * inverse, first, -2.0 * first * inverse)


@routine
def add_log(out: np.ndarray, a: np.ndarray, scale: Lanes) -> None:
    """scale · ln a. It is 0 where the scale is, whatever a is."""
    x = np.where(scale > 0.0, load(a, 0), 1.0)
    _add_function(out, a, scale * np.where(x > 0.0, log(x), np.nan), scale / x, -scale / (x * x))


@routine
def set_quadratic(out: np.ndarray, matrix: np.ndarray, theta: np.ndarray) -> None:
    """θᵀ · matrix · θ, for a symmetric matrix."""
    value, at = full(0.0), HESSIAN
    for i in range(len(theta)):
        half = full(0.0)
        for j in range(len(theta)):
            half = fma(load(theta, j), matrix[i, j], half)
        store(out, 1 + i, 2.0 * half)
        value = fma(half, load(theta, i), value)
        for j in range(i + 1):
            store(out, at, full(2 * matrix[i, j]))
            at += 1
    store(out, 0, value)
