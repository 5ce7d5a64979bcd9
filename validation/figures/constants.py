"""Design constants, degrees of freedom and assorted small figures."""

import functools
import math
import re
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd

import sdsim

from ..harness import only_metric, per_study, studies
from .verdict import Ours, rate
from .worked import BY_HAND, figures_of, made_up

_N, _G = 72, 3


@functools.cache
def _analysed(design: str, n: int, groups: int) -> Any:
    sizes = [len(part) for part in np.array_split(range(n), groups)]
    [data] = studies(design=design, n=n, groups=sizes, cv=0.3)
    return only_metric(data, "abe", analysis="anova", test="T", higher_order="all-at-once")


def _formula(text: str) -> float:
    """A sum of terms such as 3N, N/2, 2(G-1) and 3/8, at _N subjects and _G groups."""
    terms = re.findall(r"([+-]?)([\d.]*)(N|g|)(/\d+|)", text.replace("(G-1)", "g"))
    sizes = {"N": _N, "g": _G - 1, "": 1}
    return float(
        sum(
            Fraction(sign + (number or "1")) * sizes[letter] / int(over[1:] or 1)
            for sign, number, letter, over in terms
            if number or letter
        )
    )


def designs(row: Any, nsims: int, seed: int) -> Ours:
    m = _analysed(row.design, _N, _G if row.quantity == "df_model_II" else 1)
    factor = m.se**2 / m.mse
    ours = {
        "design_constant": factor / sum(1 / n for n in m.n_per_sequence.values()),
        "design_constant_total_n": factor * _N,
        "df_reference": m.df_wr,
    }.get(row.quantity, m.df)
    return Ours(ours, against=f"{_formula(row.right or row.value):.9f}")


def _constant(quantity: str) -> float | None:
    def sd(cv: float) -> float:
        return math.sqrt(sdsim.cv_to_variance(cv))

    fda, ntid, hc = (sdsim.limits(0.3, name).method for name in ("fda", "ntid", "hc"))
    ntid_cap = math.log(1.25) / (ntid.r_const or 0)
    return {
        "s_wr_at_cv_0.3": sd(0.3),
        "s_wr_at_cv_0.5": sd(0.5),
        "ema_constant_unrounded": math.log(1.25) / sd(0.3),
        "fda_constant": fda.r_const,
        "ntid_constant": ntid.r_const,
        "ntid_implied_cap_s_wr": ntid_cap,
        "ntid_implied_cap_cv": sdsim.variance_to_cv(ntid_cap**2),
        "hc_cap_cv": hc.cv_cap,
        "gcc_constant": math.log(sdsim.limits(0.4, "gcc").limit_upper) / sd(0.3),
    }.get(quantity)


def _interval_by_groups(quantity: str, groups: int) -> float:
    """The article keeps the standard error of one group, and changes only the df."""

    def interval(count: int) -> dict[str, float]:
        return figures_of(only_metric(made_up(40, sdsim.cv_to_variance(0.3), 0.95, count)))

    found = interval(groups)
    return (found | {"width_increase_pct": found["width_pct"] - interval(1)["width_pct"]})[quantity]


def _narrower(given: dict[str, Any], nsims: int, seed: int) -> float:
    case = {
        "design": "parallel",
        "n": [given["n_t"], given["n_r"]],
        "cv_t": given["cv_t"],
        "cv_r": given["cv_r"],
    }
    pooled, welch = (
        per_study(**case, analysis=each, nsims=nsims, seed=seed) for each in ("anova", "welch")
    )
    return (pooled.ci_upper < welch.ci_upper).mean()


def _binomial_limit(count: int, level: float) -> float:
    data = pd.concat(studies(design="2x2x2", groups="4,4", cv=0.3, nsims=count))
    return sdsim.meta_study(data, gxt_level=level).metrics["value"]["binomial_limit"]


def other_figures(row: Any, nsims: int, seed: int) -> Ours | str:
    if row.status == "unchecked":
        return "the data are not public"
    given: dict[str, Any] = dict(pair.split("=") for pair in row.setting.split())
    value: float | None = None
    if row.table in ("bonferroni", "familywise"):
        level = (
            sdsim.bonferroni(given["alpha"], given["k"])
            if "adjusted" in row.quantity
            else given["alpha"]
        )
        value = (
            level if row.quantity == "adjusted_alpha" else 100 * sdsim.familywise(level, given["k"])
        )
    elif row.table == "wilcoxon-level":
        value = only_metric(made_up(int(given["n"]), 0.1, 1), analysis="nonparametric").ranks[
            "alpha"
        ]
    elif row.table == "parallel-simulation":
        return rate(
            _narrower(given, nsims // 10, seed), row.value, nsims // 10, float(given["nsims"])
        )
    elif row.table == "constants":
        value = _constant(row.quantity)
    elif row.table == "pooled-cv-2x3x3":
        value = sdsim.variance_to_cv(
            (sdsim.cv_to_variance(given["cv_t"]) + 2 * sdsim.cv_to_variance(given["cv_r"])) / 3
        )
    elif row.table == "split-cv":
        value = sdsim.split_cv(given["cv"], given["variance_ratio"])[row.quantity == "cv_r"]
    elif row.table == "interval-by-groups":
        value = _interval_by_groups(row.quantity, int(given["groups"]))
    elif row.table == "sites-2x2x4":
        value = _analysed("2x2x4", int(given["n"]), int(given["groups"])).df
    elif row.table == "binomial-limit":
        if int(given["n"]) > 1000 or nsims < 10**6:
            return "needs a meta-study of that many data sets"
        value = _binomial_limit(int(given["n"]), float(given["alpha"]))
    return BY_HAND if value is None else Ours(value)
