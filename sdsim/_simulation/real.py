"""A simulation of the analysis that `analyze` will fit, and its nearest one in closed form.

By default a simulation takes intra-subject contrasts for a guideline's mixed model, and does not
round. A run with `real` takes the defaults of `analyze` instead.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

from sdsim._base.errors import NumericalError, UnsupportedError
from sdsim._base.lognormal import cv_of
from sdsim._base.metrics import single
from sdsim._base.values import MAX_CV
from sdsim._engines.runner import Run
from sdsim._engines.table import EXACT_SAMPLER, GOLD_STANDARD, INTEGRAL
from sdsim._methods.analyses import ANALYSES, Analysis
from sdsim._methods.judge import Judge
from sdsim._methods.method import Method, group_model_of, preset_of
from sdsim._options.option import Feature
from sdsim._simulation.methods import MethodsByMetric
from sdsim._study.study import Study, split
from sdsim._study.truth import within_cvs

T = TypeVar("T")
_EXACT_ENGINES = (INTEGRAL, EXACT_SAMPLER, GOLD_STANDARD)  # each takes more than the one before
_BETWEEN_OVER_WITHIN = 2


def _real_analysis(method: Method) -> Analysis:
    """In a crossover."""
    preset = preset_of(method)
    default = group_model_of(method).guideline_model(preset) or preset.analysis
    return ANALYSES[method.analysis or default]


def is_mixed(analysis: Analysis) -> bool:
    return Feature.MIXED in analysis.features


def with_the_regulators_model(methods: MethodsByMetric) -> dict[str, Method]:
    """Health Canada wants its mixed model for each metric, but abe alone would take an ANOVA."""
    for method in methods.values():
        preset, analysis = preset_of(method), _real_analysis(method)
        if len(methods) > 1 and preset.models_all_metrics and is_mixed(analysis):
            df_method = method.df_method or analysis.df_method(preset)
            changed = {
                name: replace(each, analysis=analysis.name, df_method=df_method)
                for name, each in methods.items()
                if each == method or (preset_of(each).is_plain_abe and not each.analysis)
            }
            return {**methods, **changed}
    return dict(methods)


def between_to_assume(study: Study, methods: MethodsByMetric) -> float | None:
    """A between-subject CV, if a mixed model needs one and the study has none.

    It is twice the highest within-subject CV, or more if a given interaction needs that.
    """
    is_given = study.cv_between is not None or study.cv_between_t is not None
    if is_given or not any(is_mixed(_real_analysis(each)) for each in methods.values()):
        return None
    parts = split(study, list(methods)).values()
    cvs = [cv for each in parts for cv in single(each.group_cv) or within_cvs(each)]
    least = max(float(cv_of((each.sigma_d or 0) ** 2)) for each in parts)
    return min(round(max(_BETWEEN_OVER_WITHIN * max(cvs), least, 0.01), 2), MAX_CV)


def in_closed_form(judge: Judge) -> Method:
    """The judge's method, with the ANOVA for a random subject effect and with the contrasts for the
    FDA's mixed model. With complete data, each is close to the model that it stands in for."""
    if not is_mixed(judge.analysis):
        return judge.method
    return replace(judge.method, analysis=judge.variances.analysis, df_method=None)


def on_an_exact_engine(work: Callable[[Run], T], run: Run) -> T:
    """On the run's own engine unless that is a shortcut, or else on the first that can do it."""
    engines = _EXACT_ENGINES[
        _EXACT_ENGINES.index(run.engine) if run.engine in _EXACT_ENGINES else 0 :
    ]
    for engine in engines[:-1]:
        with suppress(UnsupportedError, NumericalError):
            return work(replace(run, engine=engine, idle=()))
    return work(replace(run, engine=engines[-1], idle=()))
