"""The choices that the reader made for the user, and the other ways to read the file."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from sdsim._base.messages import Message, advised
from sdsim._base.shell import command_line, dashed
from sdsim._output.text import capitalised

Options = Mapping[str, str | tuple[str, ...]]  # a tuple adds to what the user has given


class PossibleReading(NamedTuple):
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
    taken: PossibleReading  # the reading that is used; its flags settle the doubt
    rivals: Sequence[PossibleReading] = ()
    variants: Sequence[PossibleReading] = ()  # further rivals, which are named only if they fail

    @property
    def question(self) -> str:
        """For a refusal, in which no reading is taken."""
        ways = (f"If {way.when}, give {way.flags}." for way in (self.taken, *self.rivals))
        return " ".join([f"{capitalised(self.what)}.", *ways])

    def __str__(self) -> Message:
        assumes = f"{capitalised(self.what)}. The result assumes that {self.taken.when}."
        rivals = (f"If {way.when}, give {way.flags}." for way in self.rivals)
        return advised(assumes, " ".join([f"If so, give {self.taken.flags}.", *rivals]))


class Assumption(NamedTuple):
    """A choice that nothing in the file speaks against. It is shown, but it is no warning."""

    what: str  # a sentence without its full stop
    # Another reading; or, if it has no condition, the flags that confirm this one.
    way: PossibleReading

    def __str__(self) -> Message:
        lead = f"If {self.way.when}" if self.way.when else "To confirm this"
        return advised(f"{capitalised(self.what)}.", f"{lead}, give {self.way.flags}.")


def distinct(doubts: Iterable[Doubt]) -> list[Doubt]:
    return list({str(doubt): doubt for doubt in doubts}.values())


def confirming(what: str, when: str = "") -> PossibleReading:
    return PossibleReading(when, {"confirm": (what,)})


def ignoring(column: str, when: str = "it does not affect the verdict") -> PossibleReading:
    return PossibleReading(when, {"ignore_column": (column,)})


def spans(rows: Iterable[int]) -> str:
    """Row numbers as 6-7,12."""
    runs: list[list[int]] = []
    for row in sorted(set(map(int, rows))):
        if runs and runs[-1][1] == row - 1:
            runs[-1][1] = row
        else:
            runs.append([row, row])
    return ",".join(f"{first}-{last}" if last > first else str(first) for first, last in runs)


def skipping(rows: Iterable[int], when: str = "") -> PossibleReading:
    return PossibleReading(when, {"skip_rows": (spans(rows),)})


def keeping_rows(rows: Iterable[int], when: str) -> PossibleReading:
    return PossibleReading(when, {"keep_rows": (spans(rows),)})


def named_rows(rows: Iterable[int]) -> str:
    runs = spans(rows).split(",")
    listed = ", ".join(runs if len(runs) <= 6 else [*runs[:5], "..."])
    return f"row {listed}" if listed.isdigit() else f"rows {listed}"


def rows_are(rows: Iterable[int]) -> str:
    """Such as "row 6 is" or "rows 6-7 are"."""
    named = named_rows(rows)
    return f"{named} {'are' if named.startswith('rows') else 'is'}"
