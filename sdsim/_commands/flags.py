"""Every flag, once. Values stay text here; the API checks them as it does a Python caller's."""

from typing import NamedTuple


class Flag(NamedTuple):
    help: str
    metavar: str = "X"  # empty for a switch, "/" for one with a --no- form
    adds_up: bool = False  # whether it can be given several times


Panel = dict[str, Flag]

STUDY: Panel = {
    "design": Flag(
        "2x3x3, 2x2x4, 2x2x3, 2x4x4, 2x4x2, 2x2x2r, 2x2x2, paired, parallel, 3x3, 3x6x3, 4x4, or "
        "sequences such as TRR,RTT.",
        "CODE",
    ),
    "n": Flag("Subjects in total (48) or per sequence (21,15).", "N"),
    "cv": Flag("Within-subject CV: 0.3 or 30%. By metric: AUC=0.2,Cmax=0.3.", "CV"),
    "cv_t": Flag("Within-subject CV of the test.", "CV"),
    "cv_r": Flag("Within-subject CV of the reference.", "CV"),
    "theta0": Flag(
        "True T/R ratio. Default 0.95 for abe and hvntid, 0.975 for ntid, else 0.90.", "RATIO"
    ),
    "sigma_d": Flag(
        "SD of the subject-by-formulation interaction on the log scale. Default 0.", "SD"
    ),
    "cv_between": Flag("Between-subject CV; mixed models need it.", "CV"),
    "cv_between_t": Flag("Between-subject CV of the test.", "CV"),
    "cv_between_r": Flag("Between-subject CV of the reference.", "CV"),
    "rho": Flag("Correlation of a subject's levels under T and R, in place of --sigma-d.", "R"),
    "period_effects": Flag("A ratio for each period: 1,1.1,0.9.", "LIST"),
    "groups": Flag("Group sizes: 24,18.", "LIST"),
    "group_theta0": Flag("True ratio in each group.", "LIST"),
    "group_cv": Flag("Within-subject CV in each group.", "LIST"),
    "dropout": Flag("Share of subjects who leave early, at random.", "SHARE"),
    "layout": Flag("A real study's file, whose exact layout is simulated.", "FILE"),
    "correlation": Flag("Correlation between the metrics, if there are several.", "R"),
    "errors": Flag("Law of the errors, from scipy.stats: t:5, laplace, gamma:2.", "LAW"),
    "outlier_rate": Flag("Chance that a value is an outlier.", "SHARE"),
    "outlier_ratio": Flag("An outlier is multiplied by this.", "RATIO"),
    "outlier_in": Flag("Where outliers occur: T, R or both (default).", "NAME"),
    "carryover_t": Flag("The value in the period after T is multiplied by this.", "RATIO"),
    "carryover_r": Flag("The same after R.", "RATIO"),
    "cv_df": Flag("The CV is an estimate on this many df; power is then the expected power.", "DF"),
    "theta0_se": Flag("The log ratio is an estimate with this standard error; likewise.", "SE"),
}
METHOD: Panel = {
    "method": Flag(
        "ema, abe, gcc, hc, fda, howe-ema, hyslop, nctost, ncconf, ntid or hvntid. By metric: "
        "AUC=abe,Cmax=ema.",
        "NAME",
    ),
    "analysis": Flag(
        "anova, isc, random-subject, mixed, welch or nonparametric. Default by method and design.",
        "NAME",
    ),
    "alpha": Flag(
        "Level of each one-sided test. Default 0.05; in two stages that of stage 1, but for "
        "maurer the overall level.",
        "P",
    ),
    "theta1": Flag(
        "Lower limit of the unscaled test and of the point estimate. Default 0.80; or none.",
        "RATIO",
    ),
    "theta2": Flag("Upper limit. Default 1/theta1; none makes the test of abe one-sided.", "RATIO"),
    "r_const": Flag("Regulatory constant of the scaling.", "K"),
    "cv_switch": Flag("CVwR above which the method scales; 0 for always.", "CV"),
    "cv_cap": Flag("CVwR at which the limits stop widening, or none.", "CV"),
    "pe_constraint": Flag("Require the point estimate within theta1 and theta2.", "/"),
    "rounding": Flag(
        "Round the interval to 0.01% and let the FDA switch at swR 0.294. On in analyze only.", "/"
    ),
    "group_model": Flag("II (default with groups), III (groups ignored) or pretest.", "NAME"),
    "gxt_level": Flag("Level of the group-by-treatment test. Default 0.1.", "P"),
    "pretest_rule": Flag(
        "Who decides after a significant pretest: largest (default), all-largest or any.", "NAME"
    ),
    "df_method": Flag(
        "For random-subject: containment (default) or satterthwaite (default for hc).", "NAME"
    ),
    "exclude_outliers": Flag("Must also pass with CVwR from inside the box plot's fences.", ""),
}
RUN: Panel = {
    "engine": Flag(
        "subjects (default), sufficient, key, key-independent, key-components or analytic.", "NAME"
    ),
    "nsims": Flag(
        "Number of studies. Default 1e6; 1 in simulate; as many as needed in sample-size.", "N"
    ),
    "seed": Flag("Default 123456. It fixes the result on any number of threads.", "N"),
    "threads": Flag("Default: all usable cores.", "N"),
    "scheduler": Flag("Run on the Dask cluster at this address.", "ADDRESS"),
    "quiet": Flag("No progress bar.", ""),
    "json": Flag("Print one JSON object.", ""),
    "plot": Flag("Save a figure as PNG, SVG or PDF.", "FILE"),
}
READING: Panel = {
    "metric": Flag(
        "Columns to use, separated by commas. Default: every column of numbers.", "NAMES", True
    ),
    "test": Flag("Label of the test treatment, or several.", "LABEL", True),
    "reference": Flag("Label of the reference treatment.", "LABEL"),
    **{
        f"{role}_column": Flag(f"Name of the {role} column.", "NAME")
        for role in ("subject", "treatment")
    },
    **{
        f"{role}_column": Flag(f"Name of the {role} column, or none.", "NAME")
        for role in ("period", "sequence", "group", "stage")
    },
    "parameter_column": Flag("In a long table: the column that names the metrics.", "NAME"),
    "value_column": Flag("In a long table: the column of their values.", "NAME"),
    "study_column": Flag("Columns that tell studies or analytes apart, or none.", "NAMES", True),
    "ignore_column": Flag("Columns that have no bearing on the result.", "NAMES", True),
    "where": Flag("Keep only these rows: COLUMN=VALUE or COLUMN!=VALUE.", "RULE", True),
    "skip_rows": Flag("Rows or lines of the file to leave out: 6-7,27.", "ROWS", True),
    "sheet": Flag("Sheet of a workbook.", "NAME"),
    "decimal": Flag("point or comma, where the file leaves it open.", "MARK"),
    "scale": Flag(
        "raw, or ln or log10 if the values are already logged. By metric: AUC=ln.", "NAME", True
    ),
    "confirm": Flag(
        "Settle a doubt in favour of the reading, by the word that it gives.", "WORD", True
    ),
    "trust_treatment": Flag("Ignore the sequence column, and go by the treatments.", ""),
}
JOB: Panel = {
    "report": Flag("Also write one self-contained HTML page, to hand in.", "FILE"),
    "tidy": Flag("Also write the table as it was understood, as CSV.", "FILE"),
    "per_study": Flag("Also write each study's estimate, interval and verdict as CSV.", "FILE"),
    "power_method": Flag("exact (default), nct or shifted, for power by formula.", "NAME"),
    "over": Flag(
        "What --plot varies: n (default without groups), theta0, cv or correlation.", "NAME"
    ),
    "out": Flag("The CSV file to write; in estimates also Parquet.", "FILE"),
    "risk_model": Flag(
        "For fda: implied (default) or desired, the 'desired consumer risk' limits.", "NAME"
    ),
    "metrics": Flag("Number of independent metrics, for the family-wise rate.", "N"),
    "target": Flag("Power to reach. Default 0.80.", "P"),
    "min_power": Flag("The least power that is acceptable. Default 0.70.", "P"),
    "ci": Flag("A published interval: 0.91,1.15 or 91%,115%.", "LOW,HIGH"),
    "limit": Flag("A published expanded limit, such as 138%.", "RATIO"),
    "confidence": Flag("Of the one-sided limits of the CV. Default 0.80.", "P"),
    "expected_dropout": Flag("Also give the enrolment for this dropout rate.", "SHARE"),
    "capacity": Flag("Also split into groups of at most this size.", "N"),
    "split": Flag("equal (default) or filled.", "NAME"),
    "adjust_alpha": Flag("Adjust the level at each n.", ""),
    "procedure": Flag(
        "labes-schuetz (default; at the given CV) or molins (at the switch).", "NAME"
    ),
    "maximum": Flag("Also find the highest risk over CVwR.", ""),
    "nominal": Flag("The risk to hold. Default 0.05.", "P"),
    "job": Flag(
        "power (default), sample-size, type1-error, adjust-alpha, interaction, two-stage, compare, "
        "estimates, sensitivity or limits.",
        "NAME",
    ),
    "overwrite": Flag("Drop the saved rows and start again.", ""),
    "kind": Flag("What --plot draws: curves or heatmap.", "NAME"),
    "x": Flag("The option on the horizontal axis of --plot.", "NAME"),
    "y": Flag("The column that --plot shows.", "NAME"),
    "scheme": Flag(
        "Potvin's B, C or D; Xu's E or F; maurer, a combination test; or fixed.", "NAME"
    ),
    "n1": Flag("Subjects in stage 1.", "N"),
    "alpha2": Flag("Level of the pooled analysis. Default: --alpha.", "P"),
    "planned_theta0": Flag(
        "Ratio for the interim power and stage 2. Default 0.95; 0.90 in D.", "RATIO"
    ),
    "min_n2": Flag("Least size of stage 2. Default 0; 4 for maurer.", "N"),
    "max_n": Flag("Stop and fail if the total would pass this.", "N"),
    "cut_n": Flag("Cut the total to this, and go on.", "N"),
    "n2": Flag("Subjects in stage 2 of scheme fixed.", "N"),
    "weights": Flag(
        "Of stage 1, for maurer. Default 0.5,0.25; one gives the standard test.", "LIST"
    ),
    "futility_ci": Flag(
        "Stop if the 90% interval lies outside F to 1/F; or none. For maurer 0.95.", "F"
    ),
    "futility_pe": Flag("Stop if the estimate lies outside F to 1/F.", "F"),
    "n1_grid": Flag("Sizes of stage 1. Default 12,24,36,48,60.", "LIST"),
    "cv_grid": Flag("CVs. Default 0.1,0.2,0.3,0.4,0.5,0.6.", "LIST"),
    "higher_order": Flag(
        "With more than two treatments: two-at-a-time (default) or all-at-once.", "NAME"
    ),
    "bonferroni": Flag("Divide alpha by the number of test treatments.", ""),
    "margin": Flag("Limit on the difference in tmax. Default: 20% of the mean of R.", "TIME"),
    "fake_groups": Flag("Test group by treatment in this many random splits.", "N"),
}
PANELS = {
    "This command": JOB,
    "Study": STUDY,
    "Method": METHOD,
    "Run": RUN,
    "Reading a file": READING,
}
FLAGS = {name: flag for panel in PANELS.values() for name, flag in panel.items()}
