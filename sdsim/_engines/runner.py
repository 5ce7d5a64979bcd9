"""Spread work over threads or an executor. The result never depends on how it is spread."""

import collections
import contextlib
import itertools
import math
import os
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent import futures
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any, TypedDict, TypeVar

import numpy as np

from sdsim._base import values
from sdsim._base.errors import InputError, without_effect
from sdsim._base.types import Json, Values
from sdsim._engines.table import ENGINES, GOLD_STANDARD
from sdsim._jit.blocks import BLOCK
from sdsim._options.jobs import checked
from sdsim._output.progress import progress_bar

T = TypeVar("T")
Item = TypeVar("Item")
DEFAULT_NSIMS = 1_000_000
DEFAULT_SEED = 123456
_worker = threading.local()
# glibc hands freed blocks back to the system until it has freed a larger one. Without this one,
# every chunk would fault its pages in again, which slows the rules that run in NumPy.
np.empty(2**24, np.uint8)


class Sampling(TypedDict, total=False):
    nsims: float | None
    seed: int | None
    threads: int | None
    executor: futures.Executor | None
    quiet: bool


class _Engine(TypedDict, total=False):
    engine: str


class RunKeywords(_Engine, Sampling):
    """The keywords of every job that simulates."""


@dataclass(frozen=True)
class Run:
    engine: str
    nsims: int
    seed: int
    threads: int
    executor: futures.Executor | None
    quiet: bool
    idle: tuple[str, ...] = ()  # warnings of options that this engine has no use for
    rough: bool = False  # an integral is not refined, and so has no bound on its error
    passes_only: bool = False  # the shares of the single criteria are not wanted
    real: bool = False  # the defaults of a method are those of `analyze`

    def keywords(self) -> Json:
        """With which another job runs in the same way."""
        own = ("idle", "rough", "passes_only", "real")
        return {name: value for name, value in vars(self).items() if name not in own}

    @property
    def simulates(self) -> bool:
        return ENGINES[self.engine].sampler is not None

    def spreads(self, jobs: int) -> bool:
        """With many jobs each thread takes its own, so one prepares while another simulates."""
        return self.executor is not None or jobs >= 4 * self.threads


def run_of(
    engine: str = GOLD_STANDARD,
    nsims: object = None,
    seed: object = None,
    threads: object = None,
    executor: Any = None,
    quiet: bool = False,
) -> Run:
    if threads is None:
        affinity = getattr(os, "sched_getaffinity", None)
        threads = len(affinity(0)) if affinity else os.cpu_count() or 1
    if hasattr(executor, "get_executor"):
        from sdsim._engines.cluster import executor_of

        executor = executor_of(executor)
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError(
            f"executor {values.shown(executor)} has no submit method. "
            "Pass a concurrent.futures executor, or sdsim.connect(address)."
        )
    engine, idle = values.choice("engine", engine, ENGINES), []
    if ENGINES[engine].sampler is None:
        reason = f"on engine {engine}, which simulates nothing"
        idle = without_effect(reason, nsims=nsims, seed=seed, executor=executor)
    return Run(
        engine,
        checked("nsims", nsims, DEFAULT_NSIMS),
        checked("seed", seed, DEFAULT_SEED),
        checked("threads", threads),
        executor,
        checked("quiet", quiet, False),
        tuple(idle),
    )


def _in_worker() -> bool:
    """Whether this is one of our threads. It then stops here if its caller has given up."""
    stop = getattr(_worker, "stop", None)
    if stop is not None and stop.is_set():
        raise futures.CancelledError
    return stop is not None


def ordered_map(
    function: Callable[[Item], T], items: Iterable[Item], run: Run, window: int = 4
) -> Generator[T]:
    """Like `map`, with `window` tasks in flight a thread. Ctrl-C reaches the caller at once."""
    if _in_worker():
        yield from map(function, items)
        return
    stop = threading.Event()
    executor = run.executor or futures.ThreadPoolExecutor(
        run.threads, "sdsim", lambda: setattr(_worker, "stop", stop)
    )
    window = 256 if run.executor else window * run.threads
    tasks = (executor.submit(function, item) for item in items)
    pending: collections.deque[futures.Future[T]] = collections.deque()
    try:
        while True:
            pending.extend(itertools.islice(tasks, window - len(pending)))
            if not pending:
                return
            # Windows cannot interrupt a wait that has no timeout.
            if futures.wait([pending[0]], timeout=0.2).done:
                yield pending.popleft().result()
    finally:
        stop.set()
        for task in pending:
            task.cancel()
        if run.executor is None:
            executor.shutdown(wait=not pending)


def _indices(span: range) -> np.ndarray:
    _in_worker()
    return np.arange(span.start, span.stop, dtype=np.uint64)


def _split(span: range, size: int) -> Iterator[range]:
    return (span[first : first + size] for first in range(0, len(span), size))


def added(first: Values, second: Values) -> Values:
    """Counts are numbers, arrays, or lists and named tuples of those, which add up in parts."""
    if isinstance(first, tuple):
        return type(first)(*map(added, first, second))
    return list(map(added, first, second)) if isinstance(first, list) else first + second


def _sum_chunks(work: Callable[[np.ndarray], T], chunk: int, span: range) -> T:
    return reduce(added, (work(_indices(part)) for part in _split(span, chunk)))


def _apply(work: Callable[[np.ndarray], T], span: range) -> T:
    return work(_indices(span))


def _with_progress(
    function: Callable[[range], T], span: range, size: int, run: Run
) -> Generator[T]:
    with (
        progress_bar("Simulating", len(span), quiet=run.quiet or _in_worker()) as update,
        contextlib.closing(ordered_map(function, _split(span, size), run)) as results,
    ):
        for index, result in enumerate(results, 1):
            update(index * size)
            yield result


def each_chunk(work: Callable[[np.ndarray], T], chunk: int, run: Run) -> Generator[T]:
    """`work` on the indices of the run's studies, a chunk at a time and in order."""
    return _with_progress(partial(_apply, work), range(run.nsims), chunk, run)


def add_up(work: Callable[[np.ndarray], T], chunk: int, cost: float, run: Run) -> T:
    """The sum of `work` over the run's studies. It must count, so that sums are exact."""
    span = range(run.nsims)
    # A task for another machine must outweigh its journey.
    most = max(chunk, (5e8 if run.executor else 1.5e7) / cost)
    # Equal tasks, as many for each thread, so that no thread waits at the end.
    rounds = max(4, math.ceil(len(span) / most / run.threads))
    size = max(len(span) / (rounds * run.threads), min(chunk, 1e6 / cost))
    task = partial(_sum_chunks, work, chunk)
    with contextlib.closing(
        _with_progress(task, span, (int(size) // BLOCK + 1) * BLOCK, run)
    ) as parts:
        return reduce(added, parts)
