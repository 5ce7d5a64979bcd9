"""One level that holds the consumer risk over a whole map."""

from typing import NamedTuple

from sdsim._methods.defaults import NOMINAL_ALPHA
from sdsim._methods.level import Level
from sdsim._risk.consumer import Point, risk_at
from sdsim._risk.solving import Family, Solved, hopeless, solve
from sdsim._risk.survey import Survey

_MOST_ROUNDS = 12
_ROOM = 4e-6  # for the peak to move a little, which saves a last round


class Held(NamedTuple):
    survey: Survey  # at the level
    level: Level
    solved: Solved | None = None  # the last step down, if there was one


def exceeds(point: Point, nominal: float) -> bool:
    """A level that is solved from simulated studies meets `nominal` only roughly even in those."""
    return risk_at(point) > nominal + (point["error"] or 0) + (point["mc_se"] or 0) / 2 + 1e-8


def capped(survey: Survey, own: Level, nominal: float) -> Held:
    """No level is above 0.05, so that a study that passes also passes the regulator's rule."""
    if own.highest <= NOMINAL_ALPHA:
        return Held(survey, own)
    above = own.alpha_above and min(own.alpha_above, NOMINAL_ALPHA)
    level = Level(min(own.alpha, NOMINAL_ALPHA), above, own.alpha_switch)
    return Held(survey.lowered(level, nominal), level)


def held(start: Held, family: Family, nominal: float) -> Held:
    """Solve where the risk peaks, and look again, as the peak moves with the level."""
    survey, level, solved = start
    for _ in range(_MOST_ROUNDS):
        place, point = survey.peak
        if not exceeds(point, nominal):
            return Held(survey, level, solved)
        solved = solve(survey.problem.at(place), family, level.alpha, nominal * (1 - _ROOM))
        level = solved.level
        solved = solved._replace(error=solved.error + 4 * _ROOM * level.alpha)
        survey = survey.lowered(level, nominal)
    place, point = survey.peak
    raise hopeless(level.alpha, risk_at(point), nominal, survey.problem.at(place).study)
