"""Studies that share a layout."""

from collections.abc import Callable, Generator, Sequence
from typing import NamedTuple

import numpy as np

from sdsim._base.types import Json
from sdsim._layouts.layout import Layout


class Batch(NamedTuple):
    layout: Layout
    places: np.ndarray  # of its studies among those of the piece
    logs: dict[str, np.ndarray]  # by metric, as [study, subject, position]


class Piece(NamedTuple):
    """Consecutive studies, which one thread judges."""

    labels: np.ndarray
    metrics: list[str]
    # The work of making them is left to that thread. If it passes True, studies whose groups
    # differ in size have different layouts.
    batches: Callable[[bool], list[Batch]]
    done: int  # how far into the input it reaches
    warnings: Sequence[str] = ()


class Stream(NamedTuple):
    pieces: Generator[Piece]
    total: int | None  # the size of the input, where that is known
    reading: Json | None = None  # how a table was read
