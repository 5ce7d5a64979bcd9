"""What a result rests on: as a table, as a title, and in sentences for a protocol."""

import collections
import itertools
from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np

from sdsim._base.messages import Message
from sdsim._base.version import __version__
from sdsim._engines.table import GOLD_STANDARD, INTEGRAL
from sdsim._layouts.layout import Layout, sequences_by_group
from sdsim._methods.judge import Judge
from sdsim._methods.method import preset_of
from sdsim._methods.words import is_adjusted, limits_label, method_label, stated_level
from sdsim._options.option import options_of
from sdsim._output import text
from sdsim._output.document import Row, Section, Tabular
from sdsim._simulation.results import Inputs
from sdsim._study.study import STUDY_OPTIONS, Study, allocations_in, design_of, layout_of
from sdsim._study.truth import is_uncertain

_IN_PARALLEL = {"CVw": "total CV", "CVwT": "total CV of T", "CVwR": "total CV of R"}
_ENGINES = {
    "subjects": "subject by subject",
    "sufficient": "from exact sufficient statistics",
    "key": "by the key-statistic shortcut of Labes",
}
ENGINE = Message("Engine", "Computation")
NO_INTERACTION = "no subject-by-formulation interaction"


def of_metric(name: str, preposition: str = "of") -> str:
    """Nothing for the one unnamed metric."""
    return f" {preposition} {name}" if name else ""


def power_word(study: Study) -> str:
    return "expected power" if is_uncertain(study) else "power"


def design_label(study: Study, *, sized: bool = True) -> str:
    if not sized and allocations_in(study):
        return f"{study.design}, {allocation_in_words(study)}"
    return layout_label(layout_of(study), sized=sized) + (
        ", layout as given" if study.layout else ""
    )


def allocation_in_words(study: Study) -> str:
    """How any total is split into groups; nothing if it is not."""
    if study.group_size:
        return f"in groups of {study.group_size}"
    if study.group_shares:
        shares = text.joined((f"{each:g}" for each in study.group_shares), ":")
        return f"in groups in the proportions {shares}"
    count = study.group_count or len(study.groups or study.group_sequences or ())
    return f"in {count} groups" if count > 1 else ""


def groups_in_a_sentence(sizes: Sequence[int]) -> str:
    """Such as "2 groups, of 22 and 20", "9 groups of 6" or "5 groups, 2 of 8 and 3 of 6"."""
    counts = collections.Counter(sizes)
    if len(counts) == 1:
        return f"{len(sizes)} group{'s' * (len(sizes) > 1)} of {sizes[0]}"
    if len(sizes) <= 4:
        return f"{len(sizes)} groups, of {text.in_words(sizes)}"
    return f"{len(sizes)} groups, {text.in_words(f'{n} of {size}' for size, n in counts.items())}"


def sizes_label(groups: Sequence[int]) -> str:
    """As one would type them, if more than three in a row are alike."""
    runs = [(size, len(list(run))) for size, run in itertools.groupby(groups)]
    return text.joined(x for size, n in runs for x in ([f"{n}x{size}"] if n > 3 else [size] * n))


def cells_label(cells: np.ndarray) -> str:
    """The subjects in each sequence, group by group."""
    return text.joined(map(text.joined, cells.tolist()), " / ")


def layout_label(layout: Layout, *, sized: bool = True) -> str:
    parts = [layout.design]
    if sized:
        parts.append(f"n {layout.n} ({text.joined(layout.n_per_sequence.values())})")
    if len(layout.groups) > 1:
        cells = sequences_by_group(layout)
        each = f" ({cells_label(cells)})"
        parts.append(
            f"groups {sizes_label(layout.groups)}{each if np.ptp(cells, 1).max() > 1 else ''}"
        )
    return ", ".join(parts)


def truth_label(study: Study, without: Collection[str] = (), default: Collection[str] = ()) -> str:
    periods = study.layout.periods if study.layout else design_of(study).periods
    labels, parts = _IN_PARALLEL if len(periods) == 1 else {}, []
    for name, option in STUDY_OPTIONS.items():
        if option.label and name not in ("n", *without) and getattr(study, name) is not None:
            part = f"{labels.get(option.label, option.label)} {option.shown(getattr(study, name))}"
            parts.append(f"{part} (default)" if name in default else part)
    return ("; " if any(" for " in each for each in parts) else ", ").join(parts)


def simulated_how(engine: str) -> str:
    """Completes "The studies were simulated ..."."""
    return _ENGINES.get(engine, f"by a variant of the key-statistic shortcut ({engine})")


def engine_in_words(engine: str) -> str:
    return "numerical integration" if engine == INTEGRAL else f"simulation {simulated_how(engine)}"


def run_label(engine: str, nsims: int | None, seed: int | None) -> str:
    studies = f", {nsims:,} {'study' if nsims == 1 else 'studies'}, seed {seed}" if nsims else ""
    return Message(engine, engine_in_words(engine)) + f"{studies}, sdsim {__version__}"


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
        (ENGINE, run_label(inputs.engine, inputs.nsims, inputs.seed)),
    ]
    return Section("Assumptions", [Tabular("Assumptions and settings", rows)])


def _settings_in_words(inputs: Inputs) -> Iterator[str]:
    """Those of the methods that the user gave. One names its metrics, unless all have it."""
    found: dict[str, list[str]] = {}
    for metric, judge in inputs.judges.items():
        given = judge.asked.to_dict() | (
            stated_level(judge)._asdict() if is_adjusted(judge) else {}
        )
        for name, option in options_of(judge.asked).items():
            if given.get(name) is not None:
                found.setdefault(option.in_words(name, given[name]), []).append(metric)
    for words, metrics in found.items():
        yield words + of_metric(text.in_words(metrics), "for") * (len(metrics) < len(inputs.judges))


def title_of(
    inputs: Inputs, varied: Collection[str] = (), lead: str = "", more: Sequence[str] = ()
) -> str:
    """Of a figure, without the options that it varies. `lead` starts its second line.

    `more` has the settings of the job that are not its defaults.
    """
    parts = [preset_of(x).title + of_metric(name, "for") for name, x in inputs.methods.items()]
    parts += [
        *_settings_in_words(inputs),
        *more,
        design_label(inputs.study, sized="n" not in varied),
    ]
    parts += [engine_in_words(inputs.engine)] * (inputs.engine != GOLD_STANDARD)
    return f"{', '.join(parts)}\n{lead}{truth_label(inputs.study, varied)}".rstrip()


def power_in_words(power: float, mc_se: float | None) -> str:
    shown = "above 99.99%" if 0.9999 < power < 1 and not mc_se else f"{power:.2%}"
    return shown + (f" (Monte Carlo SE {100 * mc_se:.2g}%)" if mc_se else "")
