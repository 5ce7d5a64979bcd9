"""The entry point of the `sdsim` command. It takes charge of signals before any slow import."""

import os
import signal
import sys

TYPE_CHECKING = False  # importing `typing` takes a few milliseconds
if TYPE_CHECKING:
    from typing import NoReturn

_signals: list[int] = []


def leave(status: int, message: str = "") -> "NoReturn":
    """At once: a thread may still be compiling, and standard output may be broken."""
    try:
        print(message, end="\n" if message else "", file=sys.stderr, flush=True)
    finally:
        os._exit(status)


def _interrupt(number: int, _: object) -> None:
    _signals.append(number)
    raise KeyboardInterrupt


def _unraisable(details: "sys.UnraisableHookArgs") -> None:
    """Python drops an interrupt that lands in a callback, as imports have many."""
    if _signals:
        leave(130, "Interrupted.")
    sys.__unraisablehook__(details)


def main() -> None:
    try:
        # Being told to stop cleans up as Ctrl-C does.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, _interrupt)
        sys.unraisablehook = _unraisable
        # The kernels need no BLAS threads, and starting them takes time and address space.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        for stream in (sys.stdout, sys.stderr):
            if hasattr(stream, "reconfigure"):
                stream.reconfigure(errors="backslashreplace")
        from sdsim._cli.parser import build

        build()(prog_name="sdsim")
    except BaseException:
        # An interrupted import can end in any error.
        if _signals:
            leave(130, "Interrupted.")
        raise
