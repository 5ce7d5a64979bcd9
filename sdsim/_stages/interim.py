"""The decisions of a two-stage study, for simulated and for real data alike."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._base.types import Values
from sdsim._layouts.designs import Design
from sdsim._methods.defaults import NOMINAL_ALPHA
from sdsim._methods.judge import Judge
from sdsim._methods.level import Level
from sdsim._methods.quantiles import t_upper
from sdsim._models.model import Estimate, Estimates, Model, subset
from sdsim._stages import combination
from sdsim._stages.conditional import conditional_size, room_of
from sdsim._stages.scheme import Scheme
from sdsim._stages.sizes import TOO_LARGE, PooledSizes, growth_of, second_stage

# What becomes of a metric at the interim. A study takes the highest of its metrics'.
PASS, CONTINUE, TOO_MANY, FUTILE, FAIL = range(5)
DECISIONS = ("pass", "continue", "too-large", "futile", "fail")
_LOG_EXCESSES = 12 * np.linspace(0, 1, 4000) ** 2  # of a variance, over that with enough power


class Interim(NamedTuple):
    """Arrays over studies."""

    decision: np.ndarray
    total: np.ndarray  # 0 unless it continues
    powered: np.ndarray
    level: np.ndarray  # of the test that decides
    scores: np.ndarray  # for a combination test, the two z of the studies that need them


def planning_model(judge: Judge) -> Model:
    """Whose MSE gives the power. With Welch's test it is the pooled variance."""
    return Model(judge.analysis.closed_form)


def for_the_study(metrics: Sequence[Interim]) -> tuple[np.ndarray, np.ndarray]:
    """It stops as soon as one metric fails, and otherwise goes on to the largest total."""
    decision = np.max([each.decision for each in metrics], axis=0)
    totals = np.max([each.total for each in metrics], axis=0)
    return decision, np.where(decision == CONTINUE, totals, 0)


@lru_cache(maxsize=1024)
def _largest_variance(scheme: Scheme, df: float, alpha: float) -> float:
    """Of an estimate on these df, with which the power reaches the target."""
    return float(scheme.largest_mse(1.0, df, alpha))


@lru_cache(maxsize=128)
def _first_powers(scheme: Scheme, df: float) -> np.ndarray:
    """A table of the power of stage 1, which serves all studies with these df."""
    variances = _largest_variance(scheme, df, scheme.interim_alpha) * np.exp(_LOG_EXCESSES)
    return scheme.power(variances, 1.0, df, scheme.interim_alpha)


_pooled_sizes = lru_cache(maxsize=32)(PooledSizes)


class Stages:
    """A scheme for one metric, given the evaluable subjects of stage 1 and their residual df.

    The power depends on the variance of the estimate, which is its factor times the MSE. So the
    same `Stages` serves all studies with this n1 and df, however their dropouts fall.
    """

    def __init__(self, scheme: Scheme, judge: Judge, design: Design, n1: int, df: float) -> None:
        self.scheme, self.judge, self.n1, self.df = scheme, judge, n1, df
        self.model = planning_model(judge)
        self._check_sizes(design)
        self.powered_up_to = self.enough_up_to = -math.inf  # variances of the estimate
        self.balanced_factor = 0.0
        if scheme.n2:
            return
        self.powered_up_to = _largest_variance(scheme, df, scheme.interim_alpha)
        if scheme.weights:
            self._prepare_combination(design)
            return
        pooled = self.model._replace(by_group=judge.analysis.model_of_stages == "II")
        self.sizes = _pooled_sizes(scheme, design, n1, pooled)
        # At a higher level, stage 1 may have the power that stage 2 was to bring.
        self.balanced_factor, pooled_df = self.sizes.growth.at(n1)
        if not scheme.min_n2 and pooled_df >= 1:
            self.enough_up_to = _largest_variance(scheme, pooled_df, scheme.alpha2)

    def _check_sizes(self, design: Design) -> None:
        scheme, n1 = self.scheme, self.n1
        for name, most in (("max_n", scheme.max_n), ("cut_n", scheme.cut_n)):
            if most is not None and most < n1:
                raise InputError(
                    f"{name} {most} is below n1 {n1}. Give a total sample size above {n1}."
                )
        total = values.subjects("the total", n1 + scheme.n2) if scheme.n2 else scheme.cut_n
        if total is None:
            return
        each = self.judge.analysis.least_in_a_sequence
        least = max(scheme.min_n2, 2 * each if scheme.weights and each > 1 else 1)
        fit = second_stage(design, n1, total, self.model.form) if total >= n1 + least else None
        if fit is None or math.isnan(fit.factor) or (scheme.weights and fit.df < 1):
            name = "n2" if scheme.n2 else "cut_n"
            raise InputError(
                f"{name} leaves a stage 2 of {total - n1}, which is too small. Raise it."
            )

    def _prepare_combination(self, design: Design) -> None:
        self.growth = growth_of(design, self.model)
        step = self.growth.step
        self.least = step * max(
            math.ceil(self.scheme.min_n2 / step), self.judge.analysis.least_in_a_sequence
        )
        while self.growth.at(self.least)[1] < 1:
            self.least += step
        self.powers = _first_powers(self.scheme, self.df)

    def conditional_target(self, first: Estimate) -> Values:
        excess = np.log(first.mse * first.factor / self.powered_up_to)
        excess = np.clip(excess, 0, _LOG_EXCESSES[-1])
        # This is np.interp, without its search for the step.
        at = np.fmin(np.sqrt(excess / _LOG_EXCESSES[1]), self.powers.size - 2).astype(np.intp)
        slopes = np.diff(self.powers) / np.diff(_LOG_EXCESSES)
        power = self.powers[at] + slopes[at] * (excess - _LOG_EXCESSES[at])
        return np.maximum(1 - (1 - self.scheme.target) / (1 - power), 1e-9)

    def _is_futile(self, estimate: Estimate) -> Values:
        # A one-sided test is futile only on the side of its limit.
        lower, upper = self.scheme.limits
        sides = [
            sign * estimate.pe
            for sign, tested in ((-1, lower > 0), (1, upper < math.inf))
            if tested
        ]
        futile, distance = np.zeros(np.shape(estimate.pe), bool), np.max(sides, axis=0)
        if bound := self.scheme.futility_pe:
            futile |= distance > -math.log(bound)
        if bound := self.scheme.futility_ci:
            futile |= distance - t_upper(NOMINAL_ALPHA, estimate.df) * estimate.se > -math.log(
                bound
            )
        return futile

    def _pooled_total(self, estimates: Estimates) -> np.ndarray:
        total = self.sizes.total_for(estimates[self.model].mse)
        if self.judge.companion:
            # Welch's test has fewer df than the pooled variance, for which the size was found.
            a, b = (estimates[model].mse for model in (self.judge.plain, self.judge.companion))
            df = (total / 2 - 1) * (a + b) ** 2 / (a**2 + b**2)
            for part in np.array_split(np.arange(total.size), total.size // 2000 + 1):
                power = self.scheme.power(
                    (a + b)[part], 2 / total[part], df[part], self.scheme.alpha2
                )
                total[part] += 2 * (power < self.scheme.target)
        return total

    def _wanted(self, estimates: Estimates, scores: Values) -> Values:
        """The total that the power asks for."""
        scheme = self.scheme
        if scheme.n2:
            return self.n1 + scheme.n2
        if not scheme.weights:
            return self._pooled_total(estimates)
        first = estimates[self.model]
        room, target = (
            room_of(scheme, first.pe) / np.sqrt(first.mse),
            self.conditional_target(first),
        )
        needed = combination.conditional_critical_z(scores, scheme.critical, scheme.weights)
        return self.n1 + conditional_size(scheme, self.growth, self.least, room, needed, target)

    def scores(self, judge: Judge, estimates: Estimates) -> np.ndarray:
        return combination.scores(judge.evidence(estimates).plain, *self.scheme.log_limits)

    def interim(self, estimates: Estimates) -> Interim:
        scheme, judge, first = self.scheme, self.judge, estimates[self.model]
        mse, factor = first.mse, first.factor
        powered, passed = mse * factor <= self.powered_up_to, judge.passes(estimates)
        level, stopped = np.full(mse.shape, scheme.alpha), passed | powered
        at_once = ~stopped & (mse * np.maximum(factor, self.balanced_factor) <= self.enough_up_to)
        again = [(at_once, scheme.alpha2)]
        if (test := scheme.kind.interim).judges_again:
            again.append((powered & ~(passed & test.keeps_a_pass), scheme.interim_alpha))
        for chosen, alpha in again:
            if chosen.any():
                passed = np.where(chosen, judge.at(Level(alpha)).passes(estimates), passed)
                level[chosen] = alpha
        futile = self._is_futile(judge.evidence(estimates).plain)
        decision = np.select([passed, stopped | at_once, futile], [PASS, FAIL, FUTILE], CONTINUE)
        going_on = np.flatnonzero(decision == CONTINUE)
        rest, total = subset(estimates, going_on), np.zeros(mse.size, np.int64)
        scores, own = np.zeros((2, mse.size)), None
        if scheme.weights:
            scores[0, going_on], scores[1, going_on] = own = self.scores(judge, rest)
        total[going_on] = self._wanted(rest, own)
        too_many = total > (scheme.max_n or (math.inf if scheme.cut_n else TOO_LARGE - 1))
        decision[too_many], total[too_many] = TOO_MANY, 0
        return Interim(
            decision, np.minimum(total, scheme.cut_n or TOO_LARGE), powered, level, scores
        )

    def final_judge(self, pooled: Judge) -> Judge:
        """Stage 2 is the second group of `pooled`."""
        return pooled.of_group(1) if self.scheme.weights else pooled

    def final(self, judge: Judge, estimates: Estimates, scores: np.ndarray) -> Values:
        """Whether each study passes after stage 2, by the `final_judge`."""
        if not self.scheme.weights:
            return judge.passes(estimates)
        second = self.scores(judge, estimates)
        return (
            combination.combined(scores, second, self.scheme.weights) > self.scheme.critical
        ).all(0)
