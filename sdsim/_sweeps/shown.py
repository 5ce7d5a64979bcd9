"""What a sweep shows of its table: the main figures, and the defaults that differ between rows."""

from collections.abc import Iterable, Sequence

from sdsim._base.types import Record
from sdsim._commands.flags import FLAGS
from sdsim._engines.table import ENGINES
from sdsim._output import text
from sdsim._output.document import Tabular
from sdsim._sweeps.jobs import ANALYSIS, JOBS, job_name

# The column of each default that may differ: its option, its name in words, and the options
# whose choice it merely follows.
_DEFAULTS = {
    "theta0": ("theta0", "T/R ratio", ()),
    "planned_theta0": ("planned_theta0", "planned T/R ratio", ()),
    ANALYSIS: ("analysis", "analysis", ("method", "design")),
}
# The figure to which a job's mc_se belongs, where that is not the power.
_WITH_SE = {
    "type1-error": "type1_error",
    "adjust-alpha": "adjusted_alpha",
    "interaction": "significant",
}


def _job(row: Record, default: str) -> str:
    return job_name(row.get("job", default)) if row["status"] == "ok" else default


def differing_defaults(rows: Iterable[tuple[Record, Record]], job: str) -> dict[str, str]:
    """By column, a clause with the values that it takes. Each row comes with its scenario."""
    seen: dict[tuple[str, ...], dict[str, bool]] = {}
    for row, scenario in rows:
        for column, (option, _, follows) in _DEFAULTS.items():
            # The ratio of a type I error is the limit, and no default.
            is_limit = column == "theta0" and _job(row, job) == "type1-error"
            if row["status"] == "ok" and column in row and not is_limit:
                own = seen.setdefault((column, *(str(scenario.get(x)) for x in follows)), {})
                value = row[column]
                shown = FLAGS[option].shown(value) if isinstance(value, float) else str(value)
                own[shown] = own.get(shown, False) or option not in scenario
    return {
        column: f"the {_DEFAULTS[column][1]} is {text.joined(values, ' or ')}, "
        + ("by default" if all(values.values()) else "in some rows by default")
        for (column, *_), values in seen.items()
        if len(values) > 1 and any(values.values())
    }


def warning_of(column: str, clause: str) -> str:
    return (
        f"A default differs between the rows: {clause}. To make the rows comparable, give "
        f"{_DEFAULTS[column][0]} in every scenario."
    )


def main_table(rows: Sequence[Record], options: Sequence[str], job: str) -> Tabular:
    """The options, and each main figure with its own Monte Carlo standard error."""
    named = [
        {
            f"{_WITH_SE.get(_job(row, job), 'power')}_mc_se" if x == "mc_se" else x: cell
            for x, cell in row.items()
        }
        for row in rows
    ]
    figures = (name for figure in JOBS.values() for name in (figure, f"{figure}_mc_se"))
    in_groups = ("n_grouped", "grouped_power", "grouped_mc_se")  # n is that without a capacity
    compared = (f"engines_{x}_{figure}" for x in ENGINES for figure in ("power", "mc_se"))
    wanted = dict.fromkeys([*options, *figures, *in_groups, *compared, "status"])
    names = [name for name in wanted if any(name in row for row in named)]
    cells = [[text.as_flag("-" if row.get(x) is None else row[x]) for x in names] for row in named]
    header = [name.removeprefix("engines_") for name in names]
    return Tabular("The scenarios", cells, header, brief_rows=20)
