"""What a label says: a sequence, a period, a date, a group or a stage."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from sdsim._base.errors import InputError
from sdsim._base.metrics import key_of
from sdsim._tables.columns import is_named, rank_of
from sdsim._tables.table import (
    USUAL,
    Coded,
    Table,
    coded,
)

PRANDIAL = r"(.*\W)?(fast(ed|ing)?|fed|non.?fasting|postprandial)(\W.*)?"
_ROMAN = ["i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii"]
ADMINISTRATION = r"(T|TEST|R|REF|REFERENCE)[ _.-]?(\d)?"
_REFERENCE = (
    r"(?i)(?<![a-z])(ref|reference|rld|originator|innovator|comparator)(?![a-z])|\(R\)|^R ?[:=(]"
)
_TEST = r"(?i)(?<![a-z])(test|generic)(?![a-z])|\(T\)|^T( ?[:=(]|$)"
DATE = r"\d{4}-\d\d-\d\d([ T].*)?"
_DATES = (
    rf"{DATE}|\d\d?[./-]\w{{1,3}}[./-]\d{{2,4}}( .*)?|\d\d[A-Za-z]{{3}}\d{{2,4}}.*|\d\d?:\d\d.*"
)


def letters_of(sequence: str) -> list[str] | None:
    """The treatments that a label such as TRTR, TR1R2, A-B or Test/Reference spells."""
    parts = [USUAL.get(part.lower(), part) for part in re.split(r"[-_/|>,;→\s]+", sequence)]
    letters = list(parts[0]) if len(parts) == 1 else parts
    if re.fullmatch(r"([TR]\d?)+", sequence):
        letters = re.findall(r"[TR]\d?", sequence)
    return letters if len(letters) > 1 and not parts[0].isdigit() else None


def reference_among(labels: Sequence[str]) -> str | None:
    """The one label that calls itself the reference, as "Reference (R)" and "Ref. tablet" do."""
    found = [x for x in labels if re.search(_REFERENCE, x) and not re.search(_TEST, x)]
    is_clear = len(found) == 1 and any(re.search(_TEST, label) for label in labels)
    return found[0] if is_clear else None


def period_number(label: str) -> int | None:
    """From 2, P2, Period II or a date."""
    if re.fullmatch(DATE, label):
        return int(label[:10].replace("-", ""))
    if digits := re.fullmatch(r"[^\d-]*?(\d{1,9})\D*", label):
        return int(digits[1])
    roman = label.lower().split()[-1]
    return _ROMAN.index(roman) + 1 if roman in _ROMAN else None


def period_numbers(period: Coded, lines: np.ndarray) -> np.ndarray:
    numbers = [period_number(label) for label in period.labels]
    if None in numbers:
        row = np.argmax(period.codes == numbers.index(None))
        raise InputError(
            f"Row {lines[row]} has period {period.at(row)}. Number the periods 1, 2 and so on."
        )
    return np.array([*numbers, 0])[period.codes]


def few_labels(column: pd.Series, most: int = 50) -> Coded | None:
    return coded(column, fold=True) if column.nunique() <= most else None


def is_dated(column: pd.Series) -> bool:
    return column.dtype.kind not in "fiu" and column.astype(str).str.fullmatch(_DATES).mean() > 0.5


def stem_of(label: str) -> str:
    """The key of a label without its number or letter: Group 2 and Group B give group."""
    return key_of(
        re.sub(r"(?i)\d+(st|nd|rd|th)?|(?<![^\W\d_])([ivx]+|[a-z])(?![^\W\d_])", "", label)
    )


def are_plain(labels: list[str], name: str) -> bool:
    """Whether these only count groups, as 1, B, G3 and Cohort IV do."""
    if all(re.fullmatch(_DATES, label) for label in labels):
        return True
    stem, *others = set(map(stem_of, labels))
    return not others and (
        stem in key_of(name) or stem == "gr" or rank_of(stem, "group") is not None
    )


def counts_administrations(table: Table, name: str) -> bool:
    """Whether a column such as Replicate is 1 at the first T and R, and 2 at the second."""
    if not is_named(name, r"(rep(l|licate|lication|etition|eat)?|admin\w*|occ(asion)?)(no|n)?"):
        return False
    labels = coded(table.cells[name]).labels
    return labels == [str(at) for at in range(1, len(labels) + 1)]


def spells_sequences(column: pd.Series, treatments: set[str]) -> bool:
    found = few_labels(column)
    words = [letters_of(label) or [] for label in (found.labels if found else ())]
    spelled = {letter for word in words for letter in word}
    return len(set(map(len, words))) == 1 and len(spelled) > 1 and spelled <= treatments


_TURNS = ("i|a|one|first|initial|original|interim", "ii|b|two|second|additional|add.?on|final")


def turn_of(label: str) -> float | None:
    """Above 0, and lower for an earlier stage; None if the label does not tell."""
    word = re.sub(
        r"^(stage|part|st|s)[\W_]*(?=\d|i+$|[ab]$|one|two)|\W*stage$", "", label.strip().lower()
    )
    if number := re.fullmatch(r"\D*?(\d+(\.\d+)?)\D*", word):
        return float(number[1]) + 1
    return next((at for at, words in enumerate(_TURNS, 2) if re.fullmatch(words, word)), None)
