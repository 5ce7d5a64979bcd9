"""Libraries that load only when a file needs them."""

import importlib
from types import ModuleType

from sdsim._base import values
from sdsim._base.errors import InputError


def library(module: str, purpose: str, package: str = "") -> ModuleType:
    """If it fails to load, the error blames the installation rather than the user's file."""
    try:
        return importlib.import_module(module)
    except Exception as error:  # a broken binary can raise anything
        package = package or module.partition(".")[0].replace("_", "-")
        raise InputError(
            f"{purpose} needs the library {package}, which does not load ({values.shown(error)}). "
            f"Run: python -m pip install {package} --force-reinstall"
        ) from None
