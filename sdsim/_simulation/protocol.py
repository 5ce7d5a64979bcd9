"""Text for a protocol. It names the analysis that `analyze` will run, not its stand-in."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from sdsim._base.messages import for_a_report
from sdsim._base.version import __version__
from sdsim._layouts.layout import is_parallel
from sdsim._methods.defaults import analysed_layout
from sdsim._methods.judge import Judge, judge_of
from sdsim._methods.method import Method
from sdsim._methods.words import criteria_in_words, is_adjusted, model_in_words, stated_level
from sdsim._output import text
from sdsim._output.document import Code, Part, Section, Text
from sdsim._simulation.results import Inputs
from sdsim._simulation.words import NO_INTERACTION, of_metric, simulated_how
from sdsim._study.metrics import UNNAMED
from sdsim._study.study import STUDY_OPTIONS, Study, design_of, layout_of
from sdsim._study.truth import lacks_interaction


def planned_methods(inputs: Inputs) -> dict[str, Method]:
    """What the user gave, and any adjusted level as a protocol states it."""
    return {
        name: replace(judge.asked, **stated_level(judge)._asdict())
        if is_adjusted(judge)
        else judge.asked
        for name, judge in inputs.judges.items()
    }


def _real_judges(study: Study, methods: Mapping[str, Method]) -> dict[str, Judge]:
    layout = layout_of(study)
    return {
        x: judge_of(each, analysed_layout(each, layout), real=True) for x, each in methods.items()
    }


def _stand_ins(planned: Mapping[str, Judge], real: Mapping[str, Judge]) -> Iterator[str]:
    for name, judge in planned.items():
        if judge.analysis != real[name].analysis:
            yield (
                f"The figures{of_metric(name, 'for')} were computed with {judge.analysis.label}, "
                f"as an approximation to {real[name].analysis.phrase}."
            )
    if any(real[name].method.rounding and not x.method.rounding for name, x in planned.items()):
        yield "The figures do not allow for the rounding of the confidence limits."


def _design_in_words(study: Study) -> str:
    design = design_of(study)
    if is_parallel(layout_of(study)):
        return "The study has two parallel groups."
    if design.name == "paired":
        return "The study is paired: each subject has both treatments."
    sequences = text.in_words(design.sequences)
    return f"The study is a crossover ({design.name}) with the sequences {sequences}."


def _phrases(study: Study, *, by_metric: bool) -> list[str]:
    cv = "total CV" if is_parallel(layout_of(study)) else "within-subject CV"
    return [
        option.phrase.format(option.shown(value), cv=cv)
        for name, option in STUDY_OPTIONS.items()
        if option.phrase and option.by_metric == by_metric
        if (value := getattr(study, name)) is not None
    ]


def _assumptions_in_words(inputs: Inputs) -> Iterator[str]:
    study = inputs.study
    for name, part in inputs.studies.items():
        phrases = text.in_words(_phrases(part, by_metric=True))
        yield f"The plan assumes{of_metric(name, 'for')} {phrases}."
    shared = _phrases(study, by_metric=False)
    if not study.errors:
        shared.append("log-normal errors")
    if not (study.carryover_t or study.carryover_r or is_parallel(layout_of(study))):
        shared.append("no carry-over")
    if lacks_interaction(study):
        shared.append(NO_INTERACTION)
    yield f"It also assumes {text.in_words(shared)}."


def protocol(
    inputs: Inputs,
    findings: Sequence[str],
    conduct: Sequence[str] = (),
    *,
    figures: str = "The figures",
    on_the_risk: Sequence[str] = (),
) -> Section:
    """`conduct` says how the study proceeds, and `findings` what follows from the assumptions.

    `figures` names those that come from the run of `inputs`. `on_the_risk` is a last paragraph.
    """
    judges = _real_judges(inputs.study, planned_methods(inputs))
    methods = [
        f"{name or 'The metric'} is analysed on the log scale by "
        f"{model_in_words(judge, str(inputs.study.design))}. {criteria_in_words(judge)}"
        for name, judge in judges.items()
    ]
    if len(methods) > 1:
        methods.append("All metrics must pass.")
    origin = f"{figures} were computed without simulation, by sdsim {__version__}."
    if inputs.nsims:
        origin = (
            f"{figures} come from {inputs.nsims:,} studies, which sdsim {__version__} simulated "
            f"{simulated_how(inputs.engine)}, with seed "
            f"{inputs.seed}."
        )
    paragraphs = [
        [_design_in_words(inputs.study), *methods],
        conduct,
        [*_assumptions_in_words(inputs), *findings, origin, *_stand_ins(inputs.judges, judges)],
        on_the_risk,
    ]
    joined = [" ".join(map(for_a_report, x)) for x in paragraphs if x]
    return Section("For the protocol", [Text(joined, brief=False)])


def how_to_analyse(inputs: Inputs, command: str | None, *remarks: str) -> Section:
    """The command stands apart from the text for the protocol, which names no flags."""
    lead = ["To analyse the study as planned, run the following command.", *remarks]
    if UNNAMED in inputs.judges:
        lead.append("If the file also has other metrics, the command must name this one.")
    parts: list[Part] = []
    if command:
        parts = [Text([" ".join(lead)], brief=False), Code(command, brief=False)]
    return Section("The command for the analysis", parts)
