"""The mixed models with the full covariance matrix, and by statsmodels' MixedLM."""

import itertools
import math
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import linalg, optimize

from . import BY_STATSMODELS
from .ols import dummies, independent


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


def _gls(y: np.ndarray, columns: np.ndarray, covariance: np.ndarray) -> tuple[float, float, float]:
    """−2 times the restricted log-likelihood, the last column's estimate, and its variance."""
    root = linalg.cholesky(covariance, lower=True)
    x, z = (linalg.solve_triangular(root, each, lower=True) for each in (columns, y))
    beta = np.linalg.lstsq(x, z)[0]
    deviance = 2 * np.log(np.diag(root)).sum() + np.linalg.slogdet(x.T @ x)[1]
    deviance += np.sum((z - x @ beta) ** 2) + (len(y) - len(beta)) * math.log(2 * math.pi)
    return deviance, beta[-1], np.linalg.inv(x.T @ x)[-1, -1]


def _dense_method_b(data: pd.DataFrame, columns: np.ndarray) -> Fit:
    y, subjects = np.log(data.value.to_numpy()), dummies(data, "subject")

    def gls(sds: np.ndarray) -> tuple[float, float, float]:
        return _gls(y, columns, sds[0] ** 2 * subjects @ subjects.T + sds[1] ** 2 * np.eye(len(y)))

    start, options = y.std() * np.array([0.7, 0.7]), {"gtol": 1e-7}
    best = optimize.minimize(lambda sds: gls(sds)[0], start, jac="3-point", options=options)
    deviance, pe, variance = gls(best.x)
    return Fit(pe, math.sqrt(variance), math.nan, deviance)


def _gradient(function: Callable[[np.ndarray], float], at: np.ndarray) -> np.ndarray:
    steps = 1e-5 * np.eye(len(at))
    return np.array([function(at + step) - function(at - step) for step in steps]) / 2e-5


def _hessian(function: Callable[[np.ndarray], float], at: np.ndarray) -> np.ndarray:
    steps, signs = 1e-4 * np.eye(len(at)), list(itertools.product((1, -1), repeat=2))
    sums = [
        [sum(i * j * function(at + i * x + j * y) for i, j in signs) for x in steps] for y in steps
    ]
    return np.array(sums) / 4e-8


def method_b(data: pd.DataFrame, by_group: bool = False) -> Fit:
    """No df, which statsmodels lacks. The SE is that of GLS at its variances."""
    columns = _columns(data, by_group)
    if not BY_STATSMODELS.get():
        return _dense_method_b(data, columns)
    from statsmodels.regression.mixed_linear_model import MixedLM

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
        return _gls(y, columns, covariance)

    starts = y.std() * np.array([[0.8, 0.6, 0.4, 0.5, 0.5], [0.3, -0.2, 0.6, 0.7, 0.7]])[:, :size]
    runs = [
        optimize.minimize(lambda theta: gls(theta)[0], start, jac="3-point", options={"gtol": 1e-7})
        for start in starts
    ]
    theta = min(runs, key=lambda run: run.fun).x
    deviance, pe, variance = gls(theta)
    slope = _gradient(lambda each: gls(each)[2], theta)
    covariance = 2 * np.linalg.pinv(_hessian(lambda each: gls(each)[0], theta), 1e-8)
    return Fit(pe, math.sqrt(variance), 2 * variance**2 / (slope @ covariance @ slope), deviance)
