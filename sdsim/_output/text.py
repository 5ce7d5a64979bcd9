"""Numbers and lists as text."""

import math
import unicodedata
from collections.abc import Iterable, Mapping


def _visible(character: str) -> str:
    if character.isprintable() or unicodedata.category(character) == "Zs":
        return character
    return " " if character.isspace() else repr(character)[1:-1]


def printable(text: object) -> str:
    """Text from a file, without the control characters that a terminal would obey."""
    if (text := str(text)).isprintable():
        return text
    return "".join(map(_visible, text))


def in_percent(value: float) -> str:
    """An assumption, with the digits that it was given."""
    return f"{100 * value:.6g}%"


def percent(value: float | None, decimals: int = 2) -> str:
    return "-" if value is None or math.isnan(value) else f"{100 * value:.{decimals}f}%"


def span(lower: float | None, upper: float | None) -> str:
    return f"{percent(lower)} to {percent(upper)}"


def limits_span(lower: float | None, upper: float | None) -> str:
    """Like `span`, where a one-sided test lacks an end."""
    if lower and upper in (None, math.inf):
        return f"at least {percent(lower)}"
    return f"at most {percent(upper)}" if upper and not lower else span(lower, upper)


def figure(value: float | None, form: str = ".4f") -> str:
    return "-" if value is None or math.isnan(value) else format(value, form)


def amount(value: float | None) -> str:
    return figure(value, ".0f" if abs(value or 0) >= 1e5 else ".5g")


def to_bound(value: float, bound: float) -> str:
    """Rounded to the digits that the error bound guarantees, to one unit of the last."""
    return f"{value:.{min(7, math.floor(1e-9 - math.log10(bound)))}f}"


def with_error(value: float, error: float | None, bound: float | None = None) -> str:
    """A probability with its Monte Carlo standard error, shown to that error's second digit."""
    if bound:
        return to_bound(value, bound)
    if error is None:
        return f"{value:.7f}"
    decimals = 4 if error == 0 else min(8, max(3, 1 - math.floor(math.log10(error))))
    return f"{value:.{decimals}f} (Monte Carlo SE {error:.{decimals}f})"


def verdict(passed: bool | None) -> str:
    return {True: "pass", False: "fail", None: "no verdict"}[passed]


def joined(values: Iterable[object], separator: str = "|") -> str:
    """A list in one line; the middle of a long one is left out."""
    items = [f"{value:g}" if isinstance(value, float) else str(value) for value in values]
    return separator.join(items if len(items) <= 12 else [*items[:8], "...", items[-1]])


def as_flag(value: object) -> str:
    """A value as one would type it."""
    if isinstance(value, Mapping):
        return ",".join(f"{key}={as_flag(item)}" for key, item in value.items())
    if isinstance(value, tuple) and isinstance(value[0], tuple):
        return "; ".join(map(as_flag, value))
    return joined(value if isinstance(value, tuple) else [value], ",")


def in_words(items: Iterable[object]) -> str:
    """A, B and C."""
    *first, last = map(str, items)
    return f"{', '.join(first)} and {last}" if first else last


def capitalised(text: str) -> str:
    """A Greek symbol such as σ keeps its case."""
    return text if "α" <= text[:1] <= "ω" else text[:1].upper() + text[1:]


def as_sentence(clause: str) -> str:
    return f"{capitalised(clause)}."
