"""One earlier study, as a publication describes it, to its variance and df."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from sdsim._base import values
from sdsim._base.errors import InputError, NotEstimable, UnsupportedError, refuse_unused
from sdsim._base.lognormal import cv_of, variance_of
from sdsim._base.messages import advised
from sdsim._layouts.contrasts import rows_of
from sdsim._layouts.layout import Layout
from sdsim._methods.analyses import ANALYSES, Analysis
from sdsim._methods.defaults import NOMINAL_ALPHA
from sdsim._methods.quantiles import t_upper
from sdsim._models.estimable import check_estimable
from sdsim._models.fit import Fit, Fits
from sdsim._models.model import Form, Model
from sdsim._study.study import Study, design_of, layout_of


class Earlier(NamedTuple):
    variance: float
    df: float | None
    layout: Layout | None = None
    pe: float | None = None
    se: float | None = None  # of the log ratio
    notes: tuple[str, ...] = ()


def ratio_or_percent(name: str, value: object) -> float:
    """Publications give 91.2 for 91.2%, and no limit is a ratio above 20."""
    number = values.number(name, value)
    return values.ratio(name, number / 100 if number > 20 else number)


def analysis_for(name: str | None, layout: Layout) -> Analysis:
    analysis = ANALYSES[name or "anova"]
    if analysis.suits and not analysis.suits(layout):
        raise UnsupportedError(
            f"Analysis {name} needs {analysis.needs}, but the design is {layout.design}. Use "
            "analysis anova."
        )
    return analysis


def variance_factor(fit: Fit) -> float:
    """The variance of the estimate over σ², if T and R have that one variance and no interaction.

    For the ANOVA it is the fit's factor. A subject's contrast T − R has the variance
    (1/t + 1/r) σ², for t values of T and r of R, and the weights of the estimate carry that.
    """
    weights = fit.explained[-1][1]
    return fit.factor * float(weights @ weights)


def fit_of(layout: Layout, form: Form) -> Fit:
    fits, model = Fits(rows_of(layout)), Model(form, len(layout.groups) > 1)
    check_estimable(fits, [model], layout)
    return fits[model]


def _imbalance(study: Study, form: Form, variance: float, factor: float) -> tuple[str, ...]:
    if not isinstance(study.n, int) or (count := len(design_of(study).sequences)) == 1:
        return ()
    sizes = list(layout_of(study).n_per_sequence.values())
    moved = min(max(1, round(0.2 * study.n / count)), sizes[-1] - 1)
    uneven = [sizes[0] + moved, *sizes[1:-1], sizes[-1] - moved]
    try:
        other = (
            variance * factor / variance_factor(fit_of(layout_of(replace(study, n=uneven)), form))
        )
    except NotEstimable:
        return ()
    if math.isclose(other, variance):
        return ()
    taken, instead = ("|".join(map(str, each)) for each in (sizes, uneven))
    return (
        advised(
            f"Only the total sample size is known, so the sequences are assumed to have {taken} "
            f"subjects. Imbalance changes the result: {instead} would give a CV of "
            f"{cv_of(other):.2%}.",
            "If you know n for each sequence, give it.",
        ),
    )


def _from_interval(study: Study, ci: object, alpha: object, analysis: str | None) -> Earlier:
    """The variance that a published confidence interval (L, U) implies.

    The standard error is SE = ln(U / L) / (2t), and the variance is SE² over the `variance_factor`.
    The point estimate is √(L U).
    """
    ends = values.several("ci", ci, ratio_or_percent)
    if len(ends) != 2:
        raise InputError(f"ci has {len(ends)} values. Give its two limits, such as 0.91,1.15.")
    if ends[0] >= ends[1]:
        raise InputError(
            f"ci {ends[0]:g} to {ends[1]:g} is reversed or empty. Give the lower limit first."
        )
    layout, alpha = layout_of(study), values.bounded("alpha", alpha or NOMINAL_ALPHA, 1e-6, 0.4)
    form = analysis_for(analysis, layout).form
    fit = fit_of(layout, form)
    se = math.log(ends[1] / ends[0]) / 2 / float(t_upper(alpha, fit.df))
    variance = se**2 / variance_factor(fit)
    if variance > variance_of(values.MAX_CV):
        raise InputError("That interval would imply a CV above 500%. Check ci, design and n.")
    notes = _imbalance(study, form, variance, variance_factor(fit))
    return Earlier(variance, fit.df, layout, math.sqrt(ends[0] * ends[1]), se, notes)


def earlier_of(
    ci: object = None,
    cv: Any = None,
    cv_df: object = None,
    alpha: object = None,
    analysis: str | None = None,
    **sizes: Any,
) -> Earlier:
    """`sizes` are design, n, groups or layout."""
    study = Study(cv=0.3, **sizes)
    if study.design and not (study.n or study.groups or cv_df):
        raise InputError("The number of subjects is missing. Give n, in total or per sequence.")
    if ci is not None:
        refuse_unused("together with ci, from which it follows", cv=cv, cv_df=cv_df)
        return _from_interval(study, ci, alpha, analysis)
    if cv is None:
        raise InputError("There is nothing to derive a CV from. Give ci, limit, cv or a file.")
    refuse_unused("without ci", alpha=alpha)
    variance = float(variance_of(values.cv("cv", cv)))
    notes: tuple[str, ...] = ()
    if variance > variance_of(2) and "%" not in str(cv):
        notes = (f"A CV of {cv} is {cv_of(variance):.0%}. If percent are meant, write {cv}%.",)
    if cv_df is None:
        own = layout_of(study)
        return Earlier(variance, fit_of(own, analysis_for(analysis, own).form).df, own, notes=notes)
    refuse_unused("together with cv_df", analysis=analysis)
    # The layout then only tells a total CV from a within-subject one.
    layout = layout_of(replace(study, n=study.n or 24)) if study.design else study.layout
    return Earlier(
        variance, values.bounded("cv_df", cv_df, 1, 10**7, percent=False), layout, notes=notes
    )


def pooled(studies: Mapping[int, Earlier]) -> Earlier:
    """The mean of the variances on the log scale, weighted by their degrees of freedom."""
    df = sum(each.df or 0 for each in studies.values())
    variance = sum(each.variance * (each.df or 0) for each in studies.values()) / df
    notes = tuple(f"Row {row}: " + note for row, each in studies.items() for note in each.notes)
    return Earlier(variance, df, next(iter(studies.values())).layout, notes=notes)
