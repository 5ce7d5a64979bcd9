"""The decision rules, written once for a number, a NumPy array or the lanes of a kernel.

All quantities are on the log scale. A NaN fails every comparison, and so fails the study.
"""

from typing import NamedTuple

import numpy as np

from sdsim._base.types import Values
from sdsim._methods.scaled_tests import CUSTOM, EXPANDING, HOWE, NONCENTRAL, UNSCALED, WIDENED

WIDENED_LIMIT = -float(np.log(0.75))
MAX_SD_RATIO = 2.5


class Criteria(NamedTuple):
    test: int
    lower: float
    upper: float
    r_const: float
    switch: float  # as an SD; −1 if there is none
    cap: float  # as an SD; infinite if there is none
    pe_constraint: bool
    narrow: bool  # the study must also pass ABE and the comparison of SDs
    rounding: bool


class Statistics(NamedTuple):
    """What varies from study to study. The unscaled and the scaled test may use two models."""

    pe: Values
    mse: Values
    scaled_pe: Values
    scaled_mse: Values
    s2wr: Values
    s2wt: Values


class Constants(NamedTuple):
    """What follows from the layout and alpha. Variances of estimates are factor · mse."""

    factor: Values
    t: Values
    scaled_factor: Values
    scaled_t: Values
    chi: Values  # df / the upper quantile of chi-square, for the lower limit of s²wR
    f: Values  # the 5% quantile of F, for the upper limit of swT/swR
    noncentral: Values  # the boundary of the noncentral t test, which does vary by study


class Verdict(NamedTuple):
    passed: Values
    abe: Values
    scaled: Values
    pe: Values
    sd_ratio: Values
    below_switch: Values
    above_cap: Values


def within(criteria: Criteria, low: Values, high: Values, lower: Values, upper: Values) -> Values:
    """Whether an interval lies within limits, after rounding it to 0.01% if the rule says so."""
    if criteria.rounding:
        # The slack lets 80.00% meet a limit that went through log and exp.
        return (np.rint(1e4 * np.exp(low)) + 1e-9 >= 1e4 * np.exp(lower)) & (
            np.rint(1e4 * np.exp(high)) - 1e-9 <= 1e4 * np.exp(upper)
        )
    return (low >= lower) & (high <= upper)


def outermost(criteria: Criteria, lower: Values, upper: Values) -> tuple[Values, Values]:
    """The widest interval that is `within` these limits."""
    if not criteria.rounding:
        return lower, upper
    low, high = np.ceil(1e4 * np.exp(lower) - 1e-9), np.floor(1e4 * np.exp(upper) + 1e-9)
    return np.log(np.maximum(low - 0.5, 0) / 1e4), np.log((high + 0.5) / 1e4)


def scaled_limit(criteria: Criteria, swr: Values) -> Values:
    """The upper limit above the switch; the lower one is its negative."""
    expanded = criteria.r_const * np.minimum(swr, criteria.cap)
    # The product gives the constant the type of swr, which lanes need, and keeps a NaN.
    return 0.0 * expanded + WIDENED_LIMIT if criteria.test == WIDENED else expanded


def corners(criteria: Criteria, low: float, high: float) -> np.ndarray:
    """The swR between low and high at which the limits jump or bend."""
    found = np.array([criteria.switch, criteria.cap])
    if criteria.rounding and criteria.test == EXPANDING:
        # A rounded interval meets a limit in steps of 0.01%; above 1000% they are too fine to see.
        steps = np.abs(np.log(np.arange(1, 10**5) / 1e4)) / criteria.r_const
        found = np.append(found, steps[(steps > criteria.switch) & (steps < criteria.cap)])
    return found[(found > low) & (found < high)]


def howe_terms(
    criteria: Criteria, pe: Values, se: Values, s2wr: Values, constants: Constants
) -> tuple[Values, Values, Values, Values]:
    """Em and Cm, the estimate and upper limit of (μT − μR)², then Es and Cs, the estimate and
    lower limit of k²σ²wR.

    The FDA's progesterone guidance removes the bias of pe². Hyslop's form, as in Tóthfalusi and
    Endrényi, "Algorithms for evaluating reference scaled average bioequivalence", does not.
    """
    em = pe * pe - se * se if criteria.test == HOWE else pe * pe
    far_limit = abs(pe) + constants.scaled_t * se
    es = criteria.r_const * criteria.r_const * s2wr
    return em, far_limit * far_limit, es, es * constants.chi


def howe_bound(
    criteria: Criteria, pe: Values, se: Values, s2wr: Values, constants: Constants
) -> Values:
    """The upper confidence bound of (μT − μR)² − k²σ²wR: Em − Es + √((Cm − Em)² + (Cs − Es)²)."""
    em, cm, es, cs = howe_terms(criteria, pe, se, s2wr, constants)
    mean_gap, variance_gap = cm - em, cs - es
    return em - es + np.sqrt(mean_gap * mean_gap + variance_gap * variance_gap)


def sd_ratio_limit(s2wt: Values, s2wr: Values, f: Values) -> Values:
    """The upper limit of the 90% interval of σwT/σwR, from the FDA's warfarin guidance."""
    return np.sqrt(s2wt / (s2wr * f))


def decide(criteria: Criteria, statistics: Statistics, constants: Constants) -> Verdict:
    half = constants.t * np.sqrt(constants.factor * statistics.mse)
    abe = within(
        criteria, statistics.pe - half, statistics.pe + half, criteria.lower, criteria.upper
    )
    swr = np.sqrt(statistics.s2wr)
    below_switch, above_cap = swr <= criteria.switch, swr > criteria.cap
    scaled = pe_within = sd_ratio = passed = abe

    if criteria.test != UNSCALED:
        pe, se = statistics.scaled_pe, np.sqrt(constants.scaled_factor * statistics.scaled_mse)
        limit = scaled_limit(criteria, swr)
        if criteria.test == EXPANDING or criteria.test == WIDENED:
            half = constants.scaled_t * se
            scaled = within(criteria, pe - half, pe + half, -limit, limit)
        else:
            if criteria.test == NONCENTRAL:
                scaled = abs(pe) < constants.noncentral * se
            else:
                scaled = howe_bound(criteria, pe, se, statistics.s2wr, constants) <= 0.0
            at_cap = within(criteria, statistics.pe - half, statistics.pe + half, -limit, limit)
            scaled = np.where(above_cap, at_cap, scaled)
        pe_within = within(criteria, pe, pe, criteria.lower, criteria.upper)
        passed = np.where(
            below_switch, abe, scaled & pe_within if criteria.pe_constraint else scaled
        )
        scaled = np.where(below_switch, abe, scaled)

    if criteria.narrow:
        sd_ratio = sd_ratio_limit(statistics.s2wt, statistics.s2wr, constants.f) <= MAX_SD_RATIO
        passed = passed & abe & sd_ratio
    return Verdict(passed, abe, scaled, pe_within, sd_ratio, below_switch, above_cap)


def criterion_names(criteria: Criteria) -> list[str]:
    """The fields of a `Verdict` that count under this rule, `passed` and the shares aside."""
    if criteria.test == CUSTOM:
        return ["passed"]
    applies = {
        "abe": True,
        "scaled": criteria.test != UNSCALED,
        "pe": criteria.pe_constraint,
        "sd_ratio": criteria.narrow,
    }
    return [name for name, used in applies.items() if used]
