"""What a result has to say, apart from its form. The terminal shows only the brief parts."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from sdsim._base.types import Figure
from sdsim._output.text import printable

Row = Sequence[object]


class Typeset(str):
    """Text with subscripts, which are every second piece. As a plain string it has none."""

    pieces: tuple[str, ...]

    def __new__(cls, *pieces: str) -> Self:
        found = super().__new__(cls, "".join(pieces))
        found.pieces = pieces
        return found

    def then(self, more: str) -> "Typeset":
        return Typeset(*self.pieces, *[""] * (len(self.pieces) % 2), more)


def pieces_of(cell: object) -> list[tuple[str, bool]]:
    """Its printable parts, each with whether it is a subscript."""
    pieces = cell.pieces if isinstance(cell, Typeset) else [cell]
    return [(printable(each), bool(at % 2)) for at, each in enumerate(pieces) if each != ""]


class Numeral(str):
    """A number as it is shown. A workbook takes its value."""

    value: float

    def __new__(cls, shown: str, value: float = math.nan) -> Self:
        found = super().__new__(cls, shown)
        found.value = value
        return found


class Span(NamedTuple):
    label: str
    width: int  # in columns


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
    spans: Sequence[Sequence[Span]] = ()  # rows above the header
    note: str = ""
    first_figure: int | None = None  # the columns from this one on are aligned to the right

    def is_figure(self, column: int) -> bool:
        return self.first_figure is not None and column >= self.first_figure

    def flat_header(self) -> list[str]:
        """Each label after those that span it, for a format that has no spans."""
        above = ([x.label for x in row for _ in range(x.width)] for row in self.spans)
        return [", ".join(filter(None, each)) for each in zip(*above, self.header, strict=True)]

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
