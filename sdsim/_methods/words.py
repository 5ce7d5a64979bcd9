"""How a study is judged, in words. They come from the judge, so they name what it fits."""

import math
from collections.abc import Iterator

from sdsim._base.messages import Message, advised
from sdsim._base.types import Json, present
from sdsim._methods import rules
from sdsim._methods.analyses import ANALYSES, DF_METHODS, Analysis
from sdsim._methods.defaults import (
    ALL_AT_ONCE,
    TWO_AT_A_TIME,
    criteria_of,
    level_of,
    unscaled_limits,
)
from sdsim._methods.judge import Judge
from sdsim._methods.level import Level
from sdsim._methods.method import Method, group_model_of, preset_of
from sdsim._methods.scaled_tests import (
    BOUNDS,
    EXPANDING,
    HOWE,
    HYSLOP,
    NONCENTRAL,
    UNSCALED,
    WIDENED,
)
from sdsim._output.text import capitalised, in_percent, limits_span, span

CRITERION_NAMES = {
    "passed": "The rule",
    "abe": "Interval within the unscaled limits",
    "scaled": "Scaled criterion (unscaled below the switch)",
    "pe": "Point estimate within the unscaled limits",
    "sd_ratio": "Upper limit of swT/swR at most 2.5",
    "below_switch": "CVwR below the switch",
    "above_cap": "CVwR above the cap",
}
OWN_PROPOSAL = (
    "The use of two significance levels is sdsim's own proposal, and is not a rule of any "
    "regulator."
)
HIGHER_ORDER = {
    TWO_AT_A_TIME: "Each test treatment is compared with the reference using only the values of "
    "those two treatments.",
    ALL_AT_ONCE: "All treatments are fitted in one model.",
}
_BOUND = "the upper {confidence} confidence bound of (μT − μR)² − k²σ²wR"
_TESTS = {
    HOWE: f"{_BOUND}, by Howe's method, must be at most 0",
    HYSLOP: f"{_BOUND}, in Hyslop's form, must be at most 0",
    NONCENTRAL: "the noncentral t test, at alpha {alpha:.5g}, must show "
    "that |μT − μR|/σwR is below k",
    EXPANDING: "the confidence interval must lie within the limits exp(± k swR)",
    WIDENED: "the confidence interval must lie within 75.00% to 133.33%",
}


def safe_level(alpha: float) -> str:
    """Rounded down, so that the printed level holds the risk too."""
    return f"{math.floor(alpha * 1e5 + 1e-6) / 1e5:.5f}"


def is_adjusted(judge: Judge) -> bool:
    return judge.level != level_of(judge.method)


def rounded_down(level: Level) -> Level:
    alpha, above, switch = level
    return Level(float(safe_level(alpha)), above and float(safe_level(above)), switch)


def stated_level(judge: Judge) -> Level:
    """As a protocol states it."""
    return rounded_down(judge.level) if is_adjusted(judge) else judge.level


def level_label(level: Level) -> str:
    if not level.alpha_switch:
        return f"{level.alpha:g}"
    switch = in_percent(level.alpha_switch)
    return f"{level.alpha:g} up to an observed CVwR of {switch} and {level.alpha_above:g} above it"


def limits_label(method: Method) -> str:
    """For a method whose limits are filled in."""
    if (preset := preset_of(method)).is_own:
        return f"by the rule's own function {'passes' if preset.is_opaque else 'limit'}"
    parts = [limits_span(*unscaled_limits(method))]
    if method.r_const:
        parts.append(f"constant {method.r_const:.6g}")
    if criteria_of(method).switch == preset.guideline_switch:
        parts.append(f"switch at swR {preset.guideline_switch:.3f}")
    elif method.cv_switch:
        parts.append(f"switch at CVwR {in_percent(method.cv_switch)}")
    if method.cv_cap and method.cv_cap < math.inf:
        parts.append(f"cap at {in_percent(method.cv_cap)}")
    if method.pe_constraint is False:
        parts.append("no constraint on the point estimate")
    if method.exclude_outliers:
        parts.append("with and without outliers")
    if method.rounding:
        parts.append("interval rounded")
    return ", ".join(parts)


def _settings(method: Method) -> Json:
    """The fields of a method, as the words of a group model name them."""
    return vars(method) | {"df_method": DF_METHODS.get(str(method.df_method))}


def method_name(method: Method) -> Message:
    """On the screen it is the value of the option, and in a report the field's name for it."""
    return Message(method.name, preset_of(method).title)


def method_label(judge: Judge, analysis: Analysis | None = None) -> str:
    """`analysis` is the one whose interval is shown, if that is not the judge's own."""
    method, analysis = judge.method, analysis or judge.analysis
    parts = [judge.groups.analysis_label(analysis), *analysis.labels(method)]
    parts.append(f"alpha {level_label(stated_level(judge))}")
    if is_adjusted(judge):
        parts.append("adjusted")
    if method.group_model:
        parts.append(group_model_of(method).label.format_map(_settings(method)))
    if method.higher_order:
        parts.append(f"treatments {method.higher_order.replace('-', ' ')}")
    if method.gxt_test:
        parts.append(f"group-by-treatment test {method.gxt_test}")
    return method_name(method) + f", {', '.join(parts)}"


def model_in_words(judge: Judge, design: str, block: str = "group") -> str:
    """`block` is what the groups are: group or stage."""
    nested = group_model_of(judge.method).by_group
    return judge.analysis.in_words(judge.method, design, block if nested else None)


def _scaling(judge: Judge) -> Iterator[str]:
    method, criteria = judge.method, judge.criteria
    if criteria.test != UNSCALED:
        when = "at any CVwR"
        if criteria.switch == judge.preset.guideline_switch:
            when = f"if swR is at least {criteria.switch:.3f}"
        elif method.cv_switch:
            when = f"if CVwR is above {in_percent(method.cv_switch)}"
        start = "in addition," if criteria.narrow else f"{when}, a different criterion applies:"
        constant = f", with k = {method.r_const:.6g}" if method.r_const else ""
        alpha = stated_level(judge).alpha
        test = _TESTS[criteria.test].format(alpha=alpha, confidence=f"{100 - 100 * alpha:.5g}%")
        yield f"{capitalised(start)} {test}{constant}."
    if criteria.cap < math.inf:
        cap = in_percent(present(method.cv_cap))
        yield f"Above a CVwR of {cap}, the interval must lie within the limits at that CV."
    if criteria.pe_constraint:
        yield "The point estimate must still lie within the unscaled limits."
    if criteria.narrow:
        yield f"The upper 90% limit of σwT/σwR must be at most {rules.MAX_SD_RATIO:g}."


def _second_level(judge: Judge) -> Iterator[str]:
    _, above, switch = stated_level(judge)
    if above and switch:
        bound = f" and a {100 - 100 * above:.5g}% bound" if judge.criteria.test in BOUNDS else ""
        yield (
            f"If the observed CVwR is above {in_percent(switch)}, alpha is {above:g} instead, for "
            f"a {100 - 200 * above:.5g}% interval{bound}."
        )
        yield OWN_PROPOSAL


def _sources(judge: Judge) -> Iterator[str]:
    if judge.scaled_analysis != judge.analysis:
        yield f"The scaled criterion takes its estimate from {judge.scaled_analysis.phrase}."
    if judge.reference:
        likewise = ", and CVwT likewise" if judge.test else ""
        yield f"CVwR comes from {judge.variances.words}{likewise}."
    if judge.excludes_outliers:
        yield (
            "The study must also pass when CVwR is estimated without the subjects whom a box "
            "plot marks as outliers."
        )


def stand_in(judge: Judge) -> str | None:
    """For a simulation that does not fit what `analyze` would."""
    wanted = judge.groups.guideline_model(judge.preset)
    if not wanted or judge.asked.analysis:
        return None
    return advised(
        f"These figures are for {judge.analysis.label}. A real study would by default be "
        f"analysed by {ANALYSES[wanted].phrase}, for which the power and the type I error can "
        "differ.",
        f"Name the same analysis for the simulation and for analyze, such as analysis {wanted}.",
    )


def groups_in_words(judge: Judge) -> list[str]:
    return [judge.groups.words.format_map(_settings(judge.method))] if judge.groups.words else []


def criteria_in_words(judge: Judge) -> str:
    method = judge.method
    alpha, groups = stated_level(judge).alpha, groups_in_words(judge)
    if method.higher_order:
        groups.append(HIGHER_ORDER[method.higher_order])
    if judge.preset.is_own:
        rule = f'The rule "{method.name}", which the user has defined, decides at alpha {alpha:g}.'
        if judge.preset.is_opaque:  # which figures it reads is not known
            rule = f'The rule "{method.name}", which the user has defined, decides. It is given '
            rule += f"alpha {alpha:g} and the study's figures."
        return " ".join([*groups, rule, *_second_level(judge), *_sources(judge)])
    lower, upper = unscaled_limits(method)
    what = f"the {100 - 200 * alpha:.5g}% confidence interval of the T/R ratio (alpha {alpha:.5g})"
    must = f"must lie within {span(lower, upper)}"
    if not lower or upper == math.inf:
        what = f"the {'lower' if lower else 'upper'} limit of {what}"
        must = f"must be {limits_span(lower, upper)}"
    rounded = ", after rounding to 0.01%" if method.rounding else ""
    interval = f"{capitalised(what)} {must}{rounded}."
    return " ".join([*groups, interval, *_scaling(judge), *_second_level(judge), *_sources(judge)])
