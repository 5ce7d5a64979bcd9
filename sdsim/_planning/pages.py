"""The pages of `sample_size` and `sensitivity`, each with a paragraph for the protocol."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from sdsim._commands.repeat import repeat_section
from sdsim._methods.describe import safe_level
from sdsim._output import text
from sdsim._output.page import Page, Section, Table
from sdsim._simulation.methods import changed, wrapped
from sdsim._simulation.results import power_word
from sdsim._simulation.words import (
    assumptions_in_words,
    design_in_words,
    engine_in_words,
    listed,
    methods_in_words,
    power_in_words,
)

if TYPE_CHECKING:
    from sdsim._planning.sample_size import SampleSizeResult
    from sdsim._planning.sensitivity import SensitivityResult


def _paragraph(result: Any, method: Any, *findings: str) -> Section:
    power = power_in_words(result)
    size = f"With {result.n} subjects, the {power_word(result.study)} is {power}."
    if result.target:
        size = (
            f"The smallest study with equal sequences that reaches the target of "
            f"{100 * result.target:g}% has {result.n} subjects; its {power_word(result.study)} is "
            f"{power}."
        )
    parts = [
        design_in_words(result.study),
        methods_in_words(method, result.study),
        assumptions_in_words(result),
    ]
    return Section(
        "For the protocol", [" ".join([*parts, size, *findings, engine_in_words(result)])]
    )


def _adjustments(result: "SampleSizeResult") -> Iterator[str]:
    for name, method in wrapped(result.method).items():
        where = "at the assumed CVs (Labes and Schütz)"
        if result.procedure == "molins" and method.cv_switch:
            where = "at the switch (Molins et al.)"
        alpha = f"Alpha for {name}" if name else "Alpha"
        if wrapped(result._levels)[name] == method.alpha:
            yield f"{alpha} is not adjusted, as no type I error above 0.05 was found {where}."
        else:
            yield f"{alpha} is the highest that holds the type I error at 0.05 {where}."


def size_page(result: "SampleSizeResult") -> Page:
    method, findings = result.method, [f"{result.driver} drives that size."] * bool(result.driver)
    if result.adjusted_alpha:
        levels = {name: float(safe_level(x)) for name, x in wrapped(result._levels).items()}
        method = changed(method, alpha=levels)
        findings += _adjustments(result)
    findings += result.notes
    if result.enrolment:
        findings.append(
            f"To allow for {result.expected_dropout:.1%} dropouts, {result.enrolment} subjects are "
            "enrolled."
        )
    if result.groups and result.completer_groups:
        enrolled, left = (listed([*map(str, x)]) for x in (result.groups, result.completer_groups))
        findings.append(
            f"They are studied in groups of {enrolled}. If {left} complete, the power with period "
            f"within group is {result.power_groups:.2%}."
        )
    tables = [Table(*result._steps(), "The sizes that were tried")]
    if result.driver:
        tables.insert(0, Table(*text.by_label(result._metric_columns()), "Each metric"))
    sections = [
        _paragraph(result, method, *findings),
        Section("Results", tables),
        Section("Assumptions", [Table(result._inputs(alpha=result._levels))]),
        repeat_section(result),
    ]
    return Page("Sample size", result._lines()[:1], sections)


def sensitivity_page(result: "SensitivityResult") -> Page:
    findings = [
        "One assumption at a time may fail as follows before the power falls below "
        f"{100 * result.min_power:g}%."
    ]
    for name, limits in result._limits.items():
        of, cv, lower = f" of {name}" if name else "", limits["cv_limit"], limits["cv_limit_lower"]
        moves = [
            f"{how} to {text.percent(x, 1)}" for how, x in (("rise", cv), ("fall", lower)) if x
        ]
        findings.append(
            f"The CV{of} may {' or '.join(moves)}."
            if moves
            else f"No limit was found for the CV{of}."
        )
        ratios = sorted(filter(None, (limits["theta0_limit"], limits["theta0_limit_other"])))
        if ratios:
            findings.append(
                f"The true ratio{of} may move to {' or to '.join(f'{x:.3f}' for x in ratios)}."
            )
    findings += [result._fewest, *result.notes]
    sections = [
        _paragraph(result, result.method, *findings),
        Section("Results", [Table(*text.by_label(result._columns())), result._fewest]),
        Section("Assumptions", [Table(result._inputs())]),
        repeat_section(result),
    ]
    return Page("Sensitivity of the plan", [result._headline], sections)
