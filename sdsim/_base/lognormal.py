"""A log-normal CV and its variance on the log scale, unchecked and for arrays too."""

import numpy as np

from sdsim._base.types import Values


def variance_of(cv: Values) -> Values:
    return np.log1p(np.square(cv))


def sd_of(cv: Values) -> Values:
    return np.sqrt(variance_of(cv))


def cv_of(variance: Values) -> Values:
    return np.sqrt(np.expm1(variance))
