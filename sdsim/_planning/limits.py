"""`limits`: the acceptance limits at a within-subject CV of the reference."""

from dataclasses import dataclass

from sdsim._base import values
from sdsim._base.errors import InputError, refuse_unused, warn, without_effect
from sdsim._methods.defaults import filled
from sdsim._methods.describe import describe_limits
from sdsim._methods.limits import risk_model_of, true_limits
from sdsim._methods.method import Method, as_method
from sdsim._output import text
from sdsim._output.result import Result


@dataclass(frozen=True, kw_only=True, repr=False)
class LimitsResult(Result):
    limit_lower: float
    limit_upper: float
    cv_r: float
    risk_model: str | None
    method: Method

    def _report(self) -> str:
        kind = {None: "Limits", "implied": "Implied limits", "desired": "Desired-risk limits"}
        limits = text.limits_span(self.limit_lower, self.limit_upper)
        rule = text.table([("Method", self.method.name), ("Rule", describe_limits(self.method))])
        return f"{kind[self.risk_model]} at CVwR {100 * self.cv_r:g}%: {limits}\n\n{rule}"


def limits(
    cv: float | str | None = None,
    method: Method | str = "ema",
    *,
    cv_r: float | str | None = None,
    risk_model: str | None = None,
) -> LimitsResult:
    """The acceptance limits at a within-subject CV of the reference, given as cv or cv_r.

    risk_model: for the FDA, the "implied" limits (default) or those of the "desired" consumer risk.
    """
    if cv is None and cv_r is None:
        raise InputError("The CV of the reference is missing. Give cv, such as 0.4 or 40%.")
    if cv is not None:
        refuse_unused("beside cv", cv_r=cv_r)
    cv_r = values.cv("cv", cv_r if cv is None else cv)
    method = filled(as_method(method))
    risk_model = risk_model_of(method, risk_model)
    lower, upper = true_limits(method, cv_r, risk_model)
    warnings = without_effect("on the true limits", rounding=method.rounding or None)
    warn(warnings)
    return LimitsResult(
        limit_lower=lower,
        limit_upper=upper,
        cv_r=cv_r,
        risk_model=risk_model,
        method=method,
        warnings=tuple(warnings),
    )
