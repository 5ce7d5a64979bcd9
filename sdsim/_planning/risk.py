"""`type1_error`: the chance of passing when the true ratio lies on a limit."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Unpack

from scipy import special

from sdsim._base.errors import without_effect
from sdsim._base.types import Axes, DataFrame, Figure, FilePath, Given
from sdsim._commands.job import job
from sdsim._engines.runner import DEFAULT_NSIMS, RunKeywords, run_of
from sdsim._methods.defaults import NOMINAL_ALPHA
from sdsim._methods.limits import risk_models_of
from sdsim._methods.method import DEFAULT_METHOD, Methods
from sdsim._options.jobs import checked
from sdsim._output import plots, text
from sdsim._output.document import Document, Finding, Plot, Section, Text
from sdsim._planning.consumer import ConsumerRisk, Point, risk_at
from sdsim._simulation.methods import methods_for, objections
from sdsim._simulation.results import ByMetric, Found, Inputs
from sdsim._simulation.words import assumptions, of_metric, title_of
from sdsim._study.metrics import UNNAMED
from sdsim._study.study import Study, merged, split
from sdsim._study.truth import within_cvs


@dataclass(frozen=True, kw_only=True, repr=False)
class Risk:
    type1_error: float
    theta0: float | None
    mc_se: float | None
    interval: tuple[float, float] | None
    inflated: bool
    nominal: float
    risk_model: str | None
    maximum: Given  # a point of the curve, or None
    curve: tuple[Point, ...] | None
    error: float | None
    inflated_maximum: bool | None


Risks = Found[Risk, Risk]


def _remarks(risk: Risk) -> Iterator[str]:
    nominal = f"{risk.nominal:g}"
    if risk.interval:
        yield "95% interval {:.5f} to {:.5f}".format(*risk.interval)
    if risk.inflated:
        yield f"Inflated: the risk is above {nominal}. See adjust-alpha."
    elif risk.inflated_maximum:
        yield f"Inflated at another CV: above {nominal}. See adjust-alpha."
    elif risk.interval and risk.interval[1] > risk.nominal:
        yield f"No inflation shown at this CV: the risk is {nominal} within Monte Carlo error."
    else:
        yield f"Not inflated at this CV: the risk is at most {nominal}."
    if (peak := risk.maximum) and risk.curve:
        highest = text.with_error(peak["type1_error"], peak["mc_se"], peak["error"])
        yield f"Highest at CVwR {text.percent(peak['cv_r'])}: {highest}"
        if not risk.curve[0]["cv_r"] + 1e-4 < peak["cv_r"] < risk.curve[-1]["cv_r"] - 1e-4:
            yield "That is the end of the range searched; beyond it the risk may be higher."


def _curves(found: Risks) -> dict[str, tuple[Point, ...]]:
    inputs, run = found.inputs, found.inputs.run(DEFAULT_NSIMS)
    return {
        name: own.curve
        or ConsumerRisk(inputs.studies[name], inputs.methods[name], own.risk_model, run).curve()
        for name, own in found.metrics.items()
    }


def _figure(found: Risks, ax: Axes | None = None) -> Figure:
    inputs, nominal, curves = found.inputs, found.whole.nominal, _curves(found)
    figure, [axes] = plots.panels(ax=ax)
    for index, (name, points) in enumerate(curves.items()):
        cvs, label = (
            [x["cv_r"] for x in points],
            plots.label(name) or "Type I error at the true limit",
        )
        plots.curve(axes, cvs, list(map(risk_at, points)), 2 * index, label=label)
        plots.highlight(axes, within_cvs(inputs.studies[name])[1], found.metrics[name].type1_error)
    plots.guide(axes, nominal, f"Nominal {nominal:g}")
    in_step = "" if inputs.study.cv else ", with that of T in step"
    axes.set(xlabel=f"Within-subject CV of R{in_step}", ylabel="Type I error")
    plots.entitle(figure, [axes], title_of(inputs, ("cv", "cv_t", "cv_r", "theta0", "correlation")))
    axes.set_ylim(0, 1.15 * max(nominal, *(risk_at(x) for each in curves.values() for x in each)))
    axes.legend()
    return figure


def _document(found: Risks) -> Document:
    findings = [
        Finding(
            f"Type I error{of_metric(name)} "
            f"{text.with_error(own.type1_error, own.mc_se, own.error)}"
            f" at a true ratio of {own.theta0:.6g}",
            list(_remarks(own)),
        )
        for name, own in found.metrics.items()
    ]
    joint = "All metrics must pass, so the study's risk is at most the highest of these."
    plot = Plot("The type I error over the CV of the reference.", partial(_figure, found))
    models = {own.risk_model for own in found.metrics.values()} - {None}
    sections = [
        Section("Results", [Text([joint] if len(findings) > 1 else []), plot]),
        assumptions(found.inputs, [("Risk model", f"{each} limits") for each in models]),
    ]
    return Document("Type I error", findings, sections)


@dataclass(frozen=True, kw_only=True, repr=False)
class Type1ErrorResult(ByMetric, Risk):
    """`inflated` means that the whole 95% interval lies above `nominal`.
    `maximum` is the highest point of `curve`, the risk over CVwR; on engine analytic, the peak
    between its points, with `error` as in `PowerResult`. `inflated_maximum` says whether that is
    above `nominal`, by more than chance allows the highest of so many points.
    With several metrics, each is tried alone, and the figures are those of the highest risk."""

    def _document(self) -> Document:
        return _document(self._found)

    def to_frame(self) -> DataFrame:
        """The risk over CVwR, simulated now unless `maximum` asked for it before."""
        import pandas as pd

        return pd.DataFrame(
            ({"metric": name} if name else {}) | dict(point)
            for name, points in _curves(self._found).items()
            for point in points
        )

    def plot(self, path: FilePath | None = None, *, ax: Axes | None = None) -> Figure:
        """The risk curve over CVwR, at the study's ratio of the variances of T and R."""
        return self._saved(_figure(self._found, ax), path)


def _is_above(peak: Point, points: int, nominal: float) -> bool:
    margin = -special.ndtri(0.025 / points) * (peak["mc_se"] or 0) + (peak["error"] or 0)
    return bool(peak["type1_error"] - margin > nominal)


def _alone(problem: ConsumerRisk, nominal: float, maximum: bool) -> tuple[Risk, Inputs]:
    found, given = problem.on_the_worse_side(), problem.study.theta0
    own, curve = found.whole, problem.curve() if maximum else None
    peak = problem.peak(curve) if curve else None
    if given not in (None, own.theta0):
        found = found.warning(f"theta0 {given:g} is replaced by the limit, {own.theta0:.6g}.")
    risk = Risk(
        type1_error=own.power,
        theta0=own.theta0,
        mc_se=own.mc_se,
        interval=own.interval,
        inflated=(own.interval[0] if own.interval else own.power - (own.error or 0)) > nominal,
        nominal=nominal,
        risk_model=problem.risk_model,
        maximum=peak,
        curve=curve,
        error=own.error,
        inflated_maximum=_is_above(peak, len(curve), nominal) if peak and curve else None,
    )
    return risk, found.inputs


@job
def type1_error(
    study: Study,
    method: Methods = DEFAULT_METHOD,
    *,
    risk_model: str | None = None,
    maximum: bool = False,
    nominal: float = NOMINAL_ALPHA,
    **how: Unpack[RunKeywords],
) -> Type1ErrorResult:
    """The consumer risk, with the true ratio on the limit that holds at the true CVwR."""
    run, methods = run_of(**how), methods_for(study, method)
    models, risks, alone = risk_models_of(methods, risk_model), {}, {}
    for name, part in split(study, list(methods)).items():
        problem = ConsumerRisk(part, methods[name], models[name], run)
        risks[name], alone[name] = _alone(
            problem, checked("nominal", nominal), checked("maximum", maximum)
        )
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
        *without_effect("here, as each metric is tried alone", correlation=study.correlation),
    )
    return Type1ErrorResult._of(Found(whole, risks, inputs))
