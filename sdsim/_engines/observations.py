"""The observations themselves, from the streams that the `subjects` kernels read."""

import math
from typing import NamedTuple

import numpy as np

from sdsim._engines import random, scores
from sdsim._engines.group_effects import GroupEffects
from sdsim._engines.priors import Prior
from sdsim._engines.sampler import EXITS, LEVELS, SUBJECTS
from sdsim._jit.blocks import aligned, padded
from sdsim._jit.compile import kernel
from sdsim._jit.lanes import WIDTH, full, load, store
from sdsim._study.truth import Truth


def exit_edges(truth: Truth) -> np.ndarray:
    """A uniform between edges k and k + 1 makes period k (from 0) a subject's last."""
    return np.append(np.linspace(0, truth.dropout, max(truth.layout.periods) + 1), 1.0)


class Recipe(NamedTuple):
    """How a subject's values follow from its draws. The first four are [cell, position]."""

    mean: np.ndarray
    sd: np.ndarray
    is_test: np.ndarray
    interaction: np.ndarray  # the weight of the subject's last normal, if it has one for that
    group: np.ndarray  # of each cell
    level_keys: np.ndarray  # [metric, word]; each metric's normal adds to the subject's level
    level_weights: np.ndarray
    exits: np.ndarray  # by position, the uniform below which a subject has left; or empty


class _Buffers(NamedTuple):
    scores: scores.Buffers
    state: np.ndarray
    levels: np.ndarray  # [metric, subject, WIDTH]
    uniforms: np.ndarray  # [subject, WIDTH]


@kernel
def _export(
    cells: scores.Cells,
    extras: scores.Extras | None,
    recipe: Recipe,
    effects: np.ndarray,
    studies: np.ndarray,
    buffers: _Buffers,
    out: np.ndarray,
) -> None:
    """Fill out[subject, position, study]. If it has one position, that gets the subject's sum."""
    width, drawn = recipe.mean.shape[1], buffers.scores.scores
    for block in range(studies.size // WIDTH):
        for metric in range(recipe.level_weights.size):
            random.start(buffers.state, recipe.level_keys, metric, load(studies, block))
            random.fill_normals(buffers.state, buffers.levels[metric], len(out))
        if recipe.exits.size:
            random.start(buffers.state, cells.keys, EXITS, load(studies, block))
            random.fill_uniforms(buffers.state, buffers.uniforms, len(out))
        subject = 0
        for cell in range(cells.n.size):
            batch = scores.enter(cells, extras, cell, buffers.scores, load(studies, block))
            effect = load(effects[recipe.group[cell]], block) if effects.size else full(0.0)
            for first in range(0, cells.n[cell], batch):
                size = min(batch, cells.n[cell] - first)
                scores.fill(cells, extras, cell, buffers.scores, size)
                for row in range(0, size * cells.slots, cells.slots):
                    level = total = full(0.0)
                    for metric in range(recipe.level_weights.size):
                        level += (
                            load(buffers.levels[metric], subject) * recipe.level_weights[metric]
                        )
                    last = load(drawn, row + cells.slots - 1)
                    for at in range(width):
                        value = load(drawn, row + at) * recipe.sd[cell, at] + recipe.mean[cell, at]
                        value += effect * recipe.is_test[cell, at]
                        value = value + last * recipe.interaction[cell, at] + level
                        if recipe.exits.size:
                            has_left = load(buffers.uniforms, subject) < recipe.exits[at]
                            value = np.where(has_left, np.nan, value)
                        total += value
                        if out.shape[1] > 1:
                            store(out[subject, at], block, value)
                    if out.shape[1] == 1:
                        store(out[subject, 0], block, total)
                    subject += 1


def _recipe_of(truth: Truth, seed: int) -> Recipe:
    layout, sigma_d = truth.layout, truth.sigma_d
    # The level under R, given its difference from the level under T.
    test, reference = truth.between or (sigma_d / 2, sigma_d / 2)
    slope = (test**2 - reference**2 - sigma_d**2) / (2 * sigma_d) if sigma_d else 0.0
    rest = math.sqrt(max(reference**2 - slope**2, 0))
    weights = rest * np.linalg.cholesky(truth.correlation)[-1]
    keys = [scores.metric_keys(truth, seed, metric)[LEVELS] for metric in range(weights.size)]
    observed = [[p in each.observed for p in range(len(layout.periods))] for each in layout.cells]
    return Recipe(
        np.where(observed, truth.mean, np.nan),
        np.ascontiguousarray(truth.sd),
        1.0 * truth.is_test,
        slope + sigma_d * truth.is_test,
        np.array([each.group for each in layout.cells]),
        np.array(keys),
        weights if rest else np.zeros(0),
        exit_edges(truth)[list(layout.periods)] if truth.dropout else np.zeros(0),
    )


class Observations:
    """Gives log values as [study, subject, position], NaN where missing, subjects in cell order."""

    def __init__(self, truth: Truth, seed: int, prior: Prior | None = None) -> None:
        self.truth, self.prior, self.recipe = truth, prior, _recipe_of(truth, seed)
        self.cells, self.extras = scores.cells_of(truth, seed), scores.extras_of(truth, seed)
        self.effects = GroupEffects([truth], seed, SUBJECTS) if truth.sigma_g else None

    def _drawn(self, studies: np.ndarray, positions: int) -> np.ndarray:
        whole, n, recipe = padded(studies), self.truth.layout.n, self.recipe
        levels = aligned(recipe.level_weights.size, n + 1, WIDTH)
        buffers = _Buffers(
            scores.new_buffers(self.extras), random.new_state(), levels, aligned(n, WIDTH)
        )
        effects = self.effects(whole)[0] if self.effects else np.zeros((0, 0))
        out = aligned(n, positions, whole.size)
        _export(self.cells, self.extras, recipe, np.ascontiguousarray(effects), whole, buffers, out)
        return out[..., : studies.size]

    def sums(self, studies: np.ndarray) -> np.ndarray:
        """Of each subject's values, as [subject, study]. They leave out any prior."""
        return self._drawn(studies, 1)[:, 0]

    def __call__(self, studies: np.ndarray) -> np.ndarray:
        truth = self.truth
        logs = self._drawn(studies, len(truth.layout.periods)).transpose(2, 0, 1)
        if not self.prior:
            return logs
        cell = np.sort(truth.layout.members)
        shift, scale = (each[:, None, None] for each in self.prior(studies))
        return truth.mean[cell] + (logs - truth.mean[cell]) * scale + shift * truth.is_test[cell]
