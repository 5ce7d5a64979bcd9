"""The labelled rows that describe one metric."""

from collections.abc import Iterator

from sdsim._assessment import blocks
from sdsim._assessment.figures import MetricFigures, bound_decides
from sdsim._base.types import Record
from sdsim._layouts.layout import UNKNOWN
from sdsim._methods.analyses import ANALYSES
from sdsim._methods.defaults import NOMINAL_ALPHA, level_of
from sdsim._methods.words import CRITERION_NAMES, method_label, method_name
from sdsim._output.text import (
    amount,
    capitalised,
    figure,
    joined,
    limits_span,
    percent,
    span,
    verdict,
)
from sdsim._stages.words import scheme_label

Labelled = Iterator[tuple[str, str]]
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
    "rho": "Correlation of the subject effects",
}
_COMBINATION = {
    "p1": "p of stage 1",
    "p2": "p of stage 2",
    "conditional_error": "Conditional error",
    "z": "Combined z",
}


def shown(m: MetricFigures, value: float | None) -> str:
    return percent(value) if m.scale == "ratio" else figure(value, ".4g")


def level(m: MetricFigures) -> str:
    alpha = m.alpha_used or level_of(m.method).alpha
    confidence = m.ranks["confidence"] if m.ranks else 1 - 2 * alpha
    return f"{100 * confidence:.4g}%"


def combination_decides(m: MetricFigures) -> bool:
    return bool(m.combination and m.interim is None)


def limits_of(m: MetricFigures) -> str:
    if m.limit_lower is None and m.limit_upper is None:
        return "-"
    if m.scale == "ratio":
        return limits_span(m.limit_lower, m.limit_upper)
    return f"{shown(m, m.limit_lower)} to {shown(m, m.limit_upper)}"


def _interval(block: blocks.Interval) -> str:
    return f"{percent(block['pe'])} ({span(block['ci_lower'], block['ci_upper'])})"


def sigma_g(value: float | None) -> str:
    return "estimated as 0" if value == 0 else figure(value)


def p_value(p: float | None) -> str:
    return figure(p, ".1e" if 0 < (p or 0) < 1e-4 else ".4f")


def _unadjusted(m: MetricFigures) -> Labelled:
    is_adjusted = (m.alpha_used or m.method.alpha) != NOMINAL_ALPHA or combination_decides(m)
    if m.ci_90 and is_adjusted:
        of = "of the pooled stages; " if combination_decides(m) else ""
        ends = " to ".join(shown(m, each) for each in m.ci_90)
        yield "Ordinary 90% interval", f"{ends} ({of}does not decide)"


def _one_sided_tests(m: MetricFigures) -> Labelled:
    sides = {"lower": m.p_lower, "upper": m.p_upper}
    found = [f"p {p_value(p)} against the {x} limit" for x, p in sides.items() if p is not None]
    if found and m.primary and not m.ranks:
        yield "One-sided tests" if found[1:] else "One-sided test", ", ".join(found)


def estimates(m: MetricFigures) -> Labelled:
    if m.ls_mean_t is not None:
        yield "Geometric LS means", f"T {amount(m.ls_mean_t)}, R {amount(m.ls_mean_r)}"
    yield "Point estimate" if m.scale == "ratio" else "Difference T - R", shown(m, m.pe)
    df = f" (df {m.df:.5g})" if m.df else ""
    yield f"{level(m)} interval", f"{shown(m, m.ci_lower)} to {shown(m, m.ci_upper)}{df}"
    yield from _unadjusted(m)
    if (m.primary or m.ranks) and limits_of(m) != "-":
        yield "Implied limits" if bound_decides(m) else "Limits", limits_of(m)
    yield from _one_sided_tests(m)
    for name, cv, sd, dof in (("R", m.cv_wr, m.swr, m.df_wr), ("T", m.cv_wt, m.swt, m.df_wt)):
        if cv is not None:
            yield f"CVw{name}", f"{percent(cv)} (sw{name} {sd:.4f}, df {dof:g})"
    if m.sd_ratio_upper is not None:
        yield (
            "swT/swR",
            f"{m.sd_ratio:.4f} (upper limit of its 90% interval {m.sd_ratio_upper:.4f})",
        )
    cvs = {"Within-subject": m.cv_within, "Between-subject": m.cv_between, "Total": m.cv_total}
    for name, cv in cvs.items():
        if cv is not None:
            yield f"{name} CV", percent(cv)
    if m.sigma_g is not None:
        yield "Group-by-treatment SD", sigma_g(m.sigma_g)


def tests(m: MetricFigures) -> Labelled:
    if m.contrasts and m.model != "isc":
        yield "By the contrasts", _interval(m.contrasts)
    if m.bound is not None:
        yield "Upper bound", f"{m.bound:.4g} (df {m.df_bound:.5g}; passes at 0 or below)"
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


def support(m: MetricFigures) -> Labelled:
    def judged(passed: bool | None) -> str:
        return f": {verdict(passed)}" if m.primary else ""

    if box := m.outliers:
        who = joined((f"subject {each}" for each in box["subjects"]), ", ") or "none"
        yield (
            "Outliers",
            f"{who} (fences of the studentized residuals {box['fence_lower']:.3f} and "
            f"{box['fence_upper']:.3f})",
        )
        if box["subjects"]:
            yield "CVwR without outliers", percent(box["cv_wr"])
        if box["subjects"] and m.alpha_used and box["swr"]:
            yield "Alpha without outliers", f"{m._judge.level.chosen(float, box['swr'] ** 2):g}"
    for other in m.alternatives.values():
        limits = limits_span(other["limit_lower"], other["limit_upper"])
        yield (
            capitalised(other["how"]),
            f"{_interval(other)}, limits {limits}{judged(other['passed'])}",
        )
    if m.groups:
        kind = (m.interaction_class or "not classified").replace("_", " ")
        test = f" by {m.method.gxt_test}" if m.method.gxt_test else ""
        p = p_value(m.p_gxt)
        yield "Group by treatment", f"p {p}{test}" + (f"; class: {kind}" if m.primary else "")
        for name, group in m.groups.items():
            found = "too small to analyse, or lacking a sequence"
            if group["pe"] is not None:
                own = group["limit_lower"], group["limit_upper"]
                limits = "" if m.scaled is None else f", limits {limits_span(*own)}"
                found = _interval(group) + limits + judged(group["passed"])
            yield f"Group {name} alone", f"n {group['n']}, {found}"
        if m.group_models and "I" not in m.group_models:
            yield "Model I and random", "not fitted, as they need an estimate from every group"
    if fake := m.fake_groups:
        rate = f"{percent(fake['significant'])} (SE {percent(fake['mc_se'])})"
        splits = f"{fake['splits']:,} splits, seed {fake['seed']}"
        yield "Random splits into groups", f"significant at {fake['level']:g} in {rate} of {splits}"


def stages(m: MetricFigures) -> Labelled:
    block: Record = m.combination or {}
    for key, name in _COMBINATION.items():
        if f"{key}_lower" in block:
            lower, upper = block[f"{key}_lower"], block[f"{key}_upper"]
            yield name, f"{lower:.5g} against the lower limit, {upper:.5g} against the upper"
    if block:
        yield (
            "Critical z",
            f"{block['critical_value']:.5f}, for weights {joined(block['weights'], ' and ')}",
        )
    if second := m.second_stage:
        yield "Actual stage 2", f"{second['n2']} evaluable subjects"
        yield "Decision after stage 1", second["decision"]
    if not (step := m.interim):
        return
    if m._scheme:
        yield "Scheme", scheme_label(m._scheme)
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


def criteria(m: MetricFigures) -> Labelled:
    idle: tuple[str, ...] = ()
    if m.scaled and "sd_ratio" not in m.criteria:
        idle = ("abe",)
    elif m.scaled is False:
        idle = ("scaled", "pe")
    for key, met in m.criteria.items():
        yield _CRITERIA[key], verdict(met) + (" (does not decide)" if key in idle else "")


def inputs(m: MetricFigures) -> Labelled:
    sizes = joined((f"{n} {sequence}" for sequence, n in m.n_per_sequence.items()), ", ")
    yield "Design", f"{m.design}, {m.n} subjects ({sizes}), {m.observations} values"
    letters = set("".join(m.n_per_sequence)) - {"T", "R"}
    if UNKNOWN in letters:
        yield "Sequences", f"{UNKNOWN} marks a period without a value of T or R"
    if others := sorted(letters - {UNKNOWN}):
        yield "Other treatments", joined(others, ", ")
    # The model that gave the interval, which above the FDA's switch is not the mixed one.
    label = method_label(m._judge, ANALYSES[m.model])
    if combination_decides(m):
        label = (
            method_name(m.method) + f", combination test, each stage by {m._judge.analysis.label}"
        )
    yield "Method", label
    if m.cv_wr is not None:
        yield "CVwR from", m._judge.variances.words
    yield "Scale", "natural logs" if m.scale == "ratio" else "as measured"
    for what, who in m.left_out.items():
        yield f"Left out of {what}", f"subject{'s' if len(who) > 1 else ''} no. {joined(who, ', ')}"
