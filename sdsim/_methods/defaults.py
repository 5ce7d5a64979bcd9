"""A `Method` with every default filled in for one layout."""

import math
from dataclasses import replace

from sdsim._base.errors import InputError, refuse_unused
from sdsim._base.lognormal import cv_of, sd_of
from sdsim._layouts.layout import Layout, is_parallel, other_treatments, replicates
from sdsim._methods import rules
from sdsim._methods.custom import is_scaled
from sdsim._methods.method import SCALING, Method, preset_of, rule_of, setting
from sdsim._models.boxplot import has_box_plot

NOMINAL_ALPHA = 0.05
GXT_LEVEL = 0.1
_FDA_SWITCH = math.nextafter(0.294, 0)  # the guidance scales from an swR of 0.294 on
REML_ANALYSES = ("random-subject", "mixed")


def unscaled_limits(method: Method) -> tuple[float, float]:
    """A one-sided test has 0 or infinity for one of them."""
    theta1, theta2 = method.theta1, method.theta2
    if theta1 is None:
        theta1 = 1 / (1.25 if theta2 in (None, math.inf) else theta2 or 1.25)
    return theta1, theta2 or 1 / (theta1 or 0.8)


def criteria_of(method: Method) -> rules.Criteria:
    preset = preset_of(method)
    r_const, cv_switch, cv_cap, pe_constraint = (setting(method, name) for name in SCALING)
    switch = float(sd_of(cv_switch)) if cv_switch else -1.0
    if method.rounding and method.name == "fda" and cv_switch == preset.cv_switch:
        switch = _FDA_SWITCH
    theta1, theta2 = unscaled_limits(method)
    return rules.Criteria(
        test=preset.test,
        lower=math.log(theta1) if theta1 else -math.inf,
        upper=math.log(theta2),
        r_const=r_const or 0.0,
        switch=switch,
        cap=float(sd_of(cv_cap or math.inf)),
        pe_constraint=bool(pe_constraint),
        narrow=preset.narrow,
        rounding=bool(method.rounding),
    )


def filled(method: Method) -> Method:
    """The method with the defaults that need no layout."""
    if rule_of(method):
        return method
    theta1, theta2 = unscaled_limits(method)
    scaling = {name: setting(method, name) for name in SCALING}
    return replace(method, theta1=theta1, theta2=theta2, **scaling)


def needs_swr(method: Method) -> bool:
    rule = rule_of(method)
    return is_scaled(rule) if rule else method.name != "abe"


def _check_design(method: Method, analysis: str, layout: Layout) -> None:
    name, design = method.name, layout.design
    if needs_swr(method) and not replicates(layout, "R"):
        raise InputError(
            f"Method {name} needs the within-subject CV of R, but no subject of design {design} "
            "has R twice. Use method abe, or a replicate design such as 2x2x4."
        )
    if preset_of(method).narrow and not replicates(layout, "T"):
        raise InputError(
            f"Method {name} needs the within-subject CV of T, but no subject of design {design} "
            "has T twice. Use a full replicate design such as 2x2x4 or 2x2x3."
        )
    if method.exclude_outliers and not has_box_plot(layout):
        raise InputError(
            "exclude_outliers needs one residual for each subject, but some subjects of design "
            f"{design} have R more than twice. Leave it out."
        )
    parallel = is_parallel(layout)
    two_treatments = not parallel and not other_treatments(layout)
    needs = None
    if analysis == "welch" and not parallel:
        needs = "a parallel design"
    elif analysis == "nonparametric" and name != "abe":
        needs = "method abe"
    elif analysis == "mixed" and not (two_treatments and replicates(layout, "R")):
        needs = "a replicate design"
    elif analysis in ("isc", "random-subject") and not two_treatments:
        needs = "a crossover of T and R alone"
    if needs:
        raise InputError(
            f"Analysis {analysis} needs {needs}, but this is {name} in {design}. "
            "Use analysis anova."
        )


def filled_for(method: Method, layout: Layout, *, real: bool = False) -> Method:
    """With `real` data the defaults follow the guidelines' letter: rounding and mixed models."""
    preset = preset_of(method)
    grouped = len(layout.groups) > 1
    group_model = method.group_model or ("II" if grouped else "III")
    if group_model == "pretest" and not grouped:
        raise InputError(
            "The group-by-treatment test needs two groups or more, but there is one. "
            "Give groups, such as 24,18."
        )
    default = (real and preset.guideline_model) or preset.analysis
    if is_parallel(layout) and group_model == "III" and not rule_of(method):
        default = "welch"
    analysis = method.analysis or default
    _check_design(method, analysis, layout)
    if analysis == "welch" and grouped and group_model != "III":
        raise InputError("Welch's test has no group terms. Use group_model III, or analysis anova.")
    df_method = method.df_method
    if analysis == "random-subject":
        df_method = df_method or ("satterthwaite" if method.name == "hc" else "containment")
    else:
        refuse_unused("unless analysis is random-subject", df_method=df_method)
    alpha, gxt_level = method.alpha or NOMINAL_ALPHA, method.gxt_level or GXT_LEVEL
    pretest = group_model == "pretest"
    if real and method.name == "fda" and method.rounding is False and method.cv_switch is None:
        method = replace(method, cv_switch=float(cv_of(_FDA_SWITCH**2)))
    return replace(
        filled(method),
        analysis=analysis,
        alpha=alpha,
        rounding=(real and not rule_of(method)) if method.rounding is None else method.rounding,
        group_model=group_model if grouped else None,
        gxt_level=gxt_level if pretest else method.gxt_level,
        pretest_rule=(method.pretest_rule or "largest") if pretest else None,
        df_method=df_method,
    )
