"""Wide tables: a row for each subject, with columns by treatment or by period."""

import itertools
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from sdsim._base import values
from sdsim._base.errors import InputError, refuse_unused
from sdsim._base.metrics import is_recognised, key_of
from sdsim._tables.columns import COMPARISON, is_label, rank_of
from sdsim._tables.doubts import Doubt, PossibleReading, confirming
from sdsim._tables.labels import letters_of, period_number, spells_sequences
from sdsim._tables.options import Reading, pieces, whole_and_pieces
from sdsim._tables.table import Table, coded, is_missing, label_of

_GAP = r"[\s_.,:-]"
_UNIT = r"(\s*[(\[][^)\]]*/[^)\]]*[)\]]|,\s*\S+/\S+)$"
_NUMBER = "[1-9]"
_OF_A_VALUE = ("treatment", "period")
_PERIOD = rf"(?:p|per|period|visit){_GAP}*(?:1[0-2]|0?[1-9]|i{{1,3}}|iv)"


_PRODUCT = rf"(?:trt|tmt|treat|treatment|form|formulation|prod|product|drug){_GAP}*"


class Shape(NamedTuple):
    by: str  # treatment or period
    columns: dict[str, dict[str, str]]  # the column for each stem and each treatment or period
    is_guess: bool  # the columns are only numbered, and nothing says what the numbers stand for


def _split(name: str, part: str) -> tuple[str, str] | None:
    """The stem and the part of a name such as AUC_T, AUC (Test), Test AUC, CmaxR or T."""
    name = re.sub(_UNIT, "", name)
    forms = (
        rf"(?P<stem>)(?P<part>{part})",
        rf"(?P<stem>.*?)(?:{_GAP}+|{_GAP}*\()(?P<part>{part})\)?",
        rf"(?P<part>{part}){_GAP}+(?P<stem>.*)",
        rf"(?P<stem>.*(?:auc|max|inf|last|trt|treatment))(?P<part>{part})",
        rf"(?P<part>{part})(?P<stem>auc.*|[ct]max.*)",
        rf"(?P<stem>trt)0(?P<part>{part})a",  # ADaM's TRT01A
    )
    for form in forms:
        if found := re.fullmatch(form, name, re.IGNORECASE):
            return found["stem"] or "value", found["part"]
    # A remark in brackets may follow, as in Cmax T (mean).
    if (remark := re.fullmatch(r"(.+?)( ?\([^()]*\))", name)) and (
        inner := _split(remark[1], part)
    ):
        return inner[0] + remark[2], inner[1]
    return None


def _treatment(part: str) -> str:
    part = re.sub(rf"(?i)^{_PRODUCT}(?=\w$)", "", part)
    numbered = re.fullmatch(rf"(t|test|r|ref|reference){_GAP}?(\d)", part, re.IGNORECASE)
    return label_of(numbered[1], fold=True) + numbered[2] if numbered else label_of(part, fold=True)


def shape_of(header: Sequence[str], reading: Reading) -> Shape | None:
    named = [
        re.escape(each)
        for each in (*whole_and_pieces(reading.test), reading.reference)
        if each and not (each.isdigit() and reading.wide_by)
    ]
    kinds = (
        ("treatment", rf"{_PRODUCT}[{'' if reading.wide_by == 'period' else '1-9'}a-dtr]"),
        ("treatment", "|".join([rf"(?:test|t|reference|ref|r)(?:{_GAP}?\d)?", *named])),
        ("period", _PERIOD),
        (reading.wide_by or "period", _NUMBER),
        ("treatment", "[a-d]"),
    )
    for by, pattern in kinds:
        columns: dict[str, dict[str, str]] = {}
        for name in header:
            is_ratio = re.search(COMPARISON, name)
            # Trt1 by itself is the column of the treatments in period 1.
            is_of_labels = pattern.startswith(_PRODUCT) and re.fullmatch(rf"(?i){_PRODUCT}\d", name)
            if is_ratio or is_of_labels:
                continue
            if found := _split(name, pattern):
                stem, part = found
                part = (
                    _treatment(part)
                    if by == "treatment"
                    else str(period_number(re.sub(_GAP, " ", part)) or part)
                )
                if columns.setdefault(stem, {}).setdefault(part, name) != name:
                    return None
        if any(len(parts) > 1 and not is_label(stem) for stem, parts in columns.items()):
            has_role = any(rank_of(x, y) is not None for x in columns for y in _OF_A_VALUE)
            return Shape(by, columns, pattern == _NUMBER and not (reading.wide_by or has_role))
    return None


def _refuse_unplaced(parts: list[str]) -> None:
    if all(re.fullmatch(r"[TR]\d?", part) for part in parts) and not all(map(str.isalpha, parts)):
        raise InputError(
            f"The columns {', '.join(parts)} do not say in which period each was given. Add a "
            "column of sequences such as TRTR."
        )


def _refuse_mixed_units(table: Table, columns: Iterable[str]) -> None:
    units = {}
    for name in columns:
        in_name = re.search(_UNIT, name)
        if unit := key_of(in_name[0] if in_name else table.captions.get(name, "")):
            units["".join(sorted(unit.replace("μ", "u")))] = name
    if len(units) > 1:
        first, second, *_ = map(values.shown, units.values())
        raise InputError(f"Columns {first} and {second} have different units. Convert them to one.")


def _letters_in_sequences(table: Table) -> list[str]:
    """Sorted, and empty unless each sequence has each letter once."""
    words = (
        map(letters_of, coded(table["sequence"], fold=True).labels)
        if "sequence" in table.roles
        else ()
    )
    found = {tuple(sorted(word or ())) for word in words}
    letters = list(found.pop()) if len(found) == 1 else []
    return letters if len(set(letters)) == len(letters) else []


def _numbers_as_periods(table: Table, columns: list[str], count: int) -> Table:
    """If there are as many columns as treatments, the data cannot tell which the numbers mean."""
    what = f"the columns {values.shown(', '.join(columns))} are only numbered"
    taken = PossibleReading("the numbers are the periods", {"wide_by": "period"})
    sequences = coded(table["sequence"], fold=True).labels if "sequence" in table.roles else []
    letters = {letter for each in sequences for letter in letters_of(each) or ()}
    if letters and len(letters) < count:
        return table.assuming(f"{what}, and are taken as periods", taken._replace(when=""))
    return table.doubting(
        Doubt(what, taken, [PossibleReading("they are the treatments", {"wide_by": "treatment"})])
    )


def _numbers_as_letters(
    table: Table, parts: list[str], reading: Reading
) -> tuple[Table, list[str]]:
    """Treatments 1 and 2 beside sequences such as TR or AB, unless the user has named them."""
    letters, given = _letters_in_sequences(table), {*pieces(reading.test), reading.reference}
    if len(letters) != len(parts) or not all(map(str.isdigit, parts)) or given & set(parts):
        return table, parts
    first, second, *_ = numbers = sorted(parts)
    ways = [
        PossibleReading(f"{x} is the test", {"test": x, "reference": y})
        for x, y in ((first, second), (second, first))
    ]
    if letters == ["R", "T"]:
        what = f"nothing says which of the treatments {first} and {second} is the reference"
        table, letters = table.doubting(Doubt(what, ways[0], ways[1:])), ["T", "R"]
    else:
        what = f"the treatments {', '.join(numbers)} are taken as {', '.join(letters)}"
        table = (
            table.assuming(what, confirming("sequences"))
            if not reading.confirms("sequences")
            else table
        )
    return table, [letters[numbers.index(part)] for part in parts]


def melted(table: Table, reading: Reading) -> Table:
    """One row for each subject and period."""
    shape = None if set(_OF_A_VALUE) & table.roles.keys() else shape_of(table.free, reading)
    if shape is None or shape.by != reading.wide_by:
        refuse_unused("as the table has no columns that are only numbered", wide_by=reading.wide_by)
    if shape is None:
        return table
    stems = {stem: parts for stem, parts in shape.columns.items() if len(parts) > 1}
    for stem, columns in shape.columns.items():
        if stem not in stems and is_recognised(stem):
            raise InputError(
                f"Column {values.shown(*columns.values())} has no partner for another {shape.by}. "
                "Name the columns alike, as in AUC_T and AUC_R."
            )
    for columns in stems.values():
        _refuse_mixed_units(table, columns.values())
    used = [name for columns in stems.values() for name in columns.values()]
    parts = list(dict.fromkeys(part for columns in stems.values() for part in columns))
    roles = {**table.roles, shape.by: f"({shape.by})"}
    for role, stem in itertools.product(_OF_A_VALUE, stems):
        if rank_of(stem, role) is not None:
            roles[role] = stem
    if not {"sequence", "period"} & roles.keys():
        _refuse_unplaced(parts)
    labels = parts
    if shape.is_guess:
        table = _numbers_as_periods(table, used, len(parts))
    elif shape.by == "treatment":
        table, labels = _numbers_as_letters(table, parts, reading)
    rest, blocks, lines = table.cells.drop(columns=[*used, *stems], errors="ignore"), [], []
    for part, label in zip(parts, labels, strict=True):
        own = {
            stem: table.cells[columns[part]] for stem, columns in stems.items() if part in columns
        }
        block = rest.assign(**own, **{roles[shape.by]: label})
        present = ~np.all(
            [column.map(is_missing).to_numpy(bool) for column in own.values()], axis=0
        )
        blocks.append(block[present].astype(object))
        lines.append(table.lines()[present])
    has_both = sum(map(len, blocks)) > len(rest) and "period" not in roles
    others = (table.cells[name] for name in rest if name in table.free)
    if (
        has_both
        and not reading.period_column
        and not ("sequence" in roles and coded(table["sequence"]).labels)
        and not any(spells_sequences(each, set(parts)) for each in others)
    ):
        when = "the study is paired (a crossover needs a column of sequences such as TR)"
        taken = PossibleReading(when, {"period_column": "none"})
        table = table.doubting(Doubt("the table has no sequences", taken))
    captions = {
        stem: " ".join(table.captions.get(name, "") for name in columns.values())
        for stem, columns in stems.items()
    }
    return table.saying(
        f"wide table, one row a subject, with columns by {shape.by}",
        cells=pd.concat(blocks, ignore_index=True),
        roles=roles,
        wide=True,
        captions={**table.captions, **captions},
        origins=pd.DataFrame({"": np.concatenate(lines)}),
    )
