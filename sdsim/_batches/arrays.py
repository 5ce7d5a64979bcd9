"""Arrays of logs, or an iterable of them, in pieces."""

from collections.abc import Generator, Iterable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._batches.batch import Batch, Piece, Stream
from sdsim._layouts.layout import Layout
from sdsim._study.metrics import UNNAMED

Logs = dict[str, np.ndarray]
_VALUES = 2**20  # in a piece
_TAKE_LOGS = "Give natural logs, such as np.log(values)."


def _array(given: object, layout: Layout, *, may_be_one: bool) -> np.ndarray:
    wanted = (layout.n, len(layout.periods))
    if isinstance(given, np.ma.MaskedArray):
        given = np.ma.filled(given.astype(float), np.nan)
    try:
        found = np.asarray(given)
    except ValueError:  # lists of unequal lengths
        found = np.array(None)
    if found.dtype.kind not in "fiu":
        raise InputError(
            f"data {values.shown(given)} is not an array of real numbers. Give logs as [study, "
            "subject, period], with NaN where a value is missing."
        )
    found = found[None] if may_be_one and found.shape == wanted else found
    if found.shape[1:] != wanted:
        hint = "For one study, give data[None]." if found.shape == wanted else "Check like."
        raise InputError(
            f"data has the shape {found.shape}, but the layout asks for (studies, {wanted[0]}, "
            f"{wanted[1]}), as [study, subject, period]. {hint}"
        )
    return found


def _by_metric(given: object, layout: Layout, *, may_be_one: bool) -> Logs:
    given = getattr(given, "log_values", given)
    named = given if isinstance(given, Mapping) else {UNNAMED: given}
    found = {str(name): _array(x, layout, may_be_one=may_be_one) for name, x in named.items()}
    if len(set(map(len, found.values()))) != 1:
        raise InputError("The metrics need an array each, with the same number of studies.")
    return found


def _gathered(parts: Iterable[Any], layout: Layout, size: int) -> Iterator[Logs]:
    """Copies, as a generator may fill the same array again while a thread still reads it."""
    held: list[Logs] = []
    names, count = None, 0

    def joined() -> Logs:
        return {name: np.concatenate([each[name] for each in held]) for name in held[0]}

    for part in parts:
        logs = _by_metric(part, layout, may_be_one=True)
        if logs.keys() != (names := names or logs.keys()):
            raise InputError("The parts of data differ in their metrics. Give the same in each.")
        for each in _slices(logs, size):
            held.append({name: np.array(each[name], float) for name in names})
            if (count := count + len(next(iter(each.values())))) >= size:
                yield joined() if len(held) > 1 else held[0]
                held, count = [], 0
    if held:
        yield joined()


def _slices(logs: Logs, size: int) -> Iterator[Logs]:
    for first in range(0, len(next(iter(logs.values()))), size):
        yield {name: each[first : first + size] for name, each in logs.items()}


def _skewness(x: np.ndarray) -> float:
    centred = x - x.mean()
    return float(np.mean(centred**3) / max(np.mean(centred**2) ** 1.5, 1e-300))


def _refuse_unlogged(logs: np.ndarray, *, thorough: bool) -> None:
    """Logs of a concentration are small, and vary little. Raw values are skewed, unlike logs."""
    sample = logs[: max(1, (50_000 if thorough else 1000) // logs[0].size)]
    x = sample[~np.isnan(sample)].astype(float)
    if x.size < 2:
        return
    low, middle, high = np.quantile(x, [0.16, 0.5, 0.84])
    if abs(middle) > 25 or high - low > 12:
        raise InputError(
            f"The values lie around {middle:.4g}, most from {low:.4g} to {high:.4g}, so they look "
            f"unlogged. {_TAKE_LOGS}"
        )
    # Logs with skewed errors look the same, but lie well above 0 and close to their mean.
    if thorough and x.min() > 0 and (middle < 2 or np.log(x).std() > 0.2):
        skewness = _skewness(x)
        if skewness > 8 * (6 / x.size) ** 0.5 and abs(_skewness(np.log(x))) < skewness / 3:
            raise InputError(
                "The values are all positive and skewed like log-normal ones, so they look "
                f"unlogged. {_TAKE_LOGS} If they are logs, subtract their mean."
            )


@np.errstate(all="ignore")
def _order_warnings(logs: np.ndarray, layout: Layout) -> list[str]:
    """Subjects in another order than the layout's stand out from the others of their cell."""
    sample = logs[:500, :, 1:] - logs[:500, :, :1]
    counts = np.isfinite(sample).sum(0)
    means = np.nansum(sample, 0) / counts
    variances = np.nansum((sample - means) ** 2, 0) / counts**2
    for cell in range(len(layout.cells)):
        own = layout.members == cell
        gaps = (means[own] - means[own][0]) ** 2 / (variances[own] + variances[own][0])
        if ((gaps > 7**2) & (np.minimum(counts[own], counts[own][0]) >= 50)).any():
            first = ", ".join(layout.cells[each].sequence for each in layout.members[:4])
            return [
                "Subjects of one sequence differ from each other in the same way in all studies. "
                f"Check their order: in the layout, the first have the sequences {first}."
            ]
    return []


def _batches(layout: Layout, logs: Logs, first: int, _: bool) -> list[Batch]:
    for each in logs.values():
        # A sum is quicker than a mask, and finite for complete data.
        if not np.isfinite(np.einsum("ijk->", each)) and np.isinf(each).any():
            study, subject, period = np.argwhere(np.isinf(each))[0]
            raise InputError(
                f"data is infinite at [{first + study}, {subject}, {period}], perhaps as the log "
                "of 0. Give NaN for a value that is missing."
            )
        _refuse_unlogged(each, thorough=not first)
    return [Batch(layout, np.arange(len(each)), logs)]


def _pieces(parts: Iterable[Logs], layout: Layout) -> Generator[Piece]:
    done = 0
    for logs in parts:
        first, done = done, done + len(next(iter(logs.values())))
        warnings = [] if first else [x for y in logs.values() for x in _order_warnings(y, layout)]
        batches = partial(_batches, layout, logs, first)
        yield Piece(np.arange(first, done) + 1, list(logs), batches, done, warnings[:1])


def stream_of_arrays(data: object, layout: Layout) -> Stream:
    size = max(32, _VALUES // (layout.n * len(layout.periods)))
    is_whole = isinstance(data, Mapping) or hasattr(data, "shape") or hasattr(data, "log_values")
    if not is_whole and isinstance(data, Iterable):
        return Stream(_pieces(_gathered(data, layout, size), layout), None)
    logs = _by_metric(data, layout, may_be_one=False)
    return Stream(_pieces(_slices(logs, size), layout), len(next(iter(logs.values()))))
