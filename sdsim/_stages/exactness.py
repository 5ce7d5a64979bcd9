"""Whether each stage has an exact t test, which the proof of a combination test needs."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from sdsim._base.errors import UnsupportedError
from sdsim._base.messages import advised
from sdsim._exact.power import student_of
from sdsim._layouts.contrasts import rows_of
from sdsim._layouts.layout import is_parallel, with_early_exits
from sdsim._methods.judge import Judge, judge_of
from sdsim._methods.method import Method
from sdsim._models.fit import Fits
from sdsim._output import text
from sdsim._simulation.results import Inputs
from sdsim._simulation.words import of_metric
from sdsim._study.metrics import UNNAMED
from sdsim._study.study import Study, design_of
from sdsim._study.truth import Truth, mean_ratio, truths_of

_SIMULATE = (
    "simulate the type I error with theta0 on each limit, and lower alpha if that error is too high"
)


def _any_stage(study: Study) -> Truth:
    """The truth of a layout with every cell that a stage can have, by its size or its dropouts."""
    complete = replace(study, n=2 * len(design_of(study).sequences))
    [truth] = truths_of(complete, {UNNAMED: mean_ratio(study)}).values()
    if not truth.dropout:
        return truth
    layout, sequences = with_early_exits(truth.layout), [x.sequence for x in truth.layout.cells]
    own = [sequences.index(cell.sequence) for cell in layout.cells]
    by_cell = {name: getattr(truth, name)[own] for name in ("is_test", "mean", "sd", "jump")}
    return replace(truth, layout=layout, **by_cell)


def _is_normal(truth: Truth) -> bool:
    return not (truth.distribution or (truth.outlier_rate and truth.jump.any()))


def _is_exact(truth: Truth, method: Method) -> bool:
    """Whether (estimate − true log ratio) / SE follows Student's t in every possible stage.

    That needs normal errors, an estimate without bias, a model that fits the means, and one
    variance for all the contrasts whose squares are pooled. Equal sequences do not make up for two
    variances: the SE is then right on average, but the pooled df are too many. What holds for all
    cells together holds for any sizes of them, so imbalance alone does no harm.
    """
    with suppress(UnsupportedError):  # the analysis does not suit the design
        judge = judge_of(method, truth.layout)
        student = student_of(truth, Fits(rows_of(truth.layout)), judge)
        is_unbiased = student and math.isclose(student.centre, truth.log_ratio, abs_tol=1e-9)
        return bool(is_unbiased and _is_normal(truth))
    return False


def _cause(truth: Truth, judge: Judge) -> str:
    if not _is_normal(truth):
        return "the errors are not normal on the log scale"
    if judge.companion:
        return f"{judge.analysis.label} is approximate"
    if _is_exact(_without_carryover(truth), judge.method):
        return "the model has no term for the carry-over"
    pooled = "arms" if is_parallel(truth.layout) else "within-subject contrasts"
    return f"the t test pools {pooled} whose variances differ"


def _without_carryover(truth: Truth) -> Truth:
    return _any_stage(replace(truth.study, carryover_t=None, carryover_r=None))


def _remedy(truth: Truth, method: Method) -> str:
    """Only an analysis or a design that is exact under the same assumptions is named."""

    def exact_analyses(each: Truth) -> list[str]:
        plain = replace(method, group_model=None)
        return [x for x in ("anova", "isc") if _is_exact(each, replace(plain, analysis=x))]

    if analyses := exact_analyses(truth):
        return f"Use analysis {analyses[0]}, which is exact under these assumptions."
    study = truth.study
    if is_parallel(truth.layout) and _is_normal(truth) and method.analysis == "anova":
        return f"Welch's test allows two variances, but is approximate. With either, {_SIMULATE}."
    if len(truth.layout.periods) > 2 and not (study.period_effects or method.higher_order):
        other = "2x2x4"
        if analyses := exact_analyses(_any_stage(replace(study, design=other))):
            return (
                f"Use design {other} with analysis {analyses[0]}, which is exact, or {_SIMULATE}."
            )
    return text.as_sentence(_SIMULATE)


def inexact_metrics(inputs: Inputs) -> dict[str, Truth]:
    """Those whose p values are not exact in a stage, each with its truth."""
    truths = {name: _any_stage(study) for name, study in inputs.studies.items()}
    return {
        x: truth for x, truth in truths.items() if not _is_exact(truth, inputs.judges[x].method)
    }


def warnings_of_inexact_tests(inputs: Inputs) -> Iterator[str]:
    for name, truth in inexact_metrics(inputs).items():
        judge = inputs.judges[name]
        yield advised(
            f"The p values{of_metric(name)} in each stage are not exact, because "
            f"{_cause(truth, judge)}. The type I error of the combination test may therefore "
            "exceed its overall level.",
            _remedy(truth, judge.method),
        )
