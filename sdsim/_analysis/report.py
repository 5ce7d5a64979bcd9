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
    return None if not verdicts or None in verdicts else all(verdicts)


def _is_one_sided(m: "MetricResult") -> bool:
    return (m.limit_lower is None) != (m.limit_upper is None)


def _goes_on(m: "MetricResult") -> bool:
    return m.primary and m.interim is not None and m.interim["decision"] == "continue"


def more_subjects(metrics: Sequence["MetricResult"]) -> int | None:
    """What the neediest metric asks for, unless one has failed."""
    if any(m.primary and m.passed is False for m in metrics):
        return None
    return max((m.interim["n2"] or 0 for m in metrics if m.interim and _goes_on(m)), default=None)


def _dissent(m: "MetricResult") -> str:
    """What other accepted analyses say, if they give the other verdict."""
    ways = [each["how"] for each in m.alternatives.values() if each["passed"] != m.passed]
    return f"{'fails' if m.passed else 'passes'} {' and '.join(ways)}" if ways else ""


def short_verdict(m: "MetricResult") -> str:
    if not m.primary:
        return "supportive"
    return _GO_ON if _goes_on(m) else verdict(m.passed)


def headline(metrics: Sequence["MetricResult"]) -> str:
    primary = [m for m in metrics if m.primary]
    if not primary:
        return "no verdict, as all metrics are supportive"
    text = _VERDICTS[joint_verdict(primary)]
    if joint_verdict(primary) and any(map(_is_one_sided, primary)):
        text = _ONE_SIDED
    failed = [m.name for m in primary if m.passed is False]
    if failed:
        text = f"{_VERDICTS[False]} (failed: {', '.join(failed)})"
    elif n2 := more_subjects(primary):
        text = f"{_GO_ON}, with {n2} more subjects"
    if joint_verdict(primary) is not None and all(m.interim for m in primary):
        text += " in stage 1"
    dissent = [f"{m.name} {_dissent(m)}" for m in primary if _dissent(m)]
    if dissent:
        text += f"{'; note that' if failed else ', but'} {'; '.join(dissent)}"
    return printable(text)


def _criterion(m: "MetricResult") -> str:
    if not m.primary:
        return "-"
    if not bound_decides(m):
        return details.limits_of(m)
    if m.noncentral:
        return f"|t| {figure(m.noncentral['t'])} against {figure(m.noncentral['boundary'])}"
    return f"bound {figure(m.bound, '.4g')} against 0"


def headlines(metrics: Sequence["MetricResult"]) -> list[str]:
    """One for each study of the file."""
    studies: dict[str | None, list[MetricResult]] = {}
    for m in metrics:
        studies.setdefault(m.study, []).append(m)
    return [
        f"{printable(f'Study {name}') if name else 'Study'}: {headline(each)}"
        for name, each in studies.items()
    ]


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


def _lead(metrics: Sequence["MetricResult"], warnings: Sequence[str]) -> str:
    notes: dict[str, list[str]] = {}
    for m in metrics:
        for note in m.notes if m.primary else ():
            notes.setdefault(note, []).append(m.name)
    parts = [
        "\n".join(headlines(metrics)),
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
        rows.append(("Ignored", ", ".join(reading["ignored"])))
    return rows


def _reading(file: str | None, reading: Mapping[str, Any]) -> str:
    title = f"Read {file or 'data'}: {reading['format']}, {reading['rows']:,} rows"
    return f"{printable(title)}\n{table(reading_rows(reading))}"


def outcome_of(m: "MetricResult") -> str:
    outcome = _GO_ON if _goes_on(m) else _VERDICTS[m.passed]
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
    return "\n\n".join(
        [_lead(metrics, result.warnings), _reading(result.file, result.reading), *each]
    )
