"""The figures of the R package."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from ..harness import ROOT, Context, job
from .peers import README
from .timing import THREADS, Figures, medians, r_session, r_version

_ABE = "for (i in 1:200) power.TOST(CV=0.3, n=40)"
_SCALED = 'for (i in 1:20) power.scABEL(CV=c(0.6109,0.4852), n=48, design="2x3x3")'
_NSIMS = 10**7


def package(context: Context) -> Figures:
    if not all(map(r_version, ("PowerTOST", "processx", "jsonlite"))):
        return
    rounds, program = context.pick(1, 7), Path(sys.executable).with_name("sdsim").as_posix()
    with tempfile.TemporaryDirectory() as folder:
        install = ["R", "CMD", "INSTALL", f"--library={folder}", str(ROOT / "r")]
        subprocess.run(install, check=True, capture_output=True)
        own_library = f'sdsim, lib.loc="{Path(folder).as_posix()}"'
        with (
            r_session(own_library, f'Sys.setenv(SDSIM="{program}")') as ours,
            r_session("PowerTOST") as theirs,
        ):
            for what, code, target in (
                ("`power.TOST`", _ABE, "at most 20"),
                ("an exact `power.scABEL`", _SCALED, "under 1"),
            ):
                own, peer = medians(partial(ours, code), partial(theirs, code), rounds=rounds)
                yield f"In R, {what} over PowerTOST's", f"{own / peer:.2f} times", target
            options = README | {"nsims": _NSIMS, "threads": THREADS}
            listed = ", ".join(f"{name}={value!r}" for name, value in options.items())
            calls = partial(ours, f"be_power({listed})"), partial(job, "power", **options)
            own, python = medians(*calls, rounds=rounds)
    yield "10⁷ studies from R, over those from Python", f"{own / python:.2f} times", "at most 1.1"
