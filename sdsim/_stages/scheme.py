"""A two-stage scheme: its interim test, futility rule, size of stage 2 and final test."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from sdsim._base import values
from sdsim._base.errors import InputError, UnsupportedError, refuse_unused
from sdsim._base.metrics import single
from sdsim._base.types import Json, Values
from sdsim._methods.defaults import NOMINAL_ALPHA, unscaled_limits
from sdsim._methods.method import Method, analysis_of, preset_of
from sdsim._methods.regulators import unadjusted_look
from sdsim._methods.tost import tost_power
from sdsim._options.jobs import SCHEME, checked
from sdsim._stages.combination import critical_value
from sdsim._stages.kinds import SCHEMES, SchemeKind

SCHEME_OPTIONS = tuple(SCHEME)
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
    def kind(self) -> SchemeKind:
        return SCHEMES[self.name]

    @property
    def interim_alpha(self) -> float:
        """The level at which the interim power is worked out."""
        return self.kind.interim.level(self.alpha, self.alpha2)

    @property
    def critical(self) -> float:
        return -float(special.ndtri(self.alpha))

    @property
    def log_limits(self) -> tuple[float, float]:
        return math.log(self.limits[0]), math.log(self.limits[1])

    def options(self) -> Json:
        """As results report them, with None for those that do not apply."""
        found = {name: getattr(self, name) for name in SCHEME if name != "scheme"}
        unused = {} if self.kind.adapts else dict.fromkeys(_SIZING)
        return {"scheme": self.name, **found, **unused, "weights": self.weights or None}

    @property
    def has_unadjusted_level(self) -> bool:
        return max(self.alpha, self.alpha2) >= NOMINAL_ALPHA

    def warnings(self) -> list[str]:
        return [unadjusted_look(self.name)] if self.kind.interim.is_unadjusted else []

    def notes(self) -> tuple[str, ...]:
        if self.weights and not math.isclose(self.limits[0] * self.limits[1], 1):
            return (
                "Stage 2 is planned for the given ratio or its reciprocal, whichever lies on the "
                "same side of 1 as the estimate. With these asymmetric limits, one side may need "
                "far more subjects.",
            )
        note = self.kind.note_on_two_levels
        return (note,) if note and self.alpha != self.alpha2 else ()

    def power(self, mse: Values, factor: Values, df: Values, alpha: float) -> Values:
        """Always at the planned ratio, never at the observed one."""
        ratio, se = math.log(self.planned_theta0), np.sqrt(mse * factor)
        return tost_power(ratio, se, df, alpha, self.log_limits, self.power_method)

    def largest_mse(self, factor: Values, df: Values, alpha: float) -> np.ndarray:
        """The MSE at which the power falls to the target."""
        from scipy.optimize import elementwise

        def excess(se: np.ndarray, df: np.ndarray) -> Values:
            return self.power(se**2, 1, df, alpha) - self.target

        gap = min(abs(math.log(self.planned_theta0 / limit)) for limit in self.limits)
        bracket = 1e-7 * gap, 1e3 * math.log(self.limits[1] / self.limits[0])
        root = elementwise.find_root(
            excess, bracket, args=(np.asarray(df, float),), tolerances={"xrtol": 1e-10}
        )
        return root.x**2 / factor


def _check_method(method: Method, name: str) -> None:
    analysis = analysis_of(method)
    if method.alpha_above is not None:
        raise UnsupportedError(
            "In two stages, the scheme sets the significance levels. Leave alpha_above and "
            "alpha_switch out."
        )
    if method.group_model not in (None, analysis.model_of_stages):
        raise UnsupportedError(
            "In two stages, the analysis sets the group terms. Leave group_model out."
        )
    analysis.check_scheme(name, adapts=SCHEMES[name].adapts)
    if not SCHEMES[name].adapts:
        return
    if not preset_of(method).is_plain_abe:
        raise UnsupportedError(
            f"Scheme {name} adapts the sample size, and controls the type I error only for "
            f"unscaled limits, not for method {method.name}. Use method abe, or scheme fixed."
        )
    if unscaled_limits(method)[0] == 0 or method.theta2 == math.inf:
        raise UnsupportedError(f"Scheme {name} is not offered one-sided. Give both limits.")


def _check_options(name: str, method: Method, given: Json) -> None:
    kind, reason = SCHEMES[name], f"with scheme {name}"
    refuse_unused(reason, **{key: given.get(key) for key in (["n2"] if kind.adapts else _SIZING)})
    if kind.combines:
        refuse_unused(
            f"{reason}, which computes its own significance levels", alpha2=given.get("alpha2")
        )
        if method.rounding:
            raise InputError(
                f"Scheme {name} decides by p values, so nothing is rounded. Leave rounding out."
            )
    else:
        refuse_unused(reason, weights=given.get("weights"))
    if not kind.adapts and "n2" not in given:
        raise InputError(f"Scheme {name} needs the sample size of stage 2. Give n2.")
    if kind.alpha is None and not (method.alpha and "alpha2" in given):
        raise InputError(
            f"Scheme {name} has no default significance levels, as the sources disagree on them. "
            "Give alpha and alpha2, or find them with two-stage-alpha."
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
                f"not inside the limits {lower:g} to {upper:g}, so no sample size reaches the "
                "target. Plan with a ratio nearer to 1."
            )


def _without_group_terms(method: Method) -> str | None:
    """The group model of an analysis that has no terms for stages, where II is the default."""
    model = analysis_of(method).model_of_stages
    return None if model == "II" else model


def scheme_of(method: Method, scheme: object = None, **options: object) -> tuple[Scheme, Method]:
    """The scheme, and the method at the level of stage 1. In `options`, None means the default."""
    name = values.choice("scheme", scheme or "B", SCHEMES)
    given = {key: checked(key, value) for key, value in options.items() if value is not None}
    given = {key: x for key, x in given.items() if x != getattr(Scheme, key, None)}  # not a default
    _check_method(method, name)
    _check_options(name, method, given)
    alpha = single(method.alpha) or SCHEMES[name].alpha or NOMINAL_ALPHA
    if SCHEMES[name].combines:
        given = {"weights": (0.5, 0.25), "futility_ci": 0.95, "min_n2": 4} | given
        alpha = float(special.ndtr(-critical_value(given["weights"], alpha)))
        method = replace(method, rounding=False)
    given = {"alpha2": alpha, "planned_theta0": SCHEMES[name].planned_theta0} | given
    given = {key: value for key, value in given.items() if value != "none"}
    found = Scheme(name=name, limits=unscaled_limits(method), alpha=alpha, **given)
    _check_planned(found)
    analysis = method.analysis or ("anova" if preset_of(method).is_plain_abe else None)
    group_model = _without_group_terms(method) or method.group_model
    return found, replace(method, alpha=alpha, analysis=analysis, group_model=group_model)


def pooled_method(method: Method, scheme: Scheme) -> Method:
    """For the analysis of both stages."""
    return replace(method, alpha=scheme.alpha2, group_model=_without_group_terms(method))


@dataclass(frozen=True, kw_only=True, repr=False)
class SchemeFields:
    """Of `Scheme.options`, those that every result on two stages has."""

    scheme: str
    planned_theta0: float | None
    target: float | None
    power_method: str | None
    min_n2: int | None
    max_n: int | None
    cut_n: int | None
    n2: int | None
    futility_ci: float | None
    futility_pe: float | None
