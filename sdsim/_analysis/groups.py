"""What supports the verdict on a study in groups, and the experiment with fake groups."""

import math
from typing import Any

import numpy as np

from sdsim._analysis.fitted import Fitted, number
from sdsim._analysis.parametric import decision
from sdsim._base.errors import InputError
from sdsim._base.lognormal import cv_of
from sdsim._methods.interaction import CLASSES, classify, p_value
from sdsim._methods.judge import judge_of
from sdsim._methods.procedure import MODEL_I
from sdsim._methods.settings import Settings
from sdsim._models.model import Form, Model
from sdsim._output.progress import progress_bar
from sdsim._output.result import Frozen
from sdsim._planning.results import standard_error
from sdsim._tables.dataset import Observed


def p_gxt(fitted: Fitted) -> float | None:
    return number(p_value(fitted)) if fitted.can_fit(MODEL_I) else None


def group_support(fitted: Fitted, settings: Settings, passed: bool | None) -> dict[str, Any]:
    """Fields of a `MetricResult`: the G×T test, each group alone and the class."""
    groups, ratios = {}, []
    for group, (name, n) in enumerate(
        zip(fitted.observed.groups, fitted.layout.groups, strict=True)
    ):
        anova = Model(Form.ANOVA, only=group)
        found: dict[str, Any] = dict.fromkeys(
            ("pe", "ci_lower", "ci_upper", "df", "limit_lower", "limit_upper", "passed", "cv")
        )
        alone = decision(judge_of(settings, group), fitted) if fitted.can_fit(anova) else found
        if alone["ci_lower"] and alone["ci_upper"]:
            found = alone | {"cv": number(cv_of(fitted[anova].mse))}
            ratios.append(math.log(found["pe"]))
        groups[name] = Frozen(found, n=n)
    classed = passed is not None and len(ratios) > 1
    return {
        "p_gxt": p_gxt(fitted),
        "groups": Frozen(groups),
        "interaction_class": CLASSES[classify(settings.rule, passed, ratios)] if classed else None,
    }


def fake_groups(observed: Observed, splits: int, level: float, seed: int, quiet: bool) -> Frozen:
    """Split the subjects at random, 30% to 70% of them into the first of two groups."""
    generator, n, found = np.random.default_rng(seed), observed.layout.n, []
    with progress_bar("Splitting", splits, quiet=quiet) as update:
        for done in range(splits):
            size = generator.integers(round(0.3 * n), round(0.7 * n), endpoint=True)
            found.append(p_gxt(Fitted(observed.relaid(group=generator.permutation(n) >= size))))
            update(done)
    tested = [p < level for p in found if p is not None]
    if not tested:
        raise InputError(f"{n} subjects are too few to test in fake groups. Leave fake_groups out.")
    rate = sum(tested) / len(tested)
    return Frozen(
        significant=rate,
        mc_se=standard_error(rate, len(tested)),
        splits=len(tested),
        level=level,
        seed=seed,
    )
