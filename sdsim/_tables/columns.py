"""Which column is which, by its name."""

import functools
import re
from collections.abc import Sequence

import numpy as np

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._base.metrics import key_of
from sdsim._tables.options import Reading, name_among, names_in
from sdsim._tables.table import Table, coded, is_alike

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
        rf"(study|trial|tsd|design)?(stage|stg){NUMBERED}|stufe|etapa|etape",
    ),
}
ROLES = tuple(_NAMES)
COVARIATES = (
    r"(a|base(line)?)?(sex|gender|race|ethnic(ity)?|smok\w*|age|(body)?weight|height|bmi|bsa|bw|wt|"
    r"ht|country)(n|u|cd|bl|(gr(oup|p)?|cat(egory)?|class)\d?n?|kg|c?m|m2|kgm2|y|yrs?|years?|"
    r"base(line)?|screening)?"
)
VISITS = (
    r"a?visit.*|occ|occasion.*|epoch|session.*|.*(date|dtc|datum)|(study|dosing)?(day|week)\d*|"
    r"a(st|en)?d(y|tm?)"
)
STUDIES = (
    rf"(study|trial|protocol|analyte|compound|moiety|substance|dataset|simulation){NUMBERED}|"
    r"ppcat|parcat1|ppspec|specimen|matrix|food|(food|fed|fasting|meal|prandial)(state|status|condition)"
)
# Of a whole name, not its key: what compares a subject's T and R.
COMPARISON = r"(?i)(ratios?|diff(erence)?s?)(?![a-z])|(t|test) ?(/|-|vs\.?) ?(r|ref\w*)\b"
# Columns that hold numbers, but no metric.
_LABELS = (
    r"obs|obsnumber|obsno|observation|row|no|nr|index|study|studyid|source|code|analyte|"
    r"design|drug|interval|dose[ap]?|srno|sno|serial|serialno|trt[ap]n|(pp|a|src)seq|seqno|"
    rf"{COVARIATES}|{VISITS}"
)


def is_named(name: str, pattern: str) -> bool:
    return bool(re.fullmatch(pattern, key_of(name)))


def is_label(name: str) -> bool:
    return is_named(name, _LABELS) or any(rank_of(name, role) is not None for role in ROLES)


def is_none(given: str | None) -> bool:
    return str(given).lower() == "none" and given is not None


@functools.lru_cache(maxsize=4096)
def rank_of(name: str, role: str) -> int | None:
    return next((at for at, each in enumerate(_NAMES[role]) if is_named(name, each)), None)


def candidates(header: Sequence[str], role: str, reading: Reading) -> list[str]:
    if given := reading.column(role):
        exact = name_among(given, header)
        return [exact] if exact else [name for name in header if key_of(name) == key_of(given)]
    claimed = {key_of(reading.column(each) or "") for each in (*ROLES, "parameter", "value")}
    claimed |= set(map(key_of, names_in(reading.study_column, header)))
    return [
        name for name in header if rank_of(name, role) is not None and key_of(name) not in claimed
    ]


def column_named(header: Sequence[str], option: str, given: str) -> str:
    return name_among(given, header) or values.choice(option, given, header)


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
        if not is_alike(a, b):
            raise InputError(
                f"Columns {values.shown(first)} and {values.shown(other)} could both be the "
                f"{role}. Name one as {role}_column."
            )
    if role == "treatment":  # of columns that say the same, one may say which is the reference
        return max(
            [first, *others], key=lambda name: "R" in coded(table.cells[name], fold=True).labels
        )
    return first


def roles_of(table: Table, reading: Reading, wanted: Sequence[str] = ROLES) -> dict[str, str]:
    """The column for each role that has one by name."""
    header, roles = list(table.cells), {}
    for role in wanted:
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
