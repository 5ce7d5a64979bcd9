"""Engine analytic: its bound holds, and every planning job runs on it."""

import numpy as np
import pytest

import sdsim
from sdsim import Method, Study
from sdsim._engines.runner import run_of
from sdsim._exact.integral import Integral
from sdsim._exact.region import Region
from sdsim._layouts.contrasts import rows_of
from sdsim._methods.judge import judge_of
from sdsim._methods.presets import PRESETS
from sdsim._models.fit import Fits
from sdsim._models.model import Estimate
from sdsim._output.text import to_bound
from sdsim._simulation.simulation import simulation_of
from sdsim._study.study import layout_of
from validation.checks.exact import full_replicate, odd_scenario
from validation.harness import job

EXACT = {"engine": "analytic"}
FULL = {"method": "ema", "design": "2x2x4", "n": 34, "cv": 0.35}


def integral_of(result):
    metric = simulation_of(result.study, {"": result.method}, run_of("analytic")).first
    return Integral(metric.truth, metric.fits, metric.judge)


# 13 is one more of those with three axes, which take long.
@pytest.mark.parametrize("seed", [*range(13), *range(14, 24)])
def test_the_bound_holds_against_a_much_finer_rule(seed):
    case = odd_scenario(seed)
    if case["method"] in ("ema", "hc"):
        case["rounding"] = False  # thousands of panels as it is
    result = job("power", **case, **EXACT)
    three_axes = case["method"].endswith("ntid") and case["analysis"] == "anova"
    assert (
        abs(integral_of(result)(13 if three_axes else 37).chances[0] - result.power) <= result.error
    )
    assert result.error <= (1e-5 if case["method"].endswith("ntid") else 2e-6)


@pytest.mark.parametrize("n", [3, 4, 7, 40, 20_000])
@pytest.mark.parametrize("theta0", [0.801, 0.95])
def test_the_integral_is_owens_q_where_both_apply(n, theta0):
    result = job("power", design="2x2x2", n=n, cv=0.15, theta0=theta0, **EXACT)
    assert integral_of(result)(16).chances[0] == pytest.approx(result.power, abs=2e-8)


def test_rounding_moves_the_limits_of_abe_by_half_a_step():
    plain = {"design": "2x2x2", "n": 24, "cv": 0.3, "theta0": 0.9} | EXACT
    moved = job("power", **plain, theta1=0.79995, theta2=1.25005)
    assert job("power", **plain, rounding=True).power == pytest.approx(moved.power, abs=2e-7)


def test_the_level_has_five_good_digits():
    result = job("adjust-alpha", **FULL, **EXACT)
    risk = job("type1-error", **FULL, alpha=result.adjusted_alpha, **EXACT)
    assert risk.type1_error == pytest.approx(0.05, abs=1e-8)
    assert (result.error < 5e-7, risk.inflated) == (True, False)


def test_the_size_is_never_too_close_to_call():
    study, at_34 = FULL | {"n": None}, full_replicate(34, 0.35, 0.9)
    for step, expected in ((-1e-5, 34), (1e-5, 36)):
        result = job("sample-size", **study, target=at_34 + step, **EXACT)
        assert (result.n, result.too_close) == (expected, False)
    assert "Engine analytic" in job("sample-size", **study, target=at_34, nsims=1000).warnings[0]


def test_the_peak_lies_between_the_points_of_the_grid():
    case = {"method": "nctost", "design": "2x2x4", "n": 24, "cv_t": 0.3, "cv_r": 0.25} | EXACT
    result = job("type1-error", **case, cv_switch=0, maximum=True)
    assert result.maximum["type1_error"] > max(each["type1_error"] for each in result.curve)
    result = job("type1-error", method="fda", design="2x2x4", n=24, cv=0.3, maximum=True, **EXACT)
    assert result.maximum["cv_r"] == pytest.approx(0.3)


def test_only_the_good_digits_are_printed():
    result = job("power", **FULL, **EXACT)
    assert result.power == job("power", **FULL, seed=1, **EXACT).power
    assert str(result).startswith(f"Power {to_bound(result.power, result.error)} (")
    assert (to_bound(0.81371234, 4e-5), to_bound(0.81371234, 1e-9)) == ("0.8137", "0.8137123")


def test_compare_shows_the_exact_value():
    rows = job("compare", **FULL, nsims=10_000).engines
    assert np.isclose(rows["analytic"]["power"], full_replicate(34, 0.35, 0.9), rtol=0, atol=1e-7)


def test_plain_abe_among_several_metrics_is_not_adjusted_by_chance():
    study = sdsim.Study(design="2x2x4", n=34, cv={"AUC": 0.3, "Cmax": 0.35}, correlation=0.5)
    for seed in range(4):
        result = sdsim.adjust_alpha(study, nsims=20_000, seed=seed)
        assert [each["adjusted"] for each in result.by_metric.values()] == [False, True]


def test_unequal_cvs_in_parallel_get_welchs_test_as_on_other_engines():
    result = job("type1-error", design="parallel", n=[10, 40], cv_t=0.5, cv_r=0.1, **EXACT)
    assert (result.method.analysis, result.inflated) == ("welch", False)


def test_carry_over_can_bring_a_hopeless_ratio_within_reach():
    plain = {"design": "2x2x2", "cv": 0.3} | EXACT
    moved = job("sample-size", **plain, theta0=0.78 * 1.25**0.5)
    assert job("sample-size", **plain, theta0=0.78, carryover_r=1.25).n == moved.n


@pytest.mark.parametrize("rounding", [False, True])
@pytest.mark.parametrize("name", [*PRESETS, "own", "no constraint"])
def test_the_region_is_where_the_rule_passes(name, rounding):
    method = {
        "own": Method(sdsim.Rule("own", limit=lambda swr: 0.1 + swr / 2)),
        "no constraint": Method("howe-ema", pe_constraint=False, theta1=0.85, rounding=rounding),
    }.get(name) or Method(name, rounding=rounding)
    layout, random = layout_of(Study(design="2x2x4", n=24, cv=0.3)), np.random.default_rng(1)
    judge, fits, size = judge_of(method, layout), Fits(rows_of(layout)), 2000
    estimates = {
        x: Estimate(0.0, random.uniform(0.03, 0.7, size) ** 2, fits[x].factor, fits[x].df)
        for x in judge.models
    }
    evidence = judge.evidence(estimates)
    with np.errstate(all="ignore"):
        region = Region(judge, evidence)
        low, high = region.passing(region.abe, region.scaled, region.unscaled)
    similar = judge.verdict(evidence).sd_ratio if judge.criteria.narrow else True
    assert np.sum(low < high) > 100
    for pe in (low - 1e-8, low + 1e-8, high - 1e-8, high + 1e-8, random.uniform(-0.6, 0.6, size)):
        expected = (low <= pe) & (pe <= high) & similar
        moved = {model: each._replace(pe=pe) for model, each in estimates.items()}
        assert (judge.verdict(judge.evidence(moved)).passed == expected).all()
