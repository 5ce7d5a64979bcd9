"""Signs that the subjects of a file without groups fall into parts: their dates, or their codes."""

import re
from collections.abc import Sequence

import numpy as np

from sdsim._base import values
from sdsim._output.text import in_words
from sdsim._tables.doubts import Doubt, confirming, skipping
from sdsim._tables.labels import PRANDIAL
from sdsim._tables.options import Reading
from sdsim._tables.splits import apart, can_stand_alone
from sdsim._tables.table import Table, coded, fixes, levels

_MOST_PARTS = 4


def _with_dates(table: Table, name: str) -> Table:
    part = levels(table.cells[name])
    if part.max() >= _MOST_PARTS or not fixes(levels(table["subject"]), part):
        return table
    what = f"the subjects are analysed together, though column {values.shown(name)} divides them"
    return table.assuming(what, ways[0]) if (ways := apart(table, name)) else table


def _with_series(table: Table) -> Table:
    """Codes such as BE101-007 and BE102-003 may be those of two studies."""
    subject = coded(table["subject"])
    starts = [re.sub(r"\d+$", "", label) for label in subject.labels]
    names, of_label = np.unique(starts, return_inverse=True)
    part = of_label[subject.codes]
    if not (1 < names.size <= _MOST_PARTS and all(names) and can_stand_alone(table, part).all()):
        return table
    ways = [
        skipping(table.all_lines(part != at), f"only those with {values.shown(str(name))} count")
        for at, name in enumerate(names)
    ]
    listed = in_words(values.shown(str(name)) for name in names)
    if all(re.fullmatch(PRANDIAL, name, re.IGNORECASE) for name in names):
        what = f"the subjects' codes start with {listed}"
        return table.doubting(Doubt(what, confirming("marks", "they are one study"), ways))
    what = f"the subjects are taken as one study, though their codes start with {listed}"
    return table.assuming(what, ways[0])


def with_cohorts(table: Table, dates: Sequence[str], reading: Reading) -> Table:
    for name in dates:
        table = _with_dates(table, name)
    return table if reading.confirms("marks") else _with_series(table)
