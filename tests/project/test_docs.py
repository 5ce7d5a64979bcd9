"""The examples of the manual run, and its links lead somewhere."""

import dataclasses
import doctest
import inspect
import re
import shutil

import nbformat
import pytest

import sdsim
from sdsim._commands.flags import PANELS
from tests.processes import run_notebook
from validation.harness import EXAMPLES, ROOT

PAGES = {
    path.name: path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
}


def blocks(text, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize(
    "name",
    [name for name, text in PAGES.items() if blocks(text, "(?:sh|python)") or "$ sdsim" in text],
)
@pytest.mark.slow
def test_examples(name, cli, tmp_path):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    for line in "".join(blocks(PAGES[name], "sh")).splitlines():
        result = cli(line.removeprefix("sdsim "))
        assert result.exit_code == 0, result.stderr
        assert not re.search(r"\bnan\b|\bNone\b", result.stdout)
        for file in re.findall(r"--(?:plot|out|per-study|report) (\S+)", line):
            assert (tmp_path / file).stat().st_size > 100
    for line, *shown in (x.splitlines() for x in blocks(PAGES[name], "console") if x[0] == "$"):
        # The output is shown from its start, and an ellipsis stands for the rest.
        lines = [each for each in shown if each != "..."]
        words, numbers = parts(
            "\n".join(cli(line.removeprefix("$ sdsim ")).stdout.splitlines()[: len(lines)])
        )
        assert lines and parts("\n".join(lines)) == (words, pytest.approx(numbers, abs=1.1e-4))
    for code in blocks(PAGES[name], "python"):
        exec(code, {})


@pytest.mark.parametrize("name", sdsim.__all__)
def test_a_public_name_has_a_whole_docstring(name):
    thing = getattr(sdsim, name)
    text = inspect.cleandoc(thing.__doc__)
    sections = set(re.findall(r"^(\w+)\n-{3,}$", text, re.MULTILINE))
    described = {x for line in re.findall(r"^\S.*(?=\n    )", text, re.M) for x in line.split(", ")}
    assert "Examples" in sections
    if inspect.isfunction(thing):
        assert sections & {"Returns", "Yields"}
    if inspect.isfunction(thing) or name in ("Study", "Method", "Rule"):
        # analyze takes pretest_rule only to say why it has no pretest.
        wanted = inspect.signature(thing).parameters.keys() - {"pretest_rule"}
        assert wanted <= {each.lstrip("*") for each in described}
    elif "Attributes" in sections:
        assert described <= {*dir(thing), *(each.name for each in dataclasses.fields(thing))}


@pytest.mark.parametrize("name", sdsim.__all__)
@pytest.mark.slow
def test_the_examples_of_a_docstring(name, tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    text = getattr(sdsim, name).__doc__
    test = doctest.DocTestParser().get_doctest(text, {"sdsim": sdsim}, name, None, None)
    assert (
        test.examples and not doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test).failed
    )


def test_the_manual_shows_the_grids_that_it_ships():
    shown = {each for text in PAGES.values() for each in blocks(text, "toml")}
    files = (each.read_text(encoding="utf-8") for each in EXAMPLES.glob("*.toml"))
    assert shown == {re.sub(r"^#.*\n", "", each, flags=re.MULTILINE) for each in files}


def parts(text):
    pieces = re.split(r"(\d\.\d{4,})", text)
    return pieces[::2], [float(each) for each in pieces[1::2]]


def test_the_readme_shows_real_output(cli):
    words, numbers = parts(cli(re.search(r"bin/sdsim (power .*)", PAGES["README.md"])[1]).stdout)
    # Another CPU may flip a few of the million verdicts, and with them a last digit.
    assert parts(blocks(PAGES["README.md"], "text")[0]) == (
        words,
        pytest.approx(numbers, abs=1.1e-4),
    )


def test_links():
    for path in [
        ROOT / "README.md",
        *(
            each
            for folder in ("docs", "reports", "examples")
            for each in (ROOT / folder).glob("*.md")
        ),
    ]:
        for target in re.findall(r"\]\(([^)#]+)", path.read_text(encoding="utf-8")):
            assert (path.parent / target).exists(), (path, target)


def test_every_flag_is_in_the_manual():
    text = "".join(PAGES.values()).replace("[no-]", "")
    assert [
        name
        for panel in PANELS.values()
        for name in panel
        if f"--{name.replace('_', '-')}" not in text
    ] == []


def printed(notebook):
    outputs = [each for cell in notebook.cells for each in cell.get("outputs", ())]
    return "".join(each.text for each in outputs if each.get("name") == "stdout")


@pytest.mark.parametrize("name", ["docs/new-method", "reports/group_models"])
@pytest.mark.slow
def test_the_notebook_runs_in_a_kernel_and_shows_real_output(name, tmp_path):
    notebook = nbformat.read(ROOT / f"{name}.ipynb", 4)
    words, numbers = parts(printed(notebook))
    run_notebook(notebook, tmp_path)
    assert parts(printed(notebook)) == (words, pytest.approx(numbers, abs=1.1e-4))
    assert (tmp_path / f"{name.partition('/')[2]}.png").stat().st_size > 10_000
