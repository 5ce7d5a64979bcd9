"""No study is called bioequivalent that its regulator would reject."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import sdsim
from sdsim._base.metrics import Role, role_of
from validation.harness import ROOT, job, only_metric, studies
from validation.oracles import ols

CASES = ROOT / "tests" / "cases" / "verdicts"
VARIABLE = CASES / "auc_highly_variable.csv"


def in_percent(block, *keys):
    found = block if isinstance(block, dict) else vars(block)
    return [round(100 * found[key], 2) for key in keys or ("ci_lower", "ci_upper")]


def headline(result):
    return repr(result).splitlines()[0]


def test_the_default_widens_cmax_but_not_auc():
    result = sdsim.analyze(VARIABLE)
    auc, cmax = result.metrics.values()
    assert in_percent(auc) + in_percent(auc, "limit_lower", "limit_upper") == [76.5, 97.11, 80, 125]
    assert (auc.passed, cmax.passed, result.to_dict()["passed"]) == (False, True, False)
    assert in_percent(auc, "cv_wr") + in_percent(cmax, "cv_wr") == [42, 48]
    assert headline(result) == "Study: not bioequivalent (failed: AUC)"
    assert "protocol" in cmax.notes[0]
    assert not result.warnings


NAMES = {
    Role.AUC: "AUC;auct;AUC0-t;AUC(0-72);AUClast;AUCINF_obs;AUCLST;AUCIFO;AUCTAU;AUC0-∞;lnAUC;"
    "LAUCT;AUC (ng*h/mL);AUC [h·µg/L];pAUC0-3;Area under the curve;parent_AUC;aucinf.pred;ASC0-t;"
    "AUCinf_extrapolated;Glucosamine_AUC;AUC0_tmax;AUC_tlast;MRTX849_AUC;ＡＵＣｔ;Ae0-t;AUCext",
    Role.CMAX: "Cmax;CMAX;C_max;Cmax,ss;lnCmax;Cmax (ng/mL);Peak concentration;Max Conc;Cmáx;"
    "Css,max;Rmax;LNG_Cmax;Cmax (mg%)",
    Role.SUPPORTIVE: "tmax;T_max (h);thalf;t1/2;t½;Half-life;half.life;HL_Lambda_z;LAMZHL;Kel;"
    "Lambda_z;MRTlast;CL/F;Vz_F_obs;Time to Cmax;Parent_tmax;Apparent half-life",
    Role.DIAGNOSTIC: "Rsq;Rsq_adjusted;Tlag;Tlast;AUC_%Extrap_obs;AUCPEO;aucpext.obs;AUCt/AUCinf;"
    "No_points_lambda_z;Lambda_z_lower;LAMZNPT;Corr_XY;Predose % of Cmax;Cmax/AUC",
    Role.UNKNOWN: "value;PK;response;Ctrough;Cmin;AE;glucose",
}


@pytest.mark.parametrize("role", NAMES)
def test_the_usual_names_of_metrics(role):
    assert [name for name in NAMES[role].split(";") if role_of(name) is not role] == []


def test_an_unknown_name_is_widened_with_a_note():
    metric = only_metric(pd.read_csv(VARIABLE).rename(columns={"AUC": "PK"}), metric="PK")
    assert (metric.method.name, metric.passed) == ("ema", True)
    assert "does not say what this metric is" in metric.notes[0]


def test_limits_without_a_method_are_not_widened():
    data = pd.read_csv(CASES / "narrow_limits.csv")
    for name in ("AUC", "Cmax", "value"):
        m = only_metric(data.rename(columns={"AUC": name}), theta1=0.9)
        assert in_percent(m) + in_percent(m, "limit_lower", "limit_upper") == [
            84.68,
            102.14,
            90,
            111.11,
        ]
        assert m.passed is False


def test_values_by_metric(cli):
    flags = "--method auc=abe,Cmax=fda --alpha AUC=0.04 --theta1 AUC=0.7,Cmax=85%"
    found = json.loads(cli(f"analyze '{VARIABLE}' {flags} --json").stdout)
    methods = {
        "AUC": sdsim.Method("abe", alpha=0.04, theta1=0.7),
        "Cmax": sdsim.Method("fda", theta1=0.85),
    }
    assert found["metrics"] == sdsim.analyze(VARIABLE, methods).to_dict()["metrics"]
    for name, method in methods.items():
        assert found["metrics"][name] == only_metric(VARIABLE, method, metric=name).to_dict()
    assert found["passed"] is True
    inside = sdsim.analyze(VARIABLE, sdsim.Method("abe", theta1={"AUC": 0.7}))
    assert [m.limit_lower for m in inside.metrics.values()] == [0.7, 0.8]


def test_auc_stands_for_every_auc_and_scaling_goes_where_it_applies():
    data = pd.read_csv(VARIABLE).rename(columns={"AUC": "AUCt"}).eval("AUCinf = 1.1 * AUCt")
    metrics = sdsim.analyze(data, theta1={"AUC": 0.9}).metrics
    assert [m.method.theta1 for m in metrics.values()] == [0.9, 0.8, 0.9]
    assert [m.method.cv_cap for m in sdsim.analyze(data, cv_cap=0.4).metrics.values()] == [
        None,
        0.4,
        None,
    ]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "AUC=abe,Cmx=ema"}, "the metrics are AUC, Cmax"),
        ({"alpha": "AUC=0.05,AUC=0.04"}, "one value for each"),
        ({"alpha": "AUC=0,05,Cmax=0,04"}, "Write 0.05"),
        ({"method": "AUC=abe,ema"}, "NAME=VALUE"),
        ({"metric": "AUC", "cv_cap": 0.4}, "no effect"),
    ],
)
def test_bad_values_by_metric(options, message):
    with pytest.raises(sdsim.InputError, match=message):
        sdsim.analyze(VARIABLE, **options)


@pytest.mark.parametrize(
    ("file", "method", "passed", "warning", "dissent"),
    [
        ("auc_highly_variable", "ema", True, "Cmax only", "AUC fails by ABE"),
        ("gcc_old_rule", "gcc", True, "replaced in August 2022", "by ABEL (EMA)"),
        ("hc_cmax", "hc", False, "scales AUC only.*December 2025", ""),
    ],
)
def test_a_named_method_is_obeyed_with_a_warning(file, method, passed, warning, dissent):
    with pytest.warns(sdsim.SdsimWarning, match=warning):
        result = sdsim.analyze(CASES / f"{file}.csv", method)
    assert result.passed is passed
    assert dissent in headline(result)
    assert result.warnings[0] in repr(result)


@pytest.mark.parametrize(
    ("file", "method", "note"),
    [
        ("eight_subjects", None, "at least 12 evaluable subjects."),
        ("eight_in_rtr", None, "12 evaluable subjects in sequence RTR"),
        ("fda_sixteen", "fda", "at least 24"),
    ],
)
def test_too_few_subjects(file, method, note):
    assert note in repr(sdsim.analyze(CASES / f"{file}.csv", method))


def test_twelve_in_each_arm():
    few, enough = (only_metric(studies(design="parallel", n=n, cv=0.1)[0]) for n in ("20,11", 24))
    assert "each arm" in few.notes[0]
    assert not enough.notes
    assert "each arm" in job("sample-size", design="parallel", cv=0.15, engine="analytic").notes[0]


@pytest.mark.parametrize(
    ("file", "key", "words", "intervals"),
    [
        (
            "outlier_decides",
            "without_outliers",
            "if CVwR is estimated without the outlier",
            [78.5, 93.92] * 2,
        ),
        (
            "no_test_value",
            "with_both_treatments",
            "without the 3 subjects who have no T",
            [80.15, 107.29, 79.74, 107.84],
        ),
        ("parallel_sites", "welch", "by Welch's test", [81.43, 106.22, 78.43, 110.28]),
    ],
)
def test_the_headline_names_an_analysis_that_disagrees(file, key, words, intervals):
    result = sdsim.analyze(CASES / f"{file}.csv")
    [(name, m)] = result.metrics.items()
    assert headline(result) == f"Study: bioequivalent, but {name} fails {words}"
    assert in_percent(m) + in_percent(m.alternatives[key]) == intervals


def test_supportive_metrics_stay_out_of_the_verdict():
    result = sdsim.analyze(CASES / "secondary_metrics.csv")
    assert [m.passed for m in result.metrics.values()] == [True, True, False, False]
    assert result.passed is True
    assert "not bioequivalent" not in repr(result)
    assert "fail" not in repr(result)
    assert sdsim.analyze(CASES / "secondary_metrics.csv", metric="tmax,thalf").passed is None


def test_rank_tests_with_ties():
    m = only_metric(CASES / "tmax_ties.csv", margin=0.5)
    assert [m.ranks["p_lower"], m.ranks["p_upper"]] == pytest.approx([0.037879, 0.010823], abs=5e-7)
    assert m.passed


@given(*[st.lists(st.sampled_from([0.33, 0.66, 1, 1.33, 2]), min_size=4, max_size=7)] * 2)
def test_exact_p_values_equal_those_of_all_permutations(x, y):
    treatments = ["T"] * len(x) + ["R"] * len(y)
    data = pd.DataFrame({"subject": range(len(x + y)), "treatment": treatments, "tmax": x + y})
    ours = only_metric(data, margin=0.33).ranks
    for key, sign in (("p_lower", -1), ("p_upper", 1)):
        ranks = sign * stats.rankdata(np.round([*(np.array(x) - sign * 0.33), *y], 6))
        sums = np.sum(list(itertools.combinations(ranks, len(x))), axis=1)
        assert ours[key] == pytest.approx(np.mean(sums <= ranks[: len(x)].sum()))


def test_many_tied_values_take_the_normal_approximation():
    [data] = studies(design="parallel", n="150,120", cv=0.3)
    data = data.assign(tmax=(data.pop("value") / 20).round())
    x, y = (data.tmax[data.treatment == each] for each in "TR")
    expected = stats.mannwhitneyu(x + 1, y, alternative="greater").pvalue
    assert only_metric(data, margin=1).ranks["p_lower"] == pytest.approx(expected)


def test_the_contrasts_with_two_tests_and_r_twice():
    m = only_metric(CASES / "two_tests.csv", "fda", test="T1", reference="R")
    assert (round(100 * m.pe, 3), round(m.swr, 5), m.df_wr) == (90.433, 0.4457, 12)
    assert m.bound == pytest.approx(-0.049854, abs=5e-7)


def test_the_contrasts_where_two_sequences_have_no_complete_subject():
    [data] = studies(design="2x4x4", n=24, cv=0.4)
    mirrored = data.sequence.isin(["TRTR", "RTRT"])
    m = only_metric(data[mirrored | (data.period < 4)], "fda", analysis="isc")
    expected = ols.contrast(data[mirrored])
    assert (np.log(m.pe), m.se, m.df) == pytest.approx((expected.pe, expected.se, expected.df))


def test_the_plot_shows_the_bound_that_decides():
    result = sdsim.analyze(CASES / "fda_bound_decides.csv", "fda")
    [bar] = result.plot().axes[1].patches
    assert bar.get_width() == result.metrics["value"].bound > 0


def test_stage_2_adds_information():
    interim = only_metric(CASES / "stage1_odd_13.csv", scheme="B").interim
    assert (interim["n2"], interim["n_total"]) == (3, 16)
    assert min(job("two-stage", n1=13, cv=0.18, nsims=10**4).distribution.keys() - {13}) == 16
    assert 14 in job("two-stage", design="paired", n1=13, cv=0.18, nsims=10**4).distribution
    pooled = only_metric(CASES / "stage2_one_subject.csv", scheme="B")
    assert pooled.left_out == {"the ANOVA's estimate": ("14",)}


def test_a_study_that_needs_no_stage_2_is_judged_at_once():
    levels = {"scheme": "B", "alpha": 0.001, "alpha2": 0.048}
    truth = {"design": "2x2x2", "cv": 0.16, "theta0": 0.92, "nsims": 40}
    found = [only_metric(data, rounding=False, **levels) for data in studies(n=12, **truth)]
    assert all(m.interim["n2"] != 0 for m in found)
    assert {m.passed for m in found if m.method.alpha == 0.048} == {True, False}
    simulated = job("two-stage", n1=12, **truth, **levels)
    assert simulated.stops["passed_stage_1"] == np.mean([m.passed is True for m in found])
    assert simulated.stops["failed_stage_1"] == np.mean([m.passed is False for m in found])
    assert '"B0"' in repr(simulated)
    assert '"B0"' in repr(found[0])


def test_every_line_of_a_sample_size_is_safe_to_paste():
    case = {"design": "2x2x4", "cv": 0.4, "engine": "sufficient", "nsims": 10**5}
    fda = job("sample-size", **case, method="fda", theta0=1, expected_dropout=0.1, capacity=16)
    assert fda.n < 20
    assert (fda.enrolment, fda.groups, sum(fda.completer_groups)) == (24, (12, 12), fda.n)
    assert "(default)" not in repr(fda)
    adjusted = job("sample-size", **case, method="ema", adjust_alpha=True)
    assert adjusted.adjusted_alpha < 0.05
    assert "alpha 0.05" not in repr(adjusted).lower()
    assert "T/R ratio 90% (default)" in repr(adjusted)
