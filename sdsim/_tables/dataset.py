"""A real study as it was read, and the layout of each of its metrics."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._base.metrics import is_time
from sdsim._layouts.designs import OTHER_LETTERS
from sdsim._layouts.layout import UNKNOWN, Layout, from_subjects
from sdsim._tables import numbers
from sdsim._tables.columns import (
    Reading,
    metrics_of,
    read_study_table,
    reading_of,
    roles_of,
)
from sdsim._tables.records import Records, treatments_of
from sdsim._tables.sheets import Table


class Observed(NamedTuple):
    """One metric and one comparison. Subjects without a value are named in `absent` alone."""

    layout: Layout
    values: np.ndarray  # [subject, position], NaN where missing
    subjects: np.ndarray
    groups: list[str]
    absent: list[str]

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


class Dataset:
    def __init__(self, table: Table, reading: Reading) -> None:
        self.reading, self.form, self.file = reading, table.form, table.file
        self.roles = roles_of(list(table.cells), reading)
        self.metrics = metrics_of(table.cells, self.roles, reading)
        self.header = list(table.cells)
        self.numbers, self.mark = numbers.parse(
            table.cells[self.metrics], reading.decimal, table.separator
        )
        cells = table.cells
        if self.metrics:
            # A row with neither a treatment nor a value only marks a period that was missed.
            empty = cells[self.numbers.isna().all(axis=1)]
            blank = empty.index[
                [numbers.is_missing(cell) for cell in empty[self.roles["treatment"]]]
            ]
            cells, self.numbers = cells.drop(blank), self.numbers.drop(blank)
        if cells.empty:
            raise InputError("No row has a treatment or a value. Check that the file is complete.")
        self.records = Records(cells, self.roles, reading)
        self.treatments = self.records.treatment.labels
        self.tests, self.reference = treatments_of(self.treatments, reading)
        self.position, self.periods, self.planned = self.records.arranged()
        self.stages, self.group, self.groups = self._grouping()
        if self.periods == (0,) * len(self.treatments) and not reading.period_column:
            self._refuse_hidden_periods(cells)
        if len(self.periods) > 1 and not reading.metric:
            # What never changes within a subject, such as a weight, is no metric.
            varies = self.numbers.groupby(self.records.subject.codes).nunique().max() > 1
            self.metrics = [name for name in self.metrics if varies[name]] or self.metrics

    def _refuse_hidden_periods(self, cells: pd.DataFrame) -> None:
        """Data without periods are paired, unless a column with another name could hold them."""
        subject, treatment = self.records.subject.codes, self.records.treatment.codes
        for name in cells.columns.difference([*self.roles.values()]):
            column = cells[name]
            few = column.nunique() == len(self.treatments)
            if few and all(column.groupby(by).nunique().max() > 1 for by in (subject, treatment)):
                raise InputError(
                    f"Column {values.shown(name)} may be the period. Name it as period_column, "
                    "or give none there for a paired study."
                )

    def _grouping(self) -> tuple[int, np.ndarray, list[str]]:
        stage, group = (self.records.of_subjects(role) for role in ("stage", "group"))
        parts = [each for each in (stage, group) if each]
        if not parts:
            return 0, np.zeros(len(self.planned), int), ["1"]
        distinct, index = np.unique([each.codes for each in parts], axis=1, return_inverse=True)
        if distinct.shape[1] > values.MAX_GROUPS:
            raise InputError(
                f"The file has {distinct.shape[1]} groups. The limit is {values.MAX_GROUPS}; check "
                "group_column."
            )
        names = [
            "/".join(each.labels[at] for each, at in zip(parts, key, strict=True))
            for key in distinct.T
        ]
        return len(stage.labels) if stage else 0, index.ravel(), names

    def _values(self, metric: str | None, log: bool) -> np.ndarray:
        if metric is None:
            return np.zeros(self.position.size)
        found = self.numbers[metric].to_numpy()
        scale = "raw" if is_time(metric) else self.reading.scale or "raw"
        wrong = np.isinf(found) | ((found <= 0) & (log and scale == "raw"))
        wrong |= abs(found) > (1e150 if scale == "raw" else 50)
        for row in np.flatnonzero(wrong)[:1]:
            raise InputError(
                f"Row {self.records.lines[row]} has {found[row]:g} in column "
                f"{values.shown(metric)}, which "
                f"cannot be a {'concentration or area' if scale == 'raw' else 'logarithm of one'}. "
                "Correct it, "
                "write NA if it is missing, or give the column's scale: raw, ln or log10."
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
        matrix = np.full(self.planned.shape, np.nan)
        matrix[self.records.subject.codes, self.position] = self._values(metric, log)
        planned, periods = self.planned, self.periods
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
        used, group = np.unique(self.group[keep], return_inverse=True)
        keys = np.column_stack([group, index, present[keep] @ (1 << np.arange(len(periods)))])
        names = np.array(self.records.subject.labels, object)
        absent = names[~keep & compared.any(1)].tolist()
        return Observed(
            replace(from_subjects(periods, keys, sequences), _file=self.file),
            matrix[keep],
            names[keep],
            [self.groups[at] for at in used],
            absent,
        )

    def name_of(self, metric: str, test: int) -> str:
        if len(self.tests) == 1:
            return metric
        return f"{metric}: {self.treatments[test]} vs {self.treatments[self.reference]}"

    def description(self) -> dict[str, Any]:
        return {
            "format": self.form,
            "rows": len(self.numbers),
            "decimal": "comma" if self.mark == "," else "point",
            "columns": {
                role: name for role, name in self.roles.items() if role in self.records.columns
            },
            "metrics": self.metrics,
            "ignored": [
                name for name in self.header if name not in (*self.roles.values(), *self.metrics)
            ],
            "scale": self.reading.scale or "raw",
            "test": [self.treatments[at] for at in self.tests],
            "reference": self.treatments[self.reference],
        }


def read_dataset(source: Any, reading: Reading) -> Dataset:
    return Dataset(read_study_table(source, reading), reading)


def read_layout(data: Any, **reading: Any) -> Layout:
    """The layout of a real study, for `Study(layout=...)`, from a path or a DataFrame.

    A period counts as observed if it has a row and, where the file has metrics, a value.
    The keywords are the reader's options, as in `analyze`.
    """
    dataset = read_dataset(data, reading_of(reading))
    if len(dataset.tests) > 1:
        raise InputError(
            "The layout has several treatments beside the reference. Name one as test."
        )
    metrics: list[str | None] = [*dataset.metrics] or [None]
    layouts = [
        dataset.observed(metric, dataset.tests[0], others=True, log=False).layout
        for metric in metrics
    ]
    if len(set(layouts)) > 1:
        raise InputError(
            f"The columns {values.shown(', '.join(dataset.metrics))} have different gaps. Name one "
            "as metric."
        )
    return layouts[0]
