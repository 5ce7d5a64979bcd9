"""The reader accounts for everything: the clean result, a doubt or a refusal."""

import contextlib
import shlex

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from hypothesis import event, given, settings
from hypothesis import strategies as st
from odf import opendocument, style
from odf import table as ods

import sdsim
from tests import forms
from tests.doubts import analyzed, commands_in, flags_in, intervals
from validation.harness import EXAMPLES, ROOT, studies

FILES = ROOT / "tests" / "cases" / "files"


def path(name):
    return shlex.quote(str(FILES / name))


def twin(cli, name):
    return intervals(analyzed(cli, path(f"{name.split('.')[0]}.clean.csv")))


READ = """adpp_atpt.csv auc_ASClast.csv auc_ext.csv auc_fullwidth.csv cmax_accent_text.csv es.csv
header_TR_above_metrics.csv predose_pct.csv titles_comment.csv titles_seq_first.xlsx
xpt_bad_date.xpt"""


@pytest.mark.parametrize(
    "line", [*READ.split(), "header_metric_above_AB.csv --test A --reference B"]
)
def test_a_file_is_read_like_its_twin(cli, line):
    name, _, flags = line.partition(" ")
    found = analyzed(cli, f"{path(name)} {flags}")
    assert intervals(found) == twin(cli, name)
    assert found["reading"]["doubts"] == []
    assert found["passed"] is (name == "predose_pct.csv")


RIVALS = """asterisk_footnote.csv col_cohort_highfat.csv hidden_rows.xlsx struck_rows.xlsx
titles_chinese.csv sheet_cmax_wide.xlsx"""


@pytest.mark.parametrize("name", RIVALS.split())
def test_a_pass_that_a_rival_reading_loses_is_refused_with_both_commands(cli, name):
    passing, failing = (analyzed(cli, x) for x in commands_in(analyzed(cli, path(name))))
    assert (passing["passed"], failing["passed"]) == (True, False)
    assert passing["headline"] == "Study: bioequivalent"
    assert passing["reading"]["doubts"] == failing["reading"]["doubts"] == []
    assert intervals(failing) == twin(cli, name)[: 1 if "sheet" in name else None]


@pytest.mark.parametrize(
    ("line", "interval", "passed"),
    [
        ("lng_cmax.csv", (68.95, 75.27), False),
        ("lng_cmax.csv --scale raw", (68.95, 75.27), False),
        ("long_logs.csv --scale ln", (61.95, 68.17), False),
        ("ln_cmin.csv", (58.0, 63.79), False),
        ("metric_twice.csv --metric Cmax --metric AUC", (69.74, 79.04), False),
        ("metric_comma.csv --metric Cmax,ss", (69.74, 79.04), False),
        ("metric_comma.csv --metric AUC,Cmax,ss", (85.96, 103.49), False),
        ("product_micro.csv --test 'Gen 50 µg' --reference 'Brand 50 µg'", (69.74, 79.04), False),
        ("urine_ae.csv", (79.4, 113.92), False),
        ("fda_swr_2938.csv --method fda --no-rounding", (104.04, 127.0), False),
        ("ss_names2.csv", (96.32, 115.38), True),
        ("wide_trt01a.csv", (87.43, 98.84), True),
        ("testauc_refauc.csv --period-column none", (89.04, 115.96), True),
        ("fixed_sequence.csv --period-column none", (89.04, 115.96), True),
        ("three_way_food.csv --where Food!=fed", (95.8, 120.94), True),
        ("charcoal_as_replicate.csv --study-column charcoal", (76.83, 91.15), False),
        ("stray_other_sheet.xlsx --sheet Sheet1", (74.5, 122.66), False),
    ],
)
def test_the_right_result(cli, line, interval, passed):
    name, _, flags = line.partition(" ")
    found = analyzed(cli, f"{path(name)} {flags}")
    assert interval in intervals(found)
    assert (found["passed"], found["reading"]["doubts"]) == (passed, [])


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("long_logs.csv", "'logPK' may already be logged"),
        ("header_units_differ.csv", "different units"),
        ("row_units_long_UOM.csv", "several units in column 'UOM'"),
        ("xpt_cut.xpt", "cut off after row 16"),
        ("fixed_sequence.csv", "give --period-column none"),
        ("three_way_food.csv", "give --where 'Food!=fed'"),
    ],
)
def test_a_refusal(cli, name, words):
    assert words in analyzed(cli, path(name))


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("baseline_column.csv", "unknown meaning fails (baseline)"),
        ("nca_intercept_b0.csv", "unknown meaning fails (b0)"),
        ("header_blank_name.csv", "column 6 holds numbers, but has no name"),
        ("charcoal_as_replicate.csv", "column 'charcoal' tells"),
        ("stray_other_sheet.xlsx", "sheet 'Notes' is not read"),
        ("testauc_refauc.csv", "no sequences"),
        ("exclusion_flag.csv", "column 'PKFL' marks rows 6-7"),
        ("t_r_r2_noseq.csv", "in the order of their numbers"),
        ("restart_parallel_period1.csv", "the same subject numbers"),
    ],
)
def test_a_doubt_stands_in_three_places_and_its_flags_work(cli, name, words):
    found = analyzed(cli, path(name))
    assert words in found["headline"]
    assert found["headline"] in cli(f"analyze {path(name)}").stdout
    assert set(found["reading"]["doubts"]) <= set(found["warnings"])
    settling, *rivals = flags_in(found["reading"]["doubts"][0])
    settled = analyzed(cli, f"{path(name)} {settling}")
    assert (intervals(settled), settled["reading"]["doubts"]) == (intervals(found), [])
    for flags in rivals:
        assert intervals(analyzed(cli, f"{path(name)} {flags}")) != intervals(found)


def test_what_the_headline_and_the_notes_add(cli):
    assert "the EMA does not assess" in analyzed(cli, path("auc_inf_alone.csv"))["headline"]
    narrow = f"{path('nti_two_aucs.csv')} --method abe --theta1 AUC=0.9"
    assert "AUCinf keeps its default" in analyzed(cli, narrow)["warnings"][0]
    both = analyzed(cli, f"{narrow} --theta1 AUCinf=0.9")
    assert [m["limit_lower"] for m in both["metrics"].values()] == [0.8, 0.9, 0.9]
    assert (both["passed"], both["warnings"]) == (False, [])
    [note] = analyzed(cli, path("very_low_auc.csv"))["metrics"]["AUC"]["notes"]
    assert "Subject 3 has a value under R below 5%" in note


def test_how_a_frame_stores_its_columns_makes_no_difference():
    file = FILES / "arrow_backed.csv"
    table = pd.read_csv(file)
    parts = {name: part.drop(columns="Group") for name, part in table.groupby("Group")}
    for frame in (
        pd.read_csv(file, dtype_backend="pyarrow"),
        table.convert_dtypes(),
        table.astype({"Group": "category"}),
        pd.concat(parts),
    ):
        assert sdsim.analyze(frame).studies == {"Fasting": True, "Fed": False}


def study(design, n=24, seed=1, **truth):
    """It passes, with room to spare."""
    truth = {"cv": 0.15, "theta0": 1, "cv_between": None if design == "parallel" else 0.4} | truth
    first, second = studies(design=design, n=n, nsims=2, seed=seed, **truth)
    table = first.drop(columns=["study", "group", "value"]).reset_index(drop=True)
    return table.assign(AUC=7 * first.value.to_numpy(), Cmax=second.value.to_numpy()).round(2)


STUDIES = {design: study(design) for design in ("2x2x2", "2x2x4", "2x3x3")}
STUDIES["parallel"] = study("parallel", 48).drop(columns=["period", "sequence"])
GOOD = STUDIES["2x2x2"]


def test_conditions_add_up_and_take_values_as_they_stand(cli):
    remarks = {3: "vomited, 2 h", 5: "n=1"}
    GOOD.assign(Remark=GOOD.subject.map(remarks)).to_csv("a.csv", index=False)
    cases = {
        "--where subject!=3 --where subject!=5": 22,
        "--where subject!=3,subject!=5": 22,
        "--where 'Remark!=vomited, 2 h' --where Remark!=n=1": 22,
        " ".join(f"--where subject={each}" for each in range(6, 20)): 14,
    }
    for flags, n in cases.items():
        assert analyzed(cli, f"a.csv {flags}")["metrics"]["AUC"]["n"] == n
    assert sdsim.analyze("a.csv", where={"subject!": [3, 5]}).metrics["AUC"].n == 22


def test_limits_are_widened_only_for_a_cmax():
    table = study("2x2x4", cv=0.5)

    def methods(**names):
        result = sdsim.analyze(table.drop(columns=["AUC", "Cmax"]).assign(**names))
        return [m.method.name for m in result.metrics.values()]

    assert methods(ПФК=table.AUC, Cmax=table.Cmax) == ["abe", "ema"]
    assert methods(ПФК=table.AUC, Смакс=table.Cmax) == ["abe", "abe"]
    assert methods(曲线下面积=table.AUC) == ["abe"]
    assert methods(Ae=table.AUC, Rmax=table.Cmax) == ["abe", "ema"]
    assert methods(PK=table.AUC) == ["ema"]


def test_logs_under_an_ordinary_name_are_a_doubt(cli):
    low = GOOD.assign(Cmax=GOOD.Cmax.where(GOOD.treatment == "R", 0.7 * GOOD.Cmax))
    low.assign(AUC=np.log(low.AUC), Cmax=np.log(low.Cmax)).to_csv("a.csv", index=False)
    low.to_csv("b.csv", index=False)
    as_raw, as_logs = (analyzed(cli, each) for each in commands_in(analyzed(cli, "a.csv")))
    assert as_raw["passed"]
    assert intervals(as_logs) == intervals(analyzed(cli, "b.csv"))
    assert analyzed(cli, "a.csv --scale raw")["reading"]["doubts"] == []


def test_a_ratio_of_a_thousand_suggests_units():
    table = GOOD.assign(Cmax=GOOD.Cmax.where(GOOD.treatment == "R", 1000 * GOOD.Cmax))
    assert "times as high under one treatment" in sdsim.analyze(table).headline


def _mark_xlsx(file, how):
    book = openpyxl.load_workbook(file)
    cell = book.active["A6"]
    if how == "colour":
        cell.fill = openpyxl.styles.PatternFill("solid", fgColor="FFFF00")
    elif how == "comment":
        cell.comment = openpyxl.comments.Comment("emesis", "")
    else:  # bands and a bold header mark nobody
        for row in book.active.iter_rows():
            for each in row:
                each.font = openpyxl.styles.Font(bold=each.row == 1, color="000000")
                if each.row % 2:
                    each.fill = openpyxl.styles.PatternFill("solid", fgColor="DDDDDD")
    book.save(file)


@pytest.mark.parametrize(
    ("how", "words"),
    [("colour", "row 6 is formatted"), ("comment", "row 6 is annot"), ("bands", "")],
)
def test_formats_of_an_xlsx(tmp_path, how, words):
    GOOD.to_excel(tmp_path / "a.xlsx", index=False)
    _mark_xlsx(tmp_path / "a.xlsx", how)
    result = sdsim.analyze(tmp_path / "a.xlsx")
    assert words in result.headline
    assert len(result.reading["doubts"]) == bool(words)


def test_marks_in_other_workbooks(tmp_path):
    book, struck = xlwt.Workbook(), xlwt.easyxf("font: struck_out on")
    sheet = book.add_sheet("data")
    for row, cells in enumerate([GOOD.columns, *GOOD.to_numpy()]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell, *[struck] * (row == 7))
    sheet.row(5).hidden = True
    book.save(tmp_path / "a.xls")

    GOOD.to_excel(tmp_path / "a.ods", index=False, engine="odf")
    document = opendocument.load(str(tmp_path / "a.ods"))
    rows, line = (
        document.getElementsByType(ods.TableRow),
        style.Style(name="x", family="table-cell"),
    )
    line.addElement(style.TextProperties(textlinethroughstyle="solid"))
    document.automaticstyles.addElement(line)
    rows[5].setAttribute("visibility", "filter")
    rows[7].childNodes[0].setAttribute("stylename", "x")
    document.save(str(tmp_path / "a.ods"))
    for name in ("a.xls", "a.ods"):
        assert "row 6 is hidden; row 8 is struck through" in sdsim.analyze(tmp_path / name).headline


def test_the_tidy_table_gives_the_same_result(cli):
    lines = ["titles_seq_first.xlsx", "wide_trt01a.csv", "long_logs.csv --scale ln", "ln_cmin.csv"]
    for line in (*lines, "restart_group.csv", "t1t2r1r2.csv", "summary_parallel_7.csv"):
        name, _, flags = line.partition(" ")
        found = analyzed(cli, f"{path(name)} {flags} --tidy tidy.csv")
        again, table = analyzed(cli, "tidy.csv"), pd.read_csv("tidy.csv")
        assert (intervals(again), again["reading"]["doubts"]) == (intervals(found), [])
        assert len(table) == found["reading"]["rows"]
    assert "would destroy the input" in analyzed(cli, "tidy.csv --tidy tidy.csv")


def test_no_false_alarm_on_the_public_data_sets(public_data):
    files = [each for each in public_data.glob("*/*") if each.parent.name != "published"]
    assert len(files) == 49
    assert {f.name: x for f in files if (x := sdsim.analyze(f, "abe").reading["doubts"])} == {}


def test_no_false_alarm_on_the_examples():
    for file in set(EXAMPLES.glob("*.csv")) - {
        EXAMPLES / "earlier_studies.csv",
        *(EXAMPLES / f"{name}.csv" for name in ("claims", "claimed_sizes", "labes")),
    }:
        assert not sdsim.analyze(file, trust_treatment="williams" in file.name).reading["doubts"]
    assert not sdsim.derive_cv(EXAMPLES / "earlier_studies.csv").warnings


@pytest.mark.parametrize("design", STUDIES)
@pytest.mark.parametrize("export", [forms.phoenix, forms.pknca, forms.adpp])
def test_no_false_alarm_on_an_ordinary_export(export, design, tmp_path):
    export(STUDIES[design]).to_csv(tmp_path / "a.csv", index=False)
    result, clean = sdsim.analyze(tmp_path / "a.csv"), sdsim.analyze(STUDIES[design])
    assert (result.reading["doubts"], result.headline) == ([], "Study: bioequivalent")
    assert set(intervals(clean.to_dict())) <= set(intervals(result.to_dict()))
    assert set(result.reading["ignored"]) <= set(result.reading["set_aside"])


# Any script, with digits, signs and spaces.
TEXT = st.text(st.characters(categories=["L", "Nd", "P", "S", "Zs"]), min_size=1, max_size=12)
WORD = TEXT.map(str.strip).filter(lambda text: any(map(str.isalpha, text)))
# The words of a missing value are no text.
WORD = WORD.filter(lambda text: text.lower() not in ("na", "n/a", "nan", "null", "missing"))


def spoiled(table, rows):
    return table.assign(Cmax=table.Cmax.mask(rows & (table.treatment == "T"), 0.72 * table.Cmax))


def second_block(table, draw):
    """Each returns the table, and the one that a careful user would have made."""
    later = table.subject > table.subject.max() / 2
    table, title = spoiled(table, later), [""] * table.shape[1]
    title[draw(st.integers(0, 3))] = draw(st.sampled_from(["", "# "])) + draw(WORD)
    between = [title, *[list(table)] * draw(st.booleans())]
    parts = [table[~later], pd.DataFrame(between, columns=table.columns), table[later]]
    return pd.concat(parts), table.assign(study=later)


def other_study(table, draw):
    later = table.subject > table.subject.max() / 2
    first, second = draw(st.lists(WORD, min_size=2, max_size=2, unique_by=str.upper))
    table = spoiled(table, later)
    return table.assign(**{f"_{draw(WORD)}": np.where(later, first, second)}), table.assign(
        study=later
    )


def other_name(table, draw):
    table = spoiled(table, True)
    return table.rename(columns={"Cmax": draw(st.just("") | WORD)}), table


def marked_subject(table, draw):
    marked, text = table.subject == draw(st.integers(1, 24)), draw(WORD | st.sampled_from("*†?!"))
    how = draw(st.sampled_from(["subject", "remark", "flag", "footnote"]))
    if how == "subject":
        found = table.assign(subject=table.subject.astype(str) + np.where(marked, text, ""))
    elif how == "footnote":
        found = pd.concat(
            [table, pd.DataFrame({"subject": [f"{text} {table.subject[marked].max()}"]})]
        )
    else:
        usual = "" if how == "remark" else f"{text}{draw(WORD)}"
        found = table.assign(**{f"_{draw(WORD)}": np.where(marked, text, usual)})
    return found, table[~marked]


def logs(table, draw):
    log, table = draw(st.sampled_from([np.log, np.log10])), spoiled(table, True)
    found = table.assign(Cmax=log(table.Cmax))
    return found.rename(columns={"Cmax": draw(st.just("Cmax") | WORD)}), table


def condition(_, draw):
    table = STUDIES["2x2x4"]
    again = table.groupby(["subject", "treatment"]).cumcount() > 0
    again ^= draw(st.booleans()) & (table.subject % 4 < 2)
    first, second = draw(st.lists(WORD, min_size=2, max_size=2, unique_by=str.upper))
    table = spoiled(table, again)
    name = draw(st.sampled_from(["Sex", "Dose", "Note"]) | WORD.map("_{}".format))
    return table.assign(**{name: np.where(again, first, second)}), table.assign(study=again)


@pytest.mark.parametrize(
    "disturb", [second_block, other_study, other_name, marked_subject, logs, condition]
)
@settings(max_examples=25)
@given(st.data())
def test_a_disturbed_study_gives_the_clean_result_a_doubt_or_a_refusal(disturb, tmp_path, data):
    table, clean = disturb(STUDIES[data.draw(st.sampled_from(list(STUDIES)))], data.draw)
    table.to_csv(tmp_path / "a.csv", index=False)
    expected, found = sdsim.analyze(clean), None
    with contextlib.suppress(sdsim.InputError):
        found = sdsim.analyze(data.draw(st.sampled_from([tmp_path / "a.csv", table])))
    event("refused" if found is None else "doubt" if found.reading["doubts"] else "clean")
    if found is None:
        return
    assert expected.passed or not found.passed
    if found.reading["doubts"]:
        assert "in doubt" in found.headline
    else:
        assert intervals(found.to_dict()) == intervals(expected.to_dict())


def test_a_pool_of_cvs(cli):
    assert "differ in 'PK parameter'" in cli(f"derive-cv {path('pool_mixed.csv')}").stderr
    flagged = sdsim.derive_cv(FILES / "pool_flag.csv")
    assert "give --skip-rows 4. The CV is then 27.93%" in flagged.warnings[0]
    assert "in doubt" in repr(flagged).splitlines()[0]
    assert "CV 27.93% on 56 df\n" in cli(f"derive-cv {path('pool_flag.csv')} --skip-rows 4").stdout
    assert not sdsim.derive_cv(FILES / "pool_flag.csv", ignore_column="exclude").warnings
    pool = pd.DataFrame({"Исследование": list("ABC"), "design": "2x2x2", "n": 24, "cv": 0.3})
    assert not sdsim.derive_cv(pool).warnings
    assert (
        "'Параметр' sets row 3 apart"
        in sdsim.derive_cv(pool.assign(Параметр=list("ППС"))).doubts[0]
    )


def test_a_grid(tmp_path):
    result = sdsim.sweep(FILES / "grid_label.csv", tmp_path / "a.csv", engine="analytic")
    assert result.to_frame().label.tolist() == ["007", "1.10"]
    # A sweep that was saved with these labels as numbers still resumes.
    numbers = pd.read_csv(FILES / "grid_label.csv").assign(label=pd.Series([7, 1.1], dtype=object))
    sdsim.sweep(numbers, tmp_path / "b.csv", engine="analytic")
    assert sdsim.sweep(FILES / "grid_label.csv", tmp_path / "b.csv", engine="analytic").resumed == 2

    numbers.to_excel(tmp_path / "a.xlsx", index=False)
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    book.active.row_dimensions[3].hidden = True
    book.save(tmp_path / "a.xlsx")
    assert "Row 3 is hidden" in sdsim.sweep(tmp_path / "a.xlsx", engine="analytic").warnings[0]
    settled = sdsim.sweep(tmp_path / "a.xlsx", engine="analytic", skip_rows=3)
    assert (settled.scenarios, settled.warnings) == (1, ())


def test_a_meta_study():
    table = GOOD.assign(group=GOOD.subject > 12, Merknad=(GOOD.subject == 3).map({True: "ut"}))
    result = sdsim.meta_study(table.astype({"group": int}))
    assert "'Merknad' marks rows 5-6" in result.warnings[0]
    assert "in doubt" in repr(result).splitlines()[0]
