"""Subjects who share a number, but cannot be the same person."""

import numpy as np
import pandas as pd

from sdsim._tables.columns import is_named
from sdsim._tables.doubts import Doubt, PossibleReading, confirming
from sdsim._tables.labels import (
    few_labels,
)
from sdsim._tables.options import Reading
from sdsim._tables.table import (
    Coded,
    Table,
    coded,
    combined,
    fixes,
    is_alike,
    repeated,
)


def _renumbered(table: Table, blocks: list[Coded], where: str) -> Table:
    names = coded(table["subject"]).texts()
    for block in blocks:
        names = np.where(names == "", "", block.texts() + "/" + names)
    cells = table.cells.assign(**{table.roles["subject"]: names})
    return table.saying(f"subject numbers restart in each {where}", cells=cells)


def _with_arms_apart(table: Table, reading: Reading) -> Table:
    """Nobody has two treatments in one period, or is in two arms."""
    subject, treatment = coded(table["subject"]), coded(table["treatment"], fold=True)
    if reading.period_column and "period" not in table.roles:
        return table
    arms = [
        name for name in table.cells if is_named(name, "(study|treatment)?(arm|group)(cd|code|no)?")
    ]
    arms += [table.roles[role] for role in ("sequence",) if role in table.roles]
    arms = [
        name
        for name in arms
        if (arm := few_labels(table.cells[name])) and is_alike(arm.codes, treatment.codes)
    ]
    if table.roles.get("group") in arms:
        roles = {role: name for role, name in table.roles.items() if role != "group"}
        table = table.saying(f"column {table.roles['group']} holds the arms", roles=roles)
    one_period = "period" in table.roles and "sequence" not in table.roles
    shared = np.count_nonzero(repeated(subject.codes))
    once_each = not repeated(combined(subject.codes, treatment.codes)).any()
    traits = [name for name in table.free if is_named(name, "sex|gender|race|age")]
    changes = (table.cells[name].groupby(subject.codes).nunique() > 1 for name in traits)
    other_people = any(each.mean() > 0.25 for each in changes)
    if not (once_each and shared >= 2 and (arms or one_period or other_people)):
        return table
    table = _renumbered(table, [treatment], "arm")
    if reading.confirms("parallel"):
        return table
    return table.doubting(
        Doubt(
            "both treatments have the same subject numbers, but no periods",
            confirming("parallel", "the study is parallel, with numbers that restart in each arm"),
            [PossibleReading("it is paired", {"period_column": "none"})],
        )
    )


def with_subjects_apart(table: Table, reading: Reading) -> Table:
    """Subjects who share a number are told apart where they cannot be the same person."""
    period = coded(table["period"]).codes if "period" in table.roles else None
    if period is None or period.max() < 1:
        table = _with_arms_apart(table, reading)
    subject, treatment = coded(table["subject"]).codes, coded(table["treatment"], fold=True).codes
    for roles in (["stage"], ["group"], ["stage", "group"], ["sequence"]):
        blocks = [coded(table[role], fold=True) for role in roles if role in table.roles]
        if len(blocks) < len(roles) or fixes(
            subject, block := combined(*(each.codes for each in blocks))
        ):
            continue
        # A later group may count its periods on. Without periods, only a treatment can repeat.
        turn = (
            treatment
            if period is None
            else pd.Series(period).groupby(block).rank("dense").to_numpy(int)
        )
        if period is not None and period.max() > 0 and turn.max() == 1:
            continue
        person = combined(subject, block)
        shared = np.unique(subject[~repeated(person) & repeated(subject)])
        clashing = np.unique(subject[repeated(combined(subject, turn))])
        proven = clashing.size >= 2 if period is None else np.isin(shared, clashing).all()
        if shared.size >= 2 and proven and not repeated(combined(person, turn)).any():
            table = _renumbered(table, blocks[::-1], " and ".join(roles))
            what = f"the same number in different {roles[-1]}s is taken to mean different people"
            return (
                table
                if reading.confirms("subjects")
                else table.assuming(what, confirming("subjects"))
            )
    return table
