"""The checks of the data that the EMA's guideline (4.1.8) and ICH M13A ask for."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from sdsim._assessment.blocks import Check
from sdsim._base.metrics import (
    Role,
    is_extrapolated,
    key_of,
    raw_key,
    role_of,
)
from sdsim._output.text import joined
from sdsim._tables.dataset import Dataset
from sdsim._tables.numbers import roughly

_PREDOSE = r"(predose|cpre|c0h?)(conc(entration)?|value|level)?(pct|perc(ent)?)?(of)?(cmax)?"
_STEADY_STATE = r".*(ss$|tau|τ)|css"
# What each asks, and what it needs.
CHECKS = {
    "low": (
        "No AUC below 5% of the geometric mean of the other subjects",
        "an AUC among the metrics",
    ),
    "coverage": (
        "AUC(0-t) covers 80% of AUC(0-∞) in at least 80% of the observations",
        "AUC(0-t) of a single dose, and AUC(0-∞) or the percentage extrapolated",
    ),
    "predose": (
        "No pre-dose value above 5% of that period's Cmax",
        "one Cmax of a single dose among the metrics, and a column such as Predose",
    ),
}


def _who(dataset: Dataset, rows: np.ndarray) -> str:
    names = list(dict.fromkeys(dataset.records.subject.texts()[rows]))
    return f"Subject {names[0]} has" if len(names) == 1 else f"Subjects {joined(names, ', ')} have"


def _very_low(dataset: Dataset, metric: str, test: int) -> Iterator[Check]:
    logs, subject = pd.Series(dataset.values(metric, log=True)), dataset.records.subject.codes
    rules = {dataset.reference: "The EMA", test: "ICH M13A"}
    for treatment, regulator in rules.items():
        own = logs.where(dataset.records.treatment.codes == treatment)
        sums, counts = (own.groupby(subject).transform(how) for how in ("sum", "count"))
        low = (own < (own.sum() - sums) / (own.count() - counts) + np.log(0.05)).to_numpy()
        if low.any():
            note = (
                f"{_who(dataset, low)} a value under {dataset.treatments[treatment]} below 5% of "
                f"the geometric mean of the other subjects. {regulator} allows its exclusion in "
                "exceptional cases, but it is included in this analysis."
            )
            yield Check("low", note, False)
        else:
            yield Check(
                "low", f"There is no such value under {dataset.treatments[treatment]}.", True
            )


def _unit(name: str) -> str:
    found = re.search(r"\w+/\w+", name)
    return key_of(found[0]) if found else ""


def _predose(dataset: Dataset, metric: str) -> Iterator[Check]:
    cmax = dataset.values(metric, log=False)
    for name in dataset.table.free:
        units = {_unit(name), _unit(metric)} - {""}
        if not re.fullmatch(_PREDOSE, raw_key(name)) or len(units) > 1:
            continue
        given = roughly(dataset.table.cells[name]).to_numpy()
        in_percent = "%" in name or re.search("pct|perc", key_of(name))
        shares = np.where(np.isnan(cmax), np.nan, given / 100 if in_percent else given / cmax)
        high, known = shares > 0.05, np.count_nonzero(~np.isnan(shares))
        if high.any():
            note = (
                f"{_who(dataset, high)} a value of {name} above 5% of that period's Cmax. The EMA "
                "excludes such a period, unless the substance is endogenous. It is included in "
                "this analysis."
            )
            yield Check("predose", note, False)
        elif known:
            yield Check(
                "predose", f"There is no such value among the {known} numbers in {name}.", True
            )


def _coverage(dataset: Dataset, metric: str) -> Iterator[Check]:
    cells, scales = dataset.table.cells, dataset.measures.scales
    for name in dataset.table.free:
        if is_extrapolated(name) and "d" not in raw_key(name).replace("pred", ""):
            whole = dataset.values(name, log=False) if name in scales else roughly(cells[name])
            share = pd.Series(dataset.values(metric, log=False) / np.asarray(whole))
        elif role_of(name) is not Role.DIAGNOSTIC:
            continue
        elif re.search(r"(?i)auc.*/ ?auc", name) and re.search("inf", key_of(name)):
            share = roughly(cells[name]) / (100 if roughly(cells[name]).max() > 2 else 1)
        elif re.search("(?<!back)ext|aucpe|residualarea", key_of(name)) and "aumc" not in key_of(
            name
        ):
            share = 1 - roughly(cells[name]) / 100
        else:
            continue
        short, known = (share < 0.8).sum(), share.count()
        said = (
            f"According to column {name}, AUC(0-t) covers less than 80% of AUC(0-∞) in {short} of "
            f"{known} observations."
        )
        if short > 0.2 * known:
            doubt = (
                "If that applies to more than 20% of the observations, the EMA may question the "
                "validity of the study."
            )
            yield Check("coverage", f"{said} {doubt}", False)
        elif known:
            yield Check("coverage", said, True)
        return


def _is_whole_area(dataset: Dataset, metric: str) -> bool:
    """The largest of the areas that were measured, and so no partial one."""
    areas = [x for x in dataset.metrics if role_of(x) is Role.AUC and not is_extrapolated(x)]
    sizes = {name: np.nansum(dataset.values(name, log=False)) for name in areas}
    return metric in sizes and sizes[metric] >= max(sizes.values())


def checks_of(dataset: Dataset, metric: str, test: int) -> Iterator[Check]:
    is_whole = _is_whole_area(dataset, metric)
    if is_whole or is_extrapolated(metric):
        yield from _very_low(dataset, metric, test)
    if any(re.match(_STEADY_STATE, raw_key(name)) for name in dataset.metrics):
        return  # the other two checks are for a single dose
    if is_whole and not raw_key(metric).endswith("72"):  # the guideline exempts AUC(0-72h)
        yield from _coverage(dataset, metric)
    # With several, it is not known to which of them a pre-dose value belongs.
    peaks = [x for x in dataset.metrics if role_of(x) is Role.CMAX and raw_key(x) != "cmaxd"]
    if peaks == [metric]:
        yield from _predose(dataset, metric)
