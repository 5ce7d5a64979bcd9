"""A CSV or Parquet file of any size, or a DataFrame, in blocks of rows."""

import contextlib
import csv
import io
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._base.libraries import library
from sdsim._base.types import FilePath
from sdsim._engines.runner import Run, ordered_map
from sdsim._output.files import path_of

_BYTES, _ROWS = 2**22, 2**17
_AS_SIMULATE = "Give a CSV file in UTF-8 or a Parquet file, with the columns that simulate writes."


class Blocks(NamedTuple):
    frames: Iterator[tuple[pd.DataFrame, int]]  # each with how far into the input it reaches
    total: int


def blocks_of_frame(frame: pd.DataFrame) -> Blocks:
    ends = range(_ROWS, len(frame) + _ROWS, _ROWS)
    return Blocks(((frame.iloc[end - _ROWS : end], end) for end in ends), len(frame))


@contextlib.contextmanager
def _blaming(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (ValueError, OSError, csv.Error) as error:
        cause = getattr(error, "strerror", None) or values.shown(error)
        raise InputError(f"Cannot read {path.name}: {cause}. {_AS_SIMULATE}") from None


def _parquet(path: Path) -> Blocks:
    file = library("pyarrow.parquet", "A Parquet file").ParquetFile(path, pre_buffer=False)

    def frames() -> Iterator[tuple[pd.DataFrame, int]]:
        done = 0
        with file, _blaming(path):
            for batch in file.iter_batches(_ROWS):
                done += len(batch)
                yield batch.to_pandas(strings_to_categorical=True), done

    return Blocks(frames(), file.metadata.num_rows)


def _parsed(header: bytes, separator: str, block: tuple[bytes, int]) -> tuple[pd.DataFrame, int]:
    decimal = "," if separator != "," and b"," in block[0][:4096] else "."
    frame = pd.read_csv(
        io.BytesIO(header + block[0]),
        sep=separator,
        decimal=decimal,
        na_values=["."],
        skipinitialspace=True,
        low_memory=False,
    )
    if not isinstance(frame.index, pd.RangeIndex):
        raise ValueError("rows have more cells than the header")
    return frame.dropna(how="all"), block[1]


def _csv(path: Path, run: Run) -> Iterator[tuple[pd.DataFrame, int]]:
    with _blaming(path), path.open("rb") as file:
        header = file.readline(2**16)
        if b"\r" in header.rstrip():
            raise ValueError("its lines end in CR alone")
        separator = max(",;\t|", key=header.decode().count)
        blocks = ((x + file.readline(), file.tell()) for x in iter(partial(file.read, _BYTES), b""))
        yield from ordered_map(partial(_parsed, header, separator), blocks, run, window=2)


def blocks_of_file(given: FilePath, run: Run) -> Blocks:
    path = path_of(given)
    with _blaming(path):
        with path.open("rb") as file:
            is_parquet = file.read(4) == b"PAR1"
        return _parquet(path) if is_parquet else Blocks(_csv(path, run), path.stat().st_size)
