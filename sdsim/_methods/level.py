"""The level of a method's tests: one alpha, or two of which the observed CVwR chooses."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sdsim._base.lognormal import variance_of
from sdsim._base.types import Values


class Level(NamedTuple):
    """The fields have the names of the options of `Method`."""

    alpha: float
    alpha_above: float | None = None
    alpha_switch: float | None = None

    @property
    def highest(self) -> float:
        return max(self.alpha, self.alpha_above or 0)

    def scaled(self, alpha: float) -> "Level":
        """With this alpha, and any second level in the same proportion to it."""
        above = self.alpha_above and self.alpha_above * (alpha / self.alpha)
        return Level(alpha, above, self.alpha_switch)

    def chosen(self, figure: Callable[[float], Values], s2wr: Values) -> Values:
        """figure(alpha) at each study's own level, and NaN for one that lacks its CVwR."""
        if self.alpha_above is None:
            return figure(self.alpha)
        switch = variance_of(self.alpha_switch)
        below = np.where(s2wr <= switch, figure(self.alpha), np.nan)
        return np.where(s2wr > switch, figure(self.alpha_above), below)[()]
