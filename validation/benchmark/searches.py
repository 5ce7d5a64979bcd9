"""The figures of the searches for a sample size, a level and a plan, which need no R."""

from functools import partial
from typing import Any

import sdsim

from ..harness import Context, job
from .peers import RANDOM_SUBJECT, README
from .timing import THREADS, Figures, medians

_UNIT = partial(job, "power", **README, threads=THREADS, nsims=10**7)


def sizes_in_groups(context: Context) -> Figures:
    """Each time is the sum over several CVs, as a size that lies near the target takes longer."""

    def sizes(**options: Any) -> None:
        for cv in context.pick((0.31,), (0.22, 0.25, 0.28, 0.31, 0.34, 0.37)):
            job("sample-size", design="2x2x2", cv=cv, theta0=0.95, threads=THREADS, **options)

    for model, count, most in (("II", 2, 2), ("pretest", 2, 5), ("random", 4, 5)):
        grouped = partial(sizes, group_count=count, group_model=model)
        plain, own = medians(sizes, grouped, rounds=context.pick(1, 5))
        yield (
            f"A sample size in {count} groups under group model {model}, over one without groups",
            f"{own / plain:.1f} times",
            f"at most {most}",
        )


def planning(context: Context) -> Figures:
    rounds, case = context.pick(1, 3), {"method": "ema", "cv": 0.45, "engine": "analytic"}
    for design, n in (("2x2x4", 28), ("2x3x3", 48)):
        adjust = partial(job, "adjust-alpha", **case, design=design, n=n)
        calls = (partial(adjust, procedure=each) for each in ("worst-case", "two-level"))
        one, two = medians(*calls, rounds=rounds)
        yield f"Two levels over one, {design} with n {n}", f"{two / one:.1f} times", "at most 3"
    choose = partial(sdsim.choose_design, sdsim.Study(cv=0.4), methods="ema,fda", quiet=True)
    yield "`choose-design` for six pairs", f"{medians(choose, rounds=rounds)[0]:.1f} s", "under 3 s"


def long_jobs(context: Context) -> Figures:
    """In units of the time of 10 million studies of the README scenario."""
    worst = RANDOM_SUBJECT | {"procedure": "worst-case"}
    fda = {"method": "fda", "analysis": "mixed", "design": "2x2x4", "cv": 0.4, "cv_between": 0.6}
    jobs: dict[str, tuple[str, dict[str, Any], int]] = {
        "The worst-case level of `hc` with a random subject effect": (
            "adjust-alpha",
            worst | {"n": 48},
            20,
        ),
        "Its sample size": ("sample-size", worst, 40),
        "The sample size of `fda` with the mixed model, dropouts and a capacity": (
            "sample-size",
            fda | {"dropout": 0.1, "capacity": 16},
            10,
        ),
    }
    rounds = context.pick(1, 3)
    for what, (name, options, most) in jobs.items():
        call = partial(job, name, **options, threads=THREADS)
        unit, own = medians(_UNIT, call, rounds=rounds)
        yield f"{what}, over 10⁷ studies", f"{own / unit:.1f} times", f"at most {most}"
    two = partial(job, "adjust-alpha", method="ema", design="2x2x4", cv=0.4, procedure="two-level")
    small, large = medians(partial(two, n=28), partial(two, n=120), rounds=rounds)
    yield "Two levels for 120 subjects, over 28", f"{large / small:.1f} times", "at most 3"


def _planned(**options: Any) -> Any:
    return job("sample-size", **options, threads=THREADS).plan


def plans(context: Context) -> Figures:
    """A plan without adjustment is timed with the sample size from which it starts."""
    cases = {"the README scenario": README | {"n": None}}
    cases |= {
        f"`{x}` in a 2x2x4": {"method": x, "design": "2x2x4", "cv": 0.4} for x in ("hc", "fda")
    }
    for what, case in cases.items():
        alone = partial(job, "sample-size", **case, threads=THREADS)
        size, plan = medians(alone, partial(_planned, **case), rounds=context.pick(1, 7))
        yield (
            f"A plan for {what}, over its sample size alone",
            f"{plan / size:.1f} times",
            "at most 2",
        )
    worst = {"cv": 0.4, "procedure": "worst-case", "expected_dropout": 0.1}
    for method, design in (("hc", "2x3x3"), ("fda", "2x2x4")):
        call = partial(_planned, method=method, design=design, **worst)
        unit, own = medians(_UNIT, call, rounds=context.pick(1, 3))
        what = f"A worst-case plan for `{method}` with expected dropouts, over 10⁷ studies"
        yield what, f"{own / unit:.1f} times", "at most 40"
