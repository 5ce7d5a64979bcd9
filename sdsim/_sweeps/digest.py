"""What a user's rule consists of, so that a saved sweep notices when it has changed."""

import functools
import sys
import sysconfig
import types
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from sdsim._methods.custom import Rule

_INSTALLED = tuple({sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")})


def _is_library(module: object) -> bool:
    """Its code counts by name alone. The code of the user's own modules is followed."""
    name = getattr(module, "__name__", "__main__")
    file = getattr(module, "__file__", None)
    return name != "__main__" and (file is None or file.startswith(_INSTALLED))


def _codes(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _codes(constant)


def _inside(function: types.FunctionType) -> list[Any]:
    """Its instructions without their line numbers, and every value that they can reach."""
    names = [name for code in _codes(function.__code__) for name in code.co_names]
    used = {name: function.__globals__[name] for name in names if name in function.__globals__}
    cells = [cell.cell_contents for cell in function.__closure__ or ()]
    modules = [x for x in (*used.values(), *cells) if isinstance(x, types.ModuleType)]
    reached = [vars(x).get(name) for x in modules if not _is_library(x) for name in names]
    return [function.__code__, function.__defaults__, function.__kwdefaults__, used, cells, reached]


def _parts(value: object) -> Any:
    """What a value holds, as a list; or for a plain one its text."""
    module = sys.modules.get(getattr(value, "__module__", None) or "")
    if isinstance(value, Rule):
        return [value.name, vars(value)]
    if isinstance(value, types.FunctionType):
        named = _is_library(module) and not value.__closure__
        return f"{value.__module__}.{value.__qualname__}" if named else _inside(value)
    if isinstance(value, types.CodeType):
        return [value.co_code, value.co_names, value.co_consts]
    if isinstance(value, types.ModuleType):
        return value.__name__
    if isinstance(value, type):
        return repr(value) if _is_library(module) else [value.__bases__, dict(vars(value))]
    if isinstance(value, types.MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, np.ndarray | np.random.RandomState):
        return [value.tolist()] if isinstance(value, np.ndarray) else "random state"
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, set | frozenset):
        return sorted(value, key=repr)
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, str | bytes | int | float | None):
        return repr(value)
    try:
        return [type(value), value.__reduce_ex__(2)]
    except Exception:  # at worst its text has an address, and the rule counts as changed
        return repr(value)


def contents(value: object, within: tuple[int, ...] = ()) -> Any:
    """Nested lists of text."""
    if id(value) in within:
        return "itself"
    parts = _parts(value)
    return parts if isinstance(parts, str) else [contents(x, (*within, id(value))) for x in parts]


def rules_in(value: object) -> Iterator[Rule]:
    if isinstance(value, Rule):
        yield value
    elif isinstance(value, Mapping | list):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from rules_in(item)
