"""A claim as it is written, and the test of whether it is off by more than can be explained."""

import math
from decimal import Decimal
from typing import Any, NamedTuple

from scipy import special

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._base.metrics import is_by_metric
from sdsim._base.types import Record
from sdsim._options.jobs import checked
from sdsim._output.text import in_words
from sdsim._sweeps.grid import CLAIMS, RATES

FALSE_ALARMS = 0.001  # the chance that a right table is called wrong
FEWEST_DECIMALS = 2  # programs drop the zeros of 0.80
_OF_A_LEVEL, _OF_A_FUNCTION = 3, 6  # their fewest decimals
_FEW = 1000  # fewer studies allow nearly any error, and may be a misread 100.000
# They say how the claim was made, and have no bearing on its reference.
OF_THE_CLAIM = ("nsims", "seed", "engine", "power_method")


class Rate(NamedTuple):
    value: float
    nsims: int | None  # None if it is exact
    slack: float = 0.0  # its rounding, or the bound on its numerical error

    def limits(self, tail: float) -> tuple[float, float]:
        """Clopper and Pearson's, which hold also for a rate near 0 or 1."""
        low, high = max(self.value - self.slack, 0), min(self.value + self.slack, 1)
        if not (n := self.nsims):
            return low, high
        return (
            special.betaincinv(low * n, n - low * n + 1, tail) if low else 0.0,
            special.betaincinv(high * n + 1, n - high * n, 1 - tail) if high < 1 else 1.0,
        )

    def reach(self, tail: float, upwards: bool) -> float:
        """How far beyond its slack chance can have moved it."""
        return max(abs(self.limits(tail)[upwards] - self.value) - self.slack, 0)


class Claim(NamedTuple):
    quantity: str
    value: float
    nsims: int | None  # of the simulations behind it
    rounding: float


class Returned(NamedTuple):
    """What a user's function has given in place of a table's cell: a number, or else a fault."""

    value: float | None
    fault: str | None = None


def _text(cell: object) -> str:
    return str(cell).strip().replace(",", ".")


def _decimals_of(text: str) -> int:
    """As it is written. 0 for what is no number."""
    try:
        exponent = Decimal(text.removesuffix("%").strip()).as_tuple().exponent
        return max(-int(exponent) + 2 * text.endswith("%"), 0)
    except (ArithmeticError, ValueError):
        return 0


def _cell_of(scenario: Record) -> tuple[str, Any]:
    """A sweep of two stages has the same figure as a power and as a type I error."""
    given = {name: scenario[name] for name in CLAIMS if name in scenario}
    if not given:
        raise InputError(f"The row claims nothing. Give it one of {', '.join(CLAIMS)}.")
    if len(given) > 1 and (given.keys() - RATES or len(set(map(_text, given.values()))) > 1):
        raise InputError(
            f"The row claims {in_words(given)}, but a row has one claim. Give each its own row."
        )
    name, cell = next(iter(given.items()))
    if is_by_metric(cell):
        raise InputError(f"{name} is given by metric, but a claim is one number. Give each a row.")
    return name, cell


def claim_of(scenario: Record) -> Claim:
    name, cell = _cell_of(scenario)
    fewest = FEWEST_DECIMALS if name in RATES else _OF_A_LEVEL
    if isinstance(cell, Returned):
        if cell.fault:
            raise InputError(cell.fault)
        cell, fewest = cell.value, _OF_A_FUNCTION
    text, nsims = _text(cell), checked("nsims", scenario.get("nsims"))
    if name not in RATES and nsims and nsims < _FEW:
        raise InputError(
            f"A search on {nsims} studies allows nearly any error. Write nsims as in 100000."
        )
    if name == "sample_size":
        return Claim(name, values.subjects(name, cell), nsims, 0.0)
    rounding = 10.0 ** -max(_decimals_of(text), fewest) / 2
    if name == "adjusted_alpha":
        return Claim(name, values.alpha(name, text), nsims, rounding)
    value = values.bounded(name, text, 0, 1)
    if nsims and nsims < _FEW and abs(round(value * nsims) / nsims - value) > 1.01 * rounding:
        raise InputError(
            f"{text} cannot be a proportion of {nsims} studies. Write nsims as in 100000."
        )
    return Claim(name, value, nsims, rounding)


class Gap(NamedTuple):
    """Between two probabilities. `margin` is the largest in this direction that would agree."""

    deviation: float
    margin: float
    z: float | None

    @property
    def agrees(self) -> bool:
        return bool(abs(self.deviation) <= self.margin)


class Criterion(NamedTuple):
    """When two probabilities agree, in a table of so many rows."""

    rows: int
    tolerance: float

    def gap(self, rate: Rate, reference: Rate) -> Gap:
        """The two errors are joined as by Newcombe, "Interval estimation for the difference between
        independent proportions", and the level is shared among the rows by Bonferroni's rule."""
        difference, tail = rate.value - reference.value, FALSE_ALARMS / 2 / self.rows
        chance = math.hypot(
            rate.reach(tail, difference < 0), reference.reach(tail, difference >= 0)
        )
        variance = sum(
            reference.value * (1 - reference.value) / each.nsims
            for each in (rate, reference)
            if each.nsims
        )
        return Gap(
            difference,
            chance + rate.slack + reference.slack + self.tolerance,
            difference / math.sqrt(variance) if variance else None,
        )
