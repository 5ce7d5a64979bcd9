"""The page of `two_stage`, with a paragraph for the protocol."""

from typing import TYPE_CHECKING, Any

import numpy as np

from sdsim._base.errors import silenced
from sdsim._commands.repeat import repeat_section
from sdsim._commands.table import function_of
from sdsim._output import plots, text
from sdsim._output.page import Page, Section, Table
from sdsim._output.progress import tracked
from sdsim._simulation.curves import metric_axis, title_of, weakest
from sdsim._simulation.methods import changed, wrapped
from sdsim._simulation.words import (
    assumptions_in_words,
    design_in_words,
    engine_in_words,
    methods_in_words,
    power_in_words,
)
from sdsim._stages.scheme import SCHEME_OPTIONS
from sdsim._stages.words import SEVERAL_METRICS, scheme_in_words

if TYPE_CHECKING:
    from sdsim._stages.two_stage import TwoStageResult


def two_stage_page(result: "TwoStageResult") -> Page:
    method, overall = result.method, ""
    if result.weights:
        levels = sorted({each.alpha for each in wrapped(method).values()})
        overall = (
            f"Those levels are set for an overall level of {text.joined(levels, ' and ')}, which "
            "holds if the p values of each stage are valid."
        )
        own = {name: each["alpha2"] for name, each in (result.by_metric or {}).items()}
        method = changed(method, alpha=own or result.alpha2)
    sentences = [
        design_in_words(result.study),
        f"Stage 1 has {result.n1} subjects.",
        methods_in_words(method, result.study),
        scheme_in_words(vars(result)),
        overall,
        SEVERAL_METRICS * (len(wrapped(method)) > 1),
        *result.notes,
        assumptions_in_words(result),
        f"The {result._quantity[0].lower()}{result._quantity[1:]} is then "
        f"{power_in_words(result)}.",
        f"The t{result._risk_alone[1:].replace(' error ', ' error is ', 1)}."
        * bool(result._risk_alone),
        f"The mean total is {result.mean_n:.1f} subjects, and 95% of studies need at most "
        f"{result.percentiles['95']}.",
        engine_in_words(result),
    ]
    sections = [
        Section("For the protocol", [" ".join(filter(None, sentences))]),
        Section("Results", [Table(*each) for each in result._tables()]),
        Section("Assumptions", [Table(result._inputs(result._scheme_rows))]),
        repeat_section(result),
    ]
    return Page("Two-stage design", result._headline, sections)


def _axis(result: "TwoStageResult") -> Any:
    return metric_axis(
        result.study, "theta0", list(wrapped(result.method)), weakest(result.by_metric)
    )


def ratio_frame(result: "TwoStageResult") -> Any:
    import pandas as pd

    axis, rows = _axis(result), []
    options = {key: x for key, x in result._call.arguments.items() if key in SCHEME_OPTIONS}
    run = {"engine": result.engine, "nsims": min(result.nsims or 1, 20_000), "seed": result.seed}
    for ratio in tracked(np.geomspace(0.8, 1.25, 13), "Tracing the curve", quiet=False):
        with silenced():
            found = function_of("two-stage")(axis.study_at(ratio), result.method, **options, **run)
        rows.append(
            {"theta0": ratio, "power": found.power, "mc_se": found.mc_se, "mean_n": found.mean_n}
        )
    return pd.DataFrame(rows)


def ratio_curves(result: "TwoStageResult") -> Any:
    points, (figure, panels) = ratio_frame(result), plots.panels(2, height=3.6, width=3.2)
    labels = {"power": "Chance of passing", "mean_n": "Mean total number of subjects"}
    for axes, (column, label) in zip(panels, labels.items(), strict=True):
        plots.curve(axes, points.theta0, points[column])
        axes.set(xlabel=_axis(result).label, ylabel=label)
    if result.target:
        plots.guide(panels[0], result.target, f"Target {result.target:g}")
        panels[0].legend(loc="lower center")
    plots.entitle(panels, f"Scheme {result.scheme}; stage 1: {title_of(result, ['theta0'])}")
    return figure
