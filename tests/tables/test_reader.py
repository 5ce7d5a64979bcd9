import zipfile

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import xlwt
from hypothesis import given
from hypothesis import strategies as st

import sdsim
from sdsim._tables import workbooks
from validation.harness import EXAMPLES, only_metric, studies

CLEAN = studies(design="2x2x4", n=8, cv=0.4)[0].drop(columns=["study", "group"]).round(2)
CLEAN.loc[[7, 10], "value"] = None
LINES = [
    "subject,sequence,period,treatment,AUC",
    "1,TR,1,T,10.5",
    "1,TR,2,R,11",
    "2,RT,1,R,12",
    "2,RT,2,T,14",
    "3,TR,1,T,9",
    "3,TR,2,R,13",
]


def figures(source, **options):
    m = only_metric(source, **options)
    return pytest.approx([m.pe, m.ci_lower, m.df, m.cv_wr, m.n], rel=1e-12)


EXPECTED = figures(CLEAN).expected


@given(st.data())
def test_any_ordinary_text_file_gives_the_clean_result(tmp_path, data):
    def pick(*options):
        return data.draw(st.sampled_from(options))

    separator = pick(",", ";", "\t", "|", " ", "   ", ", ")
    test, reference = pick(("T", "R"), ("Test", "reference"), ("t", "REF"), ("A", "B"), ("2", "1"))
    missing = pick(".", "NA", "Missing", *[""] * bool(separator.strip(" ")))
    mark = "." if "," in separator else pick(".", ",")
    codes = pick(
        {},
        {"TRTR": "1", "RTRT": "2"},
        {"TRTR": "ABAB", "RTRT": "BABA"},
        {"TRTR": "t-r-t-r", "RTRT": "r-t-r-t"},
        None,
    )
    columns = {
        pick("Subj", "ID", "SUBJECT"): CLEAN.subject.map(pick("{}", "S{:03}", "Müller{}").format),
        pick("Per", "period"): CLEAN.period.map(pick("{}", "P{}", "{}.0").format),
        pick("Trt", "Treat", "TMT", "Formulation"): CLEAN.treatment.map(
            {"T": test, "R": reference}
        ),
        "Cmax": CLEAN.value.map(
            lambda value: missing if pd.isna(value) else str(value).replace(".", mark)
        ),
    }
    if codes is not None:
        columns[pick("Seq", "Sequence")] = CLEAN.sequence.replace(codes)
    table = pd.DataFrame(columns)[data.draw(st.permutations(list(columns)))].sample(
        frac=1, random_state=data.draw(st.integers(0, 9))
    )
    lines = [separator.join(row) for row in [table.columns, *table.to_numpy()]]
    lines.insert(data.draw(st.integers(0, 20)), pick("", '# a "comment', separator * 3))
    text = pick("\n", "\r\n", "\r").join([*pick([], ["Étude 7, all subjects", ""]), *lines])
    path = tmp_path / "study.txt"
    path.write_bytes(text.encode(pick("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252")))
    labels = {"test": test, "reference": reference} if test in ("A", "2") else {}
    assert figures(path, **labels) == EXPECTED


@pytest.mark.parametrize("ending", ["xlsx", "ods", "xls", "xpt"])
def test_binary_formats(tmp_path, ending):
    path = tmp_path / f"study.{ending}"
    if ending == "xpt":
        pyreadstat.write_xport(
            CLEAN.rename(columns={"treatment": "trt"}), path, file_format_version=5
        )
    elif ending == "xls":
        book = xlwt.Workbook()
        sheet = book.add_sheet("data")
        for row, cells in enumerate([CLEAN.columns, *CLEAN.astype(object).fillna("NA").to_numpy()]):
            for column, cell in enumerate(cells):
                sheet.write(row, column, cell)
        book.save(path)
    else:
        with pd.ExcelWriter(path, engine="odf" if ending == "ods" else "openpyxl") as writer:
            pd.DataFrame(["Notes"]).to_excel(writer, sheet_name="notes")
            CLEAN.to_excel(writer, sheet_name="data", startrow=2, startcol=1)
    assert figures(path) == EXPECTED
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(sdsim.InputError, match="damaged"):
        sdsim.analyze(path)


def test_columns_by_flag_and_logged_values():
    renamed = CLEAN.rename(columns={"subject": "who", "treatment": "what"})
    assert figures(renamed, subject_column="WHO", treatment_column="what") == EXPECTED
    logged = CLEAN.assign(logValue=np.log10(CLEAN.value))
    assert figures(logged) == EXPECTED
    assert figures(logged, scale="log10") == EXPECTED


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2,RT,2,T,14", "2,RT,2,T,0", "Row 5 has 0"),
        ("2,RT,2,T,14", "2,RT,2,T,-1", "Row 5 has -1"),
        ("2,RT,2,T,14", "2,RT,2,T,BLQ", "Row 5 has 'BLQ'"),
        ("2,RT,2,T,14", "2,RT,2,T,1,4", "Row 5 has 6 cells"),
        ("2,RT,2,T,14", '2,RT,2,T,"1,400"', "Row 5 .* decimal"),
        ("2,RT,2,T,14", '2,RT,2,T,"1,4"', "row 5 .* one decimal mark"),
        ("2,RT,2,T,14", "2,RT,1,R,14", "Rows 4 and 5"),
        ("2,RT,2,T,14", "2,RT,2,R,14", "Row 5 .* contradicts sequence 'RT'"),
        ("2,RT,2,T,14", "2,TR,2,R,14", "Subject '2' has sequence"),
        ("2,RT,2,T,14", ",RT,2,T,14", "Row 5 has no subject"),
        ("2,RT,2,T,14", "2,RT,late,T,14", "Row 5 has period"),
        ("2,RT,2,T,14", "2,RT,3,T,14", "Row 5 has period '3'"),
        ("2,RT,2,T,14", "02,RT,2,T,14", "Spell them alike"),
        ("2,RT,2,T,14", "#2,RT,2,T,14", "Row 5 starts with #"),
        ("AUC", "AUC (log-transformed)", "already be logged"),
        ("AUC", "lnAUC", "already be logged"),
        ("subject", "person", "subject_column"),
        ("sequence", "AUC", "two columns"),
        ("R", "B", "which is the reference"),
    ],
)
def test_a_doubtful_file_is_refused(tmp_path, old, new, message):
    path = tmp_path / "study.csv"
    text = "\n".join(LINES).replace(old, new)
    path.write_text(text.replace("T", "A") if new == "B" else text)
    with pytest.raises(sdsim.InputError, match=message):
        sdsim.analyze(path)


def test_the_user_settles_a_doubtful_comma(tmp_path):
    path = tmp_path / "study.csv"
    path.write_text("Subj;Trt;AUC\n1;T;1,200\n2;T;1,300\n3;R;900\n4;R;1,100\n")
    with pytest.raises(sdsim.InputError, match="decimal"):
        sdsim.analyze(path)
    assert [
        only_metric(path, decimal=each).descriptives["T"]["mean"] for each in ("point", "comma")
    ] == pytest.approx([1250, 1.25])


def test_thousands_points_are_not_taken_for_decimals(tmp_path):
    (tmp_path / "study.txt").write_text(
        "Subj\tTrt\tAUC\n1\tT\t1.200\n2\tT\t950\n3\tR\t900\n4\tR\t1.100"
    )
    with pytest.raises(sdsim.InputError, match="decimal"):
        sdsim.analyze(tmp_path / "study.txt")


def test_tmax_stays_raw_and_a_covariate_is_no_metric():
    data = pd.read_csv(EXAMPLES / "tmax_crossover_14.csv")
    assert only_metric(data, scheme="B").scale == "difference"
    metrics = sdsim.analyze(data.assign(lnAUC=np.sin(data.index)), scale="ln").metrics
    assert metrics["tmax"].ci_upper == 0.75
    assert figures(CLEAN.assign(kg=60 + CLEAN.subject)) == EXPECTED


def test_a_second_stage_may_count_its_periods_on():
    data = pd.read_csv(EXAMPLES / "two_groups_24.csv").rename(columns={"group": "stage"})
    later = only_metric(data.assign(period=data.period + 2 * (data.stage - 1)), scheme="B")
    assert later == only_metric(data, scheme="B")


def test_the_williams_extract_needs_trust():
    with pytest.raises(sdsim.InputError, match=r"subject '24' .* trust_treatment"):
        sdsim.analyze(EXAMPLES / "williams_extract_24.csv")


def test_size_limits(tmp_path, monkeypatch):
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(50_000_001)
    with pytest.raises(sdsim.InputError, match="larger than 50 MB"):
        sdsim.analyze(tmp_path / "large.csv")
    monkeypatch.setattr(workbooks, "MAX_UNPACKED_BYTES", 10**6)
    with zipfile.ZipFile(tmp_path / "large.xlsx", "w", zipfile.ZIP_DEFLATED) as book:
        book.writestr("sheet.xml", bytes(10**6 + 1))
    with pytest.raises(sdsim.InputError, match="unpacks to more"):
        sdsim.analyze(tmp_path / "large.xlsx")


@given(
    st.lists(
        st.tuples(
            st.integers(0, 6),
            st.integers(0, 4),
            st.sampled_from(
                ["", "1", "2", "T", "R", "X", "TR", "0", "1e999", '"', "\0", "é", "1.5"]
            ),
        ),
        max_size=5,
    )
)
def test_any_edit_gives_a_result_or_a_clear_refusal(tmp_path, edits):
    cells = [line.split(",") for line in LINES]
    for row, column, text in edits:
        cells[row][column] = text
    path = tmp_path / "study.csv"
    path.write_text("\n".join(map(",".join, cells)), encoding="utf-8")
    try:
        outcome = repr(sdsim.analyze(path))
    except sdsim.InputError as error:
        outcome = str(error)
    assert "nan" not in outcome
    assert "bioequivalent" in outcome or outcome.endswith(".")
