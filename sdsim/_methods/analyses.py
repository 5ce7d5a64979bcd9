"""The analyses: which model each fits, which layouts it suits, and its name in words."""

from collections.abc import Callable
from typing import NamedTuple

from sdsim._layouts.layout import Layout, is_parallel, other_treatments, replicates
from sdsim._models.model import REML_FORMS, Form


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


class Analysis(NamedTuple):
    name: str
    label: str  # for a table
    phrase: str  # completes "It is analysed by ..."
    form: Form
    variances: Variances = BY_ANOVA
    suits: Callable[[Layout], bool] | None = None
    needs: str = ""  # the layouts that it suits, in words
    lists_effects: bool = False  # its phrase goes on with the effects of the model
    other_arm: Form | None = None  # each arm has its own variance, and there are no group terms
    has_df_methods: bool = False
    keeps_variances: bool = False  # under widened limits, they outrank those of the method
    by_ranks: bool = False

    @property
    def is_mixed(self) -> bool:
        return self.form in REML_FORMS

    @property
    def gives_variances(self) -> bool:
        return self.form is self.variances.difference

    @property
    def closed_form(self) -> Form:
        """The model whose residual variance stands for this analysis in a formula for power."""
        return self.form if self.gives_variances else Form.ANOVA


_CROSSOVER = "a crossover of T and R alone"
ANALYSES = {
    each.name: each
    for each in (
        Analysis(
            "anova",
            "ANOVA with all effects fixed",
            "an ANOVA with fixed effects",
            Form.ANOVA,
            lists_effects=True,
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
        Analysis(
            "random-subject",
            "mixed model with a random subject effect (Method B)",
            "a mixed model with a random subject effect, fitted by REML",
            Form.RANDOM_SUBJECT,
            suits=is_crossover,
            needs=_CROSSOVER,
            has_df_methods=True,
            keeps_variances=True,
        ),
        Analysis(
            "mixed",
            "the FDA's mixed model",
            "the FDA's mixed model for replicate designs, fitted by REML",
            Form.MIXED,
            BY_CONTRASTS,
            suits=_is_replicate,
            needs="a replicate design",
        ),
        Analysis(
            "welch",
            "Welch's t test",
            "Welch's t test",
            Form.ARM_T,
            suits=is_parallel,
            needs="a parallel design",
            other_arm=Form.ARM_R,
        ),
        Analysis(
            "nonparametric",
            "Wilcoxon rank sums",
            "Wilcoxon's rank sums, with the Hodges–Lehmann estimate",
            Form.ANOVA,
            by_ranks=True,
        ),
    )
}
