"""What is said of a group-by-treatment interaction, in simulated and in real studies."""

from typing import Any

import numpy as np
from scipy import special

from sdsim._methods.procedure import MODEL_I, MODEL_II
from sdsim._methods.rules import Rule
from sdsim._models.model import Estimates, interaction_f

CLASSES = ("concordant_quantitative", "concordant_qualitative", "discordant", "not_equivalent")


def p_value(estimates: Estimates) -> Any:
    with np.errstate(all="ignore"):
        f, numerator, denominator = interaction_f(estimates[MODEL_I], estimates[MODEL_II])
    return special.fdtrc(numerator, denominator, f)


def classify(rule: Rule, passed: Any, group_pes: Any) -> Any:
    """The index in CLASSES, after Sun et al., from the pooled verdict and log ratios[group].

    The classes describe studies that pass, and look at the groups' point estimates alone.
    """
    low, high = np.fmin.reduce(group_pes), np.fmax.reduce(group_pes)
    inside = (low >= rule.lower) & (high <= rule.upper)
    return np.select([np.logical_not(passed), inside, low * high >= 0], [3, 0, 1], 2)
