"""The interim step of a two-stage design, on the data of stage 1."""

from dataclasses import replace
from typing import Any

from sdsim._analysis.fitted import Fitted
from sdsim._analysis.parametric import figures
from sdsim._base.errors import InputError
from sdsim._layouts.designs import Design
from sdsim._layouts.layout import UNKNOWN
from sdsim._methods.judge import judge_of
from sdsim._methods.procedure import Procedure
from sdsim._methods.settings import NOMINAL_ALPHA, Settings, settings_of
from sdsim._methods.stages import Scheme, Stages
from sdsim._output.result import Frozen


def interim_figures(fitted: Fitted, settings: Settings, scheme: Scheme) -> dict[str, Any]:
    """Fields of a `MetricResult`. Sizes count the subjects who add to the estimate."""
    layout, judge = fitted.layout, judge_of(settings)
    found = figures(fitted, judge)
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
    powered, passed, step = stages.interim(Procedure(judge), fitted)
    if powered and scheme.name != "B":
        nominal = settings_of(replace(settings.method, alpha=NOMINAL_ALPHA), layout, real=True)
        found = figures(fitted, judge_of(nominal))
    total = (
        int(stages.totals[step]) if not (passed or powered) and step < stages.totals.size else None
    )
    decision = "pass" if passed else "fail" if powered else "continue" if total else "too-large"
    if decision == "too-large":
        found["notes"] += ("The study stops, as the total size would pass max_n.",)
    return found | {
        "passed": None if total else bool(passed),
        "interim": Frozen(
            scheme.options(),
            decision=decision,
            power=float(
                scheme.power(estimate.mse, estimate.factor, estimate.df, scheme.interim_alpha)
            ),
            n1=n1,
            n2=total and total - n1,
            n_total=total,
            power_total=total and float(stages.power_at(total, estimate.mse)),
        ),
    }
