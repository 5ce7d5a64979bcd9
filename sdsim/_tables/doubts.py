"""What the reader could not account for, and the ways in which the file can then be read."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from sdsim._base.shell import command_line, dashed

Options = Mapping[str, str | tuple[str, ...]]  # a tuple adds to what the user has given


class Way(NamedTuple):
    """A reading is a set of the reader's options, so whatever is advised can also be tried."""

    when: str  # completes "It fails if ..."
    options: Options

    @property
    def flags(self) -> str:
        return command_line(
            word
            for name, given in self.options.items()
            for value in ([given] if isinstance(given, str) else given)
            for word in (dashed(name), value)
        )


class Doubt(NamedTuple):
    what: str  # a clause for the headline
    taken: Way  # the reading that is used; its flags settle the doubt
    rivals: Sequence[Way] = ()
    variants: Sequence[Way] = ()  # further rivals, which are named only if they fail

    def __str__(self) -> str:
        return " ".join(
            [
                f"{self.what[0].upper()}{self.what[1:]}.",
                f"The result assumes that {self.taken.when}; if so, give {self.taken.flags}.",
                *(f"If {way.when}, give {way.flags}." for way in self.rivals),
            ]
        )


def distinct(doubts: Iterable[Doubt]) -> list[Doubt]:
    return list({str(doubt): doubt for doubt in doubts}.values())


def confirming(what: str, when: str) -> Way:
    return Way(when, {"confirm": (what,)})


def ignoring(column: str, when: str = "it has no bearing on the verdict") -> Way:
    return Way(when, {"ignore_column": (column,)})


def spans(rows: Iterable[int]) -> str:
    """Row numbers as 6-7,12."""
    runs: list[list[int]] = []
    for row in sorted(set(map(int, rows))):
        if runs and runs[-1][1] == row - 1:
            runs[-1][1] = row
        else:
            runs.append([row, row])
    return ",".join(f"{first}-{last}" if last > first else str(first) for first, last in runs)


def skipping(rows: Iterable[int], when: str) -> Way:
    return Way(when, {"skip_rows": (spans(rows),)})


def named_rows(rows: Iterable[int]) -> str:
    runs = spans(rows).split(",")
    listed = ", ".join(runs if len(runs) <= 6 else [*runs[:5], "..."])
    return f"row {listed}" if listed.isdigit() else f"rows {listed}"
