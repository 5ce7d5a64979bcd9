"""Allocations: the ways to split a total of n subjects into groups.

A block is one subject for each sequence. Groups are made of whole blocks, so that each is balanced.
If the sequences do not divide n, the last group also takes the subjects who are left over.
"""

import bisect
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from sdsim._base.errors import InputError, NotEstimable
from sdsim._base.types import Json
from sdsim._base.values import MAX_GROUPS, MAX_SUBJECTS
from sdsim._layouts.layout import evenly

_SHORT_CYCLE = 8


@dataclass(eq=False, repr=False)
class Allocation:
    """All subjects in one group. A subclass says how it deals out the blocks."""

    block: int  # the number of sequences

    only_grows: ClassVar[bool] = True  # no group shrinks, or starts small, as n rises

    @cached_property
    def totals(self) -> Sequence[int]:
        """The sample sizes that a search may try, in rising order."""
        return range(self.block, MAX_SUBJECTS + 1, self.block)

    @property
    def _cycle(self) -> int:
        """After so many of its totals, the groups stand in the same proportions again."""
        return 1

    def _dealt(self, blocks: int) -> Sequence[int]:
        return [blocks]

    def groups(self, n: int) -> tuple[int, ...]:
        blocks, rest = divmod(n, self.block)
        *others, last = (self.block * each for each in self._dealt(blocks))
        return (*others, last + rest)

    def of_enrolment(self, total: int) -> tuple[int, ...]:
        """The groups in which so many are enrolled."""
        return self.groups(total)

    def options(self, n: int) -> Json:
        """The fields of `Study` that give it this size."""
        return {"n": n}

    def after_dropouts(self, rate: float) -> "Allocation":
        """The one whose totals are the subjects who remain at this rate of dropouts."""
        return self

    def at_least(self, n: int) -> int:
        """The first of the totals from n on, or else the last."""
        return self.totals[min(bisect.bisect_left(self.totals, n), len(self.totals) - 1)]

    def neighbours(self, n: int) -> Sequence[int]:
        """Totals from n on that show each way in which the subjects can fall into groups there.

        Power may rise and fall among them. That fades once a cycle is a small part of the study.
        """
        at, cycle = bisect.bisect_left(self.totals, n), self._cycle
        if at > 100 * cycle:
            return [n]
        if cycle <= _SHORT_CYCLE:
            return self.totals[at : at + cycle]
        start = at + -at % cycle  # all groups are in proportion, and then one gains a block
        return [n, *self.totals[start : start + 2]]


@dataclass(eq=False, repr=False)
class ByCount(Allocation):
    """As evenly as possible. The earlier groups get the extra blocks."""

    count: int

    @cached_property
    def totals(self) -> Sequence[int]:
        return range(self.count * self.block, MAX_SUBJECTS + 1, self.block)

    @property
    def _cycle(self) -> int:
        return self.count

    def _dealt(self, blocks: int) -> Sequence[int]:
        if blocks < self.count:
            raise NotEstimable(
                f"group_count {self.count} needs at least {self.totals[0]} subjects, so that each "
                "group has one in each sequence. Raise n, or use fewer groups."
            )
        return evenly(blocks, self.count)


@dataclass(eq=False, repr=False)
class BySize(Allocation):
    """A search adds whole groups. Any other total ends in a smaller group."""

    size: int
    rate: float = 0.0  # of dropouts; the totals are then those who remain of whole groups

    def __post_init__(self) -> None:
        if rest := self.size % self.block:
            near = filter(None, (self.size - rest, self.size - rest + self.block))
            raise InputError(
                f"group_size {self.size} cannot be shared equally among {self.block} sequences. "
                f"Use {' or '.join(map(str, near))}."
            )

    @cached_property
    def totals(self) -> Sequence[int]:
        enrolled = range(self.size, min(MAX_GROUPS * self.size, MAX_SUBJECTS) + 1, self.size)
        if not self.rate:
            return enrolled
        blocks = {int(each * (1 - self.rate) / self.block + 1e-9) for each in enrolled}
        return sorted(self.block * each for each in blocks - {0}) or enrolled

    def after_dropouts(self, rate: float) -> "BySize":
        return BySize(self.block, self.size, rate)

    def groups(self, n: int) -> tuple[int, ...]:
        return _filled(n, self.size)


@dataclass(eq=False, repr=False)
class ByShares(Allocation):
    """The blocks go by the largest remainder, and ties to the earlier group."""

    shares: Sequence[float]

    only_grows = False

    @cached_property
    def _weights(self) -> list[int]:
        """Whole numbers, so that ties are exact."""
        from fractions import Fraction  # slow to import, and seldom needed

        exact = [Fraction(each).limit_denominator(10**6) for each in self.shares]
        whole = [int(each * math.lcm(*(x.denominator for x in exact))) for each in exact]
        return [each // math.gcd(*whole) for each in whole]

    @cached_property
    def totals(self) -> Sequence[int]:
        """A small group may win a block, and lose it again when the study grows."""
        most = MAX_SUBJECTS // self.block
        safe = min(math.ceil(sum(self._weights) / min(self._weights)), most)
        few = [each for each in range(len(self.shares), safe) if all(self._by_remainder(each))]
        return [self.block * each for each in (*few, *range(safe, most + 1))]

    @property
    def _cycle(self) -> int:
        return sum(self._weights)

    def _by_remainder(self, blocks: int) -> list[int]:
        quotas = [divmod(blocks * each, self._cycle) for each in self._weights]
        order = sorted(range(len(quotas)), key=lambda group: -quotas[group][1])
        lucky = order[: blocks - sum(whole for whole, _ in quotas)]
        return [whole + (group in lucky) for group, (whole, _) in enumerate(quotas)]

    def _dealt(self, blocks: int) -> Sequence[int]:
        if not all(dealt := self._by_remainder(blocks)):
            raise NotEstimable(
                f"group_shares leave group {dealt.index(0) + 1} without one subject in each "
                f"sequence. Raise n to {self.at_least(self.block * blocks)}, or raise its share."
            )
        return dealt


@dataclass(eq=False, repr=False)
class ByCapacity(Allocation):
    """The fewest groups that a clinic can take, of those who are enrolled so that n complete."""

    capacity: int
    is_filled: bool  # each group is full before the next begins; otherwise they are equal
    enrolment: Callable[[int], int]
    least: int

    only_grows = False

    @property
    def _largest_group(self) -> int:
        return self.capacity - self.capacity % self.block

    def enrolled(self, n: int) -> tuple[int, ...]:
        return self.of_enrolment(self.enrolment(n))

    def of_enrolment(self, total: int) -> tuple[int, ...]:
        if self.is_filled:
            return _filled(total, self._largest_group)
        return ByCount(self.block, math.ceil(total / self._largest_group)).groups(total)

    def groups(self, n: int) -> tuple[int, ...]:
        return thinned(self.enrolled(n), n)

    def options(self, n: int) -> Json:
        return {"n": n, "groups": self.groups(n)}

    def _count(self, n: int) -> int:
        return math.ceil(self.enrolment(n) / self._largest_group)

    @cached_property
    def totals(self) -> Sequence[int]:
        every = range(self.least, MAX_SUBJECTS + 1, self.block)
        return every[: bisect.bisect_right(every, MAX_GROUPS, key=self._count)]

    def neighbours(self, n: int) -> Sequence[int]:
        """Power may jump where a group is added, so these are the totals on both sides of that."""
        at = bisect.bisect_right(self.totals, self._count(n), key=self._count)
        return [n, *self.totals[at - 1 : at + 1]]


def _filled(n: int, size: int) -> tuple[int, ...]:
    count, rest = divmod(n, size)
    return (size,) * count + (rest,) * (rest > 0)


def thinned(groups: Sequence[int], n: int) -> tuple[int, ...]:
    """Expected dropouts thin the groups in proportion."""
    ends = np.rint(np.cumsum([0, *groups]) * n / sum(groups))
    return tuple(int(size) for size in np.diff(ends) if size)


def thinned_cells(cells: np.ndarray, n: int) -> np.ndarray:
    """Of subjects by [group, sequence], the n who stay if all cells lose in proportion.

    Whoever stays among n also stays among n + 1. Equal cells lose from the sequences in turn.
    """
    group, sequence = (np.repeat(each.ravel(), cells.ravel()) for each in np.indices(cells.shape))
    rank = np.concatenate([np.arange(size) / size for size in cells.ravel() if size])
    stay = np.lexsort((group, (sequence + group) % cells.shape[1], rank))[:n]
    found = np.zeros_like(cells)
    np.add.at(found, (group[stay], sequence[stay]), 1)
    return found
