"""The options of the reader."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypedDict

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._base.metrics import key_of
from sdsim._base.types import Json, Record
from sdsim._options.option import normalise, options_of
from sdsim._options.reading import ReadingOptions
from sdsim._output.text import printable
from sdsim._tables.doubts import Options
from sdsim._tables.table import text_of

SCALES = ("raw", "ln", "log10")
# The guesses that no other option settles.
CONFIRMABLE = (
    *("marks", "administrations", "parallel", "subjects", "sequences"),
    *("missing", "units", "values", "blanks"),
)


def _texts(name: str, value: object) -> tuple[str, ...]:
    """Commas may be part of a name, so text is split only when the file's names are known."""
    if isinstance(value, Mapping):
        value = [
            f"{key}={text_of(each) or 'NA'}"
            for key, given in value.items()
            for each in (given if isinstance(given, list | tuple | set) else [given])
        ]
    listed = [value] if isinstance(value, str) else value
    return values.several(name, listed, lambda _, item: str(item).strip())


def _conditions(name: str, value: object) -> tuple[str, ...]:
    found = _texts(name, value)
    for each in found:
        if "=" not in each[1:]:
            raise InputError(
                f"{name} {values.shown(each)} is not a condition. Write COLUMN=VALUE or "
                "COLUMN!=VALUE."
            )
    return found


def _rows(name: str, value: object) -> tuple[str, ...]:
    found = tuple(pieces(_texts(name, value)))
    for each in found:
        if not re.fullmatch(r"\d{1,9}(-\d{1,9})?", each):
            raise InputError(
                f"{name} {values.shown(each)} is not a row number. Write 6, or 6-9 for several."
            )
    return found


def _scales(name: str, value: object) -> tuple[str, ...]:
    found = []
    for each in _texts(name, value):
        # A name may hold any sign, so only the name of a scale ends an entry.
        for entry in re.split(r"(?i)(?:(?<==raw)|(?<==ln)|(?<==log10)) ?[,|]", each):
            metric, sign, scale = entry.rpartition("=")
            found.append(f"{metric.strip()}{sign}{values.choice(name, scale, SCALES)}")
    return tuple(found)


def _confirmed(name: str, value: object) -> tuple[str, ...]:
    return tuple(values.choice(name, each, CONFIRMABLE) for each in pieces(_texts(name, value)))


def _text(_: str, value: object) -> str:
    return str(value).strip()


READING_OPTIONS = options_of(ReadingOptions)
_PARSERS: dict[str, values.Parser] = {
    **{
        name: _texts if x.adds_up else _text
        for name, x in READING_OPTIONS.items()
        if not x.kind.parse
    },
    "where": _conditions,
    "skip_rows": _rows,
    "keep_rows": _rows,
    "scale": _scales,
    "confirm": _confirmed,
}


@dataclass(frozen=True, kw_only=True)
class Reading(ReadingOptions):
    def __post_init__(self) -> None:
        normalise(self, **_PARSERS)

    def column(self, role: str) -> str | None:
        return getattr(self, f"{role}_column")

    def confirms(self, guess: str) -> bool:
        return guess in (self.confirm or ())

    @property
    def common_scale(self) -> str | None:
        """The scale that was given for no metric in particular."""
        return next((each for each in reversed(self.scale or ()) if each in SCALES), None)

    def words(self) -> list[str]:
        """What the options say that the file holds."""
        given = [x for name, x in vars(self).items() if name != "sheet" and x not in (None, True)]
        texts = [each for x in given if x for each in ([x] if isinstance(x, str) else x)]
        return [word.strip() for each in texts for word in re.split(r"[,|]|!?=", each)]


class TableKeywords(TypedDict, total=False):
    """The options of the reader that hold for any table."""

    sheet: str | None
    decimal: str | None
    ignore_column: str | Sequence[str] | None
    skip_rows: int | str | Sequence[int | str] | None
    keep_rows: int | str | Sequence[int | str] | None
    confirm: str | Sequence[str] | None


def reading_among(keywords: Record) -> tuple[Reading, Json]:
    """The reader's options, and the other keywords."""
    rest = {name: value for name, value in keywords.items() if name not in READING_OPTIONS}
    return Reading(**{name: keywords[name] for name in keywords.keys() - rest.keys()}), rest


def reading_of(options: Record) -> Reading:
    values.refuse_unknown(options, READING_OPTIONS)
    return Reading(**options)


def added(options: Record, more: Options) -> Json:
    """The options as they are when the flags of `more` follow theirs."""
    found = dict(options)
    for name, value in more.items():
        if isinstance(value, tuple):
            earlier = _texts(name, found[name]) if found.get(name) is not None else ()
            found[name] = list(dict.fromkeys([*earlier, *value]))
        else:
            found[name] = value
    return found


def pieces(given: Iterable[str] | None) -> list[str]:
    return [piece.strip() for each in given or () for piece in re.split(r"[,|]", each)]


def whole_and_pieces(given: Iterable[str] | None) -> list[str]:
    """Whatever may be meant as one name."""
    return list(dict.fromkeys([*(given or ()), *pieces(given)]))


def _folded(name: str) -> str:
    """A name as sdsim prints it must find its column again."""
    return " ".join(unicodedata.normalize("NFKC", printable(name)).casefold().split())


def name_among(given: str, names: Iterable[str], *, loosely: bool = True) -> str | None:
    """The name as it stands, or else the only one that differs in case, accents or punctuation."""
    names = list(names)
    for form in (str, printable, _folded, key_of)[: None if loosely else -1]:
        same = [name for name in names if form(name) == form(given)]
        if len(same) == 1 and form(given):
            return same[0]
    return None


def names_in(given: Iterable[str] | None, names: Iterable[str]) -> list[str]:
    """Lists with commas as names, the longest first, as in AUC,Cmax,ss. What is unknown stays."""
    names, found = list(names), []
    for text in given or ():
        parts = re.split(r"([,|])", text)
        while parts:
            # Only a single piece may differ in its punctuation: AUC,t is two names if it can be.
            joined = ("".join(parts[:end]).strip() for end in range(len(parts), 1, -2))
            whole = next((x for x in joined if _folded(x) in map(_folded, names)), parts[0].strip())
            found.append(name_among(whole, names) or whole)
            del parts[: 2 * len(re.split(r"[,|]", whole))]
    return list(dict.fromkeys(found))


def chosen_from(option: str, given: Iterable[str] | None, names: Sequence[str]) -> list[str]:
    return [
        name if name in names else values.choice(option, name, names)
        for name in names_in(given, names)
    ]
