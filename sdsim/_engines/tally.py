"""Count the verdicts of simulated studies."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sdsim._jit.blocks import padded
from sdsim._methods import rules
from sdsim._methods.interaction import is_significant
from sdsim._methods.judge import Judge, Outcome
from sdsim._models.model import NOT_CONVERGED, REML_FORMS, Estimates


class Counts(NamedTuple):
    """The fields of a `Verdict`, and then some more. The exact engine gives chances for counts."""

    passed: float = 0
    abe: float = 0
    scaled: float = 0
    pe: float = 0
    sd_ratio: float = 0
    below_switch: float = 0
    above_cap: float = 0
    undecided: int = 0
    not_converged: int = 0
    significant: float = 0  # the pretest
    passed_alone: float = 0


class Tally(NamedTuple):
    passed: float  # in all metrics
    metrics: list[Counts]


def tally_all(judges: Sequence[Judge], estimates: Sequence[Estimates]) -> Tally:
    if len(judges) == 1:
        counts = tally(judges[0], estimates[0])
        return Tally(counts.passed, [counts])
    size = estimates[0][judges[0].plain].pe.size
    alive = padded(np.ones(size))
    each = [tally(*pair, alive) for pair in zip(judges, estimates, strict=True)]
    return Tally(int(alive[:size].sum()), each)


def tally(judge: Judge, estimates: Estimates, alive: np.ndarray | None = None) -> Counts:
    """A failure clears `alive`."""
    criteria = judge.criteria
    same_df = not any(isinstance(each.df, np.ndarray) for each in estimates.values())
    by_one_rule = not (judge.alone or judge.excludes_outliers or judge.preset.is_own)
    if (
        same_df
        and by_one_rule
        and judge.analysis.gives_variances
        and criteria.test != rules.NONCENTRAL
    ):
        from sdsim._engines.verdicts import count_verdicts

        evidence = judge.evidence(estimates)
        statistics = evidence.statistics
        # The rule never looks at a variance that the method does not estimate.
        arrays = (padded(s if isinstance(s, np.ndarray) else statistics.mse) for s in statistics)
        constants = rules.Constants._make(map(float, evidence.constants))
        counts = np.zeros(len(rules.Verdict._fields), np.int64)
        count_verdicts(
            criteria, rules.Statistics._make(arrays), constants, statistics.pe.size, counts, alive
        )
        return Counts(*counts.tolist())
    outcome = judge.outcome(estimates)
    if alive is not None:
        alive[: outcome.pe.size] *= outcome.verdict.passed
    return counts_of(judge, estimates, outcome)


def counts_of(judge: Judge, estimates: Estimates, outcome: Outcome) -> Counts:
    stuck = [e.df == NOT_CONVERGED for model, e in estimates.items() if model.form in REML_FORMS]
    masks = outcome.verdict._asdict()
    masks |= {"undecided": outcome.undecided, "not_converged": np.any(stuck, axis=0)}
    if judge.alone:
        significant = is_significant(estimates, judge.gxt_level)
        masks |= {"significant": significant, "passed_alone": significant & outcome.verdict.passed}
    return Counts(**{name: int(np.count_nonzero(mask)) for name, mask in masks.items()})
