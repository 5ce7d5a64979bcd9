"""An executor on a Dask cluster."""

import contextlib
import logging
import ssl
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from typing import Any

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._base.version import __version__


def _failure(cause: str) -> InputError:
    return InputError(f"The cluster failed: {cause}. Restart it and run again; a sweep resumes.")


class _OnDask(Executor):
    """Plain futures from a Dask client, which end in one clear error if the cluster fails."""

    def __init__(self, client: Any) -> None:
        self.client = client

    def submit(self, function: Callable[..., Any], /, *arguments: Any) -> Future[Any]:  # type: ignore[override]
        from distributed import KilledWorker

        lost = _failure("the scheduler no longer answers")
        try:
            remote = self.client.submit(function, *arguments, pure=False)
        except Exception:
            if self.client.status == "running":
                raise
            raise lost from None
        local: Future[Any] = Future()

        def settle(done: Any) -> None:
            if not local.set_running_or_notify_cancel():
                return
            try:
                local.set_result(done.result())
            except KilledWorker:
                local.set_exception(_failure("a task killed its workers"))
            except BaseException as error:
                local.set_exception(error if done.status == "error" else lost)

        remote.add_done_callback(settle)
        local.add_done_callback(lambda _: remote.release())
        return local


def executor_of(client: Any) -> Executor:
    """From a Dask client, once every worker is known to have this version of sdsim."""

    def version_on_worker() -> str | None:
        # Defined here, so that it travels by value to a worker that may lack sdsim.
        try:
            import sdsim
        except ImportError:
            return None
        return sdsim.__version__

    if client.status != "running":
        raise _failure("its client is closed")
    for worker, version in client.run(version_on_worker).items():
        if version != __version__:
            raise InputError(
                f"Worker {worker} has sdsim {version}, not {__version__}. "
                "Install the same version everywhere."
            )
    return _OnDask(client)


@contextlib.contextmanager
def connect(scheduler: str) -> Iterator[Executor]:
    """Connect to a Dask cluster, for use in a `with` statement.

    Parameters
    ----------
    scheduler
        The address of the cluster's scheduler.

    Yields
    ------
    concurrent.futures.Executor
        An executor, which any function that simulates takes as `executor`.

    Examples
    --------
    This example needs a running cluster, so the tests skip it.

    >>> with sdsim.connect("tcp://HOST:8786") as executor:  # doctest: +SKIP
    ...     result = sdsim.sweep("examples/grid.toml", executor=executor)
    """
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'A scheduler needs Dask, which is not installed. Install sdsim with ".[cluster]".'
        ) from None

    with contextlib.ExitStack() as stack:
        # Dask logs a traceback for each lost connection, where our error says all in a line.
        for logger in map(logging.getLogger, ("distributed", "distributed.client")):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL)
        try:
            client = stack.enter_context(Client(scheduler, timeout=10, set_as_default=False))
            client.wait_for_workers(1, timeout=30)
        except (TypeError, ssl.SSLError) as error:  # Dask's answer to TLS without a context
            raise InputError(
                f"The scheduler at {values.shown(scheduler)} needs certificates "
                f"({values.shown(error)}). Set distributed.comm.tls in Dask's configuration, or "
                "use a tcp:// address."
            ) from None
        except (OSError, ValueError) as error:
            raise InputError(
                f"No scheduler with a worker answers at {values.shown(scheduler)} "
                f"({values.shown(error)}). Start `dask scheduler` and `dask worker`, and give "
                "the address that the first prints."
            ) from None
        yield executor_of(client)
