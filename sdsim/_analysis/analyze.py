"""`analyze`: judge a real study with the models and rules of the simulator."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, Never

from sdsim._analysis import report
from sdsim._analysis.request import Judged, idle_options, judged
from sdsim._analysis.results import AnalysisResult
from sdsim._analysis.rivals import refuse_doubtful_pass
from sdsim._base.errors import warn
from sdsim._base.frozen import Frozen
from sdsim._commands.repeat import call_of
from sdsim._methods.method import Method
from sdsim._output.files import FilePath, check_csv_path, write_csv
from sdsim._output.result import plain
from sdsim._tables.doubts import distinct
from sdsim._tables.options import reading_of
from sdsim._tables.tidy import tidy_table

Names = str | Sequence[str]
ByMetric = float | str | Mapping[str, float | str]
_NO_OPTIONS = ("method", "quiet", "tidy")


def _description(studies: Sequence[Judged]) -> dict[str, Any]:
    """How the file was read. Its lists gather those of all studies."""
    first, *others = (study.dataset.description() for study in studies)
    for other in others:
        first["rows"] += other["rows"]
        for key in ("scales", "set_aside"):
            first[key] |= other[key]
        for key in ("understood", "metrics", "ignored", "test"):
            first[key] = list(dict.fromkeys(first[key] + other[key]))
    doubts = distinct(doubt for study in studies for doubt in study.doubts)
    return first | {"doubts": list(map(str, doubts))}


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
    tidy: FilePath | None = None,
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
    ignore_column: Names | None = None,
    where: Mapping[str, Any] | Names | None = None,
    skip_rows: int | str | Sequence[int | str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    scale: Mapping[str, str] | Names | None = None,
    confirm: Names | None = None,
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
    tidy: also write the table as it was understood to this CSV file.

    The further keywords are those of the reader, of `Method` and of `two_stage`, in that order.
    """
    arguments = dict(locals())
    reading_of(unknown)
    file = os.fspath(data) if isinstance(data, str | os.PathLike) else None
    if tidy is not None:
        check_csv_path(tidy, filter(None, [file]))
    keywords = arguments | {"data": None, "unknown": None, "bonferroni": bonferroni or None}
    given = {name: value for name, value in keywords.items() if value is not None}
    call, studies = call_of("analyze", arguments | {"data": file or ...}), judged(data, given)
    refuse_doubtful_pass(data, given, studies, call)
    if tidy is not None:
        write_csv(tidy, [tidy_table({name: each.dataset for name, each in studies.items()})])
    every, several = list(studies.values()), len(studies) > 1
    results, reading = [m for study in every for m in study.results], _description(every)
    others = [*(line for study in every for line in study.warnings), *idle_options(given, every)]
    warnings = tuple(dict.fromkeys([*reading["doubts"], *others]))
    warn(warnings)
    return AnalysisResult(
        passed=report.joint_verdict(results),
        headline="\n".join(x.headline(name if several else "") for name, x in studies.items()),
        metrics=Frozen({result.name: result for result in results}),
        file=file,
        studies=Frozen({name: each.passed for name, each in studies.items()}) if several else None,
        _call=call,
        n2=None if several else report.more_subjects(results),
        reading=Frozen(reading),
        options=Frozen({name: plain(x) for name, x in given.items() if name not in _NO_OPTIONS}),
        warnings=warnings,
    )
