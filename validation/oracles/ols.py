"""The fixed-effects models by a general solver, with a dummy column for every subject."""

import math
import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from . import BY_STATSMODELS


class Fit(NamedTuple):
    pe: float
    se: float
    mse: float
    df: float


NOTHING = Fit(math.nan, math.nan, math.nan, 0)


def dummies(data: pd.DataFrame, *names: str) -> np.ndarray:
    """One column for each combination of these factors; a constant if there are none."""
    keys = list(zip(*(data[name].tolist() for name in names), strict=True)) or [()] * len(data)
    return np.array([[key == level for level in dict.fromkeys(keys)] for key in keys], float)


def independent(columns: np.ndarray) -> list[int]:
    """The columns that those before them do not span."""
    basis, kept = np.zeros((len(columns), 0)), []
    for at, column in enumerate(columns.T):
        rest = column - basis @ (basis.T @ column)
        if np.linalg.norm(rest) > 1e-6:
            basis = np.column_stack([basis, rest / np.linalg.norm(rest)])
            kept.append(at)
    return kept


def _by_statsmodels(y: np.ndarray, columns: np.ndarray) -> Fit:
    from statsmodels.regression.linear_model import OLS

    result = OLS(y, columns).fit()
    return Fit(result.params[-1], result.bse[-1], result.mse_resid, result.df_resid)


def _by_numpy(y: np.ndarray, columns: np.ndarray) -> Fit:
    solver, df = np.linalg.pinv(columns), len(y) - columns.shape[1]
    mse = np.sum((y - columns @ solver @ y) ** 2) / df
    return Fit(solver[-1] @ y, np.sqrt(mse * solver[-1] @ solver[-1]), mse, df)


def _regress(y: Any, *blocks: np.ndarray) -> Fit:
    """The estimate is that of the last column."""
    columns = np.column_stack(blocks)
    kept, solve = independent(columns), _by_statsmodels if BY_STATSMODELS.get() else _by_numpy
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a model without residual df
        fit = solve(np.asarray(y, float), columns[:, kept])
    if not fit.df:
        fit = fit._replace(se=math.nan, mse=math.nan)
    return fit if kept[-1] == columns.shape[1] - 1 else fit._replace(pe=math.nan, se=math.nan)


def _periods(data: pd.DataFrame, by_group: bool) -> np.ndarray:
    return dummies(data, "period", *["group"] * by_group)


def anova(data: pd.DataFrame, by_group: bool = False) -> Fit:
    """Model III, or model II. A parallel study has no subject term."""
    subjects = dummies(data, "subject") if data.sequence.str.len().max() > 1 else dummies(data)
    others = [(data.treatment == each).to_numpy() for each in set(data.treatment) - {"T", "R"}]
    return _regress(
        np.log(data.value),
        subjects,
        _periods(data, by_group),
        *others,
        (data.treatment == "T").to_numpy(),
    )


def model_one(data: pd.DataFrame) -> Fit:
    return _regress(
        np.log(data.value),
        dummies(data, "subject"),
        _periods(data, True),
        dummies(data, "group", "treatment"),
    )


def p_gxt(data: pd.DataFrame) -> float:
    full, reduced = model_one(data), anova(data, True)
    df = reduced.df - full.df
    if not df or not full.df:
        return math.nan
    return stats.f.sf((reduced.mse * reduced.df - full.mse * full.df) / df / full.mse, df, full.df)


def anova_of(data: pd.DataFrame, treatment: str, by_group: bool = False) -> Fit:
    """The ANOVA of one treatment's values alone."""
    data = data[data.treatment == treatment]
    if data.empty:
        return NOTHING
    return _regress(np.log(data.value), dummies(data, "subject"), _periods(data, by_group))


def _subjects(data: pd.DataFrame, by_group: bool) -> pd.DataFrame:
    """One row for each subject, with the lists of its log values under T and under R."""
    found: dict[Any, dict[str, Any]] = {}
    for row in data.itertuples():
        blank = {"group": row.group * by_group, "sequence": row.sequence, "T": [], "R": []}
        found.setdefault(row.subject, blank)[row.treatment].append(math.log(row.value))
    return pd.DataFrame(found.values())


def contrast(data: pd.DataFrame, by_group: bool = False) -> Fit:
    """The FDA's mean T minus mean R in complete subjects, with effects that sum to zero."""
    every = _subjects(data, by_group)
    planned = every[every.sequence.map(lambda each: set(each) == {"T", "R"})]
    t, r = every["T"].map(len), every["R"].map(len)
    every = every[(t > 0) & (r > 0) & (t + r == every.sequence.str.len())]
    if every.empty:
        return NOTHING
    columns = []
    for group, members in every.groupby("group"):
        sequences = list(dict.fromkeys(members.sequence))
        each = [((every.group == group) & (every.sequence == s)).to_numpy(float) for s in sequences]
        weights = [
            [1 / s.count("T") if c == "T" else -1 / s.count("R") for c in s] for s in sequences
        ]
        period_free = np.allclose(np.sum(weights, axis=0), 0) or data.period.max() == 1
        period_free &= set(sequences) == set(planned.sequence[planned.group == group])
        columns += [column - each[0] for column in each[1:]] if period_free else each
    return _regress(every["T"].map(np.mean) - every["R"].map(np.mean), *columns, dummies(every))


def contrast_of(data: pd.DataFrame, treatment: str, by_group: bool = False) -> Fit:
    """The FDA's first minus second value of one treatment; the variance is half the MSE."""
    every = _subjects(data, by_group)
    if every[treatment].map(len).max() > 2 or data.duplicated(["subject", "period"]).any():
        # The same model, for more repeats or for repeats within a period.
        data = data[data.treatment == treatment]
        periods = dummies(data, "period", "sequence", *["group"] * by_group)
        return _regress(np.log(data.value), dummies(data, "subject"), periods)
    every = every[every[treatment].map(len) == 2]
    if every.empty:
        return NOTHING
    differences = [first - second for first, second in every[treatment]]
    fit = _regress(differences, dummies(every, "group", "sequence"))
    return fit._replace(mse=fit.mse / 2)


def sequence_df(data: pd.DataFrame, by_group: bool = False) -> int:
    """Subjects with T and R, less their sequences."""
    every = _subjects(data, by_group)
    every = every[every["T"].map(bool) & every["R"].map(bool)]
    return len(every) - len(set(zip(every.group, every.sequence, strict=True)))


def welch(data: pd.DataFrame) -> Fit:
    test, reference = (np.log(data.value[data.treatment == each]) for each in "TR")
    result, pe = stats.ttest_ind(test, reference, equal_var=False), test.mean() - reference.mean()
    return Fit(pe, pe / result.statistic, math.nan, result.df)
