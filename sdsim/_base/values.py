"""Checked values. Python arguments, flags and the cells of a grid all pass through here."""

import math
import numbers
import re
from collections.abc import Callable, Collection, Iterable, KeysView, Set
from typing import Any, TypeVar

from sdsim._base.errors import InvalidValue, UnknownKeyword

T = TypeVar("T")
Parser = Callable[[str, Any], Any]

MAX_SUBJECTS = 100_000
MAX_PERIODS = 12
MAX_GROUPS = 200
MAX_CV = 5.0
MIN_CV = 1e-4
MAX_NSIMS = 10**11


def shown(value: object) -> str:
    """A value as a message quotes it: short, and with control characters escaped."""
    text = " ".join(str(value).split())
    text = repr(re.sub(r"\s", " ", value)) if isinstance(value, str) else text
    return text if len(text) <= 60 else text[:57] + "..."


def _not_a_number(name: str, value: object) -> InvalidValue:
    remedy = "Give one number, without commas."
    text = str(value).strip()
    if re.fullmatch(r"[1-9]\d{0,2}(,\d{3})*,000", text):
        remedy = f"Write {text.replace(',', '')}."
    elif re.fullmatch(r"-?\d+,\d+ ?%?", text):
        remedy = f"Write {text.replace(',', '.')}, with a decimal point."
    elif name == "cv" and "," in text:
        remedy = "For different CVs of T and R, give cv_t and cv_r."
    return InvalidValue(f"{name} {shown(value)} is not a number. {remedy}")


def number(name: str, value: Any) -> float:
    """A finite number. Text may end in a percent sign."""
    try:
        if isinstance(value, str):
            text = value.strip()
            # Through the exponent, so that 33.5% is the very float that 0.335 is.
            result = float(text[:-1].strip() + "e-2") if text.endswith("%") else float(text)
        elif isinstance(value, bool):
            raise TypeError
        else:
            result = float(value)
    except (TypeError, ValueError, OverflowError):
        raise _not_a_number(name, value) from None
    if not math.isfinite(result):
        raise InvalidValue(f"{name} {shown(value)} is not finite. Give an ordinary number.")
    return result


def bounded(name: str, value: object, low: float, high: float, *, percent: bool = True) -> float:
    """A number from low to high. With `percent`, one that is 100 times too large gets a hint."""
    result = number(name, value)
    if low <= result <= high:
        return result
    remedy = f"Give a value from {low:g} to {high:g}."
    if (
        percent
        and result > max(high, 1)
        and low <= result / 100 <= high
        and not str(value).strip().endswith("%")
    ):
        remedy = f"Did you mean {result:g}%? Write {result / 100:g} or {result:g}%."
    raise InvalidValue(f"{name} {shown(value)} is outside the range {low:g} to {high:g}. {remedy}")


def whole(name: str, value: object, low: int, high: int) -> int:
    """A whole number from low to high. Rounding noise, as in 0.7 * 90, is forgiven."""
    if isinstance(value, str) and re.fullmatch(r"\s*\d{1,30}\s*", value):
        value = int(value)
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        result = int(value)
    else:
        real = number(name, value)
        result = round(real)
        if abs(real - result) > 1e-9:
            raise InvalidValue(
                f"{name} {shown(value)} is not a whole number. "
                f"Use {math.floor(real)} or {math.ceil(real)}."
            )
    if not low <= result <= high:
        raise InvalidValue(
            f"{name} {shown(value)} is out of range. Give a whole number from {low:,} to {high:,}."
        )
    return result


def cv(name: str, value: object) -> float:
    return bounded(name, value, MIN_CV, MAX_CV)


def cv_or_zero(name: str, value: object) -> float:
    return bounded(name, value, 0, MAX_CV)


def ratio(name: str, value: object) -> float:
    return bounded(name, value, 0.01, 20)


def level(name: str, value: object) -> float:
    return bounded(name, value, 1e-6, 1 - 1e-6)


def alpha(name: str, value: object) -> float:
    return bounded(name, value, 1e-6, 0.5)


def target(name: str, value: object) -> float:
    """A power to reach. At very low powers a larger study can do worse, so those are left out."""
    return bounded(name, value, 0.2, 0.9999)


def share(name: str, value: object) -> float:
    return bounded(name, value, 0, 0.99)


def subjects(name: str, value: object) -> int:
    return whole(name, value, 1, MAX_SUBJECTS)


def line(name: str, value: object) -> str:
    """A user's own words, such as a title, on one line."""
    if not 0 < len(text := " ".join(str(value).split())) <= 300:
        raise InvalidValue(f"{name} has {len(text)} characters. Give from 1 to 300.")
    return text


def switch(name: str, value: object) -> bool:
    word = str(value).strip().lower()
    if word not in ("true", "yes", "1", "false", "no", "0"):
        raise InvalidValue(f"{name} {shown(value)} is neither on nor off. Give true or false.")
    return word in ("true", "yes", "1")


def closest(word: str, known: Iterable[str]) -> str | None:
    import difflib

    return next(iter(difflib.get_close_matches(word, known, n=1)), None)


def choice(name: str, value: object, options: Iterable[str]) -> str:
    """One of the options, in any letter case."""
    known = {option.lower(): option for option in options}
    word = str(value).strip().lower()
    if word in known:
        return known[word]
    close = closest(word, known)
    hint = f"Did you mean {known[close]}? " if close else ""
    raise InvalidValue(
        f"{name} {shown(value)} is unknown. {hint}Choose from {', '.join(known.values())}."
    )


def refuse_unknown(keywords: Iterable[str], known: Collection[str]) -> None:
    for name in keywords:
        if name not in known:
            close = closest(name.lower(), known)
            hint = f"Did you mean {close}?" if close else f"Choose from {', '.join(known)}."
            raise UnknownKeyword(f"option {shown(name)} is unknown. {hint}")


def in_python(value: Any) -> Any:
    """A NumPy array or number as lists and numbers, and a Series with named entries as a dict."""
    if getattr(value, "ndim", None) == 1 and hasattr(value, "to_dict"):
        is_named = len(value) and all(isinstance(key, str) for key in value.index)
        return value.to_dict() if is_named and value.index.is_unique else value.tolist()
    return value.tolist() if hasattr(value, "tolist") else value


def refuse_unordered(name: str, value: object) -> None:
    if isinstance(value, Set) and not isinstance(value, KeysView) and len(value) > 1:
        raise InvalidValue(f"{name} is a set, which has no order. Give a list.")


def several(name: str, value: Any, parse: Callable[[str, Any], T]) -> tuple[T, ...]:
    """A list, from an iterable, from one value, or from text such as 24,18 or 24|18."""
    if isinstance(value, str):
        items: list[Any] = re.split(r"[,|]", value)
        if re.search(r"\d,000\b", value):
            raise InvalidValue(
                f"{name} {shown(value)} would be read as a list. Write thousands without a comma."
            )
        if re.search(r"(^|[,|])\s*0,\d+(?![.\d])", value):
            raise InvalidValue(
                f"{name} {shown(value)} has a decimal comma, but commas separate the values. "
                "Write decimals with a point, as in 0.3."
            )
    else:
        try:
            items = list(value)
        except TypeError:
            items = [value]
    if not items:
        raise InvalidValue(f"{name} is an empty list. Give at least one value.")
    return tuple(parse(name, item) for item in items)


def figure_size(name: str, value: object) -> tuple[float, float]:
    """A width and a height in centimetres."""
    sides = several(
        name, value.lower().replace("x", ",") if isinstance(value, str) else value, number
    )
    if len(sides) != 2 or not 4 <= min(sides) <= max(sides) <= 100:
        raise InvalidValue(
            f"{name} {shown(value)} is not a width and a height from 4 to 100 cm. Give two numbers "
            "such as 8.5,7."
        )
    return sides[0], sides[1]


def dpi(name: str, value: object) -> int:
    return whole(name, value, 50, 1200)
