"""What a metric's name says of it, and values that are given by metric."""

import functools
import re
from collections.abc import Collection, Mapping
from enum import Enum, auto
from typing import Any

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._base.frozen import Frozen


class Role(Enum):
    AUC = auto()
    CMAX = auto()
    SUPPORTIVE = auto()  # reported, but no part of the study's verdict
    DIAGNOSTIC = auto()  # describes the sampling or the fit of the terminal phase
    UNKNOWN = auto()


# Patterns for the key of a name. Where a name is doubtful, it is safer to count it as primary.
_AUC = r".*(auc|areaunder)|(abc|asc)(0|t$|inf|$)"
_SHARE_OF_AUC = r".*(pct|perc|ratio$|aucp(e|b|be)[op]$|aucpext|auc(back)?ext(rap)?(obs|pred)?$)"
_CMAX = r".*cmax|cpeak|peak(conc|$)|max(imum)?(observed)?(plasma)?conc"
_TMAX = r"tmax|time(to|of)(c?max|peak)"
_DIAGNOSTIC = (
    r"rsq|r2|rsquared|adjr|corrxy|nopoints|nsamples|npoints|numpoints|span(ratio)?$|tlag|tlast|"
    r"tfirst|tlst|clast|clst|(lambdaz|lamz|kel)(lower|upper|ll$|ul$|np|time|int|spa?n|corr)|"
    r"accum|extrap|aumc|residualarea"
)
_SUPPORTIVE = (
    r"tmin|tpeak|time(to|of)|thalf|halflife|t12|t½|hl$|hllambda|lamz|lambda|λ|lz$|kel|ke$|mrt|"
    r"(cl|vz|vd|vss|v)(f|ss|ssf)?(obs|pred|o|p)?$|clearance|eliminationrate|fluct|ptf$|swing"
)


def key_of(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def is_logged(name: str) -> bool:
    key, word = key_of(name), re.search(r"(?<![a-z])(log|ln)(ged|arithm|(?![a-z]))", name.lower())
    return bool(word or re.match(r"log|ln|lg|l(auc|cmax)", key) or re.search(r"(log\d*|ln)$", key))


def raw_key(name: str) -> str:
    """The key without a mark of logs or a unit in brackets: lnAUC and AUC (ng·h/mL) give auc."""
    key = key_of(re.sub(r"\s*[(\[][^)\]]*(/|\bh|%|log|ln)[^)\]]*[)\]]\s*$", "", name) or name)
    return re.sub(r"^(log(10|e)?|ln|lg|l(?=auc|cmax))|(log\d*|ln)$", "", key)


def _has(name: str, pattern: str) -> bool:
    """Whether the name matches from the start of one of its words, as Parent_tmax does."""
    starts = [0, *(gap.end() for gap in re.finditer(r"[\s_.:-]+", name[:100]))]
    return any(re.match(pattern, raw_key(name[start:])) for start in starts)


@functools.lru_cache(maxsize=4096)
def role_of(name: str) -> Role:
    key = raw_key(name)
    if re.match(_AUC, key):
        is_share = re.match(_SHARE_OF_AUC, key) or re.search(r"(?i)%|auc.*/ ?auc", name)
        return Role.DIAGNOSTIC if is_share else Role.AUC
    if _has(name, _TMAX):
        return Role.SUPPORTIVE
    if re.match(_CMAX, key):
        return Role.CMAX
    if key == "tau" or _has(name, _DIAGNOSTIC):
        return Role.DIAGNOSTIC
    return Role.SUPPORTIVE if _has(name, _SUPPORTIVE) else Role.UNKNOWN


def is_primary(name: str) -> bool:
    return role_of(name) not in (Role.SUPPORTIVE, Role.DIAGNOSTIC)


def is_time(name: str) -> bool:
    """Such a metric is never on the log scale."""
    return role_of(name) is Role.SUPPORTIVE and _has(name, _TMAX) and not is_logged(name)


def is_by_metric(value: Any) -> bool:
    return isinstance(value, Mapping) or (isinstance(value, str) and "=" in value)


def entries(name: str, value: Any) -> dict[str, Any]:
    """From a dict, or from text such as AUC=0.9,Cmax=0.8."""
    if isinstance(value, str):
        # A comma ends a value, unless digits follow it. A name may hold one, as Cmax,ss does.
        pattern = r"\s*([^=]+?)\s*=\s*([^=,|]+(?:,\d+%?(?=[,|]|$))?)(?:[,|]|$)"
        pairs = re.findall(pattern, value) if re.fullmatch(f"(?:{pattern})+", value) else []
    else:
        pairs = [(str(metric).strip(), item) for metric, item in value.items()]
    if not pairs or len({metric.lower() for metric, _ in pairs if metric}) < len(pairs):
        raise InputError(
            f"{name} {values.shown(value)} does not give one value for each metric. "
            "Write NAME=VALUE for each, separated by commas."
        )
    return dict(pairs)


def by_metric(parse: values.Parser) -> values.Parser:
    """A parser that also takes a value for each metric."""

    def parse_each(name: str, value: Any) -> Any:
        if not is_by_metric(value):
            return parse(name, value)
        return Frozen({key: parse(name, item) for key, item in entries(name, value).items()})

    return parse_each


def spread(name: str, value: Any, metrics: Collection[str]) -> dict[str, Any]:
    """The value for each of these metrics; None for one that a value by metric leaves out.

    Where no metric has that very name, AUC stands for every AUC, and Cmax for every Cmax.
    """
    if not is_by_metric(value):
        return dict.fromkeys(metrics, value)
    found: dict[str, Any] = dict.fromkeys(metrics)
    for given, item in entries(name, value).items():
        same = [metric for metric in metrics if metric.lower() == given.lower()]
        kin = [metric for metric in metrics if role_of(metric).name == given.upper()]
        if not same and not (kin and given.upper() in ("AUC", "CMAX")):
            raise InputError(
                f"{name} names {values.shown(given)}, but the metrics are {', '.join(metrics)}. "
                "Use those names."
            )
        found |= dict.fromkeys(same or [metric for metric in kin if found[metric] is None], item)
    return found
