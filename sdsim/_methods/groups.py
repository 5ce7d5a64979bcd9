"""The group models, and the rules for which groups decide after a significant pretest."""

from collections.abc import Callable, Sequence
from typing import NamedTuple


class GroupModel(NamedTuple):
    label: str  # for a table, with the fields of the method in braces
    by_group: bool  # the periods lie within the groups
    pretests: bool = False  # a significant interaction lets groups decide alone


GROUP_MODELS = {
    "II": GroupModel("group model II", by_group=True),
    "III": GroupModel("group model III", by_group=False),
    "pretest": GroupModel(
        "pretest at {gxt_level:g} (rule: {pretest_rule})", by_group=True, pretests=True
    ),
}


def _every(sizes: Sequence[int]) -> list[int]:
    return list(range(len(sizes)))


def _all_largest(sizes: Sequence[int]) -> list[int]:
    return [group for group, size in enumerate(sizes) if size == max(sizes)]


def _first_largest(sizes: Sequence[int]) -> list[int]:
    return _all_largest(sizes)[:1]


class PretestRule(NamedTuple):
    deciding: Callable[[Sequence[int]], list[int]]  # from the sizes of the groups
    settled_by: bool  # the verdict of one such group that holds for the study


PRETEST_RULES = {
    "largest": PretestRule(_first_largest, False),
    "all-largest": PretestRule(_all_largest, False),
    "any": PretestRule(_every, True),
}
