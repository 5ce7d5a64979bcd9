"""`validate` and `examples`, which an installed copy has."""

import base64
import hashlib
import json
import re
import shutil
from pathlib import Path

import docx
import pandas as pd
import pytest

import sdsim
from sdsim._engines.table import ENGINES
from sdsim._installation import environment
from sdsim._installation.shipped import of_the_harness
from sdsim._layouts.designs import DESIGNS
from sdsim._methods.groups import GROUP_MODELS
from tests.processes import copy_source, edit, finish, start
from validation.harness import EXAMPLES, ROOT

selection, catalogue, report = map(of_the_harness, ("selection", "catalogue", "report"))
ITEMS = list(selection._items())


@pytest.fixture
def items(monkeypatch):
    """A few quick ones, to which a test may add."""
    few = [each for each in ITEMS if each.area == "Reading files"]
    monkeypatch.setattr(selection, "_items", lambda: few)
    return few


def test_the_short_run_covers_each_part():
    names = " ".join(f"{each.name} " for each in ITEMS).replace(",", " ")
    wanted = [f"engine {each} " for each in ENGINES] + [f"in a {each} " for each in DESIGNS]
    wanted += [f"method {x} " for x in ("ema", "hc", "gcc", "fda", "ntid", "hvntid")]
    wanted += [f"group model {each} " for each in GROUP_MODELS if each != "II"] + ["model-II "]
    wanted += ["analysis mixed ", "analysis random-subject "]
    wanted += [f"method {x} " for x in "BCD"] + [
        f"scheme {x} " for x in ("E", "F", "maurer", "fixed")
    ]
    wanted += ["Howe's bound", "analysis welch"]
    assert [each for each in wanted if each not in names] == []
    assert len(ITEMS) == len({each.name for each in ITEMS}) >= 50 and all(x.source for x in ITEMS)
    assert {x.area for x in ITEMS if x.kind == selection.OWN} == {"Threads", "Planning"}


def test_the_report_has_what_a_quality_unit_files(items, cli):
    done = cli("validate --json --report a.docx --author 'A. Smith'")
    found = json.loads(done.stdout)
    assert (done.exit_code, found["passed"], len(found["checks"])) == (0, True, len(items))
    first = found["checks"][0]
    assert (first["expected"], first["tolerance"], first["passed"]) == (95.47, 0.005, True)
    said = " ".join(each.text or "" for each in docx.Document("a.docx").element.iter("{*}t"))
    about = found["environment"]
    for words in (
        *(
            "A. Smith",
            "Signature",
            "not an approval by any regulator",
            "The full harness was not run",
        ),
        *(about["cpu"], about["libraries"]["numba"], ", ".join(about["vector_instructions"])),
        *(f"{first['obtained']:.8g}", first["source"]),
    ):
        assert words in said


def test_a_check_that_is_off_or_raises_fails_and_the_rest_still_run(items, cli):
    items[0] = items[0]._replace(run=lambda _: 1 / 0)
    items[1] = items[1]._replace(run=lambda _: selection.Compared(1, 1.002, 0.001))
    items[2] = items[2]._replace(run=lambda _: selection.Compared(1, float("nan"), 1))
    done = cli("validate")
    assert done.exit_code == 1 and "FAILED: of 4 checks, 1 passed and 3 failed" in done.stdout
    assert "ZeroDivisionError" in done.stdout and "but obtained 1.002" in done.stdout


def test_a_missing_file_fails_its_own_checks_and_leaves_the_others(monkeypatch):
    read = selection.reference
    monkeypatch.setattr(selection, "reference", lambda x: read(x.replace("worst_case", "gone")))
    [lost] = (x for x in selection._items() if x.name not in {y.name for y in ITEMS})
    assert len(list(selection._items())) == len(ITEMS)
    found = selection._outcome(lost, 1)
    assert found["passed"] is False and "gone.tsv" in found["error"]
    with pytest.raises(sdsim.InputError, match=r"lacks the module validation\.gone\. Install"):
        of_the_harness("gone")


def test_a_skipped_check_never_counts_as_passed(items, cli, monkeypatch):
    def page_of(name, _):
        return report.Page(name, "", "", {"table": pd.DataFrame({"ok": [True, name != "gold"]})})

    monkeypatch.setattr(catalogue, "page_of", page_of)
    result = sdsim.validate(full=True, quiet=True)
    assert (result.failed, result.skipped) == (1, 0) and "gold, table" in repr(result)
    monkeypatch.setattr(catalogue, "CHECKS", ["theory", "mixed"])
    assert sdsim.validate(full=True, quiet=True).passed
    monkeypatch.setattr("importlib.util.find_spec", lambda _: None)
    done = cli("validate --full")
    assert done.exit_code == 1 and "incomplete: of 6 checks, 5 passed and 1 skipped" in done.stdout
    assert "need statsmodels" in done.stderr and "[validate]" in done.stdout


def test_the_checks_that_need_statsmodels_are_those_with_its_oracles():
    sources = {x.stem: x.read_text(encoding="utf-8") for x in ROOT.glob("validation/checks/*.py")}
    using = r"oracles import .*\b(ols|reml|groups|boxplot|guidelines)\b"
    assert {x for x in sources if re.search(using, sources[x])} == set(catalogue.NEED_STATSMODELS)


def test_bad_input_is_refused_before_the_work(items, cli, tmp_path):
    items[0] = items[0]._replace(run=lambda _: pytest.exit("it has started"))
    assert "its folder does not exist" in cli("validate --report no/a.html").stderr
    assert "There is no folder nowhere" in cli("validate --data nowhere").stderr
    (tmp_path / "data/replicate").mkdir(parents=True)
    (tmp_path / "data/replicate/DS01.csv").touch()
    assert (
        "lacks 48 of the 49 public data sets: replicate/DS02" in cli("validate --data data").stderr
    )


def test_a_changed_a_missing_and_an_added_file_are_found(items, tmp_path, monkeypatch):
    package, about = tmp_path / "sdsim", tmp_path / "sdsim_be-1.0.dist-info"
    package.mkdir(), about.mkdir()
    digest = base64.urlsafe_b64encode(hashlib.sha256(b"x").digest()).decode().rstrip("=")
    for name in "abc":
        (package / f"{name}.py").write_text("x")
    (about / "METADATA").write_text("Name: sdsim-be\n")
    (about / "RECORD").write_text("".join(f"sdsim/{x}.py,sha256={digest},1\n" for x in "abc"))
    monkeypatch.setattr(environment, "PACKAGE", package)
    assert "all 3 match their recorded hashes" in repr(sdsim.validate())
    (package / "a.py").write_text("y")
    (package / "b.py").rename(package / "d.py")
    result = sdsim.validate()
    assert result.environment["files"]["changed"] == ["sdsim/a.py", "sdsim/b.py", "sdsim/d.py"]
    assert (result.passed, result.checks[0]["obtained"]) == (False, 3)


FAULTS = {
    "a constant": ("_methods/presets.py", "analysis, 0.760,", "analysis, 0.761,", "L008"),
    "degrees of freedom": (
        "_models/fit.py",
        "- len(explained)",
        "- len(explained) + 1",
        "5 studies",
    ),
    "a variance in a kernel": ("_engines/random.py", "-2 * LN2", "-2.04 * LN2", "in a 2x2x2 "),
}
ONLY = """
import sys
from sdsim._cli.main import run
from sdsim._installation.shipped import of_the_harness
selection = of_the_harness("selection")
first = next(each for each in selection._items() if sys.argv[1] in each.name)
selection._items = lambda: [first]
sys.exit(run(["validate"]))
"""


@pytest.mark.slow
@pytest.mark.parametrize("fault", FAULTS)
def test_a_planted_fault_is_caught(fault, tmp_path):
    file, old, new, check = FAULTS[fault]
    edit(copy_source(tmp_path) / "sdsim" / file, old, new)
    cache = {"SDSIM_CACHE_DIR": str(tmp_path / "cache")}
    status, out, _ = finish(start("-c", ONLY, check, cwd=tmp_path, source=tmp_path, env=cache))
    assert status == 1 and "but obtained" in out


def test_the_examples_are_copied_and_nothing_is_overwritten(cli):
    Path("examples").mkdir()
    Path("examples/grid.toml").write_text("mine")
    shutil.copy(EXAMPLES / "claims.csv", "examples")
    done = cli("examples examples")
    assert {x.name for x in Path("examples").iterdir()} == {x.name for x in EXAMPLES.iterdir()}
    assert Path("examples/grid.toml").read_text() == "mine" and "2 were there" in done.stdout
    assert "were kept: grid.toml." in done.stderr
    assert cli("analyze examples/paired_12.csv").exit_code == 0
    assert "Cannot write" in cli("examples examples/grid.toml").stderr
