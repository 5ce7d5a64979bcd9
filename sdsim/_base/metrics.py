"""What a metric's name says of it, and values that are given by metric."""

import functools
import re
import unicodedata
from collections.abc import Collection, Mapping
from enum import Enum, auto
from typing import Any, cast

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._base.frozen import Frozen
from sdsim._base.types import Json, T


class Role(Enum):
    AUC = auto()
    CMAX = auto()
    SUPPORTIVE = auto()  # reported, but no part of the study's verdict
    DIAGNOSTIC = auto()  # describes the sampling or the fit of the terminal phase
    UNKNOWN = auto()


class Primary(str):
    """The name of a column that the user has put into the verdict, whatever the name suggests."""


# Patterns for the key of a name. Where a name is doubtful, it is safer to count it as primary.
# The EMA judges the amount in the urine like an AUC, and the highest rate of excretion like a Cmax.
_AUC = r".*(auc|areaunder)|(abc|asc|ae|area)(\d|t$|tau|to|last|inf|$)|rcamint|amountrecovered"
_AT_THE_PEAK = r"(c|cp|(plasma)?conc\w*?|level)(at)?t(ss)?max"
_CMAX = (
    r"(?!area|c(ss)?(min|trough|av)).*c(ss)?max|cpeak|peak(conc|$)|"
    rf"max(imum)?(observed)?(plasma)?conc|e?rmax|maxrate|{_AT_THE_PEAK}"
)
_SHARE = r".*(pct|percent|perc(ext|$)|ratio$|aucp(e|b|be)[op]$|aucpext)"
_TMAX = r"t(ss)?max|time(to|of)(c?max|peak)"
_INFINITE = r".*(auc.*inf|aucif[op]|auci$|(abc|asc).*inf)"
_PREDOSE = r"(predose|c0h?$|cpre)(?!.*ss$)"  # at steady state it is the trough, a metric
_DIAGNOSTIC = (
    r"rsq|r2|rsquared|adjr|corrxy|(n|no|num|number)?(of)?(points|pts)|nsamples|span(ratio)?$|tlag|"
    r"tlast|tfirst|tlst|clast|clst|intercept|accum|extrap|aumc|residualarea|"
    r"(lambdaz|lamz|lz|kel?)(lower|upper|ll$|ul$|np|time|int|spa?n|corr|first|last|start|end)|"
    rf"{_PREDOSE}"
)
_ENDINGS = r"(z|el|ss|hl|f|obs|pred|last|inf|adj(usted)?|uation|h|hrs?|hours?|min)*"
_SUPPORTIVE = (
    r"tmin|tpeak|time(to|of)|thalf|halflife|t12|hl$|hllambda|lamz|lambda|λ|lz$|kel|ke$|mrt|"
    r"(cl|vz|vd|vss|v)(f|ss|ssf)?(obs|pred|o|p)?$|clearance|eliminationrate|fluct|ptf$|swing"
)


_LOGS = (
    r"(?<![a-z])(ln|lg|loge?|logs|logged)((?![a-z])|auc|cmax|transf)|"
    r"(?<![a-z])transformed|logarit|логарифм|对数|對數|対数"
)
_NO_LOGS = (
    r"lin(ear)?[\W_]*(up[\W_]*)?log|log[\W_]*(lin|down|trap|file|book|normal)|"
    r"(not|no|non|un|before|without|prior to)[\W_]*((log\w*|ln)([\W_]*transformed)?|transformed)"
)


@functools.lru_cache(maxsize=4096)
def key_of(name: str) -> str:
    """Its letters and digits, without case, accents or full width."""
    if not name.isascii():
        name = unicodedata.normalize("NFKD", name.replace("∞", "inf"))
    return re.sub(r"[\W_]", "", name.lower())


def is_logged(name: str) -> bool:
    """Whether the name hints at logs. LNG_Cmax does not, as that is levonorgestrel's."""
    word = re.search(r"(?<![a-z])(log|ln)(ged|arithm|(?![a-z]))", name.lower())
    known = re.match(r"log|(ln|lg?)(auc|c(max|min|ss|t|av))|(ln|lg)(pk|a?val|ae)", key_of(name))
    prefix = re.match(r"[Ll][ng][A-Z]|(?i:lg)(?![A-Za-z])", name)
    return bool(word or known or prefix or re.search(r"(log\d*|ln)$", key_of(name)))


def says_logs(text: str) -> bool:
    """Whether a title, a unit or a label says that values are logs.

    The log-linear trapezoidal rule does not, and neither does "not log-transformed".
    """
    text = re.sub(_NO_LOGS, " ", text.lower())
    return bool(re.search(_LOGS, text)) and not re.search("back.?transformed", text)


def raw_key(name: str) -> str:
    """The key without a mark of logs or a unit in brackets: lnAUC and AUC (ng·h/mL) give auc."""
    key = key_of(re.sub(r"\s*[(\[][^)\]]*(/|\bh|%|log|ln)[^)\]]*[)\]]\s*$", "", name) or name)
    return re.sub(r"^(log(10|e)?|ln|lg|l(?=auc|cmax))|(log\d*|ln)$", "", key)


def _has(name: str, pattern: str) -> bool:
    """Whether the name matches from the start of one of its words, as Parent_tmax does."""
    starts = [0, *(gap.end() for gap in re.finditer(r"[\s_.:-]+", name[:100]))]
    return any(re.match(pattern, raw_key(name[start:])) for start in starts)


def _is_share(name: str) -> bool:
    """A percentage or a ratio of metrics, such as Cmax/AUC. By itself, % may be a mere unit."""
    if not re.search(r"(?i)ext|back|resid|cover|pre", name):
        name = name.replace("%", "")
    ratio = r"(?i)%|(auc|max).*/ ?(auc|cmax|(i|inf|∞)(?![^\W\d_]))"
    return bool(re.match(_SHARE, raw_key(name)) or re.search(ratio, name))


def role_of(name: str) -> Role:
    role = _role_by_name(str(name))
    is_overruled = isinstance(name, Primary) and role in (Role.SUPPORTIVE, Role.DIAGNOSTIC)
    return Role.UNKNOWN if is_overruled else role


@functools.lru_cache(maxsize=4096)
def _role_by_name(name: str) -> Role:
    key = raw_key(name)
    if re.match(_AUC, key) and name != "AE":  # an adverse event
        return Role.DIAGNOSTIC if _is_share(name) else Role.AUC
    if _has(name, _TMAX) and not re.match(f"c(ss)?max|conc|{_AT_THE_PEAK}", key):
        return Role.SUPPORTIVE
    if re.match(_CMAX, key):
        return Role.DIAGNOSTIC if _is_share(name.partition("(")[0]) else Role.CMAX
    if key == "tau" or _has(name, _DIAGNOSTIC):
        return Role.DIAGNOSTIC
    return Role.SUPPORTIVE if _has(name, _SUPPORTIVE) else Role.UNKNOWN


def is_primary(name: str) -> bool:
    return role_of(name) not in (Role.SUPPORTIVE, Role.DIAGNOSTIC)


def is_usual_secondary(name: str) -> bool:
    """Whether the whole name is that of a secondary parameter: Tmax is, Parent_tmax is not."""
    return bool(re.fullmatch(f"({_TMAX}|{_DIAGNOSTIC}|{_SUPPORTIVE}){_ENDINGS}", raw_key(name)))


def whole_of(name: str) -> Role | None:
    """If the name is that of a share of an AUC or of a Cmax, which of those."""
    kinds = ((_AUC, Role.AUC), (_CMAX, Role.CMAX)) if role_of(name) is Role.DIAGNOSTIC else ()
    return next((role for pattern, role in kinds if re.match(pattern, raw_key(name))), None)


def is_recognised(name: str) -> bool:
    return role_of(name) in (Role.AUC, Role.CMAX)


def is_of_unknown_meaning(name: str) -> bool:
    """A trough or a mean concentration is known, though it has no rule of its own."""
    is_known = isinstance(name, Primary) or _has(name, r"c(ss)?(min|trough|pre|tau|τ|av|\d+h?$)")
    return role_of(name) is Role.UNKNOWN and not is_known


def is_extrapolated(name: str) -> bool:
    """Whether it is an AUC(0-∞)."""
    return role_of(name) is Role.AUC and bool(re.match(_INFINITE, raw_key(name)))


def is_time(name: str) -> bool:
    """Such a metric is never on the log scale."""
    return role_of(name) is Role.SUPPORTIVE and _has(name, _TMAX) and not is_logged(name)


def is_by_metric(value: object) -> bool:
    if value is None or type(value) is float:  # nearly all, and the test below is slow
        return False
    if isinstance(value, str):
        return "=" in value
    return isinstance(values.in_python(value) if hasattr(value, "index") else value, Mapping)


def single(value: T | Mapping[str, Any]) -> T:
    """A value of a study or a method that has already been split into its metrics."""
    if isinstance(value, dict):
        raise TypeError(f"The value of one metric was expected, but it is {value}.")
    return cast(T, value)


def entries(name: str, value: Any) -> Json:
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

    def parse_each(name: str, value: object) -> Any:
        if not is_by_metric(value):
            return parse(name, value)
        return Frozen({key: parse(name, item) for key, item in entries(name, value).items()})

    return parse_each


def spread(name: str, value: object, metrics: Collection[str]) -> Json:
    """The value for each of these metrics; None for one that a value by metric leaves out.

    Where no metric has that very name, AUC stands for every AUC, and Cmax for every Cmax.
    """
    if not is_by_metric(value):
        return dict.fromkeys(metrics, value)
    found: Json = dict.fromkeys(metrics)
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
