"""Potvin's two-stage schemes: the interim decision and the size of stage 2."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._layouts.contrasts import rows_of
from sdsim._layouts.designs import Design
from sdsim._layouts.layout import allocate, evenly
from sdsim._methods.method import Method
from sdsim._methods.procedure import MODEL_II, Procedure
from sdsim._methods.settings import NOMINAL_ALPHA, unscaled_limits
from sdsim._methods.tost import POWER_METHODS, tost_power
from sdsim._models.fit import solve
from sdsim._models.model import Estimates, Form, Model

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


class Interim(NamedTuple):
    powered: Any
    level: Any  # of the test that decides
    passed: Any
    stopped: Any  # passed, or failed with enough power
    # An index into `Stages.totals` if the study goes on, past its end if it would grow too large.
    step: Any


class Stages:
    """The steps of the total size, found once for every MSE up to `largest`."""

    def __init__(
        self, scheme: Scheme, design: Design, n1: int, factor: float, df: int, largest: float
    ) -> None:
        if scheme.max_n is not None and scheme.max_n < n1:
            raise InputError(
                f"max_n {scheme.max_n} is below n1 {n1}. Give a total of at least {n1}."
            )
        self.scheme, step = scheme, len(design.sequences)
        self.powered_up_to = float(scheme.largest_mse(factor, df, scheme.interim_alpha))
        # In a balanced study of two stages, 1/factor and df grow in line with the total.
        self._rounds = [
            solve(rows_of(allocate(design, [size] * step, [step, (size - 1) * step])), MODEL_II)
            for size in (2, 3)
        ]
        if math.isnan(self._rounds[0].factor):
            raise InputError(
                f"Stage 2 cannot be planned with the sequences {design.name}. Give complete ones."
            )
        self._step = step
        possible = np.arange(
            math.ceil((n1 + max(scheme.min_n2, 1)) / step) * step,
            (scheme.max_n or values.MAX_SUBJECTS) + 1,
            step,
        )
        if possible.size and not _adds_information(design, n1, int(possible[0])):
            possible = possible[1:]
        possible = possible[self._constants(possible)[1] >= 1]
        # At a higher level, stage 1 may have the power that stage 2 was to bring.
        balanced_factor, pooled_df = self._constants(n1)
        self.enough_up_to = -math.inf
        if not scheme.min_n2 and pooled_df >= 1:
            worst = max(factor, balanced_factor)
            self.enough_up_to = float(scheme.largest_mse(worst, pooled_df, scheme.alpha2))
        # Power rises with the total, so a sparse look tells how many steps can be needed.
        marks = 2 ** np.arange(possible.size.bit_length()) - 1
        enough = marks[self.power_at(possible[marks], largest) >= scheme.target]
        self.totals = possible[: enough[0] + 1] if enough.size else possible
        self.mse_up_to = np.maximum.accumulate(
            scheme.largest_mse(*self._constants(self.totals), scheme.alpha2)
        )

    def _constants(self, total: Any) -> tuple[Any, Any]:
        two, three = self._rounds
        rounds = total / self._step
        return 2 * two.factor / rounds, two.df + (rounds - 2) * (three.df - two.df)

    def power_at(self, total: Any, mse: float) -> Any:
        return self.scheme.power(mse, *self._constants(total), self.scheme.alpha2)

    def interim(self, procedure: Procedure, estimates: Estimates) -> Interim:
        scheme, mse = self.scheme, estimates[procedure.pooled.plain].mse
        powered, passed = mse <= self.powered_up_to, procedure.passes(estimates)
        level: Any = scheme.alpha
        if scheme.name != "B":
            passed = np.where(powered, procedure.at(NOMINAL_ALPHA).passes(estimates), passed)
            level = np.where(powered, NOMINAL_ALPHA, level)
        stopped = passed | powered
        if self.enough_up_to > self.powered_up_to:
            at_once = ~stopped & (mse <= self.enough_up_to)
            passed = np.where(at_once, procedure.at(scheme.alpha2).passes(estimates), passed)
            level, stopped = np.where(at_once, scheme.alpha2, level), stopped | at_once
        return Interim(powered, level, passed, stopped, np.searchsorted(self.mse_up_to, mse))


def _adds_information(design: Design, n1: int, total: int) -> bool:
    """With period within stage, a stage 2 adds nothing unless it compares T with R by itself."""
    sizes = evenly(total, len(design.sequences))
    rows = rows_of(allocate(design, sizes, [n1, total - n1]))
    return not math.isnan(solve(rows, Model(Form.ANOVA, only=1)).factor)
