"""The expected power under an uncertain CV.

If the CV was estimated on ν degrees of freedom, each true SD is the estimated one times √(ν / χ²),
where χ² has ν degrees of freedom. The expected power is the mean of the power over that
distribution, which is integrated over the normal score of χ².
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy import special

from sdsim._base.lognormal import sd_of
from sdsim._exact.quadrature import ORIGIN, Sums, extended
from sdsim._methods.judge import Judge
from sdsim._models.fit import Fits
from sdsim._study.truth import Truth, scale_at, within_cvs

_REACH = 5.8  # the prior has 7e-9 beyond


def prior_nodes(
    cv_df: float, panels: int, breaks: Sequence[float] | np.ndarray = ()
) -> tuple[np.ndarray, np.ndarray]:
    """Factors of the SDs, and their weights. The panels are split at the factors in `breaks`."""
    scores = special.ndtri(special.chdtrc(cv_df, cv_df / np.square(breaks)))
    nodes = extended(ORIGIN, -_REACH, _REACH, panels, scores)
    nodes = nodes.weighted(np.exp(-(nodes.points[0] ** 2) / 2) / math.sqrt(2 * math.pi))
    return scale_at(nodes.points[0], cv_df), nodes.weights


def _steps_in_the_prior(truth: Truth, fits: Fits, judge: Judge) -> np.ndarray:
    """The factors of the SDs near which the power changes steeply.

    If the planned study estimates CVwR much more precisely than the earlier one did, its power has
    nearly a step where the true CVwR crosses a switch or a cap.
    """
    study, df = truth.study, fits[judge.reference].df if judge.reference else 0
    if df < truth.cv_df or study.group_cv:
        return np.zeros(0)
    corners = judge.corners(0.01, 2.0, 2) / sd_of(within_cvs(study)[1])
    return np.outer(corners, np.exp(np.array([-5, 0, 5]) / math.sqrt(2 * df))).ravel()


def over_the_prior(
    kind: Callable[..., Callable[[int], Sums]], truth: Truth, fits: Fits, judge: Judge
) -> Callable[[int], Sums]:
    """The integral of the expected power. `kind` makes the integral at one factor of the SDs."""
    if not truth.cv_df:
        return kind(truth, fits, judge)
    breaks = _steps_in_the_prior(truth, fits, judge)

    def integrate(panels: int) -> Sums:
        scales, weights = prior_nodes(truth.cv_df, panels, breaks)
        parts = (kind(truth, fits, judge, scale)(panels) for scale in scales)
        chances, totals, nodes = zip(*parts, strict=True)
        return Sums(np.tensordot(weights, chances, 1), weights @ totals, sum(nodes))

    return integrate
