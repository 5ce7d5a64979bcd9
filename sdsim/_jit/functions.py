"""Functions on lanes, for which a library call would be scalar."""

import math
from collections.abc import Sequence

import numpy as np

from sdsim._jit.compile import inline
from sdsim._jit.lanes import WIDTH, Lanes, convert, count, fma, view

LN2 = math.log(2)
_ROOT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))
# The series of 2 artanh(s) / s in s², exact in float64 for |s| ≤ 0.172.
_ARTANH = tuple(2 / odd for odd in range(19, 0, -2))


@inline
def polynomial(x: Lanes, coefficients: Sequence[float]) -> Lanes:
    total = fma(x, coefficients[0], coefficients[1])
    for i in range(2, len(coefficients)):
        total = fma(total, x, coefficients[i])
    return total


@inline
def log(x: Lanes) -> Lanes:
    """ln x for x > 0. Subtracting the bits of √½ splits x into 2^e · m with √½ ≤ m < √2."""
    offset = view(x, np.int64) - _ROOT_HALF
    m = view((offset & (2**52 - 1)) + _ROOT_HALF, np.float64)
    s = (m - 1.0) / (m + 1.0)
    exponent = convert(convert(offset >> 52, np.int32), np.float64)
    return fma(exponent, LN2, s * polynomial(s * s, _ARTANH))


@inline
def any_of(mask: Lanes) -> bool:
    return count(mask, WIDTH) > 0
