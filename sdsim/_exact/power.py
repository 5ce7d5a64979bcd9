"""The power without simulation: by Owen's Q where the t distribution holds, else by integration."""

import functools
import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from sdsim._base.errors import NumericalError, UnsupportedError
from sdsim._base.types import Values
from sdsim._engines.table import Metric
from sdsim._engines.tally import Counts
from sdsim._exact.cases import Cases
from sdsim._exact.expected import over_the_prior, prior_nodes
from sdsim._exact.integral import Integral
from sdsim._exact.pretest import Pretest
from sdsim._exact.quadrature import PANELS, Sums, refined, rough
from sdsim._methods.judge import Judge
from sdsim._methods.rules import Verdict
from sdsim._methods.tost import tost_power
from sdsim._models.fit import Fits
from sdsim._models.linear import linear_model
from sdsim._study.truth import Truth, is_uncertain, mean_ratio, row_truth

_OWEN_ERROR = 1e-7


class Exact(NamedTuple):
    chances: Counts
    error: float | None  # None for an approximation
    warnings: tuple[str, ...] = ()


class Student(NamedTuple):
    """The distribution of an estimate whose studentized error follows the t distribution."""

    centre: float
    se: float
    df: int


def student_of(truth: Truth, fits: Fits, judge: Judge) -> Student | None:
    """The distribution of the estimate if its t statistic is exact, and otherwise None.

    It is exact for the ordinary test of average bioequivalence, if all residuals have the same
    variance and a mean of 0.
    """
    rows, model = fits.rows, judge.plain
    is_plain = judge.preset.is_plain_abe and not (judge.reference or judge.criteria.rounding)
    if not is_plain or judge.companion or judge.alone:
        return None
    mean, loadings = row_truth(truth, rows, rows.cell)
    linear = linear_model(rows, model)
    variance = np.square(loadings[linear.rows]).sum(1) * linear.scale**2
    squares = np.bincount(rows.pool, rows.n * mean**2)
    expected = fits[model].estimate(np.sqrt(rows.n) * mean, squares)
    misfit = expected.mse * expected.df > 1e-12 * squares.sum() + 1e-9 * variance[0]
    if misfit or np.ptp(variance) > 1e-12 * variance.max():
        return None
    return Student(expected.pe, math.sqrt(expected.factor * variance[0]), expected.df)


def _by_owen(student: Student, truth: Truth, judge: Judge, method: str) -> tuple[float, float]:
    """The power of the two one-sided tests, averaged over any uncertain CV, and its error bound."""
    limits, prior_sd = (
        (judge.criteria.lower, judge.criteria.upper),
        truth.theta0_se / student.se,
    )

    def power(scale: Values) -> Values:
        return tost_power(
            student.centre, scale * student.se, student.df, judge.alpha, limits, method, prior_sd
        )

    def expected(panels: int) -> Sums:
        scales, weights = prior_nodes(truth.cv_df, 2 * panels)
        return Sums(np.array([weights @ power(scales)]), weights.sum(), scales.size)

    if not truth.cv_df:
        return float(power(1.0)), _OWEN_ERROR
    [chance], error = refined(expected)
    return float(chance), max(error, _OWEN_ERROR)


def _error_of_averaging(metric: Metric) -> float:
    """A bound on what it costs to replace the steps of a rounded limit by their mean.

    The steps are a sawtooth of height h around the unrounded limit: 0.01% over the lowest limit.
    Over whole steps, its first-order effect cancels, and the second-order one is below
    h²/(24 SE²). A partial step at the switch and at the cap adds at most h²/(8 k SE) times the
    density of swR.
    """
    truth, judge = metric.truth, metric.judge
    if not judge.skips_steps:
        return 0.0
    swr = max(judge.criteria.switch, truth.sd.min())  # below the switch there are no steps
    se = math.sqrt(metric.fits[judge.plain].factor) * swr * truth.sd.min() / truth.sd.max()
    density = math.sqrt(metric.fits[judge.swr_model].df) / swr
    constant = judge.criteria.r_const
    widest = constant * min(judge.criteria.cap, 2 * truth.sd.max())
    height = 1e-4 / min(math.exp(-widest), 0.6)
    return height**2 * (1 / (24 * se**2) + density / (8 * constant * se))


def _integrated(integrate: Callable[[int], Sums], metric: Metric, roughly: bool) -> Exact:
    truth, judge = metric.truth, metric.judge
    chances, error = (rough if roughly else refined)(integrate)
    names = ("passed", "significant", "passed_alone") if judge.alone else Verdict._fields
    found = Counts(abe=float(chances[0]))._replace(
        **dict(zip(names, chances.tolist(), strict=True))
    )
    if roughly:
        return Exact(found, None)
    promised = 1e-5 if judge.test or len(truth.layout.groups) > 1 else 2e-6
    if not error < 1e-3:
        raise NumericalError(
            "The integral of engine analytic does not converge here. Use engine sufficient."
        )
    warning = (
        f"The numerical integration is only accurate to {error:.0e} here, and not to the usual "
        f"{promised:.0e}."
    )
    return Exact(found, error + _error_of_averaging(metric), (warning,) if error > promised else ())


def exact_power(
    truth: Truth, fits: Fits, judge: Judge, power_method: str, *, roughly: bool = False
) -> Exact:
    """The power by Owen's Q if that applies, and otherwise by `Integral` or `Pretest`."""
    if student := student_of(truth, fits, judge):
        power, error = _by_owen(student, truth, judge, power_method)
        return Exact(Counts(passed=power, abe=power), error if power_method == "exact" else None)
    if power_method != "exact":
        raise UnsupportedError(
            f"power_method {power_method} approximates only the ordinary t test of method abe, "
            "and this study has another test. Leave it out."
        )
    kind = Pretest if judge.alone else Integral
    return _integrated(
        over_the_prior(kind, truth, fits, judge), Metric(truth, fits, judge), roughly
    )


def in_proportion(first: Metric, last: Metric) -> bool:
    """Whether two studies of one layout, and those between them, can be `Cases` of one integral.

    Their sums of squares must have the same laws but for a factor, and their estimates no bias.
    """
    given = [(each.truth, each.fits, each.judge) for each in (first, last)]
    if first.judge.alone or is_uncertain(first.truth.study) or student_of(*given[0]):
        return False
    one, other = (Integral(*each) for each in given)
    distributions = zip(
        (*one.distributions, one.last), (*other.distributions, other.last), strict=True
    )
    biases = (
        integral.last.centre - math.log(mean_ratio(metric.truth.study))
        for integral, metric in ((one, first), (other, last))
    )
    scale = last.truth.sd.max() / first.truth.sd.max()
    return all(a.is_like(b, scale) for a, b in distributions) and max(map(abs, biases)) < 1e-13


def exact_powers(metric: Metric, cases: Cases, *, roughly: bool) -> list[Exact]:
    """The two coarsest rules are taken for all cases at once. Few cases need a finer one.

    `roughly` gives the chance of a pass alone.
    """
    integral = Integral(metric.truth, metric.fits, metric.judge)
    together = functools.cache(partial(integral.over(cases).each, passes_only=roughly))

    def integrate(index: int, panels: int) -> Sums:
        if panels in PANELS[:2]:
            return together(panels)[index]
        return integral.over(cases.alone(index))(panels)

    return [_integrated(partial(integrate, at), metric, roughly) for at in range(cases.size)]
