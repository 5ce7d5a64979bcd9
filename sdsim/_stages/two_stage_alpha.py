"""`two_stage_alpha`: the largest level at which a two-stage scheme holds the risk on a grid."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from sdsim._base import values
from sdsim._base.errors import InputError, refuse_unused, silenced
from sdsim._base.frozen import Frozen
from sdsim._base.rates import standard_error
from sdsim._base.search import smallest
from sdsim._engines.runner import run_of
from sdsim._methods.defaults import NOMINAL_ALPHA
from sdsim._methods.limits import is_symmetric
from sdsim._methods.method import Method, as_method
from sdsim._output import plots, text
from sdsim._output.files import FilePath
from sdsim._output.result import Result
from sdsim._stages.scheme import scheme_of
from sdsim._sweeps.plot import draw
from sdsim._sweeps.sweep import sweep

_LEVELS = 10_000  # levels are multiples of one in this many


@dataclass(frozen=True, kw_only=True, repr=False)
class TwoStageAlphaResult(Result):
    """`risks` holds the type I error at each n1 and CV, and `maximum` the highest of them."""

    adjusted_alpha: float
    maximum: Mapping[str, float]
    risks: tuple[Mapping[str, float], ...]
    design: str
    method: Method
    scheme: str
    planned_theta0: float
    target: float
    power_method: str
    min_n2: int
    max_n: int | None
    engine: str
    nsims: int
    seed: int

    def _report(self) -> str:
        cells = self.to_frame().pivot_table("type1_error", "n1", "cv")
        rows = [(n1, *map(text.figure, risks)) for n1, risks in cells.iterrows()]
        risk = text.with_error(self.maximum["type1_error"], self.maximum["mc_se"])
        return (
            f"Adjusted alpha {self.adjusted_alpha:.4f} for scheme {self.scheme} in {self.design}\n"
            f"  Highest type I error {risk} at n1 {self.maximum['n1']} and CV "
            f"{self.maximum['cv']:g}\n\n"
            f"{text.table(rows, ['n1 / CV', *(f'{cv:g}' for cv in cells.columns)])}\n\n"
            f"  Planned ratio {self.planned_theta0:g}, target {self.target:g} "
            f"({self.power_method})\n"
            f"  Engine {self.engine}, {self.nsims:,} studies a cell, seed {self.seed}, sdsim "
            f"{self.version}"
        )

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame(self.risks)

    def plot(self, path: FilePath | None = None) -> Any:
        """The type I error over the CV, for each n1."""
        figure = draw(self.to_frame().assign(status="ok"), ["n1", "cv"], "type1_error", None, None)
        return plots.finished(figure, path, self)


def two_stage_alpha(
    n1_grid: Sequence[int] = (12, 24, 36, 48, 60),
    cv_grid: Sequence[float] = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6),
    method: Method | str = "abe",
    *,
    design: str = "2x2x2",
    scheme: str = "B",
    planned_theta0: float | None = None,
    target: float = 0.8,
    power_method: str = "exact",
    min_n2: int = 0,
    max_n: int | None = None,
    engine: str = "subjects",
    nsims: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
    quiet: bool = False,
) -> TwoStageAlphaResult:
    """The largest level, in steps of 0.0001 and the same in both stages, whose simulated type I
    error is at most 0.05 at every n1 and CV of the grid. Other arguments are as in `two_stage`."""
    run, method = run_of(engine, nsims, seed, threads, executor, quiet), as_method(method)
    refuse_unused("here, as it is what is sought", alpha=method.alpha)
    rules, _ = scheme_of(
        method,
        scheme,
        planned_theta0=planned_theta0,
        target=target,
        power_method=power_method,
        min_n2=min_n2,
        max_n=max_n,
    )
    options = {name: value for name, value in rules.options().items() if name != "alpha2"}
    sizes, cvs = (
        values.several("n1_grid", n1_grid, values.subjects),
        values.several("cv_grid", cv_grid, values.cv),
    )
    limits = rules.limits[1:] if is_symmetric(method) else rules.limits
    everywhere = [{"n1": n1, "cv": cv} for n1 in sizes for cv in cvs]

    def risks(cells: list[dict[str, Any]], level: int) -> pd.DataFrame:
        fixed = {
            "method": replace(method, alpha=level / _LEVELS),
            "design": design,
            **options,
        }
        grid = [fixed | cell | {"theta0": limit} for cell in cells for limit in limits]
        with silenced():
            table = sweep(grid, job="two-stage", **vars(run)).to_frame()
        if (table.status != "ok").any():
            raise InputError(table.reason.dropna().iloc[0])
        worst = table.power.groupby(table.index // len(limits)).idxmax()
        table = table.loc[worst].reset_index()
        # C and D test powered studies at 0.05 whatever the level, so chance alone would fail them.
        allowance = (
            3 * standard_error(NOMINAL_ALPHA, run.nsims) * table.powered * (rules.name != "B")
        )
        return table.assign(excess=table.power - NOMINAL_ALPHA - allowance)

    def exceeds(level: int) -> bool:
        return risks(watched, level).excess.max() > 0

    # Search on the worst cells alone, and let the whole grid confirm or add to them.
    level, most = round(rules.alpha * _LEVELS), round(NOMINAL_ALPHA * _LEVELS)
    table, watched = risks(everywhere, level), list[dict[str, Any]]()
    while not watched or table.excess.max() > 0:
        watched += [
            everywhere[at] for at in table.excess.nlargest(2).index if everywhere[at] not in watched
        ]
        too_high = smallest(exceeds, level, 1, most)
        if too_high == 1:
            raise InputError(
                f"No level holds the risk of scheme {rules.name} on this grid. Use scheme B, or a "
                "larger nsims."
            )
        level = most = too_high - 1 if too_high else most
        table = risks(everywhere, level)
    found = tuple(
        Frozen(cell, type1_error=float(risk), mc_se=float(error))
        for cell, risk, error in zip(everywhere, table.power, table.mc_se, strict=True)
    )
    return TwoStageAlphaResult(
        adjusted_alpha=level / _LEVELS,
        maximum=max(found, key=lambda cell: cell["type1_error"]),
        risks=found,
        design=design,
        method=method,
        engine=run.engine,
        nsims=run.nsims,
        seed=run.seed,
        **options,
    )
