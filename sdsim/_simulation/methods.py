"""Which metrics a job has, and the method of each."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from sdsim._base.metrics import is_by_metric
from sdsim._base.types import Record
from sdsim._methods import regulators
from sdsim._methods.method import Method, Unnamed, methods_of, preset_of
from sdsim._study.metrics import UNNAMED, for_each, names_in
from sdsim._study.study import Study, as_study, values_by_metric

MethodsByMetric = Mapping[str, Method]


def methods_for(study: Study, method: object, options: Record | None = None) -> dict[str, Method]:
    """From here on, all is by metric. Without values by metric, the one key is UNNAMED.

    `options` are further fields of `Method`.
    """
    options = options or {}
    own = vars(method) if isinstance(method, Method) else {"method": method}
    given = values_by_metric(as_study(study)) | own | dict(options)
    if isinstance(method, Method) and not options and not any(map(is_by_metric, given.values())):
        return {UNNAMED: method}
    return methods_by_name(names_in(given), method, options)


class WithOptions(NamedTuple):
    """A method as flags give it, before the metrics are known."""

    method: str
    options: Record


def methods_by_name(metrics: Sequence[str], method: object, options: Record) -> dict[str, Method]:
    if isinstance(method, WithOptions):
        method, options = method
    if isinstance(method, Unnamed):
        return methods_of({x: regulators.default_method(x, metrics) for x in metrics}, options)
    return methods_of(for_each("method", method, metrics), options)


def changed(methods: MethodsByMetric, **changes: Any) -> dict[str, Method]:
    return {name: replace(each, **changes) for name, each in methods.items()}


def objections(methods: MethodsByMetric) -> list[str]:
    found = (preset_of(x).objection(x.name, name) for name, x in methods.items() if name)
    return [each.warning for each in found if each]
