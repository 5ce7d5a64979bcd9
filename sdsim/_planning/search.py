"""The search for the smallest number of subjects that reaches a power."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._base.rates import standard_error
from sdsim._base.search import smallest
from sdsim._engines.runner import Run
from sdsim._engines.table import EXACT_SAMPLER
from sdsim._methods.defaults import REML_ANALYSES
from sdsim._methods.limits import true_limits
from sdsim._methods.method import Method
from sdsim._planning.adjust import adjustment
from sdsim._planning.power import power_of
from sdsim._simulation.results import Simulated
from sdsim._simulation.simulation import Simulation, simulation_of
from sdsim._study.study import Study, design_of
from sdsim._study.truth import within_cvs

# A step is called when its power is this many standard errors from the target.
_DECISIVE = 3.5
_FIRST_NSIMS, _MOST_NSIMS = 100_000, 102_400_000
_BUDGET = 1e10  # for the last round of a step, in the samplers' units of cost
_PILOT_NSIMS = 20_000


class Step(NamedTuple):
    n: int
    power: float
    mc_se: float | None
    nsims: int | None
    alpha: float | None
    too_close: bool


@dataclass
class Search:
    study: Study
    method: Method
    target: float
    run: Run
    adaptive: bool
    adjusting: tuple[Any, ...] | None = None
    power_method: str | None = None
    steps: dict[int, Step] = field(default_factory=dict)
    results: dict[int, Simulated] = field(default_factory=dict)

    def _simulation(self, n: int) -> Simulation:
        return simulation_of(replace(self.study, n=n), self.method, self.run)

    def _step(self, simulation: Simulation, nsims: int) -> Step:
        run, n = replace(self.run, nsims=nsims), simulation.truth.layout.n
        if self.adjusting:
            self.results[n] = level = adjustment(
                replace(self.study, n=n), self.method, run, *self.adjusting
            )
            power, error, alpha = level.power_after, level.power_mc_se, level.adjusted_alpha
        else:
            self.results[n] = result = power_of(replace(simulation, run=run), self.power_method)
            power, error, alpha = result.power, result.mc_se, simulation.judge.alpha
        doubt = 0 if error is None else _DECISIVE * max(error, standard_error(self.target, nsims))
        return Step(n, power, error, self.results[n].nsims, alpha, abs(power - self.target) < doubt)

    def reaches(self, n: int) -> bool:
        try:
            simulation = self._simulation(n)
        except InputError:
            return False  # too few subjects; `find` has seen that nothing else is wrong
        nsims = most = self.run.nsims
        if self.adaptive and self.run.simulates:
            most = min(_MOST_NSIMS, int(_BUDGET / simulation.sampler.cost))
            nsims = _FIRST_NSIMS if most >= _FIRST_NSIMS else _PILOT_NSIMS
        while (step := self._step(simulation, nsims)).too_close and 4 * nsims <= most:
            nsims *= 4
        self.steps[n] = step
        return step.power >= self.target

    def _pilot(self) -> "Search":
        """A quick stand-in, whose cost does not grow with n."""
        method = self.method
        if method.analysis in REML_ANALYSES:
            method = replace(method, analysis="anova", df_method=None)
        run = replace(self.run, engine=EXACT_SAMPLER, nsims=_PILOT_NSIMS, executor=None)
        return Search(replace(self.study, dropout=None), method, self.target, run, False)

    def _search(self, start: int) -> int:
        step = len(design_of(self.study).sequences)
        most = values.MAX_SUBJECTS // step
        found = smallest(lambda each: self.reaches(each * step), max(start // step, 1), 1, most)
        if found is None:
            raise InputError(
                f"Target {self.target:g} is out of reach: {most * step:,} subjects give a power of "
                f"{self.steps[most * step].power:.3f}. "
                "Lower the target, or check theta0 and the CVs."
            )
        return found * step

    def find(self) -> int:
        simulation = self._simulation(24 * len(design_of(self.study).sequences))
        _refuse_hopeless(simulation)
        if not self.run.simulates:
            return self._search(24)
        pilot, start = self._pilot(), values.MAX_SUBJECTS
        try:
            start = pilot._search(24)
        except InputError:
            if not pilot.steps[max(pilot.steps)].too_close:
                raise
        return self._search(start)


def _refuse_hopeless(simulation: Simulation) -> None:
    study, method = simulation.truth.study, simulation.judge.method
    lower, upper = true_limits(method, within_cvs(study)[1], None)
    if method.pe_constraint:
        lower, upper = max(lower, method.theta1 or 0), min(upper, method.theta2 or upper)
    if not lower < (study.theta0 or 1) < upper:
        raise InputError(
            f"No sample size helps: theta0 {study.theta0:g} is not inside {lower:.4f} to "
            f"{upper:.4f}, so the power stays near 0.5 or below. Give a ratio nearer to 1."
        )
