"""`power`: the chance that a study passes."""

import contextlib
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from sdsim._base import values
from sdsim._base.errors import refuse_unused, warn
from sdsim._base.frozen import Frozen
from sdsim._base.lognormal import cv_of
from sdsim._base.rates import exact_interval, standard_error
from sdsim._engines.analytic import analytic_power
from sdsim._engines.runner import Run, each_chunk, run_of
from sdsim._engines.sampler import Sampler, chunk_size
from sdsim._engines.table import Feature
from sdsim._engines.tally import Counts, tally
from sdsim._layouts.layout import sources_of
from sdsim._methods import rules
from sdsim._methods.describe import CRITERION_NAMES
from sdsim._methods.judge import Judge
from sdsim._methods.method import Method
from sdsim._methods.tost import POWER_METHODS
from sdsim._models.estimable import obstacle
from sdsim._models.model import Form, Model
from sdsim._output import text
from sdsim._output.files import FilePath, check_csv_path, write_csv
from sdsim._simulation.curves import power_curve
from sdsim._simulation.results import Simulated, inputs_of
from sdsim._simulation.simulation import Simulation, simulation_of
from sdsim._study.study import Study

if TYPE_CHECKING:
    import pandas as pd

_BRANCH_NAMES = {
    "significant": "Group-by-treatment test significant",
    "passed_pooled": "Not significant, and passed by model II",
    "passed_alone": "Significant, and passed by a group alone",
}


@dataclass(frozen=True, kw_only=True, repr=False)
class PowerResult(Simulated):
    """`interval` is the exact 95% interval of the power; `undecided` counts studies without an
    estimate, which fail; `branches` holds the rates of the pretest's branches."""

    power: float
    mc_se: float | None
    interval: tuple[float, float] | None
    components: Mapping[str, float]
    theta0: float | None
    branches: Mapping[str, float] | None = None
    undecided: int = 0
    not_converged: int = 0
    power_method: str | None = None

    def _report(self) -> str:
        shares = [(CRITERION_NAMES[key], f"{rate:.4f}") for key, rate in self.components.items()]
        shares = shares if len(shares) > 1 else []
        shares += [
            (_BRANCH_NAMES[key], f"{rate:.4f}") for key, rate in (self.branches or {}).items()
        ]
        if self.undecided or self.study.dropout:
            shares.append(("Studies without an estimate, which fail", f"{self.undecided:,}"))
        if self.not_converged or self.method.analysis in ("mixed", "random-subject"):
            shares.append(("Fits that did not converge", f"{self.not_converged:,}"))
        headline = f"Power {text.with_error(self.power, self.mc_se)}"
        if self.power_method:
            headline += f" ({self.power_method})"
        elif self.interval and not self.mc_se:
            headline += ", 95% interval {:.7f} to {:.7f}".format(*self.interval)
        return self._framed(headline, text.table(shares))

    def plot(self, path: FilePath | None = None, *, over: str | None = None) -> Any:
        """Simulate and draw the power curve over n, theta0 or cv. Gives a matplotlib figure."""
        return power_curve(self, power_like, self.power, over, path)


def power_like(study: Study, like: Any, run: Run) -> float:
    return power_of(simulation_of(study, like.method, run), like.power_method).power


def result_of(simulation: Simulation, totals: np.ndarray) -> PowerResult:
    counts, nsims = Counts._make(totals.tolist()), simulation.run.nsims
    criteria = simulation.judge.criteria
    names = rules.criterion_names(criteria)
    if criteria.switch > 0:
        names.append("below_switch")
    if criteria.cap < np.inf:
        names.append("above_cap")
    branches = (counts.significant, counts.passed - counts.passed_alone, counts.passed_alone)
    warnings = []
    if counts.not_converged > 1e-4 * nsims:
        warnings.append(f"{counts.not_converged:,} of {nsims:,} mixed-model fits did not converge.")
    return PowerResult(
        power=counts.passed / nsims,
        mc_se=standard_error(counts.passed / nsims, nsims),
        interval=exact_interval(counts.passed, nsims),
        components=Frozen({name: getattr(counts, name) / nsims for name in names}),
        theta0=simulation.truth.study.theta0,
        branches=Frozen(zip(_BRANCH_NAMES, (count / nsims for count in branches), strict=True))
        if simulation.judge.alone
        else None,
        undecided=counts.undecided,
        not_converged=counts.not_converged,
        **inputs_of(simulation, *warnings),
    )


def power_of(simulation: Simulation, power_method: str | None = None) -> PowerResult:
    if simulation.run.simulates:
        refuse_unused("unless the engine is analytic", power_method=power_method)
        return result_of(simulation, simulation.add_up(partial(tally, simulation.judge)))
    power_method = values.choice("power_method", power_method or "exact", POWER_METHODS)
    value = analytic_power(simulation.truth, simulation.fits, simulation.judge, power_method)
    return PowerResult(
        power=value,
        mc_se=None,
        interval=None,
        components=Frozen(abe=value),
        theta0=simulation.truth.study.theta0,
        power_method=power_method,
        **inputs_of(simulation),
    )


def _judge_each(
    sampler: Sampler, judge: Judge, spare: Model, studies: np.ndarray
) -> tuple[np.ndarray, "pd.DataFrame"]:
    """`spare` gives CVwR where the method itself has no use for it."""
    import pandas as pd

    estimates = sampler.estimates(studies)
    outcome = judge.outcome(estimates)
    use_spare = judge.reference is None and spare in estimates
    columns = {
        "study": studies.astype(np.int64) + 1,
        "pe": np.exp(outcome.pe),
        "ci_lower": np.exp(outcome.pe - outcome.half_width),
        "ci_upper": np.exp(outcome.pe + outcome.half_width),
        "df": np.where(outcome.df > 0, outcome.df, np.nan) if np.ndim(outcome.df) else outcome.df,
        "cv_wr": cv_of(estimates[spare].mse if use_spare else outcome.s2wr),
        "passed": outcome.verdict.passed,
    }
    return tally(judge, estimates), pd.DataFrame(columns)


def _power_with_table(simulation: Simulation, path: FilePath) -> PowerResult:
    check_csv_path(path, sources_of(simulation.truth.layout))
    form = Form.ISC_R if simulation.judge.analysis == "isc" else Form.ANOVA_R
    spare = simulation.judge.plain._replace(form=form)
    if not simulation.judge.alone and not obstacle(simulation.fits, spare):
        simulation = replace(simulation, more_models=[spare])
    sampler, totals = simulation.sampler, np.zeros(len(Counts._fields), np.int64)
    work = partial(_judge_each, sampler, simulation.judge, spare)

    def tables() -> Iterator["pd.DataFrame"]:
        for counts, frame in chunks:
            totals[:] += counts
            yield frame

    size = chunk_size(sampler.cost, sampler.floats + 8)
    with contextlib.closing(each_chunk(work, size, simulation.run)) as chunks:
        write_csv(path, tables())
    return result_of(simulation, totals)


def power(
    study: Study,
    method: Method | str = "ema",
    *,
    engine: str = "subjects",
    nsims: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
    quiet: bool = False,
    power_method: str | None = None,
    per_study: FilePath | None = None,
) -> PowerResult:
    """The chance that the study passes, with its Monte Carlo error.

    engine: subjects, sufficient, key, key-independent, key-components or analytic.
    nsims, seed: the number of studies (a million) and the seed (123456). They fix the result.
    threads, executor: where to run; by default on all usable cores.
    quiet: show no progress bar.
    power_method: exact, nct or shifted, for the analytic engine.
    per_study: also write each study's estimate, interval and verdict to this CSV file.
    """
    run = run_of(engine, nsims, seed, threads, executor, quiet)
    if per_study is None:
        result = power_of(simulation_of(study, method, run), power_method)
    else:
        refuse_unused("with per_study", power_method=power_method)
        result = _power_with_table(
            simulation_of(study, method, run, [Feature.SINGLE_STUDIES]), per_study
        )
    warn(result.warnings)
    return result
