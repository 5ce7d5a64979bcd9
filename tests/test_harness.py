"""The harness passes on sdsim, and fails on a copy with a planted fault."""

import pandas as pd
import pytest

from tests.processes import copy_source, edit, finish, start
from validation import report
from validation.checks import published, statsmodels, theory
from validation.harness import Context

FAULTS = {
    "a df off by one": (
        "statsmodels",
        "_models/fit.py",
        "- len(explained)",
        "- len(explained) + 1",
    ),
    "swapped CVs": (
        "published",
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


@pytest.mark.parametrize(
    "check", [statsmodels, published, theory], ids=lambda check: check.__name__
)
def test_the_check_passes_and_writes_its_page(check, tmp_path):
    page = check.run(Context(quick=True))
    assert page.verdict == "pass", page.failures
    report.write(tmp_path, "check", page, 1.0, ["check"])
    assert pd.read_csv(tmp_path / "summary.csv").comparisons[0] > 10
    assert "seeds" in (tmp_path / "check.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("fault", FAULTS)
def test_a_planted_fault_is_caught(fault, tmp_path):
    check, file, old, new = FAULTS[fault]
    edit(copy_source(tmp_path) / "sdsim" / file, old, new)
    cache = {"SDSIM_CACHE_DIR": str(tmp_path / "cache")}
    status, out, _ = finish(
        start("-m", "validation", "--quick", check, cwd=tmp_path, source=tmp_path, env=cache)
    )
    assert (status, out.split(" (")[0]) == (1, f"{check}: FAIL")
    assert not (tmp_path / "reports").exists()
