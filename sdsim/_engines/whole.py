"""Models that need each subject's values, beside the closed-form fits of the same studies."""

import itertools
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from sdsim._base.errors import InputError
from sdsim._engines.observations import Observations
from sdsim._engines.sampler import Sampler
from sdsim._engines.subjects import Kept, Subjects
from sdsim._jit.blocks import aligned, padded
from sdsim._layouts.layout import is_complete, with_early_exits
from sdsim._methods.judge import Judge
from sdsim._models.boxplot import BoxPlot
from sdsim._models.model import Estimate, Estimates, Model
from sdsim._models.strata import Strata, has_closed_form
from sdsim._study.truth import Truth

if TYPE_CHECKING:
    from sdsim._models.mixed import MixedModel


def _mixed_model(truth: Truth, model: Model, *, plain: bool = False) -> "MixedModel":
    from sdsim._models.mixed import MixedModel

    layout = truth.layout
    cells, each = iter(layout.cells), 1
    if truth.dropout:
        cells, each = iter(with_early_exits(layout).cells), max(layout.periods) + 1
    variants = [list(itertools.islice(cells, each)) for _ in layout.cells]
    return MixedModel(layout, variants, model, plain=plain or each > 1 or not is_complete(layout))


def strata_of(truth: Truth, models: Sequence[Model]) -> dict[Model, Strata]:
    """For the mixed models that have a closed form."""
    closed = (x for x in models if not truth.dropout and has_closed_form(x, truth.layout))
    return {model: Strata(truth.layout, model) for model in closed}


class WholeData:
    """Mixed models, and swR without outliers.

    With a `judge` that is asked only whether a study passes, a mixed model is fitted only to the
    studies that it decides. The others get the estimate of the scaled test in its place.
    """

    def __init__(
        self,
        truth: Truth,
        models: Sequence[Model],
        closed_form: Sampler | None,
        seed: int,
        judge: Judge | None = None,
    ) -> None:
        reml = [model for model in models if not model.trimmed]
        if reml and truth.between is None:
            raise InputError(
                "A mixed model depends on the between-subject variance, which is missing. "
                "Give cv_between, or cv_between_t and cv_between_r."
            )
        self.truth, self.reml, self.judge = truth, reml, judge
        self.observations, self.closed_form = Observations(truth, seed), closed_form
        self.boxes = {model: BoxPlot(truth.layout, model) for model in models if model.trimmed}
        self.strata = strata_of(truth, reml)
        self.mixed = {x: _mixed_model(truth, x) for x in reml if x not in self.strata}
        self.floats = self._floats(self.mixed.values())
        self.cost = (60.0 if self.mixed else 30.0 if self.boxes else 10.0) * self.floats
        if not (self.mixed or self.boxes):
            self.floats = truth.layout.n // 4 + 1
        elif self.mixed:  # a chunk must outweigh the work in Python around the fits
            self.floats = self.floats // (8 if judge else 3) + 1

    def _floats(self, mixed: Iterable["MixedModel"]) -> int:
        values = self.truth.layout.n * len(self.truth.layout.periods)
        return (sum(model.floats for model in mixed) + values) // 4 + 1

    @property
    def effort(self) -> float:
        floats = self._floats(_mixed_model(self.truth, model, plain=True) for model in self.reml)
        return (200.0 if self.reml else 30.0) * floats

    def _where_needed(self, judge: Judge, found: Estimates, studies: np.ndarray) -> Estimate:
        needed, estimate = judge.needs_plain(found), found[judge.scaled]
        parts = np.array(np.broadcast_arrays(*estimate), float)
        if needed.any():
            own = self.mixed[judge.plain].fit(self.observations(studies[needed])).estimate
            parts[:, needed] = np.broadcast_arrays(*own)
        return Estimate(*parts)

    def estimates(self, studies: np.ndarray) -> dict[Model, Estimate]:
        found = dict(self.closed_form.estimates(studies)) if self.closed_form else {}
        if self.strata:
            sums = self.observations.sums(studies)
            found |= {x: own.estimate(found[own.within], sums) for x, own in self.strata.items()}
        if self.judge and self.mixed:
            found[self.judge.plain] = self._where_needed(self.judge, found, studies)
        elif self.mixed or self.boxes:
            logs = self.observations(studies)
            found |= {x: box.fit(box.contrasts(logs)).estimate for x, box in self.boxes.items()}
            found |= {x: model.fit(logs).estimate for x, model in self.mixed.items()}
        return found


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
