"""Compile kernels on first use and cache them where the user can write.

Numba's own cache misses an edit to a callee in another file. Here the cache folder is named
after a hash of every compiled source, so a stale kernel can never be found. Numba also runs
whatever machine code it finds, so each kernel's files are held against a checksum first.
"""

import contextlib
import functools
import hashlib
import os
import shutil
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar

import numba
import platformdirs

from sdsim._base.errors import InputError
from sdsim._jit.support import blaming_a_later_numba, known_options

if numba.config.DISABLE_JIT:
    raise InputError(
        "NUMBA_DISABLE_JIT is set, but sdsim's kernels work on vectors that exist only in compiled "
        "code. Unset it, or use engine analytic."
    )

with blaming_a_later_numba():
    from numba.core import event

    from sdsim._jit import lanes  # noqa: F401  (kernels need it, and it leans on Numba the most)

_PACKAGE = Path(__file__).parent.parent
_COMPILED_PACKAGES = ("_jit", "_models", "_methods", "_engines")
# Without reference counts a call costs nothing; the price is that callers allocate.
_OPTIONS = {"error_model": "numpy", **known_options(_nrt=False, no_cfunc_wrapper=True)}
_MERGED, _HIDDEN = known_options(forceinline=True), known_options(no_cpython_wrapper=True)
_first_use = threading.Lock()


def inline(function: Callable[..., Any]) -> Any:
    """A part of a kernel that is merged into its callers."""
    return numba.njit(**_MERGED, **_HIDDEN, **_OPTIONS)(function)


def routine(function: Callable[..., Any]) -> Any:
    """A part of a kernel that is too large to merge."""
    return numba.njit(**_HIDDEN, **_OPTIONS)(function)


def shared(*functions: Callable[..., Any]) -> None:
    """Let kernels call these plain Python functions."""
    for function in functions:
        numba.extending.register_jitable(**_MERGED, **_OPTIONS)(function)


@functools.cache
def cache_folder() -> Path:
    digest = hashlib.sha256(f"{numba.__version__} {_PACKAGE}".encode())
    digest.update(f"{numba.config.CPU_NAME} {numba.config.CPU_FEATURES}".encode())
    for package in _COMPILED_PACKAGES:
        for source in sorted((_PACKAGE / package).glob("*.py")):
            digest.update(source.read_bytes())
    root = os.environ.get("SDSIM_CACHE_DIR") or platformdirs.user_cache_dir("sdsim", False)
    return Path(root) / digest.hexdigest()[:16]


class _Announcer(event.Listener):
    """Says once why the first run is slow. Numba fires the event only on a cache miss."""

    said: ClassVar[set[str]] = set()
    reason = "this calculation for its first use"

    def on_start(self, _: Any) -> None:
        if self.reason not in self.said and sys.stderr is not None:
            self.said.add(self.reason)
            print(f"sdsim: compiling {self.reason} ...", file=sys.stderr)

    def on_end(self, _: Any) -> None:
        pass


class kernel:
    """Decorates a function that Python calls. It runs without the GIL and allocates nothing.

    It is compiled apart for each choice of arguments that are None, without the code for those.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self.compiled: dict[int, Any] = {}

    def __call__(self, *arguments: Any) -> Any:
        variant = sum(1 << at for at, argument in enumerate(arguments) if argument is None)
        if variant not in self.compiled:
            with (
                _first_use,
                blaming_a_later_numba(),
                event.install_listener("numba:compile", _Announcer()),
            ):
                if variant not in self.compiled:
                    signature = tuple(map(numba.typeof, arguments))
                    self.compiled[variant] = self._compile(signature, variant)
        return self.compiled[variant](*arguments)

    def _compile(self, signature: tuple[Any, ...], variant: int) -> Any:
        folder = cache_folder() / f"{self.function.__module__}.{self.function.__name__}.{variant}"
        try:
            return self._cached(signature, folder)
        except numba.core.errors.NumbaError:
            raise
        except Exception as error:
            # A damaged, full or read-only cache must cost time, never a result.
            is_taken = isinstance(error, FileExistsError) and os.access(folder, os.W_OK)
            if not is_taken and isinstance(error, OSError | RuntimeError):
                cause = getattr(error, "strerror", None) or "no permission"
                _Announcer.reason = (
                    f"in every run, as the cache {cache_folder().parent} cannot be written "
                    f"({cause}). Set SDSIM_CACHE_DIR to a folder that can"
                )
            if not is_taken:  # by another process, which is filling it just now
                shutil.rmtree(folder, ignore_errors=True)
            return _finish(numba.njit(nogil=True, **_OPTIONS)(self.function), signature)

    def _cached(self, signature: tuple[Any, ...], folder: Path) -> Any:
        seal = folder / "checksum"
        if not (seal.exists() and seal.read_bytes() == _checksum(folder)):
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir(parents=True)  # fails if damaged files could not be removed
        with contextlib.ExitStack() as stack:
            stack.callback(setattr, numba.config, "CACHE_DIR", numba.config.CACHE_DIR)
            numba.config.CACHE_DIR = str(folder)
            dispatcher = numba.njit(nogil=True, cache=True, **_OPTIONS)(self.function)
        if _finish(dispatcher, signature).stats.cache_misses:
            seal.write_bytes(_checksum(folder))
        return dispatcher


def _checksum(folder: Path) -> bytes:
    digest = hashlib.sha256()
    for path in sorted(folder.rglob("*.nb[ci]")):
        digest.update(path.read_bytes())
    return digest.hexdigest().encode()


def _finish(dispatcher: Any, signature: tuple[Any, ...]) -> Any:
    dispatcher.compile(signature)
    dispatcher.disable_compile()
    return dispatcher
