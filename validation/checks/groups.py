"""What the group-by-treatment test does to risk and power."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ..harness import Context, binomial_se, job, shown, with_z
from ..report import Page, grid, lines, markdown

_ARTICLE = {
    "24|24, both ratios 1": {"cv": 0.335, "groups": "24,24", "theta0": 1},
    "24|24, ratios 0.95 and 1/0.95": {
        "cv": 0.335,
        "groups": "24,24",
        "group_theta0": [0.95, 1 / 0.95],
    },
    "38|10, ratios 1.06 and 0.80": {"cv": 0.335, "groups": "38,10", "group_theta0": "1.06048,0.8"},
    "12|12, ratios 0.80 and 1.25": {
        "cv": 0.225,
        "groups": "12,12",
        "group_theta0": "0.8,1.25",
        "gxt_level": 0.05,
    },
}
_SCHEMES = {
    "Model II": {"group_model": "II"},
    "Pretest: largest": {"group_model": "pretest"},
    "Pretest: all largest": {"group_model": "pretest", "pretest_rule": "all-largest"},
    "Pretest: any": {"group_model": "pretest", "pretest_rule": "any"},
}


def _designs(context: Context) -> Iterator[tuple[str, float, dict[str, Any]]]:
    for count in context.some((2, 3, 4, 6, 8), 4):
        yield "Number of equal groups", count, {"groups": [48 // count] * count}
    for first in context.some((24, 26, 30, 34, 38, 42), 4):
        yield "Size of the larger of two groups", first, {"groups": [first, 48 - first]}
    for level in context.some((0.01, 0.025, 0.05, 0.1, 0.2), 4):
        yield "Level of the test, groups 28|20", level, {"groups": [28, 20], "gxt_level": level}


def _pretest(context: Context, nsims: int) -> Iterator[dict[str, Any]]:
    cases = itertools.product(_designs(context), _SCHEMES, (1.25, 0.95))
    for seed, ((axis, x, groups), scheme, theta0) in shown(list(cases), "pretest"):
        case = {"design": "2x2x2", "cv": 0.31, "theta0": theta0, **groups, **_SCHEMES[scheme]}
        if scheme == "Model II":
            case.pop("gxt_level", None)
        ours = job("power", **case, nsims=nsims, seed=seed).power
        check = job(
            "power",
            **case,
            engine="analytic" if scheme == "Model II" else "sufficient",
            nsims=nsims,
            seed=seed,
        )
        se = binomial_se(check.power, *[nsims] * (2 if check.nsims else 1))
        yield {
            "axis": axis,
            "x": x,
            "scheme": scheme,
            "theta0": theta0,
            "rate": ours,
            "difference": ours - check.power,
            "se": se,
        }


def _sizes(context: Context, nsims: int) -> Iterator[dict[str, Any]]:
    cases = itertools.product(
        ("2x3x3", "2x2x4", "2x2x2"), context.some((0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8), 2)
    )
    for seed, (design, cv_t) in shown(list(cases), "size of the test"):
        rate = job(
            "interaction",
            design=design,
            groups="18,18",
            cv_t=cv_t,
            cv_r=0.3,
            theta0=1,
            gxt_level=0.05,
            nsims=nsims,
            seed=seed,
        ).significant
        exact = cv_t == 0.3 or design == "2x2x2"
        yield {
            "design": design,
            "cv_t": cv_t,
            "significant": rate,
            "difference": rate - 0.05 if exact else np.nan,
            "se": binomial_se(0.05, nsims),
        }


def run(context: Context) -> Page:
    nsims = context.pick(50_000, 2 * 10**6)
    pretest, sizes = with_z(_pretest(context, nsims)), with_z(_sizes(context, nsims))
    sizes["ok"] = sizes.ok.where(sizes.z.notna())
    results = {
        name: job("interaction", design="2x2x2", **_ARTICLE[name], nsims=nsims, seed=seed)
        for seed, name in shown(list(_ARTICLE), "article")
    }
    article = pd.DataFrame(
        {
            "groups": name,
            "level": each.method.gxt_level,
            "significant": each.significant,
            "passed by model II": each.passed_pooled,
            "group 1 alone": each.passed_groups[0],
            "group 2 alone": each.passed_groups[1],
            "intervals overlap": each.overlap,
            "discordant": each.classes["discordant"],
        }
        for name, each in results.items()
    )
    schemes, axes = grid(2, 3, sharex="col", sharey="row")
    for column, (axis, rows) in enumerate(pretest.groupby("axis", sort=False)):
        lines(axes[0, column], rows[rows.theta0 == 1.25], "x", "rate", "scheme", level=0.05)
        lines(axes[1, column], rows[rows.theta0 == 0.95], "x", "rate", "scheme")
        axes[1, column].set_xlabel(axis)
    axes[0, 0].set_ylabel("Type I error")
    axes[1, 0].set_ylabel("Power at a ratio of 0.95")
    schemes.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    test, [[left, right]] = grid(1, 2)
    test.set_size_inches(10, 4)
    quantiles = pd.concat(
        each.to_frame()[::4].assign(groups=name) for name, each in results.items()
    )
    lines(left, quantiles, "uniform", "p", "groups")
    left.set(xlabel="Uniform quantile", ylabel="p of the test", title="The article's scenarios")
    lines(right, sizes, "cv_t", "significant", "design", level=0.05)
    right.set(
        xlabel="CVwT, with CVwR 30%",
        ylabel="Significant at 0.05",
        title="Size of the test, groups 18|18",
        ylim=0,
    )
    left.legend(fontsize="small")
    right.legend()
    risk = pretest[pretest.theta0 == 1.25].groupby("scheme").rate.max()
    return Page(
        "Groups and the pretest",
        f"The pretest raises the type I error to as much as {risk['Pretest: largest']:.4f} "
        f"({risk['Pretest: any']:.4f} if any group may pass), against {risk['Model II']:.4f} for "
        "model II.",
        f"All figures come from {nsims:,} studies of subject data.\n\n## The article's "
        "simulations\n\nThe 2x2x2 scenarios of Schütz's article on multi-group studies, as its "
        "text describes them. [The published figures](published.md) have the comparison and the "
        f"errata.\n\n{markdown(article, '.4f')}\n\n## The size of the test\n\nThe test is exact "
        "with equal CVs, and in a 2x2x2 with any CVs; those points are checked against 0.05. In "
        "the partial replicate it pools two different variances, so it is liberal when T varies "
        "more than R and conservative when it varies less.\n\n![Distribution of p, and size of "
        "the test](groups/test.png)\n\n## Type I error and power of the pretest\n\nDesign 2x2x2, "
        "48 subjects, CV 31%, no true interaction, and a test at 0.1 unless the axis says "
        "otherwise. Model II is checked against the exact power, and the pretest against engine "
        "`sufficient`. Where one group is the largest, the first two rules coincide.\n\n![Type I "
        "error and power of each scheme](groups/pretest.png)",
        {"article": article, "pretest": pretest, "size": sizes},
        {"pretest": schemes, "test": test},
    )
