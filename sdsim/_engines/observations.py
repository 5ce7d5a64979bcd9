"""The observations themselves, from the streams that the `subjects` kernels read."""

import math

import numpy as np

from sdsim._engines.random import draw
from sdsim._engines.sampler import EXITS, FIRST_GROUP, LEVELS
from sdsim._engines.subjects import subject_keys
from sdsim._study.truth import Scenario


def exit_edges(scenario: Scenario) -> np.ndarray:
    """A uniform between edges k and k + 1 makes period k (from 0) a subject's last."""
    return np.append(np.linspace(0, scenario.dropout, max(scenario.layout.periods) + 1), 1.0)


def _normals(scenario: Scenario, keys: np.ndarray, studies: np.ndarray, slots: int) -> np.ndarray:
    parts = []
    for group in range(len(scenario.layout.groups)):
        sizes = [cell.n * slots for cell in scenario.layout.cells if cell.group == group]
        ends = np.cumsum([size + size % 2 for size in sizes])  # normals come in pairs
        cells = np.split(draw(keys[FIRST_GROUP + group], studies, ends[-1]), ends[:-1], axis=1)
        parts += [cell[:, :size] for cell, size in zip(cells, sizes, strict=True)]
    return np.hstack(parts).reshape(studies.size, -1, slots)


def observations(scenario: Scenario, seed: int, studies: np.ndarray) -> np.ndarray:
    """Log values as [study, subject, position], NaN where missing. Subjects are in cell order."""
    layout, sigma_d = scenario.layout, scenario.sigma_d
    keys, width = subject_keys(scenario, seed), len(layout.periods)
    cell = np.sort(layout.members)
    normals = _normals(scenario, keys, studies, width + (sigma_d > 0))
    logs = scenario.mean[cell] + scenario.sd[cell] * normals[..., :width]

    # The level under R, given its difference from the level under T.
    test, reference = scenario.between or (sigma_d / 2, sigma_d / 2)
    slope = (test**2 - reference**2 - sigma_d**2) / (2 * sigma_d) if sigma_d else 0.0
    if sigma_d:
        logs += (slope + sigma_d * scenario.is_test[cell]) * normals[..., width:]
    rest = math.sqrt(max(reference**2 - slope**2, 0))
    if rest:
        logs += rest * draw(keys[LEVELS], studies, layout.n)[..., None]

    missing = np.array([[p not in each.observed for p in range(width)] for each in layout.cells])
    logs[:, missing[cell]] = np.nan
    if scenario.dropout:
        uniforms = draw(keys[EXITS], studies, layout.n, normal=False)
        last = np.searchsorted(exit_edges(scenario), uniforms, side="right") - 1
        logs[last[..., None] < np.array(layout.periods)] = np.nan
    return logs
