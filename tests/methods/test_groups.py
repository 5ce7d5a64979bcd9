import numpy as np
import pytest
from scipy import stats

import sdsim
from validation.harness import binomial_se, critical_z, job, studies
from validation.oracles import guidelines, ols


def test_the_pretest_warns_and_its_branches_add_up():
    with pytest.warns(sdsim.SdsimWarning, match="inflates"):
        result = job(
            "power", design="2x2x2", groups="24,18", cv=0.31, theta0=1.25, group_model="pretest"
        )
    assert abs(result.power - 0.0626) < 4.5 * binomial_se(0.0626, 1e6, 1e6)
    assert result.branches["passed_pooled"] + result.branches["passed_alone"] == pytest.approx(
        result.power
    )
    assert abs(result.branches["significant"] - 0.1) < critical_z(1) * binomial_se(0.1, 1e6)


def test_interaction_rates_equal_those_of_refitted_studies():
    options = {
        "design": "2x2x2",
        "groups": "20,8",
        "cv": 0.15,
        "group_theta0": "0.98,0.78",
        "nsims": 150,
    }
    result, rows = job("interaction", **options, metrics=3), []
    for data in studies(**options):
        a, b = (guidelines.judge(part, "abe", "anova") for _, part in data.groupby("group"))
        passed, inside = (
            guidelines.judge(data, "abe", "anova", True).passed,
            all(0.8 <= g.pe <= 1.25 for g in (a, b)),
        )
        kind = 3 if not passed else 0 if inside else 1 if (a.pe < 1) == (b.pe < 1) else 2
        rows.append(
            (
                ols.p_gxt(data),
                passed,
                a.passed,
                b.passed,
                a.ci_lower <= b.ci_upper and b.ci_lower <= a.ci_upper,
                kind,
            )
        )
    p, passed, first, second, overlap, kind = map(np.array, zip(*rows, strict=True))
    assert result.significant == (p < 0.1).mean()
    assert (result.passed_pooled, *result.passed_groups, result.overlap) == tuple(
        each.mean() for each in (passed, first, second, overlap)
    )
    assert result.joint["significant_and_overlap"] == ((p < 0.1) & overlap).mean()
    assert list(result.classes.values()) == [(kind == each).mean() for each in range(4)]
    assert min(result.classes.values()) > 0
    assert result.familywise_bonferroni == pytest.approx(1 - (p >= 0.1 / 3).mean() ** 3)
    assert result.ks_statistic == pytest.approx(stats.kstest(p, "uniform").statistic, abs=2**-14)


def test_p_is_uniform_without_an_interaction():
    result = job("interaction", design="2x2x4", groups="9,8,7", cv=0.3, engine="sufficient")
    assert result.ks_p > 0.001


def test_two_hundred_groups_meet_the_exact_power():
    options = {"design": "2x2x4", "groups": [3] * 200, "cv": 1.0, "theta0": 0.87}
    exact = job("power", **options, engine="analytic").power
    for engine in ("subjects", "sufficient"):
        found = job("power", **options, engine=engine, nsims=50_000).power
        assert abs(found - exact) < critical_z(2) * binomial_se(exact, 50_000)
