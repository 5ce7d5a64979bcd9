"""Mixed models on simulated subjects, beside the closed-form fits of the same studies."""

import itertools
from collections.abc import Sequence

import numpy as np

from sdsim._base.errors import InputError
from sdsim._engines.observations import observations
from sdsim._engines.sampler import Sampler
from sdsim._layouts.layout import with_early_exits
from sdsim._models.mixed import MixedModel
from sdsim._models.model import Estimate, Model
from sdsim._study.truth import Truth


class Mixed:
    def __init__(
        self, truth: Truth, models: Sequence[Model], closed_form: Sampler | None, seed: int
    ) -> None:
        if truth.between is None:
            raise InputError(
                "A mixed model depends on the between-subject variance, which is missing. "
                "Give cv_between, or cv_between_t and cv_between_r."
            )
        layout = truth.layout
        cells, each = iter(layout.cells), 1
        if truth.dropout:
            cells, each = iter(with_early_exits(layout).cells), max(layout.periods) + 1
        variants = [list(itertools.islice(cells, each)) for _ in layout.cells]
        self.truth, self.closed_form, self.seed = truth, closed_form, seed
        self.models = {model: MixedModel(layout, variants, model) for model in models}
        sizes = sum(model.floats for model in self.models.values())
        self.floats = (sizes + layout.n * len(layout.periods)) // 4
        self.cost = 200.0 * self.floats

    def estimates(self, studies: np.ndarray) -> dict[Model, Estimate]:
        logs = observations(self.truth, self.seed, studies)
        found = {name: model.fit(logs).estimate for name, model in self.models.items()}
        return found | (self.closed_form.estimates(studies) if self.closed_form else {})
