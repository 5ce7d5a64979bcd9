"""Potvin's worked example, and the largest risks of the published schemes."""

import math
import re
from typing import Any

from ..harness import job, only_metric
from .verdict import Ours, rate
from .worked import figures_of, made_up

# The example prints no data, only these summaries, each to six decimals or more.
_STAGE_1 = (12, 0.0326336, math.exp(1.038626 - 0.954668))
_POOLED = (20, 0.0458956, math.exp(1.147870 - 1.133431))
_INPUT_ROUNDING = 2e-6
_POWER_METHODS = {"power_shifted_t": "shifted", "power_noncentral_t": "nct"}


def _largest_risk(row: Any, nsims: int, seed: int) -> Ours:
    """At the cell of the grid where the note says that the risk peaks."""
    [(n1, cv)] = re.findall(r"at n1 (\d+) and CV ([\d.]*\d)", row.note)
    result = job(
        "two-stage",
        scheme=row.method,
        alpha=row.alpha,
        planned_theta0=row.theta0,
        target=row.target_power,
        n1=n1,
        cv=cv,
        theta0=1.25,
        power_method="shifted",
        nsims=nsims,
        seed=seed,
    )
    return rate(result.power, row.value, nsims, 10**6)


def two_stage(row: Any, nsims: int, seed: int) -> Ours | str:
    if row.table == "maximum-size":
        return _largest_risk(row, nsims, seed)
    if row.status == "unchecked":
        return "a summary of data that are not printed"
    if row.quantity == "power_at_n_total":  # of one stage, with N − 2 df
        return Ours(
            job("power", design="2x2x2", n=20, cv=row.cv, alpha=row.alpha, engine="analytic").power
        )
    if row.table == "example-interim":
        data = made_up(12, math.log1p(float(row.cv) ** 2), _STAGE_1[2])
        interim = only_metric(
            data, scheme="B", power_method=_POWER_METHODS.get(row.quantity)
        ).interim
        return Ours(interim[{"n_total": "n_total", "n_stage_2": "n2"}.get(row.quantity, "power")])
    data = made_up(*_STAGE_1) if row.table == "example-stage-1" else made_up(*_POOLED, groups=2)
    name, percent, level = row.quantity.replace("cv_within", "cv_within_pct").partition("_pct")
    found = figures_of(
        only_metric(
            data.rename(columns={"group": "stage"}),
            scheme="B",
            alpha=0.05 if level == "_90" else None,
        )
    )
    value = found[name + percent] / (100 if name == "cv_within" else 1)
    return Ours(value, slack=_INPUT_ROUNDING * value)
