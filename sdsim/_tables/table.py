"""The table that each step of the reader takes and returns, and what its cells can hold."""

import functools
import numbers
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._tables.doubts import Assumption, Doubt, PossibleReading

MISSING = {"", ".", "na", "n/a", "#n/a", "<na>", "nan", "missing", "null"}
NO_VALUE = "a formula without a value"
_FAULT = re.compile(rf"#[^\W\d][\w/.]*[!?]|#N/A in cell|Err:\d+|{NO_VALUE}")
_UNNAMED = r"column \d+"
_WHOLE, _DIGITS = re.compile(r"(\d+)[.,]0+"), re.compile(r"(\d{1,30})")
USUAL = {"t": "T", "test": "T", "r": "R", "ref": "R", "reference": "R"}


@dataclass(frozen=True)
class Table:
    cells: pd.DataFrame  # its index is unique; as read, it is the row number that the user sees
    form: str  # the format of the file
    separator: str | None = None
    header: tuple[str, ...] = ()  # every column of the file, the empty ones too
    file: str | None = None  # as an absolute path
    sha256: str | None = None  # of the bytes that were read
    merged: Mapping[str, list[int]] = field(default_factory=dict)  # rows filled from a merged cell
    roles: Mapping[str, str] = field(default_factory=dict)  # the column of the subject, and so on
    # Once rows are rearranged: the row of the file behind each cell, or under "" behind each row.
    origins: pd.DataFrame | None = None
    parameters: tuple[str, ...] | None = None  # of a long table, which has no other metrics
    value_column: str | None = None  # of a long table
    studies: tuple[str, ...] = ()  # the columns by which this is one study among several
    # What the file says of a column beside its name, such as its unit or its label.
    captions: Mapping[str, str] = field(default_factory=dict)
    wide: bool = False  # whether each subject had one row
    # What the file holds beside its cells, by the number of the row:
    above: Mapping[int, list[str]] = field(default_factory=dict)  # the texts above the header
    text: Mapping[int, str] = field(default_factory=dict)  # lines below it; "" for the header again
    sections: tuple[str, dict[int, str]] | None = (
        None  # the column of the blocks, and their headings
    )
    marks: Mapping[str, frozenset[int]] = field(default_factory=dict)  # hidden, and so on
    kept: frozenset[int] = frozenset()  # the rows that the user has declared to be data
    # All text that is no cell of the data, by where it stands. It stays as evidence when skipped.
    remarks: Mapping[str, str] = field(default_factory=dict)
    # The ledger:
    aside: Mapping[str, str] = field(default_factory=dict)  # why each of these columns is not used
    dropped: tuple[str, ...] = ()  # columns that are no longer among the cells
    understood: tuple[str, ...] = ()
    assumed: tuple[Assumption, ...] = ()
    doubts: tuple[Doubt, ...] = ()
    warnings: tuple[str, ...] = ()

    def __getitem__(self, role: str) -> pd.Series:
        return self.cells[self.roles[role]]

    @property
    def free(self) -> list[str]:
        """The columns without a role."""
        return [name for name in self.cells if name not in self.roles.values()]

    def lines(self, column: str = "") -> np.ndarray:
        """The row numbers for messages."""
        if self.origins is None:
            return self.cells.index.to_numpy()
        return self.origins.loc[
            self.cells.index, column if column in self.origins else ""
        ].to_numpy()

    def all_lines(self, rows: np.ndarray) -> np.ndarray:
        """Every row of the file behind the rows of this mask. A long table has several for each."""
        if self.origins is None:
            return self.lines()[rows]
        found = np.unique(self.origins.loc[self.cells.index[rows]].to_numpy())
        return found[found > 0]

    def remarking(self, lines: Mapping[int, str]) -> "Table":
        more = {f"row {row}": line for row, line in lines.items() if line}
        return replace(self, remarks={**self.remarks, **more})

    def assuming(self, what: str, way: PossibleReading) -> "Table":
        return replace(self, assumed=(*self.assumed, Assumption(what, way)))

    def saying(self, understood: str, **changes: Any) -> "Table":
        return replace(self, understood=(*self.understood, understood), **changes)

    def warning(self, message: str) -> "Table":
        return replace(self, warnings=(*self.warnings, message))

    def doubting(self, *doubts: Doubt) -> "Table":
        return replace(self, doubts=(*self.doubts, *doubts))

    def without(self, reasons: Mapping[str, str]) -> "Table":
        """These columns are set aside, each for its reason."""
        return replace(
            self,
            cells=self.cells.drop(columns=list(reasons)),
            aside={**self.aside, **reasons},
            dropped=(*self.dropped, *reasons),
        )


def text_of(cell: object) -> str:
    """A cell as a label. A spreadsheet's 1.0 is 1."""
    if isinstance(cell, str):
        return cell.strip(" \t\r\n\xa0\ufeff\u200b\x1a")
    if cell is None or cell is pd.NA or cell is pd.NaT:
        return ""
    if isinstance(cell, float) and cell != cell:
        return ""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell).strip()


def named(header: list[str]) -> list[str]:
    """A column without a name is called by its place, so that flags can name it.

    So is one named none, which as a flag's value means no column.
    """
    return [
        f"column {at}" if re.fullmatch(r"(Unnamed: \d+|\.\.\.\d+|(?i:none))?", name) else name
        for at, name in enumerate(header, 1)
    ]


def is_unnamed(name: str) -> bool:
    return bool(re.fullmatch(_UNNAMED, name))


def is_missing(cell: object) -> bool:
    return text_of(cell).lower() in MISSING


def is_number(cell: object) -> bool:
    return isinstance(cell, numbers.Real) and not isinstance(cell, bool)


def is_fault(text: str) -> bool:
    """Whether this is a spreadsheet's error, or a formula that was never worked out."""
    return bool(_FAULT.match(text))


def fault_error(row: object, column: str, text: str) -> InputError:
    return InputError(
        f"Row {row} of column {values.shown(column)} has {text[:60]}. Correct the formula, and "
        "save the file from the spreadsheet program."
    )


class Coded(NamedTuple):
    """A column as indices into its distinct labels, which are in natural order; −1 if missing."""

    codes: np.ndarray
    labels: list[str]

    def at(self, row: Any) -> str:
        return values.shown([*self.labels, ""][self.codes[row]])

    def texts(self) -> np.ndarray:
        return np.array([*self.labels, ""], object)[self.codes]

    def matching(self, pattern: str) -> np.ndarray:
        """A mask of the rows whose whole label matches, in any letter case."""
        compiled = re.compile(pattern, re.IGNORECASE)
        return np.array([*(bool(compiled.fullmatch(each)) for each in self.labels), False])[
            self.codes
        ]


def _natural(label: str) -> list[Any]:
    parts: list[Any] = _DIGITS.split(label.lower())
    parts[1::2] = map(int, parts[1::2])
    return parts


def label_of(cell: object, *, fold: bool = False) -> str:
    """With `fold`, letter case and the usual spellings of T and R make no difference."""
    text = text_of(cell)
    whole = _WHOLE.fullmatch(text)
    text = whole[1] if whole else "" if text.lower() in MISSING else text
    text = text if text.isascii() else unicodedata.normalize("NFKC", text)
    return USUAL.get(text.lower(), text.upper()) if fold else text


@functools.lru_cache(maxsize=16)
def _labelled(cells: tuple[object, ...], _: frozenset[type], fold: bool) -> Coded:
    """Many steps ask for the subjects. The types are part of the key, as True equals 1."""
    texts = [label_of(cell, fold=fold) for cell in cells]
    labels = sorted(set(texts) - {""}, key=lambda text: (_natural(text), text))
    position = {label: at for at, label in enumerate(labels)}
    return Coded(np.array([*(position.get(text, -1) for text in texts), -1]), labels)


def coded(column: pd.Series, *, fold: bool = False) -> Coded:
    index, distinct = pd.factorize(column.to_numpy())
    cells = tuple(distinct.tolist())
    found = _labelled(cells, frozenset(map(type, cells)), fold)
    return Coded(found.codes[index], list(found.labels))


def levels(column: pd.Series) -> np.ndarray:
    """Codes from 0 in no order, with an empty cell as a level. Quicker than `coded` on numbers."""
    if column.dtype.kind in "fiu":
        return pd.factorize(column.to_numpy(), use_na_sentinel=False)[0]
    return pd.factorize(coded(column, fold=True).codes)[0]


def combined(*codes: np.ndarray) -> np.ndarray:
    """One code for each combination of these, in the order of first appearance."""
    result = np.zeros(len(codes[0]), np.int64)
    for each in codes:
        result = pd.factorize(result * (each.max(initial=0) + 2) + each + 1)[0]
    return result


def fixes(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether rows that share the first code also share the second."""
    return combined(first, second).max(initial=0) == combined(first).max(initial=0)


def is_alike(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether two codings part the rows in the same way."""
    return fixes(first, second) and fixes(second, first)


def repeated(codes: np.ndarray) -> np.ndarray:
    """A mask of the rows whose code an earlier row has."""
    return pd.Index(codes).duplicated()


def counted(count: int | np.integer, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
