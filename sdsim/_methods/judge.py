"""A method applied to one layout: the models that it fits, and the verdict from their estimates."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from sdsim._layouts.layout import Layout, replicates
from sdsim._methods import quantiles, rules
from sdsim._methods.custom import Figures, Rule, limit_corners, own_verdicts, upper_limit
from sdsim._methods.defaults import GXT_LEVEL, NOMINAL_ALPHA, criteria_of, filled_for, needs_swr
from sdsim._methods.figures import figures_of
from sdsim._methods.interaction import is_significant
from sdsim._methods.method import Method, preset_of, rule_of
from sdsim._models.model import MODEL_I, MODEL_II, Estimate, Estimates, Form, Model, welch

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
    estimates: Estimates  # of all models

    @property
    def statistics(self) -> rules.Statistics:
        plain, scaled, reference, test = self[:4]
        return rules.Statistics(plain.pe, plain.mse, scaled.pe, scaled.mse, reference.mse, test.mse)

    def at(self, **changes: Any) -> "Evidence":
        """With another pe or mse, for both tests."""
        return self._replace(
            plain=self.plain._replace(**changes), scaled=self.scaled._replace(**changes)
        )


@dataclass(frozen=True)
class Judge:
    method: Method  # with every default filled in, as results report it
    criteria: rules.Criteria
    analysis: str
    alpha: float
    gxt_level: float
    plain: Model  # for the unscaled test
    scaled: Model
    reference: Model | None
    test: Model | None
    helper: Model | None  # gives the containment df, or Welch's second arm
    excludes_outliers: bool  # a study must also pass with swR from inside the box plot's fences
    alone: tuple["Judge", ...] = ()  # of the groups that decide after a significant pretest
    tests_groups: bool = False  # the G×T test is among its figures

    @property
    def rule(self) -> Rule | None:
        return rule_of(self.method)

    @property
    def is_opaque(self) -> bool:
        """Whether a user's function decides, of which nothing can be assumed."""
        return bool(self.rule and self.rule.passes)

    @property
    def required(self) -> list[Model]:
        """The models without which no study has a verdict."""
        if not self.is_opaque:
            return self.models
        reference = self.reference if needs_swr(self.method) else None
        alone = tuple(replace(each, reference=None, test=None) for each in self.alone)
        return replace(self, reference=reference, test=None, alone=alone, tests_groups=False).models

    def with_all_figures(self, layout: Layout) -> "Judge":
        """It also fits swR, swT and the G×T test, where the layout has them."""
        isc = (self.reference or self.plain).form in _FORMS["isc"] or self.analysis == "mixed"
        _, reference, test = (
            self.plain._replace(form=x) for x in _FORMS["isc" if isc else "anova"]
        )
        return replace(
            self,
            reference=self.reference or (reference if replicates(layout, "R") else None),
            test=test if replicates(layout, "T") else None,
            tests_groups=len(layout.groups) > 1,
        )

    @property
    def models(self) -> list[Model]:
        wanted = [self.plain, self.scaled, self.reference, self.test, self.helper]
        if self.criteria.test == rules.HYSLOP:
            wanted.append(self.scaled._replace(form=Form.BY_SEQUENCE))
        if self.excludes_outliers:
            wanted.append(self.without_outliers.reference)
        if self.alone:
            wanted += [model for judge in self.alone for model in judge.models]
        if self.alone or self.tests_groups:
            wanted += [MODEL_II, MODEL_I]
        return [model for model in dict.fromkeys(wanted) if model]

    @property
    def pooled(self) -> "Judge":
        """The judge without the pretest."""
        return replace(self, alone=())

    @property
    def without_outliers(self) -> "Judge":
        reference = self.reference and self.reference._replace(trimmed=True)
        return replace(self, reference=reference, excludes_outliers=False, alone=())

    def at(self, alpha: float) -> "Judge":
        return replace(self, alpha=alpha, alone=tuple(judge.at(alpha) for judge in self.alone))

    def of_group(self, group: int) -> "Judge":
        models: dict[str, Any] = {
            name: Model(model.form, only=group)
            for name, model in vars(self).items()
            if isinstance(model, Model)
        }
        return replace(self, alone=(), **models)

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
        criteria, alpha = self.criteria, self.alpha
        t = scaled_t = quantiles.t_upper(alpha, plain.df)
        chi = f = noncentral = np.nan
        if criteria.test == rules.HYSLOP:
            df = estimates[self.scaled._replace(form=Form.BY_SEQUENCE)].df
            scaled_t = quantiles.t_upper(alpha, df)
        elif scaled is not plain:
            scaled_t = quantiles.t_upper(alpha, scaled.df)
        if criteria.test in (rules.HOWE, rules.HYSLOP):
            chi = quantiles.chi_ratio(alpha, reference.df)
        if criteria.test == rules.NONCENTRAL:
            noncentral = quantiles.noncentral_t(alpha, reference.df, self.ncp(scaled, reference))
        if criteria.narrow:
            f = quantiles.sd_ratio_quantile(test.df, reference.df)
        constants = rules.Constants(plain.factor, t, scaled.factor, scaled_t, chi, f, noncentral)
        return Evidence(plain, scaled, reference, test, constants, estimates)

    def ncp(self, scaled: Estimate, reference: Estimate) -> Any:
        """The noncentrality at the scaled limit, with Hedges' correction."""
        limit = quantiles.hedges_factor(reference.df) * self.criteria.r_const
        return limit * np.sqrt(reference.mse / (scaled.factor * scaled.mse))

    @np.errstate(all="ignore")
    def passes(self, estimates: Estimates) -> Any:
        if self.alone or self.excludes_outliers:
            return self.outcome(estimates).verdict.passed
        return self.verdict(self.evidence(estimates)).passed

    def verdict(self, evidence: Evidence) -> rules.Verdict:
        rule, plain = self.rule, evidence.plain
        if rule is None:
            return rules.decide(self.criteria, evidence.statistics, evidence.constants)
        if rule.passes:
            figures = Figures(figures_of(self, evidence), self.alpha, np.size(plain.pe))
            passed = own_verdicts(rule, figures).reshape(np.shape(plain.pe))
        else:
            limit = upper_limit(rule, np.sqrt(evidence.reference.mse) if self.reference else 0.0)
            half = evidence.constants.t * plain.se
            passed = rules.within(self.criteria, plain.pe - half, plain.pe + half, -limit, limit)
        never = np.zeros_like(passed)
        return rules.Verdict(passed, passed, passed, passed, passed, never, never)

    def corners(self, low: float, high: float) -> np.ndarray:
        """The swR between these at which the limits jump or bend."""
        if self.rule:
            return limit_corners(self.rule, low, high)
        return rules.corners(self.criteria, low, high)

    def shows_plain(self, verdict: rules.Verdict) -> Any:
        """Where only the scaled test decides, the interval to show is that of its model."""
        if self.scaled == self.plain or self.criteria.narrow:
            return True
        return verdict.below_switch | verdict.above_cap

    def outcome(self, estimates: Estimates) -> Outcome:
        """The outcome of the analysis that decides each study."""
        pooled = self.weigh(self.evidence(estimates))
        if self.excludes_outliers:
            passed = pooled.verdict.passed & self.without_outliers.passes(estimates)
            pooled = pooled._replace(verdict=pooled.verdict._replace(passed=passed))
        if not self.alone:
            return pooled
        # One pass settles the rule "any"; one failure settles the others.
        settles = self.method.pretest_rule == "any"
        deciding = self.alone[0].outcome(estimates)
        for judge in self.alone[1:]:
            deciding = _choose(
                deciding.verdict.passed == settles, deciding, judge.outcome(estimates)
            )
        return _choose(is_significant(estimates, self.gxt_level), deciding, pooled)

    @np.errstate(all="ignore")
    def weigh(self, evidence: Evidence) -> Outcome:
        criteria = self.criteria
        plain, scaled, reference, test, constants, _ = evidence
        verdict = self.verdict(evidence)
        pe, half_width, df = plain.pe, constants.t * plain.se, plain.df
        if (use_plain := self.shows_plain(verdict)) is not True:
            t = quantiles.t_upper(self.alpha, scaled.df)
            pe = np.where(use_plain, pe, scaled.pe)
            half_width = np.where(use_plain, half_width, t * scaled.se)
            df = np.where(use_plain, df, scaled.df)
        needed = pe + half_width
        if self.reference and not self.is_opaque:
            needed = needed + reference.mse
        if criteria.narrow:
            needed = needed + test.mse + scaled.pe + scaled.mse
        return Outcome(verdict, pe, half_width, df, reference.mse, np.isnan(needed))


def _choose(mask: Any, these: Outcome, those: Outcome) -> Outcome:
    def merged(a: Any, b: Any) -> list[Any]:
        return [np.where(mask, x, y) for x, y in zip(a, b, strict=True)]

    verdict = rules.Verdict(*merged(these.verdict, those.verdict))
    return Outcome(verdict, *merged(these[1:], those[1:]))


def _deciding_groups(method: Method, sizes: tuple[int, ...]) -> list[int]:
    if method.pretest_rule == "any":
        return list(range(len(sizes)))
    largest = [group for group, size in enumerate(sizes) if size == max(sizes)]
    return largest[:1] if method.pretest_rule == "largest" else largest


def judge_of(given: Method, layout: Layout, *, real: bool = False) -> Judge:
    method = filled_for(given, layout, real=real)
    criteria, analysis = criteria_of(method), str(method.analysis)
    by_group = (method.group_model or given.group_model or "III") != "III"

    def model(form: Form) -> Model:
        return Model(form, by_group)

    by_interval = criteria.test in (rules.UNSCALED, rules.CUSTOM, *rules.WIDENING)
    closed_form = analysis if analysis in _FORMS else preset_of(method).analysis
    if closed_form not in _FORMS:  # of a user's rule
        closed_form = "isc" if analysis == "mixed" else "anova"
    if analysis == "random-subject" and by_interval and not criteria.narrow:
        closed_form = "anova"  # Method B takes swR from the reference-only ANOVA
    difference, reference, test = map(model, _FORMS[closed_form])
    plain = model(_PLAIN[analysis]) if analysis in _PLAIN else difference
    helper = None
    if analysis == "welch":
        helper = model(Form.ARM_R)
    elif method.df_method == "containment":
        helper = model(Form.ANOVA)
    judge = Judge(
        method=method,
        criteria=criteria,
        analysis=analysis,
        alpha=method.alpha or NOMINAL_ALPHA,
        gxt_level=method.gxt_level or GXT_LEVEL,
        plain=plain,
        scaled=plain if by_interval else difference,
        reference=reference if needs_swr(method) else None,
        test=test if criteria.narrow else None,
        helper=helper,
        excludes_outliers=bool(method.exclude_outliers),
    )
    if judge.is_opaque:
        judge = judge.with_all_figures(layout)
    if method.group_model != "pretest":
        return judge
    return replace(judge, alone=tuple(map(judge.of_group, _deciding_groups(method, layout.groups))))
