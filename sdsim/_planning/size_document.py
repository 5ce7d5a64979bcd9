"""What `sample_size` has to say, with a paragraph for the protocol."""

from collections.abc import Iterator

from sdsim._methods.words import OWN_PROPOSAL, level_label, safe_level, stated_level
from sdsim._output import text
from sdsim._output.document import Document, Finding, Section, Tabular, side_by_side
from sdsim._planning.figures import Plan, SampleSize, SampleSizes
from sdsim._planning.levels import elsewhere, where_it_holds
from sdsim._planning.procedures import PROCEDURES
from sdsim._simulation.curves import PowerCurve, weakest
from sdsim._simulation.words import assumptions, of_metric, power_in_words, power_word, protocol
from sdsim._study.study import STUDY_OPTIONS, Study


def curve_of(found: SampleSizes) -> PowerCurve:
    size = found.whole
    return PowerCurve(
        found.inputs, size.power, weakest(found.metrics), size.power_method, size.target
    )


def size_in_words(plan: Plan, study: Study, target: float | None) -> str:
    power = f"{power_word(study)} is {power_in_words(plan.power, plan.mc_se)}"
    if target is None:
        return f"With {plan.n} subjects, the {power}."
    return (
        "The smallest study with equal sequences that reaches the target of "
        f"{text.in_percent(target)} has {plan.n} subjects; its {power}."
    )


def _remarks(found: SampleSizes) -> Iterator[str]:
    size = found.whole
    if size.driver:
        yield f"That is for all metrics to pass. {size.driver} drives n."
    if found.inputs.default_theta0:
        yield (
            f"This assumes a true ratio of {STUDY_OPTIONS['theta0'].shown(size.theta0)}, the "
            "method's default. n depends strongly on it: give theta0."
        )
    for name, own in size._adjustments.items():
        level, how = level_label(stated_level(found.inputs.judges[name])), own.procedure
        if own.adjusted:
            yield f"{f'Test {name}'.strip()} at alpha {level}, adjusted by the procedure {how}."
        else:
            yield f"{name or 'Alpha'} needs no adjustment by the procedure {how}."
        yield f"That holds the risk {where_it_holds(own)}. {elsewhere(own)}"
    if any(own.alpha_switch for own in size._adjustments.values()):
        yield OWN_PROPOSAL
    yield from size.notes
    if size.enrolment:
        yield f"Enrol {size.enrolment} for a dropout rate of {size.expected_dropout:.1%}."
    if size.groups and size.completer_groups and size.power_groups is not None:
        yield (
            f"Enrol in groups of {text.joined(size.groups)}. With "
            f"{text.joined(size.completer_groups)} of them, the power under model II is "
            f"{size.power_groups:.4f}"
            + (", below the target." if size.power_groups < size.target else ".")
        )


def _for_the_protocol(found: SampleSizes) -> Iterator[str]:
    size = found.whole
    yield size_in_words(size, found.inputs.study, size.target)
    if size.driver:
        yield f"{size.driver} drives that sample size."
    for name, own in size._adjustments.items():
        alpha, where = f"Alpha{of_metric(name, 'for')}", where_it_holds(own)
        if own.adjusted:
            source = PROCEDURES[own.procedure].source
            yield f"{alpha} is adjusted by {source}, and holds the type I error at 0.05 {where}."
        else:
            yield f"{alpha} is not adjusted, as no type I error above 0.05 was found {where}."
        yield elsewhere(own)
    yield from size.notes
    if size.enrolment:
        yield f"For {size.expected_dropout:.1%} dropouts, {size.enrolment} subjects are enrolled."
    if size.groups and size.completer_groups:
        yield (
            f"They are studied in groups of {text.in_words(size.groups)}. If "
            f"{text.in_words(size.completer_groups)} complete, the power with period within group "
            f"is {size.power_groups:.2%}."
        )


def _steps(size: SampleSize) -> Tabular:
    rows = [
        (
            step["n"],
            f"{step['power']:.5f}",
            text.figure(step["mc_se"], ".5f"),
            text.figure(step["nsims"], ","),
            safe_level(step["alpha"]).rstrip("0"),
            text.figure(step["alpha_above"], ".5g"),
            text.percent(step["alpha_switch"], 0),
        )
        for step in size.steps
    ]
    header = ("n", "Power", "SE", "Studies", "Alpha", "Alpha above", "Switch")
    return Tabular("The sample sizes that were tried", rows, header).without_blanks()


def document_of(found: SampleSizes) -> Document:
    size, inputs = found.whole, found.inputs
    power = f"{power_word(inputs.study)} {text.with_error(size.power, size.mc_se, size.error)}"
    finding = Finding(f"n {size.n} for a target of {size.target:g}: {power}", list(_remarks(found)))
    columns = {
        name: {f"Power at n {size.n}": f"{own.power:.4f}", "n alone": str(own.n)}
        for name, own in found.metrics.items()
        if size.driver
    }
    sections = [
        protocol(inputs, list(_for_the_protocol(found))),
        Section("Results", [side_by_side("Each metric", columns), _steps(size)]),
        assumptions(inputs),
        Section("Figures", [curve_of(found).plot(over) for over in ("n", "theta0", "cv")]),
    ]
    return Document("Sample size", [finding], sections)
