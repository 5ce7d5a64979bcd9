"""Count the verdicts of simulated studies."""

from typing import NamedTuple

import numpy as np

from sdsim._jit.blocks import WIDTH, padded
from sdsim._jit.compile import kernel, shared
from sdsim._jit.lanes import count, load
from sdsim._methods import rules
from sdsim._methods.procedure import Procedure, is_significant
from sdsim._models.model import NOT_CONVERGED, REML_FORMS, Estimates

shared(rules.decide, rules.within, rules.scaled_limit, rules.howe_bound, rules.sd_ratio_limit)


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


@kernel
def _count(
    rule: rules.Rule, s: rules.Statistics, constants: rules.Constants, size: int, counts: np.ndarray
) -> None:
    for block in range(s.pe.size // WIDTH):
        statistics = rules.Statistics(
            load(s.pe, block),
            load(s.mse, block),
            load(s.scaled_pe, block),
            load(s.scaled_mse, block),
            load(s.s2wr, block),
            load(s.s2wt, block),
        )
        for index, mask in enumerate(rules.decide(rule, statistics, constants)):
            counts[index] += count(mask, min(WIDTH, size - block * WIDTH))


def tally(procedure: Procedure, estimates: Estimates) -> np.ndarray:
    """`Counts` as an array, so that those of several chunks add up."""
    counts = np.zeros(len(Counts._fields), np.int64)
    judge, rule = procedure.pooled, procedure.settings.rule
    same_df = not any(isinstance(each.df, np.ndarray) for each in estimates.values())
    if same_df and not (procedure.alone or judge.helper or rule.test == rules.NONCENTRAL):
        evidence = judge.evidence(estimates)
        statistics = evidence.statistics
        # The rule never looks at a variance that the method does not estimate.
        arrays = (padded(s if isinstance(s, np.ndarray) else statistics.mse) for s in statistics)
        constants = rules.Constants._make(map(float, evidence.constants))
        _count(rule, rules.Statistics._make(arrays), constants, statistics.pe.size, counts)
        return counts
    outcome = procedure.outcome(estimates)
    stuck = [e.df == NOT_CONVERGED for model, e in estimates.items() if model.form in REML_FORMS]
    masks = [*outcome.verdict, outcome.undecided, np.any(stuck, axis=0)]
    if procedure.alone:
        significant = is_significant(estimates, procedure.settings.gxt_level)
        masks += [significant, significant & outcome.verdict.passed]
    counts[: len(masks)] = [np.count_nonzero(mask) for mask in masks]
    return counts
