"""Flat options, as flags and grids give them, sorted into a function's arguments."""

import inspect
from collections.abc import Callable, Iterable
from typing import Any

from sdsim._base.types import Json, Record
from sdsim._methods.method import METHOD_OPTIONS, Method
from sdsim._simulation.methods import WithOptions, methods_for
from sdsim._study.metrics import as_released
from sdsim._study.study import STUDY_OPTIONS, Study


def option_names(function: Callable[..., Any]) -> list[str]:
    parts = {"study": STUDY_OPTIONS, "method": ("method", *METHOD_OPTIONS)}
    return [
        name for key in inspect.signature(function).parameters for name in parts.get(key, [key])
    ]


def arguments_of(function: Callable[..., Any], options: Record) -> Json:
    parameters, rest = inspect.signature(function).parameters, dict(options)

    def take(names: Iterable[str]) -> Json:
        return {name: rest.pop(name) for name in names if name in rest}

    if "study" in parameters:
        rest["study"] = Study(**take(STUDY_OPTIONS))
    # A function without a default method chooses it from the data, and takes the rest itself.
    if "method" in parameters and parameters["method"].default is not None:
        name = rest.pop("method", parameters["method"].default)
        if "study" in parameters:
            rest["method"] = as_released(methods_for(rest["study"], name, take(METHOD_OPTIONS)))
        elif "data" in parameters:  # only the data know their metrics
            rest["method"] = WithOptions(name, take(METHOD_OPTIONS))
        else:
            rest["method"] = Method(name, **take(METHOD_OPTIONS))
    return rest


def call(function: Callable[..., Any], options: Record) -> Any:
    return function(**arguments_of(function, options))
