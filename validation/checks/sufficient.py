"""The exact sampler against subject data."""

import itertools
from collections.abc import Iterator
from typing import Any

from ..harness import Context, binomial_se, critical_z, job, shown, with_z
from ..report import Page, normal_plot


def _scenarios() -> Iterator[dict[str, Any]]:
    sizes = {
        "2x3x3": "9,7,5",
        "2x2x4": "7,9",
        "2x2x3": "15,9",
        "2x4x4": 14,
        "2x4x2": 40,
        "2x2x2r": 16,
        "TRR|RTT": "8,13",
    }
    truths = itertools.cycle(
        [
            (0.6, 0.3, 0.95, 0),
            (0.25, 0.5, 1.3, 0),
            (0.35, 0.35, 0.9, 0.2),
            (0.5, 0.42, 1.05, 0.1),
            (0.2, 0.28, 1.25, 0),
        ]
    )
    methods = ["abe", "ema", "gcc", "hc", "fda", "howe-ema", "hyslop", "nctost"]
    for (design, n), method, analysis in itertools.product(
        sizes.items(), methods, ("anova", "isc")
    ):
        truth = dict(zip(("cv_t", "cv_r", "theta0", "sigma_d"), next(truths), strict=True))
        yield {"design": design, "n": n, "method": method, "analysis": analysis, **truth}
    for design, method in itertools.product(("2x2x4", "2x2x3", "2x4x2"), ("ntid", "hvntid")):
        yield {"design": design, "n": 24, "method": method, "cv_t": 0.15, "cv_r": 0.1}
    for design, model in itertools.product(("2x2x2", "2x3x3", "2x2x4"), ("II", "III", "pretest")):
        groups = {
            "groups": "15,10,4",
            "group_theta0": "0.9,1.1,1",
            "group_cv": "0.3,0.45,0.2",
            "group_model": model,
        }
        yield {"design": design, "method": "abe" if design == "2x2x2" else "ema", **groups}
    for design in ("paired", "parallel", "3x3", "3x6x3", "4x4"):
        yield {"design": design, "n": 19, "method": "abe", "cv_t": 0.3, "cv_r": 0.18}


def _rows(context: Context, nsims: int) -> Iterator[dict[str, Any]]:
    for seed, case in shown(context.some(_scenarios(), 3), "sufficient"):
        gold, fast = (
            job("power", **case, engine=engine, nsims=nsims, seed=seed)
            for engine in ("subjects", "sufficient")
        )
        rates = {"power": (gold.power, fast.power)} | {
            key: (gold.components[key], fast.components[key]) for key in gold.components
        }
        for quantity, (a, b) in rates.items():
            yield {
                "scenario": " ".join(f"{key}={value}" for key, value in case.items()),
                "quantity": quantity,
                "subjects": a,
                "sufficient": b,
                "difference": b - a,
                "se": binomial_se((a + b) / 2, nsims, nsims),
            }


def run(context: Context) -> Page:
    nsims = context.pick(400_000, 10**7)
    table = with_z(_rows(context, nsims))
    powers = table[table.quantity == "power"]
    return Page(
        "The exact sampler",
        f"`sufficient` and `subjects` differ by at most {table.difference.abs().max():.5f} in "
        f"{len(powers)} scenarios (largest |z| {table.z.abs().max():.2f}).",
        f"Each engine simulates {nsims:,} studies for each scenario, from separate streams. The "
        "scenarios cover every layout, method and analysis, unequal CVs, unbalanced sequences, "
        "subject-by-formulation interaction and groups. The power and each of its components are "
        f"compared, and |z| may reach {critical_z(len(table)):.2f}. If the sampler is exact, z is "
        "standard normal.\n\n![Normal Q–Q plot of z](sufficient/z.png)",
        {"rates": table},
        {"z": normal_plot(powers.z, "z of sufficient − subjects")},
    )
