"""`type1_error`: the chance of passing when the true ratio lies on a limit."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Unpack

from sdsim._base.errors import InputError, without_effect
from sdsim._base.messages import advice, advised
from sdsim._base.types import Axes, DataFrame, Figure, FigureSize, FilePath, Json, present
from sdsim._commands.job import job
from sdsim._engines.runner import DEFAULT_NSIMS, RunKeywords, run_of
from sdsim._methods.defaults import NOMINAL_ALPHA
from sdsim._methods.judge import Judge
from sdsim._methods.limits import risk_models_of
from sdsim._methods.method import DEFAULT_METHOD, Methods
from sdsim._options.jobs import checked
from sdsim._output import text
from sdsim._output.document import Document, Finding, Plot, Section, Text
from sdsim._risk import plot
from sdsim._risk.as_analyzed import (
    AsAnalyzed,
    ComparedRisks,
    on_the_real_analysis,
    risk_as_analyzed,
)
from sdsim._risk.consumer import ConsumerRisk, Point, is_above, misses_the_hypothesis, risk_at
from sdsim._risk.promised import Promiser
from sdsim._risk.survey import (
    Range,
    Survey,
    curve_of,
    jumping_cvs,
    with_both_sides,
    with_flat_range,
)
from sdsim._risk.words import on_the_groups, on_the_peak, on_the_search, outside_the_range
from sdsim._simulation.methods import methods_for, objections
from sdsim._simulation.results import Found, Inputs
from sdsim._simulation.words import assumptions, of_metric
from sdsim._study.metrics import UNNAMED
from sdsim._study.study import Study, merged, split
from sdsim._study.truth import mean_ratio


@dataclass(frozen=True, kw_only=True, repr=False)
class Risk:
    type1_error: float
    theta0: float | None
    mc_se: float | None
    interval: tuple[float, float] | None
    inflated: bool
    nominal: float
    risk_model: str | None
    maximum: Point | None
    curve: tuple[Point, ...] | None
    error: float | None
    inflated_maximum: bool | None
    sd_ratio: Range | None
    cv_r_range: Range | None
    type1_error_lower: float | None
    type1_error_upper: float | None


Risks = Found[Risk, Risk]


def _remarks(risk: Risk, study: Study, judge: Judge) -> Iterator[str]:
    nominal, is_adjustable = f"{risk.nominal:g}", not misses_the_hypothesis(study, judge)
    remedy = "To control it, use adjust-alpha." if is_adjustable else ""
    if risk.interval:
        yield "95% interval {:.5f} to {:.5f}".format(*risk.interval)
    if risk.type1_error_lower is not None and risk.type1_error_upper is not None:
        yield (
            f"It is {risk.type1_error_lower:.4f} at the lower limit, and "
            f"{risk.type1_error_upper:.4f} at the upper."
        )
    yield from on_the_groups(study)
    if not is_adjustable:
        yield f"Group model {judge.groups.name} does not in general estimate that ratio."
    if risk.inflated:
        yield advised(f"The type I error is inflated: it is above {nominal}.", remedy)
    elif risk.inflated_maximum:
        yield advised(
            f"The type I error is inflated at another CV: it is above {nominal} there.", remedy
        )
    elif risk.interval and risk.interval[1] > risk.nominal:
        yield (
            f"No inflation is shown at this CV: the type I error is {nominal} within Monte Carlo "
            "error."
        )
    else:
        yield f"The type I error is not inflated at this CV: it is at most {nominal}."
    if not (risk.maximum and risk.cv_r_range):
        return
    yield from on_the_peak(risk.maximum, risk.cv_r_range, "The type I error is highest")
    yield on_the_search(risk.cv_r_range, risk.sd_ratio)
    if risk.mc_se is not None and risk.sd_ratio:
        yield (
            "This maximum was estimated from new simulated studies, so the search for it does "
            "not bias it upwards."
        )
    elif risk.mc_se is not None:
        yield advised(
            "Because this is the highest of many simulated values, it tends to be too high.",
            "With sd_ratio, it is estimated again from new studies.",
        )
    if risk.inflated_maximum and is_adjustable:
        yield advice(
            "To control it at all of these CVs, use adjust-alpha with procedure worst-case."
        )


def _problem(found: Risks, name: str, most: int) -> ConsumerRisk:
    inputs, risk_model = found.inputs, found.metrics[name].risk_model
    return ConsumerRisk(inputs.studies[name], inputs.methods[name], risk_model, inputs.run(most))


def _curves(found: Risks) -> dict[str, tuple[Point, ...]]:
    return {
        name: own.curve or curve_of(_problem(found, name, DEFAULT_NSIMS))
        for name, own in found.metrics.items()
    }


def _is_map(risk: Risk) -> bool:
    return len(set(risk.sd_ratio or ())) == 2


def _figure(found: Risks, ax: Axes | None = None) -> Figure:
    inputs, whole, points = found.inputs, found.whole, _curves(found)
    nsims = inputs.nsims and (inputs.nsims if whole.curve else min(inputs.nsims, DEFAULT_NSIMS))
    desired = any(each.risk_model == "desired" for each in found.metrics.values())
    about = plot.About(inputs, whole.nominal, nsims, ["desired consumer risk model"] * desired)
    if _is_map(whole):
        peaks = {name: present(each.maximum) for name, each in found.metrics.items()}
        return plot.maps(about, points, peaks, ax)
    lines = {}
    for name, own in found.metrics.items():
        problem = _problem(found, name, nsims or 1)
        jumps = jumping_cvs(problem.method, own.risk_model)
        lines[name] = plot.RiskCurve(with_both_sides(problem, points[name]), jumps, own.type1_error)
    return plot.curves(about, lines, whole.sd_ratio[0] if whole.sd_ratio else None, ax)


def _as_analyzed(found: Risks, name: str) -> AsAnalyzed | None:
    """Of the highest risk if that was sought, and else of that at the assumed CVs."""
    own = found.metrics[name]
    top = (
        (risk_at(own.maximum), own.maximum["mc_se"])
        if own.maximum
        else (own.type1_error, own.mc_se)
    )

    def where(real: Promiser) -> Point:
        return real.highest(own.sd_ratio).point if own.maximum else real.at().point

    return risk_as_analyzed(found.inputs, name, own.risk_model, top, where)


def _document(found: Risks, real: Mapping[str, AsAnalyzed | None]) -> Document:
    what = "the highest type I error" if found.whole.maximum else "the type I error"
    findings = [
        Finding(
            f"Type I error{of_metric(name)} "
            f"{text.with_error(own.type1_error, own.mc_se, own.error)}"
            f" at a true ratio of {own.theta0:.6g}",
            [
                *_remarks(own, found.inputs.studies[name], found.inputs.judges[name]),
                *on_the_real_analysis(real[name], what),
            ],
        )
        for name, own in found.metrics.items()
    ]
    joint = (
        "All metrics must pass, so the type I error of the study is at most the highest of these."
    )
    over = "the CV of the reference" + (" and the ratio of the SDs" if _is_map(found.whole) else "")
    figure = Plot(f"The type I error as a function of {over}.", partial(_figure, found))
    models = {own.risk_model for own in found.metrics.values()} - {None}
    sections = [
        Section("Results", [Text([joint] if len(findings) > 1 else []), figure]),
        assumptions(found.inputs, [("Risk model", f"{each} limits") for each in models]),
    ]
    return Document("Type I error", findings, sections)


@dataclass(frozen=True, kw_only=True, repr=False)
class Type1ErrorResult(ComparedRisks, Risk):
    """The result of `type1_error`.

    With several metrics, each is tried alone, and the figures are those of the metric with the
    highest type I error. `maximum` is then the highest of all metrics, and `inflated` and
    `inflated_maximum` are true if they are for any metric.

    Attributes
    ----------
    type1_error, mc_se, interval
        The type I error, its Monte Carlo standard error and its 95% interval.
    error
        On the engine analytic, a bound on the numerical error.
    theta0
        The true ratio on the limit. With a ratio for each group, it is their geometric mean,
        weighted by the sizes of the groups.
    type1_error_lower, type1_error_upper
        The type I error at each limit that was tried.
    inflated
        Whether the whole 95% interval lies above `nominal` or, on the engine analytic, whether the
        type I error minus `error` does.
    curve, cv_r_range
        The type I error over CVwR, and the range that was searched. With `sd_ratio`, the curve is a
        map over CVwR and CVwT.
    maximum
        The highest point of the curve. The engine analytic refines it between the grid points. With
        `sd_ratio`, a simulated maximum is simulated again with the next seed.
    inflated_maximum
        Whether the maximum is above `nominal`, by more than chance can explain for the highest of
        so many points.

    Examples
    --------
    >>> study = sdsim.Study(design="2x2x4", n=34, cv=0.5)
    >>> result = sdsim.type1_error(study, "ema", maximum=True, engine="analytic")
    >>> result.inflated, result.inflated_maximum
    (False, True)
    """

    def _compare(self, name: str) -> AsAnalyzed | None:
        return _as_analyzed(self._found, name)

    def _document(self) -> Document:
        return _document(self._found, self._real)

    def to_frame(self) -> DataFrame:
        """A DataFrame of the type I error over CVwR. Without `maximum`, it is computed now."""
        import pandas as pd

        return pd.DataFrame(
            ({"metric": name} if name else {}) | dict(point)
            for name, points in _curves(self._found).items()
            for point in points
        )

    def plot(
        self,
        path: FilePath | None = None,
        *,
        ax: Axes | None = None,
        figure_size: FigureSize | None = None,
        dpi: int | None = None,
    ) -> Figure:
        """Draw the type I error over CVwR or, with a range in `sd_ratio`, over σwT/σwR too."""
        return self._saved(_figure(self._found, ax), path, figure_size, dpi)


def _highest(problem: ConsumerRisk, nominal: float, sd_ratio: Range | None) -> Json:
    if problem.run.simulates and not sd_ratio:  # a seed keeps the result that it was released with
        curve = curve_of(problem)
        peak, picked_from = max(curve, key=risk_at), len(curve)
        peak = with_flat_range(peak, peak, curve)
        cvs = curve[0]["cv_r"], curve[-1]["cv_r"]
    else:
        survey = Survey.of(problem, sd_ratio, complete=True)
        peak, picked_from = survey.measured_peak(), 1
        curve, cvs = survey.curve, survey.cvs
    inflated = is_above(peak, nominal, picked_from)
    return {"maximum": peak, "curve": curve, "inflated_maximum": inflated, "cv_r_range": cvs}


def _alone(
    problem: ConsumerRisk, nominal: float, maximum: bool, sd_ratio: Range | None
) -> tuple[Risk, Inputs]:
    sides, given = problem.on_each_side(), problem.study.theta0
    found, own, limit = sides[0], sides[0].whole, mean_ratio(sides[0].inputs.study)
    by_side = {mean_ratio(each.inputs.study) > 1: each.whole.power for each in sides}
    if given not in (None, limit):
        found = found.warning(
            f"The given true ratio {given:g} is replaced by the acceptance limit, {limit:.6g}."
        )
    risk = Risk(
        type1_error=own.power,
        type1_error_lower=by_side.get(False),
        type1_error_upper=by_side.get(True),
        theta0=limit,
        mc_se=own.mc_se,
        interval=own.interval,
        inflated=(own.interval[0] if own.interval else own.power - (own.error or 0)) > nominal,
        nominal=nominal,
        risk_model=problem.risk_model,
        maximum=None,
        curve=None,
        error=own.error,
        inflated_maximum=None,
        sd_ratio=sd_ratio,
        cv_r_range=None,
    )
    if maximum:
        # With its defaults filled in, as one of those can follow the CVs.
        problem = problem._replace(method=found.inputs.methods[UNNAMED])
        risk = replace(risk, **_highest(problem, nominal, sd_ratio))
    return risk, found.inputs


@job
def type1_error(
    study: Study,
    method: Methods = DEFAULT_METHOD,
    *,
    risk_model: str | None = None,
    maximum: bool = False,
    nominal: float = NOMINAL_ALPHA,
    sd_ratio: Sequence[float] | str | None = None,
    **how: Unpack[RunKeywords],
) -> Type1ErrorResult:
    """Compute the type I error, which is the probability of passing at an acceptance limit.

    The true ratio is put on the limit that applies at the true CVwR.

    Returns
    -------
    Type1ErrorResult
        The type I error at the study's CVs and, if you ask for it, its maximum.

    References
    ----------
    Schütz, "Reference-Scaled Average Bioequivalence", a vignette of PowerTOST.

    Examples
    --------
    >>> study = sdsim.Study(design="2x2x4", n=34, cv=0.35)
    >>> round(sdsim.type1_error(study, "ema", engine="analytic").type1_error, 4)
    0.065
    """
    run, methods = run_of(**how), methods_for(study, method)
    maximum, ends = checked("maximum", maximum), checked("sd_ratio", sd_ratio)
    if ends and not maximum:
        raise InputError("sd_ratio has no effect without maximum. Add that, or leave it out.")
    models, risks, alone = risk_models_of(methods, risk_model), {}, {}
    for name, part in split(study, list(methods)).items():
        problem = ConsumerRisk(part, methods[name], models[name], run)
        risks[name], alone[name] = _alone(problem, checked("nominal", nominal), maximum, ends)
    peaks = [each.maximum for each in risks.values() if each.maximum]
    whole = replace(
        max(risks.values(), key=lambda each: each.type1_error),
        inflated=any(each.inflated for each in risks.values()),
        maximum=max(peaks, key=risk_at, default=None),
        inflated_maximum=any(each.inflated_maximum for each in risks.values()) if peaks else None,
    )
    inputs = alone[name]._replace(
        study=merged(study, {name: each.study for name, each in alone.items()}),
        methods={name: each.methods[UNNAMED] for name, each in alone.items()},
        judges={name: each.judges[UNNAMED] for name, each in alone.items()},
        warnings=tuple(objections(methods)),
    )
    inputs = inputs.warning(
        *(line for each in alone.values() for line in each.warnings),
        *without_effect(
            "here, as each metric is simulated separately", correlation=study.correlation
        ),
        *(
            line
            for name, own in risks.items()
            for line in outside_the_range(name, inputs.studies[name], own.cv_r_range, ends)
        ),
    )
    return Type1ErrorResult._of(Found(whole, risks, inputs))
