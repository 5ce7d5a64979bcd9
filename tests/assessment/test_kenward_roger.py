"""Kenward and Roger's SE and df, against lmerTest 3.1-3 with pbkrtest in R 4.2.2."""

import math
from pathlib import Path

import pandas as pd
import pytest

import sdsim

CASES = Path(__file__).parents[1] / "cases"
FULL, FLAT = (
    pd.read_csv(CASES / f"unbalanced/{name}.csv")
    for name in ("full_replicate", "no_variance_between")
)
SITES = pd.read_csv(CASES / "groups/six_sites_2x2.csv")
KR = {"df_method": "kenward-roger"}
pytestmark = pytest.mark.filterwarnings("ignore::sdsim.SdsimWarning")


def auc(data, method="abe", **options):
    return sdsim.analyze(data, method, **options).metrics["AUC"]


@pytest.mark.parametrize(
    ("data", "model", "theirs"),
    [
        (FULL, "III", (-0.06436378142, 0.08029090611, 49.14841658)),
        (FULL, "II", (0.01510590209, 0.08252942817, 46.24359599)),
        (FLAT, "II", (0.1491922981, 0.1139700671, 28.6743468)),  # no variance between subjects
        (FULL, "random", (0.040601395, 0.1543431728, 0.9847292571)),
        (
            SITES[SITES.site.isin([2, 3, 4, 6])],
            "random",
            (0.0774380688, 0.06710974663, 2.583761935),
        ),
    ],
)
def test_the_estimate_its_se_and_its_df(data, model, theirs):
    m = auc(data, group_model=model, analysis=None if model == "random" else "random-subject", **KR)
    assert (math.log(m.pe), m.se, m.df) == pytest.approx(theirs, rel=1e-6)
    if data is FLAT:
        assert m.mixed["var_between"] < 1e-10
    if m.sigma_g == 0:  # its SE is not that of model II, so the note must not say so
        assert m.notes[0].endswith("The estimate is then that of model II.")


@pytest.mark.parametrize(
    ("name", "theirs"),
    [
        ("six_sites_2x2", (95.7189, 82.0057, 111.7252, 4.7433)),
        ("three_groups_partial", (105.4126, 76.3721, 145.4956, 1.9609)),
    ],
)
def test_random_groups_and_their_row_among_the_models(name, theirs):
    m = auc(CASES / f"groups/{name}.csv", group_model="random", **KR)
    usual = auc(CASES / f"groups/{name}.csv", group_model="random")
    for x in (vars(m), m.group_models["random_kenward_roger"]):
        ours = 100 * x["pe"], 100 * x["ci_lower"], 100 * x["ci_upper"], x["df"]
        assert ours == pytest.approx(theirs, abs=1e-4)
    assert m.cv_within == usual.cv_within
    assert "random_kenward_roger" not in usual.group_models


def test_the_further_analyses_use_it_too():
    m = auc(FULL, "hc", **KR)
    assert m.groups["1"]["df"] == pytest.approx(26.20833562, rel=1e-6)
    both = auc(FULL[FULL.groupby("subject").treatment.transform("nunique") == 2], "hc", **KR)
    other = m.alternatives["with_both_treatments"]
    assert (other["ci_lower"], other["df"]) == pytest.approx((both.ci_lower, both.df))
    assert (m.mixed["se"], m.mixed["df"]) == (m.se, m.df)


def test_only_hc_on_satterthwaite_s_df_gets_the_note():
    def is_noted(method, **options):
        return any("Kenward" in note for note in auc(FULL, method, **options).notes)

    assert is_noted("hc")
    assert not is_noted("hc", **KR)
    assert not is_noted("ema", analysis="random-subject", df_method="satterthwaite")


@pytest.mark.parametrize("analysis", ["anova", "isc", "mixed", "nonparametric"])
def test_another_model_refuses_it(analysis):
    with pytest.raises(sdsim.UnsupportedError, match=f"analysis {analysis} is not. Give analysis"):
        auc(FULL, analysis=analysis, **KR)


def test_one_subject_in_each_sequence_is_refused():
    data = FULL[FULL.groupby("subject").period.transform("size") == 4].drop(columns="group")
    data = data[data.subject.isin(data.groupby("sequence").subject.first())]
    with pytest.raises(
        sdsim.InputError, match="too few subjects to estimate the two variances separately"
    ):
        auc(data, analysis="random-subject", **KR)


@pytest.mark.parametrize(
    "job", [sdsim.power, sdsim.estimates, sdsim.type1_error, sdsim.sample_size, sdsim.evaluate]
)
def test_jobs_on_many_studies_refuse_it(job):
    n = None if job is sdsim.sample_size else 24
    given = sdsim.Study(design="2x2x4", n=n, cv=0.3, cv_between=0.4)
    with pytest.raises(sdsim.UnsupportedError, match=r"one real study.*satterthwaite"):
        job(
            FULL.assign(study=1) if job is sdsim.evaluate else given,
            sdsim.Method("abe", analysis="random-subject", **KR),
        )
