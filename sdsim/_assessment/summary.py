"""Who and what is in a study."""

import numpy as np

from sdsim._assessment import blocks
from sdsim._assessment.anova import Anova, anova_of
from sdsim._assessment.fitted import Fitted, number
from sdsim._base.frozen import Frozen
from sdsim._base.lognormal import cv_of
from sdsim._base.types import Values
from sdsim._layouts.contrasts import Kind
from sdsim._layouts.layout import UNKNOWN, is_parallel
from sdsim._methods.judge import Judge
from sdsim._methods.regulators import Headcount
from sdsim._models.linear import linear_model
from sdsim._models.model import Form, Model, parts_of
from sdsim._tables.dataset import Observed


def treated(observed: Observed, treatment: str) -> np.ndarray:
    """The values of one treatment as [subject, position], NaN elsewhere."""
    letters = np.array([list(cell.sequence) for cell in observed.layout.cells])
    return np.where((letters == treatment)[observed.layout.members], observed.values, np.nan)


def describe(values: np.ndarray, logged: bool) -> Frozen:
    def sd(x: np.ndarray) -> Values:
        return x.std(ddof=1) if x.size > 1 else np.nan

    values = values[~np.isnan(values)]
    if not values.size:
        return Frozen({"n": 0})
    raw = np.exp(values) if logged else values
    found = {"mean": raw.mean(), "sd": sd(raw), "median": np.median(raw)}
    found |= {"minimum": raw.min(), "maximum": raw.max()}
    found["arithmetic_cv"] = found["sd"] / found["mean"] if found["mean"] > 0 else np.nan
    if logged:
        with np.errstate(over="ignore"):
            found |= {
                "geometric_mean": np.exp(values.mean()),
                "log_sd": sd(values),
                "cv": cv_of(sd(values) ** 2),
            }
    return Frozen({"n": values.size} | {name: number(value) for name, value in found.items()})


def descriptives(observed: Observed, who: Values = slice(None), *, logged: bool = True) -> Frozen:
    return Frozen({each: describe(treated(observed, each)[who], logged) for each in "TR"})


def overview(observed: Observed, *, logged: bool) -> blocks.Overview:
    layout = observed.layout
    return {
        "design": layout.design,
        "n": layout.n,
        "n_per_sequence": Frozen(layout.n_per_sequence),
        "observations": int(np.count_nonzero(~np.isnan(observed.values))),
        "descriptives": descriptives(observed, logged=logged),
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


def analysed(fitted: Fitted, judge: Judge) -> np.ndarray:
    """A mask of the subjects whose values enter a model that the verdict needs."""
    rows, layout = fitted.fits.rows, fitted.layout
    if (own := judge.analysis.subjects_used(fitted.observed.values, layout)) is not None:
        return own
    used = [linear_model(rows, part).rows for part in parts_of(judge.required)]
    return np.isin(layout.members, rows.cell[np.concatenate(used)])


def complete_anova(fitted: Fitted, judge: Judge, model: Model) -> Anova:
    """Of the subjects analysed who have a contrast. One value would only move the means."""
    keep = fitted.subjects_with() & analysed(fitted, judge)
    return anova_of(fitted.observed if keep.all() else fitted.observed.relaid(keep), model.by_group)
