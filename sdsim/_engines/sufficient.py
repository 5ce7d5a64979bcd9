"""Draw the sufficient statistics of a study directly, from their exact distribution.

A row is one contrast of the periods within one cell of n subjects. In each subject it is normal,
with a mean μ and a variance v. A pool is a set of rows with the same variance. By Cochran's theorem
these statistics are independent:

    √n · (the mean of a row)               ~ N(√n μ, v),
    the squares about a pool's row means   ~ v χ², on Σ (n − 1) degrees of freedom.

Every model in closed form is a function of them (docs/engines.md).
"""

from typing import NamedTuple

import numpy as np

from sdsim._engines import random
from sdsim._engines.fixed import FixedSampler, Forms, apply_fits, clear
from sdsim._engines.group_effects import Shifter, Shifts, shift_means, shifter_of
from sdsim._engines.sampler import SUFFICIENT
from sdsim._jit.blocks import aligned, starts
from sdsim._jit.compile import inline, kernel
from sdsim._jit.lanes import WIDTH, Lanes, fma, full, load, store
from sdsim._layouts.contrasts import Rows
from sdsim._models.fit import FitsByModel
from sdsim._study.truth import Truth, row_truth


class Distributions(NamedTuple):
    """Normal rows and scaled chi-square pools. Group g has stream g, and a run of each."""

    keys: np.ndarray
    first_row: np.ndarray
    mean: np.ndarray
    sd: np.ndarray
    pool: np.ndarray
    first_pool: np.ndarray
    df: np.ndarray
    variance: np.ndarray


class Mixing(NamedTuple):
    """How a later metric follows from the draws for those before it, and from its own."""

    keys: np.ndarray  # [metric, group, word]
    weights: np.ndarray  # [pool, metric]: the last row of each pool's Cholesky factor


class Drawn(NamedTuple):
    state: np.ndarray
    normals: np.ndarray
    mixed: np.ndarray  # the rows' normals, summed over the metrics
    root: np.ndarray  # [pool, metric, WIDTH]: this metric's row of the Wishart matrix's root


def _pool_weights(truth: Truth, rows: Rows) -> np.ndarray:
    """With unequal CVs, a contrast of T against R is less correlated than the errors are."""
    first = np.unique(rows.pool, return_index=True)[1]
    every = [row_truth(each, rows, rows.cell)[1][first] for each in (*truth.earlier, truth)]
    units = np.stack(every, axis=1)
    units /= np.linalg.norm(units, axis=2, keepdims=True)
    correlation = truth.correlation * (units @ units.transpose(0, 2, 1))
    return np.linalg.cholesky(correlation)[:, -1].copy()


def exact_sampler(truth: Truth, rows: Rows, fits: FitsByModel, seed: int) -> "Sufficient":
    distributions, mixing = exact_distributions(truth, rows, seed), None
    if truth.earlier:
        metrics = range(len(truth.correlation))
        keys = [random.stream_keys(seed, SUFFICIENT, len(distributions.keys), at) for at in metrics]
        mixing = Mixing(np.array(keys), _pool_weights(truth, rows))
    shifter = shifter_of([truth], seed, SUFFICIENT, rows, np.sqrt(rows.n))
    return Sufficient(distributions, fits, mixing, shifter)


def exact_distributions(truth: Truth, rows: Rows, seed: int) -> Distributions:
    mean, loadings = row_truth(truth, rows, rows.cell)
    variance = np.square(loadings).sum(1)
    first = np.unique(rows.pool, return_index=True)[1]
    groups = len(truth.layout.groups)
    return Distributions(
        random.stream_keys(seed, SUFFICIENT, groups),
        starts(np.bincount(rows.group, minlength=groups)),
        np.sqrt(rows.n) * mean,
        np.sqrt(variance),
        rows.pool,
        starts(np.bincount(rows.group[first], minlength=groups)),
        np.bincount(rows.pool, rows.n - 1),
        variance[first],
    )


@inline
def _draw(
    distributions: Distributions, group: int, studies: Lanes, scratch: Drawn, squares: np.ndarray
) -> None:
    """A group's normals, and its pools' squares about the rows' means."""
    state = scratch.state
    random.start(state, distributions.keys, group, studies)
    random.fill_normals(
        state, scratch.normals, distributions.first_row[group + 1] - distributions.first_row[group]
    )
    for pool in range(distributions.first_pool[group], distributions.first_pool[group + 1]):
        within = (
            random.chi_square(state, distributions.df[pool])
            if distributions.df[pool]
            else full(0.0)
        )
        store(squares, pool, within * distributions.variance[pool])


@inline
def _draw_mixed(
    distributions: Distributions,
    mixing: Mixing,
    group: int,
    studies: Lanes,
    scratch: Drawn,
    squares: np.ndarray,
) -> None:
    """`_draw` for a later metric, by Bartlett's decomposition of each pool's Wishart matrix.

    Metric k adds row k of its root: k normals, and a chi on k df fewer. So the first metric draws
    just what `_draw` does.
    """
    state, normals, mixed, root = scratch
    first, count = (
        distributions.first_row[group],
        distributions.first_row[group + 1] - distributions.first_row[group],
    )
    pools = range(distributions.first_pool[group], distributions.first_pool[group + 1])
    clear(mixed[:count])
    clear(root[pools.start : pools.stop])
    for metric in range(len(mixing.keys)):
        random.start(state, mixing.keys[metric], group, studies)
        random.fill_normals(state, normals, count)
        for row in range(count):
            weight = mixing.weights[distributions.pool[first + row], metric]
            store(mixed, row, fma(load(normals, row), weight, load(mixed, row)))
        for pool in pools:
            df, line = distributions.df[pool], root[pool]
            random.fill_normals(state, normals, metric)
            if df > metric:
                store(normals, metric, np.sqrt(random.chi_square(state, df - metric)))
            for at in range(min(metric + 1, int(df))):
                weight = mixing.weights[pool, metric]
                store(line, at, fma(load(normals, at), weight, load(line, at)))
    for row in range(count):
        store(normals, row, load(mixed, row))
    for pool in pools:
        within = full(0.0)
        for at in range(len(mixing.keys)):
            within = fma(load(root[pool], at), load(root[pool], at), within)
        store(squares, pool, within * distributions.variance[pool])


@kernel
def _simulate(
    distributions: Distributions,
    mixing: Mixing | None,
    shifts: Shifts | None,
    fits: Forms,
    studies: np.ndarray,
    scratch: Drawn,
    statistics: np.ndarray,
    out: np.ndarray,
) -> None:
    squares = statistics[distributions.mean.size :]
    for block in range(studies.size // WIDTH):
        for group in range(len(distributions.keys)):
            if mixing is None:
                _draw(distributions, group, load(studies, block), scratch, squares)
            else:
                _draw_mixed(distributions, mixing, group, load(studies, block), scratch, squares)
            first = distributions.first_row[group]
            for row in range(first, distributions.first_row[group + 1]):
                mean = fma(
                    load(scratch.normals, row - first),
                    distributions.sd[row],
                    distributions.mean[row],
                )
                store(statistics, row, mean)
                store(
                    squares,
                    distributions.pool[row],
                    fma(mean, mean, load(squares, distributions.pool[row])),
                )
        if shifts is not None:
            shift_means(shifts, 0, block, statistics, distributions.pool, distributions.mean.size)
        apply_fits(fits, statistics, out, block)


class Sufficient(FixedSampler):
    def __init__(
        self,
        distributions: Distributions,
        fits: FitsByModel,
        mixing: Mixing | None = None,
        shifter: Shifter | None = None,
    ) -> None:
        self.distributions, self.mixing, self.shifter = distributions, mixing, shifter
        self.metrics = 1 if mixing is None else len(mixing.keys)
        drawing = self.metrics * (distributions.mean.size + 5.0 * distributions.df.size)
        super().__init__(fits, distributions.mean.size, distributions.df.size, drawing)

    def fill(self, studies: np.ndarray, statistics: np.ndarray, out: np.ndarray) -> None:
        normals, mixed = aligned(2, self.distributions.mean.size + self.metrics + 1, WIDTH)
        root = aligned(self.distributions.df.size, self.metrics, WIDTH)
        scratch = Drawn(random.new_state(), normals, mixed, root)
        source = self.distributions, self.mixing, self.shifter and self.shifter(studies)
        _simulate(*source, self.forms, studies, scratch, statistics[0], out[0])
