"""How well an estimator does, each measure with its Monte Carlo error.

Morris, White and Crowther, "Using simulation studies to evaluate statistical methods".
"""

import math
from typing import NamedTuple

import numpy as np

from sdsim._base.rates import standard_error
from sdsim._base.types import Json, Values

MEASURES = {
    "bias": "Bias",
    "empirical_se": "Empirical SE",
    "model_se": "Model SE",
    "coverage": "Coverage",
}


class Moments(NamedTuple):
    """Over the studies that have an estimate. They add up over chunks."""

    studies: int = 0
    errors: Values = 0  # to the powers 1 to 4
    variances: Values = 0  # to the powers 1 and 2
    covered: int = 0


def sums_of(errors: np.ndarray, variances: np.ndarray, covered: np.ndarray) -> Moments:
    known = ~np.isnan(errors + variances)
    if not known.all():
        errors, variances, covered = errors[known], variances[known], covered[known]
    squares = errors * errors
    powers = np.array([x.sum() for x in (errors, squares, squares * errors, squares * squares)])
    of_variances = np.array([variances.sum(), (variances * variances).sum()])
    return Moments(errors.size, powers, of_variances, int(np.count_nonzero(covered)))


def performance(sums: Moments, *, truth_known: bool) -> Json:
    """Bias, empirical SE, model SE and coverage, each with its Monte Carlo standard error.

    For n studies with the errors e and the estimated variances v, these are

        bias          mean(e)       with the standard error SD(e) / √n,
        empirical SE  SD(e)         with √((m₄ − m₂²) / (4 (n − 1) m₂)),
        model SE      √mean(v)      with √(Var(v) / (4 n mean(v))),
        coverage      p             with √(p (1 − p) / n),

    where m₂ and m₄ are the central moments of e. Without one true value there is no bias or
    coverage.
    """
    n, found = sums.studies, dict.fromkeys(MEASURES, (math.nan, math.nan))
    if n > 1 and sums.errors[1] * n > sums.errors[0] ** 2:
        (mean, second, third, fourth), coverage = sums.errors / n, sums.covered / n
        variance, variance_squared = sums.variances / n
        central_second = second - mean**2
        sd = math.sqrt(central_second * n / (n - 1))
        # Morris's sd / √(2(n − 1)) holds for normal estimates; this form holds for any.
        variance_of_squares = (
            fourth - 4 * mean * third + 6 * mean**2 * second - 3 * mean**4 - central_second**2
        )
        variance_of_variances = max(variance_squared - variance**2, 0)
        found["empirical_se"] = (
            sd,
            math.sqrt(max(variance_of_squares, 0) / (n - 1) / 4 / central_second),
        )
        found["model_se"] = math.sqrt(variance), math.sqrt(variance_of_variances / n / 4 / variance)
        if truth_known:
            found["bias"] = mean, sd / math.sqrt(n)
            found["coverage"] = coverage, standard_error(coverage, n)
    figures: Json = {"studies": n}
    for name, pair in found.items():
        figures[name], figures[f"{name}_mc_se"] = (
            None if math.isnan(x) else float(x) for x in pair
        )
    return figures
