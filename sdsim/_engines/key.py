"""The "key statistic" shortcuts, with their own constants and their own errors.

Labes, "Implementation details of the power calculations via simulations for scaled ABE in
R-package PowerTOST". They are here to be measured, so nothing in them is corrected.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sdsim._base.lognormal import variance_of
from sdsim._base.messages import Message, advised
from sdsim._engines.sampler import Sampler
from sdsim._methods.judge import Judge
from sdsim._models.fit import Fit, Fits
from sdsim._models.model import Form, Model
from sdsim._study.truth import Truth, within_cvs

# The pools: the square of the estimate, then three independent variance estimates.
_ESTIMATE, _MSE, _REFERENCE, _TEST = range(4)
_LOW_CV = 0.2
DESIGNS = ("2x3x3", "2x2x4", "2x2x3")


class Variant(NamedTuple):
    name: str
    family: int  # of its random streams
    # The share of the ANOVA's MSE that is built from the drawn s²wT and s²wR.
    share_in_partial: float
    share_in_full: float
    current: bool  # it is the one in today's PowerTOST


VARIANTS: Sequence[Variant] = (
    Variant("key", 2, 1.0, 0.5, current=True),
    Variant("key-independent", 3, 0.0, 0.0, current=False),
    Variant("key-components", 4, 1.0, 1.0, current=False),
)


class _Constants(NamedTuple):
    factor: float
    df: int
    df_r: int
    df_t: int
    weight_t: float  # E(MSE) = weight_t · σ²wT + weight_r · σ²wR
    weight_r: float


def _constants(design: str, sizes: dict[str, int], isc: bool) -> _Constants:
    """The shortcut's constants of a design, from the sizes of its sequences.

    The shortcut draws the estimate as normal with the variance factor · E(MSE). It draws s²wR and
    s²wT as their true values times χ²/df, independently of the estimate and of each other.
    """
    n, harmonic = sum(sizes.values()), sum(1 / size for size in sizes.values())
    if design == "2x3x3":
        if isc:
            return _Constants(harmonic / 9, n - 3, n - 3, n - 3, 1, 1 / 2)
        return _Constants(harmonic / 6, 2 * n - 3, n - 2, n - 2, 1 / 3, 2 / 3)
    if design == "2x2x4":
        return _Constants(harmonic / 4, n - 2 if isc else 3 * n - 4, n - 2, n - 2, 1 / 2, 1 / 2)
    df_t, df_r = sizes["TRT"] - 1, sizes["RTR"] - 1
    if isc:
        share = df_r / (df_t + df_r)
        return _Constants(harmonic / 4, n - 2, df_r, df_t, (1 + share) / 2, 1 - share / 2)
    share = sizes["TRT"] / n
    return _Constants(harmonic * 3 / 8, 2 * n - 3, df_r, df_t, (1 + share) / 3, (2 - share) / 3)


def sampler(
    variant: Variant, truth: Truth, _: Fits, judge: Judge, models: Sequence[Model], seed: int
) -> Sampler:
    """The shortcut's statistics, in the form of the engine `sufficient`.

    The MSE is a weighted mean of two terms. One is weight_t · s²wT + weight_r · s²wR, from the
    variances that were drawn, and the other is an independent E(MSE) · χ²/df.
    """
    from sdsim._engines.random import stream_keys
    from sdsim._engines.sufficient import Distributions, Sufficient

    design, sizes = truth.layout.design, truth.layout.n_per_sequence
    isc = judge.analysis.closed_form is Form.ISC
    cv_t, cv_r = within_cvs(truth.study)
    c = _constants(design, sizes, isc)
    test, reference = float(variance_of(cv_t)), float(variance_of(cv_r))
    mse = c.weight_t * test + c.weight_r * reference
    drawn = variant.share_in_partial if design == "2x3x3" else variant.share_in_full
    drawn = 0.0 if isc else drawn

    def fit(model: Model) -> Fit:
        if model.form in (Form.ANOVA_R, Form.ISC_R):
            return Fit((np.array([_REFERENCE]), np.ones(1)), [], math.nan, c.df_r)
        if model.form in (Form.ANOVA_T, Form.ISC_T):
            return Fit((np.array([_TEST]), np.ones(1)), [], math.nan, c.df_t)
        share = 0.0 if model.form is Form.INDEPENDENT_MSE else drawn
        df = sum(sizes.values()) - len(sizes) if model.form is Form.BY_SEQUENCE else c.df
        weights = [1, 1 - share, share * df * c.weight_r / c.df_r, share * df * c.weight_t / c.df_t]
        return Fit((np.arange(4), np.array(weights)), [(np.zeros(1), np.ones(1))], c.factor, df)

    fits = {model: fit(model) for model in models}
    used = sum((f.total[1] @ np.eye(4)[f.total[0]] for f in fits.values()), np.zeros(4)) > 0
    distributions = Distributions(
        stream_keys(seed, variant.family, 1),
        np.array([0, 1]),
        np.array([truth.log_ratio / math.sqrt(c.factor)]),
        np.array([math.sqrt(mse)]),
        np.array([_ESTIMATE]),
        np.array([0, 4]),
        np.array([0.0, c.df, c.df_r, c.df_t]) * used,
        np.array([0.0, mse, reference, test]),
    )
    return Sufficient(distributions, {model: [each] for model, each in fits.items()})


def adapted(variant: Variant, truth: Truth, judge: Judge) -> tuple[Judge, list[str]]:
    """The judge as the shortcut has it, and a warning where reports/shortcuts.md shows it off."""
    layout, design = truth.layout, truth.layout.design
    anova = judge.analysis.closed_form is Form.ANOVA
    cv_t, cv_r = within_cvs(truth.study)
    if variant.current and anova and cv_r <= _LOW_CV:
        plain = Model(Form.INDEPENDENT_MSE)
        is_scaled = judge.preset.needs_swr and not judge.preset.is_own
        judge = replace(judge, plain=plain, scaled=judge.scaled if is_scaled else plain)
    unequal, unbalanced = cv_t != cv_r, len(set(layout.n_per_sequence.values())) > 1
    cases = {
        "unequal CVs in unbalanced sequences": design == "2x2x3" and unequal and unbalanced,
        "unequal CVs in the partial replicate": anova and design == "2x3x3" and unequal,
        "the ANOVA of unbalanced sequences": anova and design != "2x2x4" and unbalanced,
        "the ANOVA, whose MSE it only approximates": anova and not variant.current,
        "the ANOVA of fewer than 24 subjects": anova and layout.n < 24,
    }
    for case, applies in cases.items():
        if applies:
            shortcut = Message(f"Engine {variant.name}", "The key-statistic shortcut")
            fault = shortcut + f" is known to be inaccurate for {case}."
            return judge, [advised(fault, "Engine sufficient is exact and as fast.")]
    return judge, []
