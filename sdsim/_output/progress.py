"""A progress bar for a long run, in a terminal or in a notebook."""

import contextlib
import itertools
import sys
import time
from collections.abc import Callable, Collection, Iterator
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")
Update = Callable[[int], None]
_DELAY, _REFRESH = 1.0, 0.2
_showing: ContextVar[bool] = ContextVar("showing", default=False)
_step_done: ContextVar[Callable[[], None] | None] = ContextVar("step_done", default=None)


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return hasattr(ipython and ipython.get_ipython(), "kernel")


def _terminal_bar(label: str, total: int | None, stack: contextlib.ExitStack) -> Update:
    from rich.console import Console
    from rich.progress import BarColumn, Progress

    columns = (
        Progress.get_default_columns()
        if total
        else ("{task.description}", BarColumn(), "{task.completed:,}")
    )
    bar = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    task = stack.enter_context(bar).add_task(label, total=total)
    return lambda done: bar.update(task, completed=done)


def _notebook_bar(label: str, total: int | None, _: contextlib.ExitStack) -> Update:
    """Plain HTML, which needs no widgets."""
    from IPython.display import DisplayHandle

    def view(done: int) -> dict[str, str]:
        if total is None:
            return {
                "text/plain": f"{label} {done:,}",
                "text/html": f"{label} <progress></progress> {done:,}",
            }
        share = min(done / total, 1)
        bar = f'<progress value="{share:.3f}"></progress>'
        return {"text/plain": f"{label} {share:.0%}", "text/html": f"{label} {bar} {share:.0%}"}

    handle = DisplayHandle()
    handle.display(view(0), raw=True)
    return lambda done: handle.update(view(done), raw=True)


@contextlib.contextmanager
def progress_bar(label: str, total: int | None, *, quiet: bool) -> Iterator[Update]:
    """Yields a function to call with the amount of work done so far. The total may be unknown."""
    make = _notebook_bar if _in_notebook() else _terminal_bar
    visible = make is _notebook_bar or (sys.stderr is not None and sys.stderr.isatty())
    step_done = _step_done.get()
    visible &= not (quiet or _showing.get() or step_done)
    due = time.monotonic() + _DELAY
    show: Update | None = None
    with contextlib.ExitStack() as stack:

        def update(done: int) -> None:
            nonlocal show, due
            if step_done:
                step_done()
            if visible and (time.monotonic() > due or (show and total and done >= total)):
                show, due = show or make(label, total, stack), time.monotonic() + _REFRESH
                show(done)

        yield update


def tracked(items: Collection[T], label: str, *, quiet: bool) -> Iterator[T]:
    """The items under one bar, which stands for the bars of the runs inside."""
    with progress_bar(label, len(items), quiet=quiet) as update:
        outer = _showing.get()
        try:
            _showing.set(True)
            for done, item in enumerate(items, 1):
                yield item
                update(done)
        finally:
            _showing.set(outer)


@contextlib.contextmanager
def searching(label: str, *, quiet: bool) -> Iterator[None]:
    """One bar for a search of unknown length. It counts the steps of all the runs inside."""
    if _step_done.get():  # a larger search has the bar
        yield
        return
    with progress_bar(label, None, quiet=quiet) as update:
        steps = itertools.count(1)
        token = _step_done.set(lambda: update(next(steps)))
        try:
            yield
        finally:
            _step_done.reset(token)
