"""The results of `analyze`."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from sdsim._analysis import blocks, plot, report
from sdsim._analysis.planning import joint_study
from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._base.frozen import frozen
from sdsim._base.lognormal import cv_of
from sdsim._layouts.layout import Layout, sources_of
from sdsim._methods.method import Method
from sdsim._output import plots
from sdsim._output.files import FilePath
from sdsim._output.page import Page, Reportable
from sdsim._output.result import NOT_IN_JSON, fields_of
from sdsim._stages.real import CombinationBlock, InterimBlock
from sdsim._study.study import Study


@dataclass(frozen=True, kw_only=True, repr=False)
class MetricResult:
    """One metric. A field that does not apply is None; docs/analysis.md explains each.

    `passed` is None if there is no verdict: a fit did not converge, or a second stage is due.
    """

    name: str
    pe: float | None
    ci_lower: float | None
    ci_upper: float | None
    df: float | None
    passed: bool | None
    limit_lower: float | None
    limit_upper: float | None
    criteria: Mapping[str, bool | None]
    model: str
    method: Method
    design: str
    n: int
    n_per_sequence: Mapping[str, int]
    observations: int
    left_out: Mapping[str, tuple[str, ...]]
    descriptives: Mapping[str, Mapping[str, float | None]]
    scale: str = "ratio"
    se: float | None = None
    mse: float | None = None
    p_difference: float | None = None
    cv_within: float | None = None
    cv_between: float | None = None
    cv_total: float | None = None
    cv_wr: float | None = None
    cv_wt: float | None = None
    swr: float | None = None
    swt: float | None = None
    df_wr: float | None = None
    df_wt: float | None = None
    sd_ratio: float | None = None
    sd_ratio_upper: float | None = None
    scaled: bool | None = None
    bound: float | None = None
    contrasts: blocks.Contrasts | None = None
    noncentral: blocks.Noncentral | None = None
    mixed: blocks.Mixed | None = None
    anova: Mapping[str, blocks.AnovaLine] | None = None
    ranks: blocks.Ranks | None = None
    outliers: blocks.Outliers | None = None
    p_gxt: float | None = None
    interaction_class: str | None = None
    groups: Mapping[str, blocks.Group] | None = None
    fake_groups: blocks.FakeGroups | None = None
    interim: InterimBlock | None = None
    combination: CombinationBlock | None = None
    second_stage: blocks.SecondStage | None = None
    alternatives: Mapping[str, blocks.Alternative] = field(default_factory=dict)
    primary: bool = True
    study: str | None = None
    notes: tuple[str, ...] = ()
    layout: Layout = field(metadata=NOT_IN_JSON)
    _observed: Any = field(default=None, compare=False, metadata=NOT_IN_JSON)
    _column: str = field(default="", compare=False, metadata=NOT_IN_JSON)
    _scheme: Any = field(default=None, compare=False, metadata=NOT_IN_JSON)

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            object.__setattr__(self, name, frozen(value))

    def __repr__(self) -> str:
        return report.of_metric(self)

    def to_dict(self) -> dict[str, Any]:
        return fields_of(self)

    def to_study(self, *, uncertainty: bool = False) -> Study:
        """A study with this layout and these CVs, for `type1_error` or `adjust_alpha`.

        Where T is not replicated, its CV is taken to be that of R. With `uncertainty` it is a
        pilot to plan from: its design without its size, the estimate with its SE, and the CVs' df.
        """
        study = self._as_it_was()
        if not uncertainty:
            return study
        if self.se is None:
            raise InputError(
                "This analysis has no SE to carry along. Analyse the study without a scheme."
            )
        # CVwT and CVwR move together, so the one on fewer df sets the doubt.
        df = min(filter(None, (self.df_wr, self.df_wt))) if self.cv_wr else self.df
        return replace(
            study, layout=None, design=self.design, theta0=self.pe, theta0_se=self.se, cv_df=df
        )

    def _as_it_was(self) -> Study:
        mixed: Mapping[str, Any] = self.mixed or {}
        between = mixed.get("var_between", mixed.get("var_between_r"))
        cv_between = self.cv_between if between is None else float(cv_of(between))
        if self.cv_wr:
            cv_t = self.cv_wt or self.cv_wr
            return Study(layout=self.layout, cv_t=cv_t, cv_r=self.cv_wr, cv_between=cv_between)
        if self.model == "welch":
            return Study(
                layout=self.layout,
                cv_t=self.descriptives["T"]["cv"],
                cv_r=self.descriptives["R"]["cv"],
            )
        if not (self.cv_within or self.cv_total):
            raise InputError(
                f"The analysis of {values.shown(self.name)} gives no CV. Use analysis anova."
            )
        return Study(layout=self.layout, cv=self.cv_within or self.cv_total, cv_between=cv_between)


@dataclass(frozen=True, kw_only=True, repr=False)
class AnalysisResult(Reportable):
    """`passed` is the study's verdict: all primary metrics pass. It is False if one fails, and
    otherwise None if one has no verdict, or if there is none. `headline` says it in words, with all
    that qualifies it. With several studies in the file, `studies` has the verdict of
    each, and `passed` is that of all. `reading` says how the file was read, and `options` holds the
    keywords that were given. If a two-stage study goes on, `n2` is the size of its stage 2."""

    passed: bool | None
    headline: str
    metrics: Mapping[str, MetricResult]
    studies: Mapping[str, bool | None] | None
    file: str | None
    reading: Mapping[str, Any]
    options: Mapping[str, Any]
    n2: int | None = None
    _call: Any = field(default=None, compare=False, metadata=NOT_IN_JSON)

    def _sources(self) -> tuple[str, ...]:
        return sources_of(*(each.layout for each in self.metrics.values()))

    def _report(self) -> str:
        return report.of_study(self)

    def _page(self) -> Page:
        from sdsim._analysis.page import page_of

        return page_of(self)

    def _figures(self) -> list[tuple[str, Any]]:
        return list(plot.draw_apart(list(self.metrics.values())))

    def to_frame(self) -> Any:
        """One row for each metric, with the fields that are single values."""
        import pandas as pd

        rows = (each.to_dict() for each in self.metrics.values())
        return pd.DataFrame(
            {k: v for k, v in row.items() if not isinstance(v, dict | list | None)} for row in rows
        )

    def to_study(self, metric: str | None = None, *, uncertainty: bool = False) -> Study:
        """`MetricResult.to_study` of the named metric, or else of all primary metrics.

        Several metrics get the layout of the observations that they share, the correlation of
        their residuals and the largest of their between-subject CVs.
        """
        if metric is not None:
            return self.metrics[values.choice("metric", metric, self.metrics)].to_study(
                uncertainty=uncertainty
            )
        chosen = {name: each for name, each in self.metrics.items() if each.primary} or self.metrics
        if len(chosen) == 1:
            return next(iter(chosen.values())).to_study(uncertainty=uncertainty)
        if self.studies or len(self.reading["test"]) > 1:
            raise InputError(
                f"There are several comparisons ({values.shown(', '.join(chosen))}). Name one."
            )
        parts = {name: each.to_study(uncertainty=uncertainty) for name, each in chosen.items()}
        return joint_study(parts, [each._observed for each in chosen.values()])

    def plot(self, path: FilePath | None = None, *, ax: Any = None) -> Any:
        """The intervals against their limits, by metric and group, and the residual box plots."""
        return plots.finished(plot.draw(list(self.metrics.values()), self.headline, ax), path, self)
