"""The words about a method name the model that was fitted."""

import html
import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import sdsim

# In a partial replicate the two estimates of swR differ.
STUDY = sdsim.Study(design="2x3x3", n=15, cv=0.6, cv_between=0.5, theta0=0.95)
DATA = sdsim.simulate(STUDY, seed=4).drop(columns=["study", "group"])
DATA["y"] = np.log(DATA.value)
R = DATA[DATA.treatment == "R"]
BY_SUBJECT = DATA.pivot_table("y", ["sequence", "subject"], "treatment")
DIFFERENCES = R.groupby(["sequence", "subject"]).y.agg(lambda y: y.iloc[0] - y.iloc[1])
SWR = {
    "an ANOVA of the reference": smf.ols("y ~ C(subject) + C(period)", R).fit().scale ** 0.5,
    "the intra-subject contrasts": (
        smf.ols("y ~ sequence", DIFFERENCES.reset_index()).fit().scale / 2
    )
    ** 0.5,
}
SCALED_SE = {
    "an ANOVA": smf.ols("y ~ C(subject) + C(period) + treatment", DATA).fit().bse.iloc[-1],
    "intra-subject contrasts": smf.ols(
        "y ~ C(sequence, Sum)", (BY_SUBJECT["T"] - BY_SUBJECT["R"]).rename("y").reset_index()
    )
    .fit()
    .bse.iloc[0],
}


def said(result, pattern, choices):
    text = html.unescape(re.sub("<[^>]*>", " ", result._repr_html_()))
    return {choices[each] for each in re.findall(rf"{pattern}\s+({'|'.join(choices)})", text)}


def test_the_two_sources_can_be_told_apart():
    assert np.ptp(list(SWR.values())) > 1e-3 and np.ptp(list(SCALED_SE.values())) > 1e-3


@pytest.mark.parametrize("analysis", ["anova", "isc", "random-subject", "mixed"])
@pytest.mark.parametrize("name", ["abe", "ema", "hc", "fda", "hyslop"])
def test_every_job_takes_swr_from_where_the_report_says(name, analysis, tmp_path):
    method = sdsim.Method(name, analysis=analysis)
    result = sdsim.analyze(DATA.drop(columns="y"), method)
    [swr], metric = said(result, "CVwR (?:comes )?from", SWR), result.metrics["value"]
    simulated = sdsim.estimates(STUDY, method, seed=4, nsims=1).to_frame()
    power = sdsim.power(STUDY, method, seed=4, nsims=1, per_study=tmp_path / "a.csv")
    listed = np.log1p(pd.read_csv(tmp_path / "a.csv").cv_wr ** 2) ** 0.5
    assert [metric.swr, simulated.swr[0], listed[0]] == pytest.approx([swr] * 3, rel=1e-5)
    assert said(power, r"CVwR\s+from", SWR) <= {swr}
    if name in ("fda", "hyslop") and analysis in ("random-subject", "mixed"):
        [se] = said(result, "takes its estimate from", SCALED_SE)
        assert metric.scaled and metric.se == pytest.approx(se)
