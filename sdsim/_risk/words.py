"""Where a risk was sought, where it is highest, and where a level holds."""

from collections.abc import Iterator

from sdsim._base.messages import advised
from sdsim._output import text
from sdsim._risk.consumer import Point
from sdsim._risk.survey import Range
from sdsim._simulation.words import NO_INTERACTION, of_metric
from sdsim._study.study import Study
from sdsim._study.truth import lacks_interaction, sd_ratio_of, within_cvs

BY_MODEL_II = advised(
    "The type I error refers to the mean ratio of the groups, weighted by their sizes, which "
    "in general only models II and III estimate.",
    "With those models, adjust-alpha can control it.",
)
_RISK_MODELS = {
    "implied": "The type I error is computed at the limits that the FDA's rule implies, which "
    "widen where scaling starts (the implied risk model).",
    "desired": "The type I error is that of the FDA's desired consumer risk model, whose true "
    "limits widen from a σwR of 0.25 on. At the limits that the rule itself implies, the type I "
    "error is higher, and this significance level does not control it.",
}


def on_the_risk_model(risk_model: str | None) -> list[str]:
    return [_RISK_MODELS[risk_model]] if risk_model else []


def on_what_it_rests(study: Study, risk_model: str | None) -> Iterator[str]:
    """What a level assumes beside the CVs."""
    yield from on_the_risk_model(risk_model)
    if lacks_interaction(study):
        yield (
            f"The significance level assumes {NO_INTERACTION}. Such an interaction would change "
            "the type I error."
        )


def risk_with_error(point: Point) -> str:
    return text.with_error(point["type1_error"], point["mc_se"], point["error"])


def cvs_in_words(cv_t: float, cv_r: float) -> str:
    if cv_t == cv_r:
        return f"CVwR and CVwT {text.percent(cv_r)}"
    cvs = f"CVwR {text.percent(cv_r)} and CVwT {text.percent(cv_t)}"
    return f"{cvs} (σwT/σwR {sd_ratio_of(cv_t, cv_r):.3g})"


def range_in_words(cvs: Range, sd_ratio: Range | None) -> str:
    ratio = "the assumed σwT/σwR"
    if sd_ratio:
        low, high = sd_ratio
        ratio = f"σwT/σwR {low:g}" if low == high else f"σwT/σwR from {low:g} to {high:g}"
    return f"a true CVwR from {100 * cvs[0]:.3g}% to {100 * cvs[1]:.3g}%, with {ratio}"


def on_the_peak(peak: Point, cvs: Range, lead: str) -> Iterator[str]:
    if flat := peak.get("cv_r_flat"):
        ratio = round(sd_ratio_of(peak["cv_t"], peak["cv_r"]), 2)
        yield (
            f"{lead}, and constant within its error, for {range_in_words(flat, (ratio, ratio))}: "
            f"{risk_with_error(peak)}"
        )
        return
    place = cvs_in_words(peak["cv_t"], peak["cv_r"])
    yield f"{lead} at {place} and a true ratio of {peak['theta0']:.6g}: {risk_with_error(peak)}"
    if not cvs[0] + 1e-4 < peak["cv_r"] < cvs[1] - 1e-4:
        yield (
            "This maximum lies at the end of the range that was searched, so the type I error "
            "may be higher beyond it."
        )


def on_the_search(cvs: Range, sd_ratio: Range | None) -> str:
    return f"The search covers {range_in_words(cvs, sd_ratio)}."


def outside_the_range(
    name: str, study: Study, cvs: Range | None, sd_ratio: Range | None
) -> Iterator[str]:
    if not (cvs and sd_ratio):
        return
    cv_t, cv_r = within_cvs(study)
    ratio, missed = sd_ratio_of(cv_t, cv_r), "so the search does not cover the study itself"
    if not sd_ratio[0] - 1e-3 <= ratio <= sd_ratio[1] + 1e-3:
        yield advised(
            f"The assumed σwT/σwR{of_metric(name)}, {ratio:.3g}, lies outside the range that "
            f"was searched, {missed}.",
            "Give a wider range as sd_ratio.",
        )
    if cv_r > cvs[1] + 1e-6:
        yield advised(
            f"At the assumed CVwR{of_metric(name)}, the range of σwT/σwR reaches a CVwT above "
            f"500%, {missed} at every ratio.",
            "Lower the upper end of sd_ratio.",
        )


def on_the_groups(study: Study) -> Iterator[str]:
    """What the ratio and the CV of a risk stand for, where the groups have their own."""
    if study.group_theta0:
        yield (
            "The hypothesis is about the mean of the groups' log ratios, weighted by their sizes. "
            "The ratios were shifted together until that mean lay on the limit."
        )
    if study.group_cv:
        yield "Each CVwR refers to the mean of the groups' variances, weighted by their sizes."
