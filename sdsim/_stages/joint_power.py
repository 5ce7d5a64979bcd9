"""A warning where the chance that all metrics pass falls short of the scheme's target."""

import math
from collections.abc import Iterator
from dataclasses import replace

from sdsim._base.messages import advised
from sdsim._base.rates import exact_interval
from sdsim._engines.runner import Run
from sdsim._output import text
from sdsim._stages.scheme import Scheme
from sdsim._stages.simulated import TwoStages, alone, strictest
from sdsim._study.truth import mean_ratio

_MOST_NSIMS = 100_000  # for figures that only explain a warning
_GIVEN_DIGITS = 1e-3  # so that 1.053 counts as the reciprocal of 0.95


def _room(scheme: Scheme, ratio: float) -> float:
    """The distance to the nearer limit on the log scale, which is negative outside the limits."""
    lower, upper = scheme.log_limits
    return min(math.log(ratio) - lower, upper - math.log(ratio))


def _is_as_planned(found: TwoStages) -> bool:
    """The target says nothing of a true ratio that lies nearer to a limit than the planned one."""
    studies = found.inputs.studies
    return all(
        _room(each, mean_ratio(studies[name])) > _room(each, each.planned_theta0) - _GIVEN_DIGITS
        for name, each in found.whole._schemes.items()
    )


def _remedy(scheme: Scheme, metrics: int) -> str:
    # By Bonferroni's inequality, all metrics pass often enough if each has this power.
    higher = 1 - (1 - scheme.target) / metrics
    rules = ("futility_ci", "futility_pe", "max_n", "cut_n")
    limiting = [name for name in rules if getattr(scheme, name)]
    relax = f", or relax {text.in_words(limiting)}" if limiting else ""
    risk = "" if scheme.kind.combines else " and the type I error"
    return (
        f"Try a higher target, such as {higher:.4g}, or a larger n1{relax}. Then simulate the "
        f"power{risk} again."
    )


def warnings_of_joint_power(found: TwoStages, run: Run) -> Iterator[str]:
    whole, scheme = found.whole, strictest(found.whole._schemes)
    if len(found.metrics) == 1 or not scheme.kind.adapts or not _is_as_planned(found):
        return
    if whole.interval[1] >= scheme.target:
        return
    brief = replace(run, nsims=min(run.nsims, _MOST_NSIMS))
    powers = {name: alone(found, name, brief) for name in found.metrics}
    short = [
        name
        for name, power in powers.items()
        if exact_interval(round(power * brief.nsims), brief.nsims)[1] < scheme.target
    ]
    each = text.in_words(f"{power:.3f} for {name}" for name, power in powers.items())
    if short:
        each += f", so the scheme misses the target even for {text.in_words(short)} alone"
    yield advised(
        f"The power for all metrics together, {text.with_error(whole.power, whole.mc_se)}, is "
        f"below the target of {scheme.target:g}. The scheme aims at that target for each "
        "metric separately, but all of them must pass. With one metric at a time, the power "
        f"is {each}.",
        _remedy(scheme, len(powers)),
    )
