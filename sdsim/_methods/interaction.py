"""The tests of a group-by-treatment interaction, and what is said of one."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from sdsim._base.errors import UnsupportedError
from sdsim._base.types import Values
from sdsim._layouts.layout import Layout, one_group
from sdsim._methods import quantiles
from sdsim._methods.analyses import is_crossover
from sdsim._methods.rules import Criteria
from sdsim._models.across import FTest, nested_test, pooled_test, welch_test
from sdsim._models.estimable import check_each_group
from sdsim._models.fit import Fits
from sdsim._models.model import MODEL_I, MODEL_II, Estimates, Form, Model

CLASSES = ("concordant_quantitative", "concordant_qualitative", "discordant", "not_equivalent")
PRETEST_WARNING = (
    "The pretest often inflates the type I error beyond that of model II. For average "
    "bioequivalence in a 2x2x2 crossover with groups of 24 and 18 and a CV of 31%, it rises from "
    "0.05 to 0.0626."
)


class GxtTest(NamedTuple):
    """A group-by-treatment test for one layout."""

    words: str  # completes "The group-by-treatment test is ..."
    statistic: Callable[..., FTest]
    models: tuple[Model, ...]  # whose estimates that takes
    own_variances: bool = False  # each group needs df of its own

    def check(self, fits: Fits, layout: Layout, names: Sequence[str] = ()) -> None:
        """Only the groups of a real study have `names`."""
        if len(layout.groups) == 1:
            raise one_group(real=bool(names))
        for model in self.models:
            if model.each:
                check_each_group(fits, model, layout, names, own_variances=self.own_variances)

    @np.errstate(all="ignore")
    def is_significant(self, estimates: Estimates, level: float) -> Values:
        """Where dropouts leave it without df, it is not."""
        f, numerator, denominator = self.statistic(*(estimates[x] for x in self.models))
        return f > quantiles.f_quantile(1 - level, numerator, denominator)

    @np.errstate(all="ignore")
    def p_value(self, estimates: Estimates) -> Values:
        f, numerator, denominator = self.statistic(*(estimates[x] for x in self.models))
        return special.fdtrc(numerator, denominator, f)


BY_THE_ANOVA = GxtTest("the ANOVA's F test", nested_test, (MODEL_I, MODEL_II))


def _by_contrasts(layout: Layout) -> GxtTest:
    if not is_crossover(layout):
        raise UnsupportedError(
            f"gxt_test isc needs a crossover of T and R alone, but this is {layout.design}. Use "
            "anova or welch."
        )
    each = Model(Form.ISC, each=len(layout.groups))
    return GxtTest("an F test of the intra-subject contrasts", pooled_test, (each,))


def _by_welch(layout: Layout) -> GxtTest:
    each = Model(Form.ISC if is_crossover(layout) else Form.ANOVA, each=len(layout.groups))
    return GxtTest("Welch's test, with a variance for each group", welch_test, (each,), True)


GXT_TESTS: dict[str, Callable[[Layout], GxtTest]] = {
    "anova": lambda _: BY_THE_ANOVA,
    "isc": _by_contrasts,
    "welch": _by_welch,
}


def classify(criteria: Criteria, passed: Values, group_pes: Values) -> Values:
    """The index in CLASSES, after Sun et al., from the pooled verdict and log ratios[group].

    The classes describe studies that pass, and look at the groups' point estimates alone.
    """
    low, high = np.fmin.reduce(group_pes), np.fmax.reduce(group_pes)
    inside = (low >= criteria.lower) & (high <= criteria.upper)
    return np.select([np.logical_not(passed), inside, low * high >= 0], [3, 0, 1], 2)
