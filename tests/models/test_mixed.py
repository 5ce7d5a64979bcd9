import numpy as np
import pytest

import sdsim
from sdsim._models import reml
from validation.checks.mixed import refit
from validation.harness import job, only_metric, per_study, studies

TRUTH = {"n": 14, "cv_t": 0.35, "cv_r": 0.2, "cv_between": 0.5, "sigma_d": 0.15, "theta0": 0.97}


@pytest.mark.parametrize("analysis", ["mixed", "random-subject"])
@pytest.mark.parametrize(
    "case",
    [
        {"design": "2x2x4", "dropout": 0.3},
        {"design": "2x3x3"},
        {"design": "2x2x3", "groups": "9,5"},
        {"design": "2x4x2", "n": 24},
    ],
)
def test_against_plain_fits(case, analysis):
    found = refit(TRUTH | case | {"analysis": analysis}, 2, 1)
    assert found["ok"], found


def test_only_identified_numbers_are_reported():
    full, partial = (
        only_metric(studies(design=each, **TRUTH)[0], "fda").mixed for each in ("2x2x4", "2x3x3")
    )
    assert full.keys() - partial.keys() == {"var_within_t", "var_between_t", "rho"}
    assert "var_total_t" in partial


def test_analyze_follows_the_guidelines():
    [low], [high] = (
        studies(design="2x2x4", n=40, cv=cv, cv_between=0.5, dropout=0.2) for cv in (0.15, 0.6)
    )
    models = {
        name: (only_metric(low, name).model, only_metric(high, name).model)
        for name in ("fda", "ntid", "hvntid", "hc", "ema")
    }
    assert models == {
        "fda": ("mixed", "isc"),
        "ntid": ("mixed",) * 2,
        "hvntid": ("mixed",) * 2,
        "hc": ("random-subject",) * 2,
        "ema": ("anova",) * 2,
    }
    stand_in = only_metric(low, "fda", analysis="isc")
    assert "but this analysis uses intra-subject contrasts" in stand_in.notes[0]
    assert stand_in.bound == only_metric(low, "fda").bound


def test_simulated_and_real_studies_get_the_same_fit():
    options = TRUTH | {"design": "2x2x4", "dropout": 0.2, "nsims": 3}
    table = per_study(**options, method="hc", analysis="random-subject")
    real = [only_metric(data, "hc") for data in studies(**options)]
    np.testing.assert_allclose(
        table[["ci_upper", "df", "cv_wr"]], [(m.ci_upper, m.df, m.cv_wr) for m in real], rtol=1e-6
    )


def test_a_fit_that_does_not_converge_is_counted_and_gives_no_verdict(monkeypatch):
    def stuck(*arguments):
        arguments[-1][reml.DF] = reml.NOT_CONVERGED

    monkeypatch.setattr(reml, "fit_studies", stuck)
    result = job("power", design="2x2x4", analysis="mixed", nsims=50, **TRUTH)
    assert (result.power, result.not_converged, result.undecided) == (0, 50, 50)
    assert "did not converge" in result.warnings[0]
    metric = only_metric(studies(design="2x2x4", **TRUTH)[0], "abe", analysis="mixed")
    assert (metric.passed, metric.ci_lower) == (None, None)
    assert "no verdict" in repr(metric)


@pytest.mark.parametrize(
    "case",
    [
        {"design": "2x3x3", "n": 14},
        {"design": "2x2x2", "n": 6},
        {"design": "2x2x4", "groups": "7,6", "sigma_g": 0.2},
        {"design": "2x2x3", "groups": "8,6", "group_model": "III", "period_effects": "1,2,1/1,1,3"},
    ],
    ids=str,
)
def test_the_closed_form_is_the_iterative_fit_also_at_zero_variance(case):
    """`evaluate` fits the very same studies by Newton's method."""
    case = dict(case)
    model = {"analysis": "random-subject", "df_method": "satterthwaite"}
    method = sdsim.Method("abe", **model, group_model=case.pop("group_model", None))
    study = sdsim.Study(**case, cv_t=0.45, cv_r=0.3, cv_between=0.1, theta0=0.95)
    closed = sdsim.estimates(study, method, nsims=300).to_frame()
    fitted = sdsim.evaluate(sdsim.draw(study, nsims=300), method).to_frame()
    for name in ("log_pe", "se", "df"):
        np.testing.assert_allclose(closed[name], fitted[name], rtol=1e-5, atol=1e-9)
    assert closed.df.nunique() == 2  # inside, and at the boundary


@pytest.mark.parametrize("more", [{}, {"cv_cap": 0.35}, {"cv_df": 12}, {"method": "ntid"}], ids=str)
def test_a_search_that_fits_only_where_it_must_has_the_power_of_all_fits(more):
    case = {"method": "fda", "analysis": "mixed", "design": "2x2x4", "cv": 0.33, "theta0": 0.95}
    case |= {"cv_between": 0.5, "dropout": 0.1, "nsims": 2000, **more}
    plan = job("sample-size", **case)
    assert plan.power == job("power", **case, n=plan.n).power
