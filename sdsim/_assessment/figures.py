"""The figures of a real study. docs/analysis.md explains each."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from sdsim._assessment import blocks
from sdsim._base.frozen import frozen
from sdsim._base.types import Record
from sdsim._layouts.layout import Layout
from sdsim._methods.judge import Judge
from sdsim._methods.method import Method
from sdsim._output.result import private
from sdsim._stages.real import CombinationBlock, InterimBlock
from sdsim._stages.scheme import Scheme
from sdsim._tables.dataset import Observed


@dataclass(frozen=True, kw_only=True, repr=False)
class MetricFigures:
    name: str
    pe: float | None
    ci_lower: float | None
    ci_upper: float | None
    df: float | None
    passed: bool | None
    limit_lower: float | None
    limit_upper: float | None
    criteria: Mapping[str, bool | None]
    model: str
    method: Method
    design: str
    n: int
    n_per_sequence: Mapping[str, int]
    observations: int
    left_out: Mapping[str, tuple[str, ...]]
    descriptives: Mapping[str, Mapping[str, float | None]]
    scale: str = "ratio"
    alpha_used: float | None = None
    ci_90: tuple[float, float] | None = None
    p_lower: float | None = None
    p_upper: float | None = None
    ls_mean_t: float | None = None
    ls_mean_r: float | None = None
    se: float | None = None
    mse: float | None = None
    p_difference: float | None = None
    cv_within: float | None = None
    cv_between: float | None = None
    cv_total: float | None = None
    cv_wr: float | None = None
    cv_wt: float | None = None
    swr: float | None = None
    swt: float | None = None
    df_wr: float | None = None
    df_wt: float | None = None
    sd_ratio: float | None = None
    sd_ratio_upper: float | None = None
    scaled: bool | None = None
    bound: float | None = None
    df_bound: float | None = None
    bound_terms: blocks.BoundTerms | None = None
    contrasts: blocks.ByContrasts | None = None
    noncentral: blocks.Noncentral | None = None
    mixed: blocks.Mixed | None = None
    anova: Mapping[str, blocks.AnovaLine] | None = None
    ranks: blocks.Ranks | None = None
    outliers: blocks.Outliers | None = None
    sigma_g: float | None = None
    p_gxt: float | None = None
    gxt_tests: Mapping[str, float | None] | None = None
    group_models: Mapping[str, blocks.OfGroupModel] | None = None
    interaction_class: str | None = None
    groups: Mapping[str, blocks.Group] | None = None
    fake_groups: blocks.FakeGroups | None = None
    interim: InterimBlock | None = None
    combination: CombinationBlock | None = None
    second_stage: blocks.SecondStage | None = None
    alternatives: Mapping[str, blocks.Alternative] = field(default_factory=dict)
    primary: bool = True
    study: str | None = None
    notes: tuple[str, ...] = ()
    layout: Layout = field(metadata={"json": False})
    _observed: Observed = private()
    _judge: Judge = private()
    _column: str = private()
    _read: Observed = private()  # with any stage that came after the verdict
    _unfiltered: Observed | None = private()  # as measured, with the rows that were left out
    _unlisted: tuple[str, ...] = private()  # the filters whose rows that lacks
    _checks: tuple[blocks.Check, ...] = private()
    _scheme: Scheme | None = private()
    _on_the_means: str | None = private()  # where the least-squares means come from

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            object.__setattr__(self, name, frozen(value))


def bound_decides(m: MetricFigures) -> bool:
    """Whether a bound or a test judges in place of the interval, as it does up to any cap."""
    capped = (m.cv_wr or 0) > (m.method.cv_cap or math.inf)
    return bool(m.scaled and not capped and (m.bound is not None or m.noncentral))


@dataclass(frozen=True, kw_only=True, repr=False)
class StudyFigures:
    passed: bool | None
    headline: str
    metrics: Mapping[str, MetricFigures]
    studies: Mapping[str, bool | None] | None
    title: str | None
    file: str | None
    reading: Record
    options: Record
    n2: int | None = None
