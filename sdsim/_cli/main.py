"""The entry point of the `sdsim` command. It takes charge of signals before any slow import."""

import gc
import os
import signal
import sys
import warnings

TYPE_CHECKING = False  # importing `typing` takes a few milliseconds
if TYPE_CHECKING:
    from typing import NoReturn

_signals: list[int] = []


def leave(status: int, message: str = "") -> "NoReturn":
    """At once: a thread may still be compiling, and standard output may be broken."""
    try:
        print(message, end="\n" if message else "", file=sys.stderr, flush=True)
        sys.stdout.flush()
    finally:
        os._exit(status)


def _interrupt(number: int, _: object) -> None:
    _signals.append(number)
    # A terminal that closes hangs up twice, and the second must not break into the clean-up.
    if len(_signals) == 1 or number == signal.SIGINT:
        raise KeyboardInterrupt


def _unraisable(details: "sys.UnraisableHookArgs") -> None:
    """Python drops an interrupt that lands in a callback, as imports have many."""
    if _signals:
        leave(130, "Interrupted.")
    sys.__unraisablehook__(details)


def _without_command(words: list[str]) -> int:
    from sdsim._base.version import __version__
    from sdsim._commands.table import COMMANDS

    if words == ["--version"]:
        print(f"sdsim {__version__}")
        return 0
    if words and words[0] not in ("-h", "--help"):
        print(
            f"Error: The command comes first, not {words[0]!r}. See sdsim --help.", file=sys.stderr
        )
        return 2
    print(f"Example:\n  {COMMANDS['power'].example}\n\nUsage: sdsim COMMAND [FLAGS]")
    print("Simulate and analyse bioequivalence studies, subject by subject.\n\nCommands:")
    for name, command in COMMANDS.items():
        print(f"  {name:<21}{command.help}")
    print("\nSee sdsim COMMAND --help for its flags, and sdsim --version for the version.")
    return 0 if words else 2


def run(words: list[str]) -> int:
    """One command line, to its exit status."""
    if words == ["--pipe"]:
        from sdsim._cli.pipe import serve

        return serve()
    if not words or words[0].startswith("-"):
        return _without_command(words)
    from sdsim._base.errors import InputError
    from sdsim._cli.parser import UsageError, in_flags, parse
    from sdsim._output.text import printable

    try:
        command, options, warnings = parse(words)
        from sdsim._cli.execute import execute

        return execute(command, options, warnings)
    except SystemExit as stop:
        return int(stop.code or 0)
    except BrokenPipeError:
        return 141
    except UsageError as error:
        message = printable(error)
    except InputError as error:
        message = in_flags(printable(error))
    except OSError as error:
        message = f"{printable(error)}. Check the disk and the output."
    except MemoryError:
        message = "out of memory. Use fewer threads or a smaller study."
    print(f"Error: {message}", file=sys.stderr)
    return 2


def main() -> None:
    try:
        # Being told to stop cleans up as Ctrl-C does.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, _interrupt)
        # So does a closed terminal, unless nohup has said to ignore that.
        if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) is not signal.SIG_IGN:
            signal.signal(signal.SIGHUP, _interrupt)
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a figure shows that itself
        sys.unraisablehook = _unraisable
        # The kernels need no BLAS threads, and starting them takes time and address space.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        # Imports make over 200,000 lasting objects and no garbage. A collection only costs time.
        gc.set_threshold(500_000)
        for stream in (sys.stdout, sys.stderr):
            if hasattr(stream, "reconfigure"):
                stream.reconfigure(errors="backslashreplace")
        status = run(sys.argv[1:])
    except BrokenPipeError:  # while the list of commands is printed
        status = 141
    except BaseException:
        if not _signals:  # an interrupted import can end in any error
            raise
    if _signals:
        leave(130, "Interrupted.")
    # Every file is closed by now, and tearing Numba down would take longer than a simulation.
    leave(status)
