"""The analyses: which model each fits, which layouts it suits, and its name in words."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from sdsim._base.errors import UnsupportedError
from sdsim._base.types import Record
from sdsim._layouts.layout import Layout, is_parallel, other_treatments, replicates
from sdsim._methods.presets import Preset
from sdsim._methods.scaled_tests import BY_A_TEST
from sdsim._models.model import Estimate, Form, welch
from sdsim._options.method import KENWARD_ROGER, MethodOptions
from sdsim._options.option import Feature

DF_METHODS = {
    "containment": "containment df",
    "satterthwaite": "Satterthwaite's df",
    KENWARD_ROGER: "Kenward–Roger df",
}


class Variances(NamedTuple):
    """Models in closed form, from which swR and swT come, and the estimate of a scaled bound."""

    difference: Form
    reference: Form
    test: Form
    analysis: str  # the one that fits that difference
    words: str  # completes "CVwR comes from ..."


BY_ANOVA = Variances(
    Form.ANOVA, Form.ANOVA_R, Form.ANOVA_T, "anova", "an ANOVA of the reference's values alone"
)
BY_CONTRASTS = Variances(
    Form.ISC, Form.ISC_R, Form.ISC_T, "isc", "the intra-subject contrasts of the reference"
)


def is_crossover(layout: Layout) -> bool:
    return not is_parallel(layout) and not other_treatments(layout)


def _is_replicate(layout: Layout) -> bool:
    return is_crossover(layout) and replicates(layout, "R")


@dataclass(frozen=True)
class Analysis:
    """An analysis in closed form. A subclass overrides what its kind of analysis does otherwise."""

    name: str
    label: str  # for a table
    phrase: str  # completes "It is analysed by ..."
    form: Form
    variances: Variances = BY_ANOVA
    suits: Callable[[Layout], bool] | None = None
    needs: str = ""  # the layouts that it suits, in words

    features: ClassVar[tuple[Feature, ...]] = ()  # that an engine must have
    # The options of a study that cannot change its verdicts.
    idle_options: ClassVar[tuple[str, ...]] = ("cv_between", "cv_between_t", "cv_between_r")
    for_a_pilot: ClassVar[Record] = {}  # the changes of a method that make it quick to simulate
    model_of_stages: ClassVar[str] = "II"  # the group model that pools two stages
    least_in_a_sequence: ClassVar[int] = 1

    @property
    def gives_variances(self) -> bool:
        return self.form is self.variances.difference

    @property
    def closed_form(self) -> Form:
        """The model whose residual variance stands for this analysis in a formula for power."""
        return self.form if self.gives_variances else Form.ANOVA

    def _refusal(self, needs: str, method: MethodOptions, layout: Layout) -> UnsupportedError:
        return UnsupportedError(
            f"Analysis {self.name} needs {needs}, but this is {method.name} in {layout.design}. "
            "Use analysis anova."
        )

    def check(self, method: MethodOptions, preset: Preset, layout: Layout, nested: bool) -> None:
        """`nested` says that there are groups, and that the periods lie within them."""
        if self.suits and not self.suits(layout):
            raise self._refusal(self.needs, method, layout)

    def check_for_many(self) -> None:
        """Refuse to judge many studies at once."""

    def check_each_group(self, group_model: str) -> None:
        """Refuse a group model that fits each group alone."""

    def check_scheme(self, scheme: str, *, adapts: bool) -> None:
        """Refuse a two-stage scheme."""

    def df_method(self, preset: Preset) -> str | None:
        """The default, if the analysis has a choice of them."""
        return None

    def companion(self, method: MethodOptions) -> Form | None:
        """A second model, whose estimate `completed` needs."""
        return None

    def completed(self, own: Estimate, companion: Estimate) -> Estimate:
        return own

    def variances_under(self, preset: Preset) -> Variances:
        """The one place that says where swR and swT come from.

        An analysis in closed form gives its own. Beside another, they are those of the method's
        default analysis, except where a user's function reads them as it likes.
        """
        default = ANALYSES[preset.analysis]
        as_it_likes = preset.is_opaque and not preset.needs_swr
        if self.gives_variances or as_it_likes or not default.gives_variances:
            return self.variances
        return default.variances

    def subjects_used(self, logs: np.ndarray, layout: Layout) -> np.ndarray | None:
        """A mask, unless they are those with a contrast in one of the models."""
        return None

    def labels(self, method: MethodOptions) -> list[str]:
        """What a table adds to its label."""
        return []

    def in_words(self, method: MethodOptions, design: str, block: str | None) -> str:
        """`block` is what the periods lie within: group, stage or nothing."""
        return self.phrase + (f", with period within {block}" if block else "")

    def stages_in_words(self, design: str) -> str:
        return "with a term for stage" if design == "parallel" else "with period within stage"

    def failures(self, not_converged: int) -> dict[str, str]:
        """Rows for a table of simulated studies."""
        return {}

    def objections(self) -> list[str]:
        """Of regulators, to its use on a primary metric."""
        return []


class FixedEffects(Analysis):
    def in_words(self, method: MethodOptions, design: str, block: str | None) -> str:
        effects = "sequence, subject within sequence, period and treatment"
        if design == "parallel":
            effects = f"{block} and treatment" if block else "treatment"
        elif design == "paired":
            effects = "subject and treatment"
        elif block:
            effects = (
                f"{block}, sequence, {block} by sequence, subject within {block} and sequence, "
                f"period within {block} and treatment"
            )
        return f"{self.phrase} for {effects}"


class Welch(Analysis):
    """Each arm has its own variance, and there are no terms for groups or stages."""

    model_of_stages = "III"
    least_in_a_sequence = 2

    def check(self, method: MethodOptions, preset: Preset, layout: Layout, nested: bool) -> None:
        super().check(method, preset, layout, nested)
        if nested:
            raise UnsupportedError(
                "Welch's test has no group terms. Use group_model III, or analysis anova."
            )

    def companion(self, method: MethodOptions) -> Form:
        return Form.ARM_R

    def completed(self, own: Estimate, companion: Estimate) -> Estimate:
        return welch(own, companion)

    def stages_in_words(self, design: str) -> str:
        return "in Welch's test with no term for stage"


class _WithoutClosedForm(Analysis):
    def check_each_group(self, group_model: str) -> None:
        raise UnsupportedError(
            f"group_model {group_model} takes analysis anova or isc, not {self.name}. "
            "Use one of those."
        )

    def check_scheme(self, scheme: str, *, adapts: bool) -> None:
        if adapts:
            raise UnsupportedError(
                f"Scheme {scheme} takes analysis anova, isc or welch. Use one of those."
            )


class ByReml(_WithoutClosedForm):
    """Fitted by REML, to every value of every subject."""

    features = (Feature.MIXED,)
    idle_options = ()
    for_a_pilot: ClassVar[Record] = {"analysis": "anova", "df_method": None}

    def subjects_used(self, logs: np.ndarray, layout: Layout) -> np.ndarray:
        return np.ones(layout.n, bool)

    def failures(self, not_converged: int) -> dict[str, str]:
        return {"Fits that did not converge": f"{not_converged:,}"}


class RandomSubject(ByReml):
    """The EMA's Method B. Its containment df are those of the ANOVA."""

    def df_method(self, preset: Preset) -> str:
        return preset.df_method

    def companion(self, method: MethodOptions) -> Form | None:
        return Form.ANOVA if method.df_method == "containment" else None

    def completed(self, own: Estimate, companion: Estimate) -> Estimate:
        return own._replace(df=companion.df)

    def variances_under(self, preset: Preset) -> Variances:
        """Where the limits of an interval widen, Method B has its own ANOVA of the reference."""
        if preset.test in BY_A_TEST or preset.narrow:
            return super().variances_under(preset)
        return self.variances

    def labels(self, method: MethodOptions) -> list[str]:
        return [DF_METHODS[str(method.df_method)]]

    def in_words(self, method: MethodOptions, design: str, block: str | None) -> str:
        nesting = super().in_words(method, design, block).removeprefix(self.phrase)
        df = DF_METHODS[str(method.df_method)]
        if method.df_method == KENWARD_ROGER:
            df = "Kenward and Roger's standard error and df"
        return f"{self.phrase} and with {df}{nesting}"


class RankSums(_WithoutClosedForm):
    """Only for one real study."""

    def check(self, method: MethodOptions, preset: Preset, layout: Layout, nested: bool) -> None:
        if method.alpha_switch:
            raise UnsupportedError(
                "Rank tests give no CVwR. Leave alpha_above and alpha_switch out."
            )
        if not preset.is_plain_abe:
            raise self._refusal("method abe", method, layout)

    def check_for_many(self) -> None:
        raise UnsupportedError(
            "The nonparametric analysis is for one real study. Use analyze, or analysis anova."
        )

    def check_scheme(self, scheme: str, *, adapts: bool) -> None:
        super().check_scheme(scheme, adapts=True)

    def subjects_used(self, logs: np.ndarray, layout: Layout) -> np.ndarray | None:
        return None if is_parallel(layout) else ~np.isnan(logs).any(1)

    def objections(self) -> list[str]:
        return ["The EMA does not accept a nonparametric analysis of AUC or Cmax."]


RANK_SUMS = "nonparametric"
_CROSSOVER = "a crossover of T and R alone"
ANALYSES: dict[str, Analysis] = {
    each.name: each
    for each in (
        FixedEffects(
            "anova", "ANOVA with all effects fixed", "an ANOVA with fixed effects", Form.ANOVA
        ),
        Analysis(
            "isc",
            "intra-subject contrasts",
            "intra-subject contrasts",
            Form.ISC,
            BY_CONTRASTS,
            suits=is_crossover,
            needs=_CROSSOVER,
        ),
        RandomSubject(
            "random-subject",
            "mixed model with a random subject effect (Method B)",
            "a mixed model with a random subject effect, fitted by REML",
            Form.RANDOM_SUBJECT,
            suits=is_crossover,
            needs=_CROSSOVER,
        ),
        ByReml(
            "mixed",
            "the FDA's mixed model",
            "the FDA's mixed model for replicate designs, fitted by REML",
            Form.MIXED,
            BY_CONTRASTS,
            suits=_is_replicate,
            needs="a replicate design",
        ),
        Welch(
            "welch",
            "Welch's t test",
            "Welch's t test",
            Form.ARM_T,
            suits=is_parallel,
            needs="a parallel design",
        ),
        RankSums(
            RANK_SUMS,
            "Wilcoxon rank sums",
            "Wilcoxon's rank sums, with the Hodges–Lehmann estimate",
            Form.ANOVA,
        ),
    )
}
