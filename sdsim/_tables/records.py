"""The rows of a study file, each placed by subject, period and treatment."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._layouts.designs import DESIGNS, OTHER_LETTERS
from sdsim._tables.columns import Reading
from sdsim._tables.numbers import is_missing
from sdsim._tables.sheets import text_of

_ROMAN = ["i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii"]
_USUAL = {"t": "T", "test": "T", "r": "R", "ref": "R", "reference": "R"}


class Coded(NamedTuple):
    """A column as indices into its distinct labels, which are in natural order; −1 if missing."""

    codes: np.ndarray
    labels: list[str]

    def at(self, row: Any) -> str:
        return values.shown(self.labels[self.codes[row]])


def _natural(label: str) -> list[Any]:
    parts: list[Any] = re.split(r"(\d{1,30})", label.lower())
    parts[1::2] = map(int, parts[1::2])
    return parts


def coded(column: pd.Series, *, fold: bool = False) -> Coded:
    """With `fold`, letter case and the usual spellings of T and R make no difference."""
    index, distinct = pd.factorize(column)
    texts = [
        None if is_missing(cell) else re.sub(r"^(\d+)[.,]0+$", r"\1", text_of(cell))
        for cell in distinct.tolist()
    ]
    if fold:
        texts = [text and _USUAL.get(text.lower(), text.upper()) for text in texts]
    labels = sorted({text for text in texts if text}, key=lambda text: (_natural(text), text))
    position = {label: at for at, label in enumerate(labels)}
    return Coded(np.array([*(position.get(text or "", -1) for text in texts), -1])[index], labels)


def treatments_of(labels: list[str], reading: Reading) -> tuple[list[int], int]:
    """The indices of the tests and of the reference."""

    def find(name: str, given: str) -> int:
        return labels.index(values.choice(name, _USUAL.get(given.lower(), given), labels))

    listed = values.shown(", ".join(labels))
    if not 2 <= len(labels) <= 2 + len(OTHER_LETTERS):
        raise InputError(
            f"The treatment column has {len(labels)} labels ({listed}). It needs a test and a "
            "reference; check treatment_column."
        )
    tests = list(dict.fromkeys(find("test", each) for each in reading.test or ()))
    rest = [at for at in range(len(labels)) if at not in tests]
    if reading.reference or ("R" in labels and labels.index("R") in rest):
        reference = find("reference", reading.reference or "R")
    elif len(rest) == 1:
        reference = rest[0]
    else:
        raise InputError(
            f"The treatments are {listed}, which does not say which is the reference. Give test "
            "and reference."
        )
    if reference in tests:
        raise InputError(
            f"{values.shown(labels[reference])} is both test and reference. Give two treatments."
        )
    return tests or [at for at in rest if at != reference], reference


class Records:
    """`lines` are the row numbers that messages quote."""

    def __init__(self, cells: pd.DataFrame, roles: Mapping[str, str], reading: Reading) -> None:
        self.lines = cells.index.to_numpy()
        self.columns = {
            role: coded(cells[name], fold=role in ("treatment", "sequence"))
            for role, name in roles.items()
        }
        if reading.trust_treatment:
            self.columns.pop("sequence", None)
        for role, column in list(self.columns.items()):
            if not column.labels and role not in ("subject", "treatment"):
                del self.columns[role]
            elif column.codes.min() < 0:
                remedy = "Fill it in, or delete the row" + (
                    ", or give trust_treatment" if role == "sequence" else ""
                )
                raise InputError(
                    f"Row {self.lines[column.codes.argmin()]} has no {role}. {remedy}."
                )
            self._refuse_twins(role, column)
        self.subject, self.treatment = self.columns["subject"], self.columns["treatment"]
        if len(self.subject.labels) > values.MAX_SUBJECTS:
            raise InputError(
                f"The file has {len(self.subject.labels):,} subjects. The limit is "
                f"{values.MAX_SUBJECTS:,}."
            )
        self.first = np.unique(self.subject.codes, return_index=True)[1]

    def of_subjects(self, role: str) -> Coded | None:
        """A column that must not change within a subject, with one entry for each subject."""
        column = self.columns.get(role)
        if column is None:
            return None
        first = self.first[self.subject.codes]
        for row in np.flatnonzero(column.codes != column.codes[first])[:1]:
            raise InputError(
                f"Subject {self.subject.at(row)} has {role} {column.at(first[row])} in row "
                f"{self.lines[first[row]]}, "
                f"but {column.at(row)} in row {self.lines[row]}. Correct one, or give each subject "
                "a number of its own."
            )
        return Coded(column.codes[self.first], column.labels)

    def _spelled(self) -> np.ndarray | None:
        """[sequence, position]: the treatments, if the sequences are spelled with their letters."""
        if "sequence" not in self.columns:
            return None
        letters = self.treatment.labels
        words = [
            [_USUAL.get(part.lower(), part) for part in re.split(r"[-_/|>,\s]+", each)]
            for each in self.columns["sequence"].labels
        ]
        words = [list(word[0]) if len(word) == 1 else word for word in words]
        if (
            len(set(map(len, words))) > 1
            or len(words[0]) < 2
            or not all(set(word) <= set(letters) for word in words)
        ):
            return None
        return np.array([[letters.index(letter) for letter in word] for word in words])

    def _period_numbers(self) -> np.ndarray:
        period = self.columns["period"]
        numbers = []
        for at, label in enumerate(period.labels):
            digits = re.fullmatch(r"[^\d-]*?(\d{1,9})\D*", label)
            roman = label.lower().split()[-1]
            if not digits and roman not in _ROMAN:
                row = self.lines[np.argmax(period.codes == at)]
                raise InputError(
                    f"Row {row} has period {values.shown(label)}. Number the periods 1, 2 and so "
                    "on."
                )
            numbers.append(int(digits[1]) if digits else _ROMAN.index(roman) + 1)
        return np.array(numbers)[period.codes]

    def _numbered(
        self, numbers: np.ndarray, spelled: np.ndarray | None
    ) -> tuple[np.ndarray, tuple[int, ...]]:
        """Periods count from 1, or are ranked: days, say, or a second group's periods 3 and 4."""
        if spelled is not None and 1 <= numbers.min() <= numbers.max() <= spelled.shape[1]:
            return numbers - 1, tuple(range(spelled.shape[1]))
        _, rank, rows = np.unique(numbers, return_inverse=True, return_counts=True)
        width = rows.size if spelled is None else spelled.shape[1]
        blocks = [self.columns[role].codes for role in ("stage", "group") if role in self.columns]
        if rows.size > width and blocks:
            within = pd.Series(numbers).groupby(blocks)
            if (within.nunique() == width).all():
                return within.rank("dense").to_numpy(int) - 1, tuple(range(width))
        if rows.size != width or (spelled is None and rows.min() == 1 and rows.max() > 5):
            row = np.argmax(rank == rows.size - 1 - rows[::-1].argmin())
            raise InputError(
                f"Row {self.lines[row]} has period {self.columns['period'].at(row)}, which does "
                "not "
                "fit the sequences or the other subjects. Number the periods 1, 2 and so on."
            )
        return rank, tuple(range(width))

    def _refuse_twins(self, role: str, column: Coded) -> None:
        """S1 and s1, or 1 and 01, may be one or two."""
        seen: dict[str, str] = {}
        for at, label in enumerate(column.labels):
            twin = seen.setdefault(label.lower().lstrip("0"), label)
            if twin != label:
                raise InputError(
                    f"Row {self.lines[np.argmax(column.codes == at)]} has {role} "
                    f"{values.shown(label)}, "
                    f"and another has {values.shown(twin)}. Spell them alike, or make them differ."
                )

    def _positions(self, spelled: np.ndarray | None) -> tuple[np.ndarray, tuple[int, ...]]:
        """Each row's position in its sequence, and the period of each position."""
        sequence = self.columns.get("sequence")
        if "period" in self.columns and np.ptp(numbers := self._period_numbers()):
            distinct, position = np.unique(numbers, return_inverse=True)
            if (
                sequence
                and set(sequence.labels) == set(DESIGNS["2x2x2r"].sequences)
                and distinct.size == 2
            ):
                repeat = (
                    pd.Series(position)
                    .groupby([self.subject.codes, position])
                    .cumcount()
                    .to_numpy()
                )
                if repeat.max() == 1:
                    return 2 * position + repeat, DESIGNS["2x2x2r"].periods
            return self._numbered(numbers, spelled)
        if self.first.size == self.lines.size:
            return np.zeros(self.lines.size, int), (0,)
        if sequence is None or len(sequence.labels) == 1:
            return self.treatment.codes, (0,) * len(self.treatment.labels)
        if (
            "period" not in self.columns
            and spelled is not None
            and all(len(set(word)) == len(word) for word in spelled)
        ):
            return (spelled[sequence.codes] == self.treatment.codes[:, None]).argmax(1), tuple(
                range(spelled.shape[1])
            )
        raise InputError(
            "The file has sequences, but no periods. Add a period column, or name it as "
            "period_column."
        )

    def _refuse_repeats(self, position: np.ndarray, periods: tuple[int, ...]) -> None:
        slot = self.subject.codes * len(periods) + position
        for row in np.flatnonzero(pd.Index(slot).duplicated())[:1]:
            what = "period" if max(periods) else "treatment"
            raise InputError(
                f"Rows {self.lines[np.argmax(slot == slot[row])]} and {self.lines[row]} give "
                "subject "
                f"{self.subject.at(row)} the same {what}. Remove one, keep one study in a file"
                + ("." if max(periods) else ", or add a period column.")
            )

    def _voted(self, position: np.ndarray, width: int) -> np.ndarray:
        """What sequences in other letters, or mere codes, stand for: most of their subjects say."""
        sequence = self.columns["sequence"]
        lettered = all(label.isalpha() and len(label) == width for label in sequence.labels)
        symbols: np.ndarray = np.arange(len(sequence.labels) * width)
        if lettered:
            symbols = np.unique(list("".join(sequence.labels)), return_inverse=True)[1]
        symbols = symbols.reshape(-1, width)
        votes = np.zeros((symbols.max() + 1, len(self.treatment.labels)), int)
        np.add.at(votes, (symbols[sequence.codes, position], self.treatment.codes), 1)
        if lettered:  # a treatment has one letter
            votes[votes < votes.max(0)] = 0
        return np.where(votes.any(1), votes.argmax(1), -1)[symbols]

    def arranged(self) -> tuple[np.ndarray, tuple[int, ...], np.ndarray]:
        """Positions and periods, and the treatments as [subject, position] with −1 if unknown."""
        sequence, spelled = self.of_subjects("sequence"), self._spelled()
        position, periods = self._positions(spelled)
        if len(periods) > values.MAX_PERIODS:
            raise InputError(
                f"The file has {len(periods)} periods. The limit is {values.MAX_PERIODS}; check "
                "period_column."
            )
        self._refuse_repeats(position, periods)
        given = np.full((self.first.size, len(periods)), -1)
        given[self.subject.codes, position] = self.treatment.codes
        if not max(periods):
            return (
                position,
                periods,
                given if len(periods) == 1 else np.tile(range(len(periods)), (len(given), 1)),
            )
        if sequence is None:
            return position, periods, _completed(given)
        if spelled is None or spelled.shape[1] != len(periods):
            spelled = self._voted(position, len(periods))
        planned = spelled[sequence.codes]
        for row in np.flatnonzero(planned[self.subject.codes, position] != self.treatment.codes)[
            :1
        ]:
            raise InputError(
                f"Row {self.lines[row]} gives subject {self.subject.at(row)} treatment "
                f"{self.treatment.at(row)} "
                f"in period {self.columns.get('period', self.treatment).at(row)}, which "
                "contradicts sequence "
                f"{self.columns['sequence'].at(row)}. Correct it, or give trust_treatment to "
                "ignore the sequences."
            )
        return position, periods, planned


def _completed(given: np.ndarray) -> np.ndarray:
    """Fill a subject's gaps if just one sequence of the complete subjects fits."""
    patterns, index = np.unique(given, axis=0, return_inverse=True)
    whole = patterns[(patterns >= 0).all(1)]
    for pattern in patterns:
        fitting = whole[((whole == pattern) | (pattern < 0)).all(1)]
        if len(fitting) == 1:
            pattern[:] = fitting[0]
    return patterns[index.ravel()]
