"""A published figure beside ours."""

import decimal
from typing import Any, NamedTuple

from ..harness import binomial_se, reference

# Of about 600 simulated figures, a correct program misses one at most 0.4% of the time.
STANDARD_ERRORS = 4.5
DISPUTED = {row.id: row for row in reference("disputed.csv")}


class Ours(NamedTuple):
    """`se` is the combined standard error; `slack` is what else may explain a gap."""

    value: float
    se: float = 0.0
    slack: float = 0.0
    against: str | None = None  # a recomputed value, where the printed one cannot be used


def rounding(printed: str) -> float:
    return 0.5 * 10.0 ** int(decimal.Decimal(printed).as_tuple().exponent)


def expected(row: Any, column: str = "check") -> str:
    return getattr(row, column) if row.status == "erratum" else row.value


def rate(value: float, target: str, *sizes: float, against: str | None = None) -> Ours:
    return Ours(value, binomial_se((value + float(target)) / 2, *sizes), against=against)


def verdict(row: Any, ours: Ours | str, nsims: int) -> dict[str, Any]:
    """A text in place of our value is the reason why the figure is not covered."""
    found = {"id": row.id, "printed": row.value, "status": row.status, "note": row.note}
    if isinstance(ours, str):
        return found | {"verdict": "not covered", "reason": ours, "ok": None}
    # That both recalculations miss the printed figure does not show why it was printed.
    agreement = "meets the recalculation" if row.status == "erratum" else "agrees"
    if other := DISPUTED.get(row.id):
        ours = rate(ours.value, other.value, nsims, float(other.nsims), against=other.value)
        agreement = "disputed"
        found |= {"status": "disputed", "note": f"{other.reason}: {other.value}"}
    target = ours.against or expected(row)
    gap = ours.value - float(target)
    tolerance = STANDARD_ERRORS * ours.se + rounding(target) * (1 + 1e-9) + ours.slack
    ok = abs(gap) <= tolerance
    word = agreement if ok else "DIFFERS"
    return found | {
        "held_against": target,
        "ours": ours.value,
        "tolerance": tolerance,
        "z": gap / ours.se if ours.se else None,
        "verdict": word,
        "ok": ok,
    }
