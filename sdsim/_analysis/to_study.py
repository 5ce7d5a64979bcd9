"""From the analysis of a real study to a `Study` of all its metrics."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from sdsim._assessment.fitted import Fitted
from sdsim._base.errors import InputError
from sdsim._layouts.layout import from_subjects
from sdsim._models.model import MODEL_II
from sdsim._study.study import Study, merged
from sdsim._tables.dataset import Observed


def _in_common(metrics: Sequence[Observed]) -> tuple[Observed, np.ndarray]:
    """The observations that all metrics have, and their values as [metric, subject, position]."""
    first = metrics[0]
    values = np.full((len(metrics), *first.values.shape), np.nan)
    for table, each in zip(values, metrics, strict=True):
        _, here, there = np.intersect1d(first.subjects, each.subjects, return_indices=True)
        table[here] = each.values[there]
    present = ~np.isnan(values).any(0)
    keep, layout = present.any(1), first.layout
    if not keep.any():
        raise InputError("The metrics have no observation in common. Name one.")
    keys = np.array([(c.group, layout.sequences.index(c.sequence), 0) for c in layout.cells])
    keys = keys[layout.members][keep]
    keys[:, 0] = np.unique(keys[:, 0], return_inverse=True)[1]
    keys[:, 2] = present[keep] @ (1 << np.arange(present.shape[1]))
    common = replace(from_subjects(layout.periods, keys, layout.sequences), _file=layout._file)
    observed = first._replace(layout=common, subjects=first.subjects[keep])
    return observed, np.where(present, values, np.nan)[:, keep]


def joint_study(parts: Mapping[str, Study], metrics: Sequence[Observed]) -> Study:
    """With the correlation of the ANOVA's residuals, from the MSE of each pair's sum."""
    common, values = _in_common(metrics)

    def mse(logs: np.ndarray) -> float:
        return Fitted(common._replace(values=logs))[MODEL_II].mse

    own, matrix = [mse(each) for each in values], np.eye(len(values))
    for i, j in itertools.combinations(range(len(values)), 2):
        covariance = (mse(values[i] + values[j]) - own[i] - own[j]) / 2
        matrix[i, j] = matrix[j, i] = covariance / np.sqrt(own[i] * own[j])
    if not np.isfinite(matrix).all() or np.linalg.eigvalsh(matrix).min() < 1e-9:
        raise InputError(
            f"The residuals of {', '.join(parts)} are linearly dependent, so they cannot be "
            "simulated together. Name one, or analyse fewer metrics."
        )
    between = max((each.cv_between for each in parts.values() if each.cv_between), default=None)
    design = next(iter(parts.values())).design
    layout = None if design else common.layout
    study = merged(Study(design=design, layout=layout, cv=1, cv_between=between), parts)
    return replace(study, correlation=matrix[0, 1] if len(parts) == 2 else matrix)
