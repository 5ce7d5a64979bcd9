"""`two_stage_alpha`: the largest level at which a two-stage scheme holds the risk on a grid."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Unpack

import pandas as pd

from sdsim._base import values
from sdsim._base.errors import InputError, OutOfReach, UnsupportedError, silenced
from sdsim._base.frozen import Frozen
from sdsim._base.rates import standard_error
from sdsim._base.search import smallest
from sdsim._base.types import Axes, Figure, FilePath, Json
from sdsim._commands.job import job
from sdsim._engines.runner import RunKeywords, ordered_map, run_of
from sdsim._methods.defaults import NOMINAL_ALPHA, filled
from sdsim._methods.limits import is_symmetric, true_limits
from sdsim._methods.method import Method, analysis_of, as_method
from sdsim._methods.words import limits_label
from sdsim._options.jobs import checked
from sdsim._options.option import Feature
from sdsim._output import plots, text
from sdsim._output.document import Document, Finding, Plot, Section, Tabular
from sdsim._output.progress import tracked
from sdsim._output.result import Result, private
from sdsim._simulation.words import run_label
from sdsim._stages.kinds import SCHEMES
from sdsim._stages.scheme import SchemeFields, scheme_of
from sdsim._stages.two_stage import two_stage
from sdsim._stages.words import scheme_label
from sdsim._study.study import Study

_LEVELS = 10_000  # levels are multiples of one in this many


@dataclass(frozen=True, kw_only=True, repr=False)
class TwoStageAlphaResult(Result, SchemeFields):
    """`risks` holds the type I error at each n1 and CV, and `maximum` the highest of them."""

    adjusted_alpha: float
    maximum: Mapping[str, float]
    risks: tuple[Mapping[str, float], ...]
    design: str
    method: Method
    engine: str
    nsims: int
    seed: int
    _label: str = private()  # of the scheme

    def _headline(self) -> str:
        stage = f" in stage 2, after {self.method.alpha:g} in stage 1," if self.method.alpha else ""
        what = f"{self.method.name} by scheme {self.scheme} in {self.design}"
        return f"Adjusted alpha {self.adjusted_alpha:.4f}{stage} for {what}"

    def _document(self) -> Document:
        cells, peak = self.to_frame().pivot_table("type1_error", "n1", "cv"), self.maximum
        rows = [(n1, *map(text.figure, risks)) for n1, risks in cells.iterrows()]
        risk = text.with_error(peak["type1_error"], peak["mc_se"])
        highest = (
            f"Highest type I error {risk} at n1 {peak['n1']} and CV {text.in_percent(peak['cv'])}"
        )
        where = "It holds at the sizes and CVs of this grid, with CVwT equal to CVwR."
        inputs = [
            ("Scheme", self._label),
            ("Limits", limits_label(filled(self.method))),
            ("Each cell", run_label(self.engine, self.nsims, self.seed)),
        ]
        table = Tabular("The type I error", rows, ["n1 / CV", *map(text.in_percent, cells.columns)])
        sections = [
            Section("Results", [table, Plot("The type I error on the grid.", self.plot)]),
            Section("Assumptions", [Tabular("What the figures rest on", inputs)]),
        ]
        return Document(
            "Adjusted alpha for two stages", [Finding(self._headline(), [highest, where])], sections
        )

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame(self.risks)

    def plot(self, path: FilePath | None = None, *, ax: Axes | None = None) -> Figure:
        """The type I error over the CV, for each n1."""
        table = self.to_frame()
        over, by = ("cv", "n1") if table.cv.nunique() > 1 else ("n1", "cv")
        figure, [axes] = plots.panels(ax=ax)
        for index, (value, own) in enumerate(table.sort_values(over).groupby(by)):
            label = f"n1 {value}" if by == "n1" else f"CV {text.in_percent(value)}"
            plots.curve(axes, own[over], own.type1_error, index, label=label)
        plots.guide(axes, NOMINAL_ALPHA, f"Nominal {NOMINAL_ALPHA:g}")
        axes.set(xlabel="CV" if over == "cv" else "Sample size of stage 1", ylabel="Type I error")
        axes.legend(fontsize="small")
        plots.entitle(figure, [axes], f"{self._headline()}\nScheme {self._label}")
        return self._saved(figure, path)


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
    return {"power": worst.power, "mc_se": worst.mc_se, "powered": worst.powered}


def _with_levels(scheme: str) -> str:
    name = values.choice("scheme", scheme or "B", SCHEMES)
    if SCHEMES[name].combines:
        raise InputError(
            f"Scheme {name} works out its own levels, so none is sought. See two-stage."
        )
    return name


@job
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
    cut_n: int | None = None,
    n2: int | None = None,
    futility_ci: float | str | None = None,
    futility_pe: float | str | None = None,
    **how: Unpack[RunKeywords],
) -> TwoStageAlphaResult:
    """The largest level, in steps of 0.0001 and the same in both stages, whose simulated type I
    error is at most 0.05 at every n1 and CV of the grid.

    If the method has an alpha, that is the level of stage 1, and the one of stage 2 is sought.
    Other arguments are as in `two_stage`.
    """
    run, method = run_of(**how), as_method(method)
    if Feature.MIXED in analysis_of(method).features:
        raise UnsupportedError(
            "The grid has no between-subject CV. Use analysis anova, isc or welch."
        )
    rules, _ = scheme_of(
        replace(method, alpha=NOMINAL_ALPHA),
        _with_levels(scheme),
        alpha2=NOMINAL_ALPHA,
        planned_theta0=planned_theta0,
        target=target,
        power_method=power_method,
        min_n2=min_n2,
        max_n=max_n,
        cut_n=cut_n,
        n2=n2,
        futility_ci=futility_ci,
        futility_pe=futility_pe,
    )
    options = {key: x for key, x in rules.options().items() if key not in ("alpha2", "weights")}
    sizes, cvs = checked("n1_grid", n1_grid), checked("cv_grid", cv_grid)
    everywhere = [{"n1": n1, "cv": cv} for n1 in sizes for cv in cvs]

    def risks(cells: list[Json], level: int) -> pd.DataFrame:
        at_level = replace(method, alpha=method.alpha or level / _LEVELS)
        spread = run.spreads(len(cells))
        own = replace(run, threads=1, executor=None) if spread else run
        given = {"alpha2": level / _LEVELS, **options, **own.keywords()}
        work = partial(_risk_in, design=design, method=at_level, options=given | {"quiet": True})
        rows = ordered_map(work, cells, run) if spread else map(work, cells)
        table = pd.DataFrame(
            row for _, row in zip(tracked(cells, "The grid", quiet=run.quiet), rows, strict=True)
        )
        # C, D and F test powered studies at 0.05 whatever the level, so chance could fail them.
        share = table.powered if rules.kind.interim.is_unadjusted else 0
        allowance = 3 * standard_error(NOMINAL_ALPHA, run.nsims) * share
        return table.assign(excess=table.power - NOMINAL_ALPHA - allowance)

    def exceeds(level: int) -> bool:
        return risks(watched, level).excess.max() > 0

    # Search on the worst cells alone, and let the whole grid confirm or add to them.
    level, most = round((rules.kind.alpha or 0.0294) * _LEVELS), round(NOMINAL_ALPHA * _LEVELS)
    table, watched = risks(everywhere, level), list[Json]()
    while not watched or table.excess.max() > 0:
        watched += [
            everywhere[at] for at in table.excess.nlargest(2).index if everywhere[at] not in watched
        ]
        too_high = smallest(exceeds, level, 1, most)
        if too_high == 1:
            raise OutOfReach(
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
        warnings=tuple(rules.warnings()),
        adjusted_alpha=level / _LEVELS,
        maximum=max(found, key=lambda cell: cell["type1_error"]),
        risks=found,
        design=design,
        method=method,
        _label=scheme_label(rules, with_level=False),
        engine=run.engine,
        nsims=run.nsims,
        seed=run.seed,
        **options,
    )
