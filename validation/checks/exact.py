"""Engine analytic against simulations, and against an integral that shares none of its code."""

import math
from collections.abc import Iterator
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd
from scipy import integrate, stats

import sdsim

from ..benchmark.peers import README
from ..harness import (
    FAMILYWISE,
    SEED,
    Context,
    binomial_se,
    critical_z,
    job,
    shown,
    with_z,
)
from ..report import Page, markdown, normal_plot

_SCALED = ["ema", "gcc", "hc", "fda", "howe-ema", "hyslop", "nctost"]
_DESIGNS = {"2x3x3": 3, "2x2x4": 2, "2x2x3": 2, "2x4x4": 4, "2x4x2": 4, "2x2x2r": 2, "TRR|RTT": 2}


def _with_gaps(design: str, n: list[int], seed: int) -> sdsim.Layout:
    data = job("simulate", design=design, n=n, cv=0.3, dropout=0.25, seed=seed)
    return sdsim.read_layout(data.drop(columns="study"))


def odd_scenario(seed: int) -> dict[str, Any]:
    """A random one, in which each oddity has its chance."""
    random = np.random.default_rng(seed)
    design = str(random.choice(list(_DESIGNS)))
    method = str(random.choice(["abe", *_SCALED, *(["ntid", "hvntid"] * (design != "2x3x3"))]))
    cv_r = random.uniform(0.06, 0.25) if method == "ntid" else random.uniform(0.2, 0.6)
    n = random.integers(4, 26, _DESIGNS[design]).tolist()
    case: dict[str, Any] = {
        "method": method,
        "analysis": str(random.choice(["anova", "isc"])),
        "design": design,
        "n": n,
        "cv_t": round(cv_r * random.uniform(0.4, 1.8), 3),
        "cv_r": round(cv_r, 3),
        "theta0": round(math.exp(random.uniform(-0.6, 0.6) * cv_r), 3),
    }
    oddities: dict[str, Any] = {
        "sigma_d": round(cv_r / 2, 2),
        "carryover_t": 1.08,
        "alpha": 0.02,
        "theta2": 1.3,
        "theta1": 0.84,
        "groups": [sum(n) - sum(n) // 3, sum(n) // 3],
    }
    case |= {name: value for name, value in oddities.items() if random.random() < 0.25}
    if "groups" in case and random.random() < 0.5:
        case |= dict.fromkeys(("cv_t", "cv_r", "theta0"))
        case |= {"group_cv": [round(cv_r, 3), round(1.4 * cv_r, 3)], "group_theta0": [0.95, 1.04]}
    elif "groups" not in case and random.random() < 0.3:
        case |= {
            "layout": _with_gaps(design, n, seed),
            "design": None,
            "n": None,
            "analysis": "anova",
        }
    if random.random() < (0.03 if method in ("ema", "hc") else 0.2):
        case["rounding"] = True
    return case


def _scenarios(count: int) -> Iterator[dict[str, Any]]:
    yield from map(odd_scenario, range(SEED, SEED + count))
    plain = {"method": "abe", "cv_t": 0.3, "cv_r": 0.18}
    for design in ("paired", "3x3", "3x6x3", "4x4"):
        yield plain | {"design": design, "n": 19}
    for analysis in ("welch", "anova"):
        yield plain | {"design": "parallel", "n": [9, 25], "analysis": analysis}
    for rule in ("largest", "all-largest", "any")[: 1 + count // 50]:
        pretest = {"group_model": "pretest", "pretest_rule": rule, "group_theta0": [1, 1.15]}
        yield {"design": "2x2x2", "groups": [20, 20], "cv": 0.28, **pretest}


def _rows(count: int, nsims: int) -> Iterator[dict[str, Any]]:
    for seed, case in shown(list(_scenarios(count)), "exact"):
        exact = job("power", **case, engine="analytic")
        for engine in ("subjects", "sufficient"):
            found = job("power", **case, engine=engine, nsims=nsims, seed=seed)
            rates = {"power": exact.power, **exact.components, **(exact.branches or {})}
            simulated = {"power": found.power, **found.components, **(found.branches or {})}
            for quantity, rate in rates.items():
                # A rare event's count is far from normal, so z comes from its exact tail.
                law = stats.binom(nsims, np.clip(rate, exact.error, 1 - exact.error))
                hits = round(simulated[quantity] * nsims)
                below = (law.cdf(hits) + law.cdf(hits - 1)) / 2
                yield {
                    "scenario": " ".join(f"{key}={x}" for key, x in case.items() if x is not None),
                    "engine": engine,
                    "quantity": quantity,
                    "exact": rate,
                    "error": exact.error,
                    "simulated": simulated[quantity],
                    "z": stats.norm.ppf(below),
                }


def full_replicate(n: int, cv: float, theta0: float) -> float:
    """ABEL in a balanced 2x2x4 with one CV, by QUADPACK from textbook distributions."""
    variance, df = math.log(1 + cv**2), 3 * n - 4
    sd, t = math.sqrt(variance / n), stats.t.ppf(0.95, df)
    switch, cap = ((n - 2) * math.log(1 + x**2) / variance for x in (0.3, 0.5))
    estimate = NormalDist(math.log(theta0), sd)

    def density(x: float, k: int) -> float:
        return math.exp((k / 2 - 1) * math.log(x / 2) - x / 2 - math.lgamma(k / 2)) / 2

    def given(reference: float) -> float:
        limit = 0.76 * math.sqrt(variance * min(reference, cap) / (n - 2))
        limit = limit if reference > switch else math.log(1.25)

        def passing(rest: float) -> float:
            room = min(limit - t * sd * math.sqrt((reference + rest) / df), math.log(1.25))
            return max(estimate.cdf(room) - estimate.cdf(-room), 0) * density(rest, 2 * n - 2)

        kinks = [df * (x / t / sd) ** 2 - reference for x in (limit, limit - math.log(1.25))]
        points = [x for x in (*kinks, 2 * n) if 0 < x < 20 * n]
        inner = integrate.quad(passing, 0, 20 * n, points=points, epsabs=1e-11, epsrel=0)[0]
        return inner * density(reference, n - 2)

    points = [switch, cap, n]
    return integrate.quad(given, 0, 20 * n, points=points, epsabs=1e-10, epsrel=0, limit=200)[0]


def _against_quadpack() -> Iterator[dict[str, Any]]:
    for n, cv, theta0 in ((34, 0.3, 1.25), (12, 0.45, 0.9), (48, 0.55, 0.85), (8, 0.35, 1.0)):
        case = {"n": n, "cv": cv, "theta0": theta0}
        ours = job("power", method="ema", design="2x2x4", **case, engine="analytic")
        difference = ours.power - full_replicate(n, cv, theta0)
        yield case | {
            "error": ours.error,
            "difference": difference,
            "ok": abs(difference) <= ours.error,
        }


def run(context: Context) -> Page:
    count, nsims, most = context.pick((12, 100_000, 10**7), (200, 4 * 10**6, 10**10))
    table = pd.DataFrame(_rows(count, nsims))
    table["ok"] = table.z.abs() <= critical_z(len(table))
    powers = table[(table.quantity == "power") & table.exact.between(1e-3, 1 - 1e-3)]
    p = stats.kstest(powers.z, "norm").pvalue
    exact, long = (
        job("power", **README, engine=engine, nsims=most, seed=SEED)
        for engine in ("analytic", "sufficient")
    )
    readme = with_z(
        [{"difference": long.power - exact.power, "se": binomial_se(exact.power, most)}]
    )
    quadpack = pd.DataFrame(_against_quadpack())
    return Page(
        "Exact power",
        f"In {table.scenario.nunique()} randomly drawn scenarios, simulated rates scatter about "
        "those of `analytic` as Monte Carlo error predicts (largest |z| "
        f"{table.z.abs().max():.2f}). Its error bound is at most {table.error.max():.0e}.",
        "The scenarios are drawn at random, over every method and analysis, unequal CVs, "
        "unbalanced sequences, missing periods, groups, interaction, carry-over, rounding and "
        f"asymmetric limits. `subjects` and `sufficient` simulate {nsims:,} studies of each. The "
        f"z of the powers have mean {powers.z.mean():.2f} and SD {powers.z.std():.2f}, and a "
        f"Kolmogorov–Smirnov test of their normality gives p {p:.2f}.\n\n![Normal Q–Q plot of "
        f"z](exact/z.png)\n\nThe README's scenario has the power {exact.power:.7f}. {most:,} "
        f"studies of `sufficient` give {long.power:.7f} with an SE of {long.mc_se:.7f}.\n\n## The "
        "bound\n\nABEL in a balanced 2x2x4, against nested adaptive quadrature of the textbook "
        f"distributions.\n\n{markdown(quadpack.drop(columns='ok'), '.3g')}\n\n"
        "`tests/exact/test_exact.py` "
        "compares the bound with a much finer rule in the randomly drawn scenarios, and the "
        "integral with Owen's Q.",
        {
            "rates": table,
            "normality": pd.DataFrame([{"p": p, "ok": p > FAMILYWISE}]),
            "readme": readme,
            "quadpack": quadpack,
        },
        {"z": normal_plot(powers.z, "z of simulated − exact")},
    )
