"""Two stages on real data: the level of each analysis, and the interim step."""

from dataclasses import replace
from typing import Any, NamedTuple, TypedDict

from sdsim._base.errors import InputError
from sdsim._layouts.designs import Design
from sdsim._layouts.layout import UNKNOWN, Layout
from sdsim._methods.judge import Judge
from sdsim._methods.method import Method
from sdsim._models.model import Estimates
from sdsim._stages.interim import Stages
from sdsim._stages.scheme import Scheme, scheme_of


class InterimBlock(TypedDict):
    scheme: str
    alpha2: float
    planned_theta0: float
    target: float
    power_method: str
    min_n2: int
    max_n: int | None
    decision: str
    power: float
    n1: int
    n2: int | None
    n_total: int | None
    power_total: float | None


class InterimStep(NamedTuple):
    level: float  # of the test that decides
    passed: bool | None  # None while a second stage is due
    block: InterimBlock
    notes: tuple[str, ...]


def interim_step(
    layout: Layout, n1: int, judge: Judge, estimates: Estimates, scheme: Scheme
) -> InterimStep:
    """n1 counts the subjects who add to the estimate."""
    estimate = estimates[judge.plain]
    design = Design(
        layout.design,
        tuple(each for each in layout.sequences if UNKNOWN not in each),
        layout.periods,
    )
    if not design.sequences:
        raise InputError(
            "Stage 2 cannot be planned, as no sequence is known in full. Add the sequences."
        )
    stages = Stages(scheme, design, n1, estimate.factor, estimate.df, estimate.mse)
    interim = stages.interim(judge, estimates)
    total, notes = None, scheme.notes()
    if interim.stopped:
        decision = "pass" if interim.passed else "fail"
        if not interim.powered and interim.level != scheme.alpha:
            power = scheme.power(estimate.mse, estimate.factor, estimate.df, scheme.alpha2)
            notes += (
                f"At the level of stage 2, stage 1 already has a power of {power:.4f}, so it is "
                "judged at that level.",
            )
    elif interim.step < stages.totals.size:
        decision, total = "continue", int(stages.totals[interim.step])
    else:
        decision = "too-large"
        notes += ("The study stops, as the total size would pass max_n.",)
    block = InterimBlock(
        scheme=scheme.name,
        alpha2=scheme.alpha2,
        planned_theta0=scheme.planned_theta0,
        target=scheme.target,
        power_method=scheme.power_method,
        min_n2=scheme.min_n2,
        max_n=scheme.max_n,
        decision=decision,
        power=float(scheme.power(estimate.mse, estimate.factor, estimate.df, scheme.interim_alpha)),
        n1=n1,
        n2=total and total - n1,
        n_total=total,
        power_total=total and float(stages.power_at(total, estimate.mse)),
    )
    passed = None if total else bool(interim.passed)
    return InterimStep(float(interim.level), passed, block, notes)


def scheme_for(
    stages: int, method: Method, given: dict[str, Any], warnings: list[str]
) -> tuple[Scheme, Method]:
    """The scheme, and the method at the level for a file with this many stages."""
    if stages > 2:
        raise InputError(f"The file has {stages} stages. The schemes have two; check stage_column.")
    if not (given["scheme"] or given["alpha2"] or method.alpha):
        warnings.append(
            "The file has a stage column, so scheme B and alpha 0.0294 are assumed. "
            "Give scheme or alpha."
        )
    scheme, method = scheme_of(method, **given)
    return scheme, replace(method, alpha=scheme.alpha2) if stages == 2 else method
