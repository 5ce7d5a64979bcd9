"""Subject data against exact power and against the exact distributions of the statistics."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import integrate, stats

from ..harness import (
    FAMILYWISE,
    Context,
    binomial_se,
    critical_z,
    job,
    per_study,
    shown,
    with_z,
)
from ..report import Page, grid, lines, markdown

# Textbook values for N subjects in equal sequences: N · variance of the estimate / σ², and df.
TEXTBOOK = {
    "2x2x2": (2, 1, 2),
    "2x3x3": (1.5, 2, 3),
    "2x2x3": (1.5, 2, 3),
    "2x2x4": (1, 3, 4),
    "2x4x4": (1, 3, 4),
    "2x4x2": (4, 1, 2),
    "2x2x2r": (1, 3, 2),
    "paired": (2, 1, 1),
    "parallel": (4, 1, 2),
    "3x3": (2, 2, 4),
    "3x6x3": (2, 2, 4),
    "4x4": (2, 3, 6),
}
ACCURACY = 1e-7


def _constants(design: str, n: int) -> tuple[float, int]:
    factor, each, lost = TEXTBOOK[design]
    return factor / n, each * n - lost


def integrated_power(se: float, df: float, theta0: float, alpha: float = 0.05) -> float:
    """An integral over the estimate, where the product integrates over the MSE."""
    limit, mean, t = math.log(1.25), math.log(theta0), stats.t.isf(alpha, df)

    def density(x: float) -> float:
        return stats.norm.pdf(x, mean, se) * stats.chi2.cdf(
            df * ((limit - abs(x)) / (t * se)) ** 2, df
        )

    low, high = max(-limit, mean - 9 * se), min(limit, mean + 9 * se)
    # With many df the chance falls from 1 to 0 in a narrow band, which the nodes must not miss.
    edges = limit - t * se * np.sqrt(stats.chi2.ppf([1e-12, 0.5, 1 - 1e-12], df) / df)
    bends = [x for x in (0, *edges, *-edges) if low < x < high]
    return (
        integrate.quad(density, low, high, points=bends, epsabs=1e-11, limit=200)[0]
        if low < high
        else 0.0
    )


def textbook_power(design: str, n: int, cv: float, theta0: float) -> float:
    factor, df = _constants(design, n)
    return integrated_power(math.sqrt(factor * math.log1p(cv**2)), df, theta0)


def _powers(context: Context) -> Iterator[dict[str, Any]]:
    nsims = context.pick(10**6, 10**7)
    cases = itertools.product(TEXTBOOK, [(12, 0.2), (36, 0.4)], (0.95, 1.25))
    for seed, (design, (n, cv), theta0) in shown(context.some(cases, 3), "exact power"):
        case = {"design": design, "n": n, "cv": cv, "theta0": theta0}
        exact = job("power", **case, engine="analytic").power
        ours = job("power", **case, analysis="anova", nsims=nsims, seed=seed).power
        gap = abs(exact - textbook_power(design, n, cv, theta0))
        yield case | {
            "analytic": exact,
            "integration_gap": gap,
            "subjects": ours,
            "difference": ours - exact,
            "se": binomial_se(exact, nsims),
        }


def _uniforms(design: str, df_r: int, nsims: int, seed: int) -> dict[str, np.ndarray]:
    """Each statistic through its own distribution function, which must leave it uniform."""
    variance, (factor, df) = math.log1p(0.4**2), _constants(design, 24)
    found = per_study(design=design, n=24, cv=0.4, theta0=0.9, method="ema", nsims=nsims, seed=seed)
    mse = (np.log(found.ci_upper / found.pe) / stats.t.isf(0.05, df)) ** 2 / factor
    # With unequal CVs the MSE is no chi-square, but s²wR still is, of the variance of R alone.
    unequal = per_study(
        design=design, n=24, cv_t=0.7, cv_r=0.4, method="ema", nsims=nsims, seed=seed + 100
    )
    values = job("simulate", design=design, n=24, cv=0.4, theta0=1, nsims=20_000, seed=seed).value
    return {
        "observations": stats.norm.cdf(np.log(values / 100), 0, math.sqrt(variance)),
        "estimate": stats.norm.cdf(np.log(found.pe), math.log(0.9), math.sqrt(factor * variance)),
        "MSE": stats.chi2.cdf(df * mse / variance, df),
        "s²wR": stats.chi2.cdf(df_r * np.log1p(found.cv_wr**2) / variance, df_r),
        "s²wR, unequal CVs": stats.chi2.cdf(df_r * np.log1p(unequal.cv_wr**2) / variance, df_r),
    }


def run(context: Context) -> Page:
    powers = with_z(_powers(context))
    powers["ok"] &= powers.integration_gap <= ACCURACY
    designs = context.pick({"2x3x3": 22}, {"2x3x3": 22, "2x2x4": 22, "2x2x3": 11})
    nsims, tests = context.pick(50_000, 10**6), []
    figure, axes = grid(1, len(designs), sharey=True)
    x = np.linspace(0, 1, 41)
    for each, (seed, (design, df_r)) in zip(
        axes[0], shown(list(designs.items()), "distributions"), strict=True
    ):
        curves = []
        for name, uniform in _uniforms(design, df_r, nsims, seed).items():
            tests.append(
                {
                    "design": design,
                    "statistic": name,
                    "ks_p": stats.kstest(uniform, "uniform").pvalue,
                }
            )
            curves.append(
                pd.DataFrame(
                    {
                        "name": name,
                        "x": x,
                        "y": (stats.ecdf(uniform).cdf.evaluate(x) - x) * len(uniform) ** 0.5,
                    }
                )
            )
        lines(each, pd.concat(curves), "x", "y", "name")
        band = stats.kstwobign.isf(FAMILYWISE / 5 / len(designs))
        each.hlines([-band, band], 0, 1, "black", "--", linewidth=0.8)
        each.set(title=f"{design}, n 24", xlabel="Theoretical probability")
    axes[0, 0].set_ylabel("(Observed − theoretical) × √count")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    laws = pd.DataFrame(tests)
    laws["ok"] = laws.ks_p >= FAMILYWISE / len(laws)
    return Page(
        "Against theory",
        f"Subject data agree with the exact power in {len(powers)} cases (largest |z| "
        f"{powers.z.abs().max():.2f}), and the statistics follow their distributions (smallest p "
        f"{laws.ks_p.min():.3f}).",
        f"Every design code is simulated {context.pick(10**6, 10**7):,} times at two sizes and two "
        f"ratios; |z| may reach {critical_z(len(powers)):.2f}. "
        f"The `analytic` engine is itself within {powers.integration_gap.max():.1e} of an adaptive "
        "integration in the other order, with textbook design constants.\n\n"
        "Observations (of 20,000 studies) and the estimate must be normal, and MSE and s²wR "
        "scaled chi-squares. Each statistic is tested on "
        f"{nsims:,} studies by Kolmogorov and Smirnov's test; "
        "the dashed lines are its family-wise band.\n\n![Observed against theoretical "
        f"distributions](theory/distributions.png)\n\n{markdown(laws)}",
        {"power": powers, "distributions": laws},
        {"distributions": figure},
    )
