"""`verify`, and sweeps as researchers use them."""

import json
import re
from pathlib import Path

import pandas as pd
import pytest

import sdsim
from validation.harness import EXAMPLES

pytestmark = pytest.mark.filterwarnings("ignore::sdsim.SdsimWarning")
CLAIMS = Path(__file__).parents[1] / "cases" / "claims"
ABE = {"method": "abe", "design": "2x2x2", "n": 40, "cv": 0.3, "theta0": 0.95}
POWER = 0.8158453  # PowerTOST's power.TOST


def test_values_from_subject_data_agree(cli):
    result = cli(f"verify '{CLAIMS / 'subject_data_2x3x3.csv'}'")
    assert (result.exit_code, result.stdout.splitlines()[0]) == (0, "All 9 claims agree")


def test_the_shortcut_is_off_and_the_words_say_where(cli):
    result = cli(f"verify '{EXAMPLES / 'claims.csv'}' --out a.csv --plot a.png")
    assert (result.exit_code, result.stdout.splitlines()[0]) == (1, "11 of 18 claims are wrong")
    table = pd.read_csv("a.csv")
    off = table[~table.agrees]
    assert (table.difference - (table.power - table.reference)).abs().max() < 1e-12
    for words, rows in (("high", off[off.difference > 0]), ("low", off[off.difference < 0])):
        [line] = (x for x in result.stdout.splitlines() if f"power is too {words}" in x)
        runs = re.findall(r"(\d+)(?: to (\d+))?", line.partition(", by up to")[0])
        assert [x for a, b in runs for x in range(int(a), int(b or a) + 1)] == list(rows.scenario)
        assert ("CVwT above CVwR" in line) == (rows.cv_t > rows.cv_r).all()
        assert ("CVwT below CVwR" in line) == (rows.cv_t < rows.cv_r).all()


@pytest.mark.parametrize(
    ("claim", "tolerance", "agrees"),
    [
        ({"power": "0.82"}, 0, True),
        ({"power": "0.81"}, 0, False),
        ({"power": "0.8200"}, 0, False),
        ({"power": "81.6%"}, 0, True),
        ({"power": 0.81585}, 0, True),
        ({"power": 0.81587}, 0, False),
        ({"power": 0.8275, "nsims": 10_000}, 0, True),  # z is 3.0, and 3.29 is the limit
        ({"power": 0.8295, "nsims": 10_000}, 0, False),
        ({"power": 0.8255}, 0.01, True),
        ({"power": 0.8055}, "1%", False),
        ({"power": 0.8}, 0, False),
    ],
)
def test_a_claim_may_be_off_by_its_rounding_its_chance_and_the_tolerance(claim, tolerance, agrees):
    result = sdsim.verify([ABE | claim], tolerance=tolerance)
    assert (result.passed, result.off) == (agrees, int(not agrees))
    assert result.to_frame().reference[0] == pytest.approx(POWER, abs=1e-7)


def test_it_says_what_a_verdict_hangs_on():
    assert "agrees only if it is rounded to 2" in str(sdsim.verify([ABE | {"power": 0.82}]))
    assert "rounded to" not in str(sdsim.verify([ABE | {"power": 0.8158}]))
    pooled = ABE | {"design": "parallel", "n": 12, "cv": 0.15, "power": 0.493264}
    result = sdsim.verify([pooled, pooled | {"analysis": "anova"}, pooled | {"engine": "analytic"}])
    assert list(result.to_frame().agrees) == [False, True, True]
    assert "In row 1, the reference is Welch's test" in str(result)


@pytest.mark.parametrize(
    "row",
    [
        {"type1_error": 0.05, "theta0": 1.3},
        {"power": POWER, "job": "sample-size"},
        {"power": 0.81234, "nsims": "100.000"},
    ],
)
def test_a_claim_is_not_checked_for_another_scenario(row):
    assert sdsim.verify([ABE | row]).refused == 1


def test_more_rows_allow_each_more():
    claim = ABE | {"power": 0.8295, "nsims": 10_000}
    assert sdsim.verify([claim] * 20).passed


def test_each_kind_of_claim_finds_its_reference():
    scaled = {"method": "ema", "design": "2x2x4", "n": 24, "cv": 0.3}
    stages = {"scheme": "B", "n1": 12, "cv": 0.2, "theta0": 1.25}
    rows = [
        scaled | {"type1_error": 0.0804, "nsims": 1e6},  # PowerTOST's power.scABEL
        scaled | {"type1_error": 0.0804, "nsims": 1e6, "theta0": 1.25},
        scaled | {"type1_error": "0.050"},
        stages | {"type1_error": 0.0463, "nsims": 1e6},  # Potvin and others, table 1
        ABE | {"dropout": 0.3, "power": 0.8158},
    ]
    table = sdsim.verify(rows, nsims=100_000).to_frame()
    assert list(table.agrees) == [True, True, False, True, False]
    assert list(table.reference_engine) == ["analytic"] * 3 + ["subjects"] * 2


def test_a_row_that_cannot_be_run_never_agrees(cli):
    rows = [{"power": 0.8158}, {"n": 1, "power": 0.5}, {"power": 81.58}, {"power": "high"}, {}]
    pd.DataFrame(ABE | each for each in rows).to_csv("a.csv", index=False)
    result = cli("verify a.csv --json --tolerance 0.5 --report a.html")
    found = json.loads(result.stdout)
    assert (result.exit_code, found["passed"], found["off"], found["refused"]) == (1, False, 0, 4)
    assert "0 of 5 claims are wrong; 4 cannot be checked" in cli("verify a.csv").stdout
    with pytest.raises(sdsim.InputError, match="claims nothing"):
        sdsim.verify([ABE])


def test_a_sweeps_table_is_a_grid_and_a_table_of_claims(tmp_path):
    grid = {"design": "2x3x3", "n": 24, "cv_t": [0.3, 0.6], "cv_r": 0.3}
    first = sdsim.sweep(grid, tmp_path / "a.csv", engine="key", nsims=100_000).to_frame()
    again = sdsim.sweep(tmp_path / "a.csv", engine="key", nsims=100_000).to_frame()
    pd.testing.assert_frame_equal(again, first)
    assert list(sdsim.verify(tmp_path / "a.csv").to_frame().agrees) == [True, False]


def test_a_list_of_labels_is_no_axis_in_silence():
    result = sdsim.sweep(ABE | {"n": [12, 24], "label": ["small", "large"]}, nsims=10)
    assert result.scenarios == 4 and "label" in result.warnings[0]


def test_a_shared_seed_is_said_and_streams_can_be_independent(tmp_path):
    grid = {"design": "2x2x2", "groups": [12, 12], "cv": [0.2, 0.3, 0.4, 0.5]}
    run = {"job": "interaction", "nsims": 500}
    shared = sdsim.sweep(grid, tmp_path / "a.csv", **run)
    assert shared.to_frame().significant.nunique() == 1 and "not independent" in str(shared)
    own = sdsim.sweep(grid, **run, independent_streams=True)
    table = own.to_frame()
    assert table.seed.nunique() == 4 and table.significant.nunique() > 2 and not own.notes
    study = sdsim.Study(design="2x2x2", groups=[12, 12], cv=0.5)
    assert (
        sdsim.interaction(study, nsims=500, seed=table.seed[3]).significant == table.significant[3]
    )
    with pytest.raises(sdsim.InputError, match="overwrite"):
        sdsim.sweep(grid, tmp_path / "a.csv", **run, independent_streams=True)
    assert not sdsim.sweep(ABE | {"n": [12, 24]}, engine="analytic").notes


def test_an_empty_cell_is_not_said_to_have_its_neighbours_value():
    case = {"design": "2x2x4", "n": 28, "cv": 0.4, "power": 0.99}
    two = {"alpha_above": 0.045, "alpha_switch": 0.39}
    said = repr(sdsim.verify([case | two, case, case | two | {"alpha_above": 0.04, "power": 0.2}]))
    assert "too high in rows 1 to 2" in said and "All have alpha_above" not in said
