"""A log-normal CV and its variance on the log scale, unchecked and for arrays too."""

from typing import Any

import numpy as np


def variance_of(cv: Any) -> Any:
    return np.log1p(np.square(cv))


def sd_of(cv: Any) -> Any:
    return np.sqrt(variance_of(cv))


def cv_of(variance: Any) -> Any:
    return np.sqrt(np.expm1(variance))
