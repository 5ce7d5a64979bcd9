"""The mixed models with the full covariance matrix, and by statsmodels' MixedLM."""

import math
import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import linalg, optimize
from statsmodels.regression.mixed_linear_model import MixedLM
from statsmodels.tools.numdiff import approx_fprime, approx_hess3

from validation.oracles.ols import dummies, independent


class Fit(NamedTuple):
    pe: float
    se: float
    df: float
    deviance: float


def _columns(data: pd.DataFrame, by_group: bool) -> np.ndarray:
    group = ["group"] * by_group
    every = np.column_stack(
        [dummies(data, "sequence", *group), dummies(data, "period", *group), data.treatment == "T"]
    )
    return every[:, independent(every)]


def method_b(data: pd.DataFrame, by_group: bool = False) -> Fit:
    """No df, which statsmodels lacks. The SE is that of GLS at its variances."""
    columns = _columns(data, by_group)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = MixedLM(np.log(data.value.to_numpy()), columns, data.subject.to_numpy()).fit(
            method="powell", xtol=1e-10, ftol=1e-14
        )
    subjects = dummies(data, "subject")
    covariance = result.cov_re[0, 0] * subjects @ subjects.T + result.scale * np.eye(len(data))
    variance = np.linalg.inv(columns.T @ np.linalg.solve(covariance, columns))[-1, -1]
    return Fit(result.fe_params[-1], math.sqrt(variance), math.nan, -2 * result.llf)


def fda_model(data: pd.DataFrame, by_group: bool = False) -> Fit:
    """A general optimiser from several starts, and Satterthwaite's df from finite differences."""
    y, columns = np.log(data.value.to_numpy()), _columns(data, by_group)
    is_r = (data.treatment == "R").to_numpy(int)
    same = data.subject.to_numpy() == data.subject.to_numpy()[:, None]
    size = 5 if data[is_r == 0].subject.duplicated().any() else 4

    def gls(theta: np.ndarray) -> tuple[float, float, float]:
        a, b, c, within_r, within_t = [*theta, 0.0][:5]
        loadings = np.array([[a, 0], [b, c]])[is_r]
        covariance = same * (loadings @ loadings.T) + np.diag(
            np.where(is_r, within_r, within_t) ** 2 + 1e-14
        )
        root = linalg.cholesky(covariance, lower=True)
        x, z = (linalg.solve_triangular(root, each, lower=True) for each in (columns, y))
        beta = np.linalg.lstsq(x, z)[0]
        deviance = (
            2 * np.log(np.diag(root)).sum()
            + np.linalg.slogdet(x.T @ x)[1]
            + np.sum((z - x @ beta) ** 2)
        )
        return (
            deviance + (len(y) - len(beta)) * math.log(2 * math.pi),
            beta[-1],
            np.linalg.inv(x.T @ x)[-1, -1],
        )

    starts = y.std() * np.array([[0.8, 0.6, 0.4, 0.5, 0.5], [0.3, -0.2, 0.6, 0.7, 0.7]])[:, :size]
    runs = [
        optimize.minimize(lambda theta: gls(theta)[0], start, jac="3-point", options={"gtol": 1e-7})
        for start in starts
    ]
    theta = min(runs, key=lambda run: run.fun).x
    deviance, pe, variance = gls(theta)
    slope = approx_fprime(theta, lambda each: gls(each)[2], centered=True)
    covariance = 2 * np.linalg.pinv(approx_hess3(theta, lambda each: gls(each)[0], 1e-4), 1e-8)
    return Fit(pe, math.sqrt(variance), 2 * variance**2 / (slope @ covariance @ slope), deviance)
