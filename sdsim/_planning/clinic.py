"""The groups of a plan: those of the study's own allocation, or those that a capacity asks for."""

import bisect
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar, Unpack

from sdsim._base import values
from sdsim._base.errors import InputError, NotEstimable, OutOfReach, refuse_unused
from sdsim._base.types import Json
from sdsim._engines.runner import RunKeywords, run_of
from sdsim._layouts.allocation import ByCapacity, thinned
from sdsim._methods.defaults import NOMINAL_ALPHA
from sdsim._methods.method import Method, Methods, group_model_of
from sdsim._options.jobs import checked
from sdsim._options.option import Feature, options_of
from sdsim._planning.enrolment import enrolment_for
from sdsim._planning.figures import Final, Grouped
from sdsim._planning.search import Search, run_in_groups
from sdsim._planning.steps import UNTIL_DECIDED
from sdsim._risk.procedures import adjusting_of, is_for_any_cv
from sdsim._simulation.methods import methods_for
from sdsim._simulation.power import power_of
from sdsim._simulation.results import Inputs
from sdsim._simulation.simulation import simulation_of
from sdsim._study.study import ALLOCATIONS, Study, allocations_in, design_of

Options = TypeVar("Options", Study, Method)


class Clinic(NamedTuple):
    """How the subjects that a power asks for are enrolled."""

    asked: Search  # with the options for groups, which a capacity makes only in a second search
    loss: float | None
    capacity: int | None
    split: str | None

    def enrolment(self, n: int) -> tuple[int, tuple[str, ...]]:
        return enrolment_for(n, self.asked.study, self.asked.methods, self.loss or 0)

    def without_groups(self) -> Search:
        search = self.asked
        if not self.capacity:
            return search
        methods = {name: _ungrouped(each) for name, each in search.methods.items()}
        return replace(search, study=_ungrouped(search.study), methods=methods)

    def allocation(self, least: int) -> ByCapacity:
        block, is_filled = self.asked.allocation.block, self.split == "filled"
        return ByCapacity(
            block, self.capacity or 0, is_filled, lambda n: self.enrolment(n)[0], least
        )

    @property
    def least_in_groups(self) -> int | None:
        """The first size whose enrolment exceeds the capacity."""
        if not self.capacity:
            return None
        totals = self.asked.allocation.totals
        at = bisect.bisect_right(totals, self.capacity, key=lambda n: self.enrolment(n)[0])
        return totals[at] if at < len(totals) else None

    def in_groups(self, least: int) -> Search:
        search = self.asked
        adjusting = search.adjusting and replace(search.adjusting)  # without what is known by n
        run = run_in_groups(search.run)
        return replace(search, run=run, adjusting=adjusting, capacity=self.allocation(least))


def clinic_of(
    study: Study,
    method: Methods,
    *,
    target: object = 0.8,
    expected_dropout: object = None,
    capacity: Any = None,
    split: Any = None,
    adjust_alpha: object = False,
    procedure: object = None,
    sd_ratio: object = None,
    risk_model: object = None,
    power_method: Any = None,
    **how: Unpack[RunKeywords],
) -> Clinic:
    """From the arguments of `sample_size`, which it checks."""
    run, methods = run_of(**how), methods_for(study, method)
    step, goal = len(design_of(study).sequences), checked("target", target)
    if (loss := checked("expected_dropout", expected_dropout)) is not None:
        refuse_unused(
            "together with expected_dropout, which allows for the same loss",
            dropout=study.dropout or None,
        )
    if capacity is None:
        refuse_unused("without capacity", split=split)
    else:
        capacity = values.whole("capacity", capacity, step, values.MAX_SUBJECTS)
        split = checked("split", split, "equal")
        for name in allocations_in(study):
            raise InputError(f"capacity and {name} each define the groups. Give only one of them.")
    adjusting = None
    if checked("adjust_alpha", adjust_alpha) or is_for_any_cv(procedure):
        refuse_unused("with adjust_alpha", power_method=power_method)
        adjusting = adjusting_of(
            study, run, methods, procedure, NOMINAL_ALPHA, risk_model, sd_ratio
        )
    else:
        refuse_unused(
            "without adjust_alpha", procedure=procedure, risk_model=risk_model, sd_ratio=sd_ratio
        )

    effort = UNTIL_DECIDED if how.get("nsims") is None else None
    asked = Search(study, methods, goal, run, effort, adjusting, power_method)
    return Clinic(asked, loss, capacity, split)


def _ungrouped(given: Options) -> Options:
    """A study or a method without what it says of groups."""
    unset: Json = {name: None for name, x in options_of(given).items() if x.needs is Feature.GROUPS}
    if isinstance(given, Method) and "df_method" in group_model_of(given).defaults:
        unset["df_method"] = None
    return replace(given, **unset)


def _power_in(groups: tuple[int, ...], asked: Search, inputs: Inputs) -> float | None:
    """Of the completers in these groups, at the levels of `inputs`. None if they are too small."""
    methods = {
        name: replace(x, **inputs.judges[name].level._asdict(), group_model=x.group_model or "II")
        for name, x in asked.methods.items()
    }
    sizes: Json = {**dict.fromkeys(ALLOCATIONS), "n": sum(groups), "groups": groups}
    study = replace(asked.study, **sizes)
    with suppress(NotEstimable):
        simulation = simulation_of(
            study, methods, replace(run_in_groups(asked.run), passes_only=True)
        )
        return power_of(simulation, asked.power_method).whole.power
    return None


def _final(search: Search, size: int, n: int) -> Final:
    adjustments = search.adjustments[size].metrics if search.adjusting else {}
    return Final(search.powers[size].inputs, adjustments, search.power(n))


def _in_own_groups(clinic: Clinic, search: Search, n: int) -> tuple[Json, list[str]]:
    """The figures that the study's own allocation adds, and warnings."""
    groups = search.allocation.groups(search.allocation.at_least(clinic.enrolment(n)[0]))
    completers, power, warnings = search.allocation.groups(n), search.power(n), []
    if len(groups) > len(completers):  # whole groups were added, so that each keeps fewer
        power = _power_in(completers := thinned(groups, n), search, search.powers[n].inputs)
        if (power or 0) < search.target:
            warnings.append(
                f"With the dropouts, {n} subjects remain in {len(groups)} smaller groups, and "
                "their power is below the target. Give dropout in place of expected_dropout, to "
                "plan for that."
            )
    return {"groups": groups, "completer_groups": completers, "power_groups": power}, warnings


def _within_capacity(clinic: Clinic, search: Search, n: int) -> tuple[Json, list[str]]:
    """The figures that a capacity adds, and warnings."""
    allocation, size, warnings = clinic.allocation(n), n, []
    groups, completers = allocation.enrolled(n), allocation.groups(n)
    if not allocation.totals:
        raise InputError(
            f"The target power needs {n} subjects, but capacity {clinic.capacity} is too small. "
            f"There would be {len(groups)} groups, and at most {values.MAX_GROUPS} are supported. "
            "Raise the capacity."
        )
    asked, inputs = clinic.asked if len(groups) > 1 else search, search.powers[n].inputs
    figures: Json = {"groups": groups, "completer_groups": completers}
    figures["power_groups"] = _power_in(completers, asked, inputs)
    has_options = (search.study, search.methods) != (clinic.asked.study, clinic.asked.methods)
    if len(groups) > 1:
        search = clinic.in_groups(n)
        try:
            size = search.find()
        except OutOfReach as error:
            if has_options:
                raise
            # Only the limit on the number of groups is in the way, and n itself stands.
            return figures, [f"No sample size was found for the study in groups. {error}"]
        except NotEstimable as error:
            raise NotEstimable(
                f"The target power needs {n} subjects, but capacity {clinic.capacity} is too "
                f"small. {str(error).split('. ')[0]}. Raise the capacity."
            ) from None
        warnings = [f"In groups: {each}" for each in search.too_close(size)]
    elif has_options:
        warnings = ["All subjects fit into one group, so the options for groups have no effect."]
    groups, completers = allocation.enrolled(size), allocation.groups(size)
    return figures | {
        "n_grouped": size,
        "enrolment_grouped": sum(groups),
        "grouped": dict(Grouped(**search.steps[size], groups=groups, completer_groups=completers)),
        "_final": _final(search, size, n),
    }, warnings


def figures_of_groups(clinic: Clinic, search: Search, n: int) -> tuple[Json, list[str]]:
    names = ("groups", "completer_groups", "power_groups", "n_grouped", "enrolment_grouped")
    figures: Json = dict.fromkeys((*names, "grouped")) | {"_final": _final(search, n, n)}
    if not (clinic.capacity or allocations_in(search.study)):
        return figures, []
    more, warnings = (_within_capacity if clinic.capacity else _in_own_groups)(clinic, search, n)
    return figures | more, warnings
