"""The table as it was understood, in the plainest form that the reader takes."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from sdsim._base.metrics import is_logged
from sdsim._tables.dataset import Dataset


def _name(metric: str, scale: str) -> str:
    """Logs are written as the values that they stand for, so their names lose that mark."""
    bare = re.sub(r"(?i)^(log(10)?|l[ng]?)[\W_]*|[\W_]*(log\w*|ln)\b.*", "", metric).strip(")")
    return metric if scale == "raw" or not is_logged(metric) else bare or "value"


def _rows(dataset: Dataset) -> pd.DataFrame:
    records, (position, periods, planned) = dataset.records, dataset.arrangement
    columns = {"row": records.lines, "subject": records.subject.texts()}
    columns |= {x: records.columns[x].texts() for x in ("stage", "group") if x in records.columns}
    if max(periods):
        orders, index = np.unique(planned, axis=0, return_inverse=True)
        gap = "" if all(len(label) == 1 for label in dataset.treatments) else "-"
        labels = [gap.join([*dataset.treatments, "?"][at] for at in each) for each in orders]
        if planned.min() >= 0:
            columns["sequence"] = np.array(labels, object)[index.ravel()][records.subject.codes]
        columns["period"] = np.array(periods)[position] + 1
    columns["treatment"] = records.treatment.texts()
    for metric, scale in dataset.measures.scales.items():
        name = _name(metric, scale)
        if metric in dataset.metrics:
            columns[metric if name in columns else name] = dataset.values(metric, log=False)
    return pd.DataFrame(columns).iloc[np.lexsort((position, records.subject.codes))]


def tidy_table(datasets: Mapping[str, Dataset]) -> pd.DataFrame:
    """A row for each subject and period. `row` is its number in the file."""
    if len(datasets) == 1:
        return _rows(*datasets.values())
    tables = {name: _rows(dataset) for name, dataset in datasets.items()}
    return pd.concat(tables, names=["study"]).reset_index("study")
