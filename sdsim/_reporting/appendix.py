"""The parts of a study's report that are about its data: their checks, and every value."""

from collections.abc import Iterator

from sdsim._assessment.blocks import Check
from sdsim._assessment.checks import CHECKS
from sdsim._assessment.figures import StudyFigures
from sdsim._assessment.summary import headcount
from sdsim._methods.regulators import IN_ALL
from sdsim._output.document import Part, Row, Tabular, Text
from sdsim._output.text import in_words
from sdsim._reporting.listing import Listing


def _row(what: str, by_metric: dict[str, list[Check]], met: str) -> Row:
    is_met = all(each.is_met for own in by_metric.values() for each in own)
    notes = (f"{name}: {' '.join(x.finding for x in own)}" for name, own in by_metric.items())
    return what, met if is_met else "not met", " ".join(notes)


def checks(study: StudyFigures) -> Iterator[Part]:
    if not (primary := [m for m in study.metrics.values() if m.primary]):
        return
    counts = {m.name: headcount(m._observed).evaluable for m in primary}
    enough = {x: [Check("n", f"{n:g}.", n >= IN_ALL.least)] for x, n in counts.items()}
    met = "met in the rows kept" if _is_filtered(study) else "met"
    rows = [_row(f"At least {IN_ALL.least} evaluable subjects", enough, "met")]
    for key, (what, needs) in CHECKS.items():
        found = {m.name: own for m in primary if (own := [x for x in m._checks if x.what == key])}
        rows.append(
            _row(what, found, met) if found else (what, "not checked", f"The check needs {needs}.")
        )
    caption = (
        "The data checks of the EMA's guideline (section 4.1.8). No data are excluded because of "
        "them"
    )
    yield Tabular(caption, rows, ("Check", "Outcome", "Note"))
    if _is_filtered(study):
        yield Text(["The rows that the user left out were not checked. They may fail a check."])


def _is_filtered(study: StudyFigures) -> bool:
    return bool(study.options.keys() & {"where", "skip_rows"})


def _on_the_listings(study: StudyFigures) -> Iterator[str]:
    yield "Values are listed by treatment, in the order of the periods that the sequence shows."
    if logs := [name for name, scale in study.reading["scales"].items() if scale != "raw"]:
        yield (
            f"The file has logarithms of {in_words(logs)}. All values shown here are transformed "
            "back to the original scale."
        )
    if _is_filtered(study):
        yield "Values that are marked as excluded by the user were left out before the analysis."
    for m in (each for each in study.metrics.values() if each._unlisted):
        yield (
            f"The rows that {in_words(m._unlisted)} left out cannot be read as values of {m.name} "
            "in this study. They are neither listed nor included in the descriptive statistics "
            "of all subjects."
        )


def listings(study: StudyFigures, block: str) -> Iterator[Part]:
    yield Text([" ".join(_on_the_listings(study))])
    for listing in map(Listing.of, study.metrics.values()):
        yield from (listing.plot(), *listing.table(block))
