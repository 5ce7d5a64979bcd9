"""The worked analyses."""

import functools
import math
from pathlib import Path
from typing import Any

import pandas as pd
from scipy import stats

from ..harness import EXAMPLES, only_metric
from .verdict import Ours

_OPTIONS: dict[str, dict[str, Any]] = {
    "pooled-t": {"analysis": "anova"},
    "rsabe": {"method": "fda"},
    "abe-fda-mixed-model": {"method": "abe", "analysis": "mixed"},
    "abel-method-b": {"analysis": "random-subject"},
    "model-III": {"group_model": "III"},
}
_PUBLIC = {"ema_1": "DS01.csv", "ema_2": "DS02.csv"}
BY_HAND = "a step of a calculation by hand, or an estimator that sdsim does not report"


def _interval(found: Any) -> dict[str, float]:
    ratios = {"pe": found["pe"], "lower": found["ci_lower"], "upper": found["ci_upper"]}
    return (
        {f"{name}_pct": 100 * value for name, value in ratios.items()}
        | {
            f"log_{'diff' if name == 'pe' else name}": math.log(value)
            for name, value in ratios.items()
        }
        | {"width_pct": 100 * (found["ci_upper"] - found["ci_lower"]), "df": found["df"]}
    )


def _ranks(m: Any) -> dict[str, float]:
    return dict(m.ranks) | {
        "hodges_lehmann": m.pe,
        "lower": m.ci_lower,
        "upper": m.ci_upper,
        "margin": m.limit_upper,
        "w_crit_005": m.ranks["w_critical"],
        "w_crit_095": 7 * 7 + 1 - m.ranks["w_critical"],
        "median_t": m.descriptives["T"]["median"],
        "median_r": m.descriptives["R"]["median"],
    }


def figures_of(m: Any) -> dict[str, float]:
    """A result under the names that the reference files use."""
    found = _interval(vars(m))
    t = found["log_diff"] / m.se
    found |= {
        "se": m.se,
        "mse": m.mse,
        "pooled_var": m.mse,
        "pooled_sd": m.mse and m.mse**0.5,
        "t": t,
        "abs_t": abs(t),
        "p": m.p_difference,
        "abs_log_diff": abs(found["log_diff"]),
        "t_crit": (found["log_upper"] - found["log_diff"]) / m.se,
        "s_wr": m.swr,
        "upper_bound": m.bound,
        "p_interaction": m.p_gxt,
    }
    for name in ("cv_within", "cv_between", "cv_total", "cv_wr", "limit_lower", "limit_upper"):
        found[f"{name}_pct"] = getattr(m, name) and 100 * getattr(m, name)
    if m.mixed and m.method.name == "abe":
        found["cv_wr_pct"] = 100 * math.sqrt(math.expm1(m.mixed["var_within_r"]))
    for treatment, each in m.descriptives.items():
        log_mean = math.log(each["geometric_mean"])
        own = {
            "mean": each["mean"],
            "sd": each["sd"],
            "var": each["sd"] ** 2,
            "log_sd": each["log_sd"],
            "log_var": each["log_sd"] ** 2,
        }
        own |= {"log_mean": log_mean, "lsmean": log_mean, "geomean": each["geometric_mean"]}
        found |= {f"{name}_{treatment.lower()}": value for name, value in own.items()}
    for source, line in (m.anova or {}).items():
        found |= {f"{name}_{source.lower()}": value for name, value in line.items()}
    return found


@functools.cache
def _analysed(path: Path, analysis: str) -> dict[str, float]:
    data = pd.read_csv(path, comment="#")
    if "subjects-" in analysis:
        data = data[data.subject.between(*map(int, analysis.split("-")[-2:]))]
    if analysis.endswith("times-10"):
        data["AUC"] *= 10.0 ** (data.period - 1)
    # The sources widen the limits whatever the metric is called.
    options = {"method": "ema" if "abel" in analysis else None} | _OPTIONS.get(analysis, {})
    m = only_metric(data, trust_treatment=path.name.startswith("williams"), **options)
    if "-group-" in analysis:
        group = m.groups[analysis[-1]]
        return _interval(group) | {"cv_within_pct": 100 * group["cv"]}
    if "without" in analysis:
        return {
            f"{name}_pct": 100 * m.outliers[name]
            for name in ("cv_wr", "limit_lower", "limit_upper")
        }
    return _ranks(m) if m.ranks else figures_of(m)


def analyses(row: Any, data: Path | None) -> Ours | str:
    path = EXAMPLES / f"{row.dataset}.csv"
    if row.dataset in _PUBLIC:
        if data is None:
            return "needs the public data sets"
        path = data / "replicate" / _PUBLIC[row.dataset]
    value = _analysed(path, row.analysis).get(row.quantity)
    return BY_HAND if value is None else Ours(value)


def made_up(n: int, mse: float, pe: float, groups: int = 1) -> pd.DataFrame:
    """A balanced 2x2x2 with this MSE and estimate in model II, for examples without data."""
    rows = []
    noise = pd.Series(stats.norm.ppf([(i + 0.5) / n for i in range(n)]))
    cell = pd.Series([(i // 2 % groups, i % 2) for i in range(n)])
    noise -= noise.groupby(cell).transform("mean")
    noise *= math.sqrt(2 * mse * (n - 1 - groups) / (noise**2).sum())
    for subject, ((group, order), difference) in enumerate(
        zip(cell, noise + math.log(pe), strict=True)
    ):
        rows += [
            (subject, group, 1 + order, "T", math.exp(difference)),
            (subject, group, 2 - order, "R", 1.0),
        ]
    return pd.DataFrame(rows, columns=["subject", "group", "period", "treatment", "value"])
