"""The model with a random subject effect in closed form, where every subject has every period.

With p values of each subject, the data split into two independent strata. Within the subjects lies
the ANOVA, whose residual mean square estimates σ²w on ν df. Between them lie the subjects' means
about those of their sequence, whose mean square estimates σ²w + p σ²b on ν′ df. The sequence
effects take up all else of that stratum, so the estimate of T − R is the ANOVA's.

REML gives just those two mean squares, unless the second is the smaller. Then σ²b is 0, and both
strata are pooled on ν + ν′ df. Satterthwaite's df are ν in the first case, and else ν + ν′.
"""

import numpy as np

from sdsim._layouts.layout import Layout, is_complete
from sdsim._models.model import Estimate, Form, Model


def has_closed_form(model: Model, layout: Layout) -> bool:
    return model.form is Form.RANDOM_SUBJECT and is_complete(layout)


class Strata:
    def __init__(self, layout: Layout, model: Model) -> None:
        self.within, self.values = model._replace(form=Form.ANOVA), len(layout.periods)
        ends = np.cumsum([0, *(cell.n for cell in layout.cells)])
        sequences: dict[tuple[int, str], list[slice]] = {}
        for cell, start, stop in zip(layout.cells, ends[:-1], ends[1:], strict=True):
            if model.only in (None, cell.group):
                key = cell.group * model.by_group, cell.sequence
                sequences.setdefault(key, []).append(slice(start, stop))
        self.sequences = list(sequences.values())
        self.df = sum(sum(run.stop - run.start for run in runs) - 1 for runs in self.sequences)

    def _squares(self, sums: np.ndarray) -> np.ndarray:
        total = np.zeros(sums.shape[1])
        for runs in self.sequences:
            own = np.concatenate([sums[run] for run in runs]) if runs[1:] else sums[runs[0]]
            own = own - own.mean(0)
            total += np.einsum("is,is->s", own, own)
        return total / self.values

    def estimate(self, anova: Estimate, sums: np.ndarray) -> Estimate:
        """sums[subject, study] adds up each subject's values, with the subjects in cell order."""
        between = self._squares(sums)
        pools = between < self.df * anova.mse
        df = anova.df + self.df * pools.astype(float)
        variance = np.where(pools, (anova.df * anova.mse + between) / df, anova.mse)
        return Estimate(anova.pe, anova.factor * variance, 1.0, df)
