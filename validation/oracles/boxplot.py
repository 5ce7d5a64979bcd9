"""The EMA's check for outliers, from statsmodels' studentized residuals."""

import statistics
import warnings

import numpy as np
import pandas as pd
from statsmodels.regression.linear_model import OLS

from . import ols


def outlying_subjects(data: pd.DataFrame) -> list[int]:
    twice = data[data.treatment == "R"].groupby("subject").filter(lambda rows: len(rows) == 2)
    columns = np.hstack([ols.dummies(twice, "subject"), ols.dummies(twice, "period")])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fit = OLS(np.log(twice.value.to_numpy()), columns[:, ols.independent(columns)]).fit()
        residuals = pd.Series(fit.get_influence().resid_studentized_external)
    earlier = residuals.groupby(twice.subject.to_numpy()).first()
    ordered, half = sorted(earlier), (len(earlier) + 1) // 2
    low, high = statistics.median(ordered[:half]), statistics.median(ordered[-half:])
    return list(earlier.index[~earlier.between(low - 2 * (high - low), high + 2 * (high - low))])
