"""The group models, and the rules for which groups decide after a significant pretest."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from sdsim._base import values
from sdsim._base.errors import NotEstimable, UnsupportedError
from sdsim._base.types import Record, Values
from sdsim._layouts.layout import one_group
from sdsim._methods.analyses import Analysis
from sdsim._methods.interaction import PRETEST_WARNING
from sdsim._methods.presets import Preset
from sdsim._methods.scaled_tests import NONCENTRAL
from sdsim._models.across import Pooled, unweighted_mean
from sdsim._models.kenward_roger import with_random_groups
from sdsim._models.model import Estimate, Model
from sdsim._models.random_groups import random_effect
from sdsim._options.method import KENWARD_ROGER, MethodOptions

GXT_LEVEL = 0.1
PRETEST = "pretest"


@dataclass(frozen=True)
class GroupModel:
    """One fit with one treatment effect. A subclass overrides what its model does otherwise.

    `label` and `words` have the fields of the method in braces.
    """

    name: str
    label: str  # for a table
    by_group: bool = True  # the periods lie within the groups
    words: str = ""  # follows the sentence on the model

    # Whether it estimates the mean of the groups' log ratios, weighted by their sizes. Its power
    # then hardly depends on how the subjects are split.
    weighs_by_size: ClassVar[bool] = True
    defaults: ClassVar[Record] = {}  # of the options of a method that only this model uses
    has_anova: ClassVar[bool] = True  # the classical table is that of this model
    without_means: ClassVar[str | None] = None  # why it has no least-squares means

    def check_count(self, groups: int, *, real: bool) -> None:
        """Refuse a study with too few groups."""

    def check(self, method: MethodOptions, preset: Preset, analysis: Analysis) -> None:
        """Refuse a method or an analysis."""

    def check_real(self, empty: Sequence[str] = ()) -> None:
        """Refuse a real study, in which these groups have no value."""

    def guideline_model(self, preset: Preset) -> str | None:
        """The analysis of a real study, if that is not the one of a simulation."""
        return preset.guideline_model

    def fitted_for(self, model: Model, groups: int) -> Model:
        """What is fitted to get this model's difference of T and R."""
        return model

    def pooled(self, fitted: Estimate, method: MethodOptions) -> Pooled:
        return Pooled(fitted)

    def df_of_bound(self, by_sequence: Values, own: Values) -> Values:
        """For Hyslop's bound, which has df of its own."""
        return by_sequence

    def deciding(self, method: MethodOptions, sizes: Sequence[int]) -> list[int]:
        """The groups that may decide alone."""
        return []

    def gains(self, method: MethodOptions, only_grows: bool) -> bool:
        """Whether more subjects always give more power, if the groups do not differ."""
        return self.weighs_by_size or only_grows

    def figures(self, sigma_g: Values) -> dict[str, Callable[[], Values]]:
        return {}

    def branches(self, count: Callable[[str], float]) -> dict[str, float]:
        """How many studies take each way, from the counts of a simulation by their names."""
        return {}

    def warnings(self, groups: int) -> list[str]:
        return []

    def analysis_label(self, analysis: Analysis) -> str:
        return analysis.label


class MeanOfGroups(GroupModel):
    """Each group is fitted alone, and the study's estimate is made from theirs."""

    weighs_by_size = False
    has_anova = False

    def check_count(self, groups: int, *, real: bool) -> None:
        if groups == 1:
            raise one_group(f"group_model {self.name}", real=real)

    def check(self, method: MethodOptions, preset: Preset, analysis: Analysis) -> None:
        analysis.check_each_group(self.name)

    def check_real(self, empty: Sequence[str] = ()) -> None:
        if empty:
            raise NotEstimable(
                f"Group {values.shown(empty[0])} has no value, and so no estimate of its own. "
                "Leave it out with where, or join it to another group with pool_below."
            )

    def guideline_model(self, preset: Preset) -> None:
        return None

    def fitted_for(self, model: Model, groups: int) -> Model:
        return Model(model.form, each=groups)

    def pooled(self, fitted: Estimate, method: MethodOptions) -> Pooled:
        return unweighted_mean(fitted)

    def df_of_bound(self, by_sequence: Values, own: Values) -> Values:
        return np.fmin(by_sequence, own)

    def analysis_label(self, analysis: Analysis) -> str:
        return f"each group by {analysis.label}"


class RandomGroups(MeanOfGroups):
    defaults: ClassVar[Record] = {"df_method": "containment"}
    without_means = "they would depend on how the random group-by-treatment effect is coded"

    def check(self, method: MethodOptions, preset: Preset, analysis: Analysis) -> None:
        super().check(method, preset, analysis)
        if preset.test == NONCENTRAL:
            raise UnsupportedError(
                f"Method {method.name} relies on a noncentral t distribution, which does not "
                "apply with a random effect of the groups. Use another method or group_model."
            )

    def pooled(self, fitted: Estimate, method: MethodOptions) -> Pooled:
        found = random_effect(fitted, method.df_method)
        return with_random_groups(found, fitted) if method.df_method == KENWARD_ROGER else found

    def figures(self, sigma_g: Values) -> dict[str, Callable[[], Values]]:
        return {"sigma_g": lambda: sigma_g}

    def branches(self, count: Callable[[str], float]) -> dict[str, float]:
        return {"sigma_g_zero": count("sigma_g_zero")}

    def warnings(self, groups: int) -> list[str]:
        warning = (
            "With two groups, the group-by-treatment SD has only one degree of freedom. With "
            "containment df the power is very low, and with Satterthwaite's df the type I error "
            "can exceed alpha."
        )
        return [warning] if groups == 2 else []


class WithPretest(GroupModel):
    """Model II, unless the group-by-treatment test is significant. Then groups decide alone."""

    weighs_by_size = False
    defaults: ClassVar[Record] = {"gxt_level": GXT_LEVEL, "pretest_rule": "largest"}

    def check_count(self, groups: int, *, real: bool) -> None:
        if groups == 1:
            raise one_group()

    def check_real(self, empty: Sequence[str] = ()) -> None:
        raise UnsupportedError(
            "The pretest inflates the type I error, so analyze does not use it for a verdict. "
            "Use group_model II. Its result also shows the p value of the interaction and the "
            "analysis of each group alone."
        )

    def deciding(self, method: MethodOptions, sizes: Sequence[int]) -> list[int]:
        return PRETEST_RULES[str(method.pretest_rule)].deciding(sizes)

    def gains(self, method: MethodOptions, only_grows: bool) -> bool:
        """A group that draws level with the largest may be one more that must pass."""
        return only_grows and method.pretest_rule != "all-largest"

    def branches(self, count: Callable[[str], float]) -> dict[str, float]:
        return {
            "significant": count("significant"),
            "passed_pooled": count("passed") - count("passed_alone"),
            "passed_alone": count("passed_alone"),
        }

    def warnings(self, groups: int) -> list[str]:
        return [PRETEST_WARNING]


GROUP_MODELS: dict[str, GroupModel] = {
    each.name: each
    for each in (
        MeanOfGroups(
            "I",
            "group model I",
            words="Each group has a treatment effect of its own, and the estimate is their "
            "unweighted mean.",
        ),
        GroupModel("II", "group model II"),
        GroupModel("III", "group model III", by_group=False),
        WithPretest(
            PRETEST,
            "pretest at {gxt_level:g} (rule: {pretest_rule})",
            words="The group-by-treatment interaction is tested first, at the significance level "
            "{gxt_level:g}. If it is significant, the groups are analysed separately, by the "
            "rule {pretest_rule}.",
        ),
        RandomGroups(
            "random",
            "random group-by-treatment effect, {df_method}",
            words="A random group-by-treatment effect is added, and fitted by REML with "
            "{df_method}.",
        ),
    )
}
# As a real study shows them: the model, the method of its df, and a label.
SIDE_BY_SIDE = {
    "III": ("III", None, "Model III"),
    "II": ("II", None, "Model II"),
    "I": ("I", None, "Model I"),
    "random": ("random", "containment", "Random, containment"),
    "random_satterthwaite": ("random", "satterthwaite", "Random, Satterthwaite"),
    "random_kenward_roger": ("random", KENWARD_ROGER, "Random, Kenward-Roger"),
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
