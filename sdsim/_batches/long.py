"""A table with a row for each observation, as `simulate` writes it, in pieces of whole studies."""

import itertools
from collections.abc import Generator, Iterable, Iterator
from functools import partial

import numpy as np
import pandas as pd

from sdsim._base.errors import InputError
from sdsim._batches.batch import Piece, Stream
from sdsim._batches.blocks import Blocks
from sdsim._batches.placing import batches_of


class _Seen:
    """The labels of the studies so far. Those that count upwards take no memory."""

    def __init__(self) -> None:
        self.runs: list[range] = []
        self.others: set[object] = set()

    def add(self, labels: np.ndarray) -> None:
        counts = labels.dtype.kind == "i" and (np.diff(labels) == 1).all() and not self.others
        if counts and (not self.runs or labels[0] >= self.runs[-1].stop):
            self.runs.append(range(labels[0], labels[-1] + 1))
            return
        self.others.update(map(str, itertools.chain(*self.runs)))
        self.runs.clear()
        for label in map(str, labels.tolist()):
            if label in self.others:
                raise InputError(f"The rows of study {label} are not together. Sort them by study.")
            self.others.add(label)


def _whole_studies(
    blocks: Iterable[tuple[pd.DataFrame, int]], study: str
) -> Iterator[tuple[pd.DataFrame, int]]:
    """The last study of a block may go on in the next."""
    held, done = None, 0
    for block, done in blocks:
        frame = block if held is None else pd.concat([held, block])
        labels = frame[study].to_numpy()
        if pd.isna(labels).any():
            row = frame.index[pd.isna(labels).argmax()]
            raise InputError(f"Row {row} has no study. Fill it in, or delete the row.")
        changes = np.flatnonzero(labels[1:] != labels[:-1]) + 1
        last = changes[-1] if changes.size else 0
        held = frame.iloc[last:]
        if last:
            yield frame.iloc[:last], done
    if held is not None and len(held):
        yield held, done


def _pieces(blocks: Blocks) -> Generator[Piece]:
    columns, seen = blocks.columns, _Seen()
    study = columns.roles["study"]
    for frame, done in _whole_studies(blocks.frames, study):
        labels = frame[study].to_numpy()
        is_new = np.append(True, labels[1:] != labels[:-1])
        seen.add(labels[is_new])
        make = partial(batches_of, frame, is_new.cumsum() - 1, columns)
        yield Piece(labels[is_new], list(columns.metrics), make, done)


def stream_of_rows(blocks: Blocks) -> Stream:
    return Stream(_pieces(blocks), blocks.total, blocks.columns.description())
