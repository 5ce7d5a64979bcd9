"""The mean of a chance over the prior of an uncertain CV."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from sdsim._base.lognormal import sd_of
from sdsim._exact.quadrature import ORIGIN, Sums, extended
from sdsim._methods.judge import Judge
from sdsim._models.fit import Fits
from sdsim._study.truth import Truth, scale_at

_REACH = 5.8  # the prior has 7e-9 beyond


def prior_nodes(cv_df: float, panels: int, breaks: Any = ()) -> tuple[np.ndarray, np.ndarray]:
    """Factors of the SDs, and their weights. The panels are split at the factors in `breaks`."""
    scores = special.ndtri(special.chdtrc(cv_df, cv_df / np.square(breaks)))
    nodes = extended(ORIGIN, -_REACH, _REACH, panels, scores)
    nodes = nodes.weighted(np.exp(-(nodes.places[0] ** 2) / 2) / math.sqrt(2 * math.pi))
    return scale_at(nodes.places[0], cv_df), nodes.weights


def _sharp_turns(truth: Truth, fits: Fits, judge: Judge) -> np.ndarray:
    """A study that knows its CVwR much better than the prior does sees the switch as a step."""
    study, df = truth.study, fits[judge.reference].df if judge.reference else 0
    if df < study.cv_df or study.group_cv:
        return np.zeros(0)
    corners = judge.corners(0.01, 2.0, 2) / sd_of(study.cv or study.cv_r)
    return np.outer(corners, np.exp(np.array([-5, 0, 5]) / math.sqrt(2 * df))).ravel()


def over_the_prior(kind: Any, truth: Truth, fits: Fits, judge: Judge) -> Callable[[int], Sums]:
    """`kind` is the class of the integral at one CV. A known CV needs only that one."""
    if not truth.study.cv_df:
        return kind(truth, fits, judge)
    breaks = _sharp_turns(truth, fits, judge)

    def integrate(panels: int) -> Sums:
        scales, weights = prior_nodes(truth.study.cv_df, panels, breaks)
        parts = (kind(truth, fits, judge, scale)(panels) for scale in scales)
        chances, totals, nodes = zip(*parts, strict=True)
        return Sums(np.tensordot(weights, chances, 1), weights @ totals, sum(nodes))

    return integrate
