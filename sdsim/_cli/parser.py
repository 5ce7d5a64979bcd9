"""The parser of the `sdsim` command, built from the table of commands."""

import argparse
import itertools
import re
import textwrap
from collections.abc import Sequence
from typing import NoReturn

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._base.shell import dashed
from sdsim._base.spellings import option_name
from sdsim._base.types import Json
from sdsim._commands.flags import FLAGS, PANELS, flags_of, helps_of
from sdsim._commands.table import COMMANDS, Command
from sdsim._output.text import in_words

_TITLES = {
    "JOB": "This command",
    "STUDY": "The study",
    "METHOD": "How it is assessed",
    "RUN": "How to run",
    "OUTPUT": "Output",
    "READING": "Reading the file",
}
_FILES = {None: "{} ", "?": "[{}] ", "+": "{}... "}


class UsageError(InputError):
    """Its message is in flags already."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message[0].upper()}{message[1:]}. See {self.prog} --help.")


def _dashed_in(text: str) -> str:
    """What is quoted, or follows a flag, is the user's own text and stays as it is."""
    return re.sub(
        r"""`sdsim .*?`(?=\. )|--[a-z0-9-]+ [^\s'"]*_\S*|(?<!\w)'[^']*'(?!\w)|"""
        r"(?<![\w'/\\.-])[a-z]+(_[a-z0-9]+)+(?![\w'/\\]|\.\w)",
        lambda found: dashed(found[0]) if found[0] in FLAGS else found[0],
        text,
    )


def in_flags(message: str) -> str:
    """The API's messages name keywords; a user of the command knows them as flags."""
    if message.startswith("grid option"):
        return message
    first = message.split()[0]
    return _dashed_in(dashed(first) + message[len(first) :] if first in FLAGS else message)


def _metavar(command: Command) -> str:
    return "DIR" if command.argument == "folder" else "FILE"


def help_of(name: str) -> str:
    command, helps = COMMANDS[name], helps_of(name)
    lines = ["Example:", *(f"  {line}" for line in command.example.splitlines()), ""]
    files = _FILES[command.files].format(_metavar(command))
    lines += [
        f"Usage: sdsim {name} {files if command.argument else ''}[FLAGS]",
        command.help,
    ]
    by_metric = "STUDY" in command.flags or name in ("analyze", "evaluate")
    for key, panel in PANELS.items():
        if own := [flag for flag in helps if flag in panel]:
            lines += ["", f"{_TITLES[key]}:"]
        for flag in own:
            kind, mark = FLAGS[flag].kind, " *" if by_metric and FLAGS[flag].by_metric else ""
            words = f"{dashed(f'[no-]{flag}' if kind.negatable else flag)} {kind.metavar}{mark}"
            first, *others = textwrap.wrap(_dashed_in(helps[flag]), 70)
            lines += [f"  {words:<25} {first}", *(" " * 28 + line for line in others)]
    if by_metric:
        lines += ["", "* It may be given by metric, as in AUC=0.2,Cmax=0.3."]
    return "\n".join(lines)


def _command_parser(name: str) -> _Parser:
    command, parser = COMMANDS[name], _Parser(f"sdsim {name}", add_help=False, allow_abbrev=False)
    if command.argument:
        parser.add_argument(command.argument, metavar=_metavar(command), nargs=command.files)
    for flag in flags_of(name):
        kind = FLAGS[flag].kind
        switch = argparse.BooleanOptionalAction if kind.negatable else "store_true"
        parser.add_argument(dashed(flag), action="append" if kind.metavar else switch, default=None)
    return parser


def _advice(name: str, flags: Sequence[str]) -> str:
    """A flag of another command is no slip of the pen."""
    if takers := [command for command in COMMANDS if name in helps_of(command)]:
        return f"It belongs to {in_words(takers)}. See --help."
    close = values.closest(re.sub("o$", "0", name), flags)
    return f"Did you mean {dashed(close)}?" if close else "See --help."


def _respelled(words: list[str], flags: Sequence[str]) -> list[str]:
    """Flags in our spelling, each joined to its value, which may then start with a dash."""
    found: list[str] = []
    rest = iter(words)
    for word in rest:
        if word == "--":
            return [*found, word, *rest]
        if not word.startswith("--"):
            found.append(word)
            continue
        spelled, equals, value = word[2:].partition("=")
        name = option_name(spelled)
        if name.removeprefix("no_") not in (*flags, "help"):
            raise UsageError(f"This command has no flag --{spelled}. {_advice(name, flags)}")
        takes_value = name in FLAGS and FLAGS[name].kind.metavar
        if takes_value and not equals and (following := next(rest, None)) is not None:
            equals, value = "=", following
        found.append(dashed(name) + equals + value)
    return found


def _merged(name: str, given: list[str], warnings: list[str]) -> str | list[str]:
    """Lists and values by metric add up. Of other values the last holds, as scripts expect."""
    given = list(dict.fromkeys(reversed(given)))[::-1]
    if len(given) == 1:
        return given[0]
    if FLAGS[name].adds_up:
        return given
    if all("=" in each for each in given) and FLAGS[name].kind.metavar != "FILE":
        return ",".join(given)
    warnings.append(
        f"{dashed(name)} is given {len(given)} times. Only the last counts: {given[-1]}."
    )
    return given[-1]


def parse(words: list[str]) -> tuple[str, Json, list[str]]:
    """The command, its options and warnings. Help ends in SystemExit."""
    name = values.choice("command", words[0].replace("_", "-"), COMMANDS)
    rest = _respelled(words[1:], flags_of(name))
    asks = {"--help", "-h"} & set(itertools.takewhile("--".__ne__, rest))
    if asks or not (rest or name in ("two-stage-alpha", "validate")):
        print(help_of(name))
        raise SystemExit(0 if asks else 2)
    parser = _command_parser(name)
    given = parser.parse_args(rest) if "--" in rest else parser.parse_intermixed_args(rest)
    options = {key: value for key, value in vars(given).items() if value is not None}
    warnings: list[str] = []
    for key, value in options.items():
        if key in flags_of(name) and isinstance(value, list):
            options[key] = _merged(key, value, warnings)
    return name, options, warnings
