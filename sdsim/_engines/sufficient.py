"""Draw the rows' means and the pools' squares directly, from their exact distribution."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from sdsim._engines import random
from sdsim._engines.fixed import FixedSampler, Forms, apply_fits
from sdsim._jit.blocks import WIDTH, aligned, starts
from sdsim._jit.compile import kernel
from sdsim._jit.lanes import fma, full, load, store
from sdsim._layouts.contrasts import Rows
from sdsim._models.fit import Fit
from sdsim._models.model import Model
from sdsim._study.truth import Truth, row_truth


class Laws(NamedTuple):
    """Normal rows and scaled chi-square pools. Group g has stream g, and a run of each."""

    keys: np.ndarray
    first_row: np.ndarray
    mean: np.ndarray
    sd: np.ndarray
    pool: np.ndarray
    first_pool: np.ndarray
    df: np.ndarray
    variance: np.ndarray


def exact_laws(truth: Truth, rows: Rows, seed: int) -> Laws:
    mean, loadings = row_truth(truth, rows, rows.cell)
    variance = np.square(loadings).sum(1)
    first = np.unique(rows.pool, return_index=True)[1]
    groups = len(truth.layout.groups)
    return Laws(
        random.stream_keys(seed, 1, groups),
        starts(np.bincount(rows.group, minlength=groups)),
        np.sqrt(rows.n) * mean,
        np.sqrt(variance),
        rows.pool,
        starts(np.bincount(rows.group[first], minlength=groups)),
        np.bincount(rows.pool, rows.n - 1),
        variance[first],
    )


@kernel
def _simulate(
    laws: Laws,
    fits: Forms,
    studies: np.ndarray,
    state: np.ndarray,
    normals: np.ndarray,
    statistics: np.ndarray,
    out: np.ndarray,
) -> None:
    squares = statistics[laws.mean.size :]
    for block in range(studies.size // WIDTH):
        for group in range(len(laws.keys)):
            random.start(state, laws.keys, group, load(studies, block))
            first, last = laws.first_row[group], laws.first_row[group + 1]
            random.fill_normals(state, normals, last - first)
            for pool in range(laws.first_pool[group], laws.first_pool[group + 1]):
                within = random.chi_square(state, laws.df[pool]) if laws.df[pool] else full(0.0)
                store(squares, pool, within * laws.variance[pool])
            for row in range(first, last):
                mean = fma(load(normals, row - first), laws.sd[row], laws.mean[row])
                store(statistics, row, mean)
                store(squares, laws.pool[row], fma(mean, mean, load(squares, laws.pool[row])))
        apply_fits(fits, statistics, out, block)


class Sufficient(FixedSampler):
    def __init__(self, laws: Laws, fits: Mapping[Model, Fit]) -> None:
        self.laws = laws
        super().__init__(fits, laws.mean.size, laws.df.size, laws.mean.size + 5.0 * laws.df.size)

    def fill(self, studies: np.ndarray, statistics: np.ndarray, out: np.ndarray) -> None:
        normals = aligned(self.laws.mean.size + 1, WIDTH)
        _simulate(self.laws, self.forms, studies, random.new_state(), normals, statistics, out)
