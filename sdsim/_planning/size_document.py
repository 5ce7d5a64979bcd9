"""What `sample_size` has to say, with a paragraph for the protocol."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from sdsim._base.errors import InputError
from sdsim._base.messages import Message, advice, advised, cause_and_remedy
from sdsim._layouts.layout import is_parallel
from sdsim._methods import regulators
from sdsim._methods.defaults import ALL_AT_ONCE
from sdsim._methods.words import safe_level
from sdsim._output import text
from sdsim._output.document import Document, Finding, Section, Tabular, Text, side_by_side
from sdsim._planning.figures import SampleSizes, Size
from sdsim._planning.plan import Plan
from sdsim._planning.promises import refusal_of_analyze, unscaled_metric
from sdsim._planning.risk_words import on_the_levels, on_the_risk
from sdsim._planning.steps import Step
from sdsim._simulation.curves import PowerCurve, weakest
from sdsim._simulation.power import Power
from sdsim._simulation.protocol import how_to_analyse, protocol
from sdsim._simulation.real import in_closed_form, is_mixed
from sdsim._simulation.words import (
    allocation_in_words,
    assumptions,
    groups_in_a_sentence,
    of_metric,
    power_in_words,
    power_word,
)
from sdsim._study.study import STUDY_OPTIONS, Study, layout_of


def curve_of(found: SampleSizes, plan: Plan | None = None) -> PowerCurve:
    """Around a plan, it has the plan's size and levels, but an analysis in closed form."""
    size, inputs = found.whole, found.inputs
    if plan is None:
        return PowerCurve(
            inputs, size.power, weakest(found.metrics), size.power_method, size.target
        )
    judges = {}
    for name, own in plan.powers.inputs.judges.items():
        judge, analysis = inputs.judges[name], in_closed_form(own).analysis
        # With a capacity, the curve is that without groups.
        if plan.is_in_groups and size.capacity and not is_mixed(own.analysis):
            analysis = judge.analysis.name
        df_method = None if is_mixed(judge.analysis) else judge.method.df_method
        method = replace(judge.method, analysis=analysis, df_method=df_method)
        judges[name] = replace(judge, method=method, level=own.level)
    inputs = inputs._replace(study=replace(inputs.study, n=plan.n), judges=judges)
    return PowerCurve(
        inputs, plan.powers.whole.power, weakest(plan.powers.metrics), None, size.target
    )


def size_in_words(n: int, power: Power | Size, study: Study, target: float | None) -> str:
    figure = f"{power_word(study)} is {power_in_words(power.power, power.mc_se)}"
    if target is None:
        return f"With {n} subjects, the {figure}."
    equal = f"with equal {'arms' if is_parallel(layout_of(study)) else 'sequences'}"
    return (
        f"The smallest study {allocation_in_words(study) or equal} that reaches the target power "
        f"of {text.in_percent(target)} has {n} subjects. Its {figure}."
    )


def _on_the_enrolment(plan: Plan, *, for_a_protocol: bool) -> Iterator[str]:
    yield from plan.notes
    if not (plan.is_in_groups or plan.expected_dropout is not None):
        return
    groups = f" in {groups_in_a_sentence(plan.groups)}" if plan.is_in_groups else ""
    rate = plan.expected_dropout
    loss = "" if rate is None else f", to allow for a dropout rate of {rate:.1%}"
    if for_a_protocol:
        yield f"In all, {plan.enrolment} subjects are enrolled{groups}{loss}."
    else:
        yield f"Enrol {plan.enrolment} subjects{groups}{loss}."
    if plan.n < plan.enrolment:
        left = f" in {groups_in_a_sentence(plan.completer_groups)}" if plan.is_in_groups else ""
        yield (
            f"The power assumes that the dropouts are spread evenly, so that {plan.n} evaluable "
            f"subjects remain{left}."
        )


def _on_the_analysis(plan: Plan) -> Iterator[str]:
    judges = plan.powers.inputs.judges
    if mixed := {name: x for name, x in judges.items() if is_mixed(x.analysis)}:
        models = text.in_words(dict.fromkeys(x.analysis.phrase for x in mixed.values()))
        of = of_metric(text.in_words(mixed), "for") if len(mixed) < len(judges) else ""
        yield f"The figures{of} are those of {models}."
    if plan.cv_between:
        matters = "Any value above the within-subject CV gives nearly the same figures."
        if plan.powers.inputs.study.dropout:
            matters = advised(
                "With random dropouts, that value can change the figures.",
                "Give your own as cv-between.",
            )
        yield (
            f"That model needs a between-subject CV, so {text.in_percent(plan.cv_between)} is "
            "assumed. " + matters
        )
    if plan.is_in_groups:
        names = dict.fromkeys(x.groups.name for x in judges.values())
        yield f"The groups are analysed by group model {text.in_words(names)}."
    if refusal := refusal_of_analyze(plan.powers.inputs):
        yield "sdsim cannot analyse this study as it is planned. " + cause_and_remedy(refusal)


def _on_other_metrics(found: SampleSizes, n_unscaled: int | None) -> Iterator[str]:
    if other := unscaled_metric(found.inputs):
        needs = f"{other} needs about {n_unscaled} subjects"
        yield (
            f"This plan is for one metric, but the limits of {other} are not widened. If {other} "
            "has the same CV and ratio, "
            f"{needs if n_unscaled else 'no sample size was found for it'}."
        )
        yield advice(
            "To plan for both metrics, and to get the command that analyses both, give "
            "values by metric, as in cv AUC=0.3,Cmax=0.4."
        )
    if any(each.higher_order == ALL_AT_ONCE for each in found.inputs.methods.values()):
        yield "This plan fits all treatments in one model. " + regulators.ASKS_FOR_PAIRS


def _remarks(found: SampleSizes, plan: Plan) -> Iterator[str]:
    size = found.whole
    if size.driver:
        yield (
            f"The power is the probability that all metrics pass. {weakest(plan.powers.metrics)} "
            "determines the sample size."
        )
    if found.inputs.default_theta0:
        yield advised(
            f"This assumes a true ratio of {STUDY_OPTIONS['theta0'].shown(size.theta0)}, "
            "which is sdsim's default for this method. The sample size depends strongly on it.",
            "Give the ratio that you expect as theta0.",
        )
    if not size.too_close or size.n != plan.n:  # or else a warning has said so
        yield from plan.too_close
    if plan.powers.inputs.study.dropout:
        yield (
            "The sample size counts all enrolled subjects, and the power allows for random "
            "dropouts among them."
        )
    yield from _on_the_enrolment(plan, for_a_protocol=False)
    if size.capacity and not plan.is_in_groups:
        yield f"All subjects fit into the capacity of {size.capacity}, so there are no groups."
    yield from _on_the_analysis(plan)
    yield from on_the_levels(plan, for_a_protocol=False)
    yield from on_the_risk(plan, for_a_protocol=False)


def _for_the_protocol(plan: Plan) -> Iterator[str]:
    study, target = plan.powers.inputs.study, None if plan.notes else plan.target
    yield size_in_words(plan.n, plan.powers.whole, study, target)
    if plan.notes:
        yield f"The target power is {text.in_percent(plan.target)}."
    if plan.too_close:
        yield "The power at this or a smaller size is within its error of the target power."
    if len(plan.risks) > 1:
        yield f"{weakest(plan.powers.metrics)} has the lowest power."
    yield from _on_the_enrolment(plan, for_a_protocol=True)


def _steps(steps: Sequence[Step]) -> Tabular:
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
        for step in steps
    ]
    header = ("n", "Power", "SE", "Studies", "Alpha", "Alpha above", "Switch")
    return Tabular("The sample sizes that were tried", rows, header).without_blanks()


def _headline(n: int, target: float, power: Power | Size, study: Study) -> str:
    figure = text.with_error(power.power, power.mc_se, power.error)
    return f"n {n} for a target of {target:g}: {power_word(study)} {figure}"


def _without_a_plan(found: SampleSizes, reason: InputError) -> Document:
    size, inputs = found.whole, found.inputs
    simpler = f"By a simpler calculation, {_headline(size.n, size.target, size, inputs.study)}."
    remarks = [
        cause_and_remedy(str(reason)),
        simpler,
        "That sample size should not be used for a study without further checks.",
    ]
    sections = [Section("Results", [_steps(size.steps)]), assumptions(inputs)]
    return Document("Sample size", [Finding("No plan can be made", remarks)], sections)


def _results(found: SampleSizes, plan: Plan) -> Section:
    size = found.whole
    columns = {
        name: {
            f"Power at n {plan.n}": f"{own.power:.4f}",
            "Approximate n for this metric alone": str(found.metrics[name].n),
        }
        for name, own in plan.powers.metrics.items()
        if size.driver
    }
    other = advice(
        f"In the JSON output, this study is under the key plan. The key n is {size.n}, "
        "because it comes from a simpler calculation that is not suitable for a protocol."
    )
    if size.too_close:
        warning = "The warning that the sample size is uncertain refers to"
        other += Message(f" {warning} that calculation.", f"{warning} a preliminary calculation.")
    aside = Text([other] if size.n != plan.n else [])
    return Section("Results", [side_by_side("Each metric", columns), _steps(plan.steps), aside])


def document_of(found: SampleSizes, plan: Plan | InputError, n_unscaled: int | None) -> Document:
    if isinstance(plan, InputError):
        return _without_a_plan(found, plan)
    inputs, command = plan.powers.inputs, plan.analyze_command
    inputs = inputs._replace(default_theta0=found.inputs.default_theta0)
    remarks = [*_remarks(found, plan), *_on_other_metrics(found, n_unscaled)]
    finding = Finding(_headline(plan.n, plan.target, plan.powers.whole, inputs.study), remarks)
    risk = [*on_the_levels(plan, for_a_protocol=True), *on_the_risk(plan, for_a_protocol=True)]
    curves = [curve_of(found, plan).plot(over) for over in ("n", "theta0", "cv")]
    simpler = (
        "The curves use the planned significance level, and do not allow for the rounding of the "
        "confidence limits"
        + " or for the groups"
        * bool(found.whole.capacity and plan.is_in_groups)
    )
    if any(is_mixed(judge.analysis) for judge in inputs.judges.values()):
        simpler += (
            ". In place of the mixed model, they use the most similar analysis that has a closed "
            "form"
        )
    sections = [
        protocol(
            inputs,
            list(_for_the_protocol(plan)),
            figures="The powers",
            on_the_risk=risk,
        ),
        _results(found, plan),
        assumptions(inputs, [("To analyse", advice(command))] if command else []),
        Section("Figures", [Text([f"{simpler}."], brief=False), *curves]),
        how_to_analyse(inputs, command),
    ]
    return Document("Sample size", [finding], sections)
