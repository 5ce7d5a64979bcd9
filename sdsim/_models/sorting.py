"""Order statistics of each of many studies, by a sorting network on lanes."""

import functools

import numpy as np

from sdsim._jit.blocks import aligned
from sdsim._jit.compile import kernel
from sdsim._jit.lanes import WIDTH, load, store


@functools.lru_cache(maxsize=8)
def _pairs(size: int) -> np.ndarray:
    """Batcher's merge exchange, from Knuth's "Sorting and searching"."""
    found, p = [np.zeros((0, 2))], (top := 1 << max(size - 1, 1).bit_length() - 1)
    while p:
        q, r, gap = top, 0, p
        while gap:
            first = np.flatnonzero(np.arange(size - gap) & p == r)
            found.append(np.column_stack([first, first + gap]))
            q, r, gap = q // 2, p, q - p
        p //= 2
    return np.concatenate(found).astype(np.uint32)


@kernel
def _select(
    values: np.ndarray, pairs: np.ndarray, ranks: np.ndarray, tile: np.ndarray, out: np.ndarray
) -> None:
    blocks = values.shape[1] // WIDTH
    for first in range(0, blocks, len(tile)):
        # The rows lie far apart, so each is read for many blocks at a time.
        count = min(len(tile), blocks - first)
        for row in range(len(values)):
            for at in range(count):
                value = load(values[row], first + at)
                store(tile[at], row, np.fmin(value, np.inf))
        for at in range(count):
            own, study = tile[at], (first + at) * WIDTH
            for pair in range(len(pairs)):
                i, j = pairs[pair, 0], pairs[pair, 1]
                a, b = load(own, i), load(own, j)
                store(own, i, np.fmin(a, b))
                store(own, j, np.fmax(a, b))
            for line in range(len(ranks)):
                for lane in range(WIDTH):
                    out[line, study + lane] = own[ranks[line, study + lane], lane]


def at_ranks(values: np.ndarray, ranks: np.ndarray) -> np.ndarray:
    """Of values[subject, study], in whole blocks, at ranks[:, study]. NaN comes last."""
    out = np.empty(ranks.shape)
    _select(
        values,
        _pairs(len(values)),
        ranks,
        aligned(min(32, ranks.shape[1] // WIDTH), len(values), WIDTH),
        out,
    )
    return out
