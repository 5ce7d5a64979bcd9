"""The uncertainty of a rate."""

import math

from scipy import special


def standard_error(rate: float, nsims: int) -> float:
    return math.sqrt(rate * (1 - rate) / nsims)


def exact_interval(count: int, total: int, tail: float = 0.025) -> tuple[float, float]:
    """Clopper and Pearson's interval, which is honest also when the count is 0 or the total."""
    lower = special.betaincinv(count, total - count + 1, tail) if count else 0.0
    upper = special.betaincinv(count + 1, total - count, 1 - tail) if count < total else 1.0
    return float(lower), float(upper)
