"""Kernels and the analysis against statsmodels, on layouts that Hypothesis draws."""

import numpy as np
import pytest
from hypothesis import assume, given, reject, settings
from hypothesis import strategies as st

import sdsim
from validation.checks.statsmodels import FIGURES, TOLERANCE, gap, refit
from validation.harness import job, only_metric, per_study, studies
from validation.oracles import guidelines, ols

CODES = {"2x3x3": 3, "2x2x4": 2, "2x2x3": 2, "2x4x4": 4, "2x4x2": 4, "2x2x2r": 2, "2x2x2": 2}
METHODS = [
    "abe",
    "ema",
    "gcc",
    "hc",
    "fda",
    "howe-ema",
    "hyslop",
    "nctost",
    "ncconf",
    "ntid",
    "hvntid",
]
cvs, seeds = st.floats(0.05, 1.5), st.integers(0, 2**64 - 1)


@st.composite
def truths(draw, groups=False):
    if draw(st.booleans()):
        design = draw(st.sampled_from(list(CODES)))
        count = CODES[design]
    else:
        periods = draw(st.integers(2, 6))
        words = draw(
            st.lists(
                st.text("TR", min_size=periods, max_size=periods),
                min_size=1,
                max_size=3,
                unique=True,
            )
        )
        words = sorted(
            {
                *words,
                *(
                    word.translate(str.maketrans("TR", "RT"))
                    for word in words[: draw(st.integers(1, 3))]
                ),
            }
        )
        design, count = "|".join(words), len(words)
    n = draw(st.lists(st.integers(2, 11), min_size=count, max_size=count))
    found = {
        "design": design,
        "n": n,
        "cv_t": draw(cvs),
        "cv_r": draw(cvs),
        "theta0": draw(st.floats(0.7, 1.4)),
    }
    if groups:
        cuts = draw(st.sets(st.integers(1, sum(n) - 1), min_size=1, max_size=3))
        found["groups"] = np.diff([0, *sorted(cuts), sum(n)]).tolist()
    return found | {"sigma_d": draw(st.sampled_from([0, 0.2])), "cv_between": 0.5}


def runnable(options):
    try:
        job("power", **options, nsims=1)
    except sdsim.InputError:
        reject()
    return options


@pytest.mark.parametrize("analysis", ["anova", "isc"])
@pytest.mark.parametrize("design", CODES)
def test_every_design(design, analysis):
    options = {"design": design, "n": 23, "cv_t": 0.5, "cv_r": 0.35, "analysis": analysis}
    assert refit(options | {"method": "abe" if design == "2x2x2" else "ema"}, 3, 1)["ok"]


@pytest.mark.parametrize("dropout", [0, 0.3])
@pytest.mark.parametrize("groups", [False, True])
@given(
    data=st.data(),
    method=st.sampled_from(METHODS),
    analysis=st.sampled_from(["anova", "isc"]),
    seed=seeds,
)
def test_drawn_layouts(groups, dropout, data, method, analysis, seed):
    options = data.draw(truths(groups)) | {
        "method": method,
        "analysis": analysis,
        "dropout": dropout,
    }
    options["group_model"] = data.draw(st.sampled_from(["II", "III"]))
    found = refit(runnable(options), 2, seed)
    assert found["ok"], found


@settings(max_examples=30)
@given(truths(groups=True), seeds)
def test_layouts_with_gaps_anywhere(truth, seed):
    [real] = studies(**truth, seed=seed)
    real = real.sample(frac=0.85, random_state=seed % 2**32).sort_index()
    assume(
        real.period.nunique() > 1 and real.treatment.nunique() > 1 and truth["design"] != "2x2x2r"
    )
    options = runnable({"layout": real, "cv": 0.3, "method": "abe", "analysis": "anova"})
    assert refit(options, 2, seed)["ok"]
    ours = only_metric(real, "abe")
    theirs = guidelines.judge(real, "abe", "anova", by_group=True)
    assert gap([ours.pe, ours.ci_lower, ours.ci_upper, ours.df, ours.cv_wr], theirs[:5]) < TOLERANCE
    assert gap([ours.mse, ours.p_gxt], [ols.anova(real, True).mse, ols.p_gxt(real)]) < TOLERANCE
    assert gap(only_metric(real, "abe", group_model="III").mse, ols.anova(real).mse) < TOLERANCE


@given(truths(), st.sampled_from(["anova", "isc"]), st.data())
def test_levels_periods_and_units_change_nothing(truth, analysis, data):
    options = runnable(truth | {"method": "ema", "analysis": analysis})
    [real] = studies(**options)
    periods = int(real.period.max())
    effects = data.draw(st.lists(st.floats(0.2, 5), min_size=periods, max_size=periods))
    plain = per_study(**options, nsims=3)[FIGURES]
    assert (
        gap(
            per_study(**options | {"cv_between": 3}, period_effects=effects, nsims=3)[FIGURES],
            plain,
        )
        < TOLERANCE
    )
    levels = np.random.default_rng(0).lognormal(0, 2, real.subject.max())
    real["value"] *= 1e-6 * levels[real.subject - 1] * np.array(effects)[real.period - 1]
    found = only_metric(real, "ema", analysis=analysis)
    assert gap([getattr(found, name) for name in FIGURES], plain.iloc[0]) < TOLERANCE


@pytest.mark.parametrize("rounding", [False, True])
@pytest.mark.parametrize("method", METHODS)
def test_compiled_rules_count_what_the_plain_ones_decide(method, rounding):
    options = {
        "design": "2x2x4",
        "n": 16,
        "cv_t": 0.3,
        "cv_r": 0.38,
        "theta0": 0.95,
        "method": method,
        "rounding": rounding,
        "nsims": 5003,
    }
    passed = per_study(**options).passed.sum()
    assert 0 < passed < 5003
    assert job("power", **options).power == passed / 5003
