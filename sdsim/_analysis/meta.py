"""`meta_study`: the group-by-treatment test across many real studies."""

import itertools
import math
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Unpack

import numpy as np
import pandas as pd
from scipy import stats

from sdsim._assessment.fitted import Fitted
from sdsim._assessment.groups import p_gxt
from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._base.frozen import Frozen
from sdsim._base.metrics import is_time
from sdsim._base.rates import exact_interval
from sdsim._base.types import Axes, Data, Figure, FigureSize, FilePath, Record
from sdsim._commands.job import job
from sdsim._methods.groups import GXT_LEVEL
from sdsim._options.reading import ReadingKeywords
from sdsim._output import plots, text
from sdsim._output.document import Document, Finding, Plot, Section, Tabular
from sdsim._output.result import Result
from sdsim._tables.dataset import Dataset
from sdsim._tables.options import reading_of
from sdsim._tables.studies import read_studies, warnings_of


@dataclass(frozen=True, kw_only=True, repr=False)
class MetaStudyResult(Result):
    """The result of `meta_study`.

    Attributes
    ----------
    metrics
        A summary of the tests of each metric.
    tests
        The p value of each data set, or the reason why it has none.

    Examples
    --------
    >>> round(sdsim.meta_study("examples/two_groups_24.csv").tests[0]["p_gxt"], 4)
    0.025
    """

    metrics: Mapping[str, Record]
    tests: tuple[Record, ...]
    gxt_level: float
    files: tuple[str, ...]
    doubts: tuple[str, ...] = ()

    def _document(self) -> Document:
        rows = [
            (
                name,
                each["datasets"],
                text.percent(each["significant"]),
                text.percent(each["binomial_limit"]),
                "more than chance explains" if each["exceeds_limit"] else "within chance",
                f"{each['median_p']:.4f}",
                f"{each['ks_p']:.4f}",
            )
            for name, each in self.metrics.items()
        ]
        header = (
            "Metric",
            "Data sets",
            "Significant",
            "Binomial limit",
            "Verdict",
            "Median p",
            "Kolmogorov-Smirnov p",
        )
        lead = f"Group-by-treatment test at level {self.gxt_level:g}"
        if self.doubts:
            lead += ", but the reading of the file is in doubt"
        tests = [
            (x["dataset"], x["metric"], x["n"], x["groups"], text.figure(x["p_gxt"]))
            for x in self.tests
        ]
        results = Section(
            "Results",
            [
                Tabular("The tests of each metric", rows, header),
                Plot("The quantiles of p against those of the uniform distribution.", self.plot),
                Tabular(
                    "Each test", tests, ("Data set", "Metric", "n", "Groups", "p"), brief=False
                ),
            ],
        )
        return Document("Meta-study of the interaction", [Finding(lead)], [results], self.doubts)

    def _sources(self) -> tuple[str, ...]:
        return self.files

    def to_frame(self) -> pd.DataFrame:
        """A DataFrame with one row for each test of a data set and a metric."""
        return pd.DataFrame(self.tests)

    def plot(
        self,
        path: FilePath | None = None,
        *,
        ax: Axes | None = None,
        figure_size: FigureSize | None = None,
        dpi: int | None = None,
    ) -> Figure:
        """Draw the Q–Q plot of each metric's p values against the uniform distribution."""
        figure, [axes] = plots.panels(ax=ax)
        for index, (name, rows) in enumerate(
            self.to_frame().dropna(subset="p_gxt").groupby("metric")
        ):
            expected = (np.arange(len(rows)) + 0.5) / len(rows)
            plots.uniform_qq(
                axes,
                expected,
                np.sort(rows.p_gxt),
                index,
                f"{plots.label(name)} ({len(rows)})",
            )
        axes.legend(title="Metric (data sets)")
        plots.entitle(figure, [axes], "The group-by-treatment test across studies")
        return self._saved(figure, path, figure_size, dpi)


def _tests(name: str, dataset: Dataset) -> Iterator[Frozen]:
    for metric, test in itertools.product(dataset.metrics, dataset.tests):
        if is_time(metric) or np.isnan(dataset.measures.numbers[metric]).all():
            continue
        try:
            fitted = Fitted(dataset.observed(metric, test))
        except InputError as error:
            raise InputError(f"Data set {values.shown(name)}: {error}") from None
        p = p_gxt(fitted)
        yield Frozen(
            dataset=name,
            metric=metric,
            test=dataset.treatments[test],
            n=fitted.layout.n,
            groups=len(fitted.layout.groups),
            p_gxt=p,
            reason="fewer than two groups can be compared" if p is None else None,
        )


def _summary(p: list[float], level: float) -> Frozen:
    share = sum(each < level for each in p) / len(p)
    limit = exact_interval(math.floor(len(p) * level + 1e-9), len(p), 0.05)[1]
    test = stats.kstest(p, "uniform")
    return Frozen(
        datasets=len(p),
        significant=share,
        binomial_limit=limit,
        exceeds_limit=share > limit,
        median_p=float(np.median(p)),
        ks_statistic=float(test.statistic),
        ks_p=float(test.pvalue),
    )


@job
def meta_study(
    data: Data, *, gxt_level: float = GXT_LEVEL, **reading: Unpack[ReadingKeywords]
) -> MetaStudyResult:
    """Test whether the group-by-treatment interaction is significant more often than by chance.

    Parameters
    ----------
    data
        A path or a DataFrame, or a list of them. Columns named source, study, code, analyte and
        drug identify the data sets within one table.
    **reading
        The options for reading a file, as in `analyze`.

    Returns
    -------
    MetaStudyResult
        The test in each data set, and a summary for each metric.

    Examples
    --------
    >>> data = sdsim.simulate(sdsim.Study(design="2x2x2", groups=[12, 12], cv=0.3), nsims=20)
    >>> len(sdsim.meta_study(data).tests)
    20
    """
    level, options = values.level("gxt_level", gxt_level), reading_of(reading)
    sources = list(data) if isinstance(data, list | tuple) else [data]
    names = [
        os.fspath(each) if isinstance(each, str | os.PathLike) else f"table {at}"
        for at, each in enumerate(sources, 1)
    ]
    tests: list[Frozen] = []
    doubts: list[str] = []
    warnings: list[str] = []
    for source, name in zip(sources, names, strict=True):
        for study, dataset in read_studies(source, options, meta=True).items():
            parts = [name if len(sources) > 1 else "", study]
            tests += _tests(" / ".join(filter(None, parts)) or "1", dataset)
            of = f"{name}: " if len(sources) > 1 else ""
            doubts += [f"{of}{doubt}" for doubt in dataset.table.doubts]
            warnings += [f"{of}{line}" for line in warnings_of([dataset])]
    found: dict[str, list[float]] = {}
    for test in tests:
        if test["p_gxt"] is not None:
            found.setdefault(test["metric"], []).append(test["p_gxt"])
    if not found:
        raise InputError(
            "No data set has two groups that can be compared. Check the group or site column."
        )
    untested = len(tests) - sum(map(len, found.values()))
    warnings = list(dict.fromkeys(warnings))
    if untested:
        warnings.append(
            f"{untested} of {len(tests)} tests are left out, as fewer than two groups can be "
            "compared."
        )
    return MetaStudyResult(
        metrics=Frozen({metric: _summary(p, level) for metric, p in found.items()}),
        tests=tuple(tests),
        gxt_level=level,
        files=tuple(names),
        doubts=tuple(dict.fromkeys(doubts)),
        warnings=tuple(warnings),
    )
