"""Rows that are no observations: units and summaries."""

import numpy as np

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._tables.columns import is_label
from sdsim._tables.numbers import is_numeric, roughly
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
    r"(geo\w*|arith\w*|g)?[ .%(_]*(n|nobs|nmiss|count|sum|s\.?d|std|se|sem|rsd|cv|gm|min|max|"
    r"range|iqr)[ .%():]*([ _(]+(t|r|test|ref\w*|geo\w*|log)\)?|= ?\d+)?"
)
_QUANTILES = r"\d\d?(\.5)? ?(%|th|pctl?)|.*(percentile|quartile|\bci\b|lower|upper).*"
_LETTERED_QUANTILES = r"q[13]|p(0?[15]|10|25|50|75|90|95|99)"


def without_units(table: Table) -> Table:
    first, subject = table.cells.iloc[0], table.roles["subject"]
    words = ("", "-", "unit", "units", "(units)", "[units]", subject.lower())
    has_units = any(not is_missing(first[name]) for name in table.free)
    if label_of(first[subject]).lower() not in words or not has_units:
        return table
    if any(is_numeric(cell) or is_fault(text_of(cell)) for cell in first):
        return table
    units = {name: text_of(cell) for name, cell in first.items()}
    # It comes again under each repeat of the header.
    again = table.cells[table["subject"].map(text_of) == units[subject]]
    rows = again.index[(again.map(text_of) == list(units.values())).all(axis=1)]
    return table.saying("a row of units skipped", cells=table.cells.drop(rows), units=units)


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
    maybe = sure | short
    if maybe.all() or not maybe.any():
        return np.zeros(maybe.size, bool)
    run = np.cumsum(~maybe)
    beside_sure = maybe & np.isin(run, run[sure])
    numbered = subject.matching(r".*\d.*")[~maybe & (subject.codes >= 0)].all()
    return beside_sure | (short & numbered)


def without_summaries(table: Table) -> Table:
    found = summaries(table)
    if found.any():
        skipped = f"{counted(np.count_nonzero(found), 'summary row')} skipped"
        table = table.saying(skipped, cells=table.cells[~found])
    _refuse_means(table)
    return table


def _refuse_means(table: Table) -> None:
    """A word among numbered subjects may be a summary in any language."""
    subject = coded(table["subject"])
    odd = ~subject.matching(r".*\d.*") & (subject.codes >= 0)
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
        is_mean = odd & np.any([abs(numbers / mean - 1) < 0.002 for mean in means], axis=0)
        if is_mean.any() and others.nunique() > 3:
            row = np.argmax(is_mean)
            raise InputError(
                f"Row {table.lines()[row]}, {subject.at(row)}, holds the mean of the other rows. "
                "Delete all rows of summaries, or name them as skip_rows; if this is a subject, "
                "give it a number."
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
