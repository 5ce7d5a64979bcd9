"""What every engine offers: the estimates of any studies, given their indices."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from sdsim._jit.blocks import BLOCK
from sdsim._models.model import Estimates

# Families of streams. The shortcuts have 2 to 4.
SUBJECTS, SUFFICIENT, OUTLIERS, PRIORS, GROUP_EFFECTS = 0, 1, 5, 6, 7
# Streams of the `subjects` engine. Group g has stream FIRST_GROUP + g.
LEVELS, EXITS, FIRST_GROUP = range(3)


class Sampler(Protocol):
    """Holds only plain data, so that it can travel to another machine."""

    cost: float  # roughly the nanoseconds for a study; it sizes the tasks and nothing else
    floats: int  # memory for a study

    def estimates(self, studies: np.ndarray) -> Estimates: ...


class Source(Protocol):
    """A sampler of all metrics of a study."""

    cost: float
    floats: int

    def each(self, studies: np.ndarray) -> list[Estimates]: ...


def effort_of(sampler: Sampler | Source) -> float:
    """Its cost, unless it has become faster since a search first went by that."""
    return getattr(sampler, "effort", sampler.cost)


class Separately:
    """A source that has a sampler for each metric."""

    def __init__(self, samplers: Sequence[Sampler]) -> None:
        self.samplers = samplers
        self.cost = sum(sampler.cost for sampler in samplers)
        self.floats = sum(sampler.floats for sampler in samplers)

    @property
    def effort(self) -> float:
        return sum(map(effort_of, self.samplers))

    def each(self, studies: np.ndarray) -> list[Estimates]:
        return [sampler.estimates(studies) for sampler in self.samplers]


def chunk_size(cost: float, floats: int, *, roomy: bool = False) -> int:
    """Studies for one call: few enough to stay in the cache and to let Ctrl-C through."""
    # With many groups, the work in Python grows with the floats, so a chunk must not shrink.
    budget = min(max(2**19, 4096 * floats), 2**22) if roomy else 2**17
    return max(1, int(min(budget / floats, 5e7 / cost)) // BLOCK) * BLOCK
