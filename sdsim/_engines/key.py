"""The "key statistic" shortcuts, with their own constants and their own errors.

Labes, "Implementation details of the power calculations via simulations for scaled ABE in
PowerTOST". They are here to be measured, so nothing in them is corrected.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sdsim._base.errors import InputError
from sdsim._base.lognormal import variance_of
from sdsim._engines.random import stream_keys
from sdsim._engines.sampler import ENGINES
from sdsim._engines.sufficient import Laws, Sufficient
from sdsim._layouts.contrasts import Rows
from sdsim._methods.procedure import Procedure
from sdsim._models.fit import Fit
from sdsim._models.model import Form, Model
from sdsim._study.truth import Scenario, within_cvs

# The pools: the square of the estimate, then three independent variance estimates.
_ESTIMATE, _MSE, _REFERENCE, _TEST = range(4)
_LOW_CV = 0.2


class _Constants(NamedTuple):
    factor: float
    df: int
    df_r: int
    df_t: int
    weight_t: float  # E(MSE) = weight_t · σ²wT + weight_r · σ²wR
    weight_r: float


def _constants(design: str, sizes: dict[str, int], isc: bool) -> _Constants:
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


def _refuse_what_is_missing(engine: str, scenario: Scenario, rows: Rows) -> None:
    layout = scenario.layout
    missing = {
        f"design {layout.design}": layout.design not in ("2x3x3", "2x2x4", "2x2x3"),
        "groups": len(layout.groups) > 1,
        "missing periods": not rows.complete.all() or rows.cell.max() + 1 < len(layout.cells),
        "a subject-by-formulation interaction": scenario.sigma_d > 0,
        "a sequence of one subject": min(layout.n_per_sequence.values()) < 2,
    }
    for what, present in missing.items():
        if present:
            raise InputError(
                f"Engine {engine} cannot represent {what}. Use engine sufficient, which is exact."
            )


def shortcut(
    engine: str, scenario: Scenario, rows: Rows, procedure: Procedure, seed: int
) -> tuple[Sufficient, Procedure, list[str]]:
    """The sampler, the procedure that goes with it, and warnings."""
    _refuse_what_is_missing(engine, scenario, rows)
    design, sizes = scenario.layout.design, scenario.layout.n_per_sequence
    isc = procedure.settings.analysis == "isc"
    cv_t, cv_r = within_cvs(scenario.study)
    c = _constants(design, sizes, isc)
    test, reference = float(variance_of(cv_t)), float(variance_of(cv_r))
    mse = c.weight_t * test + c.weight_r * reference
    drawn = 0.0 if isc or engine == "key-independent" else 1.0
    if drawn and engine == "key" and design != "2x3x3":
        drawn = 0.5
    if engine == "key" and drawn and cv_r <= _LOW_CV:
        judge = replace(procedure.pooled, plain=Model(Form.INDEPENDENT_MSE))
        procedure = Procedure(judge if judge.reference else replace(judge, scaled=judge.plain))

    def fit(model: Model) -> Fit:
        if model.form in (Form.ANOVA_R, Form.ISC_R):
            return Fit((np.array([_REFERENCE]), np.ones(1)), [], math.nan, c.df_r)
        if model.form in (Form.ANOVA_T, Form.ISC_T):
            return Fit((np.array([_TEST]), np.ones(1)), [], math.nan, c.df_t)
        share = 0.0 if model.form is Form.INDEPENDENT_MSE else drawn
        df = sum(sizes.values()) - len(sizes) if model.form is Form.BY_SEQUENCE else c.df
        weights = [1, 1 - share, share * df * c.weight_r / c.df_r, share * df * c.weight_t / c.df_t]
        return Fit((np.arange(4), np.array(weights)), [(np.zeros(1), np.ones(1))], c.factor, df)

    fits = {model: fit(model) for model in procedure.models}
    used = sum((f.total[1] @ np.eye(4)[f.total[0]] for f in fits.values()), np.zeros(4)) > 0
    laws = Laws(
        stream_keys(seed, ENGINES.index(engine), 1),
        np.array([0, 1]),
        np.array([math.log(scenario.study.theta0 or 1) / math.sqrt(c.factor)]),
        np.array([math.sqrt(mse)]),
        np.array([_ESTIMATE]),
        np.array([0, 4]),
        np.array([0.0, c.df, c.df_r, c.df_t]) * used,
        np.array([0.0, mse, reference, test]),
    )
    return Sufficient(laws, fits), procedure, _warnings(engine, scenario, isc)


def _warnings(engine: str, scenario: Scenario, isc: bool) -> list[str]:
    """The cases that the map in reports/shortcuts.md shows to be off."""
    layout, design = scenario.layout, scenario.layout.design
    unequal = len(set(within_cvs(scenario.study))) > 1
    unbalanced = len(set(layout.n_per_sequence.values())) > 1
    cases = {"unequal CVs in unbalanced sequences": design == "2x2x3" and unequal and unbalanced}
    if not isc:
        cases |= {
            "unequal CVs in the partial replicate": design == "2x3x3" and unequal,
            "the ANOVA of unbalanced sequences": design != "2x2x4" and unbalanced,
            "the ANOVA, whose MSE it only approximates": engine != "key",
            "the ANOVA of fewer than 24 subjects": layout.n < 24,
        }
    return [
        f"Engine {engine} is known to be off for {case}. Engine sufficient is exact and as fast."
        for case, applies in cases.items()
        if applies
    ][:1]
