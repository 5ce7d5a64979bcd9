"""The named methods: each regulator's constants, and the limits and the verdict that follow."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sdsim._base.types import Values
from sdsim._methods import rules
from sdsim._methods.evidence import Evidence, LazyFigures
from sdsim._methods.level import Level

SCALING = ("r_const", "cv_switch", "cv_cap", "pe_constraint")
OF_SOME_METHODS = (*SCALING, "exclude_outliers")


@dataclass(frozen=True)
class Preset:
    """A decision rule with its defaults. `custom.py` has the kind that a user writes."""

    test: int
    analysis: str
    r_const: float | None = None
    cv_switch: float | None = None
    cv_cap: float | None = None
    pe_constraint: bool | None = None
    theta0: float = 0.90
    narrow: bool = False
    guideline_model: str | None = None  # the analysis that the guideline wants for real data
    guideline_switch: float | None = None  # the swR from which it scales, where it rounds that
    df_method: str = "containment"
    regulator: str | None = None  # whose rule it is, as a sentence names them
    has_risk_models: bool = False  # its limits are only implied, so there are two ways to see them

    is_own = False  # a user's rule, which has no constants
    is_opaque = False  # a user's function decides, of which nothing can be assumed
    has_limits = True

    @property
    def needs_swr(self) -> bool:
        return self.test != rules.UNSCALED or self.narrow

    @property
    def is_plain_abe(self) -> bool:
        return self.test == rules.UNSCALED and not self.narrow

    def has(self, option: str) -> bool:
        if option == "exclude_outliers":
            return self.test in rules.WIDENING
        return option not in SCALING or getattr(self, option) is not None

    def scaled_limit(self, criteria: rules.Criteria, swr: Values) -> Values:
        return rules.scaled_limit(criteria, swr)

    def limits(self, criteria: rules.Criteria, swr: float) -> tuple[float, float]:
        """On the log scale. For a rule that tests a bound, the limits that it implies."""
        if self.test == rules.UNSCALED or swr <= criteria.switch:
            return criteria.lower, criteria.upper
        limit = float(self.scaled_limit(criteria, swr))
        if self.narrow:
            return max(-limit, criteria.lower), min(limit, criteria.upper)
        return -limit, limit

    def corners(self, criteria: rules.Criteria, low: float, high: float) -> np.ndarray:
        """The swR between these at which the limits jump or bend."""
        return rules.corners(criteria, low, high)

    def verdict(
        self,
        criteria: rules.Criteria,
        level: Level,
        evidence: Evidence,
        figures: Callable[[Evidence], LazyFigures],
    ) -> rules.Verdict:
        return rules.decide(criteria, evidence.statistics, evidence.constants)


_EMA = (0.760, 0.3, 0.5, True)
PRESETS = {
    "ema": Preset(rules.EXPANDING, "anova", *_EMA, regulator="the EMA"),
    "abe": Preset(rules.UNSCALED, "anova", theta0=0.95),
    "gcc": Preset(rules.WIDENED, "anova", None, 0.3, None, True, regulator="the GCC"),
    "hc": Preset(
        rules.EXPANDING,
        "isc",
        0.760,
        0.3,
        0.57382,
        True,
        guideline_model="random-subject",
        df_method="satterthwaite",
        regulator="Health Canada",
    ),
    "fda": Preset(
        rules.HOWE,
        "isc",
        math.log(1.25) / 0.25,
        0.3,
        math.inf,
        True,
        guideline_model="mixed",
        guideline_switch=math.nextafter(0.294, 0),
        has_risk_models=True,
        regulator="the FDA",
    ),
    "howe-ema": Preset(rules.HOWE, "isc", *_EMA),
    "hyslop": Preset(rules.HYSLOP, "anova", *_EMA),
    "nctost": Preset(rules.NONCENTRAL, "anova", *_EMA),
    "ncconf": Preset(rules.NONCENTRAL, "anova", *_EMA),
    "ntid": Preset(
        rules.HOWE,
        "isc",
        -math.log(0.9) / 0.1,
        theta0=0.975,
        narrow=True,
        guideline_model="mixed",
        regulator="the FDA",
    ),
    "hvntid": Preset(
        rules.UNSCALED,
        "isc",
        theta0=0.95,
        narrow=True,
        guideline_model="mixed",
        regulator="the FDA",
    ),
}
