"""The harness and the examples, which a wheel has within the package and a checkout beside it."""

import importlib
import importlib.util
import sys
from pathlib import Path
from types import ModuleType

from sdsim._base.errors import InputError

PACKAGE = Path(__file__).parents[1]
_NAME = "_sdsim_validation"  # not validation, which may be a package of the user's


def _lacking(what: str) -> InputError:
    return InputError(f"This installation lacks {what}. Install sdsim again.")


def shipped(name: str) -> Path:
    for folder in (PACKAGE / "_shipped" / name, PACKAGE.parent / name):
        if (folder / ("README.md" if name == "examples" else "harness.py")).is_file():
            return folder
    raise _lacking(f"its folder {name}")


def of_the_harness(module: str) -> ModuleType:
    if _NAME not in sys.modules:
        spec = importlib.util.spec_from_file_location(_NAME, shipped("validation") / "__init__.py")
        assert spec and spec.loader
        sys.modules[_NAME] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules[_NAME])
    try:
        return importlib.import_module(f"{_NAME}.{module}")
    except ModuleNotFoundError as error:
        raise _lacking(f"the module {str(error.name).replace(_NAME, 'validation')}") from error
