"""Figures that few other tests look at, each against its textbook formula."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sdsim
from sdsim._assessment.anova import anova_of
from sdsim._engines.priors import Prior
from sdsim._engines.runner import run_of
from sdsim._exact.pretest import Pretest
from sdsim._models.model import MODEL_II
from sdsim._risk.consumer import is_above
from sdsim._risk.two_levels import _Table
from sdsim._simulation.methods import methods_for
from sdsim._simulation.simulation import simulation_of
from sdsim._study.truth import truths_of
from sdsim._sweeps.claims import Criterion, Rate
from validation.checks.theory import integrated_power
from validation.harness import critical_z, job, only_metric, studies
from validation.oracles import ols


def scores(n, sd=1.0):
    """Normal scores with the mean 0 and exactly this SD."""
    z = stats.norm.ppf((np.arange(n) + 0.5) / n)
    return sd * z / z.std(ddof=1)


def arms(test, reference, name="AUC"):
    treatments = ["T"] * len(test) + ["R"] * len(reference)
    table = pd.DataFrame({"treatment": treatments, name: [*test, *reference]})
    return table.assign(subject=table.index + 1)


def test_stage_2_has_the_power_on_the_df_of_welch():
    a, b = 0.4**2, 0.1**2

    def smallest(df):
        return next(
            2 * n
            for n in itertools.count(42)
            if integrated_power(((a + b) / n) ** 0.5, df(n), 0.95, 0.0294) >= 0.8
        )

    total = smallest(lambda n: (a / n + b / n) ** 2 / (((a / n) ** 2 + (b / n) ** 2) / (n - 1)))
    assert total > smallest(lambda n: 2 * n - 2)
    data = arms(np.exp(scores(12, 0.4)), np.exp(scores(12, 0.1)))
    assert only_metric(data, scheme="B", analysis="welch").interim["n_total"] == total


@pytest.mark.parametrize(("factor", "decision"), [(0.999, "continue"), (1.001, "futile")])
def test_futility_looks_at_the_90_percent_interval(factor, decision):
    [data] = studies(design="2x2x2", n=12, cv=0.35, theta0=0.6)
    fit = ols.anova(data)
    bound = np.exp(fit.pe + stats.t.isf(0.05, fit.df) * fit.se) * factor
    found = only_metric(data, scheme="maurer", futility_ci=bound)
    assert found.interim["decision"] == decision


def test_the_error_of_the_mean_total():
    result = job("two-stage", scheme="B", design="2x2x2", n1=12, cv=0.25, nsims=2000)
    counts = [round(2000 * share) for share in result.distribution.values()]
    totals = np.repeat(list(result.distribution), counts)
    assert result.mean_n_se == pytest.approx(stats.sem(totals, ddof=0))


@pytest.mark.parametrize(("share", "is_low"), [(0.049, True), (0.051, False)])
def test_a_very_low_auc_is_held_against_the_other_subjects(share, is_low):
    others = 100 * np.exp(scores(11, 0.2))
    data = arms(100 * np.exp(scores(12, 0.2)), [share * stats.gmean(others), *others])
    assert any("under R below 5%" in note for note in only_metric(data).notes) == is_low


def test_the_confidence_that_a_rank_interval_attains():
    x, y = np.random.default_rng(1).gamma(9, 0.3, (2, 6))
    ranks = only_metric(arms(x, y, "tmax")).ranks
    u = np.array([sum(each) - 15 for each in itertools.combinations(range(12), 6)])
    rank = max(k for k in range(19) if (u < k).mean() <= 0.05)
    assert ranks["w_critical"] == rank
    assert ranks["confidence"] == pytest.approx(((u >= rank) & (u <= 36 - rank)).mean())


def test_the_highest_of_many_risks_is_judged_by_bonferroni():
    for points, beyond in itertools.product((1, 40), (-0.01, 0.01)):
        risk = 0.05 + 0.001 * (stats.norm.isf(0.025 / points) + beyond)
        point = {"type1_error": risk, "mc_se": 0.001, "error": None}
        assert is_above(point, 0.05, points) == (beyond > 0)


def test_the_cv_behind_an_interval_if_the_sequences_were_uneven():
    se = np.log(1.15 / 0.91) / 2 / stats.t.isf(0.05, 18)
    cv = np.expm1(2 * se**2 / (1 / 12 + 1 / 8)) ** 0.5
    said = " ".join(str(sdsim.derive_cv(ci=(0.91, 1.15), design="2x2x2", n=20)).split())
    assert f"12|8 would give a CV of {cv:.2%}" in said


def test_the_model_se_and_its_error():
    # Morris, White and Crowther, table 6. For swR, the variance is that of the delta method.
    result = job("estimates", design="2x2x4", n=12, cv=0.4, method="ema", nsims=2000)
    frame = result.to_frame()
    for block, variances in (
        (result.log_pe, frame.se**2),
        (result.swr, frame.swr**2 / (2 * frame.df_wr)),
    ):
        error = (variances.var(ddof=0) / (4 * 2000 * variances.mean())) ** 0.5
        assert block["model_se"] == pytest.approx(variances.mean() ** 0.5)
        assert block["model_se_mc_se"] == pytest.approx(error)


def test_two_simulated_engines_differ_by_the_error_of_two_proportions():
    rows = job("compare", design="2x2x2", n=24, cv=0.3, nsims=2000).engines
    pooled = (rows["sufficient"]["power"] + rows["subjects"]["power"]) / 2
    se = (pooled * (1 - pooled) * (1 / 2000 + 1 / 2000)) ** 0.5
    assert rows["sufficient"]["difference_se"] == pytest.approx(se)


def test_the_test_of_uniform_p_values_is_two_sided():
    result = job("interaction", design="2x2x2", groups="12,12", cv=0.3, nsims=500)
    assert result.ks_p == pytest.approx(stats.kstwo.sf(result.ks_statistic, 500))


@pytest.mark.parametrize(("reference", "end"), [(0.1, "low"), (0.3, "high")])
def test_the_margin_of_a_claim_is_that_of_clopper_and_pearson(reference, end):
    interval = stats.binomtest(200, 1000).proportion_ci(1 - 0.001 / 5, "exact")
    gap = Criterion(rows=5, tolerance=0).gap(Rate(0.2, 1000), Rate(reference, None))
    assert gap.margin == pytest.approx(abs(getattr(interval, end) - 0.2))


def test_the_priors_of_two_metrics():
    n, cvs = 40_000, {"AUC": 0.2, "Cmax": 0.3}
    study = sdsim.Study(design="2x2x2", n=24, cv=cvs, correlation=0.6, cv_df=6, theta0_se=0.05)
    truths = truths_of(study, dict.fromkeys(cvs, 0.95)).values()
    shifts, scales = zip(
        *(Prior(each, 1, 0)(np.arange(n, dtype=np.uint64)) for each in truths), strict=True
    )
    # Given its σ, a ratio is normal; so over all studies it has Student's t.
    assert stats.kstest(shifts[1] / 0.05, "t", (6,)).pvalue > 0.001
    of_variances = stats.norm.ppf(stats.chi2.sf(6 / np.square(scales), 6))
    for pair, rho in ((np.divide(shifts, scales), 0.6), (of_variances, 0.6**2)):
        assert abs(np.corrcoef(pair)[0, 1] - rho) < critical_z(2) * (1 - rho**2) / n**0.5


def test_the_advised_target_for_two_metrics_is_that_of_bonferroni():
    cvs = {"AUC": 0.3, "Cmax": 0.3}
    result = job("two-stage", scheme="B", n1=12, cv=cvs, correlation=0, theta0=0.95, nsims=2000)
    assert f"a higher target, such as {1 - 0.2 / 2:g}," in " ".join(result.warnings)


def test_the_limit_of_the_sd_ratio_with_unequal_df():
    [data] = studies(design="2x2x3", n=[14, 6], cv_t=0.2, cv_r=0.3)
    variances = {}
    for treatment, rows in data.groupby("treatment"):
        steps = np.log(rows.value).groupby(rows.subject).diff().dropna()
        variances[treatment] = steps.var() / 2, steps.size - 1
    (t, df_t), (r, df_r) = variances["T"], variances["R"]
    upper = (t / r / stats.f.ppf(0.05, df_t, df_r)) ** 0.5
    assert only_metric(data).sd_ratio_upper == pytest.approx(upper)


def test_the_anova_table_of_two_arms():
    test, reference = scores(7, 0.3) + 0.2, scores(9, 0.2)
    data = arms(np.exp(test), np.exp(reference))
    table = anova_of(only_metric(data)._observed, by_group=False).lines  # only a report shows it
    assert table["Residual"]["df"] == 7 + 9 - 2
    found = table["Treatment"]["f"], table["Treatment"]["p"]
    assert found == pytest.approx(tuple(stats.f_oneway(test, reference)))


def test_the_cv_of_a_pilot_from_its_contrasts():
    [data] = studies(design="2x3x3", n=18, cv=0.3)
    means = np.log(data.value).groupby([data.sequence, data.subject, data.treatment]).mean()
    contrasts = means.xs("T", level=2) - means.xs("R", level=2)
    # One T less the mean of two R has the variance (1 + 1/2) σ².
    variance = contrasts.groupby("sequence").var().mean() / 1.5
    assert sdsim.derive_cv(data, analysis="isc").cv == pytest.approx(np.expm1(variance) ** 0.5)


def test_the_passes_up_to_each_switch_of_two_levels():
    study = sdsim.Study(design="2x2x4", n=24, cv=0.45, theta0=0.9)
    simulation = simulation_of(study, methods_for(study, "ema"), run_of(nsims=2000, quiet=True))
    below, _ = _Table(0.01, 0.05).parts(simulation)
    frame = sdsim.estimates(study, "ema", nsims=2000, quiet=True).to_frame()
    cvs = np.expm1(frame.swr**2) ** 0.5
    expected = [(frame.passed & (cvs <= percent / 100)).mean() for percent in range(5, 101)]
    assert below[-1] == pytest.approx(expected, abs=1 / 2000)


def test_the_exact_pretest_pools_unequal_groups_as_least_squares_does():
    options = {"design": "2x2x2", "groups": [20, 8], "cv": 0.3}
    [data] = studies(**options)
    first, second = (ols.anova(rows) for _, rows in data.groupby("group"))
    study, method = sdsim.Study(**options), sdsim.Method("abe", group_model="pretest")
    metric = simulation_of(study, methods_for(study, method), run_of(engine="analytic")).first
    roots = [(each.mse * each.df) ** 0.5 for each in (first, second)]
    pretest = Pretest(metric.truth, metric.fits, metric.judge)
    found = pretest._estimates(first.pe, second.pe - first.pe, *roots)[MODEL_II]
    expected = ols.anova(data, True)
    assert (found.pe, found.mse) == pytest.approx((expected.pe, expected.mse))


def test_the_correlation_of_the_subject_effects_in_the_mixed_model():
    between = {"cv_between_t": 0.8, "cv_between_r": 0.4, "rho": 0.6}
    [data] = studies(design="2x2x4", n=100, cv=0.1, **between)
    logs = np.log(data.value).groupby([data.sequence, data.subject, data.treatment])
    means, within = logs.mean().unstack(), logs.var().unstack().mean()
    moments = (means - means.groupby("sequence").transform("mean")).cov(ddof=2)
    (r, covariance), (_, t) = moments.to_numpy() - np.diag(within / 2)
    # REML differs from these moments by only 2 of 200 df within subjects. The SE of rho is 0.06.
    rho = covariance / (t * r) ** 0.5
    assert only_metric(data, "fda").mixed["rho"] == pytest.approx(rho, abs=0.006)


def test_carryover_comes_from_the_treatment_before():
    options = {"design": "2x2x2", "n": 4, "cv": 0.2, "seed": 1}
    [plain], [data] = studies(**options), studies(**options, carryover_t=1.5, carryover_r=1.1)
    expected = np.where(data.period == 1, 1, np.where(data.sequence == "TR", 1.5, 1.1))
    assert (data.value / plain.value).to_numpy() == pytest.approx(expected)
