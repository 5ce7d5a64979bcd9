"""The distribution-free comparison, for tmax above all.

Hauschke, Steinijans and Diletti, "A distribution-free procedure for the statistical analysis of
bioequivalence studies": two rank-sum tests, and the Hodges–Lehmann estimate with Moses's interval.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from sdsim._analysis import summary
from sdsim._base.errors import InputError
from sdsim._layouts.layout import is_parallel
from sdsim._methods.settings import Settings
from sdsim._output.result import Frozen
from sdsim._planning.search import smallest
from sdsim._tables.dataset import Observed

_EXACT_UP_TO = 10_000  # pairs
DEFAULT_MARGIN = 0.2  # of the mean of R


def _null_cdf(m: int, n: int) -> Callable[[float], float]:
    """P(U ≤ u) for Mann and Whitney's U without ties."""
    if m * n > _EXACT_UP_TO:
        sd = math.sqrt(m * n * (m + n + 1) / 12)
        return lambda u: float(special.ndtr((math.floor(u) + 0.5 - m * n / 2) / sd))
    # The coefficients of a Gaussian binomial, in whole numbers because the terms cancel.
    counts = np.zeros(m * n + 1, object)
    counts[0] = 1
    for i in range(1, min(m, n) + 1):
        shift = max(m, n) + i
        counts[shift:] = counts[shift:] - counts[: max(counts.size - shift, 0)]
        for start in range(i):
            counts[start::i] = np.cumsum(counts[start::i])
    cdf = np.cumsum(counts) / math.comb(m + n, m)
    return lambda u: float(cdf[math.floor(u)])


class _Differences:
    """All differences x − y, counted rather than listed, in whole units so that ties are exact."""

    def __init__(self, x: np.ndarray, y: np.ndarray) -> None:
        self.unit = 10.0 ** (math.ceil(math.log10(max(abs(x).max(), abs(y).max(), 1e-100))) - 12)
        self.x, self.y = (np.sort(np.rint(each / self.unit)).astype(np.int64) for each in (x, y))
        self.size = x.size * y.size

    def _up_to(self, units: float) -> int:
        return self.size - int(np.searchsorted(self.y, self.x - units).sum())

    def ordered(self, rank: int) -> float:
        low, high = int(self.x[0] - self.y[-1]), int(self.x[-1] - self.y[0])
        found = smallest(lambda units: self._up_to(units) >= rank, (low + high) // 2, low, high)
        return float(f"{(found or 0) * self.unit:.12g}")

    def above(self, value: float) -> float:
        """Ties count half, which is what mid-ranks do."""
        units = value / self.unit
        return self.size - (self._up_to(units - 2) + self._up_to(units + 2)) / 2


def _samples(observed: Observed) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Two samples that differ by T − R, and a mask of the subjects in them."""
    layout = observed.layout
    test, reference = (summary.treated(observed, each) for each in "TR")
    if is_parallel(layout):
        return test[test == test], reference[reference == reference], np.ones(layout.n, bool)
    complete = ~np.isnan(observed.values).any(1)
    sequence = np.array([cell.sequence for cell in layout.cells])[layout.members][complete]
    kinds = sorted(set(sequence))
    if len(kinds) != 2 or kinds[0].translate(str.maketrans("TR", "RT")) != kinds[1]:
        raise InputError(
            "The rank tests need a parallel design or two mirrored sequences, not "
            f"{layout.design}. "
            "Leave this metric out."
        )
    half = (np.nanmean(test[complete], 1) - np.nanmean(reference[complete], 1)) / 2
    return half[sequence == kinds[0]], -half[sequence == kinds[1]], complete


def rank_figures(
    observed: Observed, settings: Settings, *, logged: bool, margin: float | None
) -> dict[str, Any]:
    """Fields of a `MetricResult`. Logged values give a ratio, and others a difference."""
    x, y, used = _samples(observed)
    differences, cdf = _Differences(x, y), _null_cdf(x.size, y.size)
    pairs = differences.size
    rank = smallest(lambda u: cdf(u) > settings.alpha, pairs // 2, 0, pairs)
    if not rank:
        raise InputError(
            f"{x.size} and {y.size} subjects are too few for a rank test at alpha "
            f"{settings.alpha:g}. Leave this metric out."
        )
    limits = settings.rule.lower, settings.rule.upper
    if not logged:
        margin = margin or DEFAULT_MARGIN * float(np.nanmean(summary.treated(observed, "R")[used]))
        limits = -margin, margin
    w_lower, w_upper = map(differences.above, limits)
    p_lower, p_upper = cdf(math.ceil(pairs - w_lower)), cdf(math.ceil(w_upper))
    median = (differences.ordered((pairs + 1) // 2) + differences.ordered(pairs // 2 + 1)) / 2
    found = (median, differences.ordered(rank), differences.ordered(pairs + 1 - rank), *limits)
    names = ("pe", "ci_lower", "ci_upper", "limit_lower", "limit_upper")
    criteria = Frozen(lower=p_lower <= settings.alpha, upper=p_upper <= settings.alpha)
    return summary.overview(observed, logged=logged) | {
        **{
            name: math.exp(value) if logged else value
            for name, value in zip(names, found, strict=True)
        },
        "df": None,
        "passed": all(criteria.values()),
        "criteria": criteria,
        "model": "nonparametric",
        "method": replace(settings.method, rounding=False, group_model=None),
        "scale": "ratio" if logged else "difference",
        "left_out": summary.left_out(observed, {"the rank tests": ~used}),
        "notes": ("The rank tests ignore the groups.",) * (len(observed.groups) > 1),
        "ranks": Frozen(
            w_lower=w_lower,
            w_upper=w_upper,
            p_lower=p_lower,
            p_upper=p_upper,
            w_critical=rank,
            alpha=cdf(rank - 1),
            confidence=1 - 2 * cdf(rank - 1),
            exact=pairs <= _EXACT_UP_TO,
        ),
    }
