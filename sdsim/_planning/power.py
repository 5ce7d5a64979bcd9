"""`power`: the chance that a study passes."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Unpack

from sdsim._base.errors import refuse_unused
from sdsim._base.types import Axes, DataFrame, Figure, FigureSize, FilePath
from sdsim._commands.job import job
from sdsim._engines.runner import RunKeywords, run_of
from sdsim._methods.method import DEFAULT_METHOD, Methods
from sdsim._options.option import Feature
from sdsim._output.document import Document, Finding, Section
from sdsim._risk.as_analyzed import AsAnalyzed, on_the_real_analysis, power_as_analyzed
from sdsim._simulation.curves import PowerCurve, weakest
from sdsim._simulation.methods import methods_for
from sdsim._simulation.power import Power, Powers, power_of, powers_from, shares_of, with_error
from sdsim._simulation.results import ByMetric
from sdsim._simulation.simulation import simulation_of
from sdsim._simulation.tables import write_each_study
from sdsim._simulation.words import assumptions, power_word
from sdsim._study.metrics import MissingCorrelation, missing_correlation
from sdsim._study.study import Study


def _curve(found: Powers) -> PowerCurve:
    return PowerCurve(
        found.inputs, found.whole.power, weakest(found.metrics), found.whole.power_method
    )


def _document(found: Powers, real: AsAnalyzed | None) -> Document:
    whole, inputs = found.whole, found.inputs
    headline = f"{power_word(inputs.study).capitalize()} {with_error(whole)}"
    if whole.power_method:
        headline += f" ({whole.power_method})"
    elif whole.interval and not whole.mc_se:
        headline += ", 95% interval {:.7f} to {:.7f}".format(*whole.interval)
    if len(found.metrics) > 1:
        headline += " that all metrics pass"
    shares = shares_of(found.metrics, inputs.judges, may_lack=bool(inputs.study.dropout))
    results = Section("Results", [shares, _curve(found).plot()])
    finding = Finding(headline, list(on_the_real_analysis(real, f"the {power_word(inputs.study)}")))
    return Document("Power", [finding], [results, assumptions(inputs)])


@dataclass(frozen=True, kw_only=True, repr=False)
class PowerResult(ByMetric, Power):
    """The result of `power`.

    Attributes
    ----------
    power, mc_se
        The probability that all metrics pass, and its Monte Carlo standard error.
    interval
        The exact 95% interval of the simulated power.
    error
        On the engine analytic, a bound on the numerical error of every probability.
    components
        The share of studies that meets each single criterion.
    branches
        Under the pretest, the share of studies in each of its branches.
    undecided
        The number of studies without an estimate, which count as failed. With several metrics, it
        is the largest number of any one metric.
    not_converged
        The number of fits of a mixed model that did not converge.
    by_metric
        With several metrics, the figures of each, including its components and branches.

    Examples
    --------
    >>> result = sdsim.power(sdsim.Study(design="2x2x4", n=24, cv=0.4), "ema", engine="analytic")
    >>> round(result.components["pe"], 3)
    0.933
    """

    _on_first_use = ("as_analyzed",)

    @cached_property
    def as_analyzed(self) -> AsAnalyzed | None:
        """The power under the analysis that `analyze` would fit, if that clearly differs."""
        found = self._found  # which a result of an earlier release lacks
        return power_as_analyzed(found.inputs, (self.power, self.mc_se)) if found else None

    def _document(self) -> Document:
        return _document(self._found, self.as_analyzed)

    def to_frame(self, *, over: str | None = None) -> DataFrame:
        """Compute the points of the curve that `plot` draws with this `over`, as a DataFrame."""
        return _curve(self._found).frame(over)

    def plot(
        self,
        path: FilePath | None = None,
        *,
        over: str | None = None,
        ax: Axes | None = None,
        figure_size: FigureSize | None = None,
        dpi: int | None = None,
    ) -> Figure:
        """Compute and draw a power curve.

        Parameters
        ----------
        over
            The quantity on the x axis: "n", "theta0", "cv" or "correlation".
        """
        return self._saved(_curve(self._found).figure(over, ax), path, figure_size, dpi)


@contextlib.contextmanager
def explaining_correlation(study: Study, figure: Callable[[Study], str]) -> Iterator[None]:
    """If the correlation is missing, say what `figure` would be at 0 and at 0.9."""
    try:
        yield
    except MissingCorrelation:
        low, high = (figure(replace(study, correlation=each)) for each in (0, 0.9))
        raise missing_correlation(
            f"Here a correlation of 0 gives {low}, and 0.9 gives {high}. "
        ) from None


@job
def power(
    study: Study,
    method: Methods = DEFAULT_METHOD,
    *,
    power_method: str | None = None,
    per_study: FilePath | None = None,
    **how: Unpack[RunKeywords],
) -> PowerResult:
    """Compute the probability that a study passes in all its metrics.

    Parameters
    ----------
    method
        The decision rule, as a name such as "ema", a `Method` or a `Rule`, or a dict of those by
        metric. The default is ema, but it is abe for a metric that is named AUC.

    Returns
    -------
    PowerResult
        The power, with its Monte Carlo standard error.

    References
    ----------
    Labes, "Implementation details of the power calculations via simulations for scaled ABE in
    R-package PowerTOST".

    Examples
    --------
    >>> study = sdsim.Study(design="2x3x3", n=48, cv_t=0.6109, cv_r=0.4852, theta0=0.9)
    >>> round(sdsim.power(study, "ema").power, 2)
    0.82
    >>> round(sdsim.power(study, "ema", engine="analytic").power, 4)
    0.8169
    """
    run, methods = run_of(**how), methods_for(study, method)

    def roughly(guess: Study) -> str:
        brief = replace(run, nsims=min(run.nsims, 100_000))
        return f"a power of {power_of(simulation_of(guess, methods, brief)).whole.power:.2f}"

    with explaining_correlation(study, roughly):
        needs = [] if per_study is None else [Feature.SINGLE_STUDIES]
        simulation = simulation_of(study, methods, run, needs)
    if per_study is None:
        return PowerResult._of(power_of(simulation, power_method))
    refuse_unused("with per_study", power_method=power_method)
    return PowerResult._of(powers_from(simulation, write_each_study(simulation, per_study)))
