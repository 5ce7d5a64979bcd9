"""What `sensitivity` has to say, and its figure."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from sdsim._base.messages import Message
from sdsim._base.types import DataFrame, Figure
from sdsim._output import plots, text
from sdsim._output.document import Document, Finding, Plot, Section, Text, side_by_side
from sdsim._planning.figures import Margins, Sensitivities
from sdsim._planning.size_document import size_in_words
from sdsim._simulation.curves import Axis, metric_axis, powers_along, studies_for_a_point
from sdsim._simulation.protocol import protocol
from sdsim._simulation.words import assumptions, of_metric, power_word, title_of
from sdsim._study.study import group_sizes, with_completers

LIMITS = {
    "cv_limit": "The CV may rise to",
    "cv_limit_lower": "The CV may fall to",
    "theta0_limit": "The ratio may move away from 1 to",
    "theta0_limit_other": "On the other side of 1, it may move to",
}


def _marked(found: Sensitivities) -> dict[str, list[float]]:
    whole = found.whole
    limits = {
        "cv": (whole.cv_limit, whole.cv_limit_lower),
        "theta0": (whole.theta0_limit,),
        "n": (whole.n_limit,),
    }
    return {over: list(filter(None, each)) for over, each in limits.items()}


def _axes(found: Sensitivities) -> dict[str, Axis]:
    whole, study, axes = found.whole, found.inputs.study, {}
    for over, margin in (("cv", 1.15), ("theta0", 1.01)):
        axis = metric_axis(found.inputs, over, whole.driver or next(iter(found.metrics)))
        marks = [axis.here or 1, *_marked(found)[over]]
        room = margin if len(marks) > 1 else margin**5
        axes[over] = axis._replace(grid=np.linspace(min(marks) / room, max(marks) * room, 21))
    sizes = np.unique(np.linspace(whole.n_limit - 2, whole.n, 21).astype(int))
    axes["n"] = Axis("Completers", whole.n, sizes, partial(with_completers, study), ("n",))
    return axes


def frame_of(found: Sensitivities) -> DataFrame:
    import pandas as pd

    rows = [
        {"over": over, **row}
        for over, axis in _axes(found).items()
        for row in powers_along(axis, found.inputs)
    ]
    return pd.DataFrame(rows, columns=["over", "value", "power", "mc_se"])


def figure_of(found: Sensitivities) -> Figure:
    whole, study, points = found.whole, found.inputs.study, frame_of(found)
    figure, panels = plots.panels(3, height=3.8, width=2.6)
    span = min(points.power.min(), whole.min_power) - 0.04, min(points.power.max() + 0.03, 1.005)
    for axes, (over, axis) in zip(panels, _axes(found).items(), strict=True):
        own = points[points.over == over]
        plots.curve(axes, own.value, own.power, errors=own.mc_se)
        if not (over == "n" and study.dropout):  # its n then counts the enrolled
            plots.highlight(axes, axis.here or 0, whole.power)
        plots.guide(axes, whole.min_power, f"Lowest power {whole.min_power:g}")
        for limit in _marked(found)[over]:
            axes.axvline(limit, color="0.35", linestyle=":", linewidth=1)
            shown = plots.percent_label(limit) if axis.in_percent else f"{limit:.4g}"
            axes.annotate(shown, (limit, 0.03), (3, 0), ("data", "axes fraction"), "offset points")
        axis.set_on(axes)
        axes.set_ylim(span)
    panels[0].set_ylabel(power_word(study).capitalize())
    panels[2].locator_params("x", integer=True)
    panels[2].legend(loc="best", fontsize="small")
    noise = plots.on_the_noise(studies_for_a_point(found.inputs))
    plots.entitle(figure, panels, title_of(found.inputs, lead="Planned with ") + noise)
    return figure


def _cell(own: Margins, key: str, simulated: bool) -> str:
    if (value := getattr(own, key)) is None:
        return "no limit found"
    return text.with_error(value, own.errors[key], None if simulated else own.errors[key])


def _in_words(name: str, own: Margins) -> Iterator[str]:
    of, ways = of_metric(name), {"rise": own.cv_limit, "fall": own.cv_limit_lower}
    moves = " or ".join(f"{how} to {text.percent(x, 1)}" for how, x in ways.items() if x)
    yield f"The CV{of} may {moves}." if moves else f"No limit was found for the CV{of}."
    if ratios := sorted(filter(None, (own.theta0_limit, own.theta0_limit_other))):
        yield f"The true ratio{of} may move to {' or to '.join(f'{x:.1%}' for x in ratios)}."


def document_of(found: Sensitivities) -> Document:
    whole, inputs = found.whole, found.inputs
    power = f"{power_word(inputs.study)} {text.with_error(whole.power, whole.mc_se, whole.error)}"
    lead = (
        "If only one assumption is wrong at a time, the power stays at "
        f"{text.in_percent(whole.min_power)} or more within the following limits."
    )
    fewest = f"At least {whole.n_limit} of the {whole.n} subjects must complete the study"
    closing = [f"{fewest}, for a power of {whole.power_at_n_limit:.4f}.", *whole.notes]
    if len(group_sizes(inputs.study)) > 1:
        closing.insert(
            1, "This assumes that the groups lose subjects in proportion to their sizes."
        )
    if inputs.study.group_cv or inputs.study.group_theta0:
        closing.append(
            "The values of all groups change together, and each limit refers to their mean, "
            "weighted by the sizes of the groups."
        )
    columns = {
        name: {label: _cell(own, key, bool(inputs.nsims)) for key, label in LIMITS.items()}
        for name, own in found.metrics.items()
    }
    margins = [line for name, own in found.metrics.items() for line in _in_words(name, own)]
    plot = Plot("The power when one assumption changes at a time.", partial(figure_of, found))
    sections = [
        protocol(
            inputs,
            [size_in_words(whole.n, whole, inputs.study, whole.target), lead, *margins, *closing],
        ),
        Section("Results", [side_by_side("The limits of the plan", columns), Text(closing), plot]),
        assumptions(inputs),
    ]
    # On the screen, the table of the limits follows at once.
    summary = Message(lead, " ".join([lead, *margins]))
    return Document(
        "Sensitivity of the plan", [Finding(f"n {whole.n}: {power}", [summary])], sections
    )
