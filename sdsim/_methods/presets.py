"""The named methods: each regulator's constants and demands, and the verdict that follows.

The command's help lists these, so nothing here may import NumPy before it is called.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from sdsim._base.types import Values
from sdsim._methods import regulators
from sdsim._methods.regulators import Headcount, Minimum, Objection, Scope
from sdsim._methods.scaled_tests import (
    EXPANDING,
    HOWE,
    HYSLOP,
    NONCENTRAL,
    UNSCALED,
    WIDENED,
    WIDENING,
)

if TYPE_CHECKING:
    from sdsim._methods.evidence import Evidence, LazyFigures
    from sdsim._methods.level import Level
    from sdsim._methods.rules import Criteria, Verdict

SCALING = ("r_const", "cv_switch", "cv_cap", "pe_constraint")
OF_SOME_METHODS = (*SCALING, "exclude_outliers")


@dataclass(frozen=True)
class Preset:
    """A decision rule with its defaults. `custom.py` has the kind that a user writes."""

    title: str  # its name in a report
    test: int
    analysis: str
    r_const: float | None = None
    cv_switch: float | None = None
    cv_cap: float | None = None
    pe_constraint: bool | None = None
    theta0: float = 0.90
    narrow: bool = False
    guideline_model: str | None = None  # the analysis that the guideline wants for real data
    models_all_metrics: bool = False  # it wants that also for a metric that it does not scale
    guideline_switch: float | None = None  # the swR from which it scales, where it rounds that
    df_method: str = "containment"
    regulator: str | None = None  # whose rule it is, as a sentence names them
    scope: Scope | None = None  # the metric that it does not scale
    minima: tuple[Minimum, ...] = ()  # of subjects, beside those of every guideline
    has_risk_models: bool = False  # its limits are only implied, so there are two ways to see them

    is_own = False  # a user's rule, which has no constants
    is_opaque = False  # a user's function decides, of which nothing can be assumed
    has_limits = True

    @property
    def needs_swr(self) -> bool:
        return self.test != UNSCALED or self.narrow

    @property
    def is_plain_abe(self) -> bool:
        return self.test == UNSCALED and not self.narrow

    def has(self, option: str) -> bool:
        if option == "exclude_outliers":
            return self.test in WIDENING
        return option not in SCALING or getattr(self, option) is not None

    def too_few(self, count: Headcount) -> list[str]:
        """A note for each least number of subjects that is not met."""
        usual = regulators.IN_ALL if count.smallest_arm is None else regulators.IN_EACH_ARM
        return [each.note for each in (usual, *self.minima) if not each.is_met(count)]

    def objection(self, name: str, metric: str) -> Objection | None:
        """If the regulator does not scale this metric, or has replaced the rule of this name."""
        return self.scope.objection(name, metric) if self.scope else None

    def scaled_limit(self, criteria: "Criteria", swr: Values) -> Values:
        from sdsim._methods.rules import scaled_limit

        return scaled_limit(criteria, swr)

    def limits(self, criteria: "Criteria", swr: float) -> tuple[float, float]:
        """On the log scale. For a rule that tests a bound, the limits that it implies."""
        if self.test == UNSCALED or swr <= criteria.switch:
            return criteria.lower, criteria.upper
        limit = float(self.scaled_limit(criteria, swr))
        if self.narrow:
            return max(-limit, criteria.lower), min(limit, criteria.upper)
        return -limit, limit

    def corners(self, criteria: "Criteria", low: float, high: float) -> Values:
        """The swR between these at which the limits jump or bend."""
        from sdsim._methods.rules import corners

        return corners(criteria, low, high)

    def verdict(
        self,
        criteria: "Criteria",
        level: "Level",
        evidence: "Evidence",
        figures: Callable[["Evidence"], "LazyFigures"],
    ) -> "Verdict":
        from sdsim._methods.rules import decide

        return decide(criteria, evidence.statistics, evidence.constants)


def _like_the_ema(title: str, test: int, analysis: str) -> Preset:
    return Preset(title, test, analysis, 0.760, 0.3, 0.5, True, scope=regulators.CMAX_ONLY)


PRESETS = {
    "ema": replace(
        _like_the_ema("ABEL (EMA)", EXPANDING, "anova"),
        regulator="the EMA",
        minima=(regulators.EMA_IN_RTR,),
    ),
    "abe": Preset("ABE", UNSCALED, "anova", theta0=0.95),
    "gcc": Preset(
        "widened limits (GCC)",
        WIDENED,
        "anova",
        cv_switch=0.3,
        pe_constraint=True,
        regulator="the GCC",
        scope=regulators.REPLACED_BY_THE_EMA_S,
        minima=(regulators.GCC_EVALUABLE,),
    ),
    "hc": Preset(
        "ABEL (Health Canada)",
        EXPANDING,
        "isc",
        0.760,
        0.3,
        0.57382,
        True,
        guideline_model="random-subject",
        models_all_metrics=True,
        df_method="satterthwaite",
        regulator="Health Canada",
        scope=regulators.AUC_ONLY,
    ),
    "fda": Preset(
        "RSABE (FDA)",
        HOWE,
        "isc",
        math.log(1.25) / 0.25,
        0.3,
        math.inf,
        True,
        guideline_model="mixed",
        guideline_switch=math.nextafter(0.294, 0),
        has_risk_models=True,
        regulator="the FDA",
        minima=(regulators.FDA_ENROLLED,),
    ),
    "howe-ema": _like_the_ema("RSABE with the EMA's constants (Howe)", HOWE, "isc"),
    "hyslop": _like_the_ema("RSABE with the EMA's constants (Hyslop)", HYSLOP, "anova"),
    "nctost": _like_the_ema("noncentral t test", NONCENTRAL, "anova"),
    "ncconf": _like_the_ema("noncentral t confidence interval", NONCENTRAL, "anova"),
    "ntid": Preset(
        "RSABE for NTID (FDA)",
        HOWE,
        "isc",
        -math.log(0.9) / 0.1,
        theta0=0.975,
        narrow=True,
        guideline_model="mixed",
        regulator="the FDA",
    ),
    "hvntid": Preset(
        "ABE for HVNTID (FDA)",
        UNSCALED,
        "isc",
        theta0=0.95,
        narrow=True,
        guideline_model="mixed",
        regulator="the FDA",
    ),
}
