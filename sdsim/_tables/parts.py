"""The studies of a file that holds several: by analyte, by protocol or by condition."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._base.metrics import is_recognised
from sdsim._base.shell import command_line
from sdsim._tables import long, rows
from sdsim._tables.columns import STUDIES, VISITS, is_named, is_none
from sdsim._tables.doubts import Doubt, PossibleReading, ignoring
from sdsim._tables.labels import PRANDIAL, counts_administrations, few_labels
from sdsim._tables.options import Reading, chosen_from
from sdsim._tables.plausibility import TIMES
from sdsim._tables.table import Table, coded, combined, fixes, levels, repeated

# In a meta-study, these always tell the data sets apart.
_META = "source|study|studyid|code|analyte|drug"


def _is_prandial(column: pd.Series) -> bool:
    few = few_labels(column, 6) if column.dtype.kind == "O" else None
    return few is not None and len(few.labels) > 1 and bool(few.matching(PRANDIAL).all())


def without_prandial_groups(table: Table, reading: Reading) -> Table:
    """Fasting and fed are studies, even under the name of a group."""
    roles = {
        role: name
        for role, name in table.roles.items()
        if role not in ("group", "stage") or reading.column(role) or not _is_prandial(table[role])
    }
    return replace(table, roles=roles)


def _by_name(table: Table, meta: bool) -> Iterator[str]:
    for name in table.free:
        column = table.cells[name]
        if meta and is_named(name, _META):
            yield name
        elif is_named(name, STUDIES) or _is_prandial(column):
            # A "study ID" may number the subjects, and food may be the treatment.
            part = coded(column, fold=True)
            others = (levels(table[role]) for role in ("subject", "treatment"))
            if len(part.labels) > 1 and not any(fixes(part.codes, each) for each in others):
                yield name


def _condition(table: Table, reading: Reading) -> tuple[str | None, bool]:
    """A column under each of whose labels a subject has the treatments again, and whether those
    rows share their periods."""
    if "period" not in table.roles or len(table.free) < 2:
        return None, False
    parameter = long.parameter_column(table, reading)
    metrics = coded(table.cells[parameter]).labels if parameter else table.free
    keys = [*table.studies, *filter(None, [parameter])]
    keys += [name for role, name in table.roles.items() if role not in ("period", "treatment")]
    person, treatment = (
        combined(*(levels(table.cells[x]) for x in keys)),
        levels(table["treatment"]),
    )
    twice = repeated(combined(person, treatment))
    if twice.mean() < 0.25:
        return None, False
    # Rows that share their period may also be concentrations, or parameters of unknown name.
    in_one_period = repeated(combined(person, levels(table["period"]))).mean() > 0.25
    if in_one_period and not any(map(is_recognised, metrics)):
        return None, True
    for name in (x for x in table.free if x not in keys and not counts_administrations(table, x)):
        part = few_labels(table.cells[name], 6)
        if part is None or part.codes.min() < 0 or name == (table.sections or [None])[0]:
            continue
        still = repeated(combined(person, treatment, part.codes))
        both = pd.Series(treatment).groupby(combined(person, part.codes)).nunique() > 1
        limit = 0.7 if in_one_period else 0.1
        if still.sum() <= limit * twice.sum() and both.mean() > 0.8:
            return name, in_one_period
    return None, in_one_period


def with_studies(table: Table, reading: Reading, *, meta: bool) -> Table:
    given = [name for name in reading.study_column or () if not is_none(name)]
    if reading.study_column and not given:
        return table
    names = chosen_from("study_column", given, table.free) or _by_name(table, meta)
    table = replace(table, studies=tuple(names))
    for own in (x for x in table.studies if not (given or is_named(x, f"{STUDIES}|{_META}"))):
        what = f"fasting and fed in column {values.shown(own)} are taken as separate studies"
        table = table.assuming(what, PossibleReading("", {"study_column": table.studies}))
    name, in_one_period = _condition(table, reading)
    if name is None:
        return table
    table = replace(table, studies=(*table.studies, name))
    if in_one_period and is_named(name, f"{TIMES}|{VISITS}"):
        what = f"the profiles in column {values.shown(name)} are taken as separate studies"
        return table.assuming(what, PossibleReading("", {"study_column": table.studies}))
    what = f"column {values.shown(name)} tells a subject's values of the same treatment apart"
    taken = PossibleReading(
        "it is a condition that is to be analysed separately", {"study_column": table.studies}
    )
    pooled = [] if in_one_period else [ignoring(name, "they are replicates")]
    return table.doubting(Doubt(what, taken, pooled))


def split(table: Table) -> Iterator[tuple[str, Table, str]]:
    """Each study with its name, and with the sentence that says how to leave it out."""
    names = table.studies
    if not names:
        yield "", table, ""
        return
    keys = [coded(table.cells[name]) for name in names]
    for name, key in zip(names, keys, strict=True):
        rows.refuse_faults(table, name)
        if key.labels and key.codes.min() < 0:
            raise InputError(
                f"Row {table.lines()[key.codes.argmin()]} has nothing in column "
                f"{values.shown(name)}, which tells the studies apart. Fill it in, "
                "or delete the row."
            )
    study = combined(*(levels(table.cells[name]) for name in names))
    titles = [key.texts()[~repeated(study)] for key in keys]
    if study.max() > 0:
        table = table.saying(
            f"{study.max() + 1:,} studies by {' and '.join(names)}, each analysed on its own"
        )
    table = replace(table, aside={**table.aside, **dict.fromkeys(names, "tells the studies apart")})
    for at, cells in table.cells.groupby(study):
        flags = command_line(["--where", f"{names[-1]}!={titles[-1][at]}"])
        remedy = (
            f" If these rows are not part of the comparison, give {flags}." if study.max() else ""
        )
        yield " / ".join(title[at] for title in titles), replace(table, cells=cells), remedy
