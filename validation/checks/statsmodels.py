"""Simulated studies, refitted by ordinary least squares and judged again."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ..harness import Context, only_metric, per_study, shown, studies
from ..oracles import guidelines, ols
from ..report import Page, markdown

TOLERANCE = 1e-9
FIGURES = ["pe", "ci_lower", "ci_upper", "df", "cv_wr"]
_SCALED = ["ema", "gcc", "hc", "fda", "howe-ema", "hyslop", "nctost"]


def scenarios() -> Iterator[dict[str, Any]]:
    truth = {"cv_t": 0.45, "cv_r": 0.38, "theta0": 0.95, "cv_between": 0.6, "sigma_d": 0.1}
    sizes = {
        "2x3x3": "9,7,8",
        "2x2x4": "9,8",
        "2x2x3": "13,11",
        "2x4x4": "5,4,4,5",
        "2x4x2": "11,12,8,9",
        "2x2x2r": "9,8",
        "TRR|RTT": "11,13",
    }
    for (design, n), analysis in itertools.product(sizes.items(), ("anova", "isc")):
        common = {"design": design, "n": n, "analysis": analysis, **truth}
        for method in ["abe", *_SCALED]:
            yield common | {"method": method}
        if design != "2x3x3":
            yield common | {
                "method": "ntid",
                "cv_t": 0.13,
                "cv_r": 0.1,
                "theta0": 0.975,
                "sigma_d": 0,
            }
            yield common | {"method": "hvntid", "cv_t": 0.3, "cv_r": 0.2}
        total = sum(map(int, n.split(",")))
        yield common | {"method": "ema", "groups": [total - 9, 5, 4]}
        yield common | {"method": "fda", "dropout": 0.2}
        yield common | {"method": "hyslop", "dropout": 0.2, "groups": [total - 8, 8]}
    plain = {
        "method": "abe",
        "analysis": "anova",
        "cv_t": 0.25,
        "cv_r": 0.2,
        "theta0": 0.95,
        "n": 19,
    }
    for design in (
        "2x2x2",
        "paired",
        "parallel",
        "3x3",
        "3x6x3",
        "4x4",
        "TRR|RTR",
        "TRRR|RTTT|RTRT",
    ):
        yield plain | {"design": design}
        yield plain | {"design": design, "groups": [12, 7]}
    yield plain | {"design": "parallel", "analysis": "welch", "n": "24,17"}
    for rule, method in itertools.product(("largest", "all-largest", "any"), ("abe", "ema")):
        groups = {
            "groups": [12, 12, 8],
            "group_theta0": [0.9, 1.05, 1.1],
            "group_model": "pretest",
            "pretest_rule": rule,
        }
        yield {"design": "2x2x4", "method": method, "analysis": "anova", "cv": 0.32, **groups}


def gap(ours: Any, theirs: Any) -> float:
    """The largest relative difference. A figure that only one side has is infinitely far off."""
    ours, theirs = np.array(ours, float), np.array(theirs, float)
    distance = np.abs(ours - theirs) / np.maximum(1, np.abs(theirs))
    return float(
        np.where(np.isnan(ours) & np.isnan(theirs), 0, np.nan_to_num(distance, nan=np.inf)).max()
    )


def refit(options: dict[str, Any], nsims: int, seed: int) -> dict[str, Any]:
    """The largest gap in each figure, and the number of decisions that differ."""
    ours, data = (
        per_study(**options, nsims=nsims, seed=seed),
        studies(**options, nsims=nsims, seed=seed),
    )
    method, analysis = options["method"], options["analysis"]
    if options.get("group_model") == "pretest":
        passed = [
            guidelines.pretest(each, method, analysis, options["pretest_rule"]) for each in data
        ]
        p = [only_metric(each, "abe").p_gxt for each in data]
        gaps = {"p_gxt": gap(p, [ols.p_gxt(each) for each in data])}
    else:
        by_group = options.get("group_model", "II") == "II"
        theirs = pd.DataFrame([guidelines.judge(each, method, analysis, by_group) for each in data])
        passed, gaps = (
            list(theirs.passed),
            {name: gap(ours[name], theirs[name]) for name in FIGURES},
        )
    differing = int((ours.passed != passed).sum())
    return gaps | {
        "passes": sum(passed),
        "differing": differing,
        "ok": max(gaps.values()) <= TOLERANCE and not differing,
    }


def run(context: Context) -> Page:
    nsims = context.pick(4, 40)
    table = pd.DataFrame(
        {
            "design": each["design"],
            "scenario": " ".join(f"{k}={v}" for k, v in each.items()),
            "studies": nsims,
            **refit(each, nsims, seed),
        }
        for seed, each in shown(context.some(scenarios(), 3), "statsmodels")
    )
    figures = [name for name in [*FIGURES, "p_gxt"] if name in table]
    by_design = table.groupby("design", sort=False).agg(
        dict.fromkeys(["studies", "passes", "differing"], "sum") | dict.fromkeys(figures, "max")
    )
    return Page(
        "Against statsmodels",
        f"{table.studies.sum():,} studies refitted: the largest difference is "
        f"{table[figures].max().max():.1e}, and {table.differing.sum()} decisions differ.",
        "`simulate` exports the studies that `power` assessed. statsmodels fits each with a "
        "dummy column for every subject, and a second implementation of the rules assesses it. "
        "The scenarios cover every method with both analyses, unbalanced sequences, groups, "
        "dropouts and the pretest. The table has the largest differences; the tolerance is "
        f"{TOLERANCE:g}.\n\n" + markdown(by_design.reset_index(), ".1e"),
        {"scenarios": table},
    )
