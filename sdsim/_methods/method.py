"""`Method`: how a study is judged, and each regulator's defaults."""

import math
from collections.abc import Collection, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from typing import Any, NamedTuple

from sdsim._base import spellings, values
from sdsim._base.errors import InputError, refuse_unused
from sdsim._base.metrics import by_metric, is_by_metric, spread
from sdsim._methods import rules
from sdsim._methods.custom import Rule
from sdsim._output.result import given_fields


class Preset(NamedTuple):
    test: int
    analysis: str
    r_const: float | None = None
    cv_switch: float | None = None
    cv_cap: float | None = None
    pe_constraint: bool | None = None
    theta0: float = 0.90
    narrow: bool = False
    guideline_model: str | None = None  # what the guideline wants for real data


_EMA = (0.760, 0.3, 0.5, True)
PRESETS = {
    "ema": Preset(rules.EXPANDING, "anova", *_EMA),
    "abe": Preset(rules.UNSCALED, "anova", theta0=0.95),
    "gcc": Preset(rules.WIDENED, "anova", None, 0.3, None, True),
    "hc": Preset(
        rules.EXPANDING, "isc", 0.760, 0.3, 0.57382, True, guideline_model="random-subject"
    ),
    "fda": Preset(
        rules.HOWE, "isc", math.log(1.25) / 0.25, 0.3, math.inf, True, guideline_model="mixed"
    ),
    "howe-ema": Preset(rules.HOWE, "isc", *_EMA),
    "hyslop": Preset(rules.HYSLOP, "anova", *_EMA),
    "nctost": Preset(rules.NONCENTRAL, "anova", *_EMA),
    "ncconf": Preset(rules.NONCENTRAL, "anova", *_EMA),
    "ntid": Preset(
        rules.HOWE, "isc", -math.log(0.9) / 0.1, theta0=0.975, narrow=True, guideline_model="mixed"
    ),
    "hvntid": Preset(rules.UNSCALED, "isc", theta0=0.95, narrow=True, guideline_model="mixed"),
}
ANALYSES = ("anova", "isc", "random-subject", "mixed", "welch", "nonparametric")
SCALING = ("r_const", "cv_switch", "cv_cap", "pe_constraint")
OF_SOME_METHODS = (*SCALING, "exclude_outliers")


class Unnamed(str):
    """The default method of a job, which gives way to the EMA's rule for each named metric."""


DEFAULT_METHOD = Unnamed("ema")


def preset_name(given: Any) -> str:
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


def rule_of(method: "Method") -> Rule | None:
    return method.name if isinstance(method.name, Rule) else None


def preset_of(method: "Method") -> Preset:
    rule = rule_of(method)
    return Preset(rules.CUSTOM, rule.analysis) if rule else PRESETS[preset_name(method.name)]


def _has(preset: Preset, option: str) -> bool:
    if option == "exclude_outliers":
        return preset.test in rules.WIDENING
    return getattr(preset, option) is not None


# What the word "none" stands for.
_NONE = {"theta1": 0.0, "theta2": math.inf, "cv_cap": math.inf}


def _or_none(name: str, value: Any, parse: values.Parser) -> float:
    is_none = str(value).strip().lower() in ("none", str(_NONE[name]))
    return _NONE[name] if is_none else parse(name, value)


_PARSERS: dict[str, values.Parser] = {
    "name": lambda _, value: preset_name(value),
    "analysis": partial(values.choice, options=ANALYSES),
    "alpha": by_metric(values.alpha),
    "theta1": by_metric(partial(_or_none, parse=partial(values.bounded, low=0.05, high=0.9999))),
    "theta2": by_metric(partial(_or_none, parse=partial(values.bounded, low=1.0001, high=20))),
    "r_const": partial(values.bounded, low=0.01, high=10, percent=False),
    "cv_switch": values.cv_or_zero,
    "cv_cap": partial(_or_none, parse=values.cv),
    "pe_constraint": values.switch,
    "rounding": values.switch,
    "group_model": partial(values.choice, options=("II", "III", "pretest")),
    "gxt_level": values.level,
    "pretest_rule": partial(values.choice, options=("largest", "all-largest", "any")),
    "df_method": partial(values.choice, options=("containment", "satterthwaite")),
    "exclude_outliers": values.switch,
}


@dataclass(frozen=True, repr=False)
class Method:
    """A decision rule and the model behind it. None means the default of the named method.

    name: ema, abe, gcc, hc, fda, howe-ema, hyslop, nctost, ncconf, ntid or hvntid; or a `Rule`.
    analysis: anova, isc, random-subject, mixed, welch or nonparametric.
    alpha: level of each one-sided test.
    theta1, theta2: limits of the unscaled test and of the point estimate. Each defaults to the
        reciprocal of the other. For abe, "none" makes the test one-sided. These two and alpha
        may be dicts, by metric.
    r_const, cv_switch, cv_cap: the scaling. A switch of 0 and a cap of "none" remove them.
    pe_constraint: whether the point estimate must lie within theta1 and theta2.
    rounding: round the interval to 0.01%, and let the FDA switch at swR 0.294.
    group_model: II (period within group), III (groups ignored) or pretest.
    gxt_level: level of the group-by-treatment test.
    pretest_rule: which groups decide after a significant test: largest, all-largest or any.
    df_method: containment or satterthwaite, for the random-subject analysis.
    exclude_outliers: for ema, hc and gcc, a study must also pass with CVwR from the subjects
        inside the fences of the box plot.
    """

    name: str = "ema"
    _: KW_ONLY
    analysis: str | None = None
    # Each of these is given as a number, as text or by metric.
    alpha: Any = None
    theta1: Any = None
    theta2: Any = None
    r_const: float | None = None
    cv_switch: Any = None
    cv_cap: Any = None
    pe_constraint: bool | None = None
    rounding: bool | None = None
    group_model: str | None = None
    gxt_level: float | None = None
    pretest_rule: str | None = None
    df_method: str | None = None
    exclude_outliers: bool | None = None

    def __post_init__(self) -> None:
        values.normalise(self, _PARSERS)
        preset = preset_of(self)
        absent = {name: getattr(self, name) for name in OF_SOME_METHODS if not _has(preset, name)}
        if not self.exclude_outliers:
            absent.pop("exclude_outliers", None)
        if rule_of(self):
            absent |= {
                "theta1": self.theta1,
                "theta2": self.theta2,
                "rounding": self.rounding or None,
            }
        refuse_unused(f"with method {self.name}", **absent)
        open_ends = [name for name in ("theta1", "theta2") if getattr(self, name) == _NONE[name]]
        if len(open_ends) == 2:
            raise InputError("theta1 and theta2 are both none, so nothing is tested. Give one.")
        if open_ends and self.name != "abe":
            raise InputError(
                f"{open_ends[0]} none makes a one-sided test, which method {self.name} does not "
                "have. Use method abe."
            )
        switch, cap = setting(self, "cv_switch"), setting(self, "cv_cap")
        if switch is not None and cap is not None and cap < switch:
            raise InputError(f"cv_cap {cap:g} is below cv_switch {switch:g}. Raise the cap.")
        if self.group_model != "pretest":
            refuse_unused("unless group_model is pretest", pretest_rule=self.pretest_rule)

    def __repr__(self) -> str:
        given = [f"{key}={value!r}" for key, value in vars(self).items() if value is not None]
        return f"Method({', '.join([repr(self.name), *given[1:]])})"

    def to_dict(self) -> dict[str, Any]:
        """The fields that are set; `Method(**method.to_dict())` is the same method."""
        found = given_fields(self)
        for name in _NONE:
            value = getattr(self, name)
            if isinstance(value, Mapping):
                found[name] = {key: "none" if x == _NONE[name] else x for key, x in value.items()}
            elif value == _NONE[name]:
                found[name] = "none"
        return found


# What a job takes: a method, its name, or a dict of those by metric.
Methods = Method | str | Mapping[str, Method | str]
METHOD_OPTIONS = tuple(_PARSERS)[1:]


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
    if isinstance(given, Mapping) and given.keys() <= _PARSERS.keys():
        return Method(**given)
    return given if isinstance(given, Method) else Method(given)


def methods_of(named: Mapping[str, Method | str], options: Mapping[str, Any]) -> dict[str, Method]:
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
    takers = [each for each in methods if _has(preset_of(each), option)]
    return not takers or method in takers
