"""From the subjects that the power asks for to those who are enrolled, and their groups."""

import math
from collections.abc import Mapping

from sdsim._layouts.designs import name_of
from sdsim._methods.method import Method, preset_of
from sdsim._methods.regulators import Headcount
from sdsim._study.study import Study, design_of


def enrolment_for(
    n: int, study: Study, methods: Mapping[str, Method], rate: float
) -> tuple[int, tuple[str, ...]]:
    """The subjects who leave n at this dropout rate and meet the regulators' least numbers."""
    step = study.group_size or len(design_of(study).sequences)

    def too_few(enrolled: int) -> list[str]:
        evaluable = enrolled * (1 - rate) * (1 - (study.dropout or 0)) + 1e-9
        code = name_of(*design_of(study)[1:])
        arm, in_rtr = (evaluable / 2 if code == each else None for each in ("parallel", "2x2x3"))
        count = Headcount(enrolled, evaluable, arm, in_rtr)
        notes = (note for each in methods.values() for note in preset_of(each).too_few(count))
        return list(dict.fromkeys(notes))

    enrolled = step * math.ceil(n / (1 - rate) / step - 1e-9)
    notes = too_few(enrolled)
    while too_few(enrolled):
        enrolled += step
    if notes:
        notes.append(
            f"So {enrolled} subjects are enrolled, which is more than the target power needs."
        )
    return enrolled, tuple(notes)
