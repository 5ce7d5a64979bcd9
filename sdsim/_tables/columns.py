"""Which column is which, by its name."""

import re
from collections.abc import Sequence

import numpy as np

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._base.metrics import key_of
from sdsim._tables.options import Reading
from sdsim._tables.table import Table, coded, fixes

NUMBERED = r"(id|no|nr|num|number|code|name|label|n)?"
# For each role, patterns for the key of a name, from the surest down.
_NAMES = {
    "subject": (
        "subject",
        "usubjid",
        "subj|id|subjectid|subjid|subjectno|subjectnumber|subjno|subjects|volunteer",
        rf"(subject|subj|sub|sbj|participant|patient|volunteer|proband|animal|suje[t]o?){NUMBERED}"
        "|pid|ptid",
    ),
    "period": (
        "period",
        "aperiod",
        "per|prd|periodno",
        rf"(study|treatment|trt)?period[eo]?{NUMBERED}|aperiodc|perno",
    ),
    "sequence": (
        "sequence",
        "seq",
        "trtseqa",
        "trtseqp|(treatment|trt)seq(uence)?|sequenz|secuencia",
    ),
    "treatment": (
        "treatment",
        "trta",
        "trt|treat|tmt|formulation|form|product",
        rf"trtp|extrt|(treatment|trt|formulation|product){NUMBERED}|treatment(arm|group)"
        "|tratamiento|traitement|behandlung",
    ),
    "group": (
        "group",
        "grp|site|groupsite|grouporsite|center|centre|cohort",
        rf"(dosing|study|clinical|trial)?(groupe?|grp|site|center|centre|cohort){NUMBERED}"
        "|gruppe|grupo",
    ),
    "stage": (
        "stage",
        "stg",
        rf"(study|trial|tsd|design)?(stage|stg){NUMBERED}|stufe|etapa|[eé]tape",
    ),
}
ROLES = tuple(_NAMES)
COVARIATES = (
    r"(sex|gender|race|ethnic|smok|age(?!nt)|weight|bodyweight|height|bmi|country)"
    r".*|bw|wt|ht|bsa"
)
VISITS = r"a?visit.*|occ|occasion.*|epoch|session.*|.*(date|dtc|datum)|(study|dosing)?(day|week)\d*"
# Columns that hold numbers, but no metric.
_LABELS = (
    r"obs|obsnumber|obsno|observation|row|no|nr|index|unnamed0|study|studyid|source|code|analyte|"
    r"design|drug|interval|sex|gender|age|weight|height|bmi|dose|date|day|visit|srno|sno|serial|"
    rf"serialno|trt[ap]n|ppseq|seqno|{VISITS}"
)


def is_named(name: str, pattern: str) -> bool:
    return bool(re.fullmatch(pattern, key_of(name)))


def is_label(name: str) -> bool:
    return is_named(name, _LABELS) or any(rank_of(name, role) is not None for role in ROLES)


def is_none(given: str | None) -> bool:
    return str(given).lower() == "none" and given is not None


def rank_of(name: str, role: str) -> int | None:
    return next((at for at, each in enumerate(_NAMES[role]) if is_named(name, each)), None)


def candidates(header: Sequence[str], role: str, reading: Reading) -> list[str]:
    if given := reading.column(role):
        return [name for name in header if key_of(name) == key_of(given)]
    claimed = {key_of(reading.column(each) or "") for each in (*ROLES, "parameter", "value")}
    claimed |= set(map(key_of, reading.study_column or ()))
    return [
        name for name in header if rank_of(name, role) is not None and key_of(name) not in claimed
    ]


def column_named(header: Sequence[str], option: str, given: str) -> str:
    same = [name for name in header if key_of(name) == key_of(given)]
    return same[0] if len(same) == 1 else values.choice(option, given, header)


def _surest(table: Table, role: str, found: list[str]) -> str:
    if role == "subject":
        # An ID that is new in every row, beside a name that repeats, numbers the rows.
        counts = {name: table.cells[name].nunique() for name in found}
        most = max(counts.values())
        if min(counts.values()) <= 0.75 * most:
            found = [name for name in found if key_of(name) != "id" or counts[name] < most]
    ranks = np.array([rank_of(name, role) or 0 for name in found])
    first, *others = (found[at] for at in np.flatnonzero(ranks == ranks.min()))
    for other in others:
        a, b = (coded(table.cells[name]).codes for name in (first, other))
        if not (fixes(a, b) and fixes(b, a)):
            raise InputError(
                f"Columns {values.shown(first)} and {values.shown(other)} could both be the "
                f"{role}. Name one as {role}_column."
            )
    if role == "treatment":  # of columns that say the same, one may say which is the reference
        return max(
            [first, *others], key=lambda name: "R" in coded(table.cells[name], fold=True).labels
        )
    return first


def roles_of(table: Table, reading: Reading) -> dict[str, str]:
    """The column for each role that has one by name."""
    header, roles = list(table.cells), {}
    for role in ROLES:
        if is_none(reading.column(role)) and role != "subject":
            continue
        found = candidates(header, role, reading)
        if found:
            roles[role] = found[0] if len(found) == 1 else _surest(table, role, found)
        elif reading.column(role) or role == "subject":
            raise no_column(table, role)
    return roles


def no_column(table: Table, role: str) -> InputError:
    return InputError(
        f"No column among {values.shown(', '.join(table.cells))} is the {role}. Name one as "
        f"{role}_column."
    )
