"""What a plan owes its reader beside its size: its risk, its other metric, and its analysis."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from sdsim._base.errors import NumericalError, OutOfReach, UnsupportedError
from sdsim._base.metrics import Role, role_of
from sdsim._base.rates import standard_error
from sdsim._base.types import Json
from sdsim._commands.repeat import Call, method_flags
from sdsim._engines.runner import Run
from sdsim._engines.table import INTEGRAL, Metric
from sdsim._layouts.layout import other_treatments
from sdsim._methods.defaults import NOMINAL_ALPHA, TWO_AT_A_TIME
from sdsim._methods.laxer import usual_limits
from sdsim._methods.limits import risk_models_of
from sdsim._methods.method import preset_of
from sdsim._methods.presets import OF_SOME_METHODS
from sdsim._methods.words import is_adjusted, stand_in
from sdsim._planning.figures import Final
from sdsim._planning.search import Search, run_in_groups
from sdsim._risk.consumer import Point, is_above, point_of, risk_of
from sdsim._risk.procedures import is_integrable
from sdsim._simulation.protocol import planned_methods
from sdsim._simulation.results import Inputs
from sdsim._simulation.simulation import simulation_of
from sdsim._study.metrics import UNNAMED
from sdsim._study.study import layout_of
from sdsim._study.truth import groups_differ, is_uncertain

_MOST_NSIMS = 100_000  # for a figure that only warns


def _runs(metric: Metric, run: Run) -> list[Run]:
    """The integral first, which is quick unless it is of a pretest. It may still refuse."""
    is_quick = is_integrable(metric) and not metric.judge.alone
    return [replace(run, engine=INTEGRAL), run] if is_quick else [run]


def _risk(metric: Metric, risk_model: str | None, run: Run) -> Point | None:
    """Unscaled limits have a risk of their own only if the CVs differ, or the groups matter."""
    judge, truth = metric.judge, metric.truth
    groups_matter = groups_differ(truth.study) or not judge.groups.weighs_by_size
    if not (judge.preset.needs_swr or np.ptp(truth.sd) > 0 or groups_matter):
        return None
    for each in _runs(metric, run):
        with suppress(UnsupportedError, NumericalError):
            return point_of(risk_of(metric, risk_model, each).on_the_worse_side())
    return None


def risks_of(search: Search, inputs: Inputs) -> dict[str, Point | None]:
    """At the assumed CVs and the final level."""
    run, methods = (
        run_in_groups(search.run) if inputs.study.groups else search.run,
        inputs.final_methods,
    )
    run = replace(run, nsims=min(run.nsims, inputs.nsims or 1, _MOST_NSIMS))
    models = search.adjusting.risk_models if search.adjusting else risk_models_of(methods, None)
    metrics = simulation_of(inputs.study, methods, run).metrics
    return {name: _risk(metric, models[name], run) for name, metric in metrics.items()}


def is_inflated(point: Point, final: Final, name: str) -> bool:
    """An adjustment meets 0.05 only within its own error, even where it has changed nothing."""
    own, slack = final.adjustments.get(name), 0.0
    if own:
        nsims = final.inputs.nsims
        slack = 4 * standard_error(NOMINAL_ALPHA, nsims) if nsims else own.error or 0
    return is_above(point, NOMINAL_ALPHA + slack)


def unscaled_metric(inputs: Inputs) -> str | None:
    """If the plan has one metric, and scales it: the other, whose limits are not widened."""
    [(name, method), *others] = inputs.methods.items()
    if others:
        return None
    scope = preset_of(method).scope
    other = scope.never_widened if scope else None
    if other and name and role_of(name) is Role[other.upper()]:
        return None
    return other


def size_unscaled(inputs: Inputs, target: float) -> int | None:
    """For a metric that is like the planned one, but is judged by abe."""
    if not unscaled_metric(inputs):
        return None
    [(name, judge)], study = inputs.judges.items(), inputs.studies
    unset: Json = dict.fromkeys((*OF_SOME_METHODS, "alpha_above", "alpha_switch"))
    unset |= usual_limits(judge.asked)
    methods = {UNNAMED: replace(judge.asked, name="abe", analysis=judge.analysis.name, **unset)}
    brief = inputs.run(_MOST_NSIMS)
    for run in _runs(simulation_of(inputs.study, inputs.methods, brief).first, brief):
        with suppress(UnsupportedError, NumericalError, OutOfReach):
            return Search(study[name], methods, target, run).find(guessing=True)
    return None


def refusal_of_analyze(inputs: Inputs) -> str | None:
    try:
        for judge in inputs.judges.values():
            judge.groups.check_real()
    except UnsupportedError as error:
        return str(error)
    return None


def analyze_command(inputs: Inputs) -> str | None:
    """None if no command can say it, as for a `Rule`, or if `analyze` would refuse it."""
    if refusal_of_analyze(inputs):
        return None
    methods = {
        name: replace(each, higher_order=None) if each.higher_order == TWO_AT_A_TIME else each
        for name, each in planned_methods(inputs).items()
    }
    if not (options := method_flags(methods)):
        return None
    if other_treatments(layout := layout_of(inputs.study)):
        options["test"] = "T"
    if len(layout.groups) > 1:
        options["require_groups"] = True
    return str(Call("analyze", {"data": "study.csv", **options}))


def command_of_the_figures(inputs: Inputs) -> str | None:
    """For a row of a sweep, which has no plan. An adjusted level comes with its own analysis."""
    judges = {
        name: replace(x, asked=replace(x.asked, analysis=x.analysis.name))
        if is_adjusted(x) and stand_in(x)
        else x
        for name, x in inputs.judges.items()
    }
    return analyze_command(inputs._replace(judges=judges))


def only_for_uncertainty(search: Search, n: int) -> Iterator[str]:
    """A warning, if the size is in the thousands only because the CV or the ratio is uncertain."""
    study = search.study
    if n < 1000 or not is_uncertain(study):
        return
    run = replace(search.run, nsims=min(search.run.nsims, _MOST_NSIMS))
    known = Search(replace(study, cv_df=None, theta0_se=None), search.methods, search.target, run)
    with suppress(OutOfReach):
        if 3 * (size := known.find()) <= n:
            what = [x for x, y in (("the CV", study.cv_df), ("the ratio", study.theta0_se)) if y]
            yield (
                f"So many subjects are needed only because of the uncertainty of "
                f"{' and '.join(what)}. If the assumed values were known to be true, about {size} "
                "would be enough. A larger pilot study or a two-stage design may need far fewer."
            )
