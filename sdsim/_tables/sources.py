"""From a file of any supported kind, or a data frame, to a table of cells."""

import functools
import hashlib
import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from sdsim._base import values
from sdsim._base.errors import InputError, refuse_unused
from sdsim._output.files import path_of
from sdsim._tables import frames
from sdsim._tables.table import Table
from sdsim._tables.text import HeaderTest, decoded, from_text
from sdsim._tables.workbooks import from_workbook

MAX_BYTES = 50_000_000
_SAS7BDAT = bytes(12) + b"\xc2\xea\x81\x60"
Reader = Callable[[HeaderTest], Table | None]


def read_bytes(path: Any) -> bytes:
    try:
        with path_of(path).open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if len(data) > MAX_BYTES:
        raise InputError(
            f"{path} is larger than {MAX_BYTES // 10**6} MB. Keep only the columns that are needed."
        )
    return data


def _guarded(path: Any, read: Callable[[], Any]) -> Any:
    try:
        return read()
    except (InputError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # a panic in the Rust reader is no Exception
        raise InputError(
            f"{path} is damaged, protected or of an unknown kind ({values.shown(error)}). "
            "Save it as CSV or xlsx."
        ) from None


def _file_reader(data: bytes, path: Any, sheet: str | None, expected: Sequence[str]) -> Reader:
    if Path(path).name.startswith("~$") and len(data) < 400:
        raise InputError(
            f"{path} is the lock file that Excel keeps beside an open workbook. Give the workbook "
            "itself, whose name lacks the ~$."
        )
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return lambda test: _guarded(path, lambda: from_workbook(data, path, test, sheet))
    refuse_unused(f"as {path} is no spreadsheet", sheet=sheet)
    if data.startswith(b"HEADER RECORD*"):
        form, read = "SAS transport file", lambda: frames.read_sas(data, path, transport=True)
    elif data.startswith(_SAS7BDAT):
        form, read = "SAS data set", lambda: frames.read_sas(data, path, transport=False)
    elif data.startswith(b"PAR1") and b"\0" in data:
        form, read = "Parquet file", lambda: frames.read_parquet(data, path)
    else:
        return functools.partial(from_text, *decoded(data, path, expected))
    return functools.partial(frames.from_frame, _guarded(path, read), form)


def read_table(
    source: Any,
    header_tests: Sequence[HeaderTest],
    wanted: str,
    sheet: str | None = None,
    expected: Sequence[str] = (),
) -> Table:
    """The header is the first row that the first test accepts, or failing that the next test.

    `wanted` says what the header must name, and `expected` lists words that the file holds.
    """
    if isinstance(source, str | os.PathLike):
        name, file = os.fspath(source), str(path_of(source))
        data = read_bytes(source)
        read, sha256 = _file_reader(data, source, sheet, expected), hashlib.sha256(data).hexdigest()
    elif (frame := frames.as_pandas(source)) is not None:
        refuse_unused("on a DataFrame", sheet=sheet)
        name, file, sha256 = "The DataFrame", None, None
        read = functools.partial(frames.from_frame, frame, "DataFrame")
    else:
        raise InputError(
            f"{values.shown(source)} is neither a path nor a DataFrame. Give one of those."
        )
    table = next((each for each in map(read, header_tests) if each is not None), None)
    if table is None:
        raise InputError(f"{name} has no header row that names {wanted}.")
    if table.cells.empty:
        raise InputError(f"{name} has a header but no rows. Check that the file is complete.")
    cells = table.cells.loc[:, table.cells.columns != ""]
    twice = cells.columns[cells.columns.str.lower().duplicated()]
    if twice.size:
        raise InputError(
            f"{name} has two columns named {values.shown(twice[0])}. Give each a name of its own."
        )
    return replace(table, cells=cells, file=file, sha256=sha256)
