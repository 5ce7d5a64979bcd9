import os
import shlex
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, Phase, settings

from sdsim._cli.main import run

# The workers inherit this. BLAS threads that spin would take the other worker's core.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    phases=[Phase.generate, Phase.shrink],
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs a command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def invoke(line):
        capsys.readouterr()
        status = run(shlex.split(line))
        out, err = capsys.readouterr()
        return SimpleNamespace(exit_code=status, stdout=out, stderr=err)

    return invoke


@pytest.fixture
def public_data():
    if not os.environ.get("SDSIM_DATA"):
        pytest.skip("the public data sets are not shipped; set SDSIM_DATA to their folder")
    return Path(os.environ["SDSIM_DATA"])
