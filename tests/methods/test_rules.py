"""A user's rule works in every job, and `estimates` gives the studies that `power` judges."""

import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import interpolate, stats

import sdsim
from sdsim._sweeps.digest import contents
from tests.processes import finish, start
from validation.checks import estimates
from validation.harness import EXAMPLES, Context, job
from validation.oracles.as_rules import ABE, RULES, ema_limit

FULL = {"design": "2x2x4", "n": 24, "cv": 0.35, "nsims": 5000}
STUDY = sdsim.Study(design="2x2x4", n=24, cv=0.35)
EXPANDING = sdsim.Rule("expanding", limit=ema_limit)
FIXED = sdsim.Rule("fixed", limit=lambda swr: ABE)


def test_the_check_against_theory_and_the_built_in_rules():
    page = estimates.run(Context(quick=True))
    assert page.verdict == "pass", page.failures


@pytest.mark.parametrize(
    ("name", "options", "key"),
    [
        ("power", {}, "power"),
        ("power", {"analysis": "random-subject", "cv_between": 0.5, "nsims": 200}, "power"),
        ("sample-size", {"n": None}, "n"),
        ("interaction", {"groups": [12, 12]}, "joint"),
    ],
)
def test_a_job_gives_what_the_built_in_rule_does(name, options, key):
    own, built_in = (job(name, **FULL | options, method=each) for each in (RULES["ema"], "ema"))
    assert getattr(own, key) == getattr(built_in, key)
    assert "my EMA" in str(own)


@pytest.mark.parametrize("name", ["power", "type1-error", "adjust-alpha"])
def test_a_limit_runs_on_the_integral(name):
    key = "adjusted_alpha" if name == "adjust-alpha" else name.replace("-", "_")
    own = job(name, **FULL, method=EXPANDING, engine="analytic")
    built_in = job(name, **FULL, method="ema", pe_constraint=False, engine="analytic")
    assert getattr(own, key) == pytest.approx(
        getattr(built_in, key), abs=own.error + built_in.error
    )
    assert own.error < 2e-6


def test_a_constant_limit_needs_no_replicate_but_a_scaled_one_does():
    plain = {"design": "2x2x2", "n": 24, "cv": 0.25, "theta0": 0.95, "engine": "analytic"}
    assert job("power", **plain, method=FIXED).power == pytest.approx(
        job("power", **plain).power, abs=2e-7
    )
    with pytest.raises(sdsim.InputError, match="has R twice"):
        job("power", **plain, method=EXPANDING)


def test_compare_and_several_metrics():
    result = job("compare", **FULL, method=RULES["ema"])
    assert list(result.skipped) == ["analytic"]
    assert result.engines["sufficient"]["verdict"].startswith("agrees")
    study = sdsim.Study(design="2x2x4", n=24, cv=0.35, theta0=0.95, correlation=0.5)
    own, built_in = (
        sdsim.power(study, {"AUC": "abe", "Cmax": x}, nsims=5000) for x in (RULES["ema"], "ema")
    )
    assert own.power == built_in.power


def test_the_risk_is_sought_on_both_sides():
    lenient_below = sdsim.Rule("lopsided", passes=lambda s: s.log_pe < 0, limit=lambda swr: ABE)
    result = sdsim.type1_error(STUDY, lenient_below, nsims=2000)
    assert (result.theta0, result.type1_error > 0.99) == (0.8, True)
    with pytest.raises(sdsim.InputError, match="Give it a limit"):
        sdsim.type1_error(STUDY, RULES["fda"])


def test_the_level_holds_for_a_rule_that_is_not_monotone():
    def passes(s):
        level = 0.1 if s.alpha > 0.04 else 0.3 if s.alpha > 0.03 else s.alpha
        return abs(s.log_pe) + stats.t.isf(level, s.df) * s.se <= ABE

    rule = sdsim.Rule("erratic", passes=passes, limit=lambda swr: ABE)
    result = sdsim.adjust_alpha(STUDY, rule, nsims=20_000)
    risk = sdsim.type1_error(STUDY, sdsim.Method(rule, alpha=result.adjusted_alpha), nsims=20_000)
    assert 0.029 < result.adjusted_alpha <= 0.03
    assert risk.type1_error == result.type1_error_after < 0.05


def test_a_study_that_lacks_a_figure_fails():
    careless = sdsim.Rule("careless", passes=lambda s: ~(s.swr > 10))
    case = {"design": "2x2x3", "n": 6, "cv": 0.3, "dropout": 0.4, "nsims": 500}
    table = job("estimates", **case, method=careless).to_frame()
    assert (table.passed == table.swr.notna()).all() and not table.passed.all()


@pytest.mark.parametrize("name", RULES)
def test_on_real_data(name):
    path, analysis = EXAMPLES / "patterson_jones_54.csv", RULES[name].analysis
    own, built_in = sdsim.analyze(path, RULES[name]), sdsim.analyze(path, name, analysis=analysis)
    for key in ("passed", "ci_upper", "cv_wr"):
        assert getattr(own.metrics["AUC"], key) == getattr(built_in.metrics["AUC"], key)
    assert "None" not in str(own) and own.plot().axes


@pytest.mark.parametrize(
    ("passes", "words"),
    [
        (lambda s: 1 / 0, "raised ZeroDivisionError in line"),
        (lambda s: s.swr_r > 0, "no figure swr_r"),
        (lambda s: s.log_pe.__imul__(2) > 0, "read-only"),
        (lambda s: s.log_pe, "returned float64"),
        (lambda s: True, r"shape \(\)"),
    ],
)
def test_a_faulty_rule_is_named(passes, words):
    rule = sdsim.Rule("mine", passes=passes)
    calls = [
        partial(sdsim.power, STUDY, rule),
        partial(sdsim.sample_size, STUDY, rule),
        partial(sdsim.analyze, EXAMPLES / "patterson_jones_54.csv", rule),
        partial(sdsim.sweep, FULL | {"method": rule}),
    ]
    for call in calls:
        with pytest.raises(sdsim.InputError, match=f"'mine'.*{words}") as caught:
            call()
        assert (caught.value.__cause__ is not None) == ("raised" in str(caught.value))


def test_what_makes_no_rule():
    with pytest.raises(sdsim.InputError, match="looks like a ratio"):
        sdsim.Rule("ratio", limit=lambda swr: 1.25)
    with pytest.raises(sdsim.InputError, match="built-in"):
        sdsim.Rule("ema", limit=ema_limit)
    with pytest.raises(sdsim.InputError, match="needs a function"):
        sdsim.Rule("text", passes="s.swr > 0")
    with pytest.raises(sdsim.InputError, match="no effect"):
        sdsim.Method(FIXED, theta1=0.9)


def test_a_rule_travels():
    assert pickle.loads(pickle.dumps(sdsim.Method(EXPANDING))).name.limit is ema_limit


@pytest.mark.slow
def test_a_saved_sweep_resumes_with_the_same_rule_only(tmp_path):
    def run(constant):
        (tmp_path / "script.py").write_text(
            "import numpy as np, sdsim\nfrom scipy import stats\n"
            f"K = {constant}\ndef room(s): return K - stats.t.isf(s.alpha, s.df) * s.se\n"
            "rule = sdsim.Rule('mine', passes=lambda s: np.abs(s.log_pe) < room(s))\n"
            f"try: print(sdsim.sweep({FULL} | dict(method=[rule, 'abe']), 'a.csv').resumed)\n"
            "except sdsim.InputError as error: print(error)\n"
        )
        return finish(start("script.py", cwd=tmp_path))[1].strip()

    assert [run(0.2), run(0.2)] == ["0", "2"]
    assert "another grid, rule" in run(0.21)


def test_every_value_within_reach_counts_as_part_of_a_rule():
    class Limit:
        def __init__(self, k):
            self.k = k

        def __call__(self, swr):
            return self.k * swr

    makers = [
        lambda k: lambda swr: k * swr,
        lambda k: lambda swr, c=k: c * swr,
        lambda k: partial(np.multiply, k),
        lambda k: interpolate.CubicSpline([0, 1], [0, k]),
        lambda k: Limit(k).__call__,
        Limit,
    ]
    for make in makers:
        a, b, c = (contents(sdsim.Rule("mine", limit=make(k))) for k in (0.7, 0.7, 0.8))
        assert a == b != c


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_estimates_are_the_studies_of_power_in_memory_and_in_a_file(suffix, tmp_path):
    case = FULL | {"method": "AUC=abe,Cmax=fda", "correlation": 0.5, "groups": [12, 12]}
    result, path = job("estimates", **case), tmp_path / f"table.{suffix}"
    assert job("estimates", **case, out=path, threads=1).by_metric == result.by_metric
    table = result.to_frame()
    pd.testing.assert_frame_equal(getattr(pd, f"read_{suffix}")(path), table)
    assert result.power == job("power", **case).power
    study = job("simulate", **case | {"nsims": 1}).drop(columns="study")
    real = sdsim.analyze(study, "fda", analysis="isc").metrics["Cmax"]
    for key in ("se", "df", "swr", "df_wr", "swt", "df_wt", "bound", "p_gxt"):
        assert table[key][1] == pytest.approx(getattr(real, key))
