"""A study, a method and an engine that are known to go together."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from typing import TypeVar

import numpy as np

from sdsim._base.errors import InputError, refuse_unused, without_effect
from sdsim._base.messages import advised
from sdsim._engines.runner import Run, add_up
from sdsim._engines.sampler import Source, chunk_size, effort_of
from sdsim._engines.table import ENGINES, Engine, Metric, check_represents, features_of, source_of
from sdsim._layouts.contrasts import rows_of
from sdsim._layouts.layout import Layout, is_parallel, sequences_by_group
from sdsim._methods.defaults import analysed_layout, with_higher_order
from sdsim._methods.judge import Judge, judge_of
from sdsim._methods.level import Level
from sdsim._methods.method import Method, analysis_of, group_model_of, preset_of
from sdsim._models.fit import Fits
from sdsim._models.model import Estimates
from sdsim._options.option import Feature
from sdsim._output import text
from sdsim._simulation.methods import MethodsByMetric, objections
from sdsim._simulation.results import Inputs
from sdsim._simulation.words import cells_label
from sdsim._study.metrics import as_released
from sdsim._study.study import Study
from sdsim._study.truth import Truth, has_own_periods, truths_of

T = TypeVar("T")
Measure = Callable[[list[Estimates]], T]  # from the estimates of each metric to counts


def _measured(source: Source, measure: Measure[T], studies: np.ndarray) -> T:
    return measure(source.each(studies))


@dataclass(frozen=True)
class Simulation:
    study: Study  # with its defaults filled in
    metrics: Mapping[str, Metric]
    run: Run
    warnings: tuple[str, ...]
    default_theta0: bool

    @property
    def first(self) -> Metric:
        return next(iter(self.metrics.values()))

    @property
    def judges(self) -> list[Judge]:
        return [metric.judge for metric in self.metrics.values()]

    @property
    def inputs(self) -> Inputs:
        run, judges = self.run, dict(zip(self.metrics, self.judges, strict=True))
        return Inputs(
            study=self.study,
            methods={name: judge.method for name, judge in judges.items()},
            judges=judges,
            engine=run.engine,
            nsims=run.nsims if run.simulates else None,
            seed=run.seed if run.simulates else None,
            default_theta0=self.default_theta0,
            warnings=self.warnings,
        )

    @cached_property
    def source(self) -> Source:
        return source_of(self.run.engine, list(self.metrics.values()), self.run.seed)

    @property
    def cost(self) -> float:
        return self.source.cost

    @property
    def effort(self) -> float:
        """What a search charges for a study. Its results depend on that, so it never changes."""
        return effort_of(self.source)

    def chunk(self, more_floats: int = 0, *, roomy: bool = False) -> int:
        floats = self.source.floats + more_floats * len(self.metrics)
        return chunk_size(self.cost, floats, roomy=roomy)

    def at(self, levels: Sequence[Level]) -> "Simulation":
        """The same studies, with each metric judged at its own of these levels."""
        metrics = {
            name: replace(metric, judge=metric.judge.at(level))
            for (name, metric), level in zip(self.metrics.items(), levels, strict=True)
        }
        return replace(self, metrics=metrics)

    def add_up(self, measure: Measure[T], *, roomy: bool = False) -> T:
        """The sum of counts over the run. A measure with much overhead wants `roomy` chunks."""
        work = partial(_measured, self.source, measure)
        return add_up(work, self.chunk(roomy=roomy), self.cost, self.run)


def truths_for(study: Study, methods: MethodsByMetric) -> tuple[Study, dict[str, Truth]]:
    """The study with each metric's default ratio filled in, and each metric's truth."""
    truths = truths_of(study, {name: preset_of(each).theta0 for name, each in methods.items()})
    if study.theta0 is None and study.group_theta0 is None:
        ratios = {name: truth.study.theta0 for name, truth in truths.items()}
        study = replace(study, theta0=as_released(ratios))
    return study, truths


def check_for_many(method: Method, *, shows_p: bool) -> None:
    """Whether it can judge many studies at once, in a job that may show their G×T tests."""
    analysis_of(method).check_for_many()
    if "gxt_level" not in group_model_of(method).defaults:
        refuse_unused("here unless group_model is pretest", gxt_level=method.gxt_level)
        if not (shows_p or preset_of(method).is_opaque):
            refuse_unused("here unless group_model is pretest", gxt_test=method.gxt_test)


@lru_cache(maxsize=16)
def _fits_of(layout: Layout) -> Fits:
    """Curves, sweeps and searches ask for one layout many times in a row."""
    return Fits(rows_of(layout))


def _judge(method: Method, truth: Truth, engine: Engine, *, real: bool) -> Judge:
    # Owen's Q is for the pooled t test, which one CV makes the natural choice.
    one_cv = is_parallel(truth.layout) and np.ptp(truth.sd) == 0
    is_free = not (method.analysis or preset_of(method).is_own)
    if by_engine := bool(one_cv and engine.parallel_analysis and is_free):
        method = replace(method, analysis=engine.parallel_analysis)
    judge = judge_of(method, truth.layout, real=real)
    return replace(judge, averages_steps=real, by_engine=by_engine) if real or by_engine else judge


def _idle(study: Study, truth: Truth, judges: Collection[Judge]) -> Iterator[str]:
    """Warnings of what is true of the study, but cannot change a verdict."""
    if not has_own_periods(study) or all(judge.groups.by_group for judge in judges):
        yield from without_effect(
            "here, as the model removes them", period_effects=study.period_effects
        )
    if study.outlier_rate == 0:
        outliers = {"outlier_ratio": study.outlier_ratio, "outlier_in": study.outlier_in}
        yield from without_effect("at an outlier_rate of 0", **outliers)
    if not (truth.sigma_d and study.sigma_d is None):  # else the subject effects give sigma_d
        names = set.intersection(*(set(judge.analysis.idle_options) for judge in judges))
        idle = {name: getattr(study, name) for name in sorted(names)}
        yield from without_effect("here, as the analysis removes the subject effects", **idle)


def _odd_sizes(study: Study, layout: Layout) -> Iterator[str]:
    """Warnings of sizes that the user may not have meant."""
    for name, sizes in (("n", study.n), ("groups", study.groups)):
        if isinstance(sizes, tuple) and 10 * min(sizes) < max(sizes):
            yield (
                f"{name} is read as the separate sizes {text.joined(sizes, ' and ')}, of which "
                "one is far smaller than the others. For one number, write it without a comma."
            )
    if len(layout.groups) > 1 and isinstance(study.n, tuple) and not study.group_sequences:
        cells = sequences_by_group(layout)
        if np.abs(cells - np.outer(cells.sum(1), cells.sum(0)) / layout.n).max() > 1:
            listed = cells_label(cells)
            yield advised(
                "The sequences are assigned to the groups in rotation, so the imbalance "
                f"falls into the last groups, and the groups have {listed} subjects.",
                "To distribute it differently, give group_sequences.",
            )


def simulation_of(
    study: Study,
    methods: MethodsByMetric,
    run: Run,
    needs: Collection[Feature] = (),
    *,
    shows_p: bool = False,
    fits: Fits | None = None,
) -> Simulation:
    """`needs` names what the job itself asks of the engine. `fits` may be there from a study of
    the same layout."""
    engine = ENGINES[run.engine]
    filled, truths = truths_for(study, methods)
    for method in methods.values():
        check_for_many(method, shows_p=shows_p)
    layout = next(iter(truths.values())).layout
    methods = {name: with_higher_order(each, layout) for name, each in methods.items()}
    if len({each.higher_order for each in methods.values()}) > 1:
        raise InputError("The metrics differ in higher_order. Give the same value for all of them.")
    layout = analysed_layout(next(iter(methods.values())), layout)
    if layout is not next(iter(truths.values())).layout:
        truths = {name: replace(truth, layout=layout) for name, truth in truths.items()}
    judges = {name: _judge(methods[name], x, engine, real=run.real) for name, x in truths.items()}
    features = set(needs).union(*(features_of(truths[name], judges[name]) for name in truths))
    check_represents(run.engine, features, layout)
    fits, metrics, warnings = fits or _fits_of(layout), {}, objections(methods)
    warnings += [*run.idle, *_idle(study, next(iter(truths.values())), judges.values())]
    warnings += _odd_sizes(study, layout)
    for name, truth in truths.items():
        if len(layout.groups) == 1 and Feature.STAGES not in needs:
            warnings += without_effect("without groups", group_model=methods[name].group_model)
        judges[name].check(fits, layout)
        judge, known_errors = engine.adapt(truth, judges[name])
        metrics[name] = Metric(truth, fits, replace(judge, passes_only=run.passes_only))
        warnings += [*known_errors, *judge.groups.warnings(judge.group_count)]
    return Simulation(filled, metrics, run, tuple(dict.fromkeys(warnings)), filled is not study)
