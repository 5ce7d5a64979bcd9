"""Count the verdicts of simulated studies."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sdsim._jit.blocks import padded
from sdsim._methods import rules
from sdsim._methods.interaction import is_significant
from sdsim._methods.judge import Judge
from sdsim._models.model import NOT_CONVERGED, REML_FORMS, Estimates


class Counts(NamedTuple):
    """The fields of a `Verdict`, and then some more."""

    passed: int
    abe: int
    scaled: int
    pe: int
    sd_ratio: int
    below_switch: int
    above_cap: int
    undecided: int
    not_converged: int
    significant: int
    passed_alone: int


def tally_all(judges: Sequence[Judge], estimates: Sequence[Estimates]) -> np.ndarray:
    """The studies that pass in all metrics, and then the `Counts` of each metric."""
    if len(judges) == 1:
        counts = tally(judges[0], estimates[0])
        return np.concatenate([counts[:1], counts])
    size = estimates[0][judges[0].plain].pe.size
    alive = padded(np.ones(size))
    each = [tally(*pair, alive) for pair in zip(judges, estimates, strict=True)]
    return np.concatenate([[int(alive[:size].sum())], *each])


def tally(judge: Judge, estimates: Estimates, alive: np.ndarray | None = None) -> np.ndarray:
    """`Counts` as an array, so that those of several chunks add up. A failure clears `alive`."""
    counts = np.zeros(len(Counts._fields), np.int64)
    criteria = judge.criteria
    same_df = not any(isinstance(each.df, np.ndarray) for each in estimates.values())
    by_one_rule = not (judge.alone or judge.helper or judge.excludes_outliers or judge.rule)
    if same_df and by_one_rule and criteria.test != rules.NONCENTRAL:
        from sdsim._engines.verdicts import count_verdicts

        evidence = judge.evidence(estimates)
        statistics = evidence.statistics
        # The rule never looks at a variance that the method does not estimate.
        arrays = (padded(s if isinstance(s, np.ndarray) else statistics.mse) for s in statistics)
        constants = rules.Constants._make(map(float, evidence.constants))
        count_verdicts(
            criteria, rules.Statistics._make(arrays), constants, statistics.pe.size, counts, alive
        )
        return counts
    outcome = judge.outcome(estimates)
    if alive is not None:
        alive[: outcome.pe.size] *= outcome.verdict.passed
    stuck = [e.df == NOT_CONVERGED for model, e in estimates.items() if model.form in REML_FORMS]
    masks = [*outcome.verdict, outcome.undecided, np.any(stuck, axis=0)]
    if judge.alone:
        significant = is_significant(estimates, judge.gxt_level)
        masks += [significant, significant & outcome.verdict.passed]
    counts[: len(masks)] = [np.count_nonzero(mask) for mask in masks]
    return counts
