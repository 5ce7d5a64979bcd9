"""`choose_design`: the plan of each design under each method, side by side."""

import itertools
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, Unpack

from sdsim._base import values
from sdsim._base.errors import (
    InputError,
    NumericalError,
    RuleError,
    UnsupportedError,
    refuse_unused,
    silenced,
    without_effect,
)
from sdsim._base.frozen import frozen
from sdsim._base.types import DataFrame, Figure, FigureSize, FilePath, Json, Record, present
from sdsim._commands.flags import FLAGS
from sdsim._commands.job import job
from sdsim._engines.runner import Sampling, run_of
from sdsim._engines.table import GOLD_STANDARD, INTEGRAL
from sdsim._layouts.designs import parse_design
from sdsim._methods.defaults import NOMINAL_ALPHA
from sdsim._methods.groups import GROUP_MODELS
from sdsim._methods.method import DEFAULT_METHOD, METHOD_OPTIONS, Method, Methods, preset_of
from sdsim._methods.presets import OF_SOME_METHODS
from sdsim._options.jobs import checked
from sdsim._options.method import MethodKeywords
from sdsim._output.document import Document
from sdsim._output.progress import tracked
from sdsim._output.result import Result, private
from sdsim._output.text import as_flag, as_sentence
from sdsim._planning.choice_document import Choices, Pair, document_of, figure_of
from sdsim._planning.enrolment import enrolment_for
from sdsim._planning.plan import Plan
from sdsim._planning.sample_size import SampleSizeResult, sample_size
from sdsim._risk.consumer import is_above, risk_at
from sdsim._risk.procedures import default_sd_ratio, is_for_any_cv
from sdsim._risk.survey import Range
from sdsim._risk.type1_error import type1_error
from sdsim._simulation.methods import MethodsByMetric, methods_for
from sdsim._simulation.results import Inputs
from sdsim._study.metrics import MissingCorrelation, as_released
from sdsim._study.study import Study, as_study, design_of

_DESIGNS = ("2x3x3", "2x2x3", "2x2x4")


@dataclass(frozen=True, kw_only=True, repr=False)
class ChooseDesignResult(Result, Choices):
    """The result of `choose_design`.

    Attributes
    ----------
    choices
        A row for each design and method, with the keys of `sample_size` and these further ones.
        `administrations` counts the doses of all enrolled subjects. `type1_error` is the type I
        error at the assumed CVs, and `type1_error_maximum` is the highest over CVwR and any
        `sd_ratio`, both at the row's sample size and significance level. With a capacity, `grouped`
        has those figures for the study in groups. A pair that is not possible has a `reason`.
        `plan` is the study to run, which the printed table shows. Beside the keys that it has in
        `sample_size`, it has `administrations`, `type1_error_assumed`, `type1_error_maximum` and
        `analyze_command`.

    Examples
    --------
    >>> [row] = sdsim.choose_design(sdsim.Study(cv=0.4), designs="2x2x4").choices
    >>> row["administrations"], round(row["type1_error"], 3)
    (120, 0.059)
    """

    _laxer: Sequence[str] = private()

    def _caveats(self) -> Sequence[str]:
        return self._laxer

    def _document(self) -> Document:
        return document_of(self)

    def to_frame(self) -> DataFrame:
        """A DataFrame with one row for each combination of design and method."""
        import pandas as pd

        return pd.DataFrame(self.choices)

    def plot(
        self,
        path: FilePath | None = None,
        *,
        figure_size: FigureSize | None = None,
        dpi: int | None = None,
    ) -> Figure:
        """Draw the enrolment, the administrations and the type I error of each choice."""
        return self._saved(figure_of(self), path, figure_size, dpi)


class _Keywords(MethodKeywords, Sampling, total=False):
    pass


def _listed(name: str, value: object) -> tuple[Any, ...]:
    """A design may hold bars, and a method by metric commas."""
    if type(value) is str:  # not a `Rule`
        value = [each.strip() for each in value.split("/" if "=" in value else ",")]
    elif isinstance(value, str | dict):
        value = [value]
    return values.several(name, value, lambda _, item: item)


def _label(methods: MethodsByMetric) -> str:
    names = {name: str(each.name) for name, each in methods.items()}
    return as_flag(names) if len(set(names.values())) > 1 else next(iter(names.values()))


def _takes(option: str, study: Study, methods: Iterable[Method]) -> bool:
    """Whether a pair has a use for an option that only some have."""
    if option == "higher_order":
        return bool(set("".join(design_of(study).sequences)) - {"T", "R"})
    if option == "risk_model":
        return any(preset_of(each).has_risk_models for each in methods)
    return option not in OF_SOME_METHODS or any(preset_of(each).has(option) for each in methods)


@dataclass(frozen=True)
class _Planner:
    study: Study
    options: Record  # of `Method`
    sizing: Record  # of `sample_size`
    sd_ratio: Range | None
    risk_model: str | None
    engines: Sequence[str]  # to try in turn
    how: Record
    has_crossover: bool
    laxer: list[str] = field(default_factory=list)  # of all plans so far

    def _risk_model(self, methods: MethodsByMetric) -> str | None:
        return self.risk_model if _takes("risk_model", self.study, methods.values()) else None

    def _plan(self, study: Study, method: Methods) -> SampleSizeResult:
        if study.design == "parallel" and self.has_crossover:
            raise InputError(
                "Its CV is the total CV, whereas that of the other designs is the within-subject "
                "CV. Plan it separately."
            )
        named = methods_for(study, method).values()
        options = {x: value for x, value in self.options.items() if _takes(x, study, named)}
        methods = methods_for(study, method, options)
        given = {**self.sizing, **self.how}
        if given["adjust_alpha"] or is_for_any_cv(given["procedure"]):
            given["risk_model"] = self._risk_model(methods)
        for engine in self.engines[:-1]:
            with suppress(UnsupportedError, NumericalError):
                return sample_size(study, as_released(methods), engine=engine, **given)
        return sample_size(study, as_released(methods), engine=self.engines[-1], **given)

    def _risks(self, inputs: Inputs) -> tuple[Json, tuple[str, ...]]:
        study = replace(inputs.study, theta0=None, theta0_se=None, cv_df=None, correlation=None)
        asked: Json = {
            "maximum": True,
            "sd_ratio": self.sd_ratio,
            "risk_model": self._risk_model(inputs.methods),
        }
        methods = as_released(inputs.final_methods)
        found = type1_error(study, methods, engine=inputs.engine, **asked, **self.how)
        figures = {
            "type1_error": found.type1_error,
            "type1_error_maximum": risk_at(present(found.maximum)),
            "inflated_maximum": found.inflated_maximum,
            "maximum": found.maximum,
            "cv_r_range": found.cv_r_range,
        }
        return figures, found.warnings

    def _grouped(self, plan: SampleSizeResult, ungrouped: Json) -> Json | None:
        if not plan.grouped:
            return None
        inputs = plan._final.inputs
        return {**plan.grouped, **(self._risks(inputs)[0] if inputs.study.groups else ungrouped)}

    def _with_the_highest_risk(self, result: SampleSizeResult) -> Json | None:
        """The plan, with its risk at the assumed CVs and its highest over the CVs."""
        if not isinstance(plan := result._planned, Plan):
            return None
        tops = [
            own.promised
            if own.promised and own.promised.cvs
            else own.promiser.highest(self.sd_ratio)
            for own in plan.risks.values()
        ]
        assumed = max((own.assumed.point for own in plan.risks.values()), key=risk_at)
        top = max(tops, key=lambda each: risk_at(each.point))
        return dict(plan.record()) | {
            "administrations": plan.enrolment * len(design_of(result.study).periods),
            "type1_error_assumed": risk_at(assumed),
            "type1_error_maximum": max(risk_at(top.point), risk_at(assumed)),
            "inflated_maximum": any(
                is_above(x.point, NOMINAL_ALPHA) and not x.by_rounding for x in tops
            ),
            "above_by_rounding": top.by_rounding,
            "cv_r_range": top.cvs,
            "analyze_command": plan.analyze_command,
        }

    def row(self, design: str, method: Methods) -> tuple[Pair, tuple[str, ...]]:
        study = replace(self.study, design=design)
        row: Any = dict.fromkeys(Pair.__annotations__)
        row |= {"design": design, "method": _label(methods_for(study, method))}
        try:
            plan = self._plan(study, method)
            risks, warnings = self._risks(plan._found.inputs)
            grouped = self._grouped(plan, risks)
        except (RuleError, MissingCorrelation):
            raise
        except InputError as error:
            return row | {"reason": str(error)}, ()
        methods = plan._found.inputs.methods
        enrolment = enrolment_for(plan.n, study, methods, plan.expected_dropout or 0)[0]
        row |= {name: getattr(plan, name) for name in row.keys() & vars(plan).keys() - {"method"}}
        periods = len(design_of(study).periods)
        row |= risks | {"enrolment": enrolment, "administrations": enrolment * periods}
        row["grouped"], row["n_unscaled"] = grouped, plan.n_unscaled
        row["plan"], row["no_plan"] = self._with_the_highest_risk(plan), plan.no_plan
        row["higher_order"] = next(iter(methods.values())).higher_order
        pair = f"{design} under {row['method']}"
        self.laxer.extend(plan._caveats())
        said, lines = set(map(as_sentence, self.laxer)), dict.fromkeys([*plan.warnings, *warnings])
        return row, tuple(f"{pair}: {line}" for line in lines if line not in said)


@job
def choose_design(
    study: Study,
    *,
    designs: Sequence[str] | str | None = None,
    methods: Sequence[Methods] | Methods | None = None,
    target: float | str = 0.8,
    expected_dropout: float | str | None = None,
    capacity: int | None = None,
    split: str | None = None,
    adjust_alpha: bool = False,
    procedure: str | None = None,
    sd_ratio: Sequence[float] | str | None = None,
    risk_model: str | None = None,
    power_method: str | None = None,
    engine: str | None = None,
    **keywords: Unpack[_Keywords],
) -> ChooseDesignResult:
    """Compare the sample size, power and type I error of several designs and methods.

    It gives what `sample_size` and `type1_error` would give for each pair. The study needs neither
    a design nor `n`, and the options of `Method` apply to all methods.

    Returns
    -------
    ChooseDesignResult
        A row for each design and method.

    Examples
    --------
    >>> result = sdsim.choose_design(sdsim.Study(cv=0.4), designs=["2x3x3", "2x2x4"])
    >>> [(row["design"], row["n"]) for row in result.choices]
    [('2x3x3', 45), ('2x2x4', 30)]
    """
    given: Json = {name: value for name, value in keywords.items() if value is not None}
    options = {name: given.pop(name) for name in METHOD_OPTIONS if name in given}
    options = {name: FLAGS[name].checked(name, value) for name, value in options.items()}
    if "group_model" in options:
        options["group_model"] = values.choice("group_model", options["group_model"], GROUP_MODELS)
    run = run_of(engine or GOLD_STANDARD, **given)
    is_exact = not (engine or given.keys() & {"nsims", "seed", "executor"})
    sizing: Json = {
        "target": target,
        "expected_dropout": expected_dropout,
        "capacity": capacity,
        "split": split,
        "adjust_alpha": adjust_alpha,
        "procedure": procedure,
        "power_method": power_method,
    }
    sizing = {name: checked(name, value) for name, value in sizing.items()}
    if is_for_any_cv(procedure):
        sizing["sd_ratio"] = sd_ratio = sd_ratio or default_sd_ratio(as_study(study))
    sd_ratio, bare = checked("sd_ratio", sd_ratio), replace(as_study(study), design=None, n=None)
    engines = [INTEGRAL, GOLD_STANDARD] if is_exact else [run.engine]
    codes = [
        parse_design(x).name for x in _listed("designs", _DESIGNS if designs is None else designs)
    ]
    rules = _listed("methods", DEFAULT_METHOD if methods is None else methods)
    every = list(itertools.product(codes, rules))
    pairs = [pair for at, pair in enumerate(every) if pair not in every[:at]]
    checked_model = checked("risk_model", risk_model)
    for name, value in (options | {"risk_model": checked_model}).items():
        if not any(
            _takes(name, replace(bare, design=x), methods_for(bare, y).values()) for x, y in pairs
        ):
            refuse_unused("on any of these designs and methods", **{name: value})
    planner = _Planner(
        bare,
        options,
        sizing,
        sd_ratio,
        checked_model,
        engines,
        given,
        set(codes) != {"parallel"},
    )
    with silenced():
        found = [planner.row(*pair) for pair in tracked(pairs, "Planning", quiet=run.quiet)]
    reasons = {row["reason"] for row, _ in found}
    if len(found) > 1 and len(reasons) == 1 and None not in reasons:
        raise InputError(*reasons)  # it is no fault of a pair
    warnings = without_effect(
        "here, as each combination of design and method gets its own",
        design=study.design,
        n=study.n,
    )
    simulated = any(row["engine"] not in (None, INTEGRAL) for row, _ in found)
    return ChooseDesignResult(
        choices=frozen(tuple(row for row, _ in found)),
        target=sizing["target"],
        sd_ratio=sd_ratio,
        study=bare,
        seed=run.seed if simulated else None,
        warnings=(*warnings, *(line for _, lines in found for line in lines)),
        _laxer=tuple(dict.fromkeys(planner.laxer)),
        _settings=sizing | options | {"risk_model": risk_model},
    )
