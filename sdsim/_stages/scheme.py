"""A two-stage scheme and its options."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._methods.defaults import NOMINAL_ALPHA, unscaled_limits
from sdsim._methods.method import Method
from sdsim._methods.tost import POWER_METHODS, tost_power

# The adjusted level and the planned ratio.
SCHEMES = {"B": (0.0294, 0.95), "C": (0.0294, 0.95), "D": (0.0280, 0.90)}


@dataclass(frozen=True)
class Scheme:
    name: str
    alpha: float
    alpha2: float
    planned_theta0: float
    target: float
    power_method: str
    min_n2: int
    max_n: int | None
    limits: tuple[float, float]

    @property
    def interim_alpha(self) -> float:
        """The level at which the interim power is worked out."""
        return self.alpha if self.name == "B" else NOMINAL_ALPHA

    def options(self) -> dict[str, Any]:
        names = ("alpha2", "planned_theta0", "target", "power_method", "min_n2", "max_n")
        return {"scheme": self.name, **{name: getattr(self, name) for name in names}}

    def notes(self) -> tuple[str, ...]:
        if self.name != "B" or self.alpha == self.alpha2:
            return ()
        return (
            'With two levels, this scheme B is Power2Stage\'s "B0": the interim power is worked '
            'out at the level of stage 1. Its "B" takes the level of stage 2, and can have far '
            "more power. Check which one your protocol means.",
        )

    def power(self, mse: Any, factor: Any, df: Any, alpha: float) -> Any:
        """Always at the planned ratio, never at the observed one."""
        limits = math.log(self.limits[0]), math.log(self.limits[1])
        se = np.sqrt(mse * factor)
        return tost_power(math.log(self.planned_theta0), se, df, alpha, limits, self.power_method)

    def largest_mse(self, factor: Any, df: Any, alpha: float) -> np.ndarray:
        """The MSE at which the power falls to the target."""
        from scipy.optimize import elementwise

        def excess(se: np.ndarray, df: np.ndarray) -> Any:
            return self.power(se**2, 1, df, alpha) - self.target

        gap = min(abs(math.log(self.planned_theta0 / limit)) for limit in self.limits)
        bracket = 1e-7 * gap, 1e3 * math.log(self.limits[1] / self.limits[0])
        root = elementwise.find_root(
            excess, bracket, args=(np.asarray(df, float),), tolerances={"xrtol": 1e-10}
        )
        return root.x**2 / factor


def scheme_of(method: Method, scheme: Any = None, **given: Any) -> tuple[Scheme, Method]:
    """The scheme, and the method at its adjusted level. In `given`, None means the default."""
    if method.name != "abe":
        raise InputError(
            "The two-stage schemes hold their level only for unscaled limits, not for method "
            f"{method.name}. Use method abe."
        )
    if method.analysis not in (None, "anova") or method.group_model not in (None, "II"):
        raise InputError(
            "The two-stage schemes pool the stages by the ANOVA of model II. Leave analysis and "
            "group_model out."
        )
    name = values.choice("scheme", scheme or "B", SCHEMES)
    alpha, limits = method.alpha or SCHEMES[name][0], unscaled_limits(method)

    if limits[0] == 0 or limits[1] == math.inf:
        raise InputError("The two-stage schemes are not offered one-sided. Give both limits.")

    def option(key: str, parse: values.Parser, default: Any) -> Any:
        return default if given.get(key) is None else parse(key, given[key])

    planned = option("planned_theta0", values.ratio, SCHEMES[name][1])
    if not limits[0] < planned < limits[1]:
        raise InputError(
            f"planned_theta0 {planned:g} is not inside the limits {limits[0]:g} to {limits[1]:g}, "
            "so no size reaches the target. Plan with a ratio such as 0.95."
        )
    return Scheme(
        name,
        alpha,
        option("alpha2", values.alpha, alpha),
        planned,
        option("target", values.target, 0.8),
        option(
            "power_method", lambda key, value: values.choice(key, value, POWER_METHODS), "exact"
        ),
        option("min_n2", lambda key, value: values.whole(key, value, 0, values.MAX_SUBJECTS), 0),
        option("max_n", values.subjects, None),
        limits,
    ), replace(method, alpha=alpha, analysis="anova")
