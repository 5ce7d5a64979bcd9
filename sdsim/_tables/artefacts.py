"""Values that no laboratory has measured: copies of other subjects, and codes for a missing one."""

import re
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from scipy import special

from sdsim._base import values
from sdsim._tables.doubts import Doubt, confirming, named_rows, skipping
from sdsim._tables.records import Records

_FALSE_ALARMS = 1e-5


def _chance_of_a_tie(numbers: pd.Series) -> float:
    """That two subjects share this value by its rounding. It errs on the high side."""
    distinct = np.unique(numbers.dropna())
    if distinct.size < 4:
        return 1.0
    low, high = np.quantile(distinct, [0.25, 0.75])
    return min(1.0, 2 * float(np.diff(distinct).min() / (high - low)))


def copies(
    records: Records, position: np.ndarray, numbers: Mapping[str, np.ndarray]
) -> Iterator[Doubt]:
    """Subjects whose values all equal another's, more often than rounding explains."""
    index = pd.MultiIndex.from_arrays([records.subject.codes, position])
    by_subject = pd.DataFrame(numbers, index).unstack()
    chances = by_subject.notna() * np.log(by_subject.apply(_chance_of_a_tie))
    is_complete = by_subject.notna().sum(axis=1) == by_subject.notna().sum(axis=1).max()
    count, again = is_complete.sum(), by_subject.duplicated() & by_subject.notna().any(axis=1)
    ties = (again & is_complete).sum()
    expected = count * (count - 1) / 2 * np.exp(chances[is_complete].sum(axis=1)).mean()
    if not ties or special.pdtrc(ties - 1, expected) > _FALSE_ALARMS:
        return
    copy = by_subject[again & is_complete].iloc[0]
    first = ((by_subject == copy) | by_subject.isna()).all(axis=1) & is_complete
    names = [values.shown(records.subject.labels[at]) for at in (copy.name, first.idxmax())]
    what = f"subject {names[0]} has just the values of subject {names[1]}"
    if again.sum() > 1:
        what += f", and {again.sum() - 1:,} more repeat those of others"
    rows = records.table.all_lines(np.isin(records.subject.codes, by_subject.index[again]))
    taken = confirming("values", "they are different people")
    yield Doubt(what, taken, [skipping(rows, "they are copies")])


def _codes_in(numbers: np.ndarray) -> list[float]:
    """A value such as 9999 that stands apart or comes again, or any value that does both."""
    distinct, counts = np.unique(numbers[numbers > 0], return_counts=True)
    if distinct.size < 6:
        return []
    gap = np.ones(distinct.size)
    gap[[0, -1]] = distinct[1] / distinct[0], distinct[-1] / distinct[-2]
    is_frequent = counts >= max(2, 2 * np.sort(counts)[-2])
    found = []
    for at in np.flatnonzero((gap > 1) | is_frequent | np.isin(distinct, [9999, 99999, 999999])):
        is_nines = re.fullmatch(r"9{2,}(\.9+)?", f"{distinct[at]:.12g}")
        # A measured 99 or 999 is no rarity, but a measured 9999 is.
        is_odd = gap[at] > 1.5 or distinct[at] > 1000 or (is_frequent[at] and counts[at] > 2)
        if (is_nines and is_odd) or (is_frequent[at] and gap[at] > 3):
            found.append(float(distinct[at]))
    return found


def missing_codes(records: Records, numbers: Mapping[str, np.ndarray]) -> Iterator[Doubt]:
    for name, column in numbers.items():
        for code in _codes_in(column):
            rows = records.table.lines(name)[column == code]
            what = (
                f"{values.shown(name)} is {code:.12g} in {named_rows(rows)}, which may stand for a "
                "missing value"
            )
            taken = confirming("values", "that was measured")
            yield Doubt(what, taken, [skipping(rows, "it is missing")])
