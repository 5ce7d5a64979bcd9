"""Which method judges each metric of a real study."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from sdsim._base.errors import InputError
from sdsim._base.metrics import is_by_metric, is_primary, is_time, spread
from sdsim._methods import regulators
from sdsim._methods.method import SCALING, Method, methods_of


class Choice(NamedTuple):
    method: Method
    note: str | None  # why this method, where the user named none
    objection: regulators.Objection | None


def _default(metric: str, options: Mapping[str, Any], metrics: Sequence[str]) -> tuple[str, str]:
    """The method and a note, in a design that allows scaling."""
    if not is_primary(metric):
        return "abe", ""
    limits = [spread(name, options.get(name), metrics)[metric] for name in ("theta1", "theta2")]
    scaling = [options.get(name) for name in SCALING]
    if any(each is not None for each in limits) and all(each is None for each in scaling):
        return "abe", "Limits were given without a method, so they hold whatever the CVwR."
    if regulators.default_method(metric) == "abe":
        return "abe", "The EMA does not widen the limits for AUC, whatever its CVwR."
    return "ema", regulators.default_note(metric)


def choose(
    method: Any, options: Mapping[str, Any], metrics: Sequence[str], *, scalable: bool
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
            raise InputError(f"{name} has no effect on tmax, a difference. Give margin.")
    return {
        metric: Choice(each, notes.get(metric) or None, regulators.objection(each.name, metric))
        for metric, each in methods_of(named, options).items()
    }
