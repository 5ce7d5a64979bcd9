"""Reports to hand in, figures, notebooks and types."""

import hashlib
import html
import inspect
import pickle
import re
import subprocess
import sys

import nbformat
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from matplotlib.figure import Figure

import sdsim
from sdsim._assessment.anova import anova_of
from sdsim._methods.method import METHOD_OPTIONS
from sdsim._stages.scheme import SCHEME_OPTIONS
from sdsim._study.study import ALLOCATIONS, STUDY_OPTIONS
from sdsim._tables.options import READING_OPTIONS
from tests.processes import run_notebook
from tests.project.test_docs import PAGES, blocks
from validation.harness import EXAMPLES, ROOT, job


def test_text_from_a_file_stays_text(tmp_path):
    data = pd.read_csv(EXAMPLES / "patterson_jones_54.csv").rename(
        columns={"AUC": "<img src=x>$a$"}
    )
    data["subject"] = "<script>" + data.subject.astype(str)
    data.drop(index=0).to_csv(path := tmp_path / "a&b.csv", index=False)
    result = sdsim.analyze(path)
    for page in (
        result.report(tmp_path / "page.html").read_text(encoding="utf-8"),
        result._repr_html_(),
    ):
        assert "<script" not in page and "<img src=x" not in page and "&lt;script&gt;1" in page
        assert hashlib.sha256(path.read_bytes()).hexdigest() in page
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()


def test_what_no_flag_can_say_is_repeated_in_python():
    methods = {"AUC": sdsim.Method("abe", analysis="isc"), "Cmax": "ema"}
    study = sdsim.Study(design="2x2x4", cv=0.3, theta0=0.95, correlation=0.5)
    result = sdsim.sample_size(study, methods, nsims=1000)
    imports, call = html.unescape(
        re.search(r"<pre[^>]*>(.*)</pre>", result._repr_html_())[1]
    ).split("; ")
    exec(imports, names := {})
    assert eval(call, names) == result


def test_the_protocol_leaves_no_assumption_unsaid():
    of_the_design = {"design", "n", "layout", *ALLOCATIONS}
    assert {name for name, each in STUDY_OPTIONS.items() if each.phrase and each.label} == {
        *STUDY_OPTIONS
    } - of_the_design


@pytest.mark.parametrize("design", ["2x2x4", "2x3x3", "2x2x3"])
def test_the_anova_table_and_means_against_statsmodels(design):
    data = job("simulate", design=design, n=17, cv=0.3, cv_between=0.5, dropout=0.3)
    anova = anova_of(sdsim.analyze(data.drop(columns="study")).metrics["value"]._observed, False)
    data["y"] = np.log(data.value)
    fit = smf.ols("y ~ 0 + C(subject) + C(period, Sum) + C(treatment)", data).fit()
    table = sm.stats.anova_lm(smf.ols("y ~ C(subject) + C(period) + treatment", data).fit(), typ=2)
    sequence = data.groupby("subject").sequence.first()
    means = np.pad(
        pd.get_dummies(sequence).T / sequence.value_counts().sort_index().to_numpy()[:, None],
        ((0, 0), (0, len(fit.params) - 17)),
    )
    plain = smf.ols("y ~ sequence + C(period) + treatment", data).fit()
    expected = {
        "Sequence": fit.f_test(np.diff(means, axis=0)).fvalue * fit.scale * (len(means) - 1),
        "Subject": plain.ssr - fit.ssr,
        **dict(zip(("Period", "Treatment", "Residual"), table.sum_sq.iloc[1:], strict=True)),
        "Total": data.y.var() * (len(data) - 1),
    }
    assert {name: line["ss"] for name, line in anova.lines.items()} == pytest.approx(expected)
    assert anova.lines["Subject"]["df"] == plain.df_resid - fit.df_resid
    reference = means.mean(0) @ fit.params
    assert np.log([anova.means["R"], anova.means["T"]]) == pytest.approx(
        [reference, reference + fit.params.iloc[-1]]
    )


def test_a_figure_goes_on_the_callers_axes_and_has_its_data():
    figure = Figure()
    left, right = figure.subplots(1, 2)
    result = job("power", design="2x2x2", n=24, cv_t=0.3, cv_r=0.2, engine="analytic")
    assert result.plot(ax=left, over="cv") is figure and not right.lines
    assert list(left.lines[0].get_ydata()) == list(result.to_frame(over="cv").power)
    assert "cv_t" not in left.get_title()
    with pytest.raises(sdsim.InputError, match="2 panels"):
        sdsim.analyze(EXAMPLES / "patterson_jones_54.csv", "fda").plot(ax=right)


def test_a_sweep_gets_panels_a_title_and_clean_ticks():
    grid = {
        "design": "2x2x4",
        "n": [12, 24],
        "cv": np.linspace(0.3, 0.6, 3),
        "method": ["ema", "fda"],
    }
    result = sdsim.sweep(grid, job="type1-error", nsims=100)
    figure = result.plot()
    assert len(figure.axes) == 2 and "Design 2x2x4" in figure.get_suptitle()
    assert (figure.axes[0].get_ylabel(), figure.axes[0].lines[-1].get_ydata()[0]) == (
        "Type I error",
        0.05,
    )
    axes = result.plot(kind="heatmap").axes[0]
    ticks = [each.get_text() for each in (*axes.get_xticklabels(), *axes.get_yticklabels())]
    assert ticks == ["30%", "45%", "60%", "12", "24"]


@pytest.mark.parametrize("flags", ["--y powre", "--x theta0", "--kind heatmap", "--kind pie"])
def test_a_plot_that_cannot_be_drawn_is_refused_before_the_sweep(flags, cli, tmp_path):
    (tmp_path / "grid.toml").write_text('design = "2x2x4"\nn = 24\ncv = [0.3, 0.4]\nnsims = 1e11')
    assert cli(f"sweep grid.toml --out a.csv --plot a.png {flags}").exit_code == 2
    assert [each.name for each in tmp_path.iterdir()] == ["grid.toml"]


@pytest.mark.slow
def test_a_notebook_shows_progress_and_tables(tmp_path):
    setup = (
        "import time, sdsim; study = sdsim.Study(design='2x2x4', n=24, cv=0.3)\n"
        "slow = sdsim.Rule('slow', passes=lambda s: time.sleep(0.4) or s.log_pe > 0)"
    )
    call = "sdsim.power(study, slow, nsims=150_000, threads=1{});"
    cells = [
        setup,
        call.format(""),
        call.format(", quiet=True"),
        f"sdsim.analyze({str(EXAMPLES / 'paired_12.csv')!r})",
    ]
    notebook = nbformat.v4.new_notebook(cells=[*map(nbformat.v4.new_code_cell, cells)])
    run_notebook(notebook, tmp_path)
    shown = [
        "".join(x.data["text/html"] for x in cell.outputs if "data" in x) for cell in notebook.cells
    ]
    assert (
        "<progress" in shown[1] and "100%" in shown[1] and shown[2] == "" and "<table" in shown[3]
    )


def test_the_options_of_analyze_are_spelled_out():
    assert {*READING_OPTIONS, *METHOD_OPTIONS, *SCHEME_OPTIONS} <= {
        *inspect.signature(sdsim.analyze).parameters
    }
    with pytest.raises(sdsim.InputError, match="Did you mean sheet"):
        sdsim.analyze(EXAMPLES / "paired_12.csv", shet="a")


@pytest.mark.slow
def test_mypy_accepts_what_the_docs_show(tmp_path):
    more = (
        "import sdsim\nstudy = sdsim.Study(design='2x2x4', n=24, cv='35%', dropout='5%')\n"
        "sdsim.power(study, sdsim.Method('abe', theta2='none'), nsims=1e5).power + 1\n"
        "sdsim.simulate(study).groupby('study')\nsdsim.simulate(study, out='a.csv').rows + 1\n"
        "sdsim.analyze('a.csv', shet='a')  # type: ignore[call-arg]\n"
        "rate: float | None = study.dropout\nsdsim.Study(n=[12, 10], cv={'AUC': '30%'})\n"
        "sdsim.Study(cv=[0.3])  # type: ignore[arg-type]\n"
        "sdsim.Method('ema', alpha=[0.04])  # type: ignore[arg-type]\n"
        "ratio: str = sdsim.power(study).theta0  # type: ignore[assignment]\n"
    )
    for at, code in enumerate(
        [more, *(x for page in PAGES.values() for x in blocks(page, "python"))]
    ):
        (tmp_path / f"example_{at}.py").write_text(code, encoding="utf-8")
    flags = [
        "--no-site-packages",
        "--ignore-missing-imports",
        "--follow-imports=silent",
        "--warn-unused-ignores",
    ]
    command = [
        sys.executable,
        "-m",
        "mypy",
        "--config-file=",
        f"--cache-dir={tmp_path / 'cache'}",
        *flags,
        tmp_path,
    ]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout
