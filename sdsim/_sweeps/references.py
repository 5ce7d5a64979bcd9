"""The right value of each kind of claim, and what the claim's error costs."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple, TypeVar

import numpy as np

from sdsim._base.errors import (
    InputError,
    NumericalError,
    UnsupportedError,
    refuse_unused,
    silenced,
    without_effect,
)
from sdsim._base.types import Json, Record
from sdsim._commands.options import arguments_of, option_names
from sdsim._commands.support import check_support
from sdsim._commands.table import function_of
from sdsim._engines.table import GOLD_STANDARD, INTEGRAL
from sdsim._methods.limits import risk_model_of, true_limits
from sdsim._methods.method import Method, preset_of
from sdsim._options.jobs import SCHEME, checked
from sdsim._output.text import in_words
from sdsim._planning.clinic import clinic_of
from sdsim._planning.search import Search
from sdsim._simulation.results import Inputs
from sdsim._study.truth import mean_ratio, sd_ratio_of, within_cvs
from sdsim._sweeps.claims import OF_THE_CLAIM, Claim, Criterion, Gap, Rate
from sdsim._sweeps.grid import CLAIMS, LABELS
from sdsim._sweeps.jobs import job_name

T = TypeVar("T")
_FEWEST, _MOST = 10**6, 10**7  # studies for a reference
_SMALLER_SIZES = 8  # that are tried between the right size and a larger claim


class Reference(NamedTuple):
    value: float
    gap: Gap
    inputs: Inputs
    true_power: float | None = None
    true_type1_error: float | None = None


class _Case(NamedTuple):
    claim: Claim
    job: str
    options: Json  # of that job
    run: Record
    criterion: Criterion
    by_default: bool  # an analysis that is not named is the exact engine's own

    def worked_out(self, work: Callable[[Json], T], **changes: object) -> T:
        """Exactly if that applies, or else from subject data. `work` gets the job's arguments."""
        function, options = function_of(self.job), self.options | changes
        arguments = exact = arguments_of(function, options)
        # That engine's default for a parallel design is the ANOVA, but that of all others Welch's.
        is_named = self.by_default or options.get("analysis")
        if arguments["study"].design == "parallel" and not is_named:
            exact = arguments_of(function, options | {"analysis": "welch"})
        with suppress(UnsupportedError, NumericalError):
            return work(exact | {"engine": INTEGRAL, "quiet": True})
        return work(arguments | {"engine": GOLD_STANDARD, **self.run})


def _is_on_a_limit(options: Record) -> bool:
    given = arguments_of(function_of("type1-error"), options)
    study, method = given["study"], given["method"]
    if not isinstance(method, Method):
        return False
    cv_r = within_cvs(study)[1] if preset_of(method).needs_swr else 0
    limits = true_limits(method, cv_r, risk_model_of(method, options.get("risk_model")))
    return any(math.isclose(mean_ratio(study), each, rel_tol=1e-3) for each in limits)


def _of_a_rate(case: _Case) -> Reference:
    def work(arguments: Json) -> Any:
        is_simulated = arguments["engine"] != INTEGRAL and isinstance(arguments["method"], Method)
        if is_simulated and checked("maximum", arguments.get("maximum")):
            # With a range of ratios, a simulated maximum is measured anew, and so is not too high.
            arguments.setdefault("sd_ratio", (sd_ratio_of(*within_cvs(arguments["study"])),) * 2)
        return function_of(case.job)(**arguments)

    claim, result = case.claim, case.worked_out(work)
    figures = getattr(result, "maximum", None) or vars(result)
    if (value := figures.get(claim.quantity, getattr(result, "power", None))) is None:
        raise InputError("No true ratio lies on a limit, so there is no type I error. Give theta0.")
    true = Rate(value, result.nsims, figures.get("error") or 0.0)
    gap = case.criterion.gap(Rate(claim.value, claim.nsims, claim.rounding), true)
    return Reference(value, gap, result._found.inputs._replace(warnings=result.warnings))


def _check_size(n: int, totals: Sequence[int]) -> None:
    if n not in totals:
        near = [x for x in totals if x < n][-1:] + [x for x in totals if x > n][:1]
        raise InputError(
            f"sample_size {n} cannot be shared equally among the sequences and any groups, so no "
            f"search gives it. The nearest {'are' if near[1:] else 'is'} {in_words(near)}."
        )


def _of_a_size(case: _Case) -> Reference:
    """It agrees if it may reach the target, and every smaller size may miss it."""
    claimed = int(case.claim.value)

    def work(arguments: Json) -> Reference:
        clinic = clinic_of(**arguments)
        plain, least = clinic.without_groups(), clinic.least_in_groups
        _check_size(claimed, totals := plain.allocation.totals)
        grouped = clinic.in_groups(least) if least else plain

        def search_for(n: int) -> Search:
            return grouped if least and n >= least else plain

        def gap_at(n: int) -> Gap:
            search = search_for(n)
            if (power := search.power(n)) is None:
                return Gap(-plain.target, 0.0, None)  # so few subjects cannot be analysed
            found = search.powers[n]
            true = Rate(power, found.inputs.nsims, found.whole.error or 0.0)
            return case.criterion.gap(true, Rate(plain.target, case.claim.nsims))

        if search_for(right := plain.find(near=claimed)) is not plain:
            right = clinic.in_groups(right).find()
        gap = gap_at(claimed)
        if gap.deviation >= 0 or gap.agrees:
            gap = gap._replace(deviation=0.0, z=None) if gap.deviation >= 0 else gap
            between = totals[totals.index(right) : totals.index(claimed)]
            places = np.linspace(0, len(between) - 1, min(len(between), _SMALLER_SIZES))
            smaller = [gap_at(between[round(at)]) for at in places]
            gap = max(
                [gap, *(each for each in smaller if each.deviation > 0)],
                key=lambda each: (not each.agrees, abs(each.deviation)),
            )
        search = search_for(right)
        search.power(right)
        inputs = search.powers[right].inputs.warning(*search.too_close(right))
        return Reference(right, gap, inputs, true_power=search_for(claimed).power(claimed) or 0.0)

    check_support(case.job, case.options)
    return case.worked_out(work)


def _of_a_level(case: _Case) -> Reference:
    """It agrees if the risk at it is the nominal one, or lower but no lower than unadjusted."""
    claim, options = case.claim, case.options
    if "alpha_above" in options or checked("procedure", options.get("procedure")) == "two-level":
        raise UnsupportedError(
            "adjusted_alpha is one significance level, but this row has two. Claim its "
            "type1_error instead, with alpha, alpha_above, alpha_switch and maximum."
        )

    def work(arguments: Json) -> Any:
        return function_of(case.job)(**arguments)._found

    right = case.worked_out(work)
    # So high a nominal risk leaves the claimed level as it is, and the job only measures its risk.
    tried = case.worked_out(work, alpha=claim.value, nominal=0.5)
    risk = max(each.type1_error_before for each in tried.metrics.values())
    # The risk is nearly in proportion to the level, and so is its rounding.
    slack = (tried.whole.error or 0.0) + claim.rounding * risk / claim.value
    true, nominal = Rate(risk, tried.inputs.nsims, slack), right.whole.nominal
    before = max(each.type1_error_before for each in right.metrics.values())
    aim = min(max(risk, before), nominal)
    gap = case.criterion.gap(true, Rate(aim, claim.nsims))
    return Reference(right.whole.adjusted_alpha, gap, right.inputs, true_type1_error=risk)


_SOUGHT = {
    "sample_size": ("sample-size", _of_a_size),
    "adjusted_alpha": ("adjust-alpha", _of_a_level),
}


def _job_of(quantity: str, options: Record) -> str:
    own = _SOUGHT[quantity][0] if quantity in _SOUGHT else quantity.replace("_", "-")
    named = job_name(options.get("job", own))
    if named != own and (quantity in _SOUGHT or named not in ("power", "two-stage")):
        raise InputError(f"A claim of {quantity} is not checked by job {named}. Leave job out.")
    if quantity in _SOUGHT:
        return own
    if options.keys() & {"n1", *SCHEME} - {"target"} or named == "two-stage":
        return "two-stage"
    return "power" if quantity == "power" or "theta0" in options else "type1-error"


def _idle(job: str) -> set[str]:
    """Columns that a table of claims may well have, and that change no reference."""
    own = {"two-stage": "target", "sample-size": "target", "adjust-alpha": "nominal"}
    return {"nominal", "target"} - {own.get(job)}


def _options_for(job: str, quantity: str, given: Record) -> Json:
    aside = {"job", *LABELS, *CLAIMS, *_idle(job)}
    options = {name: x for name, x in given.items() if name not in aside}
    if quantity == "type1_error" and job == "power":
        # With a ratio on a limit, the claim is about that side alone.
        if not _is_on_a_limit(options):
            raise InputError(
                "theta0 is not on a limit, so this is not a type I error. Leave it out, or claim "
                "a power."
            )
        options.pop("risk_model", None)
    known = set(option_names(function_of(job))) - {"n" if job == "sample-size" else None}
    refuse_unused(f"on a claim about {job}", **{x: options[x] for x in options.keys() - known})
    return options


def judged(claim: Claim, scenario: Record, run: Record, criterion: Criterion) -> Json:
    """The columns that `verify` adds to a row."""
    kept = ("power_method",) if "n1" in scenario else ()  # there it is part of the scheme
    given = {name: x for name, x in scenario.items() if name in kept or name not in OF_THE_CLAIM}
    job, nsims = _job_of(claim.quantity, given), min(max(4 * (claim.nsims or 0), _FEWEST), _MOST)
    case = _Case(
        claim,
        job,
        _options_for(job, claim.quantity, given),
        {**run, "nsims": run["nsims"] or nsims},
        criterion,
        str(scenario.get("engine")).lower() == INTEGRAL,
    )
    with silenced():
        found = (_SOUGHT[claim.quantity][1] if claim.quantity in _SOUGHT else _of_a_rate)(case)
    inputs, idle = found.inputs, {name: scenario.get(name) for name in sorted(_idle(job))}
    analyses = {each.analysis for each in inputs.methods.values()}
    return {
        "reference": found.value,
        "difference": claim.value - found.value,
        "true_power": found.true_power,
        "true_type1_error": found.true_type1_error,
        **found.gap._asdict(),
        "rounding": claim.rounding,
        "agrees": found.gap.agrees,
        "reference_engine": inputs.engine,
        "reference_nsims": inputs.nsims,
        "reference_seed": inputs.seed,
        "reference_analysis": analyses.pop() if len(inputs.methods) == 1 else None,
        "warnings": " ".join([*inputs.warnings, *without_effect("on this claim", **idle)]),
    }
