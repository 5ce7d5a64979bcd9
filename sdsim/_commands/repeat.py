"""The command, or failing that the Python call, that gives a result again."""

import inspect
from collections.abc import Mapping
from typing import Any, NamedTuple

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._base.shell import command_line, dashed
from sdsim._commands.flags import FLAGS
from sdsim._commands.table import function_of
from sdsim._methods.custom import Rule
from sdsim._methods.method import METHOD_OPTIONS, Method, Unnamed
from sdsim._output.page import Code, Section
from sdsim._simulation.methods import methods_for, unwrapped
from sdsim._study.study import Study

_NO_PART_OF_THE_RESULT = ("threads", "executor", "quiet", "per_study", "tidy", "unknown")


class _NoFlag(Exception):
    """A value that only Python can give."""


def _word(value: Any, depth: int = 0) -> str:
    if isinstance(value, Mapping) and not depth:
        return ",".join(f"{key}={_word(item, 1)}" for key, item in value.items())
    if isinstance(value, list | tuple) and not depth:
        return ",".join(_word(item, 1) for item in value)
    if isinstance(value, Rule) or not isinstance(value, str | int | float):
        raise _NoFlag
    return str(value)


def _method_options(method: Any, study: Study | None) -> dict[str, Any]:
    if isinstance(method, Method):
        found = method.to_dict()
        return {"method": found.pop("name"), **found}
    if study is None or isinstance(method, str):
        return {"method": method}
    methods = methods_for(study, method)
    options = {"method": {name: each.name for name, each in methods.items()}}
    for key in METHOD_OPTIONS:
        given = {name: x.to_dict()[key] for name, x in methods.items() if key in x.to_dict()}
        if given:
            same = len(set(given.values())) == 1 and key not in ("alpha", "theta1", "theta2")
            options[key] = next(iter(given.values())) if same else given
    try:
        if unwrapped(methods_for(study, options["method"], {**options, "method": None})) == methods:
            return options
    except InputError:
        pass
    raise _NoFlag


class Call(NamedTuple):
    command: str
    arguments: Mapping[str, Any]

    def _flags(self) -> str:
        options = dict(self.arguments)
        words, study = ["sdsim", self.command], options.pop("study", None)
        if "data" in options:
            file = _word(options.pop("data"))
            words.append(f"./{file}" if file.startswith("-") else file)
        first = study.to_dict() if study else {}
        if "method" in options:
            first |= _method_options(options.pop("method"), study)
        for name, value in (first | options).items():
            flag = dashed(name)
            if FLAGS[name].adds_up and isinstance(value, list | tuple):
                words += [word for each in value for word in (flag, _word(each))]
            elif FLAGS[name].metavar not in ("", "/"):
                words += [flag, _word(value)]
            elif values.switch(name, value):
                words.append(flag)
            elif FLAGS[name].metavar:
                words.append(f"--no-{flag[2:]}")
        return command_line(words)

    def __str__(self) -> str:
        try:
            return self._flags()
        except _NoFlag:
            given = (f"{name}={value!r}" for name, value in self.arguments.items())
            call = f"{self.command.replace('-', '_')}({', '.join(given)})"
            return "from sdsim import *; " + call.replace("data=Ellipsis", "data")


def call_of(command: str, arguments: Mapping[str, Any]) -> Call:
    """From a job's arguments, without those that are at their default."""
    parameters = inspect.signature(function_of(command)).parameters

    def counts(name: str, value: Any) -> bool:
        if name not in parameters or name in _NO_PART_OF_THE_RESULT or isinstance(value, Unnamed):
            return False
        default = parameters[name].default
        return type(value) is not type(default) or value != default

    given = {name: x.tolist() if hasattr(x, "tolist") else x for name, x in arguments.items()}
    return Call(command, {name: value for name, value in given.items() if counts(name, value)})


def repeat_section(result: Any, *paragraphs: str) -> Section:
    closing = f"The figures are from sdsim {result.version}, and this gives them again:"
    return Section(
        "Methods" if paragraphs else "To repeat it", [*paragraphs, closing, Code(str(result._call))]
    )
