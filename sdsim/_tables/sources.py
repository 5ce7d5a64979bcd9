"""From a file of any supported kind, or a data frame, to a table of cells."""

import hashlib
import os
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from sdsim._base import values
from sdsim._base.errors import InputError, NoHeader, refuse_unused
from sdsim._base.types import Data, FilePath
from sdsim._output.files import path_of
from sdsim._tables import frames
from sdsim._tables.header import Wanted
from sdsim._tables.options import Reading
from sdsim._tables.table import Table, is_missing, is_unnamed
from sdsim._tables.text import decoded, from_text
from sdsim._tables.workbooks import from_workbook

MAX_BYTES = 50_000_000
_SAS7BDAT = bytes(12) + b"\xc2\xea\x81\x60"
# Valid files of kinds that sdsim does not read, by how they start.
_OTHER_KINDS = {
    rb"(?i)(\xef\xbb\xbf)?\s*<(!--|!doctype html|html|table|head|meta)": "a web page (HTML)",
    rb"(\xef\xbb\xbf)?\s*<\?xml": "an XML file",
    rb"MIME-Version:": "a web archive (MHTML)",
    rb"%PDF-": "a PDF",
    rb"\{\\rtf": "an RTF document",
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|RD[XA]\d\n": "a compressed file or a file of R",
    rb"\$FL[23]@": "an SPSS file",
    rb"<stata_dta>": "a Stata file",
    rb"ARROW1\0": "a Feather file",
    rb"\*\*COMPRESSED\*\*": "a file of SAS's PROC CPORT",
    rb'\s*(\[\s*)?\{\s*"': "a JSON file",
}


def read_bytes(path: FilePath) -> bytes:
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


def _refuse_other_kinds(data: bytes, path: FilePath) -> None:
    for start, kind in _OTHER_KINDS.items():
        if re.match(start, data[:4096]):
            raise InputError(
                f"{path} is {kind}, which sdsim does not read. Save the table as CSV or xlsx."
            )


def _guarded(path: FilePath, read: Callable[[], Any]) -> Any:
    try:
        return read()
    except (InputError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # a panic in the Rust reader is no Exception
        raise InputError(
            f"{path} is damaged, protected or of an unknown kind ({values.shown(error)}). "
            "Save it as CSV or xlsx."
        ) from None


def _first(tables: Iterable[Table | None]) -> Table | None:
    return next(filter(None, tables), None)


def _from_file(
    data: bytes, path: FilePath, wanted: Sequence[Wanted], reading: Reading
) -> Table | None:
    if Path(path).name.startswith("~$") and len(data) < 400:
        raise InputError(
            f"{path} is the lock file that Excel keeps beside an open workbook. Give the workbook "
            "itself, whose name lacks the ~$."
        )
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _guarded(path, lambda: from_workbook(data, path, wanted, reading.sheet))
    _refuse_other_kinds(data, path)
    refuse_unused(f"as {path} is not a spreadsheet", sheet=reading.sheet)
    if data.startswith(b"HEADER RECORD*"):
        form, read = "SAS transport file", lambda: frames.read_sas(data, path, transport=True)
    elif data.startswith(_SAS7BDAT):
        form, read = "SAS data set", lambda: frames.read_sas(data, path, transport=False)
    elif data.startswith(b"PAR1") and b"\0" in data:
        form, read = "Parquet file", lambda: frames.read_parquet(data, path)
    else:
        text, encoding = decoded(data, path, reading.words())
        return _first(from_text(text, encoding, each) for each in wanted)
    frame = _guarded(path, read)
    return _first(frames.from_frame(frame, form, each) for each in wanted)


def read_table(
    source: Data, wanted: Sequence[Wanted], needs: str, reading: Reading, start: bytes = b""
) -> Table:
    """The first of the wanted tables that the source holds. `needs` says what a header names.

    With `start`, the first lines of a text file, only those are read.
    """
    if isinstance(source, str | os.PathLike):
        name, file = os.fspath(source), str(path_of(source))
        data = start or read_bytes(source)
        table, sha256 = _from_file(data, source, wanted, reading), hashlib.sha256(data).hexdigest()
    elif (frame := frames.as_pandas(source)) is not None:
        refuse_unused("on a DataFrame", sheet=reading.sheet)
        name, file, sha256 = "The DataFrame", None, None
        table = _first(frames.from_frame(frame, "DataFrame", each) for each in wanted)
    else:
        raise InputError(
            f"{values.shown(source)} is neither a path nor a DataFrame. Give one of those."
        )
    if table is None:
        raise NoHeader(f"{name} has no header row that names {needs}.")
    if table.cells.empty:
        raise InputError(f"{name} has a header but no rows. Check that the file is complete.")
    twice = table.cells.columns[table.cells.columns.str.lower().duplicated()]
    if twice.size:
        raise InputError(
            f"{name} has two columns named {values.shown(twice[0])}. Give each a name of its own."
        )
    blank = [x for x in table.cells if is_unnamed(x) and all(map(is_missing, table.cells[x]))]
    cells, header = table.cells.drop(columns=blank), tuple(table.cells)
    return replace(table, cells=cells, header=header, file=file, sha256=sha256)
