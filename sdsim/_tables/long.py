"""Long tables, with a row for each parameter: CDISC's PP and ADPP, PKNCA and plain ones."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._base.metrics import is_primary, is_recognised, key_of
from sdsim._tables.columns import VISITS, column_named, is_label, is_named, is_none
from sdsim._tables.doubts import Doubt, PossibleReading, ignoring, named_rows
from sdsim._tables.labels import is_dated
from sdsim._tables.ledger import (
    doubt_of,
    holds_units,
    identifies,
    refuse_mixed_units,
    words_among_numbers,
)
from sdsim._tables.measures import is_measured
from sdsim._tables.numbers import holds_numbers, roughly
from sdsim._tables.options import Reading, names_in
from sdsim._tables.plausibility import refuse_repeats
from sdsim._tables.rows import refuse_faults
from sdsim._tables.scales import is_log_of
from sdsim._tables.table import (
    Table,
    coded,
    combined,
    counted,
    fixes,
    is_missing,
    levels,
    repeated,
    text_of,
)

PARAMETERS = (
    "paramcd",
    "pptestcd",
    "(pk)?(param|parameter|metric)(name|code)?|pptest",
    "variable|endpoint|measure",
)
_VALUES = ("aval", "ppstresn", "pporres", "ppstresc", "value|val|estimate|result")
_INTERVALS = "start|end|pp(st|en)int"
_UNITS = {
    "aval": "avalu|ppstresu",
    "ppstresn": "ppstresu",
    "ppstresc": "ppstresu",
    "pporres": "pporresu",
}
_MOST_PARAMETERS = 200


def _by_name(table: Table, patterns: Sequence[str]) -> str | None:
    return next((name for each in patterns for name in table.free if is_named(name, each)), None)


def _names_metrics(column: pd.Series) -> bool:
    if column.dtype.kind in "fiu" or column.nunique() > _MOST_PARAMETERS:
        return False
    found = coded(column)
    known = any(is_recognised(each) and len(each) < 40 for each in found.labels)
    return known and found.codes.min() >= 0


def parameter_column(table: Table, reading: Reading) -> str | None:
    if reading.parameter_column:
        none = is_none(reading.parameter_column)
        return (
            None if none else column_named(table.free, "parameter_column", reading.parameter_column)
        )
    if any(map(is_recognised, table.free)):
        return _by_name(table, PARAMETERS) if reading.value_column else None
    by_content = (name for name in table.free if _names_metrics(table.cells[name]))
    return _by_name(table, PARAMETERS) or next(by_content, None)


def _value_column(table: Table, reading: Reading, parameter: str) -> str:
    if reading.value_column:
        return column_named(table.free, "value_column", reading.value_column)
    numeric = [name for name in table.free if not is_label(name) and name != parameter]
    numeric = [name for name in numeric if holds_numbers(table.cells[name])]
    found = _by_name(table, _VALUES) or (numeric[0] if len(numeric) == 1 else None)
    if found is None:
        raise InputError(
            f"Column {values.shown(parameter)} names the parameters, but it is not clear which "
            f"column holds their values: {values.shown(', '.join(numeric))}. "
            "Name it as value_column."
        )
    return found


def _refuse_mixed_units(table: Table, value: str, names: np.ndarray) -> None:
    unit = _by_name(table, [_UNITS.get(key_of(value), "units?"), "units?"])
    for name in [unit] if unit else (x for x in table.free if holds_units(table.cells[x])):
        refuse_mixed_units(table, name, names)


def _without_excluded(table: Table, parameter: str, value: str) -> Table:
    """PKNCA keeps an excluded value, and gives the reason beside it."""
    if key_of(parameter) != "pptestcd" or "exclude" not in table.free:
        return table
    reasons = coded(table.cells["exclude"])
    excluded = (reasons.codes >= 0) & ~reasons.matching("n|no|0|false")
    cells = table.cells.drop(columns="exclude")
    cells[value] = cells[value].where(~excluded)
    if not excluded.any():
        return table
    said = f"{counted(np.count_nonzero(excluded), 'value')} left out by column exclude"
    what = f"the values in {named_rows(table.lines()[excluded])} are left out by column 'exclude'"
    return table.saying(said, cells=cells).assuming(what, ignoring("exclude", "they count"))


def _names(table: Table, parameter: str, row: np.ndarray) -> np.ndarray:
    """A parameter that comes for several intervals is one metric for each."""
    found = coded(table.cells[parameter])
    if found.codes.min() < 0:
        raise InputError(f"Row {table.lines()[found.codes.argmin()]} has no parameter. Fill it in.")
    spellings = {label.lower(): label for label in found.labels}
    names = np.array([spellings[label.lower()] for label in found.labels], object)[found.codes]
    ends = [coded(table.cells[name]).texts() for name in table.free if is_named(name, _INTERVALS)]
    twice = np.isin(found.codes, found.codes[repeated(combined(row, found.codes))])
    if ends and twice.any():
        names[twice] += (
            " " + np.array(["-".join(each) for each in zip(*ends, strict=True)], object)[twice]
        )
    return names


def _is_copy(column: pd.Series, value: pd.Series, metrics: np.ndarray) -> bool:
    """It may be rounded, and each parameter may have another unit."""
    own, other = roughly(column), roughly(value)
    expected = other * (own / other).groupby(metrics).transform("median")
    close = (abs(own - expected) <= 0.01 * abs(expected)) | (
        abs(own - other) <= 0.51 * (own % 1 == 0)
    )
    return bool((close | other.isna()).all() and close.any())


def _reason(table: Table, name: str, value: str, metrics: np.ndarray) -> str | None:
    """Why a column that differs between the parameters of one period has no bearing."""
    column = table.cells[name]
    codes = levels(column)
    if fixes(pd.factorize(metrics)[0], codes):
        return "follows from the parameter"
    if _is_copy(column, table.cells[value], metrics) or is_log_of(table, name, value):
        return f"a copy of {value}"
    if is_named(name, "|".join(_UNITS.values())):
        return "units"
    if is_dated(column):
        return "dates or times"
    counts_on = not repeated(combined(levels(table["subject"]), codes)).any()
    if counts_on and is_label(name) and identifies(column):
        return "numbers the rows"
    many = codes.max() >= 2 * np.unique(metrics).size or is_label(name)
    unmarked = np.bincount(codes).max() < codes.size / 4
    return "numbers the rows" if many and unmarked and identifies(column) else None


def _accounted(
    table: Table, columns: list[str], value: str, metrics: np.ndarray, reading: Reading
) -> Table:
    """Only the rows that hold a value of a primary metric have a bearing on the verdict."""
    chosen = names_in(reading.metric, dict.fromkeys(metrics)) or filter(is_primary, set(metrics))
    primary, lacking = (
        np.isin(metrics, list(chosen)),
        table.cells[value].map(is_missing).to_numpy(bool),
    )
    rows = primary & ~lacking
    if not rows.any():
        return table
    part = replace(table, cells=table.cells[rows])
    for name in columns:
        reason = _reason(part, name, value, metrics[rows])
        only_here = primary & lacking & (roughly(table.cells[name]) > 0).to_numpy()
        if reason == f"a copy of {value}" and only_here.any() and not reading.value_column:
            what = (
                f"column {values.shown(name)} has values that {values.shown(value)} lacks, in "
                f"{named_rows(table.lines()[only_here])}"
            )
            taken = PossibleReading("those do not count", {"value_column": value})
            table = table.doubting(
                Doubt(what, taken, [PossibleReading("they do", {"value_column": name})])
            )
        elif reason:
            table = replace(table, aside={**table.aside, name: reason})
        elif not is_measured(part.cells[name]) or words_among_numbers(part.cells[name]).any():
            table = table.doubting(doubt_of(part, name))
        elif not reading.value_column:
            what = f"column {values.shown(name)} holds numbers that are not analysed"
            rival = PossibleReading("it holds the values", {"value_column": name})
            table = table.doubting(Doubt(what, ignoring(name), [rival]))
    return table


def pivoted(table: Table, reading: Reading) -> Table:
    """One row for each subject and period, and a column for each parameter."""
    parameter = parameter_column(table, reading)
    if parameter is None:
        if reading.value_column:
            raise InputError(
                "value_column needs a column of parameters. Name it as parameter_column."
            )
        return table
    named = set(names_in(reading.metric, table.free) or [""]) <= set(table.free)
    if named and table.cells[parameter].nunique() == 1:
        return table  # the metric is named by the column of values
    value = _value_column(table, reading, parameter)
    guessed = {
        "parameter_column": reading.parameter_column or _by_name(table, PARAMETERS),
        "value_column": reading.value_column or _by_name(table, _VALUES),
    }
    if not all(guessed.values()):
        what = (
            f"column {values.shown(parameter)} is taken to name the metrics, and "
            f"{values.shown(value)} to hold their values"
        )
        table = table.assuming(
            what, PossibleReading("", dict(zip(guessed, (parameter, value), strict=True)))
        )
    refuse_faults(table, parameter)
    table = _without_excluded(table, parameter, value)
    keys = [*table.roles.values()]
    if "period" not in table.roles:
        keys += [name for name in table.free if is_named(name, VISITS)]
    row = combined(*(coded(table.cells[name], fold=True).codes for name in keys))
    names = _names(table, parameter, row)
    column, parameters = pd.factorize(names)
    if len(parameters) > _MOST_PARAMETERS:
        raise InputError(
            f"Column {values.shown(parameter)} has {len(parameters):,} parameters, more than "
            f"{_MOST_PARAMETERS}. Check parameter_column."
        )
    refuse_repeats(table, combined(row, column), "parameter and period", [parameter, value])
    _refuse_mixed_units(table, value, names)

    first = np.flatnonzero(~repeated(row))
    steady = [name for name in table.free if name not in (parameter, value, *parameters)]
    steady = [name for name in steady if fixes(row, pd.factorize(table.cells[name])[0])]
    dropped = [name for name in table.free if name not in (*steady, parameter, value)]
    table = _accounted(table, dropped, value, names, reading)
    cells = table.cells.iloc[first][[*dict.fromkeys(table.roles.values()), *steady]]
    cells = cells.reset_index(drop=True)
    lines, given = table.lines(), table.cells[value].to_numpy()
    origins, metrics, captions = {"": lines[first]}, {}, dict(table.captions)
    worded = [x for x in dropped if table.aside.get(x) in ("follows from the parameter", "units")]
    for at, name in enumerate(parameters):
        own = np.flatnonzero(column == at)
        captions[name] = " ".join(map(text_of, table.cells[worded].iloc[own[0]]))
        metrics[name] = pd.Series(given[own], row[own]).reindex(cells.index)
        origins[name] = pd.Series(lines[own], row[own]).reindex(cells.index, fill_value=0)
    return table.saying(
        f"long table, one row a parameter ({parameter}, {value})",
        cells=pd.concat([cells, pd.DataFrame(metrics)], axis=1),
        origins=pd.DataFrame(origins),
        parameters=tuple(parameters),
        value_column=value,
        captions=captions,
        dropped=(*table.dropped, *dropped),
    )
