"""The search for the level of a two-stage scheme on a grid, and its check on new studies."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, NamedTuple, TypedDict

import numpy as np
import pandas as pd

from sdsim._base.errors import OutOfReach, silenced
from sdsim._base.frozen import Frozen
from sdsim._base.rates import exact_interval, standard_error
from sdsim._base.search import smallest
from sdsim._base.types import Json, Record
from sdsim._engines.runner import Run, ordered_map
from sdsim._methods.defaults import NOMINAL_ALPHA
from sdsim._methods.limits import is_symmetric, true_limits
from sdsim._methods.method import Method
from sdsim._output.progress import tracked
from sdsim._risk.survey import second_seed
from sdsim._stages.scheme import Scheme
from sdsim._stages.two_stage import two_stage
from sdsim._study.study import Study

_LEVELS = 10_000  # levels are multiples of one in this many
TOLERATED = 0.0505  # a type I error above this is a material excess
CONFIDENCE = 0.95  # of the upper bound
_NEARLY_ALL = 0.95  # with this share tested at 0.05, the level hardly moves the type I error
Verdict = Literal["controlled", "inflated", "inconclusive"]


class LevelCheck(TypedDict):
    """The type I error at one level, from studies that had no part in choosing that level."""

    alpha: float
    verdict: Verdict
    type1_error: float  # the highest, which lies at this n1 and CV
    mc_se: float
    n1: int
    cv: float
    upper_bound: float
    nsims: int  # at each of the grid points in `risks`
    seed: int
    risks: tuple[Record, ...]


class CheckedLevels(NamedTuple):
    alpha: float
    risks: tuple[Record, ...]  # from the studies of the search
    check: LevelCheck
    lower: LevelCheck | None  # of a lower level, if the first was not confirmed


def _risk_in(cell: Json, design: str, method: Method, options: Json) -> Json:
    """At the limit where it is highest."""
    limits = true_limits(method, cell["cv"], None)[1 if is_symmetric(method) else 0 :]
    with silenced():
        sides = [
            two_stage(
                Study(design=design, n=cell["n1"], cv=cell["cv"], theta0=x), method, **options
            )
            for x in limits
            if 0 < x < math.inf
        ]
    worst = max(sides, key=lambda each: each.power)
    return {"type1_error": worst.power, "mc_se": worst.mc_se, "powered": worst.powered}


def _bounds(risk: float, nsims: int, tail: float = 1 - CONFIDENCE) -> tuple[float, float]:
    return exact_interval(round(risk * nsims), nsims, tail)


def verdict_on(risk: float, nsims: int, points: int) -> Verdict:
    """On the highest of the simulated type I errors at so many grid points.

    It is inflated if its lower confidence bound exceeds 0.05. Chance favours the highest of
    several, so that bound has Bonferroni's correction. Otherwise it is controlled if its upper
    bound is at most `TOLERATED`. That bound needs no correction: it is at least the bound at the
    point whose true type I error is the highest, which covers that error with `CONFIDENCE`.
    """
    if _bounds(risk, nsims, 0.025 / points)[0] > NOMINAL_ALPHA:
        return "inflated"
    return "controlled" if _bounds(risk, nsims)[1] <= TOLERATED else "inconclusive"


def _for_a_check(run: Run) -> Run:
    """Other studies, and more of them, as the check must see an excess that the search missed."""
    nsims = max(4 * run.nsims, min(10 * run.nsims, 1_000_000))
    return replace(run, nsims=nsims, seed=second_seed(run.seed))


@dataclass(frozen=True)
class LevelSearch:
    """Levels count in steps of 0.0001. A table has a row for each cell, under that cell's index."""

    cells: Sequence[Json]  # each with its n1 and CV
    design: str
    method: Method
    scheme: Scheme
    options: Json  # of the scheme, without its levels
    run: Run  # of the search

    def _table(self, level: int, run: Run, at: Sequence[int] | None = None) -> pd.DataFrame:
        at = range(len(self.cells)) if at is None else at
        cells, alpha = [self.cells[each] for each in at], level / _LEVELS
        method, spread = (
            replace(self.method, alpha=self.method.alpha or alpha),
            run.spreads(len(at)),
        )
        own = replace(run, threads=1, executor=None) if spread else run
        options = {"alpha2": alpha, **self.options, **own.keywords(), "quiet": True}
        work = partial(_risk_in, design=self.design, method=method, options=options)
        rows = ordered_map(work, cells, run) if spread else map(work, cells)
        shown = tracked(cells, "The grid" if run is self.run else "The check", quiet=run.quiet)
        table = pd.DataFrame([row for _, row in zip(shown, rows, strict=True)], index=at)
        # C, D and F test powered studies at 0.05 whatever the level.
        return table.assign(unadjusted=table.powered * self.scheme.kind.interim.is_unadjusted)

    def _records(self, table: pd.DataFrame) -> tuple[Record, ...]:
        return tuple(
            Frozen(self.cells[at], type1_error=float(risk), mc_se=float(error))
            for at, risk, error in zip(table.index, table.type1_error, table.mc_se, strict=True)
        )

    def _excess(self, table: pd.DataFrame) -> pd.Series:
        """Where studies are tested at 0.05, chance could fail every level, so some is forgiven."""
        allowance = 3 * standard_error(NOMINAL_ALPHA, self.run.nsims) * table.unadjusted
        return table.type1_error - NOMINAL_ALPHA - allowance

    def _largest_level(self) -> tuple[int, pd.DataFrame]:
        def exceeds(level: int) -> bool:
            return self._excess(self._table(level, self.run, watched)).max() > 0

        # Search on the worst cells alone, and let the whole grid confirm or add to them.
        level = round((self.scheme.kind.alpha or 0.0294) * _LEVELS)
        most, table = round(NOMINAL_ALPHA * _LEVELS), self._table(level, self.run)
        watched: list[int] = []
        while not watched or self._excess(table).max() > 0:
            watched += [at for at in self._excess(table).nlargest(2).index if at not in watched]
            too_high = smallest(exceeds, level, 1, most)
            if too_high == 1:
                raise OutOfReach(
                    "No significance level controls the type I error of scheme "
                    f"{self.scheme.name} on this grid. Use scheme B, or a larger nsims."
                )
            level = most = too_high - 1 if too_high else most
            table = self._table(level, self.run)
        return level, table

    def _checked(
        self, level: int, searched: pd.DataFrame, run: Run
    ) -> tuple[LevelCheck, pd.DataFrame]:
        """At each cell that the search put within four SEs of a difference from its highest."""
        reach = 4 * math.sqrt(2) * standard_error(NOMINAL_ALPHA, self.run.nsims)
        is_near = searched.type1_error >= searched.type1_error.max() - reach
        table = self._table(level, run, list(searched.index[is_near]))
        risks = self._records(table)
        peak = max(risks, key=lambda cell: cell["type1_error"])
        risk = peak["type1_error"]
        check = LevelCheck(
            alpha=level / _LEVELS,
            verdict=verdict_on(risk, run.nsims, len(risks)),
            type1_error=risk,
            mc_se=peak["mc_se"],
            n1=peak["n1"],
            cv=peak["cv"],
            upper_bound=_bounds(risk, run.nsims)[1],
            nsims=run.nsims,
            seed=run.seed,
            risks=risks,
        )
        return check, table

    def _lower_level(
        self, level: int, searched: pd.DataFrame, checked: pd.DataFrame, nsims: int
    ) -> int | None:
        """One that should bring the cells that failed a check of `nsims` two SEs below 0.05.

        The check says how far each must fall, and the studies of the search, which are fewer, say
        how far it falls with the level. None if the level has too little effect on those cells.
        """
        verdicts = np.array([verdict_on(x, nsims, len(checked)) for x in checked.type1_error])
        failed = checked[(verdicts != "controlled") & (checked.unadjusted < _NEARLY_ALL)]
        if failed.empty:
            return None
        goal, at = NOMINAL_ALPHA - 2 * standard_error(NOMINAL_ALPHA, nsims), list(failed.index)
        ceilings = searched.type1_error[at] - (failed.type1_error - goal)

        def exceeds(lower: int) -> bool:
            return bool((self._table(lower, self.run, at).type1_error > ceilings).any())

        return (smallest(exceeds, level, 1, level) or level) - 1 or None

    def adjustment(self) -> CheckedLevels:
        """Each level is checked once, on studies that had no part in choosing it."""
        (level, searched), run = self._largest_level(), _for_a_check(self.run)
        (check, checked), again = self._checked(level, searched, run), None
        if check["verdict"] != "controlled" and (
            lower := self._lower_level(level, searched, checked, run.nsims)
        ):
            third = replace(run, seed=second_seed(run.seed))
            again, _ = self._checked(lower, self._table(lower, self.run), third)
        return CheckedLevels(level / _LEVELS, self._records(searched), check, again)
