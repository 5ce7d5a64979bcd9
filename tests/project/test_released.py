"""Released keys stay, a seed keeps its result, and a stored sweep resumes."""

import ast
import json
import pickle
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

import sdsim
from sdsim._exact.quadrature import FLOOR
from validation.harness import EXAMPLES, ROOT

RELEASED = ROOT / "tests" / "released"
LINES = [
    line
    for file in sorted(RELEASED.glob("commands-*.jsonl"))
    for line in file.read_text(encoding="utf-8").splitlines()
]
RECORDS = {record["command"]: record["result"] for record in map(json.loads, LINES)}
# These keys stay, but their sentences may be reworded.
PROSE = ("version", "warnings", "notes", "skipped", "how")


def without_the_level(command):
    level = re.search(r" --alpha ([\d.]+)", command)
    return (command.replace(level[0], ""), float(level[1])) if level else (command, 0.05)


def differences(old, new, path=""):
    if isinstance(old, dict) and isinstance(new, dict):
        for key, value in old.items():
            if key not in new:
                yield f"{path}.{key} is gone"
            elif key not in PROSE:
                yield from differences(value, new[key], f"{path}.{key}")
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, f"{path}[{index}]")
    elif path == ".analyze_command" and old and new:
        # It is that of the plan, which may need groups, and a lower level than the figures have.
        (before, level), (after, lowered) = map(without_the_level, (old, new))
        if after.removesuffix(" --require-groups") != before or not level - 1e-3 < lowered <= level:
            yield f"{path} was {old}, and is {new}"
    elif path.endswith(".error") and old and new:
        # This bound is worked out from the integrals' last digits, for which it allows so much.
        if abs(new - old) > FLOOR:
            yield f"{path} was {old}, and is {new}"
    # Another CPU or BLAS moves the optimum of a mixed model in the seventh digit.
    elif new != (pytest.approx(old, rel=1e-6, abs=1e-9) if isinstance(old, float) else old):
        yield f"{path} was {old}, and is {new}"


@pytest.mark.parametrize("command", RECORDS, ids=lambda command: command[:100])
def test_a_command_keeps_its_keys_and_values(command, cli, tmp_path):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    shutil.copy(RELEASED / "simulated.csv", tmp_path / "many.csv")
    found = json.loads(cli(f"{command} --json").stdout)
    if found.get("out"):
        found["out"] = Path(found["out"]).name
    assert list(differences(RECORDS[command], found)) == []
    if command.endswith("--out many.csv"):
        old, new = pd.read_csv(RELEASED / "simulated.csv"), pd.read_csv(tmp_path / "many.csv")
        pd.testing.assert_frame_equal(new, old, rtol=1e-6)


@pytest.mark.parametrize(("release", "independent"), [("", False), ("-0.3.0", True)])
def test_a_half_finished_sweep_resumes(tmp_path, release, independent):
    shutil.copy(RELEASED / f"half{release}.csv.sweep", tmp_path / "half.csv.sweep")
    grid = RELEASED / f"grid{release}.toml"
    result = sdsim.sweep(grid, tmp_path / "half.csv", independent_streams=independent)
    old = pd.read_csv(RELEASED / f"whole{release}.csv").drop(columns=["version", "warnings"])
    assert (result.resumed, result.scenarios) == (4, 8)
    pd.testing.assert_frame_equal(result.to_frame()[old.columns], old)


def parameters(line):
    """The positional ones in order, and each keyword with its default."""
    found = ast.parse(f"def f({line.partition('(')[2]}: ...").body[0].args
    keywords = zip(found.kwonlyargs, found.kw_defaults, strict=True)
    positional = [each.arg for each in found.args], list(map(ast.unparse, found.defaults))
    return positional, {(each.arg, ast.unparse(default)) for each, default in keywords}


@pytest.mark.parametrize("release", ["0.2.0", "0.3.0"])
def test_no_released_name_flag_or_key_is_gone(release):
    """test_structure.py holds public_api.txt to the code. A function may only gain keywords."""
    old, new = (
        {line.partition("(")[0] + "(" * ("(" in line): line for line in x.read_text().splitlines()}
        for x in (RELEASED / f"public_api-{release}.txt", ROOT / "tests/public_api.txt")
    )
    assert old.keys() - new.keys() == set()
    for name in (name for name in old if old[name] != new[name]):
        before, after = parameters(old[name]), parameters(new[name])
        assert before[0] == after[0] and before[1] <= after[1], name


def test_the_results_that_release_0_3_0_pickled_keep_their_figures():
    stored = pickle.loads((RELEASED / "results-0.3.0.pickle").read_bytes())
    for result, figures in stored:
        assert list(differences(json.loads(figures), result.to_dict())) == []
        assert str(result).startswith("A result of sdsim 0.3.0")
    [metric] = stored[-2][0].metrics.values()
    assert "ANOVA with all effects fixed" in repr(metric)
