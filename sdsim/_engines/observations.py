"""The observations themselves, from the streams that the `subjects` kernels read."""

import math

import numpy as np

from sdsim._engines.random import draw
from sdsim._engines.sampler import EXITS, FIRST_GROUP, LEVELS
from sdsim._engines.subjects import subject_keys
from sdsim._study.truth import Truth


def exit_edges(truth: Truth) -> np.ndarray:
    """A uniform between edges k and k + 1 makes period k (from 0) a subject's last."""
    return np.append(np.linspace(0, truth.dropout, max(truth.layout.periods) + 1), 1.0)


def _normals(truth: Truth, keys: np.ndarray, studies: np.ndarray, slots: int) -> np.ndarray:
    parts = []
    for group in range(len(truth.layout.groups)):
        sizes = [cell.n * slots for cell in truth.layout.cells if cell.group == group]
        ends = np.cumsum([size + size % 2 for size in sizes])  # normals come in pairs
        cells = np.split(draw(keys[FIRST_GROUP + group], studies, ends[-1]), ends[:-1], axis=1)
        parts += [cell[:, :size] for cell, size in zip(cells, sizes, strict=True)]
    return np.hstack(parts).reshape(studies.size, -1, slots)


def observations(truth: Truth, seed: int, studies: np.ndarray) -> np.ndarray:
    """Log values as [study, subject, position], NaN where missing. Subjects are in cell order."""
    layout, sigma_d = truth.layout, truth.sigma_d
    keys, width = subject_keys(truth, seed), len(layout.periods)
    cell = np.sort(layout.members)
    normals = _normals(truth, keys, studies, width + (sigma_d > 0))
    logs = truth.mean[cell] + truth.sd[cell] * normals[..., :width]

    # The level under R, given its difference from the level under T.
    test, reference = truth.between or (sigma_d / 2, sigma_d / 2)
    slope = (test**2 - reference**2 - sigma_d**2) / (2 * sigma_d) if sigma_d else 0.0
    if sigma_d:
        logs += (slope + sigma_d * truth.is_test[cell]) * normals[..., width:]
    rest = math.sqrt(max(reference**2 - slope**2, 0))
    if rest:
        logs += rest * draw(keys[LEVELS], studies, layout.n)[..., None]

    missing = np.array([[p not in each.observed for p in range(width)] for each in layout.cells])
    logs[:, missing[cell]] = np.nan
    if truth.dropout:
        uniforms = draw(keys[EXITS], studies, layout.n, normal=False)
        last = np.searchsorted(exit_edges(truth), uniforms, side="right") - 1
        logs[last[..., None] < np.array(layout.periods)] = np.nan
    return logs
