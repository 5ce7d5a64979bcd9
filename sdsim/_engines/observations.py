"""The observations themselves, from the streams that the `subjects` kernels read."""

import math

import numpy as np

from sdsim._engines import scores
from sdsim._engines.group_effects import GroupEffects
from sdsim._engines.priors import Prior
from sdsim._engines.random import draw
from sdsim._engines.sampler import EXITS, LEVELS, SUBJECTS
from sdsim._jit.blocks import aligned, padded
from sdsim._jit.compile import kernel
from sdsim._jit.lanes import WIDTH, load, store
from sdsim._study.truth import Truth


def exit_edges(truth: Truth) -> np.ndarray:
    """A uniform between edges k and k + 1 makes period k (from 0) a subject's last."""
    return np.append(np.linspace(0, truth.dropout, max(truth.layout.periods) + 1), 1.0)


@kernel
def _export(
    cells: scores.Cells,
    extras: scores.Extras | None,
    studies: np.ndarray,
    buffers: scores.Buffers,
    out: np.ndarray,
) -> None:
    """Fill out[subject and slot, study]."""
    for block in range(studies.size // WIDTH):
        done = 0
        for cell in range(cells.n.size):
            batch = scores.enter(cells, extras, cell, buffers, load(studies, block))
            for first in range(0, cells.n[cell], batch):
                size = min(batch, cells.n[cell] - first)
                scores.fill(cells, extras, cell, buffers, size)
                for row in range(size * cells.slots):
                    store(out[done + row], block, load(buffers.scores, row))
                done += size * cells.slots


class Observations:
    """Gives log values as [study, subject, position], NaN where missing, subjects in cell order."""

    def __init__(self, truth: Truth, seed: int, prior: Prior | None = None) -> None:
        self.prior = prior
        self.truth, self.weights = truth, np.linalg.cholesky(truth.correlation)[-1]
        self.cells, self.extras = scores.cells_of(truth, seed), scores.extras_of(truth, seed)
        self.effects = GroupEffects([truth], seed, SUBJECTS) if truth.sigma_g else None
        self.level_keys = [
            scores.metric_keys(truth, seed, metric)[LEVELS] for metric in range(self.weights.size)
        ]

    def _scores(self, studies: np.ndarray) -> np.ndarray:
        whole, slots = padded(studies), self.cells.slots
        out = aligned(self.truth.layout.n * slots, whole.size)
        _export(self.cells, self.extras, whole, scores.new_buffers(self.extras), out)
        return out.reshape(-1, slots, whole.size).transpose(2, 0, 1)[: studies.size]

    def __call__(self, studies: np.ndarray) -> np.ndarray:
        truth, layout, sigma_d = self.truth, self.truth.layout, self.truth.sigma_d
        cell, width = np.sort(layout.members), len(layout.periods)
        drawn = self._scores(studies)
        logs = drawn[..., :width]
        logs *= truth.sd[cell]
        logs += truth.mean[cell]
        if self.effects:
            group = np.array([each.group for each in layout.cells])[cell]
            logs += self.effects(studies)[0, group].T[..., None] * truth.is_test[cell]

        # The level under R, given its difference from the level under T.
        test, reference = truth.between or (sigma_d / 2, sigma_d / 2)
        slope = (test**2 - reference**2 - sigma_d**2) / (2 * sigma_d) if sigma_d else 0.0
        if sigma_d:
            logs += (slope + sigma_d * truth.is_test[cell]) * drawn[..., width:]
        if rest := math.sqrt(max(reference**2 - slope**2, 0)):
            for weight, key in zip(self.weights, self.level_keys, strict=True):
                logs += rest * weight * draw(key, studies, layout.n)[..., None]

        if self.prior:
            shift, scale = (each[:, None, None] for each in self.prior(studies))
            logs = (
                truth.mean[cell] + (logs - truth.mean[cell]) * scale + shift * truth.is_test[cell]
            )
        missing = [[p not in each.observed for p in range(width)] for each in layout.cells]
        logs[:, np.array(missing)[cell]] = np.nan
        if truth.dropout:
            uniforms = draw(self.cells.keys[EXITS], studies, layout.n, normal=False)
            last = np.searchsorted(exit_edges(truth), uniforms, side="right") - 1
            logs[last[..., None] < np.array(layout.periods)] = np.nan
        return logs
