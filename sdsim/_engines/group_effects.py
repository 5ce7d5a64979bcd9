"""A random group-by-treatment effect: in each study, what each group adds to its log ratio."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sdsim._base.types import Values
from sdsim._engines.random import draw, stream_keys
from sdsim._engines.sampler import GROUP_EFFECTS
from sdsim._jit.compile import inline
from sdsim._jit.lanes import Lanes, load, store
from sdsim._layouts.contrasts import Rows
from sdsim._study.truth import Truth


class Shifts(NamedTuple):
    """What a kernel needs to move each row by its group's effect."""

    group: np.ndarray
    loading: np.ndarray  # of each row on the effect
    effects: np.ndarray  # [metric, group, study]


class GroupEffects:
    """Of consecutive metrics, whose effects are correlated like their errors."""

    def __init__(self, truths: Sequence[Truth], seed: int, family: int) -> None:
        last = truths[-1]
        metrics, self.groups = len(last.correlation), len(last.layout.groups)
        self.keys = [stream_keys(seed, GROUP_EFFECTS, 2, at)[family] for at in range(metrics)]
        sds = np.array([[each.sigma_g] for each in truths])
        self.weights = sds * np.linalg.cholesky(last.correlation)[-len(truths) :]

    def __call__(self, studies: np.ndarray) -> np.ndarray:
        """As [metric, group, study]."""
        found = np.zeros((len(self.weights), self.groups, studies.size))
        for key, weights in zip(self.keys, self.weights.T, strict=True):
            found += weights[:, None, None] * draw(key, studies, self.groups).T
        return found


class Shifter(NamedTuple):
    effects: GroupEffects
    group: np.ndarray
    loading: np.ndarray

    def __call__(self, studies: np.ndarray) -> Shifts:
        return Shifts(self.group, self.loading, self.effects(studies))


def shifter_of(
    truths: Sequence[Truth], seed: int, family: int, rows: Rows, scale: Values
) -> Shifter | None:
    """`family` is that of the engine's streams, and its statistic is `scale` times a row's mean."""
    if not any(each.sigma_g for each in truths):
        return None
    return Shifter(GroupEffects(truths, seed, family), rows.group, scale * rows.treatments[:, -1])


@inline
def shift_of(shifts: Shifts, metric: int, row: int, block: int) -> Lanes:
    return load(shifts.effects[metric, shifts.group[row]], block) * shifts.loading[row]


@inline
def shift_means(
    shifts: Shifts, metric: int, block: int, statistics: np.ndarray, pool: np.ndarray, first: int
) -> None:
    """The squares of a row's pool, at first + pool[row], hold the square of its scaled mean."""
    for row in range(pool.size):
        old, squares = load(statistics, row), first + pool[row]
        new = old + shift_of(shifts, metric, row, block)
        store(statistics, row, new)
        store(statistics, squares, load(statistics, squares) + (new - old) * (new + old))
