"""The standardised errors of a batch of subjects. Every kernel on subject data draws them here.

One metric with normal errors takes the generator's normals as they are. All else is an extra step:
mixing with the normals of earlier metrics, mapping to another distribution, and adding outliers.
"""

from typing import NamedTuple

import numpy as np

from sdsim._engines import random
from sdsim._engines.sampler import FIRST_GROUP, OUTLIERS, SUBJECTS
from sdsim._jit.blocks import aligned
from sdsim._jit.compile import inline, routine
from sdsim._jit.lanes import WIDTH, Lanes, fma, load, store
from sdsim._study import distributions
from sdsim._study.truth import Truth

# Normals that are drawn at a time. They stay in the first-level cache.
BATCH = 48


class Cells(NamedTuple):
    """The streams of the first metric, and the stream and size of each cell."""

    keys: np.ndarray
    stream: np.ndarray
    n: np.ndarray
    slots: int  # normals for each subject: one a position, and one for any interaction


class Extras(NamedTuple):
    weights: np.ndarray  # [metric, the metric whose normals it takes]: the Cholesky factor
    keys: np.ndarray  # [source, stream, word]: the later metrics, then the outliers
    table: np.ndarray  # [step, intercept and slope] of the quantiles; empty if they are normal
    rate: float
    jump: np.ndarray  # [metric, cell, position], in SDs


class Buffers(NamedTuple):
    states: np.ndarray  # one for each source: the metrics, then the outliers
    drawn: np.ndarray  # [source, row, WIDTH]
    scores: np.ndarray  # of one metric


def metric_keys(truth: Truth, seed: int, metric: int = 0, family: int = SUBJECTS) -> np.ndarray:
    return random.stream_keys(seed, family, FIRST_GROUP + len(truth.layout.groups), metric)


def cells_of(truth: Truth, seed: int) -> Cells:
    cells = truth.layout.cells
    return Cells(
        metric_keys(truth, seed),
        FIRST_GROUP + np.array([each.group for each in cells], np.int64),
        np.array([each.n for each in cells], np.int64),
        len(truth.layout.periods) + (truth.sigma_d > 0),
    )


def extras_of(truth: Truth, seed: int) -> Extras | None:
    if not (truth.earlier or truth.distribution or truth.outlier_rate):
        return None
    keys = [metric_keys(truth, seed, metric) for metric in range(1, len(truth.correlation))]
    keys.append(metric_keys(truth, seed, family=OUTLIERS))
    table = np.zeros((0, 2))
    if truth.distribution:
        quantiles = distributions.quantile_table(truth.distribution)
        table = np.column_stack([quantiles, np.diff(quantiles, append=quantiles[-1])])
    jump = np.array([each.jump / each.sd for each in (*truth.earlier, truth)])
    weights = np.linalg.cholesky(truth.correlation)
    return Extras(weights, np.array(keys), table, truth.outlier_rate, jump)


def drawing_cost(truth: Truth) -> float:
    passes = len(truth.correlation) + bool(truth.distribution) + bool(truth.outlier_rate)
    return 0.6 * passes * truth.layout.n * (len(truth.layout.periods) + (truth.sigma_d > 0))


def new_buffers(extras: Extras | None) -> Buffers:
    sources = 1 if extras is None else 1 + len(extras.keys)
    states, drawn = aligned(sources, 4, WIDTH, dtype=np.uint64), aligned(sources, BATCH, WIDTH)
    return Buffers(states, drawn, drawn[0] if extras is None else aligned(BATCH, WIDTH))


@inline
def enter(cells: Cells, extras: Extras | None, cell: int, buffers: Buffers, studies: Lanes) -> int:
    """Start the streams of a new group, and give the number of subjects in a batch.

    That number is even, so only the end of a cell can leave half a pair of normals unused.
    """
    stream = cells.stream[cell]
    if cell == 0 or stream != cells.stream[cell - 1]:
        random.start(buffers.states[0], cells.keys, stream, studies)
        if extras is not None:
            for source in range(len(extras.keys)):
                random.start(buffers.states[source + 1], extras.keys[source], stream, studies)
    return BATCH // (2 * cells.slots) * 2


@inline
def _mixed(weights: np.ndarray, drawn: np.ndarray, row: int) -> Lanes:
    total = load(drawn, row) * weights[0]
    for metric in range(1, weights.size):
        total = fma(load(drawn, metric * BATCH + row), weights[metric], total)
    return total


_STEPS_PER_SD, _LAST_STEP = (
    distributions.STEPS / (2 * distributions.REACH),
    float(distributions.STEPS),
)


@inline
def _to_quantile(table: np.ndarray, scores: np.ndarray, row: int) -> None:
    place = fma(load(scores, row), _STEPS_PER_SD, _LAST_STEP / 2)
    store(scores, row, np.minimum(np.maximum(place, 0.0), _LAST_STEP))
    for lane in range(WIDTH):
        step = np.uint32(np.int32(scores[row, lane]))
        scores[row, lane] = table[step, 0] + table[step, 1] * (scores[row, lane] - step)


@routine
def shape(extras: Extras, metric: int, cell: int, buffers: Buffers, size: int, slots: int) -> None:
    """From what was drawn for a batch to the scores of one metric."""
    scores, jump = buffers.scores, extras.jump[metric, cell]
    weights, uniforms = extras.weights[metric][: metric + 1], buffers.drawn[-1]
    for row in range(size * slots):
        store(scores, row, _mixed(weights, buffers.drawn, row))
    if not (extras.table.size or extras.rate):
        return
    for subject in range(size):
        for position in range(jump.size):
            row = subject * slots + position
            if extras.table.size:
                _to_quantile(extras.table, scores, row)
            if extras.rate:
                struck = load(uniforms, subject * jump.size + position) < extras.rate
                store(scores, row, load(scores, row) + np.where(struck, jump[position], 0.0))


@inline
def draw(cells: Cells, extras: Extras | None, buffers: Buffers, size: int) -> None:
    """The random numbers of the next `size` subjects, for all metrics."""
    random.fill_normals(buffers.states[0], buffers.drawn[0], size * cells.slots)
    if extras is not None:
        for metric in range(1, len(extras.weights)):
            random.fill_normals(buffers.states[metric], buffers.drawn[metric], size * cells.slots)
        if extras.rate:
            random.fill_uniforms(buffers.states[-1], buffers.drawn[-1], size * extras.jump.shape[2])


@inline
def fill(cells: Cells, extras: Extras | None, cell: int, buffers: Buffers, size: int) -> None:
    """The last metric's scores for the next `size` subjects, as [subject and slot, WIDTH]."""
    draw(cells, extras, buffers, size)
    if extras is not None:
        shape(extras, len(extras.weights) - 1, cell, buffers, size, cells.slots)
