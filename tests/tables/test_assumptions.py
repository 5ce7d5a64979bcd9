"""The reader shows each choice that it makes, doubts on evidence only, and its advice runs."""

import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl.cell.rich_text import CellRichText, InlineFont, TextBlock

import sdsim
from sdsim._batches import blocks
from tests.doubts import analyzed, commands_in, flags_in, intervals
from tests.tables.test_ledger import FILES, GOOD, STUDIES, path, spoiled, twin

LOGS = pd.read_csv(FILES / "log_title.clean.csv")
AS_LOGS = pd.read_excel(
    FILES / "log_title.xlsx", skiprows=1, engine="calamine"
)  # they vary as much as raw values


@pytest.mark.parametrize(
    ("name", "assumed"),
    [
        *(
            (x, None)
            for x in ("pp_ppseq.csv", "nca_points.csv", "fda_ke_first.csv", "r_write_table.txt")
        ),
        *(
            (x, None)
            for x in (
                "pandas_pivot.xlsx",
                "band_period_trt.xlsx",
                "area_tlast.csv",
                "c_at_tmax.csv",
            )
        ),
        ("AUCT_I.csv", "column 'AUCT/I' are left out of the verdict"),
        ("test_paren.csv", "'REFERENCE (R)' is taken as the reference"),
        ("TR1R2_seq.csv", "taken as repeated administrations"),
        ("subject_once.xlsx", "taken to repeat the one above"),
        ("summary_names.xlsx", "Rows 50-56 are taken as summary statistics"),
        ("adpp_names_labels.csv", "Row 2 is taken as units or labels"),
    ],
)
def test_an_ordinary_export_gives_the_result_of_its_twin(cli, name, assumed):
    found = analyzed(cli, path(name))
    assert (intervals(found), found["warnings"]) == (twin(cli, name), [])
    assert [assumed in each for each in found["reading"]["assumed"]] == [True] * bool(assumed)


@pytest.mark.parametrize(
    "name", ["AUCT_I.csv", "test_paren.csv", "TR1R2_seq.csv", "subject_once.xlsx", "short_row.csv"]
)
def test_an_assumption_stands_under_the_verdict_and_its_flag_removes_it(cli, name):
    [assumed] = analyzed(cli, path(name))["reading"]["assumed"]
    assert cli(f"analyze {path(name)}").stdout.splitlines()[1] == f"  Assumed: {assumed}"
    [flags] = flags_in(assumed)
    assert analyzed(cli, f"{path(name)} {flags}")["reading"]["assumed"] == []


def test_a_report_has_the_assumptions_before_its_first_table():
    page = sdsim.analyze(FILES / "AUCT_I.csv")._repr_html_()
    assert page.index("Study: bioequivalent") < page.index("Assumed: The") < page.index("<table")


def test_a_plain_table_has_no_assumption():
    usual = {
        "Tmax": GOOD.index % 5 / 2 + 1,
        "Weight": 60 + GOOD.subject,
        "t1/2 (h)": GOOD.Cmax**0.1,
    }
    for table in (*STUDIES.values(), GOOD.assign(**usual, lnAUC=np.log(GOOD.AUC))):
        assert sdsim.analyze(table).reading["assumed"] == []


def test_a_metric_that_its_name_keeps_out_can_be_brought_back():
    table = spoiled(GOOD, True).rename(columns={"Cmax": "Exposure to tlast"})
    result = sdsim.analyze(table)
    assert result.passed and "--primary 'Exposure to tlast'" in result.reading["assumed"][0]
    result = sdsim.analyze(table, primary="Exposure to tlast")
    assert result.headline == "Study: not bioequivalent (failed: Exposure to tlast)"


@pytest.mark.parametrize(
    "name",
    """above_header.xlsx aval_blank_one.csv stresn_blank.csv code9999.csv pasted_twice.csv
    log_long_col.csv log_title.xlsx log_unitrow.xlsx wide_trt12.csv""".split(),  # noqa: SIM905
)
def test_the_rival_reading_is_the_twin(cli, name):
    passing, failing = (analyzed(cli, x) for x in commands_in(analyzed(cli, path(name))))
    doubts = failing["reading"]["doubts"]
    # Treatments that are only numbered still leave open which of them is the reference.
    assert passing["passed"] and len(doubts) == (name == "wide_trt12.csv")
    assert np.allclose(intervals(failing), twin(cli, name), atol=0.011) and not failing["passed"]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("actual_sequence.csv", [(79.77, 87.76)]),
        ("two_tests_trtr.csv", [(72.12, 85.83), (109.0, 131.13)]),
    ],
)
def test_the_rival_reading_has_the_right_result(cli, name, expected):
    assert intervals(analyzed(cli, commands_in(analyzed(cli, path(name)))[1])) == expected


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("short_row.csv", "in doubt: row 35 is shorter than the header"),
        ("struck_text.xlsx", "in doubt: rows 6-7 are struck through"),
        ("wrapped_font.xlsx", "in doubt: rows 6-7 are struck through"),
        (
            "wide_Trt1.csv",
            "not bioequivalent (failed: Cmax); note that the reading of the file is in doubt",
        ),
        ("stray_quotes.csv", "Row 33 cannot be read: a quote in it takes all up to row 35"),
        ("side_by_side.xlsx", "two tables side by side"),
        ("ods_html_xls.xls", "is a web page"),
        ("AUCT_I.csv --wide-by period", "--wide-by has no effect"),
    ],
)
def test_the_true_cause_is_named(cli, line, words):
    name, _, flags = line.partition(" ")
    found = analyzed(cli, f"{path(name)} {flags}")
    assert words in (found if isinstance(found, str) else found["headline"])


def test_flags_settle_numbered_columns_and_numbered_treatments(cli):
    for name in ("wide_Trt1.csv", "wide_trt12.csv"):
        found = analyzed(cli, f"{path(name)} --wide-by treatment --test 1 --reference 2")
        assert (intervals(found), found["warnings"]) == (twin(cli, name), [])
    found = analyzed(cli, f"{path('two_tests_trtr.csv')} --test T1,T2 --reference R")
    assert (intervals(found), found["warnings"]) == ([(72.12, 85.83), (109.0, 131.13)], [])


def test_two_products_show_in_their_values():
    table = STUDIES["2x2x4"]
    number = table.groupby(["subject", "treatment"]).cumcount() + 1
    table = table.assign(treatment=table.treatment + number.astype(str))
    assert not sdsim.analyze(table).reading["doubts"]
    apart = table.assign(Cmax=table.Cmax * table.treatment.map({"T1": 0.8, "T2": 1.25}).fillna(1))
    assert "differ more than repeated administrations" in sdsim.analyze(apart).headline
    assert len(sdsim.analyze(apart, test="T1,T2", reference="R").metrics) == 4


def test_valid_files_are_read(tmp_path):
    for source in ("list_column.parquet", "part_name_case.xlsx", "subject_taken_for_mean.csv"):
        assert sdsim.analyze(FILES / source).headline == "Study: bioequivalent"
    assert sdsim.analyze(GOOD.assign(notes=[["a"]] * len(GOOD))).passed
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.csv", GOOD.to_csv())
    with pytest.raises(sdsim.InputError, match="is a zip archive"):
        sdsim.analyze(tmp_path / "a.zip")


def test_columns_of_an_nca_raise_no_alarm():
    draw = np.random.default_rng(1)
    more = {
        "A0": draw.normal(0, 1, len(GOOD)).round(3),
        "Onset": draw.choice([0, 0.25, 0.5, 1], len(GOOD)),
        "NP": draw.integers(3, 7, len(GOOD)),
    }
    result = sdsim.analyze(GOOD.assign(**more))
    assert (result.headline, result.warnings) == ("Study: bioequivalent", ())
    assert "'A0', 'Onset' and 'NP' are left out" in result.reading["assumed"][0]


def test_struck_text_among_the_shared_strings(tmp_path):
    GOOD.to_excel(tmp_path / "a.xlsx", index=False, engine="openpyxl")
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    book.active["B6"] = CellRichText(TextBlock(InlineFont(strike=True), book.active["B6"].value))
    book.save(tmp_path / "a.xlsx")
    with pd.ExcelWriter(tmp_path / "b.xlsx", engine="xlsxwriter") as writer:
        GOOD.to_excel(writer, index=False)
        struck, text = writer.book.add_format({"font_strikeout": True}), GOOD.sequence[4]
        writer.sheets["Sheet1"].write_rich_string(5, 1, struck, text[0], struck, text[1])
    for name in ("a.xlsx", "b.xlsx"):
        assert "row 6 is struck through" in sdsim.analyze(tmp_path / name).headline


def _with_text(table, folder, where, text):
    if where == "sheet":
        table.to_excel(file := folder / "a.xlsx", sheet_name=text[:30], index=False)
    elif where == "label":
        names = table.rename(columns={"Treatment": "TRT"})
        pyreadstat.write_xport(names, file := folder / "a.xpt", column_labels={"Cmax": text})
    else:
        lines = {"title": f"{text}\n{{}}", "footnote": f"{{}}{text}\n"}
        (file := folder / "a.csv").write_text(lines[where].format(table.to_csv(index=False)))
    return file


@pytest.mark.parametrize("where", ["sheet", "label", "title", "footnote"])
def test_skipped_text_is_evidence_of_logs(tmp_path, where):
    with pytest.raises(sdsim.InputError, match="says that the values are logs"):
        sdsim.analyze(_with_text(AS_LOGS, tmp_path, where, "Natural logarithms"))


def test_text_that_is_no_evidence_of_logs(tmp_path):
    for table, text in ((LOGS, "For ln-transformed analysis"), (AS_LOGS, "Linear up log down")):
        assert not sdsim.analyze(_with_text(table, tmp_path, "title", text)).reading["doubts"]
    with pytest.raises(sdsim.InputError, match="says that the values are logs"):
        sdsim.analyze(_with_text(AS_LOGS, tmp_path, "title", "Ln values"), skip_rows=1)


@pytest.mark.parametrize("design", STUDIES)
def test_ties_from_rounding_are_no_copies(design):
    table = STUDIES[design].drop(columns="AUC")
    assert not sdsim.analyze(table.assign(Cmax=table.Cmax.round(-1))).reading["doubts"]


# As a header: line breaks, odd spaces, quotes, signs, control characters, and sdsim's own words.
HEADER = st.text(
    st.characters(exclude_categories=["Cs"]) | st.sampled_from("\n\xa0'\"`=,|!-$\\ "), max_size=8
)
HEADER = st.builds("{}x{}".format, HEADER, HEADER) | st.sampled_from(["cv_t", "-h", "a=b", "none"])


def _column_of(kind):
    if kind == "flag":
        return (GOOD.subject == 3).map({True: "Y", False: "N"})
    if kind == "parts":
        return (GOOD.subject > 12).map({True: "x y", False: "z\xa0w"})
    low = spoiled(GOOD, True).Cmax
    return np.log(1000 * low) if kind == "logs" else low


@settings(max_examples=25)
@given(HEADER, st.sampled_from(["flag", "parts", "logs", "unknown"]))
def test_every_command_that_is_printed_runs_as_printed(cli, header, kind):
    GOOD.assign(**{header: _column_of(kind)}).to_parquet("a.parquet")
    printed = cli("analyze a.parquet")
    lines = [f"{x} --json" for x in re.findall(r"`sdsim (analyze .*?)`\. ", printed.stderr)]
    for line in (x for x in printed.stdout.splitlines() if re.match("  (Warning|Assumed):", x)):
        lines += [f"analyze a.parquet {flags} --json" for flags in flags_in(line)]
    assert lines, printed
    for line in lines:
        result = cli(line)
        assert result.exit_code == 0, (line, result.stderr)


def test_names_with_line_breaks_print_as_plain_text(cli):
    refusal = cli(f"analyze {path('wrapped_flag.csv')}").stderr
    assert [analyzed(cli, x)["passed"] for x in commands_in(refusal)] == [True, False]
    page = sdsim.analyze(FILES / "wrapped_header.csv")._repr_html_()
    assert "AUC (ng*h/mL)" in page.replace("\xa0", " ") and not re.search(r"\\(n|xa0)", page)


def test_a_header_stays_text(cli):
    cli(f"analyze {path('formula_header.csv')} --tidy out.csv")
    cli("simulate --design 2x2x2 --n 12 --cv @x=0.3 --out many.csv")
    assert [list(pd.read_csv(x))[-1] for x in ("out.csv", "many.csv")] == ["'=1+1", "'@x"]
    assert list(sdsim.evaluate("many.csv", "abe").by_metric) == ["@x"]


def test_evaluate_reads_numbers_and_columns_as_analyze_does(cli):
    line = f"evaluate {path('evaluate_thousands.csv')} --method fda"
    assert "'1.077', whose mark may be decimal or may group thousands" in cli(line).stderr
    assert "0 of 1 studies pass" in cli(f"{line} --decimal comma").stdout
    rows = pd.read_csv(FILES / "evaluate_theta0.csv")
    rows.set_axis(rows.index + 1).to_csv("r.csv")
    rows.to_excel("a.xlsx", index=False, startrow=1)
    with open("titled.csv", "w") as file:
        file.write(f"Ten studies\n{rows.to_csv(index=False)}")
    for source in (FILES / "evaluate_theta0.csv", rows, "r.csv", "a.xlsx", "titled.csv"):
        result = sdsim.evaluate(source, "abe")
        assert (result.power, result.reading["metrics"]) == (0.9, ["value"])
        assert "'theta0' (the same throughout each study)" in result.reading["assumed"][-1]


def test_evaluate_keeps_to_those_rules_past_the_first_rows(tmp_path, monkeypatch):
    monkeypatch.setattr(blocks, "_HEAD_BYTES", 2000)
    monkeypatch.setattr(blocks, "_BYTES", 3000)
    rows = sdsim.simulate(sdsim.Study(design="2x2x2", n=12, cv=0.2), "abe", nsims=30)
    rows = rows.assign(
        value=(rows.value * np.where(rows.study < 20, 4, 10)).round().astype(int), flag="N"
    )
    expected, file = sdsim.evaluate(rows, "abe").to_frame(), tmp_path / "a.csv"

    def written(table, **options):
        text = table.to_csv(index=False, sep=";").replace("\n25;", "\n\n25;")
        file.write_text(f"A title\n{text}")
        return sdsim.evaluate(file, "abe", **options).to_frame()

    grouped = rows.assign(value=rows.value.map("{:,}".format).str.replace(",", "."))
    with pytest.raises(sdsim.InputError, match="may group thousands"):
        written(grouped)
    pd.testing.assert_frame_equal(written(grouped, decimal="comma"), expected, check_dtype=False)
    with pytest.raises(sdsim.InputError, match="'flag' is not a metric, but may affect"):
        written(rows.assign(flag=np.where(rows.index == 600, "Y", "N")))
    with pytest.raises(sdsim.InputError, match="Row 503 has 'BLQ'"):
        written(rows.assign(value=rows.value.astype(object).mask(rows.index == 500, "BLQ")))


def test_evaluate_names_its_limits():
    rows = sdsim.simulate(sdsim.Study(design="2x2x2", n=402, cv=0.2), "abe")
    with pytest.raises(sdsim.InputError, match="201 groups"):
        sdsim.evaluate(rows.assign(group=(rows.subject + 1) // 2), "abe")
    long = pd.concat(
        rows.assign(period=rows.period + 2 * at, sequence=rows.sequence * 7) for at in range(7)
    )
    with pytest.raises(sdsim.InputError, match="14 periods"):
        sdsim.evaluate(long.assign(value=np.linspace(50, 150, len(long))), "abe")


def test_a_grid_has_the_same_rules_for_numbers(tmp_path):
    (file := tmp_path / "a.csv").write_text("method;design;n;cv\nabe;2x2x2;2.000;0,45\n")
    with pytest.raises(sdsim.InputError, match="may group thousands"):
        sdsim.sweep(file, engine="analytic")
    assert sdsim.sweep(file, engine="analytic", decimal="comma").to_frame().n.tolist() == [2000]
    result = sdsim.sweep(FILES / "grid_thousands.csv", engine="analytic")
    assert "the separate sizes 1 and 200, of which one is far smaller" in result.warnings[0]


def in_two_parts(first, second):
    """A label for each row of GOOD, which parts its subjects in halves."""
    return np.where(GOOD.subject <= GOOD.subject.median(), first, second)


@pytest.mark.parametrize(
    ("column", "cells", "doubt"),
    [
        ("Exclude (predose)", np.where(GOOD.subject == 3, "Y", "N"), "marks rows"),
        ("Rsq flag", np.where(GOOD.subject == 3, 1, 0), "marks rows"),
        ("Predose", np.where(GOOD.subject == 3, ">5% Cmax", "BLQ"), "marks rows"),
        ("Site", in_two_parts("Pilot", "Pivotal"), "are called 'Pilot, Pivotal'"),
        ("subject", in_two_parts("FAST-", "FED-") + GOOD.subject.astype(str), "codes start with"),
    ],
)
def test_a_usual_name_does_not_hide_what_the_cells_say(column, cells, doubt):
    try:
        said = " ".join(sdsim.analyze(GOOD.assign(**{column: cells})).reading["doubts"])
    except sdsim.InputError as error:
        said = str(error)
    assert doubt in said


@pytest.mark.parametrize(
    ("column", "cells", "assumed"),
    [
        ("Study date", in_two_parts("2022-01-01", "2023-05-01"), "--study-column 'Study date'"),
        ("subject", in_two_parts("BE101-", "BE102-") + GOOD.subject.astype(str), "--skip-rows"),
        ("BMICAT", in_two_parts("Normal", "Overweight"), None),
        ("AGEGR1", in_two_parts("<35", ">=35"), None),
    ],
)
def test_parts_of_the_subjects_are_shown_unless_they_are_covariates(column, cells, assumed):
    reading = sdsim.analyze(GOOD.assign(**{column: cells})).reading
    assert not reading["doubts"]
    assert [assumed in each for each in reading["assumed"]] == [True] * bool(assumed)


@pytest.mark.parametrize(
    "change",
    [
        lambda x: x.assign(Unit="ln(ng/mL)"),
        lambda x: x.assign(Cmax_unit="ln(ng/mL)"),
        lambda x: x.rename(columns={"Cmax": "Cmax (transformed)"}),
    ],
)
def test_one_metric_may_be_said_to_be_logs_beside_a_raw_one(change):
    table = change(GOOD.assign(Cmax=np.log(GOOD.Cmax)))
    assert "says that the values are logs" in sdsim.analyze(table).reading["doubts"][0]


@pytest.mark.parametrize(
    ("note", "is_doubted"),
    [
        ("Page 1 of 1", False),
        ("T: 1 x 10 mg tablet; R: 2 x 5 mg; washout 7 days", False),
        ("N = 24 subjects completed periods 1 and 2", False),
        ("One volunteer vomited", True),
        ("Proband 5: Erbrechen", True),
    ],
)
def test_a_footnote_is_a_doubt_only_if_it_may_exclude_a_subject(tmp_path, note, is_doubted):
    (tmp_path / "a.csv").write_text(f"{GOOD.to_csv(index=False)}{note}\n")
    reading = sdsim.analyze(tmp_path / "a.csv").reading
    assert (len(reading["doubts"]), len(reading["assumed"])) == (is_doubted, not is_doubted)


def test_evaluate_names_the_cause_if_no_sequence_has_t_or_r():
    table = sdsim.simulate(sdsim.Study(design="2x2x2", n=8, cv=0.2), nsims=2)
    for name in ("sequence", "treatment"):
        table[name] = table[name].astype(str).str.translate(str.maketrans("TR", "AB"))
    with pytest.raises(sdsim.InputError, match="not spelled in T and R"):
        sdsim.evaluate(table, "abe")
