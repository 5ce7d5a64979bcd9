"""Writes the R package's be_*() functions, its help pages and its NAMESPACE.

Run `python -m r.tools.generate` after a change of a command, an option or a file in r/R.
"""

import re
import shlex
import textwrap
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from sdsim._commands.flags import FLAGS, helps_of, keywords_of
from sdsim._commands.table import COMMANDS

PACKAGE = Path(__file__).parents[1]
_MARK = "Written by tools/generate.py. Do not edit."
_DOTS = "Further options by name, such as those for reading a layout. An unknown one is an error."
_ARGUMENTS = {
    "data": "A file or a data frame.",
    "folder": "A folder, which is made if need be.",
    "grid": "A TOML or CSV file, a data frame with a scenario in each row, or a named list whose "
    "values are all combined.",
    "table": "A file or a data frame with a claim in each row, or a function.",
}
_VALUE = (
    "A list with the keys of the command's JSON output, which prints as at the command line. See "
    r"\link{sdsim-package} for its plot and its data frame."
)
_NOT_ASCII = {"σ": "sigma_", "−": "-", "×": "x"}
# PowerTOST's names have a dot or a capital, but for one. The package's own helpers have neither.
_PUBLIC = r"(\w+\.[\w.]+|\w*[A-Z]\w*|reg_const)"
_DEFINITION = rf"^{_PUBLIC} <- (?:function(\(.*?\)) (?=[{{\w])|([A-Za-z][\w.]+)$)"


def _rd(text: str) -> str:
    return re.sub(r"[%\\{}]", r"\\\g<0>", text.translate(str.maketrans(_NOT_ASCII)))


def _wrapped(head: str, arguments: Iterable[str]) -> str:
    listed = ", ".join(each.replace(" ", "\0") for each in arguments)
    lines = textwrap.wrap(f"{head}({listed})", 88, subsequent_indent="  ", break_on_hyphens=False)
    return "\n".join(lines).replace("\0", " ")


def _page(
    names: Iterable[str], title: str, parts: Mapping[str, str], arguments: Mapping[str, str]
) -> str:
    first, *_ = names = list(names)
    items = "".join(f"\n  \\item{{{name}}}{{{_rd(text)}}}" for name, text in arguments.items())
    sections = {"title": _rd(title), **parts, "arguments": f"{items}\n"}
    lines = [f"% {_MARK}", f"\\name{{{first}}}", *(f"\\alias{{{name}}}" for name in names)]
    return "\n".join([*lines, *(f"\\{key}{{{text}}}" for key, text in sections.items())]) + "\n"


def _runnable(code: str) -> str:
    return "\n\\donttest{\n" + code.replace("%", r"\%") + "\n}\n"


def _r_value(word: str) -> str:
    return word if re.fullmatch(r"[\d.]+(e\d+)?", word) else f'"{word}"'


def _example(name: str) -> str:
    """The last line of the command's own example. One that reads or writes a file is not run."""
    words, given = shlex.split(COMMANDS[name].example.splitlines()[-1])[2:], []
    while words:
        word = words.pop(0)
        key = word.removeprefix("--").replace("-", "_")
        given.append(f"{key} = {_r_value(words.pop(0))}" if word[0] == "-" else f'"{word}"')
    call = _wrapped(f"be_{name.replace('-', '_')}", given)
    is_alone = not (COMMANDS[name].argument or re.search("--out|--report", COMMANDS[name].example))
    return _runnable(call) if is_alone else _runnable(call).replace("donttest", "dontrun")


def _arguments(name: str) -> dict[str, str]:
    """The dots come before the options, so that R completes no name in part."""
    command, helps = COMMANDS[name], helps_of(name)
    first = {command.argument: _ARGUMENTS[command.argument]} if command.argument else {}
    options = {
        key: re.sub(r"--([a-z0-9-]+)", lambda x: x[1].replace("-", "_"), helps[key])
        + " It may be a vector with the metrics as names."
        * (FLAGS[key].by_metric and _takes_metrics(name))
        for key in keywords_of(name)
        if key in helps
    }
    return {**first, "...": _DOTS, **command.keywords, **options}


def _takes_metrics(name: str) -> bool:
    return "METHOD" in COMMANDS[name].flags


def _commands() -> Iterator[tuple[str, str, str]]:
    """Each function's name, code and help page."""
    for name, command in COMMANDS.items():
        function, arguments = f"be_{name.replace('-', '_')}", _arguments(name)
        formals = [key if key == "..." else f"{key} = NULL" for key in arguments]
        code = _wrapped(f"{function} <- function", formals)
        code += f' {{\n  run_command("{name}", environment(), list(...))\n}}\n'
        parts = {
            "description": f"{_rd(command.help)} It runs the command \\code{{sdsim {name}}}.",
            "usage": f"\n{_wrapped(function, formals)}\n",
            "value": _VALUE,
            "examples": _example(name),
        }
        title = re.split(r"\.( |$)", command.help)[0]
        yield function, code, _page([function], title, parts, arguments)


def _formals(listed: str) -> list[str]:
    return re.findall(r"[\w.]+(?: = (?:\w+\([^)]*\)|[^,]+))?", " ".join(listed[1:-1].split()))


def _topic(source: str) -> tuple[list[str], str]:
    """The public functions of a file that starts with its help, and their page."""
    about = "\n".join(re.findall(r"^#' ?(.*)", source, re.MULTILINE))
    title, description, examples = (x.removeprefix("@examples\n") for x in about.split("\n\n"))
    formals: dict[str, list[str]] = {}
    for name, listed, same in re.findall(_DEFINITION, source, re.MULTILINE | re.DOTALL):
        formals[name] = formals[same] if same else _formals(listed)
    usage = (
        _wrapped(re.sub(r"^(print|plot)\.(.*)", r"\\method{\1}{\2}", name), listed)
        for name, listed in formals.items()
    )
    helps = tomllib.loads((PACKAGE / "tools/arguments.toml").read_text(encoding="utf-8"))
    keys = (each.partition(" ")[0] for listed in formals.values() for each in listed)
    parts = {
        "description": _rd(description),
        "usage": "\n" + "\n\n".join(usage) + "\n",
        "examples": _runnable(examples),
    }
    return list(formals), _page(formals, title, parts, {key: helps[key] for key in keys})


def files() -> dict[str, str]:
    """Their text, by their paths within the package."""
    commands = list(_commands())
    found = {f"man/{name}.Rd": page for name, _, page in commands}
    found["R/commands.R"] = "\n".join([f"# {_MARK}\n", *(code for _, code, _ in commands)])
    names = [name for name, _, _ in commands]
    for path in sorted(PACKAGE.glob("R/*.R")):
        if (source := path.read_text(encoding="utf-8")).startswith("#'"):
            own, found[f"man/{path.stem}.Rd"] = _topic(source)
            names += own
    names += [f"{each}.sdsim_result" for each in ('"$"', "as.data.frame", "plot", "print")]
    lines = (
        "S3method({}, {})".format(*name.rsplit(".", 1))
        if re.match(r'print\.|plot\.|as\.|"', name)
        else f"export({name})"
        for name in names
    )
    return found | {"NAMESPACE": "\n".join([f"# {_MARK}", *sorted(lines)]) + "\n"}


if __name__ == "__main__":
    for name, text in files().items():
        (PACKAGE / name).write_text(text, encoding="utf-8")
