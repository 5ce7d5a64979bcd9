"""A table that arrives in parts, and moves to a temporary file once it is large."""

import pickle
import tempfile
import threading
import weakref
from collections.abc import Iterable

import pandas as pd

_IN_MEMORY = 300_000  # rows


class Spool:
    def __init__(self, parts: Iterable[pd.DataFrame] = ()) -> None:
        self.held: list[pd.DataFrame] = []
        self.file = tempfile.SpooledTemporaryFile(1)  # noqa: SIM115  (it lives as long as the result)
        self.stored, self.lock = 0, threading.Lock()
        weakref.finalize(self, self.file.close)
        self.extend(parts)

    def extend(self, parts: Iterable[pd.DataFrame]) -> None:
        rows = 0
        for part in parts:
            if (rows := rows + len(part)) <= _IN_MEMORY:
                self.held.append(part)
            else:
                pickle.dump(part, self.file)
                self.stored += 1

    def frame(self) -> pd.DataFrame:
        with self.lock:
            self.file.seek(0)
            stored = [pickle.load(self.file) for _ in range(self.stored)]
        return pd.concat([*self.held, *stored], ignore_index=True)

    def __reduce__(self) -> tuple[type["Spool"], tuple[list[pd.DataFrame]]]:
        return Spool, ([self.frame()],)
