"""Two-stage studies, simulated. Each group has its own stream, so a study of any total draws the
same stage 1 again."""

import threading
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sdsim._base import values
from sdsim._base.types import DataFrame, Json
from sdsim._engines.sampler import Source
from sdsim._engines.table import source_of
from sdsim._methods.judge import Judge
from sdsim._simulation.simulation import Simulation, simulation_of
from sdsim._simulation.tables import frame_of, numbers_of
from sdsim._stages.interim import CONTINUE, PASS, Stages, for_the_study, planning_model
from sdsim._stages.scheme import Scheme, pooled_method
from sdsim._study.metrics import UNNAMED
from sdsim._study.study import design_of

# The first five are in the order of the interim's decisions, with a failure for those that go on.
STOPS = {
    "passed_stage_1": "Passed in stage 1",
    "failed_stage_2": "Failed in stage 2",
    "stopped_max_n": "Failed in stage 1, as the total would be too large",
    "stopped_futility": "Failed in stage 1, for futility",
    "failed_stage_1": "Failed in stage 1, with enough power",
    "passed_stage_2": "Passed in stage 2",
}
_PASSED_LATER = 5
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


class Trials:
    def __init__(self, first: Simulation, schemes: Mapping[str, Scheme]) -> None:
        self.study, self.n1 = first.study, first.first.truth.layout.n
        self.run, design = replace(first.run, executor=None), design_of(first.study)
        metrics = [
            replace(x, more_models=[planning_model(x.judge)]) for x in first.metrics.values()
        ]
        self.source = source_of(self.run.engine, metrics, self.run.seed)
        self.stages = {
            name: Stages(schemes[name], metric.judge, design, self.n1, metric.fits)
            for name, metric in first.metrics.items()
        }
        self.pooled: dict[int, tuple[Source, list[Judge]]] = {}

    def _prepared(self, total: int) -> tuple[Source, list[Judge]]:
        methods = {key: pooled_method(x.judge.method, x.scheme) for key, x in self.stages.items()}
        study = replace(self.study, n=total, groups=[self.n1, total - self.n1])
        whole = simulation_of(study, methods, self.run)
        pairs = zip(whole.metrics.values(), self.stages.values(), strict=True)
        metrics = [replace(x, judge=stages.final_judge(x.judge)) for x, stages in pairs]
        return source_of(self.run.engine, metrics, self.run.seed), [each.judge for each in metrics]

    def _whole(self, total: int) -> tuple[Source, list[Judge]]:
        if total not in self.pooled:
            with _preparing:
                self.pooled[total] = self.pooled.get(total) or self._prepared(total)
        return self.pooled[total]

    def course(self, studies: np.ndarray) -> Course:
        every = list(self.stages.values())
        interims = [
            x.interim(each) for x, each in zip(every, self.source.each(studies), strict=True)
        ]
        stop, total = for_the_study(interims)
        passed_first = np.array([each.decision == PASS for each in interims])
        passed, going_on = passed_first.copy(), np.flatnonzero(stop == CONTINUE)
        # A stable sort of 16 bits is a radix sort.
        keys = total[going_on].astype(np.min_scalar_type(total.max()))
        order = going_on[np.argsort(keys, kind="stable")]
        same_total = np.split(order, np.flatnonzero(np.diff(total[order])) + 1)
        for part in filter(np.size, same_total):
            source, judges = self._whole(int(total[part[0]]))
            for at, estimates in enumerate(source.each(studies[part])):
                # A metric that has passed in stage 1 is not tested again.
                passed[at, part] |= every[at].final(
                    judges[at], estimates, interims[at].scores.take(part, axis=1)
                )
        stop[(stop == CONTINUE) & passed.all(0)] = _PASSED_LATER
        powered = np.array([each.powered for each in interims])
        return Course(stop, np.maximum(total, self.n1), powered, passed_first, passed)

    def counts(self, studies: np.ndarray) -> StageCounts:
        return self.course(studies).counts()

    def with_table(self, studies: np.ndarray) -> tuple[StageCounts, DataFrame]:
        course = self.course(studies)
        return course.counts(), frame_of(numbers_of(studies), {UNNAMED: course.columns()})
