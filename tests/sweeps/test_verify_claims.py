"""`verify` on sample sizes, adjusted levels and functions."""

import json
import math
import pickle
import threading
from pathlib import Path

import pytest

import sdsim
from validation.harness import EXAMPLES, job

CLAIMS = Path(__file__).parents[1] / "cases" / "claims"
EXACT = {"engine": "analytic"}
# PowerTOST's power.TOST gives 0.7953 for 38 subjects, 0.8158 for 40 and 0.8343 for 42.
ABE = {"method": "abe", "design": "2x2x2", "cv": 0.3, "theta0": 0.95}
EMA = {"method": "ema", "design": "2x2x4", "n": 24}
METRICS = {"method": "AUC=abe,Cmax=ema", "design": "2x2x4", "correlation": 0.5}
METRICS |= {"cv": "AUC=0.25,Cmax=0.3", "theta0": 0.95}


def test_the_shortcuts_sample_sizes(cli):
    done = cli(f"verify '{EXAMPLES / 'claimed_sizes.csv'}' --json")
    found = json.loads(done.stdout)
    assert [row["reference"] for row in found["rows"]] == [42, 60, 90, 39, 51, 69, 27, 33, 39]
    assert all(row["agrees"] == (row["reference"] == row["sample_size"]) for row in found["rows"])
    worst = found["worst"]
    assert (worst["row"], worst["claim"], worst["reference"], worst["difference"]) == (
        3,
        78,
        90,
        -12,
    )
    assert (round(worst["true_power"], 4), worst["scenario"]["cv_t"]) == (0.7597, 0.5)
    lines = cli(f"verify '{EXAMPLES / 'claimed_sizes.csv'}'").stdout.splitlines()
    assert (done.exit_code, lines[0]) == (1, "6 of 9 claims are wrong")
    assert "row 3, with CVwT 50% and CVwR 25%. It gives 78 subjects, who have a" in lines[1]
    assert (
        "too small in rows 2 to 3, 5 to 6, so that the true power is as low as 0.7597" in lines[2]
    )
    assert "too large in rows 4, 7, by up to 3 subjects" in lines[3]


def test_the_shortcuts_levels():
    result = sdsim.verify(CLAIMS / "adjusted_alphas.csv")
    table, right = result.to_frame(), [0.03347, 0.01990, 0.04774, 0.02933, 0.03374, 0.02657]
    assert list(table.reference) == pytest.approx(right, abs=1e-5)
    assert (result.worst["row"], round(result.worst["true_type1_error"], 4)) == (2, 0.0785)
    assert list(table.agrees) == [False, False, False, True, False, False]
    said = repr(result)
    assert "too high in rows 1 to 2, 5, so that the true type I error is as high as 0.0785" in said
    assert "too low in rows 3, 6" in said and "which costs power" in said


@pytest.mark.parametrize(
    ("n", "more", "tolerance", "agrees"),
    [
        (40, {}, 0, True),
        (38, {}, 0, False),
        (42, {}, 0, False),
        (38, {}, 0.005, True),
        (42, {}, 0.015, False),
        (42, {}, 0.016, True),
        (44, {}, 0.016, False),
        (38, {"nsims": 10_000}, 0, True),  # its power is 1.2 SEs short
        (38, {"nsims": 1_000_000}, 0, False),
        (52, {"target": 0.9}, 0, True),
        (2, {}, 0.1, False),
    ],
)
def test_a_size_agrees_if_it_could_be_the_smallest(n, more, tolerance, agrees):
    result = sdsim.verify([ABE | more | {"sample_size": n}], tolerance=tolerance)
    assert (result.passed, result.refused) == (agrees, 0)
    assert result.worst["reference"] == (52 if "target" in more else 40)


@pytest.mark.parametrize(
    "case",
    [
        ABE | {"group_count": 2, "group_model": "pretest"},
        ABE | {"group_size": 12},
        ABE | {"capacity": 6},
        EMA | {"n": None, "cv": 0.3, "adjust_alpha": True},
        METRICS,
    ],
)
def test_sizes_in_groups_at_an_adjusted_level_and_of_several_metrics(case):
    right = job("sample-size", **case, **({"nsims": 200_000} if case is METRICS else EXACT))
    n, step = right.n_grouped or right.n, case.get("group_size", 2)
    claims = [case | {"sample_size": each} for each in (n - 2 * step, n, n + 2 * step)]
    table = sdsim.verify(claims, nsims=200_000).to_frame()
    assert list(table.agrees) == [False, True, False] and set(table.reference) == {n}
    power = right.grouped["power"] if right.grouped else right.power
    assert table.true_power[1] == pytest.approx(power, abs=6 * (right.mc_se or 1e-7))


def test_a_size_beyond_a_window_of_power_is_not_called_too_small():
    case = ABE | {"cv": 0.25, "group_size": 6, "sigma_g": 0.06, "group_model": "pretest"}
    result = sdsim.verify([case | {"sample_size": 300}], nsims=20_000)
    assert result.worst["reference"] < 72 and result.worst["true_power"] < 0.75
    assert "The sample size misses the target in row 1" in repr(result)


@pytest.mark.parametrize(
    ("more", "agrees"),
    [
        ({"cv": 0.3, "adjusted_alpha": 0.0293}, True),
        ({"cv": 0.3, "adjusted_alpha": 0.03}, False),
        ({"cv": 0.3, "adjusted_alpha": 0.03, "nsims": 100_000}, True),
        ({"cv": 0.55, "adjusted_alpha": 0.05}, True),  # no adjustment is due
        ({"cv": 0.55, "adjusted_alpha": 0.053}, True),
        ({"cv": 0.55, "adjusted_alpha": 0.07}, False),
        ({"cv": 0.55, "adjusted_alpha": 0.03}, False),
        ({"cv": 0.55, "adjusted_alpha": 0.05, "procedure": "molins"}, False),
        ({"cv": 0.55, "adjusted_alpha": 0.0293, "procedure": "molins"}, True),
        ({"cv": 0.3, "adjusted_alpha": 0.0293, "procedure": "worst-case"}, False),
        ({"cv": 0.3, "adjusted_alpha": 0.0293, "nominal": 0.04}, False),
    ],
)
def test_a_level_agrees_if_it_leaves_the_right_risk(more, agrees):
    result = sdsim.verify([EMA | more])
    assert (result.passed, result.refused) == (agrees, 0)


def test_the_levels_of_groups_and_of_several_metrics():
    claims = [METRICS | {"n": 24, "adjusted_alpha": each} for each in (0.0293, 0.05)]
    claims.append(EMA | {"cv": 0.3, "group_count": 3, "adjusted_alpha": 0.04})
    table = sdsim.verify(claims, nsims=100_000).to_frame()
    assert list(table.agrees) == [True, False, False]
    assert table.true_type1_error[1] == pytest.approx(0.0804, abs=4 * math.sqrt(0.08 * 0.92 / 1e5))
    risk = job("type1-error", **EMA, cv=0.3, group_count=3, alpha=0.04, **EXACT).type1_error
    assert table.true_type1_error[2] == pytest.approx(risk, abs=1e-6)


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ({"sample_size": 41}, "The nearest are 40 and 42"),
        ({"sample_size": 40, "group_size": 12}, "The nearest are 36 and 48"),
        ({"sample_size": 32, "nsims": "100.000"}, "Write nsims as in 100000"),
        ({"sample_size": 40.5}, "not a whole number"),
        ({"sample_size": 40, "adjusted_alpha": 0.05}, "claims sample_size and adjusted_alpha"),
        ({"sample_size": 40, "n": 40}, "n has no effect"),
        ({"sample_size": 40, "groups": "20,20"}, "fix the sample size"),
        ({"sample_size": 40, "job": "power"}, "not checked by job power"),
        ({"n": 40, "adjusted_alpha": 0.03, "procedure": "two-level"}, "this row has two"),
        ({"n": 40, "adjusted_alpha": "AUC=0.05,Cmax=0.03"}, "a claim is one number"),
    ],
)
def test_a_claim_that_has_no_one_meaning_is_refused(row, reason):
    result = sdsim.verify([ABE | row, ABE | {"sample_size": 40}])
    assert (result.refused, result.off, result.passed) == (1, 0, False)
    assert reason in result.rows[0]["reason"]


@pytest.mark.parametrize(
    ("name", "more"), [("sample-size", {"adjust_alpha": True}), ("adjust-alpha", {"n": 48})]
)
def test_a_sweep_of_sizes_or_levels_is_a_table_of_claims(name, more):
    grid = {"design": "2x3x3", "cv_t": 0.5, "cv_r": 0.3, "engine": ["analytic", "key"], **more}
    sweep = sdsim.sweep(grid, job=name, nsims=100_000)
    assert list(sdsim.verify(sweep.to_frame()).to_frame().agrees) == [True, False]


def test_a_long_table_lists_only_what_is_off_and_the_json_says_what_it_omits(monkeypatch):
    monkeypatch.setattr("sdsim._sweeps.verify.ROWS_IN_JSON", 5)
    claims = [ABE | {"n": 40, "power": x} for x in [0.8158] * 25 + [0.83, 0.7]]
    result = sdsim.verify(claims, out=None)
    listed = [x.split()[0] for x in repr(result).splitlines() if x.endswith(("  off", "  agrees"))]
    assert listed == ["27", "26"] and "Claims that agree are not listed" in repr(result)
    assert (len(result.to_dict()["rows"]), result.rows_omitted) == (5, 22)


def test_the_json_of_a_sweep_has_its_rows(cli):
    found = json.loads(
        cli(f"sweep '{EXAMPLES / 'grid.toml'}' --out a.csv --nsims 99 --json").stdout
    )
    header, *lines = Path("a.csv").read_text().splitlines()
    assert [list(row) for row in found["rows"]] == [header.split(",")] * len(lines)
    assert found["rows_omitted"] == 0 and str(found["rows"][3]["power"]) in lines[3]


def exact_power(**scenario):
    return job("power", **scenario, **EXACT).power


def test_a_function_gets_the_grids_own_keywords_in_the_callers_thread():
    seen = []

    def own(method, design, n, CV, theta0):
        seen.append(threading.get_ident())
        return exact_power(method=method, design=design, n=n, cv=CV, theta0=theta0) + (n == 20) / 50

    grid = {"method": "abe", "design": "2x2x2", "n": range(12, 32, 2), "CV": 0.3, "theta0": 0.95}
    result = sdsim.verify(own, grid=grid)
    assert (result.off, result.calls, result.worst["scenario"]["n"]) == (1, 10, 20)
    assert result.worst["difference"] == pytest.approx(0.02) and set(seen) == {
        threading.get_ident()
    }
    assert pickle.loads(pickle.dumps(result)).worst == result.worst
    assert sdsim.verify(lambda **_: 40, claim="sample_size", grid=ABE).passed
    # A table's 0.82 may be rounded, but a function's is not.
    assert not sdsim.verify(lambda **_: 0.82, grid=ABE | {"n": 40}).passed


def test_a_fault_of_the_function_costs_only_its_scenario():
    values = {12: math.nan, 14: 1.2, 16: None, 18: [0.3, 0.4], 20: True, 40: 0.8158453}
    result = sdsim.verify(lambda n, **_: values[n], grid=ABE | {"n": [10, *values]}, tolerance=0.5)
    reasons = [row["reason"] for row in result.rows]
    assert (result.refused, result.passed, reasons[-1]) == (6, False, None)
    assert reasons[0] == "The function raised KeyError: 10." and "outside the range" in reasons[2]
    assert "returned nan" in reasons[1]

    def interrupted(**_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sdsim.verify(interrupted, grid=ABE | {"n": 12})


@pytest.mark.parametrize(
    ("error", "place"),
    [
        (lambda t, r: 0.03 * math.exp(-((t - 0.41) ** 2 + (r - 0.67) ** 2) / 0.02), (0.41, 0.67)),
        (lambda t, r: -(0.3 < r < 0.3001) * (0.03 - (t - 0.55) ** 2 / 50), (0.55, 0.3)),
    ],
)
def test_a_search_finds_a_smooth_peak_and_one_just_past_the_switch(error, place):
    calls = []

    def own(**scenario):
        calls.append(scenario)
        return exact_power(**scenario) + error(scenario["cv_t"], scenario["cv_r"])

    ranges = {"cv_t": (0.2, 0.8), "cv_r": ("20%", "80%")}
    result = sdsim.verify(own, grid=EMA, search=ranges, tolerance=0.01)
    found = result.worst["scenario"]
    assert (found["cv_t"], found["cv_r"]) == pytest.approx(place, abs=0.02)
    assert abs(result.worst["difference"]) == pytest.approx(0.03, abs=1e-4) and not result.passed
    assert len(calls) == result.calls <= 300 and "A search is not a proof" in repr(result)
    assert all(0.2 <= each[name] <= 0.8 for each in calls for name in ranges)


def test_the_worst_of_a_noisy_function_is_measured_anew():
    seeds = iter(range(1000))

    def own(**scenario):
        return job("power", **scenario, seed=next(seeds)).power

    grid = {"method": "abe", "design": "2x2x2", "n": 24, "nsims": 1000}
    result = sdsim.verify(own, grid=grid, search={"cv": (0.2, 0.4)})
    last = job("power", **result.worst["scenario"], seed=result.calls - 1).power
    assert result.passed and result.worst["claim"] == last


def test_a_search_lists_where_the_function_fails():
    def own(**scenario):
        return exact_power(**scenario) if scenario["cv"] < 0.3 else math.nan

    result = sdsim.verify(own, grid=EMA, search={"cv": (0.2, 0.4)})
    good, bad = result.rows
    assert good["agrees"] and not result.passed and bad["cv"] >= 0.3
    assert "more of the search's" in bad["reason"]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"grid": EMA, "search": {"cv": (0.8, 0.2)}}, "is reversed"),
        ({"grid": EMA, "search": {"cv": (20, 80)}}, "Did you mean 20%"),
        ({"grid": EMA, "search": {"cv": 0.3}}, "not a range"),
        ({"grid": ABE, "search": {"cv": (0.2, 0.8)}}, "given twice"),
        ({"grid": ABE, "search": {"n": (12, 48)}}, "does not vary continuously"),
        ({"grid": ABE, "claim": "size"}, "claim 'size' is unknown"),
        ({}, "grid is missing"),
    ],
)
def test_a_bad_search_is_refused_before_any_call(given, message):
    with pytest.raises(sdsim.InputError, match=message):
        sdsim.verify(lambda **_: pytest.fail("called"), **given)


def test_a_table_takes_no_search():
    with pytest.raises(sdsim.InputError, match="search has no effect"):
        sdsim.verify([ABE | {"sample_size": 40}], search={"cv": (0.2, 0.3)})
