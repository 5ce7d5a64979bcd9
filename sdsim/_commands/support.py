"""Which job takes which feature of a study, and why not.

A job takes whatever is not listed here. Its refusals, its help and the table in docs/reference.md
all follow from this.
"""

from collections.abc import Mapping

from sdsim._base.errors import UnsupportedError
from sdsim._base.types import Record
from sdsim._options.method import MethodOptions
from sdsim._options.option import Feature, options_of
from sdsim._options.study import StudyOptions

OPTIONS = options_of(StudyOptions) | options_of(MethodOptions)
_SEEKS_N = {
    Feature.FIXED_GROUPS: "They fix the sample size that is sought. Give group_count, group_size "
    "or group_shares.",
    Feature.LAYOUT: "It fixes the sample size that is sought. Give the design, and for groups "
    "group_count, group_size or group_shares.",
}
_STAGES_ARE_GROUPS = (
    "The two stages are the groups of the analysis, and have no groups within them. Leave it out."
)
_FROM_STAGE_1 = "Stage 1 estimates what is not known. Sweep over the CV and theta0 instead."
LACKS: Mapping[str, Mapping[Feature, str]] = {
    "sample-size": _SEEKS_N,
    "choose-design": _SEEKS_N,
    "sensitivity": {
        Feature.LAYOUT: "It fixes who completes the study, which this job varies. Give the design "
        "and n."
    },
    "type1-error": {
        Feature.UNCERTAIN_RATIO: "The type I error is that of a ratio on the limit. Leave it out."
    },
    "two-stage": {
        Feature.GROUPS: _STAGES_ARE_GROUPS,
        Feature.FIXED_GROUPS: _STAGES_ARE_GROUPS,
        Feature.LAYOUT: "Stage 2 needs a design by which to enrol. Give the design and n1.",
        Feature.UNCERTAIN_CV: _FROM_STAGE_1,
        Feature.UNCERTAIN_RATIO: _FROM_STAGE_1,
        Feature.TWO_LEVELS: "The scheme sets the significance levels. Leave it out.",
    },
}


def is_lacking(command: str, name: str) -> bool:
    return name in OPTIONS and OPTIONS[name].needs in LACKS.get(command, {})


def check_support(command: str, given: Record) -> None:
    """Refuse the first of these options that asks the command for a feature that it lacks."""
    for name in (name for name in given if is_lacking(command, name)):
        if feature := OPTIONS[name].needs_with(name, given[name]):
            raise UnsupportedError(
                f"{name} is for {feature.value}, which {command} cannot take. "
                f"{LACKS[command][feature]}"
            )
