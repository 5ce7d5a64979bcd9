"""The EMA's and the FDA's rules, as a user would write them for `sdsim.Rule`."""

from typing import Any

import numpy as np
from scipy import stats

import sdsim

SWITCH, CAP = np.sqrt(np.log1p([0.3**2, 0.5**2]))
ABE = np.log(1.25)


def _reach(s: Any) -> Any:
    return abs(s.log_pe) + stats.t.ppf(1 - s.alpha, s.df) * s.se


def ema_limit(swr: Any) -> Any:
    return np.where(swr <= SWITCH, ABE, 0.76 * np.minimum(swr, CAP))


def _ema(s: Any) -> Any:
    return (_reach(s) <= ema_limit(s.swr)) & (abs(s.log_pe) <= ABE)


def _fda(s: Any) -> Any:
    x, y = s.log_pe**2 - s.se**2, -((ABE / 0.25 * s.swr) ** 2)
    y_bound = y * s.df_wr / stats.chi2.ppf(1 - s.alpha, s.df_wr)
    bound = x + y + np.hypot(_reach(s) ** 2 - x, y_bound - y)
    return np.where(s.swr <= SWITCH, _reach(s) <= ABE, (bound <= 0) & (abs(s.log_pe) <= ABE))


RULES = {
    "ema": sdsim.Rule("my EMA", passes=_ema, limit=ema_limit),
    "fda": sdsim.Rule("my FDA", passes=_fda, analysis="isc"),
}
