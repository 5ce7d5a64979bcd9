"""The search for the size of a plan. It judges each size as `analyze` will judge the study."""

import bisect
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

from sdsim._base.errors import NotEstimable
from sdsim._base.types import Json
from sdsim._engines.table import GOLD_STANDARD
from sdsim._layouts.allocation import Allocation, thinned
from sdsim._methods.level import Level
from sdsim._methods.limits import risk_models_of
from sdsim._planning.enrolment import enrolment_for
from sdsim._planning.search import Search, rises_with_n
from sdsim._risk.dropout_patterns import DropoutPattern, dropout_patterns_of, without_mirror_images
from sdsim._risk.promised import Promise, Promiser
from sdsim._risk.solving import Solved
from sdsim._simulation.power import Powers
from sdsim._simulation.simulation import Simulation, simulation_of
from sdsim._study.study import ALLOCATIONS, Study, allocation_of


@dataclass
class RealSearch(Search):
    """Its sizes count the evaluable subjects. Each has its enrolment, and so its endings.

    A size is first tried at the level of the closed form. Only the one that is chosen gets the
    dearer check with the real analysis, which can lower the level but never raises it.
    """

    loss: float = 0.0  # the expected dropout rate
    solved: dict[int, dict[str, Solved]] = field(default_factory=dict, init=False)
    promises: dict[int, dict[str, Promise]] = field(default_factory=dict, init=False)

    @cached_property
    def allocation(self) -> Allocation:
        return (self.capacity or allocation_of(self.study)).after_dropouts(self.loss)

    def enrolment(self, n: int) -> int:
        return enrolment_for(n, self.study, self.methods, self.loss)[0]

    @cached_property
    def least(self) -> int:
        """So many remain of the fewest that regulators allow to be enrolled."""
        totals = self.allocation.totals
        return totals[
            bisect.bisect_right(totals, self.enrolment(totals[0]), key=self.enrolment) - 1
        ]

    def _sized(self, sizes: Json) -> Study:
        return replace(self.study, **dict.fromkeys(ALLOCATIONS) | sizes)

    def enrolled(self, n: int) -> Study:
        total = self.enrolment(n)
        groups = self.allocation.of_enrolment(total)
        return self._sized({"n": total, "groups": groups if len(groups) > 1 else None})

    def evaluable(self, n: int) -> Study:
        """Groups of a given size are enrolled whole, and all lose in proportion."""
        groups = self.allocation.of_enrolment(self.enrolment(n))
        if self.study.group_size and self.loss and len(groups) > 1:
            return self._sized({"n": n, "groups": thinned(groups, n)})
        return replace(self.study, **self.allocation.options(n))

    def simulation(self, n: int) -> Simulation:
        if n < self.least:
            raise NotEstimable(f"Regulators ask for more than {n} subjects.")
        return simulation_of(self.evaluable(n), self.methods, replace(self.run, passes_only=True))

    def endings(self, n: int) -> list[DropoutPattern]:
        """Without those in which `analyze` can give no verdict, and which so have no risk."""
        found, run = [], replace(self.run, engine=GOLD_STANDARD)
        for ending in dropout_patterns_of(self.enrolled(n), self.evaluable(n)):
            with suppress(NotEstimable):
                simulation_of(replace(self.study, **ending.options), self.methods, run)
                found.append(ending)
        return found

    def promisers(self, n: int, simulation: Simulation) -> list[Promiser]:
        own = self.adjusting
        models = own.risk_models if own else risk_models_of(self.methods, None)
        endings = without_mirror_images(self.endings(n), self.study) if own else ()
        metrics = simulation.metrics.items()
        return [Promiser(name, x, self.run, models[name], endings) for name, x in metrics]

    def _price(self, simulation: Simulation) -> float:
        return simulation.effort  # a level is found once, however many studies the power takes

    def _powers(self, n: int, simulation: Simulation) -> tuple[Powers, Level]:
        if not self.adjusting:
            return self._as_judged(simulation)
        if n not in self.solved:
            self.solved[n] = {
                x.name: x.search(self.adjusting) for x in self.promisers(n, simulation)
            }
        levels = [each.level for each in (self.promises.get(n) or self.solved[n]).values()]
        return self._as_judged(simulation.at(levels))

    def _confirm(self, n: int) -> None:
        solved, adjusting = self.solved[n], self.adjusting
        assert adjusting
        promisers = self.promisers(n, self.simulation(n))
        self.promises[n] = {x.name: x.confirmed(solved[x.name], adjusting) for x in promisers}
        if any(self.promises[n][name].level != solved[name].level for name in solved):
            # The larger sizes may have been tried at the corners alone.
            self.steps = {size: step for size, step in self.steps.items() if size < n}

    def find_near(self, start: int) -> int:
        """For a study that has passed the checks of `find`, which gave a size near `start`."""
        rises = rises_with_n(self._some_simulation(), only_grows=self.allocation.only_grows)
        n = self._from(max(start, self.least)) if rises else self._scanned()
        while self.adjusting and n not in self.promises:
            self._confirm(n)
            if not self.reaches(n):
                n = self._bisected(n) if rises else self._scanned()
        return n
