"""`analyze`: judge a real study with the models and rules of the simulator."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Never

from sdsim._analysis import report
from sdsim._analysis.choice import Choice, choose
from sdsim._analysis.metric import Analysis
from sdsim._analysis.results import AnalysisResult, MetricResult
from sdsim._base import helpers, values
from sdsim._base.errors import InputError, refuse_unused, warn
from sdsim._base.frozen import Frozen
from sdsim._base.metrics import is_primary, is_time
from sdsim._commands.repeat import call_of
from sdsim._engines.runner import seed_of
from sdsim._layouts.layout import replicates
from sdsim._methods.custom import RuleError
from sdsim._methods.defaults import NOMINAL_ALPHA
from sdsim._methods.method import METHOD_OPTIONS, Method
from sdsim._output.result import plain
from sdsim._stages.real import scheme_for
from sdsim._stages.scheme import SCHEME_OPTIONS
from sdsim._tables.dataset import Dataset
from sdsim._tables.options import READING_OPTIONS, reading_of
from sdsim._tables.studies import read_studies

Names = str | Sequence[str]
ByMetric = float | str | Mapping[str, float | str]
_NO_OPTIONS = ("data", "method", "quiet", "unknown")
_HIGHER_ORDER = ("two-at-a-time", "all-at-once")


@dataclass(frozen=True)
class _Request:
    method: Any
    changes: dict[str, Any]
    staging: dict[str, Any]
    bonferroni: bool
    analysis: Analysis
    metrics: list[str]  # of all studies in the file

    def _choices(self, dataset: Dataset, staged: bool) -> dict[str, Choice]:
        if staged:
            reason = "in two stages"
            refuse_unused(reason, fake_groups=self.analysis.fake_groups)
            refuse_unused(reason, bonferroni=self.bonferroni or None)
        else:
            refuse_unused("without a scheme", **self.staging)
        ranked = str(self.changes.get("analysis")).lower() == "nonparametric"
        replicated = replicates(dataset.observed(None, dataset.tests[0]).layout, "R")
        scalable = replicated and not (staged or ranked)
        choices = choose(self.method, self.changes, self.metrics, scalable=scalable)
        if any(each.method.group_model == "pretest" for each in choices.values()):
            raise InputError(
                "The pretest inflates the risk, so analyze gives no verdict by it. Use group_model "
                "II; the result also shows p and each group alone."
            )
        return {metric: choices[metric] for metric in dataset.metrics}

    def results(
        self, study: str | None, dataset: Dataset, warnings: list[str]
    ) -> Iterator[MetricResult]:
        warnings += dataset.table.warnings
        staged = bool(dataset.grouping.stages or self.staging["scheme"])
        if staged and not dataset.grouping.stages and len(dataset.grouping.names) > 1:
            warnings.append(
                "The file has groups but no stage column, so all of it is judged as stage 1. If "
                "the "
                "groups are the stages, that verdict is wrong: name their column as stage_column."
            )
        for metric, choice in self._choices(dataset, staged).items():
            method, scheme = choice.method, None
            if staged:
                scheme, method = scheme_for(dataset.grouping.stages, method, self.staging, warnings)
            if self.bonferroni:
                alpha = helpers.bonferroni(method.alpha or NOMINAL_ALPHA, len(dataset.tests))
                method = replace(method, alpha=alpha)
            if choice.objection:
                warnings.append(choice.objection.warning)
            choice, options = choice._replace(method=method), None
            if scheme:
                options = scheme.options() | {"n2": self.staging["n2"]}
            for test in dataset.tests:
                name = dataset.name_of(metric, test)
                name = f"{study}: {name}" if study else name
                try:
                    result = self.analysis.result(name, dataset, metric, test, choice, scheme)
                    yield replace(result, study=study, _scheme=options)
                except RuleError:
                    raise
                except InputError as error:
                    # A supportive metric that nobody asked for must not cost the others a result.
                    needed = is_primary(metric) or not any(map(is_primary, dataset.metrics))
                    if needed or dataset.reading.metric:
                        raise InputError(f"Metric {values.shown(name)}: {error}") from None
                    warnings.append(f"{values.shown(name)} is not analysed. {error}")


def _description(datasets: list[Dataset]) -> dict[str, Any]:
    """How the file was read. Its lists gather those of all studies."""
    first, *others = (dataset.description() for dataset in datasets)
    for other in others:
        first["rows"] += other["rows"]
        first["scales"] |= other["scales"]
        for key in ("understood", "metrics", "ignored", "test"):
            first[key] = list(dict.fromkeys(first[key] + other[key]))
    return first


def analyze(
    data: Any,
    method: Method | str | Mapping[str, Method | str] | None = None,
    *,
    higher_order: str | None = None,
    bonferroni: bool = False,
    margin: float | None = None,
    fake_groups: int | None = None,
    seed: int | None = None,
    quiet: bool = False,
    # Reading the data (docs/files.md)
    metric: Names | None = None,
    test: Names | None = None,
    reference: str | None = None,
    subject_column: str | None = None,
    period_column: str | None = None,
    sequence_column: str | None = None,
    treatment_column: str | None = None,
    group_column: str | None = None,
    stage_column: str | None = None,
    parameter_column: str | None = None,
    value_column: str | None = None,
    study_column: Names | None = None,
    where: Mapping[str, Any] | str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    scale: str | None = None,
    trust_treatment: bool | None = None,
    # The fields of `Method`
    analysis: str | None = None,
    alpha: ByMetric | None = None,
    theta1: ByMetric | None = None,
    theta2: ByMetric | None = None,
    r_const: float | None = None,
    cv_switch: float | str | None = None,
    cv_cap: float | str | None = None,
    pe_constraint: bool | None = None,
    rounding: bool | None = None,
    group_model: str | None = None,
    gxt_level: float | None = None,
    pretest_rule: str | None = None,
    df_method: str | None = None,
    exclude_outliers: bool | None = None,
    # Two stages, as in `two_stage`
    scheme: str | None = None,
    alpha2: float | None = None,
    planned_theta0: float | None = None,
    target: float | None = None,
    power_method: str | None = None,
    min_n2: int | None = None,
    max_n: int | None = None,
    cut_n: int | None = None,
    n2: int | None = None,
    weights: float | Sequence[float] | None = None,
    futility_ci: float | str | None = None,
    futility_pe: float | str | None = None,
    **unknown: Never,
) -> AnalysisResult:
    """Judge each metric of a real study, given as a path or a DataFrame.

    method: one for all metrics, or a dict by metric. The default follows the EMA: ema for the Cmax
        of a replicate design, and otherwise abe. Limits without a method mean abe.
    higher_order: with more than two treatments, "two-at-a-time" (default) or "all-at-once".
    bonferroni: divide alpha by the number of test treatments.
    margin: the limit on the difference in tmax; by default 20% of the mean of R.
    fake_groups, seed: test the group-by-treatment interaction in this many random splits.

    The further keywords are those of the reader, of `Method` and of `two_stage`, in that order.
    """
    arguments = dict(locals())
    given = {name: x for name, x in arguments.items() if x is not None and name not in _NO_OPTIONS}
    given["bonferroni"] = bonferroni or None
    changes = {name: given[name] for name in METHOD_OPTIONS if name in given}
    staging = {name: given.get(name) for name in SCHEME_OPTIONS}
    reading = {name: given[name] for name in READING_OPTIONS if name in given}
    studies = read_studies(data, reading_of(reading | unknown))
    if not all(dataset.metrics for dataset in studies.values()):
        raise InputError("No column holds the numbers of a metric. Name one as metric.")
    metrics = list(dict.fromkeys(name for dataset in studies.values() for name in dataset.metrics))
    if not any(map(is_time, metrics)):
        refuse_unused("without a metric named tmax", margin=margin)
    if fake_groups is None:
        refuse_unused("without fake_groups", seed=seed)
    higher_order = values.choice("higher_order", higher_order or _HIGHER_ORDER[0], _HIGHER_ORDER)
    common = Analysis(
        all_at_once=higher_order == "all-at-once",
        margin=None if margin is None else values.bounded("margin", margin, 1e-9, 1e9),
        fake_groups=None
        if fake_groups is None
        else values.whole("fake_groups", fake_groups, 1, 10**6),
        seed=seed_of(seed),
        quiet=quiet,
        scheme_named=bool(staging["scheme"]),
    )
    request = _Request(
        method, changes, staging, values.switch("bonferroni", bonferroni), common, metrics
    )
    warnings: list[str] = []
    several = len(studies) > 1
    by_study = {
        name: list(request.results(name if several else None, dataset, warnings))
        for name, dataset in studies.items()
    }
    results = [result for each in by_study.values() for result in each]
    verdicts = {name: report.joint_verdict(each) for name, each in by_study.items()}
    warnings = list(dict.fromkeys(warnings))
    warn(warnings)
    file = os.fspath(data) if isinstance(data, str | os.PathLike) else None
    return AnalysisResult(
        passed=report.joint_verdict(results),
        metrics=Frozen({result.name: result for result in results}),
        file=file,
        studies=Frozen(verdicts) if several else None,
        _call=call_of("analyze", arguments | {"data": file or ...}),
        n2=None if several else report.more_subjects(results),
        reading=Frozen(_description(list(studies.values()))),
        options=Frozen({name: plain(value) for name, value in given.items() if value is not None}),
        warnings=tuple(warnings),
    )
