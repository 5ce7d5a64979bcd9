"""Which column is which, and the options that say so."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import partial
from typing import Any

import pandas as pd

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._base.metrics import is_logged, is_time, key_of
from sdsim._tables.numbers import MARKS, holds_numbers
from sdsim._tables.sheets import Table, read_table

_NAMES = {
    "subject": (
        "subject subj id subjectid subjid usubjid subjectno subjectnumber subjno subjects volunteer"
    ),
    "period": "period per prd aperiod periodno",
    "sequence": "sequence seq",
    "treatment": "treatment trt treat tmt formulation form product trta",
    "group": "group grp site groupsite grouporsite center centre cohort",
    "stage": "stage stg",
}
# Columns that hold numbers, but no metric.
_LABELS = (
    "obs obsnumber obsno observation row no nr index unnamed0 study studyid source code analyte "
    "design drug interval sex gender age weight height bmi dose date day visit srno sno serial "
    "serialno"
)
STUDY_COLUMNS = ("source", "study", "studyid", "code", "analyte", "drug")


def _names(name: str, value: Any) -> tuple[str, ...]:
    return values.several(name, value, lambda _, item: str(item).strip())


@dataclass(frozen=True, kw_only=True)
class Reading:
    """The options of the reader (docs/files.md)."""

    metric: Sequence[str] | None = None
    test: Sequence[str] | None = None
    reference: str | None = None
    subject_column: str | None = None
    period_column: str | None = None
    sequence_column: str | None = None
    treatment_column: str | None = None
    group_column: str | None = None
    stage_column: str | None = None
    sheet: str | None = None
    decimal: str | None = None
    scale: str | None = None
    trust_treatment: bool | None = None

    def __post_init__(self) -> None:
        parsers: dict[str, values.Parser] = {
            "metric": _names,
            "test": _names,
            "decimal": partial(values.choice, options=MARKS),
            "scale": partial(values.choice, options=("raw", "ln", "log10")),
            "trust_treatment": values.switch,
        }
        values.normalise(
            self, dict.fromkeys(READING_OPTIONS, lambda _, value: str(value).strip()) | parsers
        )


READING_OPTIONS = tuple(each.name for each in fields(Reading))


def reading_of(options: Mapping[str, Any]) -> Reading:
    for name in options:
        values.choice("option", name, READING_OPTIONS)
    return Reading(**options)


def _candidates(header: Sequence[str], role: str, reading: Reading) -> list[str]:
    given = getattr(reading, f"{role}_column")
    names = [key_of(given)] if given else _NAMES[role].split()
    found = [name for name in header if key_of(name) in names]
    return [name for name in found if key_of(name) == role] or found


def read_study_table(source: Any, reading: Reading) -> Table:
    def is_header(cells: Sequence[str]) -> bool:
        return all(_candidates(cells, role, reading) for role in ("subject", "treatment"))

    wanted = (
        "a subject and a treatment column. Give their names as subject_column and treatment_column"
    )
    return read_table(source, is_header, wanted, reading.sheet)


def roles_of(header: Sequence[str], reading: Reading) -> dict[str, str]:
    """The name of the column for each role that has one."""
    given = {role: getattr(reading, f"{role}_column") for role in _NAMES}
    claimed = {key_of(name) for name in given.values() if name}
    roles = {}
    for role, name in given.items():
        if name and name.lower() == "none" and role not in ("subject", "treatment"):
            continue
        found = [
            each
            for each in _candidates(header, role, reading)
            if name or key_of(each) not in claimed
        ]
        if len(found) > 1:
            raise InputError(
                f"Columns {values.shown(found[0])} and {values.shown(found[1])} could both be the "
                f"{role}. Name one as {role}_column."
            )
        if found:
            roles[role] = found[0]
        elif name or role in ("subject", "treatment"):
            raise InputError(
                f"No column is left for the {role} among {values.shown(', '.join(header))}. Name "
                f"one as {role}_column."
            )
    return roles


def metrics_of(cells: pd.DataFrame, roles: Mapping[str, str], reading: Reading) -> list[str]:
    free = [name for name in cells if name not in roles.values()]
    if reading.metric:
        chosen = list(dict.fromkeys(values.choice("metric", name, free) for name in reading.metric))
    else:
        labels = " ".join([_LABELS, *_NAMES.values()]).split()
        chosen = [
            name for name in free if key_of(name) not in labels and holds_numbers(cells[name])
        ]
        # Where a file has both kinds, the logs repeat the raw values.
        wanted = reading.scale in ("ln", "log10")
        if any(is_logged(name) == wanted for name in chosen if not is_time(name)):
            chosen = [name for name in chosen if is_logged(name) == wanted or is_time(name)]
    for name in chosen:
        if is_logged(name) and not reading.scale:
            raise InputError(
                f"Column {values.shown(name)} may already be logged. Give scale as ln, log10 or "
                "raw."
            )
    return chosen
