"""What supports the verdict on a study in groups, and the experiment with fake groups."""

import math

import numpy as np

from sdsim._analysis import blocks
from sdsim._analysis.fitted import Fitted, number
from sdsim._analysis.parametric import decision
from sdsim._base.errors import InputError
from sdsim._base.lognormal import cv_of
from sdsim._base.rates import standard_error
from sdsim._methods.interaction import CLASSES, classify, p_value
from sdsim._methods.judge import Judge
from sdsim._models.model import MODEL_I, Form, Model
from sdsim._output.progress import progress_bar
from sdsim._tables.dataset import Observed


def p_gxt(fitted: Fitted) -> float | None:
    return number(p_value(fitted)) if fitted.can_fit(MODEL_I) else None


def _alone(fitted: Fitted, judge: Judge, group: int) -> blocks.Group:
    anova, n = Model(Form.ANOVA, only=group), fitted.layout.groups[group]
    if fitted.can_fit(anova):
        found = decision(judge, judge.of_group(group).outcome(fitted))
        if found["ci_lower"] and found["ci_upper"]:
            return blocks.Group(**found, cv=number(cv_of(fitted[anova].mse)), n=n)
    interval = blocks.Interval(pe=None, ci_lower=None, ci_upper=None, df=None)
    return blocks.Group(**interval, limit_lower=None, limit_upper=None, passed=None, cv=None, n=n)


def group_support(fitted: Fitted, judge: Judge, passed: bool | None) -> blocks.GroupSupport:
    """The G×T test, each group alone and the class of the interaction."""
    groups = {name: _alone(fitted, judge, at) for at, name in enumerate(fitted.observed.groups)}
    ratios = [math.log(group["pe"]) for group in groups.values() if group["pe"]]
    kind = None
    if passed is not None and len(ratios) > 1:
        kind = CLASSES[classify(judge.criteria, passed, ratios)]
    return blocks.GroupSupport(p_gxt=p_gxt(fitted), groups=groups, interaction_class=kind)


def fake_groups(
    observed: Observed, splits: int, level: float, seed: int, quiet: bool
) -> blocks.FakeGroups:
    """Split the subjects at random, 30% to 70% of them into the first of two groups."""
    generator, n, found = np.random.default_rng(seed), observed.layout.n, []
    with progress_bar("Splitting", splits, quiet=quiet) as update:
        for done in range(splits):
            size = generator.integers(round(0.3 * n), round(0.7 * n), endpoint=True)
            found.append(p_gxt(Fitted(observed.relaid(group=generator.permutation(n) >= size))))
            update(done + 1)
    tested = [p < level for p in found if p is not None]
    if not tested:
        raise InputError(f"{n} subjects are too few to test in fake groups. Leave fake_groups out.")
    rate = sum(tested) / len(tested)
    return blocks.FakeGroups(
        significant=rate,
        mc_se=standard_error(rate, len(tested)),
        splits=len(tested),
        level=level,
        seed=seed,
    )
