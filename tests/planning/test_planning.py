import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

import sdsim
from sdsim._base.search import smallest
from validation.harness import binomial_se, critical_z, job

EMA = {"method": "ema", "design": "2x2x4", "cv": 0.35}


@given(st.integers(1, 200), st.integers(1, 150))
def test_the_search_finds_the_first_that_holds(answer, start):
    assert smallest(lambda each: each >= answer, start, 1, 150) == (
        answer if answer <= 150 else None
    )


def test_a_borderline_size_does_not_move_with_the_seed():
    # The power at 60 is 0.798, so a fixed 100,000 studies would at times stop there.
    study = sdsim.Study(design="2x2x4", cv_t=0.486, cv_r=0.2975)
    results = [sdsim.sample_size(study, seed=seed, engine="sufficient") for seed in range(6)]
    assert {(each.n, each.too_close) for each in results} == {(62, False)}
    steps = [step for each in results for step in each.steps]
    assert all(abs(step["power"] - 0.8) >= 3.5 * step["mc_se"] for step in steps)
    assert max(step["nsims"] for step in steps) > 10**5


def test_a_size_that_is_too_close_says_so():
    case = {"design": "2x2x2", "cv": 0.3}
    target = job("power", **case, n=40, engine="analytic").power
    with pytest.warns(sdsim.SdsimWarning, match="The sample size is uncertain, because"):
        assert job("sample-size", **case, target=target, nsims=10**5).too_close


def test_enrolment_groups_and_minimums():
    case = {"design": "2x2x2", "cv": 0.31, "engine": "analytic"}
    equal, filled = (
        job("sample-size", **case, capacity=24, split=split) for split in ("equal", "filled")
    )
    assert (equal.n, equal.groups, filled.groups) == (42, (22, 20), (24, 18))
    assert filled.power_groups == job("power", **case, groups="24,18").power < filled.power
    assert job("sample-size", **case, expected_dropout="12.5%").enrolment == 48
    assert "12 evaluable" in repr(job("sample-size", design="2x2x2", cv=0.1))
    assert "24 enrolled" in repr(job("sample-size", method="fda", design="2x2x4", cv=0.4, theta0=1))


@pytest.mark.parametrize(
    "extra", [{"dropout": 0.2}, {"analysis": "mixed", "cv_between": 0.5}, {"engine": "key"}]
)
def test_the_size_reaches_the_target_and_the_one_below_does_not(extra):
    options = EMA | extra | {"nsims": 5000}
    n = job("sample-size", **options).n
    assert job("power", **options, n=n - 2).power < 0.8 <= job("power", **options, n=n).power


def test_a_size_with_the_level_adjusted():
    result = job("sample-size", **EMA, adjust_alpha=True, engine="key")
    assert result.n == 38  # as in PowerTOST's vignette
    assert result.adjusted_alpha < 0.04


def test_type_one_error_at_the_true_limit():
    result = job("type1-error", **EMA, n=34, maximum=True, nsims=200_000, engine="sufficient")
    assert result.theta0 == pytest.approx(math.exp(0.76 * math.sqrt(math.log1p(0.35**2))))
    assert result.inflated
    assert result.maximum["cv_r"] == 0.3
    fda = {"method": "fda", "design": "2x2x4", "n": 32, "cv": 0.3, "nsims": 10**5}
    assert job("type1-error", **fda).inflated
    assert not job("type1-error", **fda, risk_model="desired").inflated
    assert not job("type1-error", design="2x2x2", n=200, cv=0.2, engine="analytic").inflated


@pytest.mark.parametrize(
    "extra", [{}, {"method": "nctost", "cv": 0.3}, {"method": "fda", "cv": 0.3, "dropout": 0.1}]
)
def test_the_adjusted_level_holds_the_risk_in_fresh_studies(extra):
    options = EMA | extra | {"n": 34, "nsims": 400_000}
    result = job("adjust-alpha", **options)
    risk = job("type1-error", **options, alpha=result.adjusted_alpha, seed=1).type1_error
    assert abs(risk - 0.05) < critical_z(3) * binomial_se(0.05, 400_000, 400_000)
    assert (
        result.power_after
        == job("power", **options, alpha=result.adjusted_alpha).power
        < result.power_before
    )


def test_molins_adjusts_where_the_risk_model_peaks():
    options = {
        "method": "fda",
        "design": "2x2x4",
        "n": 24,
        "cv": 0.4,
        "procedure": "molins",
        "nsims": 10**5,
    }
    results = [job("adjust-alpha", **options, risk_model=each) for each in ("implied", "desired")]
    assert [each.cv_r_fitted for each in results] == pytest.approx([0.3, 0.253958], abs=1e-6)
    assert all(each.adjusted and each.theta0_fitted == 1.25 for each in results)


def test_a_prespecified_level_is_never_raised():
    result = job("adjust-alpha", **EMA, n=34, alpha=0.025, nsims=10**5)
    assert (result.adjusted_alpha, result.adjusted) == (0.025, False)


def test_conversions():
    assert sdsim.variance_to_cv(sdsim.cv_to_variance("30%")) == pytest.approx(0.3)
    assert sdsim.split_cv(0.55, 1.5) == pytest.approx((0.6109, 0.4852), abs=5e-5)
    assert sdsim.familywise(sdsim.bonferroni(0.05, 2), 2) == pytest.approx(0.049375)


def test_the_risk_is_sought_at_both_limits_unless_all_is_symmetric():
    options = {"method": "ema", "design": "2x2x4", "n": 24, "cv": 0.4, "nsims": 400_000}
    options |= {"theta1": 0.8, "theta2": 1.2}
    risk = job("type1-error", **options)
    lower = math.exp(-0.76 * math.sqrt(math.log1p(0.4**2)))
    assert risk.theta0 == pytest.approx(lower)
    assert risk.type1_error == job("power", **options, theta0=risk.theta0).power
    assert risk.inflated
    level = job("adjust-alpha", **options)
    assert (level.adjusted, level.theta0_fitted) == (True, risk.theta0)
