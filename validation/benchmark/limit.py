"""Baselines, and a clock inside the kernels. Nothing else here looks behind the public API."""

import contextlib
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any
from unittest import mock

import numba
import numpy as np

from sdsim._engines import random
from sdsim._engines.scores import BATCH
from sdsim._jit.blocks import aligned
from sdsim._jit.compile import kernel
from sdsim._jit.lanes import WIDTH

from .timing import THREADS


@numba.njit(nogil=True)
def _plain_loop(generator: np.random.Generator, count: int) -> float:
    total = 0.0
    for _ in range(count):
        total += generator.standard_normal()
    return total


@numba.njit(nogil=True)
def _our_loop(state: np.ndarray, out: np.ndarray, count: int) -> None:
    for _ in range(count // out.size):
        random.fill_normals(state, out, len(out))


def _on_threads(work: Callable[[int], Any]) -> None:
    with ThreadPoolExecutor(THREADS) as pool:
        list(pool.map(work, range(THREADS)))


def plain_normals(count: int) -> None:
    """Numba's own generator, one normal at a time."""
    _on_threads(lambda seed: _plain_loop(np.random.default_rng(seed), count // THREADS))


def our_normals(count: int) -> None:
    """The generator of the kernels, and nothing else."""

    def work(seed: int) -> None:
        state = random.new_state()
        state[:] = random.stream_keys(seed, 0, WIDTH).T
        _our_loop(state, aligned(BATCH, WIDTH), count // THREADS)

    _on_threads(work)


@contextlib.contextmanager
def kernel_seconds() -> Iterator[list[tuple[str, float]]]:
    """Yields a list that fills with the name and the CPU time of each call of a kernel."""
    calls, original = list[tuple[str, float]](), kernel.__call__

    def timed(self: kernel, *arguments: Any) -> Any:
        start = time.thread_time()
        result = original(self, *arguments)
        calls.append((self.function.__name__, time.thread_time() - start))
        return result

    with mock.patch.object(kernel, "__call__", timed):
        yield calls
