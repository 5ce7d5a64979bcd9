"""Treatments, periods and sequences that a file gives only by implication."""

import re

import numpy as np
import pandas as pd

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._tables.columns import VISITS, is_named, is_none, no_column, rank_of
from sdsim._tables.doubts import PossibleReading
from sdsim._tables.labels import (
    ADMINISTRATION,
    DATE,
    few_labels,
    letters_of,
    period_number,
    period_numbers,
    spells_sequences,
    stem_of,
)
from sdsim._tables.options import Reading
from sdsim._tables.records import treatments_of
from sdsim._tables.table import (
    Table,
    coded,
    combined,
    fixes,
    levels,
    repeated,
)


def _with_role(table: Table, role: str, name: str) -> Table:
    roles = {key: each for key, each in table.roles.items() if each != name} | {role: name}
    table = table.saying(f"column {name} holds the {role}s", roles=roles)
    other = PossibleReading(f"it holds no {role}s", {f"{role}_column": "none"})
    way = PossibleReading("", {"treatment_column": name}) if role == "treatment" else other
    return table.assuming(f"column {values.shown(name)} is taken as the {role}, by its values", way)


def _orders_visits(table: Table, name: str) -> bool:
    """Whether subjects share these visits, and get different treatments at them."""
    visit, subject = few_labels(table.cells[name], values.MAX_PERIODS), coded(table["subject"])
    if visit is None or visit.codes.min() < 0 or None in map(period_number, visit.labels):
        return False
    of_subject = pd.Series(visit.codes).groupby(subject.codes).nunique()
    if not 1 < len(visit.labels) == of_subject.median():
        return False
    if "treatment" not in table.roles:
        return True
    treatment = coded(table["treatment"], fold=True).codes
    # Subject numbers may restart, so the other roles help to tell people apart.
    others = (coded(table[role]).codes for role in table.roles if role != "treatment")
    return fixes(combined(visit.codes, *others), treatment) and not fixes(visit.codes, treatment)


def _unsure_group(table: Table, reading: Reading) -> list[str]:
    """The column that is the group by its name alone, and so may be something else."""
    return [table.roles["group"]] if "group" in table.roles and not reading.group_column else []


def with_roles_by_content(table: Table, reading: Reading) -> Table:
    if "treatment" not in table.roles and not reading.treatment_column:
        for name in [*table.free, *filter(None, [table.roles.get("group")])]:
            found = few_labels(table.cells[name])
            if found and found.labels == ["R", "T"] and "treatment" not in table.roles:
                table = _with_role(table, "treatment", name)
    treatments = set("TR")
    if "treatment" in table.roles:
        treatments |= set(coded(table["treatment"], fold=True).labels)
    if "sequence" not in table.roles and not reading.sequence_column:
        needed = not {"period", "treatment"} <= table.roles.keys()
        for name in _unsure_group(table, reading) + (
            table.free if needed and not is_none(reading.period_column) else []
        ):
            if spells_sequences(table.cells[name], treatments):
                table = _with_role(table, "sequence", name)
                break
    if "stage" not in table.roles and not reading.stage_column:
        for name in _unsure_group(table, reading) + table.free:
            found = few_labels(table.cells[name], 2)
            stems = set(map(stem_of, found.labels)) if found and len(found.labels) > 1 else set()
            if len(stems) == 1 and rank_of(stems.pop(), "stage") is not None:
                table = _with_role(table, "stage", name)
                break
    if "period" not in table.roles and not reading.period_column:
        for name in table.free:
            if is_named(name, VISITS) and _orders_visits(table, name):
                return _with_role(table, "period", name)
    return table


def with_dates_as_periods(table: Table, reading: Reading) -> Table:
    """Subjects need not share their dates, so each subject's own order gives the periods."""
    if "period" not in table.roles:
        return table
    period = coded(table["period"])
    if not period.matching(DATE).all():
        return table
    days = pd.Series(period_numbers(period, table.lines()))
    of_subject = days.groupby(coded(table["subject"]).codes)
    counts = of_subject.nunique()
    if days.nunique() == counts.max():
        return table
    if counts.min() < counts.max():
        raise InputError(
            f"The dates in column {values.shown(table.roles['period'])} differ between subjects, "
            "and do not say which period a subject has missed. Add a column of periods 1, "
            "2 and so on."
        )
    cells = table.cells.assign(**{table.roles["period"]: of_subject.rank("dense").to_numpy(int)})
    table = table.saying("periods follow from the order of each subject's own dates", cells=cells)
    what = "the order of each subject's own dates is taken as the order of the periods"
    way = PossibleReading("", {"period_column": table.roles["period"]})
    return table if reading.period_column else table.assuming(what, way)


def with_treatments(table: Table) -> Table:
    """Where the file has none, each row's treatment is the letter of its sequence and period."""
    if "treatment" in table.roles:
        return table
    if "period" in table.roles and "sequence" not in table.roles:
        raise InputError(
            "The file has periods, but no treatments. Name the column as treatment_column, or "
            "add one of sequences such as TR."
            + " If the numbered columns are treatments, give wide_by treatment."
            * table.wide
        )
    if "period" not in table.roles:
        raise no_column(table, "treatment")
    sequence, period = coded(table["sequence"], fold=True), coded(table["period"])
    words, numbers = (
        [letters_of(each) for each in sequence.labels],
        period_numbers(period, table.lines()),
    )
    pairs = combined(sequence.codes, numbers)
    letters = []
    for row in np.flatnonzero(~repeated(pairs)):
        word = words[sequence.codes[row]] if sequence.codes[row] >= 0 else []
        if word is None or not all(map(str.isalpha, word)) or (word and numbers[row] > len(word)):
            raise InputError(
                f"The file has no treatments, and sequence {sequence.at(row)} in row "
                f"{table.lines()[row]} does not spell one for its period. Name the column as "
                "treatment_column, or write sequences such as TR and periods from 1."
            )
        letters.append(word[numbers[row] - 1] if word and numbers[row] else "")
    derived = np.array(letters, object)[pairs]
    for name in table.free:
        other = few_labels(table.cells[name])
        if other and set(other.labels) == set(letters) - {""} and (other.texts() != derived).any():
            raise InputError(
                f"Column {values.shown(name)} seems to hold treatments, and differs from the "
                "sequences. Name it as treatment_column."
            )
    return table.saying(
        "treatments follow from sequence and period",
        cells=table.cells.assign(**{"(treatment)": derived}),
        roles={**table.roles, "treatment": "(treatment)"},
    )


def _with_periods(table: Table, periods: np.ndarray) -> Table:
    return table.saying(
        "periods follow from the sequences",
        cells=table.cells.assign(**{"(period)": periods}),
        roles={**table.roles, "period": "(period)"},
    )


def with_periods(table: Table, reading: Reading) -> Table:
    """Under a sequence such as TRTR, R2 is the second R, and so period 4."""
    if "period" in table.roles or "sequence" not in table.roles:
        return table
    treatment, sequence = (coded(table[role], fold=True) for role in ("treatment", "sequence"))
    parts = [found for each in treatment.labels if (found := re.fullmatch(ADMINISTRATION, each))]
    if len(parts) < max(len(treatment.labels), 3):
        return table if reading.period_column else _periods_by_letter(table, reading)
    if not spells_sequences(table["sequence"], set("TR")):
        return table
    periods = np.full((len(sequence.labels) + 1, len(parts) + 1), None)
    for row, label in enumerate(sequence.labels):
        for column, part in enumerate(parts):
            places = [
                at for at, each in enumerate(letters_of(label) or (), 1) if each == part[1][0]
            ]
            periods[row, column] = dict(enumerate(places, 1)).get(int(part[2] or 1))
    return _with_periods(table, periods[sequence.codes, treatment.codes])


def _periods_by_letter(table: Table, reading: Reading) -> Table:
    """Sequences such as TR or 12 give the periods of two treatments, whatever those are called."""
    treatment, sequence = (coded(table[role], fold=True) for role in ("treatment", "sequence"))
    words = [letters_of(label) or re.findall(r"\d", label) for label in sequence.labels]
    letters = treatment.labels
    if len(letters) != 2 or letters == ["R", "T"] or not repeated(levels(table["subject"])).any():
        return table
    if all(sorted(word) == ["R", "T"] for word in words):
        letters = ["R", "T"] if treatments_of(letters, reading)[1] == 0 else ["T", "R"]
    if len(words) != 2 or any(sorted(word) != sorted(letters) for word in words):
        return table
    periods = [[*(word.index(each) + 1 for each in letters), None] for word in words]
    return _with_periods(table, np.array([*periods, [None] * 3])[sequence.codes, treatment.codes])
