"""Following the advice of a doubt or of a refusal, as a user would."""

import json
import re

import pytest


def analyzed(cli, line):
    """The JSON of `analyze`, or the message of its refusal."""
    result = cli(f"analyze {line} --json")
    assert result.exit_code in (0, 2)
    return result.stderr if result.exit_code else json.loads(result.stdout)


def intervals(found):
    """Of the primary metrics, whatever they are called and in whichever order."""
    metrics = (m for m in found["metrics"].values() if m["primary"])
    return sorted((round(100 * m["ci_lower"], 2), round(100 * m["ci_upper"], 2)) for m in metrics)


def commands_in(refusal):
    """The arguments of the reading that passes, and of the one that does not."""
    found = re.findall(r"`sdsim analyze (.*?)`", refusal)
    if len(found) < 2:
        pytest.fail(f"No two commands in: {refusal}")
    return found[:2]


def flags_in(doubt):
    """Those that settle it come first."""
    return re.findall(r"give (--.*?)\.(?= If |$)", doubt)
