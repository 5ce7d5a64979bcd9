"""The table of a sweep as a CSV file or a workbook, and back."""

import contextlib
import itertools
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._base.libraries import library
from sdsim._base.types import FilePath, Json
from sdsim._output.files import check_csv_path, check_writable, refuse_overwriting, write_csv
from sdsim._sweeps.grid import FRACTIONAL
from sdsim._sweeps.store import Store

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
        with contextlib.suppress(InputError):
            row[name] = values.number(name, row[name])
    return row


class Summary(NamedTuple):
    refused: int
    warned: int
    shares_a_seed: bool


def write_rows(path: FilePath, names: Sequence[str], rows: Iterator[Json]) -> None:
    if _is_workbook(path):
        from sdsim._output.workbook import write_workbook

        names = [x for name in names for x in (_ENDS if name == "interval" else [name])]
        write_workbook(path, names, map(_with_numbers, rows))
    else:
        batches = iter(lambda: list(itertools.islice(rows, 1000)), [])
        write_csv(path, (pd.DataFrame(batch, columns=names, dtype=object) for batch in batches))


def export(store: Store, inputs: Sequence[str], path: Path, *, independent: bool) -> Summary:
    refused, warned, seeds, shared = 0, 0, set(), False
    columns = dict.fromkeys(["scenario", *inputs, "status"])
    for row in store:
        columns |= dict.fromkeys(row)
        refused += row["status"] != "ok"
        warned += bool(row.get("warnings"))
        if not (shared or independent) and row["status"] == "ok" and "nsims" in row:
            shared = row["seed"] in seeds
            seeds.add(row["seed"])
    names = [name for name in columns if name != "reason"] + ["reason"]
    rows = ({"scenario": number, **row} for number, row in enumerate(store, 1))
    write_rows(path, names, rows)
    return Summary(refused, warned, shared)


def load(path: FilePath, texts: Sequence[str]) -> pd.DataFrame:
    kinds = dict.fromkeys(texts, str)
    if _is_workbook(path):
        return pd.read_excel(path, engine="calamine", dtype=kinds)
    return pd.read_csv(path, low_memory=False, dtype=kinds)
