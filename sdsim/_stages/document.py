"""What `two_stage` has to say, with a paragraph for the protocol and its figures."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from sdsim._base.messages import advice
from sdsim._base.rates import standard_error
from sdsim._base.types import Axes, DataFrame, Figure
from sdsim._methods.defaults import level_of
from sdsim._methods.method import preset_of
from sdsim._output import plots, text
from sdsim._output.document import Document, Finding, Plot, Section, Tabular, Text, side_by_side
from sdsim._output.progress import tracked
from sdsim._simulation.curves import Axis, metric_axis, weakest
from sdsim._simulation.protocol import how_to_analyse, protocol
from sdsim._simulation.results import Inputs
from sdsim._simulation.words import assumptions, of_metric, power_in_words, title_of
from sdsim._stages.command import as_simulated
from sdsim._stages.exactness import inexact_metrics
from sdsim._stages.simulated import TwoStages, places, simulated, strictest
from sdsim._stages.trials import STOPS
from sdsim._stages.words import (
    BESIDE_THE_OTHERS,
    IN_THE_FILE,
    NOT_ROUNDED,
    SEVERAL_METRICS,
    STAYS_PASSED,
    WITH_DROPOUTS,
    scheme_in_words,
    scheme_label,
)
from sdsim._study.study import design_of

_RISK = "type I error"
_UNADJUSTED = (
    "A stage is tested at an unadjusted significance level, so the overall type I error may exceed "
    "0.05."
)
_FOR_A_POINT = 20_000  # studies


def _quantity(found: TwoStages) -> str:
    where = list(places(found.inputs).values())
    if where == ["on"]:
        return _RISK
    return "power" if set(where) == {"inside"} else "probability of passing"


def _axis(found: TwoStages) -> Axis:
    return metric_axis(found.inputs, "theta0", weakest(found.metrics))


def ratio_frame(found: TwoStages) -> DataFrame:
    import pandas as pd

    axis, inputs, rows = _axis(found), found.inputs, []
    for ratio in tracked(np.geomspace(0.8, 1.25, 13), "Computing the curve", quiet=False):
        own = simulated(
            axis.study_at(ratio),
            inputs.final_methods,
            found.whole._schemes,
            inputs.run(_FOR_A_POINT),
        ).whole
        rows.append((ratio, own.power, own.mc_se, own.mean_n))
    return pd.DataFrame(rows, columns=["theta0", "power", "mc_se", "mean_n"])


def _title(found: TwoStages, varied: Sequence[str] = ()) -> str:
    scheme = scheme_label(strictest(found.whole._schemes))
    return f"Scheme {scheme}\nStage 1: {title_of(found.inputs, varied)}"


def _over_the_ratio(found: TwoStages) -> Figure:
    whole, points = found.whole, ratio_frame(found)
    figure, panels = plots.panels(2, height=3.6, width=3.2)
    labels = {"power": "Probability of passing", "mean_n": "Mean total sample size"}
    for axes, (column, label) in zip(panels, labels.items(), strict=True):
        errors = points.mc_se if column == "power" else None
        plots.curve(axes, points.theta0, points[column], errors=errors)
        _axis(found).set_on(axes)
        axes.set_ylabel(label)
    panels[1].set_ylim(0, 1.1 * points.mean_n.max())  # or noise would fill a flat curve's panel
    if whole.target:
        plots.guide(panels[0], whole.target, f"Target {whole.target:g}")
        panels[0].legend(loc="lower center")
    noise = plots.on_the_noise(found.inputs.run(_FOR_A_POINT).nsims)
    plots.entitle(figure, panels, _title(found, ["theta0"]) + noise)
    return figure


def sizes_figure(found: TwoStages, ax: Axes | None = None) -> Figure:
    whole = found.whole
    n, shares = np.array(list(whole.distribution.items())).T
    shown = shares.cumsum() - shares < 0.999
    figure, [axes] = plots.panels(ax=ax)
    study = found.inputs.study
    width = 0.8 * (1 if study.dropout else len(design_of(study).sequences))
    axes.bar(n[shown], shares[shown], width, color=plots.COLOURS[0])
    axes.axvline(
        whole.mean_n, color=plots.COLOURS[1], linestyle="--", label=f"Mean {whole.mean_n:.1f}"
    )
    axes.set(xlabel="Total sample size", ylabel="Proportion of studies")
    plots.entitle(figure, [axes], f"{_title(found)}\n{found.inputs.nsims:,} studies")
    axes.locator_params("x", integer=True)
    axes.legend(title=f"{text.capitalised(_quantity(found))} {whole.power:.4f}")
    return figure


def _results(found: TwoStages) -> Section:
    whole = found.whole
    rows = [
        (STOPS[name], f"{share:.4f}")
        for name, share in whole.stops.items()
        if share or not name.startswith("stopped")
    ]
    rows.append(("Mean total n", f"{whole.mean_n:.2f} (SE {whole.mean_n_se:.2g})"))
    rows.append(
        (
            f"Percentiles {', '.join(whole.percentiles)} of n",
            text.joined(whole.percentiles.values(), ", "),
        )
    )
    columns = {
        name: {"Passed": f"{own.power:.4f}", "In stage 1": f"{own.passed_stage_1:.4f}"}
        for name, own in found.metrics.items()
        if name
    }
    return Section(
        "Results",
        [
            Tabular("The outcomes of the studies", rows),
            side_by_side("Each metric", columns),
            Text([BESIDE_THE_OTHERS] if len(columns) > 1 else []),
            Plot("The distribution of the total sample size.", partial(sizes_figure, found)),
            Plot(
                "The probability of passing and the mean total sample size as functions of the "
                "true ratio.",
                partial(_over_the_ratio, found),
            ),
        ],
    )


def _proof(inputs: Inputs) -> str:
    if not (names := list(inexact_metrics(inputs))):
        is_implied = len(design_of(inputs.study).periods) > 2 and not inputs.study.sigma_d
        also = " and without a subject-by-formulation interaction" if is_implied else ""
        return (
            f"Under the assumptions below{also}, the p values of each stage are exact, so the "
            "combination test controls the type I error at that level."
        )
    return (
        f"Under the assumptions below, the p values{of_metric(text.in_words(names))} in each stage "
        "are not exact, so the type I error may exceed that level."
    )


def document_of(found: TwoStages) -> Document:
    whole, inputs, quantity = found.whole, found.inputs, _quantity(found)
    scheme = strictest(whole._schemes)
    headlines = [f"{text.capitalised(quantity)} {text.with_error(whole.power, whole.mc_se)}"]
    findings = [f"The {quantity} is then {power_in_words(whole.power, whole.mc_se)}."]
    if (risk := whole.type1_error) is not None and quantity != _RISK:
        error, alone = (
            standard_error(risk, inputs.nsims or 1),
            f"with only {whole.type1_error_metric} on its acceptance limit",
        )
        headlines = [
            f"Type I error {text.with_error(risk, error)}, {alone}",
            f"{headlines[0]}, with all metrics at their given ratios",
        ]
        findings.append(f"The type I error is {power_in_words(risk, error)}, {alone}.")
    findings.append(
        f"The mean total sample size is {whole.mean_n:.1f}, and 95% of studies need at most "
        f"{whole.percentiles['95']} subjects."
    )
    rows = [("Scheme", scheme_label(scheme))]
    conduct = [
        f"Stage 1 has {whole.n1} subjects.",
        scheme_in_words(
            scheme, inputs.judges.values(), design_of(inputs.study).name, whole._schemes
        ),
    ]
    if scheme.kind.combines:
        levels = text.in_words(sorted({level_of(each).alpha for each in inputs.methods.values()}))
        rows.append(("Overall alpha", levels))
        conduct += [
            f"These significance levels are chosen to give an overall level of {levels}.",
            _proof(inputs),
        ]
    elif any(each.has_unadjusted_level for each in whole._schemes.values()):
        rows.append(("Note", _UNADJUSTED))
        conduct.append(_UNADJUSTED)
    if not any(x.rounding or preset_of(x).is_opaque for x in inputs.methods.values()):
        conduct.append(NOT_ROUNDED)
    if inputs.study.dropout:
        conduct.append(WITH_DROPOUTS)
    if len(found.metrics) > 1:
        conduct += [SEVERAL_METRICS, STAYS_PASSED]
    rows += [("Note", each) for each in whole.notes]
    if command := whole.analyze_command:
        rows.append(("To analyse", advice(command)))
    sections = [
        protocol(as_simulated(inputs), findings, conduct),
        _results(found),
        assumptions(inputs, rows),
        how_to_analyse(inputs, command, IN_THE_FILE),
    ]
    return Document("Two-stage design", list(map(Finding, headlines)), sections)
