"""The process behind the R package, and the parts of that package that are generated."""

import json
import math
import subprocess

import numpy as np
import pytest
from scipy import stats

import sdsim
from r.tools.generate import PACKAGE, files
from tests.processes import start


def test_the_generated_files_are_current():
    """If this fails, run python -m r.tools.generate."""
    for name, text in (generated := files()).items():
        assert (PACKAGE / name).read_text(encoding="utf-8") == text, name
    pages = {f"man/{each.name}" for each in PACKAGE.glob("man/*")}
    assert pages - generated.keys() == {"man/sdsim-package.Rd"}
    assert f"\nVersion: {sdsim.__version__}\n" in (PACKAGE / "DESCRIPTION").read_text()


def test_the_process_answers_its_commands_alone_and_ends_with_its_input(tmp_path):
    requests = [
        {"command": "limits", "options": {"cv": 0.5}},
        {"command": "__import__('os')"},
        {"command": "power", "options": {"scheduler": "tcp://localhost:1"}},
        {"command": "limits", "options": {"cv": "__import__('os').mkdir('x')"}},
        {"frame_of": 7},
        [],
    ]
    lines = [*map(json.dumps, requests), "{", json.dumps(requests[0])]
    with start("-m", "sdsim", "--pipe", cwd=tmp_path, stdin=subprocess.PIPE) as process:
        answers = [json.loads(process.stdout.readline())]
        for line in lines:
            print(line, file=process.stdin, flush=True)
            answers.append(json.loads(process.stdout.readline()))
        assert process.communicate(timeout=60)[0] == "" and process.returncode == 0
    hello, first, *refused, last = answers
    assert hello == {"version": sdsim.__version__} and not list(tmp_path.iterdir())
    assert first["result"] == last["result"] == sdsim.limits(0.5).to_dict()
    assert [each["kind"] for each in refused[:5]] == ["input"] * 3 + ["forgotten", "input"]


def test_the_interval_of_published_summaries(cli):
    line = "confidence-interval --pe 0.95 --cv 0.2 --design 2x2x2 --n 20"
    assert cli(line).stdout.startswith("90% interval 85.22% to 105.90%")
    found, se = json.loads(cli(f"{line} --json").stdout), math.sqrt(2 * math.log(1.04) / 20)
    tails = stats.t.sf(np.log([0.95 / 0.8, 1.25 / 0.95]) / se, 18)
    assert [found["p_lower"], found["p_upper"]] == pytest.approx(tails)
    assert json.loads(cli(f"{line} --theta2 none --json").stdout)["p_upper"] is None
    assert "cv is missing" in cli("confidence-interval --pe 0.95").stderr.replace("--", "")


@pytest.mark.parametrize(
    "sizes",
    [
        {"design": "2x3x3", "n": [9, 6, 4]},
        {"design": "2x2x2", "groups": [10, 7]},
        {"design": "parallel", "n": [9, 14]},
    ],
)
def test_it_is_the_interval_of_the_data_behind_them(sizes):
    data = sdsim.simulate(sdsim.Study(**sizes, cv=0.3))
    [real] = sdsim.analyze(data, "abe", analysis="anova", alpha=0.025).metrics.values()
    found = sdsim.confidence_interval(
        real.pe, real.cv_within or real.cv_total, **sizes, alpha=0.025
    )
    assert (found.ci_lower, found.ci_upper) == pytest.approx((real.ci_lower, real.ci_upper))
