"""`two_stage`: a two-stage design, simulated."""

import math
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sdsim._base import values
from sdsim._base.errors import InputError, refuse_unused, silenced, warn
from sdsim._base.frozen import Frozen
from sdsim._base.rates import exact_interval, standard_error
from sdsim._commands.repeat import call_of
from sdsim._engines.runner import add_up, each_chunk, run_of
from sdsim._engines.sampler import chunk_size
from sdsim._engines.table import Feature, Metric
from sdsim._methods.defaults import NOMINAL_ALPHA
from sdsim._methods.limits import true_limits
from sdsim._methods.method import Methods, rule_of
from sdsim._output import plots, text
from sdsim._output.files import FilePath, check_csv_path
from sdsim._output.page import Page, Reportable
from sdsim._simulation.curves import title_of
from sdsim._simulation.methods import changed, each_alone, methods_for, unwrapped, wrapped
from sdsim._simulation.results import Simulated, inputs_of
from sdsim._simulation.simulation import simulation_of
from sdsim._simulation.tables import write_and_count
from sdsim._stages.interim import STAYS_PASSED
from sdsim._stages.page import ratio_curves, ratio_frame, two_stage_page
from sdsim._stages.scheme import SCHEME_OPTIONS, Scheme, describe_scheme, scheme_of
from sdsim._stages.trials import STOPS, Trials
from sdsim._study.metrics import UNNAMED
from sdsim._study.study import Study, design_of
from sdsim._study.truth import has_carryover, is_uncertain, within_cvs

_PERCENTILES = (5, 25, 50, 75, 95)


_ORDER = (
    "passed_stage_1",
    "failed_stage_1",
    "stopped_futility",
    "stopped_max_n",
    "passed_stage_2",
    "failed_stage_2",
)


@dataclass(frozen=True, kw_only=True, repr=False)
class TwoStageResult(Simulated, Reportable):
    """`power` is the chance of passing. `type1_error` is there if a true ratio lies on a limit.
    With several metrics it is the highest risk of such a metric, tried alone. `powered` is the
    share of studies whose interim power reaches the target, and `distribution` that of each total.

    For a combination test, the method's alpha is the overall level, and `alpha2` that of each
    stage. With several metrics all must pass, and `by_metric` has each one's passes in that study.
    """

    power: float
    mc_se: float
    interval: tuple[float, float]
    mean_n: float
    mean_n_se: float
    percentiles: Mapping[str, int]
    stops: Mapping[str, float]
    powered: float
    distribution: Mapping[int, float]
    theta0: Any
    n1: int
    scheme: str
    alpha2: float
    planned_theta0: float | None
    target: float | None
    power_method: str | None
    min_n2: int | None
    max_n: int | None
    notes: tuple[str, ...] = ()
    cut_n: int | None = None
    n2: int | None = None
    weights: tuple[float, ...] | None = None
    futility_ci: float | None = None
    futility_pe: float | None = None
    critical_value: float | None = None
    by_metric: Mapping[str, Mapping[str, Any]] | None = None
    type1_error: float | None = None
    type1_error_metric: str | None = None

    @property
    def _quantity(self) -> str:
        places = list(_places(self.study, self.method).values())
        if places == ["on"]:
            return "Type I error"
        return "Power" if set(places) == {"inside"} else "Chance of passing"

    @property
    def _risk_alone(self) -> str:
        if self.type1_error is None or self._quantity == "Type I error":
            return ""
        risk = text.with_error(self.type1_error, standard_error(self.type1_error, self.nsims or 1))
        return f"Type I error {risk}, with {self.type1_error_metric} alone on its limit"

    @property
    def _headline(self) -> list[str]:
        chance = f"{self._quantity} {text.with_error(self.power, self.mc_se)}"
        if not self._risk_alone:
            return [chance]
        return [self._risk_alone, f"{chance}, with all metrics at their given ratios"]

    def _tables(self) -> list[text.Cells]:
        rows: list[Sequence[Any]] = [
            (STOPS[name], f"{share:.4f}")
            for name, share in self.stops.items()
            if share or not name.startswith("stopped")
        ]
        rows.append(("Mean total n", f"{self.mean_n:.2f} (SE {self.mean_n_se:.2g})"))
        sizes = text.joined(self.percentiles.values(), ", ")
        rows.append((f"Percentiles {', '.join(self.percentiles)}", sizes))
        columns = {
            name: {"Passed": f"{each['power']:.4f}", "In stage 1": f"{each['passed_stage_1']:.4f}"}
            for name, each in (self.by_metric or {}).items()
        }
        return [(rows, ()), text.by_label(columns)][: 1 + bool(columns)]

    @property
    def _scheme_rows(self) -> list[tuple[str, str]]:
        return [("Scheme", describe_scheme(vars(self))), *(("Note", x) for x in self.notes)]

    def _report(self) -> str:
        tables = (text.table(*each) for each in self._tables())
        return self._framed(
            "\n".join(map(text.printable, self._headline)), *tables, rows=self._scheme_rows
        )

    def _page(self) -> Page:
        return two_stage_page(self)

    def _figures(self) -> list[tuple[str, Any]]:
        return [
            ("The total number of subjects.", self.plot()),
            ("The chance of passing, and the mean size, over the true ratio.", ratio_curves(self)),
        ]

    def to_frame(self, *, over: str | None = None) -> Any:
        """The share of each total n; or over theta0, the power and the mean n, simulated now."""
        import pandas as pd

        if over is not None and values.choice("over", over, ["theta0"]):
            return ratio_frame(self)
        return pd.DataFrame(self.distribution.items(), columns=["n", "share"])

    def plot(self, path: FilePath | None = None, *, ax: Any = None) -> Any:
        """The distribution of the total n, up to its 99.9th percentile."""
        shares = self.to_frame()
        shares = shares[shares.share.cumsum() - shares.share < 0.999]
        figure, [axes] = plots.panels(ax=ax)
        width = 0.8 * len(design_of(self.study).sequences)
        axes.bar(shares.n, shares.share, width, color=plots.COLOURS[0])
        axes.axvline(
            self.mean_n, color=plots.COLOURS[1], linestyle="--", label=f"Mean {self.mean_n:.1f}"
        )
        axes.set(xlabel="Total number of subjects", ylabel="Share of studies")
        plots.entitle(axes, f"Scheme {self.scheme}; stage 1: {title_of(self)}")
        axes.locator_params("x", integer=True)
        axes.legend(title=f"{self._quantity} {self.power:.4f}")
        return plots.finished(figure, path, self)


def _places(study: Study, method: Any) -> dict[str, str]:
    """Whether each metric's true ratio lies inside its limits, on one or outside."""
    found = {}
    for name, (part, each) in each_alone(study, method).items():
        found[name] = "inside"
        if not (rule := rule_of(each)) or rule.limit:
            lower, upper = true_limits(each, within_cvs(part)[1], None)
            if any(math.isclose(part.theta0, limit, rel_tol=1e-4) for limit in (lower, upper)):
                found[name] = "on"
            elif not lower < part.theta0 < upper:
                found[name] = "outside"
    return found


def _with_risk(result: TwoStageResult, options: Mapping[str, Any]) -> TwoStageResult:
    """The other metrics can only fail a study that the one on its limit would pass."""
    places, risks = _places(result.study, result.method), {}
    for name, part in each_alone(result.study, result.method).items():
        if places[name] == "on":
            with silenced():
                risks[name] = two_stage(*part, **options).power if len(places) > 1 else result.power
    if not risks:
        return result
    worst = max(risks, key=risks.__getitem__)
    result = replace(result, type1_error=risks[worst], type1_error_metric=worst or None)
    nominal = wrapped(result.method)[worst].alpha if result.weights else NOMINAL_ALPHA
    nsims = options["nsims"]
    if exact_interval(round(risks[worst] * nsims), nsims)[0] <= nominal:
        return result
    inflated = f"The type I error, {risks[worst]:.4f}, is above {nominal:g}."
    return replace(result, warnings=(*result.warnings, inflated))


def _invalid_p_values(metric: Metric) -> list[str]:
    """The proof of a combination test needs an exact t test in each stage."""
    truth, analysis = metric.truth, metric.judge.analysis
    design = truth.layout.design
    unequal = np.ptp(truth.sd) > 0 and design not in ("2x2x2", "paired")
    spread = truth.sigma_d > 0 and len(truth.layout.periods) > 2
    why = None
    if truth.law or truth.outlier_rate or has_carryover(truth.study):
        why = "these data break the model"
    elif analysis == "anova" and (unequal or spread):
        exact = "welch" if design == "parallel" else "isc"
        why = f"the ANOVA assumes one variance. Use analysis {exact}"
    needs = "The combination test holds its level only with valid p values from each stage"
    return [f"{needs}, but {why}."] if why else []


def _first_stage(study: Study, n1: int | None) -> Study:
    if study.groups or study.layout or study.dropout:
        raise InputError(
            "Two stages are simulated without groups, a layout or dropouts. Leave them out."
        )
    if is_uncertain(study):
        raise InputError("Two stages take no cv_df or theta0_se. Sweep over the CV and theta0.")
    refuse_unused("without groups", group_cv=study.group_cv, group_theta0=study.group_theta0)
    if n1 is None and not isinstance(study.n, int):
        raise InputError("The size of stage 1 is missing. Give n1, its total number of subjects.")
    if n1 is not None and study.n not in (None, n1 := values.subjects("n1", n1)):
        refuse_unused("beside n1", n=study.n)
    return replace(study, design=study.design or "2x2x2", n=n1 or study.n)


def _sizes(counts: np.ndarray, nsims: int) -> dict[str, Any]:
    n = np.flatnonzero(counts)
    shares, below = counts[n] / nsims, counts[n].cumsum()
    percentiles = {str(p): int(n[np.searchsorted(below, p * nsims / 100)]) for p in _PERCENTILES}
    return {
        "mean_n": float(n @ shares),
        "mean_n_se": float(np.sqrt((n - n @ shares) ** 2 @ shares / nsims)),
        "percentiles": Frozen(percentiles),
        "distribution": Frozen(zip(n.tolist(), shares.tolist(), strict=True)),
    }


def _by_metric(schemes: Mapping[str, Scheme], passes: np.ndarray, nsims: int) -> Frozen | None:
    found = {
        name: Frozen(
            power=ever,
            mc_se=standard_error(ever, nsims),
            passed_stage_1=first,
            alpha2=scheme.alpha2,
        )
        for (name, scheme), (first, ever) in zip(
            schemes.items(), (passes.reshape(-1, 2) / nsims).tolist(), strict=True
        )
    }
    return None if UNNAMED in found else Frozen(found)


def two_stage(
    study: Study,
    method: Methods = "abe",
    *,
    scheme: str = "B",
    n1: int | None = None,
    alpha2: float | None = None,
    planned_theta0: float | None = None,
    target: float = 0.8,
    power_method: str = "exact",
    min_n2: int = 0,
    max_n: int | None = None,
    cut_n: int | None = None,
    n2: int | None = None,
    weights: Any = None,
    futility_ci: float | str | None = None,
    futility_pe: float | str | None = None,
    engine: str = "subjects",
    nsims: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
    quiet: bool = False,
    per_study: FilePath | None = None,
) -> TwoStageResult:
    """Power or type I error, and total size, of a two-stage design; by default in a 2x2x2.

    scheme: Potvin's B, C or D; Xu's E or F; maurer, a combination test; or fixed, with its n2.
        The method's alpha is the level of stage 1, but for maurer the overall level.
    n1: subjects in stage 1; by default the study's n.
    alpha2: the level of the pooled analysis, if it differs from that of stage 1.
    planned_theta0, target, power_method: for the interim power and the size of stage 2.
    min_n2: the least size of stage 2. With 0, maurer takes 4.
    max_n, cut_n: the total past which the study stops and fails, or to which it is cut.
    weights: of stage 1, for maurer; (0.5, 0.25). One weight gives the standard combination test.
    futility_ci, futility_pe: stop if the 90% interval, or the estimate, lies outside this ratio and
        its reciprocal. Maurer's futility_ci is 0.95, which "none" removes.
    per_study: also write each study's total, stop and verdict to this CSV file.
    """
    arguments = dict(locals())
    options = {name: arguments[name] for name in SCHEME_OPTIONS}
    run, given = run_of(engine, nsims, seed, threads, executor, quiet), methods_for(study, method)
    pairs = {name: scheme_of(each, **options) for name, each in given.items()}
    schemes = {name: pair[0] for name, pair in pairs.items()}
    methods = {name: pair[1] for name, pair in pairs.items()}
    simulation = simulation_of(_first_stage(study, n1), unwrapped(methods), run, [Feature.STAGES])
    trials, rules = Trials(simulation, schemes), min(schemes.values(), key=lambda x: x.alpha2)
    cost = 5 * trials.source.cost + (400 if rules.weights else 0)
    chunk = chunk_size(cost, 4 * len(schemes), roomy=True)
    if per_study is None:
        counts = add_up(trials.counts, chunk, cost, run)
    else:
        check_csv_path(per_study, ())
        counts = write_and_count(per_study, each_chunk(trials.with_table, chunk, run))
    ends, [powered], passes, totals = np.split(counts, np.cumsum([len(STOPS), 1, 2 * len(schemes)]))
    stops, warnings = dict(zip(STOPS, ends.tolist(), strict=True)), rules.warnings()
    if rules.weights:
        doubts = (line for each in simulation.metrics.values() for line in _invalid_p_values(each))
        warnings += dict.fromkeys(doubts)
    if stops["stopped_max_n"] and not rules.max_n:
        warnings.append(
            f"{stops['stopped_max_n']:,} studies would pass {values.MAX_SUBJECTS:,} subjects, and "
            "count as failed."
        )
    inputs, passed = (
        inputs_of(simulation, *warnings),
        stops["passed_stage_1"] + stops["passed_stage_2"],
    )
    if rules.weights:
        overall = {name: each.alpha or NOMINAL_ALPHA for name, each in given.items()}
        inputs["method"] = changed(inputs["method"], alpha=overall)
    result = TwoStageResult(
        power=passed / run.nsims,
        mc_se=standard_error(passed / run.nsims, run.nsims),
        interval=exact_interval(passed, run.nsims),
        **_sizes(totals, run.nsims),
        stops=Frozen({name: stops[name] / run.nsims for name in _ORDER}),
        powered=int(powered) / run.nsims,
        theta0=simulation.study.theta0,
        n1=trials.n1,
        _call=call_of("two-stage", arguments),
        notes=rules.notes() + (STAYS_PASSED,) * (len(schemes) > 1),
        critical_value=rules.critical if rules.weights else None,
        by_metric=_by_metric(schemes, passes, run.nsims),
        **rules.options(),
        **inputs,
    )
    result = _with_risk(result, options | run.keywords())
    warn(result.warnings)
    return result
