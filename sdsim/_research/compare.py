"""`compare`: one scenario on every engine that applies."""

import math
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

from sdsim._base.errors import InputError, warn
from sdsim._base.frozen import Frozen
from sdsim._base.rates import standard_error
from sdsim._engines.runner import run_of
from sdsim._engines.table import ENGINES, GOLD_STANDARD
from sdsim._methods.method import DEFAULT_METHOD, Methods
from sdsim._output import plots, text
from sdsim._output.files import FilePath
from sdsim._planning.power import PowerResult, power_of
from sdsim._simulation.curves import title_of
from sdsim._simulation.results import Simulated, inputs_from
from sdsim._simulation.simulation import simulation_of
from sdsim._study.study import Study

# Two-sided, for a 0.1% chance of one false alarm among five engines.
_CRITICAL_Z = 3.72


@dataclass(frozen=True, kw_only=True, repr=False)
class CompareResult(Simulated):
    """`engines` has, by name, power, mc_se, error, difference, difference_se and verdict.
    `skipped` says why each other engine does not apply."""

    engines: Mapping[str, Mapping[str, Any]]
    skipped: Mapping[str, str]
    theta0: Any

    def _report(self) -> str:
        rows = [
            (
                name,
                text.to_bound(row["power"], row["error"])
                if row["error"]
                else f"{row['power']:.5f}",
                text.figure(row["difference"], "+.5f"),
                text.figure(row["difference_se"], ".5f"),
                row["verdict"],
            )
            for name, row in self.engines.items()
        ]
        table = text.table(rows, ("Engine", "Power", "Difference", "SE", "Verdict"))
        skipped = "\n".join(f"  {reason.split('. ')[0]}." for reason in self.skipped.values())
        return self._framed("Each engine against subject data", table, skipped)

    def to_frame(self) -> Any:
        import pandas as pd

        return pd.DataFrame([{"engine": name, **row} for name, row in self.engines.items()])

    def plot(self, path: FilePath | None = None, *, ax: Any = None) -> Any:
        """Each difference from subject data, with the range that chance allows."""
        rows = self.to_frame()[::-1].fillna(0)
        figure, [axes] = plots.panels(height=3.2, ax=ax)
        error = _CRITICAL_Z * rows.difference_se
        axes.errorbar(rows.difference, rows.engine, xerr=error, fmt="o", color=plots.COLOURS[0])
        axes.axvline(0, color="0.35", linestyle="--", linewidth=1)
        axes.set(xlabel=f"Power minus that of subject data, ± {_CRITICAL_Z} SE")
        plots.entitle(axes, title_of(self))
        return plots.finished(figure, path, self)


def _row(result: PowerResult, gold: PowerResult, nsims: int) -> Frozen:
    difference, se, verdict = None, None, "gold standard"
    if result is not gold:
        difference = result.power - gold.power
        # Under the hypothesis that the two agree, so that a rate of 0 has an error too.
        pooled = (result.power + gold.power) / 2 if result.nsims else result.power
        se = standard_error(pooled, nsims) * math.sqrt(2 if result.nsims else 1)
        verdict = f"agrees, to within {_CRITICAL_Z * se:.4f}"
        if abs(difference) > _CRITICAL_Z * se + 1 / nsims:
            verdict = f"too {'high' if difference > 0 else 'low'} by {abs(difference):.4f}"
    return Frozen(
        power=result.power,
        mc_se=result.mc_se,
        error=result.error,
        difference=difference,
        difference_se=se,
        verdict=verdict,
    )


def compare(
    study: Study,
    method: Methods = DEFAULT_METHOD,
    *,
    nsims: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
    quiet: bool = False,
) -> CompareResult:
    """The power by every engine that applies, each held against subject data."""
    run = run_of(GOLD_STANDARD, nsims, seed, threads, executor, quiet)
    gold = power_of(simulation_of(study, method, run))
    rows, skipped = {run.engine: _row(gold, gold, run.nsims)}, {}
    warnings = gold.warnings
    for engine in (name for name in ENGINES if name != GOLD_STANDARD):
        try:
            result = power_of(simulation_of(study, gold.method, replace(run, engine=engine)))
            rows[engine] = _row(result, gold, run.nsims)
            warnings += result.warnings
        except InputError as error:
            skipped[engine] = str(error)
    inputs: dict[str, Any] = inputs_from(gold) | {"warnings": tuple(dict.fromkeys(warnings))}
    warn(inputs["warnings"])
    return CompareResult(
        engines=Frozen(rows), skipped=Frozen(skipped), theta0=gold.theta0, **inputs
    )
