"""The estimates of studies whose values are given, with any pattern of missing periods."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sdsim._base.errors import InputError
from sdsim._engines.equations import Equations, Tableau, equations_of, new_tableau, solve
from sdsim._engines.fixed import clear
from sdsim._jit.blocks import BLOCK, aligned, starts
from sdsim._jit.compile import kernel
from sdsim._jit.lanes import WIDTH, count, full, load, store
from sdsim._layouts.contrasts import rows_of
from sdsim._layouts.layout import Cell, Layout, from_cells, is_complete
from sdsim._models.boxplot import BoxPlot
from sdsim._models.fit import Fits, constants_of
from sdsim._models.model import REML_FORMS, Estimate, Model, by_model, parts_of

_NO_VARIANCE = 1e-13  # a CV of 0.00003% is rounding noise, from which no interval follows
_KEPT = 16  # sets of patterns whose equations are kept


@kernel
def _survey(logs: np.ndarray, cell: np.ndarray, patterns: np.ndarray, seen: np.ndarray) -> None:
    """A subject's pattern has a bit for each position with a value. Sets seen[cell, pattern]."""
    for study in range(logs.shape[0]):
        for subject in range(logs.shape[1]):
            pattern = 0
            for position in range(logs.shape[2]):
                value = logs[study, subject, position]
                pattern |= (value == value) << position
            patterns[study, subject] = pattern
            seen[cell[subject], pattern] = True


class Variants(NamedTuple):
    """A variant is a cell with one pattern. It has the rows from first_row[variant] on."""

    of_pattern: np.ndarray  # [cell, pattern]
    first_row: np.ndarray
    weights: np.ndarray  # [row, position]
    equations: Equations


@kernel
def _fit(
    logs: np.ndarray,
    cell: np.ndarray,
    patterns: np.ndarray,
    variants: Variants,
    tableau: Tableau,
    out: np.ndarray,
) -> None:
    """Fill out[fit, pe and mse and factor and df, study]."""
    sums, weights = tableau.sums, variants.weights
    for block in range((logs.shape[0] + WIDTH - 1) // WIDTH):
        clear(sums)
        for lane in range(min(WIDTH, logs.shape[0] - block * WIDTH)):
            study = block * WIDTH + lane
            for subject in range(logs.shape[1]):
                # Unsigned indices spare Numba's test for a negative one.
                variant = variants.of_pattern[cell[subject], patterns[study, subject]]
                for row in range(variants.first_row[variant], variants.first_row[variant + 1]):
                    at, contrast = np.uint64(row), 0.0
                    for position in range(logs.shape[2]):
                        if weights[at, position]:
                            contrast += weights[at, position] * logs[study, subject, position]
                    sums[at, 0, lane] += 1
                    sums[at, 1, lane] += contrast
                    sums[at, 2, lane] += contrast * contrast
        for fit in range(len(out)):
            solve(variants.equations, fit, tableau, out[fit], block)


@kernel
def _fit_complete(
    flat: np.ndarray,
    cell: np.ndarray,
    variants: Variants,
    lanes: np.ndarray,
    tableau: Tableau,
    out: np.ndarray,
) -> bool:
    """`_fit` on lanes, for flat[study, value]. It gives up at the first value that is missing."""
    sums, weights = tableau.sums, variants.weights
    studies, subjects, width = len(flat), cell.size, weights.shape[1]
    for block in range((studies + WIDTH - 1) // WIDTH):
        clear(sums)
        for lane in range(WIDTH):
            study = flat[min(block * WIDTH + lane, studies - 1)]
            for at in range(study.size):
                lanes[at, lane] = study[at]
        every = full(0.0)
        for subject in range(subjects):
            variant = variants.of_pattern[cell[subject], -1]
            for position in range(width):
                every += load(lanes, subject * width + position)
            for row in range(variants.first_row[variant], variants.first_row[variant + 1]):
                line, contrast = weights[row], full(0.0)
                for position in range(width):
                    contrast += load(lanes, subject * width + position) * line[position]
                store(sums, 3 * row, load(sums, 3 * row) + 1.0)
                store(sums, 3 * row + 1, load(sums, 3 * row + 1) + contrast)
                store(sums, 3 * row + 2, load(sums, 3 * row + 2) + contrast * contrast)
        if count(abs(every) >= 0.0, WIDTH) < WIDTH:
            return False
        for fit in range(len(out)):
            solve(variants.equations, fit, tableau, out[fit], block)
    return True


def _pattern_of(cell: Cell) -> int:
    return sum(1 << position for position in cell.observed)


class GivenValues:
    """Fits these models to logs[study, subject, position], with NaN where a value is missing."""

    def __init__(self, fits: Fits, layout: Layout, models: Sequence[Model]) -> None:
        self.layout, self.cell = layout, layout.members.astype(np.uint64)
        self.mixed = [model for model in models if model.form in REML_FORMS]
        self.boxes = {model: BoxPlot(layout, model) for model in models if model.trimmed}
        self.closed = fits.of(x for x in models if x not in (*self.mixed, *self.boxes))
        # The layout's own patterns always count, so that no study depends on its neighbours.
        self.planned = np.zeros((len(layout.cells), 2 ** len(layout.periods)), bool)
        self.planned[range(len(layout.cells)), list(map(_pattern_of, layout.cells))] = True
        self.known: dict[bytes, Variants] = {}

    def _cells(self, seen: np.ndarray) -> list[list[Cell]]:
        found, positions = [], range(len(self.layout.periods))
        for cell, patterns in zip(self.layout.cells, seen, strict=True):
            bits = np.flatnonzero(patterns).tolist()
            if any(each & ~_pattern_of(cell) for each in bits):
                raise InputError(
                    f"A subject of sequence {cell.sequence} has a value in a period that is "
                    "missing from the layout. Give NaN there, or a layout that has the period."
                )
            observed = (tuple(p for p in positions if each >> p & 1) for each in bits)
            found.append([cell._replace(observed=each) for each in observed])
        return found

    def _variants(self, seen: np.ndarray) -> Variants:
        if (found := self.known.get(seen.tobytes())) is None:
            cells = [each._replace(n=1) for own in self._cells(seen) for each in own]
            rows = rows_of(from_cells(self.layout.periods, cells))
            index = (seen.cumsum().reshape(seen.shape) - 1).astype(np.uint32)
            first_row = starts(np.bincount(rows.cell, minlength=len(cells)))
            found = Variants(
                index, first_row, rows.weights, equations_of(rows, parts_of(self.closed))
            )
            if len(self.known) < _KEPT:
                self.known[seen.tobytes()] = found
        return found

    def _closed_form(
        self, logs: np.ndarray, patterns: np.ndarray | None, seen: np.ndarray
    ) -> dict[Model, Estimate]:
        """Without `patterns` the studies are taken as complete. If they are not, it is empty."""
        variants, size = self._variants(seen), len(logs)
        out = aligned(variants.equations.width.size, 4, size + -size % BLOCK)
        tableau = new_tableau(variants.equations, len(variants.weights))
        if patterns is not None:
            _fit(logs, self.cell, patterns, variants, tableau, out)
        else:
            flat, lanes = logs.reshape(size, -1), aligned(logs[0].size, WIDTH)
            if not _fit_complete(flat, self.cell, variants, lanes, tableau, out):
                return {}
        found = {x: Estimate(*own) for x, own in by_model(self.closed, out[..., :size]).items()}
        if (seen == self.planned).all():  # one df for all studies keeps its quantiles cheap
            return {
                model: Estimate(*found[model][:2], *constants_of(model, own))
                for model, own in self.closed.items()
            }
        return found

    def _whole(self, logs: np.ndarray, seen: np.ndarray) -> dict[Model, Estimate]:
        from sdsim._models.mixed import MixedModel

        ordered, cells = logs[:, np.argsort(self.cell, kind="stable")], self._cells(seen)
        found = {
            model: box.fit(box.contrasts(ordered)).estimate for model, box in self.boxes.items()
        }
        for model in self.mixed:
            found[model] = MixedModel(self.layout, cells, model).fit(ordered).estimate
        return found

    @np.errstate(all="ignore")
    def estimates(self, logs: np.ndarray) -> dict[Model, Estimate]:
        if len(self.layout.periods) == 1:  # no contrast removes the level, which would cost digits
            logs = logs - np.fmin.reduce(logs, axis=1, keepdims=True)
        logs = np.ascontiguousarray(logs, float).view()
        logs.flags.writeable = False
        seen, may_be_complete = self.planned.copy(), self.closed and is_complete(self.layout)
        if not (found := self._closed_form(logs, None, seen) if may_be_complete else {}):
            patterns = np.empty(logs.shape[:2], np.uint16)
            _survey(logs, self.cell, patterns, seen)
            found = self._closed_form(logs, patterns, seen) if self.closed else {}
        if self.mixed or self.boxes:
            found |= self._whole(logs, seen)
        for each in found.values():
            each.mse[each.mse < _NO_VARIANCE] = np.nan
        return found
