"""`adjust_alpha`: the level that holds the consumer risk."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Unpack

from sdsim._base.messages import advised
from sdsim._base.rates import standard_error
from sdsim._commands.job import job
from sdsim._engines.runner import Run, RunKeywords, run_of
from sdsim._methods.defaults import NOMINAL_ALPHA
from sdsim._methods.method import DEFAULT_METHOD, Method, Methods
from sdsim._methods.words import OWN_PROPOSAL, level_label, safe_level, stand_in, stated_level
from sdsim._output import text
from sdsim._output.document import Document, Finding, Section, Tabular, Text
from sdsim._output.progress import searching
from sdsim._risk.as_analyzed import (
    AsAnalyzed,
    ComparedRisks,
    on_the_real_analysis,
    risk_as_analyzed,
)
from sdsim._risk.consumer import Point, TrueCvs, is_above, risk_at
from sdsim._risk.levels import (
    Adjustment,
    Adjustments,
    adjustment,
    elsewhere,
    procedure_in_words,
    where_it_is_controlled,
)
from sdsim._risk.procedures import PROCEDURES, adjusting_of
from sdsim._risk.promised import Promiser
from sdsim._risk.survey import second_seed
from sdsim._risk.words import (
    on_the_groups,
    on_the_peak,
    on_the_search,
    on_what_it_rests,
    risk_with_error,
)
from sdsim._simulation.methods import methods_for
from sdsim._simulation.real import on_an_exact_engine
from sdsim._simulation.simulation import simulation_of
from sdsim._simulation.words import assumptions, of_metric
from sdsim._study.study import Study


def _where(own: Adjustment) -> Callable[[Promiser], Point]:
    """The place at which the level is said to hold."""
    if PROCEDURES[own.procedure].is_for_any_cv:
        return lambda risks: risks.highest(own.sd_ratio).point
    place = TrueCvs(own.cv_r_fitted) if own.cv_r_fitted and own.procedure == "molins" else None
    return lambda risks: risks.at(place).point


def _checked(found: Adjustments, name: str) -> Point | None:
    """The risk at a level that was simulated in one place, by integration or from new studies."""
    own, inputs = found.metrics[name], found.inputs.of_metric(name)
    if inputs.seed is None or PROCEDURES[own.procedure].is_for_any_cv:
        return None

    def check(run: Run) -> Point:
        metric = simulation_of(inputs.study, inputs.final_methods, run).first
        return _where(own)(Promiser(name, metric, run, own.risk_model))

    return on_an_exact_engine(
        check, run_of(inputs.engine, None, second_seed(inputs.seed), quiet=True)
    )


def _on_the_check(own: Adjustment, point: Point, nsims: int) -> Iterator[str]:
    how = "In new simulated studies" if point["mc_se"] else "By numerical integration"
    risk = risk_with_error(point) if point["mc_se"] else f"{risk_at(point):.4f}"
    where = where_it_is_controlled(own)
    yield f"{how}, the type I error at that significance level is {risk} {where}."
    if is_above(point, own.nominal + 3 * standard_error(own.nominal, nsims)):
        yield advised(
            "So this significance level does not control the type I error at "
            f"{own.nominal:g}, because the shortcut that was used to find it underestimates "
            "that error.",
            "Use engine subjects or analytic.",
        )
    else:
        yield (
            f"By {procedure_in_words(own)}, the type I error is controlled at {own.nominal:g} "
            "within the Monte Carlo error of the search, whose SE is "
            f"{standard_error(own.nominal, nsims):.2g}."
        )


def _remarks(own: Adjustment, check: Point | None, nsims: int | None) -> Iterator[str]:
    within = " within Monte Carlo error" * bool(own.maximum and own.maximum["mc_se"])
    if PROCEDURES[own.procedure].is_for_any_cv:
        yield (
            f"By {procedure_in_words(own)}, the type I error is controlled{within} "
            f"{where_it_is_controlled(own)}."
        )
        yield elsewhere(own)
    else:
        limit = f"a true ratio of {own.theta0_fitted:.6g}"
        if check and nsims:
            yield from _on_the_check(own, check, nsims)
        else:
            yield (
                f"By {procedure_in_words(own)}, the type I error is controlled "
                f"{where_it_is_controlled(own)} and {limit}."
            )
        yield advised(
            elsewhere(own), "To control it over a range of CVs, give procedure worst-case."
        )
    if own.maximum and own.cv_r_range:
        yield from on_the_peak(
            own.maximum, own.cv_r_range, "At that significance level the type I error is highest"
        )
        if not PROCEDURES[own.procedure].is_for_any_cv:
            yield on_the_search(own.cv_r_range, own.sd_ratio)
    if own.alpha_switch:
        yield OWN_PROPOSAL
    elif own.procedure == "two-level" and own.adjusted:
        yield "A second significance level would give this study no more power."


def _finding(found: Adjustments, name: str, real: AsAnalyzed | None) -> Finding:
    own, judge, study = found.metrics[name], found.inputs.judges[name], found.inputs.studies[name]
    of, level = of_metric(name, "for"), level_label(stated_level(judge))
    highest = "highest " * PROCEDURES[own.procedure].is_for_any_cv
    instead = on_the_real_analysis(
        real,
        f"the {highest}type I error at this significance level",
        "a significance level for that analysis",
    )
    remarks = [
        *_remarks(own, _checked(found, name), found.inputs.nsims),
        *on_the_groups(study),
        *on_what_it_rests(study, own.risk_model),
        *(instead if real else filter(None, [stand_in(judge)])),
    ]
    if not own.adjusted:
        headline = (
            f"No adjustment needed{of}: the type I error at alpha {level} is not found to exceed "
            f"{own.nominal:g}"
        )
        return Finding(headline, remarks)
    if not own.alpha_switch and (own.mc_se or own.error):
        level = text.with_error(own.adjusted_alpha, own.mc_se, own.error)
    return Finding(f"Adjusted alpha{of} {level}", remarks)


def _table(name: str, own: Adjustment, method: Method) -> Tabular:
    pairs = {"Alpha": (method.alpha, float(safe_level(own.adjusted_alpha)))}
    if own.alpha_switch:
        label = f"Alpha above a CVwR of {text.in_percent(own.alpha_switch)}"
        pairs[label] = method.alpha_above or method.alpha, float(safe_level(own.alpha_above or 0))
    risk = "Highest type I error" if PROCEDURES[own.procedure].is_for_any_cv else "Type I error"
    pairs[risk] = own.type1_error_before, own.type1_error_after
    pairs["Power"] = own.power_before, own.power_after
    rows = [(what, f"{before:.5f}", f"{after:.5f}") for what, (before, after) in pairs.items()]
    return Tabular(f"The adjustment{of_metric(name, 'for')}", rows, (name, "Before", "After"))


def _document(found: Adjustments, real: Mapping[str, AsAnalyzed | None]) -> Document:
    whole, methods = found.whole, found.inputs.methods
    tables = [_table(name, own, methods[name]) for name, own in found.metrics.items()]
    powers = f"{whole.power_before:.5f} before, and {whole.power_after:.5f} after"
    joint = f"Power that all metrics pass: {powers}"
    results = Section("Results", [*tables, Text([joint] if len(tables) > 1 else [])])
    findings = [_finding(found, name, real[name]) for name in found.metrics]
    return Document("Adjusted alpha", findings, [results, assumptions(found.inputs)])


@dataclass(frozen=True, kw_only=True, repr=False)
class AdjustAlphaResult(ComparedRisks, Adjustment):
    """The result of `adjust_alpha`.

    With several metrics, `by_metric` has the level of each, and the other figures on the level are
    those of the lowest adjusted one, or of the lowest if none was adjusted. The powers are then the
    probabilities that all metrics pass, each at its own level.

    Attributes
    ----------
    adjusted_alpha, mc_se
        The adjusted significance level, and its Monte Carlo standard error.
    alpha_above, alpha_switch
        Under two-level, the second level, and the observed CVwR above which it applies.
    type1_error_before, type1_error_after
        The type I error at `cv_r_fitted` and `theta0_fitted`. Under worst-case and two-level, it is
        the highest for a CVwR in `cv_r_range` and a σwT/σwR in `sd_ratio`.
    maximum
        The point with the highest type I error after the adjustment.
    power_before, power_after, power_mc_se
        The power of the study as you gave it, and a Monte Carlo standard error that includes the
        error of the level.
    error
        On the engine analytic, a bound on the numerical error of the level and of the type I
        errors.

    Examples
    --------
    >>> study = sdsim.Study(design="2x2x4", n=34, cv=0.35)
    >>> result = sdsim.adjust_alpha(study, "ema", engine="analytic")
    >>> round(result.power_before, 3), round(result.power_after, 3)
    (0.814, 0.776)
    """

    def _compare(self, name: str) -> AsAnalyzed | None:
        own = self._found.metrics[name]
        figure = own.type1_error_after, own.maximum and own.maximum["mc_se"]
        return risk_as_analyzed(self._found.inputs, name, own.risk_model, figure, _where(own))

    def _document(self) -> Document:
        return _document(self._found, self._real)


@job
def adjust_alpha(
    study: Study,
    method: Methods = DEFAULT_METHOD,
    *,
    procedure: str | None = None,
    risk_model: str | None = None,
    nominal: float = NOMINAL_ALPHA,
    maximum: bool = False,
    sd_ratio: Sequence[float] | str | None = None,
    **how: Unpack[RunKeywords],
) -> AdjustAlphaResult:
    """Find the largest significance level at which the type I error is at most `nominal`.

    The result is never above the method's own alpha.

    Returns
    -------
    AdjustAlphaResult
        The adjusted level, with the type I error and the power before and after the adjustment.

    References
    ----------
    Schütz, "Reference-Scaled Average Bioequivalence", a vignette of PowerTOST, describes the
    procedures of Labes and Schütz and of Molins et al.

    Examples
    --------
    >>> study = sdsim.Study(design="2x2x4", n=34, cv=0.35)
    >>> round(sdsim.adjust_alpha(study, "ema", engine="analytic").adjusted_alpha, 4)
    0.0369
    """
    run, methods = replace(run_of(**how), passes_only=True), methods_for(study, method)
    options = adjusting_of(study, run, methods, procedure, nominal, risk_model, sd_ratio, maximum)
    with searching("Searching for the significance level", quiet=run.quiet):
        return AdjustAlphaResult._of(adjustment(simulation_of(study, methods, run), options))
