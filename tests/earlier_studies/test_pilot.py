"""`derive_cv` on the data of a pilot, and on an interval from intra-subject contrasts."""

import math
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sdsim
from sdsim._cli.parser import parse
from validation.harness import EXAMPLES

FULL = pd.read_csv(Path(__file__).parents[1] / "cases/unbalanced/full_replicate.csv")
pytestmark = pytest.mark.filterwarnings("ignore::sdsim.SdsimWarning")


# The variance of a subject's T - R, in units of the within-subject variance.
@pytest.mark.parametrize(
    ("design", "sequences", "units"), [("2x2x4", 2, 1), ("2x3x3", 3, 1.5), ("2x2x2", 2, 2)]
)
def test_an_interval_from_contrasts(design, sequences, units):
    found = sdsim.derive_cv(ci=(0.85, 1.12), design=design, n=12, analysis="isc")
    se = math.log(1.12 / 0.85) / 2 / stats.t.ppf(0.95, 12 - sequences)
    assert found.df == 12 - sequences
    assert found.cv == pytest.approx(math.sqrt(math.expm1(se**2 * 12 / units)))


def test_a_pool_and_a_cv_take_the_df_of_the_contrasts():
    pool = pd.DataFrame({"design": ["2x2x4", "2x3x3"], "n": [12, 24], "cv": [0.3, 0.4]})
    assert sdsim.derive_cv(pool, analysis="isc").df == 10 + 21


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ci": (0.85, 1.12), "design": "parallel", "n": 24}, "needs a crossover"),
        ({"limit": 1.38}, "no effect together with limit"),
        ({"cv": 0.3, "cv_df": 10}, "no effect together with cv_df"),
    ],
)
def test_contrasts_are_refused_where_they_mean_nothing(options, message):
    with pytest.raises(sdsim.InputError, match=message):
        sdsim.derive_cv(**options, analysis="isc")


@pytest.mark.parametrize("analysis", ["anova", "isc"])
def test_a_pilot_gives_the_figures_of_its_analysis(analysis):
    data = FULL.assign(Cmax=FULL.AUC**1.2 / 30, tmax=2.0 + FULL.period % 2)
    found = sdsim.derive_cv(data, analysis=analysis, where="subject!=1")
    metrics = sdsim.analyze(data, "abe", analysis=analysis, where="subject!=1", metric="AUC,Cmax")
    assert list(found.by_metric) == ["AUC", "Cmax"]
    for name, m in metrics.metrics.items():
        theirs = {x: getattr(m, x) for x in ("df", "cv_wr", "df_wr", "cv_wt", "df_wt", "pe")}
        theirs |= {"theta0_se": m.se} | ({"cv": m.cv_within} if analysis == "anova" else {})
        assert {x: found.by_metric[name][x] for x in theirs} == pytest.approx(theirs)
    assert (found.metric, found.cv) == ("Cmax", found.by_metric["Cmax"]["cv"])


def test_the_contrasts_of_a_pilot_give_the_cv_and_count_who_is_left_out():
    data = FULL.drop(columns="group")
    complete = data[data.groupby("subject").period.transform("size") == 4]
    logs = np.log(complete.pivot_table("AUC", ["sequence", "subject"], "treatment", stats.gmean))
    contrast = logs["T"] - logs["R"]
    squares = ((contrast - contrast.groupby("sequence").transform("mean")) ** 2).sum()
    found = sdsim.derive_cv(data, analysis="isc")
    assert found.cv == pytest.approx(math.sqrt(math.expm1(squares / (len(contrast) - 2))))
    assert f"leaves out {22 - len(contrast)} of 22 subjects" in found.notes[0]


def test_the_flags_are_those_of_sample_size():
    found = sdsim.derive_cv(FULL)
    own = found.by_metric["AUC"]
    lines = [line[line.index("--") :] for line in repr(found).splitlines() if "--theta0-se" in line]
    pooled, apart = (parse(["sample-size", *shlex.split(line)])[1] for line in lines)
    ratio = {"theta0": own["pe"], "theta0_se": own["theta0_se"]}
    for flags, cvs in (
        (pooled, {"cv": own["cv"], "cv_df": own["df"]}),
        (apart, {"cv_t": own["cv_wt"], "cv_r": own["cv_wr"], "cv_df": own["df_wr"]}),
    ):
        assert {x: float(each) for x, each in flags.items()} == pytest.approx(cvs | ratio, abs=5e-5)


def test_the_reader_s_assumptions_are_stated():
    data = FULL.assign(subject=FULL.subject.mask(FULL.subject.duplicated()))  # as in merged cells
    found, theirs = sdsim.derive_cv(data), sdsim.analyze(data).reading["assumed"]
    assert found.assumed == tuple(theirs) != ()
    assert f"Assumed: {theirs[0]}" in repr(found)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (FULL[FULL.subject.isin([1, 13]) & (FULL.period < 3)], {}, "no CV of 'AUC'.*more subjects"),
        (FULL.assign(AUC=FULL.subject + 100.5), {}, "no residual variance"),
        (FULL.rename(columns={"group": "study"}), {}, "several studies"),
        (FULL, {"n": 24}, "n has no effect"),
        (pd.DataFrame({"a": [1], "b": [2]}), {}, "design, n and cv or ci.*pilot"),
        (EXAMPLES / "earlier_studies.csv", {"metric": "AUC"}, "metric has no effect"),
    ],
)
def test_what_gives_no_cv_is_refused(data, options, message):
    with pytest.raises(sdsim.InputError, match=message):
        sdsim.derive_cv(data, **options)
