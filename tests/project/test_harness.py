"""The harness passes on sdsim, and fails on a copy with a planted fault."""

import pkgutil

import numpy as np
import pandas as pd
import pytest

from tests.processes import copy_source, edit, finish, start
from validation import report
from validation.checks import draws, statsmodels, theory
from validation.harness import Context, with_z

FAULTS = {
    "a df off by one": (
        "statsmodels",
        "_models/fit.py",
        "- len(explained)",
        "- len(explained) + 1",
    ),
    "swapped CVs": (
        "theory",
        "_study/truth.py",
        "is_test, cv_t, cv_r",
        "is_test, cv_r, cv_t",
    ),
    "a biased generator": (
        "theory",
        "_engines/random.py",
        "0.99999994, -2.0,",
        "0.99999994, -2.1,",
    ),
}


@pytest.mark.parametrize("check", [statsmodels, theory], ids=lambda check: check.__name__)
def test_the_check_passes_and_writes_its_page(check, tmp_path):
    page = check.run(Context(quick=True))
    assert page.verdict == "pass", page.failures
    report.write(tmp_path, "check", page, 1.0, ["check"])
    assert pd.read_csv(tmp_path / "summary.csv").comparisons[0] > 10
    assert "seeds" in (tmp_path / "check.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.slow
def test_a_planted_fault_is_caught(fault, tmp_path):
    check, file, old, new = FAULTS[fault]
    edit(copy_source(tmp_path) / "sdsim" / file, old, new)
    cache = {"SDSIM_CACHE_DIR": str(tmp_path / "cache")}
    status, out, _ = finish(
        start("-m", "validation", "--quick", check, cwd=tmp_path, source=tmp_path, env=cache)
    )
    assert (status, out.split(" (")[0]) == (1, f"{check}: FAIL")
    assert not (tmp_path / "reports").exists()


def halved(function):
    return lambda *arguments: 0.5 * function(*arguments)


def plain_correlation(_):
    """The errors' correlation for every pool, which is wrong with unequal CVs."""
    return lambda truth, rows: np.tile(
        np.linalg.cholesky(truth.correlation)[-1], (rows.pool.max() + 1, 1)
    )


def unfactored(extras_of):
    return lambda truth, seed: (extras := extras_of(truth, seed))._replace(
        weights=extras.weights.T[::-1, ::-1].copy()
    )


# These lie outside the kernels, so they can be planted without compiling anew.
MECHANISMS = {
    "tails cut off": (
        "_study.distributions.quantile_table",
        lambda f: lambda law: f(law).clip(-5, 5),
        "laws",
    ),
    "the wrong Cholesky factor": ("_engines.scores.extras_of", unfactored, "laws"),
    "outliers half as far": ("_study.truth._jumps", halved, "outliers_and_carryover"),
    "half the carry-over": ("_study.truth._carryover", halved, "outliers_and_carryover"),
    "the pools' correlation": ("_engines.sufficient._pool_weights", plain_correlation, "samplers"),
    "narrow fences": ("_models.boxplot.FENCE", lambda _: 0.5, "refitted"),
}


@pytest.mark.parametrize("fault", MECHANISMS)
def test_a_fault_in_the_draws_is_caught(fault, monkeypatch):
    place, spoil, part = MECHANISMS[fault]

    def passes():
        if part == "refitted":
            return all(row["ok"] for row in draws.refitted(3))
        return with_z(getattr(draws, part)(200_000 if part == "samplers" else 20_000)).ok.all()

    assert passes()
    monkeypatch.setattr(f"sdsim.{place}", spoil(pkgutil.resolve_name(f"sdsim.{place}")))
    assert not passes()
