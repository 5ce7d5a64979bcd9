"""`Method`: how a study is judged."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from sdsim._base import spellings, values
from sdsim._base.errors import InputError, refuse_unused
from sdsim._base.metrics import is_by_metric, spread
from sdsim._base.types import Json, Record
from sdsim._methods.analyses import ANALYSES, Analysis
from sdsim._methods.custom import OwnPreset, Rule
from sdsim._methods.groups import GROUP_MODELS, PRETEST_RULES, GroupModel
from sdsim._methods.interaction import GXT_TESTS
from sdsim._methods.presets import OF_SOME_METHODS, PRESETS, Preset
from sdsim._methods.scaled_tests import CUSTOM
from sdsim._options.method import NONE, MethodOptions
from sdsim._options.option import complete_options, normalise, options_of
from sdsim._output.result import given_fields

METHOD_OPTIONS = tuple(options_of(MethodOptions))


class Unnamed(str):
    """The default method of a job, which gives way to the EMA's rule for each named metric."""


DEFAULT_METHOD = Unnamed("ema")


def _name(given: object) -> str:
    """No near match is offered: abe is a letter away from ABEL, and another rule."""
    if isinstance(given, Rule):
        return given
    name = spellings.method_name(str(given))
    if name not in PRESETS:
        raise InputError(
            f"method {values.shown(given)} is unknown. Choose abe (fixed limits), ema (ABEL), "
            f"fda (RSABE) or another of {', '.join(PRESETS)}."
        )
    return name


_CHOICES: dict[str, values.Parser] = {
    "analysis": partial(values.choice, options=ANALYSES),
    "group_model": partial(values.choice, options=GROUP_MODELS),
    "gxt_test": partial(values.choice, options=GXT_TESTS),
    "pretest_rule": partial(values.choice, options=PRETEST_RULES),
}


class Method(MethodOptions):
    """A decision rule, and the model and significance level with which it is applied.

    An option that is None has the default of the named method.

    Parameters
    ----------
    name
        One of the methods that `sdsim power --help` lists, such as ema, abe or fda, or a `Rule`.

    References
    ----------
    European Medicines Agency, "Guideline on the Investigation of Bioequivalence" (2010).

    Labes, "Implementation details of the power calculations via simulations for scaled ABE in
    R-package PowerTOST".

    Examples
    --------
    >>> sdsim.Method("ema", alpha=0.04)
    Method('ema', alpha=0.04)
    >>> narrow = sdsim.Method("abe", theta1=0.9)
    """

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", _name(self.name))
        normalise(self, **_CHOICES)
        preset = preset_of(self)
        absent = {name: getattr(self, name) for name in METHOD_OPTIONS if not preset.has(name)}
        for name in absent.keys() & {"exclude_outliers", "rounding"}:
            absent[name] = absent[name] or None  # switching off what is not there is harmless
        refuse_unused(f"with method {self.name}", **absent)
        if (self.alpha_above is None) != (self.alpha_switch is None):
            raise InputError(
                "alpha_above and alpha_switch go together: alpha_above is the significance level "
                "that applies if the observed CVwR is above alpha_switch. Give both, or neither."
            )
        open_ends = [name for name in ("theta1", "theta2") if getattr(self, name) == NONE[name]]
        if len(open_ends) == 2:
            raise InputError("theta1 and theta2 are both none, so nothing is tested. Give one.")
        if open_ends and not preset.is_plain_abe:
            raise InputError(
                f"{open_ends[0]} none makes a one-sided test, which method {self.name} does not "
                "have. Use method abe."
            )
        switch, cap = setting(self, "cv_switch"), setting(self, "cv_cap")
        if switch is not None and cap is not None and cap < switch:
            raise InputError(f"cv_cap {cap:g} is below cv_switch {switch:g}. Raise the cap.")
        if "pretest_rule" not in group_model_of(self).defaults:
            refuse_unused("unless group_model is pretest", pretest_rule=self.pretest_rule)

    def __repr__(self) -> str:
        given = [f"{key}={value!r}" for key, value in vars(self).items() if value is not None]
        return f"Method({', '.join([repr(self.name), *given[1:]])})"

    def to_dict(self) -> Json:
        """The fields that are set; `Method(**method.to_dict())` is the same method."""
        found = given_fields(self)
        for name in NONE:
            value = getattr(self, name)
            if isinstance(value, Mapping):
                found[name] = {key: "none" if x == NONE[name] else x for key, x in value.items()}
            elif value == NONE[name]:
                found[name] = "none"
        return found


complete_options(Method)
# What a job takes: a method, its name, or a dict of those by metric.
Methods = Method | str | Mapping[str, Method | str]


def preset_of(method: Method) -> Preset:
    if isinstance(rule := method.name, Rule):
        return OwnPreset(rule.name, CUSTOM, rule.analysis, rule=rule)
    return PRESETS[method.name]


def analysis_of(method: Method) -> Analysis:
    return ANALYSES[method.analysis or preset_of(method).analysis]


def group_model_of(method: Method) -> GroupModel:
    return GROUP_MODELS[method.group_model or "III"]


def setting(method: Method, name: str) -> Any:
    given = getattr(method, name)
    return getattr(preset_of(method), name) if given is None else given


def as_method(method: Any) -> Method:
    """The one method of a job that has no metrics to tell apart."""
    found = method if isinstance(method, Method) or is_by_metric(method) else Method(method)
    if is_by_metric(found) or any(map(is_by_metric, vars(found).values())):
        raise InputError(
            "The method has values by metric, but there is one metric here. Give plain values."
        )
    return found


def _method(given: Any) -> Method:
    """Also from the form that `to_dict` gives."""
    if isinstance(given, Mapping) and given.keys() <= {"name", *METHOD_OPTIONS}:
        return Method(**given)
    return given if isinstance(given, Method) else Method(given)


def methods_of(named: Mapping[str, Method | str], options: Record) -> dict[str, Method]:
    """Each metric's own method, with these options set and every value by metric resolved.

    A setting of the scaling goes to the methods that have it.
    """
    methods = {key: _method(each) for key, each in named.items()}
    found = {}
    for metric, method in methods.items():
        changes = {}
        for name in METHOD_OPTIONS:
            own, given = (
                spread(name, value, methods)[metric]
                for value in (getattr(method, name), options.get(name))
            )
            if _is_for(name, method, methods.values()) and given is not None:
                own = given
            changes[name] = own
        found[metric] = replace(method, **changes)
    return found


def _is_for(option: str, method: Method, methods: Collection[Method]) -> bool:
    """An option that no method has goes to all, and so is refused."""
    if option not in OF_SOME_METHODS:
        return True
    takers = [each for each in methods if preset_of(each).has(option)]
    return not takers or method in takers
