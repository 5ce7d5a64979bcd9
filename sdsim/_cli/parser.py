"""The parser of the `sdsim` command, built from the table of commands."""

import argparse
import difflib
import re
from typing import Any, NoReturn

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._base.shell import dashed
from sdsim._base.spellings import option_name
from sdsim._base.version import __version__
from sdsim._commands.flags import FLAGS, PANELS
from sdsim._commands.table import COMMANDS


class UsageError(InputError):
    """Its message is in flags already."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message[0].upper()}{message[1:]}. See {self.prog} --help.")


def in_flags(message: str) -> str:
    """The API's messages name keywords; a user of the command knows them as flags."""
    if message.startswith("grid option"):
        return message
    first = message.split()[0]
    message = dashed(first) + message[len(first) :] if first in FLAGS else message
    return re.sub(
        r"(?<![\w'/\\.-])[a-z]+(_[a-z0-9]+)+(?![\w'/\\]|\.\w)",
        lambda found: dashed(found[0]) if found[0] in FLAGS else found[0],
        message,
    )


def _top_parser() -> _Parser:
    commands = "\n".join(f"  {name:<17}{command.help}" for name, command in COMMANDS.items())
    parser = _Parser(
        "sdsim",
        "sdsim COMMAND [FLAGS]",
        "Simulate and analyse bioequivalence studies, subject by "
        f"subject.\n\nCommands:\n{commands}",
        "Try: sdsim power --method ema --design 2x3x3 --n 48 --cv-t 0.6109 --cv-r 0.4852",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"sdsim {__version__}")
    return parser


def _command_parser(name: str) -> _Parser:
    command = COMMANDS[name]
    usage = (
        f"sdsim {name} {'[FILE] ' if command.optional else 'FILE ' * bool(command.argument)}[FLAGS]"
    )
    parser = _Parser(f"sdsim {name}", usage, command.help, allow_abbrev=False)
    if command.argument:
        many: dict[str, Any] = {"nargs": "+"} if command.argument == "files" else {}
        if command.optional:
            many = {"nargs": "?"}
        parser.add_argument(command.argument, metavar="FILE", **many)
    for title, panel in PANELS.items():
        group = parser.add_argument_group(title)
        for key in (key for key in command.flags if key in panel):
            flag = panel[key]
            kind: dict[str, Any] = {"metavar": flag.metavar, "action": "append"}
            if flag.metavar in ("", "/"):
                kind = {"action": argparse.BooleanOptionalAction if flag.metavar else "store_true"}
            group.add_argument(dashed(key), help=flag.help.replace("%", "%%"), default=None, **kind)
    return parser


def _respelled(words: list[str], flags: tuple[str, ...]) -> list[str]:
    """Flags in our spelling, each joined to its value, which may then start with a dash."""
    valued = {name for name, flag in FLAGS.items() if flag.metavar not in ("", "/")}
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
            close = difflib.get_close_matches(re.sub("o$", "0", name), flags, n=1)
            hint = f"Did you mean {dashed(close[0])}?" if close else "See --help."
            raise UsageError(f"This command has no flag --{spelled}. {hint}")
        if name in valued and not equals and (following := next(rest, None)) is not None:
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
    if all("=" in each for each in given) and FLAGS[name].metavar != "FILE":
        return ",".join(given)
    warnings.append(
        f"{dashed(name)} is given {len(given)} times. Only the last counts: {given[-1]}."
    )
    return given[-1]


def parse(words: list[str]) -> tuple[str, dict[str, Any], list[str]]:
    """The command, its options and warnings. Help and the version end in SystemExit."""
    if not words or words[0].startswith("-"):
        parser = _top_parser()
        parser.parse_args(words)
        parser.print_help()
        raise SystemExit(2)
    name = values.choice("command", words[0].replace("_", "-"), COMMANDS)
    parser = _command_parser(name)
    if len(words) == 1 and name != "two-stage-alpha":
        parser.print_help()
        raise SystemExit(2)
    rest = _respelled(words[1:], COMMANDS[name].flags)
    given = parser.parse_args(rest) if "--" in rest else parser.parse_intermixed_args(rest)
    options = {key: value for key, value in vars(given).items() if value is not None}
    warnings: list[str] = []
    for key, value in options.items():
        if key in FLAGS and isinstance(value, list):
            options[key] = _merged(key, value, warnings)
    return name, options, warnings
