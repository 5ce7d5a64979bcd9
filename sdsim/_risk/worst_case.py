"""The highest significance level that controls the type I error over a whole range of CVs.

It is the largest alpha for which the maximum of the type I error, over CVwR and σwT/σwR, is at most
the nominal level.
"""

from typing import NamedTuple

from sdsim._methods.defaults import NOMINAL_ALPHA
from sdsim._methods.level import Level
from sdsim._risk.consumer import Point, risk_at
from sdsim._risk.solving import Family, Solved, hopeless, solve
from sdsim._risk.survey import Survey

_MOST_ROUNDS = 12
_ROOM = 4e-6  # for the peak to move a little, which saves a last round


class Controlled(NamedTuple):
    survey: Survey  # at the level
    level: Level
    solved: Solved | None = None  # the last step down, if there was one


def exceeds(point: Point, nominal: float) -> bool:
    """Whether the type I error is above `nominal` by more than the error of solving for alpha.

    An alpha that is solved from simulated studies meets `nominal` only roughly, even in those
    studies.
    """
    return risk_at(point) > nominal + (point["error"] or 0) + (point["mc_se"] or 0) / 2 + 1e-8


def capped(survey: Survey, own: Level, nominal: float) -> Controlled:
    """No level is above 0.05, so that a study that passes also passes the regulator's rule."""
    if own.highest <= NOMINAL_ALPHA:
        return Controlled(survey, own)
    above = own.alpha_above and min(own.alpha_above, NOMINAL_ALPHA)
    level = Level(min(own.alpha, NOMINAL_ALPHA), above, own.alpha_switch)
    return Controlled(survey.lowered(level, nominal), level)


def lower_until_controlled(start: Controlled, family: Family, nominal: float) -> Controlled:
    """Lower alpha until the maximum of the type I error is at most `nominal`.

    Each round solves for alpha at the location of the maximum, and then searches for the maximum
    again, because its location moves with alpha.
    """
    survey, level, solved = start
    for _ in range(_MOST_ROUNDS):
        place, point = survey.peak
        if not exceeds(point, nominal):
            return Controlled(survey, level, solved)
        solved = solve(survey.problem.at(place), family, level.alpha, nominal * (1 - _ROOM))
        level = solved.level
        solved = solved._replace(error=solved.error + 4 * _ROOM * level.alpha)
        survey = survey.lowered(level, nominal)
    place, point = survey.peak
    raise hopeless(level.alpha, risk_at(point), nominal, survey.problem.at(place).study)
