"""`analyze`: judge a real study with the models and rules of the simulator."""

import os
from collections.abc import Mapping, Sequence
from typing import Unpack

from sdsim._analysis.excluded import with_excluded_values
from sdsim._analysis.request import Judged, idle_options, judged
from sdsim._analysis.results import AnalysisResult
from sdsim._analysis.rivals import refuse_doubtful_pass
from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._base.frozen import Frozen
from sdsim._base.types import Data, FilePath, Json
from sdsim._commands.job import call_of, job
from sdsim._methods.method import Method
from sdsim._options.jobs import checked
from sdsim._options.method import MethodKeywords
from sdsim._options.reading import ReadingKeywords
from sdsim._output.files import check_csv_path, write_csv
from sdsim._output.result import plain
from sdsim._reporting import verdicts
from sdsim._tables.doubts import distinct
from sdsim._tables.tidy import tidy_table

_NO_OPTIONS = ("method", "quiet", "tidy")


def _description(studies: Sequence[Judged]) -> Json:
    """How the file was read. Its lists gather those of all studies."""
    first, *others = (study.dataset.description() for study in studies)
    for other in others:
        first["rows"] += other["rows"]
        for key in ("scales", "set_aside"):
            first[key] |= other[key]
        for key in ("understood", "metrics", "ignored", "test"):
            first[key] = list(dict.fromkeys(first[key] + other[key]))
    doubts = distinct(doubt for study in studies for doubt in study.doubts)
    assumed = dict.fromkeys(str(each) for study in studies for each in study.assumed)
    return first | {"doubts": list(map(str, doubts)), "assumed": list(assumed)}


def _refuse_ungrouped(studies: Mapping[str, Judged]) -> None:
    for name, study in studies.items():
        stages, _, groups, _ = study.dataset.grouping
        if len(groups) > max(stages, 1):  # the reader lists each stage as a group
            continue
        what = f"study {values.shown(name)}" if len(studies) > 1 else "the file"
        cause = f"no column of {what} was read as the group"
        if column := study.dataset.table.roles.get("group"):
            within = " in each stage" if stages > 1 else ""
            cause = f"column {values.shown(column)} of {what} holds only one group{within}"
        raise InputError(
            f"require_groups asks for a study in groups, but {cause}. Give each subject's group "
            "in a column, and name it as group_column. If the study was run as one group, leave "
            "require_groups out."
        )


class Keywords(MethodKeywords, ReadingKeywords, total=False):
    title: str | None
    bonferroni: bool
    margin: float | None
    require_groups: bool
    pool_below: int | None
    fake_groups: int | None
    seed: int | None
    quiet: bool
    tidy: FilePath | None
    # Two stages, as in `two_stage`
    scheme: str | None
    alpha2: float | None
    planned_theta0: float | None
    target: float | None
    power_method: str | None
    min_n2: int | None
    max_n: int | None
    cut_n: int | None
    n2: int | None
    weights: float | Sequence[float] | None
    futility_ci: float | str | None
    futility_pe: float | str | None


@job
def analyze(
    data: Data,
    method: Method | str | Mapping[str, Method | str] | None = None,
    **keywords: Unpack[Keywords],
) -> AnalysisResult:
    """Analyse each metric of a real study, and decide whether the study shows bioequivalence.

    Parameters
    ----------
    data
        The path of a data file, or a DataFrame.
    method
        The decision rule, as a name, a `Method` or a `Rule`, or a dict of those by metric. The
        default follows the EMA: it is ema for the Cmax of a replicate design, and otherwise abe. If
        you give limits but no method, it is abe.

    Returns
    -------
    AnalysisResult
        The verdict on the study, and the figures of each metric.

    References
    ----------
    European Medicines Agency, "Guideline on the Investigation of Bioequivalence" (2010).

    Examples
    --------
    >>> result = sdsim.analyze("examples/patterson_jones_54.csv")
    >>> result.passed, round(result.metrics["AUC"].pe, 4)
    (True, 1.0933)
    """
    file, tidy = (
        os.fspath(data) if isinstance(data, str | os.PathLike) else None,
        keywords.get("tidy"),
    )
    if tidy is not None:
        check_csv_path(tidy, filter(None, [file]))
    switches = {name: keywords.get(name) or None for name in ("bonferroni", "require_groups")}
    given = {"method": method, **keywords, **switches}
    given = {name: value for name, value in given.items() if value is not None}
    title, studies = checked("title", given.get("title")), judged(data, given)
    if checked("require_groups", given.get("require_groups"), False):
        _refuse_ungrouped(studies)
    refuse_doubtful_pass(data, given, studies, call_of("analyze", {"data": data, **given}))
    if tidy is not None:
        write_csv(tidy, [tidy_table({name: each.dataset for name, each in studies.items()})])
    every, several = list(studies.values()), len(studies) > 1
    results, reading = with_excluded_values(data, every), _description(every)
    others = [*(line for study in every for line in study.warnings), *idle_options(given, every)]
    warnings = tuple(dict.fromkeys([*reading["doubts"], *others]))
    return AnalysisResult(
        passed=verdicts.joint_verdict(results),
        headline="\n".join(x.headline(name if several else "") for name, x in studies.items()),
        metrics=Frozen({result.name: result for result in results}),
        title=title,
        file=file,
        studies=Frozen({name: each.passed for name, each in studies.items()}) if several else None,
        n2=None if several else verdicts.more_subjects(results),
        reading=Frozen(reading),
        options=Frozen({name: plain(x) for name, x in given.items() if name not in _NO_OPTIONS}),
        warnings=warnings,
    )
