"""What `analyze` has to say."""

import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from sdsim._assessment import blocks
from sdsim._assessment.anova import BETWEEN
from sdsim._assessment.figures import MetricFigures, StudyFigures, bound_decides
from sdsim._assessment.fitted import Fitted
from sdsim._assessment.summary import complete_anova
from sdsim._base.messages import Message
from sdsim._base.types import Record
from sdsim._methods.analyses import ANALYSES
from sdsim._methods.groups import SIDE_BY_SIDE
from sdsim._methods.scaled_tests import HOWE
from sdsim._methods.words import method_name
from sdsim._output.document import Document, Finding, Later, Part, Section, Tabular, Text
from sdsim._output.text import amount, figure, joined, percent, span, verdict
from sdsim._reporting import appendix, details, plot
from sdsim._reporting.details import level, shown
from sdsim._reporting.listing import Listing
from sdsim._reporting.methods import methods_in_words
from sdsim._reporting.verdicts import outcome_of, short_verdict

_SCALES = {"ln": "given as natural logs", "log10": "given as logs to base 10"}
_GXT_TESTS = {"anova": "ANOVA", "isc": "Intra-subject contrasts", "welch": "Welch's test"}
_COLUMNS = {
    "mean": "Mean",
    "sd": "SD",
    "median": "Median",
    "geometric_mean": "Unadjusted geometric mean",
}


def _criterion(m: MetricFigures) -> str:
    if not m.primary:
        return "-"
    if not bound_decides(m):
        return details.limits_of(m)
    if m.noncentral:
        return f"|t| {figure(m.noncentral['t'])} against {figure(m.noncentral['boundary'])}"
    return f"bound {figure(m.bound, '.4g')} against 0"


def _verdicts(metrics: Sequence[MetricFigures]) -> Tabular:
    rows = [
        (
            m.name,
            "Wilcoxon" if m.ranks else method_name(m.method),
            shown(m, m.pe),
            f"{shown(m, m.ci_lower)} to {shown(m, m.ci_upper)} ({level(m)})",
            _criterion(m),
            percent(m.cv_wr),
            short_verdict(m),
        )
        for m in metrics
    ]
    header = ("Metric", "Method", "Estimate", "Interval", "Limits", "CVwR", "Verdict")
    return Tabular("The verdict on each metric", rows, header).without_blanks()


def _reading_rows(reading: Record) -> list[tuple[str, str]]:
    logs = [
        f"{name} {_SCALES[scale]}" for name, scale in reading["scales"].items() if scale != "raw"
    ]
    scale = "; ".join([*logs, f"decimal {reading['decimal']}"])
    rows = [
        ("Columns", ", ".join(f"{role} = {name}" for role, name in reading["columns"].items())),
        ("Metrics", f"{', '.join(reading['metrics'])} ({scale})"),
        ("Compared", f"test {', '.join(reading['test'])} against reference {reading['reference']}"),
    ]
    if reading["understood"]:
        rows.insert(0, (Message("Understood", "How it was read"), "; ".join(reading["understood"])))
    if reading["ignored"]:
        reasons: dict[str, list[str]] = {}
        for name in reading["ignored"]:
            reasons.setdefault(reading["set_aside"].get(name, "in doubt"), []).append(name)
        rows += [("Not analysed", f"{', '.join(x)}: {why}") for why, x in reasons.items()]
    return rows


def _reading(file: str | None, reading: Record) -> Section:
    digest = Text(
        [f"SHA-256 of the file: {reading['sha256']}"] if reading["sha256"] else [], brief=False
    )
    name = Message(file, Path(file).name) if file else "none"
    rows = [("File", name + f": {reading['format']}, {reading['rows']:,} rows")]
    table = Tabular("The file and its columns", [*rows, *_reading_rows(reading)])
    return Section("How the data were read", [table, digest], named=True)


def _of_groups(m: MetricFigures) -> Iterator[Tabular]:
    if models := m.group_models:
        rows = [
            (
                *(SIDE_BY_SIDE[key][2], percent(x["pe"]), span(x["ci_lower"], x["ci_upper"])),
                *(figure(x["df"], ".5g"), details.sigma_g(x["sigma_g"])),
                verdict(x["passed"]) if m.primary else "-",
            )
            for key, x in models.items()
        ]
        analysis = ANALYSES[next(iter(models.values()))["analysis"]].label
        header = (
            "Group model",
            "Estimate",
            "Interval",
            "df",
            "SD of groups",
            "Verdict",
        )
        caption = (
            f"The group models, by {analysis}. Only the model that the protocol specifies decides"
        )
        yield Tabular(caption, rows, header).without_blanks()
    tests = [
        (_GXT_TESTS[name], figure(p)) for name, p in (m.gxt_tests or {}).items() if p is not None
    ]
    yield Tabular("The group-by-treatment tests", tests, ("Test", "p"), brief=False)
    by_group = [
        (
            name,
            letter,
            each["n"],
            *(amount(each.get(x)) for x in _COLUMNS),
            percent(each.get("cv")),
        )
        for name, group in (m.groups or {}).items()
        for letter, each in group["descriptives"].items()
    ]
    columns = ("Group", "Treatment", "Values", *_COLUMNS.values(), "Geometric CV")
    yield Tabular("Descriptive statistics by group", by_group, columns, brief=False)


def _anova(lines: Mapping[str, blocks.AnovaLine], block: str) -> Tabular:
    rows = [
        (
            name.replace("group", block).replace("Group", block.capitalize()),
            line["df"],
            *(figure(line["ss"], ".6f"), figure(line["ms"], ".6f")),
            *(figure(line["f"]), figure(line["p"], ".4g")),
        )
        for name, line in lines.items()
        if line["df"] and not (name == BETWEEN and "Group" in lines)
    ]
    return Tabular(
        "ANOVA of the logs, with all effects fixed", rows, ("Source", "df", "SS", "MS", "F", "p")
    )


def _rests_on_the_anova(m: MetricFigures) -> bool:
    return m.model == "anova" and m._judge.groups.has_anova and not details.combination_decides(m)


def _classical(m: MetricFigures, block: str) -> Iterator[Part]:
    if not _rests_on_the_anova(m):
        return
    model = m._judge.plain._replace(by_group=m._judge.plain.by_group and len(m.layout.groups) > 1)
    lines = complete_anova(Fitted(m._observed), m._judge, model).lines
    note = "Each effect is adjusted for the others (type III)."
    if len(m.n_per_sequence) > 1 and lines.get("Subject", {"df": 0})["df"]:
        between = f"{block.capitalize()} and sequence are" if model.by_group else "Sequence is"
        note += f" {between} tested against subject, and all other effects against the residual."
        note += (
            " Subject is nested within "
            f"{f'{block} and sequence' if model.by_group else 'sequence'}."
        )
    if not m.anova:
        yield _anova(lines, block)
    yield Text([note])


def _descriptives(m: MetricFigures) -> Iterator[Part]:
    yield Listing.of(m).descriptives()
    if m._on_the_means:
        plain = "The unadjusted geometric mean gives each value the same weight."
        yield Text([f"{m._on_the_means} {plain}"])


def _terms_of_the_bound(m: MetricFigures) -> Iterator[Part]:
    if not (m.primary and m.bound_terms and bound_decides(m)):
        return
    terms, is_howe = m.bound_terms, m._judge.criteria.test == HOWE
    lines = [
        ("Em", "x", "d² − SE²" if is_howe else "d²", terms["em"], None),
        ("Cm", "boundx", "(|d| + t SE)²", terms["cm"], terms["df_m"]),
        ("Es", "−y", "k² s²wR", terms["es"], None),
        ("Cs", "−boundy", "Es df/χ²", terms["cs"], terms["df_s"]),
        ("Bound", "critbound", "Em − Es + √((Cm − Em)² + (Cs − Es)²)", m.bound, None),
    ]
    rows = [
        (name, theirs if is_howe else "-", formula, figure(value, ".6g"), figure(df, ".5g"))
        for name, theirs, formula, value, df in lines
    ]
    header = ("Term", "In the FDA's guidance", "Formula", "Value", "df")
    yield Tabular("The terms of the upper bound", rows, header).without_blanks()
    # Where the unscaled test must pass too, the estimate that is shown is of another model.
    source: Record = m.contrasts or vars(m)
    yield Text(
        [
            f"The log ratio is estimated as d = {math.log(source['pe']):.6g}, with SE = "
            f"{source['se']:.6g}, and k is {m.method.r_const:.6g}. The quantiles t and χ² leave "
            f"{m.alpha_used or m.method.alpha:.5g} in the upper tail."
        ]
    )


def _section(m: MetricFigures, block: str, notes: Sequence[str]) -> Section:
    left_out = [(what, ", ".join(who)) for what, who in m.left_out.items() if len(who) > 12]
    parts: list[Part | Later] = [
        Tabular("Estimate and variability", [*details.estimates(m), *details.tests(m)]),
        Later(lambda: _terms_of_the_bound(m)),
        Tabular("Outliers, groups and other analyses", list(details.support(m))),
        *_of_groups(m),
        Tabular("Stages", list(details.stages(m)) if m.primary else []),
        Tabular("Criteria", list(details.criteria(m)) if m.primary else []),
        Tabular("Data and model", [*details.inputs(m), *(("Note", each) for each in notes)]),
        Tabular(
            "The subjects who were left out", left_out, ("Left out of", "Subjects"), brief=False
        ),
        _anova(m.anova if m.anova and _rests_on_the_anova(m) else {}, block),
        Later(lambda: _classical(m, block)),
        Later(lambda: _descriptives(m)),
    ]
    return Section(outcome_of(m), parts, named=True)


def of_metric(m: MetricFigures) -> Document:
    return Document(m.name, [], [_section(m, "stage" if m.second_stage else "group", m.notes)])


def of_study(study: StudyFigures, warnings: Sequence[str]) -> Document:
    metrics = list(study.metrics.values())
    block = "stage" if "stage" in study.reading["columns"] else "group"
    noted: dict[str, list[str]] = {}
    for m in (each for each in metrics if each.primary):
        for note in m.notes:
            noted.setdefault(note, []).append(m.name)
    notes = Text([f"Note on {joined(who, ', ')}: " + note for note, who in noted.items()])
    sections = [
        Section("Verdicts", [_verdicts(metrics), notes]),
        _reading(study.file, study.reading),
        *(_section(m, block, () if m.primary else m.notes) for m in metrics),
        Section("Checks of the data", [Later(lambda: appendix.checks(study))]),
        Section("Figures", plot.apart(metrics)),
        Section("Methods", [Text(list(methods_in_words(study, block)), brief=False)]),
        Section("Individual values", [Later(lambda: appendix.listings(study, block))]),
    ]
    title = f"Bioequivalence analysis: {study.title}" if study.title else "Bioequivalence analysis"
    findings = list(map(Finding, study.headline.splitlines()))
    assumed = ["Assumed: " + each for each in study.reading["assumed"]]
    findings[-1] = findings[-1]._replace(remarks=assumed)
    pressing = [x for x in warnings if x not in noted]
    return Document(title, findings, sections, pressing, is_signed=True)
