"""A `Study` in the numbers that engines need: log-scale means and SDs, by cell."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from sdsim._base.errors import InputError, InvalidValue, UnsupportedError, refuse_unused
from sdsim._base.lognormal import cv_of, sd_of, variance_of
from sdsim._base.metrics import single
from sdsim._base.types import Values, present
from sdsim._base.values import MAX_CV, MIN_CV
from sdsim._layouts.contrasts import Rows
from sdsim._layouts.layout import UNKNOWN, Layout, is_parallel, one_group, replicates
from sdsim._options.option import needs_of
from sdsim._study.distributions import is_skewed
from sdsim._study.metrics import correlation_matrix
from sdsim._study.study import Study, group_sizes, layout_of, period_effects_of, split


@dataclass(frozen=True)
class Truth:
    study: Study
    layout: Layout
    # These four are [cell, position]. Further treatments are like R.
    is_test: np.ndarray
    mean: np.ndarray
    sd: np.ndarray
    jump: np.ndarray  # what an outlier adds
    sigma_d: float
    sigma_g: float
    theta0_se: float  # the SE of an uncertain log ratio, or 0
    cv_df: float  # the degrees of freedom of an uncertain CV, or 0
    between: tuple[float, float] | None  # SDs of the subject effects under T and R
    dropout: float
    distribution: str | None  # of the errors, unless they are normal
    outlier_rate: float
    # A metric is drawn given those before it. Their correlation matrix has its own row last.
    earlier: tuple["Truth", ...]
    correlation: np.ndarray

    @property
    def log_ratio(self) -> float:
        """For whatever has refused groups that differ."""
        [log_ratio] = set(self.log_ratios)
        return log_ratio

    @property
    def log_ratios(self) -> list[float]:
        """Of each group, or one for all."""
        return [
            math.log(each) for each in single(self.study.group_theta0) or [mean_ratio(self.study)]
        ]


def _mean_over_groups(study: Study, by_group: Values) -> float:
    return float(np.average(by_group, weights=group_sizes(study)))


def within_cvs(study: Study) -> tuple[float, float]:
    """CVwT and CVwR. With a CV by group, those of the mean variance, weighted by size."""
    if study.group_cv:
        mean = _mean_over_groups(study, variance_of(np.array(study.group_cv)))
        cv = round(float(cv_of(mean)), 12)  # so that a CV on a switch stays on it
        return cv, cv
    cv_r = present(single(study.cv or study.cv_r))
    if ratio := single(study.true_sd_ratio):
        cv_t = cv_r if ratio == 1 else cv_t_at(cv_r, ratio)
        if not MIN_CV <= cv_t <= MAX_CV:
            raise InvalidValue(
                f"true_sd_ratio {ratio:g} gives the test a CV of {cv_t:.3g}, outside the range "
                f"{MIN_CV:g} to {MAX_CV:g}. Bring it nearer to 1, or change cv_r."
            )
        return cv_t, cv_r
    return present(single(study.cv or study.cv_t)), cv_r


def mean_ratio(study: Study) -> float:
    """The true T/R ratio. With one by group, that of the mean log, weighted by size."""
    if not (by_group := single(study.group_theta0)):
        return present(single(study.theta0))
    return round(math.exp(_mean_over_groups(study, np.log(by_group))), 12)


def with_ratio(study: Study, ratio: float) -> Study:
    """The study at another `mean_ratio`. The ratios of its groups move together."""
    if not (by_group := single(study.group_theta0)):
        return replace(study, theta0=ratio)
    return replace(study, group_theta0=np.multiply(by_group, ratio / mean_ratio(study)))


def with_cv_r(study: Study, cv_r: float) -> Study:
    """The study at another CVwR. All its variances within subjects keep their proportions."""
    if study.group_cv:
        old = variance_of(np.array(study.group_cv))
        new = old * variance_of(cv_r) / _mean_over_groups(study, old)
        return replace(study, group_cv=cv_of(new))
    if study.true_sd_ratio:
        return replace(study, cv_r=cv_r)
    old_t, old_r = within_cvs(study)
    if old_t == old_r:
        return replace(study, cv=cv_r, cv_t=None, cv_r=None)
    cv_t = float(cv_of(variance_of(cv_r) * variance_of(old_t) / variance_of(old_r)))
    return replace(study, cv_t=cv_t, cv_r=cv_r)


def cv_t_at(cv_r: float, sd_ratio: float) -> float:
    return float(cv_of(variance_of(cv_r) * sd_ratio**2))


def with_sd_ratio(study: Study, cv_r: float, sd_ratio: float) -> Study:
    """The study at another CVwR and another σwT/σwR."""
    if not study.group_cv:
        return replace(study, cv=None, cv_t=cv_t_at(cv_r, sd_ratio), cv_r=cv_r, true_sd_ratio=None)
    if sd_ratio != 1:
        raise UnsupportedError(
            "group_cv gives T and R the same CV in each group, so σwT/σwR cannot be varied. Give "
            "sd_ratio 1,1, or give cv in place of group_cv."
        )
    return with_cv_r(study, cv_r)


def sd_ratio_of(cv_t: float, cv_r: float) -> float:
    return float(sd_of(cv_t) / sd_of(cv_r))


def _between(study: Study) -> tuple[tuple[float, float] | None, float]:
    """The SDs of the subject effects, and that of their difference."""
    if study.cv_between is None and study.cv_between_t is None:
        refuse_unused("without a between-subject CV", rho=study.rho)
        return None, study.sigma_d or 0.0
    test = float(sd_of(study.cv_between or study.cv_between_t or 0))
    reference = float(sd_of(study.cv_between or study.cv_between_r or 0))
    least, most = abs(test - reference), test + reference
    if study.sigma_d is None:
        rho = 1 if study.rho is None else study.rho
        return (test, reference), math.sqrt(least**2 + 2 * (1 - rho) * test * reference)
    if not least - 1e-9 <= study.sigma_d <= most + 1e-9:
        raise InputError(
            f"sigma_d {study.sigma_d:g} is impossible with these between-subject CVs. "
            f"Give a value from {least:.4f} to {most:.4f}, or give rho."
        )
    return (test, reference), study.sigma_d


def lacks_interaction(study: Study) -> bool:
    """Whether it assumes no subject-by-formulation interaction, in a design that could show one."""
    layout = layout_of(study)
    is_replicate = replicates(layout, "R") or replicates(layout, "T")
    return is_replicate and not _between(study)[1]


def has_carryover(study: Study) -> bool:
    return bool({study.carryover_t, study.carryover_r} - {None, 1.0})


def has_own_periods(study: Study) -> bool:
    """Whether the groups differ in their period effects."""
    return len(set(period_effects_of(study))) > 1


def has_own_ratios(study: Study) -> bool:
    """Whether the groups differ in their given ratios."""
    return len(set(study.group_theta0 or ())) > 1


def groups_differ(study: Study) -> bool:
    has_own_cvs = len(set(study.group_cv or ())) > 1
    return bool(study.sigma_g) or has_own_ratios(study) or has_own_cvs or has_own_periods(study)


def is_uncertain(study: Study) -> bool:
    return bool(study.cv_df or study.theta0_se)


def scale_at(scores: Values, cv_df: float) -> Values:
    """σ/s at these normal scores of the prior σ² = ν s²/χ²(ν)."""
    tails = special.ndtr(-np.abs(scores))
    low, high = special.gammaincinv(cv_df / 2, tails), special.gammainccinv(cv_df / 2, tails)
    return np.sqrt(cv_df / 2 / np.where(scores > 0, low, high))


def is_asymmetric(study: Study) -> bool:
    """Whether the data may favour one limit over the other."""
    skewed = study.errors is not None and is_skewed(study.errors)
    uneven_groups = has_own_periods(study) or has_own_ratios(study)
    return skewed or bool(study.outlier_rate) or has_carryover(study) or uneven_groups


def _carryover(study: Study, layout: Layout) -> np.ndarray:
    """As [cell, position], from the treatment that the sequence has in the period before."""
    found = np.zeros((len(layout.cells), len(layout.periods)))
    if not has_carryover(study):
        return found
    letters = np.array([list(cell.sequence) for cell in layout.cells])
    left = np.log(np.where(letters == "T", study.carryover_t or 1, study.carryover_r or 1))
    left[letters == UNKNOWN] = 0
    last = {period: position for position, period in enumerate(layout.periods)}
    for position, period in enumerate(layout.periods):
        if period - 1 in last:
            found[:, position] = left[:, last[period - 1]]
    return found


def _jumps(study: Study, is_test: np.ndarray) -> np.ndarray:
    struck = {"T": is_test, "R": ~is_test}.get(str(study.outlier_in), np.ones_like(is_test))
    return struck * math.log(study.outlier_ratio or 1)


def truths_of(study: Study, default_theta0: Mapping[str, float]) -> dict[str, Truth]:
    """The truth of each metric that has a default ratio here."""
    parts = split(study, list(default_theta0))
    correlation = correlation_matrix(study.correlation, len(parts))
    found: dict[str, Truth] = {}
    for count, (metric, part) in enumerate(parts.items(), 1):
        earlier = tuple(found.values())
        found[metric] = _truth(part, default_theta0[metric], earlier, correlation[:count, :count])
    return found


def _truth(
    study: Study, default_theta0: float, earlier: tuple[Truth, ...], correlation: np.ndarray
) -> Truth:
    if study.theta0 is None and study.group_theta0 is None:
        study = replace(study, theta0=default_theta0)
    layout = layout_of(study)
    count = max(layout.periods) + 1
    if is_parallel(layout):
        refuse_unused(
            "in a parallel design, where cv is the total CV",
            sigma_d=study.sigma_d or None,
            cv_between=study.cv_between or study.cv_between_t or study.cv_between_r,
        )
    if count == 1:
        reason = f"in a {layout.design} design, which has no periods"
        refuse_unused(reason, dropout=study.dropout or None, period_effects=study.period_effects)
        refuse_unused(reason, carryover_t=study.carryover_t, carryover_r=study.carryover_r)
    if len(layout.groups) == 1 and "sigma_g" in needs_of(study):
        raise one_group("sigma_g")
    own_means = study.sigma_g or has_own_ratios(study) or has_own_periods(study)
    if study.cv_df and (has_carryover(study) or study.outlier_rate or own_means):
        raise UnsupportedError(
            "cv_df rescales the variability of each study, but outliers, carry-over and "
            "differences between the groups would keep their size. Leave cv_df out, and sweep "
            "over the CV instead."
        )
    effects = period_effects_of(study) or ((1.0,) * count,)
    if wrong := {len(each) for each in effects} - {count}:
        raise InputError(
            f"period_effects has {min(wrong)} values, but there are {count} periods. "
            "Give one ratio for each period."
        )
    group = np.array([[cell.group] for cell in layout.cells])
    is_test = np.array([[letter == "T" for letter in cell.sequence] for cell in layout.cells])
    theta0 = np.array(study.group_theta0)[group] if study.group_theta0 else mean_ratio(study)
    cv_t, cv_r = [np.array(study.group_cv)[group]] * 2 if study.group_cv else within_cvs(study)
    mean = is_test * np.log(theta0) + np.log(effects)[group % len(effects), list(layout.periods)]
    between, sigma_d = _between(study)
    return Truth(
        study=study,
        layout=layout,
        is_test=is_test,
        mean=mean + _carryover(study, layout),
        sd=sd_of(np.where(is_test, cv_t, cv_r)),
        jump=_jumps(study, is_test),
        sigma_d=sigma_d,
        sigma_g=single(study.sigma_g) or 0.0,
        theta0_se=single(study.theta0_se) or 0.0,
        cv_df=single(study.cv_df) or 0.0,
        between=between,
        dropout=study.dropout or 0.0,
        distribution=None if study.errors == "norm" else study.errors,
        outlier_rate=study.outlier_rate or 0.0,
        earlier=earlier,
        correlation=correlation,
    )


def row_truth(truth: Truth, rows: Rows, cell: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's expected value in one subject, and its weights on that subject's normals.

    A subject has one normal for each position, and a last one for the interaction, if any.
    `cell` is the scenario's cell for each row.
    """
    loadings = rows.weights * truth.sd[cell]
    if truth.sigma_d:
        loadings = np.column_stack([loadings, truth.sigma_d * rows.treatments[:, -1]])
    return (rows.weights * truth.mean[cell]).sum(1), loadings
