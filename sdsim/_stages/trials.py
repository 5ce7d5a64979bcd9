"""Two-stage studies, simulated. Each group has its own stream, so a study of any total draws the
same stage 1 again."""

import threading
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sdsim._base import values
from sdsim._base.types import DataFrame, Json
from sdsim._engines.sampler import Source
from sdsim._engines.table import Metric, source_of
from sdsim._layouts.contrasts import rows_of
from sdsim._layouts.layout import Layout
from sdsim._methods.judge import Judge
from sdsim._models.fit import Fits
from sdsim._models.model import Estimates, Form, Model, subset
from sdsim._simulation.simulation import Simulation, simulation_of, truths_for
from sdsim._simulation.tables import frame_of, numbers_of
from sdsim._stages.interim import CONTINUE, PASS, Interim, Stages, for_the_study, planning_model
from sdsim._stages.scheme import Scheme, pooled_method
from sdsim._study.metrics import UNNAMED
from sdsim._study.study import Study, design_of

# The first five are in the order of the interim's decisions, with a failure for those that go on.
STOPS = {
    "passed_stage_1": "Passed in stage 1",
    "failed_stage_2": "Failed in stage 2",
    "stopped_max_n": "Failed in stage 1, as the total would be too large",
    "stopped_futility": "Failed in stage 1, for futility",
    "failed_stage_1": "Failed in stage 1, with enough power",
    "passed_stage_2": "Passed in stage 2",
    "stopped_no_estimate": "Failed in stage 1, as the dropouts left no estimate",
}
_PASSED_LATER, _NO_ESTIMATE = 5, 6
_SECOND_STAGE = Model(Form.ANOVA, only=1)
_preparing = threading.Lock()  # threads meet the same totals at the same time


class StageCounts(NamedTuple):
    stops: np.ndarray  # in the order of STOPS
    powered: int
    passed_first: np.ndarray  # these two by metric
    passed: np.ndarray
    totals: np.ndarray  # by total sample size


class Course(NamedTuple):
    """Arrays over studies; the last three have a line for each metric."""

    stop: np.ndarray
    n: np.ndarray
    powered: np.ndarray
    passed_first: np.ndarray
    passed: np.ndarray

    def counts(self) -> StageCounts:
        return StageCounts(
            np.bincount(self.stop, minlength=len(STOPS)),
            int(np.count_nonzero(self.powered.all(0))),
            np.count_nonzero(self.passed_first, axis=1),
            np.count_nonzero(self.passed, axis=1),
            np.bincount(self.n, minlength=values.MAX_SUBJECTS + 1),
        )

    def columns(self) -> Json:
        stop = np.array(list(STOPS), object)[self.stop]
        return {"n": self.n, "stop": stop, "passed": np.isin(self.stop, (PASS, _PASSED_LATER))}


def _by_value(indices: np.ndarray, keys: np.ndarray) -> list[np.ndarray]:
    """The indices, parted by their keys."""
    # A stable sort of 16 bits is a radix sort.
    order = np.argsort(keys.astype(np.min_scalar_type(keys.max(initial=0))), kind="stable")
    parts = np.split(indices[order], np.flatnonzero(np.diff(keys[order])) + 1)
    return [part for part in parts if part.size]


@lru_cache(maxsize=256)
def _fits_of(layout: Layout) -> Fits:
    """A search over levels or CVs meets the same totals in each of its runs."""
    return Fits(rows_of(layout))


class Trials:
    """With dropouts, the interim counts the evaluable subjects, as on real data, and stage 2 enrols
    what their total lacks. Those who leave stage 2 are not replaced."""

    def __init__(self, first: Simulation, schemes: Mapping[str, Scheme]) -> None:
        self.study, self.truth, self.n1 = first.study, first.first.truth, first.first.truth.layout.n
        self.run, self.design = replace(first.run, executor=None), design_of(first.study)
        metrics = [
            replace(x, more_models=[planning_model(x.judge)]) for x in first.metrics.values()
        ]
        self.source = source_of(self.run.engine, metrics, self.run.seed)
        self.stages = {
            name: Stages(schemes[name], x.judge, self.design, self.n1, x.fits[x.more_models[0]].df)
            for name, x in zip(first.metrics, metrics, strict=True)
        }
        self.pooled: dict[int, tuple[Source, list[Judge]]] = {}
        self.judges: dict[str, Judge] = {}
        self.after_dropouts: dict[tuple[str, int, float], Stages] = {}

    def _final_judges(self, whole: Study) -> dict[str, Judge]:
        """They are the same for every total, so only the first is worked out and checked."""
        if not self.judges:
            own = self.stages.items()
            methods = {name: pooled_method(x.judge.method, x.scheme) for name, x in own}
            pooled = simulation_of(whole, methods, self.run).metrics
            self.judges = {name: x.final_judge(pooled[name].judge) for name, x in own}
        return self.judges

    def _prepared(self, total: int) -> tuple[Source, list[Judge]]:
        whole = replace(self.study, n=total, groups=[self.n1, total - self.n1])
        judges, more = self._final_judges(whole), [_SECOND_STAGE] if self.truth.dropout else []
        _, truths = truths_for(whole, {name: each.method for name, each in judges.items()})
        fits = _fits_of(next(iter(truths.values())).layout)
        metrics = [Metric(truths[name], fits, judges[name], more) for name in judges]
        return source_of(self.run.engine, metrics, self.run.seed), list(judges.values())

    def _stages_with(self, name: str, n1: int, df: float) -> Stages:
        if (name, n1, df) not in self.after_dropouts:
            own = self.stages[name]
            self.after_dropouts[name, n1, df] = Stages(own.scheme, own.judge, self.design, n1, df)
        return self.after_dropouts[name, n1, df]

    def _interim_after_dropouts(self, name: str, estimates: Estimates, n1: np.ndarray) -> Interim:
        """Its totals count all who are enrolled."""
        stages = self.stages[name]
        df, size = estimates[stages.model].df, n1.size
        found = Interim(
            np.full(size, _NO_ESTIMATE),
            np.zeros(size, np.int64),
            np.zeros(size, bool),
            np.zeros(size),
            np.zeros((2, size)),
        )
        judged = np.flatnonzero(~stages.judge.outcome(estimates).undecided & (df >= 1))
        for part in _by_value(judged, np.rint(df[judged]).astype(int) * (self.n1 + 1) + n1[judged]):
            own = self._stages_with(name, int(n1[part[0]]), float(df[part[0]]))
            for whole, values_of_part in zip(
                found, own.interim(subset(estimates, part)), strict=True
            ):
                whole[..., part] = values_of_part
        enrolled = np.minimum(found.total + self.n1 - n1, values.MAX_SUBJECTS)
        return found._replace(total=np.where(found.total > 0, enrolled, 0))

    def _interims(self, studies: np.ndarray) -> list[Interim]:
        estimates = dict(zip(self.stages, self.source.each(studies), strict=True))
        if not self.truth.dropout:
            return [self.stages[name].interim(each) for name, each in estimates.items()]
        from sdsim._engines.dropouts import with_a_contrast

        n1 = with_a_contrast(self.truth, self.run.seed, studies)
        return [self._interim_after_dropouts(name, each, n1) for name, each in estimates.items()]

    def _whole(self, total: int) -> tuple[Source, list[Judge]]:
        if total not in self.pooled:
            with _preparing:
                self.pooled[total] = self.pooled.get(total) or self._prepared(total)
        return self.pooled[total]

    def course(self, studies: np.ndarray) -> Course:
        every, interims = list(self.stages.values()), self._interims(studies)
        stop, total = for_the_study(interims)
        passed_first = np.array([each.decision == PASS for each in interims])
        passed, going_on = passed_first.copy(), np.flatnonzero(stop == CONTINUE)
        for part in _by_value(going_on, total[going_on]):
            source, judges = self._whole(int(total[part[0]]))
            for at, estimates in enumerate(source.each(studies[part])):
                passes = every[at].final(judges[at], estimates, interims[at].scores.take(part, 1))
                if self.truth.dropout:  # or stage 1 would be tested a second time
                    passes = passes & np.isfinite(estimates[_SECOND_STAGE].pe)
                # A metric that has passed in stage 1 is not tested again.
                passed[at, part] |= passes
        stop[(stop == CONTINUE) & passed.all(0)] = _PASSED_LATER
        powered = np.array([each.powered for each in interims])
        return Course(stop, np.maximum(total, self.n1), powered, passed_first, passed)

    def counts(self, studies: np.ndarray) -> StageCounts:
        return self.course(studies).counts()

    def with_table(self, studies: np.ndarray) -> tuple[StageCounts, DataFrame]:
        course = self.course(studies)
        return course.counts(), frame_of(numbers_of(studies), {UNNAMED: course.columns()})
