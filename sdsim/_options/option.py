"""What an option is. Flags, checks, grids, refusals and the words of a report follow from it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from enum import Enum
from functools import cache, partial
from typing import Any, NamedTuple, TypeAlias

from sdsim._base import values
from sdsim._base.docstrings import with_parameters
from sdsim._base.metrics import by_metric
from sdsim._base.types import Number, Parsed, PerMetric
from sdsim._output.text import in_percent, in_words

OneNumber: TypeAlias = Parsed[Number, float]
NumberByMetric: TypeAlias = Parsed[PerMetric[Number], PerMetric[float]]


class Feature(Enum):
    """Something that an engine or a job may lack, in the words of a refusal."""

    DROPOUTS = "random dropouts"
    MIXED = "a mixed model"
    DISTRIBUTION = "errors that are not normal"
    OUTLIERS = "outliers"
    OUTLIER_CHECK = "the check for outliers"
    OWN_FUNCTION = "a rule's function passes, only its limit"
    METRICS = "several metrics"
    CARRYOVER = "carry-over"
    STAGES = "two stages"
    SINGLE_STUDIES = "the individual studies that this job needs"
    ANY_DESIGN = "design {design}"
    GROUPS = "groups"
    GROUP_EFFECT = "a random group-by-treatment effect (sigma_g)"
    EACH_GROUP = "group_model I or random, or gxt_test isc or welch"
    MISSING_PERIODS = "missing periods"
    INTERACTION = "a subject-by-formulation interaction"
    LONE_SUBJECT = "a sequence of one subject"
    FIXED_GROUPS = "groups of fixed sizes"
    LAYOUT = "the layout of a real study"
    UNCERTAIN_CV = "a CV that is itself an estimate"
    UNCERTAIN_RATIO = "a ratio that is itself an estimate"
    TWO_LEVELS = "two significance levels"


class Format(NamedTuple):
    """A kind of value."""

    metavar: str  # empty for a switch
    parse: values.Parser | None = None  # None where the table of its choices checks it
    show: Callable[[Any], str] = "{:g}".format
    fractional: bool = False  # one number, so a comma in a grid's cell can be a decimal mark
    is_list: bool = False
    is_whole: bool = False  # one whole number
    negatable: bool = False  # a switch with a --no- form


def number(metavar: str, parse: values.Parser, *, percent: bool = False) -> Format:
    return Format(metavar, parse, in_percent if percent else "{:g}".format, fractional=True)


def between(low: float, high: float, metavar: str, *, percent: bool = False) -> Format:
    return number(metavar, partial(values.bounded, low=low, high=high), percent=percent)


def whole(low: int, high: int) -> Format:
    return Format("N", partial(values.whole, low=low, high=high), str, is_whole=True)


def one_of(*names: str) -> Format:
    return Format("NAME", partial(values.choice, options=names), str)


def list_of(kind: Format) -> Format:
    return Format(
        "LIST", kind.parse and partial(values.several, parse=kind.parse), kind.show, is_list=True
    )


CV = number("CV", values.cv, percent=True)
CV_OR_ZERO = number("CV", values.cv_or_zero, percent=True)
RATIO = number("RATIO", values.ratio, percent=True)
SHARE = number("SHARE", values.share, percent=True)
ALPHA, LEVEL, POWER = (number("P", each) for each in (values.alpha, values.level, values.target))
SUBJECTS = whole(1, values.MAX_SUBJECTS)
NAME, FILE = Format("NAME", show=str), Format("FILE", show=str)
SWITCH = Format("", values.switch)
ON_OR_OFF = Format("", values.switch, negatable=True)


class Option(NamedTuple):
    kind: Format
    help: str
    label: str = ""  # its name in a table or on an axis
    phrase: str = ""  # completes "The plan assumes ...", with {} for the value
    by_metric: bool = False
    needs: Feature | None = None
    neutral: object = None  # a value with which it needs nothing
    adds_up: bool = False  # it can be given several times

    def checked(self, name: str, value: object) -> Any:
        parse = self.kind.parse
        if parse is None or value is None:
            return value
        return by_metric(parse)(name, value) if self.by_metric else parse(name, value)

    def needs_with(self, name: str, value: object) -> Feature | None:
        """The feature that it needs with this value, which may still be text."""
        is_idle = value is None or (
            self.neutral is not None and self.checked(name, value) == self.neutral
        )
        return None if is_idle else self.needs

    def shown(self, value: object) -> str:
        if isinstance(value, Mapping) and len(set(value.values())) == 1:
            return self.shown(next(iter(value.values())))
        if isinstance(value, Mapping):
            return in_words(f"{self.shown(each)} for {name}" for name, each in value.items())
        if not isinstance(value, tuple):
            return self.kind.show(value)
        parts = list(map(self.shown, value))
        return f"({'; '.join(parts)})" if isinstance(value[0], tuple) else "|".join(parts)

    def in_words(self, name: str, value: object) -> str:
        """Such as "CVwR 30%" or "without rounding". The value may still be text."""
        label = self.label or name.replace("_", " ")
        try:
            value = self.checked(name, value)
            if isinstance(value, bool):
                return f"{'with' if value else 'without'} {label}"
            return f"{label} {'none' if value == math.inf else self.shown(value)}"
        except (ValueError, TypeError):  # it is no number, or has no one format
            return f"{label} {value}"


def option(kind: Format, help: str, label: str = "", phrase: str = "", **more: Any) -> Any:
    """A field of a dataclass, whose default None stands for "not given"."""
    return field(default=None, metadata={"option": Option(kind, help, label, phrase, **more)})


def options_of(declared: object) -> dict[str, Option]:
    """Of a dataclass, or of an instance of one."""
    return _declared_in(declared if isinstance(declared, type) else type(declared))


@cache
def _declared_in(kind: type) -> dict[str, Option]:
    return {each.name: each.metadata["option"] for each in fields(kind) if each.metadata}


def normalise(given: object, **parsers: values.Parser) -> None:
    """Replace each field by its checked value. `parsers` are those that need NumPy or pandas."""
    for name, each in options_of(given).items():
        if (value := getattr(given, name)) is not None:
            object.__setattr__(given, name, parsers.get(name, each.checked)(name, value))


def needs_of(given: object) -> dict[str, Feature]:
    """The options that are set and that need a feature."""
    own = ((name, x) for name, x in options_of(given).items() if x.needs)
    found = {name: x.needs_with(name, getattr(given, name)) for name, x in own}
    return {name: feature for name, feature in found.items() if feature}


def helps_in(declared: type) -> dict[str, str]:
    return {name: each.help for name, each in options_of(declared).items()}


def complete_options(public: type) -> None:
    """Make a subclass of declared options a frozen dataclass, with their help in its docstring.

    This is not a decorator, because mypy would then take the type that each inherited field
    accepts for the type that it stores.
    """
    dataclass(frozen=True, repr=False)(public)
    public.__doc__ = with_parameters(public.__doc__, helps_in(public))
