"""The plan of `sample_size`: the one study to run, judged as `analyze` will judge it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from sdsim._base.frozen import frozen
from sdsim._base.types import Json, Record
from sdsim._engines.runner import Run
from sdsim._methods.defaults import NOMINAL_ALPHA
from sdsim._methods.level import Level
from sdsim._output.progress import searching
from sdsim._planning.clinic import Clinic
from sdsim._planning.enrolment import enrolment_for
from sdsim._planning.promises import analyze_command
from sdsim._planning.real_search import RealSearch
from sdsim._planning.search import Search
from sdsim._planning.steps import UNTIL_DECIDED, Step
from sdsim._risk.consumer import Point, is_above, risk_at
from sdsim._risk.dropout_patterns import DropoutPattern
from sdsim._risk.promised import Promise, Promiser
from sdsim._risk.survey import Range
from sdsim._simulation.power import Powers
from sdsim._simulation.real import between_to_assume, on_an_exact_engine, with_the_regulators_model
from sdsim._study.metrics import UNNAMED
from sdsim._study.study import group_sizes


class Risks(NamedTuple):
    """Of one metric at its level."""

    promiser: Promiser
    assumed: Promise  # at the assumed CVs, with the evaluable subjects
    promised: Promise | None  # where and in the endings in which the level was made to hold

    @property
    def highest(self) -> Point:
        """A simulated promise stands for the assumed CVs too, if it covers them."""
        if not self.promised:
            return self.assumed.point
        points = self.promised.point, self.assumed.point
        return max(points, key=risk_at) if self.is_inflated else points[0]

    @property
    def is_inflated(self) -> bool:
        """At the assumed CVs. A check on more studies outweighs the noise of that figure."""
        if self.promised and self.promised.procedure == "labes-schuetz":
            return False
        return is_above(self.assumed.point, NOMINAL_ALPHA) and not self.assumed.by_rounding


@dataclass(frozen=True)
class Plan:
    """`powers` are those of the evaluable subjects, and their judges are at the plan's levels."""

    powers: Powers
    risks: Mapping[str, Risks]
    target: float
    expected_dropout: float | None
    groups: tuple[int, ...]  # of those who are enrolled; there may be only one
    endings: Sequence[DropoutPattern]
    sd_ratio: Range | None
    cv_between: float | None  # if it had to be assumed
    steps: Sequence[Step]
    notes: Sequence[str]  # on the regulators' least numbers, if those set the size
    too_close: Sequence[str]

    @property
    def n(self) -> int:
        return sum(self.completer_groups)

    @property
    def completer_groups(self) -> tuple[int, ...]:
        return group_sizes(self.powers.inputs.study)

    @property
    def enrolment(self) -> int:
        return sum(self.groups)

    @property
    def is_in_groups(self) -> bool:
        return len(self.groups) > 1

    @property
    def analyze_command(self) -> str | None:
        return analyze_command(self.powers.inputs)

    def _of_metric(self, name: str) -> Json:
        judge, own, risks = (
            self.powers.inputs.judges[name],
            self.powers.metrics[name],
            self.risks[name],
        )
        return {
            "analysis": judge.analysis.name,
            **judge.level._asdict(),
            "power": own.power,
            "mc_se": own.mc_se,
            "type1_error": risk_at(risks.highest),
            "type1_error_se": risks.highest["mc_se"],
            "maximum": risks.promised and dict(risks.promised.point),
            "cv_r_range": risks.promised and risks.promised.cvs,
            "risk_model": risks.promiser.risk_model,
        }

    def record(self) -> Record:
        """Of several metrics, it has the lowest level, the highest risk and the joint power."""
        metrics, inputs = {name: self._of_metric(name) for name in self.risks}, self.powers.inputs
        lowest = min(metrics.values(), key=lambda each: each["alpha"])
        riskiest = max(metrics.values(), key=lambda each: each["type1_error"])
        found = {
            "n": self.n,
            "enrolment": self.enrolment,
            "groups": self.groups if self.is_in_groups else None,
            "completer_groups": self.completer_groups if self.is_in_groups else None,
            **riskiest,
            **{key: lowest[key] for key in ("analysis", *Level._fields)},
            "power": self.powers.whole.power,
            "mc_se": self.powers.whole.mc_se,
            "too_close": bool(self.too_close),
            "sd_ratio": self.sd_ratio,
            "endings": tuple(each.to_dict() for each in self.endings),
            "cv_between": self.cv_between,
            "engine": inputs.engine,
            "nsims": inputs.nsims,
            "seed": inputs.seed,
            "by_metric": None if UNNAMED in metrics else metrics,
        }
        return frozen(found)


class Planner(NamedTuple):
    """What a result keeps, so that it can work its plan out on first use."""

    clinic: Clinic
    n: int  # without a capacity, by the method's defaults for a simulation
    n_grouped: int | None

    def _search(self, asked: Search, run: Run) -> RealSearch:
        methods = with_the_regulators_model(asked.methods)
        study, effort = asked.study, asked.effort
        if between := between_to_assume(study, methods):
            # A number of studies that was meant for a closed form could take hours with REML.
            study, effort = replace(study, cv_between=between), UNTIL_DECIDED
        adjusting, loss = asked.adjusting and replace(asked.adjusting), self.clinic.loss or 0.0
        return RealSearch(
            study, methods, asked.target, run, effort, adjusting, None, asked.capacity, loss
        )

    def _in_groups(self, least: int, run: Run) -> tuple[RealSearch, int]:
        search = self._search(self.clinic.in_groups(least), run)
        return search, search.find_near(self.n_grouped or least)

    def _sized(self, run: Run) -> tuple[RealSearch, int]:
        """With a capacity, the study has groups only if no single group is enough."""
        clinic, least = self.clinic, self.clinic.least_in_groups
        if least and self.n >= least:
            search, n = self._in_groups(least, run)
            if n > least:
                return search, n
        search = self._search(clinic.without_groups(), run)
        n = search.find_near(self.n)
        return self._in_groups(least, run) if least and n >= least else (search, n)

    def _plan(self, run: Run) -> Plan:
        search, n = self._sized(run)
        powers, adjusting = search.powers[n], search.adjusting
        simulation = search.simulation(n).at([x.level for x in powers.inputs.judges.values()])
        risks = {
            x.name: Risks(x, x.at(), search.promises.get(n, {}).get(x.name))
            for x in search.promisers(n, simulation)
        }
        needed = min(n, self.n) if n == search.least else n
        return Plan(
            powers=powers,
            risks=risks,
            target=search.target,
            expected_dropout=self.clinic.loss,
            groups=group_sizes(search.enrolled(n)),
            endings=search.endings(n) if adjusting else (),
            sd_ratio=adjusting.sd_ratio if adjusting else None,
            cv_between=None
            if self.clinic.asked.study.cv_between is not None
            else search.study.cv_between,
            steps=[search.steps[each] for each in sorted(search.steps)],
            notes=enrolment_for(needed, search.study, search.methods, search.loss)[1],
            too_close=search.too_close(n),
        )

    def plan(self) -> Plan:
        run = replace(self.clinic.asked.run, real=True)
        with searching("Planning the study", quiet=run.quiet):
            return on_an_exact_engine(self._plan, run)
