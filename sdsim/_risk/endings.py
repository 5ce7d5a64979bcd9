"""The ways in which a planned study can end, in each of which its level must hold.

The risk of a scaled rule can rise with the number of subjects, and with unequal sequences.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sdsim._base.types import Json
from sdsim._layouts.allocation import thinned_cells
from sdsim._study.study import Study, cells_of, options_for

_LEAST_IN_A_SEQUENCE = 2
ALL_COMPLETE, EVENLY, FROM_ONE, AT_RANDOM = "all complete", "evenly", "one sequence", "at random"


class Ending(NamedTuple):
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


def endings_of(enrolled: Study, evaluable: Study) -> list[Ending]:
    """The first is that all complete. No two are the same.

    With random dropouts, the two studies are one, and the expected number follows from the rate.
    """
    cells, rate = cells_of(enrolled), evaluable.dropout
    even = thinned_cells(cells, round(cells.sum() * (1 - rate))) if rate else cells_of(evaluable)
    found = [Ending(ALL_COMPLETE, cells), Ending(EVENLY, even)]
    if cells.shape[1] > 1:
        dropouts = int(cells.sum() - even.sum())
        found += [Ending(FROM_ONE, each) for each in _from_one_sequence(cells, dropouts)]
    distinct = {str(each.cells.tolist()): each for each in reversed(found)}
    found = [each for each in found if distinct[str(each.cells.tolist())] is each]
    return [*found, Ending(AT_RANDOM, cells, rate)] if rate else found
