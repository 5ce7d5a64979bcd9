"""The two significance levels that control the type I error and give a study the most power.

A study is tested at alpha if its observed CVwR is at most a switch c, and otherwise at alpha_above.
So under any true parameters, its probability of passing is a sum of two parts:

    P(pass) = below(alpha, c) + above(alpha_above, c),

where below(a, c) = P(pass at level a, and CVwR ≤ c), and above(a, c) is the same for CVwR > c. Each
part depends on one level only, so one table of both parts gives P(pass) for every choice of the two
levels and the switch. The search has four steps:

1. Tabulate the parts of the type I error at some true CVs, and those of the planned study's power.
2. For each alpha_above and c, find the highest alpha that keeps all those type I errors at or below
   the nominal one. Of these choices, take the one with the most power.
3. Map the type I error of that choice. If its maximum is too high, add those CVs and repeat, for
   at most six rounds.
4. Lower the levels until the type I error is controlled without the table's interpolation.

The procedure is sdsim's own; docs/risk.md describes its use.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from sdsim._base.errors import OutOfReach
from sdsim._base.lognormal import sd_of
from sdsim._exact.by_swr import chances_by_swr
from sdsim._methods.judge import Judge
from sdsim._methods.level import Level
from sdsim._models.model import Estimates
from sdsim._risk.consumer import ConsumerRisk, TrueCvs, risk_at
from sdsim._risk.lines import Line, in_lines
from sdsim._risk.solving import solve
from sdsim._risk.survey import Survey, roughly
from sdsim._risk.worst_case import Controlled, lower_until_controlled
from sdsim._simulation.power import power_of
from sdsim._simulation.simulation import Simulation

_SWITCHES = np.arange(5, 101) / 100
_EDGES = sd_of(_SWITCHES)
_NODES = 6  # levels in the table; a polynomial in their normal scores gives those between
_TIE = 1e-4  # in power
_MOST_ROUNDS = 6
# The chance of a pass up to each switch at each lower level, and above it at each upper level.
_Parts = tuple[np.ndarray, np.ndarray]


def _count_by_swr(judges: Sequence[Judge], by_metric: Sequence[Estimates]) -> np.ndarray:
    [estimates] = by_metric
    swr = np.sqrt(estimates[judges[0].swr_model].mse)
    bins, known = np.digitize(swr, _EDGES, right=True), np.isfinite(swr)
    passes = (judge.passes(estimates) & known for judge in judges)
    return np.array([np.bincount(bins[each], minlength=_EDGES.size + 1) for each in passes])


class _Table:
    """The parts below and above, as [level, switch], for levels from `lowest` to `top`.

    They are computed at a few levels, the `nodes`, and interpolated by a Chebyshev polynomial in
    the normal score of the level. `alphas` are the candidates for alpha, and `aboves` those for
    alpha_above.
    """

    def __init__(self, lowest: float, top: float) -> None:
        self.top, self.ends = top, special.ndtri([lowest, top])
        self.alphas = np.geomspace(lowest, top, 200)
        scores = np.interp(np.polynomial.chebyshev.chebpts2(_NODES), [-1, 1], self.ends)
        self.nodes = special.ndtr(scores).tolist()
        # The upper level has two digits, so that a protocol can state it plainly.
        digits = {float(f"{each:.2g}") for each in np.geomspace(lowest, top, 1000)}
        self.aboves = np.array(sorted({top, *(x for x in digits if lowest <= x < top)}))

    def _between(self, chances: np.ndarray, alphas: np.ndarray) -> np.ndarray:
        nodes = np.polynomial.chebyshev.chebpts2(_NODES)
        series = np.polynomial.chebyshev.chebfit(nodes, chances, _NODES - 1)
        places = np.interp(special.ndtri(alphas), self.ends, [-1, 1])
        return np.polynomial.chebyshev.chebval(places, series).T

    def _parts(self, bins: np.ndarray) -> _Parts:
        """From the probabilities, as [node, bin], of passing with CVwR between two switches."""
        below = bins.cumsum(1)
        above = self._between(below[:, -1:] - below[:, :-1], self.aboves)
        return np.maximum.accumulate(self._between(below[:, :-1], self.alphas)), above

    def parts(self, simulation: Simulation) -> _Parts:
        metric = simulation.first
        if not simulation.run.simulates:
            return self._parts(chances_by_swr(metric, self.nodes, _EDGES)[0])
        count = partial(_count_by_swr, [metric.judge.at(Level(each)) for each in self.nodes])
        return self._parts(simulation.add_up(count, roomy=True) / simulation.run.nsims)

    def risks(self, problem: ConsumerRisk, places: Sequence[TrueCvs]) -> Iterator[_Parts]:
        """The parts of the type I error, for each pair of true CVs and each acceptance limit."""
        for part in in_lines(problem, places):
            if isinstance(part, Line):
                yield from map(
                    self._parts, chances_by_swr(part.metric, self.nodes, _EDGES, part.cases)
                )
            else:
                yield from map(self.parts, part.problem.at(part.place).sides())

    def highest_alphas(self, risk: _Parts, nominal: float) -> np.ndarray:
        """The highest alpha up to `top` with below + above ≤ nominal, as [alpha_above, switch].

        It is 0 where even the lowest level exceeds the nominal type I error.
        """
        below, above = risk
        pairs = zip(nominal - above.T, below.T, strict=True)
        return np.transpose([np.interp(room, risks, self.alphas, left=0) for room, risks in pairs])

    def best(self, highest: np.ndarray, power: _Parts) -> Level | None:
        """The choice with the most power, or None if it gains less than 0.0002 over one level.

        The last switch stands for one level, as an observed CVwR above 100% is rare.
        """
        below, above = power
        pairs = zip(highest.T, below.T, strict=True)
        powers = np.transpose([np.interp(x, self.alphas, each) for x, each in pairs]) + above
        powers[highest == 0] = 0
        if powers.max() < powers[:, -1].max() + 2 * _TIE:
            return None
        # Among equal powers, the highest levels lose least if the assumed CV is wrong.
        heights = np.where(powers > powers.max() - _TIE, highest * self.aboves[:, None], 0)
        row, column = np.unravel_index(heights.argmax(), heights.shape)
        alpha = min(float(highest[row, column]), self.top)
        return Level(alpha, float(self.aboves[row]), float(_SWITCHES[column]))


def _first_places(survey: Survey, nominal: float) -> list[TrueCvs]:
    """The CVs of the maximum, and each CVwR's worst σwT/σwR if that exceeds 1.01 × nominal."""
    ordered = sorted(survey.points, key=lambda place: risk_at(survey.points[place]))
    worst = {x.cv_r: x for x in ordered if risk_at(survey.points[x]) > 1.01 * nominal}
    return list({survey.peak[0], *worst.values()})


def _control_type1_error(chosen: Controlled, planned: Simulation, nominal: float) -> Controlled:
    """Lower the chosen levels until the type I error is at most `nominal` on the whole map.

    The map's numerical error, or half its Monte Carlo standard error, is allowed beyond that.
    This step gives the guarantee, because the table that chose the levels is only approximate. It
    lowers alpha alone. If that fails, or takes 3% or more off alpha, it also tries to lower both
    levels by one factor, and keeps whichever has more power.
    """
    level, candidates = chosen.level, []
    with suppress(OutOfReach):
        alpha_lowered = lower_until_controlled(
            chosen, lambda alpha: level._replace(alpha=alpha), nominal
        )
        if alpha_lowered.level.alpha > 0.97 * level.alpha:
            return alpha_lowered
        candidates.append(alpha_lowered)
    both_lowered = lower_until_controlled(chosen, level.scaled, nominal)
    candidates.append(both_lowered)
    return max(candidates, key=lambda each: power_of(planned.at([each.level])).whole.power)


def two_levels(top: Controlled, planned: Simulation, nominal: float) -> Controlled | None:
    """The two levels with their map of the type I error, or None if one level is as good.

    `top` is the map at the highest level that is allowed, and `planned` is the study whose power is
    maximised.
    """
    problem = top.survey.problem._replace(run=roughly(top.survey.problem.run))
    single = solve(problem.at(top.survey.peak[0]), Level, top.level.alpha, nominal).level
    table = _Table(max(single.alpha / 10, 1e-5), top.level.alpha)
    power = table.parts(replace(planned, run=problem.run))
    places, highest = _first_places(top.survey, nominal), np.full(power[1].shape, np.inf)
    for _ in range(_MOST_ROUNDS):
        for risk in table.risks(problem, places):
            highest = np.minimum(highest, table.highest_alphas(risk, nominal))
        if not (level := table.best(highest, power)):
            return None
        survey = top.survey.lowered(level, nominal)
        place, point = survey.peak
        if risk_at(point) < 1.001 * nominal + (point["mc_se"] or 0) or place in places:
            break
        places = [place]
    assert level is not None
    return _control_type1_error(Controlled(survey, level), planned, nominal)
