"""Each workload beside the R function that users run today."""

import contextlib
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..harness import Context, job, shown
from .timing import (
    THREADS,
    in_turns,
    once,
    python,
    r_session,
    r_version,
    rscript,
)

README = {
    "method": "ema",
    "design": "2x3x3",
    "n": 48,
    "cv_t": 0.6109,
    "cv_r": 0.4852,
    "theta0": 0.9,
}
README_FLAGS = [
    part for name, value in README.items() for part in ("--" + name.replace("_", "-"), str(value))
]
GROUPS = {"method": "abe", "design": "2x2x2", "groups": "24,18", "cv": 0.31, "theta0": 0.95}
MAURER: dict[str, Any] = {"scheme": "maurer", "n1": 24, "cv": 0.3, "nsims": 10**6}
_LEAST_SECONDS = 0.1
_FULL = {"design": "2x2x4", "n": 34, "cv": 0.35}
_R_README = 'CV=c(0.6109,0.4852), theta0=0.9, design="2x3x3"'
_R_SUBJECTS = f"power.scABEL.sdsims({_R_README}, n=48, nsims=1e5, progress=FALSE)"
R_SIZE = (
    f"sampleN.scABEL.sdsims({_R_README}, nsims=1e5, print=FALSE, details=FALSE, progress=FALSE)"
)
_R_ADJUST = 'scABEL.ad(CV=0.35, n=34, design="2x2x4", print=FALSE)'
_EXACT: dict[str, Any] = {"engine": "analytic", "nsims": 1}
_R_GROUPS = 'CV=0.31, theta0=0.95, n=42, design="2x2", grps=2, ngrp=c(24,18), progress=FALSE'
_R_STUDIES = """set.seed(1); studies <- lapply(1:30, function(i) {
    d <- data.frame(subject=gl(36, 4), period=gl(4, 1, 144), sequence=gl(2, 4, 144))
    test <- (as.integer(d$period) + as.integer(d$sequence)) %% 2 == 0
    d$treatment <- factor(ifelse(test, "T", "R")); shared <- rnorm(36, 0, 0.42)
    own <- ifelse(test, rnorm(36, 0, 0.21)[d$subject], rnorm(36, 0, 0.21)[d$subject])
    d$y <- shared[d$subject] + own + rnorm(144, 0, 0.29)
    d })"""
_R_MIXED = (
    "for (d in studies) try(lme(y ~ sequence + period + treatment, d, list(subject=pdSymm(~ "
    "treatment - 1)), "
    "weights=varIdent(form=~ 1 | treatment)), silent=TRUE)"
)
_R_IN_GROUPS = """set.seed(1); studies <- lapply(1:30, function(i) {
    d <- data.frame(subject=gl(60, 2), period=gl(2, 1, 120), group=gl(10, 12), t=c(1, 0, 0, 1))
    d$y <- rnorm(120, 0, 0.25) + d$t * rnorm(10, 0, 0.15)[d$group]
    d })"""
_R_RANDOM = (
    "for (d in studies) suppressMessages(lmer(y ~ t + subject + period:group + (0 + t | group), d))"
)
_R_PARTIAL = """set.seed(1); studies <- lapply(1:30, function(i) {
    d <- data.frame(subject=gl(48, 3), period=gl(3, 1, 144), sequence=gl(3, 3, 144))
    d$t <- as.integer(d$period) == as.integer(d$sequence)
    d$y <- rnorm(48, 0, 0.55)[d$subject] + rnorm(144, 0, 0.39)
    d })"""
RANDOM_SUBJECT = {
    "method": "hc",
    "analysis": "random-subject",
    "design": "2x3x3",
    "cv": 0.4,
    "cv_between": 0.6,
}
TEN_GROUPS = {"method": "abe", "design": "2x2x2", "groups": "10x6", "cv": 0.25, "sigma_g": 0.15}


class Workload(NamedTuple):
    name: str
    target: float
    command: str
    options: dict[str, Any]  # includes nsims
    r_code: str
    r_nsims: float
    package: str = "PowerTOST"
    r_setup: str = ""
    peer: str = ""  # unless its code starts with the function
    is_curve: bool = False  # its points are counted
    with_map: bool = False  # `type1-error` draws that first


WORKLOADS = [
    Workload(
        "README scenario on subject data", 400, "power", README | {"nsims": 10**7}, _R_SUBJECTS, 1e5
    ),
    Workload(
        "ncTOST on subject data",
        400,
        "power",
        _FULL | {"method": "nctost", "nsims": 10**7},
        'power.RSABE2L.sds(CV=0.35, n=34, design="2x2x4", nsims=1e5, progress=FALSE)',
        1e5,
    ),
    *(
        Workload(
            f"Engine {engine}",
            target,
            "power",
            README | {"engine": engine, "nsims": 2 * 10**7},
            f"power.scABEL({_R_README}, n=48, nsims=1e6)",
            1e6,
        )
        for engine, target in (("key", 15), ("sufficient", 20))
    ),
    Workload(
        "Model II",
        150,
        "power",
        GROUPS | {"nsims": 10**7},
        f"power.TOST.sds({_R_GROUPS}, gmodel=2, nsims=1e5)",
        1e5,
    ),
    Workload(
        "The pretest",
        20_000,
        "power",
        GROUPS | {"group_model": "pretest", "nsims": 10**7},
        f"power.TOST.sds({_R_GROUPS}, gmodel=1, nsims=500)",
        500,
    ),
    Workload(
        "Sample size",
        50,
        "sample-size",
        README | {"n": None, "nsims": 10**5},
        R_SIZE,
        1e5,
    ),
    Workload(
        "Adjusted alpha on subject data",
        10,
        "adjust-alpha",
        _FULL | {"method": "ema", "nsims": 10**6},
        _R_ADJUST,
        1e6,
    ),
    Workload(
        "Exact power of the README scenario (runs per s)",
        80,
        "power",
        README | _EXACT,
        f"power.scABEL({_R_README}, n=48, nsims=1e6)",
        1,
    ),
    Workload(
        "Its exact sample size (runs per s)",
        100,
        "sample-size",
        README | {"n": None} | _EXACT,
        R_SIZE,
        1,
    ),
    Workload(
        "Exact adjusted alpha (runs per s)",
        50,
        "adjust-alpha",
        _FULL | {"method": "ema"} | _EXACT,
        _R_ADJUST,
        1,
    ),
    Workload(
        "Exact assurance, CV and ratio uncertain (runs per s)",
        10,
        "power",
        {"design": "2x2x2", "n": 40, "cv": 0.3, "cv_df": 22, "theta0_se": 0.08474} | _EXACT,
        'exppower.TOST(CV=0.3, theta0=0.95, n=40, prior.type="both", '
        'prior.parm=list(m=24, design="2x2"))',
        1,
    ),
    Workload(
        "Exact sensitivity of ABEL (runs per s)",
        20,
        "sensitivity",
        {"method": "ema", "design": "2x2x4", "cv": 0.4} | _EXACT,
        'pa.scABE(CV=0.4, design="2x2x4")',
        1,
    ),
    Workload(
        "Exact type I error curve of ABEL (points per s)",
        50,
        "type1-error",
        _FULL | {"method": "ema"} | _EXACT,
        "for (cv in c(0.2, 0.3, 0.4, 0.5)) "
        'power.scABEL(CV=cv, n=34, design="2x2x4", theta0=scABEL(cv)[["upper"]], nsims=1e6)',
        4,
        peer="power.scABEL",
        is_curve=True,
    ),
    Workload(
        "The exact map of the type I error, and its worst-case alpha (runs per s)",
        1,
        "adjust-alpha",
        _FULL | {"method": "ema", "procedure": "worst-case"} | _EXACT,
        _R_ADJUST,
        1,
        with_map=True,
    ),
    Workload(
        "Two metrics on subject data",
        4,
        "power",
        {"design": "2x2x2", "n": 40, "cv": "AUC=0.2,Cmax=0.3", "correlation": 0.5, "nsims": 10**7},
        "power.2TOST(CV=c(0.2,0.3), theta0=c(0.95,0.95), n=40, rho=0.5, nsims=1e6)",
        1e6,
    ),
    Workload(
        "The FDA's mixed model",
        25_000,
        "power",
        {
            "method": "abe",
            "analysis": "mixed",
            "design": "2x2x4",
            "n": 36,
            "cv": 0.3,
            "cv_between": 0.5,
            "rho": 0.8,
            "nsims": 10**5,
        },
        _R_MIXED,
        30,
        "nlme",
        _R_STUDIES,
        "lme",
    ),
    Workload(
        "A random subject effect in a complete 2x3x3",
        100_000,
        "power",
        RANDOM_SUBJECT | {"n": 48, "nsims": 2 * 10**6},
        "for (d in studies) suppressMessages(lmer(y ~ sequence + period + t + (1 | subject), d))",
        30,
        "lme4",
        _R_PARTIAL,
        "lmer",
    ),
    Workload(
        "A sample size at its worst-case level (runs per s)",
        1,
        "sample-size",
        {"method": "ema", "design": "2x2x4", "cv": 0.4, "procedure": "worst-case", "nsims": None},
        'sampleN.scABEL.ad(CV=0.4, design="2x2x4", print=FALSE)',
        1,
    ),
    Workload(
        "The random group model, ten groups of six",
        20_000,
        "power",
        TEN_GROUPS | {"group_model": "random", "nsims": 2 * 10**6},
        _R_RANDOM,
        30,
        "lme4",
        _R_IN_GROUPS,
        "lmer",
    ),
    Workload(
        "Two stages on subject data",
        30,
        "two-stage",
        {"n1": 12, "cv": 0.2, "theta0": 1.25, "power_method": "nct", "nsims": 10**6},
        'power.tsd(method="B", n1=12, CV=0.2, theta0=1.25, nsims=1e6)',
        1e6,
        "Power2Stage",
    ),
    Workload(
        "The maximum combination test on subject data",
        35,
        "two-stage",
        MAURER | {"power_method": "nct"},
        'power.tsd.in(n1=24, CV=0.3, theta0=0.95, pmethod="nct", nsims=1e5)',
        1e5,
        "Power2Stage",
    ),
]


_PROCESSES = [
    ("The README's whole command", 3, [*README_FLAGS, "--threads", str(THREADS)], _R_SUBJECTS),
    (
        "A whole command for the exact power of ABE",
        0.55,
        ["--method=abe", "--engine=analytic", "--design=2x2x2", "--n=40", "--cv=0.3"],
        "power.TOST(CV=0.3, n=40)",
    ),
]


def _row(name: str, target: float, peer: str, *rates: np.ndarray) -> dict[str, Any]:
    """From the rate of each round: ours and, if it is there, the peer's."""
    ours, theirs = [*rates, np.full(1, np.nan)][:2]
    return {
        "workload": name,
        "peer": peer if len(rates) > 1 else "absent",
        "ours_per_s": np.median(ours),
        "peer_per_s": np.median(theirs),
        "ratio": np.median(ours / theirs),
        "lowest": np.min(ours / theirs),
        "highest": np.max(ours / theirs),
        "target": target,
    }


def _ours(workload: Workload) -> float:
    """Run it, and give the amount of work."""
    if workload.with_map:
        job("type1-error", **_FULL, method="ema", maximum=True, sd_ratio=(0.5, 2), **_EXACT)
    result = job(workload.command, **workload.options, threads=THREADS)
    return len(result.to_frame()) if workload.is_curve else workload.options["nsims"] or 1


def _repeated(workload: Workload, times: int) -> None:
    for _ in range(times):
        _ours(workload)


def against_peers(context: Context) -> Iterator[dict[str, Any]]:
    for _, each in shown(WORKLOADS, "peers"):
        # After R's turn the caches are cold, which would be most of a very short run.
        work = _ours(each)
        repeats = max(int(_LEAST_SECONDS / once(partial(_ours, each))), 1)
        calls: list[Any] = [partial(_repeated, each, repeats)]
        with contextlib.ExitStack() as stack:
            if r_version(each.package):
                calls.append(
                    partial(stack.enter_context(r_session(each.package, each.r_setup)), each.r_code)
                )
            times = in_turns(*calls, rounds=context.pick(1, 5))
        rates = map(np.divide, (repeats * work, each.r_nsims), times)
        yield _row(each.name, each.target, each.peer or each.r_code.split("(")[0], *rates)
    for name, target, flags, r_code in _PROCESSES:
        calls = [partial(python, "-m", "sdsim", "power", *flags)]
        if r_version("PowerTOST"):
            calls.append(partial(rscript, f"library(PowerTOST); {r_code}"))
        times, peer = in_turns(*calls, rounds=context.pick(1, 9)), r_code.split("(")[0]
        yield _row(f"{name} (runs per s)", target, f"Rscript with {peer}", *np.divide(1, times))
