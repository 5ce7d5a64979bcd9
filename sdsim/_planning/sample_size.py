"""`sample_size`: the smallest balanced study that reaches a power."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Unpack

from sdsim._base.errors import (
    InputError,
    NotEstimable,
    NumericalError,
    OutOfReach,
    Uncontrollable,
    UnsupportedError,
)
from sdsim._base.types import Axes, DataFrame, Figure, FigureSize, FilePath, Json, Record
from sdsim._commands.job import job
from sdsim._engines.runner import RunKeywords
from sdsim._methods.laxer import laxer_clauses
from sdsim._methods.method import DEFAULT_METHOD, Methods
from sdsim._output.document import Document
from sdsim._output.progress import searching
from sdsim._output.result import private
from sdsim._planning.clinic import Clinic, clinic_of, figures_of_groups
from sdsim._planning.figures import MetricSize, SampleSize, SampleSizes
from sdsim._planning.plan import Plan, Planner
from sdsim._planning.power import explaining_correlation
from sdsim._planning.promises import (
    command_of_the_figures,
    is_inflated,
    only_for_uncertainty,
    risks_of,
    size_unscaled,
)
from sdsim._planning.search import Search
from sdsim._planning.size_document import curve_of, document_of
from sdsim._risk.consumer import risk_at
from sdsim._simulation.curves import weakest
from sdsim._simulation.results import ByMetric, Found
from sdsim._study.study import Study


@dataclass(frozen=True, kw_only=True, repr=False)
class SampleSizeResult(ByMetric, SampleSize):
    """The result of `sample_size`. `plan` is the study to run, and `analyze_command` analyses it.

    The other attributes come from the method with the defaults of a simulation, which are
    intra-subject contrasts in place of a mixed model, and no rounding.

    Attributes
    ----------
    n, power, mc_se
        The sample size, its power and the Monte Carlo standard error. With `group_count`,
        `group_size` or `group_shares`, they refer to the study in its groups. With a capacity, they
        refer to the study without groups.
    steps
        The sample sizes that were tried.
    nsims
        The number of simulated studies at `n`.
    too_close
        Whether the power at `n`, or at a smaller size that was tried, is too close to the target to
        decide.
    enrolment, groups
        With `expected_dropout`, the number of subjects to enrol; and in a study with groups, their
        sizes. Unlike `n`, they meet the regulators' minimum numbers. `plan` always has an
        enrolment.
    completer_groups, power_groups
        The groups of the `n` subjects who complete the study, and their power.
    n_grouped, grouped
        With a capacity, the sample size that reaches the target in groups, and its groups, power
        and significance level. `type1_error` then refers to that study.
    by_metric, driver
        With several metrics, each one's power at `n` and the sample size that it would need alone;
        and the name of the metric with the lowest power.

    Examples
    --------
    >>> result = sdsim.sample_size(sdsim.Study(design="2x2x4", cv=0.55), "ema", engine="analytic")
    >>> result.n, round(result.power, 3)
    (30, 0.822)
    """

    _planner: Planner = private()
    _on_first_use = ("plan", "no_plan", "analyze_command")

    @cached_property
    def n_unscaled(self) -> int | None:
        """The sample size for a metric with the same CV and ratio whose limits are not widened.

        It takes a second search, so it is computed on first use.
        """
        found = self._found  # which a result of an earlier release lacks
        return size_unscaled(found.inputs, self.target) if found else None

    @cached_property
    def _planned(self) -> Plan | InputError:
        if not self._planner:
            return InputError("This result is from an earlier release. Run it again.")
        try:
            return self._planner.plan()
        except (OutOfReach, NotEstimable, UnsupportedError, NumericalError) as error:
            return error

    @cached_property
    def plan(self) -> Record | None:
        """The study to run, assessed in the same way as by `analyze`. It is computed on first use.

        It has `n` evaluable subjects of an `enrolment`, in `groups`. It names the `analysis` and
        the significance levels `alpha`, `alpha_above` and `alpha_switch`, and it has the `power`
        and the `type1_error`. If no plan can be made, it is None, and `no_plan` says why.
        """
        return self._planned.record() if isinstance(self._planned, Plan) else None

    @property
    def no_plan(self) -> str | None:
        """Why there is no plan, if there is none."""
        return None if isinstance(self._planned, Plan) else str(self._planned)

    @cached_property
    def analyze_command(self) -> str | None:
        """The command that analyses the study as planned. It is None if no command can do that."""
        return self._planned.analyze_command if isinstance(self._planned, Plan) else None

    def _check(self) -> None:
        if isinstance(self._planned, Uncontrollable):
            raise self._planned

    def _caveats_shown(self) -> Sequence[str]:
        if isinstance(self._planned, Plan):
            return laxer_clauses(self._planned.powers.inputs.final_methods)
        return self._caveats()

    def _row(self) -> Json:
        command = self._planner and command_of_the_figures(self._final.inputs)
        return super()._row() | {"analyze_command": command, "n_unscaled": self.n_unscaled}

    def _document(self) -> Document:
        return document_of(self._found, self._planned, self.n_unscaled)

    def to_frame(self, *, over: str | None = None) -> DataFrame:
        """A DataFrame of the sample sizes in `steps` or, with `over`, of a power curve."""
        import pandas as pd

        return curve_of(self._found).frame(over) if over else pd.DataFrame(self.steps)

    def plot(
        self,
        path: FilePath | None = None,
        *,
        over: str | None = None,
        ax: Axes | None = None,
        figure_size: FigureSize | None = None,
        dpi: int | None = None,
    ) -> Figure:
        """Compute and draw a power curve around the plan.

        Parameters
        ----------
        over
            The quantity on the x axis: "n", "theta0", "cv" or "correlation".
        """
        plan = self._planned if isinstance(self._planned, Plan) else None
        return self._saved(curve_of(self._found, plan).figure(over, ax), path, figure_size, dpi)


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
    """Find the smallest sample size with equal sequences whose power reaches the target.

    Unless you give `nsims`, sdsim simulates more studies for a candidate as long as its power is
    too close to the target to decide. The study needs no `n`.

    Returns
    -------
    SampleSizeResult
        Its `plan` is the study to run. The plan has the analysis of `analyze`, the enrolment, the
        groups and any adjusted significance level.

    Examples
    --------
    >>> study = sdsim.Study(design="2x2x2", cv=0.3, theta0=0.95)
    >>> result = sdsim.sample_size(study, "abe", expected_dropout=0.1, engine="analytic")
    >>> result.plan["n"], result.plan["enrolment"]
    (40, 46)
    """
    clinic = clinic_of(
        study,
        method,
        target=target,
        expected_dropout=expected_dropout,
        capacity=capacity,
        split=split,
        adjust_alpha=adjust_alpha,
        procedure=procedure,
        sd_ratio=sd_ratio,
        risk_model=risk_model,
        power_method=power_method,
        **how,
    )
    asked, run, adjusting = clinic.asked, clinic.asked.run, clinic.asked.adjusting
    search = clinic.without_groups()

    def roughly(guess: Study) -> str:
        brief = replace(run, nsims=min(run.nsims, 100_000))
        return f"n of about {Search(guess, search.methods, asked.target, brief).find()}"

    with searching("Searching for the sample size", quiet=run.quiet):
        with explaining_correlation(search.study, roughly):
            n = search.find()
        found = _figures(clinic, search, n).warning(*only_for_uncertainty(search, n))
    # A result outlives its executor, and needs none of the steps that were tried.
    kept = replace(
        asked, run=replace(run, executor=None), adjusting=adjusting and replace(adjusting)
    )
    planner = Planner(clinic._replace(asked=kept), n, found.whole.n_grouped)
    return SampleSizeResult._of(found, _planner=planner)


def _figures(clinic: Clinic, search: Search, n: int) -> SampleSizes:
    adjusting = search.adjusting
    found, several, close = search.powers[n], len(search.methods) > 1, search.too_close(n)
    (enrolment, notes), (in_groups, warnings) = (
        clinic.enrolment(n),
        figures_of_groups(clinic, search, n),
    )
    inputs, final = found.inputs.warning(*close, *warnings), in_groups["_final"]
    if search.study.n not in (None, n):
        inputs = inputs.warning("The study's own n is replaced by the sample size.")
    risks = risks_of(search, final.inputs)
    metrics = {
        name: MetricSize(
            search.alone(name).find() if several else n,
            own.power,
            own.mc_se,
            *inputs.judges[name].level,
            type1_error=risk_at(point) if (point := risks[name]) else None,
        )
        for name, own in found.metrics.items()
    }
    known = {name: point for name, point in risks.items() if point}
    last = search.steps[n]
    lowest = next(name for name, own in metrics.items() if own.alpha == last["alpha"])
    size = SampleSize(
        n=n,
        power=found.whole.power,
        mc_se=found.whole.mc_se,
        error=found.whole.error,
        target=search.target,
        theta0=inputs.study.theta0,
        too_close=bool(close),
        steps=tuple(search.steps[each] for each in sorted(search.steps)),
        notes=notes,
        adjusted_alpha=last["alpha"] if adjusting else None,
        alpha_above=last["alpha_above"] if adjusting else None,
        alpha_switch=last["alpha_switch"] if adjusting else None,
        sd_ratio=adjusting.sd_ratio if adjusting else None,
        procedure=adjusting.procedure.name if adjusting else None,
        risk_model=adjusting.risk_models[lowest] if adjusting else None,
        driver=weakest(metrics) if several else None,
        expected_dropout=clinic.loss,
        enrolment=None if clinic.loss is None else enrolment,
        capacity=clinic.capacity,
        split=clinic.split,
        **in_groups,
        power_method=found.whole.power_method,
        type1_error=max(map(risk_at, known.values()), default=None),
        inflated=any(is_inflated(x, final, name) for name, x in known.items()) if known else None,
    )
    return Found(size, metrics, inputs)
