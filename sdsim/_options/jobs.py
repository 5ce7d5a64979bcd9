"""The options that are keywords of a job: how to run, what to seek, and what to write."""

import re

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._base.types import Given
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


def _futility(name: str, value: Given) -> float | str:
    if str(value).strip().lower() == "none":
        return "none"
    bound = values.bounded(name, value, 0.1, 10)
    return min(bound, 1 / bound)


def _weight(name: str, value: Given) -> float:
    if not 1e-3 <= (weight := values.number(name, value)) <= 1 - 1e-3:
        raise InputError(
            f"{name} has {weight:g}, but the weight of stage 1 lies strictly between 0 and 1. "
            "Give values from 0.001 to 0.999, such as 0.5,0.25."
        )
    return weight


def _sd_ratio(name: str, value: Given) -> tuple[float, ...]:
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
        NAME, "subjects (default), sufficient, key, key-independent, key-components or analytic."
    ),
    "nsims": Option(whole(1, values.MAX_NSIMS), "Number of simulated studies. Default 1e6."),
    "seed": Option(
        whole(0, 2**64 - 1), "Default 123456. The result does not depend on the threads."
    ),
    "threads": Option(whole(1, 1024), "Default: all usable cores."),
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
        NAME, "Potvin's B, C or D; Xu's E or F; maurer, a combination test; or fixed."
    ),
    "alpha2": Option(ALPHA, "Level of the pooled analysis. Default: alpha.", "alpha of stage 2"),
    "planned_theta0": Option(
        RATIO, "Ratio for which stage 2 is planned. Default 0.95; 0.90 in D.", "planned T/R ratio"
    ),
    "target": Option(POWER, "Power to reach. Default 0.80.", "target power"),
    "power_method": Option(
        one_of("exact", "nct", "shifted"), "exact (default), nct or shifted, for power by formula."
    ),
    "min_n2": Option(
        whole(0, values.MAX_SUBJECTS),
        "Smallest sample size of stage 2. Default 0; 4 for maurer.",
        "smallest stage 2",
    ),
    "max_n": Option(
        SUBJECTS, "Stop and fail if the total sample size would exceed this.", "largest total"
    ),
    "cut_n": Option(SUBJECTS, "Cut the total sample size to this, and go on.", "total cut to"),
    "n2": Option(SUBJECTS, "Sample size of stage 2 in scheme fixed.", "sample size of stage 2"),
    "weights": Option(
        list_of(number("W", _weight)),
        "Of stage 1, for maurer. Default 0.5,0.25; one weight gives the standard test.",
    ),
    "futility_ci": Option(
        number("F", _futility),
        "Stop if the 90% interval lies outside F to 1/F, or none. Default 0.95 for maurer.",
        "futility bound of the interval",
    ),
    "futility_pe": Option(
        number("F", _futility),
        "Stop if the estimate lies outside F to 1/F.",
        "futility bound of the estimate",
    ),
}
JOB = {
    **SCHEME,
    "n1": Option(SUBJECTS, "Sample size of stage 1.", "sample size of stage 1"),
    "n1_grid": Option(list_of(SUBJECTS), "Sample sizes of stage 1. Default 12,24,36,48,60."),
    "cv_grid": Option(list_of(CV), "CVs. Default 0.1,0.2,0.3,0.4,0.5,0.6."),
    "min_power": Option(
        POWER, "The lowest power that is acceptable. Default 0.70.", "lowest power"
    ),
    "expected_dropout": Option(SHARE, "Also give the enrolment for this dropout rate."),
    "capacity": Option(SUBJECTS, "Also split the subjects into groups of at most this many."),
    "split": Option(one_of("equal", "filled"), "Make the groups equal (default) or filled."),
    "adjust_alpha": Option(SWITCH, "Adjust alpha at each sample size.", "an adjusted alpha"),
    "procedure": Option(
        one_of("labes-schuetz", "molins", "worst-case", "two-level"),
        "labes-schuetz (default) holds the risk at the given CVs, and molins at the switch. "
        "worst-case holds it at any CVs, and so does two-level, with more power.",
    ),
    "risk_model": Option(
        one_of("implied", "desired"),
        "For fda: the implied limits (default), or those of the desired consumer risk.",
    ),
    "maximum": Option(
        SWITCH, "Also find the highest risk over CVwR.", "a search for the highest risk"
    ),
    "sd_ratio": Option(
        Format("LOW,HIGH", _sd_ratio, is_list=True),
        "The range of σwT/σwR in which the highest risk is sought. Default: the study's own ratio, "
        "but 0.5,2 for worst-case and two-level.",
        "range of σwT/σwR",
    ),
    "nominal": Option(ALPHA, "The risk to hold. Default 0.05.", "nominal risk"),
    "metrics": Option(whole(1, 10**6), "Number of independent metrics, for the family-wise rate."),
    "pe": Option(RATIO, "The point estimate of the T/R ratio."),
    "ci": Option(Format("LOW,HIGH"), "A published interval: 0.91,1.15 or 91%,115%."),
    "limit": Option(Format("RATIO"), "A published expanded limit, such as 138%."),
    "confidence": Option(between(0.5, 0.9999, "P"), "Of the CV's one-sided limits. Default 0.80."),
    "job": Option(
        NAME,
        "power (default), sample-size, type1-error, adjust-alpha, interaction, two-stage, compare, "
        "estimates, sensitivity or limits.",
    ),
    "overwrite": Option(SWITCH, "Drop the saved rows and start again."),
    "independent_streams": Option(
        SWITCH, "Give each scenario a seed of its own, so that their errors are independent."
    ),
    "tolerance": Option(
        between(0, 0.5, "P"),
        "The error in power or risk that an approximation may have. Default 0.",
    ),
    "rows": Option(
        list_of(NAME), "The columns that make the rows. Default: all other options that vary."
    ),
    "columns": Option(
        list_of(NAME), "The columns that make the spanning headers, outermost first."
    ),
    "values": Option(list_of(NAME), "The columns that fill the cells. Default: the main result."),
    "digits": Option(whole(0, 12), "Decimals in a cell. Default 4, and 5 for a level."),
    "caption": Option(Format("TEXT", values.line), "The table's caption."),
    "title": Option(Format("TEXT", values.line), "The study's name, for its report."),
    "designs": Option(Format("CODES"), "The designs, parted by commas. Default 2x3x3,2x2x3,2x2x4."),
    "methods": Option(
        Format("NAMES"),
        "The methods, parted by commas; or if they are by metric, by slashes. Default ema.",
    ),
    "bonferroni": Option(SWITCH, "Divide alpha by the number of test treatments."),
    "margin": Option(
        between(1e-9, 1e9, "TIME"), "Limit on the difference in tmax. Default: 20% of R's mean."
    ),
    "full": Option(SWITCH, "Run the whole harness too. It needs the extra validate."),
    "data": Option(Format("DIR"), "The folder of the 49 public data sets, to check those too."),
    "by_group": Option(SWITCH, "Add log_pe_1, se_1, df_1 and so on, of each group alone."),
    "require_groups": Option(SWITCH, "Refuse a file that has no groups."),
    "pool_below": Option(
        whole(2, values.MAX_SUBJECTS), "Join the groups of fewer subjects into one."
    ),
    "fake_groups": Option(whole(1, 10**6), "Test group by treatment in this many random splits."),
}


def checked(name: str, value: Given, default: Given = None) -> Given:
    """The value as its declaration parses it. None stands for the default."""
    return (RUN.get(name) or OUTPUT.get(name) or JOB[name]).checked(
        name, default if value is None else value
    )
