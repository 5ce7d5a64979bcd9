"""A real study as it was read, and the layout of each of its metrics."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._base.metrics import Role, is_primary, role_of
from sdsim._layouts.designs import OTHER_LETTERS
from sdsim._layouts.layout import UNKNOWN, Layout, from_subjects
from sdsim._tables import artefacts, ledger, plausibility
from sdsim._tables.administrations import with_administrations_merged
from sdsim._tables.doubts import Doubt, PossibleReading, confirming
from sdsim._tables.labels import letters_of, turn_of
from sdsim._tables.measures import Measures, measures_of
from sdsim._tables.options import Reading
from sdsim._tables.records import Arrangement, Records, treatments_of
from sdsim._tables.scales import doubts_of_units, with_doubts_of_scale
from sdsim._tables.table import Table, coded


class Observed(NamedTuple):
    """One metric and one comparison. Subjects without a value are named in `absent` alone."""

    layout: Layout
    values: np.ndarray  # [subject, position], NaN where missing
    subjects: np.ndarray
    groups: list[str]
    absent: list[str]
    labels: Mapping[str, str]  # the file's own, of each letter in the sequences

    def relaid(self, keep: Any = slice(None), group: np.ndarray | None = None) -> "Observed":
        """Some of the subjects, or all of them in other groups."""
        cells, sequences = self.layout.cells, self.layout.sequences
        keys = np.array(
            [(c.group, sequences.index(c.sequence), sum(1 << p for p in c.observed)) for c in cells]
        )
        keys = keys[self.layout.members]
        keys[:, 0] = keys[:, 0] if group is None else group
        layout = from_subjects(self.layout.periods, keys[keep], sequences)
        return self._replace(layout=layout, values=self.values[keep], subjects=self.subjects[keep])


class Grouping(NamedTuple):
    stages: int  # 0 if the file has none
    of_subject: np.ndarray
    names: list[str]
    # The names of the groups of stage 1; None if the labels of the stages show no order.
    first_stage: frozenset[str] | None = None


@dataclass(frozen=True)
class Dataset:
    """One study, with every row placed."""

    table: Table
    reading: Reading
    records: Records
    measures: Measures
    arrangement: Arrangement
    grouping: Grouping
    tests: list[int]
    reference: int

    @property
    def metrics(self) -> list[str]:
        return list(self.measures.numbers)

    @property
    def treatments(self) -> list[str]:
        return self.records.treatment.labels

    def values(self, metric: str | None, *, log: bool) -> np.ndarray:
        """Of each row."""
        if metric is None:
            return np.zeros(len(self.table.cells))
        found, scale = self.measures.numbers[metric], self.measures.scales[metric]
        wrong = np.isinf(found) | ((found <= 0) & (log and scale == "raw"))
        wrong |= abs(found) > (1e150 if scale == "raw" else 50)
        if wrong.any():
            row = np.argmax(wrong)
            what = "concentration or area" if scale == "raw" else "logarithm of one"
            raise InputError(
                f"Row {self.table.lines(metric)[row]} has {found[row]:g} in column "
                f"{values.shown(metric)}, which cannot be a {what}. Correct it, or write NA if it "
                "is missing. If the whole column is on another scale, give scale: raw, ln or "
                "log10. If it is not a metric, name it as ignore_column."
            )
        if scale == "raw":
            return np.log(found) if log else found
        logs = found * (math.log(10) if scale == "log10" else 1)
        return logs if log else np.exp(logs)

    def observed(
        self, metric: str | None, test: int, *, others: bool = False, log: bool = True
    ) -> Observed:
        """`others` keeps the values of treatments that are neither this test nor the reference."""
        spare = iter(OTHER_LETTERS)
        letters = [
            {test: "T", self.reference: "R"}.get(at) or next(spare)
            for at in range(len(self.treatments))
        ]
        position, periods, planned = self.arrangement
        matrix = np.full(planned.shape, np.nan)
        matrix[self.records.subject.codes, position] = self.values(metric, log=log)
        compared = np.isin(planned, (test, self.reference))
        if others and len(self.treatments) > 2 and not max(periods):
            raise InputError(
                "Without periods, treatments are compared two at a time. Leave higher_order out."
            )
        if not others:
            matrix[~compared] = np.nan
        if len(periods) > 1 and not max(periods):
            order = [test, self.reference]
            planned, matrix, periods = planned[:, order], matrix[:, order], (0, 0)
        present = ~np.isnan(matrix)
        for treatment in (test, self.reference):
            if not present[planned == treatment].any():
                raise InputError(
                    f"Treatment {values.shown(self.treatments[treatment])} has no value of "
                    f"{values.shown(metric)}. Check the file, or name other columns as metric."
                )
        keep = present.any(1)
        code = (planned[keep] + 1) @ (len(letters) + 1) ** np.arange(len(periods))
        _, first, index = np.unique(code, True, True)
        sequences = ["".join([*letters, UNKNOWN][at] for at in row) for row in planned[keep][first]]
        used, group = np.unique(self.grouping.of_subject[keep], return_inverse=True)
        keys = np.column_stack([group, index, present[keep] @ (1 << np.arange(len(periods)))])
        names = np.array(self.records.subject.labels, object)
        absent = names[~keep & compared.any(1)].tolist()
        return Observed(
            replace(from_subjects(periods, keys, sequences), _file=self.table.file),
            matrix[keep],
            names[keep],
            [self.grouping.names[at] for at in used],
            absent,
            dict(zip(letters, self.treatments, strict=True)),
        )

    def name_of(self, metric: str, test: int) -> str:
        if len(self.tests) == 1:
            return str(metric)
        return f"{metric}: {self.treatments[test]} vs {self.treatments[self.reference]}"

    def layout(self) -> Layout:
        if len(self.tests) > 1:
            raise InputError(
                "The layout has several treatments besides the reference. Name one as test."
            )
        # A half-life that could not be worked out is no missed period.
        metrics: list[Any] = [*filter(is_primary, self.metrics)] or self.metrics or [None]
        layouts = [
            self.observed(each, self.tests[0], others=True, log=False).layout for each in metrics
        ]
        if len(set(layouts)) > 1:
            raise InputError(
                f"The columns {values.shown(', '.join(metrics))} have different missing periods. "
                "Name one as metric."
            )
        return layouts[0]

    def description(self) -> dict[str, Any]:
        table, columns = self.table, self.records.columns
        used = (*self.metrics, (table.sections or [None])[0])
        return {
            "format": table.form,
            "sha256": table.sha256,
            "rows": len(table.cells),
            "understood": list(table.understood),
            "decimal": "comma" if self.measures.mark == "," else "point",
            "columns": {role: name for role, name in table.roles.items() if role in columns},
            "metrics": list(map(str, self.metrics)),
            "ignored": [name for name in (*table.free, *table.dropped) if name not in used],
            "set_aside": dict(table.aside),
            "scale": self.reading.common_scale or "raw",
            "scales": dict(self.measures.scales),
            "test": [self.treatments[at] for at in self.tests],
            "reference": self.treatments[self.reference],
        }


def _grouping(records: Records) -> Grouping:
    stage, group = (records.of_subjects(role) for role in ("stage", "group"))
    parts = [each for each in (stage, group) if each]
    if not parts:
        return Grouping(0, np.zeros(records.first.size, int), ["1"])
    distinct, index = np.unique([each.codes for each in parts], axis=1, return_inverse=True)
    if distinct.shape[1] > values.MAX_GROUPS:
        raise InputError(
            f"The file has {distinct.shape[1]} groups. The limit is {values.MAX_GROUPS}; "
            "check group_column."
        )
    names = [
        "/".join(each.labels[at] for each, at in zip(parts, key, strict=True)) for key in distinct.T
    ]
    if not stage:
        return Grouping(0, index.ravel(), names)
    turns, first = [turn_of(label) for label in stage.labels], None
    if None not in turns and len(set(turns)) == len(turns):
        earliest = turns.index(min(filter(None, turns)))
        first = frozenset(
            name for name, at in zip(names, distinct[0], strict=True) if at == earliest
        )
    return Grouping(len(stage.labels), index.ravel(), names, first)


def _without_missed_periods(table: Table, measures: Measures) -> tuple[Table, Measures]:
    """A row with neither a treatment nor a value only marks a period that was missed."""
    if not measures.numbers:
        return table, measures
    keep = coded(table["treatment"]).codes >= 0
    keep |= ~np.all([np.isnan(column) for column in measures.numbers.values()], axis=0)
    if not keep.any():
        raise InputError("No row has a treatment or a value. Check that the file is complete.")
    numbers = {name: column[keep] for name, column in measures.numbers.items()}
    return replace(table, cells=table.cells[keep]), measures._replace(numbers=numbers)


def _refuse_few_pairs(records: Records) -> None:
    rows = np.bincount(records.subject.codes)
    if np.mean(rows > 1) < 0.5:
        raise InputError(
            f"Subject {values.shown(records.subject.labels[np.argmax(rows > 1)])} has several "
            "treatments, but most have one, so the study is neither paired nor parallel. Delete "
            "rows that are not subjects, and give each person a number of their own."
        )


def _halves(records: Records, arrangement: Arrangement) -> list[Doubt]:
    """A mistyped subject leaves two halves, of which one starts late."""
    seen = np.zeros(arrangement.planned.shape, bool)
    seen[records.subject.codes, arrangement.position] = True
    for late in np.flatnonzero(~seen[:, 0])[:20]:
        same = (arrangement.planned == arrangement.planned[late]).all(1)
        if stage := records.of_subjects("stage"):
            same &= stage.codes == stage.codes[late]
        partners = np.flatnonzero(same & (seen != seen[late]).all(1))
        if partners.size and np.count_nonzero(~seen.all(1)) <= 4:
            names = [values.shown(records.subject.labels[at]) for at in (partners[0], late)]
            what = (
                f"subjects {names[0]} and {names[1]} each have just the rows that the other lacks"
            )
            when = "they are two people (if they are one, spell them alike)"
            return [Doubt(what, confirming("subjects", when))]
    return []


def _may_be_labels(table: Table, measures: Measures, reading: Reading) -> list[str]:
    """The ignored columns, and those of whole numbers that nothing shows to be metrics."""
    found = [
        name for name in table.free if name not in (*measures.numbers, *(table.parameters or ()))
    ]
    if len(measures.numbers) > 1 and not reading.metric:
        found += [name for name, x in measures.numbers.items() if not np.nansum(np.modf(x)[0])]
    return [name for name in found if role_of(name) is Role.UNKNOWN]


def _finer_sequences(records: Records, arrangement: Arrangement) -> list[Doubt]:
    """ABCD for T, R, T and R, or two labels for one order, stand for more than the treatments."""
    sequence = records.of_subjects("sequence")
    if sequence is None or len(arrangement.periods) < 2 or records.table.studies:
        return []
    words = [letters_of(label) or [] for label in sequence.labels]
    is_spelled = {len(word) for word in words} == {len(arrangement.periods)}
    letters = {letter for word in words for letter in word} if is_spelled else set()
    orders = np.unique(arrangement.planned, axis=0)
    if len(sequence.labels) <= len(orders) and len(letters) <= len(records.treatment.labels):
        return []
    listed = values.shown(", ".join(sequence.labels))
    what = f"the sequences {listed} distinguish more than the order of the treatments"
    return [Doubt(what, confirming("sequences", "they stand for no other condition or study"))]


def _doubts(
    records: Records, arrangement: Arrangement, measures: Measures, reading: Reading
) -> Iterator[Doubt]:
    if not reading.confirms("units"):
        yield from doubts_of_units(measures.numbers, measures.scales, records.treatment.codes)
    if measures.primary and not reading.confirms("values"):
        codes = list(artefacts.missing_codes(records, measures.primary))
        yield from codes or artefacts.copies(records, arrangement.position, measures.primary)
    if not reading.confirms("subjects"):
        yield from _halves(records, arrangement)
    # With one condition chosen, its sequences still spell the other.
    is_part = reading.where and np.bincount(records.subject.codes).max() < len(arrangement.periods)
    if not (reading.confirms("sequences") or is_part or reading.ignore_column):
        yield from _finer_sequences(records, arrangement)


def dataset_of(table: Table, reading: Reading) -> Dataset:
    table, measures = _without_missed_periods(*measures_of(table, reading))
    table = with_administrations_merged(table, reading, measures.logs)
    records = Records(table, reading)
    tests, reference = treatments_of(labels := records.treatment.labels, reading)
    if labels[reference] != "R" and not (reading.test or reading.reference):
        what = f"treatment {values.shown(labels[reference])} is taken as the reference"
        other = PossibleReading(
            f"{values.shown(labels[tests[0]])} is the reference", {"reference": labels[tests[0]]}
        )
        table = table.assuming(what, other)
    arrangement, grouping = records.arranged(), _grouping(records)
    periods = arrangement.periods
    if len(periods) > 1 and not reading.metric:
        measures = measures.without_covariates(records.subject.codes)
    used = replace(table, roles={role: table.roles[role] for role in records.columns})
    plausibility.refuse_other_design(
        used, _may_be_labels(table, measures, reading), periods, reading
    )
    used = ledger.accounted(used, records, arrangement, measures.numbers, reading)
    table = with_doubts_of_scale(
        replace(used, roles=table.roles),
        *measures[:3],
        records.subject.codes,
        records.treatment.codes,
    )
    table = table.doubting(*_doubts(records, arrangement, measures, reading))
    if len(periods) > 1 and not max(periods):
        _refuse_few_pairs(records)
        table = table.saying(
            "paired, as each subject has both treatments and nothing gives their order"
        )
    return Dataset(table, reading, records, measures, arrangement, grouping, tests, reference)
