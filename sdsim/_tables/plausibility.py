"""What shows that a table is no study, or not of the design that it was read as."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._base.metrics import is_recognised, key_of
from sdsim._tables.columns import COVARIATES, NUMBERED, VISITS, is_named
from sdsim._tables.labels import few_labels, is_dated
from sdsim._tables.options import Reading
from sdsim._tables.table import Table, coded, combined, fixes, repeated

TIMES = (
    r"(nominal|actual|sampl\w*|rel\w*|planned)?(time|timepoint|hours?|hr?)(h|hr|hours|min|postdose)?"
    r"|t|tad|ntime|(pc|a)tpt(n|num)?|[an][fr]rlt"
)
# Subjects of both arms share these, so they do not show that a study is a crossover.
_SHARED = (
    rf".*(group|grp|cohort|site|cent(er|re)|stage).*|block.*|(part|wave|panel|batch|phase|step|"
    rf"clinic|hospital|location|source|code|drug|strength|dose[ap]?|doselevel){NUMBERED}"
)


def refuse_concentrations(table: Table, reading: Reading) -> None:
    over_time = False
    for name in (name for name in table.free if is_named(name, TIMES)):
        keys = (coded(table[role], fold=True).codes for role in table.roles)
        times = table.cells[name].groupby(combined(*keys)).nunique()
        over_time |= times.median() >= 2 and len(times) > 0
    if not reading.metric and not any(map(is_recognised, table.free)):
        hours = r"(?i)(c|conc|t|time|h)?[ _]?\d+([.,]\d+)? ?(h|hr|hours?|min)?"
        timed = [name for name in table.free if re.fullmatch(hours, name)]
        over_time |= len(timed) >= 4 and ("treatment" in table.roles or "period" in table.roles)
    if over_time:
        raise InputError(
            "The file holds concentrations over time. sdsim needs AUC and Cmax for each subject "
            "and period, not concentrations: run a non-compartmental analysis first."
        )


def refuse_second_table(table: Table) -> None:
    """A further column that lists the subjects in another order is that of a table of its own."""
    subject = coded(table["subject"])
    people, most = set(subject.labels), np.bincount(subject.codes + 1).max()
    gaps = [at for at, x in enumerate(table.header) if x not in (*table.cells, *table.dropped)]
    for name in table.free if len(people) >= 8 else ():
        if not 0.8 * len(people) <= table.cells[name].nunique() <= 1.25 * len(people):
            continue
        other = coded(table.cells[name])
        if len(people.intersection(other.labels)) < 0.8 * len(people):
            continue
        pairs = np.unique([subject.codes, other.codes], axis=1).shape[1]
        if pairs > 0.8 * len(people) * len(other.labels):  # as the numbers of many studies are
            continue
        # With a row for each subject, it may also be the numbers of the randomisation.
        at = table.header.index(name) if name in table.header else 0
        is_apart = any(0 < gap < at for gap in gaps) or key_of(table.roles["subject"]) in key_of(
            name
        )
        differs = (other.texts() != subject.texts()) & (other.codes >= 0)
        if (
            differs.any()
            and (is_apart or not fixes(subject.codes, other.codes))
            and np.bincount(other.codes + 1)[1:].max() <= most
        ):
            raise InputError(
                f"Column {values.shown(name)} lists the subjects again, in another order, as in "
                f"row {table.lines()[differs.argmax()]}. So the file seems to hold two tables side "
                "by side. Join them by subject and period. If it holds no subjects, name it as "
                "ignore_column."
            )


def refuse_repeats(table: Table, slot: np.ndarray, what: str, used: Sequence[str] = ()) -> None:
    """Rows that share a slot. A column that tells them apart is the cause, and names the remedy."""
    twice = repeated(slot)
    if not twice.any():
        return
    row, lines = np.argmax(twice), table.lines()
    remedy = "Correct one of them. If the file holds several studies, add a column named study."
    if "period" not in table.roles:
        remedy = "Add a column of periods, or name it as period_column."
    for name in (name for name in table.free if name not in used and twice.sum() > 2):
        column = few_labels(table.cells[name], min(values.MAX_GROUPS, len(slot) // 4))
        if column and not repeated(combined(slot, column.codes)).any():
            remedy = (
                f"Column {values.shown(name)} tells them apart. Name it as study_column, which "
                "analyses each of its values on its own, or as period_column or parameter_column "
                "if it is that."
            )
            break
    raise InputError(
        f"Rows {lines[np.argmax(slot == slot[row])]} and {lines[row]} give subject "
        f"{coded(table['subject']).at(row)} the same {what}. {remedy}"
    )


def _refuse_hidden_order(table: Table, names: Sequence[str]) -> None:
    """A study is paired only if nothing shows that the order of the treatments differs."""
    subject, treatment = coded(table["subject"]).codes, coded(table["treatment"], fold=True)
    for name in names:
        column, count = table.cells[name], len(treatment.labels)
        if not (is_dated(column) or is_named(name, VISITS) or column.nunique() <= count + 1):
            continue
        codes = coded(column).codes
        if fixes(subject, codes):
            if is_named(name, r".*(seq|order|reihenfolge).*") and codes.max() > 0:
                raise InputError(
                    f"Column {values.shown(name)} may be the sequence, "
                    "but the file has no periods. Add a column of periods, "
                    "or write the sequences as TR and RT."
                )
        elif not repeated(combined(subject, codes)).mean() > 0.1:
            turn = pd.Series(codes).groupby(subject).rank("dense").to_numpy(int)
            complete = np.bincount(subject)[subject] == count
            if not fixes(turn[complete], treatment.codes[complete]):
                raise InputError(
                    f"Column {values.shown(name)} may be the period, as it puts the treatments in "
                    "different orders. Name it as period_column, or add a column of periods. If "
                    "it says nothing of the order, name it as ignore_column."
                )


def _refuse_hidden_subjects(table: Table, names: Sequence[str]) -> None:
    """A study is parallel only if nothing shows that the same people had both treatments."""
    treatment = coded(table["treatment"], fold=True).codes
    for name in names:
        if is_named(name, rf"{COVARIATES}|{VISITS}|{_SHARED}"):
            continue
        codes = pd.factorize(table.cells[name])[0]
        both = pd.Series(treatment).groupby(codes).nunique() > 1
        if len(both) >= max(4, len(codes) / 6) and both.mean() >= 0.8:
            raise InputError(
                f"Each {values.shown(table.roles['subject'])} has one row, but column "
                f"{values.shown(name)} joins rows of both treatments, so it may be the subject. "
                "Name the column of the people as subject_column."
            )
    if "sequence" in table.roles and not fixes(
        coded(table["sequence"], fold=True).codes, treatment
    ):
        raise InputError(
            f"Each {values.shown(table.roles['subject'])} has one row, but the sequences are those "
            "of a crossover. Give the rows of one person the same subject, and add the periods."
        )


def refuse_other_design(
    table: Table, ignored: Sequence[str], periods: tuple[int, ...], reading: Reading
) -> None:
    """`periods` are those that the rows were placed in."""
    if len(periods) == 1 and not reading.subject_column:
        _refuse_hidden_subjects(table, ignored)
    elif len(periods) > 1 and not max(periods) and not reading.period_column:
        _refuse_hidden_order(table, ignored)
