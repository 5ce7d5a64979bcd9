"""Who and what is in a study, and the classical table of the 2x2x2."""

from typing import Any

import numpy as np
from scipy import special

from sdsim._analysis import blocks
from sdsim._analysis.fitted import Fitted, number
from sdsim._base.frozen import Frozen
from sdsim._base.lognormal import cv_of
from sdsim._layouts.contrasts import Kind
from sdsim._layouts.layout import UNKNOWN, is_parallel
from sdsim._methods.judge import Judge
from sdsim._methods.regulators import Headcount
from sdsim._models.model import Form, Model
from sdsim._tables.dataset import Observed


def treated(observed: Observed, treatment: str) -> np.ndarray:
    """The values of one treatment as [subject, position], NaN elsewhere."""
    letters = np.array([list(cell.sequence) for cell in observed.layout.cells])
    return np.where((letters == treatment)[observed.layout.members], observed.values, np.nan)


def _describe(values: np.ndarray, logged: bool) -> Frozen:
    def sd(x: np.ndarray) -> Any:
        return x.std(ddof=1) if x.size > 1 else np.nan

    values = values[~np.isnan(values)]
    raw = np.exp(values) if logged else values
    found = {"mean": raw.mean(), "sd": sd(raw), "median": np.median(raw)}
    if logged:
        with np.errstate(over="ignore"):
            found |= {
                "geometric_mean": np.exp(values.mean()),
                "log_sd": sd(values),
                "cv": cv_of(sd(values) ** 2),
            }
    return Frozen({"n": values.size} | {name: number(value) for name, value in found.items()})


def overview(observed: Observed, *, logged: bool) -> blocks.Overview:
    layout = observed.layout
    return {
        "design": layout.design,
        "n": layout.n,
        "n_per_sequence": Frozen(layout.n_per_sequence),
        "observations": int(np.count_nonzero(~np.isnan(observed.values))),
        "descriptives": Frozen({each: _describe(treated(observed, each), logged) for each in "TR"}),
        "layout": layout,
    }


def left_out(observed: Observed, masks: dict[str, np.ndarray]) -> Frozen:
    names = {"everything, for lack of values": observed.absent}
    names |= {what: observed.subjects[mask].tolist() for what, mask in masks.items()}
    return Frozen({what: tuple(who) for what, who in names.items() if who})


def _in_idle_groups(fitted: Fitted) -> np.ndarray:
    """With period within group, a group that cannot compare T with R by itself adds nothing."""
    layout = fitted.layout
    alone = (fitted.fits[Model(Form.ANOVA, only=group)] for group in range(len(layout.groups)))
    idle = np.isnan([fit.factor for fit in alone])
    return idle[[cell.group for cell in layout.cells]][layout.members]


def lacking(observed: Observed, treatment: str) -> np.ndarray:
    """A mask of the subjects without a value of a treatment that their sequence may hold."""
    cells = observed.layout.cells
    planned = [bool({treatment, UNKNOWN} & set(cell.sequence)) for cell in cells]
    given = [bool(cell.positions(treatment)) for cell in cells]
    return np.greater(planned, given)[observed.layout.members]


def headcount(observed: Observed) -> Headcount:
    layout = observed.layout
    enrolled = layout.n + len(observed.absent)
    if is_parallel(layout):
        return Headcount(enrolled, layout.n, smallest_arm=min(layout.n_per_sequence.values()))
    evaluable = np.count_nonzero(~lacking(observed, "T") & ~lacking(observed, "R"))
    in_rtr = sum(cell.n for cell in layout.cells if len(cell.positions("R")) > 1)
    return Headcount(enrolled, int(evaluable), in_rtr=in_rtr if layout.design == "2x2x3" else None)


def unused_subjects(fitted: Fitted, judge: Judge) -> dict[str, np.ndarray]:
    """Subjects whom a model would use if they had all the periods of their sequence."""
    layout, forms = fitted.layout, {model.form for model in judge.models}

    def planned(treatment: str, least: int) -> np.ndarray:
        return np.array([cell.sequence.count(treatment) >= least for cell in layout.cells])[
            layout.members
        ]

    masks = {}
    if judge.scaled.form is Form.ANOVA:
        masks["the ANOVA's estimate"] = ~fitted.subjects_with()
        if judge.scaled.by_group:
            masks["the ANOVA's estimate"] |= _in_idle_groups(fitted)
    if Form.ISC in forms:
        masks["the contrast T - R"] = ~fitted.subjects_with(Kind.TR, complete=True)
    for treatment, kind in (("R", Kind.RR), ("T", Kind.TT)):
        masks[f"CVw{treatment}"] = planned(treatment, 2) & ~fitted.subjects_with(kind)
    return masks


def anova_table(fitted: Fitted, model: Model) -> tuple[dict[str, blocks.AnovaLine], float | None]:
    """The table of a 2x2x2 from its complete subjects, and the between-subject CV.

    Period and treatment are each adjusted for the other, and sequence is tested against subject.
    """
    layout, within = fitted.layout, fitted[model]
    complete = fitted.subjects_with()
    logs = fitted.observed.values[complete]
    keys = [(cell.group * model.by_group, cell.sequence) for cell in layout.cells]
    label = np.array([keys.index(key) for key in keys])[layout.members][complete]
    cell = np.unique(label, return_inverse=True)[1]
    means = logs.mean(1)
    cell_means = (np.bincount(cell, means) / np.bincount(cell))[cell]
    n, cells, contrasts = means.size, int(cell.max()) + 1, np.concatenate(fitted.contrasts)
    sequence, period = (
        ("Group and sequence", "Period(group)") if model.by_group else ("Sequence", "Period")
    )
    sources = {
        sequence: (2 * np.sum((cell_means - means.mean()) ** 2), cells - 1),
        "Subject": (2 * np.sum((means - cell_means) ** 2), n - cells),
        period: (max(n * contrasts.var() - within.mse * within.df, 0), n - 1 - int(within.df)),
        "Treatment": (within.pe**2 / within.factor, 1),
        "Residual": (within.mse * within.df, int(within.df)),
        "Total": (logs.size * logs.var(), logs.size - 1),
    }
    squares = {name: ss / df if df else np.nan for name, (ss, df) in sources.items()}
    table = {}
    for name, (ss, df) in sources.items():
        error = "Subject" if name == sequence else "Residual"
        with np.errstate(all="ignore"):
            f = (
                np.nan
                if name in ("Residual", "Total")
                else np.divide(squares[name], squares[error])
            )
        p = special.fdtrc(df, sources[error][1], f)
        table[name] = blocks.AnovaLine(
            df=df,
            ss=float(ss),
            ms=None if name == "Total" else number(squares[name]),
            f=number(f),
            p=number(p),
        )
    between = (squares["Subject"] - within.mse) / 2
    return table, number(cv_of(between)) if between >= 0 else None
