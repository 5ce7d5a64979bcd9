"""The options of `Method`: how a study is judged."""

import math
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import TypedDict

from sdsim._base import values
from sdsim._base.types import Number, PerMetric
from sdsim._options.option import (
    ALPHA,
    CV,
    CV_OR_ZERO,
    LEVEL,
    NAME,
    ON_OR_OFF,
    SWITCH,
    Feature,
    Format,
    NumberByMetric,
    OneNumber,
    between,
    number,
    one_of,
    option,
)

# What the word "none" stands for.
NONE = {"theta1": 0.0, "theta2": math.inf, "cv_cap": math.inf}
KENWARD_ROGER = "kenward-roger"


def _or_none(kind: Format) -> Format:
    def parse(name: str, value: object) -> float | None:
        if str(value).strip().lower() in ("none", str(NONE[name]), f"{NONE[name]:g}"):
            return NONE[name]
        return kind.parse and kind.parse(name, value)

    return kind._replace(parse=parse)


@dataclass(frozen=True, repr=False)
class MethodOptions:
    name: str = "ema"
    _: KW_ONLY
    analysis: str | None = option(
        NAME,
        "The model: anova, isc (intra-subject contrasts), random-subject, mixed or welch. The "
        "default depends on the method and the design.",
    )
    alpha: NumberByMetric = option(
        ALPHA, "Significance level of each one-sided test. Default 0.05.", by_metric=True
    )
    alpha_above: NumberByMetric = option(
        ALPHA,
        "The significance level that replaces alpha if the observed CVwR is above alpha_switch.",
        "alpha at a high CVwR",
        by_metric=True,
        needs=Feature.TWO_LEVELS,
    )
    alpha_switch: NumberByMetric = option(
        CV,
        "The observed CVwR up to which alpha applies, and above which alpha_above does.",
        "switch of alpha at CVwR",
        by_metric=True,
        needs=Feature.TWO_LEVELS,
    )
    theta1: NumberByMetric = option(
        _or_none(between(0.05, 0.9999, "RATIO")),
        "Lower acceptance limit of the unscaled test and of the point estimate. Default 0.80, "
        "or 1/theta2.",
        "lower limit",
        by_metric=True,
    )
    theta2: NumberByMetric = option(
        _or_none(between(1.0001, 20, "RATIO")),
        "Upper acceptance limit. Default 1/theta1. Under abe, the value none for either limit "
        "makes the test one-sided.",
        "upper limit",
        by_metric=True,
    )
    r_const: OneNumber = option(
        number("K", partial(values.bounded, low=0.01, high=10, percent=False)),
        "Regulatory constant of the scaling.",
        "regulatory constant",
    )
    cv_switch: OneNumber = option(
        CV_OR_ZERO,
        "The CVwR above which the method scales. With 0, it always scales.",
        "switch at CVwR",
    )
    cv_cap: OneNumber = option(
        _or_none(CV),
        "The CVwR at which the limits stop widening. With none, they never stop.",
        "cap at CVwR",
    )
    pe_constraint: bool | None = option(
        ON_OR_OFF,
        "Require the point estimate to lie within theta1 and theta2.",
        "the constraint on the point estimate",
    )
    rounding: bool | None = option(
        ON_OR_OFF, "Round the interval to 0.01%, and let the FDA's method switch at swR 0.294."
    )
    group_model: str | None = option(
        NAME,
        "The model for a study in groups: II (period within group, the default), III (groups "
        "ignored), I (treatment within group too), random (a random group-by-treatment "
        "effect) or pretest.",
        needs=Feature.GROUPS,
    )
    gxt_level: OneNumber = option(
        LEVEL,
        "Significance level of the group-by-treatment test. Default 0.1.",
        "level of the group-by-treatment test",
        needs=Feature.GROUPS,
    )
    gxt_test: str | None = option(
        NAME,
        "The group-by-treatment test: anova (default), isc (for unequal CVwT and CVwR) or welch "
        "(for CVs that differ between the groups).",
        "group-by-treatment test",
        needs=Feature.GROUPS,
    )
    pretest_rule: str | None = option(
        NAME,
        "Which groups decide after a significant pretest: largest (default), all-largest or any.",
        needs=Feature.GROUPS,
    )
    df_method: str | None = option(
        one_of("containment", "satterthwaite", KENWARD_ROGER),
        "The degrees of freedom of random-subject and of the random group model: containment "
        "(default) or satterthwaite, which is the default of hc with random-subject. analyze "
        "also takes kenward-roger.",
        "degrees of freedom",
    )
    higher_order: str | None = option(
        one_of("two-at-a-time", "all-at-once"),
        "How more than two treatments are analysed: all-at-once (default), or two-at-a-time, "
        "as the EMA asks.",
        "treatments",
    )
    exclude_outliers: bool | None = option(
        SWITCH,
        "Under ema, hc and gcc, demand that a study also passes when CVwR is estimated "
        "without the outliers of the box plot.",
        "the check for outliers",
        needs=Feature.OUTLIER_CHECK,
        neutral=False,
    )


class MethodKeywords(TypedDict, total=False):
    """The same options, for a job that makes its methods itself."""

    analysis: str | None
    alpha: PerMetric[Number] | None
    alpha_above: PerMetric[Number] | None
    alpha_switch: PerMetric[Number] | None
    theta1: PerMetric[Number] | None
    theta2: PerMetric[Number] | None
    r_const: float | None
    cv_switch: float | str | None
    cv_cap: float | str | None
    pe_constraint: bool | None
    rounding: bool | None
    group_model: str | None
    gxt_level: float | None
    gxt_test: str | None
    pretest_rule: str | None
    df_method: str | None
    higher_order: str | None
    exclude_outliers: bool | None
