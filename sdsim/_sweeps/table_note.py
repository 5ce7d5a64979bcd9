"""The note under a pivoted table: what its cells share, and how precise they are."""

from collections.abc import Iterator, Sequence

import pandas as pd

from sdsim._engines.table import INTEGRAL
from sdsim._output import text
from sdsim._sweeps.columns import (
    OF_THE_RUN,
    counts_in_words,
    errors_of,
    numbers_in,
    of_an_engine,
    setting_in_words,
    settings_of,
    words_for,
)
from sdsim._sweeps.grid import LABELS
from sdsim._sweeps.pivot import DEFAULT, as_label, levels_of


def _settings(table: pd.DataFrame, inputs: Sequence[str], shown: Sequence[str]) -> dict[str, list]:
    """The values of each setting that the table does not show."""
    names = dict.fromkeys([*settings_of(table, inputs), *{"engine"} & set(table)])
    if any(map(of_an_engine, shown)):  # each of those columns has its own
        names.pop("engine", None)
    return {x: list(levels_of(table, x).values) for x in names if x not in shown}


def unshown(table: pd.DataFrame, inputs: Sequence[str], shown: Sequence[str]) -> list[str]:
    """A sentence for each setting that differs between the cells, and that no header shows."""
    return [
        f"The cells also differ in the {words_for(name).removesuffix(' used')} "
        f"({text.joined((as_label(name, each) for each in own), ', ')})."
        for name, own in _settings(table, inputs, shown).items()
        if len(own) > 1 and name not in LABELS
    ]


def _on_the_studies(table: pd.DataFrame, what: str, prefix: str = "") -> Iterator[str]:
    counts, seeds = numbers_in(table, f"{prefix}nsims"), table.get(f"{prefix}seed")
    is_exact = table.get(f"{prefix}engine", pd.Series("", table.index)) == INTEGRAL
    if counts.notna().any():
        own = [] if seeds is None else seeds[counts.notna()].dropna().unique().tolist()
        seed = f", with seed {int(own[0])}" if len(own) == 1 else ", with several seeds" * bool(own)
        yield f"Each simulated {what} comes from {counts_in_words(counts)} studies{seed}."
    if is_exact.all():
        yield f"The {what}s were found by numerical integration."
    elif is_exact.any():
        yield f"The {what}s of engine {INTEGRAL} were found by numerical integration."


def _on_the_errors(table: pd.DataFrame, values: Sequence[str]) -> Iterator[str]:
    largest = pd.concat([errors_of(table, name) for name in values]).max()
    if pd.notna(largest):
        yield f"The largest Monte Carlo standard error is {_rounded(largest)}."
    elif "too_close" in table and pd.notna(largest := errors_of(table, "power").max()):
        yield f"The largest Monte Carlo standard error of a power is {_rounded(largest)}."
    if close := int((table.get("too_close", pd.Series()).astype(str) == "True").sum()):
        yield (
            f"For {close:,} of the sample sizes, the power at that size or just below it is within "
            "its error of the target."
        )


def _rounded(error: float) -> str:
    return f"{float(f'{error:.2g}'):.12f}".rstrip("0").rstrip(".")


def note_of(
    table: pd.DataFrame, inputs: Sequence[str], shown: Sequence[str], values: Sequence[str]
) -> str:
    """`table` has the rows that were not refused, and `shown` the columns that the pivot has."""
    shared = [
        setting_in_words(name, own[0])
        for name, own in _settings(table, inputs, shown).items()
        if len(own) == 1 and own != [DEFAULT]
    ]
    sentences = [f"In all cells: {', '.join(shared)}."] if shared else []
    sentences += unshown(table, inputs, shown)
    if "claim" in table:
        sentences += _on_the_studies(table, "claim")
        sentences += _on_the_studies(table, "reference", "reference_")
    elif engines := [own[1] for own in map(of_an_engine, values) if own]:
        each = (
            table.assign(engine=x, **dict.fromkeys(OF_THE_RUN if x == INTEGRAL else ()))
            for x in engines
        )
        sentences += _on_the_studies(pd.concat(each, ignore_index=True), "value")
    else:
        sentences += _on_the_studies(table, "value")
    return " ".join([*sentences, *_on_the_errors(table, values)])
