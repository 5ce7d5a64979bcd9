"""The sums and cross-products of each cell's values, which are all that REML reads."""

import numpy as np

from sdsim._jit.blocks import Sparse
from sdsim._jit.compile import kernel
from sdsim._jit.lanes import WIDTH, fma, full, load, store


@kernel
def add_up(
    logs: np.ndarray, parts: np.ndarray, y: np.ndarray, sd: np.ndarray, out: np.ndarray
) -> None:
    """From logs[subject, position, study], scaled to a mean of 0 and an SD of 1.

    parts[part] holds its first subject, its last, and the observed positions as bits. With a 1 as
    the first of y, out[part, i, j, study] is the sum of y[i] y[j] over those who have just these.
    """
    width = logs.shape[1]
    for block in range(sd.size // WIDTH):
        count = mean = squares = full(0.0)
        for subject in range(len(logs)):
            for position in range(width):
                value = load(logs[subject, position], block)
                count += np.where(abs(value) >= 0.0, 1.0, 0.0)
                mean += np.where(abs(value) >= 0.0, value, 0.0)
        mean /= count
        for subject in range(len(logs)):
            for position in range(width):
                gap = load(logs[subject, position], block) - mean
                squares += np.where(abs(gap) >= 0.0, gap * gap, 0.0)
        store(sd, block, np.sqrt(squares / count))
        scale = 1.0 / load(sd, block)
        for part in range(len(parts)):
            for i in range(width + 1):
                for j in range(i + 1):
                    store(out[part, i, j], block, full(0.0))
            for subject in range(parts[part, 0], parts[part, 1]):
                here = full(True)
                for position in range(width):
                    value = load(logs[subject, position], block)
                    present = abs(value) >= 0.0
                    here &= present if parts[part, 2] >> position & 1 else ~present
                    store(y, position + 1, np.where(present, (value - mean) * scale, 0.0))
                store(y, 0, full(1.0))
                for i in range(width + 1):
                    own = np.where(here, load(y, i), 0.0)
                    for j in range(i + 1):
                        total = out[part, i, j]
                        store(total, block, fma(own, load(y, j), load(total, block)))
            for i in range(width + 1):
                for j in range(i):
                    store(out[part, j, i], block, load(out[part, i, j], block))


@kernel
def combine(forms: Sparse, x: np.ndarray, out: np.ndarray) -> None:
    """Set out[form, study] from x[position, study]. BLAS would start threads within our own."""
    for form in range(len(out)):
        for block in range(out.shape[1] // WIDTH):
            total = full(0.0)
            for at in range(forms.start[form], forms.start[form + 1]):
                total = fma(load(x[forms.position[at]], block), forms.weight[at], total)
            store(out[form], block, total)
