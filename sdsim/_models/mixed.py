"""The two mixed models: their parameters, their starts, and the moments that REML reads."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sdsim._base.types import Values
from sdsim._jit.blocks import BLOCK, Sparse, aligned, sparse, starts
from sdsim._jit.lanes import WIDTH
from sdsim._layouts.layout import Cell, Layout, replicates
from sdsim._models import moments, reml
from sdsim._models.model import Estimate, Form, Model
from sdsim._models.reml import BETWEEN_R, BETWEEN_T, COVARIANCE, WITHIN_R, WITHIN_T

# Each start of the FDA's model: whether T leads the Cholesky factor, and the correlation.
# The factor is singular where the leading variance is zero, so both orders are tried.
_STARTS = ((True, 0.8), (False, 0.8), (True, 0.0), (False, -0.8))
# From this many df on, the first start takes the data's own correlation, which saves 40% of the
# steps. With fewer, the likelihood may have several peaks, and the start would choose among them.
_ENOUGH_DF = 30


class MixedFit(NamedTuple):
    estimate: Estimate
    deviance: np.ndarray  # −2 times the restricted log-likelihood
    components: np.ndarray  # [component, study]


def _cross_products(projections: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """[X y] is linear in 1 and the values. Gives [weight, row, column, moment] of its products."""
    width, size = len(columns), columns.shape[1] + 1
    lines = np.zeros((width, size, width + 1))
    lines[:, :-1, 0], lines[:, -1, 1:] = columns, np.eye(width)
    found = np.einsum("wpia,pjb->wijab", np.tensordot(projections, lines, 1), lines)
    return found.reshape(5, size, size, -1) * np.tri(size).T[..., None]


def _forms(owners: Sequence[int], crossings: Sequence[np.ndarray], used: np.ndarray) -> Sparse:
    """Each used entry of each pattern, as a linear form of all cells' moments."""
    size, forms = crossings[0].shape[-1], []
    for pattern, entries in enumerate(used):
        own = np.flatnonzero(np.equal(owners, pattern))
        positions = (size * own[:, None] + np.arange(size)).ravel()
        forms += [
            (positions, line) for line in np.hstack([crossings[at][entries] for at in own.tolist()])
        ]
    return sparse(forms)


def _projections(cell: Cell) -> np.ndarray:
    """The five fixed matrices of which V⁻¹ is a weighted sum, for a subject of this cell.

    With a and b the vectors that average the values of T and of R, they are aaᵀ, abᵀ + baᵀ and bbᵀ,
    and the projections on the contrasts within T and within R.
    """
    test, reference = (np.isin(range(len(cell.sequence)), cell.positions(each)) for each in "TR")
    a, b = (each / max(each.sum(), 1) for each in (test, reference))
    return np.array(
        [
            np.outer(a, a),
            np.outer(a, b) + np.outer(b, a),
            np.outer(b, b),
            np.diag(test) - np.outer(a, test),
            np.diag(reference) - np.outer(b, reference),
        ]
    )


def _period_columns(layout: Layout, *, plain: bool) -> np.ndarray:
    """As [position, column]. The plain ones mark each period but the first.

    The others span the same effects, so they change the deviance only by a constant. They are the
    principal axes of the contrasts within T and within R. With complete data they leave most
    cross-products at 0, which REML then skips.
    """
    count = max(layout.periods) + 1
    marks = np.eye(count)[list(layout.periods)]
    if plain or count == 1:
        return marks[:, 1:]
    centred = marks @ np.linalg.svd(np.ones((1, count)))[2][1:].T
    # Unequal weights part the axes that symmetry would leave undetermined.
    cells = {cell.sequence: cell for cell in layout.cells}.values()
    within = sum(
        (at + 1) * (projections[WITHIN_T] + math.pi * projections[WITHIN_R])
        for at, projections in enumerate(map(_projections, cells))
    )
    return centred @ np.linalg.eigh(centred.T @ within @ centred)[1]


def _quadratics(form: Form, t_replicated: bool) -> np.ndarray:
    """The matrices Q[attempt, component] for which each variance component is θᵀQθ.

    With a random subject effect, all between-subject components are θ₀², and both within-subject
    variances are θ₁². The FDA's model has a Cholesky factor (FA0(2) in SAS). If T leads it,

        σ²bT = θ₀²,    σbTR = θ₀θ₁,    σ²bR = θ₁² + θ₂²,    σ²wT = θ₃²,    σ²wR = θ₄².
    """
    if form is Form.RANDOM_SUBJECT:
        forms = np.zeros((1, 5, 5, 5))
        forms[0, [BETWEEN_T, COVARIANCE, BETWEEN_R], 0, 0] = 1
        forms[0, [WITHIN_T, WITHIN_R], 1, 1] = 1
        return forms
    forms = np.zeros((len(_STARTS), 5, 5, 5))
    for each, (t_leads, _) in zip(forms, _STARTS, strict=True):
        first, second = (BETWEEN_T, BETWEEN_R) if t_leads else (BETWEEN_R, BETWEEN_T)
        each[first, 0, 0] = each[second, 1, 1] = each[second, 2, 2] = each[WITHIN_R, 4, 4] = 1
        each[COVARIANCE, 0, 1] = each[COVARIANCE, 1, 0] = 0.5
        # If no subject has T twice, only its total variance exists. BETWEEN_T then holds it.
        each[WITHIN_T, 3, 3] = t_replicated
    return forms


def _start(form: Form, t_replicated: bool, scatter: np.ndarray, df: np.ndarray) -> np.ndarray:
    """theta[attempt, parameter, study] from the moment estimates of the five weights' variances."""
    rough = np.where(scatter * df > 1e-12, scatter / np.maximum(df, 1), 0.5)
    within_t, within_r = np.sqrt(rough[WITHIN_T]), np.sqrt(rough[WITHIN_R])
    test = np.sqrt(np.maximum(rough[BETWEEN_T] - t_replicated * within_t**2 / 2, 0.05))
    reference = np.sqrt(np.maximum(rough[BETWEEN_R] - within_r**2 / 2, 0.05))
    zero = np.zeros(test.size)
    if form is Form.RANDOM_SUBJECT:
        attempts = [[reference, within_r, zero, zero, zero]]
    else:
        attempts, settings = [], list[tuple[bool, Values]](_STARTS)
        own = np.clip(
            scatter[COVARIANCE] / np.maximum(df[COVARIANCE], 1) / test / reference, -0.99, 0.99
        )
        settings[0] = True, np.where(df[COVARIANCE] >= 2 * _ENOUGH_DF, own, _STARTS[0][1])
        for t_leads, rho in settings:
            first, second = (test, reference) if t_leads else (reference, test)
            attempts.append([first, rho * second, (1 - rho**2) ** 0.5 * second, within_t, within_r])
    return np.array(attempts)


class MixedModel:
    """Fixed sequence, period and treatment; with groups, sequence and period within group.

    `variants` lists, for each cell of the layout, the cells in which its subjects can end up.
    `plain` codes the periods as SAS does, which the deviance of a real study follows.
    """

    def __init__(
        self,
        layout: Layout,
        variants: Sequence[Sequence[Cell]],
        model: Model,
        *,
        plain: bool = True,
    ) -> None:
        self.form, self.t_replicated = model.form, replicates(layout, "T")
        ends = starts([cell.n for cell in layout.cells]).tolist()
        cells = [
            (slice(ends[index], ends[index + 1]), cell, cell.group * model.by_group)
            for index, options in enumerate(variants)
            for cell in options
            if cell.observed and model.only in (None, cell.group)
        ]
        keys = [(b, len(c.positions("T")), len(c.positions("R"))) for _, c, b in cells]
        patterns, pattern = np.unique(keys, axis=0, return_inverse=True)
        sequences: dict[int, dict[str, int]] = {}
        for _, cell, block in cells:
            known = sequences.setdefault(block, {})
            known.setdefault(cell.sequence, len(known))
        width = max(map(len, sequences.values()))
        periods = _period_columns(layout, plain=plain)
        self.size, owners = width + periods.shape[1] + 2, pattern.ravel().tolist()
        crossings = {}
        for _, cell, block in cells:
            if (
                key := (cell.sequence, cell.observed, sequences[block][cell.sequence])
            ) not in crossings:
                sequence = np.eye(width)[[key[2]] * len(periods)]
                columns = np.column_stack([sequence, periods, [x == "T" for x in cell.sequence]])
                crossings[key] = _cross_products(_projections(cell), columns)
        every = [crossings[c.sequence, c.observed, sequences[b][c.sequence]] for _, c, b in cells]
        used = np.zeros((len(patterns), 5, self.size, self.size), bool)  # REML skips the others
        for owner, crossing in zip(owners, every, strict=True):
            used[owner] |= abs(crossing).max(-1) > 1e-12
        self.owners, self.projections = owners, [_projections(cell) for _, cell, _ in cells]
        self.crossing = _forms(owners, every, used)
        self.members = np.array(
            [(who.start, who.stop, sum(1 << p for p in cell.observed)) for who, cell, _ in cells]
        )
        self.patterns = reml.Patterns(
            starts(np.unique(patterns[:, 0], return_counts=True)[1]),
            patterns[:, 1].astype(np.int64),
            patterns[:, 2].astype(np.int64),
            starts(used.sum((1, 2, 3))),
            np.ascontiguousarray(np.argwhere(used)[:, 1:]),
            _quadratics(self.form, self.t_replicated),
        )
        self.floats = int(used.sum()) + len(cells) * (len(periods) + 1) ** 2

    def _sample(self, sums: np.ndarray) -> reml.Sample:
        """Subjects and cross-products by pattern, and a start from rough variances."""
        first, studies = self.patterns.first_entry, sums.shape[-1]
        n, cross = np.zeros((first.size - 1, studies)), aligned(first[-1], studies)
        moments.combine(self.crossing, sums.reshape(-1, studies), cross)
        scatter, df = np.zeros((2, 5, studies))
        for pattern, projections, own in zip(self.owners, self.projections, sums, strict=True):
            size, total = own[0, 0], own[0, 1:]
            n[pattern] += size
            about_means = own[1:, 1:] - total[:, None] * (total / np.maximum(size, 1))
            scatter += np.einsum("wpq,pqs->ws", projections, about_means)
            ranks = np.ceil(np.trace(projections, axis1=1, axis2=2).round(9))
            ranks[COVARIANCE] = 2 * projections[COVARIANCE].any()
            df += np.outer(ranks, np.maximum(size - 1, 0))
        return reml.Sample(n, cross, _start(self.form, self.t_replicated, scatter, df))

    def fit(self, logs: np.ndarray, *, thorough: bool = False) -> MixedFit:
        """logs[study, subject, position], with NaN where missing and subjects in cell order."""
        size, width = len(logs), logs.shape[2] + 1
        by_study = aligned(*logs.shape[1:], size + -size % BLOCK)
        by_study[..., :size], by_study[..., size:] = logs.transpose(1, 2, 0), np.nan
        sd = aligned(by_study.shape[-1])
        sums = aligned(len(self.owners), width, width, sd.size)
        moments.add_up(by_study, self.members, aligned(width, WIDTH), sd, sums)
        out = np.full((reml.COMPONENTS + 5, sd.size), np.nan)
        scratch = reml.new_scratch(self.size)
        sample = self._sample(sums)
        # Lanes wait for the slowest, so studies that start at a like correlation go together.
        order = np.argsort(sample.starts[0, 2] / np.hypot(*sample.starts[0, 1:3]))
        sample = reml.Sample._make(each.take(order, -1) for each in sample)
        reml.fit_studies(self.patterns, sample, thorough, scratch, out)
        found, sd = out.take(np.argsort(order)[:size], 1), sd[:size]
        estimate = Estimate(found[reml.PE] * sd, found[reml.VARIANCE] * sd**2, 1.0, found[reml.DF])
        deviance = found[reml.DEVIANCE] + found[reml.RESIDUAL_DF] * np.log(2 * np.pi * sd**2)
        return MixedFit(estimate, deviance, found[reml.COMPONENTS :] * sd**2)
