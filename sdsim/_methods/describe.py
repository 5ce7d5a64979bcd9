"""A method in words."""

import math

from sdsim._methods.method import Method, rule_of
from sdsim._output.text import limits_span

ANALYSIS_NAMES = {
    "anova": "ANOVA with all effects fixed",
    "isc": "intra-subject contrasts",
    "random-subject": "mixed model with a random subject effect (Method B)",
    "mixed": "the FDA's mixed model",
    "welch": "Welch's t test",
    "nonparametric": "Wilcoxon rank sums",
}
CRITERION_NAMES = {
    "passed": "The rule",
    "abe": "Interval within the unscaled limits",
    "scaled": "Scaled criterion (unscaled below the switch)",
    "pe": "Point estimate within the unscaled limits",
    "sd_ratio": "Upper limit of swT/swR at most 2.5",
    "below_switch": "CVwR below the switch",
    "above_cap": "CVwR above the cap",
}


def describe_limits(method: Method) -> str:
    if rule := rule_of(method):
        return f"by the rule's own function {'passes' if rule.passes else 'limit'}"
    parts = [limits_span(method.theta1, method.theta2)]
    if method.r_const:
        parts.append(f"constant {method.r_const:.6g}")
    if method.cv_switch:
        parts.append(f"switch at CVwR {100 * method.cv_switch:g}%")
    if method.cv_cap and method.cv_cap < math.inf:
        parts.append(f"cap at {100 * method.cv_cap:g}%")
    if method.pe_constraint is False:
        parts.append("no constraint on the point estimate")
    if method.exclude_outliers:
        parts.append("with and without outliers")
    if method.rounding:
        parts.append("rounded")
    return ", ".join(parts)


def safe_level(alpha: float) -> str:
    """Rounded down, so that the printed level holds the risk too."""
    return f"{math.floor(alpha * 1e5 + 1e-6) / 1e5:.5f}"


def describe_method(method: Method, adjusted: float | None = None) -> list[tuple[str, str]]:
    """Rows for a report on a method whose defaults are filled in."""
    parts = [method.name, ANALYSIS_NAMES[method.analysis or "anova"], f"alpha {method.alpha:g}"]
    if adjusted is not None and adjusted != method.alpha:
        parts[-1] = f"alpha {safe_level(adjusted)}, adjusted"
    if method.df_method:
        parts.insert(2, f"{method.df_method} df")
    if method.group_model == "pretest":
        parts.append(f"pretest at {method.gxt_level:g} (rule: {method.pretest_rule})")
    elif method.group_model:
        parts.append(f"group model {method.group_model}")
    return [("Method", ", ".join(parts)), ("Limits", describe_limits(method))]
