"""Least-squares means, p values, the terms of the bound, and who signs the report."""

import datetime
import json
import platform
from pathlib import Path

import docx
import numpy as np
import pandas as pd
import pytest
import scipy
from scipy import stats

import sdsim
from sdsim._output.document import Tabular
from validation.harness import EXAMPLES

CASES = Path(__file__).parents[1] / "cases"
FULL = pd.read_csv(CASES / "unbalanced/full_replicate.csv")
ONE_GROUP = FULL.drop(columns="group")
STAGES = FULL.rename(columns={"group": "stage"})
PARALLEL = FULL[FULL.period == 1].drop(columns=["period", "sequence"])
pytestmark = pytest.mark.filterwarnings("ignore::sdsim.SdsimWarning")


def auc(data, method="abe", **options):
    return sdsim.analyze(data, method, **options).metrics["AUC"]


def tables(result):
    """Those of the metric, by their captions."""
    parts = result._document().sections[2].full()
    return {part.caption: part.rows for part in parts if isinstance(part, Tabular)}


# Predictions of lm, lmer and lme in R 4.2.2, averaged over a grid of the other effects.
@pytest.mark.parametrize(
    ("analysis", "model", "theirs"),
    [
        ("anova", "III", (185.0558595, 197.3459488)),
        ("anova", "II", (196.8491726, 193.462117)),
        ("anova", "I", (196.7710956, 187.1524219)),
        ("random-subject", "III", (184.6530388, 196.9288271)),
        ("random-subject", "II", (196.1819143, 193.2406804)),
        ("mixed", "III", (184.8058674, 196.7658987)),
    ],
)
def test_the_least_squares_means_are_those_of_r(analysis, model, theirs):
    m = auc(FULL, analysis=analysis, group_model=model)
    assert (m.ls_mean_t, m.ls_mean_r) == pytest.approx(theirs, rel=1e-6)


def test_the_means_of_the_contrasts_and_of_welch_s_test():
    complete = ONE_GROUP[ONE_GROUP.groupby("subject").period.transform("size") == 4]
    by_sequence = complete.groupby(["treatment", "sequence"]).AUC.agg(stats.gmean)
    m = auc(ONE_GROUP, "fda", analysis="isc")
    assert (m.ls_mean_r, m.ls_mean_t) == pytest.approx(stats.gmean(by_sequence.unstack(), 1))
    m = auc(PARALLEL.drop(columns="group"))
    arms = PARALLEL.groupby("treatment").AUC.agg(stats.gmean)
    assert (m.model, m.ls_mean_r, m.ls_mean_t) == pytest.approx(("welch", *arms))


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (FULL, {"analysis": "isc"}),
        (FULL, {"analysis": "isc", "group_model": "I"}),
        (ONE_GROUP, {"method": "fda", "cv_switch": 0.1}),
        (PARALLEL, {}),
        (PARALLEL, {"group_model": "I"}),
        (STAGES, {"scheme": "B"}),
        (STAGES, {"scheme": "maurer"}),
        (CASES / "unbalanced/no_variance_between.csv", {"analysis": "mixed"}),
    ],
)
def test_the_ratio_of_the_means_is_the_estimate(data, options):
    m = auc(data, **options)
    assert m.ls_mean_t / m.ls_mean_r == pytest.approx(m.pe, rel=1e-9)


def test_a_model_without_means_says_why():
    m = auc(FULL, group_model="random")
    assert (m.ls_mean_t, m.ls_mean_r) == (None, None)
    assert "There are no least-squares means, as" in m._repr_html_()


def test_the_p_values_and_the_90_percent_interval_are_scipy_s():
    m = auc(PARALLEL.drop(columns="group"), alpha=0.02, theta1=0.7, theta2=1.3)
    t, r = (np.log(PARALLEL.AUC[PARALLEL.treatment == each]) for each in "TR")
    theirs = [
        stats.ttest_ind(t - np.log(limit), r, equal_var=False, alternative=side).pvalue
        for limit, side in ((0.7, "greater"), (1.3, "less"))
    ]
    ordinary = np.exp(stats.ttest_ind(t, r, equal_var=False).confidence_interval(0.9))
    assert (m.p_lower, m.p_upper, *m.ci_90) == pytest.approx([*theirs, *ordinary])
    assert f"Ordinary 90% interval  {ordinary[0]:.2%} to {ordinary[1]:.2%}" in repr(m)
    assert f"p {theirs[0]:.4f} against the lower limit, p {theirs[1]:.4f} against" in repr(m)


def test_at_the_level_p_the_interval_touches_the_expanded_limit():
    m = auc(ONE_GROUP, "ema")
    assert m.limit_lower < 0.79 and m.ci_90 == (m.ci_lower, m.ci_upper)
    assert "Ordinary" not in repr(m)
    assert auc(ONE_GROUP, "ema", alpha=m.p_lower).ci_lower == pytest.approx(m.limit_lower)


def test_there_is_a_p_value_only_where_a_limit_is_tested():
    def sides(data, *method, **options):
        m = auc(data, *method, **options)
        return m.p_lower is not None, m.p_upper is not None

    assert sides(ONE_GROUP, theta2="none") == (True, False)
    assert sides(ONE_GROUP, "fda", analysis="isc", cv_switch=0.9) == (True, True)
    assert sides(ONE_GROUP, "howe-ema", cv_switch=0.1, cv_cap=0.2) == (True, True)
    for method in ("fda", "ntid", "nctost"):
        assert sides(ONE_GROUP, method, analysis="isc") == (False, False)
    assert sides(STAGES, scheme="maurer") == (False, False)


def test_ranks_have_their_own_p_values_and_interval():
    strict, usual = (auc(ONE_GROUP, analysis="nonparametric", alpha=x) for x in (0.02, 0.05))
    assert strict.ci_90 == (usual.ci_lower, usual.ci_upper) != (strict.ci_lower, strict.ci_upper)
    assert (strict.p_lower, strict.p_upper) == (strict.ranks["p_lower"], strict.ranks["p_upper"])


@pytest.mark.parametrize("method", ["fda", "ntid"])
def test_the_report_has_the_terms_of_the_guidance(method):
    result = sdsim.analyze(ONE_GROUP, method)
    m = result.metrics["AUC"]
    isc, theta = m.contrasts, m.method.r_const**2
    x, y = np.log(isc["pe"]) ** 2 - isc["se"] ** 2, -theta * m.swr**2
    boundx = max(abs(np.log([isc["ci_lower"], isc["ci_upper"]]))) ** 2
    boundy = y * m.df_wr / stats.chi2.ppf(0.95, m.df_wr)
    critbound = x + y + np.hypot(boundx - x, boundy - y)
    rows = tables(result)["The terms of the upper bound"]
    theirs = {"x": x, "boundx": boundx, "−y": -y, "−boundy": -boundy, "critbound": critbound}
    assert {row[1]: float(row[3]) for row in rows} == pytest.approx(theirs, rel=1e-5)
    assert [row[4] for row in rows] == ["-", f"{isc['df']:g}", "-", f"{m.df_wr:g}", "-"]
    assert f"d = {np.log(isc['pe']):.6g}, with SE = {isc['se']:.6g}" in m._repr_html_()


@pytest.mark.parametrize(
    ("data", "options", "has_anova"),
    [
        (FULL, {"method": "ema"}, True),
        (FULL, {"method": "hc"}, False),
        (FULL, {"method": "fda", "cv_switch": 0.9}, False),
        (FULL, {"group_model": "I"}, False),
        (STAGES, {"scheme": "maurer"}, False),
    ],
)
def test_a_table_is_shown_only_if_it_decided(data, options, has_anova):
    captions = tables(sdsim.analyze(data, **options))
    assert any(each.startswith("ANOVA") for each in captions) == has_anova
    assert "The terms of the upper bound" not in captions


def test_the_report_of_a_study_is_dated_and_signed(tmp_path, monkeypatch):
    monkeypatch.setattr("sdsim._output.reports.picture_of", _no_picture)
    result, name = sdsim.analyze(EXAMPLES / "paired_12.csv"), "A. <b>Müller</b> & {{ 1 }}"
    days = [str(datetime.datetime.now(datetime.UTC).date())]
    page = result.report(tmp_path / "a.html", author=name).read_text(encoding="utf-8")
    word = docx.Document(result.report(tmp_path / "a.docx", author=name))
    days.append(str(datetime.datetime.now(datetime.UTC).date()))
    assert "Author: A. &lt;b&gt;Müller&lt;/b&gt; &amp; {{ 1 }}" in page and "<b>M" not in page
    assert word.paragraphs[1].text == f"Author: {name}"
    assert [cell.text for cell in word.tables[-1].rows[1].cells] == ["Author", name, "", ""]
    versions = f"Python {platform.python_version()}, NumPy {np.__version__}, SciPy "
    for text in (page, " ".join(each.text for each in word.paragraphs)):
        assert f"sdsim {sdsim.__version__}, {versions}{scipy.__version__}, Numba 0." in text
        assert any(day in text for day in days) and "Signatures" in text
    assert days[0] not in json.dumps(result.to_dict())


def _no_picture(_):
    raise sdsim._base.errors.NothingToPlot


def test_any_report_takes_an_author_and_nothing_else_does(cli, tmp_path):
    assert not cli("limits --cv 0.4 --author 'A. Smith' --report a.html").exit_code
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert "Author: A. Smith" in page and "Signatures" not in page
    assert "no effect without" in cli("limits --cv 0.4 --author Smith").stderr
    empty = cli("limits --cv 0.4 --author ' ' --report b.html")
    assert "0 characters" in empty.stderr and not empty.stdout


def test_the_levels_that_the_page_of_the_regulators_names():
    data = ONE_GROUP.assign(Cmax=ONE_GROUP.AUC * np.where(ONE_GROUP.treatment == "T", 1.3, 1))
    assert not sdsim.analyze(data, "abe").metrics["Cmax"].passed
    by_estimate = sdsim.analyze(data, "abe", alpha="Cmax=0.5").metrics
    assert by_estimate["Cmax"].passed and by_estimate["AUC"].method.alpha == 0.05
    assert not sdsim.analyze(data, "abe", alpha="Cmax=0.5", theta2=1.2).metrics["Cmax"].passed
    assert "95% interval" in repr(auc(ONE_GROUP, alpha=0.025))
