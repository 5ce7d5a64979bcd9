"""The table of a sweep as a CSV file or a workbook, and back."""

import contextlib
import itertools
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from sdsim._base import values
from sdsim._base.errors import InvalidValue
from sdsim._base.libraries import library
from sdsim._base.types import FilePath, Json, Record
from sdsim._commands.flags import FLAGS
from sdsim._output.files import (
    TableFile,
    check_csv_path,
    check_writable,
    digest_of,
    refuse_overwriting,
    replacing,
    write_csv,
)
from sdsim._sweeps.grid import FRACTIONAL
from sdsim._sweeps.store import Store

TOTAL = "n_total"
ROWS_IN_JSON = 1000
_ENDS = ("interval_lower", "interval_upper")


def _is_workbook(path: FilePath) -> bool:
    return Path(path).suffix.lower() == ".xlsx"


def check_path(path: FilePath, inputs: Iterable[FilePath]) -> Path:
    refuse_overwriting(path, inputs)
    if not _is_workbook(path):
        return check_csv_path(path, inputs, "End it in .csv or .xlsx.")
    library("xlsxwriter", "A workbook")
    return check_writable(path)


def _with_numbers(row: Json) -> Json:
    """A grid may give a number as text, such as 30%, and a CSV file has an interval as one cell."""
    if row.get("interval"):
        row |= zip(_ENDS, map(float, row["interval"].split("|")), strict=True)
    for name in row.keys() & FRACTIONAL:
        with contextlib.suppress(InvalidValue):
            row[name] = values.number(name, row[name])
    return row


class Summary(NamedTuple):
    refused: int
    warned: int
    first_warning: str | None
    shares_a_seed: bool
    names: Sequence[str]  # of the columns
    file: TableFile
    copy: Path | None  # of a table that the user had edited


def write_rows(path: FilePath, names: Sequence[str], rows: Iterator[Json]) -> None:
    if _is_workbook(path):
        from sdsim._output.workbook import write_workbook

        names = [x for name in names for x in (_ENDS if name == "interval" else [name])]
        write_workbook(path, names, map(_with_numbers, rows))
    else:
        batches = iter(lambda: list(itertools.islice(rows, 1000)), [])
        write_csv(path, (pd.DataFrame(batch, columns=names, dtype=object) for batch in batches))


def total_of(row: Record) -> int | None:
    """The total sample size, where the row has it only by sequence or by group."""
    for name in ("group_sequences", "groups", "n"):
        with contextlib.suppress(InvalidValue):
            if sizes := FLAGS[name].checked(name, row.get(name)):
                return int(sum(map(np.sum, sizes))) if isinstance(sizes, tuple) else sizes
    return None


def shown_rows(store: Store) -> Iterator[Json]:
    for number, row in enumerate(store, 1):
        yield {"scenario": number, **row, TOTAL: total_of(row)}


def _copy_of(path: Path) -> Path:
    names = (path.with_stem(f"{path.stem}.edited{at or ''}") for at in itertools.count())
    return next(name for name in names if not os.path.lexists(name))


def _write(
    store: Store, names: Sequence[str], path: Path, overwrite: bool
) -> tuple[str, Path | None]:
    """The digest of the table, and where the one that it replaces is kept, if that was edited."""
    with tempfile.TemporaryDirectory() as folder, replacing(path) as partial:
        write_rows(fresh := Path(folder, f"table{path.suffix}"), names, shown_rows(store))
        shutil.copyfile(fresh, partial)
        digest, copy = digest_of(fresh), None
        if path.exists() and not overwrite and digest_of(path) not in (digest, store.exported):
            with replacing(copy := _copy_of(path)) as kept:
                shutil.copyfile(path, kept)
    store.record_export(digest)
    return digest, copy


def export(
    store: Store, inputs: Sequence[str], path: Path, *, independent: bool, overwrite: bool
) -> Summary:
    refused, warned, first, seeds, shared, has_parts = 0, 0, None, set(), False, False
    columns = dict.fromkeys(["scenario", *inputs, "status"])
    for row in store:
        columns |= dict.fromkeys(row)
        refused += row["status"] != "ok"
        warned, first = warned + bool(row.get("warnings")), first or row.get("warnings")
        has_parts = has_parts or total_of(row) not in (None, row.get("n"))
        if not (shared or independent) and row["status"] == "ok" and "nsims" in row:
            shared = row["seed"] in seeds
            seeds.add(row["seed"])
    names = [name for name in columns if name != "reason"] + [TOTAL] * has_parts + ["reason"]
    digest, copy = _write(store, names, path, overwrite)
    return Summary(refused, warned, first, shared, names, TableFile(path, digest), copy)


def load(file: TableFile, texts: Sequence[str]) -> pd.DataFrame:
    kinds = dict.fromkeys(texts, str)
    if _is_workbook(file.path):
        return pd.read_excel(file.content(), engine="calamine", dtype=kinds)
    return pd.read_csv(file.content(), low_memory=False, dtype=kinds)
