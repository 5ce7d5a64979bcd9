"""`two_stage_alpha`: the level of a two-stage scheme for a grid, checked on new studies."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Unpack

import pandas as pd

from sdsim._base import values
from sdsim._base.errors import InputError, UnsupportedError
from sdsim._base.frozen import frozen
from sdsim._base.messages import for_a_report
from sdsim._base.metrics import single
from sdsim._base.types import Axes, Figure, FigureSize, FilePath, Record
from sdsim._commands.job import job
from sdsim._engines.runner import RunKeywords, run_of
from sdsim._methods.defaults import NOMINAL_ALPHA, filled
from sdsim._methods.method import Method, analysis_of, as_method, preset_of
from sdsim._methods.words import limits_label
from sdsim._options.jobs import checked
from sdsim._options.option import Feature
from sdsim._output import plots, text
from sdsim._output.document import Document, Finding, Part, Plot, Section, Tabular, Text
from sdsim._output.result import Result, private
from sdsim._simulation.words import run_label
from sdsim._stages import level_words
from sdsim._stages.kinds import SCHEMES
from sdsim._stages.levels import LevelCheck, LevelSearch
from sdsim._stages.scheme import SchemeFields, scheme_of
from sdsim._stages.words import scheme_label


def _by_n1_and_cv(caption: str, risks: Sequence[Record], *, brief: bool = True) -> Tabular:
    cells = pd.DataFrame(risks).pivot_table("type1_error", "n1", "cv")
    rows = [(n1, *map(text.figure, own)) for n1, own in cells.iterrows()]
    return Tabular(caption, rows, ["n1 / CV", *map(text.in_percent, cells.columns)], brief)


@dataclass(frozen=True, kw_only=True, repr=False)
class TwoStageAlphaResult(Result, SchemeFields):
    """The result of `two_stage_alpha`.

    Attributes
    ----------
    confirmed_alpha
        The significance level that has passed its check on new studies, or None.
    adjusted_alpha
        The level that the search has found.
    risks, maximum
        The type I error at each n1 and CV in the studies of the search, and the highest of them.
    check
        The type I error of that level in new studies, with an upper confidence bound and a verdict.
        It is needed because the level was chosen to suit the studies of the search.
    lower_check
        If that verdict is not "controlled", the same for a lower level, or None.

    Examples
    --------
    >>> result = sdsim.two_stage_alpha(scheme="B", n1_grid=[12], cv_grid=[0.2], nsims=1e4)
    >>> result.check["nsims"]
    100000
    """

    adjusted_alpha: float
    maximum: Mapping[str, float]
    risks: tuple[Mapping[str, float], ...]
    design: str
    method: Method
    engine: str
    nsims: int
    seed: int
    confirmed_alpha: float | None = None
    check: LevelCheck | None = None
    lower_check: LevelCheck | None = None
    _label: str = private()  # of the scheme

    def _headline(self) -> str:
        stage = f" in stage 2, after {self.method.alpha:g} in stage 1," if self.method.alpha else ""
        what = f"{preset_of(self.method).title} by scheme {self.scheme} in {self.design}"
        return f"Adjusted alpha {self.adjusted_alpha:.4f}{stage} for {what}"

    @property
    def _checks(self) -> list[LevelCheck]:
        return [each for each in (self.check, self.lower_check) if each]

    def _caveats(self) -> list[str]:
        if not self.check or self.check["verdict"] == "controlled":
            return []
        shown = "does not confirm this significance level"
        if self.check["verdict"] == "inflated":
            shown = f"shows a type I error above {NOMINAL_ALPHA:g}"
        remedy = "run again with more studies"
        if self.confirmed_alpha:
            remedy = f"use alpha {self.confirmed_alpha:.4f} instead"
        return [f"a check on new studies {shown}, so {remedy}"]

    def _for_the_protocol(self) -> Section:
        """It states a level only if that has passed its check."""
        last, kind, method = self._checks[-1], SCHEMES[self.scheme], self.method
        sentences = [
            f"The two stages follow {kind.source}.",
            level_words.level_in_words(self.confirmed_alpha, single(method.alpha), kind),
            f"The type I error was simulated by sdsim {self.version} on a grid, for "
            f"{preset_of(method).title} with {analysis_of(method).phrase} in design {self.design}. "
            f"The acceptance limits are {limits_label(filled(method))}. The settings are those of "
            f"{for_a_report(self._label)}.",
            level_words.grid_in_words(self.risks),
            level_words.evidence_in_words(last),
            level_words.verdict_in_words(last),
        ]
        return Section("For the protocol", [Text([" ".join(sentences)], brief=False)])

    def _document(self) -> Document:
        words = (level_words.evidence_in_words, level_words.verdict_in_words)
        remarks = [" ".join(of(check) for of in words) for check in self._checks]
        if not self.confirmed_alpha or self._checks[0]["verdict"] == "inconclusive":
            remarks.append(level_words.more_studies_in_words(self.nsims))
        searched = f"The type I error at alpha {self.adjusted_alpha:.4f} in the search"
        peak = level_words.peak_in_words(self.maximum)
        results: list[Part] = [
            Text([f"In the studies of the search, the highest type I error is {peak}."]),
            _by_n1_and_cv(searched, self.risks),
            *(
                _by_n1_and_cv(
                    f"The type I error at alpha {x['alpha']:.4f}, at the points that were checked",
                    x["risks"],
                    brief=False,
                )
                for x in self._checks
            ),
            Plot(f"{searched}, with error bars of two Monte Carlo SEs.", self.plot),
        ]
        inputs = [
            ("Scheme", self._label),
            ("Limits", limits_label(filled(self.method))),
            ("Grid", level_words.grid_in_words(self.risks)),
            ("Search", run_label(self.engine, self.nsims, self.seed)),
            *(
                (name, run_label(self.engine, x["nsims"], x["seed"]))
                for name, x in zip(("Check", "Second check"), self._checks, strict=False)
            ),
        ]
        sections = [
            self._for_the_protocol(),
            Section("Results", results),
            Section("Assumptions", [Tabular("Assumptions and settings", inputs)]),
        ]
        finding = Finding(self._headline(), remarks)
        return Document("Adjusted alpha for two stages", [finding], sections)

    def to_frame(self) -> pd.DataFrame:
        """A DataFrame with the type I error of the search at each grid point."""
        return pd.DataFrame(self.risks)

    def plot(
        self,
        path: FilePath | None = None,
        *,
        ax: Axes | None = None,
        figure_size: FigureSize | None = None,
        dpi: int | None = None,
    ) -> Figure:
        """Draw the type I errors of the search over the CV, for each sample size of stage 1."""
        table = self.to_frame()
        over, by = ("cv", "n1") if table.cv.nunique() > 1 else ("n1", "cv")
        figure, [axes] = plots.panels(ax=ax)
        for index, (value, own) in enumerate(table.sort_values(over).groupby(by)):
            label = f"n1 {value}" if by == "n1" else f"CV {text.in_percent(value)}"
            plots.curve(axes, own[over], own.type1_error, index, errors=own.mc_se, label=label)
        if over == "cv":
            plots.in_percent(axes.xaxis)
        plots.guide(axes, NOMINAL_ALPHA, f"Nominal {NOMINAL_ALPHA:g}")
        axes.set(xlabel="CV" if over == "cv" else "Sample size of stage 1", ylabel="Type I error")
        axes.legend(fontsize="small")
        lines = [self._headline(), f"Scheme {self._label}", *map(text.capitalised, self._caveats())]
        plots.entitle(figure, [axes], "\n".join(lines) + plots.on_the_noise(self.nsims))
        return self._saved(figure, path, figure_size, dpi)


def _with_levels(scheme: str) -> str:
    name = values.choice("scheme", scheme or "B", SCHEMES)
    if SCHEMES[name].combines:
        raise InputError(
            f"Scheme {name} computes its own significance levels, so there is none to search for. "
            "Use two-stage."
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
    """Find the significance level that controls the type I error of a two-stage scheme on a grid.

    The search gives the largest level, in steps of 0.0001 and the same in both stages, whose
    simulated type I error is at most 0.05 at every n1 and CV of the grid. If the method has an
    alpha, that is the level of stage 1, and the level of stage 2 is sought.

    The level is then checked on new studies. They may confirm it, show a type I error above 0.05,
    or leave the question open. Unless they confirm it, a lower level is sought and checked.

    Returns
    -------
    TwoStageAlphaResult
        Use its `confirmed_alpha` for a protocol.

    Examples
    --------
    >>> result = sdsim.two_stage_alpha(scheme="B", n1_grid=[12], cv_grid=[0.2], nsims=1e5)
    >>> round(result.adjusted_alpha, 2)
    0.03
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
    cells = [{"n1": n1, "cv": cv} for n1 in sizes for cv in cvs]
    found = LevelSearch(cells, design, method, rules, options, run).adjustment()
    last = found.lower or found.check
    return TwoStageAlphaResult(
        warnings=tuple(rules.warnings()),
        adjusted_alpha=found.alpha,
        maximum=max(found.risks, key=lambda cell: cell["type1_error"]),
        risks=found.risks,
        confirmed_alpha=last["alpha"] if last["verdict"] == "controlled" else None,
        check=frozen(found.check),
        lower_check=frozen(found.lower),
        design=design,
        method=method,
        _label=scheme_label(rules, with_level=False),
        engine=run.engine,
        nsims=run.nsims,
        seed=run.seed,
        **options,
    )
