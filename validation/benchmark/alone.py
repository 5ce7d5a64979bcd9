"""The figures that need no R: baselines, scaling, memory, start-up and other CPU targets."""

import json
import platform
import subprocess
import tempfile
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import sdsim

from ..harness import Context, job, studies
from ..oracles.as_rules import RULES
from . import from_r, limit, papers, searches
from .peers import (
    GROUPS,
    MAURER,
    README,
    README_FLAGS,
    TEN_GROUPS,
)
from .timing import THREADS, Figures, medians, once, peak_megabytes, python

_NORMALS = 48 * 3
_README_STUDY: dict[str, Any] = {name: value for name, value in README.items() if name != "method"}
_TARGETS = {
    "AVX2 only": ("haswell", "+avx,+avx2,+fma,+bmi,+bmi2,+popcnt"),
    "a generic CPU": ("generic", ""),
}


def _power(nsims: float, **options: Any) -> Callable[[], Any]:
    return partial(job, "power", **{"threads": THREADS} | options, nsims=int(nsims))


def headline(context: Context) -> Figures:
    nsims = context.pick(10**6, 10**7)
    whole, single, generator, plain = medians(
        _power(nsims, **README),
        _power(nsims, **README, threads=1),
        partial(limit.our_normals, nsims * _NORMALS),
        partial(limit.plain_normals, nsims * _NORMALS // 10),
    )
    yield (
        "README scenario against a plain Numba loop that only draws as many normals",
        f"{10 * plain / whole:.1f} times",
        "",
    )
    yield "README scenario as a share of our generator alone", f"{generator / whole:.0%}", "80%"
    yield "Gain from the second thread", f"{single / whole:.2f} times", ""
    with limit.kernel_seconds() as calls:
        total = THREADS * once(_power(nsims, **README))
    inside = pd.DataFrame(calls).groupby(0)[1].sum() / total
    drawing = generator / whole
    parts = (drawing, inside["_simulate"] - drawing, inside["count_verdicts"], 1 - inside.sum())
    yield (
        "Its profile: normals, contrasts and fits, decisions, outside the kernels",
        ", ".join(f"{part:.0%}" for part in parts),
        "",
    )
    yield (
        "Our generator, for one normal on one thread",
        f"{1e9 * THREADS * generator / nsims / _NORMALS:.2f} ns",
        "",
    )


def scaling(context: Context) -> Figures:
    sizes, budget = (24, 48, 480, 4800), context.pick(3e7, 3e8)
    times = medians(*(_power(budget / n, **README | {"n": n}) for n in sizes))
    yield (
        "Time for one observation at n 24, 48, 480 and 4,800",
        ", ".join(f"{1e9 * each / budget / 3:.2f}" for each in times) + " ns",
        "flat",
    )
    small, large = medians(
        *(_power(budget / 15, **README | {"n": n}, engine="sufficient") for n in (48, 4800))
    )
    yield "Time of `sufficient` at n 4,800 over that at 48", f"{large / small:.2f}", "1"
    for name, case in (("2x2x2 in two groups", GROUPS), ("the README scenario", README)):
        complete, dropping = medians(
            _power(budget / 100, **case), _power(budget / 100, **case, dropout=0.1)
        )
        yield f"Cost of random dropouts in {name}", f"{dropping / complete:.1f} times", "at most 10"
    many = GROUPS | {"groups": [12] * 200}
    times = medians(
        *(_power(budget / 3000, **many, group_model=model) for model in ("II", "pretest")), rounds=3
    )
    yield (
        "200 groups of 12: model II, and the pretest",
        " and ".join(f"{budget / 3000 / each:,.0f}" for each in times) + " studies per s",
        "practical",
    )


def group_models(context: Context) -> Figures:
    pretest = {"group_model": "pretest"}
    cases: dict[str, tuple[dict[str, Any], int]] = {
        "model I": ({"group_model": "I"}, 2),
        **{
            f"the pretest by `{x}`": (pretest | {"gxt_test": x}, 2)
            for x in ("anova", "isc", "welch")
        },
        "the random model": ({"group_model": "random", "df_method": "satterthwaite"}, 8),
    }
    nsims, random = context.pick(2e5, 2e6), TEN_GROUPS | {"group_model": "random"}
    for name, (options, most) in cases.items():
        plain, own = medians(_power(nsims, **TEN_GROUPS), _power(nsims, **TEN_GROUPS, **options))
        yield (
            f"Ten groups of six: {name}, over model II",
            f"{own / plain:.1f} times",
            f"at most {most}",
        )
    counts = (10, 50, 200)
    times = medians(*(_power(10 * nsims / x, **random | {"groups": f"{x}x6"}) for x in counts))
    yield (
        "The random model: time for one group in 10, 50 and 200 groups",
        ", ".join(f"{1e8 * each / nsims:.0f}" for each in times) + " ns",
        "flat",
    )


def broken_models(context: Context) -> Figures:
    cases: dict[str, tuple[dict[str, Any], int]] = {
        "another distribution (t with 5 df)": ({"errors": "t:5"}, 3),
        "outliers": ({"outlier_rate": 0.02, "outlier_ratio": 0.2}, 3),
        "the outlier check": ({"exclude_outliers": True}, 6),
    }
    nsims = context.pick(2e5, 2e6)
    for name, (options, most) in cases.items():
        plain, broken = medians(_power(nsims, **README), _power(nsims, **README, **options))
        yield (
            f"Cost of {name} in the README scenario",
            f"{broken / plain:.1f} times",
            f"at most {most}",
        )


def own_rules(_: Context) -> Figures:
    run: dict[str, Any] = {"nsims": 10**6, "threads": THREADS}
    plain, table, own = medians(
        partial(job, "power", **README, **run),
        lambda: job("estimates", **README, **run).to_frame(),
        partial(job, "power", **README | {"method": RULES["ema"]}, **run),
    )
    yield "10⁶ studies into a DataFrame, over `power`", f"{table / plain:.1f} times", "at most 3"
    yield "The EMA's rule in NumPy, over the built-in one", f"{own / plain:.1f} times", "at most 3"
    code = "from validation.benchmark.alone import *; job('power', **README | {}, nsims=10**{})"
    peaks = [peak_megabytes(code.format("dict(method=RULES['ema'])", power)) for power in (6, 8)]
    yield "Its peak memory for 10^6 and 10^8 studies", _megabytes(peaks), "flat"


def own_data(context: Context) -> Figures:
    study, nsims = sdsim.Study(**_README_STUDY), context.pick(20_000, 200_000)
    complete = np.asarray(sdsim.draw(study, nsims=nsims).log_values)
    missing = np.where(np.random.default_rng(1).random(complete.shape) < 0.1, np.nan, complete)
    judge = partial(sdsim.evaluate, like=study, threads=THREADS, quiet=True)
    plain, *own = medians(
        _power(nsims, **README), partial(judge, complete), partial(judge, missing)
    )
    for what, seconds, most in zip(("complete", "10% missing"), own, (5, 50), strict=True):
        name = f"`evaluate` on {nsims:,} studies ({what}), over `power`"
        yield name, f"{seconds / plain:.1f} times", f"at most {most}"
    made = f"s = sdsim.Study(**{_README_STUDY}); x = sdsim.draw(s, nsims=10**4).log_values"
    codes = (f"{made}; sdsim.evaluate((x for _ in range({n})), like=s)" for n in (50, 500))
    name = "Its peak memory for an iterable of 500,000 and of 5 million studies"
    yield name, _megabytes(list(map(peak_megabytes, codes))), "flat"
    peaks = []
    with tempfile.TemporaryDirectory() as folder:
        for size in (nsims // 10, nsims):
            sdsim.simulate(study, nsims=size, out=(path := f"{folder}/studies.csv"), quiet=True)
            peaks.append(peak_megabytes(f"sdsim.evaluate({path!r})"))
    name = f"Its peak memory for a CSV file of {nsims // 10:,} and of {nsims:,} studies"
    yield name, _megabytes(peaks), "flat"


def combination_test(_: Context) -> Figures:
    calls = (
        partial(job, "two-stage", **MAURER, power_method=x, threads=THREADS)
        for x in ("nct", "exact")
    )
    noncentral, exact = medians(*calls, rounds=3)
    name = "The maximum combination test with exact power, over the noncentral t"
    yield name, f"{exact / noncentral:.1f} times", "at most 5"


def _grid(size: int) -> str:
    return (
        "dict(design='2x3x3', n=24, cv=[0.2 + i / 200 for i in range(100)], theta0=[0.9 + i / "
        f"1000 for i in range({size // 100})])"
    )


def sweeps(context: Context) -> Figures:
    size = context.pick(100, 3000)
    grid = {
        "design": "2x3x3",
        "n": 24,
        "cv": np.linspace(0.2, 0.7, 100),
        "theta0": np.linspace(0.9, 1, size // 100),
    }
    with limit.kernel_seconds() as calls:
        wall = once(partial(sdsim.sweep, grid, threads=THREADS, quiet=True))
    outside = 1 - sum(seconds for _, seconds in calls) / THREADS / wall
    yield (
        f"Sweep of {size:,} scenarios (2x3x3, n 24, 10⁶ studies each): time outside the kernels",
        f"{outside:.0%} of {wall:.0f} s",
        "under 20%",
    )
    with tempfile.TemporaryDirectory() as folder:
        peaks = [
            peak_megabytes(f"sdsim.sweep({_grid(n)}, {f'{folder}/{n}.csv'!r}, nsims=1000)")
            for n in (1000, max(size, 2000))
        ]
    yield (
        f"Peak memory of a sweep of 1,000 and of {max(size, 2000):,} scenarios",
        _megabytes(peaks),
        "flat",
    )


def _megabytes(peaks: list[float | None]) -> str:
    return (
        " and ".join(f"{peak:.0f}" for peak in peaks) + " MB"
        if all(peaks)
        else "measured on Linux only"
    )


def resources(context: Context) -> Figures:
    study, most = _README_STUDY, context.pick(7, 9)
    peaks = [
        peak_megabytes(f"sdsim.power(sdsim.Study(**{study}), nsims=10**{power}, threads={THREADS})")
        for power in (5, most)
    ]
    yield f"Peak memory for 10^5 and 10^{most} studies", _megabytes(peaks), "equal, under 400 MB"
    with tempfile.TemporaryDirectory() as cache:
        first = once(partial(python, "-m", "sdsim", "power", *README_FLAGS, SDSIM_CACHE_DIR=cache))
    yield "The first run of the command, compiling included", f"{first:.1f} s", "15 s at most"


def analysis(context: Context) -> Figures:
    if context.data:
        path = max((context.data / "replicate").glob("*.csv"), key=lambda each: each.stat().st_size)
        for name, data in (
            (path.name, pd.read_csv(path, comment="#")),
            ("2x2rds7.csv", pd.read_csv(context.data / "crossover" / "2x2rds7.csv", sep="\t")),
        ):
            yield (
                f"`analyze` on {name} ({len(data):,} rows), once read",
                f"{1e3 * medians(partial(sdsim.analyze, data))[0]:.0f} ms",
                "under 50 ms",
            )
    sizes = context.pick((1000, 10_000), (1000, 10_000, 100_000))
    times = medians(
        *(
            partial(sdsim.analyze, studies(design="2x2x4", n=n, cv=0.4, dropout=0.1)[0])
            for n in sizes
        ),
        rounds=3,
    )
    yield (
        f"`analyze` on {', '.join(f'{n:,}' for n in sizes)} subjects",
        ", ".join(f"{1e3 * each:.0f}" for each in times) + " ms",
        "linear",
    )


def other_cpus(context: Context) -> Figures:
    if platform.machine().lower() not in ("x86_64", "amd64"):
        return
    code = (
        "from validation.benchmark.alone import *; print(medians(partial(job, 'power', **README, "
        f"nsims=2e6, threads={THREADS}))[0])"
    )
    for name, (cpu, features) in _TARGETS.items():
        run = partial(python, NUMBA_CPU_NAME=cpu, NUMBA_CPU_FEATURES=features)
        rate = 2 / json.loads(run("-c", code))
        try:
            run(
                "-m",
                "validation",
                "--quick",
                "statsmodels",
                "published",
                "theory",
                "sufficient",
                "mixed",
            )
            verdict = "the quick checks pass"
        except subprocess.CalledProcessError:
            verdict = "THE QUICK CHECKS FAIL"
        yield (
            f"README scenario compiled for {name}",
            f"{rate:.1f} million studies per s; {verdict}",
            "must validate",
        )


PARTS = (
    headline,
    scaling,
    group_models,
    searches.sizes_in_groups,
    broken_models,
    own_rules,
    searches.planning,
    searches.long_jobs,
    searches.plans,
    own_data,
    combination_test,
    resources,
    sweeps,
    papers.claims,
    papers.tables,
    from_r.package,
    analysis,
    other_cpus,
)
