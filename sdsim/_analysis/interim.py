"""The interim step of a two-stage design, on the data of stage 1."""

from dataclasses import replace

from sdsim._analysis import blocks
from sdsim._analysis.fitted import Fitted
from sdsim._analysis.parametric import parametric_result
from sdsim._analysis.results import MetricResult
from sdsim._base.errors import InputError
from sdsim._layouts.designs import Design
from sdsim._layouts.layout import UNKNOWN
from sdsim._methods.judge import judge_of
from sdsim._methods.procedure import Procedure
from sdsim._methods.settings import Settings, settings_of
from sdsim._methods.stages import Scheme, Stages


def interim_result(name: str, fitted: Fitted, settings: Settings, scheme: Scheme) -> MetricResult:
    """Sizes count the subjects who add to the estimate."""
    layout, judge = fitted.layout, judge_of(settings)
    result = parametric_result(name, fitted, judge)
    estimate, n1 = fitted[judge.plain], int(fitted.subjects_with().sum())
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
    interim = stages.interim(Procedure(judge), fitted)
    if interim.level != settings.alpha:
        deciding = settings_of(replace(settings.method, alpha=interim.level), layout, real=True)
        result = parametric_result(name, fitted, judge_of(deciding))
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
    block = blocks.Interim(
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
    return replace(result, passed=passed, interim=block, notes=result.notes + notes)
