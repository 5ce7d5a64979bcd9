"""The REML kernel against plain fits of simulated studies, and how often it converges."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import pandas as pd
from scipy import stats

from ..harness import Context, job, only_metric, per_study, shown, studies
from ..oracles import reml
from ..report import Page, markdown

TRUTH = {
    "cv_t": 0.4,
    "cv_r": 0.3,
    "theta0": 0.95,
    "cv_between_t": 0.6,
    "cv_between_r": 0.5,
    "rho": 0.8,
}
_DESIGNS = ("2x2x4", "2x3x3", "2x2x3", "2x4x4")
DEVIANCE, LIMITS, FAILURES = 1e-5, 1e-3, 1e-4


def refit(case: dict[str, Any], nsims: int, seed: int) -> dict[str, Any]:
    """The largest gaps in the simulator's limits (percentage points) and in the likelihood."""
    found, limits, deviance = per_study(**case, nsims=nsims, seed=seed), 0.0, 0.0
    for ours, data in zip(found.itertuples(), studies(**case, nsims=nsims, seed=seed), strict=True):
        theirs = (reml.fda_model if case["analysis"] == "mixed" else reml.method_b)(
            data, by_group=True
        )
        ends = stats.t.interval(
            0.9, ours.df if math.isnan(theirs.df) else theirs.df, theirs.pe, theirs.se
        )
        limits = max(
            100 * abs(ours.ci_lower - math.exp(ends[0])),
            100 * abs(ours.ci_upper - math.exp(ends[1])),
            limits,
        )
        deviance = max(
            abs(
                only_metric(data, "abe", analysis=case["analysis"]).mixed["deviance"]
                - theirs.deviance
            ),
            deviance,
        )
    return {"limits": limits, "deviance": deviance, "ok": limits <= LIMITS and deviance <= DEVIANCE}


def _refits(context: Context) -> Iterator[dict[str, Any]]:
    extras: list[dict[str, Any]] = [{}, {"dropout": 0.2}, {"groups": "12,8"}]
    cases = itertools.product(("mixed", "random-subject"), _DESIGNS, extras)
    for seed, (analysis, design, extra) in shown(context.some(cases, 5), "REML"):
        case, nsims = (
            {"analysis": analysis, "design": design, "n": 20, **extra},
            context.pick(1, 10),
        )
        yield case | {"studies": nsims} | refit(case | TRUTH, nsims, seed)


def _convergence(context: Context) -> Iterator[dict[str, Any]]:
    truths: list[dict[str, Any]] = [
        TRUTH,
        {"cv": 0.3, "cv_between": 0.5},
        {"cv": 0.6, "cv_between": 0.1},
        {"cv": 0.05, "cv_between": 1.5},
    ]
    cases = itertools.product(("mixed", "random-subject"), _DESIGNS, truths, (0, 0.15))
    for seed, (analysis, design, truth, dropout) in shown(context.some(cases, 7), "convergence"):
        case, nsims = (
            {"analysis": analysis, "design": design, "n": 12, "dropout": dropout, **truth},
            context.pick(10_000, 50_000),
        )
        failed = job("power", **case, nsims=nsims, seed=seed).not_converged
        yield case | {"studies": nsims, "failed": failed}


def run(context: Context) -> Page:
    refits, cells = pd.DataFrame(_refits(context)), pd.DataFrame(_convergence(context))
    rates = (
        cells.groupby(["analysis", "design"], sort=False)[["studies", "failed"]].sum().reset_index()
    )
    rates["ok"] = rates.failed < FAILURES * rates.studies
    gaps = refits.groupby(["analysis", "design"], sort=False).agg(
        {"studies": "sum", "limits": "max", "deviance": "max"}
    )
    return Page(
        "The mixed models",
        f"Limits are within {refits.limits.max():.1e} percentage points of fits by "
        f"general-purpose code, and {rates.failed.sum()} of {rates.studies.sum():,} fits of 12 "
        "subjects did not converge.",
        "Method B is compared with statsmodels' MixedLM. The FDA's model is compared with a fit "
        "with the full covariance matrix, a general optimiser and df from finite differences. "
        f"Studies are complete, with dropouts, or in groups. Limits may differ by {LIMITS:g} "
        "percentage points, and −2 log-likelihood by "
        f"{DEVIANCE:g}.\n\n{markdown(gaps.reset_index(), '.1e')}\n\n## Convergence\n\nFewer than "
        f"1 fit in {1 / FAILURES:,.0f} may fail. The studies have 12 subjects, with and without "
        "15% dropouts, and between-subject CVs from a sixth to 30 times the within-subject "
        f"CV.\n\n{markdown(rates)}",
        {"refits": refits, "convergence": rates, "convergence_cells": cells},
    )
