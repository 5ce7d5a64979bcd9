"""What a verdict rests on."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sdsim._base.types import Values
from sdsim._methods import rules
from sdsim._methods.scaled_tests import BOUNDS, HYSLOP
from sdsim._models.model import Estimate, Estimates

LazyFigures = dict[str, Callable[[], Values]]


def is_there(estimate: Estimate) -> bool:
    return np.ndim(estimate.df) > 0 or estimate.df > 0


def _df(estimate: Estimate) -> Values:
    return np.where(estimate.df > 0, estimate.df, np.nan)[()]


class Evidence(NamedTuple):
    """The estimates for the unscaled and the scaled test, and those of R and of T alone."""

    plain: Estimate
    scaled: Estimate
    reference: Estimate
    test: Estimate
    constants: rules.Constants
    estimates: Estimates  # of all models
    sigma_g: Values = np.nan  # of the random model
    df_bound: Values = np.nan  # of the t quantile in a scaled bound

    @property
    def statistics(self) -> rules.Statistics:
        plain, scaled, reference, test = self[:4]
        return rules.Statistics(plain.pe, plain.mse, scaled.pe, scaled.mse, reference.mse, test.mse)

    def bound(self, criteria: rules.Criteria) -> Values:
        scaled = self.scaled
        return rules.howe_bound(criteria, scaled.pe, scaled.se, self.reference.mse, self.constants)

    def figures(self, criteria: rules.Criteria, *, mse: bool) -> LazyFigures:
        """As `estimates` lists them and a user's rule sees them. What is missing is NaN."""
        plain, reference, test = self.plain, self.reference, self.test
        found = {"log_pe": lambda: plain.pe, "se": lambda: plain.se, "df": lambda: _df(plain)}
        if mse:
            found["mse"] = lambda: plain.mse
        if is_there(reference):
            found |= {"swr": lambda: np.sqrt(reference.mse), "df_wr": lambda: _df(reference)}
        if is_there(test):
            found |= {"swt": lambda: np.sqrt(test.mse), "df_wt": lambda: _df(test)}
        if criteria.test in BOUNDS:
            found["bound"] = lambda: self.bound(criteria)
        if criteria.test == HYSLOP or ("bound" in found and self.scaled is not plain):
            found["df_bound"] = lambda: np.where(self.df_bound > 0, self.df_bound, np.nan)[()]
        return found


def figures_by_group(groups: Estimate) -> LazyFigures:
    """As [study, group]."""
    return {
        "group_log_pe": lambda: groups.pe.T,
        "group_se": lambda: groups.se.T,
        "group_df": lambda: np.broadcast_to(_df(groups), groups.pe.shape).T,
    }
