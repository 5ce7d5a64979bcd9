"""The search for the smallest number of subjects that reaches a power."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TypedDict

import numpy as np
from scipy import special

from sdsim._base import values
from sdsim._base.errors import InputError, RuleError
from sdsim._base.lognormal import cv_of, sd_of
from sdsim._base.rates import standard_error
from sdsim._base.search import smallest
from sdsim._engines.runner import Run
from sdsim._engines.table import (
    ENGINES,
    EXACT_SAMPLER,
    INTEGRAL,
    Metric,
    fastest_exact,
    features_of,
)
from sdsim._exact.expected import prior_nodes
from sdsim._methods.judge import Judge
from sdsim._methods.level import Level
from sdsim._methods.limits import true_limits
from sdsim._methods.method import Method, analysis_of
from sdsim._options.option import Feature
from sdsim._output import text
from sdsim._risk.levels import Adjustment, Adjustments, adjustment
from sdsim._risk.procedures import Adjusting
from sdsim._simulation.methods import MethodsByMetric
from sdsim._simulation.power import Power, Powers, power_of
from sdsim._simulation.results import Found
from sdsim._simulation.simulation import Simulation, simulation_of
from sdsim._simulation.words import of_metric
from sdsim._study.metrics import UNNAMED
from sdsim._study.study import Study, design_of, split
from sdsim._study.truth import Truth, has_carryover, is_uncertain, within_cvs

# A step is called when its power is this many standard errors from the target.
DECISIVE = 3.5
_FIRST_NSIMS, _MOST_NSIMS = 100_000, 102_400_000
_BUDGET = 1e10  # for the last round of a step, in the samplers' units of cost
_PILOT_NSIMS = 20_000
_RUNS_OF_A_MAP = 20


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
class Search:
    study: Study
    methods: MethodsByMetric
    target: float
    run: Run
    adaptive: bool
    adjusting: Adjusting | None = None
    power_method: str | None = None
    groups_of: Callable[[int], tuple[int, ...]] | None = None  # at each n
    steps: dict[int, Step] = field(default_factory=dict, init=False)
    # With the judges at their levels.
    powers: dict[int, Powers] = field(default_factory=dict, init=False)
    adjustments: dict[int, Adjustments] = field(default_factory=dict, init=False)

    def _simulation(self, n: int) -> Simulation:
        groups = self.groups_of and self.groups_of(n)
        return simulation_of(replace(self.study, n=n, groups=groups), self.methods, self.run)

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

    def reaches(self, n: int) -> bool:
        if n in self.steps:
            return self.steps[n]["power"] >= self.target
        try:
            simulation = self._simulation(n)
        except InputError:
            return False  # too few subjects; `find` has seen that nothing else is wrong
        nsims = most = self.run.nsims
        if self.adaptive and self.run.simulates:
            runs = _RUNS_OF_A_MAP if self._maps_the_risk else 1
            most = min(_MOST_NSIMS, int(_BUDGET / simulation.cost / runs))
            nsims = _FIRST_NSIMS if most >= _FIRST_NSIMS else _PILOT_NSIMS
        while (step := self._step(simulation, nsims))["too_close"] and 4 * nsims <= most:
            nsims *= 4
        self.steps[n] = step
        return step["power"] >= self.target

    def _pilot(self) -> "Search":
        """A quick stand-in, whose cost does not grow with n."""
        methods = {
            name: replace(each, exclude_outliers=None, **analysis_of(each).for_a_pilot)
            for name, each in self.methods.items()
        }
        study = replace(
            self.study,
            dropout=None,
            errors=None,
            outlier_rate=None,
            outlier_ratio=None,
            outlier_in=None,
        )
        run = replace(self.run, engine=EXACT_SAMPLER, nsims=_PILOT_NSIMS, executor=None)
        return Search(study, methods, self.target, run, False)

    def _search(self, start: int, least: int = 0) -> int:
        step = len(design_of(self.study).sequences)
        most = values.MAX_SUBJECTS // step
        if self._maps_the_risk and not least:  # each step is dear, and the level moves n far
            self.reaches(start := max(start // step, 1) * step)
            if first := self.steps.get(start):
                start = min(self._guess(start, first["power"], first["alpha"]), most * step)
        found = smallest(
            lambda each: self.reaches(each * step), max(start // step, 1), least // step or 1, most
        )
        if found is None and most * step not in self.steps:
            self._simulation(most * step)  # it says why no study can be made
        if found is None:
            raise InputError(
                f"Target {self.target:g} is out of reach: {most * step:,} subjects give a power of "
                f"{self.steps[most * step]['power']:.3f}. "
                "Lower the target, or check theta0, the CVs and any carry-over."
            )
        return found * step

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
        needs = set().union(
            *(features_of(x.truth, x.judge) for x in self._simulation(n).metrics.values())
        )
        if needs <= ENGINES[INTEGRAL].takes:
            welch = any(each.companion for each in self._simulation(n).judges)
            return f"Engine {INTEGRAL}{' with analysis welch' if welch else ''} settles it exactly."
        if (fastest := fastest_exact(needs)) == self.run.engine:
            return "More studies may settle it."
        return f"More studies may settle it; they are quickest on engine {fastest}."

    def find(self, *, guessing: bool = False) -> int:
        """Without `guessing`, an exact search of unscaled limits keeps its released steps."""
        simulation = self._simulation(24 * len(design_of(self.study).sequences))
        for name, metric in simulation.metrics.items():
            _refuse_hopeless(name, metric, self.target)
        if self.adjusting:
            self.adjusting.check(simulation)
        if not self.run.simulates:
            is_dear = simulation.first.judge.reference or guessing
            return self._search(self._guess_from(simulation) if is_dear else 24)
        pilot, start = self._pilot(), values.MAX_SUBJECTS
        try:
            start = pilot._search(24)
        except RuleError:
            raise
        except InputError:
            if not pilot.steps[max(pilot.steps)]["too_close"]:
                raise
        return self._search(start)

    def too_close(self, n: int) -> list[str]:
        """A warning, if n or the sample size below it is too close to the target to call."""
        near = (n - len(design_of(self.study).sequences), n)
        close = [size for size in near if size in self.steps and self.steps[size]["too_close"]]
        if not close:
            return []
        return [
            f"Too close to call: the power at n {text.joined(close, ' and ')} is within its error "
            f"of the target. {self._remedy(n)}"
        ]

    @property
    def run_in_groups(self) -> Run:
        takes_groups = Feature.GROUPS in ENGINES[self.run.engine].takes
        return self.run if takes_groups else replace(self.run, engine=EXACT_SAMPLER)

    def in_groups(
        self, n: int, groups_of: Callable[[int], tuple[int, ...]]
    ) -> tuple[int, "Search"]:
        """The first size from n on that reaches the target under model II, and its search."""
        adjusting = self.adjusting and replace(self.adjusting)  # without what is known by n
        search = replace(self, run=self.run_in_groups, adjusting=adjusting, groups_of=groups_of)
        return search._search(n, n), search

    def alone(self, name: str) -> "Search":
        """For one of the metrics."""
        study, adjusting = split(self.study, list(self.methods))[name], self.adjusting
        if adjusting:
            procedure = adjusting.procedure_for(self.powers[max(self.powers)].inputs.judges[name])
            risk_models = {UNNAMED: adjusting.risk_models[name]}
            adjusting = replace(adjusting, procedure=procedure, risk_models=risk_models)
        methods = {UNNAMED: self.methods[name]}
        return replace(self, study=study, methods=methods, adjusting=adjusting)


def _passing_ratios(method: Method, cv_r: float) -> tuple[float, float]:
    """The true ratios with which a study of infinite size passes."""
    lower, upper = true_limits(method, cv_r, None)
    if method.pe_constraint:
        return max(lower, method.theta1 or 0), min(upper, method.theta2 or upper)
    return lower, upper


def _ceiling(truth: Truth, judge: Judge) -> float:
    """The expected power of a study of infinite size: the chance of such a ratio."""
    study = truth.study
    swr, scales, weights = sd_of(within_cvs(study)[1]), np.ones(1), np.ones(1)
    if study.cv_df:
        corners = judge.corners(0.01, 2.0, 2) if judge.reference else np.zeros(0)
        scales, weights = prior_nodes(study.cv_df, 8, corners / swr)
    cvs = cv_of(np.minimum(swr * scales, 3) ** 2)
    with np.errstate(divide="ignore"):
        limits = np.log([_passing_ratios(judge.method, cv) for cv in cvs]).T
        scores = (limits - truth.log_ratio) / (scales * (study.theta0_se or 0))
    return float(weights @ (special.ndtr(scores[1]) - special.ndtr(scores[0])))


def _refuse_hopeless(name: str, metric: Metric, target: float) -> None:
    study, method, of = metric.truth.study, metric.judge.method, of_metric(name)
    # Carry-over and outliers move the estimate away from theta0.
    if metric.judge.preset.is_opaque or has_carryover(study) or study.outlier_rate:
        return
    lower, upper = _passing_ratios(method, within_cvs(study)[1])
    if not lower < study.theta0 < upper:
        raise InputError(
            f"No sample size helps: theta0 {study.theta0:g}{of} is not inside {lower:.4f} to "
            f"{upper:.4f}, so the power stays near 0.5 or below. Give a ratio nearer to 1."
        )
    if is_uncertain(study) and (ceiling := _ceiling(metric.truth, metric.judge)) <= target:
        raise InputError(
            f"Target {target:g} is out of reach: the true ratio{of} lies inside the limits with a "
            f"chance of only {ceiling:.4f}, which is the ceiling of the expected power at any "
            "sample size. Lower the target, or get a better estimate from a larger pilot."
        )
