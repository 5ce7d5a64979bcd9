"""The fits of a fixed layout on lanes, and the base of the engines that use them."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from sdsim._jit.blocks import Sparse, aligned, padded, sparse, starts
from sdsim._jit.compile import inline, routine
from sdsim._jit.lanes import WIDTH, Lanes, fma, full, load, store
from sdsim._models.fit import FitsByModel, constants_of
from sdsim._models.model import Estimate, Estimates, by_model


class Forms(NamedTuple):
    """Fit f has forms start[f] to start[f + 1]: its `total`, then what it explains."""

    start: np.ndarray
    forms: Sparse
    root_factor: np.ndarray
    per_df: np.ndarray


@inline
def terms_of(forms: Sparse, form: int) -> int:
    return forms.start[form + 1] - forms.start[form]


@inline
def evaluate(
    forms: Sparse, first: int, terms: int, x: np.ndarray, offset: int, constant: float
) -> Lanes:
    value = full(constant)
    for term in range(terms):
        at = np.uint64(first + term)  # unsigned, which spares Numba's test for a negative index
        value = fma(load(x, offset + forms.position[at]), forms.weight[at], value)
    return value


@inline
def _form(forms: Sparse, form: int, x: np.ndarray) -> Lanes:
    return evaluate(forms, forms.start[form], terms_of(forms, form), x, 0, 0.0)


@inline
def clear(x: np.ndarray) -> None:
    for row in range(x.size // WIDTH):
        store(x, row, full(0.0))


@routine
def apply_fits(fits: Forms, statistics: np.ndarray, out: np.ndarray, block: int) -> None:
    """`Fit.estimate` on lanes, from the means and squares to out[fit, pe and mse, study]."""
    for fit in range(len(out)):
        residual = _form(fits.forms, fits.start[fit], statistics)
        part = full(0.0)
        for form in range(fits.start[fit] + 1, fits.start[fit + 1]):
            part = _form(fits.forms, form, statistics)
            residual = fma(-part, part, residual)
        store(out[fit, 0], block, part * fits.root_factor[fit])
        store(out[fit, 1], block, np.maximum(residual, 0.0) * fits.per_df[fit])


class FixedSampler(ABC):
    """A subclass supplies the statistics: the rows' means, followed by the pools' squares."""

    def __init__(
        self, by_part: FitsByModel, rows: int, pools: int, drawing: float, metrics: int = 1
    ) -> None:
        self.constants = {model: constants_of(model, own) for model, own in by_part.items()}
        self.shape, fits = (metrics, rows + pools), [x for own in by_part.values() for x in own]
        forms = [
            form for fit in fits for form in [(rows + fit.total[0], fit.total[1]), *fit.explained]
        ]
        self.forms = Forms(
            starts([1 + len(fit.explained) for fit in fits]),
            sparse(forms),
            np.sqrt([fit.factor for fit in fits]),
            np.array([1 / fit.df if fit.df else math.nan for fit in fits]),
        )
        self.cost = drawing + 0.1 * self.forms.forms.weight.size
        self.floats = 2 * len(fits) * metrics

    @abstractmethod
    def fill(self, studies: np.ndarray, statistics: np.ndarray, out: np.ndarray) -> None: ...

    def each(self, studies: np.ndarray, *more: object) -> list[Estimates]:
        """`more` goes to `fill`."""
        whole = padded(studies)
        out = aligned(self.shape[0], self.forms.per_df.size, 2, whole.size)
        self.fill(whole, aligned(*self.shape, WIDTH), out, *more)
        return [
            {
                model: Estimate(pe, mse, *self.constants[model])
                for model, (pe, mse) in by_model(self.constants, metric).items()
            }
            for metric in out[..., : studies.size]
        ]

    def estimates(self, studies: np.ndarray) -> Estimates:
        return self.each(studies)[-1]
