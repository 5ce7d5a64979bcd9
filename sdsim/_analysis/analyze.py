"""`analyze`: judge a real study with the models and rules of the simulator."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from sdsim._analysis import groups
from sdsim._analysis.fitted import Fitted
from sdsim._analysis.interim import interim_figures
from sdsim._analysis.outliers import outlier_check
from sdsim._analysis.parametric import figures
from sdsim._analysis.ranks import rank_figures
from sdsim._analysis.results import AnalysisResult, MetricResult
from sdsim._base import helpers, values
from sdsim._base.errors import InputError, refuse_unused, warn
from sdsim._engines.runner import seed_of
from sdsim._layouts.layout import replicates
from sdsim._methods.judge import judge_of
from sdsim._methods.method import METHOD_OPTIONS, Method, as_method
from sdsim._methods.settings import NOMINAL_ALPHA, settings_of
from sdsim._methods.stages import Scheme, scheme_of
from sdsim._output.result import Frozen, plain
from sdsim._tables.columns import is_time, reading_of
from sdsim._tables.dataset import Dataset, read_dataset

_HIGHER_ORDER = ("two-at-a-time", "all-at-once")
_STAGE_OPTIONS = ("scheme", "alpha2", "planned_theta0", "target", "power_method", "min_n2", "max_n")


@dataclass(frozen=True)
class _Job:
    dataset: Dataset
    method: Method
    scheme: Scheme | None
    rank_times: bool  # false if the user asked for another analysis of tmax alone
    all_at_once: bool
    margin: float | None
    fake_groups: int | None
    seed: int
    quiet: bool

    def _ranked(self, metric: str, test: int) -> dict[str, Any]:
        method, logged = self.method, not is_time(metric)
        if not logged:
            method = Method("abe", analysis="nonparametric", alpha=method.alpha)
        observed = self.dataset.observed(metric, test, log=logged)
        settings = settings_of(method, observed.layout, real=True)
        return rank_figures(observed, settings, logged=logged, margin=self.margin)

    def judged(self, metric: str, test: int) -> dict[str, Any]:
        if (is_time(metric) and self.rank_times) or self.method.analysis == "nonparametric":
            return self._ranked(metric, test)
        fitted = Fitted(self.dataset.observed(metric, test, others=self.all_at_once))
        settings = settings_of(self.method, fitted.layout, real=True)
        if self.scheme and self.dataset.stages < 2:
            return interim_figures(fitted, settings, self.scheme)
        judge = judge_of(settings)
        found = figures(fitted, judge)
        found["outliers"] = outlier_check(fitted, judge)
        if self.scheme:
            found["notes"] += ("The stages are pooled, with period within stage.",)
        elif len(fitted.layout.groups) > 1:
            found |= groups.group_support(fitted, settings, found["passed"])
        if self.fake_groups:
            found["fake_groups"] = groups.fake_groups(
                fitted.observed, self.fake_groups, settings.gxt_level, self.seed, self.quiet
            )
        return found

    def results(self, warnings: list[str]) -> Iterator[MetricResult]:
        dataset = self.dataset
        for metric in dataset.metrics:
            for test in dataset.tests:
                pair = f": {dataset.treatments[test]} vs {dataset.treatments[dataset.reference]}"
                name = metric + pair * (len(dataset.tests) > 1)
                try:
                    yield MetricResult(name=name, **self.judged(metric, test))
                except InputError as error:
                    # A tmax that nobody asked for must not cost the other metrics their result.
                    if (
                        not is_time(metric)
                        or dataset.reading.metric
                        or all(map(is_time, dataset.metrics))
                    ):
                        raise InputError(f"Metric {values.shown(name)}: {error}") from None
                    warnings.append(f"{values.shown(name)} is not analysed. {error}")


def _default_method(dataset: Dataset, analysis: str | None) -> str:
    layout = dataset.observed(None, dataset.tests[0]).layout
    return "ema" if replicates(layout, "R") and str(analysis).lower() != "nonparametric" else "abe"


def _stages(
    dataset: Dataset, method: Method, given: dict[str, Any], warnings: list[str]
) -> tuple[Scheme, Method]:
    if dataset.stages > 2:
        raise InputError(
            f"The file has {dataset.stages} stages. The schemes have two; check stage_column."
        )
    if not (given["scheme"] or given["alpha2"] or method.alpha):
        warnings.append(
            "The file has a stage column, so scheme B and alpha 0.0294 are assumed. Give scheme "
            "or alpha."
        )
    scheme, method = scheme_of(method, **given)
    return scheme, replace(method, alpha=scheme.alpha2) if dataset.stages == 2 else method


def analyze(
    data: Any,
    method: Method | str | None = None,
    *,
    higher_order: str | None = None,
    bonferroni: bool = False,
    margin: float | None = None,
    fake_groups: int | None = None,
    seed: int | None = None,
    quiet: bool = False,
    **options: Any,
) -> AnalysisResult:
    """Judge each metric of a real study, given as a path or a DataFrame.

    method: by default ema if the reference is replicated, and otherwise abe.
    higher_order: with more than two treatments, "two-at-a-time" (default) or "all-at-once".
    bonferroni: divide alpha by the number of test treatments.
    margin: the limit on the difference in tmax; by default 20% of the mean of R.
    fake_groups, seed: test the group-by-treatment interaction in this many random splits.

    Further keywords:
    for reading, metric, test, reference, subject_column, period_column, sequence_column,
        treatment_column, group_column, stage_column, sheet, decimal, scale and trust_treatment;
    for two stages, scheme, alpha2, planned_theta0, target, power_method, min_n2 and max_n;
    and any field of `Method`, such as alpha.
    """
    given = options | {
        "higher_order": higher_order,
        "bonferroni": bonferroni or None,
        "margin": margin,
        "fake_groups": fake_groups,
        "seed": seed,
    }
    changes = {name: options.pop(name) for name in METHOD_OPTIONS if name in options}
    staging = {name: options.pop(name, None) for name in _STAGE_OPTIONS}
    dataset = read_dataset(data, reading_of(options))
    if not dataset.metrics:
        raise InputError("No column holds the numbers of a metric. Name one as metric.")
    staged = bool(dataset.stages or staging["scheme"])
    default = "abe" if staged else _default_method(dataset, changes.get("analysis"))
    chosen, scheme, warnings = replace(as_method(method or default), **changes), None, list[str]()
    rank_times = chosen.analysis is None or len(dataset.metrics) > 1
    if chosen.group_model == "pretest":
        raise InputError(
            "The pretest inflates the risk, so analyze gives no verdict by it. Use group_model "
            "II; the result also shows p and each group alone."
        )
    if staged:
        refuse_unused("in two stages", fake_groups=fake_groups, bonferroni=bonferroni or None)
        scheme, chosen = _stages(dataset, chosen, staging, warnings)
    else:
        refuse_unused("without a scheme", **staging)
    if values.switch("bonferroni", bonferroni):
        chosen = replace(
            chosen, alpha=helpers.bonferroni(chosen.alpha or NOMINAL_ALPHA, len(dataset.tests))
        )
    if not any(map(is_time, dataset.metrics)):
        refuse_unused("without a metric named tmax", margin=margin)
    if fake_groups is None:
        refuse_unused("without fake_groups", seed=seed)
    higher_order = values.choice("higher_order", higher_order or _HIGHER_ORDER[0], _HIGHER_ORDER)
    job = _Job(
        dataset,
        chosen,
        scheme,
        rank_times,
        higher_order == "all-at-once",
        None if margin is None else values.bounded("margin", margin, 1e-9, 1e9),
        None if fake_groups is None else values.whole("fake_groups", fake_groups, 1, 10**6),
        seed_of(seed),
        quiet,
    )
    metrics = Frozen({result.name: result for result in job.results(warnings)})
    warn(warnings)
    return AnalysisResult(
        metrics=metrics,
        file=os.fspath(data) if isinstance(data, str | os.PathLike) else None,
        reading=Frozen(dataset.description()),
        options=Frozen({name: plain(value) for name, value in given.items() if value is not None}),
        warnings=tuple(warnings),
    )
