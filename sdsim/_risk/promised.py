"""The level and the risk that a plan states for one metric, under the analysis that will run.

A search over the CVs needs the risk at hundreds of places. So it takes the nearest analysis in
closed form, with complete data, and mostly an integral. Unless that was exact, the real analysis is
then simulated where the search found the risk highest, and the level is lowered until new studies
show no risk above the nominal one.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from sdsim._base.rates import standard_error
from sdsim._base.types import Json
from sdsim._engines.runner import Run
from sdsim._engines.table import EXACT_SAMPLER, INTEGRAL, Metric
from sdsim._methods.defaults import NOMINAL_ALPHA
from sdsim._methods.groups import PRETEST
from sdsim._methods.level import Level
from sdsim._methods.method import Method
from sdsim._methods.words import rounded_down
from sdsim._risk.consumer import (
    ConsumerRisk,
    Point,
    TrueCvs,
    is_above,
    point_of,
    risk_at,
    risk_of,
)
from sdsim._risk.dropout_patterns import DropoutPattern
from sdsim._risk.procedures import Adjusting, Task
from sdsim._risk.solving import Solved, hopeless, solve
from sdsim._risk.survey import Range, Survey, second_seed
from sdsim._simulation.real import in_closed_form, on_an_exact_engine
from sdsim._simulation.simulation import simulation_of
from sdsim._study.metrics import UNNAMED

FEW_NSIMS = 100_000  # for a search, and for a risk that no level rests on
CHECK_NSIMS = 500_000
_MOST_CHECKS = 6
_NEARLY = 0.9  # of the highest risk by the closed form; such an ending may be the worst


class Promise(NamedTuple):
    """A level, and the highest risk that was found at it."""

    level: Level
    point: Point
    procedure: str | None = None
    cvs: Range | None = None  # of CVwR, if the level holds over a range
    nsims: int | None = None  # of the last check
    located_by: str | None = None  # the analysis that found the places, if it was not the real one
    by_rounding: bool = False  # the risk is above the nominal one, but only through the rounding


def _risk(problem: ConsumerRisk) -> Point:
    return point_of(problem.on_the_worse_side())


def _quickest(problem: ConsumerRisk) -> Point:
    """By integration if that can be had, unless it is of a pretest, which takes long."""
    run = replace(problem.run, nsims=min(problem.run.nsims, FEW_NSIMS))
    has_pretest = problem.method.group_model == PRETEST
    run = replace(run, engine=EXACT_SAMPLER if has_pretest else INTEGRAL)
    return on_an_exact_engine(lambda each: _risk(problem._replace(run=each)), run)


@dataclass(frozen=True)
class Promiser:
    """For one metric, whose judge is that of `analyze`."""

    name: str
    metric: Metric
    run: Run
    risk_model: str | None
    endings: Sequence[DropoutPattern] = ()

    @property
    def problem(self) -> ConsumerRisk:
        found = risk_of(self.metric, self.risk_model, self.run)
        return found._replace(endings=tuple(each.options for each in self.endings))

    def _is_by_rounding(self, problem: ConsumerRisk, point: Point) -> bool:
        if not (problem.method.rounding and point["error"] and is_above(point, NOMINAL_ALPHA)):
            return False
        unrounded = problem._replace(method=replace(problem.method, rounding=False))
        return risk_at(point) < 1.1 * NOMINAL_ALPHA and not is_above(
            _quickest(unrounded), NOMINAL_ALPHA + 1e-6
        )

    def _promise(self, problem: ConsumerRisk) -> Promise:
        level = self.metric.judge.level
        point = _quickest(problem := problem._replace(level=level))
        return Promise(level, point, by_rounding=self._is_by_rounding(problem, point))

    def at(self, place: TrueCvs | None = None) -> Promise:
        """With the study's own size and its judge's level, here or else at the assumed CVs."""
        problem = self.problem._replace(endings=())
        return self._promise(problem.at(place) if place else problem)

    @property
    def _complete_endings(self) -> tuple[Json, ...]:
        return tuple(each.options for each in self.endings if not each.dropout)

    def _stand_in(self, method: Method, run: Run) -> Metric:
        study = replace(self.metric.truth.study, dropout=None)
        return simulation_of(study, {UNNAMED: method}, run).first

    def _searching(self, nsims: int) -> Run:
        return replace(self.run, engine=INTEGRAL, nsims=nsims)

    def _solved(self, method: Method, adjusting: Adjusting) -> Solved:
        options = replace(adjusting, endings=self._complete_endings, by_stand_in=False)
        procedure = options.procedure_for(self.metric.judge)
        return on_an_exact_engine(
            lambda run: procedure.find(Task(self.name, self._stand_in(method, run), run, options)),
            self._searching(FEW_NSIMS if procedure.is_for_any_cv else CHECK_NSIMS),
        )

    def search(self, adjusting: Adjusting) -> Solved:
        """The level by the closed form, rounded down as a protocol states it.

        Rounding alone takes the risk of a plain t test a little above its level. Regulators accept
        that, so it is no reason to adjust.
        """
        judge, method = self.metric.judge, in_closed_form(self.metric.judge)
        if judge.preset.is_plain_abe and method.rounding:
            found = self._solved(replace(method, rounding=False), adjusting)
            if found.level == judge.level:
                return found
        found = self._solved(method, adjusting)
        return (
            found if found.level == judge.level else found._replace(level=rounded_down(found.level))
        )

    def _suspects(self, found: Solved) -> Iterator[ConsumerRisk]:
        """Each is one ending at one place: the endings that are nearly the worst at the first
        place, the worst at each other place, and random dropouts at the first two."""
        problem = self.problem._replace(level=found.level)
        method = in_closed_form(self.metric.judge)
        for at, moved in enumerate(list(map(problem.at, found.places)) or [problem]):
            every = moved.in_each_dropout_pattern()
            complete = [each for each in every if not each.study.dropout]
            if len(complete) > 1:
                risks = [risk_at(_quickest(each._replace(method=method))) for each in complete]
                least = max(risks) * (1 if at else _NEARLY)
                complete = [x for x, risk in zip(complete, risks, strict=True) if risk >= least]
            yield from complete
            yield from (each for each in every if each.study.dropout and at < 2)

    def _checked(self, suspects: Sequence[ConsumerRisk], level: Level, run: Run) -> Promise:
        """No studies that have lowered the level are used to check it."""
        margin = 2 * standard_error(NOMINAL_ALPHA, run.nsims)
        for _ in range(_MOST_CHECKS):
            run = replace(run, seed=second_seed(run.seed))
            moved = [each._replace(level=level, run=run) for each in suspects]
            if len(moved) > 1:  # a fifth of the studies shows which are far from the highest
                brief = replace(run, nsims=run.nsims // 5)
                risks = [risk_at(_risk(each._replace(run=brief))) for each in moved]
                least = min(max(risks), NOMINAL_ALPHA) - 4 * standard_error(
                    NOMINAL_ALPHA, brief.nsims
                )
                moved = [each for each, risk in zip(moved, risks, strict=True) if risk > least]
            point, worst = max(((_risk(each), each) for each in moved), key=lambda x: risk_at(x[0]))
            # A level that the user gave is no fruit of noise, so it gets the benefit of the doubt.
            is_given = level == self.metric.judge.level
            if risk_at(point) <= NOMINAL_ALPHA or (
                is_given and not is_above(point, NOMINAL_ALPHA, len(moved))
            ):
                return Promise(level, point, nsims=run.nsims)
            lowered = solve(
                worst._replace(level=None), level.scaled, level.alpha, NOMINAL_ALPHA - margin
            )
            level = rounded_down(lowered.level)
        raise hopeless(level.alpha, risk_at(point), NOMINAL_ALPHA, worst.study)

    def confirmed(self, found: Solved, adjusting: Adjusting) -> Promise:
        """The level of `search`, or a lower one if the real analysis needs that."""
        judge, problem = self.metric.judge, self.problem._replace(level=found.level)
        stand_in = in_closed_form(judge)
        is_real = stand_in == judge.method and not any(each.dropout for each in self.endings)
        if is_real and not found.simulated:
            problem = problem._replace(run=replace(self.run, engine=INTEGRAL))
            places = list(map(problem.at, found.places[:1])) or [problem]
            point = _risk(places[0])
            promise = Promise(
                found.level, point, by_rounding=self._is_by_rounding(places[0], point)
            )
        else:
            run = self.run if self.run.simulates else replace(self.run, engine=EXACT_SAMPLER)
            suspects = list(self._suspects(found))
            promise = on_an_exact_engine(
                partial(self._checked, suspects, found.level), replace(run, nsims=CHECK_NSIMS)
            )
        return promise._replace(
            procedure=adjusting.procedure_for(judge).name,
            cvs=found.cvs,
            located_by=None if is_real or not found.cvs else stand_in.analysis,
        )

    def highest(self, sd_ratio: Range | None) -> Promise:
        """The risk at its judge's level, over CVwR, any range of σwT/σwR and its endings."""
        problem = self.problem._replace(level=self.metric.judge.level)
        stand_in = problem._replace(
            study=replace(problem.study, dropout=None),
            method=in_closed_form(self.metric.judge),
            endings=self._complete_endings,
        )
        survey = on_an_exact_engine(
            lambda run: Survey.of(stand_in._replace(run=run), sd_ratio, complete=False),
            self._searching(FEW_NSIMS),
        )
        anew = problem._replace(run=replace(self.run, seed=second_seed(self.run.seed)))
        return self._promise(anew.at(survey.peak[0]))._replace(cvs=survey.cvs)
