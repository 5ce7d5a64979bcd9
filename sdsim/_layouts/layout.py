"""A layout: the cells of a study and their sizes."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from sdsim._base import values
from sdsim._base.errors import InputError, NotEstimable
from sdsim._base.types import Json, Record
from sdsim._layouts.designs import OTHER_LETTERS, Design, name_of

UNKNOWN = "-"


class Cell(NamedTuple):
    """Subjects who share group (from 0), sequence and observed positions in that sequence."""

    group: int
    sequence: str
    observed: tuple[int, ...]
    n: int

    def positions(self, treatment: str) -> list[int]:
        return [p for p in self.observed if self.sequence[p] == treatment]


@dataclass(frozen=True, repr=False)
class Layout:
    """Who got which treatment in which period. `read_layout` makes one from a real study.

    Attributes
    ----------
    periods
        The periods of the study.
    cells
        The sets of subjects who share a group, a sequence and the periods that were observed.
    members
        Which cell each subject belongs to.

    Examples
    --------
    >>> sdsim.read_layout("examples/two_groups_24.csv").n
    24
    """

    periods: tuple[int, ...]
    cells: tuple[Cell, ...]
    # The cell of each subject, in the order of the subjects' numbers.
    members: np.ndarray = field(compare=False)
    _file: str | None = field(default=None, compare=False)  # where it was read from
    _options: Record | None = field(default=None, compare=False)  # those that read it again

    @property
    def n(self) -> int:
        """The total number of subjects."""
        return self.members.size

    @property
    def sequences(self) -> tuple[str, ...]:
        """The sequences of treatments, such as TRTR and RTRT."""
        return tuple(dict.fromkeys(cell.sequence for cell in self.cells))

    @property
    def design(self) -> str:
        """The code of the design, or its sequences if it has no code."""
        known = tuple(each for each in self.sequences if UNKNOWN not in each)
        return name_of(known or self.sequences, self.periods)

    @property
    def n_per_sequence(self) -> dict[str, int]:
        """The number of subjects in each sequence."""
        sizes = dict.fromkeys(self.sequences, 0)
        for cell in self.cells:
            sizes[cell.sequence] += cell.n
        return sizes

    @property
    def groups(self) -> tuple[int, ...]:
        """The number of subjects in each group."""
        sizes = np.bincount([c.group for c in self.cells], [c.n for c in self.cells])
        return tuple(int(size) for size in sizes)

    def __repr__(self) -> str:
        return f"Layout({self.design}, n={self.n}, {len(self.cells)} cells)"

    def to_dict(self) -> Json:
        """A form that JSON can hold and that `Study(layout=...)` takes back. Counts from 1."""
        return {
            "periods": [period + 1 for period in self.periods],
            "cells": [
                {"group": g + 1, "sequence": s, "observed": [p + 1 for p in observed], "n": n}
                for g, s, observed, n in self.cells
            ],
        }


def sources_of(*layouts: object) -> tuple[str, ...]:
    """The files behind those of these that are layouts."""
    return tuple(each._file for each in layouts if isinstance(each, Layout) and each._file)


def sequences_by_group(layout: Layout) -> np.ndarray:
    """The numbers of subjects, as [group, sequence]."""
    found = np.zeros((len(layout.groups), len(layout.sequences)), int)
    for cell in layout.cells:
        found[cell.group, layout.sequences.index(cell.sequence)] += cell.n
    return found


def is_parallel(layout: Layout) -> bool:
    return len(layout.periods) == 1


def one_group(what: str = "The group-by-treatment test", *, real: bool = False) -> NotEstimable:
    remedy = "Name their column as group_column." if real else "Give group_count 2 or more."
    return NotEstimable(f"{what} needs two groups or more, but there is one. {remedy}")


def is_complete(layout: Layout) -> bool:
    return all(len(cell.observed) == len(layout.periods) for cell in layout.cells)


def other_treatments(layout: Layout) -> list[str]:
    return sorted({cell.sequence[p] for cell in layout.cells for p in cell.observed} - {"T", "R"})


def replicates(layout: Layout, treatment: str) -> bool:
    return any(len(cell.positions(treatment)) > 1 for cell in layout.cells)


def from_cells(periods: tuple[int, ...], cells: Sequence[Cell]) -> Layout:
    return Layout(periods, tuple(cells), np.repeat(np.arange(len(cells)), [c.n for c in cells]))


def from_dict(stored: Record) -> Layout:
    def index(value: object, count: int) -> int:
        return values.whole("layout entry", value, 1, count) - 1

    try:
        periods = tuple(index(period, values.MAX_PERIODS) for period in stored["periods"])
        cells = [
            Cell(
                index(cell["group"], values.MAX_GROUPS),
                cell["sequence"],
                tuple(sorted({index(p, len(periods)) for p in cell["observed"]})),
                values.subjects("layout entry", cell["n"]),
            )
            for cell in stored["cells"]
        ]
        letters = {cell.sequence[p] for cell in cells for p in cell.observed}
        sound = {"T", "R"} <= letters <= set("TR" + OTHER_LETTERS)
    except (KeyError, IndexError, TypeError):
        sound = False
    if not sound or len(periods) > values.MAX_PERIODS:
        raise InputError("layout is not in the form of Layout.to_dict(). Give a file instead.")
    values.subjects("n of the layout", sum(cell.n for cell in cells))
    return from_cells(periods, sorted(cells, key=lambda cell: cell.group))


def from_subjects(periods: tuple[int, ...], keys: np.ndarray, sequences: Sequence[str]) -> Layout:
    """keys[subject] holds the group, the index of the sequence and observed positions as bits.

    Cells are in order of group, and then of their first subject.
    """
    code = (keys[:, 0] * len(sequences) + keys[:, 1] << len(periods)) + keys[:, 2]
    _, first, members, sizes = np.unique(code, True, True, True)
    order = np.lexsort((first, keys[first, 0]))
    cells = tuple(
        Cell(group, sequences[index], tuple(p for p in range(len(periods)) if bits >> p & 1), n)
        for (group, index, bits), n in zip(
            keys[first[order]].tolist(), sizes[order].tolist(), strict=True
        )
    )
    return Layout(periods, cells, np.argsort(order)[members])


def evenly(total: int, parts: int) -> tuple[int, ...]:
    """Sizes as equal as possible, the larger ones first."""
    return tuple(total // parts + (part < total % parts) for part in range(parts))


def _in_rotation(sizes: Sequence[int]) -> np.ndarray:
    """The sequence of each subject, if they take the sequences in turn until each is full."""
    turn = np.concatenate([np.arange(size) for size in sizes])
    return np.repeat(np.arange(len(sizes)), sizes)[np.argsort(turn, kind="stable")]


def _complete(design: Design, groups: Sequence[int], sequence: np.ndarray) -> Layout:
    keys = np.full((sequence.size, 3), 2 ** len(design.periods) - 1)
    keys[:, 0], keys[:, 1] = np.repeat(np.arange(len(groups)), groups), sequence
    return from_subjects(design.periods, keys, design.sequences)


def allocate(design: Design, sizes: Sequence[int], groups: Sequence[int]) -> Layout:
    """Subjects take the sequences in rotation, and groups are consecutive runs of that list."""
    return _complete(design, groups, _in_rotation(sizes))


def allocate_each(design: Design, sizes: Sequence[Sequence[int]]) -> Layout:
    """From the sizes of the sequences in each group."""
    sequence = np.concatenate(list(map(_in_rotation, sizes)))
    return _complete(design, list(map(sum, sizes)), sequence)


def with_t_and_r_alone(layout: Layout) -> Layout:
    """As if no further treatment had been measured. The cells keep their order."""
    cells = [
        cell._replace(observed=tuple(p for p in cell.observed if cell.sequence[p] in "TR"))
        for cell in layout.cells
    ]
    return replace(layout, cells=tuple(cells))


def with_early_exits(layout: Layout) -> Layout:
    """Each cell once for every number of periods that its subjects can stay, from one to all."""
    cells = [
        cell._replace(observed=tuple(p for p in cell.observed if layout.periods[p] <= last))
        for cell in layout.cells
        for last in range(max(layout.periods) + 1)
    ]
    return from_cells(layout.periods, cells)
