"""`derive_cv`: the CV behind a published interval or limit, or of a pool of studies."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass

from sdsim._base.errors import InputError, refuse_unused, without_effect
from sdsim._base.frozen import Frozen
from sdsim._base.lognormal import cv_of, variance_of
from sdsim._base.shell import command_line
from sdsim._base.types import Data, Given, Json, Record
from sdsim._commands.job import job
from sdsim._earlier_studies.published import Earlier, earlier_of, fit_of, pooled, ratio_or_percent
from sdsim._layouts.layout import is_parallel, replicates, sources_of
from sdsim._methods.defaults import criteria_of
from sdsim._methods.method import Method, analysis_of, as_method, preset_of
from sdsim._methods.presets import PRESETS
from sdsim._methods.quantiles import chi_ratio
from sdsim._options.jobs import checked
from sdsim._output import text
from sdsim._output.document import Code, Document, Finding, Part, Section, Tabular, Text
from sdsim._output.result import Result, private
from sdsim._study.study import Study, layout_of

_ROUNDING = 5e-5  # a limit is published to 0.01%
_CONFIDENCE = 0.8


@dataclass(frozen=True, kw_only=True, repr=False)
class DeriveCvResult(Result):
    """`cv_lower` and `cv_upper` are each one-sided, at `confidence`. `kind` says which CV it is.

    `command` is the `sample-size` command to run next, and `studies` lists those of a pool.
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
        if self.doubts:
            headline += ", but the reading is in doubt"
        if self.df and self.df >= 2:
            advice.append(f"For the expected power, add --cv-df {self.df:g}.")
        if self.pe is not None:
            rows += [
                ("Point estimate", text.percent(self.pe)),
                ("SE of its log", f"{self.theta0_se:.4f}"),
            ]
            flags = f"--theta0 {self.pe:.4f} --theta0-se {self.theta0_se:.4f}"
            advice.append(f"To rest on the estimate too, give {flags}.")
        pool = [
            (x["row"], x["design"], f"{x['df']:g}", *map(text.percent, (x["cv"], x["cv_upper"])))
            for x in self.studies or ()
        ]
        results: list[Part] = [
            Tabular("What follows from the evidence", rows),
            Tabular(
                "The studies that were pooled", pool, ("Row", "Design", "df", "CV", "Upper limit")
            ),
            Text([f"Note: {each}" for each in self.notes]),
        ]
        following = Section(
            "Next, with the ratio that you expect:", [Code(self.command), Text(advice)], named=True
        )
        return Document(
            "CV from earlier studies",
            [Finding(headline)],
            [Section("Results", results), following],
            self.doubts,
        )


def _from_limit(limit: Given, method: Method, sizes: Json) -> Earlier:
    criteria, given = criteria_of(method), ratio_or_percent("limit", limit)
    if not criteria.r_const or criteria.narrow:
        raise InputError(
            f"A limit of method {method.name} cannot be traced back to a CV. Use ema, hc or fda."
        )
    upper, slack = max(given, 1 / given), _ROUNDING * max(1, given**-2)
    least = math.exp(max(criteria.upper, criteria.r_const * criteria.switch))
    if upper <= least + slack:
        raise InputError(
            f"limit {given:g} is not expanded, so only a bound follows: CVwR was at most "
            f"{cv_of(max(criteria.switch, 0) ** 2):.0%}. Derive the CV from the interval instead."
        )
    if upper >= math.exp(preset_of(method).limits(criteria, min(criteria.cap, 10))[1]) - slack:
        raise InputError(
            f"limit {given:g} is at or past the cap, so only a bound follows: CVwR was at least "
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


@job
def derive_cv(
    data: Data = None,
    *,
    ci: Given = None,
    limit: float | str | None = None,
    cv: float | str | None = None,
    cv_df: float | None = None,
    design: str | None = None,
    n: Given = None,
    groups: Given = None,
    layout: Given = None,
    alpha: float | None = None,
    method: Method | str | None = None,
    confidence: float = _CONFIDENCE,
    sheet: str | None = None,
    ignore_column: str | Sequence[str] | None = None,
    skip_rows: int | str | Sequence[int | str] | None = None,
    confirm: str | None = None,
    keep_rows: int | str | Sequence[int | str] | None = None,
    decimal: str | None = None,
) -> DeriveCvResult:
    """A CV with its one-sided confidence limits, from an interval, a limit, a CV or a pool.

    `data` is a file or DataFrame of studies to pool, each with design, n and a cv or interval.
    An interval is taken to be the ANOVA's, and with groups that of model II.
    """
    confidence = checked("confidence", confidence)
    sizes: Json = {"design": design, "n": n, "groups": groups, "layout": layout}
    single: Json = {"ci": ci, "cv": cv, "cv_df": cv_df, "alpha": alpha}
    reading: Json = {
        "sheet": sheet,
        "ignore_column": ignore_column,
        "skip_rows": skip_rows,
        "confirm": confirm,
        "keep_rows": keep_rows,
        "decimal": decimal,
    }
    studies: dict[int, Earlier] = {}
    doubts, planned = list[str](), "abe"
    if data is None:
        refuse_unused("without a table of studies", **reading)
    if data is not None:
        from sdsim._earlier_studies.pool import read_pool
        from sdsim._tables.options import reading_of

        refuse_unused("beside a table of studies", limit=limit, method=method, **single, **sizes)
        studies, doubts = read_pool(data, reading_of(reading))
        found = pooled(studies)
    elif limit is not None:
        refuse_unused("beside limit", **single)
        rule = as_method(method or "ema")
        found, planned = _from_limit(limit, rule, sizes), rule.name
    else:
        refuse_unused("without limit", method=method)
        found = earlier_of(**single, **sizes)
    kind = "total CV" if found.layout and is_parallel(found.layout) else "within-subject CV"
    kind = "CVwR" if limit is not None else kind if found.layout else "CV"
    figures = _figures(found, confidence)
    design = found.layout.design if found.layout else "2x2x2" if planned == "abe" else "2x2x4"
    pool = [
        Frozen(row=row, design=each.layout and each.layout.design, **_figures(each, confidence))
        for row, each in studies.items()
    ]
    warnings = list(doubts)
    if not found.df and confidence != _CONFIDENCE:
        warnings += without_effect("without the study's design and n", confidence=confidence)
    file = os.fspath(data) if isinstance(data, str | os.PathLike) else None
    return DeriveCvResult(
        doubts=tuple(doubts),
        warnings=tuple(warnings),
        **figures,
        confidence=confidence,
        pe=found.pe,
        theta0_se=found.se,
        kind=kind,
        studies=tuple(pool) or None,
        file=file,
        _files=(file,) if file else sources_of(found.layout),
        command=f"sdsim sample-size --method {planned} --design {command_line([design])} --cv "
        f"{figures['cv']:.4f} --theta0 {PRESETS[planned].theta0:g}",
        notes=found.notes,
    )
