"""The parts of a metric's result. They are dicts, as users have them, with typed keys."""

from collections.abc import Mapping
from typing import NamedTuple, NotRequired, TypedDict

from sdsim._layouts.layout import Layout


class Interval(TypedDict):
    pe: float | None
    ci_lower: float | None
    ci_upper: float | None
    df: float | None


class Decision(Interval):
    limit_lower: float | None
    limit_upper: float | None
    passed: bool | None


class Overview(TypedDict):
    design: str
    n: int
    n_per_sequence: Mapping[str, int]
    observations: int
    descriptives: Mapping[str, Mapping[str, float | None]]
    layout: Layout


class Variability(TypedDict):
    cv_wr: float | None
    swr: float | None
    df_wr: float | None
    cv_wt: float | None
    swt: float | None
    df_wt: float | None
    sd_ratio: float | None
    sd_ratio_upper: float | None


class AnovaLine(TypedDict):
    df: int
    ss: float
    ms: float | None
    f: float | None
    p: float | None


class Residual(TypedDict):
    mse: float | None
    cv_within: float | None
    cv_between: float | None
    cv_total: float | None
    anova: Mapping[str, AnovaLine] | None


class ByContrasts(Interval):
    se: float | None


class BoundTerms(TypedDict):
    """As in `rules.howe_terms`. The quantile in Cm has `df_m`, and that in Cs has `df_s`."""

    em: float
    cm: float
    es: float
    cs: float
    df_m: float
    df_s: float


class Noncentral(TypedDict):
    t: float | None
    boundary: float | None
    difference: float | None
    lower: float | None
    upper: float | None
    limit: float | None


class Mixed(Interval):
    """A variance is there if the model has it and the design identifies it."""

    converged: bool
    deviance: float | None
    estimate: float | None
    se: float | None
    var_between: NotRequired[float | None]
    var_within: NotRequired[float | None]
    var_within_r: NotRequired[float | None]
    var_between_r: NotRequired[float | None]
    var_total_t: NotRequired[float | None]
    var_within_t: NotRequired[float | None]
    var_between_t: NotRequired[float | None]
    rho: NotRequired[float | None]


class Ranks(TypedDict):
    w_lower: float
    w_upper: float
    p_lower: float
    p_upper: float
    w_critical: int
    alpha: float
    confidence: float
    exact: bool


class Outliers(TypedDict):
    limit_lower: float | None
    limit_upper: float | None
    passed: bool | None
    subjects: tuple[str, ...]
    cv_wr: float | None
    swr: float | None
    hinge_lower: float
    hinge_upper: float
    fence_lower: float
    fence_upper: float
    residuals: Mapping[str, float]


class Alternative(Decision):
    how: str  # completes "It fails ..."


class Group(Decision):
    cv: float | None
    n: int
    descriptives: Mapping[str, Mapping[str, float | None]]


class OfGroupModel(Decision):
    analysis: str
    sigma_g: float | None


class GroupSupport(TypedDict):
    p_gxt: float | None
    gxt_tests: Mapping[str, float | None]
    group_models: Mapping[str, OfGroupModel]
    groups: Mapping[str, Group]
    interaction_class: str | None


class SecondStage(TypedDict):
    """Stage 2 as it was, beside what the scheme made of stage 1."""

    decision: str  # at the interim
    n2_due: int | None
    n2: int  # subjects who add to the estimate


class FakeGroups(TypedDict):
    significant: float
    mc_se: float
    splits: int
    level: float
    seed: int


class Check(NamedTuple):
    """Of the data. `what` is a key of `checks.CHECKS`."""

    what: str
    finding: str
    is_met: bool
