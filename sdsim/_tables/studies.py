"""The reader's steps in their order, from a file to one dataset for each study that it holds."""

import collections
import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Unpack

from sdsim._base import values
from sdsim._base.errors import InputError, warn
from sdsim._base.metrics import is_recognised, key_of
from sdsim._base.types import Data, Record
from sdsim._layouts.layout import Layout
from sdsim._options.reading import ReadingKeywords
from sdsim._tables import (
    implied,
    lines,
    long,
    marks,
    namesakes,
    plausibility,
    rows,
    selection,
    wide,
)
from sdsim._tables.columns import ROLES, STUDIES, candidates, is_named, rank_of, roles_of
from sdsim._tables.dataset import Dataset, dataset_of
from sdsim._tables.doubts import distinct
from sdsim._tables.header import Wanted
from sdsim._tables.options import Reading, name_among, names_in, reading_of
from sdsim._tables.parts import split, with_studies, without_prandial_groups
from sdsim._tables.sources import read_table
from sdsim._tables.table import Table


def _names_roles(reading: Reading, cells: Sequence[str]) -> bool:
    return all(candidates(cells, role, reading) for role in ("subject", "treatment"))


def _implies_roles(reading: Reading, cells: Sequence[str]) -> bool:
    if not candidates(cells, "subject", reading) or reading.treatment_column:
        return False
    patterns = "|".join([*long.PARAMETERS, plausibility.TIMES])
    return bool(
        all(candidates(cells, role, reading) for role in ("sequence", "period"))
        or any(is_recognised(each) or is_named(each, patterns) for each in cells)
        or wide.shape_of(cells, reading)
    )


def _check_size(reading: Reading, header: Sequence[str], body: Iterable[Sequence[object]]) -> None:
    """Subjects are counted before anything else is done, within what may be studies."""
    if reading.where or reading.skip_rows:
        return
    named = names_in(reading.study_column, header)
    studies = [at for at, name in enumerate(header) if name in named or is_named(name, STUDIES)]
    name = min(candidates(header, "subject", reading), key=lambda x: rank_of(x, "subject") or 0)
    subject, found = header.index(name), collections.defaultdict[object, set[object]](set)
    for row in (row for row in body if len(row) == len(header)):
        subjects = found[tuple(map(row.__getitem__, studies))]
        subjects.add(row[subject])
        # The slack is for summaries and lines of text. The exact limit is applied later.
        if len(subjects) > 1.01 * values.MAX_SUBJECTS:
            raise InputError(
                f"Column {values.shown(name)} has more than {values.MAX_SUBJECTS:,} subjects, "
                "which is the limit for one study. If the file holds several, name their column "
                "as study_column."
            )


def observations_in(table: Table, reading: Reading) -> Table:
    """The rows that are observations, as the file has them."""
    table = selection.without_skipped_rows(selection.with_kept_rows(table, reading), reading)
    table = selection.without_ignored_columns(table, reading)
    # The lines of text make a column, which a flag may name.
    named = [role for role in ROLES if key_of(reading.column(role) or "") != "section"]
    table = lines.with_lines_apart(
        rows.without_captions(replace(table, roles=roles_of(table, reading, named)))
    )
    if table.cells.empty:
        raise InputError("The file has a header and units, but no rows. Check that it is complete.")
    table = selection.without_ignored_columns(replace(table, roles={}), reading)
    table = rows.without_summaries(replace(table, roles=roles_of(table, reading)))
    return rows.with_blanks_filled(table, reading)


def with_text_and_marks(table: Table, reading: Reading) -> Table:
    """With the doubts that marked rows and lines of text raise."""
    table = lines.with_titles(marks.with_marks(table, reading))
    table = lines.with_notes(table.doubting(*lines.remarks_above(table)))
    return table.doubting(*lines.sections(table))


def _tidy(source: Data, reading: Reading) -> Table:
    """Rows of observations, each with its subject and treatment."""
    wanted = [
        Wanted(partial(test, reading), partial(_check_size, reading))
        for test in (_names_roles, _implies_roles)
    ]
    needs = (
        "a subject and a treatment column. Give their names as subject_column and treatment_column"
    )
    table = observations_in(read_table(source, wanted, needs, reading), reading)
    plausibility.refuse_second_table(table)
    # A condition may name a column that only the melting of a wide table makes.
    conditions = selection.conditions_of(table, reading)
    early = [each for each in conditions if name_among(each.column, table.cells)]
    table = selection.filtered(table, early)
    rows.refuse_merged_values(table)
    for name in table.roles.values():
        rows.refuse_faults(table, name)
    table = selection.without_ignored_columns(wide.melted(table, reading), reading)
    if table.cells.empty:
        raise InputError("No row has a value. Check that the file is complete.")
    table = selection.filtered(table, [each for each in conditions if each not in early])
    table = implied.with_roles_by_content(without_prandial_groups(table, reading), reading)
    if "treatment" not in table.roles:
        plausibility.refuse_concentrations(table, reading)
    table = implied.with_treatments(implied.with_dates_as_periods(table, reading))
    return implied.with_periods(table, reading)


def _dataset(table: Table, reading: Reading) -> Dataset:
    plausibility.refuse_concentrations(table, reading)
    table = long.pivoted(with_text_and_marks(table, reading), reading)
    table = selection.without_ignored_columns(table, reading)
    return dataset_of(namesakes.with_subjects_apart(table, reading), reading)


def read_studies(source: Data, reading: Reading, *, meta: bool = False) -> dict[str, Dataset]:
    """By the name of the study, which is empty if nothing tells studies apart."""
    found = {}
    for name, part, remedy in split(with_studies(_tidy(source, reading), reading, meta=meta)):
        try:
            found[name] = _dataset(part, reading)
        except InputError as error:
            if not part.studies:
                raise
            raise InputError(f"Data set {values.shown(name)}: {error}{remedy}") from None
    selection.check_ignored_columns((each.table for each in found.values()), reading)
    return found


def warnings_of(datasets: Iterable[Dataset]) -> list[str]:
    """The doubts, and then the other warnings."""
    tables = [dataset.table for dataset in datasets]
    doubts = distinct(doubt for table in tables for doubt in table.doubts)
    return [*map(str, doubts), *dict.fromkeys(x for table in tables for x in table.warnings)]


def layout_in(data: Data, options: Record) -> tuple[Layout, list[str]]:
    """With the reader's warnings."""
    studies = read_studies(data, reading_of(options))
    layouts = [dataset.layout() for dataset in studies.values()]
    if len(set(layouts)) > 1:
        raise InputError(
            f"The file holds studies with different layouts: {values.shown(', '.join(studies))}. "
            "Choose one with where COLUMN=VALUE."
        )
    again = {"layout": data, **options} if isinstance(data, str | os.PathLike) else None
    return replace(layouts[0], _options=again), warnings_of(studies.values())


def read_layout(data: Data, **reading: Unpack[ReadingKeywords]) -> Layout:
    """Read the layout of a real study, for use in `Study(layout=...)`.

    A period counts as observed if it has a row and, where the file has metrics, a value.

    Parameters
    ----------
    data
        The path of a data file, or a DataFrame.
    **reading
        The options for reading a file, as in `analyze`.

    Returns
    -------
    Layout
        The groups, sequences and observed periods of the subjects.

    Examples
    --------
    >>> layout = sdsim.read_layout("examples/patterson_jones_54.csv")
    >>> sdsim.Study(layout=layout, cv=0.45).layout.n
    54
    """
    layout, warnings = layout_in(data, reading)
    warn(warnings)
    return layout
