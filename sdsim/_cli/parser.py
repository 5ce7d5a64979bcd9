"""The parser of the `sdsim` command, built from the table of flags."""

import inspect
import re
import sys
from collections.abc import Callable
from typing import Annotated, Any

import typer

from sdsim._base.errors import InputError
from sdsim._base.spellings import option_name
from sdsim._base.version import __version__
from sdsim._cli.main import leave
from sdsim._commands.flags import PANELS
from sdsim._commands.table import COMMANDS, Command
from sdsim._output.text import printable

_FLAGS = {name: (title, flag) for title, panel in PANELS.items() for name, flag in panel.items()}


def _dashed(name: str) -> str:
    return "--" + name.replace("_", "-")


def _parameter(name: str) -> inspect.Parameter:
    panel, flag = _FLAGS[name]
    switch = flag.metavar in ("", "/")
    names = _dashed(name) + (f"/{_dashed('no_' + name)}" if flag.metavar == "/" else "")
    option = typer.Option(
        names,
        help=flag.help,
        metavar=None if switch else flag.metavar,
        rich_help_panel=panel,
        show_default=False,
    )
    kind = bool | None if switch else str | None
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind, option]
    )


def _in_flags(message: str) -> str:
    """The API's messages name keywords; a user of the command knows them as flags."""
    if message.startswith("grid option"):
        return message
    first = message.split()[0]
    message = _dashed(first) + message[len(first) :] if first in _FLAGS else message
    return re.sub(
        r"(?<![\w'/\\.-])[a-z]+(_[a-z0-9]+)+(?![\w'/\\]|\.\w)",
        lambda m: _dashed(m[0]) if m[0] in _FLAGS else m[0],
        message,
    )


def _function(name: str, command: Command) -> Callable[..., None]:
    def run(**given: Any) -> None:
        try:
            from sdsim._cli.execute import execute

            execute(name, {key: value for key, value in given.items() if value is not None})
        except InputError as error:
            print(f"Error: {_in_flags(printable(error))}", file=sys.stderr)
            raise typer.Exit(2) from None
        except KeyboardInterrupt:
            leave(130, "Interrupted.")
        except BrokenPipeError:
            leave(141)
        except OSError as error:
            leave(2, f"Error: {printable(error)}. Check the disk and the output.")
        except MemoryError:
            leave(2, "Error: out of memory. Use fewer threads or a smaller study.")

    parameters = [_parameter(flag) for flag in command.flags]
    if command.argument:
        kind: Any = list[str] if command.argument == "files" else str
        annotation = Annotated[kind, typer.Argument(metavar="FILE", show_default=False)]
        parameters.insert(
            0,
            inspect.Parameter(
                command.argument, inspect.Parameter.KEYWORD_ONLY, annotation=annotation
            ),
        )
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    return run


def _version(wanted: bool) -> None:
    if wanted:
        print(f"sdsim {__version__}")
        raise typer.Exit


def build() -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        context_settings={
            "help_option_names": ["--help", "-h"],
            "token_normalize_func": lambda token: option_name(token).replace("_", "-"),
        },
    )

    @app.callback()
    def top(
        version: Annotated[
            bool,
            typer.Option("--version", callback=_version, is_eager=True, help="Print the version."),
        ] = False,
    ) -> None:
        """Simulate and analyse bioequivalence studies, subject by subject.

        Try: sdsim power --method ema --design 2x3x3 --n 48 --cv-t 0.6109 --cv-r 0.4852
        """

    for name, command in COMMANDS.items():
        app.command(name, help=command.help, no_args_is_help=name != "two-stage-alpha")(
            _function(name, command)
        )
    return app
