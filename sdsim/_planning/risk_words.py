"""What a plan says of its levels and its risk. It claims only what was checked."""

from collections.abc import Iterator, Sequence

from sdsim._base.messages import advice, advised
from sdsim._layouts.layout import is_parallel
from sdsim._methods.analyses import ANALYSES
from sdsim._methods.defaults import NOMINAL_ALPHA
from sdsim._methods.words import OWN_PROPOSAL, is_adjusted, level_label
from sdsim._output import text
from sdsim._planning.plan import Plan, Risks
from sdsim._risk.consumer import Point, is_above, misses_the_hypothesis, risk_at
from sdsim._risk.dropout_patterns import AT_RANDOM, EVENLY, FROM_ONE, DropoutPattern
from sdsim._risk.procedures import PROCEDURES
from sdsim._risk.promised import Promise
from sdsim._risk.words import (
    BY_MODEL_II,
    cvs_in_words,
    on_the_risk_model,
    on_what_it_rests,
    range_in_words,
)
from sdsim._simulation.words import of_metric
from sdsim._study.study import layout_of
from sdsim._study.truth import has_carryover

_CLEARLY = 1.02  # times a level; the rounding of the interval adds less
_BY_ROUNDING = ", which is above 0.05 only because the confidence limits are rounded"


def _risk(point: Point, *, is_inflated: bool = False) -> str:
    if point["mc_se"]:
        return text.with_error(risk_at(point), point["mc_se"])
    # An excess over 0.05 that the text mentions must show in its digits.
    decimals = 6 if is_inflated and round(risk_at(point), 4) <= NOMINAL_ALPHA else 4
    return f"{risk_at(point):.{decimals}f} (by numerical integration)"


def dropouts_in_words(endings: Sequence[DropoutPattern], part: str) -> str:
    """Completes "This applies ...". `part` is a sequence or an arm."""
    clauses = [f"if all {endings[0].cells.sum()} subjects complete the study"]
    of = {kind: [x for x in endings if x.kind == kind] for kind in (EVENLY, FROM_ONE, AT_RANDOM)}
    for each in of[EVENLY]:
        clauses.append(
            f"if {each.cells.sum()} subjects remain after dropouts that are spread evenly"
        )
    if of[FROM_ONE]:
        sizes = ", or ".join(text.in_words(x.cells.sum(0).tolist()) for x in of[FROM_ONE])
        clauses.append(
            f"if all dropouts are from one {part}, so that the {part}s have {sizes} subjects"
        )
    for each in of[AT_RANDOM]:
        clauses.append(f"if subjects drop out at random at a rate of {each.dropout:.1%}")
    return "; ".join(clauses[:-1]) + "; and " * (len(clauses) > 1) + clauses[-1]


def _where(plan: Plan, name: str, promise: Promise) -> str:
    if promise.cvs:
        return f"for {range_in_words(promise.cvs, plan.sd_ratio)}"
    if plan.powers.inputs.studies[name].group_cv and promise.procedure == "labes-schuetz":
        return "at the groups' CVs"
    if is_parallel(layout_of(plan.powers.inputs.study)):
        return "at the assumed CVs"
    return f"at {cvs_in_words(promise.point['cv_t'], promise.point['cv_r'])}"


def _on_the_promise(plan: Plan, name: str, promise: Promise) -> Iterator[str]:
    of, highest = of_metric(name), "highest " * bool(promise.cvs or len(plan.endings) > 1)
    where, risk = _where(plan, name, promise), _risk(promise.point)
    if promise.nsims:
        yield (
            f"In {promise.nsims:,} new simulated studies at that significance level, the "
            f"{highest}type I error{of} was {risk}. Within that Monte Carlo error, it is "
            f"controlled at 0.05 {where}."
        )
    elif promise.by_rounding:
        yield f"The {highest}type I error{of} {where} is {risk}{_BY_ROUNDING}."
    else:
        yield f"The type I error{of} is controlled at 0.05 {where}: it is at most {risk}."
    if promise.located_by:
        yield (
            "The CVs at which the type I error is highest were located with complete data and "
            f"{ANALYSES[promise.located_by].phrase}. The type I error there was simulated with "
            "the planned analysis."
        )


def on_the_levels(plan: Plan, *, for_a_protocol: bool) -> Iterator[str]:
    inputs = plan.powers.inputs
    promises = {name: own.promised for name, own in plan.risks.items() if own.promised}
    for name, promise in promises.items():
        alpha, how = f"Alpha{of_metric(name, 'for')}", PROCEDURES[str(promise.procedure)]
        by = how.source.removesuffix(".")
        if not is_adjusted(inputs.judges[name]):
            yield f"{alpha} needs no adjustment by {by}."
        elif for_a_protocol:  # its first paragraph has the level
            yield f"{alpha} is adjusted by {by}."
        else:
            test = f"Test {name}".strip()
            yield f"{test} at alpha {level_label(promise.level)}, adjusted by {by}."
        yield from _on_the_promise(plan, name, promise)
    if not promises:
        return
    dropouts = "dropouts" if len(plan.endings) == 1 else "more or other dropouts"
    cases = " in each of these cases:" * (len(plan.endings) > 1)
    part = "arm" if is_parallel(layout_of(inputs.study)) else "sequence"
    yield f"This applies{cases} {dropouts_in_words(plan.endings, part)}."
    yield f"At other CVs, or with {dropouts}, the type I error was not checked and may be higher."
    rests = (on_what_it_rests(inputs.study, plan.risks[x].promiser.risk_model) for x in promises)
    yield from dict.fromkeys(sentence for each in rests for sentence in each)
    if not for_a_protocol and any(each.level.alpha_switch for each in promises.values()):
        yield OWN_PROPOSAL


def _is_worth_stating(own: Risks) -> bool:
    """A promise for the assumed CVs has said it, and a plain t test has just its level."""
    if own.promised and own.promised.procedure == "labes-schuetz":
        return False
    return own.is_inflated or own.promiser.metric.judge.preset.needs_swr


def on_the_risk(plan: Plan, *, for_a_protocol: bool) -> Iterator[str]:
    inputs = plan.powers.inputs
    for name, own in plan.risks.items():
        if not _is_worth_stating(own):
            continue
        figure = _risk(own.assumed.point, is_inflated=own.is_inflated)
        risk = f"At the assumed CVs, the type I error{of_metric(name)} is {figure}"
        alpha = inputs.judges[name].alpha
        if own.is_inflated:
            is_clear = risk_at(own.assumed.point) > _CLEARLY * NOMINAL_ALPHA and not for_a_protocol
            yield f"{risk}, which is {'inflated' if is_clear else 'above 0.05'}."
        elif not own.promised and is_above(own.assumed.point, _CLEARLY * alpha):
            yield f"{risk}, which is above the chosen alpha of {alpha:g}."
        else:
            yield f"{risk}{_BY_ROUNDING * own.assumed.by_rounding}."
        if not own.promised:
            yield from on_the_risk_model(own.promiser.risk_model if for_a_protocol else None)
        if for_a_protocol:
            if not (own.promised or own.is_inflated):
                yield "At other CVs it may be above 0.05."
        elif own.is_inflated and misses_the_hypothesis(inputs.studies[name], inputs.judges[name]):
            yield BY_MODEL_II
        elif own.is_inflated and has_carryover(inputs.studies[name]):
            yield (
                "The assumed carry-over biases the estimate, and a lower significance level may "
                "not make up for that."
            )
        elif own.is_inflated:
            at_them = "" if own.promised else "adjust-alpha controls it at these CVs, and "
            yield advice(
                f"As a remedy, {at_them}procedure worst-case controls it over a range of CVs."
            )
        elif not own.promised:
            yield advised(
                "At other CVs it may be above 0.05.",
                "To adjust alpha for those, give procedure worst-case.",
            )
