"""What regulators ask beyond the arithmetic: which metric may be scaled, and how many subjects.

docs/regulators.md says how well each of these rules is known.
"""

import re
from collections.abc import Collection
from typing import NamedTuple

from sdsim._base.messages import advised
from sdsim._base.metrics import Role, is_primary, raw_key, role_of

# What files call their only metric when they do not say which it is.
_PLACEHOLDER = r"(pk|a?val(ue)?|var(iable)?|response|result|metric|measure|endpoint|y)"
PROTOCOL_NOTE = "The EMA accepts widened limits only if the protocol provided for them."
ASKS_FOR_PAIRS = advised(
    "The EMA asks that two treatments be compared at a time, which leaves fewer degrees of "
    "freedom.",
    "For that analysis, give higher-order two-at-a-time.",
)
UNADJUSTED = "a stage is tested at an unadjusted alpha"
BOTH_LOOKS = (
    "The EMA asks for adjusted significance levels in both the interim and the final analysis."
)


def default_method(metric: str, metrics: Collection[str] = ()) -> str:
    """For a replicate design, after the EMA. An unknown name may be the Cmax, if no other is."""
    may_be = role_of(metric) is Role.UNKNOWN and Role.CMAX not in map(role_of, metrics)
    return "ema" if role_of(metric) is Role.CMAX or may_be else "abe"


def default_for_data(metric: str, metrics: Collection[str]) -> tuple[str, str]:
    """With the reason. It is stricter, as a column may be an AUC in any language."""
    role, alone = role_of(metric), sum(map(is_primary, metrics)) == 1
    if role is Role.CMAX:
        return "ema", advised(PROTOCOL_NOTE, "If it did not, give method abe.")
    if role is Role.AUC:
        return "abe", "The EMA does not widen the limits for AUC, whatever its CVwR."
    unknown = "The name does not say what this metric is, so"
    if alone and re.fullmatch(_PLACEHOLDER, raw_key(metric)):
        like_a_cmax = f"{unknown} it is assessed like a Cmax. {PROTOCOL_NOTE}"
        return "ema", advised(like_a_cmax, "For an AUC, give method abe.")
    unscaled = f"{unknown} its limits are not widened."
    return "abe", advised(unscaled, f"For a Cmax, give method {metric}=ema.")


def unadjusted_look(scheme: str) -> str:
    return f"Scheme {scheme} can test stage 1 at the unadjusted alpha 0.05. {BOTH_LOOKS}"


class Objection(NamedTuple):
    warning: str
    instead: str | None  # the method that the regulator would apply, if that is known


class Scope(NamedTuple):
    """Which metric a scaled method leaves at the usual limits."""

    never_widened: str
    warning: str  # with the fields method and metric
    is_replaced: bool = False  # by the EMA's rule, so that the warning is for every primary metric

    def objection(self, method: str, metric: str) -> Objection | None:
        warning = self.warning.format(metric=metric)
        if self.is_replaced:
            warning = advised(warning, f"In place of {method}, use ema for Cmax and abe for AUC.")
            return Objection(warning, default_method(metric)) if is_primary(metric) else None
        is_unscaled = role_of(metric) is Role[self.never_widened.upper()]
        return Objection(warning, "abe") if is_unscaled else None


CMAX_ONLY = Scope(
    "AUC",
    "The EMA widens the limits for Cmax only, so it would assess {metric} by average "
    "bioequivalence with unscaled limits. Exceptions are partial AUCs of modified-release "
    "products and, at the WHO, four-period full replicates.",
)
AUC_ONLY = Scope(
    "Cmax",
    "Health Canada scales AUC only, so it would assess {metric} by average bioequivalence with "
    "unscaled limits. Before December 2025, the point estimate alone decided Cmax.",
)
REPLACED_BY_THE_EMA_S = Scope(
    "AUC",
    "This method is the GCC's former rule. It was replaced in August 2022 by the EMA's, "
    "which widens the limits for Cmax only.",
    is_replaced=True,
)


class Headcount(NamedTuple):
    enrolled: int
    evaluable: float
    smallest_arm: float | None = None  # in a parallel design
    in_rtr: float | None = None  # in TRT|RTR


class Minimum(NamedTuple):
    """A least number of subjects."""

    of: str  # a field of `Headcount`
    least: int
    words: str  # with {} for the number

    def is_met(self, count: Headcount) -> bool:
        return (number := getattr(count, self.of)) is None or number >= self.least

    @property
    def note(self) -> str:
        return self.words.format(self.least)


IN_ALL = Minimum("evaluable", 12, "Guidelines ask for at least {} evaluable subjects.")
IN_EACH_ARM = Minimum(
    "smallest_arm", 12, "Guidelines ask for at least {} evaluable subjects in each arm."
)
GCC_EVALUABLE = Minimum("evaluable", 18, "The GCC asks for at least {} evaluable subjects.")
FDA_ENROLLED = Minimum(
    "enrolled", 24, "The FDA asks for at least {} enrolled subjects with its scaled method."
)
EMA_IN_RTR = Minimum(
    "in_rtr", 12, "The EMA asks for at least {} evaluable subjects in sequence RTR."
)
