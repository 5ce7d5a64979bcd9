"""The EMA's box plot of the reference's residuals, and the verdict without its outliers."""

import collections

import numpy as np

from sdsim._analysis import blocks
from sdsim._analysis.fitted import Fitted, number
from sdsim._analysis.parametric import decision
from sdsim._base.frozen import Frozen
from sdsim._base.lognormal import cv_of
from sdsim._layouts.contrasts import Kind
from sdsim._methods import rules
from sdsim._methods.judge import Judge
from sdsim._models.model import Model

FENCE = 2.0  # in hinge spreads


def _studentized(fitted: Fitted, model: Model) -> tuple[np.ndarray, np.ndarray]:
    """The subjects with R twice, and the externally studentized residual of their earlier R."""
    rows, estimate = fitted.fits.rows, fitted[model]
    predicted, leverage = np.zeros((2, rows.n.size))
    for index, weights in fitted.fits[model].explained:
        predicted[index] += (
            weights * (weights @ fitted.statistics[0][index]) / np.sqrt(rows.n[index])
        )
        leverage[index] += weights**2 / rows.n[index]
    subjects, residuals = [], []
    # A subject who alone fixes a period effect has no residual.
    for row in np.flatnonzero((rows.kind == Kind.RR) & (leverage < 1 - 1e-9)):
        raw = (predicted[row] - fitted.contrasts[row]) / np.sqrt(1 - leverage[row])
        rest = np.maximum(estimate.mse * estimate.df - raw**2, 1e-300) / (estimate.df - 1)
        residuals.append(raw / np.sqrt(rest))
        subjects.append(np.flatnonzero(fitted.layout.members == rows.cell[row]))
    order = np.argsort(np.concatenate(subjects))
    return np.concatenate(subjects)[order], np.concatenate(residuals)[order]


def outlier_check(fitted: Fitted, judge: Judge) -> blocks.Outliers | None:
    """For methods with expanding limits. The interval stays; only swR is estimated again."""
    model = judge.reference
    if model is None or judge.criteria.test not in (rules.EXPANDING, rules.WIDENED):
        return None
    if fitted[model].df < 2 or any(len(cell.positions("R")) > 2 for cell in fitted.layout.cells):
        return None
    subjects, residuals = _studentized(fitted, model)
    ordered, half = np.sort(residuals), (residuals.size + 1) // 2
    low, high = np.median(ordered[:half]), np.median(ordered[-half:])  # Tukey's hinges
    fences = low - FENCE * (high - low), high + FENCE * (high - low)
    outlying = subjects[(residuals < fences[0]) | (residuals > fences[1])]
    names, without = fitted.observed.subjects, fitted[model]
    if outlying.size:
        without = Fitted(fitted.observed.relaid(~np.isin(range(names.size), outlying)))[model]
    again = decision(judge, judge.outcome(collections.ChainMap({model: without}, fitted)))
    return blocks.Outliers(
        limit_lower=again["limit_lower"],
        limit_upper=again["limit_upper"],
        passed=again["passed"],
        subjects=tuple(names[outlying]),
        cv_wr=number(cv_of(without.mse)),
        swr=number(np.sqrt(without.mse)),
        hinge_lower=float(low),
        hinge_upper=float(high),
        fence_lower=float(fences[0]),
        fence_upper=float(fences[1]),
        residuals=Frozen(zip(names[subjects], residuals.tolist(), strict=True)),
    )
