"""Which models a method fits to one set of subjects, and the verdict from their estimates."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from sdsim._methods import quantiles, rules
from sdsim._methods.method import PRESETS
from sdsim._methods.settings import Settings
from sdsim._models.model import Estimate, Estimates, Form, Model, welch

_FORMS = {
    "anova": (Form.ANOVA, Form.ANOVA_R, Form.ANOVA_T),
    "isc": (Form.ISC, Form.ISC_R, Form.ISC_T),
}
_PLAIN = {"random-subject": Form.RANDOM_SUBJECT, "mixed": Form.MIXED, "welch": Form.ARM_T}
_ABSENT = Estimate(np.nan, np.nan, np.nan, np.nan)


class Outcome(NamedTuple):
    """A verdict with the interval behind it, on the log scale."""

    verdict: rules.Verdict
    pe: Any
    half_width: Any
    df: Any
    s2wr: Any
    undecided: Any  # an estimate that the rule needed is missing


class Evidence(NamedTuple):
    """The estimates for the unscaled and the scaled test, and those of R and of T alone."""

    plain: Estimate
    scaled: Estimate
    reference: Estimate
    test: Estimate
    constants: rules.Constants

    @property
    def statistics(self) -> rules.Statistics:
        plain, scaled, reference, test, _ = self
        return rules.Statistics(plain.pe, plain.mse, scaled.pe, scaled.mse, reference.mse, test.mse)


@dataclass(frozen=True)
class Judge:
    settings: Settings
    plain: Model  # for the unscaled test
    scaled: Model
    reference: Model | None
    test: Model | None
    helper: Model | None  # gives the containment df, or Welch's second arm

    @property
    def models(self) -> list[Model]:
        wanted = [self.plain, self.scaled, self.reference, self.test, self.helper]
        if self.settings.rule.test == rules.HYSLOP:
            wanted.append(self.scaled._replace(form=Form.BY_SEQUENCE))
        return [model for model in dict.fromkeys(wanted) if model]

    @np.errstate(all="ignore")
    def evidence(self, estimates: Estimates) -> Evidence:
        plain, scaled = estimates[self.plain], estimates[self.scaled]
        if self.helper is not None:
            helper = estimates[self.helper]
            if self.helper.form is Form.ARM_R:
                plain = scaled = welch(plain, helper)
            elif self.helper.form is Form.ANOVA:
                plain = plain._replace(df=helper.df)
                scaled = plain if self.scaled == self.plain else scaled
        reference, test = (estimates[m] if m else _ABSENT for m in (self.reference, self.test))
        rule, alpha = self.settings.rule, self.settings.alpha
        t = scaled_t = quantiles.t_upper(alpha, plain.df)
        chi = f = noncentral = np.nan
        if rule.test == rules.HYSLOP:
            df = estimates[self.scaled._replace(form=Form.BY_SEQUENCE)].df
            scaled_t = quantiles.t_upper(alpha, df)
        elif scaled is not plain:
            scaled_t = quantiles.t_upper(alpha, scaled.df)
        if rule.test in (rules.HOWE, rules.HYSLOP):
            chi = quantiles.chi_ratio(alpha, reference.df)
        if rule.test == rules.NONCENTRAL:
            noncentral = quantiles.noncentral_t(alpha, reference.df, self.ncp(scaled, reference))
        if rule.narrow:
            f = quantiles.sd_ratio_quantile(test.df, reference.df)
        constants = rules.Constants(plain.factor, t, scaled.factor, scaled_t, chi, f, noncentral)
        return Evidence(plain, scaled, reference, test, constants)

    def ncp(self, scaled: Estimate, reference: Estimate) -> Any:
        """The noncentrality at the scaled limit, with Hedges' correction."""
        limit = quantiles.hedges_factor(reference.df) * self.settings.rule.r_const
        return limit * np.sqrt(reference.mse / (scaled.factor * scaled.mse))

    @np.errstate(all="ignore")
    def passes(self, estimates: Estimates) -> Any:
        evidence = self.evidence(estimates)
        return rules.decide(self.settings.rule, evidence.statistics, evidence.constants).passed

    def shows_plain(self, verdict: rules.Verdict) -> Any:
        """Where only the scaled test decides, the interval to show is that of its model."""
        if self.scaled == self.plain or self.settings.rule.narrow:
            return True
        return verdict.below_switch | verdict.above_cap

    def outcome(self, estimates: Estimates) -> Outcome:
        return self.weigh(self.evidence(estimates))

    @np.errstate(all="ignore")
    def weigh(self, evidence: Evidence) -> Outcome:
        rule = self.settings.rule
        plain, scaled, reference, test, constants = evidence
        verdict = rules.decide(rule, evidence.statistics, constants)
        pe, half_width, df = plain.pe, constants.t * plain.se, plain.df
        if (use_plain := self.shows_plain(verdict)) is not True:
            t = quantiles.t_upper(self.settings.alpha, scaled.df)
            pe = np.where(use_plain, pe, scaled.pe)
            half_width = np.where(use_plain, half_width, t * scaled.se)
            df = np.where(use_plain, df, scaled.df)
        needed = pe + half_width
        if self.reference:
            needed = needed + reference.mse
        if rule.narrow:
            needed = needed + test.mse + scaled.pe + scaled.mse
        return Outcome(verdict, pe, half_width, df, reference.mse, np.isnan(needed))


def judge_of(settings: Settings, only: int | None = None) -> Judge:
    """The judge of the whole study, or of one group alone."""
    rule, analysis, method = settings.rule, settings.analysis, settings.method
    by_group = only is None and settings.group_model != "III"

    def model(form: Form) -> Model:
        return Model(form, by_group, only)

    by_interval = rule.test in (rules.UNSCALED, rules.EXPANDING, rules.WIDENED)
    closed_form = analysis if analysis in _FORMS else PRESETS[method.name].analysis
    if analysis == "random-subject" and by_interval and not rule.narrow:
        closed_form = "anova"  # Method B takes swR from the reference-only ANOVA
    difference, reference, test = map(model, _FORMS[closed_form])
    plain = model(_PLAIN[analysis]) if analysis in _PLAIN else difference
    helper = None
    if analysis == "welch":
        helper = model(Form.ARM_R)
    elif method.df_method == "containment":
        helper = model(Form.ANOVA)
    return Judge(
        settings,
        plain,
        plain if by_interval else difference,
        reference if method.name != "abe" else None,
        test if rule.narrow else None,
        helper,
    )
