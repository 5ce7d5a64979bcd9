"""Two levels that hold the consumer risk over a whole map, and give one study the most power.

A pass has its CVwR either up to the switch or above it, so each chance is a sum of two parts with
a level each. A table of those parts prices every choice at once.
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
from sdsim._risk.consumer import ConsumerRisk, Place, risk_at
from sdsim._risk.lines import Line, in_lines
from sdsim._risk.solving import solve
from sdsim._risk.survey import Survey, roughly
from sdsim._risk.worst_case import Held, held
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
    """Chances as [level, switch], for levels from `lowest` to `top`."""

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
        below = bins.cumsum(1)
        above = self._between(below[:, -1:] - below[:, :-1], self.aboves)
        return np.maximum.accumulate(self._between(below[:, :-1], self.alphas)), above

    def parts(self, simulation: Simulation) -> _Parts:
        metric = simulation.first
        if not simulation.run.simulates:
            return self._parts(chances_by_swr(metric, self.nodes, _EDGES)[0])
        count = partial(_count_by_swr, [metric.judge.at(Level(each)) for each in self.nodes])
        return self._parts(simulation.add_up(count, roomy=True) / simulation.run.nsims)

    def risks(self, problem: ConsumerRisk, places: Sequence[Place]) -> Iterator[_Parts]:
        """At each true limit of each place."""
        for part in in_lines(problem, places):
            if isinstance(part, Line):
                yield from map(
                    self._parts, chances_by_swr(part.metric, self.nodes, _EDGES, part.cases)
                )
            else:
                yield from map(self.parts, part.problem.at(part.place).sides())

    def most(self, risk: _Parts, nominal: float) -> np.ndarray:
        """The highest alpha that holds this risk beside each upper level; 0 where none does."""
        below, above = risk
        pairs = zip(nominal - above.T, below.T, strict=True)
        return np.transpose([np.interp(room, risks, self.alphas, left=0) for room, risks in pairs])

    def best(self, most: np.ndarray, power: _Parts) -> Level | None:
        """None unless it has more power than one level, for which the last switch stands."""
        below, above = power
        pairs = zip(most.T, below.T, strict=True)
        powers = np.transpose([np.interp(x, self.alphas, each) for x, each in pairs]) + above
        powers[most == 0] = 0
        if powers.max() < powers[:, -1].max() + 2 * _TIE:
            return None
        # Of equals, the highest levels lose least if the CV is not the assumed one.
        heights = np.where(powers > powers.max() - _TIE, most * self.aboves[:, None], 0)
        row, column = np.unravel_index(heights.argmax(), heights.shape)
        alpha = min(float(most[row, column]), self.top)
        return Level(alpha, float(self.aboves[row]), float(_SWITCHES[column]))


def _first_places(survey: Survey, nominal: float) -> list[Place]:
    """The peak, and at each CVwR the worst σwT/σwR if its risk is inflated."""
    ordered = sorted(survey.points, key=lambda place: risk_at(survey.points[place]))
    worst = {x.cv_r: x for x in ordered if risk_at(survey.points[x]) > 1.01 * nominal}
    return list({survey.peak[0], *worst.values()})


def _made_safe(near: Held, planned: Simulation, nominal: float) -> Held:
    """The table is rough. Its error comes off the first level, or off both if that costs less."""
    level, ways = near.level, []
    with suppress(OutOfReach):
        ways.append(held(near, lambda alpha: level._replace(alpha=alpha), nominal))
        if ways[0].level.alpha > 0.97 * level.alpha:
            return ways[0]
    ways.append(held(near, level.scaled, nominal))
    return max(ways, key=lambda each: power_of(planned.at([each.level])).whole.power)


def two_levels(top: Held, planned: Simulation, nominal: float) -> Held | None:
    """`top` is the map at the highest level allowed, and `planned` the study that wants power."""
    problem = top.survey.problem._replace(run=roughly(top.survey.problem.run))
    single = solve(problem.at(top.survey.peak[0]), Level, top.level.alpha, nominal).level
    table = _Table(max(single.alpha / 10, 1e-5), top.level.alpha)
    power = table.parts(replace(planned, run=problem.run))
    places, most = _first_places(top.survey, nominal), np.full(power[1].shape, np.inf)
    for _ in range(_MOST_ROUNDS):
        for risk in table.risks(problem, places):
            most = np.minimum(most, table.most(risk, nominal))
        if not (level := table.best(most, power)):
            return None
        survey = top.survey.lowered(level, nominal)
        place, point = survey.peak
        if risk_at(point) < 1.001 * nominal + (point["mc_se"] or 0) or place in places:
            break
        places = [place]
    assert level is not None
    return _made_safe(Held(survey, level), planned, nominal)
