"""The distribution of the within-subject errors, as a map from a normal score to its quantile."""

import functools
from typing import Any

import numpy as np
from scipy import special

from sdsim._base import values
from sdsim._base.errors import InputError

# The map is tabulated at even steps over ± REACH, further than the generator's normals go.
REACH, STEPS = 7.0, 4096
_EXAMPLES = "Give one such as t:5, laplace or gamma:2."


def _family(name: str) -> Any:
    from scipy import stats

    family = getattr(stats, name, None)
    if isinstance(family, stats.rv_discrete):
        raise InputError(
            f"errors {name} is a discrete distribution, but errors are continuous. {_EXAMPLES}"
        )
    if not isinstance(family, stats.rv_continuous):
        raise InputError(
            f"errors {values.shown(name)} is not a continuous distribution of scipy.stats. "
            f"{_EXAMPLES}"
        )
    return family


def _shape_names(family: Any) -> list[str]:
    return (family.shapes or "").replace(",", " ").split()


def _spelled(frozen: object) -> str:
    """Its location and scale do not matter, as the distribution is standardised."""
    family = getattr(frozen, "dist", frozen)
    name = str(getattr(family, "name", values.shown(frozen)))
    if type(_family(name)) is not type(family):
        raise InputError(f"errors {values.shown(frozen)} is not scipy.stats.{name}. {_EXAMPLES}")
    given = dict(zip(_shape_names(family), getattr(frozen, "args", ()), strict=False))
    given |= getattr(frozen, "kwds", {})
    return f"{name}:" + ",".join(str(given[key]) for key in _shape_names(family) if key in given)


def distribution_name(_: str, value: object) -> str:
    """The checked text NAME[:SHAPES], from such text or from a frozen distribution."""
    text = value if isinstance(value, str) else _spelled(value)
    name, _, rest = (part.strip() for part in text.lower().partition(":"))
    name = "norm" if name == "normal" else name
    wanted = _shape_names(_family(name))
    parts = rest.replace(":", ",").split(",") if rest else []
    if len(parts) != len(wanted):
        form = f"{name}:{','.join(wanted).upper()}" if wanted else f"{name} alone"
        raise InputError(
            f"errors {values.shown(text)} has {len(parts)} shape parameters, but that "
            f"distribution takes {len(wanted)}. Write {form}."
        )
    shapes = ",".join(f"{values.number('errors', part):.15g}" for part in parts)
    spelled = f"{name}:{shapes}" if shapes else name
    quantile_table(spelled)
    return spelled


@functools.lru_cache(maxsize=64)
def quantile_table(spelled: str) -> np.ndarray:
    """The quantiles at the normal scores from −REACH to REACH, with mean 0 and variance 1."""
    name, _, shapes = spelled.partition(":")
    frozen = _family(name)(*(float(each) for each in shapes.split(",") if each))
    scores = np.linspace(-REACH, REACH, STEPS + 1)
    tails = special.ndtr(-np.abs(scores))
    with np.errstate(all="ignore"):
        if np.isnan(frozen.support()[0]):
            raise InputError(
                f"errors {spelled} has impossible shape parameters. See scipy.stats.{name}."
            )
        mean, variance = frozen.stats("mv")
        if not 0 < variance < np.inf:
            raise InputError(
                f"SciPy knows no finite variance of the error distribution {spelled}, so it has "
                f"no CV. {_EXAMPLES}"
            )
        try:
            # Each tail from its own side, where its chances have all their digits.
            lower, upper = frozen.ppf(tails[scores <= 0]), frozen.isf(tails[scores > 0])
        except (ValueError, RuntimeError):
            raise _unreliable(spelled) from None
    table = (np.concatenate([lower, upper]) - mean) / np.sqrt(variance)
    weights = np.exp(-(scores**2) / 2) / np.exp(-(scores**2) / 2).sum()
    rising = np.diff(table) >= -1e-6
    # A heavy tail leaves some variance beyond the table, but there can never be too much.
    if not (rising.all() and abs(weights @ table) < 0.01 and weights @ table**2 < 1.01):
        raise _unreliable(spelled)
    if weights @ table**2 < 0.95:
        raise InputError(
            f"The error distribution {spelled} has {1 - weights @ table**2:.0%} of its variance "
            "in values too rare to be drawn, so the data's CV would be too low. Choose a "
            "distribution with lighter tails."
        )
    return table


def _unreliable(spelled: str) -> InputError:
    return InputError(
        f"The error distribution {spelled} cannot be simulated, because SciPy's quantiles of it "
        "fail in the far tails or disagree with its variance. Choose a similar distribution."
    )


def is_skewed(spelled: str) -> bool:
    table = quantile_table(spelled)
    return not np.allclose(table, -table[::-1], rtol=1e-4, atol=1e-6)
