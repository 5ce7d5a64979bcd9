"""What regulators ask beyond the arithmetic: which metric may be scaled, and how many subjects.

docs/regulators.md says how well each of these rules is known.
"""

import re
from collections.abc import Collection
from typing import NamedTuple

from sdsim._base.metrics import Role, is_primary, raw_key, role_of

# Methods from the literature, which take the EMA's constants.
_PROPOSALS = ("howe-ema", "hyslop", "nctost", "ncconf")
# What files call their only metric when they do not say which it is.
_PLACEHOLDER = r"(pk|a?val(ue)?|var(iable)?|response|result|metric|measure|endpoint|y)"
LEAST_EVALUABLE = 12
PROTOCOL_NOTE = "The EMA accepts widened limits only if the protocol provided for them."
NONPARAMETRIC = "The EMA does not accept a nonparametric analysis of AUC or Cmax."
ASKS_FOR_PAIRS = (
    "The EMA asks for two at a time, which leaves fewer df: give higher-order two-at-a-time."
)
UNADJUSTED = "a stage is judged at an unadjusted alpha"
BOTH_LOOKS = "The EMA asks for adjusted levels at both looks."


def default_method(metric: str, metrics: Collection[str] = ()) -> str:
    """For a replicate design, after the EMA. An unknown name may be the Cmax, if no other is."""
    may_be = role_of(metric) is Role.UNKNOWN and Role.CMAX not in map(role_of, metrics)
    return "ema" if role_of(metric) is Role.CMAX or may_be else "abe"


def default_for_data(metric: str, metrics: Collection[str]) -> tuple[str, str]:
    """With the reason. It is stricter, as a column may be an AUC in any language."""
    role, alone = role_of(metric), sum(map(is_primary, metrics)) == 1
    if role is Role.CMAX:
        return "ema", f"{PROTOCOL_NOTE} Otherwise give method abe."
    if role is Role.AUC:
        return "abe", "The EMA does not widen the limits for AUC, whatever its CVwR."
    unknown = "The name does not say what this metric is, so"
    if alone and re.fullmatch(_PLACEHOLDER, raw_key(metric)):
        return "ema", (
            f"{unknown} it is judged like a Cmax. {PROTOCOL_NOTE} For an AUC, give method abe."
        )
    return "abe", f"{unknown} its limits are not widened. For a Cmax, give method {metric}=ema."


def never_widened(method: str) -> str | None:
    """The metric whose limits stay fixed where this method widens those of the other."""
    if method == "hc":
        return "Cmax"
    return "AUC" if method in ("ema", "gcc", *_PROPOSALS) else None


def unadjusted_look(scheme: str) -> str:
    return f"Scheme {scheme} can judge stage 1 at the unadjusted alpha 0.05. {BOTH_LOOKS}"


class Objection(NamedTuple):
    warning: str
    instead: str | None  # the method that the regulator would apply, if that is known


def objection(method: str, metric: str) -> Objection | None:
    """Where the regulator does not scale this metric, or has replaced the rule."""
    role = role_of(metric)
    if method == "gcc" and is_primary(metric):
        return Objection(
            "Method gcc is the GCC's former rule. It was replaced in August 2022 by the EMA's, "
            "which widens the limits for Cmax only: use ema for Cmax and abe for AUC.",
            default_method(metric),
        )
    if method in ("ema", *_PROPOSALS) and role is Role.AUC:
        return Objection(
            f"The EMA widens the limits for Cmax only, so it would judge {metric} by method abe. "
            "Exceptions are partial AUCs of modified-release products and, at the WHO, four-period "
            "full replicates.",
            "abe",
        )
    if method == "hc" and role is Role.CMAX:
        return Objection(
            f"Health Canada scales AUC only, so it would judge {metric} by method abe. Before "
            "December 2025, the point estimate alone decided Cmax.",
            "abe",
        )
    return None


class Headcount(NamedTuple):
    enrolled: int
    evaluable: float
    smallest_arm: float | None = None  # in a parallel design
    in_rtr: float | None = None  # in TRT|RTR


def too_few(method: str, count: Headcount) -> list[str]:
    """A note for each least number of subjects that is not met."""
    notes = []
    if count.smallest_arm is not None and count.smallest_arm < LEAST_EVALUABLE:
        notes.append(
            f"Guidelines ask for at least {LEAST_EVALUABLE} evaluable subjects in each arm."
        )
    elif count.evaluable < LEAST_EVALUABLE:
        notes.append(f"Guidelines ask for at least {LEAST_EVALUABLE} evaluable subjects.")
    if method == "gcc" and count.evaluable < 18:
        notes.append("The GCC asks for at least 18 evaluable subjects.")
    if method == "fda" and count.enrolled < 24:
        notes.append("The FDA asks for at least 24 enrolled subjects with its scaled method.")
    if method == "ema" and count.in_rtr is not None and count.in_rtr < 12:
        notes.append("The EMA asks for at least 12 evaluable subjects in sequence RTR.")
    return notes
