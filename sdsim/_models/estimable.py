"""Whether a layout can be fitted by a model, and if not, why."""

import math
from collections.abc import Sequence

import numpy as np

from sdsim._base import values
from sdsim._base.errors import NotEstimable
from sdsim._layouts.layout import Layout
from sdsim._models.fit import Fits
from sdsim._models.model import MODEL_II, REML_FORMS, Form, Model

_VARIANCE_OF = {Form.ANOVA_R: "R", Form.ISC_R: "R", Form.ANOVA_T: "T", Form.ISC_T: "T"}


def obstacle(fits: Fits, model: Model) -> str | None:
    """Why this layout cannot be fitted by this model, with the remedy; None if it can."""
    form = Form.ANOVA if model.form in REML_FORMS else model.form
    fit = fits[model._replace(form=form)]
    if form is Form.ANOVA and math.isnan(fit.factor):
        where = (
            " within a group, or group_model III if these are not really groups"
            if model.by_group
            else ""
        )
        return (
            "treatment is confounded with period, so T/R cannot be estimated. "
            f"Use sequences that give T and R in different orders{where}"
        )
    if form is Form.ISC and math.isnan(fit.factor):
        return (
            "period effects do not cancel from the intra-subject contrasts of the complete "
            "subjects. Use analysis anova"
        )
    if fit.df < 1:
        what = (
            f"the within-subject CV of {_VARIANCE_OF[form]}"
            if form in _VARIANCE_OF
            else "the residual"
        )
        where = " in the group-by-treatment model" if form is Form.GXT else ""
        return f"no degrees of freedom are left for {what}{where}. Use more subjects"
    if form is Form.GXT and fits[MODEL_II].df == fit.df:
        return "fewer than two groups compare T with R. Use groups that contain every sequence"
    return None


def is_constant(mse: float, logs: np.ndarray) -> bool:
    """Whether a residual variance is no more than the rounding error of these values."""
    return bool(mse <= 1e-13 * max(np.nanvar(logs), 1e-13))


def check_each_group(
    fits: Fits, model: Model, layout: Layout, names: Sequence[str], *, own_variances: bool = False
) -> None:
    """Only the groups of a real study have `names`."""
    own = [fits[part] for part in model.parts]
    for group, fit in enumerate(own):
        if math.isnan(fit.factor) or (own_variances and fit.df < 1):
            lacks, cause = "variance", "has too few subjects"
            if math.isnan(fit.factor):
                lacks, cause = "estimate", "lacks a sequence, or its values"
            remedy = (
                "Join it to another group with pool_below N, which merges all groups of fewer "
                "than N subjects."
            )
            raise NotEstimable(
                f"Group {values.shown(names[group]) if names else group + 1} (n = "
                f"{layout.groups[group]}) has no {lacks} of its own, as it {cause}. "
                + (remedy if names else "Give each group a subject in every sequence.")
            )
    if not any(fit.df for fit in own):
        raise NotEstimable("No degrees of freedom are left within the groups. Use larger groups.")


def check_estimable(
    fits: Fits, models: list[Model], layout: Layout, names: Sequence[str] = ()
) -> None:
    for model in models:
        if model.each:
            check_each_group(fits, model, layout, names)
            continue
        problem = obstacle(fits, model)
        if problem and model.only is not None:
            raise NotEstimable(
                f"Group {model.only + 1} (n = {layout.groups[model.only]}) is too small to be "
                f"analysed alone: {problem.replace('more subjects', 'larger groups')}."
            )
        if problem:
            raise NotEstimable(f"In design {layout.design} with n = {layout.n}, {problem}.")
