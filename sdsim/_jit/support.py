"""What sdsim needs of Numba beyond its public interface, and what happens if that is gone."""

import contextlib
from collections.abc import Iterator
from typing import Any

import numba

from sdsim._base.errors import InputError

TESTED_UP_TO = (0, 68)


def known_options(**options: Any) -> dict[str, Any]:
    """Those that this Numba has. Each only saves time, so a kernel is right without it."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}


@contextlib.contextmanager
def blaming_a_later_numba() -> Iterator[None]:
    """With a Numba that sdsim was tested on, an error is our own and stays as it is."""
    try:
        yield
    except Exception as error:
        if numba.version_info.short <= TESTED_UP_TO:
            raise
        major, minor = TESTED_UP_TO
        raise InputError(
            f"The kernels do not compile with Numba {numba.__version__} ({type(error).__name__}). "
            f'Run: python -m pip install "numba<{major}.{minor + 1}"'
        ) from error
