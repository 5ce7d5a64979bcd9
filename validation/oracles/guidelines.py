"""The decision rules, one study at a time, on the ratio scale and with scipy.stats."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd
from scipy import stats

from . import ols

CONSTANTS = {"fda": math.log(1.25) / 0.25, "ntid": math.log(1 / 0.9) / 0.1}
CAPS = {"hc": 0.57382, "fda": math.inf}


class Judged(NamedTuple):
    pe: float
    ci_lower: float
    ci_upper: float
    df: float
    cv_wr: float
    passed: bool


def _bound(
    fit: ols.Fit, reference: ols.Fit, k: float, alpha: float, df: float, unbiased: bool
) -> float:
    x = fit.pe**2 - unbiased * fit.se**2
    ends = stats.t.interval(1 - 2 * alpha, df, fit.pe, fit.se)
    y = -(k**2) * reference.mse
    y_bound = y * reference.df / stats.chi2.ppf(1 - alpha, reference.df)
    return x + y + math.hypot(max(map(abs, ends)) ** 2 - x, y_bound - y)


def judge(
    data: pd.DataFrame,
    method: str,
    analysis: str,
    by_group: bool = False,
    alpha: float = 0.05,
    outliers: Sequence[int] = (),
) -> Judged:
    """The `outliers` are subjects who are left out of CVwR alone."""
    within = ols.contrast_of if analysis == "isc" else ols.anova_of
    fit = (
        ols.welch(data)
        if analysis == "welch"
        else (ols.contrast if analysis == "isc" else ols.anova)(data, by_group)
    )
    reference = within(data[~data.subject.isin(outliers)], "R", by_group)
    lower, upper = map(math.exp, stats.t.interval(1 - 2 * alpha, fit.df, fit.pe, fit.se))
    cv_wr, k, cap = (
        math.sqrt(math.exp(reference.mse) - 1),
        CONSTANTS.get(method, 0.76),
        CAPS.get(method, 0.5),
    )

    def inside(limit: float) -> bool:
        return 1 / limit <= lower and upper <= limit

    def scaled() -> bool:
        if method == "gcc":
            return inside(1 / 0.75)
        if method in ("ema", "hc") or cv_wr > cap:
            return inside(math.exp(k * math.sqrt(math.log(min(cv_wr, cap) ** 2 + 1))))
        if method == "hyslop":
            return _bound(fit, reference, k, alpha, ols.sequence_df(data, by_group), False) <= 0
        if method in ("nctost", "ncconf"):
            ncp = (1 - 3 / (4 * reference.df - 1)) * k * math.sqrt(reference.mse) / fit.se
            return stats.nct.cdf(abs(fit.pe) / fit.se, reference.df, ncp) < alpha
        return _bound(fit, reference, k, alpha, fit.df, True) <= 0

    if method in ("ntid", "hvntid"):
        test = within(data, "T", by_group)
        similar = stats.f.cdf(test.mse / reference.mse / 2.5**2, test.df, reference.df) <= 0.05
        passed = (
            inside(1.25)
            and similar
            and (method == "hvntid" or _bound(fit, reference, k, alpha, fit.df, True) <= 0)
        )
    elif method == "abe" or cv_wr <= 0.3:
        passed = inside(1.25)
    else:
        passed = not math.isnan(cv_wr) and scaled() and 0.8 <= math.exp(fit.pe) <= 1.25
    return Judged(math.exp(fit.pe), lower, upper, fit.df or math.nan, cv_wr, bool(passed))


def pretest(
    data: pd.DataFrame, method: str, analysis: str, rule: str = "largest", level: float = 0.1
) -> bool:
    if not ols.p_gxt(data) < level:
        return judge(data, method, analysis, True).passed
    sizes = data.groupby("group").subject.nunique()
    groups = {
        "largest": [sizes.idxmax()],
        "all-largest": sizes.index[sizes == sizes.max()],
        "any": sizes.index,
    }[rule]
    verdicts = [judge(data[data.group == group], method, analysis).passed for group in groups]
    return any(verdicts) if rule == "any" else all(verdicts)
