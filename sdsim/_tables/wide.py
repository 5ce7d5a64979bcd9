"""Wide tables: a row for each subject, with columns by treatment or by period."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._base.metrics import Role, role_of
from sdsim._tables.columns import is_label, rank_of
from sdsim._tables.labels import letters_of, spells_sequences
from sdsim._tables.options import Reading
from sdsim._tables.table import Table, coded, is_missing, label_of

_GAP = r"[\s_.:-]"
_UNIT = r"\s*[(\[][^)\]]*/[^)\]]*[)\]]$"
_PERIOD = rf"(?:p|per|period|visit){_GAP}*(?:1[0-2]|0?[1-9])"


class Shape(NamedTuple):
    by: str  # treatment or period
    columns: dict[str, dict[str, str]]  # the column for each stem and each treatment or period


def _split(name: str, part: str) -> tuple[str, str] | None:
    """The stem and the part of a name such as AUC_T, AUC (Test), Test AUC, CmaxR or T."""
    name = re.sub(_UNIT, "", name)
    forms = (
        rf"(?P<stem>)(?P<part>{part})",
        rf"(?P<stem>.*?)(?:{_GAP}+|{_GAP}*\()(?P<part>{part})\)?",
        rf"(?P<part>{part}){_GAP}+(?P<stem>.*)",
        rf"(?P<stem>.*(?:auc|max|inf|last|trt|treatment))(?P<part>{part})",
    )
    for form in forms:
        if found := re.fullmatch(form, name, re.IGNORECASE):
            return found["stem"] or "value", found["part"]
    return None


def _treatment(part: str) -> str:
    numbered = re.fullmatch(rf"(t|test|r|ref|reference){_GAP}?(\d)", part, re.IGNORECASE)
    return label_of(numbered[1], fold=True) + numbered[2] if numbered else label_of(part, fold=True)


def shape_of(header: Sequence[str], reading: Reading) -> Shape | None:
    named = [re.escape(each) for each in (*(reading.test or ()), reading.reference) if each]
    kinds = (
        ("treatment", "|".join([rf"(?:test|t|reference|ref|r)(?:{_GAP}?\d)?", *named])),
        ("period", _PERIOD),
        ("period", r"[1-9]"),
        ("treatment", "[a-d]"),
    )
    for by, pattern in kinds:
        columns: dict[str, dict[str, str]] = {}
        for name in header:
            is_ratio = re.search(r"(?i)ratio|diff|(t|test) ?(/|-|vs\.?) ?(r|ref\w*)\b", name)
            if not is_ratio and (found := _split(name, pattern)):
                stem, part = found
                part = (
                    _treatment(part) if by == "treatment" else re.sub(r"\D", "", part).lstrip("0")
                )
                if columns.setdefault(stem, {}).setdefault(part, name) != name:
                    return None
        if any(len(parts) > 1 and not is_label(stem) for stem, parts in columns.items()):
            return Shape(by, columns)
    return None


def _periods(table: Table, part: str) -> list[int | None]:
    """The period in which each subject's sequence gives this administration, such as R2."""
    sequence, nth = coded(table["sequence"], fold=True), int(part[1:] or 1)
    found: list[int | None] = []
    for label in sequence.labels:
        places = [at for at, letter in enumerate(letters_of(label) or (), 1) if letter == part[0]]
        found.append(places[nth - 1] if len(places) >= nth else None)
    return [found[code] if code >= 0 else None for code in sequence.codes]


def _is_replicate(table: Table, parts: list[str]) -> bool:
    """Whether T1, T2 and so on number the administrations of one treatment."""
    if not all(re.fullmatch(r"[TR]\d?", part) for part in parts) or all(map(str.isalpha, parts)):
        return False
    if "sequence" not in table.roles:
        raise InputError(
            f"The columns {', '.join(parts)} do not say in which period each was given. Add a "
            "column of sequences such as TRTR."
        )
    return all(
        set(letters_of(each) or "?") <= set("TR")
        for each in coded(table["sequence"], fold=True).labels
    )


def melted(table: Table, reading: Reading) -> Table:
    """One row for each subject and period."""
    shape = None if {"treatment", "period"} & table.roles.keys() else shape_of(table.free, reading)
    if shape is None:
        return table
    stems = {stem: parts for stem, parts in shape.columns.items() if len(parts) > 1}
    for stem, columns in shape.columns.items():
        if stem not in stems and role_of(stem) in (Role.AUC, Role.CMAX):
            raise InputError(
                f"Column {values.shown(*columns.values())} has no partner for another {shape.by}. "
                "Name the columns alike, as in AUC_T and AUC_R."
            )
    used = [name for columns in stems.values() for name in columns.values()]
    parts = list(dict.fromkeys(part for columns in stems.values() for part in columns))
    replicate = shape.by == "treatment" and _is_replicate(table, parts)
    roles = {**table.roles, shape.by: f"({shape.by})"}
    for stem in stems:
        if rank_of(stem, "treatment") is not None:
            roles["treatment"] = stem
    if replicate:
        roles["period"] = "(period)"
    rest, blocks, lines = table.cells.drop(columns=[*used, *stems], errors="ignore"), [], []
    for part in parts:
        own = {
            stem: table.cells[columns[part]] for stem, columns in stems.items() if part in columns
        }
        block = rest.assign(**own, **{roles[shape.by]: part[0] if replicate else part})
        if replicate:
            block[roles["period"]] = _periods(table, part)
        present = ~np.all(
            [column.map(is_missing).to_numpy(bool) for column in own.values()], axis=0
        )
        blocks.append(block[present].astype(object))
        lines.append(table.lines()[present])
    has_both = sum(map(len, blocks)) > len(rest) and shape.by == "treatment"
    others = (table.cells[name] for name in rest if name in table.free)
    if (
        has_both
        and not ("sequence" in roles and coded(table["sequence"]).labels)
        and not any(spells_sequences(each, set(parts)) for each in others)
    ):
        table = table.warning(
            "The table has no sequences, so it is read as a paired study. If it is a crossover, "
            "add a column of sequences such as TR."
        )
    return table.saying(
        f"wide table, one row a subject, with columns by {shape.by}",
        cells=pd.concat(blocks, ignore_index=True),
        roles=roles,
        origins=pd.DataFrame({"": np.concatenate(lines)}),
    )
