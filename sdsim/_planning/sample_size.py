"""`sample_size`: the smallest balanced study that reaches a power."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Unpack

from sdsim._base import values
from sdsim._base.errors import InputError, refuse_unused
from sdsim._base.types import Axes, DataFrame, Figure, FilePath
from sdsim._commands.job import job
from sdsim._engines.runner import RunKeywords, run_of
from sdsim._engines.table import ENGINES, EXACT_SAMPLER
from sdsim._methods.defaults import NOMINAL_ALPHA
from sdsim._methods.method import DEFAULT_METHOD, Methods
from sdsim._options.jobs import checked
from sdsim._options.option import Feature
from sdsim._output.document import Document
from sdsim._planning.enrolment import enrolment_for, split_into_groups, thinned
from sdsim._planning.figures import MetricSize, SampleSize
from sdsim._planning.power import explaining_correlation
from sdsim._planning.procedures import PROCEDURES, adjusting_of
from sdsim._planning.search import Search
from sdsim._planning.size_document import curve_of, document_of
from sdsim._simulation.curves import weakest
from sdsim._simulation.methods import methods_for
from sdsim._simulation.power import power_of
from sdsim._simulation.results import ByMetric, Found
from sdsim._simulation.simulation import simulation_of
from sdsim._study.study import Study, design_of


@dataclass(frozen=True, kw_only=True, repr=False)
class SampleSizeResult(ByMetric, SampleSize):
    """`steps` lists the sample sizes that were tried. `nsims` is the number of studies at `n`.
    `too_close` means that the power at n or at the step below is too near the target to call.
    `enrolment` and `groups` meet the regulators' least numbers, which `n` need not.
    `power_groups` is the power of n subjects, spread over the groups as `completer_groups`.
    With several metrics, `by_metric` has each one's power at n and the n that it would need alone,
    and `driver` names the one with the lowest power."""

    def _document(self) -> Document:
        return document_of(self._found)

    def to_frame(self, *, over: str | None = None) -> DataFrame:
        """The sample sizes that were tried; or with `over`, the data behind that curve."""
        import pandas as pd

        return curve_of(self._found).frame(over) if over else pd.DataFrame(self.steps)

    def plot(
        self, path: FilePath | None = None, *, over: str | None = None, ax: Axes | None = None
    ) -> Figure:
        """Draw the power curve over n, theta0, cv or correlation, at the final level."""
        return self._saved(curve_of(self._found).figure(over, ax), path)


def _power_in_groups(search: Search, groups: tuple[int, ...], capacity: int) -> float:
    n, run = sum(groups), search.run
    inputs = search.powers[n].inputs
    methods = {
        name: replace(each, **inputs.judges[name].level._asdict(), group_model="II")
        for name, each in search.methods.items()
    }
    if Feature.GROUPS not in ENGINES[run.engine].takes:
        run = replace(run, engine=EXACT_SAMPLER)
    try:
        simulation = simulation_of(replace(inputs.study, groups=groups), methods, run)
        return power_of(simulation, search.power_method).whole.power
    except InputError as error:
        cause = str(error).split(". ")[0]
        raise InputError(
            f"n is {n}, but capacity {capacity} is too small. {cause}. Raise it."
        ) from None


@job
def sample_size(
    study: Study,
    method: Methods = DEFAULT_METHOD,
    *,
    target: float | str = 0.8,
    expected_dropout: float | str | None = None,
    capacity: int | None = None,
    split: str | None = None,
    adjust_alpha: bool = False,
    procedure: str | None = None,
    sd_ratio: Sequence[float] | str | None = None,
    risk_model: str | None = None,
    power_method: str | None = None,
    **how: Unpack[RunKeywords],
) -> SampleSizeResult:
    """The smallest n with equal sequences whose power reaches `target`.

    Unless `nsims` is given, each candidate is simulated further while it is too close to call.
    """
    run, methods = run_of(**how), methods_for(study, method)
    for each in methods.values():
        refuse_unused("on a sample size", group_model=each.group_model)
    step, goal = len(design_of(study).sequences), checked("target", target)
    if (loss := checked("expected_dropout", expected_dropout)) is not None:
        refuse_unused(
            "beside expected_dropout, which allows for the same loss", dropout=study.dropout or None
        )
    if capacity is None:
        refuse_unused("without capacity", split=split)
    else:
        capacity = values.whole("capacity", capacity, step, values.MAX_SUBJECTS)
        split = checked("split", split, "equal")
    adjusting = None
    named = PROCEDURES.get(checked("procedure", procedure))
    if checked("adjust_alpha", adjust_alpha) or (named and named.is_for_any_cv):
        refuse_unused("with adjust_alpha", power_method=power_method)
        adjusting = adjusting_of(methods, procedure, NOMINAL_ALPHA, risk_model, sd_ratio)
    else:
        refuse_unused(
            "without adjust_alpha", procedure=procedure, risk_model=risk_model, sd_ratio=sd_ratio
        )

    def roughly(guess: Study) -> str:
        brief = replace(run, nsims=min(run.nsims, 100_000))
        return f"n of about {Search(guess, methods, goal, brief, False).find()}"

    search = Search(study, methods, goal, run, how.get("nsims") is None, adjusting, power_method)
    with explaining_correlation(study, roughly):
        n = search.find()
    found, several, close = search.powers[n], len(methods) > 1, search.too_close(n)
    inputs = found.inputs.warning(*close)
    if study.n not in (None, n):
        inputs = inputs.warning("The study's own n is replaced by the sample size.")
    metrics = {
        name: MetricSize(
            search.alone(name).find() if several else n,
            own.power,
            own.mc_se,
            *inputs.judges[name].level,
        )
        for name, own in found.metrics.items()
    }
    enrolment, notes = enrolment_for(n, study, methods, loss or 0)
    groups = completers = power_groups = None
    if capacity and split:
        groups = split_into_groups(enrolment, capacity, step, split)
        completers = thinned(groups, n)
        power_groups = _power_in_groups(search, completers, capacity)
    last = search.steps[n]
    lowest = next(name for name, own in metrics.items() if own.alpha == last["alpha"])
    size = SampleSize(
        n=n,
        power=found.whole.power,
        mc_se=found.whole.mc_se,
        error=found.whole.error,
        target=goal,
        theta0=inputs.study.theta0,
        too_close=bool(close),
        steps=tuple(search.steps[each] for each in sorted(search.steps)),
        notes=notes,
        adjusted_alpha=last["alpha"] if adjusting else None,
        alpha_above=last["alpha_above"] if adjusting else None,
        alpha_switch=last["alpha_switch"] if adjusting else None,
        sd_ratio=adjusting.sd_ratio if adjusting else None,
        _adjustments=search.adjustments[n].metrics if adjusting else {},
        procedure=adjusting.procedure.name if adjusting else None,
        risk_model=adjusting.risk_models[lowest] if adjusting else None,
        driver=weakest(metrics) if several else None,
        expected_dropout=loss,
        enrolment=None if loss is None else enrolment,
        capacity=capacity,
        split=split,
        groups=groups,
        completer_groups=completers,
        power_groups=power_groups,
        power_method=found.whole.power_method,
    )
    return SampleSizeResult._of(Found(size, metrics, inputs))
