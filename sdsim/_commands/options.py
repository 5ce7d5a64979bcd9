"""Flat options, as flags and grids give them, sorted into a function's arguments."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any

from sdsim._methods.method import METHOD_OPTIONS, Method
from sdsim._simulation.methods import methods_for, unwrapped
from sdsim._study.study import Study

STUDY_OPTIONS = tuple(each.name for each in fields(Study))


def option_names(function: Callable[..., Any]) -> list[str]:
    parts = {"study": STUDY_OPTIONS, "method": ("method", *METHOD_OPTIONS)}
    return [
        name for key in inspect.signature(function).parameters for name in parts.get(key, [key])
    ]


def call(function: Callable[..., Any], options: Mapping[str, Any]) -> Any:
    parameters, rest = inspect.signature(function).parameters, dict(options)

    def take(names: tuple[str, ...]) -> dict[str, Any]:
        return {name: rest.pop(name) for name in names if name in rest}

    if "study" in parameters:
        rest["study"] = Study(**take(STUDY_OPTIONS))
    # A function without a default method chooses it from the data, and takes the rest itself.
    if "method" in parameters and parameters["method"].default is not None:
        name = rest.pop("method", parameters["method"].default)
        if "study" in parameters:
            rest["method"] = unwrapped(methods_for(rest["study"], name, take(METHOD_OPTIONS)))
        else:
            rest["method"] = Method(name, **take(METHOD_OPTIONS))
    return function(**rest)
