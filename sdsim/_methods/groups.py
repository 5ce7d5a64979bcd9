"""The group models, and the rules for which groups decide after a significant pretest."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from sdsim._models.across import Pooled, unweighted_mean
from sdsim._models.model import Estimate
from sdsim._models.random_groups import random_effect


class GroupModel(NamedTuple):
    label: str  # for a table, with the fields of the method in braces
    by_group: bool  # the periods lie within the groups
    pretests: bool = False  # a significant interaction lets groups decide alone
    # From each group's own estimate, and the method of the df, to that of the study.
    pool: Callable[[Estimate, str | None], Pooled] | None = None
    is_random: bool = False
    words: str = ""  # follows the sentence on the model, with the fields of the method in braces


GROUP_MODELS = {
    "I": GroupModel(
        "group model I",
        by_group=True,
        pool=unweighted_mean,
        words="Each group has a treatment effect of its own, and the estimate is their unweighted "
        "mean.",
    ),
    "II": GroupModel("group model II", by_group=True),
    "III": GroupModel("group model III", by_group=False),
    "pretest": GroupModel(
        "pretest at {gxt_level:g} (rule: {pretest_rule})", by_group=True, pretests=True
    ),
    "random": GroupModel(
        "random group-by-treatment effect, {df_method} df",
        by_group=True,
        pool=random_effect,
        is_random=True,
        words="A random group-by-treatment effect is added, and fitted by REML with "
        "{df_method} df.",
    ),
}
TWO_RANDOM_GROUPS = (
    "Two groups give sigma_g one df. With containment df the power is very low, and with "
    "Satterthwaite's the type I error can exceed alpha."
)
# As a real study shows them: the model, the method of its df, and a label.
SIDE_BY_SIDE = {
    "III": ("III", None, "Model III"),
    "II": ("II", None, "Model II"),
    "I": ("I", None, "Model I"),
    "random": ("random", "containment", "Random, containment"),
    "random_satterthwaite": ("random", "satterthwaite", "Random, Satterthwaite"),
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
