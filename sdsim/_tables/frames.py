"""Tables whose columns have names and types of their own: SAS files, Parquet and data frames."""

import io
from typing import Any

import pandas as pd

from sdsim._base.errors import InputError
from sdsim._output.files import need_pyarrow, path_of
from sdsim._tables.table import Table, text_of
from sdsim._tables.text import HeaderTest
from sdsim._tables.workbooks import refuse_unpacked

_BYTES_A_CELL = 25  # about what a cell takes in a workbook, so that one limit serves all formats


def from_frame(frame: pd.DataFrame, form: str, is_header: HeaderTest) -> Table | None:
    named_index = [name for name in frame.index.names if name and name not in frame]
    cells = frame.reset_index(named_index) if named_index else frame
    cells = cells.set_axis(list(map(text_of, cells.columns)), axis=1)
    cells = cells.set_axis(range(1, len(cells) + 1))
    return Table(cells, form) if is_header(list(cells)) else None


def as_pandas(source: Any) -> pd.DataFrame | None:
    """A frame of polars, Arrow and the like; None for anything else."""
    if isinstance(source, pd.DataFrame):
        return source
    import narwhals

    frame = narwhals.from_native(source, pass_through=True)
    if isinstance(frame, narwhals.LazyFrame):
        frame = frame.collect()
    if not isinstance(frame, narwhals.DataFrame):
        return None
    # Through lists, as the direct way needs pyarrow.
    return pd.DataFrame(frame.to_dict(as_series=False))


def read_sas(data: bytes, path: Any, *, transport: bool) -> pd.DataFrame:
    import pyreadstat

    read: Any = pyreadstat.read_xport if transport else pyreadstat.read_sas7bdat
    file = str(path_of(path))
    if transport:
        if len(data) % 80:
            raise ValueError("it ends in the middle of a record")
        if data.count(b"HEADER RECORD*******MEMB") > 1:
            raise InputError(f"{path} holds several data sets. Export the one that is needed.")
    else:
        _, about = read(file, metadataonly=True)
        width = sum(max(each, _BYTES_A_CELL) for each in about.variable_storage_width.values())
        refuse_unpacked(path, about.number_rows * width)
    try:
        return read(file)[0]
    except (UnicodeDecodeError, pyreadstat.ReadstatError):
        return read(file, encoding="ISO-8859-1")[0]


def read_parquet(data: bytes, path: Any) -> pd.DataFrame:
    need_pyarrow(path)
    from pyarrow import parquet

    about = parquet.read_metadata(io.BytesIO(data))
    stored = sum(about.row_group(at).total_byte_size for at in range(about.num_row_groups))
    refuse_unpacked(path, max(stored, about.num_rows * about.num_columns * _BYTES_A_CELL))
    # As dictionaries, repeated texts take no more room than they do in the file.
    names = about.schema.to_arrow_schema().names
    frame = parquet.ParquetFile(io.BytesIO(data), read_dictionary=names).read().to_pandas()
    return frame.astype(dict.fromkeys(frame.select_dtypes("category"), object))
