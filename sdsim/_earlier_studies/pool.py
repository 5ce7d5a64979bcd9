"""A table of earlier studies whose CVs are to be pooled."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from sdsim._base import values
from sdsim._base.errors import InputError, refuse_unused
from sdsim._base.lognormal import cv_of
from sdsim._base.metrics import is_recognised, role_of
from sdsim._base.spellings import option_name
from sdsim._base.types import Data, Record
from sdsim._earlier_studies.published import Earlier, earlier_of, pooled
from sdsim._layouts.layout import is_parallel
from sdsim._tables import lines
from sdsim._tables.columns import is_named
from sdsim._tables.doubts import Doubt, confirming, ignoring, named_rows, skipping
from sdsim._tables.header import Wanted
from sdsim._tables.options import Reading
from sdsim._tables.settings import read_settings, rows_of
from sdsim._tables.table import Table, coded, is_missing, levels

_COLUMNS = ("design", "n", "groups", "cv", "ci", "lower", "upper", "alpha", "cv_df")
_SPELLINGS = {
    "df": "cv_df",
    "ci_lower": "lower",
    "ci_upper": "upper",
    "lcl": "lower",
    "ucl": "upper",
}
_KINDS = "metric|parameter|analyte|drug"
_SOURCES = r"(study|trial|source|ref(erence)?|authors?|year|label|name|id|no|pe|gmr)(id|no|name)?"
_MOST_STUDIES = 10_000
_NEEDS = (
    "design, n and cv or ci. Nor does one name a subject and a treatment, as that of a pilot study "
    "would. For a pilot, give their names as subject_column and treatment_column"
)


def _key(name: str) -> str:
    key = option_name(re.sub(r"[(\[]?%[)\]]?", "", name).strip())
    return _SPELLINGS.get(key, key)


def _with_unit(name: str, cell: object) -> object:
    return f"{cell}%" if "%" in name and isinstance(cell, int | float) else cell


def _is_header(cells: Sequence[str]) -> bool:
    return sum(_key(cell) in _COLUMNS for cell in cells) > 1


def _names_a_design(cells: Sequence[str]) -> bool:
    return _is_header(cells) and "design" in map(_key, cells)


def _check_size(_: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    if (count := sum(map(any, rows))) > _MOST_STUDIES:
        raise InputError(f"The table has {count:,} rows. Pool at most {_MOST_STUDIES:,} studies.")


def _rows(table: Table, reading: Reading) -> Iterator[tuple[int, Record]]:
    lists = [name for name in table.cells if _key(name) in ("n", "groups", "design", "ci")]
    single = [name for name in table.cells if _key(name) in _COLUMNS and name not in lists]
    for row, cells in rows_of(table, reading, single, lists).items():
        given = {
            _key(name): _with_unit(name, cell)
            for name, cell in cells.items()
            if not is_missing(cell)
        }
        if len(given) < sum(not is_missing(cell) for cell in cells.values()):
            raise InputError(f"Row {row} gives the same quantity in two columns. Keep one of them.")
        yield row, given


def _doubts_of_columns(table: Table) -> Iterator[Doubt]:
    """A further column may name the studies. Any other may say that they are not alike."""
    others = [name for name in table.cells if _key(name) not in _COLUMNS]
    has_names = any(is_named(name, _SOURCES) for name in others)
    for name in others:
        column, codes = coded(table.cells[name]), levels(table.cells[name])
        if column.labels and re.search("level|confidence", _key(name)):
            raise InputError(f"Column {name} is not read. Give it as alpha, such as 0.025 for 95%.")
        kinds = {role_of(label) for label in column.labels if is_recognised(label)}
        rest = table.lines()[codes != np.bincount(codes).argmax()]
        if len(kinds) > 1 or (rest.size and is_named(name, _KINDS)):
            raise InputError(
                f"The rows differ in {values.shown(name)}, so their CVs do not estimate the same "
                "quantity. Keep one kind, and name the other rows as skip_rows."
            )
        if not rest.size or is_named(name, _SOURCES):
            continue
        if not has_names and column.codes.min() >= 0 and len(column.labels) == codes.size:
            has_names = True
            continue
        if column.codes.min() < 0:
            rest = table.lines()[column.codes >= 0]
        what = f"column {values.shown(name)} sets {named_rows(rest)} apart"
        yield Doubt(
            what, ignoring(name, "all rows are alike"), [skipping(rest, "those do not count")]
        )


def _doubts_of_rows(table: Table, studies: Mapping[int, Earlier]) -> Iterator[Doubt]:
    """A row may sum up the others, and a study's name may carry a remark."""
    sizes = {row: each.layout.n for row, each in studies.items() if each.layout}
    for row, n in sizes.items():
        if len(sizes) > 2 and 2 * n == sum(sizes.values()):
            rest = pooled({key: each for key, each in studies.items() if key != row})
            if abs(cv_of(rest.variance) - cv_of(studies[row].variance)) < 0.01:
                what = f"row {row} has the subjects and the CV of all other rows together"
                taken = confirming("marks", "it is a study of its own")
                yield Doubt(what, taken, [skipping([row], "it is their summary")])
    for name in (name for name in table.cells if _key(name) not in _COLUMNS):
        rows = table.lines()[coded(table.cells[name]).matching(r".*([*†]|[(\[]\D*[)\]]).*")]
        if 0 < rows.size <= len(studies) / 2:
            what = f"column {values.shown(name)} has a remark in {named_rows(rows)}"
            taken = confirming("marks", "all rows count")
            yield Doubt(what, taken, [skipping(rows, "those do not count")])


def _with_figures(doubt: Doubt, studies: Mapping[int, Earlier]) -> str:
    """The doubt, with the CV of a rival reading that leaves rows out."""
    for span in (
        way.options["skip_rows"][0] for way in doubt.rivals[:1] if "skip_rows" in way.options
    ):
        ends = [[int(x) for x in each.split("-")] for each in span.split(",")]
        rest = {row: x for row, x in studies.items() if not any(e[0] <= row <= e[-1] for e in ends)}
        if rest:
            return f"{doubt} The CV is then {cv_of(pooled(rest).variance):.2%}."
    return str(doubt)


def read_pool(
    data: Data, reading: Reading, analysis: str | None, *, with_design: bool
) -> tuple[dict[int, Earlier], list[str]]:
    """The studies by the number of each row, and the doubts.

    `with_design` asks for that column in the header, as a pilot's summary may have an n and a CV.
    """
    is_header = _names_a_design if with_design else _is_header
    table = read_settings(data, Wanted(is_header, _check_size), _NEEDS, reading)
    doubts = [*table.doubts, *lines.notes(table), *_doubts_of_columns(table)]
    rows, found = dict(_rows(table, reading)), {}
    for number, row in rows.items():
        given = {name: row[name] for name in _COLUMNS if name in row}
        try:
            if "lower" in given or "upper" in given:
                refuse_unused("together with lower and upper", ci=given.get("ci"))
                given["ci"] = [given.pop(name) for name in ("lower", "upper") if name in given]
            if "design" not in given or not given.keys() & {"cv", "ci"}:
                raise InputError(
                    f"It has {', '.join(row)}. Give design, n, and cv, ci or lower and upper."
                )
            found[number] = earlier_of(**given, analysis=analysis)
        except InputError as error:
            raise InputError(f"Row {number}: {error}") from None
    total = [row for row, each in found.items() if each.layout and is_parallel(each.layout)]
    if 0 < len(total) < len(found):
        raise InputError(
            f"Row {total[0]} is a parallel study, whose CV is the total CV. It cannot be pooled "
            "with the within-subject CVs of the others. Keep one kind."
        )
    if not reading.confirms("marks"):
        doubts += _doubts_of_rows(table, found)
    return found, [_with_figures(doubt, found) for doubt in doubts]
