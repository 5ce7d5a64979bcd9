"""The options of `Study`: what is true."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import sdsim
from sdsim._base import values
from sdsim._base.errors import InvalidValue
from sdsim._base.types import Data, Number, Numbers, Parsed, PerMetric, Record, Sizes
from sdsim._options.option import (
    CV,
    CV_OR_ZERO,
    FILE,
    RATIO,
    SHARE,
    SUBJECTS,
    Feature,
    Format,
    NumberByMetric,
    OneNumber,
    between,
    list_of,
    number,
    one_of,
    option,
    whole,
)

Floats = tuple[float, ...]


class FrozenDistribution(Protocol):
    """One of SciPy's, such as `scipy.stats.t(5)`."""

    dist: object

    def ppf(self, q: float) -> object: ...


def _sizes(name: str, value: object) -> int | tuple[int, ...]:
    sizes = values.several(name, value, values.subjects)
    values.subjects(f"the total of {name}", sum(sizes))
    return sizes if len(sizes) > 1 else sizes[0]


def _groups(name: str, value: object) -> tuple[int, ...]:
    def run(_: str, item: object) -> list[int]:
        if found := re.fullmatch(r"(.+)[x×*](.+)", str(item).lower()):
            count = values.whole(f"the number of {name}", found[1].strip(), 1, values.MAX_GROUPS)
            return [values.subjects(name, found[2].strip())] * count
        return [values.subjects(name, item)]

    return tuple(size for sizes in values.several(name, value, run) for size in sizes)


def _shares(name: str, value: object) -> tuple[float, ...]:
    shares = values.several(name, value, values.number)
    if min(shares) <= 0 or max(shares) > 10**4 * min(shares):
        raise InvalidValue(
            f"{name} has {min(shares):g}, which leaves a group empty. Give a positive share for "
            "each group, such as 3,1."
        )
    return shares


def _group_sequences(name: str, value: object) -> tuple[tuple[int, ...], ...]:
    sizes = partial(values.several, parse=partial(values.whole, low=0, high=values.MAX_SUBJECTS))
    found = values.several(name, value.split("/") if isinstance(value, str) else value, sizes)
    values.subjects(f"the total of {name}", sum(map(sum, found)))
    if not all(map(any, found)):
        raise InvalidValue(f"{name} has a group without subjects. Leave that group out.")
    return found


def _by_group(kind: Format) -> Format:
    """Commas part the metrics of a value by metric, so slashes may part the groups."""

    def parse(name: str, value: object) -> Floats:
        listed = value.replace("/", ",") if isinstance(value, str) else value
        return values.several(name, listed, kind.parse or values.number)

    return list_of(kind)._replace(parse=parse)


def _period_effects(name: str, value: object) -> Floats | tuple[Floats, ...]:
    ratios = partial(values.several, parse=values.ratio)
    if isinstance(value, str):
        return (
            values.several(name, value.split("/"), ratios) if "/" in value else ratios(name, value)
        )
    items = values.several(name, value, lambda _, item: item)
    is_nested = any(hasattr(each, "__len__") and not isinstance(each, str) for each in items)
    return values.several(name, items, ratios) if is_nested else ratios(name, items)


@dataclass(frozen=True, kw_only=True, repr=False)
class StudyOptions:
    """In a phrase, {cv} is "within-subject CV", or in a parallel design "total CV"."""

    design: str | None = option(
        Format("CODE"),
        "The design: 2x3x3, 2x2x4, 2x2x3, 2x4x4, 2x4x2, 2x2x2r, 2x2x2, paired, parallel, 3x3, "
        "3x6x3 or 4x4. You can also give its sequences, such as TRR,RTT.",
    )
    n: Parsed[Sizes, int | tuple[int, ...]] = option(
        Format("N", _sizes), "Sample size, in total (48) or per sequence (21,15).", "sample size"
    )
    cv: NumberByMetric = option(
        CV,
        "Within-subject CV, such as 0.3 or 30%. In a parallel design it is the total CV.",
        "CVw",
        "a {cv} of {}",
        by_metric=True,
    )
    cv_t: NumberByMetric = option(
        CV, "Within-subject CV of the test.", "CVwT", "a {cv} of {} for the test", by_metric=True
    )
    cv_r: NumberByMetric = option(
        CV,
        "Within-subject CV of the reference.",
        "CVwR",
        "a {cv} of {} for the reference",
        by_metric=True,
    )
    true_sd_ratio: NumberByMetric = option(
        number("R", partial(values.bounded, low=0.1, high=10, percent=False)),
        "The true ratio of the within-subject SDs, σwT/σwR. Give it with cv_r, in place of cv_t.",
        "σwT/σwR",
        "a ratio of {} between the SDs of the test and the reference",
        by_metric=True,
    )
    theta0: NumberByMetric = option(
        RATIO,
        "True T/R ratio. The default is 0.95 for abe and hvntid, 0.975 for ntid, and 0.90 "
        "otherwise.",
        "T/R ratio",
        "a true T/R ratio of {}",
        by_metric=True,
    )
    sigma_d: OneNumber = option(
        between(0, 2, "SD"),
        "SD of the subject-by-formulation interaction on the log scale. Default 0.",
        "subject-by-formulation SD",
        "a subject-by-formulation interaction with an SD of {} on the log scale",
    )
    cv_between: OneNumber = option(
        CV_OR_ZERO, "Between-subject CV. Mixed models need it.", "CVb", "a between-subject CV of {}"
    )
    cv_between_t: OneNumber = option(
        CV_OR_ZERO,
        "Between-subject CV of the test.",
        "CVbT",
        "a between-subject CV of {} for the test",
    )
    cv_between_r: OneNumber = option(
        CV_OR_ZERO,
        "Between-subject CV of the reference.",
        "CVbR",
        "a between-subject CV of {} for the reference",
    )
    rho: OneNumber = option(
        between(-1, 1, "R"),
        "Correlation of the subject effects under T and R, in place of sigma_d.",
        "correlation of the subject effects",
        "a correlation of {} between the subject effects under T and R",
    )
    period_effects: Parsed[Numbers | Iterable[Numbers], Floats | tuple[Floats, ...]] = option(
        list_of(RATIO)._replace(parse=_period_effects),
        "The period effects, as a ratio for each period, such as 1,1.1,0.9. To give them by "
        "group, separate the groups with slashes, as in 1,1.2/1,0.8.",
        "period effects",
        "period effects of {}",
    )
    groups: Parsed[Sizes, tuple[int, ...]] = option(
        list_of(SUBJECTS)._replace(parse=_groups),
        "The sizes of the groups, such as 24,18. Write 10x6 for ten groups of six.",
        needs=Feature.FIXED_GROUPS,
    )
    group_sequences: Parsed[str | Iterable[Sizes], tuple[tuple[int, ...], ...]] = option(
        list_of(SUBJECTS)._replace(parse=_group_sequences),
        "The number of subjects in each sequence of each group, such as 15,9/7,5.",
        needs=Feature.FIXED_GROUPS,
    )
    group_count: int | None = option(
        whole(1, values.MAX_GROUPS),
        "Split the subjects into this many groups, as equal in size as possible.",
        needs=Feature.GROUPS,
    )
    group_size: int | None = option(
        SUBJECTS,
        "Split the subjects into groups of this size. A search for the sample size adds whole "
        "groups.",
        needs=Feature.GROUPS,
    )
    group_shares: Parsed[Numbers, Floats] = option(
        Format("LIST", _shares, is_list=True),
        "Split the subjects into groups in these proportions, such as 3,1.",
        needs=Feature.GROUPS,
    )
    sigma_g: NumberByMetric = option(
        number("SD", partial(values.bounded, low=0, high=2, percent=False)),
        "SD of a random group-by-treatment effect on the log scale. Each simulated study "
        "draws new true ratios for its groups.",
        "group-by-treatment SD",
        "a random group-by-treatment effect with an SD of {} on the log scale",
        by_metric=True,
        needs=Feature.GROUPS,
        neutral=0,
    )
    group_theta0: Parsed[PerMetric[Numbers], PerMetric[Floats]] = option(
        _by_group(RATIO),
        "True T/R ratio in each group, such as 0.9,1.05. By metric, write "
        "AUC=0.9/1.05,Cmax=0.9/1.1.",
        "T/R ratios by group",
        "true T/R ratios of {} in the groups",
        by_metric=True,
        needs=Feature.GROUPS,
    )
    group_cv: Parsed[PerMetric[Numbers], PerMetric[Floats]] = option(
        _by_group(CV),
        "Within-subject CV in each group.",
        "CVs by group",
        "a {cv} of {} in the groups",
        by_metric=True,
        needs=Feature.GROUPS,
    )
    dropout: OneNumber = option(
        SHARE,
        "Probability that a subject drops out, at random, before the last period.",
        "dropout rate",
        "random dropouts at a rate of {}",
        needs=Feature.DROPOUTS,
        neutral=0,
    )
    layout: Parsed["sdsim.Layout | Data | Record", "sdsim.Layout"] = option(
        FILE,
        "The data file of a real study, whose layout takes the place of design, n and groups. "
        "It is read in the same way and with the same options as by analyze.",
        needs=Feature.LAYOUT,
    )
    correlation: Parsed[Number | Iterable[Numbers], float | tuple[Floats, ...]] = option(
        Format("R", fractional=True),
        "Correlation between the metrics, if there are several.",
        "correlation of the metrics",
        "a correlation of {} between the metrics",
    )
    errors: Parsed[str | FrozenDistribution, str] = option(
        Format("NAME", show=str),
        "Distribution of the within-subject errors, by its name in scipy.stats, such as t:5, "
        "laplace or gamma:2.",
        "error distribution",
        "errors of the logs with the distribution {}",
        needs=Feature.DISTRIBUTION,
        neutral="norm",
    )
    outlier_rate: OneNumber = option(
        SHARE,
        "Probability that a value is an outlier.",
        "outlier rate",
        "outliers at a rate of {}",
        needs=Feature.OUTLIERS,
        neutral=0,
    )
    outlier_ratio: OneNumber = option(
        between(1e-4, 1e4, "RATIO"),
        "The factor by which an outlier is multiplied.",
        "outlier factor",
        "a factor of {} for an outlier",
    )
    outlier_in: str | None = option(
        one_of("T", "R", "both"),
        "The treatment under which outliers occur: T, R or both (default).",
        "outliers under",
        "outliers under {}",
    )
    carryover_t: OneNumber = option(
        RATIO,
        "Carry-over of the test. The value in the period after T is multiplied by this ratio.",
        "carry-over after T",
        "a carry-over ratio of {} after the test",
        needs=Feature.CARRYOVER,
        neutral=1,
    )
    carryover_r: OneNumber = option(
        RATIO,
        "Carry-over of the reference. The value in the period after R is multiplied by this ratio.",
        "carry-over after R",
        "a carry-over ratio of {} after the reference",
        needs=Feature.CARRYOVER,
        neutral=1,
    )
    cv_df: NumberByMetric = option(
        number("DF", partial(values.bounded, low=2, high=10**7, percent=False)),
        "Treat the CV as an estimate with this many degrees of freedom. The power is then the "
        "expected power.",
        "df of the CV",
        "that the CV was estimated with {} degrees of freedom",
        by_metric=True,
        needs=Feature.UNCERTAIN_CV,
    )
    theta0_se: NumberByMetric = option(
        number("SE", partial(values.bounded, low=0, high=2, percent=False)),
        "Treat the log ratio as an estimate with this standard error. The power is then the "
        "expected power.",
        "SE of the log ratio",
        "that the log ratio has a standard error of {}",
        by_metric=True,
        needs=Feature.UNCERTAIN_RATIO,
        neutral=0,
    )
