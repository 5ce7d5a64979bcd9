"""Which columns are metrics, and their numbers."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._base.metrics import (
    Primary,
    Role,
    is_logged,
    is_of_unknown_meaning,
    is_primary,
    is_recognised,
    is_time,
    role_of,
    whole_of,
)
from sdsim._tables import numbers
from sdsim._tables.columns import COMPARISON, is_label
from sdsim._tables.doubts import Doubt, PossibleReading, confirming, ignoring
from sdsim._tables.labels import is_dated
from sdsim._tables.options import Reading, chosen_from
from sdsim._tables.scales import is_log_of, scales_of
from sdsim._tables.table import Table, fault_error, is_missing, is_unnamed, text_of

DIAGNOSTIC = "a diagnostic"
NOT_POSITIVE = "has zeros or negative numbers"
DERIVED = rf"{COMPARISON}|means?(?![a-z])"  # what is worked out from a subject's values


class Measures(NamedTuple):
    numbers: Mapping[str, np.ndarray]  # by metric, with NaN where missing
    scales: Mapping[str, str]
    guessed: set[str]  # the metrics whose scale no flag has given
    mark: str

    @property
    def primary(self) -> dict[str, np.ndarray]:
        return {name: column for name, column in self.numbers.items() if is_primary(name)}

    @property
    def logs(self) -> list[np.ndarray]:
        """Of the primary metrics, to any base. They are NaN for a value that has none."""
        return [
            np.log(np.where(x > 0, x, np.nan)) if self.scales[name] == "raw" else x
            for name, x in self.primary.items()
        ]

    def without_covariates(self, subject: np.ndarray) -> "Measures":
        """What never changes within a subject, such as a weight, is no metric; an AUC still is."""
        if not self.numbers:
            return self
        varies = pd.DataFrame(self.numbers).groupby(subject).nunique().max() > 1
        found = {
            name: column
            for name, column in self.numbers.items()
            if varies[name]
            or isinstance(name, Primary)
            or (is_recognised(name) and not re.search(DERIVED, name))
        }
        return self._replace(numbers=found or self.numbers)


def is_measured(column: pd.Series) -> bool:
    """Whether most cells start with a number, and those take more values than labels do."""
    counts = column.value_counts()
    if column.dtype.kind not in "fiu":
        if is_dated(column):
            return False
        texts = counts.index.map(text_of)
        counts = counts[texts.str.match(r"[-−<>]? ?(\d+$|\d*[.,]\d|\d+ ?\w+/)").astype(bool)]
    few = max(2, min(len(column) // 6, 12))
    return len(counts) > few and counts.max() < counts.sum() / 2 > len(column) / 5


def counts_rows(column: pd.Series, *, in_any_order: bool = False) -> bool:
    found = numbers.roughly(column).to_numpy()
    if not np.isfinite(found).all() or (found % 1).any() or np.unique(found).size < found.size:
        return False
    return in_any_order or bool((np.diff(found) > 0).all() or np.ptp(found) < found.size)


def _is_candidate(table: Table, name: str) -> bool:
    """An AUC or a Cmax counts even if none of its cells can be read, so that it is never lost."""
    column = table.cells[name]
    is_note = re.search(r"(?i)unit|flag|comment|note|reason|method|status|excl", name)
    if is_recognised(name) and not is_note:
        return not all(map(is_missing, column.unique()))
    if is_label(name) or name == (table.sections or [None])[0]:
        return False
    if not (is_primary(name) or is_note):
        return numbers.holds_numbers(column)
    row_names = is_unnamed(name) and name == table.cells.columns[0]
    return is_measured(column) and not counts_rows(column, in_any_order=row_names)


def _is_part_of_an_area(table: Table, name: str, found: list[str]) -> bool:
    """Whether what is named like an AUC is the share of one, or its extrapolated part."""
    if role_of(name) is not Role.AUC or is_logged(name):
        return False
    own = numbers.roughly(table.cells[name])
    others = [
        numbers.roughly(table.cells[x]) for x in found if role_of(x) is Role.AUC and x != name
    ]
    if re.search("(?i)ext", name):  # the whole is at least each area that it extends
        return any((own < 0.98 * other).mean() > 0.5 for other in others)
    # The share that was measured lies just below 1 or 100, and varies far less than an area.
    is_near = any(0.75 * most < own.median() <= own.max() <= most for most in (1, 100))
    return is_near and any(3 * own.std() / own.mean() < x.std() / x.mean() for x in others)


def _is_no_concentration(table: Table, name: str, found: list[str], reading: Reading) -> bool:
    """An intercept or a time may be 0 or less. So may a metric's one faulty value, or its logs."""
    if is_recognised(name) or is_time(name) or is_logged(name) or reading.scale:
        return False
    own = numbers.roughly(table.cells[name]).dropna()
    has_both = {Role.AUC, Role.CMAX} <= set(map(role_of, found))
    may_be_metric = is_primary(name) and not (has_both and is_of_unknown_meaning(name))
    return (own <= 0).sum() > (own.size / 2 if may_be_metric else 0)


def _reasons(table: Table, found: list[str], reading: Reading) -> dict[str, str]:
    """Why some of these columns of numbers are no metrics."""
    reasons = {}
    if any(map(is_recognised, found)):
        wholes = {None, *map(role_of, found)}
        for name in found:
            is_diagnostic = role_of(name) is Role.DIAGNOSTIC and whole_of(name) in wholes
            if is_diagnostic or _is_part_of_an_area(table, name, found):
                reasons[name] = DIAGNOSTIC
            elif _is_no_concentration(table, name, found, reading):
                reasons[name] = NOT_POSITIVE
    rest = [name for name in found if reasons.get(name) in (None, NOT_POSITIVE)]
    for logs in (name for name in rest if is_logged(name) or role_of(name) is Role.UNKNOWN):
        for raw in (name for name in rest if name != logs and is_log_of(table, logs, name)):
            if reading.common_scale in ("ln", "log10") and is_logged(logs):
                reasons[raw] = f"a copy of {logs}"
            else:
                reasons[logs] = f"the logs of {raw}"
    return reasons


def _chosen(table: Table, reading: Reading) -> tuple[Table, list[str]]:
    names = list(table.parameters or table.free)
    primary = {x: Primary(x) for x in chosen_from("primary", reading.primary, names)}
    if reading.metric:
        named = chosen_from("metric", reading.metric, names)
        return table, list(({name: name for name in named} | primary).values())
    found = [name for name in names if name in primary or _is_candidate(table, name)]
    if not found:  # too few rows for the numbers to show what they are
        found = [x for x in names if not is_label(x) and numbers.holds_numbers(table.cells[x])]
    reasons = {x: why for x, why in _reasons(table, found, reading).items() if x not in primary}
    chosen = [primary.get(name, name) for name in found if name not in reasons]
    return replace(table, aside={**table.aside, **reasons}), chosen


def _gaps(table: Table, found: Mapping[str, np.ndarray], reading: Reading) -> list[Doubt]:
    doubts = []
    for name, column in found.items():
        gaps = np.flatnonzero(np.isnan(column))
        failed = [row for row in gaps if text_of(table.cells[name].iloc[row]).upper() == "#N/A"]
        if failed and not reading.confirms("missing"):
            what = f"row {table.lines(name)[failed[0]]} has #N/A in column {values.shown(name)}"
            when = "the value is missing, and no formula has failed"
            doubts.append(Doubt(what, confirming("missing", when)))
    if reading.metric:
        return doubts
    for name in table.parameters or table.free:
        if is_recognised(name) and all(map(is_missing, table.cells[name].unique())):
            if "#N/A" in map(text_of, table.cells[name].unique()):
                raise fault_error(table.lines(name)[0], name, "#N/A throughout")
            if not re.search(r"(?i)flag|comment|note|reason|excl", name):
                doubts.append(Doubt(f"{values.shown(name)} has no values", ignoring(name)))
        elif name in found and is_unnamed(name):
            what = f"{name} holds numbers, but has no name"
            metric = PossibleReading("it is a metric", {"metric": tuple(found)})
            doubts.append(
                Doubt(what, metric, [ignoring(name, "it is not a metric")][: len(found) - 1])
            )
        elif name in found and whole_of(name) and any(map(is_primary, found)):
            what = (
                f"{values.shown(name)} is named like a fraction, but the file lacks the total of "
                "which it is a fraction"
            )
            doubts.append(Doubt(what, ignoring(name)))
    return doubts


def measures_of(table: Table, reading: Reading) -> tuple[Table, Measures]:
    table, chosen = _chosen(table, reading)
    bare = {name: numbers.without_unit(table.cells[name]) for name in chosen}
    table = replace(table, cells=table.cells.assign(**bare))
    parsed, mark = numbers.parse(table, chosen, reading.decimal)
    found = {}
    for name, column in zip(chosen, parsed.values(), strict=True):
        if not isinstance(column, InputError):
            found[name] = column
        elif is_primary(name) or reading.metric or not any(map(is_primary, chosen)):
            raise column
        else:
            table = table.warning(f"{values.shown(name)} is not analysed. {column}")
            table = replace(table, aside={**table.aside, name: "supportive, and not readable"})
    measures = Measures(found, *scales_of(table, list(found), reading), mark)
    return table.doubting(*_gaps(table, found, reading)), measures
