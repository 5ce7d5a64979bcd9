"""`table` puts each figure in its own cell, in every format."""

import json
import shutil
import subprocess
from pathlib import Path

import docx
import openpyxl
import pandas as pd
import pytest

import sdsim
from validation.harness import EXAMPLES, ROOT, binomial_se

GRID = {"design": "2x3x3", "cv_t": [0.5, "30%"], "cv_r": 0.3, "n": [24, 12]}
GRID |= {"engine": ["subjects", "key"]}
SHAPE = {"rows": "cv_t", "columns": ["n", "engine"], "values": "power"}
NASTY = r"50% a_b & \input{x} $y$ <b>#|~^ [z] σ--"


@pytest.fixture(scope="module")
def sweep():
    return sdsim.sweep(GRID, nsims=10_000, seed=5)


def test_each_cell_is_its_scenario(sweep):
    result, long = sdsim.table(sweep, **SHAPE), sweep.to_frame()
    wide = result.to_frame()
    assert list(wide.index) == [0.3, 0.5]
    assert list(wide.columns) == [(12, "subjects"), (12, "key"), (24, "subjects"), (24, "key")]
    for row in long.itertuples():
        assert wide.loc[0.3 if row.cv_t == "30%" else 0.5, (row.n, row.engine)] == row.power
    assert result.note == (
        "In all cells: design 2x3x3, CVwR 30%, method ema, analysis anova, T/R ratio 90%. Each "
        "simulated value comes from 10,000 studies, with seed 5. The largest Monte Carlo standard "
        f"error is {long.mc_se.max():.2g}."
    )


def test_labes_table_is_rebuilt(cli):
    cli(f"sweep '{EXAMPLES / 'labes.csv'}' --out a.csv --nsims 1e5")
    wide = sdsim.table("a.csv", rows="cv_t,cv_r", columns="n,engine").to_frame()
    published = pd.read_csv(ROOT / "validation/reference/published/power.csv")
    published = published[(published.table == "abel-2x3x3") & (published.engine == "subjects")]
    assert len(published) >= 17
    for row in published.itertuples():
        own = wide.loc[(row.cv_t, row.cv_r), (int(row.n), "subjects")]
        assert own == pytest.approx(row.value, abs=4 * binomial_se(row.value, 10**5, row.nsims))


def test_every_format_has_the_figures_under_their_headers(sweep, tmp_path):
    for suffix in ("tex", "docx", "html", "md", "csv", "xlsx"):
        result = sdsim.table(sweep, **SHAPE, digits=3, out=tmp_path / f"a.{suffix}")
    exact = result.to_frame().loc[0.5].tolist()
    last = ["50%", *(f"{each:.3f}" for each in exact)]
    tex, html, md, csv = ((tmp_path / f"a.{x}").read_text() for x in ("tex", "html", "md", "csv"))
    assert " & ".join(last).replace("%", r"\%") in tex and r"\cmidrule(lr){4-5}" in tex
    assert r"\multicolumn{2}{c}{n = 24}" in tex and r"CV\textsubscript{wT} & subjects" in tex
    assert "CV<sub>wT</sub>" in html and html.count('colspan="2"') == 2 and last[-1] in html
    assert f"| {' | '.join(last)} |" in md and "| Power, n = 24, key |" in md
    assert csv.splitlines()[-1] == ",".join(last)
    word = docx.Document(tmp_path / "a.docx")
    rows = [[cell.text for cell in row.cells] for row in word.tables[0].rows]
    assert rows[1] == ["", "n = 12", "n = 12", "n = 24", "n = 24"] and rows[-1] == last
    sheet = openpyxl.load_workbook(tmp_path / "a.xlsx").active
    assert [cell.value for cell in sheet[6]] == [0.5, *exact]
    assert (sheet["A6"].number_format, sheet["B6"].number_format) == ("0%", "0.000")
    assert {str(each) for each in sheet.merged_cells.ranges} == {"B2:E2", "B3:C3", "D3:E3"}
    assert result.note == word.paragraphs[-1].text == sheet["A8"].value
    assert result.note in html and result.note in md and "with seed 5" in tex


def labelled(count=2):
    labels = [NASTY, "=1+1", *map(str, range(count - 2))]
    return pd.DataFrame({"label": labels, "design": "2x2x2", "status": "ok", "difference": -0.25})


def test_a_users_text_stays_text(tmp_path):
    for suffix in ("tex", "docx", "html", "md", "csv", "xlsx"):
        sdsim.table(labelled(), values="difference", caption=NASTY, out=tmp_path / f"a.{suffix}")
    tex, html, md, csv = ((tmp_path / f"a.{x}").read_text() for x in ("tex", "html", "md", "csv"))
    escaped = r"50\% a\_b \& \textbackslash{}input\{x\} \$y\$ \textless{}b\textgreater{}\#"
    assert tex.count(escaped) == 2 and "$-$0.2500" in tex
    assert "<b>#" not in html and html.count("&lt;b&gt;#") == 3
    assert r"a\_b \& \\input{x} \$y\$ \<b\>\#\|" in md
    assert "'=1+1,-0.2500" in csv
    assert docx.Document(tmp_path / "a.docx").tables[0].cell(1, 0).text == NASTY
    sheet = openpyxl.load_workbook(tmp_path / "a.xlsx").active
    assert (sheet["A3"].value, sheet["A4"].value, sheet["A4"].data_type) == (NASTY, "=1+1", "s")


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
def test_the_latex_compiles(sweep, tmp_path):
    sdsim.table(sweep, **SHAPE, out=tmp_path / "a.tex")
    sdsim.table(labelled(90), values="difference", caption=NASTY, out=tmp_path / "b.tex")
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs,longtable}"
        r"\begin{document}\input{a}\input{b}\end{document}"
    )
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "paper"], cwd=tmp_path, capture_output=True
    )
    assert done.returncode == 0, done.stdout


def test_nothing_is_averaged(sweep, cli):
    with pytest.raises(sdsim.InputError, match=r"Rows 1, 2 fall in one cell.* is 'engine'"):
        sdsim.table(sweep, rows="cv_t", columns="n")
    long = sweep.to_frame()
    with pytest.raises(sdsim.InputError, match="the same in every column"):
        sdsim.table(pd.concat([long, long.head(1)]), **SHAPE)
    long.to_csv("a.csv", index=False)
    done = cli("table a.csv --rows n --out a.tex")
    assert done.exit_code == 2 and "'cv_t' and 'engine'" in done.stderr
    assert not Path("a.tex").exists()


def test_what_differs_without_a_header_is_said():
    grid = {"method": ["abe", "ema"], "design": "2x2x4", "cv": 0.3, "n": [1, 24]}
    result = sdsim.table(sdsim.sweep(grid, engine="analytic"), rows="n", columns="method")
    said = "The cells also differ in the T/R ratio (90%, 95%)."
    assert said in result.warnings and said in result.note and "T/R ratio 9" not in result.note
    assert "found by numerical integration" in result.note and "studies" not in result.note
    assert "2 of the 4 scenarios could not be run" in result.note
    assert result.cells[0] == (1, None, None)


@pytest.mark.parametrize(
    ("name", "more", "values", "error"),
    [
        ("sample-size", {}, ("n",), "mc_se"),
        ("type1-error", {"n": 24}, ("type1_error",), "mc_se"),
        ("adjust-alpha", {"n": 24}, ("adjusted_alpha",), "mc_se"),
        ("estimates", {"n": 24}, ("log_pe_coverage",), "log_pe_coverage_mc_se"),
    ],
)
def test_each_job_has_its_main_value_and_that_values_error(name, more, values, error):
    sweep = sdsim.sweep({"design": "2x2x4", "cv": [0.3, 0.35], **more}, job=name, nsims=5000)
    result = sdsim.table(sweep)
    assert (result.rows, result.values) == (("cv",), values)
    assert f"is {sweep.to_frame()[error].max():.2g}." in result.note


def test_engines_are_compared_with_their_powers_and_errors():
    sweep = sdsim.sweep({"design": "2x3x3", "n": [12, 24], "cv": 0.4}, job="compare", nsims=5000)
    row = sweep.rows[1]
    assert f"{row['engines_key_power']:g}" in repr(sweep)
    assert f"{row['engines_key_mc_se']:g}" in repr(sweep)
    result = sdsim.table(sweep)
    assert result.header[:2] == ("n", "Power, subjects") and "engine subjects" not in result.note
    assert "studies" not in sdsim.table(sweep, values="engines_analytic_power").note


def test_a_table_leaves_out_neither_the_highest_risk_nor_a_second_level():
    grid = {"design": "2x2x4", "n": 24, "cv": 0.4, "engine": "analytic"}
    risks = sdsim.sweep(grid | {"maximum": True}, job="type1-error")
    assert sdsim.table(risks).values == ("type1_error", "maximum_type1_error")
    assert sdsim.verify(risks.to_frame()).passed
    levels = sdsim.sweep(grid | {"procedure": "two-level"}, job="adjust-alpha")
    assert sdsim.table(levels).values == ("adjusted_alpha", "alpha_above", "alpha_switch")
    with pytest.raises(sdsim.InputError, match=r"Every scenario was refused.*sequence"):
        sdsim.table(sdsim.sweep(grid | {"n": 1}))


def test_a_verification_from_its_file(cli):
    cli(f"verify '{EXAMPLES / 'claimed_sizes.csv'}' --out a.xlsx")
    flags = "--rows CVwT --columns cv-r --values sample_size,true_power,agrees --json"
    found = json.loads(cli(f"table a.xlsx {flags}").stdout)
    assert found["header"][1] == "CVwR = 25%, Sample size"
    assert found["cells"][2][:4] == [0.5, 78, pytest.approx(0.7597, abs=1e-4), False]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--values powr", "Did you mean power"),
        ("--rows n --columns n", "named twice"),
        ("--out a.pdf", "End it in one of .tex"),
        ("--out a.csv", "would destroy the input"),
        ("--digits -1", "out of range"),
    ],
)
def test_bad_input(sweep, cli, flags, message):
    sweep.to_frame().to_csv("a.csv", index=False)
    done = cli(f"table a.csv {flags}")
    assert done.exit_code == 2 and message in done.stderr


def test_the_order_and_the_spelling_of_the_columns_do_not_matter(sweep):
    long = sweep.to_frame()[["power", "mc_se", "status", "engine", "n", "cv_r", "cv_t", "design"]]
    long = long.rename(columns={"power": "POWER", "cv_r": "CVwR", "design": "Design"})
    result = sdsim.table(long, rows="cv_t", columns="n,engine")
    assert result.cells == sdsim.table(sweep, **SHAPE).cells
    assert result.note.startswith("In all cells: CVwR 30%, design 2x3x3. The largest Monte")
