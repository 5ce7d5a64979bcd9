"""What sdsim chooses for the user is shown, and a call leaves the user's things as they were."""

import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sdsim
from sdsim import Method, Study
from sdsim._study.distributions import quantile_table
from tests.doubts import analyzed
from tests.tables.test_ledger import FILES, path
from validation.harness import job

CLAIMS = FILES.parent / "claims"
ABE = {"method": "abe", "design": "2x2x2", "cv": 0.3}
EXACT = {"engine": "analytic"}


@pytest.mark.parametrize(
    ("line", "parts"),
    [
        ("alpha_sas.csv --alpha 0.1", ["above the usual 0.05", "(90% interval 79.77% to 87.76%)"]),
        ("alpha_sas.csv --alpha 0.5", ["a test of the point estimate alone"]),
        (
            "widened_twice.csv --method ema --theta1 0.7462 --theta2 1.3402",
            ["wider than the EMA's 80.00% to 125.00%", "Cmax fails by the EMA's rule"],
        ),
        ("widened_twice.csv --method fda --cv-switch 0", ["below the FDA's 30%"]),
    ],
)
def test_a_laxer_setting_stands_in_the_headline_of_an_analysis(cli, line, parts):
    name, _, flags = line.partition(" ")
    headline = analyzed(cli, f"{path(name)} {flags}")["headline"]
    assert [part in headline for part in parts] == [True] * len(parts)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("power --n 24 --alpha 0.1", "alpha 0.1 is above the usual 0.05"),
        ("sample-size --r-const 0.89", "the constant 0.89 is above the EMA's 0.76"),
        ("type1-error --n 24 --cv-cap none", "beyond the EMA's cap at a CVwR of 50%"),
        ("sensitivity --method fda --no-pe-constraint", "the FDA's constraint on the point"),
        ("power --n 24 --method abe --theta1 0.75", "wider than the usual 80.00% to 125.00%"),
    ],
)
def test_and_in_that_of_any_other_job(cli, line, words):
    result = cli(f"{line} --design 2x2x4 --cv 0.4 --engine analytic")
    assert words in result.stdout.splitlines()[0] and words[1:] in result.stderr


def test_a_stricter_setting_or_a_rounded_constant_does_not():
    study = Study(design="2x2x4", n=24, cv=0.4)
    for method in (Method("ema", alpha=0.03, theta1=0.9), Method("fda", r_const=0.893)):
        assert sdsim.power(study, method, **EXACT).warnings == ()


def test_auc_is_planned_with_the_usual_limits():
    study = Study(design="2x2x4", cv=0.4, theta0=0.9)
    plan = sdsim.sample_size(study, Method("ema", theta1=0.7462, theta2=1.3402), **EXACT)
    assert plan.n_unscaled == sdsim.sample_size(study, "abe", **EXACT).n == 68


def test_a_default_that_differs_between_rows_is_shown():
    grid = {"method": ["abe", "ema"], "design": "2x2x4", "n": [24, 36], "cv": 0.4}
    result = sdsim.sweep(grid, **EXACT)
    assert "the T/R ratio is 95% or 90%, by default" in result.warnings[0]
    assert "theta0" in repr(result).splitlines()[2]
    assert "95% or 90%" in result.plot().axes[0].get_title().replace("\n", " ")
    assert sdsim.sweep(grid | {"theta0": 0.9}, **EXACT).warnings == ()
    engines = {"engine": ["analytic", "sufficient"], "design": "parallel", "n": 48, "nsims": None}
    assert "the analysis is anova or welch" in sdsim.sweep(ABE | engines, nsims=100).warnings[0]


@pytest.mark.parametrize(
    ("name", "sizes"), [("groups", ["4x6", "10x6", "2x6"]), ("n", ["6,30", "12,30", "8,8"])]
)
def test_sizes_are_ordered_by_their_total(name, sizes):
    result = sdsim.sweep(ABE | {name: sizes}, **EXACT)
    table, [axes] = result.to_frame().sort_values("n_total"), result.plot().axes
    assert [x.get_text() for x in axes.get_xticklabels()] == [sizes[2], *sizes[:2]]
    assert list(axes.lines[0].get_ydata()) == list(table.power)
    assert list(table.n_total) == ([12, 24, 60] if name == "groups" else [16, 36, 42])


def test_each_figure_of_a_sweep_has_its_own_standard_error():
    result = sdsim.sweep(ABE | {"n": 24}, job="estimates", nsims=500)
    header, cells = (line.split() for line in repr(result).splitlines()[2:4])
    shown = dict(zip(header, cells, strict=True))
    for name in ("power", "log_pe_coverage"):
        rate = float(shown[name])
        assert header[header.index(name) + 1] == f"{name}_mc_se"
        assert float(shown[f"{name}_mc_se"]) == pytest.approx(
            (rate * (1 - rate) / 500) ** 0.5, 1e-4
        )


def test_hyslops_bound_shows_its_own_df():
    row = (
        job("estimates", method="hyslop", design="2x2x4", n=12, cv=0.4, nsims=1).to_frame().iloc[0]
    )
    far = abs(row.log_pe) + stats.t.ppf(0.95, row.df_bound) * row.se
    scaled, low = (0.76 * row.swr) ** 2, row.df_wr / stats.chi2.ppf(0.95, row.df_wr)
    bound = row.log_pe**2 - scaled + np.hypot(far**2 - row.log_pe**2, scaled * (low - 1))
    assert (row.df, row.df_bound, row.bound) == (32, 10, pytest.approx(bound))


@pytest.mark.parametrize("run", [EXACT, {"nsims": 2000}])
def test_a_flat_risk_has_no_peak(run):
    study = Study(design="2x2x4", n=24, cv=0.4)
    pure = Method("nctost", cv_switch=0, cv_cap="none", pe_constraint=False)
    flat = sdsim.type1_error(study, pure, maximum=True, **run)
    assert flat.maximum["cv_r_flat"] == pytest.approx((0.05, 0.8))
    assert "constant within its error" in repr(flat) and "highest at" not in repr(flat)
    assert "highest at CVwR and CVwT 30" in repr(sdsim.type1_error(study, maximum=True, **EXACT))


def test_an_imbalance_that_falls_into_one_group_is_shown():
    result = job("power", **ABE, n=[22, 14], groups=[24, 12], **EXACT)
    assert "groups 24|12 (12|12 / 10|2)" in repr(result) and "falls into" in result.warnings[0]
    assert job("power", **ABE, n=[18, 18], groups=[23, 13], **EXACT).warnings == ()


def test_verify_honours_a_column_or_says_that_it_has_no_effect():
    assert list(sdsim.verify(CLAIMS / "with_maximum.csv").to_frame().agrees) == [True, False]
    result = sdsim.verify(CLAIMS / "with_target.csv")
    assert (result.passed, result.warnings) == (
        True,
        ("Rows 1-2: target has no effect on this claim.",),
    )


def test_no_result_returns_the_rows_of_another_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runs = (
        lambda n: sdsim.sweep(ABE | {"n": n}, "a.csv", overwrite=True, **EXACT),
        lambda n: job("estimates", **ABE, n=n, nsims=5, out="b.csv"),
        lambda n: sdsim.evaluate(
            sdsim.draw(Study(design="2x2x4", n=n, cv=0.3), nsims=5), out="c.parquet"
        ),
    )
    for run in runs:
        first, second = run(24), run(36)
        with pytest.raises(sdsim.InputError, match="has changed since"):
            first.to_frame()
    monkeypatch.chdir(tmp_path.parent)
    assert len(second.to_frame()) == 5


def test_a_grid_takes_what_a_study_takes():
    def powers(**grid):
        return sdsim.sweep(ABE | grid, nsims=500).to_frame().power.tolist()

    expected = powers(groups=[24, 18])
    assert len(expected) == 1
    for groups in (np.array([24, 18]), list(np.array([24, 18])), [np.array([24, 18])]):
        assert powers(groups=groups, cv=np.array(0.3)) == expected
    layout = sdsim.simulate(Study(design="2x2x2", groups=[24, 18], cv=0.3)).drop(columns="value")
    assert powers(layout=layout, design=None) == powers(layout=[layout], design=None) == expected
    cvs, matrix = {"AUC": 0.2, "Cmax": 0.3}, np.array([[1, 0.5], [0.5, 1]])
    expected = powers(n=24, cv=cvs, correlation=0.5)
    for correlation in (matrix, pd.DataFrame(matrix), [matrix]):
        assert powers(n=24, cv=pd.Series(cvs), correlation=correlation) == expected
    assert Study(cv=pd.Series(cvs)) == Study(cv=cvs)
    with pytest.raises(sdsim.InputError, match="is a set"):
        Study(groups=[12, 12], cv=0.3, group_theta0={0.9, 1.0})
    with pytest.raises(sdsim.InputError, match="is a set"):
        powers(groups={24, 18})


def test_threads_leave_the_filters_of_warnings_alone():
    def run(df):
        return job("power", **ABE, n=12, errors=f"t:{df}", nsims=100).power

    run(5)
    quantile_table.cache_clear()
    before = list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(run, range(5, 17)))
    assert warnings.filters == before


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx"])
def test_an_edited_table_is_kept(tmp_path, name):
    grid, out = ABE | {"n": [24, 36]}, tmp_path / name
    sdsim.sweep(grid, out, **EXACT)
    assert sdsim.sweep(grid, out, **EXACT).warnings == ()
    for copy in ("a.edited", "a.edited1"):
        out.write_bytes(edited := out.read_bytes() + copy.encode())
        assert str(out.with_stem(copy)) in sdsim.sweep(grid, out, **EXACT).warnings[0]
        assert out.with_stem(copy).read_bytes() == edited != out.read_bytes()


def test_a_record_that_is_empty_or_cut_off_costs_no_table(tmp_path):
    grid, out, record = ABE | {"n": [24, 36]}, tmp_path / "a.csv", tmp_path / "a.csv.sweep"
    sdsim.sweep(grid, out, **EXACT)
    table, whole = out.read_bytes(), record.read_bytes()
    broken = whole.replace(b'"status"', b'"sta"us"')
    for content, words in (
        (whole[:-100], "is damaged"),
        (broken, "is damaged"),
        (b"", "no sweep is recorded"),
    ):
        record.write_bytes(content)
        with pytest.raises(sdsim.InputError, match=words):
            sdsim.sweep(grid, out, **EXACT)
        assert out.read_bytes() == table
