"""Tables whose columns have names and types of their own: SAS files, Parquet and data frames."""

import io
import re
from collections.abc import Hashable, Sequence
from typing import Any

import pandas as pd

from sdsim._base.errors import InputError
from sdsim._base.libraries import library
from sdsim._base.types import FilePath
from sdsim._output.files import path_of
from sdsim._tables.header import Wanted
from sdsim._tables.table import Table, is_unnamed, named, text_of
from sdsim._tables.workbooks import refuse_unpacked

_BYTES_A_CELL = 25  # about what a cell takes in a workbook, so that one limit serves all formats
_LABELS = "sdsim_labels"  # the key in a frame's attrs under which a SAS file's labels travel
_RECORD = 80  # bytes in a SAS transport file


def _plain(column: pd.Series) -> pd.Series:
    """In NumPy's types, so that no later step depends on how a frame stores its columns."""
    if column.dtype.kind in "fiu":
        is_plain = not isinstance(column.dtype, pd.api.extensions.ExtensionDtype)
        return column if is_plain else column.astype(float)
    column = column.astype(object)
    if all(issubclass(kind, Hashable) for kind in set(map(type, column.to_numpy()))):
        return column
    # A cell may hold a list or a dict, which can only be a remark.
    texts = [x if isinstance(x, Hashable) else " ".join(map(str, x)) for x in column.to_numpy()]
    return pd.Series(texts, column.index, object)


def _name(label: object, levels: Sequence[object]) -> str:
    """Under a level named period, 1 is "period 1"."""
    if not isinstance(label, tuple):
        return text_of(label)
    parts = [
        f"{text_of(level)} {text}".strip() if text.isdigit() else text
        for level, text in zip(levels, map(text_of, label), strict=False)
    ]
    return " ".join(x for x in parts if x and not x.startswith("Unnamed: "))


def names_of(frame: pd.DataFrame) -> list[str]:
    levels = [*frame.columns.names, None, None]
    return [_name(label, levels) for label in frame.columns]


def from_frame(frame: pd.DataFrame, form: str, wanted: Wanted) -> Table | None:
    header, columns = names_of(frame), [column for _, column in frame.items()]
    for at, name in enumerate(frame.index.names):
        level = frame.index.get_level_values(at)
        # The last level numbers the rows, but others may say which table each came from.
        counts = at == frame.index.nlevels - 1 and (level.dtype.kind in "iu" or level.is_unique)
        if text_of(name) not in header if name else not counts:
            header.append(text_of(name))
            columns.append(level.to_series())
    header = named(header)
    if not wanted.is_header([name for name in header if not is_unnamed(name)]):
        return None
    rows = range(1, len(frame) + 1)
    cells = pd.concat([_plain(each).set_axis(rows) for each in columns], axis=1, keys=header)
    wanted.check_size(header, cells.itertuples(index=False, name=None))
    return Table(cells, form, captions=frame.attrs.get(_LABELS, {}))


def as_pandas(source: object) -> pd.DataFrame | None:
    """A frame of polars, Arrow and the like; None for anything else."""
    if isinstance(source, pd.DataFrame):
        return source
    narwhals = library("narwhals", "A frame that is not of pandas")
    frame = narwhals.from_native(source, pass_through=True)
    if isinstance(frame, narwhals.LazyFrame):
        frame = frame.collect()
    if not isinstance(frame, narwhals.DataFrame):
        return None
    # Through lists, as the direct way needs pyarrow.
    return pd.DataFrame(frame.to_dict(as_series=False))


def _refuse_cut(data: bytes, path: FilePath, about: Any) -> None:
    """After its last row, a whole transport file has only blanks. Version 8 also counts them."""
    start = re.search(rb"HEADER RECORD\*{7}OBS.{5}HEADER RECORD!{7}(.{15})", data)
    if start is None:
        raise ValueError("it ends before its first row")
    width, body = sum(about.variable_storage_width.values()), data[start.start() + _RECORD :]
    stated = int(start[1]) if start[1].strip().isdigit() else 0
    if body[len(body) - len(body) % width :].strip(b" \0") or len(body) // width < stated:
        raise InputError(f"{path} is cut off after row {len(body) // width:,}. Copy it again.")


def read_sas(data: bytes, path: FilePath, *, transport: bool) -> pd.DataFrame:
    pyreadstat = library("pyreadstat", "A SAS file")
    if transport and len(data) % _RECORD:
        raise ValueError("it ends in the middle of a record")
    if transport and data.count(b"HEADER RECORD*******MEMB") > 1:
        raise InputError(f"{path} holds several data sets. Export the one that is needed.")

    def read(**options: bool) -> Any:
        reader = pyreadstat.read_xport if transport else pyreadstat.read_sas7bdat
        try:
            return reader(str(path_of(path)), **options)
        except (UnicodeDecodeError, pyreadstat.ReadstatError):
            return reader(str(path_of(path)), encoding="ISO-8859-1", **options)

    _, about = read(metadataonly=True)
    if transport:
        _refuse_cut(data, path, about)
    else:
        width = sum(max(each, _BYTES_A_CELL) for each in about.variable_storage_width.values())
        refuse_unpacked(path, about.number_rows * width)
    try:
        frame = read()[0]
    except (OverflowError, ValueError):  # a date out of range, such as a time in a date's format
        frame = read(disable_datetime_conversion=True)[0]
    frame.attrs[_LABELS] = {name: x for name, x in about.column_names_to_labels.items() if x}
    return frame


def read_parquet(data: bytes, path: FilePath) -> pd.DataFrame:
    parquet = library("pyarrow.parquet", "A Parquet file")
    about = parquet.read_metadata(io.BytesIO(data))
    stored = sum(about.row_group(at).total_byte_size for at in range(about.num_row_groups))
    refuse_unpacked(path, max(stored, about.num_rows * about.num_columns * _BYTES_A_CELL))
    # As dictionaries, repeated texts take no more room than they do in the file.
    names = [
        x.name for x in about.schema.to_arrow_schema() if "string" in str(x.type).split("<")[0]
    ]
    frame = parquet.ParquetFile(io.BytesIO(data), read_dictionary=names).read().to_pandas()
    return frame.astype(dict.fromkeys(frame.select_dtypes("category"), object))
