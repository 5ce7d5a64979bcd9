"""The decision rules, compiled for lanes."""

import numpy as np

from sdsim._jit.compile import kernel, shared
from sdsim._jit.lanes import WIDTH, count, load, store
from sdsim._methods import rules

shared(rules.decide, rules.within, rules.scaled_limit, rules.sd_ratio_limit)
shared(rules.howe_terms, rules.howe_bound)


@kernel
def count_verdicts(
    criteria: rules.Criteria,
    s: rules.Statistics,
    constants: rules.Constants,
    size: int,
    counts: np.ndarray,
    alive: np.ndarray | None,
) -> None:
    """Also sets `alive` to 0 for each study that fails."""
    for block in range((size + WIDTH - 1) // WIDTH):
        statistics = rules.Statistics(
            load(s.pe, block),
            load(s.mse, block),
            load(s.scaled_pe, block),
            load(s.scaled_mse, block),
            load(s.s2wr, block),
            load(s.s2wt, block),
        )
        verdict = rules.decide(criteria, statistics, constants)
        if alive is not None:
            store(alive, block, np.where(verdict.passed, load(alive, block), 0.0))
        for index, mask in enumerate(verdict):
            counts[index] += count(mask, min(WIDTH, size - block * WIDTH))
