"""`sensitivity`: how far each assumption may be off before the power falls too low."""

import functools
import itertools
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Unpack

import numpy as np

from sdsim._base import values
from sdsim._base.errors import (
    InputError,
    InvalidValue,
    NotEstimable,
    refuse_unused,
)
from sdsim._base.lognormal import cv_of
from sdsim._base.search import smallest
from sdsim._base.types import DataFrame, Figure, FigureSize, FilePath
from sdsim._commands.job import job
from sdsim._engines.runner import RunKeywords, run_of
from sdsim._exact.quadrature import ROUGH_ERROR
from sdsim._methods.method import DEFAULT_METHOD, Methods
from sdsim._options.jobs import checked
from sdsim._output import text
from sdsim._output.document import Document
from sdsim._output.progress import tracked
from sdsim._planning.enrolment import enrolment_for
from sdsim._planning.figures import Margins, Sensitivity
from sdsim._planning.search import Search, rises_with_n
from sdsim._planning.sensitivity_document import LIMITS, document_of, figure_of, frame_of
from sdsim._planning.steps import DECISIVE, UNTIL_DECIDED
from sdsim._simulation.curves import Axis, metric_axis, weakest
from sdsim._simulation.methods import methods_for
from sdsim._simulation.power import Power, Powers, power_of
from sdsim._simulation.results import ByMetric, Found
from sdsim._simulation.simulation import Simulation, simulation_of
from sdsim._study.study import Study, has_fixed_size, layout_of, with_completers

_CVS, _RATIOS = (0.01, values.MAX_CV), (0.1, 10.0)  # the ranges that are searched
_LONGEST_CYCLE = 24


@dataclass(frozen=True, kw_only=True, repr=False)
class SensitivityResult(ByMetric, Sensitivity):
    """The result of `sensitivity`, in which one assumption is changed at a time.

    A limit is None if the power stays above `min_power` over the whole range.

    Attributes
    ----------
    cv_limit, cv_limit_lower
        The CVs above and below the assumed one at which the power falls to `min_power`.
    theta0_limit, theta0_limit_other
        The same for the true ratio, on its own side of 1 and on the other side.
    n_limit, power_at_n_limit
        The smallest number of subjects who must complete the study, and their power.
    errors
        The Monte Carlo standard error of each limit or, on the engine analytic, a bound on its
        numerical error.
    by_metric, driver
        With several metrics, all of which must pass, the limits of each metric; and the metric with
        the lowest power, whose limits of the CV and the ratio the other attributes give. `n_limit`
        refers to all metrics together.

    Examples
    --------
    >>> study = sdsim.Study(design="2x2x2", n=28, cv=0.25, theta0=0.95)
    >>> sdsim.sensitivity(study, "abe", engine="analytic").n_limit
    23
    """

    def _document(self) -> Document:
        return document_of(self._found)

    def to_frame(self) -> DataFrame:
        """Compute the three curves that `plot` draws, as a DataFrame."""
        return frame_of(self._found)

    def plot(
        self,
        path: FilePath | None = None,
        *,
        figure_size: FigureSize | None = None,
        dpi: int | None = None,
    ) -> Figure:
        """Draw the power as a function of the CV, of the ratio and of the number of completers."""
        return self._saved(figure_of(self._found), path, figure_size, dpi)


def _steps(start: float, end: float, ratio: float, corners: Iterable[float] = ()) -> list[float]:
    """From start to end in growing strides, and through every corner, where power may dip."""
    strides = np.cumsum(np.log(ratio) * 1.1 ** np.arange(60))
    steps = {*(start * np.exp(strides * np.sign(end - start))), *corners, end}
    return sorted(
        (x for x in steps if min(start, end) <= x <= max(start, end)), reverse=end < start
    )


def _limit(
    power_at: Callable[[float], Power],
    roughly_at: Callable[[float], Power],
    path: list[float],
    least: float,
) -> tuple[float | None, float | None]:
    """Where along the path the power first falls to `least`, and the error of that."""
    from scipy.optimize import brentq

    with suppress(InvalidValue):  # the path ends where CVwT would pass its own limit
        for inside, outside in itertools.pairwise(path):
            if roughly_at(outside).power < least + ROUGH_ERROR and power_at(outside).power < least:
                tolerance = outside * (1e-8 if power_at(outside).mc_se is None else 2e-5)
                root = brentq(lambda x: power_at(x).power - least, inside, outside, xtol=tolerance)
                step = abs(outside - inside) / 8
                rise = roughly_at(root + step).power - roughly_at(root - step).power
                error = power_at(root).mc_se or power_at(root).error or 0
                return float(root), float(error / max(abs(rise) / (2 * step), 1e-9) + tolerance)
    return None, None


def _margins(name: str, planned: Simulation, least: float) -> Margins:
    inputs, run, fits = planned.inputs, planned.run, planned.first.fits
    judge, rough = inputs.judges[name], replace(run, rough=not run.simulates)
    has_corners = judge.reference and not judge.preset.is_opaque
    corners = cv_of(judge.corners(0.01, 1.8, 2) ** 2) if has_corners else []
    dips = [corner * each for corner in corners for each in (0.85, 0.92, 1, 1.08)]
    found = []
    for over in tracked(("cv", "theta0"), "Searching for the limits", quiet=run.quiet):
        axis = metric_axis(inputs, over, name)
        start = axis.here or 1.0

        @functools.cache
        def power_at(is_rough: bool, value: float, axis: Axis = axis) -> Power:
            study, how = axis.study_at(value), rough if is_rough else run
            return power_of(simulation_of(study, inputs.methods, how, fits=fits)).whole

        powers = partial(power_at, False), partial(power_at, rough.rough)
        ends = _CVS[::-1] if over == "cv" else _RATIOS[:: 1 if start <= 1 else -1]
        for end in ends:
            steps = _steps(start, end, 1.12, dips) if over == "cv" else _steps(start, end, 1.025)
            found.append(_limit(*powers, [start, *steps], least))
    limits, errors = (dict(zip(LIMITS, each, strict=True)) for each in zip(*found, strict=True))
    return Margins(**limits, errors=errors)


def _fewest(simulation: Simulation, planned: Powers, least: float) -> tuple[int, float, list[str]]:
    inputs, run, results = planned.inputs, simulation.run, dict[int, Power]()
    n = layout_of(inputs.study).n

    def holds(size: int) -> bool:
        with suppress(NotEstimable):
            study = with_completers(inputs.study, size)
            results[size] = power_of(simulation_of(study, inputs.methods, run)).whole
        return size in results and results[size].power >= least

    fewest = smallest(holds, max(int(0.75 * n), 1), 1, n) or n
    if not rises_with_n(simulation, only_grows=True):  # it may dip as the cells lose in turn
        cycle = min(len(simulation.first.truth.layout.cells), _LONGEST_CYCLE)
        above = range(fewest + 1, min(fewest + cycle, n))
        fewest = max((size + 1 for size in above if not holds(size)), default=fewest)
    close = [
        size
        for size in (fewest - 1, fewest)
        if size in results
        and abs(results[size].power - least) < DECISIVE * (results[size].mc_se or 0)
    ]
    warning = (
        "The smallest number of completers may be off by one, because the power at n "
        f"{text.joined(close, ' and ')} is within Monte Carlo error of {least:g}."
    )
    return fewest, results.get(fewest, planned.whole).power, [warning] if close else []


@job
def sensitivity(
    study: Study,
    method: Methods = DEFAULT_METHOD,
    *,
    target: float | None = None,
    min_power: float = 0.7,
    **how: Unpack[RunKeywords],
) -> SensitivityResult:
    """Find the CV, the ratio and the number of subjects at which the power falls to `min_power`.

    If the study has no `n`, it gets the sample size that reaches `target`.

    Returns
    -------
    SensitivityResult
        The limit of each assumption.

    Examples
    --------
    >>> study = sdsim.Study(design="2x2x2", cv=0.25, theta0=0.95)
    >>> result = sdsim.sensitivity(study, "abe", engine="analytic")
    >>> result.n, round(result.cv_limit, 3)
    (28, 0.284)
    """
    run, methods = replace(run_of(**how), passes_only=True), methods_for(study, method)
    least, warnings = checked("min_power", min_power), []
    if study.n is None and not has_fixed_size(study):
        target = goal = checked("target", target, 0.8)
        if least >= goal:
            raise InputError(f"min_power {least:g} is not below the target {goal:g}. Lower it.")
        search = Search(study, methods, goal, run, None if how.get("nsims") else UNTIL_DECIDED)
        study = replace(study, n=(n := search.find()))
        warnings = search.too_close(n)
    else:
        refuse_unused("together with n", target=target)
    simulation = simulation_of(study, methods, run)
    planned, n = power_of(simulation), layout_of(study).n
    if planned.whole.power <= least:
        raise InputError(
            f"The power at that n is only {planned.whole.power:.4f}, no more than min_power "
            f"{least:g}. Raise n, or lower min_power."
        )
    margins = {name: _margins(name, simulation, least) for name in methods}
    fewest, power_there, unsure = _fewest(simulation, planned, least)
    whole = Sensitivity(
        **vars(margins[weakest(planned.metrics)]),
        n=n,
        power=planned.whole.power,
        mc_se=planned.whole.mc_se,
        error=planned.whole.error,
        theta0=planned.whole.theta0,
        notes=enrolment_for(n, study, methods, 0)[1],
        driver=weakest(planned.metrics) if len(methods) > 1 else None,
        target=target,
        min_power=least,
        n_limit=fewest,
        power_at_n_limit=power_there,
    )
    return SensitivityResult._of(Found(whole, margins, planned.inputs.warning(*warnings, *unsure)))
