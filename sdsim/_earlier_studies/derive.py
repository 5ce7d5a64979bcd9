"""`derive_cv`: the CV behind a published interval or limit, of a pilot, or of a pool."""

import math
import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Unpack

from sdsim._base import values
from sdsim._base.errors import InputError, NoHeader, refuse_unused, without_effect
from sdsim._base.frozen import Frozen
from sdsim._base.lognormal import cv_of, variance_of
from sdsim._base.shell import command_line
from sdsim._base.types import Data, Json, Numbers, Record, Sizes
from sdsim._commands.job import job
from sdsim._earlier_studies.published import Earlier, earlier_of, fit_of, pooled, ratio_or_percent
from sdsim._layouts.layout import Layout, is_parallel, replicates, sources_of
from sdsim._methods.defaults import criteria_of
from sdsim._methods.method import Method, analysis_of, as_method, preset_of
from sdsim._methods.presets import PRESETS
from sdsim._methods.quantiles import chi_ratio
from sdsim._options.jobs import checked
from sdsim._options.reading import ReadingKeywords
from sdsim._output import text
from sdsim._output.document import Code, Document, Finding, Part, Section, Tabular, Text
from sdsim._output.result import Result, private
from sdsim._study.study import Study, layout_of

if TYPE_CHECKING:
    from sdsim._earlier_studies.pilot import OfMetric

_ROUNDING = 5e-5  # a limit is published to 0.01%
_CONFIDENCE = 0.8


@dataclass(frozen=True, kw_only=True, repr=False)
class DeriveCvResult(Result):
    """The result of `derive_cv`.

    Attributes
    ----------
    cv, df, kind
        The CV, its degrees of freedom, and which kind of CV it is.
    cv_lower, cv_upper, confidence
        The confidence limits of the CV, each of which is one-sided at the level `confidence`.
    pe, theta0_se
        The point estimate and the standard error of its log, if they are known.
    command
        The `sample-size` command to run next.
    studies
        The studies of a pool.
    by_metric, metric
        For a pilot, the figures of each metric; and the metric with the highest CV, which the other
        attributes describe.
    assumed
        The assumptions that sdsim has made in reading the file.

    Examples
    --------
    >>> round(sdsim.derive_cv(cv=0.3, design="2x2x2", n=24).cv_upper, 3)
    0.351
    """

    cv: float
    df: float | None
    cv_lower: float | None
    cv_upper: float | None
    confidence: float
    pe: float | None
    theta0_se: float | None
    kind: str
    studies: tuple[Record, ...] | None
    file: str | None
    command: str
    notes: tuple[str, ...]
    doubts: tuple[str, ...] = ()
    assumed: tuple[str, ...] = ()
    metric: str | None = None
    by_metric: Mapping[str, Record] | None = None
    _files: tuple[str, ...] = private()

    def _sources(self) -> tuple[str, ...]:
        return self._files

    def _document(self) -> Document:
        headline = f"{text.capitalised(self.kind)} {text.percent(self.cv)}"
        rows, advice = [], []
        if self.df:
            headline += f" on {self.df:g} df"
            rows.append(
                (
                    f"Upper {text.in_percent(self.confidence)} limit, one-sided",
                    text.percent(self.cv_upper),
                )
            )
        if self.metric:
            several = len(self.by_metric or ()) > 1
            headline += f" for {self.metric}{', which has the highest' if several else ''}"
        if self.doubts:
            headline += ", but the reading of the file is in doubt"
        if self.df and self.df >= 2:
            advice.append(f"For the expected power, add --cv-df {self.df:g}.")
        if self.pe is not None:
            rows += [
                ("Point estimate", text.percent(self.pe)),
                ("SE of its log", f"{self.theta0_se:.4f}"),
            ]
            flags = f"--theta0 {self.pe:.4f} --theta0-se {self.theta0_se:.4f}"
            advice.append(f"To allow for the uncertainty of the estimate too, give {flags}.")
        pool = [
            (x["row"], x["design"], f"{x['df']:g}", *map(text.percent, (x["cv"], x["cv_upper"])))
            for x in self.studies or ()
        ]
        results: list[Part] = [
            _of_metrics(self.by_metric, self.confidence)
            if self.by_metric
            else Tabular("The CV and its confidence limits", rows),
            Tabular(
                "The studies that were pooled", pool, ("Row", "Design", "df", "CV", "Upper limit")
            ),
            Text(["Note: " + each for each in self.notes]),
        ]
        following = Section(
            "To plan a study, run this with the ratio that you expect:",
            [Code(self.command), Text([] if self.by_metric else advice)],
            named=True,
        )
        flags_by_metric = [row for each in (self.by_metric or {}).items() for row in _flags(*each)]
        planning = Section(
            "To plan with all estimates from the pilot study, give these flags:",
            [Tabular("The flags of sample-size for each metric", flags_by_metric)],
            named=True,
        )
        return Document(
            "CV from earlier studies",
            [Finding(headline, [f"Assumed: {each}" for each in self.assumed])],
            [Section("Results", results), following, planning],
            self.doubts,
        )


def _of_metrics(metrics: Mapping[str, Record], confidence: float) -> Tabular:
    def with_df(cv: float | None, df: float | None) -> str:
        return f"{text.percent(cv)} ({df:g} df)" if df else "-"

    rows = [
        (
            *(name, with_df(x["cv"], x["df"]), text.percent(x["cv_upper"])),
            *(with_df(x["cv_wr"], x["df_wr"]), with_df(x["cv_wt"], x["df_wt"])),
            *(text.percent(x["pe"]), text.figure(x["theta0_se"])),
        )
        for name, x in metrics.items()
    ]
    upper = f"Upper {text.in_percent(confidence)} limit"
    header = ("Metric", "CV", upper, "CVwR", "CVwT", "Estimate", "SE of its log")
    return Tabular("The estimates from the pilot study", rows, header).without_blanks()


def _flags(name: str, x: Record) -> Iterator[tuple[str, str]]:
    def line(cvs: str, df: float) -> str:
        cvs += f" --cv-df {df:g}" if df >= 2 else ""
        return f"{cvs} --theta0 {x['pe']:.4f} --theta0-se {x['theta0_se']:.4f}"

    yield name, line(f"--cv {x['cv']:.4f}", x["df"])
    if x["cv_wr"] and x["cv_wt"]:
        # CVwT and CVwR move together, so the one on fewer df sets the uncertainty.
        cvs = f"--cv-t {x['cv_wt']:.4f} --cv-r {x['cv_wr']:.4f}"
        yield f"{name}, with CVwT and CVwR", line(cvs, min(x["df_wr"], x["df_wt"]))
    elif x["cv_wr"]:
        yield f"{name}, with CVwR for both", line(f"--cv {x['cv_wr']:.4f}", x["df_wr"])


def _from_limit(limit: object, method: Method, sizes: Json) -> Earlier:
    criteria, given = criteria_of(method), ratio_or_percent("limit", limit)
    if not criteria.r_const or criteria.narrow:
        raise InputError(
            f"A CV cannot be derived from a limit of method {method.name}. Use method ema, hc or "
            "fda."
        )
    upper, slack = max(given, 1 / given), _ROUNDING * max(1, given**-2)
    least = math.exp(max(criteria.upper, criteria.r_const * criteria.switch))
    if upper <= least + slack:
        raise InputError(
            f"limit {given:g} is not expanded, so it gives only a bound: CVwR was at most "
            f"{cv_of(max(criteria.switch, 0) ** 2):.0%}. Derive the CV from the interval instead."
        )
    if upper >= math.exp(preset_of(method).limits(criteria, min(criteria.cap, 10))[1]) - slack:
        raise InputError(
            f"limit {given:g} is at or past the cap, so it gives only a bound: CVwR was at least "
            f"{cv_of(min(criteria.cap, 10) ** 2):.4g}. Derive the CV from the interval instead."
        )
    variance = (math.log(upper) / criteria.r_const) ** 2
    if all(each is None for each in sizes.values()):
        return Earlier(variance, None, notes=("Give design and n for its confidence limit.",))
    layout = layout_of(Study(cv=0.3, **sizes))
    if not replicates(layout, "R"):
        raise InputError(f"Design {layout.design} has no CVwR. Give the study's replicate design.")
    form = analysis_of(method).variances_under(preset_of(method)).reference
    return Earlier(variance, fit_of(layout, form).df, layout)


def _figures(study: Earlier, confidence: float) -> Json:
    found = {"cv": float(cv_of(study.variance)), "df": study.df}
    for name, tail in (("cv_lower", 1 - confidence), ("cv_upper", confidence)):
        most = variance_of(1e100)
        found[name] = study.df and float(
            cv_of(min(study.variance * chi_ratio(tail, study.df), most))
        )
    return found


def _metric_figures(metric: "OfMetric", confidence: float) -> Record:
    found = _figures(metric.overall, confidence)
    for letter, own in (("r", metric.reference), ("t", metric.test)):
        found[f"cv_w{letter}"] = own and float(cv_of(own.variance))
        found[f"df_w{letter}"] = own and own.df
    return Frozen(found, pe=metric.overall.pe, theta0_se=metric.overall.se)


def _from_pilot(
    data: Data, reading: Record, analysis: str | None, confidence: float
) -> tuple[Earlier, Json]:
    from sdsim._earlier_studies.pilot import metrics_of, read_pilot
    from sdsim._tables.options import reading_of

    pilot = read_pilot(data, reading_of(reading))
    metrics, table = metrics_of(pilot, analysis), pilot.table
    highest = max(metrics, key=lambda name: metrics[name].overall.variance)
    noted: dict[str, list[str]] = {}
    for name, each in metrics.items():
        for note in each.overall.notes:
            noted.setdefault(note, []).append(name)
    notes = (
        x if len(who) == len(metrics) else f"{', '.join(who)}: {x}" for x, who in noted.items()
    )
    doubts = tuple(map(str, table.doubts))
    return metrics[highest].overall._replace(notes=tuple(notes)), {
        "metric": highest,
        "by_metric": Frozen({x: _metric_figures(each, confidence) for x, each in metrics.items()}),
        "assumed": tuple(map(str, table.assumed)),
        "doubts": doubts,
        "warnings": (*doubts, *table.warnings),
    }


def _from_pool(
    data: Data, reading: Record, analysis: str | None, confidence: float, *, with_design: bool
) -> tuple[Earlier, Json]:
    from sdsim._earlier_studies.pool import read_pool
    from sdsim._tables.options import TableKeywords, reading_of

    studies, doubts = read_pool(data, reading_of(reading), analysis, with_design=with_design)
    of_pilots = {x: each for x, each in reading.items() if x not in TableKeywords.__annotations__}
    refuse_unused("on a table of studies", **of_pilots)
    pool = tuple(
        Frozen(row=row, design=each.layout and each.layout.design, **_figures(each, confidence))
        for row, each in studies.items()
    )
    return pooled(studies), {"studies": pool, "doubts": tuple(doubts), "warnings": tuple(doubts)}


def _from_file(
    data: Data, reading: Record, analysis: str | None, confidence: float
) -> tuple[Earlier, Json]:
    """With the fields of the result that only a pilot or a pool has."""
    with suppress(NoHeader):
        return _from_pool(data, reading, analysis, confidence, with_design=True)
    with suppress(NoHeader):
        return _from_pilot(data, reading, analysis, confidence)
    # It is neither, and this says what it lacks.
    return _from_pool(data, reading, analysis, confidence, with_design=False)


@job
def derive_cv(
    data: Data | None = None,
    *,
    ci: Numbers | None = None,
    limit: float | str | None = None,
    cv: float | str | None = None,
    cv_df: float | None = None,
    design: str | None = None,
    n: Sizes | None = None,
    groups: Sizes | None = None,
    layout: Layout | Data | None = None,
    alpha: float | None = None,
    analysis: str | None = None,
    method: Method | str | None = None,
    confidence: float = _CONFIDENCE,
    **reading: Unpack[ReadingKeywords],
) -> DeriveCvResult:
    """Derive a CV and its confidence limits from published figures, a pilot or a pool of studies.

    Parameters
    ----------
    data
        A file or a DataFrame. It holds either the values of a pilot study, as `analyze` reads them,
        or a row for each study to pool, with its design, its n, and its cv or interval.

    Returns
    -------
    DeriveCvResult
        The CV, its degrees of freedom and its one-sided confidence limits.

    Notes
    -----
    An interval is taken to come from the ANOVA, which with groups is model II, unless `analysis` is
    isc. Its half-width on the log scale is t √(f σ²). The design and the analysis give the factor f
    and the degrees of freedom of t, and the CV is √(exp(σ²) − 1).

    Examples
    --------
    >>> round(sdsim.derive_cv(ci=(0.806, 1.095), design="2x2x2", n=[18, 18]).cv, 4)
    0.3991
    """
    confidence = checked("confidence", confidence)
    if analysis is not None:
        analysis = values.choice("analysis", analysis, ("anova", "isc"))
    sizes: Json = {"design": design, "n": n, "groups": groups, "layout": layout}
    single: Json = {"ci": ci, "cv": cv, "cv_df": cv_df, "alpha": alpha}
    more: Json = {"studies": None}
    planned = "abe"
    if data is None:
        refuse_unused("without a table of studies or a pilot", **reading)
    if data is not None:
        refuse_unused(
            "together with a table of studies or a pilot",
            limit=limit,
            method=method,
            **single,
            **sizes,
        )
        found, of_the_file = _from_file(data, reading, analysis, confidence)
        more |= of_the_file
    elif limit is not None:
        refuse_unused("together with limit", **single, analysis=analysis)
        rule = as_method(method or "ema")
        found, planned = _from_limit(limit, rule, sizes), rule.name
    else:
        refuse_unused("without limit", method=method)
        found = earlier_of(**single, analysis=analysis, **sizes)
    kind = "total CV" if found.layout and is_parallel(found.layout) else "within-subject CV"
    kind = "CVwR" if limit is not None else kind if found.layout else "CV"
    figures = _figures(found, confidence)
    design = found.layout.design if found.layout else "2x2x2" if planned == "abe" else "2x2x4"
    if not found.df and confidence != _CONFIDENCE:
        idle = without_effect("without the study's design and n", confidence=confidence)
        more["warnings"] = tuple(idle)
    file = os.fspath(data) if isinstance(data, str | os.PathLike) else None
    return DeriveCvResult(
        **more,
        **figures,
        confidence=confidence,
        pe=found.pe,
        theta0_se=found.se,
        kind=kind,
        file=file,
        _files=(file,) if file else sources_of(found.layout),
        command=f"sdsim sample-size --method {planned} --design {command_line([design])} --cv "
        f"{figures['cv']:.4f} --theta0 {PRESETS[planned].theta0:g}",
        notes=found.notes,
    )
