"""Which metrics a job has, and the method of each."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from sdsim._base.frozen import Frozen
from sdsim._base.metrics import is_by_metric
from sdsim._methods import regulators
from sdsim._methods.method import Method, Unnamed, methods_of
from sdsim._study.metrics import UNNAMED, for_each, names_in
from sdsim._study.study import Study, checked, split, values_by_metric


def methods_for(
    study: Study, method: Any, options: Mapping[str, Any] | None = None
) -> dict[str, Method]:
    """`options` are further fields of `Method`. Without values by metric, the key is UNNAMED."""
    options = options or {}
    own = vars(method) if isinstance(method, Method) else {"method": method}
    given = values_by_metric(checked(study)) | own | dict(options)
    if isinstance(method, Method) and not options and not any(map(is_by_metric, given.values())):
        return {UNNAMED: method}
    metrics = names_in(given)
    if isinstance(method, Unnamed):
        return methods_of({x: regulators.default_method(x, metrics) for x in metrics}, options)
    return methods_of(for_each("method", method, metrics), options)


def each_alone(study: Study, method: Any) -> dict[str, tuple[Study, Method]]:
    methods = methods_for(study, method)
    return {name: (part, methods[name]) for name, part in split(study, list(methods)).items()}


def unwrapped(by_metric: Mapping[str, Any]) -> Any:
    """The value of the one unnamed metric, or else the values by metric."""
    return by_metric[UNNAMED] if UNNAMED in by_metric else Frozen(by_metric)


def wrapped(value: Any) -> Mapping[str, Any]:
    return value if isinstance(value, Mapping) else {UNNAMED: value}


def changed(method: Any, **changes: Any) -> Any:
    """A method, or each of a dict of them, with these fields. A field may be given by metric."""
    found = {}
    for name, each in wrapped(method).items():
        own = {key: x[name] if isinstance(x, Mapping) else x for key, x in changes.items()}
        found[name] = replace(each, **own)
    return unwrapped(found)


def objections(methods: Mapping[str, Method]) -> list[str]:
    found = (regulators.objection(each.name, name) for name, each in methods.items() if name)
    return [each.warning for each in found if each]
