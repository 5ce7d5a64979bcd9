"""What the columns of a sweep or a verification mean: their names in words, and their errors."""

import itertools
import re
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from sdsim._commands.flags import FLAGS
from sdsim._output import text
from sdsim._output.document import Typeset
from sdsim._sweeps.grid import CLAIMS, RATES
from sdsim._sweeps.jobs import ANALYSIS, METHOD, grid_options

OF_THE_RUN = ("nsims", "seed")
# Results that say which default was used, each with its option.
_DEFAULTS = {METHOD: "method", ANALYSIS: "analysis"} | {
    x: x for x in ("theta0", "target", "procedure", "risk_model", "scheme", "planned_theta0")
}
# A column that only one job has, and the figure to which that job's mc_se belongs.
_WITH_THE_ERROR = {
    "too_close": "power",
    "adjusted": "adjusted_alpha",
    "significant": "significant",
    "power": "power",
    "type1_error": "type1_error",
}
_LABELS = {
    **{name: option.label for name, option in FLAGS.items() if option.label},
    "cv": "CV",
    "type1_error": "type I error",
    "true_type1_error": "true type I error",
    "type1_error_before": "type I error before the adjustment",
    "type1_error_after": "type I error after the adjustment",
    "maximum_type1_error": "highest type I error",
    "mc_se": "Monte Carlo SE",
    "nsims": "number of studies",
    "mean_n": "mean total sample size",
    "n_grouped": "sample size in groups",
    "n_limit": "fewest completers",
    "limit_upper": "upper limit",
    "limit_lower": "lower limit",
    "significant": "group-by-treatment test significant",
    "difference": "claim minus reference",
    "log_pe_coverage": "coverage of the interval",
    "engines_key_difference": "power by the shortcut minus that of subject-by-subject simulation",
}
_NOTATION = {
    "n": Typeset("n"),
    "n1": Typeset("n", "1"),
    "n2": Typeset("n", "2"),
    "cv_t": Typeset("CV", "wT"),
    "cv_r": Typeset("CV", "wR"),
    "cv_between": Typeset("CV", "b"),
    "true_sd_ratio": Typeset("σ", "wT", "/σ", "wR"),
    "sigma_d": Typeset("σ", "D"),
    "sigma_g": Typeset("σ", "g"),
    "theta0": Typeset("θ", "0"),
    "theta1": Typeset("θ", "1"),
    "theta2": Typeset("θ", "2"),
    "alpha": Typeset("α"),
    "adjusted_alpha": Typeset("α", "adj"),
    "z": Typeset("z"),
}


def of_an_engine(name: str) -> tuple[str, str] | None:
    """The figure in words and the engine, if the column is one of `compare`."""
    if not (found := re.fullmatch(r"engines_([^_]+)_(.+)", name)):
        return None
    return "difference" if found[2] == "difference" else words_for(found[2]), found[1]


def words_for(name: str) -> str:
    if name not in _LABELS and (own := of_an_engine(name)):
        return f"{own[0]} ({own[1]})"
    return _LABELS.get(name, name.replace("_", " "))


def label_of(name: str) -> str:
    """For an axis or a header."""
    return text.capitalised(words_for(name))


def notation_of(name: str) -> Typeset:
    return _NOTATION.get(name) or Typeset(label_of(name))


def is_in_percent(name: str) -> bool:
    return name in FLAGS and FLAGS[name].kind.show is text.in_percent


def setting_in_words(name: str, value: object) -> str:
    option = _DEFAULTS.get(name, name)
    if option not in FLAGS:
        return f"{words_for(name)} {text.as_flag(value)}"
    return FLAGS[option]._replace(label=words_for(option)).in_words(option, value)


def inputs_of(table: pd.DataFrame) -> list[str]:
    """The columns that say what each scenario is."""
    names = list(table)
    if names[0] == "scenario":  # as sdsim wrote it, with the results after the options
        names = list(itertools.takewhile(lambda name: name not in ("claim", "status"), names))
    return [name for name in names if name in grid_options()]


def settings_of(table: pd.DataFrame, inputs: Sequence[str]) -> list[str]:
    """Those columns, and the ones with the defaults that were used."""
    used = [x for x, option in _DEFAULTS.items() if x in table and option not in inputs]
    if "type1_error" in table and "power" not in table:  # its ratio is the limit
        used = [name for name in used if name != "theta0"]
    return [name for name in (*inputs, *used) if name not in ("job", *OF_THE_RUN)]


def main_values(table: pd.DataFrame, inputs: Sequence[str], swept: Iterable[str]) -> list[str]:
    """`swept` has the main result of each job."""
    if "claim" in table:
        return [name for name in (*CLAIMS, "reference") if name in table]
    if compared := [x for x in table if x.startswith("engines_") and x.endswith("_power")]:
        return compared
    if "too_close" in table:
        return ["n_grouped" if "n_grouped" in table else "n"]
    if "adjusted" in table:  # one of two levels would mislead
        return [name for name in ("adjusted_alpha", "alpha_above", "alpha_switch") if name in table]
    if "maximum_type1_error" in table:
        return ["type1_error", "maximum_type1_error"]
    special = [name for name in swept if name in table and name not in (*inputs, "n")]
    return [name for name in special if name not in RATES][:1] or special[:1]


def numbers_in(table: pd.DataFrame, name: str) -> pd.Series:
    """NaN where there is none."""
    if name not in table:
        return pd.Series(np.nan, table.index)
    return pd.to_numeric(table[name], errors="coerce")


def _of_a_verification(table: pd.DataFrame, name: str) -> pd.Series:
    def binomial(rate: str, nsims: str) -> pd.Series:
        share = numbers_in(table, rate)
        return (share * (1 - share) / numbers_in(table, nsims)) ** 0.5

    is_rate = table["claim"].isin(RATES)
    if name in RATES:
        return binomial(name, "nsims")
    if name == "difference":
        parts = pd.concat(
            [_of_a_verification(table, x) ** 2 for x in (*RATES, "reference")], axis=1
        )
        return (parts.sum(axis=1, min_count=1) ** 0.5).where(is_rate)
    own = binomial(name, "reference_nsims")
    return own.where(is_rate if name == "reference" else own.notna() & name.startswith("true_"))


def errors_of(table: pd.DataFrame, name: str) -> pd.Series:
    """The Monte Carlo standard errors of a column; NaN where it has none, or none is known."""
    if "claim" in table:
        return _of_a_verification(table, name)
    stem = name.removesuffix("_power").removesuffix("_type1_error").removesuffix("_after")
    for column in (f"{name}_mc_se", f"{name}_se", f"{stem}_mc_se"):
        if column in table:
            return numbers_in(table, column)
    is_main = pd.Series(False, table.index)
    for mark, figure in reversed(_WITH_THE_ERROR.items()):
        if mark in table:
            is_main = is_main.mask(table[mark].notna(), figure == name)
    return numbers_in(table, "mc_se").where(is_main)


def counts_in_words(counts: pd.Series) -> str:
    """Such as "100,000", or "1,000 to 100,000"."""
    return " to ".join(dict.fromkeys(f"{x:,.0f}" for x in (counts.min(), counts.max())))
