"""The distribution-free comparison, for tmax above all.

Hauschke, Steinijans and Diletti, "A distribution-free procedure for the statistical analysis of
bioequivalence studies": two rank-sum tests, and the Hodges–Lehmann estimate with Moses's interval.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special

from sdsim._assessment import blocks, summary
from sdsim._assessment.figures import MetricFigures
from sdsim._base.errors import InputError
from sdsim._base.search import smallest
from sdsim._layouts.layout import is_parallel
from sdsim._methods.defaults import NOMINAL_ALPHA
from sdsim._methods.judge import Judge
from sdsim._tables.dataset import Observed

_EXACT_UP_TO = 10_000  # pairs
DEFAULT_MARGIN = 0.2  # of the mean of R


@functools.lru_cache(maxsize=8)
def _null_cdf(m: int, n: int) -> Callable[[float], float]:
    """P(U ≤ u) for Mann and Whitney's U in samples of m and n, without ties.

    The number of orderings with U = u is the coefficient of qᵘ in the product of (1 − qⁿ⁺ⁱ) / (1 −
    qⁱ) for i from 1 to m. For many pairs, U is taken as normal with the mean mn / 2 and the
    variance mn (m + n + 1) / 12, with a continuity correction.
    """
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


def _tied_cdf(m: int, ties: np.ndarray, u: float) -> float:
    """P(U ≤ u) if m values are drawn at random from runs of ties of these sizes, in their order."""
    total = int(ties.sum())
    n = total - m
    if m * n > _EXACT_UP_TO:
        spread = total + 1 - float(np.sum(ties**3.0 - ties)) / (total * (total - 1))
        sd = math.sqrt(m * n * spread / 12)
        return float(special.ndtr((u + 0.5 - m * n / 2) / sd)) if sd else 1.0
    if m > n:
        return _tied_cdf(n, ties[::-1], u)
    # ways[k, s]: the draws so far with k values, whose U is s/2. U only grows, so s stops at 2u.
    size, seen = round(2 * u) + 1, 0
    ways = np.zeros((m + 1, size))
    ways[0, 0] = 1
    for run in ties.tolist():
        before, ways = ways, np.zeros_like(ways)
        for k in range(max(seen - n, 0), min(seen, m) + 1):
            for drawn in range(min(run, m - k) + 1):
                gain = drawn * (2 * (seen - k) + run - drawn)
                if gain < size:
                    ways[k + drawn, gain:] += (
                        float(math.comb(run, drawn)) * before[k, : size - gain]
                    )
        seen += run
    return min(float(ways[m].sum() / math.comb(total, m)), 1.0)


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

    def test(self, limit: float, *, upper: bool) -> tuple[float, float]:
        """The differences above the limit, with ties as halves, and the one-sided p."""
        m, n = self.x.size, self.y.size
        pooled = np.concatenate([self.x - limit / self.unit, self.y])
        order = np.argsort(pooled, kind="stable")
        # Values that rounding has left two units apart are tied.
        run = np.cumsum(np.diff(pooled[order], prepend=pooled.min()) > 2)
        ties = np.bincount(run)
        mid_ranks = np.cumsum(ties) - (ties - 1) / 2
        above = float(mid_ranks[run[order < m]].sum() - m * (m + 1) / 2)
        u = above if upper else m * n - above
        if ties.max() == 1:
            return above, _null_cdf(m, n)(u)
        return above, _tied_cdf(m if upper else n, ties, u)


def _samples(observed: Observed) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Two samples whose locations differ by T − R, and a mask of the subjects in them.

    In a crossover, each subject has half the difference of its means under T and R, with the sign
    reversed in the second sequence. The period effect is then the same in both samples.
    """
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


def rank_result(
    name: str, observed: Observed, judge: Judge, *, logged: bool, margin: float | None
) -> MetricFigures:
    """The Hodges–Lehmann estimate, which is the median of all differences x − y, and its interval.

    The interval runs from the k-th smallest to the k-th largest difference, where k is the smallest
    u with P(U ≤ u) > alpha. Logged values give a ratio, and others a difference.
    """
    x, y, used = _samples(observed)
    differences, cdf = _Differences(x, y), _null_cdf(x.size, y.size)
    pairs = differences.size

    def rank_at(alpha: float) -> int | None:
        return smallest(lambda u: cdf(u) > alpha, pairs // 2, 0, pairs)

    rank, usual = rank_at(judge.alpha), rank_at(NOMINAL_ALPHA)
    if not rank:
        raise InputError(
            f"{x.size} and {y.size} subjects are too few for a rank test at alpha "
            f"{judge.alpha:g}. Leave this metric out."
        )
    limits = judge.criteria.lower, judge.criteria.upper
    if not logged:
        margin = margin or DEFAULT_MARGIN * float(np.nanmean(summary.treated(observed, "R")[used]))
        limits = -margin, margin
    if np.isinf(limits).any():
        raise InputError("The rank test is not offered one-sided. Give both limits.")
    w_lower, p_lower = differences.test(limits[0], upper=False)
    w_upper, p_upper = differences.test(limits[1], upper=True)
    median = (differences.ordered((pairs + 1) // 2) + differences.ordered(pairs // 2 + 1)) / 2
    back: Callable[[float], float] = math.exp if logged else float

    def interval(rank: int) -> tuple[float, float]:
        return back(differences.ordered(rank)), back(differences.ordered(pairs + 1 - rank))

    ci_lower, ci_upper = interval(rank)
    criteria = {"lower": p_lower <= judge.alpha, "upper": p_upper <= judge.alpha}
    method = replace(judge.method, rounding=False, group_model=None)
    return MetricFigures(
        name=name,
        _observed=observed,
        _judge=replace(judge, method=method),
        **summary.overview(observed, logged=logged),
        pe=back(median),
        ci_lower=ci_lower,
        ci_upper=ci_upper,
        ci_90=interval(usual) if usual else None,
        p_lower=p_lower,
        p_upper=p_upper,
        limit_lower=back(limits[0]),
        limit_upper=back(limits[1]),
        df=None,
        passed=all(criteria.values()),
        criteria=criteria,
        model=judge.analysis.name,
        method=method,
        scale="ratio" if logged else "difference",
        left_out=summary.left_out(observed, {"the rank tests": ~used}),
        notes=("The rank tests ignore the groups.",) if len(observed.groups) > 1 else (),
        ranks=blocks.Ranks(
            w_lower=w_lower,
            w_upper=w_upper,
            p_lower=p_lower,
            p_upper=p_upper,
            w_critical=rank,
            alpha=cdf(rank - 1),
            confidence=1 - 2 * cdf(rank - 1),
            exact=pairs <= _EXACT_UP_TO,
        ),
    )
