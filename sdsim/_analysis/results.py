"""The results of `analyze`."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from sdsim._analysis.to_study import joint_study
from sdsim._assessment.figures import MetricFigures, StudyFigures
from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._base.lognormal import cv_of
from sdsim._base.types import Axes, DataFrame, Figure, FigureSize, FilePath, Json, Record
from sdsim._layouts.layout import sources_of
from sdsim._output.document import Document
from sdsim._output.result import Result, fields_of
from sdsim._output.terminal import text_of
from sdsim._reporting import document, plot
from sdsim._study.study import Study


@dataclass(frozen=True, kw_only=True, repr=False)
class MetricResult(MetricFigures):
    """The analysis of one metric of a real study.

    A field that does not apply is None. The manual's page on the analysis of a real study explains
    all fields.

    Attributes
    ----------
    passed
        The verdict. It is None if a fit did not converge, or if a second stage is due.
    pe, ci_lower, ci_upper
        The point estimate of the T/R ratio, and its confidence interval.
    limit_lower, limit_upper
        The acceptance limits, or those that a scaled bound implies.
    cv_wr, cv_wt
        The within-subject CVs of the reference and the test, if they are replicated.

    Examples
    --------
    >>> auc = sdsim.analyze("examples/patterson_jones_54.csv").metrics["AUC"]
    >>> round(auc.ci_lower, 4), round(auc.ci_upper, 4), round(auc.cv_wr, 4)
    (1.0175, 1.1746, 0.3556)
    """

    def __repr__(self) -> str:
        return text_of(document.of_metric(self))

    def _repr_html_(self) -> str:
        from sdsim._output.html import notebook_view

        return notebook_view(document.of_metric(self))

    def to_dict(self) -> Json:
        """All fields as plain lists, dicts and numbers."""
        return fields_of(self)

    def to_study(self, *, uncertainty: bool = False) -> Study:
        """A study with this layout and these CVs, for `type1_error` or `adjust_alpha`.

        If T is not replicated, its CV is taken to be that of R.

        Parameters
        ----------
        uncertainty
            Whether to treat the study as a pilot to plan from. The result then has the design
            without its size, the estimate with its SE, and the degrees of freedom of the CVs.

        Returns
        -------
        Study
        """
        study = self._as_it_was()
        if not uncertainty:
            return study
        if self.se is None:
            raise InputError(
                "This analysis has no standard error that a plan could use. Analyse the study "
                "without a scheme."
            )
        # CVwT and CVwR move together, so the one on fewer df sets the uncertainty.
        df = min(filter(None, (self.df_wr, self.df_wt))) if self.cv_wr else self.df
        return replace(
            study, layout=None, design=self.design, theta0=self.pe, theta0_se=self.se, cv_df=df
        )

    def _as_it_was(self) -> Study:
        mixed: Record = self.mixed or {}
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
class AnalysisResult(Result, StudyFigures):
    """The result of `analyze`.

    Attributes
    ----------
    passed
        Whether all primary metrics pass. It is False if any of them fails. Otherwise it is None if
        any has no verdict, or if there is no primary metric.
    headline
        The verdict in words, with everything that qualifies it.
    metrics
        A `MetricResult` for each metric, by name.
    studies
        If the file has several studies, the verdict on each. `passed` then refers to all of them.
    reading, options
        How the file was read, and the keywords that you gave.
    n2
        If a two-stage study continues, the sample size of its stage 2.

    Examples
    --------
    >>> sdsim.analyze("examples/patterson_jones_54.csv").headline
    'Study: bioequivalent'
    """

    metrics: Mapping[str, MetricResult]

    def _sources(self) -> tuple[str, ...]:
        return sources_of(*(each.layout for each in self.metrics.values()))

    def _document(self) -> Document:
        return document.of_study(self, self.warnings)

    def to_frame(self) -> DataFrame:
        """A DataFrame with one row for each metric, and the fields that are single values."""
        import pandas as pd

        rows = (each.to_dict() for each in self.metrics.values())
        return pd.DataFrame(
            {k: v for k, v in row.items() if not isinstance(v, dict | list | None)} for row in rows
        )

    def to_study(self, metric: str | None = None, *, uncertainty: bool = False) -> Study:
        """The study as it was observed, from which to simulate or to plan another.

        Several metrics get the layout of the observations that they share, the correlation of their
        residuals and the largest of their between-subject CVs.

        Parameters
        ----------
        metric
            The name of one metric. The default is all primary metrics.
        uncertainty
            Whether to treat the study as a pilot, as in `MetricResult.to_study`.

        Returns
        -------
        Study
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

    def plot(
        self,
        path: FilePath | None = None,
        *,
        ax: Axes | None = None,
        figure_size: FigureSize | None = None,
        dpi: int | None = None,
    ) -> Figure:
        """Draw the confidence intervals with their limits, and box plots of the residuals."""
        return self._saved(
            plot.draw(list(self.metrics.values()), self.headline, ax), path, figure_size, dpi
        )
