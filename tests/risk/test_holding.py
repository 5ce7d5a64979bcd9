"""Two levels, the map of the risk, and the levels that hold it everywhere."""

import itertools
import math
import re

import numpy as np
import pytest
from scipy import stats

import sdsim
from validation.checks import holding
from validation.harness import Context, binomial_se, critical_z, job, only_metric, studies
from validation.oracles import guidelines
from validation.oracles.as_rules import RULES

FULL = {"method": "ema", "design": "2x2x4", "n": 28, "cv": 0.45}
EXACT = {"engine": "analytic"}
TWO = {"alpha": 0.01, "alpha_above": 0.05, "alpha_switch": 0.42}
NARROW = {"sd_ratio": (0.5, 0.7), **EXACT}


@pytest.mark.parametrize("method", ["abe", "ema", "fda", "nctost"])
def test_two_levels_judge_as_an_oracle_does(method):
    case, analysis = FULL | {"n": 20, "method": method}, "isc" if method == "fda" else "anova"
    found = job("estimates", **case, **TWO, nsims=24, seed=5).to_frame()
    alphas = np.where(np.expm1(found.swr**2) > 0.42**2, 0.05, 0.01)
    assert len(set(alphas)) == 2
    for data, alpha, passed in zip(
        studies(**case, nsims=24, seed=5), alphas, found.passed, strict=True
    ):
        data = data.drop(columns="study")
        theirs = guidelines.judge(data, method, analysis, alpha=alpha)
        real = only_metric(data, method, **TWO, analysis=analysis, rounding=False)
        assert passed == real.passed == theirs.passed
        assert (real.alpha_used, real.ci_lower) == pytest.approx((alpha, theirs.ci_lower))
        assert f"{100 - 200 * alpha:g}% interval" in repr(real)
        assert "is not a rule of any regulator" in repr(real)


@pytest.mark.parametrize(
    "more",
    [
        {"method": "abe"},
        {"method": "fda"},
        {"method": "ntid"},
        {"method": "hc", "cv_df": 30},
        {"design": "2x3x3", "n": 36, "cv": None, "cv_t": 0.6, "cv_r": 0.4},
    ],
    ids=str,
)
def test_the_engines_agree_on_two_levels(more):
    exact = job("power", **FULL | TWO | more, **EXACT)
    assert exact.error < 1e-5
    for engine in ("subjects", "sufficient"):
        found = job("power", **FULL | TWO | more, engine=engine, nsims=200_000)
        assert abs(found.power - exact.power) < critical_z(10) * found.mc_se


def test_a_function_of_ones_own_gets_each_level_as_a_number():
    def passes(s):
        return abs(s.log_pe) + stats.t.ppf(1 - float(s.alpha), s.df) * s.se <= np.log(1.25)

    own, abe = (
        job("power", **FULL | TWO | {"method": each}, theta0=0.95, nsims=5000).power
        for each in (sdsim.Rule("own", passes=passes), "abe")
    )
    assert own == abe


def test_a_study_without_its_cvwr_has_no_level_and_fails():
    study = sdsim.Study(design="2x2x4", n=12, cv=0.05, theta0=1)
    draws = sdsim.draw(study, nsims=3)
    values = np.where(np.arange(4) < 2, draws.log_values, np.nan)
    assert sdsim.evaluate(values, "abe", like=study).power == 1
    found = sdsim.evaluate(values, sdsim.Method("abe", **TWO), like=study)
    assert (found.power, found.undecided) == (0, 3)


@pytest.mark.parametrize(
    ("case", "risk", "alpha", "ratio"),
    [
        ({"design": "2x3x3", "n": 48}, 0.108111, 0.016249, 2),
        ({"method": "fda", "n": 24}, 0.153768, 0.010411, 0.5),
    ],
)
def test_the_worst_case_meets_its_reference(case, risk, alpha, ratio):
    found = job("adjust-alpha", **FULL | case, procedure="worst-case", **EXACT)
    assert (found.type1_error_before, found.adjusted_alpha) == pytest.approx(
        (risk, alpha), abs=2e-6
    )
    peak = found.maximum
    assert math.log1p(peak["cv_t"] ** 2) == pytest.approx(ratio**2 * math.log(1.09))
    assert peak["type1_error"] == pytest.approx(0.05, abs=1e-6)
    assert (found.alpha_above, found.alpha_switch) == (None, None)
    assert "a true CVwR from 5% to 100%, with σwT/σwR from 0.5 to 2" in repr(found)


def test_carry_over_moves_the_peak_to_the_other_limit_and_off_the_switch():
    case = FULL | {"carryover_t": 0.95}
    peak = job("type1-error", **case, maximum=True, **NARROW).maximum
    at_the_switch = job("type1-error", **case | {"cv": None}, cv_r=0.3, cv_t=0.1476, **EXACT)
    assert peak["theta0"] < 1 and abs(peak["cv_r"] - 0.3) > 0.01
    assert peak["type1_error"] > at_the_switch.type1_error


def test_a_peak_between_the_points_is_found_on_both_axes():
    case = FULL | {"alpha": 0.001, "alpha_above": 0.05, "alpha_switch": 0.39, "cv": None}
    peak = job(
        "type1-error", **case | {"cv": 0.4}, maximum=True, sd_ratio=(0.5, 2), **EXACT
    ).maximum
    for r, t in itertools.product((0.99, 1, 1.01), repeat=2):
        near = job("type1-error", **case, cv_r=r * peak["cv_r"], cv_t=t * peak["cv_t"], **EXACT)
        ratio = math.log1p((t * peak["cv_t"]) ** 2) / math.log1p((r * peak["cv_r"]) ** 2)
        assert near.type1_error < peak["type1_error"] + 1e-7 or not 0.25 < ratio < 4


def test_a_simulated_maximum_is_not_the_luckiest_cell():
    """The contrasts hold 0.05 exactly over most of this map."""
    case = FULL | {"method": "abe", "analysis": "isc", "n": 200, "engine": "sufficient"}
    found = [
        job("type1-error", **case, maximum=True, sd_ratio=(1, 1), nsims=1000, seed=10 * seed)
        for seed in range(16)
    ]
    mean = np.mean([each.maximum["type1_error"] for each in found])
    assert abs(mean - 0.05) < critical_z(1) * binomial_se(0.05, 16_000)
    peak = found[0].maximum
    place = {"cv": None, "cv_r": peak["cv_r"], "cv_t": peak["cv_t"]}
    assert job("type1-error", **case | place, nsims=1000, seed=1).type1_error == peak["type1_error"]


@pytest.mark.slow
def test_two_levels_give_power_back_and_no_neighbour_gives_more():
    found = job("adjust-alpha", **FULL, procedure="two-level", **EXACT)
    assert found.power_after == pytest.approx(0.77, abs=0.01)
    assert max(found.adjusted_alpha, found.alpha_above) <= 0.05
    assert found.maximum["type1_error"] < 0.05 + 1e-6
    assert "sdsim's own proposal" in repr(found)
    for switch in (found.alpha_switch - 0.02, found.alpha_switch + 0.02):
        start = {"alpha": 0.025, "alpha_above": 0.05, "alpha_switch": switch}
        other = job("adjust-alpha", **FULL, **start, procedure="worst-case", **EXACT)
        assert other.alpha_above == pytest.approx(2 * other.adjusted_alpha)
        assert other.power_after < found.power_after


def test_subject_data_confirm_the_worst_case_and_refute_molins():
    case = {"method": "ema", "design": "2x2x4", "n": 12}
    for procedure, holds in (("worst-case", True), ("molins", False)):
        rows = list(holding.proof(Context(quick=True), case, procedure))
        assert holding.judged(rows).ok.all() == holds


def test_a_rule_that_cannot_be_integrated_is_held_by_simulation():
    case = FULL | {"method": RULES["ema"], "engine": "sufficient", "sd_ratio": (0.5, 0.5)}
    found = job("adjust-alpha", **case, procedure="two-level", nsims=40_000)
    levels = {x: getattr(found, x) for x in ("alpha_above", "alpha_switch")}
    exact = job(
        "type1-error",
        **FULL,
        alpha=found.adjusted_alpha,
        **levels,
        maximum=True,
        sd_ratio=(0.5, 0.5),
        **EXACT,
    )
    assert found.alpha_switch and found.mc_se != 0
    assert abs(exact.maximum["type1_error"] - 0.05) < critical_z(1) * binomial_se(0.05, 40_000)


def test_no_level_is_above_005():
    case = FULL | {"method": "abe", "analysis": "isc", "alpha": 0.08, "nominal": 0.1}
    assert job("adjust-alpha", **case, procedure="worst-case", **NARROW).adjusted_alpha == 0.05


@pytest.mark.slow
def test_the_plan_states_its_levels_and_their_range():
    case = FULL | {"n": None, "sd_ratio": (1, 1), "procedure": "two-level"}
    plan = job("sample-size", **case, nsims=20_000)
    said = plan._repr_html_()
    assert f"If the observed CVwR is above {plan.plan['alpha_switch']:.0%}, alpha is" in said
    assert "at 0.05 for a true CVwR from 5% to 100%, with σwT/σwR 1: it is at most" in said
    assert "own proposal, and is not a rule" in said
    assert "(by numerical integration)" in said and "The powers come from 20,000 studies" in said


@pytest.mark.parametrize(("procedure", "cv"), [("labes-schuetz", 35), ("molins", 30)])
def test_a_released_adjustment_says_where_it_is_controlled(procedure, cv):
    case = FULL | {"cv": 0.35, "procedure": procedure, **EXACT}
    plan = job("sample-size", **case | {"n": None}, adjust_alpha=True)
    for result in (job("adjust-alpha", **case), plan):
        assert f"at CVwR and CVwT {cv}.00%" in repr(result)
        assert re.search("At other CVs.* the type I error .*may be higher", repr(result))


def test_a_study_outside_the_range_is_told_so():
    case = FULL | {"cv": None, "cv_t": 0.6, "cv_r": 0.3}
    with pytest.warns(
        sdsim.SdsimWarning, match="σwT/σwR, 1.89, lies outside the range that was searched"
    ):
        job("type1-error", **case, maximum=True, **NARROW)


STUDY = "--design 2x2x4 --n 24 --cv 0.4 --engine analytic"
LEVELS = "--alpha-above 0.05 --alpha-switch 0.4"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"type1-error {STUDY} --maximum --sd-ratio 2,0.5", "is reversed"),
        (f"type1-error {STUDY} --maximum --sd-ratio 0.01,2", "outside the range 0.1 to 10"),
        (f"type1-error {STUDY} --maximum --sd-ratio 0,2", "is positive"),
        (f"type1-error {STUDY} --maximum --sd-ratio=-1,2", "is positive"),
        (f"type1-error {STUDY} --maximum --sd-ratio 2", "not a range"),
        (f"type1-error {STUDY} --sd-ratio 0.5,2", "no effect without maximum"),
        (f"adjust-alpha {STUDY} --sd-ratio 0.5,2", "no effect on procedure labes-schuetz"),
        (f"power {STUDY} --alpha-above 0.05", "go together"),
        (f"power {STUDY} --alpha-switch 0.4", "go together"),
        (f"power {STUDY} --design 2x2x2 --method abe {LEVELS}", "has R twice"),
        (f"adjust-alpha {STUDY} --design 2x2x2 --method abe --procedure two-level", "CVwR"),
        (f"adjust-alpha {STUDY} {LEVELS} --procedure two-level", "Leave them out"),
        (f"adjust-alpha {STUDY} --carryover-t 1.3 --procedure worst-case", "Even alpha"),
        (f"adjust-alpha {STUDY} --carryover-t 1.3 --procedure two-level", "that carry-over"),
        (
            f"two-stage --design 2x2x4 --n1 12 --cv 0.3 {LEVELS}",
            "The scheme sets the significance levels",
        ),
    ],
)
def test_bad_input(line, message, cli):
    result = cli(line)
    assert result.exit_code == 2 and message in result.stderr


@pytest.mark.parametrize(
    ("n", "levels", "cv_r"),
    [(300, (0.01515, 0.036, 0.32), 0.315), (600, (0.005, 0.05, 0.31), 0.31)],
)
def test_a_narrow_ridge_of_a_large_study_is_not_missed(n, levels, cv_r):
    case = FULL | dict(zip(TWO, levels, strict=True)) | {"n": n, **EXACT}
    peak = job("type1-error", **case, maximum=True, sd_ratio=(0.5, 1)).maximum
    cv_t = sdsim.variance_to_cv(sdsim.cv_to_variance(cv_r) / 4)
    there = job("type1-error", **case | {"cv": None}, cv_r=cv_r, cv_t=cv_t)
    assert peak["type1_error"] >= there.type1_error > 0.0505


def test_the_analysis_without_outliers_shows_its_own_level():
    data = studies(**FULL | {"cv": 0.3})[0].drop(columns="study")
    data.loc[data.index[data.treatment == "R"][0], "value"] *= 30
    found = only_metric(data, "ema", **TWO)
    assert found.alpha_used == 0.05 and found.outliers["cv_wr"] < 0.42
    assert re.search(r"Alpha without outliers +0.01\n", repr(found))
    assert found.alternatives["without_outliers"]["ci_lower"] < found.ci_lower


@pytest.mark.slow
@pytest.mark.parametrize("cv_between", [0.05, 0.6])
def test_the_anova_finds_the_peak_of_a_random_subject_effect(cv_between):
    """The level that it guides holds on a map of the mixed model itself."""
    case = {"method": "hc", "analysis": "random-subject", "design": "2x3x3", "n": 24, "cv": 0.4}
    case["cv_between"] = cv_between
    level = job("adjust-alpha", **case, procedure="worst-case", nsims=400_000)
    search = {"maximum": True, "sd_ratio": (0.5, 2), "nsims": 100_000, "seed": 7}
    peak = job("type1-error", **case, alpha=level.adjusted_alpha, **search).maximum
    assert abs(peak["type1_error"] - 0.05) < critical_z(2) * binomial_se(0.05, 400_000, 100_000)


@pytest.mark.slow
@pytest.mark.parametrize("design", ["2x2x4", "2x3x3"])
def test_a_search_by_the_corners_ends_at_the_level_of_the_whole_map(design):
    case = {"method": "ema", "design": design, "cv": 0.4, "procedure": "worst-case", **EXACT}
    plan = job("sample-size", **case)
    below = max(step["n"] for step in plan.steps if step["n"] < plan.n)
    own, fewer = (job("adjust-alpha", **case, n=n) for n in (plan.n, below))
    assert plan.adjusted_alpha == own.adjusted_alpha and fewer.power_after < 0.8 <= own.power_after
