"""How far a figure for a stand-in lies from that of the analysis which `analyze` will fit."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, TypedDict

from sdsim._base.errors import InputError
from sdsim._base.frozen import frozen
from sdsim._base.messages import advice
from sdsim._engines.runner import run_of
from sdsim._engines.table import INTEGRAL
from sdsim._layouts.layout import is_complete
from sdsim._methods.analyses import ANALYSES
from sdsim._methods.defaults import analysed_layout
from sdsim._methods.judge import Judge, judge_of
from sdsim._risk.consumer import Point, risk_at
from sdsim._simulation.power import power_of
from sdsim._simulation.real import between_to_assume, in_closed_form, is_mixed, on_an_exact_engine
from sdsim._simulation.results import ByMetric, Inputs
from sdsim._simulation.simulation import Simulation, simulation_of
from sdsim._study.study import Study, layout_of

if TYPE_CHECKING:
    from sdsim._risk.promised import Promiser

_NSIMS = 50_000
_CLEAR = {"power": 0.005, "type1_error": 0.002}  # differences that matter to a plan
Chance = tuple[float, float | None]  # with its Monte Carlo SE


class AsAnalyzed(TypedDict):
    analysis: str
    value: float
    mc_se: float | None
    difference: float  # from the result's own figure


def _real_judge(judge: Judge, study: Study) -> Judge:
    asked = replace(judge.asked, analysis=None) if judge.by_engine else judge.asked
    return judge_of(asked, analysed_layout(asked, layout_of(study)), real=True)


def _nearest(real: Judge, study: Study) -> str:
    """The real analysis, or one in closed form that gives nearly the same figures.

    None does if periods are missing, or if the FDA's mixed model must pass at any CV.
    """
    is_whole = is_complete(layout_of(study)) and not study.dropout
    is_close = is_whole and not real.criteria.narrow
    return str(in_closed_form(real).analysis) if is_close else real.analysis.name


def _compared(
    inputs: Inputs, own: Chance, least: float, chance: Callable[[Simulation], Chance]
) -> AsAnalyzed | None:
    study, judges = inputs.study, inputs.judges
    real = {name: _real_judge(judge, study) for name, judge in judges.items()}
    others = {
        name: analysis
        for name, judge in judges.items()
        if real[name].analysis != judge.analysis
        and (analysis := _nearest(real[name], study)) != judge.analysis.name
    }
    if not others:
        return None
    methods = inputs.final_methods
    methods |= {name: replace(methods[name], analysis=each) for name, each in others.items()}
    if between := between_to_assume(study, methods):
        study = replace(study, cv_between=between)
    run = run_of(INTEGRAL, quiet=True)
    run = replace(run, nsims=_NSIMS, seed=inputs.seed or run.seed, passes_only=True)
    with suppress(InputError):  # the result stands, even if the real analysis cannot be had
        value, error = on_an_exact_engine(lambda x: chance(simulation_of(study, methods, x)), run)
        if abs(value - own[0]) > least + 3 * math.hypot(error or 0, own[1] or 0):
            name = real[next(iter(others))].analysis.name
            return frozen(
                AsAnalyzed(analysis=name, value=value, mc_se=error, difference=value - own[0])
            )
    return None


def power_as_analyzed(inputs: Inputs, own: Chance) -> AsAnalyzed | None:
    """None unless it is clearly another."""

    def chance(simulation: Simulation) -> Chance:
        found = power_of(simulation).whole
        return found.power, found.mc_se

    return _compared(inputs, own, _CLEAR["power"], chance)


def risk_as_analyzed(
    inputs: Inputs,
    name: str,
    risk_model: str | None,
    own: Chance,
    where: Callable[["Promiser"], Point],
) -> AsAnalyzed | None:
    """Of one metric. None unless it is clearly another."""
    from sdsim._risk.promised import Promiser  # which a power need not wait for

    def chance(simulation: Simulation) -> Chance:
        point = where(Promiser(name, simulation.first, simulation.run, risk_model))
        return risk_at(point), point["mc_se"]

    return _compared(inputs.of_metric(name), own, _CLEAR["type1_error"], chance)


def on_the_real_analysis(found: AsAnalyzed | None, what: str, remedy: str = "") -> Iterator[str]:
    """`what` names the figure, as in "the power"."""
    if not found:
        return
    analysis, difference = ANALYSES[found["analysis"]], found["difference"]
    yield (
        f"A real study would by default be analysed by {analysis.phrase}. With that analysis, "
        f"{what} is about {found['value']:.3f}, which is {abs(difference):.3f} "
        f"{'higher' if difference > 0 else 'lower'}."
    )
    between = " and cv-between" * is_mixed(analysis)
    yield advice(f"To get {remedy or 'that figure'}, give analysis {analysis.name}{between}.")


@dataclass(frozen=True, kw_only=True, repr=False)
class ComparedRisks(ByMetric):
    """A result whose risks are compared, on first use, with those of the real analysis."""

    _on_first_use = ("as_analyzed",)

    @abstractmethod
    def _compare(self, name: str) -> AsAnalyzed | None: ...

    @cached_property
    def _real(self) -> dict[str, AsAnalyzed | None]:
        return {name: self._compare(name) for name in (self._found.metrics if self._found else ())}

    @property
    def as_analyzed(self) -> AsAnalyzed | None:
        """The type I error under the analysis that `analyze` would fit, if that clearly differs.

        With several metrics, it is the highest such value. It is None if there is no difference.
        """
        return max(filter(None, self._real.values()), key=lambda x: x["value"], default=None)
