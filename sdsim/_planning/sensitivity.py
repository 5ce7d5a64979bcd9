"""`sensitivity`: how far each assumption may fail before the power falls to a least value."""

import functools
import itertools
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sdsim._base import values
from sdsim._base.errors import InputError, refuse_unused, silenced, warn
from sdsim._base.frozen import Frozen
from sdsim._base.lognormal import cv_of
from sdsim._base.search import smallest
from sdsim._commands.repeat import call_of
from sdsim._engines.runner import Run, run_of
from sdsim._methods.custom import skipping_refusals
from sdsim._methods.method import DEFAULT_METHOD, Methods
from sdsim._output import plots, text
from sdsim._output.files import FilePath
from sdsim._output.page import Page, Reportable
from sdsim._output.progress import tracked
from sdsim._planning.enrolment import enrolment_for
from sdsim._planning.pages import sensitivity_page
from sdsim._planning.power import PowerResult, power_of
from sdsim._planning.sample_size import sample_size
from sdsim._planning.search import DECISIVE
from sdsim._simulation.curves import Axis, metric_axis, run_like, title_of, weakest
from sdsim._simulation.methods import wrapped
from sdsim._simulation.results import Simulated, inputs_from, power_word
from sdsim._simulation.simulation import simulation_of
from sdsim._study.metrics import UNNAMED
from sdsim._study.study import Study, checked, layout_of

_CVS, _RATIOS = (0.01, values.MAX_CV), (0.1, 10.0)  # the ranges that are searched
_LIMITS = {
    "cv_limit": "The CV may rise to",
    "cv_limit_lower": "The CV may fall to",
    "theta0_limit": "The ratio may move out to",
    "theta0_limit_other": "On the other side, to",
}


@dataclass(frozen=True, kw_only=True, repr=False)
class SensitivityResult(Simulated, Reportable):
    """One assumption moves at a time. A limit is None if the power holds over the whole range.

    `errors` has each limit's Monte Carlo SE or, on engine analytic, a bound on its error.
    `n_limit` is the least number of completers, whose power is `power_at_n_limit`.
    With several metrics, all must pass; `by_metric` has the limits as each one moves, and the
    top level those of `driver`.
    """

    n: int
    power: float
    mc_se: float | None
    error: float | None
    target: float | None
    min_power: float
    cv_limit: float | None
    cv_limit_lower: float | None
    theta0_limit: float | None
    theta0_limit_other: float | None
    errors: Mapping[str, float | None]
    n_limit: int
    power_at_n_limit: float
    theta0: Any
    by_metric: Mapping[str, Mapping[str, Any]] | None
    driver: str | None
    notes: tuple[str, ...]

    @property
    def _limits(self) -> Mapping[str, Mapping[str, Any]]:
        return self.by_metric or {UNNAMED: vars(self)}

    @property
    def _headline(self) -> str:
        power = text.with_error(self.power, self.mc_se, self.error)
        return f"n {self.n}: {power_word(self.study)} {power}."

    @property
    def _fewest(self) -> str:
        return (
            f"At least {self.n_limit} of the {self.n} must complete, for a power of "
            f"{self.power_at_n_limit:.4f}."
        )

    def _columns(self) -> dict[str, dict[str, str]]:
        def cell(limits: Mapping[str, Any], key: str) -> str:
            value, error = limits[key], limits["errors"][key]
            if value is None:
                return "no limit found"
            return text.with_error(value, error, None if self.nsims else error)

        return {
            name: {label: cell(limits, key) for key, label in _LIMITS.items()}
            for name, limits in self._limits.items()
        }

    def _report(self) -> str:
        lead = f"{self._headline} For it to stay at {self.min_power:g} or more:"
        return self._framed(
            lead,
            text.side_by_side(self._columns()),
            "\n".join(f"  {x}" for x in (self._fewest, *self.notes)),
        )

    def _page(self) -> Page:
        return sensitivity_page(self)

    def _figures(self) -> list[tuple[str, Any]]:
        return [("The power as one assumption moves at a time.", self.plot())]

    def _axes(self) -> dict[str, Axis]:
        metrics, name = list(wrapped(self.method)), self.driver or next(iter(wrapped(self.method)))
        found = {}
        for over, keys in (("cv", list(_LIMITS)[:2]), ("theta0", ["theta0_limit"])):
            axis = metric_axis(self.study, over, metrics, name)
            marks = [x for x in (axis.here, *(getattr(self, key) for key in keys)) if x]
            margin = 1.15 if over == "cv" else 1.01
            low, high = min(marks) / margin, max(marks) * margin
            if len(marks) == 1:
                low, high = low / margin**4, high * margin**4
            found[over] = axis._replace(grid=np.linspace(low, high, 21))
        sizes = np.unique(np.linspace(self.n_limit - 2, self.n, 21).astype(int))
        found["n"] = Axis(
            "Completers", self.n, sizes, lambda n: replace(self.study, n=n, dropout=None), ("n",)
        )
        return found

    def to_frame(self) -> Any:
        """The three curves of the figure, worked out now."""
        import pandas as pd

        run, rows = run_like(self, 100_000), []
        for over, axis in self._axes().items():
            for value in axis.grid:
                with skipping_refusals():
                    found = power_of(simulation_of(axis.study_at(value), self.method, run))
                    rows.append(
                        {"over": over, "value": value, "power": found.power, "mc_se": found.mc_se}
                    )
        return pd.DataFrame(rows)

    def plot(self, path: FilePath | None = None) -> Any:
        """The power over the CV, the ratio and the number of completers."""
        points, (figure, panels) = self.to_frame(), plots.panels(3, height=3.8, width=2.6)
        for axes, (over, axis) in zip(panels, self._axes().items(), strict=True):
            own = points[points.over == over]
            plots.curve(axes, own.value, own.power)
            if not (over == "n" and self.study.dropout):  # its n then counts the enrolled
                plots.highlight(axes, axis.here or 0, self.power)
            plots.guide(axes, self.min_power, f"Least power {self.min_power:g}")
            for limit in filter(
                None, (getattr(self, f"{over}_limit{x}", None) for x in ("", "_lower"))
            ):
                axes.axvline(limit, color="0.35", linestyle=":", linewidth=1)
                axes.annotate(
                    f"{limit:.4g}",
                    (limit, 0.03),
                    (3, 0),
                    ("data", "axes fraction"),
                    "offset points",
                )
            axes.set(
                xlabel=axis.label,
                ylim=(
                    min(points.power.min(), self.min_power) - 0.04,
                    min(points.power.max() + 0.03, 1.005),
                ),
            )
        panels[0].set_ylabel(power_word(self.study).capitalize())
        panels[2].locator_params("x", integer=True)
        panels[2].legend(loc="best", fontsize="small")
        plots.entitle(panels, title_of(self).replace("\n", "\nPlanned with ", 1))
        return plots.finished(figure, path, self)


def _steps(start: float, end: float, ratio: float, corners: Iterable[float] = ()) -> list[float]:
    """From start to end in growing strides, and through every corner, where power may dip."""
    strides = np.cumsum(np.log(ratio) * 1.1 ** np.arange(60))
    steps = {*(start * np.exp(strides * np.sign(end - start))), *corners, end}
    return sorted(
        (x for x in steps if min(start, end) <= x <= max(start, end)), reverse=end < start
    )


def _limit(
    power_at: Callable[[float], PowerResult], path: list[float], least: float
) -> tuple[float | None, float | None]:
    """Where along the path the power first falls to `least`, and the error of that."""
    from scipy.optimize import brentq

    with skipping_refusals():  # the path ends where CVwT would pass its own limit
        for inside, outside in itertools.pairwise(path):
            found = power_at(outside)
            if found.power < least:
                exact = found.mc_se is None
                tolerance = outside * (1e-8 if exact else 2e-5)
                root = brentq(lambda x: power_at(x).power - least, inside, outside, xtol=tolerance)
                step = abs(outside - inside) / 8
                slope = abs(power_at(root + step).power - power_at(root - step).power) / (2 * step)
                doubt = power_at(root).mc_se or power_at(root).error or 0
                return float(root), float(doubt / max(slope, 1e-9) + tolerance)
    return None, None


def _limits_of(name: str, planned: PowerResult, run: Run, least: float) -> Frozen:
    study, metrics = planned.study, list(wrapped(planned.method))
    judge = simulation_of(study, planned.method, run).metrics[name].judge
    corners = (
        cv_of(judge.corners(0.01, 1.8)[:2] ** 2) if judge.reference and not judge.is_opaque else []
    )
    dips = [corner * each for corner in corners for each in (0.85, 0.92, 1, 1.08)]
    found = []
    for over in tracked(("cv", "theta0"), "Seeking the limits", quiet=run.quiet):
        axis = metric_axis(study, over, metrics, name)
        start = axis.here or 1.0

        @functools.cache
        def power_at(value: float, axis: Axis = axis) -> PowerResult:
            return power_of(simulation_of(axis.study_at(value), planned.method, run))

        ends = _CVS[::-1] if over == "cv" else _RATIOS[:: 1 if start <= 1 else -1]
        for end in ends:
            steps = _steps(start, end, 1.12, dips) if over == "cv" else _steps(start, end, 1.025)
            found.append(_limit(power_at, [start, *steps], least))
    limits, errors = (dict(zip(_LIMITS, each, strict=True)) for each in zip(*found, strict=True))
    return Frozen(limits, errors=Frozen(errors))


def _fewest(planned: PowerResult, run: Run, least: float) -> tuple[int, float, list[str]]:
    n, results = layout_of(planned.study).n, {}

    def holds(size: int) -> bool:
        with skipping_refusals():
            results[size] = power_of(
                simulation_of(replace(planned.study, n=size, dropout=None), planned.method, run)
            )
        return size in results and results[size].power >= least

    fewest = smallest(holds, max(int(0.75 * n), 1), 1, n) or n
    close = [
        size
        for size in (fewest - 1, fewest)
        if size in results
        and abs(results[size].power - least) < DECISIVE * (results[size].mc_se or 0)
    ]
    doubt = (
        f"n_limit may be one off: the power at n {text.joined(close, ' and ')} is within Monte "
        f"Carlo error of {least:g}."
    )
    return fewest, results.get(fewest, planned).power, [doubt] if close else []


def sensitivity(
    study: Study,
    method: Methods = DEFAULT_METHOD,
    *,
    target: float | None = None,
    min_power: float = 0.7,
    engine: str = "subjects",
    nsims: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
    quiet: bool = False,
) -> SensitivityResult:
    """The CV, the ratio and the number of completers at which the power falls to `min_power`.

    The study is planned for `target` (default 0.8), unless it has its n.
    """
    call = call_of("sensitivity", locals())
    run, least = (
        run_of(engine, nsims, seed, threads, executor, quiet),
        values.target("min_power", min_power),
    )
    if checked(study).groups or study.layout:
        raise InputError(
            "Groups or a layout fix who completes, which is varied here. Give design and n."
        )
    warnings: list[str] = []
    if study.n is None:
        target = values.target("target", target or 0.8)
        if least >= target:
            raise InputError(f"min_power {least:g} is not below the target {target:g}. Lower it.")
        with silenced():
            options: dict[str, Any] = run.keywords() | {"nsims": nsims, "seed": seed}
            size = sample_size(study, method, target=target, **options)
        study, warnings = replace(study, n=size.n), list(size.warnings)
    else:
        refuse_unused("beside n", target=target)
    planned = power_of(simulation_of(study, method, run))
    if planned.power <= least:
        raise InputError(
            f"The power at that n is only {planned.power:.4f}, no more than min_power {least:g}. "
            "Raise n, or lower min_power."
        )
    by_metric = {name: _limits_of(name, planned, run, least) for name in wrapped(planned.method)}
    fewest, power_there, doubts = _fewest(planned, run, least)
    inputs = inputs_from(planned)
    inputs["warnings"] = tuple(dict.fromkeys([*warnings, *planned.warnings, *doubts]))
    warn(inputs["warnings"])
    return SensitivityResult(
        n=layout_of(study).n,
        power=planned.power,
        mc_se=planned.mc_se,
        error=planned.error,
        target=target,
        min_power=least,
        **by_metric[weakest(planned.by_metric)],
        n_limit=fewest,
        notes=enrolment_for(layout_of(study).n, study, wrapped(planned.method), 0)[1],
        _call=call,
        power_at_n_limit=power_there,
        theta0=planned.theta0,
        by_metric=None if UNNAMED in by_metric else Frozen(by_metric),
        driver=weakest(planned.by_metric) if len(by_metric) > 1 else None,
        **inputs,
    )
