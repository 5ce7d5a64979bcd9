"""Every command: where its function is, an example, and its flags."""

import importlib
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple


class Command(NamedTuple):
    """Lists of names are text, parted by spaces. A name in capitals is a panel of `flags.py`."""

    place: str  # the module, whose function has the command's name
    help: str
    example: str
    flags: str
    without: str = ""
    hidden: str = ""  # flags that scripts may pass, but that are not the command's own
    helps: Mapping[str, str] = {}  # where a flag means something of its own
    argument: str | None = None  # the keyword that the files on the command line go to
    files: str | None = None  # argparse's count of those, if not one
    swept: str | None = None  # the column that the plot of a sweep shows
    keywords: Mapping[str, str] = {}  # that no flag can give, each with its help


_SIMULATING = "STUDY METHOD RUN READING"
_SCHEME = "scheme planned_theta0 target power_method min_n2 max_n cut_n n2 futility_ci futility_pe"
_TABLE = "sheet decimal ignore_column skip_rows keep_rows confirm"
_STUDY = "--design 2x2x4 --n 24 --cv 35%"
_SIMULATED = (
    "How the studies are simulated: subjects (default), sufficient, key, key-independent "
    "or key-components."
)
_EXACT_SAMPLERS = {"engine": "How the studies are simulated: subjects (default) or sufficient."}
_STAGE_ALPHA = (
    "In a two-stage design it applies to stage 1, but for maurer it is the overall level."
)
COMMANDS = {
    "power": Command(
        "_planning.power",
        "Compute the probability that a study passes. Default method: ema.",
        "sdsim power --method ema --design 2x3x3 --n 48 --cv-t 60% --cv-r 45%",
        f"per_study power_method plot over {_SIMULATING}",
        hidden="READING",
        swept="power",
    ),
    "sample-size": Command(
        "_planning.sample_size",
        "Find the smallest balanced study that reaches a target power. Default method: ema.",
        "sdsim sample-size --method ema --design 2x2x4 --cv 35% --theta0 0.9 --target 0.8",
        "target expected_dropout capacity split adjust_alpha procedure sd_ratio risk_model "
        "power_method plot over STUDY METHOD RUN",
        without="n",
        helps={
            "nsims": "Number of simulated studies. By default, as many are simulated as the "
            "decision needs."
        },
        swept="n",
    ),
    "choose-design": Command(
        "_planning.choose",
        "Compare the sample size, power and type I error of several designs and methods.",
        "sdsim choose-design --designs 2x3x3,2x2x3,2x2x4 --methods ema,fda --cv 40% --theta0 0.9",
        "designs methods target expected_dropout capacity split adjust_alpha procedure sd_ratio "
        "risk_model power_method plot STUDY METHOD RUN",
        without="n design method",
        helps={
            "engine": "How the power is computed. The default is analytic where that applies, "
            "unless you give nsims or seed, and otherwise subjects.",
            "nsims": "Number of simulated studies. By default, as many are simulated as the "
            "decision needs.",
        },
    ),
    "sensitivity": Command(
        "_planning.sensitivity",
        "Find how far the CV, the ratio and n may be wrong before the power is too low. "
        "Default method: ema.",
        "sdsim sensitivity --method abe --design 2x2x2 --cv 25% --engine analytic",
        "target min_power plot STUDY METHOD RUN",
        swept="n_limit",
    ),
    "derive-cv": Command(
        "_earlier_studies.derive",
        "Derive a CV from a published interval or limit, or from a FILE with a pilot study or "
        "with studies to pool.",
        "sdsim derive-cv --ci 0.91,1.15 --design 2x2x2 --n 21",
        "ci limit confidence design n groups layout cv cv_df alpha analysis method READING",
        helps={
            "analysis": "anova (default), or isc if the figures are from intra-subject contrasts.",
            "cv": "A published CV.",
            "cv_df": "The degrees of freedom of that CV, in place of design and n.",
            "alpha": "Significance level of the published interval. The default of 0.05 stands "
            "for a 90% interval.",
            "method": "The method behind the limit: ema (default), hc or fda.",
            "layout": "The earlier study's file, in place of design, n and groups.",
        },
        argument="data",
        files="?",
    ),
    "confidence-interval": Command(
        "_earlier_studies.interval",
        "Compute the confidence interval and the p values from an estimate, a CV and n.",
        "sdsim confidence-interval --pe 0.95 --cv 0.2 --design 2x2x2 --n 20",
        "pe cv design n groups alpha theta1 theta2 analysis",
        helps={
            "cv": "The observed within-subject CV; in a parallel design the total CV.",
            "alpha": "Significance level of each one-sided test. The default of 0.05 gives a "
            "90% interval.",
            "theta1": "Lower limit, for its p value. Default 0.80, or 1/theta2.",
            "theta2": "Upper limit. Default 1/theta1.",
            "analysis": "anova (default), or isc for intra-subject contrasts.",
        },
    ),
    "type1-error": Command(
        "_risk.type1_error",
        "Compute the type I error, with the true ratio on the acceptance limit. Default "
        "method: ema.",
        f"sdsim type1-error --method ema {_STUDY}",
        f"risk_model maximum sd_ratio nominal plot {_SIMULATING}",
        hidden="READING theta0 correlation",
        swept="type1_error",
    ),
    "adjust-alpha": Command(
        "_risk.adjust",
        "Find the significance level that controls the type I error. Default method: ema.",
        f"sdsim adjust-alpha --method ema {_STUDY} --engine analytic",
        f"procedure maximum sd_ratio risk_model nominal {_SIMULATING}",
        helps={"maximum": "Also find the highest type I error over CVwR, after the adjustment."},
        hidden="READING",
        swept="adjusted_alpha",
    ),
    "limits": Command(
        "_risk.limits",
        "Show the acceptance limits at a given CV of the reference. Default method: ema.",
        "sdsim limits --method ema --cv 40%",
        "cv cv_r risk_model method theta1 theta2 r_const cv_switch cv_cap rounding",
        hidden="rounding",
        helps={"cv": "Within-subject CV of the reference.", "cv_r": "The same as --cv."},
        swept="limit_upper",
    ),
    "simulate": Command(
        "_research.simulate",
        "Write simulated subject data, which are those that power assesses with the same seed.",
        f"sdsim simulate {_STUDY} --out study.csv",
        f"out {_SIMULATING}",
        without="engine scheduler",
        hidden="READING METHOD",
        helps={
            "nsims": "Number of studies. Default 1.",
            "cv_df": "Each study draws its own true CV, as if --cv had this many df.",
            "theta0_se": "Each study draws its own true ratio, with this SE on the log scale.",
            "method": "The method is used only for the default of theta0. Default: ema.",
        },
    ),
    "estimates": Command(
        "_research.estimates",
        "Give the estimates of each simulated study, with their bias and coverage. Default "
        "method: ema.",
        f"sdsim estimates {_STUDY} --nsims 10000 --out estimates.csv",
        f"out by_group {_SIMULATING}",
        hidden="READING",
        helps={"out": "Write the table to this CSV or Parquet file.", "engine": _SIMULATED},
        swept="log_pe_coverage",
    ),
    "evaluate": Command(
        "_research.evaluate",
        "Assess many studies from one file, in the same way as power does. Default method: ema.",
        f"sdsim simulate {_STUDY} --nsims 1000 --out studies.csv\nsdsim evaluate studies.csv",
        f"out by_group METHOD threads quiet metric scale {_TABLE}",
        helps={
            "out": "Write each study's figures to this CSV or Parquet file.",
            "scale": "The scale of the values: raw, or ln or log10 if they are logs.",
        },
        argument="data",
    ),
    "compare": Command(
        "_research.compare",
        "Compare the power from every engine that applies with that from subject data. "
        "Default method: ema.",
        "sdsim compare --design 2x3x3 --n 24 --cv-t 50% --cv-r 30%",
        f"plot {_SIMULATING}",
        without="engine",
        hidden="READING",
        swept="engines_key_difference",
    ),
    "interaction": Command(
        "_research.interaction",
        "Simulate how often the group-by-treatment test is significant. Default method: abe.",
        "sdsim interaction --design 2x2x2 --groups 24,18 --cv 30%",
        f"metrics plot {_SIMULATING}",
        without="pretest_rule",
        hidden="READING group_model",
        helps=_EXACT_SAMPLERS,
        swept="significant",
    ),
    "sweep": Command(
        "_sweeps.sweep",
        "Run a command for every scenario of a grid in a TOML or CSV file. An interrupted run "
        "can be resumed.",
        "echo design,n,cv > grid.csv\necho 2x2x4,24,0.3 >> grid.csv\n"
        "echo 2x2x4,36,0.4 >> grid.csv\nsdsim sweep grid.csv --out table.xlsx",
        f"out job overwrite independent_streams plot kind x y {_TABLE} RUN",
        helps={"out": "The table to write, as .csv or .xlsx."},
        argument="grid",
    ),
    "verify": Command(
        "_sweeps.verify",
        "Check a table of powers, type I errors, sample sizes or adjusted significance levels.",
        "echo method,design,n,cv,theta0,nsims,power > claims.csv\n"
        "echo ema,2x2x4,24,0.4,0.9,100000,0.72912 >> claims.csv\nsdsim verify claims.csv",
        f"tolerance out plot {_TABLE} RUN",
        without="engine",
        helps={
            "out": "Write the table with its verdicts, as .csv or .xlsx.",
            "nsims": "Number of simulated studies for a reference value that cannot be "
            "integrated. The default is between 1e6 and 1e7.",
        },
        argument="table",
        keywords={
            "claim": "What a function gives: power (default), type1_error, sample_size or "
            "adjusted_alpha.",
            "grid": "The scenarios for a function, as in a sweep.",
            "search": "A range for each further option, within which the largest error of a "
            "function is sought.",
        },
    ),
    "table": Command(
        "_sweeps.table",
        "Arrange the results of sweep or verify as a table for a paper.",
        "echo design,n,cv > grid.csv\necho 2x2x4,24,0.3 >> grid.csv\n"
        "echo 2x2x4,36,0.3 >> grid.csv\nsdsim sweep grid.csv --out sweep.csv\n"
        "sdsim table sweep.csv --rows cv --columns n --values power --out table.tex",
        f"rows columns values digits caption out {_TABLE}",
        helps={"out": "The file to write: .tex, .docx, .html, .md, .csv or .xlsx."},
        argument="data",
    ),
    "two-stage": Command(
        "_stages.two_stage",
        "Compute the power or the type I error of a two-stage design. Default: method abe in "
        "a 2x2x2.",
        "sdsim two-stage --scheme B --n1 12 --cv 20%",
        f"n1 alpha2 weights {_SCHEME} per_study plot STUDY METHOD RUN",
        hidden="n higher_order",
        helps={
            **_EXACT_SAMPLERS,
            "alpha": f"Significance level of each one-sided test. {_STAGE_ALPHA}",
        },
        swept="power",
    ),
    "two-stage-alpha": Command(
        "_stages.two_stage_alpha",
        "Find the significance level that controls the type I error of a two-stage design on "
        "a grid. Default method: abe.",
        "sdsim two-stage-alpha --scheme B --n1-grid 12,24 --cv-grid 0.2,0.3 --nsims 1e5",
        f"n1_grid cv_grid {_SCHEME} plot design method analysis alpha theta1 theta2 RUN",
        helps={
            **_EXACT_SAMPLERS,
            "analysis": "anova (default), isc, or for a parallel design welch (its default).",
            "scheme": "Potvin's B (default), C or D; Xu's E or F; or fixed.",
            "alpha": "Fix the significance level of stage 1, and seek only that of stage 2.",
            "min_n2": "Smallest sample size of stage 2. Default 0.",
            "futility_ci": "Stop for futility if the 90% interval lies wholly outside the range "
            "from this value to its reciprocal.",
        },
    ),
    "analyze": Command(
        "_analysis.analyze",
        "Analyse a real study. Default method: ema for the Cmax of a replicate design, and "
        "otherwise abe.",
        "sdsim simulate --design 2x2x4 --n 36 --cv Cmax=35% --theta0 0.95 --out study.csv\n"
        "sdsim analyze study.csv --report study.docx",
        "title tidy bonferroni margin require_groups pool_below fake_groups alpha2 weights "
        f"{_SCHEME} plot seed quiet METHOD READING",
        without="pretest_rule",
        helps={
            "alpha": f"Significance level of each one-sided test. Default 0.05. {_STAGE_ALPHA}",
            "analysis": "The model: anova, isc (intra-subject contrasts), random-subject, "
            "mixed, welch or nonparametric.",
            "group_model": "The model for a study in groups: II (period within group, the "
            "default), III (groups "
            "ignored), I (treatment within group too) or random (a random group-by-treatment "
            "effect).",
            "df_method": "The degrees of freedom of random-subject and of the random group "
            "model: containment "
            "(default), satterthwaite (the default of hc) or kenward-roger, which also adjusts "
            "the standard error.",
            "higher_order": "How more than two treatments are analysed: two-at-a-time (default) "
            "or all-at-once.",
            "gxt_level": "Significance level of the test in the random splits of fake_groups. "
            "Default 0.1.",
            "seed": "Seed of the random splits of fake_groups. Default 123456.",
        },
        argument="data",
    ),
    "meta-study": Command(
        "_analysis.meta",
        "Run the group-by-treatment test on many real studies, and summarise the results.",
        "sdsim simulate --design 2x2x2 --groups 12,12 --cv 30% --nsims 20 --out studies.csv\n"
        "sdsim meta-study studies.csv",
        "gxt_level plot READING",
        argument="data",
        files="+",
    ),
    "validate": Command(
        "_installation.validate",
        "Check that this installation gives known results on this machine.",
        "sdsim validate --report validation.html",
        "full data quiet",
    ),
    "examples": Command(
        "_installation.examples",
        "Copy the manual's example files to a folder. Nothing is overwritten.",
        "sdsim examples examples",
        "",
        argument="folder",
    ),
}


def function_of(command: str) -> Callable[..., Any]:
    """Imported only now, so that a command pays for no other."""
    module = importlib.import_module(f"sdsim.{COMMANDS[command].place}")
    return getattr(module, command.replace("-", "_"))
