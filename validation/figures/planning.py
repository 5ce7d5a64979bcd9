"""Powers, limits, sample sizes, adjusted levels and the rates of the group-by-treatment test."""

import functools
import math
import re
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import sdsim

from ..harness import EXAMPLES, SEED, binomial_se, job, only_metric, per_study
from .verdict import STANDARD_ERRORS, Ours, expected, rate

_METHODS = {("abel", "HC"): "hc", ("abel", "GCC"): "gcc", ("rsabe", "EMA"): "howe-ema"}
RECOMPUTED = 10**6  # the studies behind a value in column `check`


def _scenario(row: Any) -> dict[str, Any]:
    method = _METHODS.get(
        (row.method, row.regulator), {"abel": "ema", "rsabe": "fda"}.get(row.method, row.method)
    )
    found = {
        name: getattr(row, name, None) or None
        for name in ("design", "n", "groups", "cv_t", "cv_r", "theta0", "alpha", "analysis")
    }
    found |= {"method": method, "engine": row.engine.replace("exact", "analytic")}
    if not row.regulator and method != "abe":
        found |= {"cv_switch": 0, "cv_cap": "none", "pe_constraint": False}
    return found | {
        "group_model": getattr(row, "group_model", "").replace("I-scheme", "pretest") or None
    }


def power(row: Any, nsims: int, seed: int) -> Ours:
    result = job("power", **_scenario(row), nsims=nsims, seed=seed)
    if row.engine == "exact":
        return Ours(result.power, slack=1e-7)
    value = (
        result.power
        if row.quantity == "power"
        else result.components[row.quantity.removeprefix("p_")]
    )
    if row.status == "erratum" or not row.nsims:
        return rate(value, row.check, nsims, RECOMPUTED, against=row.check)
    return rate(value, row.value, nsims, float(row.nsims))


def limits(row: Any, nsims: int, seed: int) -> Ours:
    method, _, model = row.rule.partition("-")
    result = sdsim.limits(row.cv_r, method, risk_model=model.removesuffix("-risk") or None)
    return Ours(getattr(result, f"limit_{row.quantity}") * (100 if row.unit == "percent" else 1))


def sample_size(row: Any, nsims: int, seed: int) -> Ours:
    """One step of slack, but only if the power at the smaller size is the target within error."""
    scenario = _scenario(row)
    ours = job("sample-size", **scenario, target=row.target_power, nsims=nsims, seed=seed).n
    right = re.findall(r"obtained (\d+)", row.note)[0] if row.status == "erratum" else row.value
    if ours == int(right) or row.engine == "exact":
        return Ours(ours, against=right)
    smaller = job("power", **scenario | {"n": min(ours, int(right))}, nsims=nsims, seed=seed).power
    borderline = abs(smaller - float(row.target_power)) <= STANDARD_ERRORS * binomial_se(
        smaller, nsims, float(row.nsims)
    )
    return Ours(ours, slack=int(row.design.split("x")[1]) * borderline, against=right)


def adjusted_alpha(row: Any, nsims: int, seed: int) -> Ours:
    result = job("adjust-alpha", **_scenario(row), procedure=row.procedure, nsims=nsims, seed=seed)
    return Ours(
        result.adjusted_alpha, (result.mc_se or 0) * math.sqrt(1 + nsims / float(row.nsims))
    )


def _median(row: Any, scenario: dict[str, Any], nsims: int, seed: int) -> Ours:
    """The MSE comes back from the interval of 40 subjects. A median has √(π/2) times the SE."""
    *_, model = row.quantity.split("_")
    found = per_study(**scenario, group_model=model, nsims=nsims, seed=seed)
    mse = (np.log(found.ci_upper / found.pe) / stats.t.isf(0.05, found.df[0])) ** 2 * 20
    error = math.sqrt(math.pi / 2) * mse.std() * math.sqrt(1 / nsims + 1 / float(row.nsims))
    return Ours(mse.median(), error)


@functools.cache
def _fake_groups(splits: int) -> float:
    data = pd.read_csv(EXAMPLES / "patterson_jones_54.csv").dropna()
    complete = data.groupby("subject").filter(lambda subject: len(subject) == 4)
    return only_metric(complete, "abe", fake_groups=splits, gxt_level=0.05, seed=SEED).fake_groups[
        "significant"
    ]


def group_interaction(row: Any, nsims: int, seed: int) -> Ours | str:
    target = expected(row, "as_described")
    if row.table == "fake-groups":
        return rate(
            _fake_groups(nsims // 400), target, nsims // 400, float(row.nsims), against=target
        )
    if "post_hoc" in row.quantity:
        return "post hoc power, which sdsim does not report"
    scenario = {
        "design": row.design,
        "cv": row.cv,
        "groups": row.groups,
        "group_theta0": row.ratios,
    }
    if "median" in row.quantity:
        return _median(row, scenario, nsims // 10, seed)
    result = job("interaction", **scenario, gxt_level=row.level, nsims=nsims, seed=seed)
    value = {
        "significant": result.significant,
        "pass_model_II": result.passed_pooled,
        "pass_group_1": result.passed_groups[0],
        "pass_group_2": result.passed_groups[1],
        "group_intervals_overlap": result.overlap,
        "pass_model_II_and_not_significant": result.joint["not_significant_and_passed"],
        "significant_and_overlap": result.joint["significant_and_overlap"],
    }[row.quantity]
    return rate(
        value,
        target,
        nsims,
        RECOMPUTED if row.status == "erratum" else float(row.nsims),
        against=target,
    )
