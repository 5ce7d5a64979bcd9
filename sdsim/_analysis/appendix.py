"""The parts of a study's report that are about its data: their checks, and every value."""

from collections.abc import Iterator, Sequence

from sdsim._analysis.blocks import Check
from sdsim._analysis.checks import CHECKS
from sdsim._analysis.figures import MetricFigures, StudyFigures
from sdsim._analysis.listing import Listing
from sdsim._analysis.summary import headcount
from sdsim._methods.regulators import LEAST_EVALUABLE
from sdsim._output.document import Part, Row, Tabular, Text


def _row(what: str, by_metric: dict[str, list[Check]]) -> Row:
    is_met = all(each.is_met for own in by_metric.values() for each in own)
    notes = (f"{name}: {' '.join(x.finding for x in own)}" for name, own in by_metric.items())
    return what, "met" if is_met else "not met", " ".join(notes)


def checks(metrics: Sequence[MetricFigures]) -> Iterator[Part]:
    if not (primary := [m for m in metrics if m.primary]):
        return
    counts = {m.name: headcount(m._observed).evaluable for m in primary}
    enough = {x: [Check("n", f"{n:g}.", n >= LEAST_EVALUABLE)] for x, n in counts.items()}
    rows = [_row(f"At least {LEAST_EVALUABLE} evaluable subjects", enough)]
    for key, (what, needs) in CHECKS.items():
        found = {m.name: own for m in primary if (own := [x for x in m._checks if x.what == key])}
        rows.append(_row(what, found) if found else (what, "not checked", f"It needs {needs}."))
    caption = "The checks of the EMA's guideline (4.1.8). They exclude nothing"
    yield Tabular(caption, rows, ("Check", "Outcome", "Note"))


def _on_the_listings(study: StudyFigures) -> Iterator[str]:
    tests, reference = study.reading["test"], study.reading["reference"]
    if (list(tests), reference) != (["T"], "R"):
        test = tests[0] if len(tests) == 1 else "the test of each comparison"
        yield f"T stands for {test}, and R for {reference}."
    yield "Values are listed by treatment, in the order of the periods that the sequence shows."
    is_filtered = study.options.keys() & {"where", "skip_rows"}
    if is_filtered and not all(m._unfiltered for m in study.metrics.values()):
        yield (
            "The rows that were left out cannot be read as part of this study. They are neither "
            "listed nor among the descriptive statistics of all."
        )


def listings(study: StudyFigures, block: str) -> Iterator[Part]:
    yield Text([" ".join(_on_the_listings(study))])
    for listing in map(Listing.of, study.metrics.values()):
        yield from (listing.plot(), *listing.table(block))
