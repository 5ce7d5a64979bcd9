"""A planned study in whole sentences, for a protocol."""

from collections.abc import Mapping
from typing import Any

from sdsim._layouts.layout import is_parallel
from sdsim._methods.words import criteria_in_words, model_in_words
from sdsim._output import text
from sdsim._simulation.methods import each_alone, wrapped
from sdsim._simulation.results import Simulated
from sdsim._study.study import Study, design_of, layout_of

# Every field of a Study that a planning job takes has its phrase, so that none goes unsaid.
_OF_A_METRIC = {
    "theta0": "a true T/R ratio of {:g}",
    "cv": "a {kind} CV of {:.4g}%",
    "cv_t": "a {kind} CV of {:.4g}% for the test",
    "cv_r": "a {kind} CV of {:.4g}% for the reference",
    "cv_df": "that the CV is an estimate on {:g} df",
    "theta0_se": "that the log ratio has a standard error of {:g}",
}
_OF_ALL = {
    "correlation": "a correlation of {} between the metrics",
    "sigma_d": "a subject-by-formulation interaction with an SD of {} on the log scale",
    "cv_between": "a between-subject CV of {}",
    "cv_between_t": "a between-subject CV of {} for the test",
    "cv_between_r": "a between-subject CV of {} for the reference",
    "rho": "a correlation of {} between a subject's levels under T and R",
    "period_effects": "period effects of {}",
    "dropout": "random dropouts at a rate of {}",
    "errors": "errors of the logs that follow the law {}",
    "outlier_rate": "outliers at a rate of {}",
    "outlier_ratio": "a factor of {} for an outlier",
    "outlier_in": "outliers under {}",
    "carryover_t": "a carry-over ratio of {} after the test",
    "carryover_r": "a carry-over ratio of {} after the reference",
}


_ENGINES = {
    "subjects": "subject by subject",
    "sufficient": "from their exact sufficient statistics",
}


def power_in_words(result: Any) -> str:
    error = f" (Monte Carlo SE {100 * result.mc_se:.2g}%)" if result.mc_se else ""
    return f"{result.power:.2%}{error}"


def listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def design_in_words(study: Study) -> str:
    design = design_of(study)
    if is_parallel(layout_of(study)):
        return "The study has two parallel groups."
    if design.name == "paired":
        return "The study is paired: each subject has both treatments."
    return (
        f"The study is a crossover ({design.name}) with the sequences "
        f"{listed(list(design.sequences))}."
    )


def assumptions_in_words(result: Simulated) -> str:
    study, found = result.study, []
    kind = "total" if is_parallel(layout_of(study)) else "within-subject"
    for name, (part, _) in each_alone(study, result.method).items():
        phrases = [
            phrase.format(value * (100 if "%" in phrase else 1), kind=kind)
            for key, phrase in _OF_A_METRIC.items()
            if (value := getattr(part, key)) is not None
        ]
        found.append(f"{f'For {name}, the' if name else 'The'} plan assumes {listed(phrases)}.")
    given = {key: getattr(study, key) for key in _OF_ALL if getattr(study, key) is not None}
    phrases = [_OF_ALL[key].format(text.as_flag(value)) for key, value in given.items()]
    if not study.errors:
        phrases.append("log-normal errors")
    if not (study.carryover_t or study.carryover_r or kind == "total"):
        phrases.append("no carry-over")
    return " ".join([*found, f"It also assumes {listed(phrases)}."])


def methods_in_words(method: Any, study: Study) -> str:
    methods: Mapping[str, Any] = wrapped(method)
    found = [
        f"{name or 'The metric'} is analysed on the log scale by "
        f"{model_in_words(each, str(study.design))}. " + criteria_in_words(each)
        for name, each in methods.items()
    ]
    return " ".join(found + ["All metrics must pass."] * (len(methods) > 1))


def engine_in_words(result: Simulated) -> str:
    if not result.nsims:
        return f"The power was found without simulation, by sdsim {result.version}."
    return (
        f"The power comes from {result.nsims:,} studies, which sdsim {result.version} simulated "
        f"{_ENGINES.get(result.engine, 'by the key-statistic shortcut')}, with seed {result.seed}."
    )
