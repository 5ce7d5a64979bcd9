"""The options of the reader."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import partial
from typing import Any

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._base.metrics import entries
from sdsim._tables.numbers import MARKS


def _names(name: str, value: Any) -> tuple[str, ...]:
    return values.several(name, value, lambda _, item: str(item).strip())


def _conditions(name: str, value: Any) -> dict[str, Any]:
    try:
        return entries(name, value)
    except (InputError, AttributeError):
        raise InputError(
            f"{name} {values.shown(value)} is no condition. Write COLUMN=VALUE or COLUMN!=VALUE, "
            "with commas between several."
        ) from None


@dataclass(frozen=True, kw_only=True)
class Reading:
    """The options of the reader (docs/files.md)."""

    metric: Sequence[str] | None = None
    test: Sequence[str] | None = None
    reference: str | None = None
    subject_column: str | None = None
    period_column: str | None = None
    sequence_column: str | None = None
    treatment_column: str | None = None
    group_column: str | None = None
    stage_column: str | None = None
    parameter_column: str | None = None
    value_column: str | None = None
    study_column: Sequence[str] | None = None
    where: Mapping[str, Any] | None = None
    sheet: str | None = None
    decimal: str | None = None
    scale: str | None = None
    trust_treatment: bool | None = None

    def __post_init__(self) -> None:
        parsers: dict[str, values.Parser] = {
            "metric": _names,
            "test": _names,
            "study_column": _names,
            "where": _conditions,
            "decimal": partial(values.choice, options=MARKS),
            "scale": partial(values.choice, options=("raw", "ln", "log10")),
            "trust_treatment": values.switch,
        }
        values.normalise(
            self, dict.fromkeys(READING_OPTIONS, lambda _, value: str(value).strip()) | parsers
        )

    def column(self, role: str) -> str | None:
        return getattr(self, f"{role}_column")

    def words(self) -> list[str]:
        """What the options say that the file holds."""
        given = [value for name, value in vars(self).items() if name != "sheet"]
        given += (self.where or {}).values()
        lists = [each if isinstance(each, tuple | dict) else [each] for each in given]
        return [word.rstrip("!") for each in lists for word in each if isinstance(word, str)]


READING_OPTIONS = tuple(each.name for each in fields(Reading))


def reading_of(options: Mapping[str, Any]) -> Reading:
    for name in options:
        values.choice("option", name, READING_OPTIONS)
    return Reading(**options)
