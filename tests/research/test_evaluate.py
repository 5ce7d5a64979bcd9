"""`draw` and `evaluate`: anyone's studies are judged as `power` and `analyze` judge them."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest

import sdsim
from sdsim import Method, Study
from sdsim._batches import arrays, blocks
from sdsim._output import spool
from validation.checks.own_data import refitted, with_missing
from validation.harness import EXAMPLES, only_metric
from validation.oracles.as_rules import RULES

pytestmark = pytest.mark.filterwarnings("ignore::sdsim.SdsimWarning")
PLAIN = Study(design="2x3x3", n=24, cv_t=0.5, cv_r=0.4)
GROUPED = Study(design="2x2x4", groups=[10, 8, 6], cv=0.35, group_theta0=[0.9, 1, 1.15])
BETWEEN = Study(design="2x2x4", n=16, cv=0.3, cv_between=0.5, dropout=0.1)
TWO = Study(design="2x2x4", n=24, cv={"AUC": 0.25, "Cmax": 0.4}, correlation=0.6)
CASES = {
    **{name: (PLAIN, name) for name in ("abe", "ema", "hc", "gcc", "fda", "hyslop", "nctost")},
    "ntid": (Study(design="2x2x4", n=24, cv=0.1), "ntid"),
    "dropouts": (Study(design="2x2x3", n=24, cv=0.4, dropout=0.2), "fda"),
    "model II": (GROUPED, "ema"),
    "model III": (GROUPED, Method("abe", group_model="III")),
    "pretest": (GROUPED, Method("ema", group_model="pretest")),
    "method B": (BETWEEN, Method("ema", analysis="random-subject")),
    "mixed": (BETWEEN, Method("fda", analysis="mixed")),
    "outliers": (Study(**PLAIN.to_dict(), errors="t:4"), Method("ema", exclude_outliers=True)),
    "skewed": (Study(design="2x2x2", n=24, cv=0.3, errors="gamma:2"), "abe"),
    "a little skewed": (Study(design="2x2x2", n=48, cv=0.4, errors="gamma:60"), "abe"),
    "own rule": (PLAIN, RULES["fda"]),
    "two metrics": (TWO, {"AUC": "abe", "Cmax": "ema"}),
    "layout": (Study(layout=sdsim.read_layout(EXAMPLES / "patterson_jones_54.csv"), cv=0.5), "ema"),
    "uncertain": (Study(design="2x2x2", n=24, cv=0.25, cv_df=10, theta0_se=0.05), "abe"),
    **{
        x: (Study(design=x, n=24, cv=0.2), "abe") for x in ("parallel", "paired", "2x2x2r", "3x6x3")
    },
}


def assert_same(found, expected, rtol=1e-9):
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, rtol=rtol, atol=rtol)


@pytest.mark.parametrize("name", CASES)
def test_drawn_studies_are_judged_as_power_judges_them(name, tmp_path):
    (study, method), run = CASES[name], {"nsims": 300, "seed": 5}
    draws = sdsim.draw(study, method, **run)
    found = sdsim.evaluate(draws.log_values, method, like=study)
    rtol = 1e-5 if study is BETWEEN else 1e-9  # REML stops at a tolerance
    assert_same(found.to_frame(), sdsim.estimates(study, method, **run).to_frame(), rtol)
    power = sdsim.power(study, method, **run)
    assert 0 < power.power < 1 and not any("order" in each for each in found.warnings)
    for key in ("power", "mc_se", "components", "branches", "undecided"):
        assert getattr(found, key) == getattr(power, key)
    sdsim.simulate(study, method, **run, out=tmp_path / "a.csv")
    assert_same(sdsim.evaluate(tmp_path / "a.csv", method).to_frame(), found.to_frame(), rtol)


def test_the_draws_say_who_had_what():
    draws, rows = sdsim.draw(GROUPED, nsims=3, first=2), sdsim.simulate(GROUPED, nsims=5)
    rows = rows[rows.study > 2]
    assert np.allclose(draws.log_values.ravel(), np.log(rows.value), rtol=0, atol=1e-12)
    assert list(draws.is_test.ravel()) == list(rows.treatment[:96] == "T")
    assert list(draws.group) == list(rows.group[:96:4])
    assert list(draws.sequence) == list(rows.sequence[:96:4])
    with pytest.raises(sdsim.InputError, match="Draw them in parts"):
        sdsim.draw(PLAIN, nsims=1e8)


@pytest.mark.parametrize("method", ["ema", "fda", "hyslop"])
@pytest.mark.parametrize("study", [PLAIN, GROUPED], ids=["one group", "three"])
def test_any_missing_periods_give_what_statsmodels_and_analyze_give(study, method):
    draws = sdsim.draw(study, nsims=4)
    analysis = "anova" if method == "ema" else "isc"
    logs, frames = with_missing(draws, 0.15, np.random.default_rng(1))
    assert refitted(draws, logs, frames, method, analysis)["ok"]
    method = Method(method, analysis=analysis, rounding=False)
    found = sdsim.evaluate(logs, method, like=study).to_frame()
    for row, frame in zip(found.itertuples(), frames, strict=True):
        real = only_metric(frame, method)
        assert (np.exp(row.log_pe), row.swr) == pytest.approx((real.pe, real.swr), rel=1e-9)
        assert (row.passed, row.df_wr) == (real.passed, real.df_wr)


@pytest.mark.parametrize("analysis", ["random-subject", "mixed"])
def test_so_do_the_mixed_models(analysis):
    method, draws = Method("abe", analysis=analysis), sdsim.draw(BETWEEN, nsims=3)
    logs, frames = with_missing(draws, 0.15, np.random.default_rng(2))
    found = sdsim.evaluate(logs, method, like=BETWEEN).to_frame()
    real = [[np.log(x.pe), x.se, x.df] for x in (only_metric(each, method) for each in frames)]
    assert found[["log_pe", "se", "df"]].to_numpy() == pytest.approx(np.array(real), rel=1e-4)


def test_every_form_of_the_data_gives_one_table(tmp_path, monkeypatch):
    draws, rows = sdsim.draw(TWO, nsims=150), sdsim.simulate(TWO, nsims=150)
    expected = sdsim.evaluate(draws).to_frame()
    # Small blocks end inside studies, and the table moves to disk.
    for module, name, size in (
        (blocks, "_BYTES", 50_000),
        (blocks, "_ROWS", 1000),
        (arrays, "_VALUES", 4000),
        (spool, "_IN_MEMORY", 100),
    ):
        monkeypatch.setattr(module, name, size)
    rows.to_parquet(tmp_path / "a.parquet")
    rows.to_csv(tmp_path / "a.csv", sep=";", decimal=",", index=False)
    shuffled = rows.sample(frac=1, random_state=1).sort_values("study", kind="stable")
    for data in (rows, shuffled, tmp_path / "a.parquet", tmp_path / "a.csv"):
        assert_same(sdsim.evaluate(data, threads=2).to_frame(), expected)
    logged = rows.assign(AUC=np.log10(rows.AUC), Cmax=np.log10(rows.Cmax))
    assert_same(sdsim.evaluate(logged, scale="log10").to_frame(), expected)

    def one_buffer():
        buffer = {name: np.empty((30, 24, 4)) for name in draws.log_values}
        for first in range(0, 150, 30):
            for name, each in buffer.items():
                each[:] = draws.log_values[name][first : first + 30]
            yield buffer

    result = sdsim.evaluate(one_buffer(), like=TWO)
    assert_same(pickle.loads(pickle.dumps(result)).to_frame(), expected)


def test_studies_of_one_file_may_differ():
    other = Study(design="2x2x3", groups=[10, 8], cv=0.3)
    parts = [sdsim.simulate(each, nsims=2) for each in (PLAIN, other, PLAIN)]
    parts[2] = parts[2][parts[2].subject > 5]
    rows = pd.concat(x.assign(study=f"s{at}-" + x.study.astype(str)) for at, x in enumerate(parts))
    result = sdsim.evaluate(rows)
    for row in result.to_frame().itertuples():
        real = only_metric(rows[rows.study == row.study], "ema")
        assert (np.exp(row.log_pe), row.df) == pytest.approx((real.pe, real.df), rel=1e-9)
    assert "differ in their sequences or groups" in result.warnings[0]


@pytest.mark.parametrize("method", ["abe", "fda", Method("ema", analysis="random-subject")])
def test_a_study_that_cannot_be_decided_is_counted_and_does_not_pass(method):
    study = Study(design="2x2x4", n=12, cv=0.05, theta0=1, cv_between=0.3)
    draws = sdsim.draw(study, nsims=5)
    logs = draws.log_values
    logs[0], logs[1], logs[2, draws.is_test] = np.nan, 4.6, np.nan
    result = sdsim.evaluate(logs, method, like=study)
    assert list(result.to_frame().passed) == [False, False, False, True, True]
    assert (result.undecided, result.power) == (3, 0.4)
    assert "3 have no verdict, and count as failed" in str(result)


def test_subjects_in_another_order_do_not_go_unnoticed():
    study = Study(design="2x2x4", n=24, cv=0.3, theta0=1.25)
    draws = sdsim.draw(study, nsims=200)
    by_sequence = draws.log_values[:, np.argsort(draws.sequence, kind="stable")]
    assert "TRTR, RTRT, TRTR" in sdsim.evaluate(by_sequence, like=study).warnings[0]
    with pytest.raises(sdsim.InputError, match="other sequences"):
        sdsim.evaluate(draws, like=Study(design="TRRT,RTTR", n=24, cv=0.3))


def test_the_array_is_never_changed():
    for study in (PLAIN, CASES["parallel"][0]):
        logs = sdsim.draw(study, nsims=40).log_values
        before = logs.copy()
        expected = sdsim.evaluate(logs, "abe", like=study).power
        assert (logs == before).all() and logs.flags.writeable
        for other in (np.asfortranarray(logs), np.ma.masked_invalid(logs), logs.tolist()):
            assert sdsim.evaluate(other, "abe", like=study).power == expected


LOGS = sdsim.draw(PLAIN, nsims=200).log_values
ROWS = sdsim.simulate(PLAIN, nsims=20)
BAD = {
    r"shape \(200, 3, 24\).*\(studies, 24, 3\)": LOGS.transpose(0, 2, 1),
    r"give data\[None\]": LOGS[0],
    r"infinite at \[0, 0, 0\]": np.where(LOGS[0, 0, 0] == LOGS, -np.inf, LOGS),
    "lie around 9.*look unlogged": np.exp(LOGS),
    "skewed.*look unlogged": np.exp(LOGS) / 100,
    "not an array of real numbers": LOGS.astype(str),
    "hold no study": LOGS[:0],
    "same number of studies": {"AUC": LOGS, "Cmax": LOGS[1:]},
    "One column must be the study": ROWS.drop(columns="study"),
    "two rows for one period": pd.concat([ROWS, ROWS[:1]]),
    "contradicts its sequence": ROWS.assign(treatment="T"),
    "study 1, subject 1 has a value of 0 or less": ROWS.assign(value=ROWS.value.shift(1).fillna(0)),
    "has an infinite value": ROWS.assign(value=np.inf),
    "Row 1 has .BLQ.": ROWS.assign(value="BLQ"),
    "vary as little as logs do": ROWS.assign(value=np.log(1e3 * ROWS.value)),
    "'flag' is not a metric, but may affect": ROWS.assign(flag=ROWS.subject == 3),
    "has stages": ROWS.assign(stage=1),
}


@pytest.mark.parametrize("message", BAD)
def test_bad_data_are_refused_and_nothing_is_written(message, tmp_path):
    like = None if isinstance(BAD[message], pd.DataFrame) else PLAIN
    with pytest.raises(sdsim.InputError, match=message):
        sdsim.evaluate(BAD[message], like=like, out=tmp_path / "a.csv")
    assert not list(tmp_path.iterdir())


def test_the_command(cli, tmp_path):
    ROWS.to_csv("a.csv", index=False)
    found = json.loads(cli("evaluate a.csv --method fda --alpha 0.1 --out b.csv --json").stdout)
    power = sdsim.power(PLAIN, Method("fda", alpha=0.1), nsims=20).power
    assert found["power"] == power == pd.read_csv("b.csv").passed.mean()
    assert "would destroy the input" in cli("evaluate a.csv --out a.csv").stderr
    ROWS.sort_values("period").to_csv("a.csv", index=False)
    assert "not together. Sort them" in cli("evaluate a.csv").stderr
