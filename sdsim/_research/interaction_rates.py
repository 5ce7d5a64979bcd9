"""How often the group-by-treatment test is significant, and what goes with that."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sdsim._base.helpers import familywise
from sdsim._base.rates import standard_error
from sdsim._base.types import PerMetric, Values
from sdsim._methods.interaction import CLASSES, classify
from sdsim._methods.judge import Judge
from sdsim._models.model import Estimates

# A histogram of p keeps memory flat. It lowers the Kolmogorov–Smirnov distance by about 1%.
_BINS = 2**14
PERCENTILES = np.arange(1, 100) / 100


@dataclass(frozen=True, kw_only=True, repr=False)
class Rates:
    significant: float
    mc_se: float
    passed_pooled: float
    passed_groups: tuple[float, ...]
    overlap: float
    joint: Mapping[str, float]
    classes: Mapping[str, float]
    p_quantiles: tuple[float, ...]
    ks_statistic: float
    ks_p: float
    untested: int
    metrics: int
    familywise: float
    bonferroni_level: float
    familywise_bonferroni: float
    theta0: PerMetric[float] | None


class _Findings(NamedTuple):
    """Arrays over studies."""

    p: np.ndarray
    passed: Values
    overlap: Values
    classes: np.ndarray
    passed_groups: Values  # [group, study]


def _findings(judge: Judge, estimates: Estimates) -> _Findings:
    passed = judge.pooled.passes(estimates)
    groups = [each.outcome(estimates) for each in judge.alone]
    highest_lower = np.max([each.pe - each.half_width for each in groups], axis=0)
    return _Findings(
        judge.gxt_test.p_value(estimates),
        passed,
        highest_lower <= np.min([each.pe + each.half_width for each in groups], axis=0),
        classify(judge.criteria, passed, [each.pe for each in groups]),
        np.array([each.verdict.passed for each in groups]),
    )


class GroupCounts(NamedTuple):
    cube: np.ndarray  # [significant, passed, overlap]
    classes: np.ndarray
    below_strict: int  # significant at Bonferroni's level
    passed_groups: np.ndarray
    histogram: np.ndarray  # of p


def _counts(found: _Findings, level: float, strict: float) -> GroupCounts:
    p = found.p
    cells = np.bincount(4 * (p < level) + 2 * found.passed + found.overlap, minlength=8)
    return GroupCounts(
        cells.reshape(2, 2, 2),
        np.bincount(found.classes, minlength=len(CLASSES)),
        int(np.count_nonzero(p < strict)),
        np.count_nonzero(found.passed_groups, axis=1),
        np.bincount(np.minimum(p[p >= 0] * _BINS, _BINS - 1).astype(np.intp), minlength=_BINS),
    )


def measure(
    judges: Sequence[Judge], strict: float, estimates: Sequence[Estimates]
) -> list[GroupCounts]:
    """Of each metric and last, if there are several, of the study."""
    found = list(map(_findings, judges, estimates))
    if len(found) > 1:
        p, passed, overlap, classes, groups = map(np.array, zip(*found, strict=True))
        found.append(
            _Findings(
                np.fmin.reduce(p), passed.all(0), overlap.all(0), classes.max(0), groups.all(0)
            )
        )
    return [_counts(each, judges[0].gxt_level, strict) for each in found]


def rates_of(
    counts: GroupCounts, independent: int, strict: float, theta0: PerMetric[float] | None
) -> Rates:
    from scipy import stats

    cube, nsims, tested = counts.cube, int(counts.cube.sum()), int(counts.histogram.sum())
    cdf, edges = np.cumsum([0, *counts.histogram]) / max(tested, 1), np.linspace(0, 1, _BINS + 1)
    distance = float(np.abs(cdf - edges).max())
    ks_p = stats.kstwobign.sf(distance * tested**0.5)
    if tested < 10**4:
        ks_p = stats.kstwo.sf(distance, tested)

    def rate(part: Values) -> float:
        return int(np.sum(part)) / nsims

    return Rates(
        significant=rate(cube[1]),
        mc_se=standard_error(rate(cube[1]), nsims),
        passed_pooled=rate(cube[:, 1]),
        passed_groups=tuple(map(rate, counts.passed_groups)),
        overlap=rate(cube[..., 1]),
        joint={
            "significant_and_passed": rate(cube[1, 1]),
            "not_significant_and_passed": rate(cube[0, 1]),
            "significant_and_overlap": rate(cube[1, :, 1]),
            "passed_and_overlap": rate(cube[:, 1, 1]),
            "significant_passed_and_overlap": rate(cube[1, 1, 1]),
        },
        classes=dict(zip(CLASSES, map(rate, counts.classes), strict=True)),
        p_quantiles=tuple(np.interp(PERCENTILES, cdf, edges).tolist()),
        ks_statistic=distance,
        ks_p=float(ks_p),
        untested=nsims - tested,
        metrics=independent,
        familywise=familywise(rate(cube[1]), independent),
        bonferroni_level=strict,
        familywise_bonferroni=familywise(rate(counts.below_strict), independent),
        theta0=theta0,
    )
