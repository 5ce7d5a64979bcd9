"""The geometric least-squares means of T and R, in the model that gave the estimate."""

from typing import NamedTuple

import numpy as np

from sdsim._assessment import summary
from sdsim._assessment.anova import anova_of
from sdsim._assessment.fitted import Fitted, number
from sdsim._layouts.contrasts import Kind
from sdsim._methods.judge import Judge
from sdsim._models.fixed_effects import Block, blocks_of
from sdsim._models.model import REML_FORMS, Form, Model


class Means(NamedTuple):
    test: float | None
    reference: float | None
    words: str  # where they come from, or why there are none


_OF = "The geometric least-squares means are those of"


def _on_the_weights(fitted: Fitted, *, nested: bool) -> str:
    if not max(fitted.layout.periods):
        return " They give each group or stage the same weight." if nested else ""
    within = " of each group or stage" if nested else ""
    return f" They give the same weight to each sequence{within}, and to each of its periods."


def _of_the_arms(fitted: Fitted) -> np.ndarray:
    return np.array([np.nanmean(summary.treated(fitted.observed, each)) for each in "TR"])


def _group_of_each_subject(fitted: Fitted) -> np.ndarray:
    return np.array([cell.group for cell in fitted.layout.cells])[fitted.layout.members]


def _of_the_contrasts(fitted: Fitted, among: np.ndarray | bool = True) -> np.ndarray:
    """The mean over the sequences of each one's mean, in the subjects who have the contrast."""
    layout, used = fitted.layout, fitted.subjects_with(Kind.TR, complete=True) & among
    sequence = np.array([cell.sequence for cell in layout.cells])[layout.members][used]
    values = np.array([summary.treated(fitted.observed, each)[used] for each in "TR"])
    return np.mean([np.nanmean(values[:, sequence == x], (1, 2)) for x in np.unique(sequence)], 0)


def _of_one_group(fitted: Fitted, form: Form, members: np.ndarray) -> np.ndarray:
    if form is Form.ISC:
        return _of_the_contrasts(fitted, members)
    means = anova_of(fitted.observed.relaid(members & fitted.subjects_with()), False).means
    return np.log([means["T"], means["R"]])


def _over_the_groups(fitted: Fitted, form: Form, *, by_precision: bool) -> np.ndarray:
    group = _group_of_each_subject(fitted)
    factors = {at: fitted.fits[Model(form, only=at)].factor for at in np.unique(group).tolist()}
    weights = {at: 1 / x if by_precision else 1 for at, x in factors.items() if np.isfinite(x)}
    means = [_of_one_group(fitted, form, group == at) for at in weights]
    return np.average(means, 0, list(weights.values()))


def _level(fitted: Fitted, model: Model, block: Block) -> float:
    """The mean of R over a block's sequences and periods, by generalised least squares.

    It is NaN if the block does not tell its sequence effects from its period effects.
    """
    between_t, covariance, between_r, within_t, within_r = fitted.mixed[model].components[:, 0]
    between = np.array([[between_r, covariance], [covariance, between_t]])
    lines = []
    for at, cell, nuisance, is_test in block.cells:
        letter = is_test.astype(int)
        v = between[np.ix_(letter, letter)] + np.diag(np.where(is_test, within_t, within_r))
        y = fitted.observed.values[fitted.layout.members == at][:, list(cell.observed)].mean(0)
        columns = np.column_stack([nuisance, y - fitted[model].pe * is_test])
        lines.append(np.linalg.solve(np.linalg.cholesky(v / cell.n), columns))
    whitened, counts = np.vstack(lines), [block.sequences, block.periods]
    x, wanted = whitened[:, :-1], np.repeat(1 / np.array(counts), counts)
    weights = wanted @ np.linalg.pinv(x, rcond=1e-10)
    return weights @ whitened[:, -1] if np.allclose(weights @ x, wanted) else np.nan


def _of_a_mixed_model(fitted: Fitted, model: Model) -> np.ndarray:
    if not fitted[model].df > 0:
        return np.full(2, np.nan)
    blocks = blocks_of(fitted.layout, model)
    levels = [_level(fitted, model, block) for block in blocks]
    reference = np.average(levels, weights=[block.sequences for block in blocks])
    return np.array([reference + fitted[model].pe, reference])


def _logs(fitted: Fitted, judge: Judge, model: Model) -> tuple[np.ndarray, str]:
    form, nested = model.form, model.by_group and judge.group_count > 1
    if judge.groups.fitted_for(model, judge.group_count).each:
        words = f"{_OF} each group alone, averaged with the same weight for each group."
        return _over_the_groups(fitted, form, by_precision=False), words
    if form in REML_FORMS:
        words = f"{_OF} the mixed model, from all values.{_on_the_weights(fitted, nested=nested)}"
        return _of_a_mixed_model(fitted, model), words
    if form is Form.ISC:
        words = (
            f"{_OF} the subjects who have the contrast T - R, with the same weight for each "
            "sequence."
        )
        if not nested:
            return _of_the_contrasts(fitted), words
        words += " The groups or stages have the weights that they have in the estimate."
        return _over_the_groups(fitted, form, by_precision=True), words
    if form is Form.ARM_T:
        return _of_the_arms(fitted), f"{_OF} the two arms, which Welch's test does not adjust."
    anova = summary.complete_anova(fitted, judge, model)
    words = f"{_OF} the ANOVA"
    if anova.lines["Total"]["df"] + 1 < np.count_nonzero(~np.isnan(fitted.observed.values)):
        words += ", in the subjects analysed who have two values or more"
    words += f".{_on_the_weights(fitted, nested=nested)}"
    return np.log([anova.means["T"], anova.means["R"]]), words


def least_squares_means(fitted: Fitted, judge: Judge, model: Model) -> Means:
    """The model's predictions for T and for R, averaged over its other effects, as exp of the logs.

    Their ratio is the point estimate. The definition is that of Searle, Speed and Milliken,
    "Population marginal means in the linear model: an alternative to least squares means".
    """
    if reason := judge.groups.without_means:
        return Means(None, None, f"There are no least-squares means, as {reason}.")
    logs, words = _logs(fitted, judge, model)
    if np.isnan(logs).any():
        return Means(None, None, "The least-squares means cannot be estimated from these data.")
    test, reference = map(number, np.exp(logs))
    return Means(test, reference, f"{words} Their ratio is the point estimate.")
