"""Every fixed-effects model as a choice of rows and columns (docs/methods.md)."""

from typing import NamedTuple

import numpy as np

from sdsim._layouts.contrasts import Kind, Rows
from sdsim._models.model import Form, Model

_KINDS = {
    Form.ANOVA_R: Kind.RR,
    Form.ISC_R: Kind.RR,
    Form.ANOVA_T: Kind.TT,
    Form.ISC_T: Kind.TT,
    Form.ISC: Kind.TR,
    Form.BY_SEQUENCE: Kind.TR,
    Form.ARM_T: Kind.T_ALONE,
    Form.ARM_R: Kind.R_ALONE,
}


class LinearModel(NamedTuple):
    """The response is `scale` times the contrast in `rows`.

    Each block, a list of indices into `rows`, has its own coefficients for the `nuisance`
    columns. The `shared` columns span all blocks, and the last of them, if any, is T against R.
    """

    rows: np.ndarray
    scale: np.ndarray
    blocks: list[np.ndarray]
    nuisance: np.ndarray
    shared: np.ndarray


def _sequence_effects(rows: Rows, scale: np.ndarray, blocks: list[np.ndarray]) -> np.ndarray:
    """Effects that sum to zero, so that the intercept is the unweighted mean of the sequences.

    Where period effects do not cancel from that mean, the effects are left free. The block then
    adds to the residual variance, but not to the estimate.
    """
    present = [np.unique(rows.sequence[block], True, True) for block in blocks]
    effects = np.zeros((scale.size, max((len(each[0]) for each in present), default=0)))
    for block, (sequences, first, index) in zip(blocks, present, strict=True):
        coding = np.eye(len(sequences))
        cancel = np.abs(scale[block[first]] @ rows.periods[block[first]]).max() < 1e-9
        if cancel:
            coding[-1] = -1
            coding[:, -1] = 0
        effects[block, : len(sequences)] = coding[index]
    return effects


def linear_model(every: Rows, model: Model) -> LinearModel:
    form = model.form
    keep = every.kind == _KINDS[form] if form in _KINDS else np.ones(every.kind.size, bool)
    if form is Form.ISC:
        keep &= every.complete == 1
    if model.only is not None:
        keep &= every.group == model.only
    chosen = np.flatnonzero(keep)
    rows = Rows._make(column[chosen] for column in every)

    label = rows.group * model.by_group
    if form in (Form.ISC_R, Form.ISC_T, Form.BY_SEQUENCE):
        label = label * (every.sequence.max(initial=0) + 1) + rows.sequence
    order = np.argsort(label, kind="stable")
    blocks = np.split(order, np.flatnonzero(np.diff(label[order])) + 1) if chosen.size else []

    scale = np.ones(chosen.size)
    ones, nothing = np.ones((chosen.size, 1)), np.ones((chosen.size, 0))
    nuisance, shared = rows.periods, nothing
    if form is Form.ANOVA:
        shared = rows.treatments
    elif form is Form.GXT:
        nuisance = np.hstack([rows.periods, rows.treatments])
    elif form is Form.ISC:
        scale = 1 / rows.treatments[:, -1]
        nuisance, shared = _sequence_effects(rows, scale, blocks), ones
    elif form is Form.BY_SEQUENCE:
        nuisance = ones
    elif form in (Form.ARM_T, Form.ARM_R):
        nuisance, shared = nothing, ones
    return LinearModel(chosen, scale, blocks, nuisance, shared)
