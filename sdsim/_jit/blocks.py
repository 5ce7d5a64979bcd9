"""Arrays in the shapes that kernels need. Imports no Numba."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

BLOCK = 32  # studies; a multiple of the lanes on every CPU


def aligned(*shape: int, dtype: Any = np.float64) -> np.ndarray:
    """An empty array that starts on a cache line, so that no vector straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.empty(size + 64, np.uint8)
    return np.ndarray(shape, dtype, raw.data, -raw.__array_interface__["data"][0] % 64)


def padded(values: np.ndarray) -> np.ndarray:
    """Values in whole blocks, with the last one repeated to fill up."""
    missing = -values.size % BLOCK
    if missing:
        return np.concatenate([values, np.full(missing, values[-1])])
    return np.ascontiguousarray(values)


class Sparse(NamedTuple):
    """Linear forms. Form i is the sum of weight[j] · x[position[j]] from j = start[i] on."""

    start: np.ndarray
    position: np.ndarray
    weight: np.ndarray


def starts(sizes: Any) -> np.ndarray:
    """Where consecutive runs of these sizes start, and where the last one ends."""
    return np.concatenate([[0], np.cumsum(sizes)]).astype(np.int64)


def sparse(forms: Sequence[tuple[Any, Any]]) -> Sparse:
    """Pack (positions, weights) pairs, leaving out weights that are zero."""
    position = np.concatenate([[], *(form[0] for form in forms)]).astype(np.int64)
    weight = np.concatenate([[], *(form[1] for form in forms)])
    kept = weight != 0
    start = starts(kept)[starts([len(form[0]) for form in forms])]
    return Sparse(start, position[kept], weight[kept])
