"""A method in whole sentences, for a protocol or a study report."""

import math

from sdsim._methods import rules
from sdsim._methods.method import Method, preset_of
from sdsim._output.text import limits_span

_MODELS = {
    "anova": "an ANOVA with all effects fixed",
    "isc": "intra-subject contrasts",
    "random-subject": "a mixed model with a random effect of the subject, fitted by REML",
    "mixed": "the FDA's mixed model for replicate designs, fitted by REML",
    "welch": "Welch's t test",
    "nonparametric": "Wilcoxon's rank sums, with the Hodges–Lehmann estimate",
}
_BOUND = "the upper confidence bound of (μT − μR)² − k²σ²wR"
_BOUNDS = {
    rules.HOWE: f"{_BOUND}, by Howe's method, must be at most 0",
    rules.HYSLOP: f"{_BOUND}, in Hyslop's form, must be at most 0",
    rules.NONCENTRAL: "the noncentral t test must show that |μT − μR|/σwR is below k",
    rules.EXPANDING: "the limits of the interval are exp(± k swR)",
    rules.WIDENED: "the limits of the interval are 75.00% to 133.33%",
}


def _scaling(method: Method) -> list[str]:
    preset, found = preset_of(method), []
    if preset.test != rules.UNSCALED:
        start = "In addition," if preset.narrow else "At any CVwR,"
        if method.cv_switch:
            start = (
                f"If CVwR is above {100 * method.cv_switch:g}%, that criterion gives way to this "
                "one:"
            )
        constant = f", with k = {method.r_const:.6g}" if method.r_const else ""
        found.append(f"{start} {_BOUNDS[preset.test]}{constant}.")
    if method.cv_cap and method.cv_cap < math.inf:
        found.append(
            f"Above a CVwR of {100 * method.cv_cap:g}%, the interval must lie within the limits at "
            "that CV."
        )
    if method.pe_constraint:
        found.append("The point estimate must still lie within the unscaled limits.")
    if preset.narrow:
        found.append(f"The upper 90% limit of σwT/σwR must be at most {rules.MAX_SD_RATIO:g}.")
    if method.exclude_outliers:
        found.append("It must also pass with CVwR from the subjects inside the box plot's fences.")
    return found


def method_in_words(method: Method, subject: str, *, logs: bool = True, limits: str = "") -> str:
    """For a method whose defaults are filled in. `subject` names what it judges."""
    df = f" and with {method.df_method} df" if method.df_method else ""
    scale = " on the log scale" if logs else " as measured"
    found = [f"{subject} is analysed{scale} by {_MODELS[method.analysis or 'anova']}{df}."]
    if method.group_model == "II":
        found.append("Period is nested within group or stage.")
    if preset_of(method).test == rules.CUSTOM:
        return " ".join(
            [*found, f'The user\'s rule "{method.name}" decides, at alpha {method.alpha:g}.']
        )
    rounded = method.rounding and method.analysis != "nonparametric"
    span = limits or limits_span(method.theta1, method.theta2)
    found.append(
        f"By method {method.name}, its {100 - 200 * method.alpha:.4g}% confidence interval (alpha "
        f"{method.alpha:.5g}) must {'be' if span.startswith('at') else 'lie within'} {span}"
        f"{', after rounding to 0.01%' if rounded else ''}."
    )
    if method.analysis == "mixed" and method.r_const:
        found.append(
            "The scaled criterion and the within-subject variances rest on intra-subject contrasts."
        )
    return " ".join(found + _scaling(method))
