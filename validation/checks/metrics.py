"""What it costs to plan a study on one metric."""

import itertools
from collections.abc import Iterator
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ..harness import Context, binomial_se, job, shown, with_z
from ..report import Page, grid, lines, markdown

# The design, the methods, the CV of Cmax, the ratios, and the CVs of AUC to try.
_SETTINGS = {
    "2x2x2, ABE for both": ("2x2x2", "abe", 0.3, 0.95, (0.2, 0.25, 0.3)),
    "2x2x4, ABE and ABEL": ("2x2x4", "AUC=abe,Cmax=ema", 0.45, 0.9, (0.25, 0.3, 0.4)),
}


def _rows(context: Context, nsims: int) -> Iterator[dict[str, Any]]:
    correlations = context.pick((0, 0.9), (0, 0.3, 0.5, 0.7, 0.9))
    cases = [
        (name, *each)
        for name, setting in _SETTINGS.items()
        for each in itertools.product(setting[-1], correlations)
    ]
    for seed, (name, cv_auc, correlation) in shown(cases, "metrics"):
        design, method, cv_cmax, theta0, _ = _SETTINGS[name]
        options = {
            "design": design,
            "method": method,
            "cv": {"AUC": cv_auc, "Cmax": cv_cmax},
            "theta0": theta0,
            "correlation": correlation,
            "nsims": nsims,
            "seed": seed,
        }
        size = job("sample-size", **options, engine="sufficient")
        alone = {metric: each["n"] for metric, each in size.by_metric.items()}
        gold, fast = (
            job("power", **options, n=alone["Cmax"], engine=engine)
            for engine in ("subjects", "sufficient")
        )
        yield {
            "setting": name,
            "cv_auc": cv_auc,
            "correlation": correlation,
            "n_auc": alone["AUC"],
            "n_cmax": alone["Cmax"],
            "n_both": size.n,
            "power": gold.power,
            "power_cmax": gold.by_metric["Cmax"]["power"],
            "difference": fast.power - gold.power,
            "se": binomial_se(gold.power, nsims, nsims),
        }


def _figure(table: pd.DataFrame) -> Figure:
    figure, axes = grid(1, 2, sharey=True)
    table = table.assign(line=table.cv_auc.map("CV of AUC {:.0%}".format))
    for each, (name, rows) in zip(axes.flat, table.groupby("setting", sort=False), strict=True):
        lines(each, rows, "correlation", "power", "line", level=0.8)
        title = f"{name}; CV of Cmax {_SETTINGS[name][2]:.0%}"
        each.set(xlabel="Correlation", ylabel="Power that both pass", ylim=(0.2, 0.85))
        each.set_title(title, size=10)
        each.legend(loc="lower right", fontsize="small")
        each.label_outer()
    figure.suptitle("Studies that are planned for a power of 0.80 on Cmax alone")
    return figure


def run(context: Context) -> Page:
    nsims = context.pick(50_000, 2 * 10**6)
    table = with_z(_rows(context, nsims))
    plain, scaled = (rows for _, rows in table.groupby("setting", sort=False))
    alike, easy = plain[plain.cv_auc == 0.3], plain[plain.cv_auc == 0.2]
    hard = scaled[scaled.cv_auc == 0.4]
    names = {
        "setting": "Setting",
        "cv_auc": "CV of AUC",
        "correlation": "Correlation",
        "n_auc": "n for AUC",
        "n_cmax": "n for Cmax",
        "n_both": "n for both",
        "power": "Power of both at the n for Cmax",
    }
    return Page(
        "AUC and Cmax together",
        "A study that is planned for 0.80 on Cmax alone passes on both metrics with a "
        f"probability of {table.power.min():.2f} to {table.power.max():.2f}.",
        "Both true ratios are 0.95 in the 2x2x2 and 0.90 in the 2x2x4. Each power comes from "
        f"{nsims:,} studies of subject data, and is confirmed by engine `sufficient`, which also "
        "finds the sizes.\n\n![Power of both metrics over their "
        "correlation](metrics/power.png)\n\n"
        f"{markdown(table[list(names)].rename(columns=names), '.3g')}\n\n## "
        "For a planner\n\nWork out the size for each metric alone first. If one needs half the "
        f"subjects of the other, it costs at most {(easy.power_cmax - easy.power).max():.3f} of "
        "the power. If they need about the same, add "
        f"{(alike.n_both / alike.n_cmax).min() - 1:.0%} at a correlation of 0.9 and "
        f"{(alike.n_both / alike.n_cmax).max() - 1:.0%} at a correlation of 0. Where the limits "
        "are widened for Cmax only, AUC may drive the size although its CV is lower: with 40% "
        f"for AUC and 45% for Cmax, the study needs {hard.n_both.min()} subjects or more, not "
        f"{hard.n_cmax.max()}. If you do not know the correlation, plan with 0.",
        {"sizes": table},
        {"power": _figure(table)},
    )
