"""The two-stage schemes compared, the level of the combination test, and exported studies."""

import itertools
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

import sdsim

from ..harness import Context, binomial_se, critical_z, job, shown, studies
from ..report import Page, grid, lines, markdown

_XU = {"alpha": 0.0249, "alpha2": 0.0363, "futility_ci": 0.9374, "cut_n": 42}
_SCHEMES: dict[str, dict[str, Any]] = {
    "Potvin B": {"scheme": "B"},
    "Potvin C": {"scheme": "C"},
    "Xu E": {"scheme": "E", **_XU},
    "Maximum test": {"scheme": "maurer"},
    "Standard test": {"scheme": "maurer", "weights": 0.5},
    "Fixed, 18 + 18": {"scheme": "fixed", "n2": 18},
}
_TWO = {"cv": {"AUC": 0.2, "Cmax": 0.27}, "correlation": 0.4}
# The truth, the method, and the scheme.
_EXPORTS: list[tuple[dict[str, Any], dict[str, Any], dict[str, Any]]] = [
    ({"design": "2x2x2", "cv": 0.25}, {}, {"scheme": "maurer"}),
    ({"design": "2x2x2", **_TWO, "errors": "t:4"}, {}, {"scheme": "maurer", "cut_n": 40}),
    ({"design": "2x2x2", **_TWO}, {}, {"scheme": "C", "futility_pe": 0.85, "max_n": 50}),
    (
        {"design": "2x3x3", "cv_t": 0.4, "cv_r": 0.25},
        {"analysis": "isc"},
        {"scheme": "maurer", "weights": 0.4},
    ),
    (
        {"design": "2x2x2", "cv": 0.22},
        {"alpha": 0.0249},
        {"scheme": "E", "alpha2": 0.0363, "cut_n": 30},
    ),
    ({"design": "parallel", "cv_t": 0.25, "cv_r": 0.1}, {"analysis": "welch"}, {"scheme": "B"}),
    (
        {"design": "parallel", "cv_t": 0.25, "cv_r": 0.1},
        {"analysis": "welch"},
        {"scheme": "maurer"},
    ),
    (
        {"design": "2x2x4", "cv": 0.4, "outlier_rate": 0.02, "outlier_ratio": 0.3},
        {"name": "ema"},
        {"scheme": "fixed", "n2": 12, "futility_ci": 0.95},
    ),
    ({"design": "2x2x2", "cv": 0.17, "dropout": 0.25}, {}, {"scheme": "B"}),
    ({"design": "2x2x2", **_TWO, "dropout": 0.2}, {}, {"scheme": "maurer"}),
    ({"design": "2x3x3", "cv": 0.3, "dropout": 0.2}, {}, {"scheme": "C", "cut_n": 30}),
    ({"design": "2x2x4", "cv": 0.35, "dropout": 0.2}, {"analysis": "isc"}, {"scheme": "B"}),
]


def _decided(data: pd.DataFrame, method: sdsim.Method, scheme: dict[str, Any]) -> tuple[bool, int]:
    """Whether the study passes, and the size of a second stage that is due."""
    try:
        found = sdsim.analyze(data, method, **scheme)
    except sdsim.InputError:  # the dropouts have left no estimate
        return False, 0
    return bool(found.passed), found.n2 or 0


def _exported(case: tuple[dict[str, Any], ...], nsims: int, seed: int) -> dict[str, Any]:
    """Stage 2 is the second group of a study with the same seed."""
    truth, settings, scheme = case
    method, n1 = replace(sdsim.Method("abe", rounding=False), **settings), 12
    run = truth | {"theta0": 0.95, "nsims": nsims, "seed": seed, "method": method}
    with tempfile.TemporaryDirectory() as folder:
        job("two-stage", **run, **scheme, n1=n1, per_study=Path(folder, "studies.csv"))
        expected = pd.read_csv(Path(folder, "studies.csv"))
    differing = 0
    for row, first in zip(expected.itertuples(), studies(**run, n=n1), strict=True):
        passed, n2 = _decided(first.drop(columns=["study", "group"]), method, scheme)
        if n2:
            whole = studies(**run | {"nsims": row.study}, groups=[n1, n2])[-1]
            whole = whole.drop(columns="study").rename(columns={"group": "stage"})
            passed, _ = _decided(whole, method, scheme)
        differing += (n1 + n2, passed) != (row.n, row.passed)
    counts = {"studies": nsims, "went_on": int((expected.n > n1).sum()), "differing": differing}
    return {"scenario": str(truth | settings | scheme), **counts, "ok": not differing}


def exports(nsims: int) -> pd.DataFrame:
    return pd.DataFrame(_exported(case, nsims, seed) for seed, case in shown(_EXPORTS, "exports"))


def _compared(context: Context, nsims: int) -> Iterator[dict[str, Any]]:
    cvs = context.some((0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.5), 4)
    for seed, (name, cv) in shown(list(itertools.product(_SCHEMES, cvs)), "schemes"):
        risk, power = (
            job("two-stage", **_SCHEMES[name], n1=18, cv=cv, theta0=theta0, nsims=nsims, seed=seed)
            for theta0 in (1.25, 0.95)
        )
        yield {
            "scheme": name,
            "cv": cv,
            "risk": risk.power,
            "power": power.power,
            "mean_n": power.mean_n,
        }


def _risks(cases: list[dict[str, Any]], nsims: int) -> pd.DataFrame:
    common = {"scheme": "maurer", "futility_ci": "none", "theta0": 1.25, "power_method": "nct"}
    return pd.DataFrame(
        case | {"risk": job("two-stage", **common, **case, nsims=nsims, seed=seed).power}
        for seed, case in shown(cases, "combination test")
    )


def _figure(table: pd.DataFrame) -> Figure:
    figure, axes = grid(1, 3)
    figure.set_figheight(4.4)
    panels = (
        ("risk", "Type I error", 0.05),
        ("power", "Power", 0.8),
        ("mean_n", "Mean total n", None),
    )
    for each, (column, label, level) in zip(axes.flat, panels, strict=True):
        lines(each, table, "cv", column, "scheme", level=level)
        each.set(xlabel="Within-subject CV", ylabel=label)
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=6)
    figure.suptitle("2x2x2 with 18 subjects in stage 1; power and size at a true ratio of 0.95")
    return figure


def run(context: Context) -> Page:
    nsims = context.pick(20_000, 500_000)
    compared, exported = pd.DataFrame(_compared(context, nsims)), exports(context.pick(3, 60))
    wide = itertools.product(
        ("2x2x2", "2x2x4", "parallel"), (6, 12, 36), (0.1, 0.2, 0.35, 0.6), ("0.5,0.25", "0.5")
    )
    keys = ("design", "n1", "cv", "weights")
    proven = _risks([dict(zip(keys, each, strict=True)) for each in context.some(wide, 11)], nsims)
    unequal = _risks(
        [
            {"design": "2x3x3", "n1": 18, "cv_t": cv_t, "cv_r": cv_r, "analysis": analysis}
            for cv_t, cv_r in context.some(
                ((0.5, 0.2), (0.4, 0.3), (0.3, 0.3), (0.3, 0.4), (0.2, 0.5)), 4
            )
            for analysis in ("anova", "isc")
        ],
        nsims,
    )
    most = 0.05 + critical_z(len(proven) + len(unequal)) * binomial_se(0.05, nsims)
    proven["ok"] = proven.risk <= most
    unequal["ok"] = (unequal.risk <= most).where(unequal.analysis == "isc")
    summary = (
        compared.groupby("scheme", sort=False)
        .risk.max()
        .rename("Highest type I error")
        .reset_index()
    )
    for column, label in (("power", "Power"), ("mean_n", "Mean n")):
        summary[f"{label} at CV 30%"] = compared[compared.cv == 0.3][column].to_numpy()
    by_analysis = unequal.pivot_table("risk", ["cv_t", "cv_r"], "analysis").reset_index()
    by_design = proven.pivot_table("risk", ["design", "n1"], "cv", "max").rename(
        columns="CV {:.0%}".format
    )
    return Page(
        "Two-stage designs",
        f"In {len(proven)} settings, the combination test's highest type I error is "
        f"{proven.risk.max():.4f} (SE {binomial_se(0.05, nsims):.4f}). Unequal CVs in a partial "
        f"replicate raise it to {by_analysis.anova.max():.3f} under the ANOVA.",
        f"Each figure comes from {nsims:,} studies of subject data.\n\n## The schemes\n\nAll have "
        "their defaults. Xu's E has the levels 0.0249 and 0.0363, futility at 0.9374 and a total "
        "cut to 42, which suit CVs up to 30%.\n\n![Type I error, power and mean "
        f"size](stages/schemes.png)\n\n{markdown(summary)}\n\n## The level of the combination "
        "test\n\nThe higher type I error of the maximum and the standard test, without futility "
        "on the interval, which would only lower it. Where the type I error is 0.05, chance "
        f"allows up to {most:.4f}.\n\n{markdown(by_design.reset_index(), '.4f')}\n\n## Unequal "
        "CVs in the partial replicate\n\nThe proof needs a valid p value from each stage. The "
        "ANOVA's is too small when T varies more than R. In this design that of the contrasts is "
        f"exact, so plan with `--analysis isc`.\n\n{markdown(by_analysis, '.4g')}\n\n## Exported "
        f"studies\n\n{exported.studies.sum()} simulated studies of {len(exported)} kinds went "
        f"through `analyze`, at the interim and, for {exported.went_on.sum()}, after stage 2. "
        f"{exported.differing.sum()} differ from the simulator in size or verdict.",
        {"schemes": compared, "combination": proven, "unequal": unequal, "exported": exported},
        {"schemes": _figure(compared)},
    )
