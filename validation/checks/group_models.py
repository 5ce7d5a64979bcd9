"""Which group model? Risk, power and sample size of each, and the level of each test."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import sdsim

from ..harness import Context, binomial_se, job, shown, with_z
from ..oracles.scan import searched
from ..report import Page, grid, lines, markdown

_MODELS = {
    "Model II": {},
    "Model I": {"group_model": "I"},
    "Random, containment": {"group_model": "random"},
    "Random, Satterthwaite": {"group_model": "random", "df_method": "satterthwaite"},
}
_STUDY = {"design": "2x2x2", "cv": 0.25}
_TESTS = ("anova", "isc", "welch")
_FIXED = {
    "The mean of the two groups": 0.5,
    "The mean of the 60 subjects": 0.8,
}  # the weight of the larger group in the mean that is on the limit


def _checked(name: str, key: str, nsims: int, seed: int, **case: Any) -> dict[str, float]:
    """Subject data, held against the exact sampler."""
    ours, other = (
        getattr(job(name, **case, nsims=nsims, seed=seed, engine=engine), key)
        for engine in ("subjects", "sufficient")
    )
    return {"rate": ours, "difference": ours - other, "se": binomial_se(other, nsims, nsims)}


def _rates(context: Context, nsims: int) -> Iterator[dict[str, Any]]:
    counts = context.pick((2, 10), (2, 3, 5, 10, 15))
    sds = context.pick((0, 0.15), (0, 0.05, 0.1, 0.15, 0.2))
    cases = list(itertools.product(counts, sds, (1.25, 0.95), _MODELS))
    for seed, (count, sigma_g, theta0, model) in shown(cases, "models"):
        case = {"groups": f"{count}x{60 // count}", "sigma_g": sigma_g, "theta0": theta0}
        rate = _checked("power", "power", nsims, seed, **_STUDY, **case, **_MODELS[model])
        yield case | {"count": count, "model": model} | rate


def _fixed(nsims: int) -> Iterator[dict[str, Any]]:
    cases = list(itertools.product(_FIXED, (0.3, -0.3), _MODELS))
    for seed, (mean, gap, model) in shown(cases, "these groups"):
        ratios = 1.25 * np.exp(gap * (np.array([0, 1]) - (1 - _FIXED[mean])))
        case = {"groups": "48,12", "group_theta0": list(ratios), **_MODELS[model]}
        row = {"On the limit": mean, "Ratios": " and ".join(f"{x:.3f}" for x in ratios)}
        yield row | {"model": model} | _checked("power", "power", nsims, seed, **_STUDY, **case)


def _levels(context: Context, nsims: int) -> Iterator[dict[str, Any]]:
    cvs = context.pick((0.6,), (0.15, 0.2, 0.3, 0.45, 0.6, 0.8))
    cases: list[tuple[str, float, dict[str, Any]]] = [
        (
            f"{design}, groups 18|18",
            cv,
            {"design": design, "groups": "2x18", "cv_t": cv, "cv_r": 0.3},
        )
        for design in ("2x3x3", "2x2x3")
        for cv in cvs
    ]
    cases += [
        ("2x2x2, groups 36|12", cv, {"design": "2x2x2", "groups": "36,12", "group_cv": [0.3, cv]})
        for cv in cvs
    ]
    for seed, ((where, cv, case), test) in shown(list(itertools.product(cases, _TESTS)), "tests"):
        rate = _checked(
            "interaction", "significant", nsims, seed, **case, gxt_test=test, gxt_level=0.05
        )
        yield {"where": where, "cv": cv, "test": test} | rate


def _size(**case: Any) -> dict[str, Any]:
    try:
        found = job("sample-size", **_STUDY, theta0=0.95, engine="sufficient", **case)
    except sdsim.InputError as error:
        if "out of reach" not in str(error):
            raise
        return {"n": "out of reach"}
    return {"n": f"{found.n}{'*' if found.too_close else ''}"}


def _sizes(context: Context) -> Iterator[dict[str, Any]]:
    models = _MODELS | {"Pretest": {"group_model": "pretest"}}
    cases = list(itertools.product((0, 0.1), context.pick((10,), (2, 3, 5, 10)), models))
    for _, (sigma_g, count, model) in shown(cases, "sample sizes"):
        case = {"group_count": count, "sigma_g": sigma_g, **models[model]}
        size = _size(**case, nsims=context.pick(20_000, 10**6))
        yield {"SD": f"{sigma_g:g}", "Groups": count, "model": model} | size


def _searches(context: Context) -> Iterator[dict[str, Any]]:
    """Each search against a scan of every size, on the same studies."""
    allocations: list[dict[str, Any]] = [
        {"group_count": 3},
        {"group_size": 6},
        {"group_shares": [5, 3, 1]},
        {"capacity": 16},
    ]
    models = [
        *_MODELS.values(),
        *({"group_model": "pretest", "pretest_rule": x} for x in ("largest", "all-largest", "any")),
    ]
    cases = list(itertools.product(allocations, models, (0, 0.06, 0.1), (0.65, 0.8)))
    for seed, (allocation, model, sigma_g, target) in shown(context.some(cases, 8), "searches"):
        case = allocation | model | {"sigma_g": sigma_g or None, "target": target}
        run = {"theta0": 0.95, "engine": "sufficient", "nsims": 20_000, "seed": seed}
        found, scan = searched(_STUDY | case | run, 2, 120)
        yield {"scenario": str(case), "search": found, "scan": scan, "ok": found == scan}


def _figure_of_models(rates: pd.DataFrame) -> Figure:
    counts = [each for each in (2, 5, 10) if each in set(rates["count"])]
    figure, axes = grid(2, len(counts), sharex=True, sharey="row")
    for column, count in enumerate(counts):
        own = rates[rates["count"] == count]
        lines(axes[0, column], own[own.theta0 > 1], "sigma_g", "rate", "model", level=0.05)
        lines(axes[1, column], own[own.theta0 < 1], "sigma_g", "rate", "model")
        axes[0, column].set_title(f"{count} groups of {60 // count}")
        axes[1, column].set_xlabel("Group-by-treatment SD")
    axes[0, 0].set(ylabel="Type I error", ylim=0)
    axes[1, 0].set(ylabel="Power at a ratio of 0.95", ylim=(0, 1))
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


def _figure_of_tests(levels: pd.DataFrame) -> Figure:
    figure, [axes] = grid(1, 3, sharey=True)
    for each, (where, rows) in zip(axes, levels.groupby("where", sort=False), strict=True):
        lines(each, rows, "cv", "rate", "test", level=0.05)
        by_group = where.startswith("2x2x2")
        label = "CV of the small group; the other's is 0.3" if by_group else "CVwT; CVwR is 0.3"
        each.set(title=where, xlabel=label)
    axes[0].set(ylabel="Significant at 0.05", ylim=0)
    axes[0].legend()
    return figure


def _wide(table: pd.DataFrame, index: list[str]) -> str:
    wide = table.pivot_table("rate", index, "model", sort=False).reset_index()
    return markdown(wide.rename(columns={"groups": "Groups"}), ".3f")


def run(context: Context) -> Page:
    nsims = context.pick(20_000, 10**6)
    rates, fixed, levels = map(
        with_z, (_rates(context, nsims), _fixed(nsims), _levels(context, nsims))
    )
    sizes, searches = pd.DataFrame(_sizes(context)), pd.DataFrame(_searches(context))
    costs = sizes.pivot_table("n", ["SD", "Groups"], "model", aggfunc="first", sort=False)
    rate = rates.set_index(["groups", "sigma_g", "theta0", "model"]).rate.to_dict()
    level = levels.set_index(["where", "cv", "test"]).rate.to_dict()
    two, one, containment, satterthwaite = _MODELS
    worst = rates[rates.theta0 > 1].groupby("model").rate.max()
    by_isc = levels[levels["where"].str.startswith("2x2x3") & (levels.test == "isc")].rate
    by_welch = levels[levels.test == "welch"].rate
    partial, unequal = ("2x3x3, groups 18|18", 0.6), ("2x2x2, groups 36|12", 0.6)
    parts = [
        f"Each figure is from {nsims:,} studies of subject data, and is checked against engine "
        "`sufficient`. [A notebook](group_models.ipynb) makes the main tables and figures, as a "
        "start for your own. [The manual](../docs/groups.md) defines the models.",
        "## Each model answers its own question\n\n| Model | It asks for the T/R ratio in |\n"
        "| --- | --- |\n| II | these groups, each weighted by its precision, so about by its size "
        "|\n| I | these groups, each with the same weight |\n"
        "| Random | groups like these, of which the study has a sample |",
        "## Groups like these\n\nA 2x2x2 with 60 subjects and a CV of 25%. In each study, each "
        "group's log ratio is drawn afresh about the true one. Models I and II take the groups "
        "as they are, so their intervals leave that variation out, and their type I error grows "
        "with it. With ten groups of six and an SD of 0.15 it is "
        f"{rate['10x6', 0.15, 1.25, two]:.3f} for model II and "
        f"{rate['10x6', 0.15, 1.25, one]:.3f} for model I, against "
        f"{rate['10x6', 0.15, 1.25, containment]:.3f} for the random model.",
        "![Type I error and power of each model](group_models/models.png)",
        "The type I error at an SD of 0.15:",
        _wide(rates.query("theta0 > 1 and sigma_g == 0.15"), ["groups"]),
        "Over all scenarios, the highest type I error of the random model is "
        f"{worst[containment]:.3f} with containment df, and {worst[satterthwaite]:.3f} with "
        "Satterthwaite's. Those take the df of model II whenever the SD is estimated as 0, which "
        "with few groups is often.",
        "## What the random model costs\n\nThe power at a ratio of 0.95, where the groups do not "
        "differ at all:",
        _wide(rates.query("theta0 < 1 and sigma_g == 0"), ["groups"]),
        "Two groups leave one df by containment, and the power falls from "
        f"{rate['2x30', 0, 0.95, two]:.2f} to {rate['2x30', 0, 0.95, containment]:.2f}. "
        f"Satterthwaite's df give {rate['2x30', 0, 0.95, satterthwaite]:.2f}, but at an SD of "
        f"0.15 their type I error is {rate['2x30', 0.15, 1.25, satterthwaite]:.3f}. So two groups "
        "can say little about other groups.",
        "## What each model costs in subjects\n\nThe smallest 2x2x2 with a power of 80%, at a CV "
        "of 25% and a true ratio of 0.95, from `sample-size --group-count` on engine "
        "`sufficient`. SD is the group-by-treatment SD. A star marks a size that is uncertain, "
        "because its power is within Monte Carlo error of the target.",
        markdown(costs.reset_index()),
        "Where the SD is not 0, the smaller sizes of models I and II come with the inflated type "
        "I error that is shown above. A target is out of reach where no size was found to reach "
        "it: more subjects do not average out the differences among a few groups.",
        f"In {len(searches)} scenarios with each kind of allocation, the search was compared with "
        f"a scan of every size up to 120 on the same studies. They agree in {searches.ok.sum()}.",
        "## These groups\n\nHere groups of 48 and 12 have fixed ratios, and one of their two "
        "means is on the limit of 1.25. The table has the probability of passing. Each fixed "
        "model controls the type I error at 0.05 only for its own mean.",
        _wide(fixed, ["On the limit", "Ratios"]),
        "## Which test?\n\nThere is no interaction here, so each test should be significant in "
        "0.05 of the studies. In a 2x3x3 with CVwT 60% and CVwR 30%, the ANOVA's is in "
        f"{level[*partial, 'anova']:.3f}, as its residual variance mixes two different ones. "
        f"`isc` is in {level[*partial, 'isc']:.3f}. In a 2x2x3 the sequences' contrasts differ in "
        f"variance, so `isc` is not exact there; its rates are from {by_isc.min():.4f} to "
        f"{by_isc.max():.4f}.",
        "![The level of each test](group_models/tests.png)",
        "If the groups differ in their CVs and sizes, both fail: with CVs of 30% and 60%, the rate "
        f"is {level[*unequal, 'isc']:.3f}. Over all three panels, `welch` stays between "
        f"{by_welch.min():.3f} and {by_welch.max():.3f}.",
    ]
    return Page(
        "Which group model?",
        "With ten groups of six and a group-by-treatment SD of 0.15, the type I error of model "
        f"II is {rate['10x6', 0.15, 1.25, two]:.3f}, and that of the random model "
        f"{rate['10x6', 0.15, 1.25, containment]:.3f}. With unequal CVs in a 2x3x3, the ANOVA "
        f"finds a false interaction in {level[*partial, 'anova']:.3f} of the studies, and `isc` "
        f"in {level[*partial, 'isc']:.3f}.",
        "\n\n".join(parts),
        {
            "models": rates,
            "fixed_groups": fixed,
            "tests": levels,
            "sizes": sizes,
            "searches": searches,
        },
        {"models": _figure_of_models(rates), "tests": _figure_of_tests(levels)},
    )
