"""The package's exception and warning."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from sdsim._base.messages import advice

_silent: ContextVar[bool] = ContextVar("silent", default=False)


class InputError(ValueError):
    """Input that sdsim refuses. The message names the value, the cause and the remedy.

    Examples
    --------
    >>> sdsim.Study(design="2x2x2", n=24)
    Traceback (most recent call last):
    sdsim.InputError: The within-subject CV is missing. ...
    """

    __module__ = "sdsim"


class UnknownKeyword(InputError, TypeError):
    """A program may expect either."""


class UnsupportedError(InputError):
    """Options that are each valid, but that sdsim cannot combine. The message says what it can do.

    Examples
    --------
    >>> study = sdsim.Study(design="2x2x2", n=24, cv=0.3, dropout=0.1)
    >>> sdsim.power(study, "abe", engine="analytic")
    Traceback (most recent call last):
    sdsim.UnsupportedError: Engine analytic cannot represent random ...
    """

    __module__ = "sdsim"


class InvalidValue(InputError):
    """One value is not of its kind, or lies outside its range."""


class NotEstimable(InputError):
    """The subjects or the groups are too few for the model."""


class NoHeader(InputError):
    """A file has no table of the kind that was looked for."""


class OutOfReach(InputError):
    """No sample size gives the target power, or no level controls the type I error."""


class Uncontrollable(OutOfReach):
    """No level controls the type I error."""


class NothingToPlot(InputError):
    """The result has no figure of that kind."""


class NumericalError(InputError):
    """A calculation does not reach its precision, though the input is sound."""


class RuleError(InputError):
    """A fault of a user's function, which no job may pass over as it may a refused scenario."""


class SdsimWarning(UserWarning):
    """A warning that a result needs care. Each result also lists its warnings under `warnings`.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(category=sdsim.SdsimWarning, action="ignore"):
    ...     result = sdsim.limits(0.4, "ema")
    """

    __module__ = "sdsim"


@contextmanager
def skipping_refusals() -> Iterator[None]:
    """Only for a trial reading of a user's file, which may fail in any of the reader's ways."""
    try:
        yield
    except (RuleError, NumericalError):
        raise
    except InputError:
        pass


def warn(messages: Iterable[str], depth: int = 1) -> None:
    """Warn the caller of the public function, which is `depth` calls above this."""
    if not _silent.get():
        for message in messages:
            warnings.warn(message, SdsimWarning, stacklevel=2 + depth)


@contextmanager
def silenced() -> Iterator[None]:
    """Mute `warn` in this thread alone, which `warnings.catch_warnings` cannot do."""
    token = _silent.set(True)
    try:
        yield
    finally:
        _silent.reset(token)


def refuse_unused(reason: str, **given: object) -> None:
    """Refuse an option that would have no effect, so that none is silently ignored."""
    for name, value in given.items():
        if value is not None:
            raise InputError(f"{name} has no effect {reason}. Leave it out.")


def without_effect(reason: str, **given: object) -> list[str]:
    """Warnings of such options that a release accepted, and that scripts may still pass."""
    return [advice(f"{name} has no effect {reason}.") for name, x in given.items() if x is not None]
