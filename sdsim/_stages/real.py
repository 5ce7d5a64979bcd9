"""Two stages on real data: the interim step, and the final combination test."""

import math
from typing import NamedTuple, TypedDict

import numpy as np
from scipy import special

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._base.types import Json, Values
from sdsim._base.values import MAX_SUBJECTS
from sdsim._layouts.designs import Design
from sdsim._layouts.layout import UNKNOWN, Layout
from sdsim._methods.judge import Judge
from sdsim._methods.method import Method
from sdsim._models.fit import Fits
from sdsim._models.model import Estimate, Estimates
from sdsim._stages import combination
from sdsim._stages.conditional import conditional_power, room_of
from sdsim._stages.interim import (
    CONTINUE,
    DECISIONS,
    FUTILE,
    PASS,
    TOO_MANY,
    Stages,
    planning_model,
)
from sdsim._stages.kinds import SCHEMES
from sdsim._stages.scheme import Scheme, scheme_of


class InterimBlock(TypedDict):
    scheme: str
    alpha2: float
    planned_theta0: float | None
    target: float | None
    power_method: str | None
    min_n2: int | None
    max_n: int | None
    cut_n: int | None
    weights: tuple[float, ...] | None
    futility_ci: float | None
    futility_pe: float | None
    decision: str
    power: float | None
    n1: int
    n2: int | None
    n_total: int | None
    power_total: float | None


class CombinationBlock(TypedDict, total=False):
    """Lower and upper name the limit that is tested."""

    weights: tuple[float, ...]
    critical_value: float
    p1_lower: float
    p1_upper: float
    z1_lower: float
    z1_upper: float
    # At the interim:
    conditional_error_lower: float
    conditional_error_upper: float
    conditional_target: float | None
    conditional_theta0: float
    conditional_power: float | None
    # After stage 2:
    p2_lower: float
    p2_upper: float
    z_lower: float
    z_upper: float


class InterimStep(NamedTuple):
    level: float  # of the test that decides
    passed: bool | None  # None while a second stage is due
    block: InterimBlock
    combination: CombinationBlock | None
    notes: tuple[str, ...]


def _sides(name: str, pair: Values) -> Values:
    return {f"{name}_lower": float(pair[0]), f"{name}_upper": float(pair[1])}


def _first_stage_block(scheme: Scheme, z: np.ndarray) -> CombinationBlock:
    block = CombinationBlock(weights=scheme.weights, critical_value=scheme.critical)
    return block | _sides("p1", special.ndtr(-z)) | _sides("z1", z)


def _conditional_block(stages: Stages, estimates: Estimates, n2: int) -> CombinationBlock:
    scheme, first = stages.scheme, estimates[stages.model]
    pe, mse = first.pe, first.mse
    z = stages.scores(stages.judge, estimates)
    needed, room = (
        combination.conditional_critical_z(z, scheme.critical, scheme.weights),
        room_of(scheme, pe),
    )
    block = _first_stage_block(scheme, z) | _sides("conditional_error", special.ndtr(-needed))
    block["conditional_theta0"] = math.exp(scheme.log_limits[0] + room[0])
    block["conditional_target"] = block["conditional_power"] = None
    if n2 > 0:
        factor, df = stages.growth.at(n2)
        gaps, needed = room / np.sqrt(factor * mse), np.clip(needed, -7, 7)
        block["conditional_target"] = float(stages.conditional_target(first))
        block["conditional_power"] = float(conditional_power(gaps, needed, df, scheme.power_method))
    return block


def _design_of(layout: Layout) -> Design:
    sequences = tuple(each for each in layout.sequences if UNKNOWN not in each)
    if not sequences:
        raise InputError(
            "Stage 2 cannot be planned, as no sequence is known in full. Add the sequences."
        )
    return Design(layout.design, sequences, layout.periods)


def interim_step(
    layout: Layout, n1: int, judge: Judge, fits: Fits, estimates: Estimates, scheme: Scheme
) -> InterimStep:
    """n1 counts the subjects who add to the estimate."""
    fit = fits[planning_model(judge)]
    stages = Stages(scheme, judge, _design_of(layout), n1, fit.df)
    as_arrays = {
        model: (each := estimates[model])._replace(pe=np.array([each.pe]), mse=np.array([each.mse]))
        for model in (*judge.models, stages.model)
    }
    decision, total, powered, level = (each.item() for each in stages.interim(as_arrays)[:4])
    mse, notes = estimates[stages.model].mse, scheme.notes()
    if level != scheme.alpha and not powered:
        power = scheme.power(mse, fit.factor, fit.df, scheme.alpha2)
        notes += (
            f"At the significance level of stage 2, stage 1 already has a power of {power:.4f}, "
            "so it is tested at that level.",
        )
    reasons = {
        TOO_MANY: f"as the total would exceed {scheme.max_n or MAX_SUBJECTS:,} subjects",
        FUTILE: "for futility",
    }
    if decision in reasons:
        notes += (f"The study stops, {reasons[decision]}.",)
    pooled = total and not (scheme.n2 or scheme.weights)
    figures = {
        "decision": DECISIONS[decision],
        "power": None
        if scheme.n2
        else float(scheme.power(mse, fit.factor, fit.df, scheme.interim_alpha)),
        "n1": n1,
        "n2": total - n1 if total else None,
        "n_total": total or None,
        "power_total": float(stages.sizes.power_at(total, mse)) if pooled else None,
    }
    block: Values = scheme.options() | figures
    conditional = _conditional_block(stages, estimates, total - n1) if scheme.weights else None
    return InterimStep(
        level, None if decision == CONTINUE else decision == PASS, block, conditional, notes
    )


def final_combination(scheme: Scheme, first: Estimate, second: Estimate) -> Json:
    """The fields of a metric's result that the combination test decides."""
    z1, z2 = (combination.scores(stage, *scheme.log_limits) for stage in (first, second))
    z = combination.combined(z1, z2, scheme.weights)
    ends = combination.repeated_interval(first, second, scheme.critical, scheme.weights)
    criteria = {"lower": bool(z[0] > scheme.critical), "upper": bool(z[1] > scheme.critical)}
    with np.errstate(over="ignore"):
        interval = _sides("ci", np.exp(ends))
    block = _first_stage_block(scheme, z1) | _sides("p2", special.ndtr(-z2)) | _sides("z", z)
    return interval | {"passed": all(criteria.values()), "criteria": criteria, "combination": block}


def scheme_for(stages: int, method: Method, given: Json) -> tuple[Scheme, Method]:
    """The scheme for a file with this many stages, and the method at the level of stage 1."""
    if stages == 2 and not SCHEMES[values.choice("scheme", given["scheme"] or "B", SCHEMES)].adapts:
        given = given | {"n2": given["n2"] or values.MAX_SUBJECTS // 2}  # the file has the real one
    return scheme_of(method, **given)
