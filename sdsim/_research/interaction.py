"""`interaction`: how the group-by-treatment test behaves."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Unpack

from sdsim._base.errors import InputError, refuse_unused
from sdsim._base.helpers import bonferroni
from sdsim._base.types import Axes, DataFrame, Figure, FigureSize, FilePath
from sdsim._commands.job import job
from sdsim._engines.runner import RunKeywords, run_of
from sdsim._methods.groups import GROUP_MODELS
from sdsim._methods.interaction import PRETEST_WARNING
from sdsim._methods.method import Methods
from sdsim._options.jobs import checked
from sdsim._options.option import Feature
from sdsim._output import plots, text
from sdsim._output.document import Document, Finding, Plot, Section, side_by_side
from sdsim._research.interaction_rates import PERCENTILES, Rates, measure, rates_of
from sdsim._simulation.methods import changed, methods_for
from sdsim._simulation.results import ByMetric, Found
from sdsim._simulation.simulation import simulation_of
from sdsim._simulation.words import assumptions, title_of
from sdsim._study.study import Study


def _shares(own: Rates) -> dict[str, str]:
    rates = {
        "Group intervals overlap": own.overlap,
        **{name.replace("_", " ").capitalize(): rate for name, rate in own.joint.items()},
        **{f"Class: {name.replace('_', ' ')}": rate for name, rate in own.classes.items()},
    }
    rows = {
        "Significant": f"{own.significant:.4f}",
        "Passed by model II": f"{own.passed_pooled:.4f}",
        "Passed in each group alone": text.joined(map(text.figure, own.passed_groups), " "),
        **{name: f"{rate:.4f}" for name, rate in rates.items()},
    }
    if own.untested:
        rows["Studies without a test"] = f"{own.untested:,}"
    return rows


def _uniformity(own: Rates) -> dict[str, str]:
    p = f"{own.ks_p:.3g}" if own.ks_p >= 1e-16 else "1e-16 or less"
    return {
        "Median p": f"{own.p_quantiles[49]:.4f}",
        "Kolmogorov-Smirnov test of uniform p": f"D {own.ks_statistic:.5f}, p {p}",
    }


def _figure(found: Found[Rates, Rates], ax: Axes | None = None) -> Figure:
    figure, [axes] = plots.panels(ax=ax)
    for index, (name, own) in enumerate(found.metrics.items()):
        plots.uniform_qq(axes, PERCENTILES, own.p_quantiles, index, plots.label(name))
    if any(found.metrics):
        axes.legend()
    plots.entitle(figure, [axes], f"{title_of(found.inputs)}\n{found.inputs.nsims:,} studies")
    return figure


def _document(found: Found[Rates, Rates]) -> Document:
    whole, level = found.whole, next(iter(found.inputs.judges.values())).gxt_level
    columns = {name: _shares(own) | _uniformity(own) for name, own in found.metrics.items()}
    where, remarks = "", []
    if len(columns) > 1:
        columns["Study"], where = _shares(whole), " in at least one metric"
        independent = 1 - math.prod(1 - own.significant for own in found.metrics.values())
        remarks.append(f"If the metrics were independent: {independent:.4f}")
    elif whole.metrics > 1:
        remarks.append(f"In any of {whole.metrics} independent metrics: {whole.familywise:.4f}")
    if whole.metrics > 1:
        strict = f"at level {whole.bonferroni_level:.4g}"
        remarks.append(f"In any metric {strict}: {whole.familywise_bonferroni:.4f}")
    rate = text.with_error(whole.significant, whole.mc_se)
    finding = Finding(f"Group-by-treatment test significant at {level:g}{where}: {rate}", remarks)
    plot = Plot(
        "The quantiles of p against those of the uniform distribution.", partial(_figure, found)
    )
    results = Section("Results", [side_by_side("Proportions of all studies", columns), plot])
    return Document("The group-by-treatment test", [finding], [results, assumptions(found.inputs)])


@dataclass(frozen=True, kw_only=True, repr=False)
class InteractionResult(ByMetric, Rates):
    """The result of `interaction`. Its rates are shares of all simulated studies.

    With values by metric, a study counts as significant if any metric is, and it passes or overlaps
    if all metrics do. Its class is the worst of theirs, and the figures on p are those of the
    metric whose p values are least uniform.

    Attributes
    ----------
    significant, mc_se
        The rate of significant tests, and its Monte Carlo standard error.
    passed_pooled, passed_groups
        The rates of passing by model II, and in each group alone.
    overlap
        The rate at which the confidence intervals of the groups have a point in common.
    joint, classes
        The joint rates of those events, and the rates of the classes of Sun et al.
    p_quantiles, ks_statistic, ks_p
        The percentiles 1 to 99 of the p value, and the Kolmogorov–Smirnov test of its uniformity.
    metrics, familywise
        The number of metrics, and the rate of a significant test in any of them. The metrics are
        independent unless the study has values by metric.

    Examples
    --------
    >>> study = sdsim.Study(design="2x2x2", groups=[24, 18], cv=0.3)
    >>> round(sdsim.interaction(study, metrics=2).familywise, 2)
    0.19
    """

    def _document(self) -> Document:
        return _document(self._found)

    def to_frame(self) -> DataFrame:
        """A DataFrame with the quantiles of the p values and those of the uniform distribution."""
        import pandas as pd

        own = {f"p_{name}": each.p_quantiles for name, each in self._found.metrics.items() if name}
        return pd.DataFrame({"uniform": PERCENTILES, "p": self.p_quantiles, **own})

    def plot(
        self,
        path: FilePath | None = None,
        *,
        ax: Axes | None = None,
        figure_size: FigureSize | None = None,
        dpi: int | None = None,
    ) -> Figure:
        """Draw the Q–Q plot of the p values against the uniform distribution."""
        return self._saved(_figure(self._found, ax), path, figure_size, dpi)


@job
def interaction(
    study: Study,
    method: Methods = "abe",
    *,
    metrics: int = 1,
    **how: Unpack[RunKeywords],
) -> InteractionResult:
    """Simulate how often the group-by-treatment test is significant, and how the groups fare.

    For metrics that are correlated, give the study values by metric in place of `metrics`.

    Returns
    -------
    InteractionResult
        The rate of significant tests, and the rates of passing.

    References
    ----------
    Schütz's article on multi-group and multi-site studies.

    Examples
    --------
    >>> study = sdsim.Study(design="2x2x2", groups=[24, 18], cv=0.3)
    >>> round(sdsim.interaction(study).significant, 2)
    0.1
    """
    run, methods = run_of(**how), methods_for(study, method)
    for each in methods.values():
        if each.group_model not in (None, "II"):
            raise InputError(
                f"group_model {each.group_model} is for power; here it is II. Leave it out."
            )
    if len({(each.gxt_level, each.gxt_test) for each in methods.values()}) > 1:
        raise InputError("gxt_level or gxt_test differs between the metrics. Give one for all.")
    independent = checked("metrics", metrics)
    if len(methods) > 1 and independent > 1:
        refuse_unused(
            "together with values by metric, which are simulated together", metrics=metrics
        )
    # This variant of the pretest fits all that is needed: models I and II, and each group alone.
    pretest = changed(methods, group_model="pretest", pretest_rule="any")
    simulation = simulation_of(study, pretest, run, [Feature.SINGLE_STUDIES])
    strict = bonferroni(simulation.first.judge.gxt_level, independent * len(methods))
    counts = simulation.add_up(partial(measure, simulation.judges, strict), roomy=True)
    own = {
        name: rates_of(each, independent, strict, metric.truth.study.theta0)
        for (name, metric), each in zip(simulation.metrics.items(), counts, strict=False)
    }
    least_uniform = max(own.values(), key=lambda each: each.ks_statistic)
    whole = replace(
        rates_of(counts[-1], independent, strict, simulation.study.theta0),
        metrics=independent * len(methods),
        p_quantiles=least_uniform.p_quantiles,
        ks_statistic=least_uniform.ks_statistic,
        ks_p=least_uniform.ks_p,
    )
    inputs = simulation.inputs
    pooled = changed(inputs.methods, group_model="II", pretest_rule=None)
    inputs = inputs._replace(
        methods=pooled,
        judges={
            name: replace(x.pooled, method=pooled[name], groups=GROUP_MODELS["II"])
            for name, x in inputs.judges.items()
        },
        warnings=tuple(each for each in inputs.warnings if each != PRETEST_WARNING),
    )
    return InteractionResult._of(Found(whole, own, inputs))
