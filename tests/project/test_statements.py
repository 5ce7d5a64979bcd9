"""A sentence claims only what was computed, and an option is honoured, refused or warned of."""

import dataclasses
import json
import os
import subprocess
import sys
from types import SimpleNamespace

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sdsim
from sdsim._base import libraries, shell
from sdsim._engines.table import ENGINES
from validation.harness import EXAMPLES, ROOT, binomial_se, critical_z, job, only_metric, studies

BASE = {"design": "2x2x4", "n": 24, "cv": 0.3, "theta0": 0.92}
# For each field of Study, a change in which it matters if it can. None takes a field away.
CHANGES = {
    "design": {"design": "2x3x3"},
    "n": {"n": "20,14"},
    "cv": {"cv": 0.4},
    "cv_t": {"cv": None, "cv_t": 0.45, "cv_r": 0.3},
    "cv_r": {"cv": None, "cv_t": 0.3, "cv_r": 0.45},
    "theta0": {"theta0": 0.85},
    "sigma_d": {"sigma_d": 0.3},
    "cv_between": {"cv_between": 0.5},
    "cv_between_t": {"cv_between_t": 0.7, "cv_between_r": 0.2},
    "cv_between_r": {"cv_between_t": 0.2, "cv_between_r": 0.7},
    "rho": {"cv_between": 0.5, "rho": 0.5},
    "period_effects": {"period_effects": "1,2,1,0.5"},
    "groups": {"groups": "21,3"},
    "group_sequences": {"group_sequences": "9,3/4,8"},
    "group_count": {"group_count": 4},
    "group_size": {"group_size": 4},
    "group_shares": {"group_shares": "5,1"},
    "sigma_g": {"groups": "12,12", "sigma_g": 0.2},
    "group_theta0": {"theta0": None, "group_theta0": 0.8},
    "group_cv": {"cv": None, "group_cv": 0.45},
    "dropout": {"dropout": 0.5},
    "layout": {"design": None, "n": None, "layout": EXAMPLES / "patterson_jones_54.csv"},
    "correlation": {"cv": "A=0.3,B=0.3", "correlation": 0.2},
    "errors": {"errors": "t:3"},
    "outlier_rate": {"outlier_rate": 0.1, "outlier_ratio": 0.3},
    "outlier_ratio": {"outlier_rate": 0.1, "outlier_ratio": 5},
    "outlier_in": {"outlier_rate": 0.1, "outlier_ratio": 0.3, "outlier_in": "T"},
    "carryover_t": {"carryover_t": 1.2},
    "carryover_r": {"carryover_r": 0.8},
    "true_sd_ratio": {"cv": None, "cv_r": 0.3, "true_sd_ratio": 1.5},
    "cv_df": {"cv_df": 4},
    "theta0_se": {"theta0_se": 0.1},
}
NSIMS = 20_000


def check_honoured_or_refused(options):
    gold = job("power", **options, nsims=NSIMS).power
    for engine in list(ENGINES)[1:]:
        try:
            found = job("power", **options, nsims=NSIMS, engine=engine).power
        except sdsim.InputError as error:
            assert engine in str(error)
            continue
        # The contrasts are what the shortcuts have exactly, in these designs.
        comparisons = len(ENGINES) * (len(CHANGES) + 20)
        assert abs(found - gold) <= critical_z(comparisons) * binomial_se(gold, NSIMS, NSIMS), (
            engine
        )


@pytest.mark.parametrize("field", [each.name for each in dataclasses.fields(sdsim.Study)])
def test_every_engine_honours_or_refuses_each_option(field):
    assert field in CHANGES[field]
    check_honoured_or_refused(BASE | CHANGES[field] | {"analysis": "isc"})


@settings(max_examples=20)
@given(st.lists(st.sampled_from(list(CHANGES.values())), min_size=2, max_size=2))
def test_and_each_pair_of_options(changes):
    options = BASE | changes[0] | changes[1] | {"analysis": "isc"}
    try:
        job("power", **options, nsims=1)
    except sdsim.InputError:
        return  # the two do not go together
    check_honoured_or_refused(options)


def test_the_type_i_error_of_several_metrics_is_that_of_one_alone():
    scheme = {"scheme": "B", "n1": 12, "alpha": 0.04, "theta0": 1.25, "nsims": 50_000}
    both = job("two-stage", cv="AUC=0.2,Cmax=0.1", correlation=0.5, **scheme)
    alone = job("two-stage", cv=0.2, **scheme)
    assert (both.type1_error, both.type1_error_metric) == (alone.power, "AUC")
    assert alone.type1_error == alone.power > 0.05 > both.power
    first, second = repr(both).splitlines()[:2]
    assert first == f"{repr(alone).splitlines()[0]}, with only AUC on its acceptance limit"
    assert second.startswith(f"Probability of passing {both.power:.5f}")
    assert "is above 0.05" in both.warnings[0]
    outside = job("two-stage", cv=0.2, **scheme | {"theta0": 1.4})
    assert (outside.type1_error, repr(outside)[:22]) == (None, "Probability of passing")


def test_a_combination_test_claims_its_level_only_with_valid_p_values():
    case = {"scheme": "maurer", "design": "2x3x3", "n1": 24, "cv_t": 0.6, "cv_r": 0.3}
    anova, isc = (
        job("two-stage", **case, theta0=1.25, nsims=10_000, analysis=x) for x in ("anova", "isc")
    )
    assert "Use analysis isc" in anova.warnings[0]
    assert "is above 0.05" in anova.warnings[1]
    assert "controls the type I error" not in anova._repr_html_()
    assert not isc.warnings


def test_a_level_that_was_not_adjusted_is_not_called_adjusted():
    case = {"design": "2x2x4", "cv": 0.3, "method": "ema", "adjust_alpha": True, "nsims": 20_000}
    low, usual = (job("sample-size", **case, alpha=x)._repr_html_() for x in (0.025, 0.05))
    assert "Alpha needs no adjustment" in low
    assert "is adjusted by" not in low
    assert "Alpha is adjusted by the procedure of Labes" in usual


def test_an_inflated_maximum_is_called_so():
    case = {"design": "2x2x4", "n": 24, "cv": 0.4, "maximum": True, "nsims": 20_000}
    fda, abe = (job("type1-error", **case, method=each) for each in ("fda", "abe"))
    assert (fda.inflated, fda.inflated_maximum, abe.inflated_maximum) == (False, True, False)
    assert "The type I error is inflated at another CV" in repr(fda)
    assert "The type I error is not inflated" not in repr(fda)


POWER = "power --design 2x2x4 --n 24 --cv 0.3"
ANALYZE = f"analyze '{EXAMPLES / 'mph_crossover_12.csv'}'"
IDLE = {
    f"{POWER} --engine analytic": ["--nsims 1000", "--seed 3"],
    f"{POWER} --nsims 999": ["--cv-between 0.4", "--period-effects 1,2,1,1", "--group-model II"],
    f"{POWER} --nsims 999 --outlier-rate 0": ["--outlier-ratio 3"],
    "type1-error --design 2x2x4 --n 24 --cv AUC=0.2,Cmax=0.3 --nsims 999": ["--correlation 0.5"],
    "simulate --design 2x2x2 --n 4 --cv 0.3 --out a.csv": ["--alpha 0.01"],
    "limits --cv 0.4": ["--rounding"],
    "derive-cv --limit 138%": ["--confidence 0.9"],
    ANALYZE: ["--bonferroni", "--higher-order all-at-once", "--gxt-level 0.2", "--group-model III"],
}


@pytest.mark.parametrize(("line", "flag"), [(x, flag) for x, each in IDLE.items() for flag in each])
def test_an_option_without_effect_gets_a_warning(cli, line, flag):
    plain, found = (json.loads(cli(f"{line} {each} --json").stdout) for each in ("", flag))
    [warning] = found["warnings"]
    assert warning.startswith(f"{flag.split()[0][2:].replace('-', '_')} has no effect")
    assert plain["warnings"] == []
    for key in found.keys() & {"power", "type1_error", "limit_upper", "cv", "passed", "rows"}:
        assert found[key] == plain[key]


def test_a_flag_that_is_given_twice(cli):
    found = json.loads(cli("limits --cv 0.3 --cv 0.4 --json").stdout)
    assert (found["cv_r"], found["warnings"]) == (
        0.4,
        ["--cv is given 2 times. Only the last counts: 0.4."],
    )


def test_what_regulators_ask():
    [table] = studies(design="2x2x4", n=16, cv=0.2, theta0=1)
    assert "GCC asks for at least 18" in " ".join(only_metric(table, "gcc").notes)
    assert (
        job("sample-size", design="2x2x4", cv=0.1, method="gcc", nsims=9999)
        .notes[-1]
        .startswith("So 18 subjects are enrolled")
    )
    assert (
        "both the interim and the final analysis"
        in job("two-stage", scheme="D", n1=12, cv=0.2, nsims=100).warnings[0]
    )
    ranked = sdsim.analyze(EXAMPLES / "mph_crossover_12.csv", analysis="nonparametric")
    assert "does not accept a nonparametric" in ranked.warnings[0]
    assert "parametric" in ranked.metrics["AUC"].alternatives


def test_the_checks_of_the_data():
    [table] = studies(design="2x2x2", n=20, cv=0.2, theta0=1)
    table = table.assign(AUCt=table.pop("value"), Cmax=lambda x: x.AUCt / 10).reset_index(drop=True)

    def notes(**columns):
        return " ".join(
            x for m in sdsim.analyze(table.assign(**columns)).metrics.values() for x in m.notes
        )

    def first(count, factor, otherwise):
        return pd.Series([factor] * count + [otherwise] * (40 - count))

    assert (
        notes(AUCinf=table.AUCt * first(8, 1.3, 1.1), Predose=table.Cmax * first(1, 0.049, 0)) == ""
    )
    assert "in 9 of 40 observations" in notes(AUCinf=table.AUCt * first(9, 1.3, 1.1))
    assert "in 9 of 40 observations" in notes(AUCPEO=first(9, 21, 5))
    assert "Subject 1 has a value of Predose above 5%" in notes(
        Predose=table.Cmax * first(1, 0.051, 0)
    )
    assert "under T below 5% of the geometric mean of the other subjects. ICH M13A" in notes(
        AUCt=table.AUCt * first(1, 0.02, 1)
    )


def test_too_much_is_refused_before_it_is_parsed(tmp_path, monkeypatch):
    monkeypatch.setattr(pd, "DataFrame", type("NeverBuilt", (), {"__init__": None}))
    (tmp_path / "grid.csv").write_text("n,cv\n" + "24,0.3\n" * 1_000_001)
    with pytest.raises(sdsim.InputError, match="1,000,001 scenarios"):
        sdsim.sweep(tmp_path / "grid.csv")
    rows = "".join(f"{each},T,1.5\n" for each in range(120_000))
    (tmp_path / "study.csv").write_text(f"subject,treatment,AUC\n{rows}")
    with pytest.raises(sdsim.InputError, match="more than 100,000 subjects"):
        sdsim.analyze(tmp_path / "study.csv")


@pytest.mark.parametrize(
    ("name", "package"),
    [
        ("merged.xlsx", "python-calamine"),
        ("last_row.xpt", "pyreadstat"),
        ("study.parquet", "pyarrow"),
    ],
)
def test_a_library_that_does_not_load_is_blamed_rather_than_the_file(name, package, monkeypatch):
    def broken(module):
        raise OSError(f"{module}: undefined symbol")

    monkeypatch.setattr(libraries, "importlib", SimpleNamespace(import_module=broken))
    with pytest.raises(sdsim.InputError, match=f"does not load .* pip install {package}"):
        sdsim.analyze(ROOT / "tests" / "cases" / "files" / name)


def test_tls_without_certificates(cli):
    result = cli(f"{POWER} --scheduler tls://127.0.0.1:1")
    assert (result.exit_code, "needs certificates" in result.stderr) == (2, True)


def test_without_the_compiler():
    command = [sys.executable, "-m", "sdsim", *POWER.split()]
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    result = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert (result.returncode, result.stderr[:31]) == (2, "Error: NUMBA_DISABLE_JIT is set")


def test_commands_are_quoted_for_cmd(monkeypatch):
    monkeypatch.setattr(shell, "_WINDOWS", True)
    words = [
        "sdsim",
        r"C:\my data\a.csv",
        r"C:\a.csv",
        "TRR|RTT",
        "AUC=0.2,Cmax=0.3",
        'a"b',
        "x y\\",
    ]
    expected = r'sdsim "C:\my data\a.csv" C:\a.csv "TRR|RTT" "AUC=0.2,Cmax=0.3" "a""b" "x y\\"'
    assert shell.command_line(words) == expected


def test_a_metric_does_not_go_on_if_another_has_stopped_the_study():
    found = sdsim.analyze(ROOT / "tests/cases/stages/one_fails_one_continues.csv", scheme="B")
    assert found.passed is False and found.metrics["Cmax"].interim["decision"] == "continue"
    assert "go on to stage 2" not in str(found) and "Cmax: no verdict" in str(found)


def test_a_report_says_whether_alpha_was_divided_among_the_tests():
    def methods(file, **options):
        return sdsim.analyze(ROOT / "tests/cases" / file, **options)._repr_html_()

    assert "Alpha is divided" in methods("verdicts/two_tests.csv", bonferroni=True)
    assert "Alpha is not divided" in methods("verdicts/two_tests.csv")
    assert "divided" not in methods("files/clean_2x2.csv", bonferroni=True)


def test_a_protocol_says_if_a_stage_is_tested_at_an_unadjusted_level():
    def page(**options):
        study = sdsim.Study(design="2x2x2", cv=0.3)
        return sdsim.two_stage(study, n1=12, scheme="B", nsims=100, **options)._repr_html_()

    words = "unadjusted significance level"
    assert page(alpha2=0.05).count(words) == 2 and words not in page()


def test_a_figure_names_the_method_and_the_shortcut_in_words():
    study = sdsim.Study(design="2x2x4", n=24, cv=0.4)
    for engine, words in (("key", "shortcut of Labes"), ("key-independent", "(key-independent)")):
        figure = sdsim.power(study, "fda", engine=engine, nsims=100).plot()
        title = " ".join((figure.get_suptitle() or figure.axes[0].get_title()).split())
        assert title.startswith("RSABE (FDA), ") and words in title


def test_a_protocol_does_not_round_a_power_up_to_certainty():
    found = sdsim.sample_size(sdsim.Study(design="2x2x2", cv=0.07), "abe", engine="analytic")
    assert 0.9999 < found.plan["power"] < 1
    assert "power is above 99.99%" in found._repr_html_()


def test_a_report_explains_the_letter_of_another_treatment():
    found = sdsim.analyze(ROOT / "tests/cases/verdicts/two_tests.csv")
    assert all(
        "X" in "".join(each.n_per_sequence) and "Other treatments  X" in repr(each)
        for each in found.metrics.values()
    )
