"""Expected power against the mean of plain power over a quadrature of the prior."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import sdsim

from ..harness import Context, binomial_se, job, shown, with_z
from ..report import Page, markdown

_CASES: list[dict[str, Any]] = [
    {"method": "ema", "design": "2x2x4", "n": 34, "cv_t": 0.35, "cv_r": 0.35, "cv_df": 14},
    {"method": "fda", "design": "2x3x3", "n": 36, "cv_t": 0.5, "cv_r": 0.4, "theta0_se": 0.08},
    {
        "method": "abe",
        "design": "parallel",
        "n": "30,50",
        "cv_t": 0.35,
        "cv_r": 0.2,
        "cv_df": 20,
        "theta0_se": 0.05,
    },
    {
        "method": "ema",
        "design": "2x3x3",
        "groups": "18,12",
        "cv_t": 0.3,
        "cv_r": 0.4,
        "cv_df": 10,
        "theta0_se": 0.06,
    },
    {
        "method": "ntid",
        "design": "2x2x4",
        "n": 24,
        "cv_t": 0.12,
        "cv_r": 0.1,
        "cv_df": 22,
        "theta0_se": 0.02,
    },
]


def _mean_of_plain_power(case: dict[str, Any], nodes: int) -> float:
    """By Gauss and Hermite's rule, in the normal scores of both priors."""
    case = dict(case)
    df, se, cvs = (
        case.pop("cv_df", None),
        case.pop("theta0_se", 0),
        (case.pop("cv_t"), case.pop("cv_r")),
    )
    scores, weights = np.polynomial.hermite_e.hermegauss(nodes)
    rule = [(z, w) for z, w in zip(scores, weights / weights.sum(), strict=True) if w > 1e-7]
    total = 0.0
    for of_cv, first in rule if df else [(0, 1)]:
        factor = df / stats.chi2.isf(stats.norm.cdf(of_cv), df) if df else 1
        cv_t, cv_r = (
            min(math.sqrt(math.expm1(factor * sdsim.cv_to_variance(cv))), 5) for cv in cvs
        )
        for of_ratio, second in rule if se else [(0, 1)]:
            theta0 = 0.95 * math.exp(se * math.sqrt(factor) * of_ratio)
            plain = job("power", **case, cv_t=cv_t, cv_r=cv_r, theta0=theta0, engine="analytic")
            total += first * second * plain.power
    return total


def _rows(context: Context, nsims: int) -> Iterator[dict[str, Any]]:
    for seed, case in shown(_CASES[: context.pick(2, None)], "assurance"):
        rough, mean = (_mean_of_plain_power(case, nodes) for nodes in (28, 48))
        for engine in ("analytic", "sufficient", "subjects"):
            found = job("power", **case, theta0=0.95, engine=engine, nsims=nsims, seed=seed)
            # The gap between the two rules stands for the error of the finer one.
            se = math.hypot(found.error or binomial_se(mean, nsims), abs(mean - rough), 1e-6)
            figures = {"quadrature": mean, "ours": found.power, "difference": found.power - mean}
            scenario = " ".join(f"{key}={value}" for key, value in case.items())
            yield {"scenario": scenario, "engine": engine, **figures, "se": se}


def run(context: Context) -> Page:
    nsims = context.pick(200_000, 10**7)
    table: pd.DataFrame = with_z(_rows(context, nsims))
    exact = table[table.engine == "analytic"]
    return Page(
        "Expected power",
        "Under scaled rules, `analytic` agrees with a quadrature of the power at known values to "
        f"{exact.difference.abs().max():.0e}, and the simulations within their error (largest |z| "
        f"{table.z.abs().max():.2f}).",
        f"The true ratio is centred on 0.95, and each simulation has {nsims:,} studies. The "
        "quadrature calls `power` without priors, at 48 nodes on each axis. PowerTOST's values "
        "for ABE are among [the independent results](published.md).\n\n"
        + markdown(table[["scenario", "engine", "quadrature", "ours", "z"]], ".6f"),
        {"expected": table},
    )
