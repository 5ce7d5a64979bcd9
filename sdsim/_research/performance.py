"""How well an estimator does, each measure with its Monte Carlo error.

Morris, White and Crowther, "Using simulation studies to evaluate statistical methods".
"""

import math
from typing import Any

import numpy as np

from sdsim._base.frozen import Frozen
from sdsim._base.rates import standard_error

MEASURES = ("bias", "empirical_se", "model_se", "coverage")


def sums_of(errors: np.ndarray, variances: Any, covered: np.ndarray) -> np.ndarray:
    """They add up over chunks. Studies without an estimate do not count."""
    known = ~np.isnan(errors + variances)
    if not known.all():
        errors, variances, covered = errors[known], variances[known], covered[known]
    squares = errors * errors
    powers = [
        errors,
        squares,
        squares * errors,
        squares * squares,
        variances,
        variances * variances,
    ]
    return np.array([errors.size, *map(np.sum, powers), np.count_nonzero(covered)])


def performance(sums: np.ndarray, *, truth_known: bool) -> Frozen:
    """Without one true value there is no bias or coverage."""
    n, found = int(sums[0]), dict.fromkeys(MEASURES, (math.nan, math.nan))
    if n > 1 and sums[2] * n > sums[1] ** 2:
        mean, second, third, fourth, variance, variance_squared, coverage = sums[1:] / n
        spread = second - mean**2
        sd = math.sqrt(spread * n / (n - 1))
        # Morris's sd / √(2(n − 1)) holds for normal estimates; this is its form for any law.
        tails = fourth - 4 * mean * third + 6 * mean**2 * second - 3 * mean**4 - spread**2
        scatter = max(variance_squared - variance**2, 0)
        found["empirical_se"] = sd, math.sqrt(max(tails, 0) / (n - 1) / 4 / spread)
        found["model_se"] = math.sqrt(variance), math.sqrt(scatter / n / 4 / variance)
        if truth_known:
            found["bias"] = mean, sd / math.sqrt(n)
            found["coverage"] = coverage, standard_error(coverage, n)
    figures: dict[str, Any] = {"studies": n}
    for name, pair in found.items():
        figures[name], figures[f"{name}_mc_se"] = (
            None if math.isnan(x) else float(x) for x in pair
        )
    return Frozen(figures)
