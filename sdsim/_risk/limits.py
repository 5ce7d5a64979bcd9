"""`limits`: the acceptance limits at a within-subject CV of the reference."""

from dataclasses import dataclass

from sdsim._base import values
from sdsim._base.errors import InputError, refuse_unused, without_effect
from sdsim._commands.job import job
from sdsim._methods.defaults import filled
from sdsim._methods.laxer import laxer_clauses
from sdsim._methods.limits import risk_model_of, true_limits
from sdsim._methods.method import Method, as_method
from sdsim._methods.words import limits_label
from sdsim._output import text
from sdsim._output.document import Document, Finding, Section, Tabular
from sdsim._output.result import Result


@dataclass(frozen=True, kw_only=True, repr=False)
class LimitsResult(Result):
    """The result of `limits`.

    Attributes
    ----------
    limit_lower, limit_upper
        The acceptance limits of the T/R ratio.
    cv_r
        The CVwR at which they apply.
    risk_model
        For the FDA's method, which of its two kinds of limits these are.

    Examples
    --------
    >>> round(sdsim.limits(0.4, "fda").limit_lower, 4)
    0.709
    """

    limit_lower: float
    limit_upper: float
    cv_r: float
    risk_model: str | None
    method: Method

    def _caveats(self) -> list[str]:
        return laxer_clauses({"": self.method})

    def _document(self) -> Document:
        kind = {
            None: "Limits",
            "implied": "Implied limits",
            "desired": "Limits of the desired consumer risk model",
        }
        limits = text.limits_span(self.limit_lower, self.limit_upper)
        finding = Finding(f"{kind[self.risk_model]} at CVwR {text.in_percent(self.cv_r)}: {limits}")
        rule = Tabular(
            "The rule", [("Method", self.method.name), ("Rule", limits_label(self.method))]
        )
        return Document("Acceptance limits", [finding], [Section("Assumptions", [rule])])


@job
def limits(
    cv: float | str | None = None,
    method: Method | str = "ema",
    *,
    cv_r: float | str | None = None,
    risk_model: str | None = None,
) -> LimitsResult:
    """Compute the acceptance limits at a within-subject CV of the reference.

    Returns
    -------
    LimitsResult
        The lower and the upper limit.

    References
    ----------
    European Medicines Agency, "Guideline on the Investigation of Bioequivalence" (2010), section
    4.1.10.

    Examples
    --------
    >>> round(sdsim.limits(0.4, "ema").limit_upper, 4)
    1.3402
    """
    if cv is None and cv_r is None:
        raise InputError("The CV of the reference is missing. Give cv, such as 0.4 or 40%.")
    if cv is not None:
        refuse_unused("together with cv", cv_r=cv_r)
    cv_r = values.cv("cv", cv_r if cv is None else cv)
    method = filled(as_method(method))
    risk_model = risk_model_of(method, risk_model)
    lower, upper = true_limits(method, cv_r, risk_model)
    warnings = without_effect("on the true limits", rounding=method.rounding or None)
    return LimitsResult(
        limit_lower=lower,
        limit_upper=upper,
        cv_r=cv_r,
        risk_model=risk_model,
        method=method,
        warnings=tuple(warnings),
    )
