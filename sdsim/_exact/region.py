"""The interval of the estimate pe in which a study passes, given its sums of squares.

With limits (L, U) on the log scale, the confidence interval lies within them if

    L + t SE ≤ pe ≤ U − t SE.

A scaled test is symmetric about 0, so it passes if |pe| is at most the value at which its upper
confidence bound is 0 or, for the noncentral t test, at most the critical value times SE. These are
the inequalities of `rules.decide`, solved for pe. A test checks that the two agree.
"""

from functools import cached_property

import numpy as np

from sdsim._base.types import Values
from sdsim._exact.quadrature import crossing
from sdsim._methods import rules
from sdsim._methods.evidence import Evidence
from sdsim._methods.judge import Judge
from sdsim._methods.scaled_tests import BY_A_TEST, NONCENTRAL, UNSCALED

Ends = tuple[Values, Values]  # the lower is the higher where nothing passes


class Region:
    """The ends of that interval for each criterion. `half` is t SE.

    `unscaled` holds the conventional limits, and `abe` the range of pe whose confidence interval
    lies within them.
    """

    def __init__(self, judge: Judge, evidence: Evidence) -> None:
        self.judge, self.criteria, self.evidence = judge, judge.criteria, evidence
        self.swr, self.se = np.sqrt(evidence.reference.mse), evidence.plain.se
        self.half = evidence.constants.t * self.se
        self.below_switch = self.swr <= self.criteria.switch
        self.unscaled = rules.outermost(self.criteria, self.criteria.lower, self.criteria.upper)

    @cached_property
    def limits(self) -> Ends:
        """The limits (L, U) at this swR, where the confidence interval decides the criterion."""
        if self.criteria.test == UNSCALED:
            return self.unscaled
        limit = self.judge.preset.scaled_limit(self.criteria, self.swr)
        own = rules.outermost(self.criteria, -limit, limit)
        if self.judge.skips_steps:  # a rounded limit lies as often above this one as below it
            is_capped = self.swr > self.criteria.cap
            own = np.where(is_capped, own[0], -limit), np.where(is_capped, own[1], limit)
        lower, upper = (
            np.where(self.below_switch, *x) for x in zip(self.unscaled, own, strict=True)
        )
        return lower, upper

    @cached_property
    def by_a_test(self) -> Values:
        """Whether a scaled test decides, and not the confidence interval."""
        return ~self.below_switch & (self.swr <= self.criteria.cap)

    def _test(self, pe: Values) -> Values:
        constants = self.evidence.constants
        if self.criteria.test == NONCENTRAL:
            return abs(pe) - constants.noncentral * self.se
        return rules.howe_bound(self.criteria, pe, self.se, self.evidence.reference.mse, constants)

    def excess(self, pe: Values) -> Values:
        """Continuous, and at most 0 where this estimate meets the scaled criterion."""
        lower, upper = self.limits
        found = np.maximum(lower - pe, pe - upper) + self.half
        if self.criteria.test in BY_A_TEST:
            return np.where(self.by_a_test, self._test(pe), found)
        return found

    @property
    def abe(self) -> Ends:
        return self.unscaled[0] + self.half, self.unscaled[1] - self.half

    @property
    def scaled(self) -> Ends:
        lower, upper = self.limits[0] + self.half, self.limits[1] - self.half
        if self.criteria.test not in BY_A_TEST:
            return lower, upper
        if self.criteria.test == NONCENTRAL:
            reach = -self._test(0.0)
        else:
            beyond = self.criteria.r_const * self.swr + self.se
            reach = crossing(self._test, 0 * beyond, beyond, otherwise=0.0)
        return np.where(self.by_a_test, -reach, lower), np.where(self.by_a_test, reach, upper)

    def passing(self, abe: Ends, scaled: Ends, pe: Ends) -> Ends:
        """The intersection of the criteria's intervals.

        The ends may also be given as any increasing function of them, such as their CDF.
        """
        lower, upper = scaled
        if self.criteria.pe_constraint:  # below the switch, the interval implies it
            lower, upper = np.maximum(lower, pe[0]), np.minimum(upper, pe[1])
        if self.criteria.narrow:
            lower, upper = np.maximum(lower, abe[0]), np.minimum(upper, abe[1])
        return lower, upper
