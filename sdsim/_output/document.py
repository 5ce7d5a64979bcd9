"""What a result has to say, apart from its form. The terminal shows only the brief parts."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from sdsim._base.types import Figure

Row = Sequence[object]


class Finding(NamedTuple):
    headline: str
    remarks: Sequence[str] = ()


@dataclass(frozen=True)
class Text:
    paragraphs: Sequence[str]
    brief: bool = True


@dataclass(frozen=True)
class Code:
    text: str
    brief: bool = True


@dataclass(frozen=True)
class Tabular:
    """Without a header, each row is a label and its value."""

    caption: str
    rows: Sequence[Row]
    header: Sequence[str] = ()
    brief: bool = True
    brief_rows: int | None = None  # if only the first are
    to_fill_in: bool = False  # its rows leave room for handwriting

    def without_blanks(self) -> "Tabular":
        """Without the columns that hold only dashes."""
        keep = [at for at in range(len(self.header)) if any(row[at] != "-" for row in self.rows)]
        rows = [[row[at] for at in keep] for row in self.rows]
        return replace(self, rows=rows, header=[self.header[at] for at in keep])


@dataclass(frozen=True)
class Plot:
    caption: str
    draw: Callable[[], Figure]  # called only for a file, as it may simulate
    brief: bool = False


Part = Text | Code | Tabular | Plot


class Later(NamedTuple):
    """Full parts that take time to work out, which the terminal need not wait for."""

    parts: Callable[[], Iterable[Part]]


class Section(NamedTuple):
    title: str
    parts: Sequence[Part | Later]
    named: bool = False  # the terminal shows its title too

    def brief(self) -> list[Part]:
        return [x for x in self.parts if not isinstance(x, Later) and x.brief and _is_filled(x)]

    def full(self) -> list[Part]:
        parts = (
            x for each in self.parts for x in (each.parts() if isinstance(each, Later) else [each])
        )
        return list(filter(_is_filled, parts))


def _is_filled(part: Part) -> bool:
    return bool(getattr(part, "rows", True) and getattr(part, "paragraphs", True))


class Document(NamedTuple):
    title: str
    findings: Sequence[Finding]
    sections: Sequence[Section]
    pressing: Sequence[str] = ()  # warnings that the terminal repeats beside the findings
    warnings: Sequence[str] = ()
    is_signed: bool = False  # as a file, it has a date, the versions and lines for signatures
    byline: Sequence[str] = ()  # lines under the title of a file


def side_by_side(caption: str, columns: Mapping[str, Mapping[str, str]]) -> Tabular:
    """A column for each key, and a row for each label that any of them has."""
    labels = dict.fromkeys(label for column in columns.values() for label in column)
    rows = [(label, *(each.get(label, "-") for each in columns.values())) for label in labels]
    return Tabular(caption, rows, ("", *columns) if any(columns) else ())
