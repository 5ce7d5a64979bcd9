"""Clocks for a call, for R and for a fresh process."""

import contextlib
import functools
import os
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

from ..harness import ROOT

THREADS = 2
Figures = Iterator[tuple[str, str, str]]  # what, measured, target
# R runs at its best: nothing limits the threads of its BLAS.
_R_ENVIRONMENT = {key: value for key, value in os.environ.items() if not key.endswith("_THREADS")}


def once(call: Callable[[], Any]) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def in_turns(*calls: Callable[[], Any], rounds: int) -> list[tuple[float, ...]]:
    """Warm times of each call. They take turns, so that a busy moment hits them alike."""
    return list(zip(*[[once(call) for call in calls] for _ in range(rounds + 1)][1:], strict=True))


def medians(*calls: Callable[[], Any], rounds: int = 7) -> list[float]:
    return [statistics.median(each) for each in in_turns(*calls, rounds=rounds)]


def rscript(code: str) -> "subprocess.CompletedProcess[str]":
    return subprocess.run(
        ["Rscript", "-e", code], capture_output=True, text=True, check=False, env=_R_ENVIRONMENT
    )


@functools.cache
def r_version(package: str) -> str | None:
    """None if R or the package is absent."""
    if shutil.which("Rscript") is None:
        return None
    done = rscript(f'cat(as.character(packageVersion("{package}")))')
    return None if done.returncode else done.stdout


def r_blas() -> str:
    if shutil.which("Rscript") is None:
        return "absent"
    return "/".join(rscript('cat(extSoftVersion()["BLAS"])').stdout.split("/")[-2:]) or "unknown"


@contextlib.contextmanager
def r_session(package: str, setup: str = "") -> Iterator[Callable[[str], None]]:
    """Yields a function that runs code in one R process, so that R is timed warm."""
    pipe = subprocess.PIPE
    with subprocess.Popen(
        ["R", "--no-echo", "--vanilla"],
        stdin=pipe,
        stdout=pipe,
        stderr=subprocess.DEVNULL,
        text=True,
        env=_R_ENVIRONMENT,
    ) as r:

        def run(code: str) -> None:
            assert r.stdin and r.stdout
            print(
                f'invisible({{{code}}}); cat("\\nfinished\\n"); flush(stdout())',
                file=r.stdin,
                flush=True,
            )
            if "finished\n" not in iter(r.stdout.readline, ""):
                raise RuntimeError(f"R failed on {code}")

        run(f"library({package}); {setup}")
        yield run


def python(*arguments: str, **environment: str) -> str:
    done = subprocess.run(
        [sys.executable, *arguments],
        cwd=ROOT,
        env=os.environ | environment,
        capture_output=True,
        text=True,
        check=True,
    )
    return done.stdout


def peak_megabytes(code: str) -> float | None:
    """Of a fresh process that runs this code, where Linux reports it."""
    if sys.platform != "linux":
        return None
    report = "print(next(line.split()[1] for line in open('/proc/self/status') if 'VmHWM' in line))"
    return int(python("-c", f"import sdsim\n{code}\n{report}").split()[-1]) / 1024
