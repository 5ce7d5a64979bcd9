"""A grid of scenarios, from lists, a TOML file or a table."""

import collections
import hashlib
import json
import math
import os
import tomllib
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from sdsim._base import values
from sdsim._base.errors import InputError, refuse_unused
from sdsim._base.spellings import option_name
from sdsim._base.types import Data, FilePath, Json, Record
from sdsim._commands.flags import FLAGS
from sdsim._layouts.layout import Layout, sources_of
from sdsim._methods.method import Method
from sdsim._output.files import without_guard
from sdsim._output.result import plain
from sdsim._study.distributions import distribution_name
from sdsim._sweeps.digest import contents, rules_in
from sdsim._tables.header import Wanted
from sdsim._tables.measures import counts_rows
from sdsim._tables.options import Reading
from sdsim._tables.settings import from_text, read_settings, rows_of
from sdsim._tables.sources import read_bytes
from sdsim._tables.studies import layout_in
from sdsim._tables.table import is_missing, is_unnamed, named, text_of
from sdsim._tables.text import decoded

MAX_SCENARIOS = 1_000_000
_LISTS = [name for name, option in FLAGS.items() if option.kind.is_list]
LABELS = ("label", "note", "remarks", "comment")
RATES = ("power", "type1_error")
CLAIMS = (*RATES, "sample_size", "adjusted_alpha")
_TEXTS = (*LABELS, "warnings", "notes", "reason", "analyze_command")
_SWITCHES = {"true": True, "false": False}
FRACTIONAL = [name for name, option in FLAGS.items() if option.kind.fractional]
_ONE_NUMBER = {*FRACTIONAL, *CLAIMS, *(x for x, each in FLAGS.items() if each.kind.is_whole)}


class _Label(str):
    """From a table. It stays text, though it may spell a number as 007 does."""


# A table or a file; a dict of lists, which are combined; or a list of dicts.
Scenarios: TypeAlias = Data | Record | Iterable[Record]


def _as_numbers(value: object) -> Any:
    """Saved sweeps have the fingerprint of the numbers that such labels spell."""
    if isinstance(value, dict):
        return {key: _as_numbers(each) for key, each in value.items()}
    if isinstance(value, list):
        return list(map(_as_numbers, value))
    return from_text(value, False) if isinstance(value, _Label) else value


@dataclass(frozen=True)
class Grid:
    """Every combination of one entry from each axis. The last axis varies fastest."""

    axes: Sequence[Sequence[Record]]
    warnings: Sequence[str] = ()  # of the reader

    def __len__(self) -> int:
        return math.prod(map(len, self.axes))

    def __getitem__(self, index: int) -> Json:
        entries = []
        for axis in reversed(self.axes):
            index, at = divmod(index, len(axis))
            entries.append(axis[at])
        return {key: value for entry in reversed(entries) for key, value in entry.items()}

    @property
    def keys(self) -> list[str]:
        return list(dict.fromkeys(key for axis in self.axes for entry in axis for key in entry))

    @property
    def fixed(self) -> Json:
        return {
            key: value for axis in self.axes if len(axis) == 1 for key, value in axis[0].items()
        }

    @property
    def texts(self) -> list[str]:
        """The labels that are text, which a table read back must not turn into numbers."""
        entries = [entry for axis in self.axes for entry in axis]
        return [key for key in LABELS if any(isinstance(each.get(key), str) for each in entries)]

    @property
    def sources(self) -> tuple[str, ...]:
        layouts = (entry.get("layout") for axis in self.axes for entry in axis)
        return tuple(set(sources_of(*layouts)))

    def fingerprint(self, defaults: Record) -> str:
        """Axes of one entry do not affect the order of scenarios, so they may move."""
        content = [{**defaults, **self.fixed}, [axis for axis in self.axes if len(axis) > 1]]
        content = _as_numbers(plain(content))
        content += map(contents, rules_in(content[:]))
        return hashlib.sha256(json.dumps(content, sort_keys=True, default=str).encode()).hexdigest()


def option_key(name: object) -> str:
    return option_name(str(name).strip().lstrip("-"))


def _read_toml(path: FilePath) -> Json:
    try:
        return tomllib.loads(
            decoded(read_bytes(path), path)[0].replace("\r\n", "\n").replace("\r", "\n")
        )
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Write lines such as cv = [0.3, 0.4]."
        ) from None


def _read_table(
    path: object, known: Collection[str], reading: Reading, *, are_results: bool = False
) -> tuple[list[Json], list[str]]:
    """The scenarios and the doubts. Each row is run on its own, so a comment raises none."""

    def is_header(cells: Sequence[str]) -> bool:
        return sum(option_key(cell) in known for cell in cells) > 1

    wanted = Wanted(is_header, lambda _, rows: _check_size(sum(map(any, rows)) or 1))
    table = read_settings(path, wanted, "two options, such as design and cv", reading)
    single, lists = (
        [x for x in table.cells if option_key(x) in each] for each in (_ONE_NUMBER, ("n", *_LISTS))
    )
    if are_results:  # a result that is a list has bars between its values
        single += [x for x in table.cells if option_key(x) not in (*FLAGS, *_TEXTS, *single)]
    rows = list(rows_of(table, reading, single, lists).values())
    for name in (name for name in table.cells if option_key(name) in (*LABELS, *CLAIMS)):
        texts = table.cells[name].map(text_of).tolist()
        if any(text_of(row[name]) != text for row, text in zip(rows, texts, strict=True)):
            for row, text in zip(rows, texts, strict=True):
                row[name] = _Label(text)
    return rows, list(map(str, table.doubts))


def results_in(path: object, reading: Reading) -> tuple[pd.DataFrame, list[str]]:
    """The table of a sweep or a verification, with the reader's doubts."""
    known = {"scenario", "status", *CLAIMS, *FLAGS}
    rows, doubts = _read_table(path, known, reading, are_results=True)
    cells = ({name: _as_result(name, cell) for name, cell in row.items()} for row in rows)
    return pd.DataFrame(cells), doubts


def _as_result(name: str, cell: object) -> Any:
    if option_key(name) in LABELS:
        return without_guard(text_of(cell)) or None
    if is_missing(cell) or not isinstance(cell, str):
        return None if is_missing(cell) else cell
    if option_key(name) in CLAIMS:  # which the reader has kept as text, for its digits
        return from_text(str(cell), True)
    return _SWITCHES.get(cell.lower(), without_guard(cell.strip()))


def _options(name: object, value: object) -> Collection[Any]:
    key, value = option_key(name), values.in_python(value)
    if isinstance(value, str | Mapping | pd.DataFrame) or not isinstance(value, Iterable):
        return [value]
    if key in _LISTS:
        values.refuse_unordered(f"grid option {key}", value)
    if isinstance(value, Collection) and not isinstance(value, list | tuple) and key not in _LISTS:
        return value
    items = list(map(values.in_python, value))
    # For an option that is itself a list, a flat list of numbers can only be one value.
    is_flat = not isinstance(value, range) and all(isinstance(x, int | float) for x in items)
    is_matrix = all(isinstance(x, list | tuple) and np.ndim(x) == 1 for x in items)
    return [items] if (key in _LISTS and is_flat) or (key == "correlation" and is_matrix) else items


def _is_own_table(row: object) -> bool:
    return isinstance(row, Mapping) and next(iter(row), None) == "scenario" and "status" in row


def _claims_in(row: Record) -> Json:
    """The main result of a sweep's row. Only a sample size has the column too_close."""
    if not is_missing(row.get("too_close")):
        grouped = row.get("n_grouped")
        return {"sample_size": row["n"] if is_missing(grouped) else grouped}
    if not is_missing(row.get("adjusted_alpha")):
        return {"adjusted_alpha": row["adjusted_alpha"]}
    if not is_missing(row.get("maximum_type1_error")):
        return {"type1_error": row["maximum_type1_error"]}
    return {name: row[name] for name in RATES if name in row}


def _scenario_of(row: Record, known: Collection[str]) -> Json:
    """The columns before status are the grid's. Where claims are known, the results are those."""
    names = list(row)
    found = {name: row[name] for name in names[1 : names.index("status")]}
    if CLAIMS[0] in known:
        found |= _claims_in(row) | {"nsims": row.get("nsims")}
        if "sample_size" in found:
            found.pop("n", None)  # a column that other rows of the grid fill
    return {name: without_guard(cell) for name, cell in found.items()}


def grid_of(source: Any, known: Collection[str], reading: Reading) -> Grid:
    is_file, warnings = isinstance(source, str | os.PathLike), list[str]()
    folder = Path(source).parent if is_file else Path()
    if is_file and Path(source).suffix.lower() != ".toml":
        source, warnings = _read_table(source, known, reading)
    else:
        refuse_unused("unless the grid is a CSV file or a workbook", **vars(reading))
        source = _read_toml(source) if is_file else source
    if isinstance(source, pd.DataFrame):
        _check_size(len(source))
        is_index = len(source.columns) and is_unnamed(named([text_of(source.columns[0])])[0])
        if is_index and counts_rows(source.iloc[:, 0], in_any_order=True):
            source = source.iloc[:, 1:]
        source = source.to_dict("records")
    if isinstance(source, list) and source and _is_own_table(source[0]):
        source = [_scenario_of(row, known) for row in source]
        if CLAIMS[0] not in known:
            warnings.append(
                "The grid is the table of a sweep, so its columns from status on are left out. The "
                "job, engine, nsims and seed of that sweep do not carry over."
            )
    layouts: dict[Any, Layout] = {}

    def entry(given: object) -> Json:
        if not isinstance(given, Mapping):
            raise InputError(
                f"Scenario {values.shown(given)} is not a dict. Give a dict of lists, a list of "
                "dicts or a file."
            )
        found: Json = {}
        for name, value in given.items():
            key, value = (
                values.choice("grid option", option_key(name), known),
                values.in_python(value),
            )
            if key == "layout" and hasattr(value, "columns"):
                value, doubts = layout_in(value, {})
                warnings.extend(doubts)
            elif isinstance(value, pd.DataFrame):
                value = value.to_numpy().tolist()
            if key == "layout" and not is_missing(value) and isinstance(value, str | os.PathLike):
                # Read once, and by content, so that a changed file is a changed grid.
                if value not in layouts:
                    layouts[value], doubts = layout_in(folder / value, {})
                    warnings.extend(f"{value}: {doubt}" for doubt in doubts)
                value = layouts[value]
            if key == "errors" and hasattr(value, "dist"):
                value = distribution_name(key, value)
            if isinstance(value, Method):
                settings = value.to_dict()
                found |= {"method": settings.pop("name"), **settings}
            elif isinstance(value, Layout):
                found[key] = value
            elif not is_missing(value):
                found[key] = "inf" if value == math.inf else plain(value)
        return found

    if isinstance(source, Mapping):
        lists = {name: _options(name, value) for name, value in source.items()}
        _check_size(math.prod(map(len, lists.values())) if lists else 0)
        axes = [[entry({name: value}) for value in each] for name, each in lists.items()]
        keys = collections.Counter(key for axis in axes for key in Grid([axis]).keys)
        for key, count in keys.items():
            if count > 1:
                raise InputError(
                    f"grid option {key} is given twice, perhaps in a Method. Keep one."
                )
        for key in (x for axis in axes if len(axis) > 1 for x in Grid([axis]).keys if x in LABELS):
            warnings.append(
                f"{key} is a list, so it is an axis like any other: each scenario is run once for "
                "each entry. To label each scenario, give the grid as a table, one scenario a row."
            )
        return Grid(axes, warnings)
    rows = list(source) if isinstance(source, Iterable) else [source]
    _check_size(len(rows))
    return Grid([[entry(row) for row in rows]], warnings)


def _check_size(size: int) -> None:
    if not 0 < size <= MAX_SCENARIOS:
        raise InputError(f"The grid has {size:,} scenarios. Give from 1 to {MAX_SCENARIOS:,}.")
