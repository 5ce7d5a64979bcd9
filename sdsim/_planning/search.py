"""The search for the smallest number of subjects that reaches a power."""

import bisect
import math
from contextlib import suppress
from dataclasses import replace

from scipy import special

from sdsim._base import values
from sdsim._base.errors import NotEstimable, OutOfReach, UnsupportedError
from sdsim._base.messages import advised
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
from sdsim._layouts.layout import is_parallel
from sdsim._methods.method import analysis_of
from sdsim._options.option import Feature
from sdsim._output import text
from sdsim._planning.hopeless import refuse_hopeless
from sdsim._planning.steps import DECISIVE, FEW_STUDIES, Effort, Steps
from sdsim._simulation.power import power_of
from sdsim._simulation.simulation import Simulation, simulation_of
from sdsim._simulation.words import groups_in_a_sentence
from sdsim._study.metrics import UNNAMED
from sdsim._study.study import allocations_in, split
from sdsim._study.truth import groups_differ

_NOT_IN_A_PILOT = ("dropout", "errors", "outlier_rate", "outlier_ratio", "outlier_in")
_BIAS = 0.05  # by which a pilot of a simpler study may have too little power
_LARGE = 300  # subjects, past which only a pilot that clearly reaches the target is checked
_OF_A_PILOT = Effort(5_000, 1_280_000, 1e8)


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


class Search(Steps):
    """It knows an allocation and the power at each of its totals, and nothing else of groups."""

    def _some_simulation(self) -> Simulation:
        """Of a usual size if that can be analysed, and else of a larger one."""
        allocation = self.allocation
        n = first = allocation.at_least(24 * allocation.block)
        while n < allocation.totals[-1]:
            with suppress(NotEstimable):
                return self.simulation(n)
            n = allocation.at_least(2 * n)
        return self.simulation(first)  # it says why no study can be made

    def _pilot(self) -> "Search":
        """A quick stand-in, whose cost does not grow with n."""
        methods = {
            name: replace(each, exclude_outliers=None, **analysis_of(each).for_a_pilot)
            for name, each in self.methods.items()
        }
        unset: Json = dict.fromkeys(_NOT_IN_A_PILOT)
        run = replace(self.run, engine=EXACT_SAMPLER, nsims=FEW_STUDIES, executor=None, real=False)
        study = replace(self.study, **unset)
        return Search(study, methods, self.target, run, capacity=self.capacity)

    def _out_of_reach(self, n: int) -> OutOfReach:
        """A pilot may have found the size, but the power that is named is the study's own."""
        groups, own = self.allocation.groups(n), self
        where, remedy = "", "check theta0, the CVs and any carry-over"
        if len(groups) > 1:
            where = f" in {groups_in_a_sentence(groups)}"
            remedy = "change the groups, the group_model or the assumptions"
        if n not in self.steps:
            own = replace(self._pilot(), effort=_OF_A_PILOT)
            if (own.study, own.methods) != (self.study, self.methods):
                nsims = int(min(FEW_STUDIES, 10 * _OF_A_PILOT.budget / self.simulation(n).cost))
                own = Search(
                    self.study,
                    self.methods,
                    self.target,
                    replace(self.run, nsims=nsims + 1),
                    capacity=self.capacity,
                )
            where += " and no adjustment of alpha" * bool(self.adjusting)
        power = own.power(n) or 0
        found = f"{power:.3f}"
        if float(found) >= round(self.target, 3):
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
            raise self._out_of_reach(self.best)
        return totals[found]

    def _by_corners(self, start: int) -> int | None:
        """The answer of a search that looks only at the corners, if the whole map confirms it.

        The corners can only allow a higher level than the map, so a size that fails by them fails.
        """
        assert self.adjusting
        quick = replace(self, adjusting=replace(self.adjusting, by_corners=True))
        n = quick._from(start)
        self.power(n)
        if not math.isclose(self.steps[n]["alpha"], quick.steps[n]["alpha"], rel_tol=1e-7):
            self.steps.clear()
            return None
        self.steps |= {size: step for size, step in quick.steps.items() if size != n}
        return n if self.reaches(n) else None

    def _from(self, start: int) -> int:
        own = self.adjusting
        may_be_quick = own and own.procedure.peaks_at_a_corner and not own.by_corners
        if may_be_quick and (n := self._by_corners(start)):
            return n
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
        screened, tried = self._screened() if self.run.simulates else self.power, set[int]()
        totals, neighbours = self.allocation.totals, self.allocation.neighbours

        def height(n: int) -> float | None:
            try:
                found = screened(n)
            except UnsupportedError:  # the integral lacks this size, so ask if it matters
                rough = self._pilot().power(n)
                return rough if (rough or 0) < self.target - _BIAS else 1.0
            tried.add(n)
            return found

        while n := first_reaching(height, totals, self.target, neighbours, self._noise):
            if self.reaches(n):  # or else the pilot has erred, and the scan now knows better
                at = totals.index(n)
                return totals[smallest(lambda x: self.reaches(totals[x]), at, 0, at) or 0]
        raise self._out_of_reach(highest(screened, totals, tried))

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
            return f"Engine {INTEGRAL}{named} decides it without simulation."
        if (fastest := fastest_exact(needs)) == self.run.engine:
            return "A run with more studies may decide it."
        return f"A run with more studies may decide it, and is quickest on engine {fastest}."

    def find(self, *, guessing: bool = False, near: int | None = None) -> int:
        """Without `guessing`, an exact search of unscaled limits keeps its released steps.

        `near` is a size that is probably close to the answer.
        """
        simulation = self._some_simulation()
        for name, metric in simulation.metrics.items():
            refuse_hopeless(name, metric, self.target)
        if self.adjusting:
            self.adjusting.check(simulation)
        if not rises_with_n(simulation, only_grows=self.allocation.only_grows):
            return self._scanned()
        if self.capacity:  # its totals start at the size that suffices without groups
            return self._bisected(0)
        if near:
            return self._from(near)
        if not self.run.simulates:
            is_dear = simulation.first.judge.reference or guessing
            return self._from(self._guess_from(simulation) if is_dear else 24)
        pilot, start = self._pilot(), values.MAX_SUBJECTS
        if allocations_in(self.study):  # some group models are dear, and most sizes are far off
            pilot.effort = Effort(FEW_STUDIES // 16, FEW_STUDIES, math.inf)
        try:
            start = pilot._bisected(24)
        except OutOfReach:
            if not pilot.steps[max(pilot.steps)]["too_close"]:
                raise self._out_of_reach(pilot.best) from None
        return self._from(start)

    def too_close(self, n: int) -> list[str]:
        """A warning, if n or a smaller sample size is too close to the target to call."""
        close = [size for size in sorted(self.steps) if size <= n and self.steps[size]["too_close"]]
        if not close:
            return []
        sizes = text.in_words(close) if len(close) < 4 else f"{close[0]} to {close[-1]}"
        return [
            advised(
                f"The sample size is uncertain, because the power at n {sizes} is within its "
                "error of the target.",
                self._remedy(n),
            )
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
