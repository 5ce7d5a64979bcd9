"""A method in whole sentences, for a protocol or a study report."""

import math

from sdsim._methods import rules
from sdsim._methods.method import Method, preset_of
from sdsim._output.text import limits_span, span

_MODELS = {
    "anova": "an ANOVA with fixed effects",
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
        start = "In addition," if preset.narrow else "At any CVwR, the criterion is instead this:"
        if method.cv_switch:
            when = f"CVwR is above {100 * method.cv_switch:g}%"
            if method.rounding and method.name == "fda" and method.cv_switch == preset.cv_switch:
                when = "swR is at least 0.294"
            start = f"If {when}, the criterion is instead this:"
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
    if method.analysis == "mixed" and method.name != "abe":
        found.append(
            "The mixed model serves only the interval; any scaled bound and the within-subject "
            "variances come from intra-subject contrasts."
        )
    elif method.name != "abe" and method.analysis != "isc":
        found.append("CVwR comes from an ANOVA of the reference's values alone.")
    if method.exclude_outliers:
        found.append("It must also pass with CVwR from the subjects inside the box plot's fences.")
    return found


def model_in_words(method: Method, design: str, block: str = "group") -> str:
    """`block` is what the groups are: group or stage."""
    model, nested = _MODELS[method.analysis or "anova"], method.group_model == "II"
    effects = "sequence, subject within sequence, period and treatment"
    if design in ("parallel", "paired"):
        effects = "treatment" if design == "parallel" else "subject and treatment"
        effects = f"{block} and {effects}" if nested and design == "parallel" else effects
    elif nested:
        effects = f"{block}, sequence, subject within both, period within {block} and treatment"
    if method.analysis == "anova":
        return f"{model} for {effects}"
    df = f" and with {method.df_method} df" if method.df_method else ""
    return f"{model}{df}" + (f", with period within {block}" if nested else "")


def criteria_in_words(method: Method) -> str:
    """For a method whose defaults are filled in."""
    if preset_of(method).test == rules.CUSTOM:
        return (
            f'The rule "{method.name}", a function of the user, decides at alpha {method.alpha:g}.'
        )
    level, lower, upper = f"{100 - 200 * method.alpha:.4g}%", method.theta1, method.theta2
    what = f"The {level} confidence interval of the T/R ratio (alpha {method.alpha:.5g})"
    must = f"must lie within {span(lower, upper)}"
    if not lower or upper == math.inf:
        what = f"The {'lower' if lower else 'upper'} limit of t{what[1:]}"
        must = f"must be {limits_span(lower, upper)}"
    rounded = (
        ", after rounding to 0.01%"
        if method.rounding and method.analysis != "nonparametric"
        else ""
    )
    return " ".join([f"{what} {must}{rounded}.", *_scaling(method)])
