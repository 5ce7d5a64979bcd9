"""`compare`: one scenario on every engine that applies."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Unpack

from sdsim._base.errors import NumericalError, UnsupportedError
from sdsim._base.rates import standard_error
from sdsim._base.types import Axes, DataFrame, Figure, FigureSize, FilePath, PerMetric, Record
from sdsim._commands.job import job
from sdsim._engines.runner import Sampling, run_of
from sdsim._engines.table import ENGINES, GOLD_STANDARD
from sdsim._methods.method import DEFAULT_METHOD, Methods
from sdsim._output import plots, text
from sdsim._output.document import Document, Finding, Plot, Section, Tabular, Text
from sdsim._simulation.methods import methods_for
from sdsim._simulation.power import Power, power_of
from sdsim._simulation.results import Found, Simulated
from sdsim._simulation.simulation import simulation_of
from sdsim._simulation.words import assumptions, title_of
from sdsim._study.study import Study

# Two-sided, for a 0.1% chance of one false alarm among five engines.
_CRITICAL_Z = 3.72


@dataclass(frozen=True, kw_only=True, repr=False)
class Comparison:
    engines: Mapping[str, Record]
    skipped: Mapping[str, str]
    theta0: PerMetric[float] | None


def _figure(found: Found[Comparison, None], ax: Axes | None = None) -> Figure:
    rows = dict(reversed(list(found.whole.engines.items())))
    differences, errors = (
        [x[key] or 0 for x in rows.values()] for key in ("difference", "difference_se")
    )
    figure, [axes] = plots.panels(height=3.2, ax=ax)
    ranges = [_CRITICAL_Z * each for each in errors]
    axes.errorbar(differences, list(rows), xerr=ranges, fmt="o", color=plots.COLOURS[0])
    axes.axvline(0, color="0.35", linestyle="--", linewidth=1)
    axes.set(xlabel=f"Difference in power from subject-by-subject simulation, ± {_CRITICAL_Z} SE")
    plots.entitle(
        figure, [axes], title_of(found.inputs) + plots.on_the_noise(found.inputs.nsims, bands=False)
    )
    return figure


def _document(found: Found[Comparison, None]) -> Document:
    rows = [
        (
            name,
            text.to_bound(row["power"], row["error"]) if row["error"] else f"{row['power']:.5f}",
            text.figure(row["difference"], "+.5f"),
            text.figure(row["difference_se"], ".5f"),
            row["verdict"],
        )
        for name, row in found.whole.engines.items()
    ]
    results = Section(
        "Results",
        [
            Tabular(
                "The power by each engine", rows, ("Engine", "Power", "Difference", "SE", "Verdict")
            ),
            Text([f"{reason.split('. ')[0]}." for reason in found.whole.skipped.values()]),
            Plot(
                "Each difference, with the range that Monte Carlo error explains.",
                partial(_figure, found),
            ),
        ],
    )
    finding = Finding("Each engine compared with subject-by-subject simulation")
    return Document("Comparison of the engines", [finding], [results, assumptions(found.inputs)])


@dataclass(frozen=True, kw_only=True, repr=False)
class CompareResult(Simulated, Comparison):
    """The result of `compare`.

    Attributes
    ----------
    engines
        For each engine by name, the keys power, mc_se, error, difference, difference_se and
        verdict.
    skipped
        For each other engine, the reason why it does not apply.

    Examples
    --------
    >>> list(sdsim.compare(sdsim.Study(design="2x2x2", n=24, cv=0.3), "abe", nsims=1000).engines)
    ['subjects', 'sufficient', 'analytic']
    """

    def _document(self) -> Document:
        return _document(self._found)

    def to_frame(self) -> DataFrame:
        """A DataFrame with one row for each engine."""
        import pandas as pd

        return pd.DataFrame([{"engine": name, **row} for name, row in self.engines.items()])

    def plot(
        self,
        path: FilePath | None = None,
        *,
        ax: Axes | None = None,
        figure_size: FigureSize | None = None,
        dpi: int | None = None,
    ) -> Figure:
        """Draw each engine's difference in power, with its range of Monte Carlo error."""
        return self._saved(_figure(self._found, ax), path, figure_size, dpi)


def _row(result: Power, gold: Power, nsims: int) -> Record:
    difference, se, verdict = None, None, "gold standard"
    if result is not gold:
        difference = result.power - gold.power
        # Under the hypothesis that the two agree, so that a rate of 0 has an error too.
        pooled = (result.power + gold.power) / 2 if result.interval else result.power
        se = standard_error(pooled, nsims) * math.sqrt(2 if result.interval else 1)
        verdict = f"agrees, to within {_CRITICAL_Z * se:.4f}"
        if abs(difference) > _CRITICAL_Z * se + 1 / nsims:
            verdict = f"too {'high' if difference > 0 else 'low'} by {abs(difference):.4f}"
    own = {"power": result.power, "mc_se": result.mc_se, "error": result.error}
    return own | {"difference": difference, "difference_se": se, "verdict": verdict}


@job
def compare(
    study: Study,
    method: Methods = DEFAULT_METHOD,
    **how: Unpack[Sampling],
) -> CompareResult:
    """Compute the power with every engine that applies, and compare each with subject data.

    Returns
    -------
    CompareResult
        The power of each engine, and its difference from the engine subjects.

    Examples
    --------
    >>> study = sdsim.Study(design="2x3x3", n=24, cv_t=0.5, cv_r=0.3, theta0=0.95)
    >>> round(sdsim.compare(study, "ema").engines["key"]["difference"], 2)
    0.05
    """
    run = run_of(**how)
    gold = power_of(simulation_of(study, methods_for(study, method), run))
    rows, skipped, inputs = {run.engine: _row(gold.whole, gold.whole, run.nsims)}, {}, gold.inputs
    for engine in (name for name in ENGINES if name != GOLD_STANDARD):
        try:
            found = power_of(simulation_of(study, inputs.methods, replace(run, engine=engine)))
            rows[engine] = _row(found.whole, gold.whole, run.nsims)
            inputs = inputs.warning(*found.inputs.warnings)
        except (UnsupportedError, NumericalError) as error:
            skipped[engine] = str(error)
    whole = Comparison(engines=rows, skipped=skipped, theta0=gold.whole.theta0)
    return CompareResult._of(Found(whole, {}, inputs))
