"""What all results share: a report and a form that JSON can hold."""

import dataclasses
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sdsim._base.version import __version__

# Field metadata for what is of use in Python alone.
NOT_IN_JSON = {"json": False}


def plain(value: Any) -> Any:
    """Lists, dicts and scalars only, with None for whatever is not finite."""
    if hasattr(value, "to_dict"):
        return value.to_dict()
    if dataclasses.is_dataclass(value):
        return fields_of(value)
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def fields_of(instance: Any) -> dict[str, Any]:
    fields = [each for each in dataclasses.fields(instance) if each.metadata.get("json", True)]
    # A subclass's own fields hold the answer, so they go before the inherited inputs.
    own = vars(type(instance)).get("__annotations__", {})
    fields.sort(key=lambda each: each.name not in own)
    return {each.name: plain(getattr(instance, each.name)) for each in fields}


def given_fields(instance: Any) -> dict[str, Any]:
    return {name: value for name, value in fields_of(instance).items() if value is not None}


@dataclass(frozen=True, kw_only=True, repr=False)
class Result(ABC):
    warnings: tuple[str, ...] = ()
    version: str = __version__

    @abstractmethod
    def _report(self) -> str: ...

    def _sources(self) -> tuple[str, ...]:
        """The files that were read, which nothing may write over."""
        return ()

    def __repr__(self) -> str:
        return self._report()

    def to_dict(self) -> dict[str, Any]:
        """The result and its inputs, as `--json` prints them."""
        return fields_of(self)
