"""Files that appear whole or not at all."""

import contextlib
import hashlib
import io
import itertools
import os
import secrets
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._base.libraries import library
from sdsim._base.types import DataFrame, FilePath
from sdsim._output.document import Numeral

_NOT_TEXT = [
    ".xlsx",
    ".xlsm",
    ".xlsb",
    ".xls",
    ".ods",
    ".xpt",
    ".json",
    ".parquet",
    ".docx",
    ".pdf",
]


def cannot_write(path: FilePath, cause: object) -> InputError:
    return InputError(
        f"Cannot write {os.fspath(path)}: {cause}. Correct that, or choose another path."
    )


def path_of(path: object) -> Path:
    """The absolute path behind what a user gave, through ~ and links."""
    text = os.fspath(path) if isinstance(path, str | os.PathLike) else None
    if not isinstance(text, str) or not text or "\0" in text:
        raise InputError(f"{values.shown(path)} is not a path. Give the name of a file.")
    # Unlike pathlib's, this expanduser leaves a name such as ~$data.xlsx as it is.
    return Path(os.path.realpath(os.path.expanduser(text)))


def refuse_overwriting(path: FilePath, inputs: Iterable[FilePath]) -> None:
    """An output must not be an input, under whatever name or link."""
    target = path_of(path)
    for source in inputs:
        with contextlib.suppress(OSError):  # one of the two does not exist
            if target.samefile(path_of(source)):
                raise InputError(
                    f"Writing {os.fspath(path)} would destroy the input {os.fspath(source)}. "
                    "Choose another file."
                )


def check_writable(path: FilePath) -> Path:
    """Refuse a path before the work starts rather than after it."""
    target = path_of(path)
    try:
        if target.exists() and not target.is_file():
            raise cannot_write(path, "it is a folder or a device, not a file")
        if not target.parent.is_dir():
            raise cannot_write(path, "its folder does not exist")
        if not all(os.access(each, os.W_OK) for each in (target.parent, target) if each.exists()):
            raise cannot_write(path, "permission denied")
    except OSError as error:
        raise cannot_write(path, error.strerror) from None
    return target


@contextlib.contextmanager
def replacing(path: FilePath) -> Iterator[Path]:
    """A temporary file beside `path`, which takes its place if the block ends well."""
    target = check_writable(path)
    partial = target.with_name(f".sdsim-{secrets.token_hex(6)}.part")
    try:
        yield partial
        os.replace(partial, target)
    except OSError as error:
        raise cannot_write(path, error.strerror or error) from None
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def check_csv_path(
    path: FilePath, inputs: Iterable[FilePath], remedy: str = "End it in .csv."
) -> Path:
    refuse_overwriting(path, inputs)
    if Path(path).suffix.lower() in _NOT_TEXT:
        raise InputError(f"sdsim cannot write this table as a {Path(path).suffix} file. {remedy}")
    return check_writable(path)


def _inert(cell: object) -> object:
    """A spreadsheet runs text that starts like a formula, unless a quote precedes it."""
    is_text = isinstance(cell, str) and not isinstance(cell, Numeral)
    return f"'{cell}" if is_text and str(cell).lstrip().startswith(tuple("=+-@")) else cell


def without_guard(cell: object) -> object:
    """The inverse of `_inert`."""
    return cell[1:] if isinstance(cell, str) and cell == _inert(cell[1:]) else cell


def write_csv(path: FilePath, parts: Iterable[DataFrame], names: Sequence[str] = ()) -> int:
    """Write a table that arrives in parts, and give its number of rows. `names` replace its own."""
    with replacing(path) as partial:
        return _fill_csv(partial, parts, names)


def _fill_csv(path: Path, parts: Iterable[DataFrame], names: Sequence[str] = ()) -> int:
    rows = 0
    with path.open("w", encoding="utf-8", newline="") as file:
        for index, part in enumerate(parts):
            text = [name for name in part if part[name].dtype.kind == "O"]
            inert = {name: np.array([*map(_inert, part[name].tolist())], object) for name in text}
            header, part = index == 0 and list(map(_inert, names or part)), part.copy(deep=False)
            for name, column in inert.items():
                part[name] = column
            part.to_csv(file, header=header, index=False, lineterminator="\n")
            rows += len(part)
    return rows


def is_parquet(path: FilePath) -> bool:
    return Path(path).suffix.lower() in (".parquet", ".pq")


def check_table_path(path: FilePath, inputs: Iterable[FilePath]) -> Path:
    """For a CSV or a Parquet file."""
    if not is_parquet(path_of(path)):
        return check_csv_path(path, inputs)
    library("pyarrow.parquet", "A Parquet file")
    refuse_overwriting(path, inputs)
    return check_writable(path)


def _alike(parts: Iterable[DataFrame]) -> Iterator[DataFrame]:
    """A file has one header, so every part must fit the columns of the first."""
    names: list[str] = []
    for part in parts:
        names = names or list(part)
        if more := set(part) - set(names):
            raise InputError(
                f"Only later studies have {', '.join(sorted(more))}, so they do not fit the table. "
                "Give each design a file of its own."
            )
        yield part.reindex(columns=names)


def _fill_parquet(path: Path, parts: Iterable[DataFrame]) -> None:
    import pyarrow
    from pyarrow import parquet

    tables = (pyarrow.Table.from_pandas(part, preserve_index=False) for part in parts)
    first = next(tables)
    with parquet.ParquetWriter(path, first.schema) as writer:
        for table in itertools.chain([first], tables):
            writer.write_table(table)


def digest_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@dataclass
class TableFile:
    """The file that holds a result's table. The result reads it only while it is unchanged."""

    path: Path
    digest: str = ""

    def write(self, parts: Iterable[DataFrame]) -> None:
        """As CSV or Parquet."""
        with replacing(self.path) as partial:
            (_fill_parquet if is_parquet(self.path) else _fill_csv)(partial, _alike(parts))
            self.digest = digest_of(partial)

    def content(self) -> io.BytesIO:
        try:
            data = self.path.read_bytes()
        except OSError as error:
            raise InputError(
                f"Cannot read {self.path}: {error.strerror}. Run the job again."
            ) from None
        # The result of an earlier release has no digest.
        if self.digest and hashlib.sha256(data).hexdigest() != self.digest:
            raise InputError(
                f"{self.path} has changed since this result wrote it, so its rows are no longer "
                "those of this result. Run the job again, with an out of its own."
            )
        return io.BytesIO(data)

    def frame(self) -> DataFrame:
        import pandas as pd

        return (pd.read_parquet if is_parquet(self.path) else pd.read_csv)(self.content())


def table_file(path: FilePath) -> TableFile:
    return TableFile(path_of(path))
