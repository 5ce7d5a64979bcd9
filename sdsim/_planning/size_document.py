"""What `sample_size` has to say, with a paragraph for the protocol."""

from collections.abc import Iterator

from sdsim._methods import regulators
from sdsim._methods.defaults import ALL_AT_ONCE
from sdsim._methods.words import OWN_PROPOSAL, level_label, safe_level, stand_in, stated_level
from sdsim._output import text
from sdsim._output.document import Document, Finding, Section, Tabular, side_by_side
from sdsim._planning.figures import Final, Plan, SampleSize, SampleSizes
from sdsim._planning.promises import is_inflated, unscaled_metric
from sdsim._risk.consumer import Point, misses_the_hypothesis
from sdsim._risk.levels import elsewhere, where_it_holds
from sdsim._risk.procedures import PROCEDURES
from sdsim._risk.words import BY_MODEL_II, risk_with_error
from sdsim._simulation.curves import PowerCurve, weakest
from sdsim._simulation.protocol import protocol
from sdsim._simulation.words import (
    allocation_in_words,
    assumptions,
    groups_in_a_sentence,
    of_metric,
    power_in_words,
    power_word,
)
from sdsim._study.study import STUDY_OPTIONS, Study, group_sizes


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
        f"The smallest study {allocation_in_words(study) or 'with equal sequences'} that reaches "
        "the target of "
        f"{text.in_percent(target)} has {plan.n} subjects; its {power}."
    )


def _is_in_groups(size: SampleSize) -> bool:
    return len(size.groups or ()) > 1


def _on_the_levels(final: Final) -> Iterator[str]:
    for name, own in final.adjustments.items():
        level, how = level_label(stated_level(final.inputs.judges[name])), own.procedure
        if own.adjusted:
            yield f"{f'Test {name}'.strip()} at alpha {level}, adjusted by the procedure {how}."
        else:
            yield f"{name or 'Alpha'} needs no adjustment by the procedure {how}."
        yield f"That holds the risk {where_it_holds(own)}. {elsewhere(own)}"
    if any(own.alpha_switch for own in final.adjustments.values()):
        yield OWN_PROPOSAL


def _model(size: SampleSize) -> str:
    names = dict.fromkeys(x.group_model or "II" for x in size._final.inputs.methods.values())
    return f"group model {text.in_words(names)}"


def _for_dropouts(size: SampleSize, comma: str = "") -> str:
    rate = size.expected_dropout
    return "" if rate is None else f"{comma} for a dropout rate of {rate:.1%}"


def _on_the_groups(size: SampleSize) -> Iterator[str]:
    if not (size.groups and size.completer_groups):
        return
    if not _is_in_groups(size):
        if size.capacity:
            yield f"All fit into the capacity of {size.capacity}, so there are no groups."
        return
    n, groups, completers, power = size.n, size.groups, size.completer_groups, size.power_groups
    if grouped := size.grouped:
        if size._final.power_at_n is None:
            yield f"With {n} subjects, the groups are too small to be analysed."
        elif size.n_grouped != n:
            level = ", at the level for those groups," if size._final.adjustments else ""
            yield (
                f"With {n} subjects in {groups_in_a_sentence(completers)}, the power under "
                f"{_model(size)}{level} is {size._final.power_at_n:.4f}, below the target."
            )
        n, power = grouped["n"], grouped["power"]
        groups, completers = grouped["groups"], grouped["completer_groups"]
    loss = _for_dropouts(size, ",")
    yield f"Enrol {sum(groups)} subjects in {groups_in_a_sentence(groups)}{loss}."
    if power is not None:
        when = f"If {'all' if n == sum(groups) else n} complete the study"
        if size._final.inputs.study.dropout:  # n then counts those who enrol
            when = f"With {n} subjects and their random dropouts"
        yield f"{when}, the power under {_model(size)} is {power:.4f}."


def _risk_in_words(name: str, point: Point) -> str:
    risk = risk_with_error(point) if point["mc_se"] else f"{point['type1_error']:.4f}"
    how = " (by integration)" if point["error"] else ""
    return f"At the assumed CVs, the type I error{of_metric(name)} is {risk}{how}"


def _on_the_risk(size: SampleSize) -> Iterator[str]:
    for name, point in size._risks.items():
        own, risk = size._final.adjustments.get(name), _risk_in_words(name, point)
        if is_inflated(point, size._final, name):
            yield f"{risk}, which is inflated."
            inputs = size._final.inputs
            if misses_the_hypothesis(inputs.studies[name], inputs.judges[name]):
                yield BY_MODEL_II
                continue
            at_them = "" if own else "adjust-alpha holds it at these CVs, and "
            yield f"As a remedy, {at_them}procedure worst-case holds it over a range of CVs."
        elif own:
            yield f"{risk}."
        elif size._final.inputs.judges[name].preset.needs_swr:
            yield f"{risk}. At others it may be above 0.05; procedure worst-case holds it there."


def _on_other_metrics(found: SampleSizes, n_unscaled: int | None) -> Iterator[str]:
    if other := unscaled_metric(found.inputs):
        about = "about " if any(x["mc_se"] for x in found.whole._risks.values()) else ""
        needs = f"{other} alone needs {about}{n_unscaled} subjects"
        yield (
            f"This plans for one metric, but the limits of {other} are not widened. With the same "
            f"CV and ratio, {needs if n_unscaled else 'no size was found for it'}."
        )
        yield (
            "To plan for both, and get the command that analyses both, give values by metric, as "
            "in cv AUC=0.3,Cmax=0.4."
        )
    if any(each.higher_order == ALL_AT_ONCE for each in found.inputs.methods.values()):
        yield f"This fits all treatments at once. {regulators.ASKS_FOR_PAIRS}"


def _remarks(found: SampleSizes) -> Iterator[str]:
    size = found.whole
    if size.driver:
        yield f"That is for all metrics to pass. {size.driver} drives n."
    if found.inputs.default_theta0:
        yield (
            f"This assumes a true ratio of {STUDY_OPTIONS['theta0'].shown(size.theta0)}, the "
            "method's default. n depends strongly on it: give theta0."
        )
    yield from size.notes
    if size.enrolment and not _is_in_groups(size):
        yield f"Enrol {size.enrolment}{_for_dropouts(size)}."
    yield from _on_the_groups(size)
    yield from _on_the_levels(size._final)
    yield from _on_the_risk(size)
    yield from dict.fromkeys(filter(None, map(stand_in, size._final.inputs.judges.values())))


def _for_the_protocol(found: SampleSizes) -> Iterator[str]:
    size, study, enrolment = found.whole, found.inputs.study, found.whole.enrolment
    if size.grouped and _is_in_groups(size):
        grouped, enrolment = size.grouped, size.enrolment and size.enrolment_grouped
        yield (
            f"The subjects are studied in {groups_in_a_sentence(grouped['groups'])}. The target "
            f"of {text.in_percent(size.target)} takes {size.n_grouped} subjects in "
            f"{groups_in_a_sentence(grouped['completer_groups'])}; their {power_word(study)} is "
            f"{power_in_words(grouped['power'], grouped['mc_se'])}."
        )
    else:
        yield size_in_words(size, study, size.target)
        if size.groups and _is_in_groups(size):
            yield f"The subjects are enrolled in {groups_in_a_sentence(size.groups)}."
        if len(size.groups or ()) > len(group_sizes(study)) and size.power_groups:
            yield f"With {size.n} completers in those groups, the power is {size.power_groups:.2%}."
    if size.driver:
        yield f"{size.driver} drives that sample size."
    yield from size.notes
    if enrolment:
        yield f"For {size.expected_dropout:.1%} dropouts, {enrolment} subjects are enrolled."
    for name, own in size._final.adjustments.items():
        alpha, where = f"Alpha{of_metric(name, 'for')}", where_it_holds(own)
        if own.adjusted:
            source = PROCEDURES[own.procedure].source
            yield f"{alpha} is adjusted by {source}, and holds the type I error at 0.05 {where}."
        else:
            yield f"{alpha} is not adjusted, as no type I error above 0.05 was found {where}."
        yield elsewhere(own)
    for name, point in size._risks.items():
        above = ", which is above 0.05" if is_inflated(point, size._final, name) else ""
        yield f"{_risk_in_words(name, point)}{above}."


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


def document_of(found: SampleSizes, n_unscaled: int | None) -> Document:
    size, inputs = found.whole, found.inputs
    power = f"{power_word(inputs.study)} {text.with_error(size.power, size.mc_se, size.error)}"
    remarks = [*_remarks(found), *_on_other_metrics(found, n_unscaled)]
    headline = f"n {size.n} for a target of {size.target:g}: {power}"
    if size.grouped and size.n_grouped != size.n:
        headline += f" without groups, and n {size.n_grouped} in groups"
    finding = Finding(headline, remarks)
    columns = {
        name: {f"Power at n {size.n}": f"{own.power:.4f}", "n alone": str(own.n)}
        for name, own in found.metrics.items()
        if size.driver
    }
    command = [("To analyse", size.analyze_command)]
    sections = [
        protocol(size._final.inputs, list(_for_the_protocol(found)), command=size.analyze_command),
        Section("Results", [side_by_side("Each metric", columns), _steps(size)]),
        assumptions(size._final.inputs, command if size.analyze_command else []),
        Section("Figures", [curve_of(found).plot(over) for over in ("n", "theta0", "cv")]),
    ]
    return Document("Sample size", [finding], sections)
