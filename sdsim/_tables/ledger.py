"""Each column that is not used is set aside for a positive reason, or else it is a doubt."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._base.metrics import Role, is_primary, is_usual_secondary, role_of
from sdsim._output.text import in_words
from sdsim._tables.cohorts import with_cohorts
from sdsim._tables.columns import (
    COVARIATES,
    STUDIES,
    VISITS,
    is_label,
    is_named,
    is_none,
    rank_of,
)
from sdsim._tables.doubts import Doubt, PossibleReading, ignoring, named_rows
from sdsim._tables.labels import (
    are_plain,
    counts_administrations,
    few_labels,
    is_dated,
    spells_sequences,
)
from sdsim._tables.marks import MOST_VARIANTS, odd_labels, outline_of, without_subjects
from sdsim._tables.measures import DERIVED, DIAGNOSTIC, NOT_POSITIVE, counts_rows, is_measured
from sdsim._tables.numbers import UNIT, holds_numbers, roughly
from sdsim._tables.options import Reading
from sdsim._tables.records import Arrangement, Records
from sdsim._tables.splits import apart, dropping, each_alone, keeping
from sdsim._tables.table import Table, coded, combined, fixes, is_alike, levels, repeated

SAME = "the same in every row"
_SMALL_COUNTS = "changes from row to row without a pattern"
_DATES = "dates or times"
_NUMBERS_ROWS = "numbers the rows"
_CONDITIONS = r".*(dose|batch|lot|strength|flag|fl$|excl|site|group|cohort|treat|trt|period).*"
_FLAGS = r".*(flag|fl$|excl).*"
_WORDS = r"y|n|yes|no|true|false|x|\*+|.*(excl|%).*"
_OF_STUDIES = r".*(stud(y|ie)|trial|pilot|pivotal|protocol|\d ?(mg|mcg|µg)\b).*"
_SITES = r"(study|clinical|trial|dosing|groupor)?(site|cent(er|re)|country|inv(id|nam|estigator)).*"


def _usual_share(codes: np.ndarray) -> float:
    return np.bincount(codes).max() / codes.size


def identifies(column: pd.Series) -> bool:
    """Codes of one pattern, such as numbers of records, in which nothing stands out."""
    found = coded(column)
    outlines = set(map(outline_of, found.labels))
    return found.codes.min() >= 0 and len(outlines) == 1 and not is_measurement(found.labels[0])


def is_measurement(label: str) -> bool:
    return bool(re.match(r"[-<>]?\d*[.,]\d+(?![.\d])", label))


def _is_uniform(name: str, column: pd.Series) -> bool:
    """A word among ages, a third kind of sex or a weight of 0 may be a remark on that subject."""
    found = coded(column)
    if found.matching(r".*excl.*").any() or (is_named(name, "w(eigh)?t") and "0" in found.labels):
        return False
    if is_named(name, "sex|gender"):
        return sum(len(label) > 1 or label not in "Uu" for label in found.labels) <= 2
    numeric = found.matching(r"[<>≤≥]?=? ?\d.*")[found.codes >= 0]
    return bool(numeric.all() or numeric.mean() < 0.5)


def words_among_numbers(column: pd.Series) -> np.ndarray:
    return coded(column).matching(r".*[^\W\d]{3}.*") & is_measured(column)


def refuse_mixed_units(table: Table, name: str, metrics: np.ndarray) -> None:
    units = coded(table.cells[name])
    given = units.codes >= 0
    counts = pd.Series(units.codes[given]).groupby(metrics[given]).nunique()
    if counts.max() > 1:
        what = f"{values.shown(counts.idxmax())} has" if counts.idxmax() else "The rows have"
        raise InputError(
            f"{what} several units in column {values.shown(name)}. Convert the values to one."
        )


def holds_units(column: pd.Series) -> bool:
    found = few_labels(column)
    return found is not None and sum(bool(re.fullmatch(UNIT, x, re.I)) for x in found.labels) > 1


def doubt_of(table: Table, name: str, metrics: Sequence[str] = ()) -> Doubt:
    """For a column that nothing explains. It may mark some rows, or part them all."""
    column, subject = table.cells[name], levels(table["subject"])
    codes, shown = levels(column), values.shown(name)
    usual = int(np.argmax(codes == np.bincount(codes).argmax()))
    marked, ways = codes != codes[usual], apart(table, name)
    variants = each_alone(table, name)
    labels = coded(column, fold=True).labels
    if not fixes(subject, codes) and len(labels) <= 4:  # such as two batches of the test
        treatment, own = levels(table["treatment"]), coded(column)
        variants += [
            dropping(name, label)
            for at, label in enumerate(own.labels)
            if np.isin(treatment, treatment[own.codes != at]).all()
        ]
    if {"T", "R"} <= set(labels):
        ways.insert(0, PossibleReading("it holds the treatments", {"treatment_column": name}))
    if "sequence" in table.roles and spells_sequences(
        column, set(coded(table["treatment"], fold=True).labels)
    ):
        # The treatments then follow from it, as those of the file go with the planned sequences.
        planned = tuple(
            x for role in ("sequence", "treatment") if (x := table.roles[role]) in table.header
        )
        way = PossibleReading(
            "it holds the sequences as they were dosed",
            {"sequence_column": name, "ignore_column": planned},
        )
        return Doubt(f"column {shown} spells other sequences", ignoring(name), [way], variants)
    if metrics and holds_numbers(column):
        variants.append(PossibleReading("it is a metric", {"metric": (*metrics, name)}))
    if _usual_share(codes) > (0.75 if ways else 0.5):
        what = f"column {shown} marks {named_rows(table.lines()[marked])}"
        each = np.flatnonzero(marked & ~repeated(codes))[:MOST_VARIANTS]
        texts = coded(column).texts()
        variants += [dropping(name, label) for label in texts[each]]
        rivals = [keeping(table, name, usual), *ways[:1]]
        return Doubt(
            what,
            ignoring(name, "the marked rows count"),
            rivals,
            variants + without_subjects(table, marked),
        )
    if (worded := words_among_numbers(column)).any() and not worded.all():
        what = f"column {shown} has no plain number in {named_rows(table.lines()[worded])}"
        return Doubt(what, ignoring(name), without_subjects(table, worded)[:1])
    if is_measured(column) and metrics:
        what = f"column {shown} holds numbers that are not analysed"
        # In a wide table, it can be a metric only under a name that gives its treatment.
        return Doubt(what, ignoring(name), [] if table.wide else variants[-1:])
    whom = "the subjects" if fixes(subject, codes) else "the rows"
    what = f"column {shown} splits {whom} into {codes.max() + 1} parts"
    return Doubt(what, ignoring(name), ways or variants[:2], variants if ways else variants[2:])


class _Study:
    """The rows that have a bearing on the result, and what is known of each."""

    def __init__(
        self, table: Table, records: Records, arrangement: Arrangement, rows: np.ndarray
    ) -> None:
        self.table = replace(table, cells=table.cells[rows])
        self.subject, self.treatment = records.subject.codes[rows], records.treatment.codes[rows]
        self.period, planned = arrangement.position[rows], arrangement.planned[self.subject]
        self.sequence, self.is_planned = combined(*planned.T), (planned >= 0).all(1)
        blocks = [
            records.columns[x].codes[rows] for x in ("stage", "group") if x in records.columns
        ]
        self.block = combined(*blocks) if blocks else None
        self.subjects = np.unique(self.subject).size

    def _copied(self, name: str, codes: np.ndarray) -> str | None:
        """What of the design this column says again."""
        known = self.is_planned
        if fixes(self.treatment, codes):
            return "treatment"
        if is_alike(self.period, codes):
            return "period"
        if fixes(self.sequence[known], codes[known]) and np.isin(codes, codes[known]).all():
            return "sequence"
        # A dose or a meal that goes with the groups may say that those are separate studies.
        if self.block is not None and fixes(self.block, codes):
            named = any(rank_of(name, role) is not None for role in ("group", "stage"))
            plain = named and are_plain(coded(self.table.cells[name]).labels, name)
            return "group" if plain or is_named(name, _SITES) else None
        return None

    def _by_name(self, name: str, codes: np.ndarray) -> str | None:
        """A name explains a column only if the values fit it."""
        column, role = self.table.cells[name], role_of(name)
        numeric = holds_numbers(column)
        if role in (Role.DIAGNOSTIC, Role.SUPPORTIVE):
            # A flag that is named after a diagnostic may exclude rows. Phoenix's only rate them.
            labels = coded(column)
            is_flag = bool(is_named(name, _FLAGS) or labels.matching(_WORDS).any())
            is_flag = is_flag and not labels.matching("(not.)?accepted").any()
            if not is_flag and (numeric or role is Role.DIAGNOSTIC):
                return DIAGNOSTIC
        is_sex = codes.max() == 1 and coded(column).matching("m|f|(fe)?male").all()
        if is_named(name, COVARIATES) or is_sex:
            fits = (fixes(self.subject, codes) or is_measured(column)) and _is_uniform(name, column)
            return "a covariate" if fits else None
        if is_named(name, "dose.*") and is_measured(column):
            return "a covariate"
        if is_named(name, VISITS) and numeric and fixes(codes, self.period):
            return "the day or the visit"
        if counts_administrations(self.table, name):
            return "the number of the administration"
        return None

    def _is_a_small_count(self, name: str, codes: np.ndarray) -> bool:
        """Such as the points of a fit. A flag, a batch or a group has few codes, from 0 or 1."""
        numbers = roughly(self.table.cells[name])
        if numbers.isna().any() or is_named(name, _CONDITIONS) or fixes(codes, self.treatment):
            return False
        if self.subjects == codes.size:
            return numbers.min() > 1 and codes.max() > 1 and np.mean(np.diff(codes) != 0) > 0.4
        changes = pd.Series(codes).groupby(self.subject).nunique().gt(1).mean()
        return changes > 0.25 and (codes.max() > 1 or numbers.min() > 1)

    def _by_values(self, name: str, codes: np.ndarray) -> str | None:
        column, count = self.table.cells[name], codes.max() + 1
        if is_dated(column) and _is_uniform(name, column):
            return _DATES
        if not is_measured(column) and self._is_a_small_count(name, codes):
            return _SMALL_COUNTS
        if _usual_share(codes) >= 0.5 or count <= max(self.subjects / 3, 2):
            return None
        # With one row for each subject, a metric is as steady as a covariate.
        steady = fixes(self.subject, codes)
        if is_measured(column) and (self.table.wide or self.subjects == codes.size or not steady):
            once = ~repeated(self.subject) if steady else slice(None)
            if counts_rows(
                column[once], in_any_order=steady or is_label(name) or name == "column 1"
            ):
                return _NUMBERS_ROWS
            if is_label(name) and identifies(column):
                return _NUMBERS_ROWS
            return "computed from the metrics" if re.search(DERIVED, name) else None
        labels = coded(column)
        if (
            steady
            and _is_uniform(name, column)
            and not (labels.matching(r".*\d.*").all() and odd_labels(labels).any())
        ):
            return "never changes within a subject"
        return _NUMBERS_ROWS if identifies(column) and count >= self.subjects else None

    def reason(self, name: str, reading: Reading) -> str | None:
        codes = levels(self.table.cells[name])
        if codes.max() == 0:
            return SAME
        if holds_units(self.table.cells[name]):
            refuse_mixed_units(self.table, name, np.full(codes.size, ""))
        if reading.metric and (
            name in (self.table.parameters or ())
            or (role_of(name) is not Role.UNKNOWN and holds_numbers(self.table.cells[name]))
            or is_measured(self.table.cells[name])
        ):
            return "not named as a metric"
        if reason := _by_flag(name, reading):
            return reason
        if copied := self._copied(name, codes):
            return f"follows from the {copied}"
        return self._by_name(name, codes) or self._by_values(name, codes)


def _by_flag(name: str, reading: Reading) -> str | None:
    for role in ("period", "sequence", "group", "stage"):
        if is_none(reading.column(role)) and rank_of(name, role) is not None:
            return f"the {role} is not to be read"
    if reading.trust_treatment and rank_of(name, "sequence") is not None:
        return "the sequence is not to be read"
    if any(map(is_none, reading.study_column or ())) and is_named(name, STUDIES):
        return "the rows are to be one study"
    return None


def _worded_groups(table: Table, reading: Reading) -> list[Doubt]:
    """Groups are numbered, and sites have names. Other words may be conditions, or stages."""
    name = table.roles.get("group")
    if name is None or reading.group_column:
        return []
    labels = (column := coded(table["group"])).labels
    is_usual = is_named(name, _SITES) or are_plain(labels, name)
    if len(labels) < 2 or (is_usual and not column.matching(_OF_STUDIES).all()):
        return []
    rivals = apart(table, name)
    what = f"the groups in column {values.shown(name)} are called {values.shown(', '.join(labels))}"
    taken = PossibleReading(
        "they differ only in when or where they were dosed", {"group_column": name}
    )
    return [Doubt(what, taken, rivals, each_alone(table, name))]


def _bearing(numbers: Mapping[str, np.ndarray], subject: np.ndarray, periods: int) -> np.ndarray:
    """A mask of the rows with a value, but for a subject's only one in a crossover."""
    columns = [x for name, x in numbers.items() if is_primary(name)] or list(numbers.values())
    rows = ~np.isnan(columns).all(0) if columns else np.ones(subject.size, bool)
    paired = rows & (np.bincount(subject, rows)[subject] >= min(periods, 2))
    return paired if paired.any() else np.ones(subject.size, bool)


def with_numbers_left_out(table: Table, metrics: Collection[str], reading: Reading) -> Table:
    """An assumption for the columns that could be metrics, but are no part of the verdict."""

    def could_count(name: str) -> bool:
        column, reason = table.cells[name], table.aside.get(name, "")
        if is_usual_secondary(name) or is_label(name) or not holds_numbers(column):
            return False
        if name in metrics:
            return name not in set(filter(is_primary, metrics))
        is_copy = reason.startswith(("the logs of", "a copy of"))
        is_index = reason == _NUMBERS_ROWS and name == table.header[0]
        if reading.metric or not reason or is_copy or is_index:
            return False
        return is_measured(column) or reason in (DIAGNOSTIC, NOT_POSITIVE, _SMALL_COUNTS)

    if not (names := [x for x in table.free if could_count(x) and table.cells[x].nunique() > 1]):
        return table
    listed, is_one = in_words(map(values.shown, names)), len(names) == 1
    what = f"the numbers in column{'' if is_one else 's'} {listed} are left out of the verdict"
    subject = levels(table["subject"])
    for name in names:
        is_steady = repeated(subject).any() and fixes(subject, levels(table.cells[name]))
        if is_steady or (roughly(table.cells[name]) <= 0).any():
            continue
        when = (
            "that is a primary metric"
            if is_one
            else f"one is a primary metric, such as {values.shown(name)}"
        )
        return table.assuming(what, PossibleReading(when, {"primary": (name,)}))
    return table.assuming(what, PossibleReading("", {"ignore_column": tuple(names)}))


def accounted(
    table: Table,
    records: Records,
    arrangement: Arrangement,
    numbers: Mapping[str, np.ndarray],
    reading: Reading,
) -> Table:
    """`table` has only the roles that the records have used."""
    rows = _bearing(numbers, records.subject.codes, len(arrangement.periods))
    study, aside = _Study(table, records, arrangement, rows), dict(table.aside)
    doubts = _worded_groups(study.table, reading)
    for name in table.free:
        if name in numbers or name in aside or name == (table.sections or [None])[0]:
            continue
        if reason := study.reason(name, reading):
            aside[name] = reason
            continue
        doubt = doubt_of(study.table, name, list(numbers))
        if is_none(reading.group_column) and "splits the subjects" in doubt.what:
            aside[name] = "the group is not to be read"
        else:
            doubts.append(doubt)
    table = replace(table, aside=aside).doubting(*doubts)
    if study.block is None and not is_none(reading.group_column):
        table = with_cohorts(table, [name for name in aside if aside[name] == _DATES], reading)
    return with_numbers_left_out(table, numbers, reading)
