"""A real two-stage study is held to its scheme."""

import shlex

import pandas as pd
import pytest

import sdsim
from tests.doubts import analyzed, intervals
from tests.stages.test_combination import staged
from validation.harness import ROOT, studies

CASES = ROOT / "tests" / "cases" / "stages"


def of(cli, line):
    name, _, flags = line.partition(" ")
    return analyzed(cli, f"{shlex.quote(str(CASES / name))} {flags}")


@pytest.mark.parametrize("name", ["failed_stage1_C.csv", "failed_stage1_C_labels.csv"])
def test_no_pass_after_a_failure_in_stage_1(cli, name):
    found = of(cli, f"{name} --scheme C")
    assert (found["passed"], intervals(found)) == (False, [(78.53, 88.78)])
    assert found["metrics"]["Cmax"]["alternatives"]["both_stages"]["passed"]
    assert (
        "adjusted significance levels in both the interim and the final analysis"
        in found["warnings"][0]
    )
    assert of(cli, name)["passed"] is False


@pytest.mark.parametrize(
    ("line", "passed", "words"),
    [
        ("group_says_stage.csv", False, "scheme B and alpha 0.0294 are assumed"),
        (
            "stage2_one_subject.csv --scheme B --alpha 0.001 --alpha2 0.0413",
            None,
            "16 were required",
        ),
        ("one_fails_one_continues.csv --scheme B", False, "not bioequivalent"),
        ("parallel_maurer.csv --scheme maurer", True, "but Cmax fails by Welch's test"),
        ("parallel_maurer.csv --scheme maurer --max-n 70", True, "total would be too large"),
        ("parallel_maurer.csv --scheme maurer --futility-pe 0.999", True, "stopped for futility"),
        ("parallel_sites.csv --scheme maurer --analysis welch", False, "not bioequivalent"),
        ("fixed_auc_ema.csv --scheme fixed --method ema", True, "but AUC fails by ABE"),
        ("fixed_auc_ema.csv --scheme fixed --method ema --n2 20", True, "whereas 20 were required"),
    ],
)
def test_the_headline_and_the_json_agree(cli, line, passed, words):
    found = of(cli, line)
    assert (found["passed"], words in found["headline"]) == (passed, True)
    assert found["headline"].startswith("Study: bioequivalent") == bool(passed)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("maurer_n2_differs.csv --scheme maurer", "8 evaluable subjects, whereas 6 were required"),
        ("fixed_auc_ema.csv --scheme fixed --method ema --n2 14", "whereas 14 were required"),
    ],
)
def test_another_size_of_stage_2_that_does_no_harm_is_a_note(cli, line, words):
    found = of(cli, line)
    assert any(words in note for m in found["metrics"].values() for note in m["notes"])
    assert "were required" not in found["headline"] + "".join(found["warnings"])


def test_the_methods_name_the_combination_test_as_what_decided():
    file = ROOT / "tests/cases/stages/maurer_two_metrics.csv"
    result = sdsim.analyze(file, scheme="maurer")
    decided = [m.name for m in result.metrics.values() if m.combination and not m.interim]
    page = result._repr_html_()
    assert decided and all(
        f"{x} is analysed on the log scale in each stage" in page for x in decided
    )
    assert "its repeated 94.73% confidence interval" in page
    assert "period within stage and treatment" not in page


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("failed_stage1_C.csv --scheme C --max-n 10", "--max-n 10 is below n1"),
        ("cumulative.csv --scheme B", "count twice. Give --skip-rows 26-49"),
        ("only_stage2.csv --scheme B --where stage=2", "cannot be analysed without stage 1"),
    ],
)
def test_a_refusal(cli, line, words):
    assert words in of(cli, line)


def test_without_the_repeated_rows_the_study_fails(cli):
    found = of(cli, "cumulative.csv --scheme B --skip-rows 26-49")
    assert intervals(found) == intervals(of(cli, "group_says_stage.csv")) == [(78.86, 102.61)]


def test_other_unclear_files():
    table = pd.read_csv(CASES / "cumulative.csv")
    with pytest.raises(sdsim.InputError, match="count twice"):
        sdsim.analyze(table.assign(subject=table.subject + 1000 * table.stage), scheme="B")
    table = pd.read_csv(CASES / "failed_stage1_C.csv")
    for scheme in (None, "B", "maurer"):
        with pytest.raises(sdsim.InputError, match="does not say which came first"):
            sdsim.analyze(table.replace({"stage": {1: "vår", 2: "høst"}}), scheme=scheme)


def test_a_study_that_went_on_after_a_pass_and_a_partial_replicate():
    [table] = studies(design="2x3x3", groups=[18, 12], cv=0.1, theta0=1)
    result = sdsim.analyze(table, scheme="maurer", stage_column="group")
    assert "should have stopped after stage 1, in which it passed" in result.headline
    assert result.metrics["value"].alternatives["isc"]["passed"]


def test_a_rule_or_a_level_that_is_given_without_a_scheme_counts_too():
    data = staged([0.7, 1.05], cv=0.3, groups=(12, 80))
    assert "stopped for futility" in sdsim.analyze(data, alpha=0.0294, futility_pe=0.9).headline
    for levels in ({"alpha": 0.05}, {"scheme": "B", "alpha2": 0.05}):
        assert "unadjusted alpha" in sdsim.analyze(data, **levels).headline
    assert "unadjusted" not in sdsim.analyze(data, scheme="B").headline
