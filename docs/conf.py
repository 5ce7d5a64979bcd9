"""Builds the manual, the reports and the reference of commands and functions into one site.

The pages are plain Markdown. What only a site needs is added here, as they are read.
"""

import inspect
import re
import shutil
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

import sdsim
from sdsim._cli.parser import help_of
from sdsim._commands.table import COMMANDS

project, release, root_doc = "sdsim", sdsim.__version__, "README"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
include_patterns = [
    "README.md",
    "docs/*.md",
    "examples/*.md",
    "reports/*.md",
    "validation/reference/*.md",
]
exclude_patterns = [".*", "site"]
myst_enable_extensions, myst_heading_anchors = ["dollarmath"], 3
default_role, smartquotes, highlight_language = "literal", False, "none"
autodoc_typehints, napoleon_use_ivar, napoleon_use_rtype = "none", True, False
toc_object_entries_show_parents = "hide"
html_theme, html_title, html_math_renderer = "furo", f"sdsim {release}", "mathml"
html_show_copyright = html_copy_source = False


def _toctree(entries: list[str], option: str) -> str:
    return "\n".join(["", "```{toctree}", ":hidden:", option, "", *entries, "```", ""])


def _navigation(readme: str) -> str:
    """A part for each row of the README's table of pages."""
    rows = re.findall(r"^\| (.+?) \| (\[.+) \|$", readme.partition("## Documentation")[2], re.M)
    return "".join(
        _toctree(re.findall(r"\((\S+)\.md\)", links), f":caption: {part}") for part, links in rows
    )


def _commands() -> str:
    return "".join(f"\n## {name}\n\n```text\n{help_of(name)}\n```\n" for name in COMMANDS)


def _python_names() -> str:
    parts: dict[str, list[str]] = {"Inputs and errors": [], "Functions": [], "Results": []}
    for name in sdsim.__all__:
        if inspect.isfunction(getattr(sdsim, name)):
            parts["Functions"].append(f".. autofunction:: sdsim.{name}")
        elif name.endswith("Result") or name in ("Draws", "Layout"):
            lines = f".. autoclass:: sdsim.{name}()\n   :members:\n   :inherited-members:"
            parts["Results"].append(lines)  # without a signature, as only sdsim makes them
        else:
            parts["Inputs and errors"].append(f".. autoclass:: sdsim.{name}\n   :members:")
    return "".join(
        f"\n## {title}\n\n```{{eval-rst}}\n" + "\n\n".join(lines) + "\n```\n"
        for title, lines in parts.items()
    )


def _complete(_: Sphinx, page: str, source: list[str]) -> None:
    additions = {
        "README": lambda: _navigation(source[0]),
        "reports/README": lambda: _toctree(["*", "../validation/reference/README"], ":glob:"),
        "docs/commands": _commands,
        "docs/python": _python_names,
    }
    if page in additions:
        source[0] += additions[page]()


def _mathml(writer: HTML5Translator, node: nodes.Element) -> None:
    """Browsers draw MathML themselves, so the site loads no script and no font for formulas."""
    if isinstance(node, nodes.math_block):
        formula = convert(node.astext(), display="block")
        writer.body.append(f'<div style="overflow-x: auto; padding: 0.5em 0">{formula}</div>')
    else:
        writer.body.append(convert(node.astext()))
    raise nodes.SkipNode


def _add_index(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copy(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (_mathml, None), (_mathml, None))
    app.connect("source-read", _complete)
    app.connect("build-finished", _add_index)
