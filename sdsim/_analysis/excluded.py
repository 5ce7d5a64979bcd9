"""The values that `where` and `skip_rows` leave out, which a report must still list."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from sdsim._analysis.listing import as_measured, counted
from sdsim._analysis.request import Judged
from sdsim._analysis.results import MetricResult
from sdsim._base.errors import skipping_refusals
from sdsim._base.types import Data, Record
from sdsim._tables.dataset import Dataset, Observed
from sdsim._tables.studies import read_studies


def _wider_datasets(data: Data, dataset: Dataset) -> Iterator[Dataset]:
    """With fewer and fewer of the filters lifted, as some may choose a study or skip a title."""
    reading = dataset.reading
    choosing = tuple(each for each in reading.where or () if "!=" not in each) or None
    filters = [(x, y) for y in (None, reading.skip_rows) for x in (None, choosing, reading.where)]
    for where, skip_rows in dict.fromkeys(filters):
        if (where, skip_rows) != (reading.where, reading.skip_rows):
            found: list[Dataset] = []
            with skipping_refusals():
                found += read_studies(
                    data, replace(reading, where=where, skip_rows=skip_rows)
                ).values()
            yield from found


def _unfiltered(m: MetricResult, wider: Sequence[Dataset]) -> Observed | None:
    """From the first of them that has all the analysed values."""
    used = counted(as_measured(m))
    for dataset in (each for each in wider if m._column in each.metrics):
        for test in dataset.tests:
            with skipping_refusals():
                if used <= counted(found := dataset.observed(m._column, test, log=False)):
                    return found
    return None


def with_excluded_values(
    data: Data, given: Record, studies: Sequence[Judged]
) -> list[MetricResult]:
    results = [m for study in studies for m in study.results]
    if not given.keys() & {"where", "skip_rows"}:
        return results
    wider = list(_wider_datasets(data, studies[0].dataset))
    return [replace(m, _unfiltered=_unfiltered(m, wider)) for m in results]
