"""The power at each sample size that a search tries, with as many studies as it takes to decide."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, TypedDict

from sdsim._base.errors import NotEstimable
from sdsim._base.rates import standard_error
from sdsim._engines.runner import Run
from sdsim._layouts.allocation import Allocation
from sdsim._methods.level import Level
from sdsim._risk.levels import Adjustment, Adjustments, adjustment
from sdsim._risk.procedures import Adjusting
from sdsim._simulation.methods import MethodsByMetric
from sdsim._simulation.power import Power, Powers, power_of
from sdsim._simulation.results import Found
from sdsim._simulation.simulation import Simulation, simulation_of
from sdsim._study.study import Study, allocation_of

# A step is called when its power is this many standard errors from the target.
DECISIVE = 3.5
FEW_STUDIES = 20_000
_RUNS_OF_A_MAP = 20


class Effort(NamedTuple):
    """The numbers of studies for a size that is too close to call."""

    first: int
    most: int
    budget: float  # for the last round, in the samplers' units of cost


UNTIL_DECIDED = Effort(100_000, 102_400_000, 1e10)


class Step(TypedDict):
    n: int
    power: float
    mc_se: float | None
    nsims: int | None
    alpha: float
    alpha_above: float | None
    alpha_switch: float | None
    too_close: bool


def _power_after(own: Adjustment) -> Power:
    return Power(power=own.power_after, mc_se=own.power_mc_se, theta0=own.theta0, error=own.error)


@dataclass
class Steps:
    """What each total of an allocation gives. That is worked out once, as a `Step`."""

    study: Study
    methods: MethodsByMetric
    target: float
    run: Run
    effort: Effort | None = None  # or else each step has the run's number of studies
    adjusting: Adjusting | None = None
    power_method: str | None = None
    capacity: Allocation | None = None  # in place of the study's own allocation
    steps: dict[int, Step] = field(default_factory=dict, init=False)
    # With the judges at their levels.
    powers: dict[int, Powers] = field(default_factory=dict, init=False)
    adjustments: dict[int, Adjustments] = field(default_factory=dict, init=False)
    too_small: set[int] = field(default_factory=set, init=False)  # to be analysed

    @cached_property
    def allocation(self) -> Allocation:
        return self.capacity or allocation_of(self.study)

    def simulation(self, n: int) -> Simulation:
        study = replace(self.study, **self.allocation.options(n))
        return simulation_of(study, self.methods, replace(self.run, passes_only=True))

    def _powers(self, n: int, simulation: Simulation) -> tuple[Powers, Level]:
        """With the lowest of the metrics' levels."""
        if not self.adjusting:
            return self._as_judged(simulation)
        self.adjustments[n] = levels = adjustment(simulation, self.adjusting)
        metrics = {name: _power_after(each) for name, each in levels.metrics.items()}
        own = levels.whole
        level = Level(own.adjusted_alpha, own.alpha_above, own.alpha_switch)
        return Found(_power_after(own), metrics, levels.inputs), level

    def _as_judged(self, simulation: Simulation) -> tuple[Powers, Level]:
        level = min((judge.level for judge in simulation.judges), key=lambda x: x.alpha)
        return power_of(simulation, self.power_method), level

    def _price(self, simulation: Simulation) -> float:
        """Of one more study in a step."""
        return _RUNS_OF_A_MAP * simulation.cost if self._maps_the_risk else simulation.effort

    def _step(self, simulation: Simulation, nsims: int) -> Step:
        n = simulation.first.truth.layout.n
        found, level = self._powers(n, replace(simulation, run=replace(self.run, nsims=nsims)))
        self.powers[n], whole, margin = found, found.whole, found.whole.error or 0
        if whole.mc_se is not None:
            margin = DECISIVE * max(whole.mc_se, standard_error(self.target, nsims))
        close = abs(whole.power - self.target) < margin
        return Step(
            n=n,
            power=whole.power,
            mc_se=whole.mc_se,
            nsims=found.inputs.nsims,
            alpha=level.alpha,
            alpha_above=level.alpha_above,
            alpha_switch=level.alpha_switch,
            too_close=close,
        )

    @property
    def _maps_the_risk(self) -> bool:
        return bool(self.adjusting and self.adjusting.procedure.is_for_any_cv)

    def power(self, n: int) -> float | None:
        """None if so few subjects cannot be analysed."""
        if n not in self.steps and n not in self.too_small:
            try:
                simulation = self.simulation(n)
            except NotEstimable:
                self.too_small.add(n)
            else:
                self.steps[n] = self._decided(simulation)
        return self.steps[n]["power"] if n in self.steps else None

    def _decided(self, simulation: Simulation) -> Step:
        """With more and more studies, while it is too close to call."""
        nsims = most = self.run.nsims
        if (effort := self.effort) and self.run.simulates:
            most = int(min(effort.most, effort.budget / self._price(simulation)))
            nsims = effort.first if most >= effort.first else min(effort.first, FEW_STUDIES)
        while (step := self._step(simulation, nsims))["too_close"] and 4 * nsims <= most:
            nsims *= 4
        return step

    def reaches(self, n: int) -> bool:
        return (self.power(n) or 0) >= self.target

    @property
    def best(self) -> int:
        """The size with the highest power so far."""
        return max(self.steps, key=lambda n: (self.steps[n]["power"], n))
