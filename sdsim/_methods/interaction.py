"""What is said of a group-by-treatment interaction, in simulated and in real studies."""

import numpy as np
from scipy import special

from sdsim._base.types import Values
from sdsim._methods import quantiles
from sdsim._methods.rules import Criteria
from sdsim._models.model import MODEL_I, MODEL_II, Estimates, interaction_f

CLASSES = ("concordant_quantitative", "concordant_qualitative", "discordant", "not_equivalent")


PRETEST_WARNING = (
    "The pretest often inflates the type I error beyond model II's: for abe in a 2x2x2 with "
    "groups of 24 and 18 at a CV of 31%, from 0.05 to 0.0626."
)


@np.errstate(all="ignore")
def is_significant(estimates: Estimates, level: float) -> Values:
    """The G×T test. Where dropouts leave it without df, it is not significant."""
    f, numerator, denominator = interaction_f(estimates[MODEL_I], estimates[MODEL_II])
    return f > quantiles.f_quantile(1 - level, numerator, denominator)


def p_value(estimates: Estimates) -> Values:
    with np.errstate(all="ignore"):
        f, numerator, denominator = interaction_f(estimates[MODEL_I], estimates[MODEL_II])
    return special.fdtrc(numerator, denominator, f)


def classify(criteria: Criteria, passed: Values, group_pes: Values) -> Values:
    """The index in CLASSES, after Sun et al., from the pooled verdict and log ratios[group].

    The classes describe studies that pass, and look at the groups' point estimates alone.
    """
    low, high = np.fmin.reduce(group_pes), np.fmax.reduce(group_pes)
    inside = (low >= criteria.lower) & (high <= criteria.upper)
    return np.select([np.logical_not(passed), inside, low * high >= 0], [3, 0, 1], 2)
