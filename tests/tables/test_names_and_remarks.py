"""A name sets nothing aside unless the values bear it out. A remark counts wherever it stands."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.formatting.rule import FormulaRule
from openpyxl.styles import Border, Font, Side

import sdsim
from tests.tables.test_ledger import GOOD, spoiled

BAD = spoiled(GOOD, True)
LATER = GOOD.subject > 12


def outcome(data, **options):
    try:
        return sdsim.analyze(data, **options).headline
    except sdsim.InputError as error:
        return str(error)


@pytest.mark.parametrize(
    "name", ["Ae (% of dose)", "AUC0-72 (2% cream)", "Cmax [%]", "Cmax (Tmax)", "Cpre,ss"]
)
def test_a_metric_is_not_lost_to_its_name(name):
    assert sdsim.analyze(BAD.rename(columns={"Cmax": name})).passed is False


@pytest.mark.parametrize(
    "form", ["Maximum concentration ({})", "Cmax {} (mean)", "Cmax ({}), ng/mL", "Cmax,{}"]
)
def test_a_metric_is_not_lost_in_a_wide_table(form):
    wide = BAD.pivot(index=["subject", "sequence"], columns="treatment", values=["AUC", "Cmax"])
    wide.columns = [form.format(x) if name == "Cmax" else f"AUC_{x}" for name, x in wide.columns]
    assert sdsim.analyze(wide.reset_index()).passed is False


@pytest.mark.parametrize(
    ("columns", "flag"),
    [
        ({"Cohort": 1 + LATER, "Dose (mg)": 50 + 50 * LATER}, "--study-column 'Dose (mg)'"),
        ({"Этап": 1 + LATER}, "--stage-column"),
        ({"Age": GOOD.subject.map(lambda x: "excluded" if x == 3 else 20 + x)}, "--skip-rows 5-6"),
        ({"Actual": GOOD.treatment.where(GOOD.subject != 3, "R")}, "--treatment-column Actual"),
    ],
)
def test_a_column_that_says_more_than_the_design_is_a_doubt(columns, flag):
    assert flag in " ".join(sdsim.analyze(BAD.assign(**columns)).reading["doubts"])


def test_parts_that_are_too_small_for_studies_refuse_nothing():
    assert sdsim.analyze(GOOD.assign(run=(GOOD.subject - 1) // 4)).passed


def test_a_title_that_names_subjects_is_a_doubt(tmp_path):
    for title, doubted in (("Subjects 3 and 8 excluded", True), ("Study 3, 24 subjects", False)):
        (tmp_path / "a.csv").write_text(f"{title}\n{GOOD.to_csv(index=False)}")
        assert (title in outcome(tmp_path / "a.csv")) is doubted
    assert "the header has the text" in outcome(GOOD.assign(**{"subject 3 vomited": np.nan}))


@pytest.mark.parametrize("how", ["underline", "cross", "star", "rule", "comment"])
def test_further_marks_of_a_workbook(how, tmp_path):
    GOOD.to_excel(tmp_path / "a.xlsx", index=False)
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    cell = book.active["E6"]
    if how == "underline":
        cell.font = Font(underline="single")
    elif how == "cross":
        cell.border = Border(diagonal=Side("thin"), diagonalDown=True)
    elif how == "star":
        cell.number_format = '0.00"*"'
    elif how == "rule":
        rule = FormulaRule(["$A2=3"], font=Font(strike=True))
        book.active.conditional_formatting.add("A2:F49", rule)
    else:
        book.active["A1"].comment = openpyxl.comments.Comment("without no. 3", "")
    book.save(tmp_path / "a.xlsx")
    assert "--confirm marks" in sdsim.analyze(tmp_path / "a.xlsx").reading["doubts"][0]


def test_a_copy_of_the_values_is_compared_with_them():
    labels = ["subject", "sequence", "period", "treatment"]
    good, bad = (x.melt(labels, var_name="PARAMCD", value_name="AVAL") for x in (GOOD, BAD))
    assert outcome(good.assign(PPORRES=(1000 * good.AVAL).round())) == "Study: bioequivalent"
    assert "value_column='PPSTRESN'" in outcome(good.assign(PPSTRESN=bad.AVAL))
    remarks = good.AVAL.astype(str).where(good.subject != 3, "(excluded)")
    assert "no plain number" in outcome(good.assign(AVALC=remarks))


def test_a_pool_doubts_a_summary_and_a_remark():
    pool = pd.DataFrame({"study": ["A", "B", "All"], "design": "2x2x2", "n": [24, 24, 48]})
    assert (
        "all other rows together" in sdsim.derive_cv(pool.assign(cv=[0.25, 0.41, 0.34])).doubts[0]
    )
    assert not sdsim.derive_cv(pool.assign(cv=[0.25, 0.41, 0.2])).doubts
    marked = pool.assign(cv=[0.25, 0.41, 0.2], study=["A", "B (excluded)", "C (2010)"])
    assert "a remark in row 2." in sdsim.derive_cv(marked).doubts[0]


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"C0 (ng/mL)": GOOD.Cmax / 10, "Cmax_D": GOOD.Cmax / 7}, "above 5%"),
        ({"Predose time (min)": GOOD.Cmax / 3}, None),
        ({"Predose": GOOD.Cmax / 3, "AUCtau": GOOD.AUC / 2}, None),
        ({"%Extrap": 25 + GOOD.Cmax / 100}, "less than 80%"),
        ({"AUCt/AUCinf": 0.6 + GOOD.Cmax / 1e4}, "less than 80%"),
        ({"AUC0-0.5": GOOD.AUC.where(GOOD.index != 3, 1) / 9}, None),
    ],
)
def test_the_checks_of_the_data_are_made_where_the_guideline_means_them(columns, words):
    metrics = sdsim.analyze(GOOD.assign(**columns)).metrics.values()
    notes = [note for each in metrics for note in each.notes]
    assert [words in note for note in notes] == ([True] if words else [])


def test_a_sole_metric_of_unknown_name_does_not_fail_in_silence():
    data = sdsim.simulate(sdsim.Study(design="2x2x4", n=24, cv=0.45), seed=2)
    result = sdsim.analyze(data.rename(columns={"value": "Ctau"}))
    assert result.passed is False and "Ctau passes by ABEL (EMA)" in result.headline
