"""A `Method` with every default filled in for one layout."""

import math
from dataclasses import replace

from sdsim._base.errors import UnsupportedError, refuse_unused
from sdsim._base.lognormal import cv_of, sd_of
from sdsim._base.metrics import single
from sdsim._layouts.layout import (
    Layout,
    is_parallel,
    other_treatments,
    replicates,
    with_t_and_r_alone,
)
from sdsim._methods import rules
from sdsim._methods.analyses import ANALYSES
from sdsim._methods.groups import GROUP_MODELS
from sdsim._methods.level import Level
from sdsim._methods.method import Method, preset_of, setting
from sdsim._methods.presets import SCALING
from sdsim._models.boxplot import has_box_plot
from sdsim._options.method import KENWARD_ROGER

NOMINAL_ALPHA = 0.05
TWO_AT_A_TIME, ALL_AT_ONCE = "two-at-a-time", "all-at-once"


def unscaled_limits(method: Method) -> tuple[float, float]:
    """A one-sided test has 0 or infinity for one of them."""
    theta1, theta2 = single(method.theta1), single(method.theta2)
    if theta1 is None:
        theta1 = 1 / (1.25 if theta2 in (None, math.inf) else theta2 or 1.25)
    return theta1, theta2 or 1 / (theta1 or 0.8)


def level_of(method: Method) -> Level:
    alpha = single(method.alpha) or NOMINAL_ALPHA
    return Level(alpha, single(method.alpha_above), single(method.alpha_switch))


def criteria_of(method: Method) -> rules.Criteria:
    preset = preset_of(method)
    r_const, cv_switch, cv_cap, pe_constraint = (setting(method, name) for name in SCALING)
    switch = float(sd_of(cv_switch)) if cv_switch else -1.0
    if method.rounding and preset.guideline_switch and cv_switch == preset.cv_switch:
        switch = preset.guideline_switch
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
    if preset_of(method).is_own:
        return method
    theta1, theta2 = unscaled_limits(method)
    scaling = {name: setting(method, name) for name in SCALING}
    return replace(method, theta1=theta1, theta2=theta2, **scaling)


def analysed_layout(method: Method, layout: Layout) -> Layout:
    """Two at a time, the analysis does not see the values of further treatments."""
    return with_t_and_r_alone(layout) if method.higher_order == TWO_AT_A_TIME else layout


def with_higher_order(method: Method, layout: Layout) -> Method:
    """For many studies, in which all at once is the default."""
    if other_treatments(layout):
        return replace(method, higher_order=method.higher_order or ALL_AT_ONCE)
    refuse_unused("with two treatments", higher_order=method.higher_order)
    return method


def _check_design(method: Method, layout: Layout) -> None:
    name, design, preset = method.name, layout.design, preset_of(method)
    if preset.needs_swr and not replicates(layout, "R"):
        raise UnsupportedError(
            f"Method {name} needs the within-subject CV of R, but no subject of design {design} "
            "has R twice. Use method abe, or a replicate design such as 2x2x4."
        )
    if method.alpha_switch and not replicates(layout, "R"):
        raise UnsupportedError(
            "With two significance levels, the observed CVwR decides which one applies, but no "
            f"subject of design {design} has R twice. Leave alpha_above and alpha_switch out, or "
            "use a replicate design."
        )
    if preset.narrow and not replicates(layout, "T"):
        raise UnsupportedError(
            f"Method {name} needs the within-subject CV of T, but no subject of design {design} "
            "has T twice. Use a full replicate design such as 2x2x4 or 2x2x3."
        )
    if method.exclude_outliers and not has_box_plot(layout):
        raise UnsupportedError(
            "exclude_outliers needs one residual for each subject, but some subjects of design "
            f"{design} have R more than twice. Leave it out."
        )


def check_df_for_many(method: Method) -> None:
    if method.df_method == KENWARD_ROGER:
        raise UnsupportedError(
            f"df_method {KENWARD_ROGER} is available only for one real study, in analyze. Here, "
            "leave it out or give satterthwaite."
        )


def _refuse_df_method(method: Method, analysis: str) -> None:
    """For a model that has no choice of df."""
    if method.df_method == KENWARD_ROGER:
        raise UnsupportedError(
            f"df_method {KENWARD_ROGER} is for a model with one random effect, which analysis "
            f"{analysis} is not. Give analysis random-subject or group_model random, or leave it "
            "out."
        )
    reason = "unless analysis is random-subject or group_model is random"
    refuse_unused(reason, df_method=method.df_method)


def filled_for(method: Method, layout: Layout, *, real: bool = False) -> Method:
    """With `real` data the defaults follow the guidelines' letter: rounding and mixed models."""
    preset, grouped = preset_of(method), len(layout.groups) > 1
    groups = GROUP_MODELS[method.group_model or ("II" if grouped else "III")]
    groups.check_count(len(layout.groups), real=real)
    default = (real and groups.guideline_model(preset)) or preset.analysis
    if is_parallel(layout) and not groups.by_group and not preset.is_own:
        default = "welch"
    analysis = ANALYSES[method.analysis or default]
    _check_design(method, layout)
    analysis.check(method, preset, layout, grouped and groups.by_group)
    groups.check(method, preset, analysis)
    defaults = {"df_method": analysis.df_method(preset), **groups.defaults}
    if not real:
        check_df_for_many(method)
    if not defaults["df_method"]:
        _refuse_df_method(method, analysis.name)
    if real and preset.guideline_switch and method.rounding is False and method.cv_switch is None:
        method = replace(method, cv_switch=float(cv_of(preset.guideline_switch**2)))
    return replace(
        filled(method),
        analysis=analysis.name,
        alpha=method.alpha or NOMINAL_ALPHA,
        rounding=(real and preset.has("rounding")) if method.rounding is None else method.rounding,
        group_model=groups.name if grouped else None,
        **{name: getattr(method, name) or value for name, value in defaults.items()},
    )
