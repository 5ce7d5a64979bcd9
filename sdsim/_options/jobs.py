"""The options that are keywords of a job: how to run, what to seek, and what to write."""

import re
from typing import Any

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._options.option import (
    ALPHA,
    CV,
    FILE,
    NAME,
    POWER,
    RATIO,
    SHARE,
    SUBJECTS,
    SWITCH,
    Format,
    Option,
    between,
    list_of,
    number,
    one_of,
    whole,
)


def _futility(name: str, value: object) -> float | str:
    if str(value).strip().lower() == "none":
        return "none"
    bound = values.bounded(name, value, 0.1, 10)
    return min(bound, 1 / bound)


def _weight(name: str, value: object) -> float:
    if not 1e-3 <= (weight := values.number(name, value)) <= 1 - 1e-3:
        raise InputError(
            f"{name} has {weight:g}, but the weight of stage 1 lies strictly between 0 and 1. "
            "Give values from 0.001 to 0.999, such as 0.5,0.25."
        )
    return weight


def _sd_ratio(name: str, value: object) -> tuple[float, ...]:
    ends = values.several(
        name,
        re.split(r"[,|]|(?<=\d)[-–:]", value) if isinstance(value, str) else value,
        values.number,
    )
    if min(ends) <= 0:
        raise InputError(
            f"{name} has {min(ends):g}, but a ratio of SDs is positive. Give a range such as 0.5,2."
        )
    if len(ends) != 2:
        raise InputError(
            f"{name} {values.shown(value)} is not a range. Give its two ends, such as 0.5,2; for "
            "one ratio, give it twice."
        )
    if ends[0] > ends[1]:
        raise InputError(f"{name} {ends[0]:g},{ends[1]:g} is reversed. Give the lower end first.")
    return tuple(values.bounded(name, each, 0.1, 10, percent=False) for each in ends)


RUN = {
    "engine": Option(
        NAME,
        "How the probabilities are computed. subjects (default) simulates every observation, "
        "sufficient simulates the sufficient statistics, and analytic integrates. key, "
        "key-independent and key-components are approximate shortcuts.",
    ),
    "nsims": Option(whole(1, values.MAX_NSIMS), "Number of simulated studies. Default 1e6."),
    "seed": Option(
        whole(0, 2**64 - 1),
        "Seed of the random numbers. Default 123456. The result does not depend on the number "
        "of threads.",
    ),
    "threads": Option(
        whole(1, 1024), "Number of threads. By default, all available cores are used."
    ),
    "scheduler": Option(Format("ADDRESS"), "Run on the Dask cluster at this address."),
    "quiet": Option(SWITCH, "Show no progress bar."),
}
OUTPUT = {
    "json": Option(SWITCH, "Print one JSON object."),
    "report": Option(FILE, "Also write a report, as .html or .docx."),
    "author": Option(Format("TEXT", values.line), "The author's name, for the report."),
    "plot": Option(FILE, "Also save a figure, as .png, .svg or .pdf."),
    "figure_size": Option(
        Format("W,H", values.figure_size, is_list=True),
        "The figure's width and height, in centimetres.",
    ),
    "dpi": Option(
        Format("N", values.dpi, is_whole=True), "The figure's dots per inch. Default 130."
    ),
    "over": Option(NAME, "What the plot varies: n, theta0, cv or correlation."),
    "kind": Option(NAME, "What the plot draws: curves or heatmap."),
    "x": Option(NAME, "The option on the plot's horizontal axis."),
    "y": Option(NAME, "The column that the plot shows."),
    "out": Option(FILE, "The CSV file to write."),
    "per_study": Option(FILE, "Also write each study's result and verdict as CSV."),
    "tidy": Option(FILE, "Also write the table as it was understood, as CSV."),
}
SCHEME = {
    "scheme": Option(
        NAME,
        "The two-stage scheme: Potvin's B, C or D; Xu's E or F; maurer, which is a "
        "combination test; or fixed, in which stage 2 has a fixed size.",
    ),
    "alpha2": Option(
        ALPHA,
        "Significance level of the pooled analysis of both stages. By default it equals alpha.",
        "alpha of stage 2",
    ),
    "planned_theta0": Option(
        RATIO,
        "The T/R ratio for which stage 2 is planned. The default is 0.95, or 0.90 in scheme D.",
        "planned T/R ratio",
    ),
    "target": Option(POWER, "Power to reach. Default 0.80.", "target power"),
    "power_method": Option(
        one_of("exact", "nct", "shifted"),
        "The formula for the power of a t test: exact (default), nct (noncentral t) or "
        "shifted (shifted central t).",
    ),
    "min_n2": Option(
        whole(0, values.MAX_SUBJECTS),
        "Smallest sample size of stage 2. The default is 0, or 4 for maurer.",
        "smallest stage 2",
    ),
    "max_n": Option(
        SUBJECTS, "Stop and fail if the total sample size would exceed this.", "largest total"
    ),
    "cut_n": Option(
        SUBJECTS,
        "If the total sample size would exceed this number, reduce it to this number and continue.",
        "total cut to",
    ),
    "n2": Option(SUBJECTS, "Sample size of stage 2 in scheme fixed.", "sample size of stage 2"),
    "weights": Option(
        list_of(number("W", _weight)),
        "The weights of stage 1 in scheme maurer. Default 0.5,0.25. A single weight gives the "
        "standard combination test.",
    ),
    "futility_ci": Option(
        number("F", _futility),
        "Stop for futility if the 90% interval lies wholly outside the range from this value "
        "to its reciprocal. The default for maurer is 0.95, and none removes the rule.",
        "futility bound of the interval",
    ),
    "futility_pe": Option(
        number("F", _futility),
        "Stop for futility if the point estimate lies outside the range from this value to "
        "its reciprocal.",
        "futility bound of the estimate",
    ),
}
JOB = {
    **SCHEME,
    "n1": Option(SUBJECTS, "Sample size of stage 1.", "sample size of stage 1"),
    "n1_grid": Option(list_of(SUBJECTS), "Sample sizes of stage 1. Default 12,24,36,48,60."),
    "cv_grid": Option(list_of(CV), "The CVs of the grid. Default 0.1,0.2,0.3,0.4,0.5,0.6."),
    "min_power": Option(
        POWER, "The lowest power that is acceptable. Default 0.70.", "lowest power"
    ),
    "expected_dropout": Option(SHARE, "Also give the enrolment for this dropout rate."),
    "capacity": Option(SUBJECTS, "Also split the subjects into groups of at most this many."),
    "split": Option(
        one_of("equal", "filled"),
        "With capacity, make the groups equal in size (equal, the default), or fill them to "
        "capacity (filled).",
    ),
    "adjust_alpha": Option(
        SWITCH,
        "Adjust alpha at each sample size, so that the type I error is controlled.",
        "an adjusted alpha",
    ),
    "procedure": Option(
        one_of("labes-schuetz", "molins", "worst-case", "two-level"),
        "How alpha is adjusted. labes-schuetz (default) controls the type I error at the "
        "given CVs, and molins at the switch. worst-case controls it over a wide range of "
        "CVs, and two-level does so with two significance levels, which can give more power.",
    ),
    "risk_model": Option(
        one_of("implied", "desired"),
        "For fda, the limits at which the type I error is computed: implied (default), or "
        "desired for those of the desired consumer risk.",
    ),
    "maximum": Option(
        SWITCH,
        "Also find the highest type I error over CVwR.",
        "a search for the highest type I error",
    ),
    "sd_ratio": Option(
        Format("LOW,HIGH", _sd_ratio, is_list=True),
        "The range of σwT/σwR in which the highest type I error is sought. The default is the "
        "study's own ratio, or 0.5,2 for worst-case and two-level.",
        "range of σwT/σwR",
    ),
    "nominal": Option(
        ALPHA,
        "The nominal type I error, which should not be exceeded. Default 0.05.",
        "nominal type I error",
    ),
    "metrics": Option(whole(1, 10**6), "Number of independent metrics, for the family-wise rate."),
    "pe": Option(RATIO, "The point estimate of the T/R ratio."),
    "ci": Option(
        Format("LOW,HIGH"), "A published confidence interval, such as 0.91,1.15 or 91%,115%."
    ),
    "limit": Option(Format("RATIO"), "A published expanded limit, such as 138%."),
    "confidence": Option(
        between(0.5, 0.9999, "P"),
        "Confidence level of the one-sided limits of the CV. Default 0.80.",
    ),
    "job": Option(
        NAME,
        "The command to run for each scenario: power (default), sample-size, type1-error, "
        "adjust-alpha, interaction, two-stage, compare, estimates, sensitivity or limits.",
    ),
    "overwrite": Option(SWITCH, "Discard the saved rows and start again."),
    "independent_streams": Option(
        SWITCH, "Give each scenario a seed of its own, so that their errors are independent."
    ),
    "tolerance": Option(
        between(0, 0.5, "P"),
        "The error in the power or the type I error that an approximation may have. Default 0.",
    ),
    "rows": Option(
        list_of(NAME), "The columns that make the rows. Default: all other options that vary."
    ),
    "columns": Option(
        list_of(NAME), "The columns that make the spanning headers, outermost first."
    ),
    "values": Option(list_of(NAME), "The columns that fill the cells. Default: the main result."),
    "digits": Option(
        whole(0, 12),
        "Number of decimals in a cell. The default is 4, or 5 for a significance level.",
    ),
    "caption": Option(Format("TEXT", values.line), "The table's caption."),
    "title": Option(Format("TEXT", values.line), "The study's name, for its report."),
    "designs": Option(
        Format("CODES"), "The designs, separated by commas. Default 2x3x3,2x2x3,2x2x4."
    ),
    "methods": Option(
        Format("NAMES"),
        "The methods, separated by commas. If they are given by metric, separate them with "
        "slashes. Default ema.",
    ),
    "bonferroni": Option(SWITCH, "Divide alpha by the number of test treatments."),
    "margin": Option(
        between(1e-9, 1e9, "TIME"),
        "Acceptance limit for the difference in tmax. The default is 20% of the mean of the "
        "reference.",
    ),
    "full": Option(SWITCH, "Also run the whole validation harness. That needs the extra validate."),
    "data": Option(Format("DIR"), "The folder of the 49 public data sets, to check those too."),
    "by_group": Option(
        SWITCH,
        "Add the columns log_pe_1, se_1, df_1 and so on, from the analysis of each group alone.",
    ),
    "require_groups": Option(SWITCH, "Refuse a file that has no groups."),
    "pool_below": Option(
        whole(2, values.MAX_SUBJECTS),
        "Join all groups with fewer subjects than this into one group.",
    ),
    "fake_groups": Option(
        whole(1, 10**6),
        "Split the subjects into two groups at random this many times, and test the "
        "group-by-treatment interaction each time.",
    ),
}


def checked(name: str, value: object, default: object = None) -> Any:
    """The value as its declaration parses it. None stands for the default."""
    return (RUN.get(name) or OUTPUT.get(name) or JOB[name]).checked(
        name, default if value is None else value
    )
