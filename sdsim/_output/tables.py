"""One table as a file, in the form that its suffix names."""

import math
import re
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

from sdsim._base.errors import InputError
from sdsim._base.libraries import library
from sdsim._base.types import FilePath
from sdsim._output.document import Document, Numeral, Row, Section, Tabular
from sdsim._output.files import check_writable, refuse_overwriting, replacing, write_csv
from sdsim._output.latex import latex_of
from sdsim._output.reports import write_report
from sdsim._output.text import printable

_MOST_IN_WORD = 63  # columns


def _escaped(cell: object) -> str:
    return re.sub(r"[\\`*_\[\]<>|&$~#]", r"\\\g<0>", printable(cell))


def markdown_of(part: Tabular) -> str:
    def line(row: Row) -> str:
        return f"| {' | '.join(map(_escaped, row))} |"

    sides = "|".join("--:" if part.is_figure(at) else ":--" for at in range(len(part.header)))
    lines = [f"**{_escaped(part.caption)}**", "", line(part.flat_header()), f"|{sides}|"]
    return "\n".join([*lines, *map(line, part.rows), "", _escaped(part.note)]).rstrip() + "\n"


def _as_text(form: Callable[[Tabular], str], path: FilePath, part: Tabular) -> None:
    with replacing(path) as file:
        file.write_text(form(part), encoding="utf-8")


def _as_page(path: FilePath, part: Tabular) -> None:
    write_report(Document(part.caption, [], [Section("", [part])]), path, ())


def _as_word(path: FilePath, part: Tabular) -> None:
    if len(part.header) > _MOST_IN_WORD:
        raise InputError(
            f"The table has {len(part.header)} columns, and Word allows {_MOST_IN_WORD}. Move an "
            "option from columns to rows."
        )
    _as_page(path, part)


def _as_csv(path: FilePath, part: Tabular) -> None:
    """Without caption and note, so that any program reads it."""
    import pandas as pd

    rows = (
        ["" if isinstance(x, Numeral) and math.isnan(x.value) else x for x in row]
        for row in part.rows
    )
    frame = pd.DataFrame(rows, dtype=object)
    write_csv(path, [frame], part.flat_header())


def _as_workbook(path: FilePath, part: Tabular) -> None:
    library("xlsxwriter", "A workbook")
    from sdsim._output.workbook import write_tabular

    write_tabular(path, part)


_WRITERS: dict[str, Callable[[FilePath, Tabular], None]] = {
    ".tex": partial(_as_text, latex_of),
    ".docx": _as_word,
    ".html": _as_page,
    ".md": partial(_as_text, markdown_of),
    ".csv": _as_csv,
    ".xlsx": _as_workbook,
}


def writer_for(path: FilePath, inputs: Iterable[FilePath]) -> Callable[[Tabular], None]:
    """It refuses a path to which the table could not be written."""
    refuse_overwriting(path, inputs)
    if (suffix := Path(path).suffix.lower()) not in _WRITERS:
        raise InputError(
            f"Cannot tell the format of the table {path}. End it in one of {', '.join(_WRITERS)}."
        )
    check_writable(path)
    return partial(_WRITERS[suffix], path)
