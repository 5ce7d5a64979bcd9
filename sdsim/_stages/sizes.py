"""The total size by the pooled analysis, as Potvin's and Xu's schemes find it."""

import math
from typing import NamedTuple

import numpy as np

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._base.types import Values
from sdsim._layouts.contrasts import rows_of
from sdsim._layouts.designs import Design
from sdsim._layouts.layout import allocate, evenly
from sdsim._models.fit import Fit, solve
from sdsim._models.model import Form, Model
from sdsim._stages.scheme import Scheme

TOO_LARGE = values.MAX_SUBJECTS + 1


class Growth(NamedTuple):
    """In a balanced study, 1 / factor and the degrees of freedom are linear in the sample size."""

    step: int
    two: Fit  # with two subjects in each sequence
    three: Fit

    def at(self, size: Values) -> tuple[Values, Values]:
        rounds = size / self.step
        return 2 * self.two.factor / rounds, self.two.df + (rounds - 2) * (
            self.three.df - self.two.df
        )


def growth_of(design: Design, model: Model) -> Growth:
    step = len(design.sequences)
    layouts = (allocate(design, [size] * step, [step, (size - 1) * step]) for size in (2, 3))
    found = Growth(step, *(solve(rows_of(layout), model) for layout in layouts))
    if math.isnan(found.two.factor):
        raise InputError(
            f"Stage 2 cannot be planned with the sequences {design.name}. Give complete ones."
        )
    return found


def second_stage(design: Design, n1: int, total: int, form: Form = Form.ANOVA) -> Fit:
    """Stage 2 alone. Unless it compares T with R by itself, it adds nothing to the pooled study."""
    sizes = evenly(total, len(design.sequences))
    return solve(rows_of(allocate(design, sizes, [n1, total - n1])), Model(form, only=1))


class PooledSizes:
    """The smallest total sample size that reaches the target power, as a function of the MSE.

    Each total is large enough up to some MSE. Those thresholds are computed once, as far as any
    study has needed them.
    """

    def __init__(self, scheme: Scheme, design: Design, n1: int, model: Model) -> None:
        self.scheme, self.growth = scheme, growth_of(design, model)
        step = self.growth.step
        first = math.ceil((n1 + max(scheme.min_n2, 1)) / step) * step
        if math.isnan(second_stage(design, n1, first).factor):
            first += step
        totals = np.arange(first, values.MAX_SUBJECTS + 1, step)
        self.totals = np.append(totals[self.growth.at(totals)[1] >= 1], TOO_LARGE)
        self.mse_up_to = np.zeros(0)
        # Past these the size no longer matters.
        most = scheme.max_n or scheme.cut_n or values.MAX_SUBJECTS
        self.count = int(np.searchsorted(self.totals, most, side="right"))

    def power_at(self, total: Values, mse: Values) -> Values:
        return self.scheme.power(mse, *self.growth.at(total), self.scheme.alpha2)

    def total_for(self, mse: np.ndarray) -> np.ndarray:
        known = self.mse_up_to  # another thread may replace it meanwhile, by the same values
        while known.size < self.count and known.max(initial=0) < mse.max(initial=0):
            more = self.totals[known.size : min(2 * known.size + 64, self.count)]
            found = self.scheme.largest_mse(*self.growth.at(more), self.scheme.alpha2)
            known = self.mse_up_to = np.maximum.accumulate(np.append(known, found))
        return self.totals[np.searchsorted(known, mse)]
