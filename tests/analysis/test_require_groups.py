"""A study that was planned in groups is not analysed without them."""

from pathlib import Path

import pandas as pd
import pytest

import sdsim

FILE = Path(__file__).parents[1] / "cases/groups/six_sites_2x2.csv"
DATA = pd.read_csv(FILE)


def test_a_file_with_groups_is_analysed_as_without_the_flag():
    strict, usual = (sdsim.analyze(FILE, require_groups=each) for each in (True, False))
    assert strict.to_dict()["metrics"] == usual.to_dict()["metrics"]
    assert "--require-groups" in str(strict._call)
    assert "require_groups" not in usual.options


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (DATA.drop(columns="site"), "no column of the file was read as the group"),
        (DATA.assign(site=1), "holds only one group"),
        (DATA.drop(columns="site").assign(stage=1 + (DATA.site > 3)), "no column of the file"),
    ],
)
def test_a_file_without_groups_is_refused(data, cause):
    with pytest.raises(sdsim.InputError, match=f"{cause}.*group_column"):
        sdsim.analyze(data, require_groups=True)


def test_the_command_refuses_before_it_writes(cli, tmp_path):
    DATA.drop(columns="site").to_csv("study.csv", index=False)
    done = cli("analyze study.csv --require-groups --tidy tidy.csv")
    assert done.exit_code
    assert "--group-column" in done.stderr
    assert not (tmp_path / "tidy.csv").exists()
