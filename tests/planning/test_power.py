import concurrent.futures
import dataclasses
import json
import math
import multiprocessing
import pickle

import numpy as np
import pytest
from scipy import stats

import sdsim
from sdsim._methods.quantiles import noncentral_t
from validation.checks.theory import integrated_power
from validation.harness import binomial_se, critical_z, job, per_study, studies

STUDY = sdsim.Study(design="2x3x3", n=48, cv_t=0.6109, cv_r=0.4852, theta0=0.90)


def test_the_main_job():
    result = sdsim.power(STUDY, "ema")
    assert abs(result.power - 0.81699) < 4.5 * math.hypot(result.mc_se, 0.000193)
    assert result.nsims == 10**6
    assert result.interval == pytest.approx(
        tuple(stats.binomtest(round(result.power * 1e6), 10**6).proportion_ci())
    )


def test_shares_below_the_switch_and_above_the_cap():
    shares = job("power", method="ema", design="2x2x4", n=12, cv=0.4).components
    law = stats.chi2(10, scale=math.log1p(0.4**2) / 10)
    for name, expected in {
        "below_switch": law.cdf(math.log(1.09)),
        "above_cap": law.sf(math.log(1.25)),
    }.items():
        assert abs(shares[name] - expected) < critical_z(2) * binomial_se(expected, 1e6)


@pytest.mark.parametrize("engine", ["subjects", "sufficient", "key"])
def test_the_seed_alone_fixes_the_result(engine):
    results = [
        sdsim.power(STUDY, engine=engine, nsims=200_001, seed=9, threads=count)
        for count in (1, 2, 7)
    ]
    assert results[0] == results[1] == results[2]
    assert results[0].power != sdsim.power(STUDY, engine=engine, nsims=200_001, seed=10).power


def test_a_longer_run_starts_with_the_same_studies():
    options = {"design": "2x2x3", "n": 9, "cv": 0.4, "dropout": 0.2, "method": "ema"}
    assert per_study(**options, nsims=70).head(5).equals(per_study(**options, nsims=5))
    assert studies(**options, nsims=3000)[2].equals(studies(**options, nsims=3)[2])


def test_calls_from_threads_and_on_processes():
    expected = sdsim.power(STUDY, nsims=50_000)
    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        assert (
            list(pool.map(lambda _: sdsim.power(STUDY, nsims=50_000), range(8))) == [expected] * 8
        )
    with concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert sdsim.power(STUDY, nsims=50_000, executor=pool) == expected


def test_a_result_can_be_rerun_from_its_json():
    [real] = studies(design="2x2x4", groups="9,8", cv=0.3, dropout=0.3)
    result = sdsim.power(
        sdsim.Study(layout=real, cv=0.4), sdsim.Method("FDA", alpha=0.04), nsims=999
    )
    keys = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    run = {name: keys[name] for name in ("engine", "nsims", "seed")}
    assert (
        sdsim.power(sdsim.Study(**keys["study"]), sdsim.Method(**keys["method"]), **run) == result
    )


def test_results_are_frozen():
    result = sdsim.power(STUDY, nsims=100)
    assert pickle.loads(pickle.dumps(result)) == result
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.power = 1
    with pytest.raises(TypeError):
        result.components["abe"] = 1


def test_simulated_subjects_have_the_stated_distribution():
    n, truth = (
        40_000,
        {"cv_t": 0.5, "cv_r": 0.2, "cv_between_t": 0.7, "cv_between_r": 0.4, "rho": 0.6},
    )
    [data] = studies(design="TRTR", n=n, theta0=0.8, period_effects=[1, 1, 2, 1], **truth)
    logs = np.log(data.value.to_numpy().reshape(n, 4))
    within, between = (
        np.sqrt(np.log1p(np.square([t, r, t, r]))) for t, r in ((0.5, 0.2), (0.7, 0.4))
    )
    expected = np.outer(between, between) * np.tile([[1, 0.6], [0.6, 1]], (2, 2)) + np.diag(
        within**2
    )
    variances = np.diag(expected)
    assert (
        abs(logs.mean(0) - np.log([80, 100, 160, 100])) < critical_z(14) * np.sqrt(variances / n)
    ).all()
    assert (
        abs(np.cov(logs.T) - expected)
        < critical_z(14) * np.sqrt((np.outer(variances, variances) + expected**2) / n)
    ).all()


def test_subjects_take_the_sequences_in_rotation():
    [data] = studies(design="2x3x3", n=0.7 * 10, groups="4,3", cv=0.3)
    first = data.groupby("subject").first()
    assert first.sequence.tolist() == ["TRR", "RTR", "RRT", "TRR", "RTR", "RRT", "TRR"]
    assert first.group.tolist() == [1, 1, 1, 1, 2, 2, 2]
    assert sdsim.Study(design="2x2", n=0.7 * 90, cv="30%") == sdsim.Study(
        design="2x2x2", n=63, cv=0.3
    )


def test_dropouts_leave_after_any_period_but_the_last():
    [data] = studies(design="2x2x4", n=30_000, cv=0.3, dropout=0.3)
    stayed = data.groupby("subject").period.agg(["max", "size"])
    assert (stayed["max"] == stayed["size"]).all()
    assert (
        stats.chisquare(np.bincount(stayed["max"])[1:], [3000, 3000, 3000, 21_000]).pvalue > 0.001
    )


def test_studies_without_an_estimate_fail_and_are_counted():
    options = {"design": "2x2x2", "n": 4, "cv": 0.02, "dropout": 0.3, "nsims": 100_000}
    result, table = job("power", **options), per_study(**options)
    assert result.undecided == table.ci_lower.isna().sum()
    assert not table.passed[table.ci_lower.isna()].any()
    expected = stats.binom.sf(1, 4, 0.3)  # an interval needs three complete subjects
    assert abs(result.undecided / 1e5 - expected) < critical_z(1) * binomial_se(expected, 1e5)


@pytest.mark.parametrize("n", [3, 4, 12, 300, 100_000])
@pytest.mark.parametrize("alpha", [1e-4, 0.05, 0.4])
def test_exact_power_to_seven_digits(n, alpha):
    for cv, theta0 in [(0.01, 0.81), (0.1, 0.95), (0.3, 1.25), (0.3, 1), (2, 0.83), (5, 1.3)]:
        se = math.sqrt(math.log1p(cv**2) * (1 / (n // 2) + 1 / (n - n // 2)) / 2)
        ours = job(
            "power", engine="analytic", design="2x2x2", n=n, cv=cv, theta0=theta0, alpha=alpha
        ).power
        assert ours == pytest.approx(integrated_power(se, n - 2, theta0, alpha), abs=1e-7)


@pytest.mark.parametrize("df", [1, 4, 32, 5000])
def test_the_tabulated_noncentral_boundary(df):
    ncp = np.geomspace(0.01, 300, 60)
    np.testing.assert_allclose(
        noncentral_t(0.05, df, ncp), stats.nct.ppf(0.05, df, ncp), rtol=1e-6, atol=1e-6
    )


def test_compare_finds_the_shortcut_out():
    result = sdsim.compare(STUDY)
    assert result.engines["sufficient"]["verdict"].startswith("agrees")
    assert result.engines["key"]["verdict"].startswith("too high")
    assert result.engines["analytic"]["verdict"].startswith("agrees")
    with pytest.warns(sdsim.SdsimWarning, match="unequal CVs in the partial replicate"):
        sdsim.power(STUDY, engine="key", nsims=10)


def test_user_set_constants():
    options = {"design": "2x2x4", "n": 20, "cv": 0.45, "nsims": 20_000}
    same = job("power", **options, method="fda", r_const=0.76, cv_cap=0.5)
    assert same.power == job("power", **options, method="howe-ema").power
    wide = job("power", **options, method="abe", theta0=0.9, theta1=0.75)
    assert (
        wide.power == job("power", **options, method="gcc", cv_switch=0, pe_constraint=False).power
    )
