"""The patterns of dropouts under each of which a plan must control the type I error.

The type I error of a scaled rule can rise with the number of subjects, and with unequal sequences.
In JSON these patterns are under the key `endings`.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sdsim._base.types import Json
from sdsim._layouts.allocation import thinned_cells
from sdsim._study.study import Study, cells_of, design_of, options_for
from sdsim._study.truth import has_carryover, has_own_periods

_LEAST_IN_A_SEQUENCE = 2
_MOST_PERIODS = 6  # whose orders are all tried
ALL_COMPLETE, EVENLY, FROM_ONE, AT_RANDOM = "all complete", "evenly", "one sequence", "at random"


class DropoutPattern(NamedTuple):
    kind: str
    cells: np.ndarray  # the subjects who remain, as [group, sequence]
    dropout: float | None = None  # at which they then leave at random

    @property
    def options(self) -> Json:
        """The changes that give a `Study` this ending."""
        return options_for(self.cells[self.cells.any(1)]) | {"dropout": self.dropout}

    def to_dict(self) -> Json:
        sizes = {
            "n": self.cells.sum(0).tolist(),
            "group_sequences": self.options["group_sequences"],
        }
        return {"kind": self.kind, **sizes, "dropout": self.dropout}


def _from_one_sequence(enrolled: np.ndarray, dropouts: int) -> Iterator[np.ndarray]:
    """That sequence keeps two subjects at least, and the rest leave evenly from the others."""
    for sequence, size in enumerate(enrolled.sum(0)):
        own = np.arange(enrolled.shape[1]) == sequence
        lost, found = min(dropouts, max(size - _LEAST_IN_A_SEQUENCE, 0)), enrolled.copy()
        for columns, count in ((own, lost), (~own, dropouts - lost)):
            found[:, columns] = thinned_cells(
                enrolled[:, columns], enrolled[:, columns].sum() - count
            )
        yield found


def _distinct(
    endings: Sequence[DropoutPattern], key: Callable[[DropoutPattern], object]
) -> list[DropoutPattern]:
    found: dict[object, DropoutPattern] = {}
    for each in endings:
        found.setdefault(key(each), each)
    return list(found.values())


def dropout_patterns_of(enrolled: Study, evaluable: Study) -> list[DropoutPattern]:
    """The distinct patterns. In the first, all subjects complete the study.

    With random dropouts, the two studies are the same, and the expected number of completers
    follows from the rate.
    """
    cells, rate = cells_of(enrolled), evaluable.dropout
    even = thinned_cells(cells, round(cells.sum() * (1 - rate))) if rate else cells_of(evaluable)
    found = [DropoutPattern(ALL_COMPLETE, cells), DropoutPattern(EVENLY, even)]
    if cells.shape[1] > 1:
        dropouts = int(cells.sum() - even.sum())
        found += [DropoutPattern(FROM_ONE, each) for each in _from_one_sequence(cells, dropouts)]
    found = _distinct(found, lambda each: each.cells.tobytes())
    return [*found, DropoutPattern(AT_RANDOM, cells, rate)] if rate else found


def without_mirror_images(endings: Sequence[DropoutPattern], study: Study) -> list[DropoutPattern]:
    """Two patterns have the same type I error if reordering the periods turns one into the other.

    That holds unless something depends on that order, such as carry-over or random dropouts.
    """
    sequences, periods = design_of(study).sequences, range(len(design_of(study).periods))
    if has_carryover(study) or has_own_periods(study) or len(periods) > _MOST_PERIODS:
        return list(endings)

    def pattern(ending: DropoutPattern) -> object:
        sizes = list(map(tuple, ending.cells.T.tolist()))
        return ending.dropout, min(
            tuple(sorted(zip((tuple(x[p] for p in order) for x in sequences), sizes, strict=True)))
            for order in itertools.permutations(periods)
        )

    return _distinct(endings, pattern)
