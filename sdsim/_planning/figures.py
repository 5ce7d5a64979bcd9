"""The figures of `sample_size` and `sensitivity`. Their results explain them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from sdsim._base.types import PerMetric
from sdsim._output.result import private
from sdsim._planning.steps import Step
from sdsim._risk.levels import Adjustment
from sdsim._risk.survey import Range
from sdsim._simulation.results import Found, Inputs


@dataclass(frozen=True, kw_only=True, repr=False)
class Size:
    n: int
    power: float
    mc_se: float | None
    error: float | None
    theta0: PerMetric[float] | None
    notes: tuple[str, ...]
    driver: str | None


class Grouped(Step):
    """The smallest study that reaches the target in its groups."""

    groups: tuple[int, ...]
    completer_groups: tuple[int, ...]


class Final(NamedTuple):
    """The study that is to be run: in groups, if the capacity asks for those."""

    inputs: Inputs
    adjustments: Mapping[str, Adjustment]
    power_at_n: float | None  # of the size that suffices without groups


@dataclass(frozen=True, kw_only=True, repr=False)
class SampleSize(Size):
    target: float
    too_close: bool
    steps: tuple[Step, ...]
    adjusted_alpha: float | None
    alpha_above: float | None
    alpha_switch: float | None
    sd_ratio: Range | None
    procedure: str | None
    risk_model: str | None
    expected_dropout: float | None
    enrolment: int | None
    capacity: int | None
    split: str | None
    groups: tuple[int, ...] | None
    completer_groups: tuple[int, ...] | None
    power_groups: float | None
    power_method: str | None
    n_grouped: int | None
    enrolment_grouped: int | None
    grouped: Grouped | None
    type1_error: float | None
    inflated: bool | None
    _final: Final = private()


@dataclass(frozen=True)
class MetricSize:
    n: int  # that it would need alone
    power: float
    mc_se: float | None
    alpha: float
    alpha_above: float | None
    alpha_switch: float | None
    type1_error: float | None


@dataclass(frozen=True, kw_only=True, repr=False)
class Margins:
    """As one metric's assumptions move."""

    cv_limit: float | None
    cv_limit_lower: float | None
    theta0_limit: float | None
    theta0_limit_other: float | None
    errors: Mapping[str, float | None]


@dataclass(frozen=True, kw_only=True, repr=False)
class Sensitivity(Margins, Size):
    target: float | None
    min_power: float
    n_limit: int
    power_at_n_limit: float


SampleSizes = Found[SampleSize, MetricSize]
Sensitivities = Found[Sensitivity, Margins]
