"""Every engine, and what it can represent. All refusals follow from this table."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from sdsim._base.errors import UnsupportedError
from sdsim._engines import key
from sdsim._engines.sampler import Sampler, Separately, Source
from sdsim._layouts.layout import Layout, is_complete
from sdsim._methods.judge import Judge
from sdsim._models.fit import Fits
from sdsim._models.model import REML_FORMS, Model
from sdsim._options.option import Feature, needs_of
from sdsim._study.truth import Truth, is_uncertain

if TYPE_CHECKING:
    from sdsim._engines.priors import Prior

Maker = Callable[[Truth, Fits, Judge, Sequence[Model], int], Sampler]


def features_of(truth: Truth, judge: Judge) -> set[Feature]:
    layout, asked = truth.layout, needs_of(truth.study) | needs_of(judge.method)
    present = dict.fromkeys([*asked.values(), *judge.analysis.features], True) | {
        Feature.GROUP_EFFECT: truth.sigma_g > 0,
        Feature.EACH_GROUP: any(model.each for model in judge.models),
        Feature.OWN_FUNCTION: judge.preset.is_opaque,
        Feature.METRICS: bool(truth.earlier),
        Feature.ANY_DESIGN: layout.design not in key.DESIGNS,
        Feature.GROUPS: len(layout.groups) > 1,
        Feature.MISSING_PERIODS: not is_complete(layout),
        Feature.INTERACTION: truth.sigma_d > 0,
        Feature.LONE_SUBJECT: min(layout.n_per_sequence.values()) < 2,
    }
    return {feature for feature, needed in present.items() if needed}


def _needs_whole_data(model: Model) -> bool:
    return model.form in REML_FORMS or model.trimmed


# Each of these imports brings in a kernel, which only its engine should pay for.
def _subjects(
    truth: Truth, fits: Fits, judge: Judge, models: Sequence[Model], seed: int
) -> Sampler:
    if whole := list(filter(_needs_whole_data, models)):
        from sdsim._engines.subjects import Subjects
        from sdsim._engines.whole import WholeData, WithoutOutliers, strata_of

        within = [each.within for each in strata_of(truth, whole).values()]
        rest = [model for model in dict.fromkeys([*models, *within]) if model not in whole]
        closed_form = _subjects(truth, fits, judge, rest, seed) if rest else None
        if isinstance(closed_form, Subjects) and len(whole) == 1 and whole[0].trimmed:
            return WithoutOutliers(closed_form, truth, whole[0])
        spares = judge.passes_only and judge.scaled != judge.plain and whole == [judge.plain]
        spares = spares and not truth.study.cv_df  # which moves swR after the fits
        return WholeData(truth, whole, closed_form, seed, judge if spares else None)
    if truth.dropout:
        from sdsim._engines.dropouts import Dropouts

        return Dropouts(truth, models, seed)
    from sdsim._engines.subjects import Subjects

    return Subjects([truth], fits.rows, fits.of(models), seed)


def _sufficient(truth: Truth, fits: Fits, _: Judge, models: Sequence[Model], seed: int) -> Sampler:
    from sdsim._engines.sufficient import exact_sampler

    return exact_sampler(truth, fits.rows, fits.of(models), seed)


def _unchanged(_: Truth, judge: Judge) -> tuple[Judge, list[str]]:
    return judge, []


class Engine(NamedTuple):
    takes: frozenset[Feature]
    sampler: Maker | None  # None if it simulates nothing
    adapt: Callable[[Truth, Judge], tuple[Judge, list[str]]] = _unchanged  # also gives warnings
    parallel_analysis: str | None = None  # its own default in a parallel design of one CV


def _shortcut(variant: key.Variant) -> Engine:
    takes = frozenset(
        {Feature.SINGLE_STUDIES, Feature.OWN_FUNCTION, Feature.TWO_LEVELS}
        | {Feature.LAYOUT, Feature.FIXED_GROUPS, Feature.UNCERTAIN_CV, Feature.UNCERTAIN_RATIO}
    )
    return Engine(takes, partial(key.sampler, variant), partial(key.adapted, variant))


_ALL = frozenset(Feature)
_NORMAL = _ALL - {Feature.DISTRIBUTION, Feature.OUTLIERS}
_CLOSED_FORM = _NORMAL - {Feature.DROPOUTS, Feature.MIXED, Feature.OUTLIER_CHECK}
GOLD_STANDARD, EXACT_SAMPLER, INTEGRAL = "subjects", "sufficient", "analytic"
# A new engine goes last, as the order numbers their streams.
ENGINES = {
    GOLD_STANDARD: Engine(_ALL, _subjects),
    EXACT_SAMPLER: Engine(_CLOSED_FORM, _sufficient),
    **{variant.name: _shortcut(variant) for variant in key.VARIANTS},
    INTEGRAL: Engine(
        _CLOSED_FORM
        - {Feature.GROUP_EFFECT, Feature.EACH_GROUP}
        - {Feature.METRICS, Feature.OWN_FUNCTION, Feature.STAGES, Feature.SINGLE_STUDIES},
        None,
        parallel_analysis="anova",
    ),
}


@dataclass(frozen=True)
class Metric:
    truth: Truth
    fits: Fits
    judge: Judge
    more_models: Sequence[Model] = ()  # that the job wants beside those of the judge

    @property
    def models(self) -> list[Model]:
        return list(dict.fromkeys([*self.judge.models, *self.more_models]))


def prior_of(engine: str, truth: Truth, seed: int) -> "Prior | None":
    if not is_uncertain(truth.study):
        return None
    from sdsim._engines.priors import Prior

    return Prior(truth, seed, list(ENGINES).index(engine))


def source_of(engine: str, metrics: Sequence[Metric], seed: int) -> Source:
    source = _nominal_source(engine, metrics, seed)
    priors = [prior_of(engine, each.truth, seed) for each in metrics]
    if not any(priors):
        return source
    from sdsim._engines.priors import Uncertain

    return Uncertain(source, priors)


def _nominal_source(engine: str, metrics: Sequence[Metric], seed: int) -> Source:
    make, truth, fits = ENGINES[engine].sampler, metrics[0].truth, metrics[0].fits
    assert make is not None, "a job that needs a sampler asks for single studies"
    models = [model for each in metrics for model in each.models]
    if make is _subjects and not truth.dropout and not any(map(_needs_whole_data, models)):
        from sdsim._engines.subjects import Subjects

        truths = [each.truth for each in metrics]
        return Subjects(truths, fits.rows, fits.of(models), seed)
    return Separately([make(each.truth, fits, each.judge, each.models, seed) for each in metrics])


def fastest_exact(needs: set[Feature]) -> str:
    return EXACT_SAMPLER if needs <= ENGINES[EXACT_SAMPLER].takes else GOLD_STANDARD


def check_represents(engine: str, needs: set[Feature], layout: Layout) -> None:
    for feature in Feature:
        if feature in needs and feature not in ENGINES[engine].takes:
            raise UnsupportedError(
                f"Engine {engine} cannot represent {feature.value.format(design=layout.design)}. "
                f"Use engine {fastest_exact(needs)}."
            )
