"""The figures of many studies, as `estimates` lists them and as a user's rule sees them."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from sdsim._methods import rules
from sdsim._methods.interaction import p_value
from sdsim._models.model import MODEL_I, REML_FORMS, Estimate, Form

if TYPE_CHECKING:
    from sdsim._methods.judge import Evidence, Judge


def _is_there(estimate: Estimate) -> bool:
    return np.ndim(estimate.df) > 0 or estimate.df > 0


def _df(estimate: Estimate) -> Any:
    return np.where(estimate.df > 0, estimate.df, np.nan)[()]


def figures_of(judge: "Judge", evidence: "Evidence") -> dict[str, Callable[[], Any]]:
    """Those that apply, each worked out when it is called for. What is missing is NaN."""
    plain, scaled, reference, test, constants, estimates = evidence
    found = {"log_pe": lambda: plain.pe, "se": lambda: plain.se, "df": lambda: _df(plain)}
    if judge.plain.form not in (*REML_FORMS, Form.ARM_T):
        found["mse"] = lambda: plain.mse
    if _is_there(reference):
        found |= {"swr": lambda: np.sqrt(reference.mse), "df_wr": lambda: _df(reference)}
    if _is_there(test):
        found |= {"swt": lambda: np.sqrt(test.mse), "df_wt": lambda: _df(test)}
    if judge.criteria.test in (rules.HOWE, rules.HYSLOP):
        arguments = judge.criteria, scaled.pe, scaled.se, reference.mse, constants
        found["bound"] = lambda: rules.howe_bound(*arguments)
    if judge.tests_groups and _is_there(estimates[MODEL_I]):
        found["p_gxt"] = lambda: p_value(estimates)
    return found
