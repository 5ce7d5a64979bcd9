"""Lines of text among the rows. They may head another study, or exclude a subject."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._base.metrics import key_of
from sdsim._tables.doubts import (
    Doubt,
    PossibleReading,
    ignoring,
    keeping_rows,
    named_rows,
    rows_are,
    skipping,
    spans,
)
from sdsim._tables.marks import outline_of, without_subjects
from sdsim._tables.numbers import is_numeric
from sdsim._tables.rows import summaries
from sdsim._tables.splits import apart, each_alone
from sdsim._tables.table import Table, coded, is_alike, is_fault, is_missing, levels, text_of
from sdsim._tables.text import line_of

# Dates, times, doses, counts and the numbers of pages or periods are no subjects.
_OTHER_NUMBERS = (
    r"(?i)\d+([./:-]\d+){2,}|\d+[.:]\d+|\d+[ -]?[a-z]{3}[ -]?\d{4}|\bn ?= ?\d+|"
    r"(page|period|day|table|listing|version)s? \d+( (of|and|to) \d+)?|"
    r"\d+ ?(%|[x×](?= ?\d)|(mg|mcg|µg|g|ml|h|hours?|days?|weeks?|tablets?|capsules?)\b)"
)
# A note that starts with a sign refers to marked cells.
_MAY_EXCLUDE = (
    r"(?i)^[^\w(]|exclu|omit|remov|drop|withdr|discontin|vomit|emesis|outl[iy]|devia|viol|invalid|"
    r"pre.?dose|\bnot\b|without|except|ausge|ausschl|red\b|bold|italic|shaded|highlight"
)


def _without_headers(table: Table) -> Table:
    """Under a header that differs, the columns may mean something else."""
    subject = table.roles["subject"]
    again = table.cells[table["subject"] == subject]
    for row, texts in zip(again.index, again.map(text_of).to_numpy().tolist(), strict=True):
        if any(text and text != name for text, name in zip(texts, again, strict=True)):
            raise InputError(
                f"Row {row} is another header, so the file holds several tables. Give them one "
                "header and a column named study, or put each in a file of its own."
            )
    text = {**table.text, **dict.fromkeys(again.index, "")}
    return replace(table, cells=table.cells.drop(again.index), text=text)


def _lacks_values(table: Table) -> np.ndarray:
    """A mask of the rows with neither a treatment nor a number outside the labels."""
    rows = np.ones(len(table.cells), bool)
    if "treatment" in table.roles:
        merged = (table["treatment"] == table["subject"]).to_numpy()
        rows = (coded(table["treatment"]).codes < 0) | merged
    for name in table.free:
        index, distinct = pd.factorize(table.cells[name][rows], use_na_sentinel=False)
        filled = [is_numeric(cell) or is_fault(text_of(cell)) for cell in distinct]
        rows[rows] = ~np.array(filled, bool)[index]
    return rows


def _text_rows(table: Table) -> np.ndarray:
    """Of the rows without values, those that are neither a missed period nor part of a summary."""
    rows = _lacks_values(table)
    if rows.all() or not rows.any():
        return np.zeros_like(rows)
    subject = coded(table["subject"])
    outlines = np.array([*map(outline_of, subject.labels), ""], object)[subject.codes]
    summary = summaries(table)
    is_usual = np.isin(outlines, list(set(outlines[~rows & ~summary]) - {""}))
    # A missed period has the labels of other rows. A subject without any value may lack them.
    labels = [levels(table[role]) for role in ("period", "sequence") if role in table.roles]
    is_placed = np.any([np.isin(each, each[~rows]) for each in labels], axis=0)
    is_numbered = subject.matching(r"\D{0,4}\d+") & ("treatment" not in table.roles)
    is_known = np.isin(subject.codes, subject.codes[~rows]) | subject.matching(r"\d+")
    filled = table.cells[rows].map(is_missing).to_numpy().sum(1) < table.cells.shape[1] - 1
    is_known[rows] &= filled
    run = np.cumsum(~summary)
    heads_summary = summary & np.isin(run, run[summary & ~rows])
    return rows & ~(is_usual & (is_placed | is_numbered | is_known)) & ~heads_summary


def _blocks(table: Table) -> tuple[np.ndarray, dict[int, list[int]]]:
    """The block of each row, and by block the rows of its heading."""
    rows, lines = table.cells.index.to_numpy(), np.array(sorted(table.text), int)
    starts, headings = np.searchsorted(rows, lines), {}
    block = np.searchsorted(np.unique(starts[starts > 0]), np.arange(rows.size), "right")
    for start in np.unique(starts[starts < rows.size]):
        own = lines[starts == start].tolist()
        # What is longer than the first block's title starts with the notes of the block before.
        titles = [row for row in own if table.text[row]][-max(len(table.above), 1) :]
        headings[int(block[start])] = [row for row in own if row in titles or not table.text[row]]
    return block, headings


def _titles(table: Table, block: np.ndarray, headings: dict[int, list[int]]) -> list[str]:
    """The first line in which the headings differ, or else the rows of each block."""
    found = [
        [table.text[row] for row in headings.get(at, ()) if table.text[row]]
        for at in range(block.max() + 1)
    ]
    found[0] = found[0] or [line_of(texts) for texts in table.above.values()][-len(found[1]) or 0 :]
    for titles in zip(*found, strict=False):
        if len(set(map(key_of, titles))) == len(titles) and not any(map(is_missing, titles)):
            return list(titles)
    rows = pd.Series(table.cells.index).groupby(block)
    return [f"rows {first}-{last}" for first, last in zip(rows.min(), rows.max(), strict=True)]


def with_lines_apart(table: Table) -> Table:
    """If the lines part the rows, a new column says which part each row is in."""
    table = _without_headers(table)
    rows = _text_rows(table)
    text = {row: line_of(map(text_of, cells)) for row, cells in table.cells[rows].iterrows()}
    table = replace(table.remarking(text), cells=table.cells[~rows], text={**table.text, **text})
    if not table.text or table.cells.empty:
        return table
    block, headings = _blocks(table)
    title = {row: [table.text[row]] for row in headings.get(0, ())}
    notes = {row: line for row, line in table.text.items() if line}
    for row in (row for own in headings.values() for row in own):
        notes.pop(row, None)
    if not block.max():
        return replace(table, text=notes, above={**table.above, **title})
    name = "section"
    while key_of(name) in map(key_of, table.cells):
        name = f"text {name}"
    section = np.array(_titles(table, block, headings), object)[block]
    headed = {row: table.text[row] for at, own in headings.items() if at for row in own}
    return replace(
        table, cells=table.cells.assign(**{name: section}), text=notes, sections=(name, headed)
    )


def _if_they_name_subjects(table: Table, lines: dict[int, str]) -> list[PossibleReading]:
    if "subject" not in table.roles:
        return []
    text = re.sub(_OTHER_NUMBERS, " ", " ".join(lines.values()))
    words = {word.lstrip("0") for word in re.findall(r"\d+|[^\W\d]+", text)}
    subject = coded(table["subject"])
    ends = [(re.findall(r"\d+", label) or [label])[-1].lstrip("0") for label in subject.labels]
    rows = np.array([*(each in words for each in ends), False])[subject.codes]
    return without_subjects(table, rows, list(filter(None, lines)))


def _quoted(lines: dict[int, str]) -> str:
    first = next(filter(None, lines.values()), None)
    return f"text ({values.shown(first)})" if first else "the header again"


def _is_like_the_body(table: Table, texts: list[str]) -> bool:
    """Whether a row has numbers in just the columns in which the first rows of data have them."""
    row = dict(zip(table.header, texts, strict=False))
    own = [is_numeric(row.get(name, "")) for name in table.header if name in table.cells]
    body = table.cells[[name for name in table.header if name in table.cells]].head(5)
    return any(own) and sum(map(bool, texts)) > 2 and own in body.map(is_numeric).values.tolist()


def with_titles(table: Table) -> Table:
    """What stands above the header is a title, unless it looks like data."""
    if not table.above:
        return table
    taken = skipping(table.above, "they are not part of the data")
    if rows := [row for row, texts in table.above.items() if _is_like_the_body(table, texts)]:
        what = f"{rows_are(rows)} like data, but above the header"
        return table.doubting(Doubt(what, taken, [keeping_rows(rows, "they are data")]))
    if sum(sum(map(is_numeric, texts)) > 1 for texts in table.above.values()) > 2:
        what = (
            f"there are numbers above the header, in {named_rows(table.above)}, that are not read"
        )
        return table.doubting(Doubt(what, taken))
    title = values.shown(line_of(next(iter(table.above.values()))))
    what = f"{rows_are(table.above)} taken as a title, and skipped ({title})"
    return table.assuming(what, skipping(table.above))


def remarks_above(table: Table) -> Iterator[Doubt]:
    """A title or a header that may exclude subjects. Titles also name them for other reasons."""
    word = re.match(r"[^\W\d_]*", table.roles["subject"])
    pattern = (
        rf"(?i){word[0][:5] if word and len(word[0]) > 3 else 'subj'}\w*\.? (no\.? |#)?\w*\d.*"
    )
    for row, texts in table.above.items():
        found = re.search(pattern, line := line_of(texts))
        if (
            found
            and "exclu" in line.lower()
            and (ways := _if_they_name_subjects(table, {row: found[0]}))
        ):
            what = f"there is {_quoted({row: line})} in row {row}"
            yield Doubt(what, skipping([row], "it excludes nothing"), ways[:1], ways[1:])
    for name in table.free:
        found = re.search(pattern, name)
        if found and (ways := _if_they_name_subjects(table, {0: found[0]})):
            ways = [PossibleReading(x.when, {**x.options, **ignoring(name).options}) for x in ways]
            what = f"the header has the text {values.shown(name)}"
            yield Doubt(what, ignoring(name, "it excludes nothing"), ways[:1], ways[1:])


def notes(table: Table) -> Iterator[Doubt]:
    """The lines that head no block, such as footnotes."""
    if lines := dict(table.text):
        ways = _if_they_name_subjects(table, lines)
        what = f"there is {_quoted(lines)} in {named_rows(lines)}"
        yield Doubt(what, skipping(lines, "it excludes nothing"), ways[:1], ways[1:])


def with_notes(table: Table) -> Table:
    """They are in doubt only if they name a subject, or speak of exclusions."""
    for doubt in notes(table):
        if doubt.rivals or any(re.search(_MAY_EXCLUDE, line) for line in table.text.values()):
            return table.doubting(doubt)
        first = values.shown(next(iter(table.text.values())))
        what = f"{rows_are(table.text)} taken as a note, and skipped ({first})"
        return table.assuming(what, skipping(table.text))
    return table


def sections(table: Table) -> Iterator[Doubt]:
    """For one study, whose rows should be in one block."""
    name, lines = table.sections or ("", {})
    if name not in table.free or table.cells[name].nunique() < 2:
        return
    section = levels(table.cells[name])
    design: Sequence[str] = [x for x in ("treatment", "period", "sequence") if x in table.roles]
    if any(is_alike(section, levels(table[role])) for role in design):
        return
    # A line that cuts through a single subject does not end a study.
    cut = pd.Series(section).groupby(levels(table["subject"])).nunique() > 1
    rivals = [] if cut.sum() == 1 else apart(table, name)
    variants = each_alone(table, name) if cut.sum() != 1 else []
    yield Doubt(
        f"there is {_quoted(lines)} between the rows of data, in {named_rows(lines)}",
        PossibleReading("the rows are all of one study", {"skip_rows": (spans(lines),)}),
        rivals,
        [*variants, *_if_they_name_subjects(table, dict(lines))],
    )
