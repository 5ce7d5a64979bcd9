"""Rows that are no observations, such as units and summaries, and cells that span rows."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._output.text import in_words
from sdsim._tables.columns import is_label
from sdsim._tables.doubts import confirming, keeping_rows, rows_are, skipping
from sdsim._tables.numbers import holds_numbers, is_numeric, last_digit, roughly
from sdsim._tables.options import Reading
from sdsim._tables.table import (
    Table,
    coded,
    counted,
    fault_error,
    is_fault,
    is_missing,
    label_of,
    text_of,
)

_SURE = (
    r"(?!.*\d{2}$).*(?<![a-z])(geo|g|arith|ls)?(means?|median[ae]?|average|avg|mittelwert|moyenne|"
    r"m[eé]dia|promedio|minimum|maximum|std\.? ?(dev|err)\w*|standard (dev|err)\w*|variance|"
    r"summary|total|overall)(?![a-z]).*"
)
# These could also be a subject's initials.
_SHORT = (
    r"(geo\w*|arith\w*|g)?[ .%(_]*(n|nobs|nmiss|count|sum|s\.?d|std|se|sem|rsd|c\.?v|gm|min|max|"
    r"range|iqr)[ .%():]*([ _(]+(t|r|test|ref\w*|geo\w*|log)\)?|= ?\d+)?"
)
_QUANTILES = r"\d\d?(\.5)? ?(%|th|pctl?)|.*(percentile|quartile|\bci\b|lower|upper).*"
_LETTERED_QUANTILES = r"q[13]|p(0?[15]|10|25|50|75|90|95|99)"


def _is_caption(table: Table) -> bool:
    """Whether the first row holds units or labels: no number, and nothing of the design."""
    first, rest = table.cells.iloc[0], table.cells.iloc[1:1000]
    if first.name in table.kept or any(is_numeric(x) or is_fault(text_of(x)) for x in first):
        return False
    rest = rest.drop(_repeats(table, rest))
    for role, name in table.roles.items():
        label = label_of(first[name], fold=True)
        is_numbered = role == "subject" and any(map(str.isdigit, label))
        if is_numbered or label in coded(rest[name], fold=True).labels:
            return False
    return any(
        not is_missing(first[x]) and (rest.empty or holds_numbers(rest[x])) for x in table.free
    )


def _repeats(table: Table, among: pd.DataFrame) -> pd.Index:
    """The rows that say the same as the first, as under each repeat of the header."""
    texts, subject = table.cells.iloc[0].map(text_of), table.roles["subject"]
    again = among[among[subject].map(text_of) == texts[subject]]
    return again.index[(again.map(text_of) == texts).all(axis=1)]


def without_captions(table: Table) -> Table:
    """Under the header may stand a row of labels, a row of units, or both."""
    for _ in range(2):
        if table.cells.empty or not _is_caption(table):
            break
        first, rows = table.cells.iloc[0].map(text_of), _repeats(table, table.cells)
        captions = {x: f"{table.captions.get(x, '')} {first[x]}".strip() for x in table.cells}
        table = table.saying(
            "a row of units skipped", cells=table.cells.drop(rows), captions=captions
        ).assuming(f"{rows_are(rows)} taken as units or labels, and skipped", skipping(rows))
    return table


def with_blanks_filled(table: Table, reading: Reading) -> Table:
    """A listing may name a subject, a sequence or a group only where it changes."""
    filled, starts = {}, coded(table["subject"]).codes >= 0
    for role in ("subject", "sequence", "group", "stage"):
        codes = coded(table[role]).codes if role in table.roles else np.array([-1])
        given = codes >= 0
        # It is never given twice in a row, unless it stands beside each subject.
        changes = np.diff(codes[given]).all() or (
            role != "subject" and np.array_equal(given, starts)
        )
        if given[0] and given.mean() <= 2 / 3 and changes:
            filled[table.roles[role]] = given
    if table.roles["subject"] in filled:
        traits = (name for name in table.free if is_label(name))
        filled |= {
            x: starts for x in traits if np.array_equal(coded(table.cells[x]).codes >= 0, starts)
        }
    if not filled:
        return table
    columns = {name: table.cells[name].where(given).ffill() for name, given in filled.items()}
    table = replace(table, cells=table.cells.assign(**columns))
    if reading.confirms("blanks"):
        return table
    what = (
        f"an empty cell of {in_words(map(values.shown, filled))} is taken to repeat the one above"
    )
    return table.assuming(what, confirming("blanks"))


def refuse_faults(table: Table, name: str) -> None:
    column = table.cells[name]
    if column.dtype.kind in "fiu":
        return
    for cell in column.unique():
        if isinstance(cell, str) and is_fault(cell):
            raise fault_error(
                table.lines(name)[np.argmax((column == cell).to_numpy(bool, na_value=False))],
                name,
                cell,
            )


def summaries(table: Table) -> np.ndarray:
    subject = coded(table["subject"])
    if subject.codes.min() >= 0 and "".join(subject.labels).isdigit():
        return np.zeros(subject.codes.size, bool)
    sure, short = subject.matching(_SURE), subject.matching(_SHORT)
    if subject.codes.min() < 0:  # the word may stand in another column, beside an empty subject
        for other in (coded(table.cells[name].where(subject.codes < 0)) for name in table.cells):
            sure, short = sure | other.matching(_SURE), short | other.matching(_SHORT)
    # P25 is a percentile only if subjects are not called P2 or P24.
    short |= subject.matching(_QUANTILES)
    quantiles = subject.matching(_LETTERED_QUANTILES)
    if not (subject.matching(r"[pq]\d+") & ~quantiles).any():
        short |= quantiles
    # Beside a sure summary, so is any other row that has no number and no place in the design.
    unplaced = [coded(table[x]).codes < 0 for x in ("treatment", "period") if x in table.roles]
    odd = np.any(unplaced, axis=0) & ~subject.matching(r".*\d.*") & (subject.codes >= 0)
    maybe = (sure | short | odd) & ~table.cells.index.isin(table.kept)
    if maybe.all() or not maybe.any():
        return np.zeros(maybe.size, bool)
    run = np.cumsum(~maybe)
    beside_sure = maybe & np.isin(run, run[sure & maybe])
    numbered = subject.matching(r".*\d.*")[~maybe & (subject.codes >= 0)].all()
    return beside_sure | (maybe & short & numbered)


def without_summaries(table: Table) -> Table:
    found = summaries(table)
    if found.any():
        rows, names = table.lines()[found], filter(None, coded(table["subject"]).texts()[found])
        listed = ", ".join(dict.fromkeys(names))
        what = f"{rows_are(rows)} taken as summary statistics, and skipped"
        table = table.saying(
            f"{counted(rows.size, 'summary row')} skipped", cells=table.cells[~found]
        ).assuming(
            f"{what} ({values.shown(listed)})" if listed else what,
            keeping_rows(rows, "those are subjects"),
        )
    _refuse_means(table)
    return table


def _refuse_means(table: Table) -> None:
    """A word among numbered subjects may be a summary in any language.

    A subject may lie near a mean too, but not in all its values and to the last digit.
    """
    subject = coded(table["subject"])
    odd = ~subject.matching(r".*\d.*") & (subject.codes >= 0) & ~table.cells.index.isin(table.kept)
    if not 0 < odd.sum() < odd.size / 2:
        return
    by = coded(table["treatment"], fold=True).codes if "treatment" in table.roles else odd * 0
    for name in (name for name in table.free if not is_label(name)):
        numbers = roughly(table.cells[name])
        others = numbers.where(~odd & (numbers > 0))
        means = (
            others.groupby(by).transform("mean"),
            np.exp(np.log(others).groupby(by).transform("mean")),
        )
        slack = last_digit(numbers.to_numpy())
        slack = np.minimum(max(slack, last_digit(numbers[odd].to_numpy())), 0.002 * numbers)
        is_mean = odd & np.any([abs(numbers - mean) <= slack for mean in means], axis=0)
        is_mean &= ~np.isin(subject.codes, subject.codes[~is_mean])
        if is_mean.any() and others.nunique() > 3:
            row = np.argmax(is_mean)
            raise InputError(
                f"Row {table.lines()[row]}, {subject.at(row)}, holds the mean of the other rows. "
                "Delete all rows of summaries, or name them as skip_rows. If this is a subject, "
                "name its rows as keep_rows."
            )


def refuse_merged_values(table: Table) -> None:
    """A merged label or covariate holds for all its rows. A merged measurement cannot."""
    for name, rows in table.merged.items():
        if name in table.free and not is_label(name):
            numeric = [
                row
                for row in rows
                if row in table.cells.index and is_numeric(table.cells.at[row, name])
            ]
            if numeric and len(rows) < len(table.cells) / 3:
                raise InputError(
                    f"Row {numeric[0]} of column {values.shown(name)} is merged with another cell. "
                    "Give each row its own value, or NA."
                )
