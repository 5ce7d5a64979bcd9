"""A claimed rate, its reference, and whether the two differ by more than can be explained."""

import math
from contextlib import suppress
from decimal import Decimal
from typing import NamedTuple

from scipy import special

from sdsim._base import values
from sdsim._base.errors import (
    InputError,
    NumericalError,
    UnsupportedError,
    refuse_unused,
    silenced,
    without_effect,
)
from sdsim._base.types import Given, Json, Record
from sdsim._commands.options import arguments_of, option_names
from sdsim._commands.table import function_of
from sdsim._engines.table import GOLD_STANDARD, INTEGRAL
from sdsim._methods.limits import risk_model_of, true_limits
from sdsim._methods.method import Method, preset_of
from sdsim._options.jobs import SCHEME, checked
from sdsim._simulation.results import Simulated
from sdsim._study.truth import mean_ratio, sd_ratio_of, within_cvs
from sdsim._sweeps.grid import CLAIMS, LABELS
from sdsim._sweeps.jobs import job_name

FALSE_ALARMS = 0.001  # the chance that a right table is called wrong
FEWEST_DECIMALS = 2  # programs drop the zeros of 0.80
# They say how the claim was made, and have no bearing on its reference.
OF_THE_CLAIM = ("nsims", "seed", "engine", "power_method")
_FEWEST, _MOST = 10**6, 10**7  # studies for a reference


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


def _text(cell: Given) -> str:
    return str(cell).strip().replace(",", ".")


def _decimals_of(cell: Given) -> int:
    """As it is written. 0 for what is no number."""
    try:
        exponent = Decimal(_text(cell).removesuffix("%").strip()).as_tuple().exponent
        return max(-int(exponent) + 2 * _text(cell).endswith("%"), 0)
    except (ArithmeticError, ValueError):
        return 0


def claim_of(scenario: Record) -> tuple[str, Rate]:
    """Which quantity is claimed, and the claim."""
    given = {name: _text(scenario[name]) for name in CLAIMS if name in scenario}
    if len(set(given.values())) != 1:
        raise InputError("Each row claims one value. Give it as power or as type1_error.")
    name, text = next(iter(given.items()))
    slack = 10.0 ** -max(_decimals_of(text), FEWEST_DECIMALS) / 2
    value, nsims = values.bounded(name, text, 0, 1), checked("nsims", scenario.get("nsims"))
    # So few studies allow nearly any error, and may be a misread 100.000.
    if nsims and nsims < 1000 and abs(round(value * nsims) / nsims - value) > 1.01 * slack:
        raise InputError(f"{text} is no share of {nsims} studies. Write nsims as in 100000.")
    return name, Rate(value, nsims, slack)


def _is_on_a_limit(options: Record) -> bool:
    given = arguments_of(function_of("type1-error"), options)
    study, method = given["study"], given["method"]
    if not isinstance(method, Method):
        return False
    cv_r = within_cvs(study)[1] if preset_of(method).needs_swr else 0
    limits = true_limits(method, cv_r, risk_model_of(method, options.get("risk_model")))
    return any(math.isclose(mean_ratio(study), each, rel_tol=1e-3) for each in limits)


def _job_of(quantity: str, options: Record) -> str:
    named = job_name(options.get("job", "power"))
    if named not in ("power", "two-stage", quantity.replace("_", "-")):
        raise InputError(f"A claim of {quantity} is not checked by job {named}. Leave job out.")
    if options.keys() & {"n1", *SCHEME} - {"target"} or named == "two-stage":
        return "two-stage"
    return "power" if quantity == "power" or "theta0" in options else "type1-error"


def _idle(job: str) -> tuple[str, ...]:
    """Columns that a table of claims may well have, and that change no reference."""
    return ("nominal",) if job == "two-stage" else ("nominal", "target")


def _result(quantity: str, options: Json, run: Record, by_default: bool) -> Simulated:
    """With `by_default`, an analysis that is not named is the exact engine's own."""
    job = _job_of(quantity, options)
    options = {
        name: x for name, x in options.items() if name not in ("job", *LABELS, *CLAIMS, *_idle(job))
    }
    if quantity == "type1_error" and job == "power":
        # With a ratio on a limit, the claim is about that side alone.
        if not _is_on_a_limit(options):
            raise InputError(
                "theta0 is not on a limit, so this is no type I error. Leave it out, or claim a "
                "power."
            )
        options.pop("risk_model", None)
    function = function_of(job)
    refuse_unused(
        f"on a claim about {job}",
        **{x: options[x] for x in options.keys() - option_names(function)},
    )
    arguments = arguments_of(function, options)
    with suppress(UnsupportedError, NumericalError):  # then it is simulated
        exact = function(**arguments, engine=INTEGRAL)
        # This engine's default for a parallel design is the ANOVA, but that of all others Welch's.
        if by_default or options.get("analysis") or exact.study.design != "parallel":
            return exact
        return function(**arguments_of(function, options | {"analysis": "welch"}), engine=INTEGRAL)
    is_single = isinstance(arguments["method"], Method)
    if is_single and checked("maximum", options.get("maximum")) and "sd_ratio" not in options:
        # With a range of ratios, a simulated maximum is measured anew, and so is not too high.
        arguments["sd_ratio"] = (sd_ratio_of(*within_cvs(arguments["study"])),) * 2
    return function(**arguments, engine=GOLD_STANDARD, **run)


def reference_of(quantity: str, claim: Rate, scenario: Record, run: Record) -> tuple[Rate, Json]:
    """Exact where that applies, else from subject data. Also gives the columns that describe it."""
    kept = ("power_method",) if "n1" in scenario else ()  # there it is part of the scheme
    options = {name: x for name, x in scenario.items() if name in kept or name not in OF_THE_CLAIM}
    nsims = run["nsims"] or min(max(4 * (claim.nsims or 0), _FEWEST), _MOST)
    with silenced():
        is_exact = str(scenario.get("engine")).lower() == INTEGRAL
        found = _result(quantity, options, {**run, "nsims": nsims}, is_exact)._row()
    figures = found.get("maximum") or found
    if (value := figures.get(quantity, found.get("power"))) is None:
        raise InputError("No true ratio lies on a limit, so there is no type I error. Give theta0.")
    idle = {name: scenario.get(name) for name in _idle(_job_of(quantity, options))}
    about = {
        "reference_engine": found["engine"],
        "reference_nsims": found["nsims"],
        "reference_analysis": found["method"].get("analysis"),
        "warnings": " ".join([*found["warnings"], *without_effect("on this claim", **idle)]),
    }
    return Rate(value, found["nsims"], figures.get("error") or 0.0), about


def compared(claim: Rate, reference: Rate, rows: int, tolerance: float) -> Json:
    """`margin` is the largest difference in this direction that would still agree.

    The two errors are joined as by Newcombe, "Interval estimation for the difference between
    independent proportions", and the level is shared among the rows by Bonferroni's rule.
    """
    difference, tail = claim.value - reference.value, FALSE_ALARMS / 2 / rows
    chance = math.hypot(claim.reach(tail, difference < 0), reference.reach(tail, difference >= 0))
    margin = chance + claim.slack + reference.slack + tolerance
    variance = sum(
        reference.value * (1 - reference.value) / each.nsims
        for each in (claim, reference)
        if each.nsims
    )
    return {
        "reference": reference.value,
        "difference": difference,
        "margin": margin,
        "rounding": claim.slack,
        "z": difference / math.sqrt(variance) if variance else None,
        "agrees": bool(abs(difference) <= margin),
    }
