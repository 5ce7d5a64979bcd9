"""Rows that are marked out from the others, and so may not be meant to count."""

import collections
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from sdsim._base import values
from sdsim._tables.doubts import Doubt, PossibleReading, confirming, named_rows, rows_are, skipping
from sdsim._tables.options import Reading
from sdsim._tables.table import Coded, Table, coded, combined, fixes, levels
from sdsim._tables.workbooks import BY_RULE, FORMATTED, ON_HEADER, UNSEEN

MOST_VARIANTS = 8


def shape_of(label: str) -> str:
    """S01 and s102 have the shape s9."""
    return re.sub(r"\d+", "9", label.lower())


def outline_of(label: str) -> str:
    """As `shape_of`, where letters make no difference either."""
    return re.sub(r"[^\W\d]+", "a", shape_of(label))


def signs_of(label: str) -> str:
    return re.sub(r"[^\W_]+", "a", label)


def odd_labels(column: Coded, *, by_signs_alone: bool = False) -> np.ndarray:
    """A mask of the rows whose label has signs that most lack, or letters that few have."""
    odd = np.zeros(len(column.labels) + 1, bool)
    rows = np.bincount(column.codes + 1, minlength=odd.size)[1:]
    tests = [(signs_of, 0.5)] if by_signs_alone else [(outline_of, 0.5), (shape_of, 0.25)]
    if "".join(column.labels).isdigit():
        return odd[column.codes]
    for form, rare in tests:
        forms, counts = list(map(form, column.labels)), collections.Counter[str]()
        for each, count in zip(forms, rows.tolist(), strict=True):
            counts[each] += count
        # Of two forms that are equally common, the longer one has the mark.
        usual = max(counts, key=lambda each: (counts[each], -len(each)), default="")
        if counts[usual] >= (1 - rare) * rows.sum():
            odd[:-1] |= np.array(forms) != usual
    return odd[column.codes]


def without_subjects(
    table: Table, rows: np.ndarray, also: Sequence[int] = ()
) -> list[PossibleReading]:
    """The subjects of these rows may be excluded: all of them, or any one."""
    if "subject" not in table.roles:
        return []
    subject = coded(table["subject"])
    marked = np.unique(subject.codes[rows])
    ways = [
        skipping(
            [*table.all_lines(subject.codes == each), *also],
            f"subject {values.shown(subject.labels[each])} is excluded",
        )
        for each in marked[marked >= 0][:MOST_VARIANTS]
    ]
    if marked.size > 1:
        whole = table.all_lines(np.isin(subject.codes, marked))
        ways.insert(0, skipping([*whole, *also], "all those subjects are excluded"))
    return ways


def _doubt(table: Table, what: str, rows: np.ndarray, footnotes: Sequence[int] = ()) -> Doubt:
    return Doubt(
        what,
        confirming("marks", "the marked rows count"),
        [skipping([*table.lines()[rows], *footnotes], "they are excluded")],
        without_subjects(table, rows, footnotes),
    )


def _follows_the_design(table: Table, rows: np.ndarray, roles: Sequence[str]) -> bool:
    return any(
        fixes(levels(table[role]), rows.astype(int)) for role in roles if role in table.roles
    )


def _formats(table: Table) -> Iterator[Doubt]:
    for how, marked in table.marks.items():
        rows = np.isin(table.lines(), list(marked))
        if how in (UNSEEN, BY_RULE, ON_HEADER):
            yield Doubt(how, confirming("marks", "no row is excluded or faulty"))
        elif rows.any() and not (
            how == FORMATTED
            and _follows_the_design(table, rows, ("treatment", "period", "sequence"))
        ):
            yield _doubt(table, f"{rows_are(table.lines()[rows])} {how}", rows)


def _odd_rows(table: Table, role: str) -> tuple[Coded, np.ndarray]:
    column = coded(table[role], fold=role != "subject")
    rows = odd_labels(column, by_signs_alone=role == "sequence")
    # Each site may number its subjects in its own way.
    blocks = [levels(table[each]) for each in ("group", "stage") if each in table.roles]
    if role == "subject" and blocks and fixes(combined(*blocks), rows.astype(int)):
        rows[:] = False
    return column, rows


def with_marks(table: Table, reading: Reading) -> Table:
    """A footnote that starts with the sign of a mark belongs to that mark."""
    doubts, text = list(_formats(table)), dict(table.text)
    for role in (each for each in ("subject", "period", "sequence") if each in table.roles):
        column, rows = _odd_rows(table, role)
        initials = rows & column.matching(r"(?-i:[A-Z]{2,3})") & (role == "subject")
        if initials.any() and not reading.confirms("marks"):
            lines, rows = table.lines()[initials], rows & ~initials
            what = f"the letters in {named_rows(lines)} are taken as the initials of subjects"
            table = table.assuming(what, skipping(lines, "those rows are not subjects"))
        if not rows.any():
            continue
        signs = set("".join(column.texts()[rows])) - set("".join(column.texts()[~rows]))
        footnotes = [
            row for row, line in text.items() if line[:1] in signs and not line[0].isalnum()
        ]
        text = {row: line for row, line in text.items() if row not in footnotes}
        what = (
            f"the {role} in {named_rows(table.lines()[rows])}, such as "
            f"{column.at(np.argmax(rows))}, is written unlike the others"
        )
        doubts.append(_doubt(table, what, rows, footnotes))
    return replace(table, text=text).doubting(*(() if reading.confirms("marks") else doubts))
