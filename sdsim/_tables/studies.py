"""The reader's steps in their order, from a file to one dataset for each study that it holds."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from sdsim._base import values
from sdsim._base.errors import InputError, warn
from sdsim._base.metrics import Role, role_of
from sdsim._layouts.layout import Layout
from sdsim._tables import evidence, labels, long, rows, wide
from sdsim._tables.columns import NUMBERED, candidates, column_named, is_named, is_none, roles_of
from sdsim._tables.dataset import Dataset, dataset_of
from sdsim._tables.options import Reading, reading_of
from sdsim._tables.sources import read_table
from sdsim._tables.table import Table, coded, combined, fixes, repeated

_STUDIES = (
    rf"(study|trial|protocol|analyte|compound|moiety|substance|dataset|simulation){NUMBERED}|"
    r"ppcat|parcat1|ppspec|specimen|matrix|food|(food|fed|fasting|meal|prandial)(state|status|condition)"
)
_PRANDIAL = r"(.*\W)?(fast(ed|ing)?|fed|non.?fasting|postprandial)(\W.*)?"
# In a meta-study, these always tell the data sets apart.
_META = "source|study|studyid|code|analyte|drug"


def _names_roles(reading: Reading, cells: Sequence[str]) -> bool:
    return all(candidates(cells, role, reading) for role in ("subject", "treatment"))


def _implies_roles(reading: Reading, cells: Sequence[str]) -> bool:
    if not candidates(cells, "subject", reading) or reading.treatment_column:
        return False
    patterns = "|".join([*long.PARAMETERS, evidence.TIMES])
    return bool(
        all(candidates(cells, role, reading) for role in ("sequence", "period"))
        or any(role_of(each) in (Role.AUC, Role.CMAX) or is_named(each, patterns) for each in cells)
        or wide.shape_of(cells, reading)
    )


def _tidy(source: Any, reading: Reading) -> Table:
    """Rows of observations, each with its subject and treatment."""
    tests = [partial(test, reading) for test in (_names_roles, _implies_roles)]
    wanted = (
        "a subject and a treatment column. Give their names as subject_column and treatment_column"
    )
    table = read_table(source, tests, wanted, reading.sheet, reading.words())
    table = rows.without_units(replace(table, roles=roles_of(table, reading)))
    if table.cells.empty:
        raise InputError("The file has a header and units, but no rows. Check that it is complete.")
    table = rows.filtered(rows.without_summaries(table), reading)
    rows.refuse_merged_values(table)
    for name in table.roles.values():
        rows.refuse_faults(table, name)
    table = wide.melted(table, reading)
    if table.cells.empty:
        raise InputError("No row has a value. Check that the file is complete.")
    # Fasting and fed are studies, even under the name of a group.
    studies = [
        role
        for role in ("group", "stage")
        if role in table.roles and not reading.column(role) and _is_prandial(table[role])
    ]
    table = replace(
        table, roles={role: name for role, name in table.roles.items() if role not in studies}
    )
    table = labels.with_roles_by_content(table, reading)
    if "treatment" not in table.roles:
        evidence.refuse_concentrations(table, reading)
    return labels.with_periods(labels.with_treatments(labels.with_dates_as_periods(table)))


def _is_prandial(column: pd.Series) -> bool:
    few = labels.few_labels(column, 6) if column.dtype.kind == "O" else None
    return few is not None and len(few.labels) > 1 and bool(few.matching(_PRANDIAL).all())


def _study_columns(table: Table, reading: Reading, meta: bool) -> list[str]:
    if reading.study_column:
        given = [name for name in reading.study_column if not is_none(name)]
        return [column_named(table.free, "study_column", name) for name in given]
    found = []
    for name in table.free:
        column = table.cells[name]
        if meta and is_named(name, _META):
            found.append(name)
            continue
        prandial = _is_prandial(column)
        if (
            not (prandial or is_named(name, _STUDIES))
            or len((part := coded(column, fold=True)).labels) < 2
        ):
            continue
        # A "study ID" may number the subjects, and food may be the treatment.
        if not any(
            fixes(part.codes, coded(table[role], fold=True).codes)
            for role in ("subject", "treatment")
        ):
            found.append(name)
    return found


def _split(table: Table, names: list[str]) -> Iterator[tuple[str, Table]]:
    keys = [coded(table.cells[name]) for name in names]
    for name, key in zip(names, keys, strict=True):
        rows.refuse_faults(table, name)
        if key.labels and key.codes.min() < 0:
            raise InputError(
                f"Row {table.lines()[key.codes.argmin()]} has nothing in column "
                f"{values.shown(name)}, which tells the studies apart. Fill it in, "
                "or delete the row."
            )
    study = combined(*(coded(table.cells[name], fold=True).codes for name in names))
    titles = [key.texts()[~repeated(study)] for key in keys]
    if study.max() > 0:
        table = table.saying(
            f"{study.max() + 1:,} studies by {' and '.join(names)}, each judged on its own"
        )
    for at, cells in table.cells.groupby(study):
        yield " / ".join(title[at] for title in titles), replace(table, cells=cells)


def _dataset(table: Table, reading: Reading) -> Dataset:
    evidence.refuse_concentrations(table, reading)
    flags = tuple(evidence.flags(table))
    table = long.pivoted(table, reading)
    table = labels.with_subjects_apart(table, reading)
    table = labels.with_administrations_merged(table, reading)
    return dataset_of(replace(table, warnings=table.warnings + flags), reading)


def read_studies(source: Any, reading: Reading, *, meta: bool = False) -> dict[str, Dataset]:
    """By the name of the study, which is empty if nothing tells studies apart."""
    table = _tidy(source, reading)
    names = _study_columns(table, reading, meta)
    if not names:
        return {"": _dataset(table, reading)}
    found = {}
    for name, part in _split(table, names):
        try:
            found[name] = _dataset(part, reading)
        except InputError as error:
            raise InputError(f"Data set {values.shown(name)}: {error}") from None
    return found


def read_layout(data: Any, **reading: Any) -> Layout:
    """The layout of a real study, for `Study(layout=...)`, from a path or a DataFrame.

    A period counts as observed if it has a row and, where the file has metrics, a value.
    The keywords are the reader's options, as in `analyze`.
    """
    studies = read_studies(data, reading_of(reading))
    layouts = [dataset.layout() for dataset in studies.values()]
    if len(set(layouts)) > 1:
        raise InputError(
            f"The file holds studies with different layouts: {values.shown(', '.join(studies))}. "
            "Choose one with where COLUMN=VALUE."
        )
    warn(dict.fromkeys(each for dataset in studies.values() for each in dataset.table.warnings))
    return layouts[0]
