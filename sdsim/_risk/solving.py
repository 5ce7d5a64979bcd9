"""The highest significance level that controls the type I error at one pair of CVs.

It is the root of TIE(alpha) = nominal, where TIE is the probability of passing with the true ratio
on the less favourable limit. The source is Labes and Schütz, "Inflation of type I error in the
evaluation of scaled average bioequivalence, and a method for its control".
"""

import functools
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from sdsim._base.errors import Uncontrollable
from sdsim._base.rates import standard_error
from sdsim._engines.tally import tally
from sdsim._methods.judge import Judge
from sdsim._methods.level import Level
from sdsim._models.model import Estimates, subset
from sdsim._risk.consumer import ConsumerRisk, Point, TrueCvs
from sdsim._risk.words import cvs_in_words
from sdsim._simulation.power import Power, power_of
from sdsim._simulation.simulation import Simulation
from sdsim._study.study import Study, layout_of
from sdsim._study.truth import has_carryover, within_cvs

Family = Callable[[float], Level]  # the levels that rise with alpha


class Solved(NamedTuple):
    level: Level
    error: float  # of its alpha: a standard error if it was simulated, and else a bound
    risk: float  # before the adjustment
    fitted: Study
    after: float | None = None  # the risk at the level, unless that is just nominal
    simulated: bool = False
    maximum: Point | None = None  # after the adjustment
    cvs: tuple[float, float] | None = None  # the range of CVwR that was searched
    places: tuple[
        TrueCvs, ...
    ] = ()  # at which the level is tightest, unless at the study's own CVs


def hopeless(alpha: float, risk: float, nominal: float, study: Study) -> Uncontrollable:
    place = f" at {cvs_in_words(*within_cvs(study))}"
    remedy = "Use another design or method."
    if has_carryover(study):
        remedy = (
            "No significance level makes up for the bias from that carry-over. Assume a smaller "
            "carry-over."
        )
    return Uncontrollable(
        f"Even alpha {alpha:.2g} leaves a type I error of {risk:.3g}, above {nominal:g}, with "
        f"{layout_of(study).n} subjects{place}. {remedy}"
    )


def _count_passes(judges: Sequence[Judge], by_metric: Sequence[Estimates]) -> np.ndarray:
    """The studies that pass at each of these alphas, which are in falling order.

    By a built-in rule, a study that fails at one alpha fails at all lower ones.
    """
    [estimates] = by_metric
    if not judges[0].preset.is_opaque:
        estimates = subset(estimates, np.flatnonzero(judges[0].passes(estimates)))
    return np.array([tally(judge, estimates).passed for judge in judges])


def _pass_rates(simulation: Simulation, family: Family, alphas: Sequence[float]) -> np.ndarray:
    """The pass rate of the one metric at each level, all from the same studies."""
    judges = [simulation.first.judge.at(family(alpha)) for alpha in alphas]
    return simulation.add_up(partial(_count_passes, judges), roomy=True) / simulation.run.nsims


def _interpolated(
    sides: Sequence[Simulation], family: Family, alpha: float, nominal: float
) -> Solved:
    """Solve by linear interpolation between many alphas, all applied to the same simulated studies.

    The standard error of the root is that of the type I error, divided by the slope of TIE.
    """
    nsims = sides[0].run.nsims
    # Interpolation errs with the square of the spacing, which keeps it below the sampling error.
    alphas = alpha * np.linspace(1, 0, int(np.clip(nsims**0.25, 32, 256)), endpoint=False) ** 2
    curves = np.array([_pass_rates(side, family, alphas.tolist()) for side in sides])
    risks, worst = curves.max(0), sides[int(curves[:, 0].argmax())].study
    found = Solved(family(alpha), 0.0, float(risks[0]), worst, simulated=True)
    if risks[0] <= nominal + 1e-9:
        return found
    below = np.flatnonzero(risks <= nominal)
    if not below.size:
        raise hopeless(alphas[-1], risks[-1], nominal, worst)
    at = below[0]
    level = family(float(np.interp(nominal, risks[[at, at - 1]], alphas[[at, at - 1]])))
    near = slice(max(at - 2, 0), at + 2)
    slope = float(np.ptp(risks[near]) / np.ptp(alphas[near]))
    found = found._replace(level=level, error=standard_error(nominal, nsims) / slope)
    if not sides[0].first.judge.preset.is_opaque:
        return found
    # The risk of a user's rule may jump between two levels, so only a measured one will do.
    finer = np.linspace(alphas[at - 1], alphas[at], 17)[1:].tolist()
    risks = np.max([_pass_rates(side, family, finer) for side in sides], axis=0)
    at = np.argmax(risks <= nominal)
    return found._replace(level=family(finer[at]), after=float(risks[at]))


def _by_root_finding(
    sides: Sequence[Simulation], family: Family, alpha: float, nominal: float
) -> Solved:
    """Solve by Brent's method, with the type I error from numerical integration."""
    from scipy.optimize import brentq

    @functools.cache
    def risk(side: int, at: float) -> Power:
        return power_of(sides[side].at([family(at)])).whole

    def worst(at: float) -> int:
        return max(range(len(sides)), key=lambda side: risk(side, at).power)

    side, lowest = worst(alpha), min(alpha, nominal) / 1024
    own, study = risk(side, alpha), sides[side].study
    if own.power - (own.error or 0) <= nominal:
        return Solved(family(alpha), 0.0, own.power, study)
    root = alpha
    for _ in sides:  # the side that is worst at the root may be another
        if (least := risk(side, lowest).power) > nominal:
            raise hopeless(lowest, least, nominal, sides[side].study)
        root = brentq(lambda x, at: risk(at, x).power - nominal, lowest, root, (side,), 1e-9)
        if risk(worst(root), root).power <= max(nominal, risk(side, root).power):
            break
        side = worst(root)
    # The risk is nearly in proportion to the level, and rises at least a quarter as fast.
    slope = min(nominal / root / 4, (own.power - nominal) / (alpha - root))
    return Solved(family(root), (risk(side, root).error or 0) / slope + 1e-9, own.power, study)


def solve(problem: ConsumerRisk, family: Family, alpha: float, nominal: float) -> Solved:
    """The highest level of the family, up to `alpha`, that controls the error at both limits."""
    how = _interpolated if problem.run.simulates else _by_root_finding
    return how(problem.sides(), family, alpha, nominal)
