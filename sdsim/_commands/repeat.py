"""The command, or failing that the Python call, that gives a result again."""

import os
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._base.shell import command_line, dashed
from sdsim._base.types import Json, Record
from sdsim._commands.flags import FLAGS, flags_of
from sdsim._commands.table import COMMANDS
from sdsim._layouts.layout import Layout
from sdsim._methods.custom import Rule
from sdsim._methods.method import METHOD_OPTIONS, Method, Unnamed, methods_of
from sdsim._simulation.methods import WithOptions, methods_for
from sdsim._study.metrics import UNNAMED, as_released
from sdsim._study.study import Study


class _NoFlag(Exception):
    """A value that only Python can give."""


def _word(value: object, depth: int = 0) -> str:
    if isinstance(value, Mapping) and not depth:
        return ",".join(f"{key}={_word(item, 1)}" for key, item in value.items())
    if isinstance(value, list | tuple) and not depth:
        return ",".join(_word(item, 1) for item in value)
    if isinstance(value, tuple) and all(isinstance(item, float) for item in value):
        return "/".join(map(str, value))  # the groups of one metric
    if isinstance(value, Rule) or not isinstance(value, str | int | float | os.PathLike):
        raise _NoFlag
    return str(value)


def method_flags(methods: Mapping[str, Method]) -> Json | None:
    """The options that make these methods of the metrics. None if flags cannot."""
    if any(isinstance(each.name, Rule) for each in methods.values()):
        return None
    names, options = {name: each.name for name, each in methods.items()}, {}
    for key in METHOD_OPTIONS:
        if given := {name: x.to_dict()[key] for name, x in methods.items() if key in x.to_dict()}:
            is_by_metric = FLAGS[key].by_metric and UNNAMED not in methods
            options[key] = given if is_by_metric else next(iter(given.values()))
    try:
        is_same = methods_of(names, options) == methods
    except InputError:  # one metric's options do not suit another
        return None
    return {"method": as_released(names), **options} if is_same else None


def _method_options(method: object, study: Study | None) -> Json:
    if isinstance(method, Method):
        found = method.to_dict()
        return {"method": found.pop("name"), **found}
    if isinstance(method, WithOptions):
        return ({} if isinstance(method.method, Unnamed) else {"method": method.method}) | dict(
            method.options
        )
    if study is None or isinstance(method, str):
        return {"method": method}
    if options := method_flags(methods_for(study, method)):
        return options
    raise _NoFlag


def _words_of(name: str, value: object) -> Iterator[str]:
    option, flag = FLAGS[name], dashed(name)
    if option.kind.is_list and isinstance(value, tuple) and isinstance(value[0], tuple):
        value = "/".join(map(_word, value))
    if option.kind.metavar:
        for each in value if option.adds_up and isinstance(value, list | tuple) else [value]:
            yield from (flag, _word(each))
    elif values.switch(name, value):
        yield flag
    elif option.kind.negatable:
        yield f"--no-{flag[2:]}"


def _in_python(name: str, value: object) -> str:
    if value is ...:  # a table, which the result does not keep
        return name
    if isinstance(value, Study):
        value = ", ".join(f"{key}={each!r}" for key, each in value.to_dict().items())
        return f"{name}=Study({value})"
    value = os.fspath(value) if isinstance(value, os.PathLike) else value
    return f"{name}={value.to_dict() if isinstance(value, Layout) else value!r}"


class Call(NamedTuple):
    command: str
    arguments: Record

    def _command_line(self) -> str:
        rest = dict(self.arguments)
        files, study = rest.pop(COMMANDS[self.command].argument or "", []), rest.pop("study", None)
        files = [_word(each, 1) for each in (files if isinstance(files, list | tuple) else [files])]
        options = {key: x for key, x in vars(study).items() if x is not None} if study else {}
        if "method" in rest:
            options |= _method_options(rest.pop("method"), study)
        options |= rest
        if isinstance(layout := options.get("layout"), Layout):
            options |= layout._options or {}
        if not options.keys() <= set(flags_of(self.command)):
            raise _NoFlag
        words = [f"./{each}" if each.startswith("-") else each for each in files]
        words += [word for name, value in options.items() for word in _words_of(name, value)]
        return command_line(["sdsim", self.command, *words])

    def __str__(self) -> str:
        try:
            return self._command_line()
        except _NoFlag:
            given = ", ".join(_in_python(name, value) for name, value in self.arguments.items())
            return f"from sdsim import *; {self.command.replace('-', '_')}({given})"
