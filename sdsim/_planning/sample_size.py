"""`sample_size`: the smallest balanced study that reaches a power."""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

from sdsim._base import values
from sdsim._base.errors import InputError, refuse_unused, warn
from sdsim._base.frozen import Frozen
from sdsim._commands.repeat import call_of
from sdsim._engines.runner import Run, run_of
from sdsim._engines.table import ENGINES, EXACT_SAMPLER, Feature
from sdsim._methods.defaults import NOMINAL_ALPHA
from sdsim._methods.describe import safe_level
from sdsim._methods.method import DEFAULT_METHOD, Methods
from sdsim._output import text
from sdsim._output.files import FilePath
from sdsim._output.page import Page, Reportable
from sdsim._planning.adjust import adjustment_options
from sdsim._planning.enrolment import enrolment_for, split_into_groups, thinned
from sdsim._planning.pages import size_page
from sdsim._planning.power import explaining_correlation, power_like, power_of
from sdsim._planning.search import Search
from sdsim._simulation.curves import curve_frame, power_curve, weakest
from sdsim._simulation.methods import changed, each_alone, methods_for, unwrapped, wrapped
from sdsim._simulation.results import Simulated, inputs_from, power_word
from sdsim._simulation.simulation import simulation_of
from sdsim._study.metrics import UNNAMED
from sdsim._study.study import Study, checked, design_of


@dataclass(frozen=True, kw_only=True, repr=False)
class SampleSizeResult(Simulated, Reportable):
    """`steps` lists the sizes that were tried. `nsims` is the number of studies at `n`.
    `too_close` means that the power at n or at the step below is too near the target to call.
    `enrolment` and `groups` meet the regulators' least numbers, which `n` need not.
    `power_groups` is the power of n subjects, spread over the groups as `completer_groups`.
    With several metrics, `by_metric` has each one's power at n and the n that it would need alone,
    and `driver` names the one with the lowest power."""

    n: int
    power: float
    mc_se: float | None
    target: float
    theta0: Any
    too_close: bool
    steps: tuple[Mapping[str, Any], ...]
    notes: tuple[str, ...]
    adjusted_alpha: float | None
    procedure: str | None
    risk_model: str | None
    expected_dropout: float | None
    enrolment: int | None
    capacity: int | None
    split: str | None
    groups: tuple[int, ...] | None
    completer_groups: tuple[int, ...] | None
    power_groups: float | None
    power_method: str | None
    by_metric: Mapping[str, Mapping[str, Any]] | None = None
    driver: str | None = None
    error: float | None = None

    @property
    def _levels(self) -> Any:
        if not self.by_metric:
            return self.adjusted_alpha or self.method.alpha
        return Frozen({name: each["alpha"] for name, each in self.by_metric.items()})

    def _lines(self) -> list[str]:
        lines = [
            f"n {self.n} for a target of {self.target:g}: {power_word(self.study)} "
            f"{text.with_error(self.power, self.mc_se, self.error)}"
        ]
        if self.driver:
            lines.append(
                f"That is for all metrics to pass. {text.printable(self.driver)} drives n."
            )
        if self._default_theta0:
            lines.append(
                f"This assumes a true ratio of {text.as_flag(self.theta0)}, the method's default. "
                "n depends strongly on it: give theta0."
            )
        for name, method in wrapped(self.method).items() if self.adjusted_alpha else ():
            level, how = wrapped(self._levels)[name], f"by the procedure {self.procedure}"
            if level == method.alpha:
                lines.append(f"{name or 'Alpha'} needs no adjustment {how}.")
            else:
                what = f"Test {name}".strip()
                lines.append(f"{what} at alpha {safe_level(level)}, adjusted {how}.")
        lines += self.notes
        if self.enrolment:
            rate = text.percent(self.expected_dropout, 1)
            lines.append(f"Enrol {self.enrolment} for a dropout rate of {rate}.")
        if self.groups and self.completer_groups and self.power_groups is not None:
            line = f"Enrol in groups of {text.joined(self.groups)}. With "
            line += f"{text.joined(self.completer_groups)} of them, the power under model II is "
            line += f"{self.power_groups:.4f}"
            lines.append(line + (", below the target." if self.power_groups < self.target else "."))
        return lines

    def _steps(self) -> text.Cells:
        rows = [
            (
                step["n"],
                f"{step['power']:.5f}",
                text.figure(step["mc_se"], ".5f"),
                text.figure(step["nsims"], ","),
                safe_level(step["alpha"]).rstrip("0"),
            )
            for step in self.steps
        ]
        return text.without_blanks(rows, ("n", "Power", "SE", "Studies", "Alpha"))

    def _metric_columns(self) -> dict[str, dict[str, str]]:
        return {
            name: {f"Power at n {self.n}": f"{each['power']:.4f}", "n alone": str(each["n"])}
            for name, each in (self.by_metric or {}).items()
        }

    def _report(self) -> str:
        metrics = text.side_by_side(self._metric_columns()) if self.driver else ""
        lead, steps = "\n  ".join(self._lines()), text.table(*self._steps())
        return self._framed(lead, metrics, steps, alpha=self._levels)

    def _page(self) -> Page:
        return size_page(self)

    def _figures(self) -> list[tuple[str, Any]]:
        axes = {"n": "the number of subjects", "theta0": "the true ratio", "cv": "the CV"}
        return [(f"The power over {name}.", self.plot(over=over)) for over, name in axes.items()]

    @property
    def _final(self) -> "SampleSizeResult":
        return replace(self, method=changed(self.method, alpha=self._levels))

    def to_frame(self, *, over: str | None = None) -> Any:
        """The sizes that were tried; or with `over`, the data behind that curve."""
        import pandas as pd

        return curve_frame(self._final, power_like, over) if over else pd.DataFrame(self.steps)

    def plot(self, path: FilePath | None = None, *, over: str | None = None, ax: Any = None) -> Any:
        """Draw the power curve over n, theta0, cv or correlation, at the final level."""
        return power_curve(self._final, power_like, over, path, self.target, ax)


def _by_metric(search: Search, n: int) -> Frozen | None:
    found = search.results[n]
    if not found.by_metric:
        return None
    figures = {}
    for name, (study, method) in each_alone(search.study, search.methods).items():
        own, adjusting = found.by_metric[name], search.adjusting
        if adjusting:
            adjusting = adjusting._replace(risk_models={UNNAMED: adjusting.risk_models[name]})
        alone = replace(
            search,
            study=study,
            methods={UNNAMED: method},
            adjusting=adjusting,
            steps={},
            results={},
        )
        figures[name] = Frozen(
            n=alone.find() if len(search.methods) > 1 else n,
            power=own["power_after" if adjusting else "power"],
            mc_se=own["power_mc_se" if adjusting else "mc_se"],
            alpha=own["adjusted_alpha"] if adjusting else found.method[name].alpha,
        )
    return Frozen(figures)


def _power_in_groups(
    study: Study, method: Any, groups: tuple[int, ...], run: Run, power_method: str | None
) -> float:
    grouped = replace(study, groups=groups)
    if Feature.GROUPS not in ENGINES[run.engine].takes:
        run = replace(run, engine=EXACT_SAMPLER)
    return power_of(simulation_of(grouped, method, run), power_method).power


def sample_size(
    study: Study,
    method: Methods = DEFAULT_METHOD,
    *,
    target: float | str = 0.8,
    expected_dropout: float | str | None = None,
    capacity: int | None = None,
    split: str | None = None,
    adjust_alpha: bool = False,
    procedure: str | None = None,
    risk_model: str | None = None,
    power_method: str | None = None,
    engine: str = "subjects",
    nsims: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
    quiet: bool = False,
) -> SampleSizeResult:
    """The smallest n with equal sequences whose power reaches `target`.

    Unless `nsims` is given, a size is simulated further while it is too close to call.

    expected_dropout: also give the enrolment that leaves n at this rate.
    capacity, split: also split the subjects into groups, "equal" (default) or "filled".
    adjust_alpha: adjust the level at each n, by `procedure` and `risk_model`.
    """
    call = call_of("sample-size", locals())
    run, methods = run_of(engine, nsims, seed, threads, executor, quiet), methods_for(study, method)
    refuse_unused(
        "on a sample size; capacity makes groups", groups=checked(study).groups, layout=study.layout
    )
    for each in methods.values():
        refuse_unused("on a sample size", group_model=each.group_model)
    refuse_unused("without groups", group_cv=study.group_cv, group_theta0=study.group_theta0)
    step, target = len(design_of(study).sequences), values.target("target", target)
    if expected_dropout is not None:
        refuse_unused(
            "beside expected_dropout, which allows for the same loss", dropout=study.dropout or None
        )
        expected_dropout = values.share("expected_dropout", expected_dropout)
    if capacity is None:
        refuse_unused("without capacity", split=split)
    else:
        capacity = values.whole("capacity", capacity, step, values.MAX_SUBJECTS)
        split = values.choice("split", split or "equal", ("equal", "filled"))
    adjusting = None
    if values.switch("adjust_alpha", adjust_alpha):
        refuse_unused("with adjust_alpha", power_method=power_method)
        adjusting = adjustment_options(methods, procedure, NOMINAL_ALPHA, risk_model)
    else:
        refuse_unused("without adjust_alpha", procedure=procedure, risk_model=risk_model)

    search = Search(study, methods, target, run, nsims is None, adjusting, power_method)

    def roughly(guess: Study) -> str:
        brief = replace(run, nsims=min(run.nsims, 100_000))
        return f"n of about {Search(guess, methods, target, brief, False).find()}"

    with explaining_correlation(study, roughly):
        n = search.find()
    by_metric = _by_metric(search, n)
    found, inputs = search.steps[n], inputs_from(search.results[n])
    close = [
        size for size in (n - step, n) if size in search.steps and search.steps[size].too_close
    ]
    if close:
        inputs["warnings"] += (
            f"Too close to call: the power at n {text.joined(close, ' and ')} is within "
            f"its error of the target. {search.remedy(n)}",
        )
    if study.n not in (None, n):
        inputs["warnings"] += ("The study's own n is replaced by the sample size.",)
    enrolment, notes = enrolment_for(n, study, methods, expected_dropout or 0)
    groups = completers = power_groups = None
    if capacity and split:
        groups = split_into_groups(enrolment, capacity, step, split)
        completers = thinned(groups, n)
        levels = (
            {name: each["alpha"] for name, each in by_metric.items()} if by_metric else found.alpha
        )
        leveled = changed(unwrapped(methods), alpha=levels, group_model="II")
        try:
            power_groups = _power_in_groups(inputs["study"], leveled, completers, run, power_method)
        except InputError as error:
            cause = str(error).split(". ")[0]
            raise InputError(
                f"n is {n}, but capacity {capacity} is too small. {cause}. Raise it."
            ) from None
    warn(inputs["warnings"])
    return SampleSizeResult(
        n=n,
        power=found.power,
        mc_se=found.mc_se,
        error=search.results[n].error,
        target=target,
        theta0=inputs["study"].theta0,
        too_close=bool(close),
        steps=tuple(Frozen(each._asdict()) for each in sorted(search.steps.values())),
        notes=notes,
        adjusted_alpha=found.alpha if adjusting else None,
        procedure=adjusting.procedure if adjusting else None,
        risk_model=search.results[n].risk_model if adjusting else None,
        by_metric=by_metric,
        _call=call,
        driver=weakest(by_metric) if len(methods) > 1 else None,
        expected_dropout=expected_dropout,
        enrolment=None if expected_dropout is None else enrolment,
        capacity=capacity,
        split=split,
        groups=groups,
        completer_groups=completers,
        power_groups=power_groups,
        power_method=getattr(search.results[n], "power_method", None),
        **inputs,
    )
