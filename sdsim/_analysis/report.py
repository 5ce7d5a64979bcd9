"""The analysis of a real study as text."""

from collections.abc import Iterator, Mapping
from typing import Any

from sdsim._methods.describe import ANALYSIS_NAMES, CRITERION_NAMES, describe_method
from sdsim._output.text import figure, joined, percent, printable, span, table, verdict

Rows = Iterator[tuple[str, str]]


def of_reading(file: str | None, reading: Mapping[str, Any]) -> str:
    rows = [
        ("Columns", ", ".join(f"{role} = {name}" for role, name in reading["columns"].items())),
        (
            "Metrics",
            f"{', '.join(reading['metrics'])} ({reading['scale']} scale, decimal "
            f"{reading['decimal']})",
        ),
        ("Compared", f"test {', '.join(reading['test'])} against reference {reading['reference']}"),
    ]
    if reading["ignored"]:
        rows.append(("Ignored", ", ".join(reading["ignored"])))
    return (
        printable(f"Read {file or 'data'}: {reading['format']}, {reading['rows']:,} rows")
        + "\n"
        + table(rows)
    )


def _interval(block: Mapping[str, Any]) -> str:
    return f"{percent(block['pe'])} ({span(block['ci_lower'], block['ci_upper'])})"


def _estimates(m: Any) -> Rows:
    def show(value: float | None) -> str:
        return percent(value) if m.scale == "ratio" else figure(value, ".4g")

    level = m.ranks["confidence"] if m.ranks else 1 - 2 * m.method.alpha
    yield "Point estimate" if m.scale == "ratio" else "Difference T - R", show(m.pe)
    df = f" (df {m.df:.5g})" if m.df else ""
    yield f"{100 * level:.4g}% interval", f"{show(m.ci_lower)} to {show(m.ci_upper)}{df}"
    implied = m.scaled and (m.bound is not None or m.noncentral)
    yield (
        "Implied limits" if implied else "Limits",
        f"{show(m.limit_lower)} to {show(m.limit_upper)}",
    )
    for name, cv, sd, dof in (("R", m.cv_wr, m.swr, m.df_wr), ("T", m.cv_wt, m.swt, m.df_wt)):
        if cv is not None:
            yield f"CVw{name}", f"{percent(cv)} (sw{name} {sd:.4f}, df {dof:g})"
    if m.sd_ratio_upper is not None:
        yield "swT/swR", f"{m.sd_ratio:.4f} (upper 90% limit {m.sd_ratio_upper:.4f})"
    for name, cv in (
        ("Within-subject", m.cv_within),
        ("Between-subject", m.cv_between),
        ("Total", m.cv_total),
    ):
        if cv is not None:
            yield f"{name} CV", percent(cv)
    if m.contrasts and m.model != "isc":
        yield "By the contrasts", _interval(m.contrasts)
    if m.bound is not None:
        yield "Upper bound", f"{m.bound:.4g} (passes at 0 or below)"
    if block := m.noncentral:
        yield "|t| and its boundary", f"{figure(block['t'])}, {figure(block['boundary'])}"
        yield (
            "Scaled difference",
            "{} ({} to {}; limits ±{})".format(
                *(figure(block[key]) for key in ("difference", "lower", "upper", "limit"))
            ),
        )
    if block := m.mixed:
        if m.model != m.method.analysis:
            yield "By the mixed model", _interval(block)
        parts = (
            f"{key} {value:.5g}"
            for key, value in block.items()
            if isinstance(value, float) and key.startswith(("var", "rho"))
        )
        yield (
            "Mixed model",
            f"-2 log L {figure(block['deviance'])}; {', '.join(parts)}"
            if block["converged"]
            else "did not converge",
        )
    if block := m.ranks:
        yield (
            "Rank tests",
            f"W {block['w_lower']:g} (p {block['p_lower']:.4f}) and W {block['w_upper']:g} (p "
            f"{block['p_upper']:.4f})",
        )


def _support(m: Any) -> Rows:
    if block := m.outliers:
        fences = f"fences {block['fence_lower']:.3f} and {block['fence_upper']:.3f}"
        yield "Outliers", f"{joined(block['subjects'], ', ') or 'none'} ({fences})"
        if block["subjects"]:
            limits = span(block["limit_lower"], block["limit_upper"])
            yield (
                "Without them",
                f"CVwR {percent(block['cv_wr'])}, limits {limits}: {verdict(block['passed'])}",
            )
    if m.groups:
        kind = (m.interaction_class or "not classed").replace("_", " ")
        yield "Group by treatment", f"p {figure(m.p_gxt)}; {kind}"
        for name, block in m.groups.items():
            found = (
                "too small to judge"
                if block["pe"] is None
                else f"{_interval(block)}: {verdict(block['passed'])}"
            )
            yield f"Group {name} alone", f"n {block['n']}, {found}"
    if block := m.fake_groups:
        yield (
            "Fake groups",
            f"significant at {block['level']:g} in {percent(block['significant'])} (SE "
            f"{percent(block['mc_se'])}) of {block['splits']:,} splits, seed {block['seed']}",
        )
    if block := m.interim:
        yield (
            "Interim power",
            f"{block['power']:.4f} at ratio {block['planned_theta0']:g}, scheme {block['scheme']}",
        )
        if block["n2"] is not None:
            yield (
                "Stage 2",
                f"{block['n2']} subjects, {block['n_total']} in all, for a power of "
                f"{block['power_total']:.4f}",
            )


def _anova(lines: Mapping[str, Any]) -> str:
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


def of_metric(m: Any) -> str:
    outcome = {True: "bioequivalent", False: "not bioequivalent", None: "no verdict"}[m.passed]
    if m.interim and m.interim["decision"] == "continue":
        outcome = "go on to stage 2"
    names = CRITERION_NAMES | {
        "scaled": "Scaled criterion",
        "lower": "Above the lower limit",
        "upper": "Below the upper limit",
    }
    idle = (
        {"abe"}
        if m.scaled and "sd_ratio" not in m.criteria
        else {"scaled", "pe"}
        if m.scaled is False
        else set()
    )
    criteria = [
        (names[key], verdict(met) + " (does not decide)" * (key in idle))
        for key, met in m.criteria.items()
    ]
    sizes = joined((f"{n} {sequence}" for sequence, n in m.n_per_sequence.items()), ", ")
    inputs = [
        ("Design", f"{m.design}, {m.n} subjects ({sizes}), {m.observations} values"),
        describe_method(m.method)[0],
    ]
    inputs.append(("Interval by", ANALYSIS_NAMES[m.model]))
    inputs += [("Left out of", f"{what}: {joined(who, ', ')}") for what, who in m.left_out.items()]
    inputs += [("Note", note) for note in m.notes]
    parts = [
        table([*_estimates(m), *_support(m)]),
        table(criteria),
        _anova(m.anova) if m.anova else "",
        table(inputs),
    ]
    return f"{printable(m.name)}: {outcome}\n" + "\n\n".join(filter(None, parts))
