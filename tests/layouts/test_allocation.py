"""Every job takes a study in groups: the allocations, the search and the risk."""

import itertools
import json
import math
import re

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import stats

import sdsim
from sdsim._base.search import first_reaching, highest
from sdsim._layouts.allocation import ByShares, thinned_cells
from validation.harness import binomial_se, critical_z, job, reference
from validation.oracles.scan import blocks_by_shares, searched

ABE = {"method": "abe", "design": "2x2x2", "theta0": 0.95}
QUICK = {"engine": "sufficient", "nsims": 20_000}


@pytest.mark.parametrize(
    ("options", "groups"),
    [
        ({"design": "2x2x2", "n": 42, "group_count": 2}, [22, 20]),
        ({"design": "2x3x3", "n": 25, "group_count": 3}, [9, 9, 7]),
        ({"design": "2x2x2", "n": 20, "group_size": 6}, [6, 6, 6, 2]),
        ({"design": "2x2x2", "n": 54, "group_shares": "3,1"}, [40, 14]),
        ({"design": "2x2x2", "n": 12, "group_shares": [0.75, 0.25]}, [10, 2]),  # a tie
        ({"design": "2x2x2", "group_sequences": "12,12/6,6"}, [24, 12]),
    ],
)
def test_an_allocation_gives_the_very_studies_of_those_groups(options, groups):
    own = sdsim.simulate(sdsim.Study(cv=0.3, **options), nsims=2)
    assert own.equals(
        sdsim.simulate(sdsim.Study(cv=0.3, design=options["design"], groups=groups), nsims=2)
    )


def test_group_sequences_place_each_subject():
    table = sdsim.simulate(sdsim.Study(design="2x2x2", cv=0.3, group_sequences=[[15, 9], [0, 5]]))
    counts = table.query("period == 1").groupby(["group", "sequence"], observed=True).size()
    assert counts.to_dict() == {(1, "TR"): 15, (1, "RT"): 9, (2, "RT"): 5}
    result = job("power", **ABE, cv=0.3, group_sequences="15,9/7,5", nsims=10)
    assert "--group-sequences 15,9/7,5" in str(result._call)
    assert sdsim.Study(**result.to_dict()["study"]) == result.study


@given(st.lists(st.integers(1, 9), min_size=1, max_size=5), st.integers(1, 60))
@example([5, 3, 1], 5)  # the small group loses the block that it had among four
def test_shares_go_by_the_largest_remainder(shares, blocks):
    allocation, expected = ByShares(2, shares), blocks_by_shares(blocks, shares)
    assert (2 * blocks in allocation.totals[:70]) == all(expected)
    if all(expected):
        assert allocation.groups(2 * blocks) == tuple(2 * each for each in expected)


def test_completers_thin_the_cells_in_proportion_and_one_at_a_time():
    whole = np.array([[12, 12], [6, 6]])
    stay = [thinned_cells(whole, n) for n in range(4, 37)]
    assert all((b - a).min() == 0 and (b - a).sum() == 1 for a, b in itertools.pairwise(stay))
    assert thinned_cells(whole, 18).tolist() == [[6, 6], [3, 3]]


@pytest.mark.parametrize("row", reference("simulated/group_sizes.tsv"), ids=lambda row: row.command)
def test_the_reference_sizes(cli, row):
    found = json.loads(cli(f"{row.command} --engine sufficient --json").stdout)
    error = math.hypot(float(row.se), found["mc_se"]) if row.key == "power" else 0
    assert abs(found[row.key] - float(row.value)) <= critical_z(1) * error


@given(st.floats(2.5, 7), st.floats(0.05, 0.75), st.floats(-0.02, 0.05), st.sampled_from([0, 0.1]))
def test_no_window_is_jumped_over(peak, bend, room, tooth):
    """A parabola in ln n, with a tooth at every third size."""
    sizes = range(4, 4001, 2)

    def height(n):
        return 0.8 + room - bend * (math.log(n) - peak) ** 2 - tooth * (n % 6 != 2)

    found = first_reaching(height, sizes, 0.8, lambda n: range(n, n + 6, 2))
    expected = next((n for n in sizes if height(n) >= 0.8), None)
    # Where the sizes lie close together, a window that hardly clears the target may be missed.
    assert found == expected or (found is None and room < bend * 0.1**2 / 4)
    if not tooth:
        assert height(highest(height, sizes, (4, 64, 4000))) > max(map(height, sizes)) - 0.005


@settings(max_examples=12)
@given(
    st.one_of(
        st.fixed_dictionaries({"group_count": st.integers(2, 6)}),
        st.fixed_dictionaries({"group_size": st.sampled_from([4, 6, 10])}),
        st.fixed_dictionaries(
            {"group_shares": st.lists(st.integers(1, 5), min_size=2, max_size=3)}
        ),
        st.fixed_dictionaries({"capacity": st.sampled_from([6, 8, 12])}),
    ),
    st.sampled_from(["II", "III", "I", "random", "largest", "all-largest", "any"]),
    st.sampled_from([None, 0.06, 0.1]),
    st.sampled_from([0.65, 0.8]),
)
@example({"group_size": 6}, "largest", 0.06, 0.815)  # a window, from 60 to about 90 subjects
@example({"group_count": 3}, "all-largest", 0.1, 0.65)  # the power falls whenever groups tie
def test_the_search_agrees_with_a_scan_of_every_size(allocation, model, sigma_g, target):
    rule = {"group_model": "pretest", "pretest_rule": model}
    model = {"group_model": model} if model in ("I", "II", "III", "random") else rule
    case = ABE | QUICK | allocation | model | {"cv": 0.25, "sigma_g": sigma_g, "target": target}
    found, scan = searched(case, 2, 90)
    assert found == scan


def test_a_target_out_of_reach_comes_with_the_highest_power_and_its_place():
    case = ABE | {"cv": 0.25, "sigma_g": 0.1, "group_model": "pretest"}
    with pytest.raises(sdsim.InputError, match="out of reach") as refusal:
        job("sample-size", **case, group_size=6)
    said, n = re.search(r"found is ([\d.]+), with (\d+) subjects", str(refusal.value)).groups()
    powers = {x: job("power", **case, **QUICK, n=x, group_size=6).power for x in range(12, 121, 6)}
    error = critical_z(2) * binomial_se(float(said), 20_000, 20_000)
    assert abs(powers[int(n)] - float(said)) < error > max(powers.values()) - float(said)


@pytest.mark.parametrize(
    ("flags", "remedy"),
    [
        ("sample-size --cv 0.3 --group-count 2 --group-size 6", "Give only one of them"),
        ("sample-size --cv 0.3 --group-count 2 --capacity 12", "Give only one of them"),
        ("power --cv 0.3 --groups 6,6 --group-shares 1,1", "Give only one of them"),
        ("sample-size --cv 0.3 --group-shares 3,0", "Give a positive share"),
        ("sample-size --cv 0.3 --group-shares=-1,-1", "Give a positive share"),
        ("power --cv 0.3 --n 8 --group-count 5", "at least 10 subjects"),
        ("power --cv 0.3 --n 8 --group-shares 9,1", "Raise n to 12"),
        ("sample-size --cv 0.3 --group-size 5", "Use 4 or 6"),
        ("sample-size --group-cv 0.2,0.3 --group-size 6", "Give --group-count 2"),
        ("sample-size --group-cv 0.2,0.3 --group-count 3", "Give one for each group"),
        ("power --cv 0.3 --group-sequences 6,6,6/3,3", "2 numbers for each group"),
        ("power --cv 0.3 --group-sequences 6,6/3,3 --n 20", "fixes n at 18"),
        ("sample-size --cv 0.3 --group-model pretest", "Give --group-count"),
        ("sample-size --cv 0.3 --group-model pretest --group-size 2", "Use larger groups"),
    ],
)
def test_bad_groups_are_refused_with_a_remedy(cli, flags, remedy):
    found = cli(f"{flags} --method abe --design 2x2x2")
    assert found.exit_code == 2 and remedy in found.stderr


def test_a_plan_names_its_groups_and_their_power():
    case = ABE | {"cv": 0.25, "group_model": "random", "engine": "sufficient"}
    plan = job("sample-size", **case, group_size=6, expected_dropout=0.15)
    assert (plan.n, plan.enrolment, plan.groups) == (42, 54, (6,) * 9)
    assert plan.power_groups == job("power", **case, groups=plan.completer_groups).power
    assert "Enrol 48 subjects in 8 groups of 6, to allow for a dropout rate of 15.0%." in str(plan)
    assert plan.plan["completer_groups"] == (5,) * 8
    assert (
        "The power assumes that the dropouts are spread evenly, so that 40 evaluable subjects "
        "remain in 8 groups" in str(plan)
    )


def test_a_plan_under_the_pretest_has_its_risk_and_no_command():
    plan = job("sample-size", **ABE, cv=0.31, capacity=24, group_model="pretest", engine="analytic")
    assert str(plan).startswith("n 48 for") and plan.analyze_command is None
    case = {"design": "2x2x2", "cv": 0.31, "groups": "24,24", "group_model": "pretest"}
    assert plan.inflated
    assert plan.type1_error == pytest.approx(
        job("type1-error", **case, engine="analytic").type1_error
    )


def test_the_risk_with_a_ratio_by_group_is_that_of_the_weighted_mean():
    """Model I is a t test of the unweighted mean, which lies 0.05 above the weighted one."""
    ratios = {"design": "2x2x2", "groups": "36,12", "cv": 0.25, "group_theta0": np.exp([0, 0.2])}
    found = job("type1-error", **ratios, group_model="I", engine="sufficient")
    se = math.sqrt(sdsim.cv_to_variance(0.25) * (2 / 36 + 2 / 12) / 4)
    for risk, inside in ((found.type1_error_lower, 0.05), (found.type1_error_upper, -0.05)):
        expected = stats.nct.sf(stats.t.isf(0.05, 44), 44, inside / se)
        assert abs(risk - expected) < critical_z(2) * binomial_se(expected, 10**6)
    assert np.log(found.study.group_theta0) @ [0.75, 0.25] == pytest.approx(math.log(0.8))
    assert found.theta0 == 0.8 and "does not in general estimate that ratio" in str(found)
    assert "adjust-alpha" not in str(found)
    assert job("type1-error", **ratios, engine="analytic").type1_error < 0.05
    for model in ("I", "random", "pretest"):
        with pytest.raises(sdsim.UnsupportedError, match="Use group_model II"):
            job("adjust-alpha", **ratios, group_model=model)


def test_a_scaled_limit_is_that_of_the_weighted_variance():
    case = {"method": "ema", "design": "2x2x4", "groups": "24,12", "group_cv": [0.3, 0.5]}
    variance = (2 * math.log(1.09) + math.log(1.25)) / 3
    found = job("type1-error", **case, **QUICK, maximum=True)
    assert found.theta0 == pytest.approx(math.exp(0.76 * math.sqrt(variance)))
    assert found.maximum["cv_r"] == pytest.approx(0.3, abs=0.03)
    with pytest.raises(sdsim.UnsupportedError, match="sd_ratio 1,1"):
        job("adjust-alpha", **case, **QUICK, procedure="worst-case", sd_ratio="1,2")
    assert job("adjust-alpha", **case, **QUICK, procedure="worst-case").sd_ratio == (1, 1)


def test_sensitivity_moves_the_groups_of_one_metric_together():
    case = {"design": "2x2x2", "correlation": 0.5, "group_theta0": [0.93, 0.99], **QUICK}
    cvs = {"AUC": [0.15, 0.2], "Cmax": [0.2, 0.3]}
    found = job("sensitivity", **case, group_cv=cvs, group_shares=[2, 1], n=36)
    variances = np.log1p(np.square(cvs["Cmax"]))
    scale = sdsim.cv_to_variance(found.by_metric["Cmax"]["cv_limit"]) / (variances @ [2 / 3, 1 / 3])
    cvs["Cmax"] = np.sqrt(np.expm1(scale * variances))
    there = job("power", **case, group_cv=cvs, groups=[24, 12])
    assert there.power == pytest.approx(0.7, abs=3 / QUICK["nsims"])  # on the same studies
    assert found.n_limit < 36 and "lose subjects in proportion" in str(found)


def test_the_other_jobs_take_an_allocation():
    case = {"cv": 0.4, "group_count": 2, "group_model": "I", **QUICK}
    n = job("sample-size", method="ema", design="2x2x4", **case).n
    study = sdsim.Study(cv=0.4, group_count=2)
    [row] = sdsim.choose_design(study, designs="2x2x4", group_model="I", **QUICK).choices
    grid = case | {"method": "ema", "design": "2x2x4", "group_count": [2, 3]}
    assert (
        row["n"] == sum(row["groups"]) == n == sdsim.sweep(grid, job="sample-size").to_frame().n[0]
    )
    # The integral does not cover this pretest, so the level is simulated.
    case |= {"group_model": "pretest", "adjust_alpha": True}
    assert job("sample-size", method="ema", design="2x2x4", **case).adjusted_alpha <= 0.05


def test_a_sweep_over_the_capacity_shows_the_size_in_groups():
    grid = ABE | QUICK | {"cv": 0.31, "group_model": "random", "capacity": [12, 24]}
    found = sdsim.sweep(grid, job="sample-size")
    drawn = found.plot().axes[0].lines[0].get_ydata()
    assert list(drawn) == list(found.to_frame().n_grouped) != [42, 42]
    assert "n_grouped" in str(found)


def test_a_plan_with_random_dropouts_does_not_say_that_all_complete():
    plan = job("sample-size", **ABE, cv=0.25, group_count=2, dropout=0.2, nsims=5000)
    assert (
        "The sample size counts all enrolled subjects, and the power allows for random dropouts"
        in str(plan)
    )
