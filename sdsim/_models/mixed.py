"""The two mixed models: their parameters, their starts, and the moments that REML reads."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sdsim._jit.blocks import starts
from sdsim._layouts.layout import Cell, Layout, replicates
from sdsim._models import reml
from sdsim._models.model import Estimate, Form, Model
from sdsim._models.reml import BETWEEN_R, BETWEEN_T, COVARIANCE, WITHIN_R, WITHIN_T

# Each start of the FDA's model: whether T leads the Cholesky factor, and the correlation.
# The factor is singular where the leading variance is zero, so both orders are tried.
_STARTS = ((True, 0.8), (False, 0.8), (True, 0.0), (False, -0.8))


class MixedFit(NamedTuple):
    estimate: Estimate
    deviance: np.ndarray  # −2 log-likelihood
    components: np.ndarray  # [component, study]


class _Part(NamedTuple):
    """One cell: where its subjects are, and its fixed matrices."""

    subjects: slice
    present: np.ndarray
    pattern: int
    splits: np.ndarray  # [weight, position, position]
    columns: np.ndarray  # [position, fixed effect]


def _splits(cell: Cell) -> np.ndarray:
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


def _quadratics(form: Form, t_replicated: bool) -> np.ndarray:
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


def _start(form: Form, t_replicated: bool, moments: np.ndarray) -> np.ndarray:
    """theta[study, attempt] from the moment estimates of the five weights' variances."""
    within_t, within_r = np.sqrt(moments[WITHIN_T]), np.sqrt(moments[WITHIN_R])
    test = np.sqrt(np.maximum(moments[BETWEEN_T] - t_replicated * within_t**2 / 2, 0.05))
    reference = np.sqrt(np.maximum(moments[BETWEEN_R] - within_r**2 / 2, 0.05))
    zero = np.zeros(test.size)
    if form is Form.RANDOM_SUBJECT:
        attempts = [[reference, within_r, zero, zero, zero]]
    else:
        attempts = []
        for t_leads, rho in _STARTS:
            first, second = (test, reference) if t_leads else (reference, test)
            attempts.append([first, rho * second, (1 - rho**2) ** 0.5 * second, within_t, within_r])
    return np.ascontiguousarray(np.transpose(attempts, (2, 0, 1)))


class MixedModel:
    """Fixed sequence, period and treatment; with groups, sequence and period within group.

    `variants` lists, for each cell of the layout, the cells in which its subjects can end up.
    """

    def __init__(self, layout: Layout, variants: Sequence[Sequence[Cell]], model: Model) -> None:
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
        periods = np.eye(max(layout.periods) + 1)[list(layout.periods), 1:]
        self.parts = []
        for (subjects, cell, block), index in zip(cells, pattern.ravel().tolist(), strict=True):
            sequence = np.eye(width)[[sequences[block][cell.sequence]] * len(periods)]
            columns = np.column_stack([sequence, periods, [each == "T" for each in cell.sequence]])
            present = np.isin(range(len(periods)), cell.observed)
            self.parts.append(_Part(subjects, present, index, _splits(cell), columns))
        self.size = width + periods.shape[1] + 2
        self.patterns = reml.Patterns(
            starts(np.unique(patterns[:, 0], return_counts=True)[1]),
            patterns[:, 1].astype(np.int64),
            patterns[:, 2].astype(np.int64),
            _quadratics(self.form, self.t_replicated),
        )
        self.floats = 5 * len(patterns) * self.size**2

    def _moments(self, logs: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Subjects and cross-products by pattern, and rough variances to start from."""
        studies, count = len(logs), self.patterns.t.size
        n, cross = np.zeros((studies, count)), np.zeros((studies, count, 5, self.size, self.size))
        scatter, df = np.zeros((2, 5, studies))
        missing, filled = np.isnan(logs), np.nan_to_num(logs)
        code = missing @ 2.0 ** np.arange(logs.shape[2])
        for subjects, present, pattern, splits, columns in self.parts:
            here = code[:, subjects] == ~present @ 2.0 ** np.arange(present.size)
            y = filled[:, subjects] * here[..., None]
            size, total = here.sum(1), np.einsum("sip->sp", y)
            flat = splits.reshape(5, -1)
            squares = (y.transpose(0, 2, 1) @ y).reshape(studies, -1) @ flat.T
            n[:, pattern] += size
            weighted = splits @ columns
            weighted[abs(weighted) < 1e-12] = 0  # REML skips zeros
            fixed = columns.T @ weighted
            cross[:, pattern, :, :-1, :-1] += size[:, None, None, None] * fixed
            cross[:, pattern, :, :-1, -1] += np.tensordot(total, weighted, (1, 1))
            cross[:, pattern, :, -1, -1] += squares
            of_means = (total[:, :, None] * total[:, None]).reshape(studies, -1) @ flat.T
            scatter += squares.T - of_means.T / np.maximum(size, 1)
            df += np.outer(
                np.ceil(np.trace(splits, axis1=1, axis2=2).round(9)), np.maximum(size - 1, 0)
            )
        return n, cross, np.where(scatter * df > 1e-12, scatter / np.maximum(df, 1), 0.5)

    def fit(self, logs: np.ndarray, *, thorough: bool = False) -> MixedFit:
        """logs[study, subject, position], with NaN where missing and subjects in cell order."""
        count = np.count_nonzero(~np.isnan(logs), (1, 2))
        centred = logs - (np.nansum(logs, (1, 2)) / count)[:, None, None]
        sd = np.sqrt(np.nansum(centred**2, (1, 2)) / count)
        n, cross, moments = self._moments(centred / sd[:, None, None])
        theta = _start(self.form, self.t_replicated, moments)
        out = np.full((len(logs), reml.COMPONENTS + 5), np.nan)
        reml.fit_studies(self.patterns, theta, n, cross, thorough, reml.new_scratch(self.size), out)
        found = out.T
        estimate = Estimate(found[reml.PE] * sd, found[reml.VARIANCE] * sd**2, 1.0, found[reml.DF])
        deviance = found[reml.DEVIANCE] + found[reml.RESIDUAL_DF] * np.log(2 * np.pi * sd**2)
        return MixedFit(estimate, deviance, found[reml.COMPONENTS :] * sd**2)
