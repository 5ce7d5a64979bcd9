"""The analysis of a real study as a page for the study report."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from sdsim._analysis import details, report
from sdsim._analysis.fitted import Fitted
from sdsim._analysis.summary import complete_anova
from sdsim._commands.repeat import repeat_section
from sdsim._methods.words import criteria_in_words, model_in_words
from sdsim._models.model import Form, Model
from sdsim._output import text
from sdsim._output.page import Page, Section, Table
from sdsim._stages.interim import STAYS_PASSED
from sdsim._stages.words import SEVERAL_METRICS, scheme_in_words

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


def _classical(m: "MetricResult", block: str) -> Iterator[Any]:
    model = Model(Form.ANOVA, m.method.group_model == "II")
    if m.ranks or not (fitted := Fitted(m._observed)).can_fit(model):
        yield _descriptives(m, {})
        return
    anova = complete_anova(fitted, model)
    yield _descriptives(m, anova.means)
    used = anova.lines["Total"]["df"] + 1
    who = "" if used == m.observations else f", of the {used // 2} subjects who have both periods"
    note = f"The least-squares means are from the ANOVA below{who}."
    if m.model != "anova" or (m.combination and m.interim is None):
        note += " The verdict does not rest on it, so their ratio may differ from the estimate."
    yield note
    lines = {
        name.replace("group", block).replace("Group", block.capitalize()): line
        for name, line in anova.lines.items()
        if line["df"]
    }
    yield Table(*details.anova_cells(lines), "ANOVA of the logs, with all effects fixed")
    tested = (
        " Sequence is tested against subject."
        if len(m.n_per_sequence) > 1 and "Subject" in lines
        else ""
    )
    yield f"Each effect is adjusted for the others (type III).{tested}"


def _of_metric(m: "MetricResult", block: str) -> Section:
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
        parts.append("Every subject in the rows that were read counts in each model.")
    return Section(report.outcome_of(m), [*parts, *_classical(m, block)])


def _in_words(m: "MetricResult", block: str) -> str:
    scale = "on the log scale" if m.scale == "ratio" else "as measured"
    found = [f"{m.name} is analysed {scale} by {model_in_words(m.method, m.design, block)}."]
    if m.ranks:
        found.append(f"The level that the ranks allow for its interval is {details.level(m)}.")
    if m.scale == "difference":
        found.append(
            f"The difference is compared with {details.limits_of(m)}: the given margin, or else "
            "20% of the mean of R."
        )
    found.append(
        criteria_in_words(m.method)
        if m.primary
        else "It is supportive, and no part of the verdict."
    )
    return " ".join(found)


def _methods(result: "AnalysisResult", block: str) -> Iterator[str]:
    metrics, options = list(result.metrics.values()), result.options
    yield from (_in_words(m, block) for m in metrics)
    schemes = [m._scheme for m in metrics if m._scheme and m.primary and options.get("scheme")]
    yield from dict.fromkeys(map(scheme_in_words, schemes))
    if len(result.reading["test"]) > 1 or "higher_order" in options:
        together = str(options.get("higher_order")).lower() == "all-at-once"
        yield (
            "All treatments are fitted in one model."
            if together
            else "Each test is compared with the reference on the values of those two alone."
        )
    if options.get("bonferroni"):
        yield "Alpha is divided by the number of test treatments (Bonferroni)."
    if any(m.outliers for m in metrics):
        yield (
            "An outlier is a subject whose studentized residual of the reference lies more than "
            "two hinge spreads outside the box. It is left out of CVwR only, in a further analysis."
        )
    if any(m.groups for m in metrics):
        yield "The group-by-treatment test is the ANOVA's F test. It does not change the verdict."
    if sum(m.primary for m in metrics) > 1:
        yield " ".join(
            [
                "A study passes if all its primary metrics do.",
                *[SEVERAL_METRICS, STAYS_PASSED] * bool(schemes),
            ]
        )


def page_of(result: "AnalysisResult") -> Page:
    metrics, reading = list(result.metrics.values()), result.reading
    notes = [
        f"Note on {m.name}: {note}"
        for m in metrics
        for note in m.notes
        if note not in result.warnings
    ]
    block = "stage" if "stage" in reading["columns"] else "group"
    source = [
        ("File", result.file or "none: the data were given in Python"),
        *([("SHA-256", reading["sha256"])] if reading["sha256"] else []),
        ("Format", f"{reading['format']}, {reading['rows']:,} rows"),
    ]
    sections = [
        Section("Verdicts", [Table(*report.verdict_cells(metrics)), *notes]),
        Section("How the data were read", [Table([*source, *report.reading_rows(reading)])]),
        *(_of_metric(m, block) for m in metrics),
        repeat_section(result, *_methods(result, block)),
    ]
    return Page("Bioequivalence analysis", result.headline.splitlines(), sections)
