"""Kenward and Roger's standard error and df of T − R, for a model with one random effect.

Kenward and Roger, "Small sample inference for fixed effects from restricted maximum likelihood".
Both such models can be turned into independent rows, whose variances are linear in the two
variance components. No matrix then grows with the number of subjects.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from sdsim._base.errors import NotEstimable
from sdsim._layouts.layout import Layout
from sdsim._models.across import Pooled, residual, spread_of
from sdsim._models.fit import basis
from sdsim._models.fixed_effects import Block, blocks_of
from sdsim._models.model import Estimate, Model


class _Rows(NamedTuple):
    """Independent rows with nuisance effects of their own. Each stands for `n` like it."""

    n: np.ndarray
    loadings: np.ndarray  # [component, row]: a row's variance is components @ loadings
    nuisance: np.ndarray  # [row, column]
    treatment: np.ndarray


def _adjusted(fitted: Estimate, blocks: Iterable[_Rows], components: Sequence[float]) -> Estimate:
    """The estimate with its adjusted variance and df, at the REML estimates of the components.

    Each row is divided by its SD. Dᵢ is the diagonal matrix of the derivatives of the rows' log
    variances by component i, and M projects on the residuals of all fixed effects. r is what the
    nuisance effects leave of the column of treatment, so that φ = 1/rᵀr is the unadjusted
    variance, and u = r √φ. For one contrast, Kenward and Roger's formulas then become

        W⁻¹ᵢⱼ = tr(M Dᵢ M Dⱼ) / 2                  (the expected information)
        variance = φ (1 + 2 Σ Wᵢⱼ uᵀ Dᵢ M Dⱼ u)
        df = 2 / Σ Wᵢⱼ (uᵀ Dᵢ u)(uᵀ Dⱼ u)

    and their scale factor of F is 1. A component that is estimated as 0 stays in the sums.
    """
    precision, gradient = 0.0, np.zeros(2)
    # Sums over the blocks, with the projection N on the residuals of the nuisance effects alone.
    unprojected, trace, quadratic = np.zeros((3, 2, 2))  # tr DᵢDⱼ, tr NDᵢNDⱼ and rᵀDᵢNDⱼr
    for rows in blocks:
        variance = components @ rows.loadings
        d, weight = rows.loadings / variance, np.sqrt(rows.n / variance)
        span = basis(rows.nuisance * (weight / weight.max())[:, None])
        r = rows.treatment * weight
        r -= span @ (span.T @ r)
        inside, along = np.einsum("ra,ir,rb->iab", span, d, span), (d * r) @ span
        precision += r @ r
        gradient += d @ r**2
        unprojected += (d * rows.n) @ d.T
        trace += (d * (rows.n - 2 * (span**2).sum(1))) @ d.T
        trace += np.einsum("iab,jab->ij", inside, inside)
        quadratic += (d * r**2) @ d.T - along @ along.T
    gradient, quadratic = gradient / precision, quadratic / precision
    outer = np.outer(gradient, gradient)
    information = (trace - 2 * quadratic + outer) / 2
    size = np.sqrt(np.diag(unprojected))
    if np.linalg.eigvalsh(information / np.outer(size, size))[0] < 1e-10:
        raise NotEstimable(
            "There are too few subjects to estimate the two variances separately, which Kenward "
            "and Roger's method needs. Use df_method containment."
        )
    w = np.linalg.inv(information)
    inflation = 1 + 2 * np.sum(w * (quadratic - outer))
    return fitted._replace(factor=inflation / precision / fitted.mse, df=2 / np.sum(w * outer))


def _rows_of_subjects(block: Block) -> _Rows:
    """k values make a scaled mean, with variance σ²w + k σ²b, and k − 1 contrasts, with σ²w."""
    n, between, columns = list[int](), list[int](), []
    for each in block.cells:
        k = len(each.is_test)
        rotation = np.linalg.svd(np.ones((1, k)))[2]  # its first row is constant
        columns.append(rotation @ np.column_stack([each.nuisance, each.is_test]))
        n += [each.cell.n] * k
        between += [k, *[0] * (k - 1)]
    x = np.vstack(columns)
    return _Rows(np.array(n), np.array([np.ones(len(n)), between]), x[:, :-1], x[:, -1])


def with_random_subjects(
    fitted: Estimate, layout: Layout, model: Model, *, within: float, between: float
) -> Estimate:
    """For the model with a random subject effect, from its REML fit and its two variances."""
    blocks = map(_rows_of_subjects, blocks_of(layout, model))
    return _adjusted(fitted, blocks, (within, between))


def with_random_groups(fitted: Pooled, groups: Estimate) -> Pooled:
    """For the model with a random group-by-treatment effect, from its REML fit.

    Each group's estimate is a row with variance f σ² + σ_g², and each residual df one with σ².
    """
    if np.isnan(fitted.sigma_g):
        return fitted
    factor = spread_of(groups).factor
    factor = factor[np.isfinite(factor)]
    is_group = np.append(np.ones(factor.size), 0)
    rows = _Rows(
        n=np.append(np.ones(factor.size), residual(groups)[1]),
        loadings=np.array([np.append(factor, 1), is_group]),
        nuisance=np.empty((is_group.size, 0)),
        treatment=is_group,
    )
    components = fitted.estimate.mse, fitted.sigma_g**2
    return fitted._replace(estimate=_adjusted(fitted.estimate, [rows], components))
