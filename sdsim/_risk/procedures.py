"""The procedures that adjust alpha: how each finds its level, and where that holds."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from sdsim._base.errors import (
    NumericalError,
    UnsupportedError,
    refuse_unused,
)
from sdsim._base.lognormal import cv_of
from sdsim._base.types import Record
from sdsim._engines.runner import Run
from sdsim._engines.table import (
    ENGINES,
    EXACT_SAMPLER,
    GOLD_STANDARD,
    INTEGRAL,
    Metric,
    features_of,
)
from sdsim._exact.power import student_of
from sdsim._methods.judge import Judge, judge_of
from sdsim._methods.limits import just_below, risk_criteria, risk_models_of
from sdsim._models.strata import has_closed_form
from sdsim._options.jobs import checked
from sdsim._risk.consumer import ConsumerRisk, TrueCvs, misses_the_hypothesis, risk_at, risk_of
from sdsim._risk.solving import Solved, solve
from sdsim._risk.survey import Range, Survey, has_corners, measured, roughly
from sdsim._risk.two_levels import two_levels
from sdsim._risk.worst_case import Controlled, capped, exceeds, lower_until_controlled
from sdsim._simulation.methods import MethodsByMetric
from sdsim._simulation.simulation import Simulation, simulation_of
from sdsim._study.metrics import UNNAMED
from sdsim._study.study import Study
from sdsim._study.truth import with_ratio

SD_RATIO = (0.5, 2.0)


class Task(NamedTuple):
    """To adjust one metric."""

    name: str
    metric: Metric
    run: Run
    options: "Adjusting"

    @property
    def problem(self) -> ConsumerRisk:
        found = risk_of(self.metric, self.options.risk_models[self.name], self.run)
        return found._replace(endings=self.options.endings)


def is_integrable(metric: Metric) -> bool:
    """On its own, whatever other metrics the study has."""
    return features_of(replace(metric.truth, earlier=()), metric.judge) <= ENGINES[INTEGRAL].takes


def _in_one_place(task: Task, problem: ConsumerRisk) -> Solved:
    metric, level = task.metric, task.metric.judge.level
    # Chance alone would have half of the named metrics under plain ABE adjusted.
    if task.name and is_integrable(metric) and student_of(metric.truth, metric.fits, metric.judge):
        problem = problem._replace(run=replace(task.run, engine=INTEGRAL))
    found = solve(problem, level.scaled, level.alpha, task.options.nominal)
    return found._replace(simulated=task.run.simulates)


def _at_the_cvs(task: Task) -> Solved:
    return _in_one_place(task, task.problem)


def _at_the_switch(task: Task) -> Solved:
    problem = task.problem
    corner = float(cv_of(risk_criteria(problem.method, problem.risk_model).switch ** 2))
    place = TrueCvs(just_below(corner))
    return _in_one_place(task, problem.at(place))._replace(places=(place,))


class _Searched(NamedTuple):
    risk: float  # the highest before the adjustment
    top: Controlled
    found: Controlled


def _search(task: Task, run: Run, *, two: bool) -> _Searched:
    nominal, judge, problem = task.options.nominal, task.metric.judge, task.problem
    problem, sd_ratio = problem._replace(run=run), task.options.sd_ratio
    if task.options.by_corners and has_corners(judge.method):
        survey = Survey.of_corners(problem, sd_ratio)
    else:
        survey = Survey.of(problem, sd_ratio, complete=False)
    top = capped(survey, judge.level, nominal)
    found = None
    if two and exceeds(top.survey.peak[1], nominal):
        planned = simulation_of(task.metric.truth.study, {UNNAMED: judge.method}, run)
        found = two_levels(top, planned, nominal)
    found = found or lower_until_controlled(top, top.level.scaled, nominal)
    return _Searched(risk_at(survey.measured_peak()), top, found)


def _searched(task: Task, *, two: bool) -> _Searched:
    """By integration where that gives what the engine would, as a map has hundreds of places."""
    known, key = task.options.known, (task.name, task.metric.truth.layout.n)
    if is_integrable(task.metric) and task.run.engine in (GOLD_STANDARD, EXACT_SAMPLER):
        if key not in known:
            known[key] = None
            with suppress(UnsupportedError, NumericalError):  # the engine then takes over
                known[key] = _search(task, replace(task.run, engine=INTEGRAL), two=two)
        if found := known[key]:
            return found
    return _search(task, task.run, two=two)


def _as_solved(task: Task, searched: _Searched) -> Solved:
    survey, level, last = searched.found
    place, point = survey.peak
    after = survey.measured_peak()
    # The risk is nearly in proportion to the level.
    error = (point["mc_se"] or point["error"] or 0.0) * level.alpha / task.options.nominal
    return Solved(
        level,
        error=last.error if last else error,
        risk=searched.risk,
        fitted=with_ratio(survey.problem.at(place).study, point["theta0"]),
        after=risk_at(after),
        simulated=survey.problem.run.simulates,
        maximum=after,
        cvs=survey.cvs,
        places=survey.near_the_maximum(),
    )


def _with_the_anova(task: Task) -> Task | None:
    """With complete data, a random subject effect nearly always gives the ANOVA's interval."""
    truth, judge = task.metric.truth, task.metric.judge
    if truth.dropout or not (
        task.options.by_stand_in and has_closed_form(judge.plain, truth.layout)
    ):
        return None
    method = replace(judge.method, **judge.analysis.for_a_pilot)
    metric = replace(task.metric, judge=judge_of(method, truth.layout).at(judge.level))
    is_alike = is_integrable(metric) and metric.judge.variances == judge.variances
    return task._replace(metric=metric) if is_alike else None


def _at_the_peak(task: Task, searched: _Searched) -> Solved:
    """The integral has only found the place. The level is the engine's own."""
    (place, point), top = searched.found.survey.peak, searched.top.level
    own = solve(task.problem.at(place), top.scaled, top.alpha, task.options.nominal)
    after = measured(task.problem._replace(level=own.level), place, point)
    cvs = searched.found.survey.cvs
    return own._replace(after=risk_at(after), maximum=after, cvs=cvs)


def _worst_case(task: Task) -> Solved:
    if (stand_in := _with_the_anova(task)) and (
        guide := _searched(stand_in, two=False)
    ).found.solved:
        before = measured(task.problem, *guide.top.survey.peak)
        return _at_the_peak(task, guide)._replace(risk=risk_at(before))
    searched = _searched(task, two=False) if not stand_in else _search(task, task.run, two=False)
    found, top = _as_solved(task, searched), searched.top.level
    if found.simulated == task.run.simulates or not searched.found.solved:
        return found
    own = _at_the_peak(task, searched)
    if own.level == top or top.alpha - found.level.alpha < 4 * own.error:
        return found  # so small a change is lost in the noise
    return own._replace(risk=found.risk)


def _two_level(task: Task) -> Solved:
    if task.metric.judge.level.alpha_switch:
        raise UnsupportedError(
            "Procedure two-level finds alpha_above and alpha_switch. Leave them out, or use "
            "worst-case, which lowers both significance levels in proportion."
        )
    return _as_solved(task, _searched(task, two=True))


class Procedure(NamedTuple):
    name: str
    source: str  # in words
    find: Callable[[Task], Solved]
    is_for_any_cv: bool = False
    peaks_at_a_corner: bool = False  # mostly, so that a search over n can go by the corners
    # A metric whose judge it does not suit falls back on another. If none suits, it is refused.
    suits: Callable[[Judge], object] = bool
    otherwise: str = ""
    refusal: str = ""  # with the field names

    def __reduce__(self) -> tuple[object, ...]:
        """A pickle has its name alone."""
        return _procedure, (self.name,)


def _procedure(name: str) -> Procedure:
    return PROCEDURES[name]


PROCEDURES = {
    each.name: each
    for each in (
        Procedure("labes-schuetz", "the procedure of Labes and Schütz", _at_the_cvs),
        Procedure(
            "molins",
            "the procedure of Molins et al.",
            _at_the_switch,
            suits=lambda judge: judge.method.cv_switch,
            otherwise="labes-schuetz",
            refusal="The procedure of Molins et al. adjusts alpha at the CV where scaling starts, "
            "but this {names} has no such CV. Use procedure labes-schuetz.",
        ),
        Procedure(
            "worst-case", "a search for the worst case over a range of CVs", _worst_case, True, True
        ),
        Procedure(
            "two-level",
            "a search for the worst case over a range of CVs",
            _two_level,
            True,
            suits=lambda judge: judge.reference,
            otherwise="worst-case",
            refusal="With two significance levels, the observed CVwR decides which one applies, "
            "but method {names} does not use CVwR. Use procedure worst-case, or a scaled method "
            "in a replicate design.",
        ),
    )
}


def is_for_any_cv(procedure: object) -> bool:
    name = checked("procedure", procedure)
    return name is not None and PROCEDURES[name].is_for_any_cv


@dataclass(frozen=True)
class Adjusting:
    procedure: Procedure
    nominal: float
    risk_models: Mapping[str, str | None]  # by metric
    sd_ratio: Range | None
    maximum: bool
    # A mixed model's peak may be sought with the ANOVA. A small run can afford the model itself.
    by_stand_in: bool = False
    by_corners: bool = False  # a first look, whose level may be too high
    endings: tuple[Record, ...] = ()  # in each of which the level must hold
    # Integrals by metric and n, which a search that raises its number of studies need not repeat.
    known: dict[tuple[str, int], _Searched | None] = field(default_factory=dict, init=False)

    def check(self, simulation: Simulation) -> None:
        judges, procedure = simulation.judges, self.procedure
        if not any(map(procedure.suits, judges)):
            names = " or ".join(each.method.name for each in judges)
            raise UnsupportedError(procedure.refusal.format(names=names))
        for metric in simulation.metrics.values():
            if not misses_the_hypothesis(metric.truth.study, metric.judge):
                continue
            raise UnsupportedError(
                "With group_theta0, the hypothesis is about the groups' mean ratio, weighted by "
                f"size. group_model {metric.judge.groups.name} does not in general estimate that "
                "ratio, and no significance level makes up for a bias. Use group_model II, or "
                "compute the type I error with type1-error."
            )

    def procedure_for(self, judge: Judge) -> Procedure:
        own = self.procedure
        return own if own.suits(judge) else PROCEDURES[own.otherwise]


def default_sd_ratio(study: Study) -> Range:
    """A CV by group holds for T and R."""
    return (1.0, 1.0) if study.group_cv else SD_RATIO


def adjusting_of(
    study: Study,
    run: Run,
    methods: MethodsByMetric,
    procedure: object,
    nominal: object,
    risk_model: Any,
    sd_ratio: object,
    maximum: object = False,
) -> Adjusting:
    found = PROCEDURES[checked("procedure", procedure, "labes-schuetz")]
    sd_ratio = checked(
        "sd_ratio", sd_ratio, default_sd_ratio(study) if found.is_for_any_cv else None
    )
    if not (checked("maximum", maximum) or found.is_for_any_cv):
        refuse_unused(
            f"on procedure {found.name}, which controls the type I error only at one pair of CVs",
            sd_ratio=sd_ratio,
        )
    models = risk_models_of(methods, risk_model)
    return Adjusting(
        found,
        checked("nominal", nominal),
        models,
        sd_ratio,
        checked("maximum", maximum),
        roughly(run).nsims < run.nsims,
    )
