"""The verdicts and figures of studies whose values are given."""

import functools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from sdsim._base.errors import NotEstimable, UnsupportedError
from sdsim._base.types import Json
from sdsim._batches.batch import Batch, Piece
from sdsim._engines.given import GivenValues
from sdsim._engines.runner import added
from sdsim._engines.tally import Counts, Tally, counts_of
from sdsim._layouts.contrasts import rows_of
from sdsim._layouts.layout import Layout
from sdsim._methods.defaults import analysed_layout, check_df_for_many, with_higher_order
from sdsim._methods.groups import PRETEST
from sdsim._methods.judge import Judge, judge_of
from sdsim._methods.method import Method
from sdsim._models.fit import Fits
from sdsim._research.draw import letters_of
from sdsim._simulation.methods import MethodsByMetric
from sdsim._simulation.simulation import check_for_many
from sdsim._simulation.tables import frame_of


class _Metric:
    """One method for one layout."""

    def __init__(self, method: Method, layout: Layout, by_group: bool) -> None:
        method = with_higher_order(method, layout)
        whole, layout = layout, analysed_layout(method, layout)
        self.unseen = None if layout is whole else ~np.isin(letters_of(layout), ["T", "R"])
        fits = Fits(rows_of(layout))
        self.judge = judge_of(method, layout)
        self.judge.check(fits, layout)
        self.describer = self.judge.describer(layout, by_group)
        models = dict.fromkeys([*self.judge.models, *self.describer.models])
        self.values = GivenValues(fits, layout, list(models))

    @np.errstate(all="ignore")
    def __call__(self, logs: np.ndarray) -> tuple[Counts, np.ndarray, Json]:
        if self.unseen is not None:
            logs = np.where(self.unseen, np.nan, logs)
        estimates = self.values.estimates(logs)
        evidence = self.describer.evidence(estimates)
        outcome, columns = self.judge.outcome(estimates, evidence), self.describer.columns(evidence)
        # A df is a whole number only while all studies share it, and a file's column has one type.
        columns |= {name: x * 1.0 for name, x in columns.items() if name.startswith("df")}
        columns["passed"] = outcome.verdict.passed
        return counts_of(self.judge, estimates, outcome), outcome.undecided, columns


class Totals(NamedTuple):
    studies: int
    undecided: int  # in any metric
    refused: int  # their layout does not suit the method
    tally: Tally


class Verdicts(NamedTuple):
    totals: Totals
    table: pd.DataFrame
    layouts: list[Layout]  # those that could be judged
    refusal: str | None


class Bench:
    """It judges pieces, from several threads at once."""

    def __init__(self, methods: MethodsByMetric, by_group: bool) -> None:
        for method in methods.values():
            check_for_many(method, shows_p=True)
            check_df_for_many(method)
        self.methods, self.by_group = methods, by_group
        self.by_sizes = any(each.group_model == PRETEST for each in methods.values())
        self._metrics = functools.lru_cache(maxsize=64)(self._new_metrics)

    def _new_metrics(self, layout: Layout, _: bytes) -> dict[str, _Metric]:
        return {
            name: _Metric(method, layout, self.by_group) for name, method in self.methods.items()
        }

    def metrics(self, layout: Layout) -> dict[str, _Metric]:
        return self._metrics(layout, layout.members.tobytes())

    def judges(self, layout: Layout) -> dict[str, Judge]:
        return {name: each.judge for name, each in self.metrics(layout).items()}

    def _judged(self, batch: Batch, metrics: Mapping[str, _Metric]) -> tuple[Totals, Json]:
        counts, undecided, columns = zip(
            *(x(batch.logs[name]) for name, x in metrics.items()), strict=True
        )
        passed = int(np.count_nonzero(np.all([each["passed"] for each in columns], axis=0)))
        lacking = int(np.count_nonzero(np.any(undecided, axis=0)))
        totals = Totals(batch.places.size, lacking, 0, Tally(passed, list(counts)))
        return totals, dict(zip(metrics, columns, strict=True))

    def _unjudged(self, size: int) -> tuple[Totals, Json]:
        tally = Tally(0, [Counts(undecided=size) for _ in self.methods])
        return Totals(size, size, size, tally), {x: {"passed": False} for x in self.methods}

    def __call__(self, piece: Piece) -> Verdicts:
        totals, tables, layouts, refusal = [], [], [], None
        for batch in piece.batches(self.by_sizes):
            try:
                metrics = self.metrics(batch.layout)
            except (NotEstimable, UnsupportedError) as error:
                refusal = refusal or str(error)
                own, columns = self._unjudged(batch.places.size)
            else:
                own, columns = self._judged(batch, metrics)
                layouts.append(batch.layout)
            totals.append(own)
            tables.append(frame_of(batch.places, columns))
        table = tables[0]
        if len(tables) > 1:
            table = pd.concat(sorted(tables, key=lambda each: -each.shape[1]))
            table = table.sort_values("study", kind="stable", ignore_index=True)
        table["study"] = piece.labels[table["study"].to_numpy()]
        return Verdicts(functools.reduce(added, totals), table, layouts, refusal)
