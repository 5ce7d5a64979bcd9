"""The standardised errors of a batch of subjects. Every kernel on subject data draws them here.

One metric with normal errors takes the generator's normals as they are. All else is an extra step:
mixing with the normals of earlier metrics, mapping to another law, and adding outliers.
"""

from typing import NamedTuple

import numpy as np

from sdsim._engines import random
from sdsim._engines.sampler import FIRST_GROUP, OUTLIERS, SUBJECTS
from sdsim._jit.blocks import WIDTH, aligned
from sdsim._jit.compile import inline, routine
from sdsim._jit.lanes import Lanes, fma, load, store
from sdsim._study import laws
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
    weights: np.ndarray  # of each metric's normals, from the Cholesky factor
    keys: np.ndarray  # [source, stream, word]: the later metrics, then the outliers
    table: np.ndarray  # [step, intercept and slope] of the law; empty if that is normal
    rate: float
    jump: np.ndarray  # [cell, position], in SDs


class Buffers(NamedTuple):
    state: np.ndarray
    scores: np.ndarray
    more_states: np.ndarray  # one for each source of the extras
    spare: np.ndarray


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


def mixing_weights(truth: Truth) -> np.ndarray:
    return np.linalg.cholesky(truth.correlation)[-1].copy()


def extras_of(truth: Truth, seed: int) -> Extras | None:
    if not (truth.earlier or truth.law or truth.outlier_rate):
        return None
    keys = [metric_keys(truth, seed, metric) for metric in range(1, len(truth.correlation))]
    keys.append(metric_keys(truth, seed, family=OUTLIERS))
    table = np.zeros((0, 2))
    if truth.law:
        quantiles = laws.quantile_table(truth.law)
        table = np.column_stack([quantiles, np.diff(quantiles, append=quantiles[-1])])
    jump = truth.jump / truth.sd
    return Extras(mixing_weights(truth), np.array(keys), table, truth.outlier_rate, jump)


def drawing_cost(truth: Truth) -> float:
    passes = len(truth.correlation) + bool(truth.law) + bool(truth.outlier_rate)
    return 0.6 * passes * truth.layout.n * (len(truth.layout.periods) + (truth.sigma_d > 0))


def new_buffers(extras: Extras | None) -> Buffers:
    state, scores = random.new_state(), aligned(BATCH, WIDTH)
    if extras is None:
        return Buffers(state, scores, state[None], scores)
    more = aligned(len(extras.keys), 4, WIDTH, dtype=np.uint64)
    return Buffers(state, scores, more, aligned(BATCH, WIDTH))


@inline
def enter(cells: Cells, extras: Extras | None, cell: int, buffers: Buffers, studies: Lanes) -> int:
    """Start the streams of a new group, and give the number of subjects in a batch.

    That number is even, so only the end of a cell can leave half a pair of normals unused.
    """
    stream = cells.stream[cell]
    if cell == 0 or stream != cells.stream[cell - 1]:
        random.start(buffers.state, cells.keys, stream, studies)
        if extras is not None:
            for source in range(len(extras.keys)):
                random.start(buffers.more_states[source], extras.keys[source], stream, studies)
    return BATCH // (2 * cells.slots) * 2


@inline
def _mix(weights: np.ndarray, buffers: Buffers, rows: int) -> None:
    for metric in range(1, weights.size):
        random.fill_normals(buffers.more_states[metric - 1], buffers.spare, rows)
        kept = weights[0] if metric == 1 else 1.0
        for row in range(rows):
            before = load(buffers.scores, row) * kept
            store(buffers.scores, row, fma(load(buffers.spare, row), weights[metric], before))


_STEPS_PER_SD, _LAST_STEP = laws.STEPS / (2 * laws.REACH), float(laws.STEPS)


@inline
def _to_law(table: np.ndarray, scores: np.ndarray, row: int) -> None:
    place = fma(load(scores, row), _STEPS_PER_SD, _LAST_STEP / 2)
    store(scores, row, np.minimum(np.maximum(place, 0.0), _LAST_STEP))
    for lane in range(WIDTH):
        step = np.uint32(np.int32(scores[row, lane]))
        scores[row, lane] = table[step, 0] + table[step, 1] * (scores[row, lane] - step)


@routine
def _apply(extras: Extras, cell: int, buffers: Buffers, size: int, slots: int) -> None:
    scores, positions = buffers.scores, extras.jump.shape[1]
    _mix(extras.weights, buffers, size * slots)
    if extras.rate:
        random.fill_uniforms(buffers.more_states[-1], buffers.spare, size * positions)
    for subject in range(size):
        for position in range(positions):
            row = subject * slots + position
            if extras.table.size:
                _to_law(extras.table, scores, row)
            if extras.rate:
                struck = load(buffers.spare, subject * positions + position) < extras.rate
                jump = np.where(struck, extras.jump[cell, position], 0.0)
                store(scores, row, load(scores, row) + jump)


@inline
def fill(cells: Cells, extras: Extras | None, cell: int, buffers: Buffers, size: int) -> None:
    """The scores of the next `size` subjects of a cell, as [subject and slot, WIDTH]."""
    random.fill_normals(buffers.state, buffers.scores, size * cells.slots)
    if extras is not None:
        _apply(extras, cell, buffers, size, cells.slots)
