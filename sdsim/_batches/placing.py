"""From the rows of whole studies to arrays. Studies with the same groups and sequences share one,
in which a subject that a study lacks has no values."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._batches.batch import Batch
from sdsim._batches.columns import Columns, is_steady, numbers_of, unexplained
from sdsim._layouts.designs import DESIGNS, OTHER_LETTERS
from sdsim._layouts.layout import UNKNOWN, Cell, from_cells
from sdsim._tables.table import Coded, coded, combined, repeated

_LOG_OF_BASE = {"ln": 1.0, "log10": math.log(10)}


class _Rows(NamedTuple):
    frame: pd.DataFrame
    roles: Mapping[str, str]

    def refuse(self, wrong: np.ndarray, what: str) -> None:
        if wrong.any():
            study, subject = (
                self.frame[self.roles[x]].iloc[wrong.argmax()] for x in ("study", "subject")
            )
            raise InputError(
                f"In study {values.shown(study)}, subject {values.shown(subject)} {what}"
            )

    def labels(self, role: str) -> Coded:
        column = self.frame[self.roles[role]]
        index, distinct = pd.factorize(column)  # only the distinct cells need to be read as text
        found = coded(
            pd.Series(np.asarray(distinct, object)), fold=role in ("sequence", "treatment")
        )
        codes = np.append(found.codes, -1)[index]
        self.refuse(codes < 0, f"has no {role}. Fill it in.")
        return Coded(codes, found.labels)


def _periods(rows: _Rows, sequence: Coded, period: np.ndarray) -> tuple[int, ...]:
    """The period of each position. In two designs, a subject has two values in one period."""
    width = len(sequence.labels[0])
    if width > values.MAX_PERIODS and period.max() >= values.MAX_PERIODS:
        raise InputError(f"The studies have {width} periods. The limit is {values.MAX_PERIODS}.")
    pattern = f"[TR{OTHER_LETTERS}{UNKNOWN}]{{{min(width, values.MAX_PERIODS)}}}"
    rows.refuse(
        ~sequence.matching(pattern) | (not {"T", "R"} & set("".join(sequence.labels))),
        "has a sequence that is not spelled in T and R, with a letter for each period, like all "
        "others. Write sequences such as TRTR.",
    )
    for design in (DESIGNS["paired"], DESIGNS["2x2x2r"]):
        if set(sequence.labels) == set(design.sequences) and period.max() == max(design.periods):
            return design.periods
    return tuple(range(width))


def _positions(
    rows: _Rows, person: np.ndarray, sequence: Coded
) -> tuple[np.ndarray, tuple[int, ...]]:
    labels = rows.labels("period")
    numbers = np.array([int(x) if re.fullmatch(r"\d\d?", x) else 0 for x in labels.labels])
    period = numbers[labels.codes] - 1
    periods = _periods(rows, sequence, period)
    rows.refuse(
        ~np.isin(period, periods), "has a period that its sequence lacks. Count them from 1."
    )
    position, letters = (
        np.searchsorted(periods, period),
        np.array([list(x) for x in sequence.labels]),
    )
    given = rows.labels("treatment").texts().astype(str) if "treatment" in rows.roles else None
    if periods == DESIGNS["paired"].periods and given is not None:
        position = (given == "R").astype(np.intp)
    elif len(set(periods)) < len(periods):
        position = position + repeated(combined(person, period))
    taken = np.bincount(place := person * len(periods) + position)
    rows.refuse(
        taken[place] > 1,
        "has two rows for one period. Keep one, or give different subjects different numbers.",
    )
    planned = letters[sequence.codes, position]
    wrong = planned == UNKNOWN if given is None else planned != given
    rows.refuse(wrong, "has a treatment that contradicts its sequence. Correct one.")
    return position, periods


def _logs(rows: _Rows, name: str, numbers: np.ndarray, scale: str) -> np.ndarray:
    remedy = f"in column {values.shown(name)}. Correct it, or leave the cell empty."
    rows.refuse(np.isinf(numbers), f"has an infinite value {remedy}")
    if scale in _LOG_OF_BASE:
        logs = numbers * _LOG_OF_BASE[scale]
        if np.count_nonzero(abs(logs) > 25) > logs.size / 2:
            raise InputError(f"The values of {values.shown(name)} look unlogged. Give scale raw.")
        return logs
    rows.refuse(numbers <= 0, f"has a value of 0 or less {remedy} For logs, give scale ln.")
    return np.log(numbers)


def batches_of(
    frame: pd.DataFrame, study: np.ndarray, columns: Columns, by_sizes: bool
) -> list[Batch]:
    """`study` numbers the studies of these rows from 0."""
    rows = _Rows(frame, columns.roles)
    sequence, subject = rows.labels("sequence"), pd.factorize(frame[columns.roles["subject"]])[0]
    rows.refuse(subject < 0, "is missing. Fill it in.")
    group = rows.labels("group").codes if "group" in columns.roles else np.zeros_like(study)
    person = combined(study, subject)
    first = np.flatnonzero(np.diff(np.maximum.accumulate(person), prepend=-1))
    key = group * len(sequence.labels) + sequence.codes
    rows.refuse(
        key != key[first][person],
        "is in two sequences or groups. Give different subjects different numbers.",
    )
    position, periods = _positions(rows, person, sequence)
    for name in (name for name in columns.steady if not is_steady(frame, name, study)):
        raise unexplained(name)
    numbers = numbers_of(replace(columns.head, cells=frame), columns)
    logs = {
        name: _logs(rows, column, numbers[column], columns.scales[column])
        for name, column in columns.metrics.items()
    }

    keys, cell = np.unique(key[first], return_inverse=True)
    both = study[first] * keys.size + cell
    rank = pd.Series(both).groupby(both).cumcount().to_numpy()
    sizes = np.bincount(both, minlength=(study[-1] + 1) * keys.size).reshape(-1, keys.size)
    kind = combined(*(sizes if by_sizes else sizes > 0).T)
    batches = []
    for at in range(kind.max() + 1):
        places, own = np.flatnonzero(kind == at), np.flatnonzero(kind[study] == at)
        most = sizes[places].max(0)
        values.subjects("the sample size of a study", int(most.sum()))
        groups, sequences = np.divmod(keys[most > 0], len(sequence.labels))
        if (count := np.unique(groups).size) > values.MAX_GROUPS:
            raise InputError(
                f"A study has {count} groups. The limit is {values.MAX_GROUPS}; check the column "
                "of the groups."
            )
        cells = [
            Cell(g, text, tuple(p for p, x in enumerate(text) if x != UNKNOWN), n)
            for g, s, n in zip(
                np.unique(groups, return_inverse=True)[1].tolist(),
                sequences,
                most[most > 0].tolist(),
                strict=True,
            )
            for text in [sequence.labels[s]]
        ]
        slot = ((most.cumsum() - most)[cell] + rank)[person[own]]
        where = (np.searchsorted(places, study[own]), slot, position[own])
        arrays = {name: np.full((places.size, most.sum(), len(periods)), np.nan) for name in logs}
        for name, each in arrays.items():
            each[where] = logs[name][own]
        batches.append(Batch(from_cells(periods, cells), places, arrays))
    return batches
