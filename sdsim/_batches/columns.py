"""What the first rows of a table of many studies say, by the rules of the one reader."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._base.metrics import is_primary, is_recognised, key_of
from sdsim._base.types import Data, Json
from sdsim._output.text import in_words
from sdsim._study.metrics import UNNAMED
from sdsim._tables import numbers
from sdsim._tables.columns import candidates, is_label
from sdsim._tables.doubts import Assumption, PossibleReading
from sdsim._tables.header import Wanted
from sdsim._tables.measures import Measures, counts_rows, measures_of
from sdsim._tables.options import Reading
from sdsim._tables.scales import with_doubts_of_scale
from sdsim._tables.sources import read_table
from sdsim._tables.studies import observations_in, with_text_and_marks
from sdsim._tables.table import Table, combined, fixes, levels

_NEEDED = ("study", "subject", "sequence", "period")
_AS_SIMULATE = "study, subject, group, sequence, period, treatment and value"
_STEADY = "the same throughout each study"


class Columns(NamedTuple):
    roles: Mapping[str, str]
    metrics: Mapping[str, str]  # the column of each
    scales: Mapping[str, str]  # by column
    steady: Sequence[str]  # set aside as long as they do not change within a study
    decimal: str | None  # as the user gave it
    head: Table
    mark: str | None  # the decimal mark, if the first rows settle it

    def description(self) -> Json:
        """The key `reading` of the result."""
        aside = {x: why for x, why in self.head.aside.items() if x not in self.metrics.values()}
        metrics, assumed = list(self.metrics.values()), list(self.head.assumed)
        left = [
            x for x in self.head.free if x in aside and numbers.holds_numbers(self.head.cells[x])
        ]
        if left:
            listed = in_words(f"{values.shown(name)} ({aside[name]})" for name in left)
            way = PossibleReading("", {"metric": tuple(metrics)})
            assumed.append(Assumption(f"the numbers in {listed} are taken as no metric", way))
        return {"metrics": metrics, "set_aside": aside, "assumed": list(map(str, assumed))}


def _with_roles(table: Table) -> Table:
    found = [x for x in table.free if re.fullmatch(r"(study|sim(ulation)?)(id|no)?", key_of(x))]
    roles = {**table.roles, **({"study": found[0]} if len(found) == 1 else {})}
    for role in (role for role in _NEEDED if role not in roles):
        raise InputError(
            f"One column must be the {role}, but the columns are "
            f"{values.shown(', '.join(table.cells))}. Give those that simulate writes: "
            f"{_AS_SIMULATE}."
        )
    if "stage" in roles:
        raise InputError(
            "The table has stages, but evaluate assesses only studies with one stage. Use analyze."
        )
    return replace(table, roles=roles)


def is_steady(frame: pd.DataFrame, name: str, study: np.ndarray) -> bool:
    return fixes(study, pd.factorize(frame[name].to_numpy())[0])


def unexplained(name: str) -> InputError:
    return InputError(
        f"Column {values.shown(name)} is not a metric, but may affect the result. If it does not, "
        "name it as ignore_column, or name the columns to analyse as metric."
    )


def _measures(table: Table, reading: Reading, person: np.ndarray) -> tuple[Table, Measures]:
    """Only primary metrics are judged, and every other column needs a reason."""
    if reading.metric:
        return measures_of(table, reading)
    if [name.lower() for name in table.free] == ["value"]:
        return measures_of(table, replace(reading, metric=table.free))
    others = [x for x in table.free if not is_recognised(x) and x.lower() != "value"]
    steady = [name for name in others if is_steady(table.cells, name, levels(table["study"]))]
    steady = steady if len(steady) < len(table.free) else []
    rest, measures = measures_of(table.without(dict.fromkeys(steady, _STEADY)), reading)
    if person.max() + 1 < person.size:
        measures = measures.without_covariates(person)
    aside = dict(rest.aside)
    for name in (x for x in rest.free if x not in (*measures.primary, *aside)):
        if counts_rows(table.cells[name], in_any_order=True):
            aside[name] = "numbers the rows"
        elif is_label(name) or not is_primary(name) or name in measures.scales:
            aside[name] = "no primary metric"
        else:
            raise unexplained(name)
    return replace(rest, cells=table.cells, aside=aside), measures._replace(
        numbers=measures.primary
    )


def _proven_mark(table: Table, measures: Measures, reading: Reading) -> str | None:
    cells = (cell for name in measures.numbers for cell in table.cells[name])
    proves = (isinstance(cell, str) and len(numbers.readings(cell)) == 1 for cell in cells)
    return measures.mark if reading.decimal or table.separator == "," or any(proves) else None


def read_head(source: Data, reading: Reading, start: bytes = b"") -> Table:
    """The observations of a whole source, or of the `start` of a text file."""
    wanted = Wanted(
        lambda cells: len(cells) > 1 and bool(candidates(cells, "subject", reading)),
        lambda *_: None,
    )
    needs = f"a subject. Give the columns that simulate writes: {_AS_SIMULATE}"
    table = observations_in(read_table(source, [wanted], needs, reading, start), reading)
    return _with_roles(table)


def columns_of(head: Table, reading: Reading, rows: int) -> Columns:
    """From at most so many rows. No rival reading is tried, so a doubt is refused."""
    head = with_text_and_marks(head, reading)
    sample = replace(head, cells=head.cells.iloc[:rows])
    person = combined(levels(sample["study"]), levels(sample["subject"]))
    sample, measures = _measures(sample, reading, person)
    if not measures.numbers:
        raise InputError("There is no metric. Name the columns to analyse as metric.")
    treatment = levels(sample["treatment" if "treatment" in sample.roles else "sequence"])
    sample = with_doubts_of_scale(sample, *measures[:3], person, treatment)
    for doubt in sample.doubts:
        raise InputError(doubt.question)
    names = list(measures.numbers)
    return Columns(
        roles=sample.roles,
        metrics={UNNAMED if [*map(str.lower, names)] == ["value"] else x: x for x in names},
        scales=measures.scales,
        steady=[name for name, why in sample.aside.items() if why == _STEADY],
        decimal=reading.decimal,
        head=sample,
        mark=_proven_mark(sample, measures, reading),
    )


def numbers_of(table: Table, columns: Columns) -> dict[str, np.ndarray]:
    """Of the metrics, by column."""
    names = list(columns.metrics.values())
    plain = {x: table.cells[x] for x in names if table.cells[x].dtype.kind in "fiu"}
    found = {name: x.to_numpy(float, na_value=np.nan) for name, x in plain.items()}
    texts = {
        x: numbers.without_unit(table.cells[x].astype(object)) for x in names if x not in plain
    }
    if texts:
        table = replace(table, cells=pd.DataFrame(texts))
        for name, column in numbers.parse(table, list(texts), columns.decimal)[0].items():
            if isinstance(column, InputError):
                raise column
            found[name] = column
    return found
