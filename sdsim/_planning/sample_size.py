"""`sample_size`: the smallest balanced study that reaches a power."""

import math
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sdsim._base import values
from sdsim._base.errors import InputError, refuse_unused, warn
from sdsim._base.frozen import Frozen
from sdsim._engines.runner import Run, run_of
from sdsim._engines.table import ENGINES, EXACT_SAMPLER, Feature
from sdsim._layouts.designs import name_of
from sdsim._layouts.layout import evenly
from sdsim._methods import regulators
from sdsim._methods.defaults import NOMINAL_ALPHA
from sdsim._methods.describe import safe_level
from sdsim._methods.method import Method, as_method
from sdsim._methods.regulators import Headcount
from sdsim._output import text
from sdsim._output.files import FilePath
from sdsim._planning.adjust import adjustment_options
from sdsim._planning.power import power_like, power_of
from sdsim._planning.search import Search
from sdsim._simulation.curves import power_curve
from sdsim._simulation.results import Simulated, inputs_from
from sdsim._simulation.simulation import simulation_of
from sdsim._study.study import Study, checked, design_of


@dataclass(frozen=True, kw_only=True, repr=False)
class SampleSizeResult(Simulated):
    """`steps` lists the sizes that were tried. `nsims` is the number of studies at `n`.
    `too_close` means that the power at n or at the step below is too near the target to call.
    `enrolment` and `groups` meet the regulators' least numbers, which `n` need not.
    `power_groups` is the power of n subjects, spread over the groups as `completer_groups`."""

    n: int
    power: float
    mc_se: float | None
    target: float
    theta0: float | None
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

    def _report(self) -> str:
        lines = [
            f"n {self.n} for a target of {self.target:g}: power "
            f"{text.with_error(self.power, self.mc_se)}"
        ]
        if self._default_theta0:
            lines.append(
                f"This assumes a true ratio of {self.theta0:g}, the default for "
                f"{self.method.name}. n depends strongly on it: give theta0."
            )
        if self.adjusted_alpha and self.adjusted_alpha != self.method.alpha:
            level = safe_level(self.adjusted_alpha)
            lines.append(f"Test at alpha {level}, adjusted by the procedure {self.procedure}.")
        elif self.adjusted_alpha:
            lines.append(f"Alpha needs no adjustment by the procedure {self.procedure}.")
        lines += self.notes
        if self.enrolment:
            rate = text.percent(self.expected_dropout, 1)
            lines.append(f"Enrol {self.enrolment} for a dropout rate of {rate}.")
        if self.groups and self.completer_groups and self.power_groups is not None:
            line = f"Enrol in groups of {text.joined(self.groups)}. With "
            line += f"{text.joined(self.completer_groups)} of them, the power under model II is "
            line += f"{self.power_groups:.4f}"
            lines.append(line + (", below the target." if self.power_groups < self.target else "."))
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
        steps = text.table(rows, ("n", "Power", "SE", "Studies", "Alpha"))
        return self._framed("\n  ".join(lines), steps, alpha=self.adjusted_alpha)

    def to_frame(self) -> Any:
        import pandas as pd

        return pd.DataFrame(self.steps)

    def plot(self, path: FilePath | None = None, *, over: str | None = None) -> Any:
        """Simulate and draw the power curve over n, theta0 or cv, at the level that n uses."""
        final = replace(
            self, method=replace(self.method, alpha=self.adjusted_alpha or self.method.alpha)
        )
        return power_curve(final, power_like, self.power, over, path, self.target)


def _enrolment(n: int, study: Study, method: Method, rate: float) -> tuple[int, tuple[str, ...]]:
    """The subjects who leave n at this dropout rate and meet the regulators' least numbers."""
    step = len(design_of(study).sequences)

    def too_few(enrolled: int) -> list[str]:
        evaluable = enrolled * (1 - rate) * (1 - (study.dropout or 0)) + 1e-9
        code = name_of(*design_of(study)[1:])
        arm, in_rtr = (evaluable / 2 if code == each else None for each in ("parallel", "2x2x3"))
        return regulators.too_few(method.name, Headcount(enrolled, evaluable, arm, in_rtr))

    enrolled = step * math.ceil(n / (1 - rate) / step - 1e-9)
    notes = too_few(enrolled)
    while too_few(enrolled):
        enrolled += step
    if notes:
        notes.append(f"So enrol {enrolled}, more than the power asks for.")
    return enrolled, tuple(notes)


def _split(total: int, capacity: int, step: int, split: str) -> tuple[int, ...]:
    """Groups in whole rounds of the sequences, so that each is balanced."""
    rounds, most = total // step, capacity // step
    count = math.ceil(rounds / most)
    sizes = (
        evenly(rounds, count)
        if split == "equal"
        else (*[most] * (count - 1), rounds - most * (count - 1))
    )
    return tuple(step * size for size in sizes)


def _thinned(groups: tuple[int, ...], n: int) -> tuple[int, ...]:
    """Expected dropouts thin the groups in proportion."""
    ends = np.rint(np.cumsum([0, *groups]) * n / sum(groups))
    return tuple(int(size) for size in np.diff(ends) if size)


def _power_in_groups(
    study: Study, method: Method, groups: tuple[int, ...], run: Run, power_method: str | None
) -> float:
    grouped = replace(study, groups=groups)
    if Feature.GROUPS not in ENGINES[run.engine].takes:
        run = replace(run, engine=EXACT_SAMPLER)
    return power_of(
        simulation_of(grouped, replace(method, group_model="II"), run), power_method
    ).power


def sample_size(
    study: Study,
    method: Method | str = "ema",
    *,
    target: float = 0.8,
    expected_dropout: float | None = None,
    capacity: int | None = None,
    split: str | None = None,
    adjust_alpha: bool = False,
    procedure: str | None = None,
    risk_model: str | None = None,
    power_method: str | None = None,
    engine: str = "subjects",
    nsims: int | None = None,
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
    run, method = run_of(engine, nsims, seed, threads, executor, quiet), as_method(method)
    refuse_unused(
        "on a sample size; capacity makes groups", groups=checked(study).groups, layout=study.layout
    )
    refuse_unused("on a sample size", group_model=method.group_model)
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
        adjusting = adjustment_options(method, procedure, NOMINAL_ALPHA, risk_model)
    else:
        refuse_unused("without adjust_alpha", procedure=procedure, risk_model=risk_model)

    search = Search(study, method, target, run, nsims is None, adjusting, power_method)
    n = search.find()
    found, inputs = search.steps[n], inputs_from(search.results[n])
    close = [
        size for size in (n - step, n) if size in search.steps and search.steps[size].too_close
    ]
    if close:
        inputs["warnings"] += (
            f"Too close to call: the power at n {text.joined(close, ' and ')} is within "
            "Monte Carlo error of the target. More studies may settle it; they are quick on "
            "engine sufficient.",
        )
    if study.n not in (None, n):
        inputs["warnings"] += ("The study's own n is replaced by the sample size.",)
    enrolment, notes = _enrolment(n, study, method, expected_dropout or 0)
    groups = completers = power_groups = None
    if capacity and split:
        groups = _split(enrolment, capacity, step, split)
        completers = _thinned(groups, n)
        leveled = replace(method, alpha=found.alpha)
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
        target=target,
        theta0=inputs["study"].theta0,
        too_close=bool(close),
        steps=tuple(Frozen(each._asdict()) for each in sorted(search.steps.values())),
        notes=notes,
        adjusted_alpha=found.alpha if adjusting else None,
        procedure=adjusting[0] if adjusting else None,
        risk_model=adjusting[2] if adjusting else None,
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
