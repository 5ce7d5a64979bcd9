"""Every result as HTML, in a notebook and in Word, and a sweep as a workbook."""

import html
import json
import pickle
import re
import shlex
import shutil
import zipfile
from xml.etree import ElementTree

import docx
import openpyxl
import pandas as pd
import pytest

import sdsim
from sdsim._base import values
from sdsim._commands.table import COMMANDS
from sdsim._output import word
from validation.harness import EXAMPLES

CASES = EXAMPLES.parent / "tests" / "cases"

ONE = "--design 2x2x4 --n 12 --cv 0.4 --nsims 200"
TWO = "--cv AUC=0.25,Cmax=0.4123456789 --correlation 0.6 --nsims 200"
LINES = [
    "analyze 'examples/patterson_jones_54.csv' --method fda --no-rounding",
    "analyze examples/two_groups_24.csv --stage-column group --scheme maurer --weights 0.4",
    "analyze examples/tmax_crossover_14.csv --margin 0.5",
    "analyze examples/parallel_23.csv --theta1 0.9 --theta2 none",
    "analyze examples/williams_extract_24.csv --trust-treatment",
    f"sample-size --design TRTR,RTRT {TWO} --alpha Cmax=0.04 --cv-cap none --expected-dropout 10%",
    "sensitivity --design 2x2x2 --cv 0.3 --cv-df 20 --method abe --engine analytic --min-power 0.6",
    f"two-stage {TWO} --n1 12 --scheme maurer --futility-ci none --cut-n 40 --seed 3",
    "power --layout examples/patterson_jones_54.csv --metric AUC --cv 0.4 --nsims 200",
    "derive-cv examples/earlier_studies.csv --confidence 0.9",
    f"type1-error {ONE} --method fda",
    "type1-error --design 2x2x2 --method abe --groups 8,8 --group-cv 0.2,0.3 --nsims 200",
    f"adjust-alpha --design 2x2x4 --n 24 {TWO}",
    f"type1-error {ONE} --maximum --sd-ratio 1,1.4 --alpha-above 0.04 --alpha-switch 40%",
    "choose-design --designs '2x2x2,TRTR|RTRT' --methods abe,hc --cv 0.3 --alpha 0.04",
    "limits --cv 40% --method fda",
    "confidence-interval --pe 95% --cv 0.2 --design 2x3x3 --n 7,6,5 --analysis isc",
    "table examples/claims.csv --rows cv_t,cv_r --columns n --values power --digits 3",
    f"simulate {ONE} --nsims 2 --out data.csv",
    f"estimates {ONE}",
    f"compare {ONE}",
    f"interaction --design 2x2x4 --groups 8,8 {TWO}",
    "sweep examples/grid.toml --out table.csv --nsims 100",
    "two-stage-alpha --n1-grid 12 --cv-grid 0.2,0.3 --nsims 200",
    "meta-study examples/two_groups_24.csv examples/two_groups_24.csv",
    "evaluate studies.csv --method fda --alpha 0.04",
    "verify examples/claims.csv --tolerance 0.001",
]
NASTY = '=1+1 <b>&"\x01\x0b\ufffe'


def test_every_command_is_among_them():
    assert {line.split()[0] for line in LINES} == set(COMMANDS) - {"validate", "examples"}


@pytest.mark.parametrize("line", LINES, ids=lambda line: line[:60])
def test_a_page_stands_alone_and_its_command_repeats_it(line, cli, tmp_path):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    cli(f"simulate {ONE} --nsims 3 --out studies.csv")
    first = cli(f"{line} --report page.html --json")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert set(re.findall(r'(?:src|href)="(.{10})', page)) <= {"data:image"}
    assert ("<img" in page) is ("plot" in COMMANDS[line.split()[0]].flags)
    prose = re.sub(r'src="[^"]*"', "", page)
    assert not re.search(r"\bnan\b|\bNone\b|<script|cv_t ", prose) and sdsim.__version__ in prose
    command = html.unescape(re.findall(r"<pre[^>]*>sdsim (.*)</pre>", page)[-1])
    found, expected = (json.loads(each.stdout) for each in (cli(f"{command} --json"), first))
    for each in (found, expected):
        each.pop("resumed", None), each.pop("warnings")
    assert found == expected


def words_in(text):
    return set(re.findall(r"[\w.%]+", text))


def prose_of(path):
    """The text of an HTML report, without its commands."""
    page = re.sub(r"(?s)<(head|pre)\b.*?</\1>", "", path.read_text(encoding="utf-8"))
    return html.unescape(re.sub("<[^>]*>", " ", page))


def texts_of(file):
    return " ".join(each.text or "" for each in file.element.iter("{*}t"))


@pytest.fixture(scope="module")
def analysis():
    return sdsim.analyze(EXAMPLES / "patterson_jones_54.csv", "fda")


def test_each_form_has_all_that_the_terminal_has(analysis, tmp_path):
    plan = sdsim.power(sdsim.Study(design="2x2x4", n=12, cv_t=0.5, cv_r=0.4), nsims=100)
    assert "CVwT 50%, CVwR 40%, T/R ratio 90%" in str(plan)
    for result in (analysis, plan):
        page = html.unescape(re.sub("<[^>]*>", " ", result._repr_html_()))
        assert words_in(str(result)) <= words_in(page)
        file = docx.Document(result.report(tmp_path / "a.docx"))
        in_word = words_in(texts_of(file))
        in_html = prose_of(result.report(tmp_path / "a.html"))
        assert words_in(re.sub(r"(Table|Figure) \d+\.", "", in_html)) <= in_word
        assert set(re.findall(r"\d+\.\d+%?", str(result))) <= in_word
    assert "<table" in analysis.metrics["AUC"]._repr_html_()


def test_a_word_file_has_structure_and_leaves_its_looks_to_styles(analysis, tmp_path):
    file = docx.Document(analysis.report(tmp_path / "a.docx"))
    styles = [each.style.name for each in file.paragraphs]
    assert styles[0] == "Title" and styles.count("Heading 1") > 3 and "Normal" not in styles
    assert styles.count("Table Caption") == len(file.tables) > 3
    assert styles.count("Caption") == len(file.inline_shapes) > 0
    assert all(table.rows[0]._tr.xpath("w:trPr/w:tblHeader") for table in file.tables)
    assert len(file.element.xpath("//w:fldSimple")) == len(file.tables) + len(file.inline_shapes)
    assert "PAGE" in file.sections[0].footer._element.xpath("//w:fldSimple/@w:instr")
    assert not file.element.xpath("//w:rPr/*[not(self::w:rStyle)] | //w:pPr/*[not(self::w:pStyle)]")


def test_text_from_a_file_stays_text_in_word(tmp_path):
    data = pd.read_csv(EXAMPLES / "two_groups_24.csv").rename(columns={"response": NASTY})
    path = sdsim.analyze(data).report(tmp_path / "a.docx")
    with zipfile.ZipFile(path) as archive:
        for name in (x for x in archive.namelist() if x.endswith(".xml")):
            ElementTree.fromstring(archive.read(name))
    assert r'=1+1 <b>&"\x01 \ufffe' in texts_of(docx.Document(path))


@pytest.mark.parametrize("path", ["a.pdf", "a", "nowhere/a.docx", "out.csv"])
def test_a_report_that_cannot_be_written_is_refused_before_the_work(path, cli, tmp_path):
    result = cli(f"estimates {ONE} --nsims 1e11 --out out.csv --report {path}")
    assert result.exit_code == 2 and not list(tmp_path.iterdir())


def test_a_report_that_fails_leaves_the_old_one(analysis, tmp_path, monkeypatch):
    def half(document, pictures, path):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    (tmp_path / "a.docx").write_text("old")
    monkeypatch.setattr(word, "write", half)
    with pytest.raises(sdsim.InputError, match="No space left"):
        analysis.report(tmp_path / "a.docx")
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


def test_a_sweep_as_a_workbook(tmp_path):
    labels = [NASTY, "007", "https://example.org"]
    grid = [
        {"label": x, "design": "2x2x4", "n": 12, "cv": "30%", "seed": 2**63 + 1} for x in labels
    ]
    result = sdsim.sweep(grid, tmp_path / "a.xlsx", nsims=100)
    names, *rows = openpyxl.load_workbook(tmp_path / "a.xlsx").active.rows
    cells = {name.value: column for name, *column in zip(names, *rows, strict=True)}
    assert {each.data_type for each in cells["label"]} == {"s"}
    assert not any(each.hyperlink for each in cells["label"])
    assert [cells[name][0].value for name in ("n", "cv", "seed")] == [12, 0.3, str(2**63 + 1)]
    table, as_csv = result.to_frame(), sdsim.sweep(grid, nsims=100).to_frame()
    assert list(table.label)[1:] == labels[1:] and table.label[0].startswith("=1+1 <b>&")
    assert [each.value for each in cells["power"]] == list(table.power) == list(as_csv.power)
    assert (table.interval_lower < table.power).all() and "interval" not in table
    assert sdsim.sweep(grid, tmp_path / "a.xlsx", nsims=100).resumed == 3


def test_a_sweep_keeps_to_its_formats(cli, tmp_path):
    grid = shlex.quote(str(EXAMPLES / "grid.toml"))
    assert "End it in .csv or .xlsx" in cli(f"sweep {grid} --nsims 1e11 --out a.ods").stderr
    assert not list(tmp_path.iterdir())
    assert "is written as CSV" in cli(f"sweep {grid} --nsims 10 --out a.xslx").stderr


def test_a_result_that_an_earlier_release_pickled_shows_its_figures(tmp_path):
    new = sdsim.type1_error(sdsim.Study(design="2x2x4", n=24, cv=0.4), nsims=100)
    state = {key: x for key, x in vars(new).items() if key not in ("_found", "inflated_maximum")}
    old = object.__new__(type(new))
    old.__setstate__(state | {"version": "0.2.0"})
    assert old.to_dict()["type1_error"] == new.type1_error
    assert str(old).startswith("A result of sdsim 0.2.0") and old.report(tmp_path / "a.html")


def test_the_methods_say_which_model_gave_the_interval(analysis):
    assert "so the interval is from intra-subject contrasts" in analysis._repr_html_()
    study = sdsim.Study(design="parallel", n=24, cv=0.2)
    for name, words in (("anova", "with a term for stage"), ("welch", "no term for stage")):
        method = sdsim.Method("abe", analysis=name)
        assert words in sdsim.two_stage(study, method, nsims=10)._repr_html_()


def test_the_figure_of_the_sensitivity_marks_each_limit():
    result = sdsim.sensitivity(sdsim.Study(design="2x2x2", cv=0.3), "abe", engine="analytic")
    marks = [values.number("mark", each.texts[0].get_text()) for each in result.plot().axes]
    assert marks == pytest.approx([result.cv_limit, result.theta0_limit, result.n_limit], rel=1e-3)


PLAN = "--design 2x2x4 --cv 0.32 --engine analytic"
FOR_SPONSORS = [
    f"analyze {CASES}/verdicts/outlier_decides.csv",
    f"analyze {CASES}/verdicts/auc_highly_variable.csv --method ema",
    f"analyze {CASES}/verdicts/gcc_old_rule.csv --method gcc",
    f"analyze {CASES}/files/short_row.csv",
    f"analyze {CASES}/stages/failed_stage1_C.csv",
    f"analyze {EXAMPLES}/patterson_jones_54.csv --method fda --analysis isc",
    f"sample-size {PLAN}",
    f"sample-size {PLAN} --adjust-alpha --expected-dropout 0.1",
    f"type1-error {PLAN} --n 24 --maximum",
    f"adjust-alpha {PLAN} --n 24",
    "choose-design --designs 2x2x2,2x2x4 --methods ema --cv 0.32 --engine analytic",
    "two-stage --design 2x2x2 --n1 12 --cv 0.2 --scheme B --nsims 500",
]


@pytest.mark.parametrize("line", FOR_SPONSORS, ids=lambda line: line[-50:])
def test_a_report_names_no_option_and_no_path(line, cli, tmp_path):
    cli(f"{line} --report page.html")
    prose = prose_of(tmp_path / "page.html")
    options = r"--\w|\b[a-z]+_[a-z]+\b|theta\d|adjust-alpha|labes-schuetz|\b[Gg]ive (?!the same)"
    coined = r"\b(?:ema|abe|isc|analytic|judge[sd]?|the risk|holds it)\b"
    names_of_files = r"\w+\.(csv|xlsx)"
    assert not re.findall(f".{{20}}(?:{options}|{coined})", re.sub(names_of_files, "", prose))
    assert str(EXAMPLES.parent) not in prose


def test_a_report_keeps_a_doubt_and_the_screen_adds_the_remedy(tmp_path):
    result = sdsim.analyze(CASES / "files" / "short_row.csv")
    doubt = "Row 35 is shorter than the header. The result assumes that the marked rows count."
    assert doubt in prose_of(result.report(tmp_path / "a.html"))
    assert f"{doubt} If so, give --confirm marks." in str(result)
    assert {type(each) for each in result.to_dict()["warnings"]} == {str}
    assert pickle.loads(pickle.dumps(result)).warnings[0].in_report == doubt
