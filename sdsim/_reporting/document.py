"""What `analyze` has to say."""

from collections.abc import Iterator, Mapping, Sequence

from sdsim._assessment import blocks
from sdsim._assessment.anova import BETWEEN
from sdsim._assessment.figures import MetricFigures, StudyFigures
from sdsim._assessment.fitted import Fitted
from sdsim._assessment.summary import complete_anova
from sdsim._base.types import Record
from sdsim._methods.groups import SIDE_BY_SIDE
from sdsim._models.model import Form, Model
from sdsim._output.document import Document, Finding, Later, Part, Section, Tabular, Text
from sdsim._output.text import amount, figure, joined, percent, span, verdict
from sdsim._reporting import appendix, details, plot
from sdsim._reporting.details import bound_decides, level, shown
from sdsim._reporting.listing import Listing
from sdsim._reporting.methods import methods_in_words
from sdsim._reporting.verdicts import outcome_of, short_verdict

_SCALES = {"ln": "given as natural logs", "log10": "given as logs to base 10"}
_COLUMNS = {"mean": "Mean", "sd": "SD", "median": "Median", "geometric_mean": "Geometric mean"}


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
            "ranks" if m.ranks else m.method.name,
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
        rows.insert(0, ("Understood", "; ".join(reading["understood"])))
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
    rows = [("File", f"{file or 'none'}: {reading['format']}, {reading['rows']:,} rows")]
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
        analysis = next(iter(models.values()))["analysis"]
        header = (f"Groups by {analysis}", "Estimate", "Interval", "df", "SD of groups", "Verdict")
        caption = "The group models side by side. Only that of the protocol counts"
        yield Tabular(caption, rows, header).without_blanks()
    tests = [(name, figure(p)) for name, p in (m.gxt_tests or {}).items() if p is not None]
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


def _anova(lines: Mapping[str, blocks.AnovaLine], block: str, of: str = "the logs") -> Tabular:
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
        f"ANOVA of {of}, with all effects fixed", rows, ("Source", "df", "SS", "MS", "F", "p")
    )


def _classical(m: MetricFigures, block: str) -> Iterator[Part]:
    model = Model(Form.ANOVA, m._judge.plain.by_group and len(m.layout.groups) > 1)
    if m.ranks or not (fitted := Fitted(m._observed)).can_fit(model):
        yield Listing.of(m).descriptives({})
        return
    anova = complete_anova(fitted, m._judge, model)
    used = anova.lines["Total"]["df"] + 1
    who = "" if used == m.observations else ", of the subjects analysed who have two values or more"
    note = f"The least-squares means are from the ANOVA{who}."
    if other := m._judge.groups.anova_of:
        note = f"The least-squares means are from the ANOVA of {other}{who}."
    if m.model != "anova" or other or details.combination_decides(m):
        note += " The verdict does not rest on it, so their ratio may differ from the estimate."
    note += " Each effect is adjusted for the others (type III)."
    if len(m.n_per_sequence) > 1 and anova.lines.get("Subject", {"df": 0})["df"]:
        between = f"{block.capitalize()} and sequence are" if model.by_group else "Sequence is"
        note += f" {between} tested against subject, and all else against the residual."
        note += f" Subject is within {'both' if model.by_group else 'sequence'}."
    if not m.anova:
        yield _anova(anova.lines, block, other or "the logs")
    yield from (Listing.of(m).descriptives(anova.means), Text([note]))


def _section(m: MetricFigures, block: str, notes: Sequence[str]) -> Section:
    left_out = [(what, ", ".join(who)) for what, who in m.left_out.items() if len(who) > 12]
    parts: list[Part | Later] = [
        Tabular("Estimate and variability", [*details.estimates(m), *details.tests(m)]),
        Tabular("Outliers, groups and other analyses", list(details.support(m))),
        *_of_groups(m),
        Tabular("Stages", list(details.stages(m)) if m.primary else []),
        Tabular("Criteria", list(details.criteria(m)) if m.primary else []),
        Tabular("Data and model", [*details.inputs(m), *(("Note", each) for each in notes)]),
        Tabular("All who were left out", left_out, ("Left out of", "Subjects"), brief=False),
        _anova(m.anova or {}, block),
        Later(lambda: _classical(m, block)),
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
    notes = Text([f"Note on {joined(who, ', ')}: {note}" for note, who in noted.items()])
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
    assumed = [f"Assumed: {each}" for each in study.reading["assumed"]]
    findings[-1] = findings[-1]._replace(remarks=assumed)
    return Document(title, findings, sections, [x for x in warnings if x not in noted])
