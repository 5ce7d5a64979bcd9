"""The table of a sweep as a CSV file or a workbook, and back."""

import contextlib
import itertools
from collections.abc import Iterable, Sequence
from pathlib import Path

import pandas as pd

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._base.libraries import library
from sdsim._base.types import FilePath, Json
from sdsim._output.files import check_csv_path, check_writable, refuse_overwriting, write_csv
from sdsim._sweeps.grid import FRACTIONAL
from sdsim._sweeps.store import Store


def _is_workbook(path: FilePath) -> bool:
    return Path(path).suffix.lower() == ".xlsx"


def check_path(path: FilePath, inputs: Iterable[FilePath]) -> Path:
    refuse_overwriting(path, inputs)
    if not _is_workbook(path):
        return check_csv_path(path, inputs, "End it in .csv or .xlsx.")
    library("xlsxwriter", "A workbook")
    return check_writable(path)


def _with_numbers(row: Json) -> Json:
    """A grid may give a number as text, such as 30%."""
    for name in row.keys() & FRACTIONAL:
        with contextlib.suppress(InputError):
            row[name] = values.number(name, row[name])
    return row


def export(store: Store, inputs: Sequence[str], path: Path) -> tuple[int, int]:
    """Write the table, and count the scenarios that were refused and that have warnings."""
    refused = warned = 0
    columns = dict.fromkeys(["scenario", *inputs, "status"])
    for row in store:
        columns |= dict.fromkeys(row)
        refused += row["status"] != "ok"
        warned += bool(row.get("warnings"))
    names = [name for name in columns if name != "reason"] + ["reason"]
    rows = ({"scenario": number, **row} for number, row in enumerate(store, 1))
    if _is_workbook(path):
        from sdsim._output.workbook import write_workbook

        write_workbook(path, names, map(_with_numbers, rows))
    else:
        batches = iter(lambda: list(itertools.islice(rows, 1000)), [])
        write_csv(path, (pd.DataFrame(batch, columns=names, dtype=object) for batch in batches))
    return refused, warned


def load(path: FilePath, texts: Sequence[str]) -> pd.DataFrame:
    kinds = dict.fromkeys(texts, str)
    if _is_workbook(path):
        return pd.read_excel(path, engine="calamine", dtype=kinds)
    return pd.read_csv(path, low_memory=False, dtype=kinds)
