"""The two-stage schemes, each with its default levels, its interim test and its words."""

from collections.abc import Callable
from typing import NamedTuple

from sdsim._methods.defaults import NOMINAL_ALPHA

_PASS = "The study passes if stage 1 meets the criteria above at alpha {alpha}."


class InterimTest(NamedTuple):
    words: str  # with {alpha} for the significance level of stage 1
    # The level at which the interim power is worked out, from those of the two stages.
    level: Callable[[float, float], float] = lambda first, _: first
    judges_again: bool = False  # a study with enough power is judged at that level, and stops
    keeps_a_pass: bool = True  # also then, a pass at the level of stage 1 holds
    is_unadjusted: bool = False


_AT_THE_FIRST = InterimTest(
    f"{_PASS} If it does not, but its power at that significance level reaches the target, the "
    "study stops and fails."
)
_AT_THE_SECOND = InterimTest(
    f"{_PASS} If it does not, but its power at the significance level of stage 2 reaches the "
    "target, it is tested at that level and the study stops.",
    lambda _, second: second,
    judges_again=True,
)
_AT_THE_NOMINAL = InterimTest(
    "If the power of stage 1 at alpha 0.05 reaches the target, the study is tested at 0.05 and "
    "stops. If not, "
    "the study passes if stage 1 meets the criteria above at alpha {alpha}.",
    lambda *_: NOMINAL_ALPHA,
    judges_again=True,
    keeps_a_pass=False,
    is_unadjusted=True,
)


class SchemeKind(NamedTuple):
    source: str  # completes "The two stages follow ..."
    alpha: float | None  # the default level; None if the user must give both
    interim: InterimTest
    planned_theta0: float = 0.95
    adapts: bool = True  # the sample size of stage 2 follows from stage 1
    combines: bool = False  # the stages' p values; its alpha is then the overall level
    note_on_two_levels: str = ""


SCHEMES = {
    "B": SchemeKind(
        "scheme B of Potvin et al",
        0.0294,
        _AT_THE_FIRST,
        note_on_two_levels="With two different significance levels, this scheme B is the one "
        "that Power2Stage "
        'calls "B0": the interim power is computed at the level of stage 1. Power2Stage\'s '
        '"B" is scheme E here. It uses the level of stage 2, and can have far more power. '
        "Check which one your protocol means.",
    ),
    "C": SchemeKind("scheme C of Potvin et al", 0.0294, _AT_THE_NOMINAL),
    "D": SchemeKind("scheme D of Potvin et al", 0.0280, _AT_THE_NOMINAL, planned_theta0=0.90),
    "E": SchemeKind("scheme E of Xu et al", None, _AT_THE_SECOND),
    "F": SchemeKind("scheme F of Xu et al", None, _AT_THE_NOMINAL),
    "maurer": SchemeKind(
        "the combination test of Maurer, Jones and Chen",
        NOMINAL_ALPHA,
        _AT_THE_FIRST,
        combines=True,
    ),
    "fixed": SchemeKind(
        "a group-sequential design with fixed sample sizes",
        0.0294,
        InterimTest(_PASS),
        adapts=False,
    ),
}
