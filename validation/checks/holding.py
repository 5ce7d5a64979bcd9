"""What each adjustment of alpha holds and costs, and its levels against subject data."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import sdsim

from ..harness import SEED, Context, binomial_se, critical_z, job, shown
from ..report import Page, grid, lines, markdown

_EXACT: dict[str, Any] = {"engine": "analytic"}
_MAP: dict[str, Any] = {"maximum": True, "sd_ratio": (0.5, 2), **_EXACT}
_PROCEDURES = ("none", "labes-schuetz", "molins", "worst-case", "two-level")
_PLANS: dict[str, dict[str, Any]] = {
    "2x3x3": {"design": "2x3x3"},
    "2x3x3, contrasts": {"design": "2x3x3", "analysis": "isc"},
    "2x2x3": {"design": "2x2x3"},
    "2x2x4": {"design": "2x2x4"},
}
_OWN = sdsim.Rule("own", limit=lambda swr: np.clip(0.8 * swr, np.log(1.25), 0.35))
_RULES: list[dict[str, Any]] = [
    {"method": "ema", "design": "2x2x4", "n": 28},
    {"method": "ema", "design": "2x3x3", "n": 48},
    {"method": "ema", "design": "2x2x3", "n": 42, "analysis": "isc"},
    {"method": "fda", "design": "2x2x4", "n": 24},
    {"method": "hc", "design": "2x3x3", "n": 36},
    {"method": "gcc", "design": "2x2x4", "n": 36},
    {"method": _OWN, "design": "2x2x4", "n": 28},
    {"method": "ema", "design": "2x2x4", "n": 120, "cv": 0.35, "theta0": 0.85},
    {"method": "ema", "design": "2x2x4", "n": 28, "carryover_t": 1.02},
]
# None of these is on the grid of the search, whose steps are twice as long.
_CVS = [*np.arange(0.056, 0.6, 0.0125), 0.63, 0.67, 0.73, 0.77, 0.85, 0.95]
_RATIOS = np.geomspace(0.505, 1.98, 8)


def _levels(result: Any) -> dict[str, Any]:
    names = ("alpha_above", "alpha_switch")
    return {"alpha": result.adjusted_alpha} | {name: getattr(result, name) for name in names}


def _costs(context: Context) -> Iterator[dict[str, Any]]:
    plans = list(itertools.product(context.pick([0.45], [0.35, 0.45]), _PLANS))
    for _, (cv, plan) in shown(plans[context.pick(-1, 0) :], "costs"):
        case = {"method": "ema", "cv": cv, **_PLANS[plan]}
        n = job("sample-size", **case, **_EXACT).n
        for procedure in _PROCEDURES:
            levels, size = {"alpha": 0.05, "alpha_above": None, "alpha_switch": None}, n
            if procedure != "none":
                levels = _levels(job("adjust-alpha", **case, n=n, procedure=procedure, **_EXACT))
            if procedure != "none" and not context.quick:
                size = job(
                    "sample-size", **case, adjust_alpha=True, procedure=procedure, **_EXACT
                ).n
            yield {"cv": cv, "plan": plan, "n": n, "procedure": procedure, **levels} | {
                "highest_risk": job("type1-error", **case, n=n, **levels, **_MAP).maximum[
                    "type1_error"
                ],
                "power": job("power", **case, n=n, **levels, **_EXACT).power,
                "n_needed": size,
            }


def _risk(rule: dict[str, Any], cv_r: float, ratio: float, **run: Any) -> float:
    cv_t = sdsim.variance_to_cv(ratio**2 * sdsim.cv_to_variance(cv_r))
    return job("type1-error", **rule, cv_t=cv_t, cv_r=cv_r, **run).type1_error


def proof(context: Context, case: dict[str, Any], procedure: str) -> Iterator[dict[str, Any]]:
    """The highest cells of a finer grid, and the peak that sdsim names, each measured anew."""
    found = job("adjust-alpha", **{"cv": 0.45} | case, procedure=procedure, **_MAP)
    rule = {name: x for name, x in case.items() if name not in ("cv", "theta0")} | _levels(found)
    few, many = context.pick((20_000, 10**6), (200_000, 10**7))
    cells = list(itertools.product(context.some(_CVS, 3), context.some(_RATIOS, 7)))
    risks = {cell: _risk(rule, *cell, nsims=few, seed=SEED) for cell in cells}
    places = dict.fromkeys(sorted(risks, key=risks.__getitem__)[-3:], "grid")
    variances = [sdsim.cv_to_variance(found.maximum[name]) for name in ("cv_t", "cv_r")]
    places[found.maximum["cv_r"], (variances[0] / variances[1]) ** 0.5] = "peak"
    for seed, (cell, kind) in enumerate(places.items(), SEED + 1):
        risk = _risk(rule, *cell, nsims=many, seed=seed)
        yield {
            "rule": " ".join(f"{key}={value}" for key, value in case.items()),
            "procedure": procedure,
            "place": kind,
            "cv_r": cell[0],
            "sd_ratio": cell[1],
            "risk": risk,
            "z": (risk - 0.05) / binomial_se(0.05, many),
        }


def judged(rows: list[dict[str, Any]]) -> pd.DataFrame:
    """No risk may be above 0.05. Nor may the peak be below it, which would waste power."""
    table = pd.DataFrame(rows)
    z = table.z.where(table.place == "grid", table.z.abs())
    return table.assign(ok=z <= critical_z(len(table)))


def _figure(costs: pd.DataFrame) -> Figure:
    figure, [axes] = grid(1, 2)
    figure.set_size_inches(10, 4)
    rows = []
    for own in costs[(costs.plan == "2x2x4") & (costs.cv == 0.45)].itertuples():
        if own.procedure != "labes-schuetz":
            levels = {x: getattr(own, x) for x in ("alpha", "alpha_above", "alpha_switch")}
            rule = {"method": "ema", "design": "2x2x4", "n": own.n, **_EXACT}
            rule |= {name: value for name, value in levels.items() if pd.notna(value)}
            for cv in np.arange(8, 25) / 40:
                risk = max(_risk(rule, cv, ratio) for ratio in np.geomspace(0.5, 2, 5))
                power = job("power", **rule, cv=cv).power
                rows.append({"cv": cv, "procedure": own.procedure, "risk": risk, "power": power})
    lines(axes[0], pd.DataFrame(rows), "cv", "risk", "procedure", level=0.05)
    lines(axes[1], pd.DataFrame(rows), "cv", "power", "procedure")
    axes[0].set(xlabel="True CVwR", ylabel="Highest type I error over σwT/σwR", ylim=(0, None))
    axes[1].set(xlabel="True CV of T and R", ylabel="Power at a ratio of 0.90")
    axes[0].legend(title="Adjustment")
    figure.suptitle(f"ema in a 2x2x4 with {own.n} subjects, planned for a CV of 45%")
    return figure


def _shown(costs: pd.DataFrame) -> pd.DataFrame:
    def level(row: Any) -> str:
        above = (
            f" to {row.alpha_switch:.0%}, then {row.alpha_above:.3f}"
            if pd.notna(row.alpha_switch)
            else ""
        )
        return f"{row.alpha:.4f}{above}"

    table = costs.assign(alpha=list(map(level, costs.itertuples())))
    names = {"plan": "Design", "n": "n", "procedure": "Adjustment", "alpha": "Alpha"}
    names |= {"highest_risk": "Highest type I error", "power": "Power", "n_needed": "n for 80%"}
    return table[list(names)].rename(columns=names)


def _advice(costs: pd.DataFrame) -> str:
    by = costs.set_index(["procedure", "plan", "cv"])
    risks = by.highest_risk.groupby("procedure").max()
    more = by.n_needed / by.n - 1

    def cost(procedure: str, plans: list[str]) -> str:
        own = more[procedure][lambda x: x.index.get_level_values("plan").isin(plans)]
        return " to ".join(dict.fromkeys(f"{each:.0%}" for each in (own.min(), own.max())))

    full = ["2x2x3", "2x2x4"]
    return (
        "1. Before you trust an adjustment, run `type1-error --maximum --sd-ratio 0.5,2` at its "
        "significance level. Here `labes-schuetz` leaves a type I error of up to "
        f"{risks['labes-schuetz']:.3f}, and `molins` of up to {risks['molins']:.3f}.\n2. Choose a "
        "full replicate, and plan it with `sample-size --procedure worst-case`. That takes "
        f"{cost('worst-case', full)} more subjects than no adjustment, and the protocol states "
        f"one significance level.\n3. `--procedure two-level` takes {cost('two-level', full)} "
        "more. It is sdsim's own proposal and not a rule of any regulator, so agree on it "
        "beforehand. Its levels are tuned to the assumed CV: the type I error is controlled at "
        "another CV, but the power may be below that of one significance level.\n4. In a 2x3x3 "
        f"the ANOVA makes the worst case expensive: {cost('worst-case', ['2x3x3'])} more "
        f"subjects, against {cost('worst-case', ['2x3x3, contrasts'])} with `--analysis isc`. The "
        "EMA asks for the ANOVA, so agree on the contrasts beforehand too.\n5. Put the levels "
        "and their range in the protocol, in the words of `sample-size --report`."
    )


def run(context: Context) -> Page:
    costs = pd.DataFrame(_costs(context))
    cases = list(
        itertools.product(context.some(_RULES, len(_RULES)), _PROCEDURES[context.pick(4, 3) :])
    )
    table = judged([row for _, case in shown(cases, "proof") for row in proof(context, *case)])
    risks = costs.groupby("procedure").highest_risk.max()
    tables = [
        f"### A CV of {cv:.0%}\n\n{markdown(_shown(rows), '.3f')}"
        for cv, rows in costs.groupby("cv")
    ]
    highest = table.loc[table.groupby(["rule", "procedure"], sort=False).risk.idxmax()]
    return Page(
        "Controlling the type I error",
        f"Unadjusted, ABEL's type I error reaches {risks['none']:.3f}, and after Molins's "
        f"adjustment {risks['molins']:.3f}. Under `worst-case` and `two-level`, subject data find "
        f"at most {table.risk.max():.4f} (z {table.z.max():.2f}).",
        "## What each adjustment achieves and costs\n\nMethod `ema`, by the ANOVA unless the "
        "table says otherwise. T and R have the same CV, and the true ratio is 0.90. n gives a "
        "power of 80% without adjustment. Alpha, the highest type I error and the power are "
        "those at that n; the last column adjusts again at each size. The highest type I error "
        "is that for a true CVwR from 5% to 100%, and σwT/σwR from 0.5 to 2. All figures are "
        "exact.\n\n"
        + "\n\n".join(tables)
        + "\n\n![Type I error and power over the true CV](holding/curves.png)\n\n## Against "
        "subject data\n\nEach rule is adjusted for a CV of 45% unless it names one, and "
        f"tried on {len(_CVS) * len(_RATIOS)} cells between those of the search, with 200,000 "
        "studies each. The three highest cells and the maximum that sdsim reports are "
        "simulated again, with 10,000,000 other studies (SE 0.00007). The table has the "
        "highest of those four.\n\n"
        + markdown(
            highest.drop(columns=["place", "ok"]).assign(z=highest.z.map("{:.2f}".format)), ".4f"
        )
        + f"\n\n## Advice\n\n{_advice(costs)}",
        {"costs": costs, "subject_data": table},
        {"curves": _figure(costs)},
    )
