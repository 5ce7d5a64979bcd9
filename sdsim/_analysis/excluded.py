"""The values that `where` and `skip_rows` leave out, which a report must still list."""

import functools
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from sdsim._analysis.request import Judged
from sdsim._analysis.results import MetricResult
from sdsim._base.errors import skipping_refusals
from sdsim._base.shell import command_line, dashed
from sdsim._base.types import Data, Json
from sdsim._methods.defaults import ALL_AT_ONCE
from sdsim._reporting.listing import as_measured, counted
from sdsim._tables.dataset import Dataset, Observed
from sdsim._tables.options import Reading
from sdsim._tables.studies import read_studies

_OPTIONS = ("where", "skip_rows")
_MOST_FILTERS = 20  # that are lifted one by one, as each takes a reading of the file


class _Filter(NamedTuple):
    option: str
    value: str

    def __str__(self) -> str:
        return command_line([dashed(self.option), self.value])


def _filters(reading: Reading) -> tuple[_Filter, ...]:
    return tuple(_Filter(x, each) for x in _OPTIONS for each in getattr(reading, x) or ())


def _read(
    data: Data, reading: Reading, kept: tuple[_Filter, ...], metric: str | None
) -> list[Dataset]:
    """With only these filters, and perhaps one metric. Nothing if the reader then refuses."""
    options: Json = {x: [each.value for each in kept if each.option == x] or None for x in _OPTIONS}
    with skipping_refusals():
        wider = replace(reading, **options, metric=[metric] if metric else reading.metric)
        return list(read_studies(data, wider).values())
    return []


def _including(m: MetricResult, datasets: Sequence[Dataset]) -> Observed | None:
    """The metric in the first of them that has all its values."""
    used, others = counted(as_measured(m)), m.method.higher_order == ALL_AT_ONCE
    for dataset in (each for each in datasets if m._column in each.metrics):
        for test in dataset.tests:
            with skipping_refusals():
                found = dataset.observed(m._column, test, others=others, log=False)
                if used <= counted(found):
                    return found
    return None


def with_excluded_values(data: Data, studies: Sequence[Judged]) -> list[MetricResult]:
    results, reading = [m for study in studies for m in study.results], studies[0].dataset.reading
    if not (filters := _filters(reading)):
        return results
    read = functools.cache(functools.partial(_read, data, reading))

    def widened(m: MetricResult) -> MetricResult:
        if found := _including(m, read((), None)):
            return replace(m, _unfiltered=found)
        # A filter may skip a title, or a cell that is no number. The others can still be lifted.
        kept = filters
        for lifted in filters[:_MOST_FILTERS]:
            fewer = tuple(each for each in kept if each != lifted)
            if wider := _including(m, read(fewer, m._column)):
                kept, found = fewer, wider
        return replace(m, _unfiltered=found, _unlisted=tuple(map(str, kept)))

    return list(map(widened, results))
