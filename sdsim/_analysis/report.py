"""The analysis of a real study as text."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from sdsim._analysis import blocks
from sdsim._methods.describe import CRITERION_NAMES, describe_method
from sdsim._output.text import (
    figure,
    joined,
    limits_span,
    percent,
    printable,
    span,
    table,
    verdict,
    without_blanks,
)
from sdsim._stages.scheme import describe_scheme

if TYPE_CHECKING:
    from sdsim._analysis.results import AnalysisResult, MetricResult

Rows = Iterator[tuple[str, str]]

_VERDICTS = {True: "bioequivalent", False: "not bioequivalent", None: "no verdict"}
_GO_ON = "go on to stage 2"
_ONE_SIDED = "passes, but a one-sided test does not show bioequivalence"
_CRITERIA = CRITERION_NAMES | {
    "scaled": "Scaled criterion",
    "without_outliers": "Passes with CVwR without outliers",
    "lower": "Above the lower limit",
    "upper": "Below the upper limit",
}
_VARIANCES = {
    "var_between": "Variance between subjects",
    "var_within": "Variance within subjects",
    "var_between_t": "Variance between subjects, T",
    "var_between_r": "Variance between subjects, R",
    "var_within_t": "Variance within subjects, T",
    "var_within_r": "Variance within subjects, R",
    "var_total_t": "Total variance, T",
    "rho": "Correlation of the levels",
}
_COMBINATION = {
    "p1": "p of stage 1",
    "p2": "p of stage 2",
    "conditional_error": "Conditional error",
    "z": "Combined z",
}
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
    dissent = [f"{m.name} {_dissent(m)}" for m in primary if _dissent(m)]
    if dissent:
        text += f"{'; note that' if failed else ', but'} {'; '.join(dissent)}"
    return printable(text)


def shown(m: "MetricResult", value: float | None) -> str:
    return percent(value) if m.scale == "ratio" else figure(value, ".4g")


def level(m: "MetricResult") -> str:
    confidence = m.ranks["confidence"] if m.ranks else 1 - 2 * (m.method.alpha or 0)
    return f"{100 * confidence:.4g}%"


def bound_decides(m: "MetricResult") -> bool:
    """Whether a bound or a test judges in place of the interval, as it does up to any cap."""
    capped = (m.cv_wr or 0) > (m.method.cv_cap or math.inf)
    return bool(m.scaled and not capped and (m.bound is not None or m.noncentral))


def _limits(m: "MetricResult") -> str:
    if m.limit_lower is None and m.limit_upper is None:
        return "-"
    if m.scale == "ratio":
        return limits_span(m.limit_lower, m.limit_upper)
    return f"{shown(m, m.limit_lower)} to {shown(m, m.limit_upper)}"


def _criterion(m: "MetricResult") -> str:
    if not m.primary:
        return "-"
    if not bound_decides(m):
        return _limits(m)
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


def _lead(metrics: Sequence["MetricResult"], warnings: Sequence[str]) -> str:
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
    notes: dict[str, list[str]] = {}
    for m in metrics:
        for note in m.notes if m.primary else ():
            notes.setdefault(note, []).append(m.name)
    parts = [
        "\n".join(headlines(metrics)),
        "\n".join(f"  Warning: {printable(each)}" for each in warnings if each not in notes),
        without_blanks(rows, header),
        "\n".join(
            f"  Note on {printable(joined(who, ', '))}: {printable(note)}"
            for note, who in notes.items()
        ),
    ]
    return "\n\n".join(filter(None, parts))


def _reading(file: str | None, reading: Mapping[str, Any]) -> str:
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
    title = f"Read {file or 'data'}: {reading['format']}, {reading['rows']:,} rows"
    return f"{printable(title)}\n{table(rows)}"


def _interval(block: blocks.Interval) -> str:
    return f"{percent(block['pe'])} ({span(block['ci_lower'], block['ci_upper'])})"


def _estimates(m: "MetricResult") -> Rows:
    yield "Point estimate" if m.scale == "ratio" else "Difference T - R", shown(m, m.pe)
    df = f" (df {m.df:.5g})" if m.df else ""
    yield f"{level(m)} interval", f"{shown(m, m.ci_lower)} to {shown(m, m.ci_upper)}{df}"
    if (m.primary or m.ranks) and _limits(m) != "-":
        yield "Implied limits" if bound_decides(m) else "Limits", _limits(m)
    for name, cv, sd, dof in (("R", m.cv_wr, m.swr, m.df_wr), ("T", m.cv_wt, m.swt, m.df_wt)):
        if cv is not None:
            yield f"CVw{name}", f"{percent(cv)} (sw{name} {sd:.4f}, df {dof:g})"
    if m.sd_ratio_upper is not None:
        yield "swT/swR", f"{m.sd_ratio:.4f} (upper 90% limit {m.sd_ratio_upper:.4f})"
    cvs = {"Within-subject": m.cv_within, "Between-subject": m.cv_between, "Total": m.cv_total}
    for name, cv in cvs.items():
        if cv is not None:
            yield f"{name} CV", percent(cv)


def _tests(m: "MetricResult") -> Rows:
    if m.contrasts and m.model != "isc":
        yield "By the contrasts", _interval(m.contrasts)
    if m.bound is not None:
        yield "Upper bound", f"{m.bound:.4g} (passes at 0 or below)"
    if nc := m.noncentral:
        yield "|t| and its boundary", f"{figure(nc['t'])}, {figure(nc['boundary'])}"
        ends = f"{figure(nc['lower'])} to {figure(nc['upper'])}; limits ±{figure(nc['limit'])}"
        yield "Scaled difference", f"{figure(nc['difference'])} ({ends})"
    if m.mixed and not m.mixed["converged"]:
        yield "Mixed model", "did not converge"
    elif m.mixed:
        if m.model != m.method.analysis:
            yield "By the mixed model", _interval(m.mixed)
        yield "-2 log-likelihood", figure(m.mixed["deviance"])
        for key, name in _VARIANCES.items():
            if key in m.mixed:
                yield name, f"{m.mixed.get(key):.5g}"
    if ranks := m.ranks:
        yield "Rank test, lower limit", f"W {ranks['w_lower']:g}, p {ranks['p_lower']:.4f}"
        yield "Rank test, upper limit", f"W {ranks['w_upper']:g}, p {ranks['p_upper']:.4f}"


def _support(m: "MetricResult") -> Rows:
    def judged(passed: bool | None) -> str:
        return f": {verdict(passed)}" if m.primary else ""

    if box := m.outliers:
        who = joined((f"subject {each}" for each in box["subjects"]), ", ") or "none"
        yield "Outliers", f"{who} (fences {box['fence_lower']:.3f} and {box['fence_upper']:.3f})"
        if box["subjects"]:
            yield "CVwR without them", percent(box["cv_wr"])
    for other in m.alternatives.values():
        limits = limits_span(other["limit_lower"], other["limit_upper"])
        how = other["how"][0].upper() + other["how"][1:]
        yield how, f"{_interval(other)}, limits {limits}{judged(other['passed'])}"
    if m.groups:
        kind = (m.interaction_class or "not classed").replace("_", " ")
        yield "Group by treatment", f"p {figure(m.p_gxt)}" + (f"; {kind}" if m.primary else "")
        for name, group in m.groups.items():
            found = "too small to judge"
            if group["pe"] is not None:
                found = _interval(group) + judged(group["passed"])
            yield f"Group {name} alone", f"n {group['n']}, {found}"
    if fake := m.fake_groups:
        rate = f"{percent(fake['significant'])} (SE {percent(fake['mc_se'])})"
        splits = f"{fake['splits']:,} splits, seed {fake['seed']}"
        yield "Fake groups", f"significant at {fake['level']:g} in {rate} of {splits}"


def _stages(m: "MetricResult") -> Rows:
    block: Mapping[str, Any] = m.combination or {}
    for key, name in _COMBINATION.items():
        if f"{key}_lower" in block:
            lower, upper = block[f"{key}_lower"], block[f"{key}_upper"]
            yield name, f"{lower:.5g} against the lower limit, {upper:.5g} against the upper"
    if block:
        yield (
            "Critical z",
            f"{block['critical_value']:.5f}, for weights {joined(block['weights'], ' and ')}",
        )
    if not (step := m.interim):
        return
    yield "Scheme", describe_scheme({**step, "n2": None})
    if step["power"] is not None:
        yield "Interim power", f"{step['power']:.4f}"
    if step["n2"] is not None:
        size = f"{step['n2']} subjects across the sequences, {step['n_total']} in all"
        if block:
            size += (
                f", for a conditional power of {block['conditional_power']:.4f} (target "
                f"{block['conditional_target']:.4f}) at ratio {block['conditional_theta0']:.5g}"
            )
        elif step["power_total"]:
            size += f", for a power of {step['power_total']:.4f}"
        yield "Stage 2", size


def _criteria(m: "MetricResult") -> Rows:
    idle: tuple[str, ...] = ()
    if m.scaled and "sd_ratio" not in m.criteria:
        idle = ("abe",)
    elif m.scaled is False:
        idle = ("scaled", "pe")
    for key, met in m.criteria.items():
        yield _CRITERIA[key], verdict(met) + (" (does not decide)" if key in idle else "")


def _anova(lines: Mapping[str, blocks.AnovaLine]) -> str:
    rows = [
        (
            name,
            line["df"],
            figure(line["ss"], ".6f"),
            figure(line["ms"], ".6f"),
            figure(line["f"]),
            figure(line["p"], ".4g"),
        )
        for name, line in lines.items()
    ]
    return table(rows, ("Source", "df", "SS", "MS", "F", "p"))


def _inputs(m: "MetricResult", *, notes: bool) -> Rows:
    sizes = joined((f"{n} {sequence}" for sequence, n in m.n_per_sequence.items()), ", ")
    yield "Design", f"{m.design}, {m.n} subjects ({sizes}), {m.observations} values"
    # The model that gave the interval, which above the FDA's switch is not the mixed one.
    df_method = m.method.df_method if m.model == m.method.analysis else None
    yield describe_method(replace(m.method, analysis=m.model, df_method=df_method))[0]
    yield "Scale", "natural logs" if m.scale == "ratio" else "as measured"
    for what, who in m.left_out.items():
        yield (
            "Left out of",
            f"{what}: {'subject' if len(who) == 1 else 'subjects'} {joined(who, ', ')}",
        )
    for note in m.notes if notes else ():
        yield "Note", note


def of_metric(m: "MetricResult", *, notes: bool = True) -> str:
    outcome = _GO_ON if _goes_on(m) else _VERDICTS[m.passed]
    if m.passed and _is_one_sided(m):
        outcome = "passes its one-sided test"
    if not m.primary:
        outcome = "supportive, outside the study's verdict"
    elif _dissent(m):
        outcome += f", but it {_dissent(m)}"
    parts = [
        table([*_estimates(m), *_tests(m), *_support(m), *(_stages(m) if m.primary else ())]),
        table(_criteria(m)) if m.primary else "",
        _anova(m.anova) if m.anova else "",
        table(_inputs(m, notes=notes)),
    ]
    return f"{printable(m.name)}: {outcome}\n" + "\n\n".join(filter(None, parts))


def of_study(result: "AnalysisResult") -> str:
    metrics = list(result.metrics.values())
    details = (of_metric(m, notes=not m.primary) for m in metrics)
    return "\n\n".join(
        [_lead(metrics, result.warnings), _reading(result.file, result.reading), *details]
    )
