"""A file of any size, or a DataFrame, in blocks of rows."""

import contextlib
import csv
import io
import itertools
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np
import pandas as pd

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._base.libraries import library
from sdsim._base.types import Data, FilePath
from sdsim._batches.columns import Columns, columns_of, numbers_of, read_head
from sdsim._engines.runner import Run, ordered_map
from sdsim._output.files import path_of
from sdsim._tables.frames import names_of
from sdsim._tables.options import Reading
from sdsim._tables.table import MISSING, named

_BYTES, _ROWS = 2**22, 2**17
_HEAD_BYTES, _HEAD_ROWS = 2**17, 4000  # from which the reader learns what the columns are
_MISSING = sorted(
    {form(word) for word in MISSING for form in (str, str.upper, str.title)} | {"NaN"}
)


class Blocks(NamedTuple):
    columns: Columns
    # Each with how far into the input it reaches. Their index is the number of the row.
    frames: Iterator[tuple[pd.DataFrame, int]]
    total: int


def _in_slices(columns: Columns, frame: pd.DataFrame) -> Blocks:
    ends = range(_ROWS, len(frame) + _ROWS, _ROWS)
    return Blocks(columns, ((frame.iloc[end - _ROWS : end], end) for end in ends), len(frame))


def _as_read(frame: pd.DataFrame, first: int) -> pd.DataFrame:
    """With the names of the columns and the numbers of the rows that the reader gives them."""
    frame = frame.set_axis(named(names_of(frame)), axis=1)
    return frame.set_axis(range(first, first + len(frame)))


def _whole(source: Data, reading: Reading) -> Blocks:
    head = read_head(source, reading)
    columns = columns_of(head, reading, _HEAD_ROWS)
    parsed = numbers_of(head, columns)
    # A study's label is a number in the result, as it is when pandas has read the file.
    with contextlib.suppress(ValueError):
        parsed[head.roles["study"]] = pd.to_numeric(head["study"])
    return _in_slices(columns, head.cells.assign(**parsed))


def blocks_of_frame(frame: pd.DataFrame, reading: Reading) -> Blocks:
    """With the rows of each study next to each other, which only a table in memory allows."""
    if frame.empty:
        raise InputError("data holds no study. Check that it is complete.")
    if reading.skip_rows:
        blocks = _whole(frame, reading)
        columns, frame = blocks.columns, pd.concat(part for part, _ in blocks.frames)
    else:
        frame = _as_read(frame, 1)
        columns = columns_of(read_head(frame.iloc[:_HEAD_ROWS], reading), reading, _HEAD_ROWS)
    codes = pd.factorize(frame[columns.roles["study"]])[0]
    is_together = (np.diff(codes) >= 0).all()
    return _in_slices(
        columns, frame if is_together else frame.iloc[np.argsort(codes, kind="stable")]
    )


@contextlib.contextmanager
def _blaming(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (ValueError, OSError, csv.Error) as error:
        cause = getattr(error, "strerror", None) or values.shown(error)
        raise InputError(
            f"Cannot read {path.name}: {cause}. Check the path and the file."
        ) from None


def _parquet(path: Path, reading: Reading) -> Blocks:
    file = library("pyarrow.parquet", "A Parquet file").ParquetFile(path, pre_buffer=False)

    def frames() -> Iterator[tuple[pd.DataFrame, int]]:
        done = 0
        with file, _blaming(path):
            for batch in file.iter_batches(_ROWS):
                first, done = done + 1, done + len(batch)
                yield _as_read(batch.to_pandas(strings_to_categorical=True), first), done

    rest = frames()
    first = next(rest)
    columns = columns_of(read_head(first[0].iloc[:_HEAD_ROWS], reading), reading, _HEAD_ROWS)
    return Blocks(columns, itertools.chain([first], rest), file.metadata.num_rows)


def _parsed(columns: Columns, block: tuple[bytes, int, int]) -> tuple[pd.DataFrame, int]:
    """pandas converts only plain numbers with a proven mark. All else is left to the reader."""
    (data, first, done), head = block, columns.head
    is_plain = columns.mark not in (None, head.separator)
    frame = pd.read_csv(
        io.BytesIO(data),
        sep=head.separator,
        names=list(head.header),
        decimal=columns.mark if is_plain else ".",
        dtype=None if is_plain else dict.fromkeys(columns.metrics.values(), object),
        na_values=_MISSING,
        keep_default_na=False,
        skip_blank_lines=False,
        skipinitialspace=True,
        low_memory=False,
    )
    if not isinstance(frame.index, pd.RangeIndex):
        raise ValueError("rows have more cells than the header")
    frame = frame.set_axis(frame.index + first)
    whole = frame.dropna(how="all")
    # An empty line has turned the whole numbers into floats.
    if len(whole) < len(frame):
        whole = whole.astype(whole.select_dtypes(float).convert_dtypes().dtypes)
    return whole, done


def _csv(path: Path, columns: Columns, run: Run) -> Iterator[tuple[pd.DataFrame, int]]:
    def blocks(file: BinaryIO, row: int) -> Iterator[tuple[bytes, int, int]]:
        for _ in range(row - 1):
            file.readline()
        while data := file.read(_BYTES) + file.readline():
            yield data, row, file.tell()
            row += data.count(b"\n")

    with _blaming(path), path.open("rb") as file:
        first = int(columns.head.cells.index[0])
        yield from ordered_map(partial(_parsed, columns), blocks(file, first), run, window=2)


def _is_plain_text(start: bytes) -> bool:
    with contextlib.suppress(UnicodeDecodeError):
        return "\n" in start.decode() and b"\0" not in start
    return False


def blocks_of_file(given: FilePath, reading: Reading, run: Run) -> Blocks:
    """A large file of Parquet or of separated text is read in parts, and any other whole."""
    path = path_of(given)
    with _blaming(path):
        with path.open("rb") as file:
            start, size = file.read(_HEAD_BYTES) + file.readline(_HEAD_BYTES), path.stat().st_size
        if size == len(start) or reading.skip_rows or reading.keep_rows:
            return _whole(given, reading)
        if start.startswith(b"PAR1"):
            return _parquet(path, reading)
    head = read_head(given, reading, start) if _is_plain_text(start) else None
    if head is None or str(head.separator).startswith(" "):
        return _whole(given, reading)
    columns = columns_of(head, reading, _HEAD_ROWS)
    return Blocks(columns, _csv(path, columns, run), size)
