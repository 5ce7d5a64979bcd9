"""`python -m validation [CHECK ...]`."""

import time
import warnings
from pathlib import Path
from typing import Annotated

import typer

import sdsim

from . import report
from .catalogue import CHECKS, page_of
from .harness import ROOT, Context

ALL = [*CHECKS, "benchmark"]


def main(
    names: Annotated[
        list[str] | None,
        typer.Argument(help=f"Any of {', '.join(ALL)}. Default: all but the last."),
    ] = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="Small runs, which write no report.")
    ] = False,
    data: Annotated[
        Path | None,
        typer.Option(
            envvar="SDSIM_DATA",
            exists=True,
            file_okay=False,
            help="Folder of the public data sets.",
        ),
    ] = None,
    reports: Annotated[Path, typer.Option(help="Where to write.", show_default="reports")] = ROOT
    / "reports",
) -> None:
    """Hold sdsim against independent calculations, theory and published figures."""
    for name in set(names or ()) - set(ALL):
        raise typer.BadParameter(f"{name} is unknown. Choose from {', '.join(ALL)}.")
    warnings.simplefilter("ignore", sdsim.SdsimWarning)
    failed = False
    for name in names or CHECKS:
        start = time.perf_counter()
        page = page_of(name, Context(quick, data))
        seconds = time.perf_counter() - start
        print(f"{name}: {page.verdict} ({seconds:.0f} s). {page.summary}", flush=True)
        if name == "benchmark":
            print(page.text)
        for rows in page.failures:
            failed = True
            print(rows.head(20).to_string())
        if not (quick or page.skipped):
            report.write(reports, name, page, seconds, ALL)
    raise typer.Exit(int(failed))


if __name__ == "__main__":
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)
    app.command()(main)
    app()
