"""`confidence_interval`: the interval and the p values that published summaries imply."""

import math
from dataclasses import dataclass

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._base.lognormal import variance_of
from sdsim._base.metrics import single
from sdsim._base.types import Sizes, present
from sdsim._commands.job import job
from sdsim._earlier_studies.published import analysis_for, fit_of, variance_factor
from sdsim._layouts.layout import is_parallel
from sdsim._methods.defaults import level_of, unscaled_limits
from sdsim._methods.laxer import laxer_clauses
from sdsim._methods.method import Method, as_method
from sdsim._methods.quantiles import t_upper
from sdsim._methods.tost import p_values
from sdsim._options.jobs import checked
from sdsim._output import text
from sdsim._output.document import Document, Finding, Section, Tabular
from sdsim._output.result import Result, private
from sdsim._simulation.words import layout_label
from sdsim._study.study import Study, layout_of


@dataclass(frozen=True, kw_only=True, repr=False)
class ConfidenceIntervalResult(Result):
    """The result of `confidence_interval`.

    Attributes
    ----------
    ci_lower, ci_upper
        The interval with the confidence level 1 − 2 `alpha`. It is not rounded.
    p_lower, p_upper
        The p values of the one-sided tests against `theta1` and `theta2`. A limit that is absent
        has none.
    se, df
        The standard error of the log ratio, and its degrees of freedom.

    Examples
    --------
    >>> round(sdsim.confidence_interval(pe=0.95, cv=0.2, design="2x2x2", n=20).p_lower, 4)
    0.0067
    """

    ci_lower: float
    ci_upper: float
    p_lower: float | None
    p_upper: float | None
    pe: float
    cv: float
    se: float
    df: float
    alpha: float
    theta1: float
    theta2: float
    analysis: str
    _study: Study = private()

    def _caveats(self) -> list[str]:
        method = Method("abe", alpha=self.alpha, theta1=self.theta1, theta2=self.theta2)
        return laxer_clauses({"": method})

    def _document(self) -> Document:
        layout, level = layout_of(self._study), text.in_percent(1 - 2 * self.alpha)
        tests = {self.theta1: self.p_lower, self.theta2: self.p_upper}
        rows = [
            (f"p against {text.percent(limit)}", f"{p:.4g}")
            for limit, p in tests.items()
            if p is not None
        ]
        rows.append(("SE of the log ratio", f"{self.se:.5f} on {self.df:g} df"))
        given = [
            ("Design", layout_label(layout)),
            ("Point estimate", text.percent(self.pe)),
            ("Total CV" if is_parallel(layout) else "Within-subject CV", text.percent(self.cv)),
            ("Analysis", analysis_for(self.analysis, layout).label),
        ]
        remarks = []
        if isinstance(self._study.n, int) and len(layout.sequences) > 1:
            remarks.append(
                "Only the total sample size is given, so the sequences are assumed to be as "
                "balanced as possible."
            )
        finding = Finding(f"{level} interval {text.span(self.ci_lower, self.ci_upper)}", remarks)
        sections = [
            Section("Results", [Tabular("The two one-sided tests", rows)]),
            Section("Assumptions", [Tabular("Assumptions and settings", given)]),
        ]
        return Document("Confidence interval", [finding], sections)


@job
def confidence_interval(
    pe: float | str | None = None,
    cv: float | str | None = None,
    *,
    design: str | None = None,
    n: Sizes | None = None,
    groups: Sizes | None = None,
    alpha: float | None = None,
    theta1: float | str | None = None,
    theta2: float | str | None = None,
    analysis: str | None = None,
) -> ConfidenceIntervalResult:
    """Compute the confidence interval of the T/R ratio from its estimate, the CV and the size.

    This is the inverse of `derive_cv` with an interval.

    Returns
    -------
    ConfidenceIntervalResult
        The interval, and the p values of the two one-sided tests.

    Notes
    -----
    On the log scale the interval is ln(pe) ± t √(f σ²), where σ² = ln(1 + CV²). The design and the
    analysis give the factor f and the degrees of freedom of t.

    Examples
    --------
    >>> result = sdsim.confidence_interval(pe=0.95, cv=0.2, design="2x2x2", n=20)
    >>> round(result.ci_lower, 4), round(result.ci_upper, 4)
    (0.8522, 1.059)
    """
    for name, value in {"pe": pe, "cv": cv, "n": groups or n}.items():
        if value is None:
            raise InputError(f"{name} is missing. Give pe, cv, design and n.")
    estimate, study = (
        checked("pe", pe),
        Study(cv=values.cv("cv", cv), design=design, n=n, groups=groups),
    )
    method = as_method(Method("abe", alpha=alpha, theta1=theta1, theta2=theta2))
    name, layout = (
        values.choice("analysis", analysis or "anova", ("anova", "isc")),
        layout_of(study),
    )
    fit = fit_of(layout, analysis_for(name, layout).form)
    se = math.sqrt(variance_factor(fit) * variance_of(study.cv))
    half = se * float(t_upper(level := level_of(method).alpha, fit.df))
    lower, upper = unscaled_limits(method)
    limits = math.log(lower) if lower else -math.inf, math.log(upper)
    p_lower, p_upper = p_values(math.log(estimate), se, fit.df, limits)
    return ConfidenceIntervalResult(
        ci_lower=estimate * math.exp(-half),
        ci_upper=estimate * math.exp(min(half, 700)),
        p_lower=p_lower if lower else None,
        p_upper=p_upper if upper < math.inf else None,
        pe=estimate,
        cv=present(single(study.cv)),
        se=se,
        df=fit.df,
        alpha=level,
        theta1=lower,
        theta2=upper,
        analysis=name,
        _study=study,
    )
