"""The flags of each command, from the declarations of the options."""

from functools import cache

from sdsim._commands.support import is_lacking
from sdsim._commands.table import COMMANDS
from sdsim._methods.presets import PRESETS
from sdsim._options.jobs import JOB, OUTPUT, RUN
from sdsim._options.method import MethodOptions
from sdsim._options.option import NAME, Option, options_of
from sdsim._options.reading import ReadingOptions
from sdsim._options.study import StudyOptions

_NAMED = Option(NAME, "The decision rule, which is one of {methods}.", by_metric=True)
PANELS = {
    "JOB": JOB,
    "STUDY": options_of(StudyOptions),
    "METHOD": {"method": _NAMED, **options_of(MethodOptions)},
    "RUN": RUN,
    "OUTPUT": OUTPUT,
    "READING": options_of(ReadingOptions),
}
FLAGS = {name: option for panel in PANELS.values() for name, option in panel.items()}
_TOGETHER = {**PANELS, "plot": ("plot", "figure_size", "dpi")}


def _expanded(names: str) -> list[str]:
    return [name for word in names.split() for name in _TOGETHER.get(word, [word])]


@cache
def flags_of(name: str) -> list[str]:
    """All that the command reads. Of a feature that it lacks, it then says why."""
    command = COMMANDS[name]
    without = _expanded(command.without)
    return [
        flag for flag in _expanded(f"{command.flags} json report author") if flag not in without
    ]


def helps_of(name: str) -> dict[str, str]:
    """For the command's own flags."""
    command = COMMANDS[name]
    hidden = set(_expanded(command.hidden)) - command.helps.keys()
    return {
        flag: command.helps.get(flag, FLAGS[flag].help).replace("{methods}", ", ".join(PRESETS))
        for flag in flags_of(name)
        if flag not in hidden and not is_lacking(name, flag)
    }


@cache
def keywords_of(name: str) -> list[str]:
    """What a program may give the command over a pipe. A cluster would take a socket."""
    command = COMMANDS[name]
    flags = (flag for flag in flags_of(name) if flag not in ("json", "scheduler"))
    return [*filter(None, [command.argument]), *command.keywords, *flags]
