"""The metrics of a study that has values by metric, and their correlation."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._base.frozen import Frozen
from sdsim._base.metrics import entries, is_by_metric, is_primary, spread
from sdsim._base.types import Json, Record

MAX_METRICS = 6
UNNAMED = ""  # the one metric of a study without values by metric
Correlation = float | tuple[tuple[float, ...], ...]


class MissingCorrelation(InputError):
    """A job may catch it, to say in its own figures what is at stake."""


def missing_correlation(figures: str = "") -> MissingCorrelation:
    return MissingCorrelation(
        "correlation is missing, and a study with several metrics needs it. At 0, the metrics "
        "pass or fail independently. At 0.9 they mostly pass or fail together, so the metric "
        f"with the lowest power nearly decides alone. {figures}Give the correlation from an "
        "earlier study, or plan with the less favourable value. A plot over correlation shows "
        "the whole range."
    )


def names_in(given: Record) -> tuple[str, ...]:
    """The metrics of the first of the longest values by metric."""
    lists = [tuple(entries(name, value)) for name, value in given.items() if is_by_metric(value)]
    names = max(lists, key=len, default=(UNNAMED,))
    if len(names) > MAX_METRICS:
        raise InputError(f"There are {len(names)} metrics. Simulate at most {MAX_METRICS}.")
    for name in names:
        if not is_primary(name):
            raise InputError(
                f"Metric {values.shown(name)} is supportive, so it does not affect the verdict. "
                "Leave it out."
            )
    return names


def as_released(by_metric: Record, kind: type[Json] = Frozen) -> Any:
    """The shape that users give and get: one plain value, unless the metrics have names."""
    return by_metric[UNNAMED] if UNNAMED in by_metric else kind(by_metric)


def for_each(name: str, value: object, metrics: Sequence[str]) -> Json:
    """Like `spread`, where no metric may be left out."""
    found = spread(name, value, metrics)
    lacking = [metric for metric, item in found.items() if item is None]
    if lacking and value is not None:
        raise InputError(
            f"{name} has no value for {', '.join(lacking)}, but the metrics are "
            f"{', '.join(metrics)}. Give one for each, or one plain value for all."
        )
    return found


def parse_correlation(name: str, value: object) -> Correlation:
    def entry(_: str, item: object) -> float:
        return values.bounded(name, item, -1, 1)

    if isinstance(value, str) or not np.iterable(value):
        return entry(name, value)
    lines = np.asarray(value) if hasattr(value, "__array__") else value
    rows = values.several(name, lines, lambda _, row: values.several(name, row, entry))
    square = all(len(row) == len(rows) for row in rows)
    if not (square and np.allclose(rows, np.transpose(rows)) and np.allclose(np.diag(rows), 1)):
        raise InputError(
            f"{name} is not a symmetric matrix with 1 on its diagonal. Give such a matrix, or "
            "one number for all pairs."
        )
    return rows


def correlation_matrix(correlation: Any, count: int) -> np.ndarray:
    if correlation is None:
        if count > 1:
            raise missing_correlation()
        return np.ones((1, 1))
    if count == 1:
        raise InputError(
            "correlation has no effect with one metric. Leave it out, or give values by metric, "
            "such as cv AUC=0.2,Cmax=0.3."
        )
    if np.shape(correlation) not in ((), (count, count)):
        raise InputError(
            f"correlation has {len(correlation)} rows, but there are {count} metrics. "
            "Give a row for each, in their order."
        )
    matrix = np.where(np.eye(count), 1.0, correlation)
    if np.linalg.eigvalsh(matrix).min() < 1e-9:
        raise InputError(
            f"correlation is not positive definite, so no {count} distinct metrics can have it. "
            f"One number for all pairs must lie above {-1 / (count - 1):.3g} and below 1."
        )
    return matrix
