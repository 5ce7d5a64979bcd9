"""Released keys stay, a seed keeps its result, and a stored sweep resumes."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import sdsim
from validation.harness import EXAMPLES, ROOT

RELEASED = ROOT / "tests" / "released"
LINES = (RELEASED / "commands.jsonl").read_text(encoding="utf-8").splitlines()
RECORDS = {record["command"]: record["result"] for record in map(json.loads, LINES)}
# These keys stay, but their sentences may be reworded.
PROSE = ("version", "warnings", "notes", "skipped")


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
    # Another CPU or BLAS moves the optimum of a mixed model in the seventh digit.
    elif new != (pytest.approx(old, rel=1e-6, abs=1e-9) if isinstance(old, float) else old):
        yield f"{path} was {old}, and is {new}"


@pytest.mark.parametrize("command", RECORDS, ids=lambda command: command[:100])
def test_a_command_keeps_its_keys_and_values(command, cli, tmp_path):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    shutil.copy(RELEASED / "simulated.csv", tmp_path / "many.csv")
    found = json.loads(cli(f"{command} --json").stdout)
    if "out" in found:
        found["out"] = Path(found["out"]).name
    assert list(differences(RECORDS[command], found)) == []
    if command.startswith("simulate"):
        old, new = pd.read_csv(RELEASED / "simulated.csv"), pd.read_csv(tmp_path / "many.csv")
        pd.testing.assert_frame_equal(new, old, rtol=1e-6)


def test_a_half_finished_sweep_resumes(tmp_path):
    shutil.copy(RELEASED / "half.csv.sweep", tmp_path)
    result = sdsim.sweep(RELEASED / "grid.toml", tmp_path / "half.csv")
    old = pd.read_csv(RELEASED / "whole.csv").drop(columns="version")
    assert (result.resumed, result.scenarios) == (4, 8)
    pd.testing.assert_frame_equal(result.to_frame()[old.columns], old)
