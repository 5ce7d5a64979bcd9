"""Subjects who leave at random. Each study has its own layout, so each lane solves its own."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sdsim._engines import random, scores
from sdsim._engines.equations import Equations, Tableau, equations_of, new_tableau, solve
from sdsim._engines.fixed import clear, terms_of
from sdsim._engines.group_effects import Shifts, shift_of, shifter_of
from sdsim._engines.observations import exit_edges
from sdsim._engines.sampler import EXITS, SUBJECTS
from sdsim._engines.subjects import Contrasts, contrast, contrasts_of
from sdsim._jit.blocks import aligned, padded
from sdsim._jit.compile import kernel
from sdsim._jit.lanes import WIDTH, fma, load, store
from sdsim._layouts.contrasts import rows_of
from sdsim._layouts.layout import with_early_exits
from sdsim._models.model import Estimate, Model, by_model, parts_of
from sdsim._study.truth import Truth


class Workspace(NamedTuple):
    buffers: scores.Buffers
    exit_state: np.ndarray
    uniforms: np.ndarray
    tableau: Tableau


@kernel
def _simulate(
    cells: scores.Cells,
    extras: scores.Extras | None,
    rows: Contrasts,
    edges: np.ndarray,
    shifts: Shifts | None,
    equations: Equations,
    studies: np.ndarray,
    scratch: Workspace,
    out: np.ndarray,
) -> None:
    """A subject counts in row r if its uniform lies between edges[r, 0] and edges[r, 1]."""
    for block in range(studies.size // WIDTH):
        clear(scratch.tableau.sums)
        random.start(scratch.exit_state, cells.keys, EXITS, load(studies, block))
        for cell in range(cells.n.size):
            batch = scores.enter(cells, extras, cell, scratch.buffers, load(studies, block))
            for first in range(0, cells.n[cell], batch):
                size = min(batch, cells.n[cell] - first)
                scores.fill(cells, extras, cell, scratch.buffers, size)
                random.fill_uniforms(scratch.exit_state, scratch.uniforms, size)
                for row in range(rows.first_row[cell], rows.first_row[cell + 1]):
                    sums, terms = scratch.tableau.sums[row], terms_of(rows.loadings, row)
                    n, total, squares = load(sums, 0), load(sums, 1), load(sums, 2)
                    for subject in range(size):
                        uniform = load(scratch.uniforms, subject)
                        here = (uniform >= edges[row, 0]) & (uniform < edges[row, 1])
                        value = np.where(
                            here, contrast(rows, row, scratch.buffers.scores, subject, terms), 0.0
                        )
                        n += np.where(here, 1.0, 0.0)
                        total += value
                        squares = fma(value, value, squares)
                    store(sums, 0, n)
                    store(sums, 1, total)
                    store(sums, 2, squares)
        if shifts is not None:
            for row in range(len(edges)):
                sums, shift = scratch.tableau.sums[row], shift_of(shifts, 0, row, block)
                old = load(sums, 1)
                store(sums, 1, fma(load(sums, 0), shift, old))
                store(sums, 2, fma(old + load(sums, 1), shift, load(sums, 2)))
        for fit in range(len(out)):
            solve(equations, fit, scratch.tableau, out[fit], block)


class Dropouts:
    def __init__(self, truth: Truth, models: Sequence[Model], seed: int) -> None:
        rows = rows_of(with_early_exits(truth.layout))
        edges = exit_edges(truth)
        cell, last = np.divmod(rows.cell, edges.size - 1)
        self.models = list(models)
        self.cells, self.extras = scores.cells_of(truth, seed), scores.extras_of(truth, seed)
        self.rows = contrasts_of([truth], rows, cell)
        self.edges = np.column_stack([edges[last], edges[last + 1]])
        self.equations = equations_of(rows, parts_of(models))
        self.shifter = shifter_of([truth], seed, SUBJECTS, rows, 1)
        self.cost = 2.5 * scores.drawing_cost(truth) + self.equations.columns.size
        self.floats = 4 * self.equations.width.size

    def estimates(self, studies: np.ndarray) -> dict[Model, Estimate]:
        whole = padded(studies)
        scratch = Workspace(
            scores.new_buffers(self.extras),
            random.new_state(),
            aligned(scores.BATCH, WIDTH),
            new_tableau(self.equations, len(self.edges)),
        )
        out = aligned(self.equations.width.size, 4, whole.size)
        source = (
            self.cells,
            self.extras,
            self.rows,
            self.edges,
            self.shifter and self.shifter(whole),
        )
        _simulate(*source, self.equations, whole, scratch, out)
        return {
            x: Estimate(*own) for x, own in by_model(self.models, out[..., : studies.size]).items()
        }


def with_a_contrast(truth: Truth, seed: int, studies: np.ndarray) -> np.ndarray:
    """For each study of a complete layout, the number of subjects who stay for a second value."""
    key = scores.metric_keys(truth, seed, 0)[EXITS]
    uniforms = random.draw(key, studies, truth.layout.n, normal=False)
    return np.count_nonzero(uniforms >= exit_edges(truth)[truth.layout.periods[1]], axis=1)
