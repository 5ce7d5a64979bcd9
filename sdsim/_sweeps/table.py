"""`table`: a sweep or a verification, pivoted for a paper."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Unpack

import pandas as pd

from sdsim._base.errors import InputError, refuse_unused
from sdsim._base.types import Data, FilePath
from sdsim._base.values import choice, shown
from sdsim._commands.job import job
from sdsim._options.jobs import checked
from sdsim._output import text
from sdsim._output.document import Document, Finding, Part, Section, Tabular, Text
from sdsim._output.result import Result, private
from sdsim._output.tables import writer_for
from sdsim._sweeps.columns import (
    OF_THE_RUN,
    inputs_of,
    main_values,
    of_an_engine,
    words_for,
)
from sdsim._sweeps.grid import CLAIMS, option_key, results_in
from sdsim._sweeps.jobs import JOBS, grid_options
from sdsim._sweeps.pivot import Pivot, levels_of, pivot_of
from sdsim._sweeps.sweep import SweepResult
from sdsim._sweeps.table_note import note_of, unshown
from sdsim._sweeps.verify import VerifyResult
from sdsim._tables.options import Reading, TableKeywords, reading_among


@dataclass(frozen=True, kw_only=True, repr=False)
class TableResult(Result):
    """The result of `table`.

    Attributes
    ----------
    rows, columns, values
        The names of the columns that have become the rows, the spanning headers and the cells.
    header, cells
        A label for each column of the table, and its rows. The figures are not rounded.
    caption, note
        The text above and below the table.

    Examples
    --------
    >>> powers = sdsim.sweep("examples/grid.toml", engine="analytic")
    >>> len(sdsim.table(powers, rows="cv", columns=["method", "n"]).cells)
    4
    """

    rows: tuple[str, ...]
    columns: tuple[str, ...]
    values: tuple[str, ...]
    caption: str
    note: str
    header: tuple[str, ...]
    cells: tuple[tuple[float | str | None, ...], ...]
    file: str | None
    out: str | None
    _pivot: Pivot = private()
    _tabular: Tabular = private()
    _files: tuple[str, ...] = private()

    def _sources(self) -> tuple[str, ...]:
        return (*self._files, *filter(None, [self.out]))

    def _document(self) -> Document:
        parts: list[Part] = [
            self._tabular,
            Text([f"The table is in {self.out}."] if self.out else []),
        ]
        return Document("Table", [Finding(self.caption)], [Section("Results", parts)])

    def to_frame(self) -> pd.DataFrame:
        """The pivoted table as a DataFrame, with figures that are not rounded."""
        return self._pivot.frame()


def _long_table(data: object, reading: Reading) -> tuple[pd.DataFrame, list[str]]:
    """With the doubts of the reader."""
    if isinstance(data, str | os.PathLike):
        return results_in(data, reading)
    refuse_unused("unless the table is a CSV file or a workbook", **vars(reading))
    if isinstance(data, Result) and hasattr(data, "scenarios"):
        data = data.to_frame()  # type: ignore[attr-defined]
    if not isinstance(data, pd.DataFrame):
        raise InputError(
            f"data is of the type {type(data).__name__}. Give the result of sweep or verify, its "
            "DataFrame or its file."
        )
    return data.reset_index(drop=not any(data.index.names)), []


def _as_sdsim_names_it(name: object) -> str:
    known = {*grid_options(), *CLAIMS, "scenario", "status", "mc_se"}
    return option_key(name) if option_key(name) in known else str(name)


def _named(option: str, given: Any, table: pd.DataFrame) -> list[str]:
    names = re.split(r"\s*[,|]\s*", given.strip()) if isinstance(given, str) else given or ()
    keys = {option_key(name): name for name in table}
    return [
        name if name in table else keys.get(option_key(name)) or choice(option, name, table)
        for name in map(str, names)
    ]


def _arranged(
    table: pd.DataFrame, inputs: Sequence[str], rows: object, columns: object, values: object
) -> tuple[list[str], list[str], list[str]]:
    down, across = _named("rows", rows, table), _named("columns", columns, table)
    filling = _named("values", values, table) or main_values(table, inputs, JOBS.values())
    if not filling:
        raise InputError("The table has no result of a job. Name the column to show as values.")
    if rows is None:
        others = (x for x in inputs if x not in (*across, *filling, *OF_THE_RUN))
        down = [name for name in others if len(levels_of(table, name).values) > 1]
    for name in (every := [*down, *across, *filling]):
        if every.count(name) > 1:
            raise InputError(
                f"Column {shown(name)} is named twice among rows, columns and values. Name it once."
            )
    return down, across, filling


def _warnings(table: pd.DataFrame) -> Iterator[str]:
    said = table.get("warnings", pd.Series()).dropna()
    if len(said := said[said != ""]):
        yield f"{len(said):,} of the scenarios have warnings. The first is: {said.iloc[0]}"


@job
def table(
    data: SweepResult | VerifyResult | Data,
    *,
    rows: Sequence[str] | str | None = None,
    columns: Sequence[str] | str | None = None,
    values: Sequence[str] | str | None = None,
    digits: int | None = None,
    caption: str | None = None,
    out: FilePath | None = None,
    **keywords: Unpack[TableKeywords],
) -> TableResult:
    """Arrange the results of `sweep` or `verify` as a table for a paper.

    Two scenarios that would fall into one cell are refused, and never averaged. A note under the
    table gives the settings that all cells share, the number of studies, the seed and the largest
    Monte Carlo standard error.

    Parameters
    ----------
    data
        The result of `sweep` or `verify`, its DataFrame, or the file that it has written.

    Returns
    -------
    TableResult
        The table, which `out` also writes to a file.

    Examples
    --------
    >>> powers = sdsim.sweep("examples/grid.toml", engine="analytic")
    >>> sdsim.table(powers, rows="cv", columns=["method", "n"], out="powers.tex").caption
    'Power by CV, method and sample size'
    """
    digits, caption = checked("digits", digits), checked("caption", caption)
    file = os.fspath(data) if isinstance(data, str | os.PathLike) else None
    files = data._sources() if isinstance(data, Result) else tuple(filter(None, [file]))
    write = None if out is None else writer_for(out, files)
    long, doubts = _long_table(data, reading_among(keywords)[0])
    long = long.rename(columns=_as_sdsim_names_it)
    if long.empty or not long.columns.is_unique:
        raise InputError("The table is empty, or has a column twice. Give that of a sweep.")
    is_run, inputs = long.get("status", pd.Series("ok", long.index)) != "refused", inputs_of(long)
    if not is_run.any():
        reason = long.get("reason", ["See the file."])[0]
        raise InputError(f"Every scenario was refused, so there is nothing to show. {reason}")
    down, across, filling = _arranged(long, inputs, rows, columns, values)
    blanked = long.assign(**{name: long[name].astype(object).where(is_run) for name in filling})
    pivot, seen = pivot_of(blanked, down, across, filling, inputs), [*down, *across, *filling]
    note = note_of(long[is_run], inputs, seen, filling)
    if refused := int((~is_run).sum()):
        note += f" {refused:,} of the {len(long):,} scenarios could not be run."
    by = f" by {text.in_words(map(words_for, [*down, *across]))}" if down or across else ""
    what = dict.fromkeys((of_an_engine(x) or [words_for(x)])[0] for x in filling)
    caption = caption or text.capitalised(text.in_words(what)) + by
    tabular = pivot.tabular(caption, note := note.strip(), digits)
    if write:
        write(tabular)
    return TableResult(
        rows=tuple(down),
        columns=tuple(across),
        values=tuple(filling),
        caption=caption,
        note=note,
        header=tuple(tabular.flat_header()),
        cells=tuple((*x, *y) for x, y in zip(pivot.labels(0), pivot.body(), strict=True)),
        file=file,
        out=None if out is None else str(out),
        warnings=(*doubts, *unshown(long[is_run], inputs, seen), *_warnings(long)),
        _pivot=pivot,
        _tabular=tabular,
        _files=files,
    )
