"""The ways in which a column of labels may part a study."""

import numpy as np
import pandas as pd

from sdsim._base import values
from sdsim._tables.doubts import PossibleReading
from sdsim._tables.labels import turn_of
from sdsim._tables.marks import MOST_VARIANTS
from sdsim._tables.table import Table, coded, combined, fixes, levels, repeated

_LEAST = 6  # subjects in a part that is judged alone; smaller ones fail by their size


def can_stand_alone(table: Table, part: np.ndarray, least: int = _LEAST) -> np.ndarray:
    """For each part, whether it has two treatments, each in enough subjects."""
    treatment = levels(table["treatment"])
    once = ~repeated(combined(part, treatment, levels(table["subject"])))
    counts = pd.crosstab(part[once], treatment[once])
    return ((counts >= least).sum(axis=1) > 1).to_numpy()


def keeping(table: Table, name: str, row: int) -> PossibleReading:
    """Only the rows that have the same in this column as that one."""
    label = coded(table.cells[name]).texts()[row]
    rows = f"rows with {values.shown(label)}" if label else "unmarked rows"
    return PossibleReading(f"only the {rows} count", {"where": (f"{name}={label or 'NA'}",)})


def dropping(name: str, label: str) -> PossibleReading:
    rows = f"rows with {values.shown(label)}" if label else "unmarked rows"
    return PossibleReading(f"the {rows} do not count", {"where": (f"{name}!={label or 'NA'}",)})


def each_alone(table: Table, name: str) -> list[PossibleReading]:
    part = levels(table.cells[name])
    first = np.flatnonzero(~repeated(part))[can_stand_alone(table, part)]
    return [keeping(table, name, row) for row in first[:MOST_VARIANTS]]


def apart(table: Table, name: str) -> list[PossibleReading]:
    """As separate studies, as groups and as stages, where the parts allow it."""
    column = coded(table.cells[name], fold=True)
    if column.codes.min() < 0:
        return []
    ways = []
    if can_stand_alone(table, column.codes).all():
        ways.append(
            PossibleReading(
                "the parts are separate studies", {"study_column": (*table.studies, name)}
            )
        )
    if not fixes(levels(table["subject"]), column.codes):
        return ways
    if "group" not in table.roles and can_stand_alone(table, column.codes, 3).all():
        ways.append(PossibleReading("they are groups", {"group_column": name}))
    turns = set(map(turn_of, column.labels)) - {None}
    if "stage" not in table.roles and len(turns) == len(column.labels) == 2:
        ways.append(PossibleReading("they are stages", {"stage_column": name}))
    return ways
