"""Which columns are metrics, on which scale, and their numbers."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._base.metrics import Role, is_logged, is_primary, is_time, raw_key, role_of
from sdsim._tables import numbers
from sdsim._tables.columns import is_label
from sdsim._tables.evidence import is_flag
from sdsim._tables.options import Reading
from sdsim._tables.table import Table, fault_error, is_missing, text_of


class Measures(NamedTuple):
    numbers: Mapping[str, np.ndarray]  # by metric, with NaN where missing
    scales: Mapping[str, str]
    mark: str
    warnings: list[str]


def is_recognised(name: str) -> bool:
    return role_of(name) in (Role.AUC, Role.CMAX)


def _numeric(table: Table) -> list[str]:
    """An AUC or a Cmax counts even if none of its cells can be read, so that it is never lost."""
    found = []
    for name in table.parameters or table.free:
        column = table.cells[name]
        if is_label(name) or is_flag(name):
            continue
        is_note = re.search(r"(?i)unit|flag|comment|note|reason|method|status", name)
        if numbers.holds_numbers(column) or (
            is_recognised(name) and not is_note and not all(map(is_missing, column.unique()))
        ):
            found.append(name)
    if any(map(is_recognised, found)):
        return [name for name in found if role_of(name) is not Role.DIAGNOSTIC]
    return found


def _repeats(table: Table, name: str, others: list[str]) -> bool:
    """Whether another column has the same name or the same order, as logs and raw values do."""
    ranks = numbers.roughly(table.cells[name]).rank()
    for other in others:
        if raw_key(other) == raw_key(name):
            return True
        with np.errstate(all="ignore"):
            if len(ranks) > 2 and ranks.corr(numbers.roughly(table.cells[other]).rank()) > 0.9999:
                return True
    return False


def _chosen(table: Table, reading: Reading) -> list[str]:
    if reading.metric:
        options = table.parameters or table.free
        return list(
            dict.fromkeys(values.choice("metric", name, options) for name in reading.metric)
        )
    found, logs_wanted = _numeric(table), reading.scale in ("ln", "log10")
    wanted = [name for name in found if is_logged(name) == logs_wanted and not is_time(name)]
    if not wanted:
        return found
    # Of the other kind, only an AUC or a Cmax stays that no wanted column repeats.
    return [
        name
        for name in found
        if name in wanted
        or is_time(name)
        or (is_recognised(name) and not _repeats(table, name, wanted))
    ]


def _scale(name: str, chosen: list[str], reading: Reading) -> str:
    """Where some names say that they are logs and others do not, the names decide."""
    mixed = len({is_logged(each) for each in chosen if not is_time(each)}) > 1
    if is_time(name) or (mixed and not is_logged(name)):
        return "raw"
    if mixed and reading.scale in (None, "raw") and (base := re.search(r"(?i)ln|log10", name)):
        return base[0].lower()
    if is_logged(name) and not reading.scale:
        raise InputError(
            f"Column {values.shown(name)} may already be logged. Give scale as ln, log10 or raw."
        )
    return reading.scale or "raw"


def measures_of(table: Table, reading: Reading) -> Measures:
    chosen = _chosen(table, reading)
    parsed, mark = numbers.parse(table, chosen, reading.decimal)
    found, warnings = {}, []
    for name, column in parsed.items():
        if not isinstance(column, InputError):
            found[name] = column
        elif is_primary(name) or reading.metric or not any(map(is_primary, chosen)):
            raise column
        else:
            warnings.append(f"{values.shown(name)} is not analysed. {column}")
    for name, column in found.items():
        gaps = np.flatnonzero(np.isnan(column))
        errors = [
            row
            for row, cell in zip(gaps, table.cells[name].iloc[gaps], strict=True)
            if text_of(cell).upper() == "#N/A"
        ]
        if errors:
            warnings.append(
                f"Row {table.lines(name)[errors[0]]} has #N/A in column {values.shown(name)}, "
                "which counts as missing. A spreadsheet also writes that for a failed formula: "
                "check it."
            )
    for name in table.parameters or table.free if not reading.metric else ():
        if is_recognised(name) and all(map(is_missing, table.cells[name].unique())):
            if "#N/A" in map(text_of, table.cells[name].unique()):
                raise fault_error(table.lines(name)[0], name, "#N/A throughout")
            warnings.append(f"{values.shown(name)} has no values, so the verdict leaves it out.")
    return Measures(found, {name: _scale(name, chosen, reading) for name in found}, mark, warnings)
