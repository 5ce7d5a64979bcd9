"""`adjust_alpha`: the level that holds the consumer risk."""

from dataclasses import dataclass
from typing import Unpack

from sdsim._commands.job import job
from sdsim._engines.runner import RunKeywords, run_of
from sdsim._methods.defaults import NOMINAL_ALPHA
from sdsim._methods.method import DEFAULT_METHOD, Methods
from sdsim._output import text
from sdsim._output.document import Document, Finding, Section, Tabular, Text
from sdsim._planning.levels import Adjustment, Adjustments, adjusting_of, adjustment
from sdsim._simulation.methods import methods_for
from sdsim._simulation.results import ByMetric
from sdsim._simulation.simulation import simulation_of
from sdsim._simulation.words import assumptions, of_metric
from sdsim._study.study import Study


def _finding(name: str, own: Adjustment) -> Finding:
    level, of = own.adjusted_alpha, of_metric(name, "for")
    headline = f"Adjusted alpha{of} {text.with_error(level, own.mc_se, own.error)}"
    if not own.adjusted:
        headline = (
            f"No adjustment needed{of}: at the CV below, the risk of alpha {level:g} is not found "
            f"to exceed {own.nominal:g}"
        )
    cv = f"CVwR {text.percent(own.cv_r_fitted)}" if own.cv_r_fitted else "the groups' CVs"
    return Finding(
        headline, [f"By {own.procedure}, at {cv} and a true ratio of {own.theta0_fitted:.6g}"]
    )


def _table(name: str, own: Adjustment, alpha: float) -> Tabular:
    pairs = {
        "Alpha": (alpha, own.adjusted_alpha),
        "Type I error": (own.type1_error_before, own.type1_error_after),
        "Power": (own.power_before, own.power_after),
    }
    rows = [(what, f"{before:.5f}", f"{after:.5f}") for what, (before, after) in pairs.items()]
    return Tabular(f"The adjustment{of_metric(name, 'for')}", rows, (name, "Before", "After"))


def _document(found: Adjustments) -> Document:
    whole, methods = found.whole, found.inputs.methods
    tables = [_table(name, own, methods[name].alpha) for name, own in found.metrics.items()]
    powers = f"{whole.power_before:.5f} before, and {whole.power_after:.5f} after"
    joint = f"Power that all metrics pass: {powers}"
    results = Section("Results", [*tables, Text([joint] if len(tables) > 1 else [])])
    findings = [_finding(name, own) for name, own in found.metrics.items()]
    return Document("Adjusted alpha", findings, [results, assumptions(found.inputs)])


@dataclass(frozen=True, kw_only=True, repr=False)
class AdjustAlphaResult(ByMetric, Adjustment):
    """`mc_se` is the error of the level. The risk is that at `cv_r_fitted` and `theta0_fitted`,
    and the power that of the study as given. `power_mc_se` includes the error of the level.

    On engine analytic, `error` bounds the numerical error of the level and of the risks.
    With several metrics, `by_metric` has each one's level, and the figures of the level are those
    of the lowest. The powers are the chances that all pass, each at its own level.
    """

    def _document(self) -> Document:
        return _document(self._found)


@job
def adjust_alpha(
    study: Study,
    method: Methods = DEFAULT_METHOD,
    *,
    procedure: str | None = None,
    risk_model: str | None = None,
    nominal: float = NOMINAL_ALPHA,
    **how: Unpack[RunKeywords],
) -> AdjustAlphaResult:
    """The largest level, up to the method's own alpha, at which the risk is at most `nominal`."""
    run, methods = run_of(**how), methods_for(study, method)
    options = adjusting_of(methods, procedure, nominal, risk_model)
    return AdjustAlphaResult._of(adjustment(simulation_of(study, methods, run), options))
