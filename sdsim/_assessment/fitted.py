"""The models of the simulator, fitted to one real study."""

import math
from typing import TYPE_CHECKING

import numpy as np

from sdsim._base.types import Values
from sdsim._layouts.contrasts import Kind, reduce, rows_of, subject_contrasts
from sdsim._models.boxplot import Box, BoxPlot
from sdsim._models.estimable import obstacle
from sdsim._models.fit import Fits
from sdsim._models.kenward_roger import with_random_subjects
from sdsim._models.model import REML_FORMS, Estimate, Model
from sdsim._tables.dataset import Observed

if TYPE_CHECKING:
    from sdsim._models.mixed import MixedFit


def number(value: Values) -> float | None:
    """A plain float, or None for what could not be estimated."""
    return float(value) if math.isfinite(value) else None


class Fitted(dict[Model, Estimate]):
    """Estimates by model, each fitted when it is first asked for."""

    def __init__(self, observed: Observed) -> None:
        self.observed, self.layout = observed, observed.layout
        self.fits = Fits(rows_of(self.layout))
        self.contrasts = subject_contrasts(self.layout, self.fits.rows, observed.values)
        self.statistics = reduce(self.fits.rows, self.contrasts)
        self.mixed: dict[Model, MixedFit] = {}

    def __missing__(self, model: Model) -> Estimate:
        if model.each:
            self[model] = Estimate._make(np.array([self[part] for part in model.parts]).T)
        elif model.form in REML_FORMS:
            self[model] = self._by_reml(model)
        elif model.trimmed and self.fits[model].df > 1:
            estimate = self.box_plot(model)[1].estimate
            self[model] = Estimate._make(np.ravel(each)[0] for each in estimate)
        else:
            self[model] = Estimate._make(
                map(np.float64, self.fits[model].estimate(*self.statistics))
            )
        return self[model]

    def _by_reml(self, model: Model) -> Estimate:
        from sdsim._models.mixed import MixedModel

        logs = self.observed.values[np.argsort(self.layout.members, kind="stable")]
        variants = [[cell] for cell in self.layout.cells]
        fit = MixedModel(self.layout, variants, model).fit(logs[None], thorough=True)
        self.mixed[model], found = fit, Estimate._make(np.ravel(x)[0] for x in fit.estimate)
        if not (model.kenward_roger and found.df > 0):
            return found
        _, _, between, _, within = fit.components[:, 0]
        return with_random_subjects(found, self.layout, model, within=within, between=between)

    def box_plot(self, model: Model) -> tuple[np.ndarray, Box]:
        """The subjects who have R twice, and the box plot of their residuals."""
        order, plot = np.argsort(self.layout.members, kind="stable"), BoxPlot(self.layout, model)
        return order[plot.subjects], plot.fit(plot.contrasts(self.observed.values[order][None]))

    def can_fit(self, *models: Model) -> bool:
        return not any(obstacle(self.fits, model) for model in models)

    def subjects_with(self, kind: Kind | None = None, *, complete: bool = False) -> np.ndarray:
        """A mask of the subjects who have a contrast, of this kind if one is given."""
        rows = self.fits.rows
        chosen = (rows.complete >= complete) & (kind is None or rows.kind == kind)
        return np.isin(self.layout.members, rows.cell[chosen])
