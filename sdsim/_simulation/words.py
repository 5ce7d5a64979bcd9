"""What a result rests on: as a table, as a title, and in sentences for a protocol."""

import itertools
from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np

from sdsim._base.version import __version__
from sdsim._layouts.layout import Layout, is_parallel, sequences_by_group
from sdsim._methods.judge import Judge
from sdsim._methods.words import limits_label, method_label
from sdsim._output import text
from sdsim._output.document import Row, Section, Tabular
from sdsim._simulation.results import Inputs
from sdsim._study.study import STUDY_OPTIONS, Study, layout_of
from sdsim._study.truth import is_uncertain

_IN_PARALLEL = {"CVw": "total CV", "CVwT": "total CV of T", "CVwR": "total CV of R"}


def of_metric(name: str, preposition: str = "of") -> str:
    """Nothing for the one unnamed metric."""
    return f" {preposition} {name}" if name else ""


def power_word(study: Study) -> str:
    return "expected power" if is_uncertain(study) else "power"


def design_label(study: Study, *, sized: bool = True) -> str:
    return layout_label(layout_of(study), sized=sized) + (
        ", layout as given" if study.layout else ""
    )


def _sizes(groups: Sequence[int]) -> str:
    """As one would type them, if more than three in a row are alike."""
    runs = [(size, len(list(run))) for size, run in itertools.groupby(groups)]
    return text.joined(x for size, n in runs for x in ([f"{n}x{size}"] if n > 3 else [size] * n))


def layout_label(layout: Layout, *, sized: bool = True) -> str:
    parts = [layout.design]
    if sized:
        parts.append(f"n {layout.n} ({text.joined(layout.n_per_sequence.values())})")
    if len(layout.groups) > 1:
        cells = sequences_by_group(layout)
        each = f" ({text.joined(map(text.joined, cells.tolist()), ' / ')})"
        parts.append(f"groups {_sizes(layout.groups)}{each if np.ptp(cells, 1).max() > 1 else ''}")
    return ", ".join(parts)


def truth_label(study: Study, without: Collection[str] = (), default: Collection[str] = ()) -> str:
    labels, parts = _IN_PARALLEL if is_parallel(layout_of(study)) else {}, []
    for name, option in STUDY_OPTIONS.items():
        if option.label and name not in ("n", *without) and getattr(study, name) is not None:
            part = f"{labels.get(option.label, option.label)} {option.shown(getattr(study, name))}"
            parts.append(f"{part} (default)" if name in default else part)
    return ("; " if any(" for " in each for each in parts) else ", ").join(parts)


def run_label(engine: str, nsims: int | None, seed: int | None) -> str:
    studies = f", {nsims:,} {'study' if nsims == 1 else 'studies'}, seed {seed}" if nsims else ""
    return f"{engine}{studies}, sdsim {__version__}"


def method_rows(judges: Mapping[str, Judge]) -> Iterator[Row]:
    for name, judge in judges.items():
        of = of_metric(name, "for")
        yield f"Method{of}", method_label(judge)
        yield f"Limits{of}", limits_label(judge.method)
        if judge.reference and not judge.analysis.gives_variances:
            yield f"CVwR{of}", f"from {judge.variances.words}"


def assumptions(inputs: Inputs, more: Sequence[Row] = ()) -> Section:
    default = ["theta0"] if inputs.default_theta0 else []
    rows = [
        ("Design", design_label(inputs.study)),
        ("Assumed", truth_label(inputs.study, default=default)),
        *method_rows(inputs.judges),
        *more,
        ("Engine", run_label(inputs.engine, inputs.nsims, inputs.seed)),
    ]
    return Section("Assumptions", [Tabular("What the figures rest on", rows)])


def title_of(inputs: Inputs, varied: Collection[str] = (), lead: str = "") -> str:
    """Of a figure, without the options that it varies. `lead` starts its second line."""
    parts = [f"{each.name}{of_metric(name, 'for')}" for name, each in inputs.methods.items()]
    named = (judge.asked.group_model for judge in inputs.judges.values())
    parts += [f"group model {each}" for each in dict.fromkeys(named) if each]
    parts.append(design_label(inputs.study, sized="n" not in varied))
    return f"{', '.join(parts)}\n{lead}{truth_label(inputs.study, varied)}".rstrip()


def power_in_words(power: float, mc_se: float | None) -> str:
    return f"{power:.2%}" + (f" (Monte Carlo SE {100 * mc_se:.2g}%)" if mc_se else "")
