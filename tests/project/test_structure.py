"""Imports run one way, and nothing public changes by accident."""

import ast
import dataclasses
import graphlib
import inspect
import json
import re

import pytest

import sdsim
from sdsim._commands.flags import FLAGS, PANELS, flags_of
from sdsim._commands.options import option_names
from sdsim._commands.table import COMMANDS
from validation.harness import EXAMPLES, ROOT

STUDY = "--design 2x2x4 --n 24 --cv 0.4 --nsims 1000"
TWO = "--design 2x2x4 --cv AUC=0.3,Cmax=0.4 --correlation 0.5 --nsims 1000"
RUNS = [
    f"power {STUDY} --groups 12,12 --group-model pretest",
    f"power {STUDY} --method ntid",
    f"simulate {STUDY} --out many.csv --groups 12,12 --nsims 3",
    "limits --cv 0.4",
    "confidence-interval --pe 0.95 --cv 0.2 --design 2x2x2 --n 20",
    f"two-stage {TWO} --n1 12 --scheme maurer",
    f"analyze '{EXAMPLES / 'mph_crossover_12.csv'}' --scheme maurer",
    f"analyze '{EXAMPLES / 'two_groups_24.csv'}' --scheme maurer --stage-column group",
    f"sensitivity {STUDY}",
    f"derive-cv '{EXAMPLES / 'earlier_studies.csv'}'",
    f"estimates {STUDY}",
    f"compare {STUDY}",
    f"compare {STUDY} --sigma-d 0.1",
    f"interaction {STUDY} --groups 12,12",
    "sample-size --design 2x2x4 --cv 0.4 --nsims 1000",
    f"type1-error {STUDY} --maximum",
    f"adjust-alpha {STUDY} --maximum",
    f"sweep '{EXAMPLES / 'grid.toml'}' --out table.csv --nsims 100",
    "two-stage --n1 12 --cv 0.2 --nsims 1000",
    "two-stage-alpha --n1-grid 12 --cv-grid 0.2 --nsims 1000",
    f"analyze '{EXAMPLES / 'two_groups_24.csv'}' --fake-groups 3",
    f"analyze '{EXAMPLES / 'tmax_crossover_14.csv'}'",
    f"analyze '{EXAMPLES / 'mph_crossover_12.csv'}' --scheme B",
    *(
        f"analyze '{EXAMPLES / 'patterson_jones_54.csv'}' --method {each}"
        for each in ("hc", "fda", "ncconf")
    ),
    f"power {STUDY} --groups 4x6 --sigma-g 0.1 --group-model random",
    "table table.csv --columns n",
    "examples examples",
    "meta-study many.csv",
    "evaluate many.csv",
    f"verify '{EXAMPLES / 'claims.csv'}'",
    *(f"{each} {TWO} --groups 12,12" for each in ("power", "interaction", "adjust-alpha")),
    f"type1-error {TWO} --n 24 --errors t:5 --exclude-outliers",
    f"sample-size {TWO}",
    "sample-size --design 2x2x4 --cv 0.4 --capacity 24 --engine analytic",
    "choose-design --designs 2x2x4 --cv 0.4",
]
# Objects whose keys come from the data.
NAMED = (
    "metrics",
    "groups",
    "residuals",
    "distribution",
    "n_per_sequence",
    "left_out",
    "engines",
    "skipped",
    "anova",
    "options",
    "by_metric",
    "json.rows",
    "worst.scenario",
)


def modules_in(path):
    """All of sdsim that a file imports: also inside a function, and for types alone."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (each.name for each in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level or "validation" in path.parts, path
            module = "." * node.level + (node.module or "")
            yield from (module, *(f"{module}.{each.name}" for each in node.names))


def imported(path):
    return {name.split(".")[1] for name in modules_in(path) if name.startswith("sdsim._")}


def circle_in(folder):
    files = {
        ".".join(x.relative_to(folder.parent).with_suffix("").parts): x
        for x in folder.rglob("*.py")
    }
    graph = {name: set(modules_in(path)) & files.keys() for name, path in files.items()}
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return error.args[1]


def test_no_import_runs_in_a_circle():
    assert circle_in(ROOT / "sdsim") is None


def test_a_circle_through_a_function_and_a_type_is_found(tmp_path):
    (tmp_path / "p").mkdir()
    (tmp_path / "p/a.py").write_text("def f():\n    from p import b\n")
    (tmp_path / "p/b.py").write_text("if TYPE_CHECKING:\n    from p.a import f\n")
    assert set(circle_in(tmp_path / "p")) == {"p.a", "p.b"}


def test_imports_follow_the_order_of_the_architecture_page():
    order = re.findall(
        r"^\| `(_\w+)`", (ROOT / "docs/architecture.md").read_text(encoding="utf-8"), re.MULTILINE
    )
    for path in (ROOT / "sdsim").glob("_*/*.py"):
        assert imported(path) <= set(order[: order.index(path.parent.name) + 1]), path


def test_the_harness_uses_only_the_public_api():
    assert [path.name for path in (ROOT / "validation").rglob("*.py") if imported(path)] == [
        "limit.py"
    ]


@pytest.mark.parametrize("name", sorted(COMMANDS.keys() - {"meta-study"}))
def test_a_flag_is_a_keyword(name):
    flags = set(flags_of(name)) - {
        *PANELS["READING"],
        "json",
        "plot",
        "report",
        "author",
        "over",
        "kind",
        "x",
        "y",
        "figure_size",
        "dpi",
        "scheduler",
    }
    assert flags <= set(option_names(getattr(sdsim, name.replace("-", "_"))))


def test_each_flag_is_defined_once_and_used():
    defined = [name for panel in PANELS.values() for name in panel]
    assert (
        sorted(defined)
        == sorted({flag for name in COMMANDS for flag in flags_of(name)})
        == sorted(FLAGS)
    )


def key_paths(value, path):
    if isinstance(value, dict):
        for key, item in value.items():
            yield from key_paths(item, f"{path}.{'*' if path.endswith(NAMED) else key}")
    elif isinstance(value, list) and value:
        yield from key_paths(value[0], path)
    else:
        yield path


def signature(function):
    parameters = (
        each.replace(annotation=each.empty)
        for each in inspect.signature(function).parameters.values()
    )
    return inspect.Signature(list(parameters))


def public_lines(cli):
    for name in sdsim.__all__:
        thing = getattr(sdsim, name)
        if inspect.isfunction(thing) or name in ("Study", "Method", "Rule"):
            yield f"sdsim.{name}{signature(thing)}"
        if inspect.isclass(thing):
            yield f"sdsim.{name}"
        if dataclasses.is_dataclass(thing):
            members = {*dir(thing), *(each.name for each in dataclasses.fields(thing))}
            for member in (each for each in members if not each.startswith("_")):
                found = getattr(thing, member, None)
                arguments = signature(found) if inspect.isfunction(found) else ""
                yield f"sdsim.{name}.{member}{arguments}"
    for name in COMMANDS:
        yield from (f"{name} --{flag.replace('_', '-')}" for flag in flags_of(name))
    for line in RUNS:
        yield from key_paths(json.loads(cli(f"{line} --json").stdout), f"{line.split()[0]} json")


def test_the_public_surface_is_pinned(cli, tmp_path):
    """A released line may never go. Add new ones by copying the file that this test writes."""
    found, written = sorted(set(public_lines(cli))), tmp_path / "public_api.txt"
    written.write_text("\n".join(found) + "\n")
    assert found == (ROOT / "tests/public_api.txt").read_text().splitlines(), written


def test_no_two_classes_share_a_name():
    sources = "".join(x.read_text(encoding="utf-8") for x in (ROOT / "sdsim").rglob("*.py"))
    names = re.findall(r"^class ([A-Z]\w*)", sources, re.MULTILINE)
    assert {name for name in names if names.count(name) > 1} == set()
