"""What all figures share, and the ratio of the SDs that a paper varies."""

import itertools
import math

import numpy as np
import pytest
from matplotlib.contour import ContourSet
from matplotlib.figure import Figure
from matplotlib.image import imread

import sdsim
from sdsim import Study
from validation.harness import EXAMPLES, job

EXACT = {"engine": "analytic"}
FDA = {"method": "fda", "design": "2x2x4", "n": 24}


def title_of(figure):
    return " ".join((figure.get_suptitle() or figure.axes[0].get_title()).split())


def test_the_ratio_of_the_sds_stands_for_the_cv_of_the_test():
    cv_t = math.sqrt(1.09**4 - 1)  # twice the SD of a CV of 30%
    case = {"method": "ema", "design": "2x3x3", "n": 24, "cv_r": 0.3}
    assert job("power", **case, true_sd_ratio=2, nsims=9999).power == pytest.approx(
        job("power", **case, cv_t=cv_t, nsims=9999).power
    )
    one, other = (
        job("type1-error", **case, **each, maximum=True, **EXACT)
        for each in ({"true_sd_ratio": 2}, {"cv_t": cv_t})
    )
    assert one.maximum == pytest.approx(other.maximum)
    assert Study(**one.study.to_dict()) == one.study and "σwT/σwR 2" in repr(one)
    several = {"cv_r": "AUC=0.2,Cmax=0.3", "true_sd_ratio": "AUC=1,Cmax=2", "correlation": 0}
    found = job("type1-error", **case | several, nsims=50_000).by_metric["Cmax"]
    assert found["type1_error"] == pytest.approx(one.type1_error, abs=4 * found["mc_se"])


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"cv": 0.3}, "cv has no effect"),
        ({"cv_t": 0.3, "cv_r": 0.3}, "cv_t has no effect"),
        ({}, "Give cv_r together with true_sd_ratio"),
        ({"cv_r": 2}, "gives the test a CV of 25"),
    ],
)
def test_a_ratio_that_has_no_one_meaning_is_refused(given, message):
    with pytest.raises(sdsim.InputError, match=message):
        job("power", design="2x2x4", n=24, true_sd_ratio=2, **given)


def test_a_jump_is_drawn_as_a_jump():
    x, y = job("type1-error", **FDA, cv=0.4, **EXACT).plot().axes[0].get_lines()[1].get_data()
    [gap] = np.flatnonzero(np.isnan(y))
    assert (x[gap - 1], x[gap + 1]) == pytest.approx((0.3, 0.3))
    true = job("type1-error", **FDA, cv=0.31, **EXACT).type1_error
    assert np.interp(0.31, x[gap + 1 :], y[gap + 1 :]) == pytest.approx(true, abs=0.001)
    grid = FDA | {"method": ["fda", "ema"], "cv": [0.25, 0.3, 0.35]}
    lines = sdsim.sweep(grid, job="type1-error", **EXACT).plot().axes[0].get_lines()
    gaps = {x.get_label(): np.flatnonzero(np.isnan(x.get_ydata())).tolist() for x in lines}
    assert (gaps["method fda"], gaps["method ema"]) == ([2], [])


def test_a_simulated_curve_has_its_interval_and_its_number_of_studies():
    sweep = sdsim.sweep(FDA | {"cv": [0.4, 0.5]}, nsims=2000)
    figure, table = sweep.plot(), sweep.to_frame()
    heights = figure.axes[0].collections[0].get_paths()[0].vertices[:, 1]
    assert heights.max() == pytest.approx((table.power + 1.96 * table.mc_se).max())
    assert "2,000 studies for each point, with 95% Monte Carlo intervals" in title_of(figure)
    for name in ("power", "type1-error"):
        simulated, exact = (job(name, **FDA, cv=0.4, **x).plot() for x in ({"nsims": 2000}, EXACT))
        assert simulated.axes[0].collections and "2,000 studies" in title_of(simulated)
        assert not exact.axes[0].collections and "studies" not in title_of(exact)


def test_the_title_has_each_setting_in_words_and_the_axis_its_unit():
    settings = {"alpha": 0.03, "cv_cap": "none", "pe_constraint": False, "r_const": 0.8}
    case = {"method": "ema", "design": "2x2x4", "n": 24, **settings, **EXACT}
    for figure, engine in (
        (job("power", **case, cv=0.4).plot(over="cv"), "numerical integration"),
        (sdsim.sweep(case | {"cv": [0.3, 0.4]}).plot(), "engine analytic"),
    ):
        title = title_of(figure)
        for words in ("alpha 0.03", "cap at CVwR none", "without the constraint", "constant 0.8"):
            assert words in title
        assert "T/R ratio 90%" in title and engine in title and "_" not in title
        assert all(x.get_text().endswith("%") for x in figure.axes[0].get_xticklabels())


@pytest.mark.parametrize("size", [None, (8.5, 7)])
def test_tick_labels_never_overlap_and_equal_curves_differ_in_looks(size):
    groups = [[6] * k + [48 - 6 * k] for k in range(1, 7)]
    grid = {"method": "abe", "design": "2x2x2", "cv": 0.3, "groups": groups, "label": ["a", "b"]}
    [axes] = sdsim.sweep(grid, **EXACT).plot(x="groups", figure_size=size).axes
    boxes = [each.get_window_extent() for each in axes.get_xticklabels()]
    assert len(boxes) == 6 and not any(x.overlaps(y) for x, y in itertools.pairwise(boxes))
    first, second = axes.get_lines()
    assert list(first.get_ydata()) == list(second.get_ydata())
    assert (second.get_linestyle(), second.get_fillstyle()) == ("--", "none")


def test_the_nominal_level_is_marked():
    def contours(figure):
        return [x for x in figure.axes[0].collections if type(x).__mro__[1] is ContourSet][-1]

    case = {"method": "ema", "design": "2x2x4", "n": 24}
    line = contours(
        job("type1-error", **case, cv=0.4, maximum=True, sd_ratio="1,2", **EXACT).plot()
    )
    cv_r, ratio = line.get_paths()[0].vertices[0]
    risk = job("type1-error", **case, cv_r=cv_r, true_sd_ratio=ratio, **EXACT).type1_error
    assert not line.filled and risk == pytest.approx(0.05, abs=0.001)
    grid = case | {"cv_r": [0.3, 0.7], "true_sd_ratio": [1, 1.1]}
    line = contours(sdsim.sweep(grid, job="type1-error", **EXACT).plot(kind="heatmap"))
    assert line.get_paths()[0].vertices[:, 0] == pytest.approx(0.5)
    grid = case | {"cv": [0.3, 0.4], "alpha": 0.025}
    guide = sdsim.sweep(grid, job="estimates", nsims=500).plot().axes[0].get_lines()[-1]
    assert (guide.get_label(), guide.get_ydata()[0]) == ("Nominal 0.95", 0.95)


def test_a_file_has_the_size_and_the_fonts_that_a_journal_asks_for(cli, tmp_path):
    line = f"analyze '{EXAMPLES / 'mph_crossover_12.csv'}' --figure-size 12.7,7.62 --dpi 200"
    for suffix in ("png", "svg", "pdf"):
        assert cli(f"{line} --plot a.{suffix}").exit_code == 0
    assert imread("a.png").shape[:2] == (600, 1000)
    assert "</text>" in (tmp_path / "a.svg").read_text()
    pdf = (tmp_path / "a.pdf").read_bytes()
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--dpi 300", "has no effect without plot"),
        ("--plot a.png --figure-size 8", "not a width and a height"),
        ("--plot a.png --figure-size 4,4", "leaves no room"),
        ("--plot a.png --figure-size 100,100 --dpi 1200", "too large"),
    ],
)
def test_a_size_that_cannot_be_had_is_refused(cli, tmp_path, flags, message):
    done = cli(f"sensitivity --method abe --design 2x2x2 --cv 0.3 --engine analytic {flags}")
    assert done.exit_code == 2 and message in done.stderr and not (tmp_path / "a.png").exists()


def test_a_callers_own_figure_keeps_its_size():
    with pytest.raises(sdsim.InputError, match="figure_size has no effect together with ax"):
        job("power", **FDA, cv=0.4, **EXACT).plot(ax=Figure().subplots(), figure_size=(9, 7))
