"""The analysis of a real study as text."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from sdsim._analysis import details
from sdsim._analysis.details import bound_decides, level, shown
from sdsim._output.text import (
    Cells,
    figure,
    joined,
    percent,
    printable,
    table,
    verdict,
    without_blanks,
)

if TYPE_CHECKING:
    from sdsim._analysis.results import AnalysisResult, MetricResult


_VERDICTS = {True: "bioequivalent", False: "not bioequivalent", None: "no verdict"}
_GO_ON = "go on to stage 2"
_ONE_SIDED = "passes, but a one-sided test does not show bioequivalence"
_SCALES = {"ln": "given as natural logs", "log10": "given as logs to base 10"}


def joint_verdict(metrics: Iterable["MetricResult"]) -> bool | None:
    verdicts = [m.passed for m in metrics if m.primary]
    if False in verdicts:
        return False
    return None if not verdicts or None in verdicts else True


def _is_one_sided(m: "MetricResult") -> bool:
    return (m.limit_lower is None) != (m.limit_upper is None)


def goes_on(m: "MetricResult") -> bool:
    return m.primary and m.interim is not None and m.interim["decision"] == "continue"


def more_subjects(metrics: Sequence["MetricResult"]) -> int | None:
    """What the neediest metric asks for, unless one has failed."""
    if any(m.primary and m.passed is False for m in metrics):
        return None
    return max((m.interim["n2"] or 0 for m in metrics if m.interim and goes_on(m)), default=None)


def _dissent(m: "MetricResult") -> str:
    """What other accepted analyses say, if they give the other verdict."""
    ways = [each["how"] for each in m.alternatives.values() if each["passed"] != m.passed]
    return f"{'fails' if m.passed else 'passes'} {' and '.join(ways)}" if ways else ""


def short_verdict(m: "MetricResult") -> str:
    if not m.primary:
        return "supportive"
    return _GO_ON if goes_on(m) else verdict(m.passed)


def headline(study: str, metrics: Sequence["MetricResult"], caveats: Sequence[str]) -> str:
    """`caveats` are clauses that qualify the verdict."""
    primary = [m for m in metrics if m.primary]
    text = _VERDICTS[joint_verdict(primary)]
    if not primary:
        text += ", as all metrics are supportive"
    if joint_verdict(primary) and any(map(_is_one_sided, primary)):
        text = _ONE_SIDED
    failed = [m.name for m in primary if m.passed is False]
    if n2 := more_subjects(primary):
        text = f"{_GO_ON}, with {n2} more subjects"
    deciding = [m for m in primary if m.passed is joint_verdict(primary)]
    if joint_verdict(primary) is not None and all(m.interim for m in deciding):
        text += " in stage 1"
    if failed:
        text += f" (failed: {', '.join(failed)})"
    clauses = [*(f"{m.name} {_dissent(m)}" for m in primary if _dissent(m)), *caveats]
    if clauses:
        text += f"{', but' if joint_verdict(primary) else '; note that'} {'; '.join(clauses)}"
    return printable(f"{f'Study {study}' if study else 'Study'}: {text}")


def _criterion(m: "MetricResult") -> str:
    if not m.primary:
        return "-"
    if not bound_decides(m):
        return details.limits_of(m)
    if m.noncentral:
        return f"|t| {figure(m.noncentral['t'])} against {figure(m.noncentral['boundary'])}"
    return f"bound {figure(m.bound, '.4g')} against 0"


def verdict_cells(metrics: Sequence["MetricResult"]) -> Cells:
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
    return without_blanks(rows, header)


def _lead(result: "AnalysisResult") -> str:
    metrics, warnings = list(result.metrics.values()), result.warnings
    notes: dict[str, list[str]] = {}
    for m in metrics:
        for note in m.notes if m.primary else ():
            notes.setdefault(note, []).append(m.name)
    parts = [
        result.headline,
        "\n".join(f"  Warning: {printable(each)}" for each in warnings if each not in notes),
        table(*verdict_cells(metrics)),
        "\n".join(
            f"  Note on {printable(joined(who, ', '))}: {printable(note)}"
            for note, who in notes.items()
        ),
    ]
    return "\n\n".join(filter(None, parts))


def reading_rows(reading: Mapping[str, Any]) -> list[tuple[str, str]]:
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


def _reading(file: str | None, reading: Mapping[str, Any]) -> str:
    title = f"Read {file or 'data'}: {reading['format']}, {reading['rows']:,} rows"
    return f"{printable(title)}\n{table(reading_rows(reading))}"


def outcome_of(m: "MetricResult") -> str:
    outcome = _GO_ON if goes_on(m) else _VERDICTS[m.passed]
    if m.passed and _is_one_sided(m):
        outcome = "passes its one-sided test"
    if not m.primary:
        outcome = "supportive, outside the study's verdict"
    elif _dissent(m):
        outcome += f", but it {_dissent(m)}"
    return f"{printable(m.name)}: {outcome}"


def of_metric(m: "MetricResult", *, notes: bool = True) -> str:
    parts = [
        table(
            [
                *details.estimates(m),
                *details.tests(m),
                *details.support(m),
                *(details.stages(m) if m.primary else ()),
            ]
        ),
        table(details.criteria(m)) if m.primary else "",
        table(*details.anova_cells(m.anova)) if m.anova else "",
        table(details.inputs(m, notes=notes)),
    ]
    return f"{outcome_of(m)}\n" + "\n\n".join(filter(None, parts))


def of_study(result: "AnalysisResult") -> str:
    metrics = list(result.metrics.values())
    each = (of_metric(m, notes=not m.primary) for m in metrics)
    return "\n\n".join([_lead(result), _reading(result.file, result.reading), *each])
