"""What every command's function does around its own work."""

import functools
import inspect
import os
import typing
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, ParamSpec, TypeVar

from sdsim._base import values
from sdsim._base.docstrings import with_parameters
from sdsim._base.errors import warn
from sdsim._base.types import Record
from sdsim._commands.flags import helps_of
from sdsim._commands.repeat import Call
from sdsim._commands.support import check_support
from sdsim._commands.table import COMMANDS
from sdsim._engines.table import GOLD_STANDARD
from sdsim._methods.method import Method, Unnamed
from sdsim._output.result import Result
from sdsim._output.text import as_sentence
from sdsim._study.study import as_study

P = ParamSpec("P")
R = TypeVar("R")
_NO_PART_OF_THE_RESULT = ("threads", "executor", "quiet", "per_study", "tidy", "overwrite")
_IN_PYTHON = {
    "study": "A `Study`, which holds the design and the true parameters.",
    "executor": "An executor of concurrent.futures, or one from `connect`, which does the work. "
    "The result is the same as without it.",
}


def _kept(name: str, value: object) -> Any:
    """A result keeps the names of files, but no data."""
    files = value if isinstance(value, list | tuple) else [value]
    if name == "table" and callable(value):
        return ...
    if hasattr(value, "columns") or (
        name == "data" and not all(isinstance(x, str | os.PathLike) for x in files)
    ):
        return ...
    return values.in_python(value)


def call_of(command: str, arguments: Record) -> Call:
    kept = {
        name: _kept(name, value)
        for name, value in arguments.items()
        if not (value is None or name in _NO_PART_OF_THE_RESULT or isinstance(value, Unnamed))
    }
    return Call(command, kept)


def _methods_in(given: object) -> list[Method]:
    each = given.values() if isinstance(given, Mapping) else [given]
    return [method for method in each if isinstance(method, Method)]


def _spelled_out(function: Callable[..., object]) -> inspect.Signature:
    """With each key of an unpacked TypedDict as a keyword, so that `help` shows it."""
    signature = inspect.signature(function)
    *named, last = signature.parameters.values()
    if typing.get_origin(last.annotation) is not typing.Unpack:
        return signature
    for name, kind in typing.get_args(last.annotation)[0].__annotations__.items():
        default = False if kind is bool else GOLD_STANDARD if name == "engine" else None
        named.append(inspect.Parameter(name, last.KEYWORD_ONLY, default=default, annotation=kind))
    return signature.replace(parameters=named)


def job(function: Callable[P, R]) -> Callable[P, R]:
    """It refuses what the command lacks, and its docstring gains the help of its options.

    Its result warns, and knows the call that repeats it.
    """
    command, signature = function.__name__.replace("_", "-"), _spelled_out(function)
    helps = {**_IN_PYTHON, **helps_of(command), **COMMANDS[command].keywords}
    is_open = any(each.kind is each.VAR_KEYWORD for each in signature.parameters.values())

    @functools.wraps(function)
    def run(*positional: P.args, **keywords: P.kwargs) -> R:
        if not is_open:
            values.refuse_unknown(keywords, signature.parameters)
        given = dict(zip(signature.parameters, positional, strict=False)) | keywords
        if "study" in given:
            check_support(command, vars(as_study(given["study"])))
            for method in _methods_in(given.get("method")):
                # A result of two stages names the group model of their pooled analysis.
                check_support(command, vars(method) | {"group_model": None})
        result = function(*positional, **keywords)
        if not isinstance(result, Result):
            return result
        warnings = (*map(as_sentence, result._caveats()), *result.warnings)
        warn(warnings)
        return replace(result, warnings=warnings, _call=call_of(command, given))

    described = {name: helps[name] for name in signature.parameters if name in helps}
    run.__doc__ = with_parameters(function.__doc__, described)
    run.__signature__ = signature  # type: ignore[attr-defined]
    return run
