"""`estimates` against exact theory, and a user's rules against the built-in ones."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import pandas as pd
from scipy import stats

import sdsim

from ..harness import Context, job, shown, with_z
from ..oracles.as_rules import RULES
from ..report import Page, markdown

_CASES: list[dict[str, Any]] = [
    {"design": "2x3x3", "n": "11,9,8", "cv_t": 0.5, "cv_r": 0.33},
    {"design": "2x2x4", "n": 24, "cv": 0.4, "dropout": 0.15, "errors": "t:5"},
    {"design": "2x2x3", "groups": "18,12", "cv": 0.35, "group_model": "pretest"},
    {"design": "2x2x4", "n": 20, "cv": 0.45, "alpha": 0.02, "engine": "sufficient"},
    {"design": "2x2x4", "n": 30, "cv": 0.3, "engine": "key"},
]


def _verdicts(nsims: int) -> Iterator[dict[str, Any]]:
    for seed, (name, case) in shown(list(itertools.product(RULES, _CASES)), "rules"):
        built_in, own = (
            job("estimates", method=method, **case, nsims=nsims, seed=seed).to_frame().passed
            for method in (name, RULES[name])
        )
        differing = int((built_in != own).sum())
        figures = {"passes": int(own.sum()), "differing": differing, "ok": not differing}
        yield {"rule": name, "scenario": str(case), **figures}


def _theory(nsims: int) -> Iterator[dict[str, Any]]:
    """A balanced 2x2x4 with one CV. Carry-over of T raises 3 of the 4 values of R, and no T."""
    cases = list(itertools.product(("subjects", "sufficient"), (6, 24), (1, 1.1)))
    for seed, (engine, n, carryover) in shown(cases, "estimates"):
        case = {"engine": engine, "n": n, "carryover_t": carryover}
        result = job("estimates", design="2x2x4", cv=0.4, **case, nsims=nsims, seed=seed)
        sigma = math.sqrt(sdsim.cv_to_variance(0.4))
        swr, se = stats.chi(n - 2, scale=sigma / math.sqrt(n - 2)), sigma / math.sqrt(n)
        exact = {
            ("log_pe", "bias"): -0.75 * math.log(carryover),
            ("log_pe", "empirical_se"): se,
            ("swr", "bias"): swr.mean() - sigma,
            ("swr", "empirical_se"): swr.std(),
            ("swr", "model_se"): sigma / math.sqrt(2 * (n - 2)),
            ("swr", "coverage"): 0.9,
        }
        if carryover == 1:
            exact |= {("log_pe", "model_se"): se, ("log_pe", "coverage"): 0.9}
        for (block, measure), value in exact.items():
            found = getattr(result, block)
            figures = {"difference": found[measure] - value, "se": found[f"{measure}_mc_se"]}
            yield case | {"estimate": block, "measure": measure, "exact": value, **figures}


def run(context: Context) -> Page:
    nsims = context.pick(20_000, 10**6)
    verdicts, theory = pd.DataFrame(_verdicts(nsims)), with_z(_theory(nsims))
    return Page(
        "Estimates, and a user's own rules",
        "The EMA's and the FDA's rules, rewritten in NumPy, differ from the built-in ones in "
        f"{verdicts.differing.sum()} of {nsims * len(verdicts):,} studies. {len(theory)} measures "
        f"of bias, SE and coverage agree with theory (largest |z| {theory.z.abs().max():.2f}).",
        "The rules are in `validation/oracles/as_rules.py`. Theory is that of a balanced 2x2x4, "
        "with and without carry-over, and each z uses the Monte Carlo error that `estimates` "
        f"itself reports.\n\n{markdown(verdicts.drop(columns='ok'))}",
        {"verdicts": verdicts, "theory": theory},
    )
