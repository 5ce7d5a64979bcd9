"""A progress bar on standard error, which appears only in a terminal and on a long run."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

_DELAY = 1.0


@contextlib.contextmanager
def progress_bar(label: str, total: int, *, quiet: bool) -> Iterator[Callable[[int], None]]:
    """Yields a function to call with the amount of work done so far."""
    visible = not quiet and sys.stderr is not None and sys.stderr.isatty()
    start = time.monotonic()
    bar: Any = None
    with contextlib.ExitStack() as stack:

        def update(done: int) -> None:
            nonlocal bar
            if bar is None and visible and time.monotonic() - start > _DELAY:
                from rich.console import Console
                from rich.progress import Progress

                bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
                stack.enter_context(bar).add_task(label, total=total)
            if bar is not None:
                bar.update(bar.task_ids[0], completed=done)

        yield update
