"""The rows of a study file, each placed by subject, period and treatment."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._layouts.designs import DESIGNS, OTHER_LETTERS
from sdsim._tables.labels import ADMINISTRATION, letters_of, period_numbers, reference_among
from sdsim._tables.options import Reading, name_among, names_in
from sdsim._tables.plausibility import refuse_repeats
from sdsim._tables.table import Coded, Table, coded, label_of


class Arrangement(NamedTuple):
    position: np.ndarray  # of each row in its sequence
    periods: tuple[int, ...]  # of each position
    planned: np.ndarray  # the treatments as [subject, position], with −1 if unknown


def treatments_of(labels: list[str], reading: Reading) -> tuple[list[int], int]:
    """The indices of the tests and of the reference."""

    def find(name: str, given: str) -> int:
        label = label_of(given, fold=True)
        return labels.index(name_among(label, labels) or values.choice(name, label, labels))

    listed = values.shown(", ".join(labels))
    if not 2 <= len(labels) <= 2 + len(OTHER_LETTERS):
        raise InputError(
            f"The treatment column has {len(labels)} labels ({listed}). It needs a test and a "
            "reference; check treatment_column."
        )
    tests = list(dict.fromkeys(find("test", each) for each in names_in(reading.test, labels)))
    rest = [at for at in range(len(labels)) if at not in tests]
    called = "R" if "R" in labels else reference_among(labels)
    if reading.reference or (called and labels.index(called) in rest):
        reference = find("reference", reading.reference or str(called))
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

    def __init__(self, table: Table, reading: Reading) -> None:
        self.table, self.lines = table, table.lines()
        self.columns = {
            role: coded(table[role], fold=role in ("treatment", "sequence")) for role in table.roles
        }
        if reading.trust_treatment:
            self.columns.pop("sequence", None)
        for role, column in list(self.columns.items()):
            if not column.labels and role not in ("subject", "treatment"):
                del self.columns[role]
            elif column.codes.min() < 0:
                row = self.lines[column.codes.argmin()]
                remedy = ", or give trust_treatment" if role == "sequence" else ""
                raise InputError(f"Row {row} has no {role}. Fill it in{remedy}.")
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
        differs = column.codes != column.codes[first]
        if differs.any():
            row = np.argmax(differs)
            raise InputError(
                f"Subject {self.subject.at(row)} has {role} {column.at(first[row])} in row "
                f"{self.lines[first[row]]}, but {column.at(row)} in row {self.lines[row]}. "
                "Correct one. If these are two people, give each a number of their own."
            )
        return Coded(column.codes[self.first], column.labels)

    def _spelled(self) -> np.ndarray | None:
        """[sequence, position]: the treatments, if the sequences are spelled with their letters."""
        if "sequence" not in self.columns:
            return None
        letters = self.treatment.labels
        words = [letters_of(each) or [] for each in self.columns["sequence"].labels]
        if (
            len(set(map(len, words))) > 1
            or len(words[0]) < 2
            or not all(set(word) <= set(letters) for word in words)
        ):
            return None
        return np.array([[letters.index(letter) for letter in word] for word in words])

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
                "not fit the sequences or the other subjects. Number the periods 1, 2 and so on."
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
        if "period" in self.columns and np.ptp(
            numbers := period_numbers(self.columns["period"], self.lines)
        ):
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

    def _voted(self, position: np.ndarray, width: int) -> np.ndarray:
        """What sequences in other letters, or mere codes, stand for: most of their subjects say."""
        sequence = self.columns["sequence"]
        lettered = all(label.isalpha() and len(label) == width for label in sequence.labels)
        # In TRTR, the letter T may stand for two test products.
        numbered = self.treatment.matching(ADMINISTRATION).all()
        lettered &= not (
            numbered and len(set("".join(sequence.labels))) < len(self.treatment.labels)
        )
        symbols: np.ndarray = np.arange(len(sequence.labels) * width)
        if lettered:
            symbols = np.unique(list("".join(sequence.labels)), return_inverse=True)[1]
        symbols = symbols.reshape(-1, width)
        votes = np.zeros((symbols.max() + 1, len(self.treatment.labels)), int)
        np.add.at(votes, (symbols[sequence.codes, position], self.treatment.codes), 1)
        if lettered:  # a treatment has one letter
            votes[votes < votes.max(0)] = 0
        return np.where(votes.any(1), votes.argmax(1), -1)[symbols]

    def arranged(self) -> Arrangement:
        sequence, spelled = self.of_subjects("sequence"), self._spelled()
        position, periods = self._positions(spelled)
        if len(periods) > values.MAX_PERIODS:
            raise InputError(
                f"The file has {len(periods)} periods. The limit is {values.MAX_PERIODS}; check "
                "period_column."
            )
        slot = self.subject.codes * len(periods) + position
        refuse_repeats(self.table, slot, "period" if max(periods) else "treatment")
        given = np.full((self.first.size, len(periods)), -1)
        given[self.subject.codes, position] = self.treatment.codes
        if len(periods) == 1:
            return Arrangement(position, periods, given)
        if not max(periods):
            return Arrangement(position, periods, np.tile(range(len(periods)), (len(given), 1)))
        if sequence is None:
            return Arrangement(position, periods, _completed(given))
        if spelled is None or spelled.shape[1] != len(periods):
            spelled = self._voted(position, len(periods))
        planned = spelled[sequence.codes]
        contradicts = planned[self.subject.codes, position] != self.treatment.codes
        if contradicts.any():
            row, period = np.argmax(contradicts), self.columns.get("period", self.treatment)
            raise InputError(
                f"Row {self.lines[row]} gives subject {self.subject.at(row)} treatment "
                f"{self.treatment.at(row)} in period {period.at(row)}, which contradicts sequence "
                f"{self.columns['sequence'].at(row)}. Correct it or, if the treatments are the "
                "ones that were given, give trust_treatment. If the sequences are, name "
                f"{values.shown(self.table.roles['treatment'])} as ignore_column."
            )
        return Arrangement(position, periods, planned)


def _completed(given: np.ndarray) -> np.ndarray:
    """Fill a subject's gaps if just one sequence of the complete subjects fits."""
    patterns, index = np.unique(given, axis=0, return_inverse=True)
    whole = patterns[(patterns >= 0).all(1)]
    for pattern in patterns:
        fitting = whole[((whole == pattern) | (pattern < 0)).all(1)]
        if len(fitting) == 1:
            pattern[:] = fitting[0]
    return patterns[index.ravel()]
