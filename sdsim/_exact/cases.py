"""Several truths that one integral takes at once."""

from typing import NamedTuple

import numpy as np

from sdsim._base.types import Values


class Cases(NamedTuple):
    """Truths that differ from a given one only in the true ratio and in a common factor of the SDs.

    In case i, the root of each sum of squares is scale[i] times that of the given truth, and an
    estimate x of the given truth becomes scale[i] · x + offset[i]. So all cases share the laws of
    the given truth, and the work in Python is done once for all of them.
    """

    scale: np.ndarray
    offset: np.ndarray

    @property
    def size(self) -> int:
        return self.scale.size

    def alone(self, index: int) -> "Cases":
        return Cases(*(each[index : index + 1] for each in self))

    def at(self, case: np.ndarray) -> tuple[Values, Values]:
        """The scale and the offset of each node. Those of a single case are plain numbers."""
        if self.size == 1:
            return self.scale.item(), self.offset.item()
        return self.scale[case], self.offset[case]

    def sums(self, case: np.ndarray, terms: np.ndarray) -> np.ndarray:
        """The sum of the nodes' terms in each case."""
        return terms.sum(keepdims=True) if self.size == 1 else np.bincount(case, terms, self.size)


AS_GIVEN = Cases(np.ones(1), np.zeros(1))
