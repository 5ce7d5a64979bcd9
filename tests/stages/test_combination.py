"""The combination test, futility, fixed stages and several metrics in two stages."""

import numpy as np
import pytest
from scipy import stats

import sdsim
from sdsim._stages import combination, conditional
from validation.checks import stages
from validation.harness import binomial_se, critical_z, job

TWO = {"design": "2x2x2", "cv": {"AUC": 0.15, "Cmax": 0.35}, "correlation": 0.5, "theta0": 0.95}


def test_exported_studies_get_the_simulators_decisions():
    table = stages.exports(6)
    assert table.ok.all() and (table.went_on > 0).all()


@pytest.mark.parametrize(("weights", "alpha"), [((0.7, 0.2), 0.025), ((0.9, 0.5, 0.1), 0.1)])
def test_the_critical_value_for_any_weights(weights, alpha):
    first, second = np.random.default_rng(1).normal(size=(2, 2 * 10**6))
    result = job("two-stage", scheme="maurer", weights=weights, alpha=alpha, n1=12, cv=0.2, nsims=1)
    every = [first, *(w**0.5 * first + (1 - w) ** 0.5 * second for w in weights)]
    risk = np.mean(np.max(every, axis=0) > result.critical_value)
    assert abs(risk - alpha) < critical_z(2) * binomial_se(alpha, first.size)
    assert result.method.alpha == alpha


@pytest.mark.parametrize("df", [1, 2, 7, 500])
def test_the_table_of_z(df):
    t = np.sinh(np.linspace(-6, 6, 5001))
    t = t[stats.t.sf(abs(t), df) > 1e-290]
    expected = np.sign(t) * stats.norm.isf(stats.t.sf(abs(t), df))
    np.testing.assert_allclose(combination.quick_z_of(t, df), expected, atol=1e-6, rtol=0)


@pytest.mark.parametrize("method", ["nct", "exact"])
def test_the_quick_bounds_hold_the_power(method):
    random = np.random.default_rng(2)
    df = np.rint(np.exp(random.uniform(0, 7, 40_000)))
    gaps, z = (
        np.exp(random.uniform(-2, 4, (2, df.size))),
        random.normal(1, 2, (2, df.size)).clip(-7, 7),
    )
    low, high = conditional.power_range(gaps, z, df, method)
    power = conditional.conditional_power(gaps, z, df, method)
    assert (low <= power + 1e-6).all() and (power <= np.maximum(high, 0) + 1e-6).all()
    assert np.median(high - low) < 0.01


@pytest.mark.parametrize("scheme", ["B", "maurer"])
def test_threads_do_not_matter_with_heavy_tails(scheme):
    case = {"scheme": scheme, "n1": 12, "cv": 0.2, "errors": "t:3", "nsims": 20_000}
    one, three = (job("two-stage", **case, threads=each) for each in (1, 3))
    assert one == three and one.stops["stopped_max_n"] == 0


def test_a_cut_goes_on_where_a_maximum_stops():
    case = {"n1": 12, "cv": 0.3, "nsims": 5000}
    stopped, cut = job("two-stage", **case, max_n=40), job("two-stage", **case, cut_n=40)
    assert max(cut.distribution) == 40 and cut.stops["stopped_max_n"] == 0
    assert cut.distribution[40] == pytest.approx(
        stopped.distribution[40] + stopped.stops["stopped_max_n"]
    )


def test_the_engines_agree_on_several_metrics():
    nsims, case = 200_000, TWO | {"scheme": "maurer", "n1": 16}
    a, b = (job("two-stage", **case, engine=x, nsims=nsims) for x in ("subjects", "sufficient"))
    assert abs(a.power - b.power) < critical_z(2) * binomial_se(a.power, nsims, nsims)
    assert abs(a.mean_n - b.mean_n) < critical_z(2) * np.hypot(a.mean_n_se, b.mean_n_se)
    assert sum(a.stops.values()) == pytest.approx(1) and "keeps that result" in str(a)


def test_a_metric_that_passed_in_stage_1_stays_passed():
    data = job("simulate", **TWO | {"cv": {"AUC": 0.05, "Cmax": 0.2}}, groups=[12, 60])
    data = data.drop(columns="study").rename(columns={"group": "stage"})
    data.loc[(data.stage == 2) & (data.treatment == "T"), "AUC"] *= 2
    result = sdsim.analyze(data, scheme="B")
    assert (result.metrics["AUC"].passed, result.metrics["AUC"].n) == (True, 12)
    assert "but AUC fails if both stages are combined" in str(result)
    assert not sdsim.analyze(data, scheme="B", metric="AUC").passed


def test_the_level_of_fixed_stages_under_a_scaled_rule():
    case = {"scheme": "fixed", "n2": 12, "design": "2x2x4", "nsims": 20_000}
    found = sdsim.two_stage_alpha([12], [0.3, 0.4], "ema", **case)
    risk = job(
        "two-stage", **case, method="ema", n1=12, cv=0.3, theta0=1.25, alpha=found.adjusted_alpha
    )
    assert found.adjusted_alpha < 0.0294 and risk.power == found.risks[0]["type1_error"] <= 0.05


def test_the_level_of_stage_2_after_a_given_first():
    case = {"scheme": "E", "futility_ci": 0.9374, "cut_n": 42, "nsims": 50_000}
    found = sdsim.two_stage_alpha([18], [0.2], sdsim.Method("abe", alpha=0.0249), **case)
    risks = [
        job(
            "two-stage",
            **case,
            n1=18,
            cv=0.2,
            theta0=1.25,
            alpha=0.0249,
            alpha2=found.adjusted_alpha + x,
        ).power
        for x in (0, 1e-4)
    ]
    assert risks[0] <= 0.05 < risks[1]


def staged(ratios, labels=(1, 2), cv=0.25, groups=(16, 30)):
    data = job("simulate", design="2x2x2", groups=groups, cv=cv, group_theta0=ratios)
    return data.assign(stage=data.group.map(dict(enumerate(labels, 1)))).drop(
        columns=["study", "group"]
    )


@pytest.mark.parametrize(
    "labels", [("initial", "additional"), ("Stage I", "Stage II"), (9, 10), ("first", "second")]
)
def test_the_stages_are_taken_in_the_order_that_their_labels_tell(labels):
    expected, found = (
        sdsim.analyze(staged([0.9, 1], x), scheme="maurer") for x in ((1, 2), labels)
    )
    assert found.metrics["value"].combination == expected.metrics["value"].combination


def test_stages_in_no_clear_order_are_refused():
    with pytest.raises(sdsim.InputError, match="which came first"):
        sdsim.analyze(staged([0.9, 1], ("spring", "autumn")), scheme="maurer")


def test_sites_within_the_stages():
    data = staged([0.9, 1])
    data["site"] = np.where(data.subject <= 8, "a", np.where(data.subject <= 30, "b", "c"))
    block = sdsim.analyze(data, scheme="maurer").metrics["value"].combination
    for stage, rows in data.groupby("stage"):
        alone = sdsim.analyze(rows.drop(columns="stage")).metrics["value"]
        assert block[f"p{stage}_lower"] == pytest.approx(
            stats.t.sf(np.log(alone.pe / 0.8) / alone.se, alone.df)
        )


def test_stages_that_contradict_each_other_do_not_pass():
    result = sdsim.analyze(staged([10, 0.1], cv=0.5, groups=(76, 30)), scheme="maurer")
    assert result.passed is not True and "contradict" in str(result)
    assert result._repr_html_() and result.plot().axes


def test_groups_are_not_silently_one_stage():
    result = sdsim.analyze(staged([1, 1]).rename(columns={"stage": "group"}), scheme="maurer")
    assert "all of it is stage 1" in result.warnings[0]


def test_a_metric_that_passed_need_not_be_measured_again():
    data = staged([1, 1], cv=0.05).rename(columns={"value": "Cmax"})
    data["AUC"] = data.Cmax.where(data.stage == 1)
    assert sdsim.analyze(data, scheme="maurer").passed


def test_a_one_sided_test_is_futile_on_one_side_only():
    case = {"scheme": "fixed", "n1": 8, "n2": 40, "cv": 0.2, "theta2": "none", "futility_pe": 0.8}
    high, low = (
        job("two-stage", **case, theta0=x, alpha=1e-6, nsims=1000).stops for x in (1.5, 0.6)
    )
    assert high["stopped_futility"] == 0 < 0.9 < low["stopped_futility"]
