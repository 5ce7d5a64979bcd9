"""What a two-stage plan promises is true of the study that will really run."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sdsim
from sdsim._stages.levels import TOLERATED, verdict_on
from validation.harness import binomial_se, critical_z, job, studies

SLOW = pytest.mark.slow
TWO = {"cv": {"AUC": 0.25, "Cmax": 0.25}, "correlation": 0.3}


def protocol_of(result):
    [section] = [x for x in result._document().sections if x.title == "For the protocol"]
    return " ".join(" ".join(getattr(x, "paragraphs", None) or [x.text]) for x in section.parts)


def warned(result, words):
    return [each for each in result.warnings if words in each]


# The level, checked on new studies


@pytest.mark.parametrize(
    ("risk", "nsims", "points", "verdict"),
    [
        (0.0500, 10**6, 1, "controlled"),
        (0.0500, 10**5, 1, "inconclusive"),  # its bound is 1.645 · 0.00069 higher
        (0.0480, 10**5, 1, "controlled"),
        (0.0505, 10**6, 1, "inflated"),  # 2.3 SEs, which the highest of 10 may reach by chance
        (0.0505, 10**6, 10, "inconclusive"),
        (0.0502, 10**8, 10, "inflated"),  # small, but certain
    ],
)
def test_the_verdict_of_a_check(risk, nsims, points, verdict):
    assert verdict_on(risk, nsims, points) == verdict


@SLOW
def test_each_level_is_checked_on_studies_that_did_not_choose_it():
    found = sdsim.two_stage_alpha([12], [0.2, 0.25, 0.6], max_n=60, nsims=10_000)
    checks = [each for each in (found.check, found.lower_check) if each]
    assert len({found.seed, *(each["seed"] for each in checks)}) == 1 + len(checks)
    assert found.check["alpha"] == found.adjusted_alpha
    for check in checks:
        run = {x: check[x] for x in ("alpha", "nsims", "seed")} | {"max_n": 60}
        own = {cv: job("two-stage", n1=12, cv=cv, theta0=1.25, **run) for cv in (0.2, 0.25, 0.6)}
        cv, worst = max(own.items(), key=lambda each: each[1].power)
        assert (check["cv"], check["type1_error"], check["mc_se"]) == (cv, worst.power, worst.mc_se)
        passes = round(worst.power * check["nsims"])
        assert stats.binom.cdf(passes, check["nsims"], check["upper_bound"]) == pytest.approx(0.05)
        assert check["nsims"] > found.nsims
    assert 0.6 not in [each["cv"] for each in found.check["risks"]]
    assert "12 subjects in stage 1, and CVs of 20%, 25% and 60%" in protocol_of(found)


def test_the_check_has_other_and_more_studies_than_the_search():
    found = sdsim.two_stage_alpha([12], [0.2], scheme="fixed", n2=12, nsims=2000)
    run = {name: found.check[name] for name in ("alpha", "nsims", "seed")}
    risk = job("two-stage", scheme="fixed", n1=12, n2=12, cv=0.2, theta0=1.25, **run)
    assert (found.check["type1_error"], found.check["mc_se"]) == (risk.power, risk.mc_se)
    assert run["seed"] != found.seed and run["nsims"] > found.nsims


def test_too_few_studies_confirm_no_level():
    """At so low a CV scheme C tests at 0.05, and only many studies can bound that near 0.05."""
    found = sdsim.two_stage_alpha([24], [0.1], scheme="C", nsims=2000)
    assert found.check["upper_bound"] > TOLERATED
    assert (found.confirmed_alpha, found.lower_check) == (None, None)
    assert warned(found, "run again with more studies") and "cannot rule out" in str(found)
    assert "controlled" not in str(found) + protocol_of(found)
    assert "No significance level has been confirmed" in protocol_of(found)


@SLOW
def test_a_level_that_noise_let_through_is_found_out():
    found = sdsim.two_stage_alpha([12, 24], [0.1, 0.2, 0.3], scheme="C", nsims=1e5)
    check, lower = found.check, found.lower_check
    assert (found.adjusted_alpha, check["verdict"]) == (0.0289, "inflated")
    assert (check["n1"], check["cv"]) == (12, 0.2)
    assert abs(check["type1_error"] - 0.0508) < critical_z(1) * check["mc_se"]
    assert found.confirmed_alpha == lower["alpha"] < 0.0289
    assert warned(found, f"above 0.05, so use alpha {lower['alpha']:.4f}")
    assert "it is tested at that level instead" in protocol_of(found)
    assert "0.0289" not in protocol_of(found)
    [bound] = re.findall(r"it is at most (0\.\d+)", protocol_of(found))
    assert lower["upper_bound"] <= float(bound) <= TOLERATED
    other = {"n1": 12, "cv": 0.2, "theta0": 1.25, "nsims": 2e6, "seed": 1}
    risk = job("two-stage", scheme="C", alpha=found.confirmed_alpha, **other)
    assert risk.power < 0.05 + critical_z(1) * risk.mc_se


# The command for the real study

CROSSOVER = {"design": "2x2x2", "cv": 0.24, "theta0": 0.92}
REPLICATE = {"design": "2x2x4", "cv": 0.4, "theta0": 0.85}
PLANS = {
    "B": (CROSSOVER, {"alpha": 0.02, "alpha2": 0.035, "min_n2": 6, "max_n": 36, "target": 0.85}),
    "maurer": (
        CROSSOVER,
        {"alpha": 0.04, "weights": (0.6, 0.3), "futility_ci": "none", "planned_theta0": 0.93},
    ),
    "D": (CROSSOVER, {"power_method": "shifted", "theta1": 0.78, "futility_pe": 0.85}),
    "E": (CROSSOVER, {"alpha": 0.0249, "alpha2": 0.0363, "futility_ci": 0.9374, "cut_n": 30}),
    "C metrics": (
        CROSSOVER | {"cv": {"AUC": 0.15, "Cmax": 0.28}, "correlation": 0.5},
        {"theta1": {"Cmax": 0.75}, "alpha": {"AUC": 0.02, "Cmax": 0.03}},
    ),
    "maurer Welch": (CROSSOVER | {"design": "parallel", "cv": 0.15}, {"analysis": "welch"}),
    "B parallel": (CROSSOVER | {"design": "parallel", "cv": 0.15}, {}),
    "B three treatments": (CROSSOVER | {"design": "3x6x3"}, {}),
    "B dropouts": (CROSSOVER | {"dropout": 0.15}, {}),
    "maurer contrasts": (CROSSOVER | {"design": "2x3x3", "dropout": 0.15}, {"analysis": "isc"}),
    "fixed fda": (REPLICATE | {"cv": 0.3}, {"method": "fda", "n2": 12}),
    "fixed mixed": (
        REPLICATE | {"cv_between": 0.5},
        {"method": "hc", "analysis": "random-subject", "n2": 12},
    ),
    "fixed methods": (
        REPLICATE | {"cv": {"AUC": 0.4, "Cmax": 0.2}, "theta0": 0.9, "correlation": 0.5},
        {"method": "AUC=hc,Cmax=abe", "analysis": "isc", "n2": 12},
    ),
}


@pytest.mark.parametrize(
    ("name", "nsims"),
    [("B", 2), *(pytest.param(name, 25, marks=SLOW) for name in PLANS)],
)
def test_the_command_takes_the_decisions_of_the_simulation(name, nsims, cli):
    (truth, options), n1 = PLANS[name], 12
    scheme = {"scheme": name.split()[0], "n1": n1, "nsims": nsims, "per_study": "courses.csv"}
    plan, courses = job("two-stage", **truth, **options, **scheme), pd.read_csv("courses.csv")
    assert plan.analyze_command in str(plan) and plan.analyze_command in plan._repr_html_()

    def analysed(at, *groups):
        data = studies(**truth, groups=list(groups), nsims=nsims)[at].drop(columns="study")
        data.rename(columns={"group": "stage"}).to_csv("study.csv", index=False)
        return json.loads(cli(f"{plan.analyze_command.removeprefix('sdsim ')} --json").stdout)

    stops = {"futile": "stopped_futility", "too-large": "stopped_max_n", "fail": "failed_stage_1"}
    for at, course in enumerate(courses.itertuples()):
        first = analysed(at, n1)
        assert (first["n2"] or 0) == course.n - n1
        if course.n > n1:
            assert first["passed"] is None
            assert analysed(at, n1, course.n - n1)["passed"] == course.passed
            continue
        decisions = {stops.get(x["interim"]["decision"]) for x in first["metrics"].values()}
        assert first["passed"] == course.passed and (course.passed or course.stop in decisions)
    assert (courses.n > n1).any()


@pytest.mark.parametrize("rounding", [None, True])
def test_the_command_and_the_protocol_keep_what_was_simulated(rounding, cli):
    """By default, the FDA's method on real data has a mixed model, rounding and another switch."""
    scheme = {"scheme": "fixed", "n1": 12, "n2": 12, "nsims": 1}
    plan = job("two-stage", **REPLICATE, **scheme, method="fda", rounding=rounding)
    job("simulate", **REPLICATE, n=12, nsims=1).drop(columns="study").to_csv(
        "study.csv", index=False
    )
    found = json.loads(cli(f"{plan.analyze_command.removeprefix('sdsim ')} --json").stdout)
    [real] = found["metrics"].values()
    assert real["method"] == plan.method.to_dict()
    words = protocol_of(plan)
    assert ("after rounding" in words) == bool(rounding)
    assert ("without rounding" in words) != bool(rounding)
    assert "the guideline asks for the FDA's mixed model" in plan.notes[0]
    assert "mixed model" not in words and "do not allow for the rounding" not in words


def test_no_command_where_flags_cannot_say_the_plan():
    fixed = {"design": "2x2x4", "scheme": "fixed", "n1": 12, "n2": 12, "nsims": 10}
    two_models = job("two-stage", **TWO, **fixed, method="AUC=hc,Cmax=abe")
    assert two_models.analyze_command is None
    assert "AUC is analysed on the log scale by intra-subject contrasts" in protocol_of(two_models)
    rule = sdsim.Rule("own", limit=lambda swr: np.log(1.25))
    study = sdsim.Study(design="2x2x4", n=12, cv=0.3)
    plan = sdsim.two_stage(study, rule, scheme="fixed", n2=12, nsims=10)
    assert plan.analyze_command is None and "The command for the analysis" not in plan._repr_html_()


def test_the_protocol_names_each_metrics_level_of_stage_2():
    plan = job("two-stage", **TWO, n1=12, alpha={"AUC": 0.02, "Cmax": 0.03}, nsims=10)
    assert "at alpha 0.02 for AUC and 0.03 for Cmax" in protocol_of(plan)


# The power of several metrics

SHORT = "for all metrics together"


def test_a_joint_power_below_the_target_is_warned_of():
    assert warned(job("two-stage", **TWO, n1=24, nsims=2000), SHORT)


@SLOW
def test_a_joint_power_below_the_target_has_a_cause_and_a_remedy():
    case = {"n1": 24, "nsims": 5000}
    plan, one = job("two-stage", **case, **TWO), job("two-stage", **case, cv=0.25)
    [warning] = warned(plan, SHORT)
    assert plan.interval[1] < 0.8 < one.power and not one.warnings
    assert f"{one.power:.3f} for AUC" in warning and "even for" not in warning
    assert "target, such as 0.9," in warning
    assert job("two-stage", **case, **TWO, target=0.9).interval[0] > 0.8
    [capped] = warned(job("two-stage", **case, **TWO, max_n=26), SHORT)
    assert "even for AUC and Cmax alone" in capped and "relax max_n" in capped
    assert warned(job("two-stage", **case, **TWO, theta0=1.053), SHORT)


@pytest.mark.parametrize(
    "change",
    [
        {"theta0": 1.25},
        {"theta0": {"AUC": 0.95, "Cmax": 0.88}},
        {"scheme": "fixed", "n2": 4},  # it has no target
        {"nsims": 20},
    ],
)
def test_no_warning_of_a_power_that_was_not_promised_or_may_be_chance(change):
    plan = job("two-stage", **TWO | {"n1": 24, "nsims": 2000} | change)
    assert plan.power < 0.8 and not warned(plan, SHORT)


# Exact p values in each stage

UNEQUAL = {"cv": None, "cv_t": 0.3, "cv_r": 0.05}
ISC, VARIANCES = {"analysis": "isc"}, "variances differ"
CARRY = {"carryover_t": 1.1}


def combination(design, case, nsims=1):
    return job(
        "two-stage", **{"n1": 12, "cv": 0.2} | case, design=design, scheme="maurer", nsims=nsims
    )


@pytest.mark.parametrize(
    ("design", "case"),
    [
        ("2x2x2", UNEQUAL | {"n1": 7, "sigma_d": 0.2}),
        ("2x2x2", {"carryover_t": 1.1, "carryover_r": 1.1}),  # the period effect takes it up
        ("2x2x3", ISC | {"n1": 7, "sigma_d": 0.2}),
        ("2x2x4", ISC | UNEQUAL),
        ("2x3x3", ISC | UNEQUAL),
        ("parallel", {"n1": 7}),
        pytest.param("2x2x2", UNEQUAL | {"dropout": 0.2}, marks=SLOW),
        pytest.param("2x2x4", {"dropout": 0.2}, marks=SLOW),
        pytest.param("2x2x4", ISC | UNEQUAL | {"dropout": 0.2}, marks=SLOW),
    ],
)
def test_an_exact_test_is_said_to_control_its_level(design, case):
    plan = combination(design, case)
    assert not warned(plan, "not exact") and "controls the type I error" in protocol_of(plan)
    if design == "2x2x4":  # an interaction would make its ANOVA inexact
        assert "without a subject-by-formulation interaction" in protocol_of(plan)


@pytest.mark.parametrize(
    ("design", "case", "cause", "remedy"),
    [
        ("2x2x3", ISC | UNEQUAL | {"n1": 7}, VARIANCES, {"design": "2x2x4", **ISC}),
        ("2x2x3", ISC | UNEQUAL, VARIANCES, {"design": "2x2x4", **ISC}),
        ("2x2x3", UNEQUAL, VARIANCES, {"design": "2x2x4", **ISC}),
        ("2x2x4", UNEQUAL, VARIANCES, ISC),
        ("2x2x4", {"sigma_d": 0.2}, VARIANCES, ISC),
        ("2x4x2", {"sigma_d": 0.2}, VARIANCES, ISC),
        ("3x6x3", UNEQUAL, VARIANCES, {}),
        ("parallel", UNEQUAL, VARIANCES, {}),
        ("parallel", UNEQUAL | {"analysis": "welch"}, "approximate", {}),
        ("parallel", {"analysis": "welch"}, "approximate", {"analysis": "anova"}),
        ("2x2x2", CARRY, "carry-over", {}),
        pytest.param("2x2x2", {"errors": "t:5"}, "not normal", {}, marks=SLOW),
    ],
)
def test_an_inexact_test_has_a_warning_with_a_true_remedy(design, case, cause, remedy):
    plan = combination(design, case)
    [warning] = warned(plan, "not exact")
    assert cause in warning and "may exceed that level" in protocol_of(plan)
    assert not re.search("controls|holds", f"{plan} {protocol_of(plan)} {warning}")
    assert dict(re.findall(r"(design|analysis) (\w+)", warning)) == remedy
    if remedy:
        changed = case | remedy
        assert not warned(combination(changed.pop("design", design), changed), "not exact")


@SLOW
@pytest.mark.parametrize(
    ("design", "case"),
    [
        ("2x2x3", ISC | UNEQUAL | {"n1": 7}),
        ("2x2x3", ISC | UNEQUAL | {"n1": 4}),
        ("2x2x4", ISC | UNEQUAL | {"n1": 7}),
        ("2x2x2", UNEQUAL | {"n1": 7}),
        ("parallel", UNEQUAL | {"n1": 6}),
    ],
)
def test_the_warning_comes_exactly_when_simulated_t_values_are_not_students(design, case):
    nsims, own = 300_000, {x: case[x] for x in case if x != "n1"}
    method = {"analysis": "anova"} | own
    table = job(
        "estimates", design=design, n=case["n1"], theta0=1, nsims=nsims, **method
    ).to_frame()
    tail = np.mean(stats.t.sf(table.log_pe / table.se, table.df) < 0.025)
    is_off = abs(tail - 0.025) > critical_z(5) * binomial_se(0.025, nsims)
    assert is_off == bool(warned(combination(design, case), "not exact"))
