"""The orthonormal within-subject contrasts of each cell, one row each (docs/methods.md)."""

import functools
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from sdsim._layouts.layout import UNKNOWN, Layout, other_treatments


class Kind(IntEnum):
    RR = 0
    TT = 1
    TR = 2  # mean T against the mean of all else
    OTHER = 3  # a further treatment against R and those before it
    T_ALONE = 4  # a parallel study has no contrasts, so the observation itself
    R_ALONE = 5


class Rows(NamedTuple):
    """Arrays with one entry, or one line, for each row."""

    cell: np.ndarray
    group: np.ndarray
    sequence: np.ndarray
    n: np.ndarray
    kind: np.ndarray
    complete: np.ndarray  # no period is missing but those of further treatments
    # Rows of one pool have the same variance, and a model uses all of them or none.
    pool: np.ndarray
    weights: np.ndarray  # by position in the sequence
    periods: np.ndarray  # the contrast of each period's indicator
    treatments: np.ndarray  # the same for each treatment but R; T is last


@functools.lru_cache(maxsize=4096)
def _contrasts(sequence: str, observed: tuple[int, ...]) -> list[tuple[Kind, np.ndarray]]:
    def versus(these: list[int], those: list[int]) -> np.ndarray:
        weights = np.zeros(len(sequence))
        weights[these], weights[those] = 1 / len(these), -1 / len(those)
        return weights / np.linalg.norm(weights)

    if len(sequence) == 1 and observed:
        return [(Kind.T_ALONE if sequence == "T" else Kind.R_ALONE, np.ones(1))]
    test = [p for p in observed if sequence[p] == "T"]
    rest = sorted((p for p in observed if sequence[p] != "T"), key=lambda p: sequence[p] != "R")
    found = [(Kind.TT, versus([test[i]], test[:i])) for i in range(1, len(test))]
    for i in range(1, len(rest)):
        found.append(
            (Kind.RR if sequence[rest[i]] == "R" else Kind.OTHER, versus([rest[i]], rest[:i]))
        )
    if test and rest:
        found.append((Kind.TR, versus(test, rest)))
    return found


def rows_of(layout: Layout) -> Rows:
    width = len(layout.periods)
    sequences = {sequence: index for index, sequence in enumerate(layout.sequences)}
    pools: dict[tuple[int, ...], int] = {}
    labels, lines = [], []
    for index, cell in enumerate(layout.cells):
        missed = {letter for p, letter in enumerate(cell.sequence) if p not in cell.observed}
        complete = not missed & {"T", "R", UNKNOWN}
        for kind, line in _contrasts(cell.sequence, cell.observed):
            counts = (len(cell.positions("T")), len(cell.observed)) if kind == Kind.TR else ()
            pool = pools.setdefault((cell.group, kind, *counts), len(pools))
            labels.append(
                (index, cell.group, sequences[cell.sequence], cell.n, kind, complete, pool)
            )
            lines.append(line)
    columns = np.array(labels, np.int64).reshape(-1, 7).T.copy()
    weights = np.array(lines).reshape(-1, width)
    letters = np.array([list(sequence) for sequence in sequences])[columns[2]]
    treatments = [(weights * (letters == each)).sum(1) for each in [*other_treatments(layout), "T"]]
    periods = weights @ np.eye(max(layout.periods) + 1)[list(layout.periods)]
    return Rows._make([*columns, weights, periods, np.stack(treatments, axis=1)])


def subject_contrasts(layout: Layout, rows: Rows, logs: np.ndarray) -> list[np.ndarray]:
    """From logs[subject, position] to each row's contrast in each subject of its cell."""
    # Centring changes no contrast, and keeps the digits of a parallel study.
    centred = np.nan_to_num(logs - np.nanmean(logs))[np.argsort(layout.members, kind="stable")]
    by_cell = np.split(centred, np.cumsum([cell.n for cell in layout.cells]))
    return [by_cell[cell] @ line for cell, line in zip(rows.cell, rows.weights, strict=True)]


def reduce(rows: Rows, contrasts: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Each row's mean times √n, and each pool's sum of squares."""
    means = np.array([each.sum() for each in contrasts]) / np.sqrt(rows.n)
    return means, np.bincount(rows.pool, [each @ each for each in contrasts])
