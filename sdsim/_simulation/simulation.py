"""A study, a method and an engine that are known to go together."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from sdsim._base.errors import InputError, refuse_unused
from sdsim._engines.runner import Run, add_up
from sdsim._engines.sampler import Sampler, chunk_size
from sdsim._engines.table import ENGINES, Feature, check_represents, features_of
from sdsim._layouts.contrasts import rows_of
from sdsim._layouts.layout import is_parallel
from sdsim._methods.interaction import PRETEST_WARNING
from sdsim._methods.judge import Judge, judge_of
from sdsim._methods.method import PRESETS, Method, as_method
from sdsim._models.estimable import check_estimable
from sdsim._models.fit import Fits
from sdsim._models.model import Estimates, Model
from sdsim._study.study import Study, checked
from sdsim._study.truth import Truth, truth_of


def _measured(sampler: Sampler, measure: Callable[[Estimates], Any], studies: np.ndarray) -> Any:
    return measure(sampler.estimates(studies))


@dataclass(frozen=True)
class Simulation:
    truth: Truth
    fits: Fits
    judge: Judge
    run: Run
    warnings: tuple[str, ...]
    default_theta0: bool
    more_models: Sequence[Model] = ()  # that the job wants beside those of the judge

    @cached_property
    def sampler(self) -> Sampler:
        make = ENGINES[self.run.engine].sampler
        assert make is not None, "a job that needs a sampler asks for single studies"
        models = list(dict.fromkeys([*self.judge.models, *self.more_models]))
        return make(self.truth, self.fits, self.judge, models, self.run.seed)

    def add_up(self, measure: Callable[[Estimates], Any], *, roomy: bool = False) -> Any:
        """The sum of counts over the run. A measure with much overhead wants `roomy` chunks."""
        sampler = self.sampler
        chunk = chunk_size(sampler.cost, sampler.floats, roomy=roomy)
        return add_up(partial(_measured, sampler, measure), chunk, sampler.cost, self.run)


def simulation_of(
    study: Study, method: Method | str, run: Run, needs: Collection[Feature] = ()
) -> Simulation:
    """`needs` names what the job itself asks of the engine."""
    method, engine = as_method(method), ENGINES[run.engine]
    if method.analysis == "nonparametric":
        raise InputError(
            "The nonparametric analysis is for real data. Use analyze, or analysis anova."
        )
    truth = truth_of(checked(study), PRESETS[method.name].theta0)
    if method.group_model != "pretest":
        refuse_unused("here unless group_model is pretest", gxt_level=method.gxt_level)
    if method.analysis is None and is_parallel(truth.layout):
        method = replace(method, analysis=engine.parallel_analysis)
    judge = judge_of(method, truth.layout)
    check_represents(run.engine, features_of(truth, judge) | set(needs), truth.layout)
    fits = Fits(rows_of(truth.layout))
    check_estimable(fits, judge.models, truth.layout)
    judge, warnings = engine.adapt(truth, judge)
    if judge.alone:
        warnings.append(PRETEST_WARNING)
    return Simulation(truth, fits, judge, run, tuple(warnings), study.theta0 != truth.study.theta0)
