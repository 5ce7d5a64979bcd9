"""`Rule`: a user's own decision rule, as plain NumPy functions."""

import math
import re
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sdsim._base import values
from sdsim._base.errors import InputError, RuleError
from sdsim._base.types import Json, Values
from sdsim._methods import rules
from sdsim._methods.analyses import ANALYSES, RANK_SUMS
from sdsim._methods.evidence import Evidence, LazyFigures
from sdsim._methods.level import Level
from sdsim._methods.presets import PRESETS, Preset

Function = Callable[[Values], Values]


class Figures:
    """What `passes` gets. A study fails if it lacks a figure that the rule has read."""

    def __init__(self, makers: LazyFigures, alpha: float, size: int) -> None:
        self._makers, self._size, self.alpha = makers, size, alpha
        self._known = np.ones(size, bool)

    def __getattr__(self, name: str) -> Values:
        if name not in self._makers:
            raise AttributeError(
                f"These studies have no figure {name}, only {', '.join(self._makers)} and alpha"
            )
        value, by_group = np.asarray(self._makers[name](), float), name.startswith("group_")
        # A test without df is just not significant, and a rule may not need every group.
        if name != "p_gxt" and not by_group:
            self._known &= ~np.isnan(value)
        # One df for all keeps a quantile of it cheap. The others are views that cannot be written.
        shared = value.ndim == 0 and name.startswith("df")
        shape = (self._size, value.shape[-1]) if by_group else self._size
        setattr(self, name, value[()] if shared else np.broadcast_to(value, shape))
        return getattr(self, name)


class Rule(str):
    """A decision rule of your own, which you can use wherever the name of a method goes.

    A rule equals its name. For a significance level other than 0.05, or for a group model, write
    `Method(rule, alpha=...)`.

    Parameters
    ----------
    name
        The name of the rule in reports.
    passes
        A function that gets the figures of many studies, and returns an array of booleans. Its
        argument has the attributes log_pe, se, df, mse, swr, df_wr, swt, df_wt, sigma_g and p_gxt,
        where they apply, and alpha. Degrees of freedom that are the same in all studies are one
        number. group_log_pe, group_se and group_df come from each group alone. They have the shape
        [study, group], with NaN where a group has no estimate.
    limit
        A function of swR that returns the upper acceptance limit on the log scale. The lower limit
        is its negative. It gives `type1_error` the true limit. Without `passes`, a study passes if
        its confidence interval lies within these limits.
    analysis
        The model, which is anova, isc, random-subject, mixed or welch.

    Examples
    --------
    >>> import numpy as np
    >>> rule = sdsim.Rule("no cap", limit=lambda swr: np.maximum(np.log(1.25), 0.76 * swr))
    >>> study = sdsim.Study(design="2x2x4", n=24, cv=0.6)
    >>> round(sdsim.power(study, rule, engine="analytic").power, 3)
    0.832
    """

    __module__ = "sdsim"
    passes: Function | None
    limit: Function | None
    analysis: str

    def __new__(
        cls,
        name: str,
        *,
        passes: Function | None = None,
        limit: Function | None = None,
        analysis: str = "anova",
    ) -> "Rule":
        if (
            not (isinstance(name, str) and re.fullmatch(r"[^=\n]*\w[^=\n]*", name))
            or name in PRESETS
        ):
            raise InputError(
                f"A rule cannot be called {values.shown(name)}. Give it a name in words, without "
                "= and unlike those of the built-in methods."
            )
        functions = [each for each in (passes, limit) if each is not None]
        if not functions or not all(map(callable, functions)):
            raise InputError(f"Rule {name!r} needs a function as passes, as limit or as both.")
        rule = super().__new__(cls, name)
        analysis = values.choice("analysis", analysis, [x for x in ANALYSES if x != RANK_SUMS])
        vars(rule).update(passes=passes, limit=limit, analysis=analysis)
        if limit and _upper_limit(rule, 0.05) >= 1:
            raise RuleError(
                f"The limit of rule {name!r} is {_upper_limit(rule, 0.05):.4g} at a low CV, which "
                "looks like a ratio. Return its natural log."
            )
        return rule

    def __getnewargs_ex__(self) -> tuple[tuple[str], Json]:
        return (self.name,), vars(self)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("A Rule is read-only. Make a new one.")

    def __repr__(self) -> str:
        functions = {key: vars(self)[key] for key in ("passes", "limit") if vars(self)[key]}
        given = [f"{key}={getattr(x, '__name__', key)}" for key, x in functions.items()]
        if self.analysis != "anova":
            given.append(f"analysis={self.analysis!r}")
        return f"Rule({self.name!r}, {', '.join(given)})"

    @property
    def name(self) -> str:
        """The name of the rule, as a plain string."""
        return str(self)


def _call(rule: Rule, part: str, argument: object) -> np.ndarray:
    try:
        with np.errstate(all="ignore"):
            return np.asarray(getattr(rule, part)(argument))
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)[1:]
        where = f" in line {frames[0].lineno} of {frames[0].filename}" if frames else ""
        raise RuleError(
            f"Rule {rule.name!r} raised {type(error).__name__}{where}: {error}. Correct its "
            f"function {part}, which gets NumPy arrays over many studies."
        ) from error


def _upper_limit(rule: Rule, swr: Values) -> Values:
    """At each swR; NaN where that is."""
    given = np.array(swr, float).ravel()
    found = _call(rule, "limit", given.copy())
    if found.dtype.kind not in "fi" or found.shape not in ((), given.shape):
        raise RuleError(
            f"The limit of rule {rule.name!r} returned {found.dtype} of shape {found.shape} for "
            f"{given.size} values of swR. Return a number for each."
        )
    wrong = ~(np.isfinite(found) & (found >= 0)) & np.isfinite(given)
    if wrong.any():
        raise RuleError(
            f"The limit of rule {rule.name!r} is negative or not finite at swR "
            f"{given[wrong][0]:.4g}. Return the upper limit on the log scale."
        )
    return np.where(np.isfinite(given), found, np.nan).reshape(np.shape(swr))[()]


def _verdicts(rule: Rule, figures: Figures) -> np.ndarray:
    found = _call(rule, "passes", figures)
    if found.dtype != bool or found.shape != figures._known.shape:
        raise RuleError(
            f"Rule {rule.name!r} returned {found.dtype} of shape {found.shape} for "
            f"{figures._known.size} studies. Return an array with one boolean for each."
        )
    return found & figures._known


@dataclass(frozen=True, kw_only=True)
class OwnPreset(Preset):
    """A `Rule` in the place of a named method."""

    rule: Rule
    is_own = True

    def __post_init__(self) -> None:
        vars(self).update(is_opaque=bool(self.rule.passes), has_limits=bool(self.rule.limit))

    @cached_property
    def needs_swr(self) -> bool:
        swr = np.geomspace(1e-3, 2, 2000)
        return self.has_limits and bool(np.ptp(_upper_limit(self.rule, swr)))

    def has(self, option: str) -> bool:
        return super().has(option) and option not in ("theta1", "theta2", "rounding")

    def scaled_limit(self, criteria: rules.Criteria, swr: Values) -> Values:
        return _upper_limit(self.rule, swr if self.needs_swr else 0.0)

    def limits(self, criteria: rules.Criteria, swr: float) -> tuple[float, float]:
        if not self.has_limits:
            return math.nan, math.nan
        limit = float(self.scaled_limit(criteria, swr))
        return -limit, limit

    def corners(self, criteria: rules.Criteria, low: float, high: float) -> np.ndarray:
        """On a smooth stretch of the limit, halving the stretch makes its bend vanish."""
        lefts, width = np.linspace(low, high, 32, endpoint=False), (high - low) / 32
        while width > 2e-9 and 0 < lefts.size < 10**4:
            width /= 2
            lefts = np.concatenate([lefts, lefts + width])
            swr = abs(lefts[:, None] + width * np.linspace(-0.25, 1.25, 7))
            bends = np.abs(np.diff(_upper_limit(self.rule, swr), 2)).max(1)
            lefts = np.sort(lefts[bends > 1e-3 * width])
        return lefts[np.diff(lefts, prepend=-1) > 1e-6]

    def verdict(
        self,
        criteria: rules.Criteria,
        level: Level,
        evidence: Evidence,
        figures: Callable[[Evidence], LazyFigures],
    ) -> rules.Verdict:
        plain = evidence.plain

        def passes_at(alpha: float) -> np.ndarray:
            seen = Figures(figures(evidence), alpha, np.size(plain.pe))
            return _verdicts(self.rule, seen).reshape(np.shape(plain.pe))

        if self.is_opaque:
            passed = level.chosen(passes_at, evidence.reference.mse) == 1
        else:
            limit = self.scaled_limit(criteria, np.sqrt(evidence.reference.mse))
            half = evidence.constants.t * plain.se
            passed = rules.within(criteria, plain.pe - half, plain.pe + half, -limit, limit)
        never = np.zeros_like(passed)
        return rules.Verdict(passed, passed, passed, passed, passed, never, never)
