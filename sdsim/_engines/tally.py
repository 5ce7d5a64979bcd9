"""Count the verdicts of simulated studies."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sdsim._jit.blocks import padded
from sdsim._methods import rules
from sdsim._methods.evidence import Evidence
from sdsim._methods.judge import Judge, Outcome
from sdsim._models.model import NOT_CONVERGED, REML_FORMS, Estimates, size_of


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
    sigma_g_zero: int = 0  # the random model


class Tally(NamedTuple):
    passed: float  # in all metrics
    metrics: list[Counts]


def tally_all(judges: Sequence[Judge], estimates: Sequence[Estimates]) -> Tally:
    if len(judges) == 1:
        counts = tally(judges[0], estimates[0])
        return Tally(counts.passed, [counts])
    size = size_of(estimates[0])
    alive = padded(np.ones(size))
    each = [tally(*pair, alive) for pair in zip(judges, estimates, strict=True)]
    return Tally(int(alive[:size].sum()), each)


def _count_on_lanes(judge: Judge, evidence: Evidence, alive: np.ndarray | None) -> Counts:
    from sdsim._engines.verdicts import count_verdicts

    statistics = evidence.statistics
    # The rule never looks at a variance that the method does not estimate.
    arrays = (padded(s if isinstance(s, np.ndarray) else statistics.mse) for s in statistics)
    constants = rules.Constants._make(map(float, evidence.constants))
    counts, size = np.zeros(len(rules.Verdict._fields), np.int64), statistics.pe.size
    count_verdicts(judge.criteria, rules.Statistics._make(arrays), constants, size, counts, alive)
    return Counts(*counts.tolist())


def tally(judge: Judge, estimates: Estimates, alive: np.ndarray | None = None) -> Counts:
    """A failure clears `alive`."""
    if judge.alone or judge.excludes_outliers:
        outcome = judge.outcome(estimates)
    else:
        evidence = judge.evidence(estimates)
        is_plain = judge.analysis.gives_variances and not judge.preset.is_own
        if is_plain and not any(map(np.ndim, evidence.constants)):
            return _count_on_lanes(judge, evidence, alive)
        outcome = judge.weigh(evidence)
    if alive is not None:
        alive[: outcome.pe.size] *= outcome.verdict.passed
    return counts_of(judge, estimates, outcome)


def counts_of(judge: Judge, estimates: Estimates, outcome: Outcome) -> Counts:
    stuck = [e.df == NOT_CONVERGED for model, e in estimates.items() if model.form in REML_FORMS]
    masks = outcome.verdict._asdict()
    masks |= {"undecided": outcome.undecided, "not_converged": np.any(stuck, axis=0)}
    masks |= {"significant": outcome.significant, "sigma_g_zero": outcome.sigma_g == 0}
    if judge.alone:
        masks["passed_alone"] = outcome.significant & outcome.verdict.passed
    return Counts(**{name: int(np.count_nonzero(mask)) for name, mask in masks.items()})
