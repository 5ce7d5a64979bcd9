"""`power`: the chance that a study passes."""

import contextlib
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from sdsim._base import values
from sdsim._base.errors import refuse_unused, silenced, warn
from sdsim._base.frozen import Frozen
from sdsim._base.rates import exact_interval, standard_error
from sdsim._engines.runner import Run, run_of
from sdsim._engines.table import Feature, Metric
from sdsim._engines.tally import Counts, tally_all
from sdsim._exact.power import exact_power
from sdsim._methods import rules
from sdsim._methods.defaults import REML_ANALYSES
from sdsim._methods.describe import CRITERION_NAMES
from sdsim._methods.method import DEFAULT_METHOD, Method, Methods
from sdsim._methods.tost import POWER_METHODS
from sdsim._output import text
from sdsim._output.files import FilePath
from sdsim._simulation.curves import curve_frame, power_curve
from sdsim._simulation.results import Simulated, figures_by_metric, inputs_of, power_word
from sdsim._simulation.simulation import Simulation, simulation_of
from sdsim._simulation.tables import write_each_study
from sdsim._study.metrics import MissingCorrelation, missing_correlation
from sdsim._study.study import Study

_BRANCH_NAMES = {
    "significant": "Group-by-treatment test significant",
    "passed_pooled": "Not significant, and passed by model II",
    "passed_alone": "Significant, and passed by a group alone",
}


@dataclass(frozen=True, kw_only=True, repr=False)
class PowerResult(Simulated):
    """`interval` is the exact 95% interval of the power; `undecided` counts studies without an
    estimate, which fail; `branches` holds the rates of the pretest's branches.

    On engine analytic, `error` bounds the numerical error of every chance.
    With several metrics, `power` is the chance that all pass, and `by_metric` has each one's own.
    """

    power: float
    mc_se: float | None
    interval: tuple[float, float] | None
    components: Mapping[str, float]
    theta0: Any
    by_metric: Mapping[str, Mapping[str, Any]] | None = None
    branches: Mapping[str, float] | None = None
    undecided: int = 0
    not_converged: int = 0
    power_method: str | None = None
    error: float | None = None

    def _shares(self, figures: Mapping[str, Any], method: Method) -> dict[str, str]:
        rates = figures["components"] if len(figures["components"]) > 1 else {}
        names = CRITERION_NAMES | _BRANCH_NAMES
        rows = {
            names[key]: f"{rate:.4f}"
            for key, rate in {**rates, **(figures["branches"] or {})}.items()
        }
        if figures["undecided"] or self.study.dropout:
            rows["Studies without an estimate, which fail"] = f"{figures['undecided']:,}"
        if figures["not_converged"] or method.analysis in REML_ANALYSES:
            rows["Fits that did not converge"] = f"{figures['not_converged']:,}"
        return rows

    def _report(self) -> str:
        headline = (
            f"{power_word(self.study).capitalize()} "
            f"{text.with_error(self.power, self.mc_se, self.error)}"
        )
        if self.power_method:
            headline += f" ({self.power_method})"
        elif self.interval and not self.mc_se:
            headline += ", 95% interval {:.7f} to {:.7f}".format(*self.interval)
        if not self.by_metric:
            return self._framed(headline, text.table(self._shares(vars(self), self.method).items()))
        columns = {
            name: {"Power alone": f"{each['power']:.4f}"} | self._shares(each, self.method[name])
            for name, each in self.by_metric.items()
        }
        return self._framed(f"{headline} that all metrics pass", text.side_by_side(columns))

    def to_frame(self, *, over: str | None = None) -> Any:
        """The data behind the power curve, worked out now."""
        return curve_frame(self, power_like, over)

    def plot(self, path: FilePath | None = None, *, over: str | None = None, ax: Any = None) -> Any:
        """Simulate and draw the power curve over n, theta0, cv or correlation, as a figure."""
        return power_curve(self, power_like, over, path, ax=ax)


def power_like(study: Study, like: Any, run: Run) -> PowerResult:
    return power_of(simulation_of(study, like.method, run), like.power_method)


def _rate(passed: int, nsims: int) -> dict[str, Any]:
    return {
        "power": passed / nsims,
        "mc_se": standard_error(passed / nsims, nsims),
        "interval": exact_interval(passed, nsims),
    }


def _of_metric(
    simulation: Simulation, metric: Metric, counts: Mapping[str, float], total: int, **own: Any
) -> PowerResult:
    criteria = metric.judge.criteria
    names = rules.criterion_names(criteria)
    if criteria.switch > 0:
        names.append("below_switch")
    if criteria.cap < np.inf:
        names.append("above_cap")
    branches = None
    if metric.judge.alone:
        alone = counts["passed_alone"]
        ways = (counts["significant"], counts["passed"] - alone, alone)
        branches = Frozen(zip(_BRANCH_NAMES, (count / total for count in ways), strict=True))
    return PowerResult(
        components=Frozen({name: counts[name] / total for name in names}),
        theta0=metric.truth.study.theta0,
        branches=branches,
        **(inputs_of(simulation) | own),
    )


def _combined(simulation: Simulation, each: Mapping[str, PowerResult], **joint: Any) -> PowerResult:
    if len(each) == 1:
        return replace(next(iter(each.values())), by_metric=figures_by_metric(each))
    return PowerResult(
        **joint,
        components=Frozen(),
        theta0=simulation.study.theta0,
        by_metric=figures_by_metric(each),
        undecided=max(result.undecided for result in each.values()),
        not_converged=sum(result.not_converged for result in each.values()),
        **inputs_of(simulation),
    )


def result_of(simulation: Simulation, totals: np.ndarray) -> PowerResult:
    nsims, counts = simulation.run.nsims, totals[1:].reshape(len(simulation.metrics), -1).tolist()
    each = {}
    for (name, metric), line in zip(simulation.metrics.items(), counts, strict=True):
        found = Counts._make(line)
        own = {"undecided": found.undecided, "not_converged": found.not_converged}
        own |= _rate(found.passed, nsims)
        each[name] = _of_metric(simulation, metric, found._asdict(), nsims, **own)
    result = _combined(simulation, each, **_rate(int(totals[0]), nsims))
    if result.not_converged > 1e-4 * nsims:
        doubt = f"{result.not_converged:,} mixed-model fits in {nsims:,} studies did not converge."
        return replace(result, warnings=(*result.warnings, doubt))
    return result


def power_of(simulation: Simulation, power_method: str | None = None) -> PowerResult:
    if simulation.run.simulates:
        refuse_unused("unless the engine is analytic", power_method=power_method)
        return result_of(simulation, simulation.add_up(partial(tally_all, simulation.judges)))
    power_method = values.choice("power_method", power_method or "exact", POWER_METHODS)
    [(name, metric)] = simulation.metrics.items()
    chances, error, doubts = exact_power(metric.truth, metric.fits, metric.judge, power_method)
    result = _of_metric(
        simulation,
        metric,
        chances,
        1,
        power=chances["passed"],
        mc_se=None,
        interval=None,
        power_method=power_method,
        error=error,
        warnings=(*simulation.warnings, *doubts),
    )
    return _combined(simulation, {name: result})


@contextlib.contextmanager
def explaining_correlation(study: Study, figure: Callable[[Study], str]) -> Iterator[None]:
    """If the correlation is missing, say what `figure` would be at 0 and at 0.9."""
    try:
        yield
    except MissingCorrelation:
        with silenced():
            low, high = (figure(replace(study, correlation=each)) for each in (0, 0.9))
        raise missing_correlation(f"Here 0 gives {low}, and 0.9 gives {high}. ") from None


def power(
    study: Study,
    method: Methods = DEFAULT_METHOD,
    *,
    engine: str = "subjects",
    nsims: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
    quiet: bool = False,
    power_method: str | None = None,
    per_study: FilePath | None = None,
) -> PowerResult:
    """The chance that the study passes in all its metrics, with the Monte Carlo error.

    method: one for all metrics, or a dict by metric. By default ema, but abe for a named AUC.
    engine: subjects, sufficient, key, key-independent, key-components or analytic.
    nsims, seed: the number of studies (a million) and the seed (123456). They fix the result.
    threads, executor: where to run; by default on all usable cores.
    quiet: show no progress bar.
    power_method: exact, nct or shifted, for the analytic engine.
    per_study: also write each study's estimate, interval and verdict to this CSV file.
    """
    run = run_of(engine, nsims, seed, threads, executor, quiet)

    def roughly(guess: Study) -> str:
        brief = replace(run, nsims=min(run.nsims, 100_000))
        return f"a power of {power_of(simulation_of(guess, method, brief)).power:.2f}"

    with explaining_correlation(study, roughly):
        needs = [] if per_study is None else [Feature.SINGLE_STUDIES]
        simulation = simulation_of(study, method, run, needs)
    if per_study is None:
        result = power_of(simulation, power_method)
    else:
        refuse_unused("with per_study", power_method=power_method)
        result = result_of(simulation, write_each_study(simulation, per_study))
    warn(result.warnings)
    return result
