"""One metric of a real study, from its values to its whole result."""

from dataclasses import dataclass, replace

from sdsim._assessment import groups, summary
from sdsim._assessment.alternatives import alternatives
from sdsim._assessment.checks import checks_of
from sdsim._assessment.choice import Choice
from sdsim._assessment.figures import MetricFigures
from sdsim._assessment.fitted import Fitted
from sdsim._assessment.outliers import judged_result
from sdsim._assessment.ranks import rank_result
from sdsim._assessment.stages import after_both, at_the_interim, with_alternatives
from sdsim._base.metrics import is_primary, is_time
from sdsim._methods.analyses import RANK_SUMS
from sdsim._methods.defaults import ALL_AT_ONCE
from sdsim._methods.judge import judge_of
from sdsim._methods.method import Method, preset_of
from sdsim._stages.scheme import Scheme
from sdsim._tables.dataset import Dataset, Observed


@dataclass(frozen=True)
class Settings:
    """The options of `analyze` that hold for all metrics."""

    margin: float | None
    fake_groups: int | None
    seed: int
    quiet: bool
    scheme_named: bool

    def result(
        self,
        name: str,
        dataset: Dataset,
        metric: str,
        test: int,
        choice: Choice,
        scheme: Scheme | None,
    ) -> MetricFigures:
        method = choice.method
        # Another analysis applies to tmax only if it can be meant for nothing else.
        as_difference = is_time(metric) and (
            method.analysis in (None, RANK_SUMS) or len(dataset.metrics) > 1 or bool(scheme)
        )
        if as_difference:
            alpha = scheme.alpha2 if scheme and dataset.grouping.stages == 2 else method.alpha
            method = Method("abe", analysis=RANK_SUMS, alpha=alpha)
        if method.analysis == RANK_SUMS:
            observed = dataset.observed(metric, test, log=not as_difference)
            judge = judge_of(method, observed.layout, real=True)
            result = rank_result(
                name, observed, judge, logged=not as_difference, margin=self.margin
            )
            if not as_difference:
                others = alternatives(result, Fitted(observed), None)
                result = replace(result, alternatives=others)
        else:
            observed = dataset.observed(metric, test, others=method.higher_order == ALL_AT_ONCE)
            result = self._parametric(name, observed, choice, scheme, dataset)
        result = replace(result, _column=metric, _read=observed)
        if not is_primary(metric):
            return replace(result, primary=False, alternatives={})
        notes = preset_of(method).too_few(summary.headcount(observed))
        checks = tuple(checks_of(dataset, metric, test))
        notes += [each.finding for each in checks if not each.is_met]
        if choice.objection:
            notes.append(choice.objection.warning)
        if choice.note:
            notes.append(choice.note)
        return replace(result, notes=(*result.notes, *notes), _checks=checks)

    def _parametric(
        self, name: str, observed: Observed, choice: Choice, scheme: Scheme | None, dataset: Dataset
    ) -> MetricFigures:
        fitted = Fitted(observed)
        if scheme and dataset.grouping.stages == 2 and dataset.grouping.first_stage:
            several = self.scheme_named and sum(map(is_primary, dataset.metrics)) > 1
            first = dataset.grouping.first_stage
            return after_both(name, fitted, choice, scheme, first, stays_passed=several)
        judge = judge_of(choice.method, fitted.layout, real=True)
        if scheme:
            result = at_the_interim(name, fitted, choice.method, scheme)
        else:
            empty = [name for name in dataset.grouping.names if name not in observed.groups]
            judge.groups.check_real(empty)
            if judge.method.gxt_test and not (self.fake_groups and judge.group_count == 1):
                judge.gxt_test.check(fitted.fits, fitted.layout, observed.groups)
            result = judged_result(name, fitted, judge)
            if len(fitted.layout.groups) > 1:
                result = replace(result, **groups.group_support(fitted, judge, result.passed))
        if self.fake_groups:
            splits = groups.fake_groups(observed, self.fake_groups, judge, self.seed, self.quiet)
            result = replace(result, fake_groups=splits)
        if scheme or result.passed is None:
            return with_alternatives(result, fitted, choice)
        return replace(result, alternatives=alternatives(result, fitted, choice.instead))
