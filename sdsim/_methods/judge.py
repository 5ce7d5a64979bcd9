"""A method applied to one layout: the models that it fits, and the verdict from their estimates."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sdsim._base.lognormal import sd_of
from sdsim._base.metrics import is_by_metric
from sdsim._base.types import Json, Values
from sdsim._layouts.layout import Layout, one_group, replicates
from sdsim._methods import quantiles, rules
from sdsim._methods.analyses import ANALYSES, Analysis, Variances
from sdsim._methods.defaults import criteria_of, filled_for, level_of
from sdsim._methods.evidence import Evidence, LazyFigures, figures_by_group, is_there
from sdsim._methods.groups import GROUP_MODELS, GXT_LEVEL, PRETEST_RULES, GroupModel
from sdsim._methods.interaction import GXT_TESTS, GxtTest
from sdsim._methods.level import Level
from sdsim._methods.method import Method, analysis_of, group_model_of, preset_of
from sdsim._methods.presets import Preset
from sdsim._methods.scaled_tests import BOUNDS, BY_A_TEST, EXPANDING, HYSLOP, NONCENTRAL
from sdsim._models.across import Pooled
from sdsim._models.estimable import check_estimable
from sdsim._models.fit import Fits
from sdsim._models.model import Estimate, Estimates, Form, Model
from sdsim._options.method import KENWARD_ROGER

_ABSENT = Estimate(np.nan, np.nan, np.nan, np.nan)
_Quantile = Callable[..., Values]


class Outcome(NamedTuple):
    """A verdict with the interval behind it, on the log scale."""

    verdict: rules.Verdict
    pe: Values
    half_width: Values
    df: Values
    s2wr: Values
    undecided: Values  # an estimate that the rule needed is missing
    sigma_g: Values = np.nan
    significant: Values = False  # the pretest


@dataclass(frozen=True)
class Judge:
    """It owns each choice of a model. Whoever needs to know one, if only for words, asks it."""

    method: Method  # with every default filled in, as results report it
    asked: Method  # as it was given
    preset: Preset
    analysis: Analysis
    variances: Variances
    criteria: rules.Criteria
    level: Level  # below the method's own, once that is adjusted
    gxt_level: float
    gxt_test: GxtTest
    groups: GroupModel
    group_count: int
    plain: Model  # for the unscaled test
    scaled: Model
    reference: Model | None  # these two are None unless they are to be fitted
    test: Model | None
    companion: Model | None  # the other arm of Welch's test, or the ANOVA for containment df
    excludes_outliers: bool  # a study must also pass with swR from inside the box plot's fences
    alone: tuple["Judge", ...] = ()  # of the groups that decide after a significant pretest
    tests_groups: bool = False  # the G×T test is among its figures
    shows_groups: bool = False  # and so are each group's own
    passes_only: bool = False  # nothing else of its verdicts is asked for
    averages_steps: bool = False  # an integral takes the mean of a rounded limit's many steps
    by_engine: bool = False  # the analysis in `asked` is the engine's choice, and not the user's

    def __setstate__(self, state: Json) -> None:
        """Release 0.3.0 pickled its choices as tuples, so they are looked up again by name."""
        if "other_arm" in state:
            method, companion = state["method"], state.pop("df_from") or state.pop("other_arm")
            state |= {"analysis": analysis_of(method), "groups": group_model_of(method)}
            state |= {"preset": preset_of(method), "companion": companion}
        vars(self).update(state)

    @property
    def alpha(self) -> float:
        """Of two levels, the one for a low CVwR."""
        return self.level.alpha

    @property
    def swr_model(self) -> Model:
        """Also where the method has no use for swR."""
        return self.plain._replace(form=self.variances.reference)

    @property
    def swt_model(self) -> Model:
        return self.plain._replace(form=self.variances.test)

    @property
    def scaled_analysis(self) -> Analysis:
        """The one behind the estimate of the scaled test."""
        if self.scaled == self.plain:
            return self.analysis
        return ANALYSES[self.variances.analysis]

    @property
    def required(self) -> list[Model]:
        """The models without which no study has a verdict."""
        if not self.preset.is_opaque:
            return self.models
        reference = self.reference if self.preset.needs_swr or self.level.alpha_switch else None
        alone = tuple(replace(each, reference=None, test=None) for each in self.alone)
        bare = replace(self, tests_groups=False, shows_groups=False)
        return replace(bare, reference=reference, test=None, alone=alone).models

    def check(self, fits: Fits, layout: Layout, names: Sequence[str] = ()) -> None:
        """Refuse a layout that gives no verdict, or no p for a test that was asked for."""
        if self.method.gxt_test:
            self.gxt_test.check(fits, layout, names)
        check_estimable(fits, self.required, layout, names)

    def with_all_figures(self, layout: Layout) -> "Judge":
        """It also fits swR, swT, the G×T test and each group, where the layout has them."""
        return replace(
            self,
            reference=self.swr_model if replicates(layout, "R") else None,
            test=self.swt_model if replicates(layout, "T") else None,
            tests_groups=self.group_count > 1,
            shows_groups=self.group_count > 1,
        )

    def describer(self, layout: Layout, by_group: bool = False) -> "Judge":
        """It gives the table of each study's figures, which under a pretest are model II's."""
        if by_group and self.group_count == 1:
            raise one_group("by_group")
        return replace(self.pooled.with_all_figures(layout), shows_groups=by_group)

    def each_group(self) -> Model:
        return Model(self.analysis.closed_form, each=self.group_count)

    def _fitted_for(self, model: Model) -> Model:
        return self.groups.fitted_for(model, self.group_count)

    @property
    def models(self) -> list[Model]:
        differences = map(self._fitted_for, (self.plain, self.scaled))
        wanted = [*differences, self.reference, self.test, self.companion]
        if self.criteria.test == HYSLOP:
            wanted.append(self.scaled._replace(form=Form.BY_SEQUENCE))
        if self.excludes_outliers:
            wanted.append(self.without_outliers.reference)
        wanted += [model for judge in self.alone for model in judge.models]
        if self.alone or self.tests_groups:
            wanted += self.gxt_test.models
        if self.shows_groups:
            wanted.append(self.each_group())
        return [model for model in dict.fromkeys(wanted) if model]

    @property
    def pooled(self) -> "Judge":
        """The judge without the pretest."""
        return replace(self, alone=())

    @property
    def without_outliers(self) -> "Judge":
        reference = self.reference and self.reference._replace(trimmed=True)
        return replace(self, reference=reference, excludes_outliers=False, alone=())

    def at(self, level: Level) -> "Judge":
        return replace(self, level=level, alone=tuple(judge.at(level) for judge in self.alone))

    def of_group(self, group: int) -> "Judge":
        models: Json = {
            name: Model(model.form, only=group, kenward_roger=model.kenward_roger)
            for name, model in vars(self).items()
            if isinstance(model, Model)
        }
        return replace(self, alone=(), groups=GROUP_MODELS["III"], **models)

    def _difference(self, model: Model, estimates: Estimates) -> Pooled:
        return self.groups.pooled(estimates[self._fitted_for(model)], self.method)

    @np.errstate(all="ignore")
    def evidence(self, estimates: Estimates) -> Evidence:
        plain, sigma_g = self._difference(self.plain, estimates)
        if self.companion:
            plain = self.analysis.completed(plain, estimates[self.companion])
        scaled = plain if self.scaled == self.plain else self._difference(self.scaled, estimates)[0]
        reference, test = (estimates[m] if m else _ABSENT for m in (self.reference, self.test))

        def critical(quantile: _Quantile, *more: Values) -> Values:
            return self.level.chosen(lambda alpha: quantile(alpha, *more), reference.mse)

        criteria = self.criteria
        t = scaled_t = critical(quantiles.t_upper, plain.df)
        chi = f = noncentral = np.nan
        scaled_df = scaled.df
        if criteria.test == HYSLOP:
            df = estimates[self.scaled._replace(form=Form.BY_SEQUENCE)].df
            scaled_df = self.groups.df_of_bound(df, scaled.df)
        if scaled_df is not plain.df:
            scaled_t = critical(quantiles.t_upper, scaled_df)
        if criteria.test in BOUNDS:
            chi = critical(quantiles.chi_ratio, reference.df)
        if criteria.test == NONCENTRAL:
            noncentral = critical(quantiles.noncentral_t, reference.df, self.ncp(scaled, reference))
        if criteria.narrow:
            f = quantiles.sd_ratio_quantile(test.df, reference.df)
        constants = rules.Constants(plain.factor, t, scaled.factor, scaled_t, chi, f, noncentral)
        return Evidence(plain, scaled, reference, test, constants, estimates, sigma_g, scaled_df)

    def ncp(self, scaled: Estimate, reference: Estimate) -> Values:
        """The noncentrality at the scaled limit, with Hedges' correction."""
        limit = quantiles.hedges_factor(reference.df) * self.criteria.r_const
        return limit * np.sqrt(reference.mse / (scaled.factor * scaled.mse))

    @np.errstate(all="ignore")
    def passes(self, estimates: Estimates) -> Values:
        if self.alone or self.excludes_outliers:
            return self.outcome(estimates).verdict.passed
        return self.verdict(self.evidence(estimates)).passed

    def figures(self, evidence: Evidence) -> LazyFigures:
        found = evidence.figures(self.criteria, mse=self.analysis.gives_variances)
        estimates = evidence.estimates
        found |= group_model_of(self.method).figures(evidence.sigma_g)
        if self.tests_groups and is_there(estimates[self.gxt_test.models[0]]):
            found["p_gxt"] = lambda: self.gxt_test.p_value(estimates)
        return found | (figures_by_group(estimates[self.each_group()]) if self.shows_groups else {})

    def columns(self, evidence: Evidence) -> Json:
        """The figures for a table. Those of the groups are log_pe_1, se_1, df_1 and so on."""
        found = {name: make() for name, make in self.figures(evidence).items()}
        own = {x[len("group_") :]: found.pop(x) for x in list(found) if x.startswith("group_")}
        groups = range(self.group_count)
        return found | {f"{name}_{at + 1}": x[:, at] for at in groups for name, x in own.items()}

    def verdict(self, evidence: Evidence) -> rules.Verdict:
        return self.preset.verdict(self.criteria, self.level, evidence, self.figures)

    @property
    def skips_steps(self) -> bool:
        return self.averages_steps and self.criteria.rounding and self.criteria.test == EXPANDING

    def corners(self, low: float, high: float, most: int | None = None) -> np.ndarray:
        """The swR at which the verdict jumps or bends: the first `most` of the limits' corners,
        and where the level changes."""
        criteria = self.criteria._replace(rounding=False) if self.skips_steps else self.criteria
        found = self.preset.corners(criteria, low, high)[:most]
        switch = sd_of(self.level.alpha_switch or 0)
        return np.append(found, switch) if low < switch < high else found

    def shows_plain(self, verdict: rules.Verdict) -> Values:
        """Where only the scaled test decides, the interval to show is that of its model."""
        if self.scaled == self.plain or self.criteria.narrow:
            return True
        return verdict.below_switch | verdict.above_cap

    def needs_plain(self, estimates: Estimates) -> np.ndarray:
        """A mask of the studies that the unscaled test's model may decide, if it has its own."""
        swr = np.sqrt(estimates[self.swr_model].mse)
        return (swr <= self.criteria.switch) | (swr > self.criteria.cap) | self.criteria.narrow

    def outcome(self, estimates: Estimates, evidence: Evidence | None = None) -> Outcome:
        """The outcome of the analysis that decides each study. The evidence may be at hand."""
        pooled = self.weigh(evidence or self.evidence(estimates))
        if self.excludes_outliers:
            passed = pooled.verdict.passed & self.without_outliers.passes(estimates)
            pooled = pooled._replace(verdict=pooled.verdict._replace(passed=passed))
        if not self.alone:
            return pooled
        settles = PRETEST_RULES[str(self.method.pretest_rule)].settled_by
        deciding = self.alone[0].outcome(estimates)
        for judge in self.alone[1:]:
            deciding = _choose(
                deciding.verdict.passed == settles, deciding, judge.outcome(estimates)
            )
        significant = self.gxt_test.is_significant(estimates, self.gxt_level)
        return _choose(significant, deciding, pooled)._replace(significant=significant)

    @np.errstate(all="ignore")
    def weigh(self, evidence: Evidence) -> Outcome:
        criteria = self.criteria
        plain, scaled, reference, test, constants = evidence[:5]
        verdict = self.verdict(evidence)
        pe, half_width, df = plain.pe, constants.t * plain.se, plain.df
        if (use_plain := self.shows_plain(verdict)) is not True:
            t = self.level.chosen(lambda x: quantiles.t_upper(x, scaled.df), reference.mse)
            pe = np.where(use_plain, pe, scaled.pe)
            half_width = np.where(use_plain, half_width, t * scaled.se)
            df = np.where(use_plain, df, scaled.df)
        needed = pe + half_width
        if self.reference and not self.preset.is_opaque:
            needed = needed + reference.mse
        if criteria.narrow:
            needed = needed + test.mse + scaled.pe + scaled.mse
        return Outcome(
            verdict, pe, half_width, df, reference.mse, np.isnan(needed), evidence.sigma_g
        )


def _where(mask: Values, these: Values, those: Values) -> Values:
    """Like `np.where`, but quicker for what is shared, and for booleans."""
    if these is those:
        return these
    if np.result_type(these, those).kind == "b":
        return (mask & these) | (~mask & those)
    return np.where(mask, these, those)


def _choose(mask: Values, these: Outcome, those: Outcome) -> Outcome:
    def merged(a: Values, b: Values) -> list[Values]:
        return [_where(mask, x, y) for x, y in zip(a, b, strict=True)]

    verdict = rules.Verdict(*merged(these.verdict, those.verdict))
    return Outcome(verdict, *merged(these[1:], those[1:]))


def judge_of(given: Method, layout: Layout, *, real: bool = False) -> Judge:
    """A search asks for the same judge again and again, so those of named methods are kept."""
    preset = preset_of(given)
    if preset.is_own or any(map(is_by_metric, vars(given).values())):
        return _new_judge(given, layout, real)
    return _kept_judge(given, layout, real, preset)


@lru_cache(maxsize=32)
def _kept_judge(given: Method, layout: Layout, real: bool, _: Preset) -> Judge:
    return _new_judge(given, layout, real)


def _new_judge(given: Method, layout: Layout, real: bool) -> Judge:
    method = filled_for(given, layout, real=real)
    preset, analysis = preset_of(method), analysis_of(method)
    variances, groups = analysis.variances_under(preset), group_model_of(method)

    def model(form: Form) -> Model:
        by_group = groups.by_group or group_model_of(given).by_group
        return Model(form, by_group, kenward_roger=method.df_method == KENWARD_ROGER)

    judge = Judge(
        method=method,
        asked=given,
        preset=preset,
        analysis=analysis,
        variances=variances,
        criteria=criteria_of(method),
        level=level_of(method),
        gxt_level=method.gxt_level or GXT_LEVEL,
        gxt_test=GXT_TESTS[method.gxt_test or "anova"](layout),
        groups=groups,
        group_count=len(layout.groups),
        plain=model(analysis.form),
        scaled=model(variances.difference if preset.test in BY_A_TEST else analysis.form),
        reference=model(variances.reference) if preset.needs_swr or method.alpha_switch else None,
        test=model(variances.test) if preset.narrow else None,
        companion=model(form) if (form := analysis.companion(method)) else None,
        excludes_outliers=bool(method.exclude_outliers),
    )
    if preset.is_opaque:
        judge = judge.with_all_figures(layout)
    return replace(judge, alone=tuple(map(judge.of_group, groups.deciding(method, layout.groups))))
