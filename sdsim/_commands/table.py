"""Every command: where its function is, its flags, and whether a sweep can run it."""

import importlib
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from sdsim._commands.flags import METHOD, READING, RUN, STUDY


class Command(NamedTuple):
    place: str  # the module, whose function has the command's name
    help: str
    flags: tuple[str, ...]
    argument: str | None = None  # the keyword that the files on the command line go to
    swept: str | None = None  # the column that the plot of a sweep shows
    optional: bool = False  # whether it can do without a file


def _flags(own: str, *panels: Iterable[str], without: str = "") -> tuple[str, ...]:
    names = [*own.split(), *(name for panel in panels for name in panel)]
    return tuple(name for name in dict.fromkeys(names) if name not in without.split())


_SIMULATING = (STUDY, METHOD, RUN, READING)
_SCHEME = "scheme planned_theta0 target power_method min_n2 max_n cut_n n2 futility_ci futility_pe"
_TABLE = "sheet ignore_column skip_rows confirm"
_GROUPS = "groups group_theta0 group_cv layout"
COMMANDS = {
    "power": Command(
        "_planning.power",
        "The chance that a study passes. Default method: ema.",
        _flags("per_study power_method over", *_SIMULATING),
        swept="power",
    ),
    "sample-size": Command(
        "_planning.sample_size",
        "The smallest balanced study that reaches a power. Default method: ema.",
        _flags(
            "target expected_dropout capacity split adjust_alpha procedure risk_model "
            "power_method over report",
            STUDY,
            METHOD,
            RUN,
            without=f"n group_model gxt_level pretest_rule {_GROUPS}",
        ),
        swept="n",
    ),
    "sensitivity": Command(
        "_planning.sensitivity",
        "How far the CV, the ratio and n may fail before power falls. Default method: ema.",
        _flags(
            "target min_power report",
            STUDY,
            METHOD,
            RUN,
            without=f"group_model gxt_level pretest_rule {_GROUPS}",
        ),
        swept="n_limit",
    ),
    "derive-cv": Command(
        "_planning.derive",
        "The CV behind a published interval or limit, or of a pool of studies.",
        _flags(f"ci limit confidence design n groups layout cv cv_df alpha method json {_TABLE}"),
        argument="data",
        optional=True,
    ),
    "type1-error": Command(
        "_planning.risk",
        "The consumer risk at the true limit. Default method: ema.",
        _flags("risk_model maximum nominal", *_SIMULATING, without="group_theta0"),
        swept="type1_error",
    ),
    "adjust-alpha": Command(
        "_planning.adjust",
        "The level that holds the consumer risk. Default method: ema.",
        _flags("procedure risk_model nominal", *_SIMULATING, without="group_theta0 plot"),
        swept="adjusted_alpha",
    ),
    "limits": Command(
        "_planning.limits",
        "The acceptance limits at a CV of the reference.",
        _flags("cv cv_r risk_model method theta1 theta2 r_const cv_switch cv_cap rounding json"),
        swept="limit_upper",
    ),
    "simulate": Command(
        "_research.simulate",
        "Write the very data that power judges with that seed.",
        _flags("out", *_SIMULATING, without="engine scheduler plot"),
    ),
    "estimates": Command(
        "_research.estimates",
        "Each study's figures, with the bias and coverage of the estimates.",
        _flags("out", *_SIMULATING, without="plot"),
        swept="log_pe_coverage",
    ),
    "compare": Command(
        "_research.compare",
        "One scenario on every engine that applies, against subject data.",
        _flags("", *_SIMULATING, without="engine"),
        swept="engines_key_difference",
    ),
    "interaction": Command(
        "_research.interaction",
        "How the group-by-treatment test behaves. Default method: abe.",
        _flags("metrics", *_SIMULATING, without="pretest_rule"),
        swept="significant",
    ),
    "sweep": Command(
        "_sweeps.sweep",
        "Any job over a grid in a TOML or CSV file. A killed run resumes.",
        _flags(f"out job overwrite kind x y {_TABLE}", RUN),
        argument="grid",
    ),
    "two-stage": Command(
        "_stages.two_stage",
        "Power or type I error of a two-stage design, by default in 2x2x2.",
        _flags(
            f"n1 alpha2 weights {_SCHEME} per_study report",
            STUDY,
            METHOD,
            RUN,
            without=f"dropout cv_df theta0_se group_model gxt_level pretest_rule {_GROUPS}",
        ),
        swept="power",
    ),
    "two-stage-alpha": Command(
        "_stages.two_stage_alpha",
        "The largest level that holds a two-stage scheme's risk on a grid.",
        _flags(f"n1_grid cv_grid {_SCHEME} design method analysis alpha theta1 theta2", RUN),
    ),
    "analyze": Command(
        "_analysis.analyze",
        "Judge a real study. Default method: ema for the Cmax of a replicate design, else abe.",
        _flags(
            f"report tidy higher_order bonferroni margin fake_groups alpha2 weights {_SCHEME} seed "
            "quiet json "
            "plot",
            METHOD,
            READING,
            without="pretest_rule",
        ),
        argument="data",
    ),
    "meta-study": Command(
        "_analysis.meta",
        "The group-by-treatment test across many real studies.",
        _flags("gxt_level json plot", READING),
        argument="files",
    ),
}


def function_of(command: str) -> Callable[..., Any]:
    """Imported only now, so that a command pays for no other."""
    module = importlib.import_module(f"sdsim.{COMMANDS[command].place}")
    return getattr(module, command.replace("-", "_"))
