"""What supports the verdict on a study in groups, and the experiment with fake groups."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sdsim._assessment import blocks
from sdsim._assessment.fitted import Fitted, number
from sdsim._assessment.parametric import decision
from sdsim._assessment.summary import descriptives
from sdsim._base import values
from sdsim._base.errors import InputError, NotEstimable, UnsupportedError
from sdsim._base.lognormal import cv_of
from sdsim._base.rates import standard_error
from sdsim._layouts.layout import one_group
from sdsim._methods.groups import SIDE_BY_SIDE
from sdsim._methods.interaction import CLASSES, GXT_TESTS, classify
from sdsim._methods.judge import Judge, judge_of
from sdsim._models.model import MODEL_I, Form, Model
from sdsim._options.method import KENWARD_ROGER
from sdsim._output.progress import progress_bar
from sdsim._tables.dataset import Dataset, Grouping, Observed


def p_gxt(fitted: Fitted, name: str | None = None) -> float | None:
    """By the test of this name, if it applies and no group is left out of it."""
    with contextlib.suppress(NotEstimable, UnsupportedError):
        test = GXT_TESTS[name or "anova"](fitted.layout)
        test.check(fitted.fits, fitted.layout)
        return number(test.p_value(fitted)) if fitted.can_fit(MODEL_I) else None
    return None


def _alone(fitted: Fitted, judge: Judge, group: int) -> blocks.Group:
    anova, layout = Model(Form.ANOVA, only=group), fitted.layout
    members = np.array([cell.group == group for cell in layout.cells])[layout.members]
    n, described = layout.groups[group], descriptives(fitted.observed, members)
    if fitted.can_fit(anova):
        with contextlib.suppress(NotEstimable):
            found = decision(judge, judge.of_group(group).outcome(fitted))
            if found["ci_lower"] and found["ci_upper"]:
                cv = number(cv_of(fitted[anova].mse))
                return blocks.Group(**found, cv=cv, n=n, descriptives=described)
    interval = blocks.Interval(pe=None, ci_lower=None, ci_upper=None, df=None)
    nothing = blocks.Decision(**interval, limit_lower=None, limit_upper=None, passed=None)
    return blocks.Group(**nothing, cv=None, n=n, descriptives=described)


def _models(fitted: Fitted, judge: Judge) -> Iterator[tuple[str, blocks.OfGroupModel]]:
    """All by one analysis, which is the study's own if every group model takes that."""
    analysis = judge.analysis.name if judge.analysis.gives_variances else judge.variances.analysis
    for key, (model, df, _) in SIDE_BY_SIDE.items():
        if df == KENWARD_ROGER and judge.method.df_method != df:
            continue
        with contextlib.suppress(NotEstimable, UnsupportedError):
            method = replace(
                judge.method, analysis=analysis, group_model=model, df_method=df, gxt_test=None
            )
            other = judge_of(method, fitted.layout, real=True)
            other.check(fitted.fits, fitted.layout)
            found, sigma_g = decision(other, outcome := other.outcome(fitted)), outcome.sigma_g
            yield key, blocks.OfGroupModel(**found, analysis=analysis, sigma_g=number(sigma_g))


def group_support(fitted: Fitted, judge: Judge, passed: bool | None) -> blocks.GroupSupport:
    """The G×T tests, each group alone, the class of the interaction, and every group model."""
    groups = {name: _alone(fitted, judge, at) for at, name in enumerate(fitted.observed.groups)}
    ratios = [math.log(group["pe"]) for group in groups.values() if group["pe"]]
    kind = None
    if passed is not None and len(ratios) > 1:
        kind = CLASSES[classify(judge.criteria, passed, ratios)]
    tests = {name: p_gxt(fitted, name) for name in GXT_TESTS}
    return blocks.GroupSupport(
        p_gxt=tests[judge.method.gxt_test or "anova"],
        gxt_tests=tests,
        groups=groups,
        interaction_class=kind,
        group_models=dict(_models(fitted, judge)),
    )


def pooled_below(dataset: Dataset, least: int) -> tuple[Dataset, list[str]]:
    """With the groups of fewer subjects as one, and warnings."""
    _, of_subject, names, _ = dataset.grouping
    if len(names) == 1:
        raise one_group("pool_below", real=True)
    small = np.flatnonzero(np.bincount(of_subject) < least)
    if small.size < 2:
        who = f"only group {values.shown(names[small[0]])} has" if small.size else "no group has"
        return dataset, [f"pool_below merges no groups, as {who} fewer than {least} subjects."]
    if small.size == len(names):
        raise InputError(
            f"pool_below {least} merges all groups. Lower it, or give group_model III."
        )
    joined = [names[at] for at in small]
    names = [name for name in names if name not in joined] + ["+".join(joined)]
    index = [len(names) - 1 if x in joined else names.index(x) for x in dataset.grouping.names]
    said = f"groups {', '.join(joined)} are merged, as each has fewer than {least} subjects"
    grouping = Grouping(0, np.array(index)[of_subject], names)
    return replace(dataset, grouping=grouping, table=dataset.table.saying(said)), []


def fake_groups(
    observed: Observed, splits: int, judge: Judge, seed: int, quiet: bool
) -> blocks.FakeGroups:
    """Split the subjects at random, 30% to 70% of them into the first of two groups."""
    generator, n, found = np.random.default_rng(seed), observed.layout.n, []
    with progress_bar("Splitting", splits, quiet=quiet) as update:
        for done in range(splits):
            size = generator.integers(round(0.3 * n), round(0.7 * n), endpoint=True)
            split = observed.relaid(group=generator.permutation(n) >= size)
            found.append(p_gxt(Fitted(split), judge.method.gxt_test))
            update(done + 1)
    tested = [p < judge.gxt_level for p in found if p is not None]
    if not tested:
        raise InputError(
            f"{n} subjects are too few to split into random groups. Leave fake_groups out."
        )
    rate = sum(tested) / len(tested)
    return blocks.FakeGroups(
        significant=rate,
        mc_se=standard_error(rate, len(tested)),
        splits=len(tested),
        level=judge.gxt_level,
        seed=seed,
    )
