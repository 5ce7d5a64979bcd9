"""`Study`: what is true of the studies that are simulated."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import cast

import numpy as np

import sdsim
from sdsim._base import values
from sdsim._base.errors import InputError, NotEstimable, refuse_unused
from sdsim._base.metrics import is_by_metric
from sdsim._base.types import Json, present
from sdsim._layouts.allocation import Allocation, ByCount, ByShares, BySize, thinned_cells
from sdsim._layouts.designs import Design, parse_design
from sdsim._layouts.layout import (
    Layout,
    allocate,
    allocate_each,
    evenly,
    from_dict,
    sequences_by_group,
)
from sdsim._options.option import complete_options, normalise, options_of
from sdsim._options.study import Floats, StudyOptions
from sdsim._output.result import given_fields
from sdsim._study.distributions import distribution_name
from sdsim._study.metrics import UNNAMED, correlation_matrix, for_each, names_in, parse_correlation

STUDY_OPTIONS = options_of(StudyOptions)
_BY_METRIC = [name for name, each in STUDY_OPTIONS.items() if each.by_metric]
ALLOCATIONS = ("groups", "group_sequences", "group_count", "group_size", "group_shares")
_BY_GROUP = ("group_theta0", "group_cv")


_allocated = lru_cache(maxsize=16)(allocate)  # a search asks for the same layout again and again


def _layout(_: str, value: object) -> Layout:
    if isinstance(value, Layout):
        return value
    if isinstance(value, Mapping):
        return from_dict(value)
    return sdsim.read_layout(value)


_PARSERS: dict[str, values.Parser] = {
    "design": lambda _, value: parse_design(value).name,
    "layout": _layout,
    "correlation": parse_correlation,
    "errors": distribution_name,
}


class Study(StudyOptions):
    """The design, the sample size and the true parameters of a study.

    CVs and ratios are fractions, or text such as "30%". None means the default. With several
    metrics, a CV or a ratio is a dict by metric, and the correlation may be a matrix. A layout may
    also be a DataFrame or a `Layout`, and `errors` may be a frozen distribution of SciPy.

    Examples
    --------
    >>> sdsim.Study(design="2x3x3", n=48, cv_t="60%", cv_r=0.45, theta0=0.9)
    Study(design='2x3x3', n=48, cv_t=0.6, cv_r=0.45, theta0=0.9)
    >>> study = sdsim.Study(design="2x2x4", n=24, cv={"AUC": 0.2, "Cmax": 0.4}, correlation=0.7)
    """

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not None:
                values.refuse_unordered(name, value)
        normalise(self, **_PARSERS)
        if self.layout is not None:
            reason = "together with a layout, which fixes who is observed when"
            refuse_unused(reason, design=self.design, n=self.n, **allocations_in(self))
            refuse_unused(reason, dropout=self.dropout or None)
        if self.true_sd_ratio is not None:
            reason = "together with true_sd_ratio, which takes cv_r and gives the CV of the test"
            refuse_unused(reason, cv=self.cv, cv_t=self.cv_t, group_cv=self.group_cv)
        for both in ("cv_between",) if self.true_sd_ratio else ("cv", "cv_between"):
            pair = {name: getattr(self, name) for name in (f"{both}_t", f"{both}_r")}
            if getattr(self, both) is not None:
                refuse_unused(f"together with {both}, which applies to both T and R", **pair)
            elif sum(value is None for value in pair.values()) == 1:
                raise InputError(f"{both}_t and {both}_r go together. Give both, or {both} alone.")
        if self.group_cv is not None:
            refuse_unused("together with group_cv", cv=self.cv, cv_t=self.cv_t)
        elif self.cv is None and self.cv_r is None:
            remedy = (
                "cv_r together with true_sd_ratio" if self.true_sd_ratio else "cv, or cv_t and cv_r"
            )
            raise InputError(f"The within-subject CV is missing. Give {remedy}.")
        if self.group_theta0 is not None:
            refuse_unused("together with group_theta0", theta0=self.theta0)
        if self.rho is not None:
            refuse_unused("together with rho, which fixes it", sigma_d=self.sigma_d)
        if self.outlier_rate is None:
            reason = "without outlier_rate"
            refuse_unused(reason, outlier_ratio=self.outlier_ratio, outlier_in=self.outlier_in)
        elif self.outlier_rate and self.outlier_ratio is None:
            raise InputError(
                "outlier_rate says how often outliers occur, but not how large they are. Give "
                "outlier_ratio too, such as 0.2."
            )
        _check_sizes(self)
        _check_metrics(self)

    def __repr__(self) -> str:
        given = (f"{name}={value!r}" for name, value in vars(self).items() if value is not None)
        return f"Study({', '.join(given)})"

    def to_dict(self) -> Json:
        """The fields that were given; `Study(**study.to_dict())` is the same study."""
        return given_fields(self)


complete_options(Study)


def period_effects_of(study: Study) -> tuple[tuple[float, ...], ...]:
    """A list for each group, one for all, or none."""
    effects = study.period_effects or ()
    is_one_for_all = effects and not isinstance(effects[0], tuple)
    return cast(tuple[Floats, ...], (effects,) if is_one_for_all else effects)


def allocations_in(study: Study) -> Json:
    """The options that make groups, of those that are given."""
    return {name: value for name in ALLOCATIONS if (value := getattr(study, name)) is not None}


def _lists_by_group(study: Study) -> list[tuple[str, int]]:
    """Each option that has something for each group, with the length of its list."""
    found = [("period_effects", count)] if (count := len(period_effects_of(study))) > 1 else []
    for name in _BY_GROUP:
        given = getattr(study, name)
        lists = given.values() if is_by_metric(given) else [given]
        found += [(name, len(each)) for each in lists if each]
    return found


def _group_count(study: Study) -> int | None:
    """None if it depends on a sample size that is not known yet."""
    if study.group_size:
        return math.ceil(np.sum(study.n) / study.group_size) if study.n else None
    listed = study.layout.groups if study.layout else study.groups or study.group_sequences
    return study.group_count or len(listed or study.group_shares or [1])


def _check_sizes(study: Study) -> None:
    if len(given := allocations_in(study)) > 1:
        raise InputError(f"{' and '.join(given)} each define the groups. Give only one of them.")
    count = _group_count(study)
    if count and count > values.MAX_GROUPS:
        raise InputError(f"There are {count} groups. Use at most {values.MAX_GROUPS}.")
    for name, length in _lists_by_group(study):
        listed = f"{name} has {length} {'lists' if name == 'period_effects' else 'values'}, but"
        if count is None:
            raise InputError(
                f"{listed} with group_size the number of groups changes with n. Give group_count "
                f"{length} in its place, or let the groups differ at random by sigma_g."
            )
        if length != count:
            there = "there is 1 group" if count == 1 else f"there are {count} groups"
            raise InputError(
                f"{listed} {there}. Give one for each group, or make the groups by group_count "
                f"{length} in place of any other option."
            )
    if study.design and (study.n or study.groups or study.group_sequences):
        group_sizes(study)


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
    for name in _BY_GROUP:  # a list that all metrics still share stays one list
        if set(found[name].values()) == {getattr(study, name)}:
            del given[name]
    return replace(study, **given)


def design_of(study: Study) -> Design:
    if study.design is None:
        raise InputError("The design is missing. Give design, such as 2x2x4, or a layout.")
    return parse_design(study.design)


def allocation_of(study: Study) -> Allocation:
    """How any total is split. Groups of fixed sizes are no part of that."""
    block = len(design_of(study).sequences)
    if study.group_count:
        return ByCount(block, study.group_count)
    if study.group_size:
        return BySize(block, study.group_size)
    return ByShares(block, study.group_shares) if study.group_shares else Allocation(block)


def has_fixed_size(study: Study) -> bool:
    """Whether another n would contradict its other options."""
    fixed = study.layout or study.groups or study.group_sequences
    return bool(fixed or (study.group_size and _lists_by_group(study)))


def _totals_by_sequence(study: Study, count: int) -> tuple[int, ...]:
    by_group = present(study.group_sequences)
    if any(len(each) != count for each in by_group):
        raise InputError(
            f"group_sequences must have {count} numbers for each group, one for each sequence of "
            f"design {study.design}. Separate the groups by slashes, as in 15,9/7,5."
        )
    sizes = tuple(map(sum, zip(*by_group, strict=True)))
    if 0 in sizes:
        raise InputError(
            f"group_sequences leaves a sequence of {study.design} empty. Give each sequence at "
            "least one subject."
        )
    if study.n not in (None, sizes, sum(sizes)):
        raise InputError(f"group_sequences fixes n at {sum(sizes)}. Leave n out.")
    return sizes


def sequence_sizes(study: Study) -> tuple[int, ...]:
    count = len(design_of(study).sequences)
    if study.group_sequences:
        return _totals_by_sequence(study, count)
    if study.n is None and study.groups is None:
        raise InputError("The sample size is missing. Give n, or find it with sample-size.")
    n = study.n or values.subjects("the total of groups", sum(study.groups or ()))
    sizes = evenly(n, count) if isinstance(n, int) else tuple(n)
    if len(sizes) != count:
        raise InputError(
            f"n has {len(sizes)} values, but design {study.design} has {count} sequences. "
            "Give one value for each sequence, or the total."
        )
    if 0 in sizes:
        raise NotEstimable(f"n {n} leaves a sequence of {study.design} empty. Use {count} or more.")
    if study.groups and sum(study.groups) != sum(sizes):
        raise InputError(
            f"The groups add up to {sum(study.groups)} subjects, but n is {sum(sizes)}. "
            "Make them agree, or leave n out."
        )
    return sizes


def group_sizes(study: Study) -> tuple[int, ...]:
    if study.layout is not None:
        return study.layout.groups
    n = sum(sequence_sizes(study))
    if study.group_sequences:
        return tuple(map(sum, study.group_sequences))
    return study.groups or allocation_of(study).groups(n)


def layout_of(study: Study) -> Layout:
    if study.layout is not None:
        return study.layout
    if study.group_sequences:
        return allocate_each(design_of(study), study.group_sequences)
    return _allocated(design_of(study), sequence_sizes(study), group_sizes(study))


def cells_of(study: Study) -> np.ndarray:
    """The subjects as [group, sequence], with the sequences in the order of the design."""
    layout, sequences = layout_of(study), design_of(study).sequences
    return sequences_by_group(layout)[:, list(map(layout.sequences.index, sequences))]


def options_for(cells: np.ndarray) -> Json:
    """The fields of `Study` with which just these subjects complete it, as [group, sequence]."""
    sizes = {"group_sequences": cells.tolist()} if len(cells) > 1 else {"n": cells[0].tolist()}
    return dict.fromkeys(("n", "dropout", *ALLOCATIONS)) | sizes


def with_completers(study: Study, n: int) -> Study:
    """The study if only n of its subjects complete it, and its groups lose in proportion."""
    if not allocations_in(study):
        return replace(study, n=n, dropout=None)
    cells = thinned_cells(cells_of(study), n)
    if not (cells.any(0).all() and cells.any(1).all()):
        raise NotEstimable(f"{n} subjects leave a group or a sequence empty. Use more subjects.")
    return replace(study, **options_for(cells))


def as_study(study: object) -> Study:
    if not isinstance(study, Study):
        raise InputError(
            f"study {values.shown(study)} is not a Study. Pass sdsim.Study(design=..., n=..., "
            "cv=...)."
        )
    return study
