"""A reading, held against all that it ignored."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._base.metrics import Role, key_of, role_of
from sdsim._tables.columns import COVARIATES, NUMBERED, VISITS, is_named
from sdsim._tables.labels import DATE, few_labels
from sdsim._tables.options import Reading
from sdsim._tables.table import Coded, Table, coded, combined, fixes, repeated

TIMES = (
    r"(nominal|actual|sampl\w*|rel\w*|planned)?(time|timepoint|hours?|hr?)(h|hr|hours|min|postdose)?"
    r"|t|tad|ntime|(pc|a)tpt(n|num)?|[an][fr]rlt"
)
_YES, _NO = r"y|yes|true|1|x|included?", r"n|no|false|0"
_EXCLUDING = (
    r".*(excl|omit|outlier|ignore|deviat|emesis|vomit).*|exc|.*xfl?|drop"
    r"|.*(not|non|un|in)(incl|evalu|eligib|valid|use|pk|perprot).*"
)
_INCLUDING = (
    r".*(inclu|evaluab|eligib|valid|pkset|pkpop|perprotocol|analysisset|population).*"
    r"|(pk\w*|pp\w*|anl\d*|itt|fas|saf)(fl|flag)|incl|use|keep"
)
_FLAGS = rf"{_EXCLUDING}|{_INCLUDING}|.*(fl|flag)|flag.*|status|complete[dr]?"
_BLOCKS = (
    rf".*(group|grp|cohort|site|cent(er|re)|stage).*|(part|wave|panel|batch|phase|step|clinic|"
    rf"hospital|location|source|code|drug|strength|dose[ap]?|doselevel){NUMBERED}"
)
_DATES = rf"{DATE}|\d\d?[./-]\w{{1,3}}[./-]\d{{2,4}}|\d\d[A-Za-z]{{3}}\d{{2,4}}"
_REMARKS = r"(note|comment|remark|reason)s?"


def refuse_concentrations(table: Table, reading: Reading) -> None:
    keys = [coded(table.cells[name], fold=True).codes for name in table.roles.values()]
    over_time = False
    for name in (name for name in table.free if is_named(name, TIMES)):
        times = table.cells[name].groupby(combined(*keys)).nunique()
        over_time |= times.median() >= 2 and len(times) > 0
    if not reading.metric and not any(
        role_of(name) in (Role.AUC, Role.CMAX) for name in table.free
    ):
        hours = r"(?i)(c|conc|t|time|h)?[ _]?\d+([.,]\d+)? ?(h|hr|hours?|min)?"
        timed = [name for name in table.free if re.fullmatch(hours, name)]
        over_time |= len(timed) >= 4 and ("treatment" in table.roles or "period" in table.roles)
    if over_time:
        raise InputError(
            "The file holds concentrations over time. sdsim needs AUC and Cmax for each subject "
            "and period, not concentrations: run a non-compartmental analysis first."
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
                f"Column {values.shown(name)} tells them apart. Name it as study_column, "
                "which judges each of its values on its own, or as period_column or "
                "parameter_column if it is that."
            )
            break
    raise InputError(
        f"Rows {lines[np.argmax(slot == slot[row])]} and {lines[row]} give subject "
        f"{coded(table['subject']).at(row)} the same {what}. {remedy}"
    )


def _keeping(name: str, flag: Coded) -> str | None:
    """The condition that keeps the rows to analyse, if the flag's sense is clear."""
    yes, no = (
        [each for each in flag.labels if re.fullmatch(words, each, re.I)] for words in (_YES, _NO)
    )
    if is_named(name, _EXCLUDING):
        if len(yes) == 1 and len(yes + no) == len(flag.labels):
            return f"{name}!={yes[0]}"
        return None if no or flag.codes.min() >= 0 else f"{name}=NA"
    if is_named(name, _INCLUDING) and len(yes) == 1:
        return f"{name}={yes[0]}"
    return None


def is_flag(name: str) -> bool:
    return is_named(name, "flag.*" if role_of(name) is not Role.UNKNOWN else _FLAGS)


def flags(table: Table) -> Iterator[str]:
    """Warnings of columns that seem to say which rows count."""
    for name in table.free:
        if name == "exclude" and "pptestcd" in map(key_of, table.free):
            continue  # PKNCA's, which the reader obeys
        column = table.cells[name]
        flag = None if column.dtype.kind == "f" and not is_flag(name) else few_labels(column)
        if flag is None or np.ptp(flag.codes) == 0:
            continue
        excluding = flag.matching(r".*(exclu|omit|not evaluable|do not use).*").any()
        if not (is_flag(name) or excluding):
            continue
        keeping = _keeping(name, coded(column))
        remedy = (
            f'give where "{keeping}"' if keeping else "select the others with where COLUMN=VALUE"
        )
        yield (
            f"Column {values.shown(name)} looks like an exclusion flag, but all rows are analysed. "
            f"To leave out the flagged ones, {remedy}."
        )


def _refuse_hidden_order(table: Table, names: Sequence[str]) -> None:
    """A study is paired only if nothing shows that the order of the treatments differs."""
    subject, treatment = coded(table["subject"]).codes, coded(table["treatment"], fold=True)
    for name in names:
        column, count = table.cells[name], len(treatment.labels)
        dated = (
            column.astype(str)
            .str.fullmatch(rf"{DATE}|\d\d?[./-]\w{{1,3}}[./-]\d{{2,4}}|\d\d[A-Za-z]{{3}}\d{{2,4}}")
            .mean()
            > 0.5
        )
        if not (dated or is_named(name, VISITS) or column.nunique() <= count + 1):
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
                    "it says nothing of the order, delete it."
                )


def _refuse_hidden_subjects(table: Table, names: Sequence[str]) -> None:
    """A study is parallel only if nothing shows that the same people had both treatments."""
    treatment = coded(table["treatment"], fold=True).codes
    for name in names:
        if is_named(name, rf"{COVARIATES}|{VISITS}|{_BLOCKS}|block.*"):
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


def _splits(table: Table, names: Sequence[str], reading: Reading) -> Iterator[str]:
    """A column that splits the subjects into parts, each with both treatments, may be a design."""
    subject, treatment = coded(table["subject"]).codes, coded(table["treatment"], fold=True).codes
    known = [
        coded(table[role], fold=True).codes
        for role in ("sequence", "group", "stage")
        if role in table.roles
    ]
    if "period" in table.roles:  # the sequences, as the treatments spell them
        period = coded(table["period"]).codes
        given = np.zeros((subject.max() + 1, period.max() + 1), int)
        given[subject, period] = treatment
        known.append(combined(*given.T)[subject])
    for name in names:
        if is_named(name, rf"{COVARIATES}|{_REMARKS}") or is_flag(name):
            continue
        part = few_labels(table.cells[name], min(values.MAX_GROUPS, (subject.max() + 1) // 3))
        if part is None or len(part.labels) < 2 or not fixes(subject, part.codes):
            continue
        if any(fixes(codes, part.codes) for codes in (*known, treatment)):
            continue
        if is_named(name, "dose.*") and len(part.labels) > 4:
            continue  # doses by body weight
        says = f"Column {values.shown(name)} splits the subjects into {len(part.labels)} parts"
        remedy = (
            "If they are groups, stages or studies, name it as group_column, stage_column or "
            "study_column"
        )
        named = is_named(name, _BLOCKS) or part.matching(rf"({_BLOCKS}) ?\w?").all()
        settled = reading.group_column or reading.stage_column or reading.study_column
        if named and not settled and "group" not in table.roles:
            raise InputError(
                f"{says}. {remedy}. If they are none of these, give group_column none."
            )
        if not settled:
            yield f"{says}, but is ignored. {remedy}."


def against(
    table: Table, ignored: Sequence[str], periods: tuple[int, ...], reading: Reading
) -> list[str]:
    """Refuse the reading, or give warnings. `periods` are those that the rows were placed in."""
    if len(periods) == 1 and not reading.subject_column:
        _refuse_hidden_subjects(table, ignored)
    elif len(periods) > 1 and not max(periods) and not reading.period_column:
        _refuse_hidden_order(table, ignored)
    return list(_splits(table, ignored, reading)) if ignored else []
