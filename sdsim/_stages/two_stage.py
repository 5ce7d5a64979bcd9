"""`two_stage`: a two-stage design, simulated."""

from dataclasses import dataclass, replace
from typing import Unpack

from sdsim._base import values
from sdsim._base.errors import InputError, UnsupportedError, refuse_unused
from sdsim._base.types import Axes, DataFrame, Figure, FigureSize, FilePath, Numbers
from sdsim._commands.job import job
from sdsim._engines.runner import RunKeywords, run_of
from sdsim._methods.defaults import NOMINAL_ALPHA, TWO_AT_A_TIME
from sdsim._methods.laxer import laxer_clauses
from sdsim._methods.method import Methods
from sdsim._options.jobs import checked
from sdsim._output.document import Document
from sdsim._simulation.methods import methods_for
from sdsim._simulation.results import ByMetric
from sdsim._stages.command import command_for, notes_on_guideline_models
from sdsim._stages.document import document_of, ratio_frame, sizes_figure
from sdsim._stages.exactness import warnings_of_inexact_tests
from sdsim._stages.joint_power import warnings_of_joint_power
from sdsim._stages.scheme import scheme_of
from sdsim._stages.simulated import TwoStage, simulated, with_risk
from sdsim._study.study import Study


@dataclass(frozen=True, kw_only=True, repr=False)
class TwoStageResult(ByMetric, TwoStage):
    """The result of `two_stage`.

    Attributes
    ----------
    power, mc_se
        The probability that all metrics pass, and its Monte Carlo standard error.
    type1_error
        It is given if a true ratio lies on a limit. With several metrics, it is the highest type I
        error of any such metric, simulated alone.
    stops
        The share of studies that stop for each reason.
    powered
        The share of studies whose power at the interim analysis reaches the target.
    mean_n, percentiles, distribution
        The mean, the percentiles and the distribution of the total sample size.
    alpha2
        The significance level of the final test. For a combination test it is that of each stage,
        and the method's alpha is the overall level.
    by_metric
        With several metrics, how often each passes in that study.
    analyze_command
        The command that analyses the real study like the simulated ones, after stage 1 and after
        both stages. It is None if no command can express that, as for a `Rule`.

    Examples
    --------
    >>> study = sdsim.Study(design="2x2x2", cv=0.3)
    >>> result = sdsim.two_stage(study, scheme="maurer", n1=24, nsims=1e4)
    >>> round(result.alpha2, 5)
    0.02635
    """

    def _caveats(self) -> list[str]:
        methods = self._found.inputs.methods
        if self.alpha2 > NOMINAL_ALPHA and not self.weights:
            return laxer_clauses(
                {x: replace(each, alpha=self.alpha2) for x, each in methods.items()}
            )
        return laxer_clauses(methods)

    def _document(self) -> Document:
        return document_of(self._found)

    def to_frame(self, *, over: str | None = None) -> DataFrame:
        """A DataFrame with the proportion of studies at each total sample size.

        With `over="theta0"`, it has the power and the mean sample size over the true ratio instead,
        which are simulated now.
        """
        import pandas as pd

        if over is not None and values.choice("over", over, ["theta0"]):
            return ratio_frame(self._found)
        return pd.DataFrame(self.distribution.items(), columns=["n", "share"])

    def plot(
        self,
        path: FilePath | None = None,
        *,
        ax: Axes | None = None,
        figure_size: FigureSize | None = None,
        dpi: int | None = None,
    ) -> Figure:
        """Draw the distribution of the total sample size, up to its 99.9th percentile."""
        return self._saved(sizes_figure(self._found, ax), path, figure_size, dpi)


def _first_stage(study: Study, n1: int | None) -> Study:
    if n1 is None and not isinstance(study.n, int):
        raise InputError("The sample size of stage 1 is missing. Give n1, its total.")
    if n1 is not None and study.n not in (None, n1):
        refuse_unused("together with n1", n=study.n)
    return replace(study, design=study.design or "2x2x2", n=n1 or study.n)


@job
def two_stage(
    study: Study,
    method: Methods = "abe",
    *,
    scheme: str = "B",
    n1: int | None = None,
    alpha2: float | None = None,
    planned_theta0: float | None = None,
    target: float = 0.8,
    power_method: str = "exact",
    min_n2: int = 0,
    max_n: int | None = None,
    cut_n: int | None = None,
    n2: int | None = None,
    weights: Numbers | None = None,
    futility_ci: float | str | None = None,
    futility_pe: float | str | None = None,
    per_study: FilePath | None = None,
    **how: Unpack[RunKeywords],
) -> TwoStageResult:
    """Simulate the power or the type I error, and the total sample size, of a two-stage design.

    The design is 2x2x2 by default. The method's alpha is the significance level of stage 1, but
    under the scheme maurer it is the overall level.

    Returns
    -------
    TwoStageResult
        The probability of passing, and the distribution of the total sample size.

    References
    ----------
    Maurer, Jones and Chen, "Controlling the type I error rate in two-stage sequential adaptive
    designs when testing for average bioequivalence".

    Xu et al., "Optimal adaptive sequential designs for crossover bioequivalence studies".

    Schütz, "Statistical Analysis of BE Data" (slides), describes Potvin's schemes.

    Examples
    --------
    >>> study = sdsim.Study(design="2x2x2", cv=0.2, theta0=0.95)
    >>> result = sdsim.two_stage(study, scheme="B", n1=12)
    >>> round(result.power, 2), round(result.mean_n)
    (0.84, 21)
    """
    run, given = run_of(**how), methods_for(study, method)
    schemes, methods = {}, {}
    for name, each in given.items():
        if each.higher_order == TWO_AT_A_TIME:
            raise UnsupportedError(
                "A two-stage design is simulated with all treatments in one model. Leave "
                "higher_order out."
            )
        schemes[name], methods[name] = scheme_of(
            each,
            scheme,
            alpha2=alpha2,
            planned_theta0=planned_theta0,
            target=target,
            power_method=power_method,
            min_n2=min_n2,
            max_n=max_n,
            cut_n=cut_n,
            n2=n2,
            weights=weights,
            futility_ci=futility_ci,
            futility_pe=futility_pe,
        )
    found = simulated(_first_stage(study, checked("n1", n1)), methods, schemes, run, per_study)
    if found.whole.weights:  # the job takes the overall level, and the judges have that of a stage
        overall = {
            name: replace(each, alpha=given[name].alpha or NOMINAL_ALPHA)
            for name, each in found.inputs.methods.items()
        }
        found = replace(found, inputs=found.inputs._replace(methods=overall))
        found = found.warning(*warnings_of_inexact_tests(found.inputs))
    notes = (*found.whole.notes, *notes_on_guideline_models(found.inputs))
    command = command_for(found.inputs, schemes)
    found = replace(found, whole=replace(found.whole, notes=notes, analyze_command=command))
    found = found.warning(*warnings_of_joint_power(found, run))
    return TwoStageResult._of(with_risk(found, run))
