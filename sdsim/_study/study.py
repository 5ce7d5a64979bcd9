"""`Study`: what is true of the studies that are simulated."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from sdsim._base import values
from sdsim._base.errors import InputError, refuse_unused
from sdsim._base.metrics import by_metric, is_by_metric
from sdsim._layouts.designs import Design, parse_design
from sdsim._layouts.layout import Layout, allocate, evenly, from_dict
from sdsim._output.result import given_fields
from sdsim._study.laws import law_name
from sdsim._study.metrics import (
    BY_METRIC,
    UNNAMED,
    correlation_matrix,
    for_each,
    names_in,
    parse_correlation,
)


def _sizes(name: str, value: Any) -> int | tuple[int, ...]:
    sizes = values.several(name, value, values.subjects)
    values.subjects(f"the total of {name}", sum(sizes))
    return sizes if len(sizes) > 1 else sizes[0]


def _layout(_: str, value: Any) -> Layout:
    if isinstance(value, Layout):
        return value
    if isinstance(value, Mapping):
        return from_dict(value)
    from sdsim._tables.studies import read_layout

    return read_layout(value)


_PARSERS: dict[str, values.Parser] = {
    "design": lambda _, value: parse_design(value).name,
    "n": _sizes,
    "cv": by_metric(values.cv),
    "cv_t": by_metric(values.cv),
    "cv_r": by_metric(values.cv),
    "theta0": by_metric(values.ratio),
    "sigma_d": partial(values.bounded, low=0, high=2),
    "cv_between": values.cv_or_zero,
    "cv_between_t": values.cv_or_zero,
    "cv_between_r": values.cv_or_zero,
    "rho": partial(values.bounded, low=-1, high=1),
    "period_effects": partial(values.several, parse=values.ratio),
    "groups": partial(values.several, parse=values.subjects),
    "group_theta0": partial(values.several, parse=values.ratio),
    "group_cv": partial(values.several, parse=values.cv),
    "dropout": values.share,
    "layout": _layout,
    "correlation": parse_correlation,
    "errors": law_name,
    "outlier_rate": values.share,
    "outlier_ratio": partial(values.bounded, low=1e-4, high=1e4),
    "outlier_in": partial(values.choice, options=("T", "R", "both")),
    "carryover_t": values.ratio,
    "carryover_r": values.ratio,
    "cv_df": by_metric(partial(values.bounded, low=2, high=10**7, percent=False)),
    "theta0_se": by_metric(partial(values.bounded, low=0, high=2, percent=False)),
}


@dataclass(frozen=True, kw_only=True, repr=False)
class Study:
    """The design, size and true parameters of a study.

    CVs and ratios are fractions, or text such as "30%". None means the default.

    design: a code such as "2x3x3", or sequences such as "TRR|RTT".
    n: subjects in total, or per sequence.
    cv, or cv_t and cv_r: within-subject CV; in a parallel design, the total CV.
    theta0: true T/R ratio. The default depends on the method.
    sigma_d: SD of the subject-by-formulation interaction on the log scale.
    cv_between, or cv_between_t and cv_between_r: between-subject CV.
    rho: correlation of a subject's levels under T and R, in place of sigma_d.
    period_effects: a ratio for each period.
    groups, group_theta0, group_cv: size, true ratio and within-subject CV of each group.
    dropout: chance that a subject leaves before the last period.
    layout: file, DataFrame or `Layout` of a real study, in place of design, n and groups.
    correlation: between the metrics, if cv, cv_t, cv_r or theta0 is a dict by metric. One number
        for all pairs, or a matrix in the metrics' order.
    errors: the law of the within-subject errors, from scipy.stats: "t:5", or a frozen law.
    outlier_rate, outlier_ratio, outlier_in: with that chance, a value under "T", "R" or "both"
        (default) is multiplied by that ratio.
    carryover_t, carryover_r: the value in the period after T, or after R, is multiplied by this.
    cv_df, theta0_se: the CV is an estimate on that many df; the log ratio has that standard error.
        `power` is then the expected power. Both may be by metric.
    """

    design: str | None = None
    n: int | Sequence[int] | None = None
    # A field of type Any is given as a number, as text such as "30%", or by metric.
    cv: Any = None
    cv_t: Any = None
    cv_r: Any = None
    theta0: Any = None
    sigma_d: float | None = None
    cv_between: Any = None
    cv_between_t: Any = None
    cv_between_r: Any = None
    rho: float | None = None
    period_effects: Sequence[float] | None = None
    groups: Sequence[int] | None = None
    group_theta0: Sequence[float] | None = None
    group_cv: Sequence[float] | None = None
    dropout: Any = None
    layout: Any = None
    correlation: Any = None
    errors: Any = None
    outlier_rate: Any = None
    outlier_ratio: float | None = None
    outlier_in: str | None = None
    carryover_t: float | None = None
    carryover_r: float | None = None
    cv_df: Any = None
    theta0_se: Any = None

    def __post_init__(self) -> None:
        values.normalise(self, _PARSERS)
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

    def to_dict(self) -> dict[str, Any]:
        """The fields that were given; `Study(**study.to_dict())` is the same study."""
        return given_fields(self)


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
    if study.design and (study.n or study.groups):
        sequence_sizes(study)


def values_by_metric(study: Study) -> dict[str, Any]:
    return {name: getattr(study, name) for name in BY_METRIC if is_by_metric(getattr(study, name))}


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
    given = {name: for_each(name, getattr(study, name), metrics) for name in BY_METRIC}
    return {
        metric: replace(study, correlation=None, **{name: given[name][metric] for name in given})
        for metric in metrics
    }


def merged(study: Study, parts: Mapping[str, Study]) -> Study:
    """The inverse of `split`, for parts that may have been changed."""
    if UNNAMED in parts:
        return parts[UNNAMED]
    found: dict[str, Any] = {
        name: {metric: getattr(part, name) for metric, part in parts.items()} for name in BY_METRIC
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
        raise InputError("The number of subjects is missing. Give n, or ask for a sample size.")
    sizes = sequence_sizes(study)
    return allocate(design, sizes, study.groups or [sum(sizes)])


def checked(study: Any) -> Study:
    if not isinstance(study, Study):
        raise InputError(
            f"study {values.shown(study)} is not a Study. Pass sdsim.Study(design=..., n=..., "
            "cv=...)."
        )
    return study
