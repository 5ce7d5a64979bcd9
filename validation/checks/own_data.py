"""`evaluate` against statsmodels, and how often `verify` raises a false alarm."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import sdsim

from ..harness import FAMILYWISE, SEED, Context, job, shown
from ..oracles import guidelines
from ..report import Page, markdown
from .statsmodels import TOLERANCE, gap

_PROMISE = 0.001  # the chance that `verify` calls a right table wrong
_ABE = {"method": "abe", "design": "2x2x2", "n": 40, "cv": 0.3}
_RATIOS = (1.25, 1.14, 0.95, 1.0)  # for rates from 0.05 to 0.91


def with_missing(
    draws: Any, share: float, random: np.random.Generator
) -> tuple[np.ndarray, list[pd.DataFrame]]:
    """The logs with any value missing by chance, and each study as a table."""
    logs = np.where(random.random(draws.log_values.shape) < share, np.nan, draws.log_values)
    subject, period = np.indices(draws.is_test.shape).reshape(2, -1)
    layout = pd.DataFrame(
        {
            "subject": subject + 1,
            "group": draws.group[subject],
            "sequence": draws.sequence[subject],
            "period": period + 1,
            "treatment": np.where(draws.is_test.ravel(), "T", "R"),
        }
    )
    return logs, [layout.assign(value=np.exp(each.ravel())).dropna() for each in logs]


def refitted(
    draws: Any, logs: np.ndarray, frames: list[pd.DataFrame], method: str, analysis: str
) -> dict[str, Any]:
    judged = sdsim.Method(method, analysis=analysis)
    ours = sdsim.evaluate(logs, judged, like=draws.study, quiet=True).to_frame()
    theirs = pd.DataFrame([guidelines.judge(each, method, analysis, True) for each in frames])
    figures = {
        "pe": np.exp(ours.log_pe),
        "ci_upper": np.exp(ours.log_pe + stats.t.isf(0.05, ours.df) * ours.se),
        "df": ours.df,
    }
    if "swr" in ours:
        figures["cv_wr"] = np.sqrt(np.expm1(ours.swr**2))
    largest = max(gap(each, theirs[name]) for name, each in figures.items())
    differing = int((ours.passed != theirs.passed).sum())
    return {
        "studies": len(ours),
        "passes": int(theirs.passed.sum()),
        "differing": differing,
        "largest_difference": largest,
        "ok": largest <= TOLERANCE and not differing,
    }


def _evaluated(context: Context) -> Iterator[dict[str, Any]]:
    cases = itertools.product(
        ("2x3x3", "2x2x4", "2x2x3", "2x4x4"),
        (("ema", "anova"), ("fda", "isc"), ("abe", "anova")),
        ([36], [20, 16]),
    )
    for seed, (design, (method, analysis), groups) in shown(context.some(cases, 5), "evaluate"):
        study = sdsim.Study(design=design, groups=groups, cv_t=0.4, cv_r=0.35, cv_between=0.5)
        draws = sdsim.draw(study, nsims=context.pick(4, 40), seed=seed)
        logs, frames = with_missing(draws, 0.15, np.random.default_rng(seed))
        case = {"design": design, "method": method, "groups": groups}
        yield case | refitted(draws, logs, frames, method, analysis)


def _agrees(scenario: dict[str, Any], counts: list[int], nsims: int, rows: int) -> list[bool]:
    """The verdicts on these counts of passes, as claims in a table of so many rows."""
    claims = [scenario | {"power": f"{x / nsims:.6f}", "nsims": nsims} for x in counts]
    tables = [(claims[at : at + rows] * rows)[:rows] for at in range(0, len(claims), rows)]
    found = [x for table in tables for x in sdsim.verify(table, quiet=True).to_frame().agrees]
    return found[: len(claims)]


def _last_agreeing(scenario: dict[str, Any], inside: int, outside: int, *size: int) -> int:
    while abs(outside - inside) > 1:
        counts = np.linspace(inside, outside, size[1] + 2).round().astype(int)[1:-1].tolist()
        for count, agrees in zip(counts, _agrees(scenario, counts, *size), strict=True):
            if not agrees:
                outside = count
                break
            inside = count
    return inside


def _exact_alarms(context: Context) -> Iterator[dict[str, Any]]:
    """A claim is a binomial count, so the counts that agree give the chance of an alarm exactly."""
    cases = itertools.product(_RATIOS, (1000, 100_000, 1_000_000), (1, 20, 100))
    for _, (theta0, nsims, rows) in shown(context.some(cases, 10), "false alarms"):
        scenario = _ABE | {"theta0": theta0}
        rate = job("power", **scenario, engine="analytic").power
        low, high = (
            _last_agreeing(scenario, round(rate * nsims), end, nsims, rows)
            for end in (-1, nsims + 1)
        )
        alarm = stats.binom.cdf(low - 1, nsims, rate) + stats.binom.sf(high, nsims, rate)
        # The true rates at which a claim falls outside nine times in ten.
        below = stats.beta.ppf(0.1, low, nsims - low + 1)
        above = stats.beta.ppf(0.9, high + 1, nsims - high)
        whole = 1 - (1 - alarm) ** rows
        yield {
            "rate": rate,
            "nsims": nsims,
            "rows": rows,
            "false_alarms": whole,
            "detected_error": max(rate - below, above - rate),
            "ok": whole <= _PROMISE,
        }


def _simulated_alarms(context: Context) -> dict[str, Any]:
    """A t distribution on a million df is all but normal, and has no exact reference."""
    tables, alarms = context.pick(100, 10_000), 0
    scenario = _ABE | {"n": 12, "cv": 0.2, "theta0": 0.95, "errors": "t:1e6"}
    rate = job("power", **scenario | {"errors": None}, engine="analytic").power
    counts = np.random.default_rng(SEED).binomial(2000, rate, (tables, 2))
    for seed, own in shown(counts.tolist(), "simulated references"):
        claims = [scenario | {"power": f"{x / 2000:.6f}", "nsims": 2000} for x in own]
        result = sdsim.verify(claims, nsims=2000, seed=seed, quiet=True)
        alarms += not result.passed
    assert set(result.to_frame().reference_engine) == {"subjects"}
    most = stats.binom.isf(FAMILYWISE, tables, _PROMISE)
    return {"tables": tables, "false_alarms": alarms, "at_most": most, "ok": alarms <= most}


def run(context: Context) -> Page:
    fits, alarms = pd.DataFrame(_evaluated(context)), pd.DataFrame(_exact_alarms(context))
    simulated = _simulated_alarms(context)
    errors = alarms.pivot(index=["rate", "nsims"], columns="rows", values="detected_error")
    errors = errors.rename(columns=lambda rows: f"{rows} row{'s' * (rows > 1)}").reset_index()
    errors = errors.rename(columns={"rate": "True rate", "nsims": "Studies behind the claim"})
    return Page(
        "A user's own data and claims",
        f"`evaluate` is within {fits.largest_difference.max():.1e} of statsmodels in "
        f"{fits.studies.sum():,} studies with missing periods. `verify` calls a correct table "
        f"wrong with a probability of at most {alarms.false_alarms.max():.5f}.",
        "## `evaluate`\n\nEach value of a replicate study is missing with a probability of 15%, "
        "so every pattern occurs. statsmodels refits each study, with one group and with two, "
        f"and a second implementation of the rules assesses it. {fits.differing.sum()} decisions "
        "differ.\n\n## `verify`\n\nA correct claim is a binomial count. The check finds the "
        "counts that `verify` accepts, and from them the exact probability that a correct table "
        f"is called wrong. The promise is {_PROMISE:g}. Where the reference is simulated too, "
        f"{simulated['false_alarms']} of {simulated['tables']:,} correct tables were called "
        f"wrong; at the promised rate, chance allows up to {simulated['at_most']:.0f}.\n\nThis is "
        "the smallest error of a claim that is found nine times in ten, against an exact "
        f"reference:\n\n{markdown(errors, '.4f')}",
        {"evaluate": fits, "false_alarms": alarms, "simulated": pd.DataFrame([simulated])},
    )
