"""The whole decision, with the pretest of the group-by-treatment interaction if there is one."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sdsim._base.errors import InputError
from sdsim._layouts.layout import Layout
from sdsim._methods import quantiles, rules
from sdsim._methods.judge import Judge, Outcome, judge_of
from sdsim._methods.settings import Settings
from sdsim._models.fit import Fits
from sdsim._models.model import REML_FORMS, Estimates, Form, Model, interaction_f

MODEL_I, MODEL_II = Model(Form.GXT, True), Model(Form.ANOVA, True)
PRETEST_WARNING = (
    "The pretest often inflates the type I error beyond model II's: for abe in a 2x2x2 with "
    "groups of 24 and 18 at a CV of 31%, from 0.05 to 0.0626."
)
_VARIANCE_OF = {Form.ANOVA_R: "R", Form.ISC_R: "R", Form.ANOVA_T: "T", Form.ISC_T: "T"}


def is_significant(estimates: Estimates, level: float) -> Any:
    """The G×T test. Where dropouts leave it without df, it is not significant."""
    with np.errstate(all="ignore"):
        f, numerator, denominator = interaction_f(estimates[MODEL_I], estimates[MODEL_II])
        return f > quantiles.f_quantile(1 - level, numerator, denominator)


def _choose(mask: Any, these: Outcome, those: Outcome) -> Outcome:
    def merged(a: Any, b: Any) -> list[Any]:
        return [np.where(mask, x, y) for x, y in zip(a, b, strict=True)]

    verdict = rules.Verdict(*merged(these.verdict, those.verdict))
    return Outcome(verdict, *merged(these[1:], those[1:]))


@dataclass(frozen=True)
class Procedure:
    pooled: Judge
    alone: tuple[Judge, ...] = ()  # these decide after a significant pretest

    @property
    def settings(self) -> Settings:
        return self.pooled.settings

    @property
    def models(self) -> list[Model]:
        wanted = [model for judge in (self.pooled, *self.alone) for model in judge.models]
        return list(dict.fromkeys(wanted + ([MODEL_II, MODEL_I] if self.alone else [])))

    def at(self, alpha: float) -> "Procedure":
        """The same procedure at another level."""
        settings = replace(self.settings, alpha=alpha)
        pooled, *alone = (replace(j, settings=settings) for j in (self.pooled, *self.alone))
        return Procedure(pooled, tuple(alone))

    def passes(self, estimates: Estimates) -> Any:
        if self.alone:
            return self.outcome(estimates).verdict.passed
        return self.pooled.passes(estimates)

    def outcome(self, estimates: Estimates) -> Outcome:
        """The outcome of the analysis that decides each study."""
        pooled = self.pooled.outcome(estimates)
        if not self.alone:
            return pooled
        # One pass settles the rule "any"; one failure settles the others.
        settles = self.settings.method.pretest_rule == "any"
        deciding = self.alone[0].outcome(estimates)
        for judge in self.alone[1:]:
            deciding = _choose(
                deciding.verdict.passed == settles, deciding, judge.outcome(estimates)
            )
        return _choose(is_significant(estimates, self.settings.gxt_level), deciding, pooled)


def procedure_of(settings: Settings, layout: Layout) -> Procedure:
    groups: list[int] = []
    if settings.group_model == "pretest":
        rule, sizes = settings.method.pretest_rule, layout.groups
        groups = [g for g, size in enumerate(sizes) if rule == "any" or size == max(sizes)]
        groups = groups[:1] if rule == "largest" else groups
    return Procedure(judge_of(settings), tuple(judge_of(settings, group) for group in groups))


def obstacle(fits: Fits, model: Model) -> str | None:
    """Why this layout cannot be fitted by this model, with the remedy; None if it can."""
    form = Form.ANOVA if model.form in REML_FORMS else model.form
    fit = fits[model._replace(form=form)]
    if form is Form.ANOVA and math.isnan(fit.factor):
        return (
            "treatment is confounded with period, so T/R cannot be estimated. Use sequences that "
            "give T and R in different orders"
            + (" within a group, or group_model III if those are no groups" * model.by_group)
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
        return "fewer than two groups compare T with R. Use groups that hold every sequence"
    return None


def check_estimable(fits: Fits, models: list[Model], layout: Layout) -> None:
    for model in models:
        problem = obstacle(fits, model)
        if problem and model.only is not None:
            raise InputError(
                f"Group {model.only + 1} (n = {layout.groups[model.only]}) is too small to be "
                f"judged alone: {problem}."
            )
        if problem:
            raise InputError(f"In design {layout.design} with n = {layout.n}, {problem}.")
