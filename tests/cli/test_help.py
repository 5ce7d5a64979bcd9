"""`--help`, and what else follows from the declaration of an option."""

import re
import subprocess
import sys

import pytest

import sdsim
from sdsim._commands.flags import FLAGS, PANELS, helps_of
from sdsim._commands.table import COMMANDS
from sdsim._engines.table import ENGINES
from sdsim._methods.analyses import ANALYSES
from sdsim._methods.groups import GROUP_MODELS, PRETEST_RULES
from sdsim._methods.interaction import GXT_TESTS
from sdsim._methods.presets import PRESETS
from sdsim._stages.kinds import SCHEMES
from sdsim._sweeps.jobs import JOBS


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.slow
def test_the_help_opens_with_an_example_that_runs(command, cli):
    first, *lines = cli(f"{command} --help").stdout.split("\n\n")[0].splitlines()
    assert first == "Example:" and lines[-1].startswith(f"  sdsim {command} ")
    for line in map(str.strip, lines):
        if line.startswith("echo"):
            subprocess.run(line, shell=True, check=True)
        else:
            result = cli(line.removeprefix("sdsim "))
            assert (result.exit_code, "has no effect" in result.stderr) == (0, False)


@pytest.mark.parametrize("command", COMMANDS)
def test_the_help_keeps_to_its_own_command(command, cli):
    text = cli(f"{command} --help").stdout.partition("[FLAGS]")[2]
    listed = {each.replace("-", "_") for each in re.findall(r"^  --(?:\[no-\])?(\S+)", text, re.M)}
    assert {"report", "json"} <= listed <= FLAGS.keys()
    assert ("subject_column" in listed) is (command in ("analyze", "meta-study", "derive-cv"))
    assert not re.search(r"\bin (simulate|estimates|sample-size|analyze)\b|\blaw\b", text)


def test_a_flag_that_the_help_leaves_out_still_works(cli):
    assert "--rounding" not in cli("limits --help").stdout.replace("[no-]", "")
    assert cli("limits --cv 0.4 --rounding").exit_code == 0


def test_the_help_names_every_choice():
    helps = {name: each.help for name, each in FLAGS.items()} | COMMANDS["analyze"].helps
    helps["group_model"], helps["method"] = FLAGS["group_model"].help, helps_of("power")["method"]
    tables = {"method": PRESETS, "analysis": ANALYSES, "group_model": GROUP_MODELS, "job": JOBS}
    tables |= {"pretest_rule": PRETEST_RULES, "scheme": SCHEMES, "engine": ENGINES}
    tables["gxt_test"] = GXT_TESTS
    for name, table in tables.items():
        assert set(table) <= set(re.findall(r"[\w-]+", helps[name])), name


def test_the_help_loads_no_large_library():
    code = (
        "import sys; from sdsim._cli.main import run; run(['power', '--help']); "
        "sys.exit('numpy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0


def test_python_has_the_same_help():
    assert all(each.help in sdsim.Study.__doc__ for each in PANELS["STUDY"].values())
    assert FLAGS["capacity"].help in sdsim.sample_size.__doc__


def test_a_job_names_the_keyword_that_was_meant():
    study = sdsim.Study(design="2x2x2", n=12, cv=0.2)
    with pytest.raises(TypeError, match="Did you mean nsims"):
        sdsim.power(study, nsim=10)
