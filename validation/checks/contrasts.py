"""Labes's open question: what changes when the mixed model replaces the contrasts."""

import itertools
from collections.abc import Iterator
from typing import Any

import pandas as pd

import sdsim

from ..harness import Context, per_study, shown
from ..report import MARKERS, Page, grid, markdown

_MODELS = {"fda": "mixed", "hc": "random-subject"}
_CVS = [(0.2, 0.2), (0.3, 0.3), (0.5, 0.5), (0.45, 0.28), (0.25, 0.4)]


def _rows(context: Context, nsims: int) -> Iterator[dict[str, Any]]:
    cases = itertools.product(
        _MODELS, ("power", "type I error"), ("2x2x4", "2x3x3", "2x2x3"), (0, 0.15), _CVS
    )
    for seed, (method, quantity, design, dropout, (cv_t, cv_r)) in shown(
        context.some(cases, 13), "contrasts"
    ):
        theta0 = 0.9 if quantity == "power" else sdsim.limits(cv_r, method).limit_upper
        case = {
            "method": method,
            "design": design,
            "dropout": dropout,
            "cv_t": cv_t,
            "cv_r": cv_r,
            "theta0": theta0,
        }
        isc, mixed = (
            per_study(**case, n=24, cv_between=0.5, analysis=analysis, nsims=nsims, seed=seed)
            for analysis in ("isc", _MODELS[method])
        )
        change = mixed.passed.astype(int) - isc.passed
        # The FDA's verdict above the switch rests on the contrasts alone, so it must not move.
        scaled = isc.cv_wr > 0.3
        yield case | {
            "quantity": quantity,
            "contrasts": isc.passed.mean(),
            "mixed": mixed.passed.mean(),
            "change": change.mean(),
            "se": change.sem(),
            "ok": not change[scaled].any() if method == "fda" else None,
        }


def run(context: Context) -> Page:
    nsims = context.pick(2_000, 30_000)
    table = pd.DataFrame(_rows(context, nsims))
    figure, axes = grid(2, 2, sharex=True)
    figure.set_size_inches(11, 7.5)
    for each, (quantity, method) in zip(
        axes.flat, itertools.product(("power", "type I error"), _MODELS), strict=True
    ):
        rows = table[(table.quantity == quantity) & (table.method == method)]
        for at, ((design, dropout), part) in enumerate(
            rows.groupby(["design", "dropout"], sort=False)
        ):
            x = [
                _CVS.index(pair) + (at - 2.5) / 9 for pair in zip(part.cv_t, part.cv_r, strict=True)
            ]
            each.errorbar(
                x,
                100 * part.change,
                200 * part.se,
                fmt=MARKERS[at],
                markersize=5,
                label=f"{design}, {dropout:.0%} dropouts",
            )
        each.axhline(0, color="black", linewidth=0.8)
        each.set(title=f"{method}: {quantity}", ylabel="Mixed − contrasts, percentage points")
        each.set_xticks(range(len(_CVS)), [f"{100 * t:g}/{100 * r:g}" for t, r in _CVS])
    for each in axes[1]:
        each.set_xlabel("CVwT/CVwR (%)")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    ranges = (
        table.assign(change=100 * table.change)
        .groupby(["method", "quantity", "design", "dropout"], sort=False)
        .change.agg(lambda each: f"{each.min():+z.2f} to {each.max():+z.2f}")
    )
    summary = ranges.unstack().rename(columns="{:.0%} dropouts".format).reset_index()
    most = table.assign(size=table.change.abs()).groupby(["method", "quantity"])["size"].max()
    return Page(
        "Mixed model or contrasts",
        "With the mixed model in place of the contrasts, "
        + "; ".join(
            f"the {quantity} of `{method}` moves by up to {size:.3f}"
            for (method, quantity), size in most.items()
        )
        + ".",
        "PowerTOST uses intra-subject contrasts in place of the mixed models that the FDA and "
        f"Health Canada ask for. Here both assess the same {nsims:,} studies for each cell, of 24 "
        "subjects with a between-subject CV of 50%, so the change has a small paired error (bars "
        "are ± 2 SE). Power is at a ratio of 0.90, and the type I error at the true "
        "limit.\n\nThe FDA's model decides only below the switch, and the check confirms that no "
        "verdict above it changes. Health Canada's model gives every interval. It has one "
        "residual variance, as the ANOVA has, and takes swR from the reference-only ANOVA. Both "
        "models use the subjects who drop out, whom the contrasts lose.\n\n![Change in power and "
        "in type I error](contrasts/change.png)\n\nThe range of the change over the CVs, in "
        f"percentage points:\n\n{markdown(summary)}",
        {"change": table},
        {"change": figure},
    )
