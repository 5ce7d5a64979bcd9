"""An executor on a Dask cluster."""

import contextlib
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._base.version import __version__


@contextlib.contextmanager
def connect(scheduler: str) -> Iterator[Executor]:
    """Use as `with connect("tcp://host:8786") as executor`, and pass that executor to a job."""
    try:
        from distributed import Client, KilledWorker
        from distributed.comm import CommClosedError
    except ImportError:
        raise InputError(
            'A scheduler needs Dask, which is not installed. Install sdsim with ".[cluster]".'
        ) from None

    def version_on_worker() -> str | None:
        # Defined here, so that it travels by value to a worker that may lack sdsim.
        try:
            import sdsim
        except ImportError:
            return None
        return sdsim.__version__

    with contextlib.ExitStack() as stack:
        try:
            client = stack.enter_context(Client(scheduler, timeout=10, set_as_default=False))
            client.wait_for_workers(1, timeout=30)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No scheduler with a worker answers at {values.shown(scheduler)} "
                f"({values.shown(error)}). Start `dask scheduler` and `dask worker`, and give "
                "the address that the first prints."
            ) from None
        for worker, version in client.run(version_on_worker).items():
            if version != __version__:
                raise InputError(
                    f"Worker {worker} has sdsim {version}, not {__version__}. "
                    "Install the same version everywhere."
                )
        try:
            yield client.get_executor(pure=False)
        except (KilledWorker, CancelledError, CommClosedError) as error:
            raise InputError(
                f"The cluster failed ({values.shown(error)}). Restart it and run again; a sweep "
                "resumes."
            ) from None
