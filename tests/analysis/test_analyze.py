import json
import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.regression.linear_model import OLS

import sdsim
from validation.checks import datasets
from validation.checks.statsmodels import TOLERANCE, gap
from validation.figures.worked import made_up
from validation.harness import EXAMPLES, Context, only_metric, studies
from validation.oracles import guidelines, ols


@pytest.mark.slow
def test_the_public_data_sets(public_data):
    page = datasets.run(Context(data=public_data))
    assert page.verdict == "pass", page.failures


@pytest.mark.parametrize(
    "design", ["2x3x3", "2x2x4", "2x2x3", "2x4x4", "2x4x2", "2x2x2r", "2x2x2", "paired", "parallel"]
)
def test_the_design_is_recognised(design):
    result = sdsim.analyze(studies(design=design, n=24, cv=0.3)[0])
    metric = result.metrics["value"]
    assert metric.design == design
    assert metric.method.name == ("abe" if design in ("2x2x2", "paired", "parallel") else "ema")
    assert (
        sdsim.type1_error(result.to_study(), metric.method, nsims=100).study.layout == metric.layout
    )
    assert (
        json.loads(json.dumps(result.to_dict(), allow_nan=False))["metrics"]["value"]["pe"]
        == result.to_frame().pe[0]
    )


@pytest.mark.parametrize(
    "method", ["ema", "gcc", "hc", "fda", "howe-ema", "hyslop", "nctost", "ntid", "hvntid"]
)
def test_verdicts_on_incomplete_data(method):
    verdicts = set()
    for data in studies(design="2x2x4", n=20, cv=0.33, theta0=0.9, dropout=0.2, nsims=12):
        ours = only_metric(data, method, analysis="isc", rounding=False)
        assert ours.passed == guidelines.judge(data, method, "isc").passed
        verdicts.add(ours.passed)
    assert verdicts == {True, False}


def test_ncconf_limits_invert_the_noncentral_t():
    m = only_metric(studies(design="2x2x4", n=20, cv=0.4)[0], "ncconf")
    ends = np.array([m.noncentral["lower"], m.noncentral["upper"]])
    assert stats.nct.cdf(math.log(m.pe) / m.se, m.df_wr, ends * m.swr / m.se) == pytest.approx(
        [0.95, 0.05]
    )
    assert m.criteria["scaled"] == (abs(ends).max() <= m.noncentral["limit"])


@pytest.mark.parametrize(("lower", "passed"), [(0.79996, True), (0.79994, False)])
def test_the_interval_is_rounded_to_a_hundredth_of_a_percent(lower, passed):
    data = made_up(24, 0.04, lower * math.exp(stats.t.isf(0.05, 22) * math.sqrt(0.04 / 12)))
    assert only_metric(data).passed is passed
    assert only_metric(data, rounding=False).passed is False


def test_the_fda_switches_at_0_294():
    [data] = studies(design="2x2x4", n=24, cv=0.3)
    data["value"] **= 0.2938 / only_metric(data, "fda", analysis="isc").swr
    assert [
        only_metric(data, "fda", analysis="isc", rounding=each).scaled for each in (True, False)
    ] == [False, False]


def test_outliers_equal_statsmodels_studentized_residuals():
    [data] = studies(design="2x3x3", n=25, cv=0.3, dropout=0.1)
    data.loc[(data.subject == 4) & (data.period == 3), "value"] *= 20
    r = data[data.treatment == "R"].groupby("subject").filter(lambda rows: len(rows) == 2)
    columns = np.column_stack([ols.dummies(r, "subject"), ols.dummies(r, "period")[:, 1:]])
    theirs = (
        OLS(np.log(r.value.to_numpy()), columns)
        .fit()
        .get_influence()
        .resid_studentized_external[::2]
    )
    box = only_metric(data).outliers
    assert gap(list(box["residuals"].values()), theirs) < TOLERANCE
    assert box["subjects"] == ("4",)
    assert box["cv_wr"] == pytest.approx(only_metric(data[data.subject != 4]).cv_wr)


def test_who_was_left_out():
    [data] = studies(design="2x2x4", n=12, cv=0.4)
    data.loc[(data.subject == 2) | ((data.subject == 3) & (data.period == 4)), "value"] = None
    left_out = only_metric(data, "fda", analysis="isc").left_out
    assert left_out == {
        "everything, for lack of values": ("2",),
        "the contrast T - R": ("3",),
        "CVwR": ("3",),
    }


def test_a_williams_design_two_at_a_time_and_all_at_once():
    [data] = studies(design="3x6x3", n=17, cv=0.2)
    renamed = data.replace({"treatment": {"T": "A", "R": "C", "X": "B"}}).drop(columns="sequence")
    for option, rows in (("two-at-a-time", data[data.treatment != "X"]), ("all-at-once", data)):
        metrics = sdsim.analyze(
            renamed, reference="C", higher_order=option, bonferroni=True
        ).metrics
        assert list(metrics) == ["value: A vs C", "value: B vs C"]
        m = metrics["value: A vs C"]
        assert (
            gap(
                [m.pe, m.ci_lower, m.ci_upper, m.df],
                guidelines.judge(rows, "abe", "anova", alpha=0.025)[:4],
            )
            < TOLERANCE
        )


@pytest.mark.parametrize("n", ["9,7", "150,120"])
def test_rank_tests_against_scipy(n):
    [data] = studies(design="parallel", n=n, cv=0.3)
    m = only_metric(data.rename(columns={"value": "Tmax"}), margin=15)
    x, y = (data.value[data.treatment == each].to_numpy() for each in "TR")
    how = "exact" if m.ranks["exact"] else "asymptotic"
    assert m.ranks["p_lower"] == pytest.approx(
        stats.mannwhitneyu(x + 15, y, alternative="greater", method=how).pvalue
    )
    assert m.ranks["p_upper"] == pytest.approx(
        stats.mannwhitneyu(x - 15, y, alternative="less", method=how).pvalue
    )
    every, rank = np.sort(np.subtract.outer(x, y), None), m.ranks["w_critical"]
    assert [m.pe, m.ci_lower, m.ci_upper] == pytest.approx(
        [np.median(every), every[rank - 1], every[-rank]]
    )
    assert m.passed == (m.ci_lower > -15 and m.ci_upper < 15)


def test_a_meta_study_in_the_flat_format():
    parts = studies(design="2x2x2", groups="8,6", cv=0.3, nsims=12)
    flat = pd.concat(parts).rename(columns={"study": "Code", "group": "Group/Site", "value": "AUC"})
    found = sdsim.meta_study(
        flat.assign(Source="lab", Design="2x2x2", Interval=7), gxt_level=0.3
    ).metrics
    p = np.array([ols.p_gxt(each) for each in parts])
    assert list(found) == ["AUC"]
    assert found["AUC"]["significant"] == (p < 0.3).mean()
    assert found["AUC"]["ks_p"] == pytest.approx(stats.kstest(p, "uniform").pvalue)


def test_the_largest_study_needs_no_column_for_each_subject():
    m = only_metric(studies(design="2x2x4", n=100_000, cv=0.4, theta0=0.9)[0])
    assert m.df == 3 * 100_000 - 4
    assert abs(math.log(m.pe / 0.9)) < 4.5 * m.se


def test_text_from_a_file_stays_text(tmp_path):
    data = pd.read_csv(EXAMPLES / "two_groups_24.csv").rename(
        columns={"response": "$\\bad{$\x1b[2J"}
    )
    result = sdsim.analyze(data)
    assert "\x1b" not in repr(result)
    result.plot(tmp_path / "plot.svg")
    sdsim.sweep([{"design": "=1+1", "cv": 0.3}], tmp_path / "table.csv")
    assert ",'=1+1," in (tmp_path / "table.csv").read_text()
