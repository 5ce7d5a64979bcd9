"""The settings with which a study passes more easily than under the regulator's own rule."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from sdsim._base.types import Json
from sdsim._methods.defaults import NOMINAL_ALPHA, unscaled_limits
from sdsim._methods.method import Method, preset_of, setting
from sdsim._output.text import in_percent, in_words, limits_span, span

_LOWER, _UPPER = 0.8, 1.25
_TINY = 1e-9


class Relaxation(NamedTuple):
    clause: str  # for a headline
    usual: Json  # the fields of `Method` that undo it


def _of_the_levels(method: Method) -> Iterator[Relaxation]:
    for name, where in (("alpha", ""), ("alpha_above", " at a high CVwR")):
        alpha = getattr(method, name) or 0
        clause = (
            f"alpha {alpha:g}{where} is above the usual {NOMINAL_ALPHA:g}, so the confidence level "
            f"of the interval is {100 - 200 * alpha:.4g}% and not 90%"
        )
        if alpha == 0.5:
            clause = f"alpha 0.5{where} is a test of the point estimate alone"
        if alpha > NOMINAL_ALPHA + _TINY:
            yield Relaxation(clause, {name: NOMINAL_ALPHA})


def usual_limits(method: Method) -> Json:
    """The fields that take each limit back to the usual one, if it is wider than that."""
    lower, upper = unscaled_limits(method)
    if not (0 < lower < _LOWER - _TINY or _UPPER + _TINY < upper < math.inf):
        return {}
    return {
        "theta1": lower and max(lower, _LOWER),
        "theta2": upper if upper == math.inf else min(upper, _UPPER),
    }


def _of_the_limits(method: Method) -> Iterator[Relaxation]:
    preset = preset_of(method)
    if usual := usual_limits(method):
        whose = f"{preset.regulator}'s" if preset.regulator else "the usual"
        given = limits_span(*unscaled_limits(method))
        clause = f"the limits {given} are wider than {whose} {span(_LOWER, _UPPER)}"
        if preset.cv_switch:
            clause += ", which the method widens by itself"
        yield Relaxation(clause, usual)


def _of_the_scaling(method: Method) -> Iterator[Relaxation]:
    """A method from the literature has no regulator, so its constants are the user's to vary."""
    preset = preset_of(method)
    if not (who := preset.regulator):
        return
    constant, switch, cap = (setting(method, x) for x in ("r_const", "cv_switch", "cv_cap"))
    if preset.r_const and constant > 1.001 * preset.r_const:  # guidelines print rounded ones
        clause = f"the constant {constant:g} is above {who}'s {preset.r_const:.4g}"
        yield Relaxation(clause, {"r_const": None})
    if preset.cv_switch and switch < preset.cv_switch - _TINY:
        own, usual = in_percent(switch), in_percent(preset.cv_switch)
        clause = f"scaling starts at a CVwR of {own}, below {who}'s {usual}"
        yield Relaxation(clause, {"cv_switch": None})
    if preset.cv_cap and cap > 1.001 * preset.cv_cap:
        clause = f"the limits may widen beyond {who}'s cap at a CVwR of {in_percent(preset.cv_cap)}"
        yield Relaxation(clause, {"cv_cap": None})
    if preset.pe_constraint and not setting(method, "pe_constraint"):
        yield Relaxation(
            f"{who}'s constraint on the point estimate is not applied", {"pe_constraint": None}
        )


def relaxations(method: Method) -> list[Relaxation]:
    return [*_of_the_levels(method), *_of_the_limits(method), *_of_the_scaling(method)]


def as_the_rule_has_it(method: Method) -> Method:
    return replace(method, **{x: y for each in relaxations(method) for x, y in each.usual.items()})


def laxer_clauses(methods: Mapping[str, Method]) -> list[str]:
    """For a headline. A clause names its metrics, unless it holds for all."""
    found: dict[str, list[str]] = {}
    for name, method in methods.items():
        for each in relaxations(method):
            found.setdefault(each.clause, []).append(name)
    return [
        clause if len(names) == len(methods) else f"for {in_words(names)}, {clause}"
        for clause, names in found.items()
    ]
