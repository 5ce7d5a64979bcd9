import collections
import functools
import itertools

import pytest

import sdsim
from validation.checks.statsmodels import TOLERANCE, gap
from validation.checks.theory import integrated_power
from validation.harness import binomial_se, critical_z, job, only_metric, studies
from validation.oracles import guidelines, ols


def flow_chart(scheme, design, n1, truth, nsims, alpha2=0.0294, min_n2=0, max_n=1000):
    """Potvin's rules for one exported study at a time. Yields the verdict and the total."""
    constant, df_each = {"2x2x2": (2, 1), "2x2x4": (1, 3)}[design]
    draw = functools.cache(
        lambda *groups: studies(
            design=design, groups=[n for n in groups if n], nsims=nsims, **truth
        )
    )
    for at, first in enumerate(draw(n1)):
        fit = ols.anova(first)
        powered = integrated_power(fit.se, fit.df, 0.95, 0.0294 if scheme == "B" else 0.05) >= 0.8
        passed = guidelines.judge(
            first, "abe", "anova", alpha=0.05 if powered and scheme == "C" else 0.0294
        ).passed
        if passed or powered:
            yield passed, n1
            continue
        for total in itertools.count(n1 + min_n2, 2):
            if (
                integrated_power(
                    (fit.mse * constant / total) ** 0.5, df_each * (total - 2) - 1, 0.95, alpha2
                )
                >= 0.8
            ):
                break
        if total > max_n:
            yield False, n1
        else:
            yield (
                guidelines.judge(draw(n1, total - n1)[at], "abe", "anova", True, alpha2).passed,
                total,
            )


@pytest.mark.parametrize(
    ("scheme", "design", "n1", "options"),
    [
        ("B", "2x2x2", 12, {"max_n": 24}),
        ("C", "2x2x2", 12, {"min_n2": 6, "alpha2": 0.04}),
        ("C", "2x2x4", 6, {}),
    ],
)
def test_each_study_follows_the_flow_chart(scheme, design, n1, options):
    truth = {"cv_t": 0.2, "cv_r": 0.16, "theta0": 0.92}
    verdicts, totals = zip(*flow_chart(scheme, design, n1, truth, 30, **options), strict=True)
    result = job("two-stage", scheme=scheme, design=design, n1=n1, nsims=30, **truth, **options)
    assert result.power == sum(verdicts) / 30
    assert result.distribution == {
        n: count / 30 for n, count in collections.Counter(totals).items()
    }
    assert len(result.distribution) > 2
    assert sum(result.stops.values()) == pytest.approx(1)


def test_the_engines_agree_and_threads_do_not_matter():
    options = {
        "scheme": "D",
        "design": "2x3x3",
        "n1": 10,
        "cv_t": 0.35,
        "cv_r": 0.2,
        "nsims": 300_000,
    }
    gold, fast = (
        job("two-stage", **options, engine=engine) for engine in ("subjects", "sufficient")
    )
    assert abs(gold.power - fast.power) < critical_z(2) * binomial_se(gold.power, 3e5, 3e5)
    assert abs(gold.mean_n - fast.mean_n) < critical_z(2) * 2**0.5 * gold.mean_n_se
    assert job("two-stage", **options, threads=3) == gold


def test_real_data_at_the_interim_and_pooled():
    [data] = studies(design="2x2x2", groups="12,20", cv=0.3, theta0=0.9)
    data = data.rename(columns={"group": "stage"})
    interim = only_metric(data[data.stage == 1], scheme="B")
    assert (interim.passed, interim.interim["decision"]) == (None, "continue")
    assert interim.interim["power"] == pytest.approx(
        integrated_power(interim.se, 10, 0.95, 0.0294), abs=1e-7
    )
    assert only_metric(data[data.stage == 1], scheme="B", max_n=14).passed is False
    with pytest.warns(sdsim.SdsimWarning, match="0.0294"):
        pooled = only_metric(data)
    theirs = guidelines.judge(data.rename(columns={"stage": "group"}), "abe", "anova", True, 0.0294)
    assert gap([pooled.pe, pooled.ci_lower, pooled.ci_upper, pooled.df], theirs[:4]) < TOLERANCE
    assert pooled.p_gxt is None


def test_the_largest_level_that_holds_the_risk():
    run = {"nsims": 50_000, "engine": "sufficient"}
    level = sdsim.two_stage_alpha([12, 24], [0.15, 0.25], **run).adjusted_alpha

    def worst(alpha):
        return max(
            job("two-stage", n1=n1, cv=cv, theta0=1.25, alpha=alpha, **run).power
            for n1 in (12, 24)
            for cv in (0.15, 0.25)
        )

    assert worst(level) <= 0.05 < worst(level + 0.0001)


def test_dropouts_that_leave_no_estimate_fail_the_study():
    """A 2x2x2 needs a completer in each sequence, and three in all."""
    found = job("two-stage", n1=4, cv=0.2, dropout=0.3, max_n=40, nsims=20_000)
    expected = 1 - 0.7**4 - 4 * 0.7**3 * 0.3
    error = critical_z(1) * binomial_se(expected, 20_000)
    assert abs(found.stops["stopped_no_estimate"] - expected) < error
    assert "and that number, and its dropouts are not replaced" in str(found)


def test_a_result_with_welchs_test_can_be_run_again():
    first = job("two-stage", design="parallel", analysis="welch", n1=24, cv=0.2, nsims=200)
    assert sdsim.two_stage(first.study, first.method, nsims=200).power == first.power
