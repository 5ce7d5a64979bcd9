"""Planning from evidence: derived CVs, expected power, sensitivity and one-sided tests."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sdsim
from validation.harness import EXAMPLES, binomial_se, critical_z, job

EXACT = {"engine": "analytic"}
DOUBTS = {"cv_df": 12, "theta0_se": 0.06}


@pytest.mark.parametrize(
    "case",
    [
        *({"design": each, "n": 19} for each in ("2x2x2", "paired", "parallel", "3x6x3", "2x4x2")),
        {"design": "2x3x3", "n": [9, 4, 6]},
        {"design": "2x2x4", "n": 20, "dropout": 0.3},
        {"design": "2x2x3", "groups": [11, 8]},
    ],
)
def test_the_interval_of_an_anova_gives_back_its_cv(case):
    data = job("simulate", **case, cv=0.3).drop(columns="study")
    options = {"test": "T", "reference": "R", "analysis": "anova", "alpha": 0.03}
    [found] = sdsim.analyze(data, "abe", **options).metrics.values()
    result = sdsim.derive_cv(ci=[found.ci_lower, found.ci_upper], layout=found.layout, alpha=0.03)
    expected = found.cv_within or found.cv_total, found.df, found.pe, found.se
    assert (result.cv, result.df, result.pe, result.theta0_se) == pytest.approx(expected)


def test_percentages_notes_and_the_next_command(cli):
    line = "derive-cv --design 2x2x2 --json --ci"
    forms = [
        json.loads(cli(f"{line} {x} --n 24").stdout) for x in ("0.89,1.15", "89%,115%", "89,115")
    ]
    assert forms[0] == forms[1] == forms[2]
    assert "Imbalance changes" in forms[0]["notes"][0]
    assert json.loads(cli(f"{line} 0.89,1.15 --n 12,12").stdout)["notes"] == []
    assert cli(forms[0]["command"].removeprefix("sdsim ") + " --engine analytic").exit_code == 0


def test_a_limit_gives_back_its_cv():
    for method in ("ema", "hc", "fda"):
        limits = sdsim.limits(0.42, method)
        for limit in (limits.limit_lower, limits.limit_upper):
            found = sdsim.derive_cv(limit=limit, method=method, design="2x2x4", n=24)
            assert (found.cv, found.df) == (pytest.approx(0.42), 22)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"design": ["2x2x2", "parallel"]}, "total CV"),
        ({"metric": ["AUC", "Cmax"]}, "differ in 'metric'"),
        ({"cv": [0.2, None]}, "Row 2: It has design, n."),
        ({"level": [90, 95]}, "Give it as alpha"),
        ({"cv": [20, 30]}, "Did you mean 20%"),
        ({"cv": [0.2, "#DIV/0!"]}, "#DIV/0!"),
    ],
)
def test_what_cannot_be_pooled(change, words):
    table = pd.DataFrame({"design": "2x2x2", "n": [24, 12], "cv": [0.2, 0.3]} | change, [1, 2])
    with pytest.raises(sdsim.InputError, match=words):
        sdsim.derive_cv(table)


@pytest.mark.parametrize(
    "case",
    [
        {"design": "2x2x4", "n": 20, "cv": 0.35, "method": "ema", "dropout": 0.1, "errors": "t:5"},
        {"design": "parallel", "n": 41, "cv_t": 0.3, "cv_r": 0.2, "method": "abe"},
    ],
)
def test_exported_studies_have_their_own_cv_and_ratio(case):
    options = case | DOUBTS | {"nsims": 5}
    table = job("estimates", **options).to_frame()
    for study, data in job("simulate", **options).groupby("study"):
        [found] = sdsim.analyze(data, case["method"]).metrics.values()
        assert (np.log(found.pe), found.se) == pytest.approx(
            (table.log_pe[study - 1], table.se[study - 1])
        )


def test_intervals_cover_each_studys_own_truth():
    result = job("estimates", design="2x2x4", n=12, cv=0.3, **DOUBTS, nsims=100_000)
    for block in (result.log_pe, result.swr):
        assert abs(block["coverage"] - 0.9) < critical_z(2) * block["coverage_mc_se"]


@pytest.mark.parametrize("engine", ["subjects", "sufficient"])
def test_each_of_several_metrics_has_its_own_expected_power(engine):
    plain, nsims = {"design": "2x2x2", "groups": [20, 16], "cv_df": 12}, 300_000
    cvs, errors = {"AUC": 0.2, "Cmax": 0.3}, {"AUC": 0.04, "Cmax": 0.07}
    result = job(
        "power", **plain, cv=cvs, theta0_se=errors, correlation=0.8, engine=engine, nsims=nsims
    )
    for name, found in result.by_metric.items():
        exact = job("power", **plain, cv=cvs[name], theta0_se=errors[name], **EXACT).power
        assert abs(found["power"] - exact) < critical_z(4) * binomial_se(exact, nsims)


def test_the_ceiling_is_named_at_once():
    ceiling = np.diff(stats.t.cdf(np.log([0.8 / 0.9, 1.25 / 0.9]) / 0.1, 10))[0]
    with pytest.raises(
        sdsim.InputError, match=f"only {ceiling:.4f}, and the expected power cannot"
    ):
        job("sample-size", design="2x2x2", cv=0.3, theta0=0.9, theta0_se=0.1, cv_df=10, target=0.9)


def test_a_pilot_carries_its_uncertainty():
    [pilot] = (result := sdsim.analyze(EXAMPLES / "mph_crossover_12.csv")).metrics.values()
    study = result.to_study(uncertainty=True)
    assert (study.cv_df, study.theta0, study.theta0_se) == (10, pilot.pe, pilot.se)
    assert "expected power" in str(sdsim.sample_size(study, "abe", target=0.5, **EXACT))


def test_sensitivity_looks_on_both_sides():
    case = {"method": "ntid", "design": "2x2x4", "cv": 0.1, "n": 18}
    exact = job("sensitivity", **case, **EXACT)
    simulated = job("sensitivity", **case, engine="sufficient", nsims=200_000)
    for key in ("cv_limit", "cv_limit_lower", "theta0_limit", "theta0_limit_other"):
        limit = getattr(exact, key)
        moved = case | {"cv" if key.startswith("cv") else "theta0": limit}
        assert job("power", **moved, **EXACT).power == pytest.approx(0.7, abs=1e-6)
        assert abs(getattr(simulated, key) - limit) < critical_z(4) * simulated.errors[key]
    assert len(simulated.plot().axes) == 3


def test_a_one_sided_test_on_real_data_claims_no_bioequivalence():
    result = sdsim.analyze(EXAMPLES / "patterson_jones_54.csv", theta2="none")
    [found] = result.metrics.values()
    assert (found.passed, found.limit_lower, found.limit_upper) == (True, 0.8, None)
    assert "bioequivalent" not in str(result) and "at least 80.00%" in str(result)
    assert sdsim.Method(**json.loads(json.dumps(found.method.to_dict()))) == found.method


@pytest.mark.parametrize(("side", "limit"), [("theta1", 1.25), ("theta2", 0.8)])
def test_a_one_sided_risk_lies_on_the_one_limit(side, limit):
    result = job("type1-error", design="2x2x2", n=8, cv=0.6, **{side: "none"}, **EXACT)
    assert (result.theta0, result.type1_error) == (limit, pytest.approx(0.05))


def test_a_header_in_percent():
    table = pd.DataFrame({"Design": ["2x2"], "N": 24, "CV (%)": 4.5})
    assert sdsim.derive_cv(table).cv == pytest.approx(0.045)


def test_completers_do_not_drop_out_again():
    case = {"design": "2x2x2", "cv": 0.3, "n": 44, "nsims": 20_000}
    assert job("sensitivity", **case, dropout=0.1).n_limit == job("sensitivity", **case).n_limit
