"""Several metrics, and data that break the model."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sdsim
from validation.harness import binomial_se, critical_z, job, per_study

CVS, METHODS = {"AUC": 0.3, "Cmax": 0.45}, {"AUC": "abe", "Cmax": "ema"}
BOTH = {"design": "2x2x4", "n": 20, "cv": CVS, "theta0": 0.95, "correlation": 0.7}
BROKEN = {"errors": "t:4", "outlier_rate": 0.03, "outlier_ratio": 0.3, "carryover_t": 1.05}


@pytest.mark.parametrize("engine", ["subjects", "sufficient"])
def test_the_first_metric_keeps_the_streams_of_one_alone(engine):
    run = {"engine": engine, "nsims": 5000}
    both = sdsim.power(sdsim.Study(**BOTH), METHODS, **run)
    alone = sdsim.power(sdsim.Study(design="2x2x4", n=20, cv=0.3, theta0=0.95), "abe", **run)
    assert both.by_metric["AUC"]["power"] == alone.power > both.power


@pytest.mark.parametrize("engine", ["subjects", "sufficient"])
def test_independent_metrics_multiply_their_exact_powers(engine):
    cvs, nsims = {"AUC": 0.2, "Cmax": 0.25, "Cmin": 0.22}, 400_000
    plain = {"design": "2x2x2", "n": 24, "theta0": 0.95}
    exact = np.prod([job("power", **plain, cv=cv, engine="analytic").power for cv in cvs.values()])
    found = job("power", **plain, cv=cvs, correlation=0, engine=engine, nsims=nsims).power
    assert abs(found - exact) < critical_z(2) * binomial_se(exact, nsims)


@pytest.mark.parametrize(
    ("truth", "settings"),
    [
        ({}, {}),
        (BROKEN | {"dropout": 0.1}, {}),
        (BROKEN | {"groups": [12, 8]}, {"exclude_outliers": True}),
        ({"cv_between": 0.5, "dropout": 0.1}, {"analysis": "random-subject"}),
    ],
)
def test_analyze_gives_the_verdicts_of_power(truth, settings):
    methods = {"AUC": "abe", "Cmax": sdsim.Method("ema", rounding=False, **settings)}
    options = BOTH | truth | {"method": methods, "nsims": 25}
    expected, data = per_study(**options), job("simulate", **options)
    for (study, metric), row in expected.set_index(["study", "metric"]).iterrows():
        found = sdsim.analyze(data[data.study == study], methods).metrics[metric]
        assert (found.passed, found.ci_lower) == (row.passed, pytest.approx(row.ci_lower, 1e-6))
    assert job("power", **options).power == expected.groupby("study").passed.all().mean()
    assert 0 < expected.passed.mean() < 1


def test_threads_do_not_matter():
    study = sdsim.Study(**BOTH, **BROKEN)
    results = [sdsim.power(study, METHODS, nsims=30_001, threads=each) for each in (1, 3)]
    assert results[0] == results[1]


def test_the_size_is_for_all_metrics_and_names_its_driver():
    study = sdsim.Study(design="2x2x4", cv={"AUC": 0.4, "Cmax": 0.45}, theta0=0.9, correlation=0.5)
    result = sdsim.sample_size(study, engine="sufficient")
    alone = sdsim.sample_size(
        sdsim.Study(design="2x2x4", cv=0.4, theta0=0.9), "abe", engine="analytic"
    )
    assert (result.driver, result.by_metric["AUC"]["n"]) == ("AUC", alone.n)
    assert result.n >= alone.n > result.by_metric["Cmax"]["n"]


def test_risk_and_level_are_those_of_each_metric_alone():
    study, alone = (
        sdsim.Study(**BOTH | {"cv": {"AUC": 0.2, "Cmax": 0.3}}),
        {"design": "2x2x4", "n": 20, "cv": 0.3},
    )
    for name, key in {"type1_error": "type1_error", "adjust_alpha": "adjusted_alpha"}.items():
        result = getattr(sdsim, name)(study, METHODS, nsims=20_000)
        expected = getattr(job(name, method="ema", **alone, nsims=20_000), key)
        assert result.by_metric["Cmax"][key] == getattr(result, key) == expected


def test_to_study_recovers_the_correlation():
    data = sdsim.simulate(sdsim.Study(**BOTH | {"n": 1000}))
    study = sdsim.analyze(data).to_study()
    assert abs(np.arctanh(study.correlation) - np.arctanh(0.7)) < critical_z(1) / 2000**0.5
    assert list(study.cv_r) == list(CVS)


def test_a_frozen_law_is_its_name_and_the_normal_law_changes_nothing():
    plain = {"design": "2x2x4", "n": 12, "cv": 0.3}
    assert sdsim.Study(**plain, errors=stats.t(5, scale=3)) == sdsim.Study(**plain, errors="t:5")
    pd.testing.assert_frame_equal(job("simulate", **plain, errors="norm"), job("simulate", **plain))


def test_a_result_rebuilds_its_inputs(cli):
    line = "power --design 2x2x4 --n 20 --cv AUC=0.3,Cmax=0.45 --correlation 0.7 --errors t:5"
    keys = json.loads(cli(f"{line} --nsims 1000 --json").stdout)
    assert [each["name"] for each in keys["method"].values()] == ["abe", "ema"]
    assert sdsim.power(sdsim.Study(**keys["study"]), keys["method"], nsims=1000).to_dict() == keys


def test_a_sweep_takes_values_by_metric(tmp_path):
    (tmp_path / "grid.csv").write_text(
        'design,n,cv,theta0,correlation\n2x2x4,20,"AUC=0.3,Cmax=0.45",0.95,0.7\n'
    )
    table = sdsim.sweep(tmp_path / "grid.csv", nsims=1000).to_frame()
    assert table.power[0] == sdsim.power(sdsim.Study(**BOTH), nsims=1000).power
