"""A table with a row for each observation, as `simulate` writes it, in pieces of whole studies."""

import itertools
import re
from collections.abc import Generator, Iterable, Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._base.metrics import is_logged, is_primary, key_of
from sdsim._batches.batch import Piece, Stream
from sdsim._batches.blocks import Blocks
from sdsim._batches.placing import Columns, batches_of
from sdsim._study.metrics import UNNAMED
from sdsim._tables.columns import is_label, rank_of
from sdsim._tables.options import Reading, chosen_from
from sdsim._tables.table import is_unnamed, named

_NEEDED = ("study", "subject", "sequence", "period")


def _roles(header: Sequence[str]) -> dict[str, str]:
    roles: dict[str, str] = {}
    for role in (*_NEEDED, "group", "treatment", "stage"):
        if role == "study":
            found = [x for x in header if re.fullmatch(r"(study|sim(ulation)?)(id|no)?", key_of(x))]
        else:
            found = [x for x in header if rank_of(x, role) is not None]
        if len(found) > 1 or (role in _NEEDED and not found):
            raise InputError(
                f"One column must be the {role}, but the columns are "
                f"{values.shown(', '.join(header))}. Give those that simulate writes, in the first "
                "row: study, subject, group, sequence, period, treatment and value."
            )
        if found:
            roles[role] = found[0]
    if "stage" in roles:
        raise InputError("The table has stages, but evaluate judges studies of one. Use analyze.")
    return roles


def _columns(header: Sequence[str], reading: Reading) -> Columns:
    roles = _roles(header)
    rest = [name for name in header if name not in roles.values()]
    if reading.metric:
        metrics = chosen_from("metric", reading.metric, rest)
    else:
        metrics = [name for name in rest if not (is_unnamed(name) and name == header[0])]
        odd = [x for x in metrics if is_label(x) or is_unnamed(x) or not is_primary(x)]
        if odd or not metrics:
            what = (
                f"Column {values.shown(odd[0])} may be no metric" if odd else "There is no metric"
            )
            raise InputError(f"{what}. Name the columns to judge as metric.")
    if any("=" in each for each in reading.scale or ()):
        raise InputError("scale is one for all metrics here. Give raw, ln or log10.")
    for name in filter(is_logged, metrics):
        if not reading.scale:
            raise InputError(
                f"Column {values.shown(name)} may hold logs. Give scale: ln, log10 or raw."
            )
    names = (
        {UNNAMED: metrics[0]}
        if [*map(str.lower, metrics)] == ["value"]
        else {x: x for x in metrics}
    )
    return Columns(roles, names, reading.common_scale)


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
        frame = block if held is None else pd.concat([held, block], ignore_index=True)
        labels = frame[study].to_numpy()
        if pd.isna(labels).any():
            raise InputError("A row has no study. Fill it in, or delete the row.")
        changes = np.flatnonzero(labels[1:] != labels[:-1]) + 1
        last = changes[-1] if changes.size else 0
        held = frame.iloc[last:]
        if last:
            yield frame.iloc[:last], done
    if held is not None and len(held):
        yield held, done


def _pieces(blocks: Blocks, reading: Reading) -> Generator[Piece]:
    renamed = (
        (x.set_axis(named([str(name).strip() for name in x]), axis=1), done)
        for x, done in blocks.frames
    )
    if (first := next(renamed, None)) is None:
        return
    header = [name for name, x in first[0].items() if not (is_unnamed(name) and x.isna().all())]
    columns, seen = _columns(header, reading), _Seen()
    study = columns.roles["study"]
    for at, (frame, done) in enumerate(_whole_studies(itertools.chain([first], renamed), study)):
        labels = frame[study].to_numpy()
        is_new = np.append(True, labels[1:] != labels[:-1])
        seen.add(labels[is_new])
        make = partial(batches_of, frame, is_new.cumsum() - 1, columns, is_first=not at)
        yield Piece(labels[is_new], list(columns.metrics), make, done)


def stream_of_rows(blocks: Blocks, reading: Reading) -> Stream:
    return Stream(_pieces(blocks, reading), blocks.total)


def together(frame: pd.DataFrame) -> pd.DataFrame:
    """With the rows of each study next to each other, which only a table in memory allows."""
    header = named([str(name).strip() for name in frame])
    codes = pd.factorize(frame.iloc[:, header.index(_roles(header)["study"])])[0]
    return frame if (np.diff(codes) >= 0).all() else frame.iloc[np.argsort(codes, kind="stable")]
