"""Names for the models, and what a fit gives."""

from collections.abc import Iterable, Mapping
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from sdsim._base.types import Values


class Form(Enum):
    ANOVA = auto()
    ANOVA_R = auto()
    ANOVA_T = auto()
    GXT = auto()  # model I
    ISC = auto()
    ISC_R = auto()
    ISC_T = auto()
    BY_SEQUENCE = auto()  # only for its df, N − sequences, which Hyslop's t takes
    ARM_T = auto()
    ARM_R = auto()
    RANDOM_SUBJECT = auto()
    MIXED = auto()
    INDEPENDENT_MSE = auto()  # the ANOVA as the `key` shortcut draws it at low CVs

    __hash__ = object.__hash__  # Enum's own is written in Python, and an integral calls it often


REML_FORMS = (Form.RANDOM_SUBJECT, Form.MIXED)
NOT_CONVERGED = -1.0  # the df of a REML fit that found no optimum


class Model(NamedTuple):
    form: Form
    by_group: bool = False  # period within group: models I and II
    only: int | None = None  # one group alone
    trimmed: bool = False  # without the outliers of the box plot
    each: int = 0  # so many groups, each alone. Its estimate has the groups as a first axis
    kenward_roger: bool = False  # a random subject effect then has their SE and df

    @property
    def parts(self) -> list["Model"]:
        """What an engine fits for it."""
        return [Model(self.form, only=group) for group in range(self.each)] or [self]


MODEL_I, MODEL_II = Model(Form.GXT, True), Model(Form.ANOVA, True)


class Estimate(NamedTuple):
    """Numbers for one study, or arrays for many. The variance of `pe` is factor · mse.

    What cannot be estimated is NaN.
    """

    pe: Values
    mse: Values
    factor: Values
    df: Values

    @property
    def se(self) -> Values:
        return np.sqrt(self.factor * self.mse)


Estimates = Mapping[Model, Estimate]


def parts_of(models: Iterable[Model]) -> list[Model]:
    return [part for model in models for part in model.parts]


def by_model(models: Iterable[Model], out: np.ndarray) -> dict[Model, np.ndarray]:
    """From out[part, figure, ...] to [figure, ...], or for groups to [figure, group, ...]."""
    found, at = {}, 0
    for model in models:
        found[model] = out[at : at + model.each].swapaxes(0, 1) if model.each else out[at]
        at += model.each or 1
    return found


def size_of(estimates: Estimates) -> int:
    """The number of studies."""
    return next(iter(estimates.values())).mse.shape[-1]


def subset(estimates: Estimates, keep: Values) -> Estimates:
    """Some of the studies."""
    size = (size_of(estimates),)
    return {
        model: Estimate._make(x[..., keep] if np.shape(x)[-1:] == size else x for x in estimate)
        for model, estimate in estimates.items()
    }


def welch(test: Estimate, reference: Estimate) -> Estimate:
    """The difference of two arms with separate variances.

    If a and b are the estimated variances of the two means, the variance of the difference is a +
    b, on (a + b)² / (a² / df_T + b² / df_R) degrees of freedom. The source is Welch, "The
    generalization of 'Student's' problem when several different population variances are involved".
    """
    a, b = test.factor * test.mse, reference.factor * reference.mse
    df = (a + b) ** 2 / (a**2 / test.df + b**2 / reference.df)
    return Estimate(test.pe - reference.pe, a + b, 1.0, df)
