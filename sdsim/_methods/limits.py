"""The limits that hold at a true CVwR, and on which the consumer risk is measured."""

import math
from collections.abc import Mapping
from dataclasses import replace

from sdsim._base.errors import UnsupportedError, refuse_unused
from sdsim._base.lognormal import sd_of
from sdsim._methods import rules
from sdsim._methods.defaults import criteria_of, unscaled_limits
from sdsim._methods.method import Method, preset_of
from sdsim._options.jobs import checked


def is_symmetric(method: Method) -> bool:
    """Whether T/R and R/T are judged alike.

    Widened limits are always symmetric, but theta1 and theta2 still hold for the estimate and
    below the switch. Rounding to 0.01% is coarser at the lower limit.
    """
    if preset_of(method).is_opaque:
        return False
    theta1, theta2 = unscaled_limits(method)
    return math.isclose(theta1 * theta2, 1) and not method.rounding


def just_below(cv: float) -> float:
    """A CV that came from an SD, rounded so that a switch stays on its unscaled side."""
    return math.floor(cv * 1e9 + 1e-3) / 1e9


def risk_criteria(method: Method, risk_model: str | None) -> rules.Criteria:
    """The FDA's "desired consumer risk" model scales from where scaling widens the limits."""
    criteria = criteria_of(replace(method, rounding=False) if method.rounding else method)
    if not preset_of(method).has_risk_models:
        refuse_unused("unless the method is fda", risk_model=risk_model)
    elif risk_model == "desired":
        criteria = criteria._replace(switch=criteria.upper / criteria.r_const)
    return criteria


def true_limits(method: Method, cv_r: float, risk_model: str | None) -> tuple[float, float]:
    lower, upper = preset_of(method).limits(risk_criteria(method, risk_model), float(sd_of(cv_r)))
    if math.isnan(upper):
        raise UnsupportedError(
            f"Rule {str(method.name)!r} does not define the true ratio at which the type I error "
            "is computed. Give it a limit, such as limit=lambda swr: np.log(1.25)."
        )
    # Through log and exp, 0.8 would come back a last digit off.
    return round(math.exp(lower), 15), round(math.exp(upper), 15)


def risk_model_of(method: Method, risk_model: str | None) -> str | None:
    return checked(
        "risk_model", risk_model, "implied" if preset_of(method).has_risk_models else None
    )


def risk_models_of(methods: Mapping[str, Method], risk_model: str | None) -> dict[str, str | None]:
    """It goes to the metrics that the FDA's method judges. Without any, it is refused later."""
    takers = [name for name, each in methods.items() if preset_of(each).has_risk_models]
    return {
        name: risk_model_of(each, risk_model) if name in (takers or methods) else None
        for name, each in methods.items()
    }
