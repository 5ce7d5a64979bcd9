"""Models that need each subject's values, beside the closed-form fits of the same studies."""

import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from sdsim._base.errors import InputError
from sdsim._engines.observations import Observations
from sdsim._engines.sampler import Sampler
from sdsim._engines.subjects import Kept, Subjects
from sdsim._jit.blocks import aligned, padded
from sdsim._layouts.layout import with_early_exits
from sdsim._models.boxplot import BoxPlot
from sdsim._models.model import Estimate, Model
from sdsim._study.truth import Truth

if TYPE_CHECKING:
    from sdsim._models.mixed import MixedModel


def _mixed_model(truth: Truth, model: Model) -> "MixedModel":
    from sdsim._models.mixed import MixedModel

    if truth.between is None:
        raise InputError(
            "A mixed model depends on the between-subject variance, which is missing. "
            "Give cv_between, or cv_between_t and cv_between_r."
        )
    layout = truth.layout
    cells, each = iter(layout.cells), 1
    if truth.dropout:
        cells, each = iter(with_early_exits(layout).cells), max(layout.periods) + 1
    return MixedModel(layout, [list(itertools.islice(cells, each)) for _ in layout.cells], model)


class WholeData:
    """Mixed models, and swR without outliers."""

    def __init__(
        self, truth: Truth, models: Sequence[Model], closed_form: Sampler | None, seed: int
    ) -> None:
        self.observations, self.closed_form = Observations(truth, seed), closed_form
        self.boxes = {model: BoxPlot(truth.layout, model) for model in models if model.trimmed}
        self.mixed = {model: _mixed_model(truth, model) for model in models if not model.trimmed}
        sizes = sum(model.floats for model in self.mixed.values())
        self.floats = (sizes + truth.layout.n * len(truth.layout.periods)) // 4 + 1
        self.cost = (200.0 if self.mixed else 30.0) * self.floats

    def estimates(self, studies: np.ndarray) -> dict[Model, Estimate]:
        logs = self.observations(studies)
        found = {name: box.fit(box.contrasts(logs)).estimate for name, box in self.boxes.items()}
        found |= {name: model.fit(logs).estimate for name, model in self.mixed.items()}
        return {**found, **(self.closed_form.estimates(studies) if self.closed_form else {})}


class WithoutOutliers:
    """The quick way to one box plot, where no period is missing at random.

    Its contrasts are kept from the pass that gives the other fits. A group's random effect
    cancels from them.
    """

    def __init__(self, subjects: Subjects, truth: Truth, model: Model) -> None:
        self.subjects, self.model, self.box = subjects, model, BoxPlot(truth.layout, model)
        self.first = np.full(subjects.pool.size, -1)
        self.first[self.box.rows] = [run.start for run in self.box.runs]
        self.cost, self.floats = 5 * subjects.cost, subjects.floats + self.box.subjects.size // 16

    def estimates(self, studies: np.ndarray) -> dict[Model, Estimate]:
        kept = Kept(self.first, aligned(self.box.subjects.size, padded(studies).size))
        [found] = self.subjects.each(studies, kept)
        return {**found, self.model: self.box.fit(kept.values[:, : studies.size]).estimate}
