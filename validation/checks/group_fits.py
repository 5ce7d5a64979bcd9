"""Model I, the random model and the group-by-treatment tests, against fits of the observations."""

import itertools
from collections.abc import Iterator
from typing import Any

import pandas as pd

from ..harness import FAMILYWISE, Context, job, shown, studies
from ..oracles import groups
from ..report import Page, markdown
from .statsmodels import TOLERANCE, gap

# The oracle finds its optimum by the deviance's values, and its df by differences of those.
TOLERANCES = {"model I": TOLERANCE, "tests": TOLERANCE, "random": 1e-5, "its df": 1e-3}
_TRUTH = {"cv_t": 0.4, "cv_r": 0.3, "theta0": 0.95, "sigma_g": 0.12}
SCENARIOS: list[dict[str, Any]] = [
    {"design": "2x2x2", "groups": "6x6", "period_effects": "/".join(["1,1.2", "1,0.8"] * 3)},
    {"design": "2x2x2", "groups": "40,4,4"},
    {"design": "2x2x4", "groups": "14,10,6,4", "sigma_d": 0.1, "cv_between": 0.5},
    {"design": "2x3x3", "groups": "13,8,7", "errors": "t:5"},
    {"design": "2x2x3", "groups": "15,12", "dropout": 0.1},
    {"design": "2x2x2", "groups": "16,12,12", "dropout": 0.1},
    {"design": "parallel", "groups": "20,9,8"},
]


def refitted(scenario: dict[str, Any], nsims: int, seed: int) -> dict[str, Any]:
    """The largest difference in each kind of figure."""
    run = _TRUTH | scenario | {"nsims": nsims, "seed": seed}
    data = studies(**run)

    def ours(**method: Any) -> pd.DataFrame:
        return job("estimates", **run, **method).to_frame()

    one, random = (pd.DataFrame(map(fit, data)) for fit in (groups.model_one, groups.random_model))
    tests = {"welch": groups.p_welch}
    if scenario["design"] != "parallel":
        tests["isc"] = groups.p_isc
    own = ours(group_model="random", df_method="satterthwaite")
    fixed, free = ["log_pe", "se", "df"], ["log_pe", "se", "sigma_g"]
    found = {
        "model I": gap(ours(group_model="I")[fixed], one[fixed]),
        "tests": max(gap(ours(gxt_test=x).p_gxt, [*map(p, data)]) for x, p in tests.items()),
        "random": gap(own[free], random[free]),
        "its df": gap(own.df, random.df),
    }
    ok = all(found[name] <= most for name, most in TOLERANCES.items())
    return {"studies": nsims, "at zero": int((random.sigma_g == 0).sum()), **found, "ok": ok}


def _uniformity(context: Context) -> Iterator[dict[str, Any]]:
    cases = itertools.product(
        (("2x3x3", "18,18"), ("2x3x3", "20,7,5"), ("2x2x4", "10x6"), ("2x2x2", "25,8")),
        ((0.6, 0.3, 0), (0.15, 0.8, 0), (0.5, 0.2, 0.3)),
    )
    for seed, ((design, sizes), (cv_t, cv_r, sigma_d)) in shown(context.some(cases, 4), "isc"):
        case = {"design": design, "groups": sizes, "cv_t": cv_t, "cv_r": cv_r, "sigma_d": sigma_d}
        run = {"nsims": context.pick(10**5, 10**6), "seed": seed}
        found = job("interaction", **case, gxt_test="isc", gxt_level=0.05, **run)
        yield case | {"significant": found.significant, "ks_p": found.ks_p}


def run(context: Context) -> Page:
    fits = pd.DataFrame(
        {"design": each["design"], "groups": each["groups"]}
        | refitted(each, context.pick(3, 100), seed)
        for seed, each in shown(SCENARIOS, "refits")
    )
    uniform = pd.DataFrame(_uniformity(context))
    uniform["ok"] = uniform.ks_p >= FAMILYWISE / len(uniform)
    tolerances = ", ".join(f"{name} {most:g}" for name, most in TOLERANCES.items())
    return Page(
        "The fits of the group models",
        f"In {fits.studies.sum():,} refitted studies, model I and the tests are within "
        f"{fits[['model I', 'tests']].max().max():.1e} of statsmodels, and the random model "
        f"within {fits.random.max():.1e} of a dense REML fit. The p of `isc` is uniform (smallest "
        f"p {uniform.ks_p.min():.3f}).",
        "## Refits\n\n`simulate` exports studies with a random group-by-treatment effect and "
        "unequal CVs; some also have dropouts, period effects by group or heavy tails. statsmodels "
        "fits model I and both tests. The random model is refitted with the covariance matrix of "
        f"all observations. The tolerances are: {tolerances}. The last two are those of a "
        "numerical search and of numerical "
        f"derivatives.\n\n{markdown(fits.drop(columns='ok'), '.1e')}\n\n## The p of `isc` is "
        "uniform\n\nEach row has the share of tests that are significant at 0.05 without an "
        "interaction, and a Kolmogorov–Smirnov test of all its p "
        f"values.\n\n{markdown(uniform.drop(columns='ok'))}",
        {"fits": fits, "uniform": uniform},
    )
