"""The analysis of a real study as a page for the study report."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from sdsim._analysis import details, report
from sdsim._analysis.fitted import Fitted
from sdsim._analysis.summary import complete_anova
from sdsim._commands.repeat import repeat_section
from sdsim._methods.words import method_in_words
from sdsim._models.model import Form, Model
from sdsim._output import text
from sdsim._output.page import Page, Section, Table
from sdsim._stages.words import scheme_in_words

if TYPE_CHECKING:
    from sdsim._analysis.results import AnalysisResult, MetricResult

_COLUMNS = {"mean": "Mean", "sd": "SD", "median": "Median", "geometric_mean": "Geometric mean"}


def _amount(value: float | None) -> str:
    return text.figure(value, ".0f" if abs(value or 0) >= 1e5 else ".5g")


def _descriptives(m: "MetricResult", means: dict[str, float]) -> Table:
    rows = [
        (
            name,
            each["n"],
            *(_amount(each.get(key)) for key in _COLUMNS),
            text.percent(each.get("cv")),
            _amount(means.get(letter)),
        )
        for letter, name in (("T", "Test"), ("R", "Reference"))
        for each in [m.descriptives[letter]]
    ]
    header = ("", "Values", *_COLUMNS.values(), "Geometric CV", "Geometric least-squares mean")
    return Table(*text.without_blanks(rows, header), "Descriptive statistics")


def _classical(m: "MetricResult") -> Iterator[Any]:
    model = Model(Form.ANOVA, m.method.group_model == "II")
    if m.ranks or not (fitted := Fitted(m._observed)).can_fit(model):
        yield _descriptives(m, {})
        return
    anova = complete_anova(fitted, model)
    yield _descriptives(m, anova.means)
    yield Table(*details.anova_cells(anova.lines), "ANOVA of the logs, with all effects fixed")
    note = (
        "Each effect is adjusted for the others (type III), and the least-squares means are from "
        "this model."
    )
    if "Subject" in anova.lines:
        note += " Sequence is tested against subject."
    if m.model != "anova" or (m.combination and m.interim is None):
        note += " The verdict does not rest on this table."
    yield note


def _of_metric(m: "MetricResult") -> Section:
    inputs = [row for row in details.inputs(m, notes=False) if row[0] != "Left out of"]
    left_out = [(what, ", ".join(who)) for what, who in m.left_out.items()]
    tables = {
        "Estimate and variability": [*details.estimates(m), *details.tests(m)],
        "Criteria": list(details.criteria(m)) if m.primary else [],
        "Stages": list(details.stages(m)) if m.primary else [],
        "Outliers, groups and other analyses": list(details.support(m)),
        "Data and model": inputs,
    }
    parts: list[Any] = [Table(rows, (), caption) for caption, rows in tables.items() if rows]
    if left_out:
        parts.append(
            Table(
                left_out,
                ("Left out of", "Subjects"),
                "Subjects who lack the values that a model needs",
            )
        )
    else:
        parts.append("No subject was left out.")
    return Section(report.outcome_of(m), [*parts, *_classical(m)])


def _methods(result: "AnalysisResult") -> Iterator[str]:
    for m in result.metrics.values():
        limits = details.limits_of(m) if m.scale == "difference" else ""
        words = method_in_words(m.method, m.name, logs=m.scale == "ratio", limits=limits)
        yield words if m.primary else f"{words} It is supportive, and no part of the verdict."
    schemes = (m._scheme for m in result.metrics.values() if m._scheme and m.primary)
    yield from dict.fromkeys(map(scheme_in_words, schemes))
    if sum(m.primary for m in result.metrics.values()) > 1:
        yield "A study passes if all its primary metrics do."


def page_of(result: "AnalysisResult") -> Page:
    metrics, reading = list(result.metrics.values()), result.reading
    notes = [
        f"Note on {m.name}: {note}"
        for m in metrics
        for note in m.notes
        if note not in result.warnings
    ]
    source = [
        ("File", result.file or "none: the data were given in Python"),
        *([("SHA-256", reading["sha256"])] if reading["sha256"] else []),
        ("Format", f"{reading['format']}, {reading['rows']:,} rows"),
    ]
    sections = [
        Section("Verdicts", [Table(*report.verdict_cells(metrics)), *notes]),
        Section("How the data were read", [Table([*source, *report.reading_rows(reading)])]),
        *map(_of_metric, metrics),
        repeat_section(result, *_methods(result)),
    ]
    return Page("Bioequivalence analysis", report.headlines(metrics), sections)
