"""The search for the smallest number of subjects that reaches a power."""

import bisect
import math
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, TypedDict

from scipy import special

from sdsim._base import values
from sdsim._base.errors import NotEstimable, OutOfReach, UnsupportedError
from sdsim._base.rates import standard_error
from sdsim._base.search import Height, first_reaching, highest, smallest
from sdsim._base.types import Json
from sdsim._engines.runner import Run
from sdsim._engines.table import (
    ENGINES,
    EXACT_SAMPLER,
    INTEGRAL,
    fastest_exact,
    features_of,
)
from sdsim._layouts.allocation import Allocation
from sdsim._layouts.layout import is_parallel
from sdsim._methods.level import Level
from sdsim._methods.method import analysis_of
from sdsim._options.option import Feature
from sdsim._output import text
from sdsim._planning.hopeless import refuse_hopeless
from sdsim._risk.levels import Adjustment, Adjustments, adjustment
from sdsim._risk.procedures import Adjusting
from sdsim._simulation.methods import MethodsByMetric
from sdsim._simulation.power import Power, Powers, power_of
from sdsim._simulation.results import Found
from sdsim._simulation.simulation import Simulation, simulation_of
from sdsim._simulation.words import groups_in_a_sentence
from sdsim._study.metrics import UNNAMED
from sdsim._study.study import Study, allocation_of, split
from sdsim._study.truth import groups_differ

# A step is called when its power is this many standard errors from the target.
DECISIVE = 3.5
_PILOT_NSIMS = 20_000
_NOT_IN_A_PILOT = ("dropout", "errors", "outlier_rate", "outlier_ratio", "outlier_in")
_BIAS = 0.05  # by which a pilot of a simpler study may have too little power
_LARGE = 300  # subjects, past which only a pilot that clearly reaches the target is checked
_RUNS_OF_A_MAP = 20


class Effort(NamedTuple):
    """The numbers of studies for a size that is too close to call."""

    first: int
    most: int
    budget: float  # for the last round, in the samplers' units of cost


UNTIL_DECIDED = Effort(100_000, 102_400_000, 1e10)
_OF_A_PILOT = Effort(5_000, 1_280_000, 1e8)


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


def run_in_groups(run: Run) -> Run:
    """A shortcut has no groups, so the exact sampler takes its place."""
    takes_groups = Feature.GROUPS in ENGINES[run.engine].takes
    return run if takes_groups else replace(run, engine=EXACT_SAMPLER)


def rises_with_n(simulation: Simulation, *, only_grows: bool) -> bool:
    """Whether power is known to rise. `only_grows` says that no group shrinks as n rises."""
    return all(
        not groups_differ(x.truth.study) and x.judge.groups.gains(x.judge.method, only_grows)
        for x in simulation.metrics.values()
    )


@dataclass
class Search:
    """It tries the totals of an allocation. What a size gives is worked out once, as a `Step`."""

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
        return simulation_of(study, self.methods, self.run)

    def _some_simulation(self) -> Simulation:
        """Of a usual size if that can be analysed, and else of a larger one."""
        allocation = self.allocation
        n = first = allocation.at_least(24 * allocation.block)
        while n < allocation.totals[-1]:
            with suppress(NotEstimable):
                return self.simulation(n)
            n = allocation.at_least(2 * n)
        return self.simulation(first)  # it says why no study can be made

    def _step(self, simulation: Simulation, nsims: int) -> Step:
        simulation = replace(simulation, run=replace(self.run, nsims=nsims))
        n = simulation.first.truth.layout.n
        if self.adjusting:
            self.adjustments[n] = levels = adjustment(simulation, self.adjusting)
            metrics = {name: _power_after(each) for name, each in levels.metrics.items()}
            found = Found(_power_after(levels.whole), metrics, levels.inputs)
            own = levels.whole
            level = Level(own.adjusted_alpha, own.alpha_above, own.alpha_switch)
        else:
            found = power_of(simulation, self.power_method)
            level = min((judge.level for judge in simulation.judges), key=lambda x: x.alpha)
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
            runs = _RUNS_OF_A_MAP if self._maps_the_risk else 1
            most = min(effort.most, int(effort.budget / simulation.cost / runs))
            nsims = effort.first if most >= effort.first else min(effort.first, _PILOT_NSIMS)
        while (step := self._step(simulation, nsims))["too_close"] and 4 * nsims <= most:
            nsims *= 4
        return step

    def reaches(self, n: int) -> bool:
        return (self.power(n) or 0) >= self.target

    def _pilot(self) -> "Search":
        """A quick stand-in, whose cost does not grow with n."""
        methods = {
            name: replace(each, exclude_outliers=None, **analysis_of(each).for_a_pilot)
            for name, each in self.methods.items()
        }
        unset: Json = dict.fromkeys(_NOT_IN_A_PILOT)
        run = replace(self.run, engine=EXACT_SAMPLER, nsims=_PILOT_NSIMS, executor=None)
        study = replace(self.study, **unset)
        return Search(study, methods, self.target, run, capacity=self.capacity)

    def _out_of_reach(self, n: int, power: float | None) -> OutOfReach:
        groups = self.allocation.groups(n)
        where, remedy = "", "check theta0, the CVs and any carry-over"
        if len(groups) > 1:
            where = f" in {groups_in_a_sentence(groups)}"
            remedy = "change the groups, the group_model or the assumptions"
        found = f"{power:.3f}"
        if found == f"{self.target:.3f}":
            found = (
                "within Monte Carlo error of the target" if self.run.simulates else f"{power:.6f}"
            )
        return OutOfReach(
            f"Target {self.target:g} is out of reach: of the sizes up to "
            f"{self.allocation.totals[-1]:,}, the highest power that was found is {found}, "
            f"with {n:,} subjects{where}. Lower the target, or {remedy}."
        )

    def _bisected(self, start: int) -> int:
        """From `start` outwards, for a power that rises with n."""
        totals = self.allocation.totals
        at = min(max(bisect.bisect_right(totals, start) - 1, 0), len(totals) - 1)
        found = smallest(lambda each: self.reaches(totals[each]), at, 0, len(totals) - 1)
        if found is None:
            best = max(self.steps, key=lambda n: (self.steps[n]["power"], n))
            raise self._out_of_reach(best, self.power(best))
        return totals[found]

    def _from(self, start: int) -> int:
        if self._maps_the_risk:  # each step is dear, and the level moves n far
            self.power(start := self.allocation.at_least(start - start % self.allocation.block))
            if first := self.steps.get(start):
                start = self._guess(start, first["power"], first["alpha"])
        return self._bisected(start)

    def _screened(self) -> Height:
        """The power of a pilot where that decides, and the search's own everywhere else."""
        pilot = self._pilot()
        is_same = (pilot.study, pilot.methods) == (self.study, self.methods)
        pilot.effort = _OF_A_PILOT

        def height(n: int) -> float | None:
            if n in self.steps or pilot.power(n) is None:
                return self.power(n)
            step = pilot.steps[n]
            excess, margin = step["power"] - self.target, self._noise + (0 if is_same else _BIAS)
            margin += DECISIVE * standard_error(self.target, step["nsims"] or 1)
            if n > _LARGE and (excess < 0 or step["too_close"]):
                return min(step["power"], math.nextafter(self.target, 0))
            is_high = excess > margin and is_same and not self.adjusting
            return step["power"] if excess < -margin or is_high else self.power(n)

        return height

    @property
    def _noise(self) -> float:
        """How far a step may be off that has a fixed number of studies."""
        is_fixed = self.run.simulates and not self.effort
        return DECISIVE * standard_error(self.target, self.run.nsims) if is_fixed else 0.0

    def _scanned(self) -> int:
        """From the least size upwards, for a power that may rise and fall."""
        screened = self._screened() if self.run.simulates else self.power
        tried: dict[int, float | None] = {}
        totals, neighbours = self.allocation.totals, self.allocation.neighbours

        def height(n: int) -> float | None:
            try:
                tried[n] = screened(n)
            except UnsupportedError:  # the integral lacks this size, so ask if it matters
                rough = self._pilot().power(n)
                return rough if (rough or 0) < self.target - _BIAS else 1.0
            return tried[n]

        while n := first_reaching(height, totals, self.target, neighbours, self._noise):
            if self.reaches(n):  # or else the pilot has erred, and the scan now knows better
                at = totals.index(n)
                return totals[smallest(lambda x: self.reaches(totals[x]), at, 0, at) or 0]
        best = highest(screened, totals, tried)
        raise self._out_of_reach(best, screened(best))

    def _guess(self, n: int, power: float, alpha: float) -> int:
        """From the power at one size, as if that of a z test. An integral is worth that effort."""
        known, wanted = special.ndtri([min(power, 0.9999), self.target]) - special.ndtri(alpha)
        return int(n * (min(wanted / known, 10) ** 2 if known > 0 else 10))

    def _guess_from(self, simulation: Simulation) -> int:
        n, alpha = simulation.first.truth.layout.n, simulation.first.judge.alpha
        return self._guess(n, power_of(simulation).whole.power, alpha)

    def _remedy(self, n: int) -> str:
        """For a size that is too close to call."""
        if not self.run.simulates:
            return "Take the next sample size to be safe."
        simulation = self.simulation(n)
        needs = set().union(*(features_of(x.truth, x.judge) for x in simulation.metrics.values()))
        with suppress(UnsupportedError):
            exact = replace(self.run, engine=INTEGRAL, rough=True)
            power_of(simulation_of(simulation.study, simulation.inputs.methods, exact))
            own, layout = simulation.first.judge.analysis.name, simulation.first.truth.layout
            is_default = not is_parallel(layout) or own == ENGINES[INTEGRAL].parallel_analysis
            named = "" if is_default else f" with analysis {own}"
            return f"Engine {INTEGRAL}{named} settles it exactly."
        if (fastest := fastest_exact(needs)) == self.run.engine:
            return "More studies may settle it."
        return f"More studies may settle it; they are quickest on engine {fastest}."

    def find(self, *, guessing: bool = False) -> int:
        """Without `guessing`, an exact search of unscaled limits keeps its released steps."""
        simulation = self._some_simulation()
        for name, metric in simulation.metrics.items():
            refuse_hopeless(name, metric, self.target)
        if self.adjusting:
            self.adjusting.check(simulation)
        if not rises_with_n(simulation, only_grows=self.allocation.only_grows):
            return self._scanned()
        if self.capacity:  # its totals start at the size that suffices without groups
            return self._bisected(0)
        if not self.run.simulates:
            is_dear = simulation.first.judge.reference or guessing
            return self._from(self._guess_from(simulation) if is_dear else 24)
        pilot, start = self._pilot(), values.MAX_SUBJECTS
        try:
            start = pilot._bisected(24)
        except OutOfReach:
            if not pilot.steps[max(pilot.steps)]["too_close"]:
                raise
        return self._from(start)

    def too_close(self, n: int) -> list[str]:
        """A warning, if n or a smaller sample size is too close to the target to call."""
        close = [size for size in sorted(self.steps) if size <= n and self.steps[size]["too_close"]]
        if not close:
            return []
        sizes = text.in_words(close) if len(close) < 4 else f"{close[0]} to {close[-1]}"
        return [
            f"Too close to call: the power at n {sizes} is within its error of the target. "
            f"{self._remedy(n)}"
        ]

    def alone(self, name: str) -> "Search":
        """For one of the metrics."""
        study, adjusting = split(self.study, list(self.methods))[name], self.adjusting
        if adjusting:
            procedure = adjusting.procedure_for(self.powers[max(self.powers)].inputs.judges[name])
            risk_models = {UNNAMED: adjusting.risk_models[name]}
            adjusting = replace(adjusting, procedure=procedure, risk_models=risk_models)
        methods = {UNNAMED: self.methods[name]}
        return replace(self, study=study, methods=methods, adjusting=adjusting)
