"""`two_stage`: Potvin's designs, simulated."""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from sdsim._base import values
from sdsim._base.errors import InputError, refuse_unused, warn
from sdsim._base.frozen import Frozen
from sdsim._base.rates import exact_interval, standard_error
from sdsim._engines.runner import add_up, run_of
from sdsim._engines.sampler import Source, chunk_size
from sdsim._engines.table import Feature
from sdsim._methods.judge import Judge
from sdsim._methods.method import Method, as_method
from sdsim._output import plots, text
from sdsim._output.files import FilePath
from sdsim._simulation.results import Simulated, inputs_of
from sdsim._simulation.simulation import Simulation, simulation_of
from sdsim._stages.interim import Stages
from sdsim._stages.scheme import Scheme, scheme_of
from sdsim._study.study import Study, checked, design_of, values_by_metric
from sdsim._study.truth import has_carryover, is_uncertain, row_truth

_STOPS = {
    "passed_stage_1": "Passed in stage 1",
    "failed_stage_1": "Failed in stage 1, with enough power",
    "stopped_max_n": "Failed in stage 1, as the total would be too large",
    "passed_stage_2": "Passed in stage 2",
    "failed_stage_2": "Failed in stage 2",
}
_PERCENTILES = (5, 25, 50, 75, 95)


@dataclass(frozen=True, kw_only=True, repr=False)
class TwoStageResult(Simulated):
    """`power` is the type I error if theta0 lies on a limit. `powered` is the share of studies
    whose interim power reaches the target. `distribution` gives the share of each total n."""

    power: float
    mc_se: float
    interval: tuple[float, float]
    mean_n: float
    mean_n_se: float
    percentiles: Mapping[str, int]
    stops: Mapping[str, float]
    powered: float
    distribution: Mapping[int, float]
    theta0: float | None
    n1: int
    scheme: str
    alpha2: float
    planned_theta0: float
    target: float
    power_method: str
    min_n2: int
    max_n: int | None
    notes: tuple[str, ...] = ()

    def _report(self) -> str:
        inside = (self.method.theta1 or 0) < (self.theta0 or 1) < (self.method.theta2 or 0)
        rows = [(_STOPS[name], f"{share:.4f}") for name, share in self.stops.items()]
        rows.append(("Mean total n", f"{self.mean_n:.2f} (SE {self.mean_n_se:.2g})"))
        rows.append(
            (
                f"Percentiles {', '.join(self.percentiles)}",
                text.joined(self.percentiles.values(), ", "),
            )
        )
        scheme = (
            f"{self.scheme}, stage 2 at alpha {self.alpha2:g}, planned ratio "
            f"{self.planned_theta0:g}, "
            f"target {self.target:g} ({self.power_method}), n2 from {self.min_n2}"
            + (f", n up to {self.max_n}" if self.max_n else "")
        )
        headline = (
            f"{'Power' if inside else 'Type I error'} {text.with_error(self.power, self.mc_se)}"
        )
        return self._framed(
            headline,
            text.table(rows),
            rows=[("Scheme", scheme), *(("Note", each) for each in self.notes)],
        )

    def to_frame(self) -> Any:
        import pandas as pd

        return pd.DataFrame(self.distribution.items(), columns=["n", "share"])

    def plot(self, path: FilePath | None = None) -> Any:
        """The distribution of the total n, up to its 99.9th percentile."""
        shares = self.to_frame()
        shares = shares[shares.share.cumsum() - shares.share < 0.999]
        figure, [axes] = plots.panels()
        width = 0.8 * len(design_of(self.study).sequences)
        axes.bar(shares.n, shares.share, width, color=plots.COLOURS[0])
        axes.axvline(
            self.mean_n, color=plots.COLOURS[1], linestyle="--", label=f"Mean {self.mean_n:.1f}"
        )
        title = f"Scheme {self.scheme}, {self.study.design}, n1 {self.n1}, theta0 {self.theta0:g}"
        axes.set(xlabel="Total number of subjects", ylabel="Share of studies", title=title)
        axes.legend()
        return plots.finished(figure, path, self)


def _largest_mse(simulation: Simulation) -> float:
    """A bound that the MSE of stage 1 passes once in 10^16 studies."""
    rows, df = simulation.first.fits.rows, simulation.first.fits[simulation.first.judge.plain].df
    variance = np.square(row_truth(simulation.first.truth, rows, rows.cell)[1]).sum(1).max()
    return float(variance * special.chdtri(df, 1e-16) / df)


class _Trials:
    """Each group has its own stream, so the pooled study draws the same stage 1 again."""

    def __init__(self, simulation: Simulation, scheme: Scheme) -> None:
        self.study, self.n1 = simulation.first.truth.study, simulation.first.truth.layout.n
        self.run, self.judge = replace(simulation.run, executor=None), simulation.first.judge
        self.source = simulation.source
        fit = simulation.first.fits[simulation.first.judge.plain]
        self.stages = Stages(
            scheme, design_of(self.study), self.n1, fit.factor, fit.df, _largest_mse(simulation)
        )
        self.pooled: dict[int, tuple[Source, Judge]] = {}

    def _passes(self, total: int, studies: np.ndarray) -> int:
        if total not in self.pooled:
            groups = [self.n1, total - self.n1]
            method = replace(self.judge.method, alpha=self.stages.scheme.alpha2)
            simulation = simulation_of(
                replace(self.study, n=total, groups=groups), method, self.run
            )
            self.pooled[total] = simulation.source, simulation.first.judge
        source, judge = self.pooled[total]
        return int(np.count_nonzero(judge.passes(source.each(studies)[0])))

    def __call__(self, studies: np.ndarray) -> np.ndarray:
        """Passes in each stage and powered studies, then the studies that go on to each step."""
        interim = self.stages.interim(self.judge, self.source.each(studies)[0])
        going_on = np.flatnonzero(~interim.stopped)
        steps, totals = interim.step[going_on], self.stages.totals.tolist()
        sizes = np.bincount(steps, minlength=len(totals) + 1)
        # A stable sort of 16 bits is a radix sort.
        order = np.argsort(steps.astype(np.min_scalar_type(len(totals))), kind="stable")
        parts = np.split(studies[going_on[order]], np.cumsum(sizes[:-1]))
        second = sum(
            self._passes(n, part) for n, part in zip(totals, parts, strict=False) if part.size
        )
        return np.array(
            [np.count_nonzero(interim.passed), second, np.count_nonzero(interim.powered), *sizes]
        )


def _first_stage(study: Study, n1: int | None) -> Study:
    refuse_unused(
        "in two stages", groups=study.groups, layout=study.layout, dropout=study.dropout or None
    )
    if is_uncertain(study):
        raise InputError("Two stages take no cv_df or theta0_se. Sweep over the CV and theta0.")
    if values_by_metric(study) or study.errors or study.outlier_rate or has_carryover(study):
        raise InputError("Two stages take one metric, with normal errors. Leave the rest out.")
    refuse_unused("without groups", group_cv=study.group_cv, group_theta0=study.group_theta0)
    if n1 is None and not isinstance(study.n, int):
        raise InputError("The size of stage 1 is missing. Give n1, its total number of subjects.")
    if n1 is not None and study.n not in (None, n1 := values.subjects("n1", n1)):
        refuse_unused("beside n1", n=study.n)
    return replace(study, design=study.design or "2x2x2", n=n1 or study.n)


def two_stage(
    study: Study,
    method: Method | str = "abe",
    *,
    scheme: str = "B",
    n1: int | None = None,
    alpha2: float | None = None,
    planned_theta0: float | None = None,
    target: float = 0.8,
    power_method: str = "exact",
    min_n2: int = 0,
    max_n: int | None = None,
    engine: str = "subjects",
    nsims: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
    quiet: bool = False,
) -> TwoStageResult:
    """Power or type I error, and total size, of Potvin's scheme B, C or D. The design is 2x2x2
    unless the study names one, and the method's alpha is the adjusted level.

    n1: subjects in stage 1; by default the study's n.
    alpha2: the level of the pooled analysis, if it differs from that of stage 1.
    planned_theta0, target, power_method: for the interim power and the size of stage 2.
    min_n2, max_n: the least size of stage 2, and the total past which the study stops and fails.
    """
    run = run_of(engine, nsims, seed, threads, executor, quiet)
    rules, method = scheme_of(
        as_method(method),
        scheme,
        alpha2=alpha2,
        planned_theta0=planned_theta0,
        target=target,
        power_method=power_method,
        min_n2=min_n2,
        max_n=max_n,
    )
    simulation = simulation_of(_first_stage(checked(study), n1), method, run, [Feature.STAGES])
    trials = _Trials(simulation, rules)
    totals = trials.stages.totals
    # A study costs about as much as one of a typical total, a tenth of the way to the bound.
    typical = min(trials.n1 + int(totals.max(initial=0)) // 10, values.MAX_SUBJECTS)
    cost = trials.source.cost + simulation_of(replace(trials.study, n=typical), method, run).cost
    first, second, powered, *sizes, too_large = add_up(
        trials, chunk_size(cost, 4, roomy=True), cost, run
    ).tolist()
    went_on = sum(sizes)
    counts = np.bincount([trials.n1, *totals], [run.nsims - went_on, *sizes])
    n = np.flatnonzero(counts)
    shares = counts[n] / run.nsims
    stops = (first, run.nsims - first - too_large - went_on, too_large, second, went_on - second)
    warnings = []
    if too_large and not rules.max_n:
        warnings.append(
            f"{too_large:,} studies would pass {values.MAX_SUBJECTS:,} subjects, "
            "and count as failed."
        )
    warn(warnings)
    return TwoStageResult(
        power=(first + second) / run.nsims,
        mc_se=standard_error((first + second) / run.nsims, run.nsims),
        interval=exact_interval(first + second, run.nsims),
        mean_n=float(n @ shares),
        mean_n_se=float(np.sqrt((n - n @ shares) ** 2 @ shares / run.nsims)),
        percentiles=Frozen(
            {
                str(p): int(n[np.searchsorted(counts[n].cumsum(), p * run.nsims / 100)])
                for p in _PERCENTILES
            }
        ),
        stops=Frozen(zip(_STOPS, (count / run.nsims for count in stops), strict=True)),
        powered=powered / run.nsims,
        distribution=Frozen(zip(n.tolist(), shares.tolist(), strict=True)),
        theta0=simulation.first.truth.study.theta0,
        n1=trials.n1,
        notes=rules.notes(),
        **rules.options(),
        **inputs_of(simulation, *warnings),
    )
