"""The interim decision, and the size of stage 2."""

import math
from typing import Any, NamedTuple

import numpy as np

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._layouts.contrasts import rows_of
from sdsim._layouts.designs import Design
from sdsim._layouts.layout import allocate, evenly
from sdsim._methods.defaults import NOMINAL_ALPHA
from sdsim._methods.judge import Judge
from sdsim._models.fit import solve
from sdsim._models.model import MODEL_II, Estimates, Form, Model
from sdsim._stages.scheme import Scheme


class Interim(NamedTuple):
    powered: Any
    level: Any  # of the test that decides
    passed: Any
    stopped: Any  # passed, or failed with enough power
    # An index into `Stages.totals` if the study goes on, past its end if it would grow too large.
    step: Any


class Stages:
    """The steps of the total size, found once for every MSE up to `largest`."""

    def __init__(
        self, scheme: Scheme, design: Design, n1: int, factor: float, df: int, largest: float
    ) -> None:
        if scheme.max_n is not None and scheme.max_n < n1:
            raise InputError(
                f"max_n {scheme.max_n} is below n1 {n1}. Give a total of at least {n1}."
            )
        self.scheme, step = scheme, len(design.sequences)
        self.powered_up_to = float(scheme.largest_mse(factor, df, scheme.interim_alpha))
        # In a balanced study of two stages, 1/factor and df grow in line with the total.
        self._rounds = [
            solve(rows_of(allocate(design, [size] * step, [step, (size - 1) * step])), MODEL_II)
            for size in (2, 3)
        ]
        if math.isnan(self._rounds[0].factor):
            raise InputError(
                f"Stage 2 cannot be planned with the sequences {design.name}. Give complete ones."
            )
        self._step = step
        possible = np.arange(
            math.ceil((n1 + max(scheme.min_n2, 1)) / step) * step,
            (scheme.max_n or values.MAX_SUBJECTS) + 1,
            step,
        )
        if possible.size and not _adds_information(design, n1, int(possible[0])):
            possible = possible[1:]
        possible = possible[self._constants(possible)[1] >= 1]
        # At a higher level, stage 1 may have the power that stage 2 was to bring.
        balanced_factor, pooled_df = self._constants(n1)
        self.enough_up_to = -math.inf
        if not scheme.min_n2 and pooled_df >= 1:
            worst = max(factor, balanced_factor)
            self.enough_up_to = float(scheme.largest_mse(worst, pooled_df, scheme.alpha2))
        # Power rises with the total, so a sparse look tells how many steps can be needed.
        marks = 2 ** np.arange(possible.size.bit_length()) - 1
        enough = marks[self.power_at(possible[marks], largest) >= scheme.target]
        self.totals = possible[: enough[0] + 1] if enough.size else possible
        self.mse_up_to = np.maximum.accumulate(
            scheme.largest_mse(*self._constants(self.totals), scheme.alpha2)
        )

    def _constants(self, total: Any) -> tuple[Any, Any]:
        two, three = self._rounds
        rounds = total / self._step
        return 2 * two.factor / rounds, two.df + (rounds - 2) * (three.df - two.df)

    def power_at(self, total: Any, mse: float) -> Any:
        return self.scheme.power(mse, *self._constants(total), self.scheme.alpha2)

    def interim(self, judge: Judge, estimates: Estimates) -> Interim:
        scheme, mse = self.scheme, estimates[judge.plain].mse
        powered, passed = mse <= self.powered_up_to, judge.passes(estimates)
        level: Any = scheme.alpha
        if scheme.name != "B":
            passed = np.where(powered, judge.at(NOMINAL_ALPHA).passes(estimates), passed)
            level = np.where(powered, NOMINAL_ALPHA, level)
        stopped = passed | powered
        if self.enough_up_to > self.powered_up_to:
            at_once = ~stopped & (mse <= self.enough_up_to)
            passed = np.where(at_once, judge.at(scheme.alpha2).passes(estimates), passed)
            level, stopped = np.where(at_once, scheme.alpha2, level), stopped | at_once
        return Interim(powered, level, passed, stopped, np.searchsorted(self.mse_up_to, mse))


def _adds_information(design: Design, n1: int, total: int) -> bool:
    """With period within stage, a stage 2 adds nothing unless it compares T with R by itself."""
    sizes = evenly(total, len(design.sequences))
    rows = rows_of(allocate(design, sizes, [n1, total - n1]))
    return not math.isnan(solve(rows, Model(Form.ANOVA, only=1)).factor)
