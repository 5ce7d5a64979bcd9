"""Model I, the random model and the tests by contrasts, each from the observations themselves."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import linalg, optimize
from statsmodels.regression.linear_model import OLS
from statsmodels.stats.oneway import anova_generic
from statsmodels.tools.numdiff import approx_fprime, approx_hess3

from . import ols
from .ols import dummies, independent


class Fit(NamedTuple):
    log_pe: float
    se: float
    df: float
    sigma_g: float = math.nan


def _nuisance(data: pd.DataFrame) -> np.ndarray:
    subjects = [dummies(data, "subject")] if data.sequence.str.len().max() > 1 else []
    others = [data.treatment == each for each in set(data.treatment) - {"T", "R"}]
    by_group = [dummies(data, "group") * np.array(each)[:, None] for each in others]
    columns = np.column_stack([*subjects, dummies(data, "period", "group"), *by_group])
    return columns[:, independent(columns)]


def _test_by_group(data: pd.DataFrame) -> np.ndarray:
    return dummies(data, "group") * (data.treatment == "T").to_numpy()[:, None]


def model_one(data: pd.DataFrame) -> Fit:
    """The mean of the groups' treatment effects, as a contrast of the coefficients."""
    nuisance, own = _nuisance(data), _test_by_group(data)
    result = OLS(np.log(data.value.to_numpy()), np.column_stack([nuisance, own])).fit()
    mean = result.t_test(np.r_[np.zeros(nuisance.shape[1]), np.ones(own.shape[1]) / own.shape[1]])
    return Fit(mean.effect.item(), mean.sd.item(), result.df_resid)


def random_model(data: pd.DataFrame) -> Fit:
    """REML with the full covariance matrix, and Satterthwaite's df by numerical derivatives."""
    y, z = np.log(data.value.to_numpy()), _test_by_group(data)
    x = np.column_stack([_nuisance(data), z.sum(1)])
    df = len(y) - x.shape[1]

    def gls(gamma: float) -> tuple[float, float, float, float]:
        """At σ_g²/σ²: the estimate, its variance over σ², the squares and the log determinants."""
        root = linalg.cholesky(np.eye(len(y)) + gamma * z @ z.T, lower=True)
        [r] = linalg.qr(linalg.solve_triangular(root, np.c_[x, y], lower=True), mode="r")
        r = r[: r.shape[1]]
        logs = np.log(np.diag(root)).sum() + np.log(abs(np.diag(r)[:-1])).sum()
        return r[-2, -1] / r[-2, -2], r[-2, -2] ** -2, r[-1, -1] ** 2, 2 * logs

    def deviance(gamma: float, variance: float | None = None) -> float:
        squares, logs = gls(gamma)[2:]
        variance = variance or squares / df
        return df * math.log(variance) + squares / variance + logs

    grid = np.r_[0, np.geomspace(1e-4, 1e4, 60)]
    at = int(np.argmin([deviance(each) for each in grid]))
    ends = grid[max(at - 1, 0)], grid[at + 1]
    found = optimize.minimize_scalar(deviance, bounds=ends, options={"xatol": 1e-10})
    gamma = found.x if found.fun < deviance(0) - 1e-11 else 0.0
    estimate, factor, squares, _ = gls(gamma)
    place, variance = np.array([gamma, squares / df]), factor * squares / df
    if gamma:
        steps = 1e-3 * (place + np.array([0.05, 0]))
        slope = approx_fprime(place, lambda p: gls(p[0])[1] * p[1], steps, centered=True)
        hessian = approx_hess3(place, lambda p: deviance(*p), steps)
        df = variance**2 / (slope @ np.linalg.solve(hessian, slope))
    return Fit(estimate, math.sqrt(variance), df, math.sqrt(gamma * place[1]))


def p_isc(data: pd.DataFrame) -> float:
    """The F test that all groups have the same mean of their sequences' means."""
    means = np.log(data.value).groupby(
        [data[x] for x in ("group", "sequence", "subject", "treatment")]
    )
    complete = means.size().unstack().sum(axis=1) == len(data.sequence.iloc[0])
    each = means.mean().unstack()[complete].eval("T - R").rename("y").reset_index()
    cells = dummies(each, "group", "sequence")
    lines = dummies(each, "group").T @ cells > 0
    lines = lines / lines.sum(1, keepdims=True)
    return float(OLS(each.y.to_numpy(), cells).fit().f_test(lines[1:] - lines[0]).pvalue)


def p_welch(data: pd.DataFrame) -> float:
    """statsmodels' one-way test, given each group as a sample with the same df and SE."""
    fit = ols.contrast if data.sequence.str.len().max() > 1 else ols.anova
    fits = pd.DataFrame([fit(each) for _, each in data.groupby("group")])
    size = fits.df.to_numpy() + 1
    return anova_generic(fits.pe.to_numpy(), fits.se.to_numpy() ** 2 * size, size).pvalue
