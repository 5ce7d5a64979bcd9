"""Random and own effects of the groups, model I, the random model and the three tests."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import sdsim
from sdsim import Method, Study
from sdsim._methods import quantiles
from sdsim._models.model import Estimate
from sdsim._models.random_groups import random_effect
from validation.checks.group_fits import SCENARIOS, refitted
from validation.harness import binomial_se, job, only_metric
from validation.oracles import ols

CASES = Path(__file__).parents[1] / "cases" / "groups"
SITES = CASES / "six_sites_2x2.csv"
# From lm and lmerTest: estimate, interval and df; then σ_g, and p by anova, isc and welch.
FROM_R = {
    "six_sites_2x2.csv": {
        "II": (94.7115, 86.5470, 103.6462, 43),
        "I": (96.1611, 87.7336, 105.3980, 38),
        "random": (95.7189, 82.3293, 111.2860, 5),
        "random_satterthwaite": (95.7189, 82.6040, 110.9160, 5.5681),
        "more": (0.131506, 0.083168, 0.083168, 0.139374),
    },
    "three_groups_partial.csv": {
        "II": (102.4186, 92.5085, 113.3903, 71),
        "I": (106.8481, 96.3963, 118.4331, 69),
        "random": (105.4126, 76.9034, 144.4905, 2),
        "random_satterthwaite": (105.4126, 76.0951, 146.0253, 1.9084),
        "more": (0.154341, 0.050621, 0.116587, 0.187658),
    },
}
RANDOM = Method("abe", group_model="random")


@pytest.mark.parametrize("file", FROM_R)
def test_real_studies_give_what_r_gives(file):
    *models, (_, more) = FROM_R[file].items()
    for key, expected in models:
        model, _, df_method = key.partition("_")
        m = only_metric(CASES / file, "abe", group_model=model, df_method=df_method or None)
        for found in (vars(m), m.group_models[key]):
            ratios = [100 * found[x] for x in ("pe", "ci_lower", "ci_upper")]
            assert (*ratios, found["df"]) == pytest.approx(expected, abs=1e-4)
    assert (m.sigma_g, *m.gxt_tests.values()) == pytest.approx(more, abs=1e-6)
    assert only_metric(CASES / file, gxt_test="welch").p_gxt == m.gxt_tests["welch"]


@pytest.mark.parametrize("scenario", SCENARIOS, ids=lambda x: f"{x['design']} {x['groups']}")
def test_simulated_studies_are_fitted_as_the_oracles_fit_them(scenario):
    assert (found := refitted(scenario, 3, 1))["ok"], found


def test_the_random_model_finds_the_higher_of_two_optima():
    random, factor = np.random.default_rng(1), np.array([[0.002], [0.002], [1], [1]])
    pe = random.normal(size=(4, 2000)) * np.sqrt(factor) * random.uniform(0.5, 4, (4, 2000))
    groups = Estimate(pe, np.ones_like(pe), factor, np.full((4, 1), 10))
    estimate, sigma_g = random_effect(groups, "containment")

    def deviance(gamma):
        w = 1 / (gamma + factor)
        squares = (w * pe**2).sum(0) - (w * pe).sum(0) ** 2 / w.sum(0)
        return 43 * np.log(40 + squares) - np.log(w).sum(0) + np.log(w.sum(0))

    dense = np.array([deviance(each) for each in np.r_[0, np.geomspace(1e-5, 200, 600)]])
    slopes = np.sign(np.diff(dense, axis=0, prepend=np.inf))
    assert ((np.diff(slopes, axis=0) > 0).sum(0) > 1).sum() > 100
    assert (deviance(sigma_g**2 / estimate.mse) <= dense.min(0) + 1e-9).all()


def test_quantiles_at_any_df():
    df = np.r_[0.4, np.nan, np.geomspace(1, 1e6, 2000)]
    for alpha in (1e-5, 0.05, 0.4):
        assert np.allclose(quantiles.t_upper(alpha, df), stats.t.isf(alpha, df), 1e-9, 0, True)
        exact = special.fdtri(9, df, 1 - alpha)
        assert np.allclose(quantiles.f_quantile(1 - alpha, 9, df), exact, 1e-9, 0, True)


@pytest.mark.parametrize("engine", ["subjects", "sufficient"])
def test_the_groups_effects_have_their_sd_and_the_errors_correlation(engine):
    sds = {"AUC": 0.1, "Cmax": 0.3}
    study = Study(design="2x2x2", groups="2x8", cv=0.001, sigma_g=sds, correlation=0.7, theta0=1)
    table = sdsim.estimates(study, "abe", by_group=True, nsims=20_000, engine=engine).to_frame()
    own = table.pivot(index="study", columns="metric", values=["log_pe_1", "log_pe_2"])
    expected = np.kron(np.eye(2), [[1, 0.7], [0.7, 1]])
    assert (
        np.abs((own / [0.1, 0.3, 0.1, 0.3]).cov() - expected).max().max() < 4 * (2 / 20_000) ** 0.5
    )


METHODS = {
    "I": Method("ema", group_model="I"),
    "random": Method("fda", group_model="random", df_method="satterthwaite"),
    "hyslop": Method("hyslop", group_model="random"),
    "outliers": Method("ema", group_model="random", exclude_outliers=True),
    "pretest": Method("abe", group_model="pretest", gxt_test="welch", pretest_rule="any"),
    "mixed": Method("abe", analysis="random-subject", gxt_test="isc"),
}


@pytest.mark.parametrize("dropout", [0, 0.25])
@pytest.mark.parametrize("name", METHODS)
def test_simulation_evaluate_and_analyze_agree(name, dropout):
    cvs = {"cv": {"AUC": 0.25, "Cmax": 0.4}, "correlation": 0.5, "cv_between": 0.4}
    study = Study(design="2x2x4", groups="12,2x8,4", **cvs, sigma_g=0.1, dropout=dropout, theta0=1)
    method, run = METHODS[name], {"nsims": 100, "seed": 3}
    table = sdsim.estimates(study, method, by_group=True, **run).to_frame()
    found = sdsim.evaluate(sdsim.draw(study, **run), method, by_group=True)
    pd.testing.assert_frame_equal(found.to_frame(), table, check_dtype=False, rtol=1e-5, atol=1e-7)
    if name in ("pretest", "mixed"):
        return
    assert found.power == sdsim.power(study, method, **run).power
    row = table.dropna().iloc[0]
    data = sdsim.simulate(study, **run).query(f"study == {row.study}")
    real = only_metric(data, method, metric=row.metric, rounding=False)
    assert (np.log(real.pe), real.se, real.df) == pytest.approx((row.log_pe, row.se, row.df))
    assert (real.passed, real.swr) == (row.passed, pytest.approx(row.swr))


def test_each_groups_figures_reach_the_table_and_a_rule():
    study, run = Study(design="2x3x3", groups=[9, 6], cv=0.3, sigma_g=0.1), {"nsims": 50}
    table = sdsim.estimates(study, by_group=True, **run).to_frame()
    data = sdsim.simulate(study, **run).query("study == 1")
    fit = ols.anova(data[data.group == 2])
    assert list(table.loc[0, ["log_pe_2", "se_2", "df_2"]]) == pytest.approx(
        [fit.pe, fit.se, fit.df]
    )

    def passes(s):
        return (np.abs(s.group_log_pe) + s.group_se * 4 / s.group_df < 0.25).all(axis=1)

    reach = [table[f"log_pe_{g}"].abs() + table[f"se_{g}"] * 4 / table[f"df_{g}"] for g in (1, 2)]
    expected, rule = np.max(reach, axis=0) < 0.25, sdsim.Rule("each group", passes=passes)
    own = sdsim.estimates(study, rule, **run).to_frame()
    assert list(own.passed) == list(expected) and 0 < expected.mean() < 1 and "se_1" not in own
    assert only_metric(data, rule).passed == expected[0]


def test_a_rule_need_not_use_every_group():
    study = Study(design="2x2x2", groups=[24, 2], cv=0.25, dropout=0.25)
    first = sdsim.Rule("first", passes=lambda s: np.isfinite(s.group_log_pe[:, 0]))
    assert sdsim.power(study, first, nsims=200).power == 1


def test_a_group_without_values_is_not_dropped_in_silence():
    data = pd.read_csv(SITES)
    with pytest.raises(sdsim.InputError, match="Group '6' has no value"):
        sdsim.analyze(data.assign(AUC=data.AUC.where(data.site < 6)), group_model="I")


def test_period_effects_by_group_matter_only_where_groups_are_ignored():
    case = {"design": "2x2x2", "groups": "21,19", "cv": 0.25, "nsims": 10_000}
    own = case | {"period_effects": "1,1.2/1,0.8"}
    assert job("power", **own).power == job("power", **case).power
    assert "has no effect" in job("power", **own).warnings[0]
    ignored = job("power", **own, group_model="III")
    exact = job("power", **own | {"nsims": None}, group_model="III", engine="analytic").power
    assert not ignored.warnings and exact == pytest.approx(0.83239, abs=4 * 0.000374)
    assert ignored.power == pytest.approx(exact, abs=4 * binomial_se(exact, 10_000))
    assert "--period-effects 1.0,1.2/1.0,0.8" in ignored._repr_html_()


def test_sweeps_and_planning_take_them():
    grid = {"design": "2x2x2", "cv": 0.25, "groups": ["10x6", "2x24,12"], "sigma_g": 0.15}
    grid |= {"method": "abe", "group_model": "random", "period_effects": "1,1.1"}
    table = sdsim.sweep(grid, job="type1-error", nsims=2000).to_frame()
    study = Study(design="2x2x2", cv=0.25, groups=[24, 24, 12], sigma_g=0.15)
    assert table.type1_error[1] == sdsim.type1_error(study, RANDOM, nsims=2000).type1_error
    adjusted = sdsim.adjust_alpha(study, Method("abe", group_model="I"), nsims=20_000)
    assert adjusted.type1_error_before > 0.1 > 0.05 >= adjusted.type1_error_after


def test_small_groups_can_be_joined(cli):
    data = pd.read_csv(SITES)
    joined = data.assign(site=data.site.where(data.site < 5, 9))
    found = sdsim.analyze(data, pool_below=8, group_model="I")
    m, expected = found.metrics["AUC"], only_metric(joined, group_model="I")
    assert (m.pe, m.df, list(m.groups)[-1]) == (pytest.approx(expected.pe), expected.df, "5+6")
    assert "groups 5, 6 are merged" in str(found)
    assert "only group '6' has" in sdsim.analyze(data, pool_below=5).warnings[0]
    own = data.query("site == 2 and treatment == 'T'").AUC
    described = m.groups["2"]["descriptives"]["T"]
    assert (described["n"], described["geometric_mean"]) == pytest.approx((10, stats.gmean(own)))
    data.query("site != 6 or sequence == 'TR'").replace({"site": {6: "Graz"}}).to_csv(
        "a.csv", index=False
    )
    for flag in ("--group-model I", "--group-model random", "--gxt-test isc"):
        error = cli(f"analyze a.csv {flag}").stderr
        assert "Group 'Graz' (n = 2) has no estimate" in error and "--pool-below" in error
        assert cli(f"analyze a.csv {flag} --pool-below 7").exit_code == 0
    plain = json.loads(cli("analyze a.csv --json").stdout)["metrics"]["AUC"]
    assert list(plain["group_models"]) == ["III", "II"] and plain["gxt_tests"]["isc"] is None


def test_it_says_when_sigma_g_is_estimated_as_zero():
    study = Study(design="2x2x2", groups="4x8", cv=0.2)
    table = sdsim.estimates(study, RANDOM, nsims=1000).to_frame()
    share = sdsim.power(study, RANDOM, nsims=1000).branches["sigma_g_zero"]
    assert share == (table.sigma_g == 0).mean()
    assert share == pytest.approx(stats.f.cdf(1, 3, 24), abs=4 * binomial_se(0.6, 1000))
    data = sdsim.simulate(study, "abe", nsims=1000).query(f"study == {table.sigma_g.argmin() + 1}")
    result = sdsim.analyze(data, RANDOM)
    m, fixed = result.metrics["value"], only_metric(data)
    assert "estimated as 0" in str(result) and (m.pe, m.se) == pytest.approx((fixed.pe, fixed.se))


def test_the_forest_plot_has_each_group_and_each_model():
    labels = [each.get_text() for each in sdsim.analyze(SITES).plot().axes[0].get_yticklabels()]
    assert labels[1] == "Group 1 (n 14)" and labels[-1] == "Random, Satterthwaite"


PLAIN = "--design 2x2x4 --cv 0.3 --nsims 100"
BAD = {
    f"power {PLAIN} --n 24 --sigma-g 0.1": "--sigma-g needs two groups",
    f"power {PLAIN} --n 24 --group-model I": "--group-model I needs two groups",
    f"estimates {PLAIN} --n 24 --gxt-test isc": "test needs two groups",
    f"estimates {PLAIN} --n 24 --by-group --out a.csv": "--by-group needs two groups",
    f"estimates {PLAIN} --groups 2x12 --by-group": "no effect without out",
    f"power {PLAIN} --groups 2x12 --sigma-g -0.1": "--sigma-g",
    f"power {PLAIN} --groups 300x6": "number of groups",
    f"power {PLAIN} --groups 3x6 --period-effects 1,1,1,1/1,2,1,1": "2 lists, but there are 3",
    f"power {PLAIN} --groups 2x6 --period-effects 1,1,1,1/1,2": "2 values, but there are 4",
    f"power {PLAIN} --groups 12,1 --group-model random": "Group 2 (n = 1) has no estimate",
    f"estimates {PLAIN} --groups 12,2 --gxt-test welch": "Group 2 (n = 2) has no variance",
    f"power {PLAIN} --groups 2x12 --gxt-test isc": "no effect",
    f"power {PLAIN} --groups 2x12 --sigma-g 0.1 --engine analytic": "--sigma-g",
    f"power {PLAIN} --groups 2x12 --group-model I --engine analytic": "--group-model I",
    f"power {PLAIN} --groups 2x12 --sigma-g 0.1 --engine key": "cannot represent groups",
    f"power {PLAIN} --groups 2x12 --sigma-g 0.1 --cv-df 10": "keep their size",
    f"power {PLAIN} --groups 2x12 --group-model random --method nctost": "noncentral",
    f"power {PLAIN} --groups 2x12 --group-model I --analysis mixed": "anova or isc",
    "interaction --design parallel --groups 2x12 --cv 0.3 --gxt-test isc": "needs a crossover",
    f"analyze '{SITES}' --group-column none --pool-below 8": "needs two groups",
    f"analyze '{SITES}' --group-model random --pool-below 99": "merges all groups",
}


@pytest.mark.parametrize("line", BAD)
def test_bad_input(line, cli):
    result = cli(line)
    assert result.exit_code == 2 and BAD[line] in result.stderr, result.stderr
