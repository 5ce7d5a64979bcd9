"""Which method judges each metric of a real study."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sdsim._base.errors import InputError
from sdsim._base.metrics import Role, entries, is_by_metric, is_primary, is_time, role_of, spread
from sdsim._base.types import Record
from sdsim._methods import regulators
from sdsim._methods.method import Method, methods_of, preset_of
from sdsim._methods.presets import SCALING

_AS_GIVEN = "Acceptance limits were given without a method, so they apply whatever the CVwR."


class Choice(NamedTuple):
    method: Method
    note: str | None  # why this method, where the user named none
    objection: regulators.Objection | None
    instead: tuple[str, str] | None  # another method that may be due, and what it would be


def _default(metric: str, options: Record, metrics: Sequence[str]) -> tuple[str, str]:
    """The method and a note, in a design that allows scaling."""
    if not is_primary(metric):
        return "abe", ""
    limits = [spread(name, options.get(name), metrics)[metric] for name in ("theta1", "theta2")]
    scaling = [options.get(name) for name in SCALING]
    if any(each is not None for each in limits) and all(each is None for each in scaling):
        return "abe", _AS_GIVEN
    return regulators.default_for_data(metric, metrics)


def choose(
    method: object, options: Record, metrics: Sequence[str], *, scalable: bool
) -> dict[str, Choice]:
    """`method` is what the user gave, and `options` are further fields of `Method`."""
    named, notes = spread("method", method, metrics), {}
    for metric in metrics:
        if named[metric] is None:
            named[metric], notes[metric] = (
                _default(metric, options, metrics) if scalable else ("abe", "")
            )
    for name in ("theta1", "theta2"):
        given = spread(name, options[name], metrics) if is_by_metric(options.get(name)) else {}
        if any(is_time(metric) and limit is not None for metric, limit in given.items()):
            raise InputError(
                f"{name} has no effect on tmax, which is analysed as a difference. Give margin."
            )
    found = {}
    for metric, each in methods_of(named, options).items():
        objection, instead = preset_of(each).objection(each.name, metric), None
        if objection and objection.instead:
            instead = objection.instead, "the regulator's rule"
        elif notes.get(metric) and role_of(metric) is Role.UNKNOWN:
            if preset_of(each).needs_swr:
                instead = "abe", "the rule for an AUC"
            elif notes[metric] != _AS_GIVEN and sum(map(is_primary, metrics)) == 1:
                instead = "ema", "the rule for a Cmax"
        found[metric] = Choice(each, notes.get(metric) or None, objection, instead)
    return found


def left_at_the_default(given: Record, metrics: Sequence[str]) -> Iterator[str]:
    """AUC=0.9 is for every AUC, unless one has just that name. The others are easily missed."""
    for option, value in given.items():
        if not is_by_metric(value):
            continue
        kinds = {name.upper() for name in entries(option, value)}
        lacking = [
            metric
            for metric, own in spread(option, value, metrics).items()
            if own is None and role_of(metric).name in kinds
        ]
        if lacking:
            yield (
                f"{option} is given for the column of just that name, so {', '.join(lacking)} "
                "keeps its default. Name each metric that is meant."
            )
