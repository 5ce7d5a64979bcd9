"""What `choose_design` finds, what it has to say, and its figure."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TypedDict

from sdsim._base.errors import NothingToPlot
from sdsim._base.messages import Message, advised, cause_and_remedy
from sdsim._base.types import Figure, PerMetric, Record
from sdsim._base.version import __version__
from sdsim._methods import regulators
from sdsim._methods.defaults import ALL_AT_ONCE, NOMINAL_ALPHA
from sdsim._methods.groups import GROUP_MODELS
from sdsim._methods.method import Method
from sdsim._methods.presets import PRESETS
from sdsim._methods.words import OWN_PROPOSAL, safe_level
from sdsim._options.jobs import JOB
from sdsim._options.option import options_of
from sdsim._output import plots, text
from sdsim._output.document import Document, Finding, Plot, Row, Section, Tabular, Text
from sdsim._output.result import private
from sdsim._risk.consumer import Point
from sdsim._risk.survey import Range
from sdsim._risk.words import BY_MODEL_II, range_in_words
from sdsim._simulation.words import (
    ENGINE,
    allocation_in_words,
    engine_in_words,
    power_word,
    sizes_label,
    truth_label,
)
from sdsim._study.study import STUDY_OPTIONS, Study


class Pair(TypedDict):
    design: str
    method: str
    n: int | None
    enrolment: int | None
    groups: tuple[int, ...] | None
    administrations: int | None
    power: float | None
    type1_error: float | None
    type1_error_maximum: float | None
    reason: str | None
    mc_se: float | None
    theta0: PerMetric[float] | None
    adjusted_alpha: float | None
    alpha_above: float | None
    alpha_switch: float | None
    n_grouped: int | None
    enrolment_grouped: int | None
    grouped: Record | None
    n_unscaled: int | None
    higher_order: str | None
    inflated_maximum: bool | None
    maximum: Point | None
    cv_r_range: Range | None
    engine: str | None
    plan: Record | None
    no_plan: str | None


@dataclass(frozen=True, kw_only=True, repr=False)
class Choices:
    choices: tuple[Pair, ...]
    target: float
    sd_ratio: Range | None
    study: Study
    seed: int | None
    _settings: Record = private()  # the options that all pairs share


def _possible(found: Choices) -> list[Record]:
    """Each with the figures of its plan."""
    return [
        {**row, **plan, "type1_error": plan["type1_error_assumed"]}
        for row in found.choices
        if (plan := row["plan"])
    ]


def _title(method: str) -> str:
    """A user's rule goes by its own name."""
    return PRESETS[method].title if method in PRESETS else method


def _pair(row: Record) -> str:
    return f"{row['design']} with {_title(row['method'])}"


def _assumed(found: Choices) -> str:
    """The words for a CV depend on whether the designs are parallel."""
    is_parallel = all(row["design"] == "parallel" for row in found.choices)
    study = replace(found.study, design="parallel" if is_parallel else "2x2x4")
    return ", ".join(filter(None, (truth_label(study), allocation_in_words(study))))


def figure_of(found: Choices) -> Figure:
    rows = _possible(found)
    if not rows:
        raise NothingToPlot(
            "No combination of design and method is possible, so there is nothing to plot. See "
            "the reasons in the result."
        )
    figure, (subjects, doses, risks) = plots.panels(3, 1.9 + 0.4 * len(rows), 2.5, sharey=True)
    places = range(len(rows))
    methods = list(dict.fromkeys(row["method"] for row in rows))
    colours = [plots.COLOURS[2 * methods.index(row["method"]) % 7] for row in rows]
    for axes, key, label in (
        (subjects, "enrolment", "Subjects enrolled"),
        (doses, "administrations", "Administrations"),
    ):
        axes.bar_label(axes.barh(places, [row[key] for row in rows], 0.6, color=colours), padding=3)
        axes.set_xlabel(label)
        axes.margins(x=0.18)
    subjects.set_yticks(
        places, [plots.label(f"{x['design']}, {_title(x['method'])}") for x in rows]
    )
    subjects.set_ylim(len(rows) - 0.4, -0.6)
    own, highest = ([row[key] for row in rows] for key in ("type1_error", "type1_error_maximum"))
    risks.hlines(places, own, highest, "0.6")
    risks.plot(highest, places, "s", color=plots.COLOURS[1], label="Highest")
    risks.plot(own, places, "o", color="black", ms=4, label="At the assumed CVs")
    risks.axvline(NOMINAL_ALPHA, color="0.35", linestyle="--", linewidth=1, label="0.05")
    risks.set(xlabel="Type I error", xlim=(0, 1.15 * max(NOMINAL_ALPHA, *highest)))
    figure.legend(loc="outside lower right", ncols=3, frameon=False)
    title = f"For a {power_word(found.study)} of {text.in_percent(found.target)}: {_assumed(found)}"
    plots.entitle(figure, [subjects, doses, risks], title)
    return figure


def _alpha(row: Record) -> str:
    if row["adjusted_alpha"] is None:
        return "-"
    alpha, switch = safe_level(row["alpha"]).rstrip("0"), row["alpha_switch"]
    if not switch:
        return alpha
    return f"{alpha} to {switch:.0%}, then {safe_level(row['alpha_above']).rstrip('0')}"


def _cells(row: Record) -> Row:
    return (
        row["design"],
        Message(row["method"], _title(row["method"])),
        row["n"],
        row["enrolment"],
        sizes_label(row["groups"]) if row["groups"] else "-",
        row["administrations"],
        *(text.figure(row[key]) for key in ("power", "type1_error", "type1_error_maximum")),
        _alpha(row),
    )


def _fewest(rows: Sequence[Record], key: str) -> str:
    least = min(row[key] for row in rows)
    return f"{text.in_words(row['design'] for row in rows if row[key] == least)} ({least})"


def _remarks(found: Choices, rows: Sequence[Record]) -> Iterator[str]:
    for method in dict.fromkeys(row["method"] for row in rows):
        if len(own := [row for row in rows if row["method"] == method]) > 1:
            yield (
                f"With {_title(method)}, the enrolment is smallest in "
                f"{_fewest(own, 'enrolment')}, and the number of administrations is smallest "
                f"in {_fewest(own, 'administrations')}."
            )
    if together := [row["design"] for row in rows if row["higher_order"] == ALL_AT_ONCE]:
        designs = text.in_words(dict.fromkeys(together))
        yield f"In {designs}, all treatments are fitted in one model. " + regulators.ASKS_FOR_PAIRS
    if inflated := sum(row["inflated_maximum"] for row in rows):
        remedy = (
            "To compare the designs at significance levels that control it, give procedure "
            "worst-case."
        )
        model = GROUP_MODELS[found._settings.get("group_model") or "II"]
        if found.study.group_theta0 and not model.weighs_by_size:
            remedy = BY_MODEL_II
        yield advised(
            f"The highest type I error is above 0.05 in {inflated} of the {len(rows)} "
            "combinations.",
            remedy,
        )


def _notes(found: Choices, rows: Sequence[Record]) -> Iterator[str]:
    if rows:
        cvs = max(x["cv_r_range"][0] for x in rows), min(x["cv_r_range"][1] for x in rows)
        yield (
            "The table gives the type I error at the assumed CVs, and its highest value for "
            f"{range_in_words(cvs, found.sd_ratio)}."
        )
    if any(len(row["endings"]) > 1 for row in rows):
        yield (
            "The type I error is for the evaluable subjects. Its highest value also covers a "
            "study without dropouts, and a study in which all dropouts are from one sequence."
        )
    if rounded := [_pair(row) for row in rows if row["above_by_rounding"]]:
        yield (
            f"In {text.in_words(rounded)}, the type I error is above 0.05 only through the "
            "rounding of the interval, which regulators prescribe."
        )
    if rows and not (found.sd_ratio or found.study.group_cv):
        yield advised(
            "Unequal CVs of T and R can raise the type I error further.",
            "To include them, give sd-ratio 0.5,2.",
        )
    if any(row["groups"] for row in rows):
        model = found._settings.get("group_model") or "II"
        yield f"Each figure is that of the study in its groups, under group model {model}."
    if any(row["alpha_switch"] for row in rows):
        yield f"Alpha changes at that observed CVwR. {OWN_PROPOSAL}"
    if unscaled := [f"{x['n_unscaled']} in {_pair(x)}" for x in rows if x["n_unscaled"]]:
        yield (
            "With the same CV and ratio, a metric whose limits are not widened needs a sample "
            f"size of {text.in_words(unscaled)}."
        )
    if between := dict.fromkeys(row["cv_between"] for row in rows if row["cv_between"]):
        cvs_between = text.in_words(map(text.in_percent, between))
        yield (
            f"Where a mixed model is simulated, it assumes a between-subject CV of {cvs_between}."
        )
    for row in found.choices:
        if reason := row["reason"] or row["no_plan"]:
            reason = reason.replace(f"Method {row['method']} ", "That method ")
            yield f"{_pair(row)} is not possible. " + cause_and_remedy(reason)


def _assumptions(found: Choices, rows: Sequence[Record]) -> Section:
    lines = [("Assumed", _assumed(found))]
    if rows and not (found.study.theta0 or found.study.group_theta0):
        shown = STUDY_OPTIONS["theta0"].shown
        ratios = dict.fromkeys(f"{shown(x['theta0'])} for {_title(x['method'])}" for x in rows)
        lines.append(("T/R ratio", f"{text.in_words(ratios)} (default)"))
    given = {
        x: value for x, value in found._settings.items() if value is not None and x != "target"
    }
    if not given["adjust_alpha"]:
        del given["adjust_alpha"]
    if given:
        declared = JOB | options_of(Method)
        settings = (declared[name].in_words(name, value) for name, value in given.items())
        lines.append(("Options", ", ".join(settings)))
    used = dict.fromkeys(row["engine"] for row in rows)
    engines = Message(
        text.in_words(used or ["none"]), text.in_words(list(map(engine_in_words, used)) or ["none"])
    )
    seed = next((f", seed {row['seed']}" for row in rows if row["seed"] is not None), "")
    lines.append((ENGINE, engines + f"{seed}, sdsim {__version__}"))
    return Section("Assumptions", [Tabular("Assumptions and settings", lines)])


def document_of(found: Choices) -> Document:
    rows = _possible(found)
    header = (
        "Design",
        "Method",
        "n",
        "Enrolled",
        "Groups",
        "Administrations",
        "Power",
        "Type I error",
        "Highest type I error",
    )
    table = Tabular("The designs side by side", list(map(_cells, rows)), (*header, "Alpha"))
    goal = f"{power_word(found.study)} of {text.in_percent(found.target)}"
    finding = Finding(f"Designs that reach the target {goal}", list(_remarks(found, rows)))
    plot = Plot("Subjects, administrations and type I error.", partial(figure_of, found))
    results = Section("Results", [table.without_blanks(), Text(list(_notes(found, rows))), plot])
    return Document("Choice of a design", [finding], [results, _assumptions(found, rows)])
