"""Whether each metric is given as measured or as logs: by a flag, by its name and by its values."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._base.metrics import is_logged, is_primary, is_time, key_of, raw_key, says_logs, spread
from sdsim._tables.doubts import Doubt, PossibleReading, confirming
from sdsim._tables.labels import few_labels
from sdsim._tables.numbers import roughly
from sdsim._tables.options import Reading, name_among
from sdsim._tables.table import Table, text_of

_WORDS = {"raw": "as measured", "ln": "natural logs", "log10": "logs to base 10"}
# Logs of any concentration or area lie below these.
_HIGHEST = {"ln": 20, "log10": 8}
_WIDEST = 2.5  # an SD of logs, which would be a CV of over 2,000%
_SAMPLE = 2000  # rows that are enough to tell a copy


def is_log_of(table: Table, logs: str, raw: str) -> bool:
    """To within rounding, which may be coarse if the names say so too."""
    x, y = (roughly(table.cells[name].iloc[:_SAMPLE]) for name in (raw, logs))
    if not (x.isna() == y.isna()).all() or x.count() < 3 or not (x.dropna() > 0).all():
        return False
    slack = 0.06 if raw_key(logs) == raw_key(raw) else 0.006
    return any(abs(np.log(x) / math.log(base) - y).max() < slack for base in (math.e, 10))


def _given(reading: Reading, metrics: Sequence[str]) -> dict[str, str]:
    """The scales that the user has given by metric. A study may lack some of the file's metrics."""
    given = (each.rpartition("=") for each in reading.scale or () if "=" in each)
    pairs = {name_among(name, metrics, loosely=False) or name: scale for name, _, scale in given}
    exact = {name: pairs.pop(name) for name in metrics if name in pairs}
    found = spread("scale", pairs, metrics) if pairs else {}
    return {name: scale for name, scale in (found | exact).items() if scale}


def scales_of(
    table: Table, metrics: Sequence[str], reading: Reading
) -> tuple[dict[str, str], set[str]]:
    """The scale of each metric, and the metrics whose scale no flag has settled."""
    found, guessed, common = _given(reading, metrics), set(), reading.common_scale
    mixed = len({is_logged(each) for each in metrics if not is_time(each)}) > 1
    for name in (each for each in metrics if each not in found):
        hint = table.value_column if table.value_column and is_logged(table.value_column) else name
        if common == "raw" or (is_time(name) and hint == name):
            found[name] = "raw"
        elif common and (is_logged(hint) or not mixed):
            found[name] = common
        elif not is_logged(hint):
            found[name] = "raw"
            guessed.add(name)
        elif mixed and (base := re.search(r"(?i)ln|log10", name)):
            found[name] = base[0].lower()
            guessed.add(name)
        else:
            raise InputError(
                f"Column {values.shown(hint)} may already be logged. "
                "Give scale as ln, log10 or raw."
            )
    return {name: found[name] for name in metrics}, guessed


def _spread(numbers: np.ndarray, *factors: np.ndarray) -> float:
    """The SD that these factors leave, roughly."""
    rest, df = pd.Series(numbers), np.count_nonzero(~np.isnan(numbers)) - 1
    for codes in factors:
        groups = rest.groupby(codes)
        rest, df = rest - groups.transform("mean"), df - np.count_nonzero(groups.count()) + 1
    return math.sqrt((rest**2).sum() / df) if df > 0 else math.nan


def _may_be_logs(numbers: np.ndarray) -> bool:
    return 0 < np.nanmin(numbers) <= np.nanmax(numbers) < _HIGHEST["ln"]


def _looks_logged(
    numbers: np.ndarray, subject: np.ndarray, treatment: np.ndarray, *, beside_raw: bool
) -> bool:
    """Small numbers that hardly vary. Logs of 50 at a CV of 30% vary by 8%."""
    if not (_may_be_logs(numbers) and np.nanmedian(numbers) > 1):
        return False
    total = _spread(np.log(numbers), treatment)
    within = _spread(np.log(numbers), subject, treatment)
    if math.isnan(within):
        return total < 0.12
    return within < 0.05 or (within < 0.1 and total < 0.2 and not beside_raw)


def _as(metrics: Sequence[str], scale: str) -> PossibleReading:
    return PossibleReading(
        f"the values are {_WORDS[scale]}", {"scale": tuple(f"{x}={scale}" for x in metrics)}
    )


def _texts_beside(table: Table, names: Sequence[str]) -> Iterator[tuple[str, str, Sequence[str]]]:
    """All that the file says beside its values: where, what, and of which of these metrics."""
    for name in names:
        yield "a column's name", name, [name]
        for column in filter(None, (name, table.value_column)):
            yield (
                f"the unit or label of {values.shown(column)}",
                table.captions.get(column, ""),
                [name],
            )

    def named_in(text: str) -> list[str]:
        return [x for x in names if raw_key(x) in key_of(text)]

    for name in (name for name in table.free if table.cells[name].dtype.kind not in "fiu"):
        if (only := few_labels(table.cells[name], 2)) and len(only.labels) == 1:
            is_yes = only.labels[0] in ("Y", "YES", "TRUE")
            text = name if is_yes else text_of(table.cells[name].iloc[only.codes.argmax()])
            # A column speaks of the values, so it may be about any one of the metrics.
            for metric in named_in(f"{name} {text}") or names:
                yield f"column {values.shown(name)}", text, [metric]
    for where, text in table.remarks.items():
        yield where, text, named_in(text) or names


def _said_to_be_logs(
    table: Table, numbers: Mapping[str, np.ndarray], names: Sequence[str]
) -> Iterator[tuple[str, Sequence[str]]]:
    """Text that says so, with its metrics. A title often speaks of the analysis and not of the
    values, so it counts only if all those could be logs."""
    for where, text, own in _texts_beside(table, names):
        if says_logs(text) and all(
            np.nanmax(numbers[x]) < _HIGHEST["ln"] and np.nanstd(numbers[x]) < _WIDEST for x in own
        ):
            yield f"{where} says that the values are logs ({values.shown(text)})", own


def with_doubts_of_scale(
    table: Table,
    numbers: Mapping[str, np.ndarray],
    scales: Mapping[str, str],
    guessed: set[str],
    subject: np.ndarray,
    treatment: np.ndarray,
) -> Table:
    names = [
        x for x in numbers if x in guessed and is_primary(x) and not np.isnan(numbers[x]).all()
    ]
    raw = any(np.nanmax(numbers[name]) >= _HIGHEST["ln"] for name in names)
    like_logs = [
        name
        for name in names
        if _looks_logged(
            numbers[name], subject, treatment, beside_raw=raw and scales[name] == "raw"
        )
    ]
    as_raw = [name for name in names if scales[name] == "raw"]
    signs = list(_said_to_be_logs(table, numbers, as_raw)) if as_raw else []
    if steady := [x for x in as_raw if x in like_logs and not any(x in own for _, own in signs)]:
        signs.append((f"the values of {', '.join(steady)} vary as little as logs do", steady))
    if signs:
        twice = [name for name in as_raw if any(name in own for _, own in signs)]
        highest = max(np.nanmax(numbers[name]) for name in twice)
        rivals = [_as(twice, scale) for scale, most in _HIGHEST.items() if highest < most]
        what = "; ".join(dict.fromkeys(what for what, _ in signs))
        table = table.doubting(Doubt(what, _as(twice, "raw"), rivals))
    for name in (name for name in names if scales[name] != "raw"):
        taken = _as([name], scales[name])
        if name not in like_logs and np.nanmin(numbers[name]) > 0:
            what = f"only its name says that {name} holds logs"
            table = table.doubting(Doubt(what, taken, [_as([name], "raw")]))
        else:
            what = f"{values.shown(name)} is taken as {_WORDS[scales[name]]}, by its name"
            table = table.assuming(what, taken._replace(when=""))
    return table


def doubts_of_units(
    numbers: Mapping[str, np.ndarray], scales: Mapping[str, str], treatment: np.ndarray
) -> Iterator[Doubt]:
    for name in (x for x in numbers if is_primary(x) and scales[x] == "raw"):
        medians = pd.Series(numbers[name]).groupby(treatment).median()
        if medians.max() > 100 * medians.min() > 0:
            what = (
                f"{name} is {medians.max() / medians.min():,.0f} times as high under one treatment"
            )
            yield Doubt(what, confirming("units", "all values are in the same unit"))
