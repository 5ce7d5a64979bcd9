"""A two-stage scheme: its interim test, futility rule, size of stage 2 and final test."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from sdsim._base import values
from sdsim._base.errors import InputError, refuse_unused
from sdsim._methods.defaults import NOMINAL_ALPHA, unscaled_limits
from sdsim._methods.method import Method
from sdsim._methods.regulators import unadjusted_look
from sdsim._methods.tost import POWER_METHODS, tost_power
from sdsim._stages.combination import critical_value


class Kind(NamedTuple):
    alpha: float | None  # the default level; None if the user must give both
    # The level at which the interim power is worked out: that of stage 1 or 2, or 0.05.
    # Unless it is the first, a study with enough power is judged at that level and stops.
    power_at: str | None
    planned_theta0: float = 0.95


SCHEMES = {
    "B": Kind(0.0294, "first"),
    "C": Kind(0.0294, "nominal"),
    "D": Kind(0.0280, "nominal", 0.90),
    "E": Kind(None, "second"),
    "F": Kind(None, "nominal"),
    "maurer": Kind(NOMINAL_ALPHA, "first"),
    "fixed": Kind(0.0294, None),
}


def _futility(name: str, value: Any) -> float | str:
    if str(value).strip().lower() == "none":
        return "none"
    bound = values.bounded(name, value, 0.1, 10)
    return min(bound, 1 / bound)


def _weight(name: str, value: Any) -> float:
    if not 1e-3 <= (weight := values.number(name, value)) <= 1 - 1e-3:
        raise InputError(
            f"{name} has {weight:g}, but the weight of stage 1 lies strictly between 0 and 1. "
            "Give values from 0.001 to 0.999, such as 0.5,0.25."
        )
    return weight


_PARSERS: dict[str, values.Parser] = {
    "alpha2": values.alpha,
    "planned_theta0": values.ratio,
    "target": values.target,
    "power_method": partial(values.choice, options=POWER_METHODS),
    "min_n2": partial(values.whole, low=0, high=values.MAX_SUBJECTS),
    "max_n": values.subjects,
    "cut_n": values.subjects,
    "n2": values.subjects,
    "weights": partial(values.several, parse=_weight),
    "futility_ci": _futility,
    "futility_pe": _futility,
}
SCHEME_OPTIONS = ("scheme", *_PARSERS)
_SIZING = ("planned_theta0", "target", "power_method", "min_n2", "max_n", "cut_n")


@dataclass(frozen=True, kw_only=True)
class Scheme:
    """`alpha` and `alpha2` are the levels of the two analyses, also for a combination test."""

    name: str
    limits: tuple[float, float]
    alpha: float
    alpha2: float
    planned_theta0: float
    target: float = 0.8
    power_method: str = "exact"
    min_n2: int = 0
    max_n: int | None = None
    cut_n: int | None = None
    n2: int | None = None
    weights: tuple[float, ...] = ()
    futility_ci: float | None = None
    futility_pe: float | None = None

    @property
    def kind(self) -> Kind:
        return SCHEMES[self.name]

    @property
    def interim_alpha(self) -> float:
        """The level at which the interim power is worked out."""
        levels = {"second": self.alpha2, "nominal": NOMINAL_ALPHA}
        return levels.get(str(self.kind.power_at), self.alpha)

    @property
    def critical(self) -> float:
        return -float(special.ndtri(self.alpha))

    @property
    def log_limits(self) -> tuple[float, float]:
        return math.log(self.limits[0]), math.log(self.limits[1])

    def options(self) -> dict[str, Any]:
        """As results report them, with None for those that do not apply."""
        found = {name: getattr(self, name) for name in _PARSERS}
        unused = dict.fromkeys(_SIZING) if self.n2 else {}
        return {"scheme": self.name, **found, **unused, "weights": self.weights or None}

    def warnings(self) -> list[str]:
        return [unadjusted_look(self.name)] if self.kind.power_at == "nominal" else []

    def notes(self) -> tuple[str, ...]:
        if self.weights and not math.isclose(self.limits[0] * self.limits[1], 1):
            return (
                "Stage 2 is planned for the ratio or its reciprocal, on the side of the estimate. "
                "With these unequal limits, one side may ask for far more subjects.",
            )
        if self.name != "B" or self.alpha == self.alpha2:
            return ()
        return (
            'With two levels, this scheme B is Power2Stage\'s "B0": the interim power is worked '
            'out at the level of stage 1. Its "B", our E, takes the level of stage 2, and can have '
            "far more power. Check which one your protocol means.",
        )

    def power(self, mse: Any, factor: Any, df: Any, alpha: float) -> Any:
        """Always at the planned ratio, never at the observed one."""
        ratio, se = math.log(self.planned_theta0), np.sqrt(mse * factor)
        return tost_power(ratio, se, df, alpha, self.log_limits, self.power_method)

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


def describe_scheme(options: Any) -> str:
    """From the keys of `Scheme.options`."""
    parts = [options["scheme"]]
    if weights := options["weights"]:
        test = "maximum" if len(weights) > 1 else "standard"
        parts.append(f"the {test} combination test (w {' and '.join(f'{x:g}' for x in weights)})")
    if options["alpha2"]:
        parts.append(f"{'each stage' if weights else 'stage 2'} at alpha {options['alpha2']:.5g}")
    if options["target"]:
        parts.append(f"planned ratio {options['planned_theta0']:g}")
        parts.append(f"target {options['target']:g} ({options['power_method']})")
    labels = {"n2": "n2", "min_n2": "n2 from", "max_n": "stop if n would pass", "cut_n": "n cut to"}
    parts += [f"{label} {options[key]}" for key, label in labels.items() if options[key]]
    for key, what in (("futility_ci", "the 90% interval"), ("futility_pe", "the estimate")):
        if bound := options[key]:
            parts.append(f"futile if {what} lies outside {bound:g} to {1 / bound:.5g}")
    return ", ".join(parts)


def _check_method(method: Method, name: str) -> None:
    if method.group_model not in (None, "III" if method.analysis == "welch" else "II"):
        raise InputError("In two stages, the analysis sets the group terms. Leave group_model out.")
    if name == "fixed" and method.analysis != "nonparametric":
        return
    if method.name != "abe":
        raise InputError(
            f"Scheme {name} adapts the size, and holds its level only for unscaled limits, not for "
            f"method {method.name}. Use method abe, or scheme fixed."
        )
    if method.analysis not in (None, "anova", "isc", "welch"):
        raise InputError(f"Scheme {name} takes analysis anova, isc or welch. Use one of those.")
    if unscaled_limits(method)[0] == 0 or method.theta2 == math.inf:
        raise InputError(f"Scheme {name} is not offered one-sided. Give both limits.")


def _check_options(name: str, method: Method, given: dict[str, Any]) -> None:
    reason = f"with scheme {name}"
    refuse_unused(
        reason, **{key: given.get(key) for key in (_SIZING if name == "fixed" else ["n2"])}
    )
    if name == "maurer":
        refuse_unused(f"{reason}, which works out its levels", alpha2=given.get("alpha2"))
        if method.rounding:
            raise InputError(
                "Scheme maurer judges by p values, so nothing is rounded. Leave rounding out."
            )
    else:
        refuse_unused(reason, weights=given.get("weights"))
    if name == "fixed" and "n2" not in given:
        raise InputError("Scheme fixed needs the size of stage 2. Give n2.")
    if SCHEMES[name].alpha is None and not (method.alpha and "alpha2" in given):
        raise InputError(
            f"Scheme {name} has no default levels, as the sources disagree on them. Give alpha and "
            "alpha2, or find them with two-stage-alpha."
        )
    if given.get("max_n", math.inf) <= given.get("cut_n", 0):
        raise InputError("cut_n has no effect unless it is below max_n. Leave one of them out.")


def _check_planned(scheme: Scheme) -> None:
    planned, (lower, upper) = scheme.planned_theta0, scheme.limits
    # The combination test plans on whichever side the estimate falls.
    for ratio in (planned, 1 / planned) if scheme.weights else (planned,):
        if not (scheme.n2 or lower < ratio < upper):
            raise InputError(
                f"planned_theta0 {planned:g}{'' if ratio == planned else ', mirrored about 1,'} is "
                "not "
                f"inside the limits {lower:g} to {upper:g}, so no size reaches the target. Plan "
                "with a "
                "ratio nearer to 1."
            )


def scheme_of(method: Method, scheme: Any = None, **options: Any) -> tuple[Scheme, Method]:
    """The scheme, and the method at the level of stage 1. In `options`, None means the default."""
    name = values.choice("scheme", scheme or "B", SCHEMES)
    given = {key: _PARSERS[key](key, value) for key, value in options.items() if value is not None}
    given = {key: x for key, x in given.items() if x != getattr(Scheme, key, None)}  # not a default
    _check_method(method, name)
    _check_options(name, method, given)
    alpha = method.alpha or SCHEMES[name].alpha or NOMINAL_ALPHA
    if name == "maurer":
        given = {"weights": (0.5, 0.25), "futility_ci": 0.95, "min_n2": 4} | given
        alpha = float(special.ndtr(-critical_value(given["weights"], alpha)))
        method = replace(method, rounding=False)
    given = {"alpha2": alpha, "planned_theta0": SCHEMES[name].planned_theta0} | given
    given = {key: value for key, value in given.items() if value != "none"}
    found = Scheme(name=name, limits=unscaled_limits(method), alpha=alpha, **given)
    _check_planned(found)
    analysis = method.analysis or ("anova" if method.name == "abe" else None)
    # Welch's test has no terms for stages or groups.
    group_model = "III" if analysis == "welch" else method.group_model
    return found, replace(method, alpha=alpha, analysis=analysis, group_model=group_model)


def pooled_method(method: Method, scheme: Scheme) -> Method:
    """For the analysis of both stages. Welch's test has no term for the stage."""
    return replace(
        method, alpha=scheme.alpha2, group_model="III" if method.analysis == "welch" else None
    )
