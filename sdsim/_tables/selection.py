"""The rows and columns that the user leaves out."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._output.text import printable
from sdsim._tables.columns import column_named
from sdsim._tables.doubts import named_rows
from sdsim._tables.numbers import is_numeric
from sdsim._tables.options import Reading, name_among, names_in
from sdsim._tables.rows import refuse_faults
from sdsim._tables.table import Table, coded, counted, label_of, text_of
from sdsim._tables.text import line_of

IGNORED = "named as a column to ignore"
_MOST_REMARKS = 200


def _rows_in(option: str, reading: Reading, known: np.ndarray) -> set[int]:
    found = set[int]()
    for span in getattr(reading, option) or ():
        first, _, last = span.partition("-")
        inside = known[(known >= int(first)) & (known <= int(last or first))]
        if not inside.size:
            raise InputError(
                f"{option} {span} is empty, the header or past the end. Give the numbers of rows "
                f"from {known.min()} to {known.max()}."
            )
        found.update(inside.tolist())
    return found


def with_kept_rows(table: Table, reading: Reading) -> Table:
    kept = _rows_in("keep_rows", reading, np.array([*table.above, *table.cells.index]))
    named = {row: dict(zip(table.header, x, strict=False)) for row, x in table.above.items()}
    if moved := {row: named[row] for row in sorted(kept) if row in named}:
        rows = pd.DataFrame(list(moved.values()), list(moved), table.cells.columns, object)
        above = {row: texts for row, texts in table.above.items() if row not in moved}
        table = replace(table, cells=pd.concat([rows, table.cells]), above=above)
    return replace(table, kept=frozenset(kept))


def without_skipped_rows(table: Table, reading: Reading) -> Table:
    known = np.array([*table.above, *table.text, *table.cells.index])
    skipped = _rows_in("skip_rows", reading, known)
    if not skipped:
        return table
    if skipped.issuperset(table.cells.index):
        raise InputError("skip_rows leaves no row. Skip fewer.")
    lost = table.cells.index.isin(skipped)
    rows = table.cells[lost].head(_MOST_REMARKS).iterrows()
    lines = {row: line_of(map(text_of, x)) for row, x in rows if not any(map(is_numeric, x))}
    return table.remarking(lines).saying(
        f"{named_rows(skipped)} skipped",
        cells=table.cells[~lost],
        above={row: texts for row, texts in table.above.items() if row not in skipped},
        text={row: line for row, line in table.text.items() if row not in skipped},
    )


def without_ignored_columns(table: Table, reading: Reading) -> Table:
    """Those that the table has now: a later step may make others."""
    named = names_in(reading.ignore_column, [*table.free, *table.aside])
    table = table.without({name: IGNORED for name in named if name in table.free})
    if table.parameters is None:
        return table
    return replace(table, parameters=tuple(x for x in table.parameters if x in table.cells))


def check_ignored_columns(tables: Iterable[Table], reading: Reading) -> None:
    known = [name for table in tables for name in (*table.cells, *table.dropped)]
    for name in names_in(reading.ignore_column, dict.fromkeys(known)):
        column_named(list(dict.fromkeys(known)), "ignore_column", name)


class Condition(NamedTuple):
    column: str
    equal: bool
    value: str

    def __str__(self) -> str:
        return f"{self.column}{'=' if self.equal else '!='}{self.value}"


def _label_among(value: str, labels: Sequence[str]) -> str:
    """A value as sdsim prints it must find its label again."""
    label = label_of(value, fold=True)
    printed = (x for x in labels if label_of(printable(x), fold=True) == label)
    return label if label in labels else next(printed, label)


def _as_one(text: str, columns: Sequence[str]) -> Condition:
    """A name or a value may itself hold an equals sign."""
    ways = [
        Condition(text[: sign.start()].strip(), sign[0] == "=", text[sign.end() :].strip())
        for sign in re.finditer("!?=", text)
    ]
    return next((each for each in ways if name_among(each.column, columns)), ways[0])


def conditions_of(table: Table, reading: Reading) -> list[Condition]:
    """A comma parts two conditions, unless it is part of a value that the column holds."""
    columns, found = list(table.cells), []
    for text in reading.where or ():
        whole = _as_one(text, columns)
        name = name_among(whole.column, columns)
        labels = [*coded(table.cells[name], fold=True).labels, ""] if name else []
        if _label_among(whole.value, labels) in labels:
            found.append(whole)
            continue
        first, *others = re.split(r"[,|](?=[^,|=]+=)", text[len(whole.column) :])
        found += [_as_one(each, columns) for each in (whole.column + first, *others)]
    return found


def filtered(table: Table, conditions: Sequence[Condition]) -> Table:
    """Each condition must hold. Of several values that one column is to equal, any will do."""
    alike: dict[tuple[str, bool], list[Condition]] = {}
    for each in conditions:
        name = column_named(list(table.cells), "where", each.column)
        alike.setdefault((name, each.equal), []).append(each._replace(column=name))
    keep = np.ones(len(table.cells), bool)
    for (name, equal), group in alike.items():
        refuse_faults(table, name)
        column = coded(table.cells[name], fold=True)
        same = [column.texts() == _label_among(each.value, column.labels) for each in group]
        for each, rows in zip(group, same, strict=True):
            if not rows.any():
                raise InputError(
                    f"where {each} names a value that no row has. The column holds "
                    f"{values.shown(', '.join(coded(table.cells[name]).labels))}."
                )
        lost = keep & (np.any(same, axis=0) != equal)
        keep &= ~lost
        rule = (" or " if equal else " and ").join(map(str, group))
        table = table.saying(f"{counted(np.count_nonzero(lost), 'row')} left out by {rule}")
    if not keep.any():
        raise InputError("where selects nothing. Give conditions that some rows meet together.")
    return replace(table, cells=table.cells[keep]) if conditions else table
