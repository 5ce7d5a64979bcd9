import os
import shlex
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings
from typer.testing import CliRunner

from sdsim._cli.parser import build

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
def cli(tmp_path, monkeypatch):
    """Runs a command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    return lambda line: CliRunner().invoke(build(), shlex.split(line), catch_exceptions=False)


@pytest.fixture
def public_data():
    if not os.environ.get("SDSIM_DATA"):
        pytest.skip("the public data sets are not shipped; set SDSIM_DATA to their folder")
    return Path(os.environ["SDSIM_DATA"])
