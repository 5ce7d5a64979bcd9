"""`Study`: what is true of the studies that are simulated."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from sdsim._base import values
from sdsim._base.errors import InputError, refuse_unused
from sdsim._base.metrics import is_by_metric
from sdsim._base.types import Given, Json
from sdsim._layouts.designs import Design, parse_design
from sdsim._layouts.layout import Layout, allocate, evenly, from_dict
from sdsim._options.option import documented, needs_of, normalise, options_of
from sdsim._options.study import StudyOptions
from sdsim._output.result import given_fields
from sdsim._study.distributions import distribution_name
from sdsim._study.metrics import UNNAMED, correlation_matrix, for_each, names_in, parse_correlation

STUDY_OPTIONS = options_of(StudyOptions)
_BY_METRIC = [name for name, each in STUDY_OPTIONS.items() if each.by_metric]


def _layout(_: str, value: Given) -> Layout:
    if isinstance(value, Layout):
        return value
    if isinstance(value, Mapping):
        return from_dict(value)
    from sdsim._tables.studies import read_layout

    return read_layout(value)


_PARSERS: dict[str, values.Parser] = {
    "design": lambda _, value: parse_design(value).name,
    "layout": _layout,
    "correlation": parse_correlation,
    "errors": distribution_name,
}


@dataclass(frozen=True, kw_only=True, repr=False)
class Study(StudyOptions):
    """The design, sample size and true parameters of a study.

    CVs and ratios are fractions, or text such as "30%". None means the default. With several
    metrics, a CV or a ratio is a dict by metric, and the correlation may be a matrix. A layout may
    also be a DataFrame or a `Layout`, and errors a frozen distribution.
    """

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            values.refuse_unordered(name, value)
        normalise(self, **_PARSERS)
        if self.layout is not None:
            reason = "beside a layout, which fixes who is observed when"
            refuse_unused(reason, design=self.design, n=self.n, groups=self.groups)
            refuse_unused(reason, dropout=self.dropout or None)
        for both in ("cv", "cv_between"):
            pair = {name: getattr(self, name) for name in (f"{both}_t", f"{both}_r")}
            if getattr(self, both) is not None:
                refuse_unused(f"beside {both}, which holds for T and R", **pair)
            elif sum(value is None for value in pair.values()) == 1:
                raise InputError(f"{both}_t and {both}_r go together. Give both, or {both} alone.")
        if self.group_cv is not None:
            refuse_unused("beside group_cv", cv=self.cv, cv_t=self.cv_t)
        elif self.cv is None and self.cv_t is None:
            raise InputError("The within-subject CV is missing. Give cv, or cv_t and cv_r.")
        if self.group_theta0 is not None:
            refuse_unused("beside group_theta0", theta0=self.theta0)
        if self.rho is not None:
            refuse_unused("beside rho, which fixes it", sigma_d=self.sigma_d)
        if self.outlier_rate is None:
            reason = "without outlier_rate"
            refuse_unused(reason, outlier_ratio=self.outlier_ratio, outlier_in=self.outlier_in)
        elif self.outlier_rate and self.outlier_ratio is None:
            raise InputError(
                "outlier_rate says how often, but not how far. Give outlier_ratio, such as 0.2."
            )
        _check_sizes(self)
        _check_metrics(self)

    def __repr__(self) -> str:
        given = (f"{name}={value!r}" for name, value in vars(self).items() if value is not None)
        return f"Study({', '.join(given)})"

    def to_dict(self) -> Json:
        """The fields that were given; `Study(**study.to_dict())` is the same study."""
        return given_fields(self)


Study.__doc__ = f"{Study.__doc__}{documented(Study)}"


def period_effects_of(study: Study) -> tuple[tuple[float, ...], ...]:
    """A list for each group, one for all, or none."""
    effects = study.period_effects or ()
    return (effects,) if effects and not isinstance(effects[0], tuple) else effects


def _check_sizes(study: Study) -> None:
    groups = study.layout.groups if study.layout else study.groups or (1,)
    if len(groups) > values.MAX_GROUPS:
        raise InputError(f"There are {len(groups)} groups. Use at most {values.MAX_GROUPS}.")
    for name in ("group_theta0", "group_cv"):
        given = getattr(study, name)
        if given is not None and len(given) != len(groups):
            raise InputError(
                f"{name} has {len(given)} values, but there are {len(groups)} groups. "
                "Give one value for each size in groups."
            )
    if len(lists := period_effects_of(study)) not in (0, 1, len(groups)):
        raise InputError(
            f"period_effects has {len(lists)} lists, but there are {len(groups)} groups. "
            "Give one list for all, or one for each size in groups."
        )
    if len(groups) == 1 and "sigma_g" in needs_of(study):
        raise InputError("sigma_g needs two groups or more, but there is one. Give groups: 10x6.")
    if study.design and (study.n or study.groups):
        sequence_sizes(study)


def values_by_metric(study: Study) -> Json:
    return {name: getattr(study, name) for name in _BY_METRIC if is_by_metric(getattr(study, name))}


def _check_metrics(study: Study) -> None:
    given = values_by_metric(study)
    metrics = names_in(given)
    for name, value in given.items():
        for_each(name, value, metrics)
    # Without values by metric, the method may still name several.
    if given and study.correlation is not None:
        correlation_matrix(study.correlation, len(metrics))


def split(study: Study, metrics: Sequence[str]) -> dict[str, Study]:
    """Each metric as a study of its own."""
    if tuple(metrics) == (UNNAMED,):
        correlation_matrix(study.correlation, 1)
        return {UNNAMED: study}
    given = {name: for_each(name, getattr(study, name), metrics) for name in _BY_METRIC}
    return {
        metric: replace(study, correlation=None, **{name: given[name][metric] for name in given})
        for metric in metrics
    }


def merged(study: Study, parts: Mapping[str, Study]) -> Study:
    """The inverse of `split`, for parts that may have been changed."""
    if UNNAMED in parts:
        return parts[UNNAMED]
    found: Json = {
        name: {metric: getattr(part, name) for metric, part in parts.items()} for name in _BY_METRIC
    }
    if None in found["cv"].values():
        for name in ("cv_t", "cv_r"):
            found[name] = {key: part.cv or getattr(part, name) for key, part in parts.items()}
    given = {name: None if None in each.values() else each for name, each in found.items()}
    return replace(study, **given)


def design_of(study: Study) -> Design:
    if study.design is None:
        raise InputError("The design is missing. Give design, such as 2x2x4, or a layout.")
    return parse_design(study.design)


def sequence_sizes(study: Study) -> tuple[int, ...]:
    count = len(design_of(study).sequences)
    n = study.n or values.subjects("the total of groups", sum(study.groups or ()))
    sizes = evenly(n, count) if isinstance(n, int) else tuple(n)
    if len(sizes) != count:
        raise InputError(
            f"n has {len(sizes)} values, but design {study.design} has {count} sequences. "
            "Give one value for each sequence, or the total."
        )
    if 0 in sizes:
        raise InputError(f"n {n} leaves a sequence of {study.design} empty. Use {count} or more.")
    if study.groups and sum(study.groups) != sum(sizes):
        raise InputError(
            f"The groups add up to {sum(study.groups)} subjects, but n is {sum(sizes)}. "
            "Make them agree, or leave n out."
        )
    return sizes


def layout_of(study: Study) -> Layout:
    if study.layout is not None:
        return study.layout
    design = design_of(study)
    if study.n is None and study.groups is None:
        raise InputError("The sample size is missing. Give n, or find it with sample-size.")
    sizes = sequence_sizes(study)
    return allocate(design, sizes, study.groups or [sum(sizes)])


def as_study(study: Given) -> Study:
    if not isinstance(study, Study):
        raise InputError(
            f"study {values.shown(study)} is not a Study. Pass sdsim.Study(design=..., n=..., "
            "cv=...)."
        )
    return study
