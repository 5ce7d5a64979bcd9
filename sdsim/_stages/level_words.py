"""What the check of a two-stage level has shown, in words that claim no more than that."""

import math
from collections.abc import Sequence

from sdsim._base.messages import advice
from sdsim._base.types import Record
from sdsim._methods.defaults import NOMINAL_ALPHA
from sdsim._output import text
from sdsim._stages.kinds import SchemeKind
from sdsim._stages.levels import CONFIDENCE, TOLERATED, LevelCheck


def peak_in_words(peak: Record) -> str:
    risk = text.with_error(peak["type1_error"], peak["mc_se"])
    return (
        f"{risk}, with {peak['n1']} subjects in stage 1 and a CV of {text.in_percent(peak['cv'])}"
    )


def _bound(check: LevelCheck) -> str:
    """Rounded up, so that the printed bound holds too."""
    return f"{math.ceil(check['upper_bound'] * 1e5) / 1e5:.5f}"


def evidence_in_words(check: LevelCheck) -> str:
    return (
        f"Alpha {check['alpha']:.4f} was checked with {check['nsims']:,} new simulated studies at "
        "each grid point that could have the highest type I error. In that check, the highest "
        f"type I error is {peak_in_words(check)}."
    )


def verdict_in_words(check: LevelCheck) -> str:
    level = f"alpha {check['alpha']:.4f}"
    if check["verdict"] == "inflated":
        return (
            f"At {level} the type I error is above {NOMINAL_ALPHA:g} by more than the Monte Carlo "
            "error explains."
        )
    if check["verdict"] == "inconclusive":
        return (
            f"At {level} the check cannot rule out a type I error above {TOLERATED:g}, as its "
            f"upper {CONFIDENCE:.0%} confidence bound is {_bound(check)}."
        )
    return (
        f"At {level} the type I error is controlled on this grid within the Monte Carlo error: "
        f"with {CONFIDENCE:.0%} confidence it is at most {_bound(check)}."
    )


def level_in_words(alpha: float | None, first: float | None, kind: SchemeKind) -> str:
    """For a protocol. `alpha` is the confirmed level, and `first` a given one of stage 1."""
    if not alpha:
        return "No significance level has been confirmed for a protocol."
    stages = f"{first:g} in stage 1 and {alpha:.4f} in stage 2" if first else None
    level = f"The significance level is {stages or f'{alpha:.4f} in both stages'}"
    if kind.interim.is_unadjusted:
        return (
            f"{level}. If stage 1 has the target power at {NOMINAL_ALPHA:g}, it is tested at that "
            "level instead, and the study stops."
        )
    return f"{level}."


def more_studies_in_words(nsims: int) -> str:
    """`nsims` is that of the search."""
    return advice(
        f"A run with more studies, such as nsims {max(4 * nsims, 1_000_000)}, finds and "
        "checks the significance level more precisely."
    )


def grid_in_words(risks: Sequence[Record]) -> str:
    sizes, cvs = (sorted({cell[name] for cell in risks}) for name in ("n1", "cv"))
    return (
        f"The grid has {text.in_words(sizes)} subjects in stage 1, and "
        f"{'CVs' if len(cvs) > 1 else 'a CV'} of {text.in_words(map(text.in_percent, cvs))}. It "
        "assumes the same CV for T and R, log-normal errors, and no subject-by-formulation "
        "interaction, carry-over or dropouts. Other sample sizes and CVs, including any between "
        "these, were not simulated."
    )
