"""The verdict on a real study, and its headline."""

from collections.abc import Iterable, Sequence

from sdsim._assessment.blocks import Alternative
from sdsim._assessment.figures import MetricFigures
from sdsim._methods.defaults import NOMINAL_ALPHA, level_of
from sdsim._output.text import printable, span, verdict

_VERDICTS = {True: "bioequivalent", False: "not bioequivalent", None: "no verdict"}
STOPPED = "Another metric has failed, so the study does not continue."
_GO_ON = "go on to stage 2"
_ONE_SIDED = "passes, but a one-sided test does not show bioequivalence"


def joint_verdict(metrics: Iterable[MetricFigures]) -> bool | None:
    verdicts = [m.passed for m in metrics if m.primary]
    if False in verdicts:
        return False
    return None if not verdicts or None in verdicts else True


def _is_one_sided(m: MetricFigures) -> bool:
    return (m.limit_lower is None) != (m.limit_upper is None)


def goes_on(m: MetricFigures) -> bool:
    return m.primary and m.interim is not None and m.interim["decision"] == "continue"


def more_subjects(metrics: Sequence[MetricFigures]) -> int | None:
    """What the neediest metric asks for, unless one has failed."""
    if any(m.primary and m.passed is False for m in metrics):
        return None
    return max((m.interim["n2"] or 0 for m in metrics if m.interim and goes_on(m)), default=None)


def _interval(m: MetricFigures, other: Alternative) -> str:
    alpha = min(m.alpha_used or level_of(m.method).alpha, NOMINAL_ALPHA)
    return f"{100 - 200 * alpha:.4g}% interval {span(other['ci_lower'], other['ci_upper'])}"


def _dissent(m: MetricFigures) -> str:
    """What other accepted analyses say, if they give the other verdict."""
    ways = [
        each["how"] + (f" ({_interval(m, each)})" if name == "usual_rule" else "")
        for name, each in m.alternatives.items()
        if each["passed"] != m.passed
    ]
    return f"{'fails' if m.passed else 'passes'} {' and '.join(ways)}" if ways else ""


def _next_stage(m: MetricFigures) -> str | None:
    """A metric that would go on does not, if another one has stopped the study."""
    return _GO_ON if goes_on(m) and STOPPED not in m.notes else None


def short_verdict(m: MetricFigures) -> str:
    if not m.primary:
        return "supportive"
    return _next_stage(m) or verdict(m.passed)


def headline(study: str, metrics: Sequence[MetricFigures], caveats: Sequence[str]) -> str:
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


def outcome_of(m: MetricFigures) -> str:
    outcome = _next_stage(m) or _VERDICTS[m.passed]
    if m.passed and _is_one_sided(m):
        outcome = "passes its one-sided test"
    if not m.primary:
        outcome = "supportive, and not part of the study's verdict"
    elif _dissent(m):
        outcome += f", but it {_dissent(m)}"
    return f"{m.name}: {outcome}"
